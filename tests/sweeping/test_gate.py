"""Sweeps with a shaken gate, which has no mirror in V_avg."""

import numpy as np
import pandas as pd
import pytest

import frtrg_numba as fr

GRID = {"v_avg": np.linspace(-3, 3, 9), "v_osc": [0, 2], "omega": 3, "gate_depth": [0, 1]}
GRID["harmonics"] = 8


def assert_as_solved(ds, rel, **place):
    point = ds.isel(place)
    drive = fr.Harmonic(*(float(point[name]) for name in ("v_avg", "v_osc", "omega")))
    result = fr.solve(drive, gate_depth=float(point.gate_depth), gate_phase=float(point.gate_phase))
    for name in ("conductance_modes", "current_modes"):
        wanted = getattr(result, name)
        ours = point[name].values[: len(wanted)]
        assert ours == pytest.approx(wanted[: len(ours)], abs=rel * abs(wanted).max())


def test_a_dense_sweep_in_lanes_and_all_that_follows(cli, solved):
    ds = fr.sweep(fr.Harmonic, **GRID, gate_phase=[0, 0.6], store="s.zarr", progress=False)
    assert ds.converged.all()
    for place in np.ndindex(2, 2, 2, 2):
        assert_as_solved(
            ds, 2e-4, **dict(zip(ds.g_avg.dims, place, strict=True)) | {"v_avg": -2 * place[0] + 1}
        )
    solved.clear()
    again = fr.sweep(fr.Harmonic, **GRID, gate_phase=0.6, reuse="s.zarr", progress=False)
    assert not solved
    np.testing.assert_array_equal(again.i_avg, ds.i_avg.sel(gate_phase=0.6))
    cli("export", "s.zarr", "-o", "s.csv", "--select", "gate_phase=0.6")
    assert sorted({*pd.read_csv("s.csv").gate_depth}) == [0, 1]
    t_k = fr.micromotion(ds.sel(gate_depth=1, gate_phase=0.6), t=[0]).kondo_temperature
    assert t_k.item() == pytest.approx(np.exp(np.cos(0.6)))
    assert len(fr.plot(fr.solve(fr.Harmonic(1, 2, 3), gate_depth=1)).axes) == 4


def test_an_interpolated_sweep_does_not_fold_the_bias():
    axes = {"v_avg": np.linspace(-4, 4, 41), "gate_phase": np.linspace(-3, 3, 25)}
    ds = fr.sweep(
        fr.Harmonic, **axes, v_osc=2, omega=3, gate_depth=1, interpolate=1e-3, progress=False
    )
    assert ds.converged.all()
    for bias, phase in np.argwhere(~ds.solved.values)[::150]:
        assert_as_solved(ds, 1.1e-3, v_avg=bias, gate_phase=phase)


def test_a_spec_and_the_command(cli, tmp_path):
    (tmp_path / "s.toml").write_text(
        "[drive]\nv_osc = 2\nomega = 3\n[model]\ngate_depth = 1\ngate_phase = [0, 1]\n"
    )
    cli("sweep", tmp_path / "s.toml", "-o", "s.zarr")
    printed = cli("solve", "--v-osc", 2, "--omega", 3, "--gate-depth", 1, "--gate-phase", 1).stdout
    assert f"{fr.open_sweep('s.zarr').i_avg.values[1]:.8f}"[:-2] in printed
