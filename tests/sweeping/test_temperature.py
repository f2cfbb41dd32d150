"""Temperature as users give it: in calls, on the command line, in specs and in stores."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import frtrg_numba as fr

from .store.test_versions import GRID, SAMPLES

RATIO = 100 / 300  # of 100 mK to T_K


def test_lab_units_and_the_command_line(cli):
    expected = fr.solve(fr.Harmonic(), temperature=RATIO)
    assert expected.g_avg == pytest.approx(0.667, abs=1e-3)
    assert "T = 0.333333 T_K" in repr(expected)
    lab = fr.solve(fr.Harmonic(), temperature="100mK", t_k="300mK")
    assert (lab.temperature, lab.g_avg) == pytest.approx((RATIO, expected.g_avg))
    for flags in ([RATIO], ["100mK", "--t-k", "300mK"]):
        report = json.loads(cli("solve", "--json", "--temperature", *flags).stdout)
        assert (report["temperature"], report["g_avg"]) == pytest.approx((RATIO, expected.g_avg))


def test_an_axis_of_a_spec(cli):
    Path("s.toml").write_text(
        '[drive]\nv_avg = ["0K", "0.3K"]\n[model]\nt_k = "0.3K"\ntemperature = ["0mK", "0.1K"]'
    )
    cli("sweep", "s.toml")
    ds = fr.open_sweep("s.zarr")
    assert (ds.temperature.values.tolist(), ds.temperature.units) == ([0, 100], "mK")
    expected = [fr.solve(fr.Harmonic(1), temperature=T, scheme="nrg").g_avg for T in (0, RATIO)]
    assert ds.g_avg.isel(v_avg=1).values == pytest.approx(expected)
    assert fr.adiabatic(ds).g_avg.isel(v_avg=1).values == pytest.approx(expected, rel=1e-4)
    cli("export", "s.zarr", "-o", "s.csv")
    assert "temperature [mK]" in Path("s.csv").read_text().splitlines()[0]
    cli("plot", "s.zarr", "-o", "s.png", "--select", "temperature=0.09K")
    leading = fr.solve(fr.Harmonic(1), scheme="lo", temperature=RATIO).g_avg
    check = fr.check_leading_order(ds, progress=False)
    assert check.values[1, 1] == pytest.approx(1 - leading / expected[1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"temperature": -1}, "at least 0"),
        ({"temperature": "-5mK", "t_k": "1K"}, "at least 0"),
        ({"temperature": float("nan")}, "finite"),
        ({"temperature": "100mK"}, "need the Kondo temperature"),
        ({"temperature": 1e7}, "too near the cutoff"),
        ({"temperature": 1, "scheme": "nlo-ga-exact"}, "only at zero temperature"),
    ],
)
def test_what_cannot_be_solved_is_refused(tmp_path, options, message):
    for call in (fr.solve, fr.estimate, fr.adiabatic):
        with pytest.raises(fr.InputError, match=message):
            call(fr.Harmonic(1), **options)
    with pytest.raises(fr.InputError, match=message):
        fr.sweep(fr.Harmonic, v_avg=[0, 1], store=tmp_path / "s.zarr", **options)
    assert not any(tmp_path.iterdir())


def test_version_1_is_at_zero_temperature(tmp_path, solved):
    assert fr.open_sweep(SAMPLES[1]).temperature == 0
    grid = GRID | {"v_osc": [0], "harmonics": 1, "g_osc": False, "progress": False}
    grid["scheme"] = "nlo"
    warm = fr.sweep(
        fr.Harmonic, **grid, temperature=[0, 1e-9, 0.5], reuse=SAMPLES[1], store=tmp_path / "w"
    )
    assert len(solved) == 4
    del solved[:]
    again = fr.sweep(fr.Harmonic, **grid, temperature=[0.5, 0.6], reuse=tmp_path / "w")
    assert len(solved) == 2
    assert np.array_equal(again.g_avg[..., 0], warm.g_avg[..., 2])
    copy = shutil.copytree(SAMPLES[1], tmp_path / "copy.zarr")
    with pytest.raises(fr.StoreError, match=r"temperature is 0\.0 in the store and 0\.5 now"):
        fr.sweep(fr.Harmonic, **GRID, temperature=0.5, store=copy)


def test_a_pulse_recovers_to_the_warm_equilibrium():
    result = fr.solve(fr.GaussianPulse(3, 0.8, 1), temperature=0.5, tol=1e-3)
    equilibrium = fr.solve(fr.Harmonic(), temperature=0.5).g_avg
    assert result.conductance(fr.recovery_time(result)) == pytest.approx(
        0.8 * equilibrium, rel=1e-3
    )
