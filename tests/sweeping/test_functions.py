"""Sweeps of a user's function or subclass, of two tones, and reuse of a dataset."""

import dataclasses
import shutil

import numpy as np
import pytest
import xarray as xr

import frtrg_numba as fr

AXES = {"size": [2, 3], "phase": [0.0, 1.0, 2.0], "x_left": [0.5, 0.3], "progress": False}


def tones(size, phase, order=2, bias=0.5):
    return fr.TwoTones(bias, size, size / 2, 5, phase, orders=(1, order))


def test_the_arguments_are_the_axes_and_the_store_needs_no_function(cli):
    fr.sweep(lambda size, phase: tones(size, phase), **AXES, store="s.zarr", workers=1)
    ds = fr.open_sweep("s.zarr")
    assert ds.g_avg.dims == ("size", "phase", "x_left")
    assert float(ds.i_avg[1, 2, 1]) == pytest.approx(
        fr.solve(tones(3, 2), x_left=0.3).i_avg, rel=1e-6
    )
    np.testing.assert_array_equal(ds.voltage_modes[1, 2], tones(3, 2).spectrum())
    assert fr.adiabatic(ds).g_avg[1, 2, 0] == pytest.approx(fr.adiabatic(tones(3, 2)).g_avg, 1e-4)
    current = fr.micromotion(ds, t=[0.3]).current[1, 2, 0, 0]
    assert current == pytest.approx(fr.solve(tones(3, 2)).current(0.3))
    assert abs(fr.check_leading_order(ds.isel(size=0, x_left=0), progress=False)).max() < 0.1
    for command, name in (("plot", "s.png"), ("explore", "s.html"), ("export", "s.csv")):
        cli(command, "s.zarr", "-o", name, "--select", "size=3")
    cli("export", "s.zarr", "-o", "s.nc")
    assert xr.load_dataset("s.nc").voltage_modes_real.shape == (2, 3, 3)


def test_a_resume_and_a_reuse_notice_other_drives(tmp_path, solved, capsys):
    def changed(size, phase):
        return tones(size, phase * (phase < 2))

    fr.sweep(tones, **AXES, store=(path := tmp_path / "s.zarr"))
    solved.clear()
    shutil.rmtree(path / "voltage_modes" / "c")
    fr.sweep(tones, **AXES, store=path)
    fr.sweep(lambda size, phase: tones(size * (1 + 1e-15), phase), **AXES, store=path)
    assert not solved
    with pytest.raises(fr.StoreError, match="the function now gives other drives"):
        fr.sweep(changed, **AXES, store=path)
    ds = fr.sweep(changed, **AXES, reuse=path)
    assert "4 points are not reused" in capsys.readouterr().err
    np.testing.assert_array_equal(ds.i_avg[:, 2], ds.i_avg[:, 0])


@dataclasses.dataclass(frozen=True)
class WithOvertone(fr.Harmonic):
    share: float = 0.0

    def _spectrum(self):
        return np.append(super()._spectrum(), self.share * self.v_osc / 2)


@pytest.mark.parametrize("drive", [WithOvertone, WithOvertone(omega=9)])
def test_a_subclass_keeps_its_own_spectrum(drive):
    ds = fr.sweep(drive, v_avg=[-1, 1], v_osc=2, omega=3, share=[0, 0.5], progress=False)
    assert float(ds.g_avg[0, 1]) == pytest.approx(
        fr.solve(WithOvertone(-1, 2, 3, 0.5)).g_avg, rel=1e-6
    )
    assert ds.g_avg[0, 1] != ds.g_avg[1, 1]


def test_units_whole_numbers_and_cut_samples_reach_the_function():
    def ramp(height, count):
        return fr.Sampled(np.linspace(0, height, count), omega=4, max_harmonic=3)

    with pytest.warns(UserWarning, match="missed tol"):
        ds = fr.sweep(ramp, height=([13, 26], "uV"), count=[4, 12], t_k="26ueV", progress=False)
    alone = fr.solve(ramp(1.0, 4))
    assert ds.g_avg[1, 0] == pytest.approx(alone.g_avg, rel=1e-4)
    assert "cut after harmonic 3" in ds.reason.values[1, 1]


