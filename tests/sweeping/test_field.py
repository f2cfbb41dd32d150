"""A magnetic field, together with units, sweeps, stores, the commands and the analysis."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import frtrg_numba as fr

QUIET = {"progress": False}
LAB = {"t_k": "26ueV", "g_factor": 0.44}
SPLITTING_IN_T_K = 0.44 * 57.883818 / 26  # of one tesla
SPEC = """
[drive]
v_avg = { start = "-60uV", stop = "60uV", num = 7 }
[model]
field = ["0T", "1.5T", "3000mT"]
g_factor = 0.44
t_k = "26ueV"
"""


def test_a_field_in_any_unit():
    expected = fr.solve(fr.Harmonic(), field=1.5 * SPLITTING_IN_T_K)
    for field in ("1.5T", "1500 mT", "1.5 tesla", f"{26 * expected.field}uV"):
        found = fr.solve(fr.Harmonic(), field=field, **LAB)
        assert (found.field, found.g_avg) == pytest.approx((expected.field, expected.g_avg))
    assert fr.energy("1T", "ueV", g_factor=-2) == pytest.approx(115.7676)
    assert fr.energy("13.47GHz", "mT", g_factor=2) == pytest.approx(481.2, abs=0.1)
    assert "h = 1.46936 T_K" in repr(expected)
    assert expected.i_avg == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fr.solve(fr.Harmonic(), field="1T", t_k="26ueV"), "never assumed"),
        (lambda: fr.solve(fr.Harmonic(), field="1T", g_factor=2), "give t_k"),
        (lambda: fr.solve(fr.Harmonic(), field="1T", t_k="26ueV", g_factor=0), "cannot be zero"),
        (lambda: fr.solve(fr.Harmonic(), temperature="1T", **LAB), "not a unit of energy"),
        (lambda: fr.solve(fr.Harmonic(), field=1, scheme="lo"), 'Use "nlo"'),
        (lambda: fr.solve(fr.Harmonic(), field=-1e8), "too near the cutoff"),
        (lambda: fr.conductance(0, field=[0, 1], scheme="nlo-ga"), 'Use "nlo"'),
        (lambda: fr.energy("1T", "uV"), "never assumed"),
        (lambda: fr.sweep(fr.Harmonic, field=[-1, 0], scheme="lo"), 'Use "nlo"'),
        (lambda: fr.sweep(fr.Harmonic, field=["1T", "80uV"], **LAB), "some are not"),
        (lambda: fr.sweep(fr.Harmonic, field=([0, 1], "T"), t_k="26ueV"), "never assumed"),
    ],
)
def test_what_is_missing_or_unknown_is_named(call, message):
    with pytest.raises(fr.InputError, match=message):
        call()


def test_a_sweep_in_tesla_through_all_commands(cli):
    Path("s.toml").write_text(SPEC)
    assert "21 done" in cli("sweep", "s.toml").stdout
    ds = fr.open_sweep("s.zarr")
    assert (ds.field.values.tolist(), ds.field.units) == ([0, 1.5, 3], "T")
    flags = "--v-avg", "20uV", "--field", "1.5T", "--g-factor", 0.44, "--t-k", "26ueV", "--json"
    alone = json.loads(cli("solve", *flags).stdout)
    assert ds.g_avg.sel(v_avg=20, field=1.5) == pytest.approx(alone["g_avg"], rel=1e-9)
    assert ds.g_avg.sel(v_avg=0, field=0) == pytest.approx(1, abs=1e-4)

    cli("export", "s.zarr", "-o", "s.csv", "--select", "field=1400mT", "--t-k", "26ueV")
    table = pd.read_csv("s.csv")
    assert (set(table["field [T]"]), set(table["g_factor"])) == ({1.5}, {0.44})
    cli("plot", "s.zarr", "-o", "s.png")
    assert fr.plot(ds, lines=False).axes[0].get_ylabel() == "$B$ (T)"
    cli("explore", "s.zarr")
    assert '"lab":["T",' in Path("s.html").read_text(encoding="utf-8")
    assert fr.convert(ds, "mT").field.values == pytest.approx([0, 1500, 3000])
    assert fr.convert(ds, g_factor=2).field.values == pytest.approx([0, 0.33, 0.66])
    assert fr.adiabatic(ds).g_avg.values == pytest.approx(ds.g_avg.values, rel=2e-4)


def test_a_plain_field_converts_to_tesla_only_with_a_g_factor():
    ds = fr.sweep(fr.Harmonic, field=[0, SPLITTING_IN_T_K], **QUIET)
    assert fr.convert(ds, "T", **LAB).field.values == pytest.approx([0, 1])
    assert fr.convert(ds, "ueV", t_k="26ueV").field.units == "µeV"
    with pytest.raises(fr.InputError, match="never assumed"):
        fr.convert(ds, "T", t_k="26ueV")
    with pytest.raises(fr.InputError, match="not known in a magnetic field"):
        fr.check_leading_order(ds)


def test_reuse_never_mixes_fields(tmp_path, solved):
    old, axes = tmp_path / "old.zarr", {"v_avg": [1, 2], **QUIET}
    in_lab_units = {"v_avg": ([26, 52], "uV"), "field": ([0, 1], "T")}
    fr.sweep(fr.Harmonic, **axes | in_lab_units, **LAB, store=old)
    for given, new in (
        ({"field": [0, SPLITTING_IN_T_K]}, 0),
        (in_lab_units | {"t_k": "26ueV", "g_factor": 2}, 2),
        ({"field": 1}, 2),
        ({"scheme": "nrg"}, 0),
    ):
        solved.clear()
        found = fr.sweep(fr.Harmonic, **axes | given, reuse=old)
        assert len(solved) == new
        assert found.g_avg.values == pytest.approx(
            fr.sweep(fr.Harmonic, **axes | given).g_avg.values
        )
    with pytest.raises(fr.StoreError, match=r"g_factor is 0\.44 in the store"):
        fr.sweep(fr.Harmonic, **axes, field=([0, 1], "T"), t_k="26ueV", g_factor=2, store=old)


def test_points_in_a_field_are_solved_together_and_from_a_curve():
    axes = {"v_avg": np.linspace(-0.5, 33, 35), "v_osc": [0, 9], "omega": 12, "field": 25}
    ds = fr.sweep(fr.Harmonic, **axes, **QUIET).compute()
    assert ds.converged.all()
    for v_avg in axes["v_avg"][[0, 11, 22, 23, 34]]:
        for v_osc in axes["v_osc"]:
            exact = fr.solve(fr.Harmonic(v_avg, v_osc, 12), field=25, tol=1e-5)
            found = ds.sel(v_avg=v_avg, v_osc=v_osc)
            assert 0 < abs(found.g_avg / exact.g_avg - 1) < 1e-4
            assert abs(found.i_avg - exact.i_avg) < 1e-4 * abs(exact.current_modes).max()


@pytest.mark.parametrize(("scheme", "most_solved"), [("nlo", 0.3), ("nrg", 0.35)])
def test_an_interpolated_map_resolves_the_split_peak(scheme, most_solved):
    axes = {"v_avg": np.linspace(-40, 40, 201), "field": np.linspace(0, 30, 61)}
    ds = fr.sweep(fr.Harmonic, **axes, interpolate=1e-3, scheme=scheme, **QUIET).compute()
    assert ds.solved.mean() < most_solved  # so that most points are put to the test
    for field in axes["field"][[1, 17, 43, 59]]:
        exact = fr.conductance(axes["v_avg"], field=field, scheme=scheme)
        assert ds.g_avg.sel(field=field).values == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("drive", [(), (4, 3)])
def test_a_long_trace_is_within_tol_and_smooth_in_the_field(drive):
    voltage = np.linspace(-12, 12, 1001)
    curve, beside = (fr.conductance(voltage, *drive, field=field) for field in (5, 5 + 1e-7))
    for at in (3, 290, 331, 455, 500, 664):
        exact = [
            fr.solve(fr.Harmonic(voltage[at], *drive), field=h, tol=2e-6).g_avg
            for h in (4.99, 5.01)
        ]
        assert curve[at] == pytest.approx(np.mean(exact), rel=1e-4)
        assert (beside - curve)[at] / 1e-7 == pytest.approx(np.diff(exact)[0] / 0.02, abs=5e-4)


def test_g_osc_is_the_slope_of_the_first_harmonic():
    result = fr.solve(fr.Harmonic(2, 4, 3), field=2.5, g_osc=True)
    above, below = (fr.solve(fr.Harmonic(2, x, 3), field=2.5, tol=1e-6).i_osc for x in (4.02, 3.98))
    assert result.g_osc == pytest.approx(np.pi * (above - below) / 0.04, abs=result.g_osc_error)


def test_the_approximations_and_the_pulse_analysis_know_the_field():
    weights = [0.5855, 0.1936, 0.0132, 0.0004]  # J_n(1)²
    static = [fr.solve(fr.Harmonic(20 * n), field=22).g_avg for n in range(4)]
    expected = 2 * np.dot(weights, static) - weights[0] * static[0]
    found = fr.photon_assisted(fr.Harmonic(0, 20, 20), field=22)
    assert (found.g_avg, found.error < 1e-4) == (pytest.approx(expected, rel=1e-3), True)

    pulse = fr.GaussianPulse(2.0, 0.5, 2, baseline=0.3)
    result, ds = fr.solve(pulse, field=1.5), fr.sweep(pulse, field=[0, 1.5], **QUIET)
    steady = fr.solve(fr.Harmonic(0.3), field=1.5).i_avg
    assert fr.charge_per_pulse(result) == pytest.approx((result.i_avg - steady) * np.pi)
    assert fr.charge_per_pulse(ds).values[1] == pytest.approx(fr.charge_per_pulse(result))
    # In a field, G never comes back to 80% of 2e²/h, but it does to 80% of its own equilibrium.
    assert fr.recovery_time(ds).values[1] == pytest.approx(fr.recovery_time(result))
    assert np.isfinite(fr.recovery_time(result))
    assert fr.estimate(pulse, field=1.5).memory_bytes > 2 * fr.estimate(pulse).memory_bytes
