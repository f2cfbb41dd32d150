"""A sweep's points are solved together, and those without a drive come from a curve."""

import numpy as np
import pytest

import frtrg_numba as fr
from frtrg_numba.solver import searches
from frtrg_numba.sweeping import spec, work_queue

QUIET = {"progress": False}


@pytest.fixture(autouse=True)
def small_sweeps_count_as_large(monkeypatch):
    monkeypatch.setattr(spec, "_POINTS_WORTH_LANES", 1)
    monkeypatch.setattr(spec, "_POINTS_WORTH_A_CURVE", 2)


@pytest.mark.parametrize(
    "options",
    [{}, {"x_left": 0.2, "temperature": 0.7}, {"scheme": "lo", "unit": "rg", "tol": 1e-6}],
)
def test_points_without_a_drive_are_within_their_error(options):
    voltages = [-300, -2.5, -1e-9, 0, 0.01, 1, 2.35, 40]
    ds = fr.sweep(fr.Harmonic, v_avg=voltages, **options, **QUIET).compute()
    assert ds.converged.all()
    assert ds.g_avg[0] != fr.solve(fr.Harmonic(voltages[0]), **options).g_avg  # it is the curve's
    for voltage in voltages:
        exact, found = (
            fr.solve(fr.Harmonic(voltage), **options | {"tol": 2e-8}),
            ds.sel(v_avg=voltage),
        )
        close = {"rel": float(found.error), "abs": 1e-14}
        assert (found.g_avg, found.i_avg) == pytest.approx((exact.g_avg, exact.i_avg), **close)
        assert found.gamma == pytest.approx(exact.gamma, rel=3 * ds.attrs["tol"])
        assert (found.conductance_modes[0], found.current_modes[0]) == (found.g_avg, found.i_avg)


def test_what_a_curve_cannot_give_is_solved_or_refused():
    with pytest.warns(UserWarning, match="1 failed and 2 missed"):
        ds = fr.sweep(fr.Harmonic, v_avg=[1, 2e6, 1e8], tol=1e-10, **QUIET)
    for index, voltage in enumerate([1, 2e6]):
        assert ds.g_avg.values[index] == fr.solve(fr.Harmonic(voltage), tol=1e-10).g_avg
    assert "cutoff" in ds.reason.values[2]


def test_many_models_get_no_curves():
    ds = fr.sweep(fr.Harmonic, v_avg=1, temperature=np.linspace(0.1, 2, 12), **QUIET)
    assert ds.g_avg.values[0] == fr.solve(fr.Harmonic(1), temperature=0.1).g_avg


def test_the_batches_and_the_other_points_change_no_bit(monkeypatch):
    grid = {"v_avg": np.linspace(0, 9, 7), "v_osc": [0, 4, 5], "omega": 4}
    whole = fr.sweep(fr.Harmonic, **grid, harmonics=9, **QUIET).compute()
    monkeypatch.setattr(work_queue, "_LARGEST_BATCH", 3)
    part = fr.sweep(fr.Harmonic, **grid | {"v_avg": grid["v_avg"][1::2]}, harmonics=9, **QUIET)
    assert part.equals(whole.sel(v_avg=part.v_avg))
    assert whole.equals(fr.sweep(fr.Harmonic, **grid, harmonics=9, workers=2, **QUIET))
    alone, found = fr.solve(fr.Harmonic(3, 5, 4)), whole.sel(v_avg=3, v_osc=5)
    assert 0 < abs(found.g_avg / alone.g_avg - 1) < found.error


def test_an_unexpected_error_fails_its_own_point_only(monkeypatch):
    def failing(requests, *others):
        if any(request.problem.v_avg == 3 for request in requests):
            raise MemoryError("none left")
        return run_all(requests, *others)

    run_all = searches.run_all
    monkeypatch.setattr(searches, "run_all", failing)
    with pytest.warns(UserWarning, match="1 failed"):
        ds = fr.sweep(fr.Harmonic, v_avg=range(1, 8), v_osc=9, omega=10, unit="rg", **QUIET)
    assert ds.converged.values.tolist() == [v != 3 for v in range(1, 8)]
    assert "none left" in ds.reason.values[2]