@pytest.mark.parametrize(
    ("function", "given", "words"),
    [
        (tones, {"size": [1]}, "needs phase"),
        (tones, {"size": [1], "phase": 0, "ordre": 2}, "no argument 'ordre'.*order"),
        (tones, {"size": [1], "phase": 0, "order": 1}, "fails at size = 1.*two different"),
        (lambda x: 1 / 0, {"x": [1]}, "x = 1. It raised ZeroDivisionError"),
        (lambda x: x, {"x": [1]}, "must return a drive"),
        (lambda gamma: 0, {"gamma": [1]}, "has its own 'gamma'"),
        (lambda x, y: 0, {"x": range(2000), "y": range(2000)}, "limit is 1,000,000"),
        ("harmonic", {"v_avg": [1]}, "Give a kind of drive"),
    ],
)
def test_a_bad_function_is_refused(function, given, words):
    with pytest.raises(fr.InputError, match=words):
        fr.sweep(function, **given)


@pytest.mark.parametrize("orders", [[1, 2], [3, 1]])
def test_two_tones_in_a_spec_and_on_the_command_line(cli, tmp_path, orders):
    (tmp_path / "s.toml").write_text(
        '[drive]\nkind = "two_tones"\nv_avg = [-1, 1]\nv_first = 2\nv_second = 1\nomega = 3\n'
        f"relative_phase = [0, 1]\norders = {orders}\n"
    )
    for _ in range(2):
        cli("sweep", tmp_path / "s.toml", "-o", "s.zarr")
    drive = fr.TwoTones(-1, 2, 1, 3, 1, orders=orders)
    wanted = -1 + 2 * np.cos(0.6 * orders[0]) + np.cos(0.6 * orders[1] + 1)
    assert drive.voltage(0.2) == pytest.approx(wanted)
    result = fr.solve(drive)
    np.testing.assert_allclose(
        fr.open_sweep("s.zarr").current_modes[0, 1, :3], result.current_modes[:3], atol=1e-6
    )
    flags = "--v-avg -1 --v-first 2 --v-second 1 --omega 3 --relative-phase 1 --orders"
    assert f"{result.g_avg:.7g}" in cli("solve", *flags.split(), *orders).stdout


@pytest.mark.parametrize(
    "modes", [{"modes": ["26uV", "0.013mV"]}, {"modes": [26, 13], "modes_unit": "uV"}]
)
def test_fourier_modes_in_lab_units(modes):
    given, plain = {"omega": "52uV", **modes}, fr.solve(fr.Fourier(1, [1, 0.5], 2)).g_avg
    assert fr.solve(fr.Fourier("26uV", **given), t_k="26ueV").g_avg == pytest.approx(plain, 1e-5)
    ds = fr.sweep(fr.Fourier, v_avg=["26uV"], **given, t_k="26ueV", progress=False)
    assert ds.g_avg[0] == pytest.approx(plain, 1e-5)


def test_a_dataset_is_reused_unless_it_was_changed(solved):
    grid = {"v_avg": [0, 1, 2], "v_osc": 2, "omega": 3, "progress": False}
    old = fr.sweep(fr.Harmonic, **grid)
    solved.clear()
    for source in (old, fr.convert(old, "uV", "uS", "nA", "ueV", t_k="1K").load()):
        new = fr.sweep(fr.Harmonic, **grid, reuse=source)
        for name in ("g_avg", "gamma", "current_modes"):
            np.testing.assert_allclose(new[name], old[name], 1e-12)
    assert not solved
    for part in (old.isel(v_avg=1), old.isel(harmonic=slice(2))):
        xr.testing.assert_allclose(
            fr.sweep(fr.Harmonic, **grid, reuse=part).current_modes, old.current_modes
        )
    for source in (old * 2, old.interp(v_avg=[0.5])):
        with pytest.raises(fr.StoreError, match="has been changed"):
            fr.sweep(fr.Harmonic, **grid, reuse=source)
