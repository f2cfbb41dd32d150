import numpy as np
import pytest

import frtrg_numba as fr
from benchmarks import calibration
from benchmarks.common import true_errors
from benchmarks.random_points import (
    Point,
    hard,
    harmonic,
    mixed,
    sharp,
    small,
    thermal,
    with_first_harmonic,
)
from frtrg_numba.core.model import Model
from frtrg_numba.kondo.flow.problem import Problem
from frtrg_numba.kondo.flow.run import Tolerances, run
from frtrg_numba.solver.first_plan import make_plan
from frtrg_numba.solver.refine import refine


def true_error(result, exact):
    return max(true_errors(result.conductance_modes, result.current_modes, exact))


def check_tolerances(point, tolerances):
    errors = calibration.errors_at(point, tolerances)
    for tol, (true, estimated) in zip(tolerances, errors, strict=True):
        assert max(true, estimated) <= tol


@pytest.mark.parametrize("number", range(12))
def test_a_sample_of_the_harmonic_calibration(number):
    check_tolerances(harmonic(number, most_photons=5), calibration.TOLERANCES)


@pytest.mark.parametrize("number", range(10))
def test_a_sample_of_the_mixed_calibration(number):
    check_tolerances(mixed(number), [1e-3, 1e-4])


@pytest.mark.parametrize("number", range(3, 10))
def test_a_sample_of_the_thermal_calibration(number):
    check_tolerances(thermal(number), [1e-3, 1e-4])


@pytest.mark.parametrize(
    "point",
    [
        Point(fr.Fourier(0.77, [0.1, 0, 0, 0, 0, 2], 0.8333), 0.5),
        Point(fr.Fourier(1.92, [2.1, 2.5], 3.17), 0.5),
        Point(fr.Harmonic(2.446e-4, 0.00419, 0.00576), 0.5, field=0.032),
        Point(fr.Harmonic(1e-4, 0.0015, 0.003), 0.5, field=0.88),
        *map(hard, range(1, 4)),
    ],
)
def test_lanes_meet_tol_where_the_outer_shifts_matter(point):
    """Or, at the first point, miss it by as little as `solve` does, which is 5%."""
    (alone, _), (true, estimated) = calibration.errors_on_both_paths(point, [1e-4])
    assert max(true, estimated) <= max(1e-4, 1.03 * alone) < 1.1e-4


@pytest.mark.parametrize("number", [3, 4])
def test_a_sample_of_the_sampled_waveforms(number):
    check_tolerances(sharp(number), [1e-3, 1e-4])


@pytest.mark.parametrize("number", range(9))
def test_a_sample_of_the_calibration_of_sweeps(number):
    errors = calibration.sweep_errors_at(small(number), [1e-3, 1e-4])
    assert (np.max(errors, axis=1) <= [1e-3, 1e-4]).all()


def test_a_sweep_keeps_the_terms_that_a_very_asymmetric_dot_needs():
    point = Point(fr.Harmonic(4.7749, 50.599, 12.508), 0.0776, "nlo-ga")
    assert np.max(calibration.sweep_errors_at(point, [1e-4])) <= 1e-4


@pytest.mark.parametrize("number", range(5))
def test_a_sample_of_the_calibration_of_g_osc(number):
    point, swept = with_first_harmonic(number), number % 2 == 1
    [(true, estimated, of_modes)] = calibration.g_osc_errors_at(point, [1e-4], swept)
    assert true <= estimated < 1e-3
    assert of_modes <= 1e-4


@pytest.mark.parametrize(
    ("drive", "options"),
    [
        (fr.Harmonic(3, 12, 5), {"n_max": 4}),
        (fr.Harmonic(3, 0, 5), {}),
        (fr.Harmonic(0, 1e-3, 50), {}),
        (fr.Harmonic(3, 5, 0), {}),
        (fr.Harmonic(10, 12, 5), {"tol": 1e-3}),
    ],
    ids=["pinned", "linear", "tiny", "adiabatic", "resonant"],
)
def test_g_osc_error_holds_at_special_points(drive, options):
    found, exact = fr.solve(drive, g_osc=True, **options), fr.solve(drive, g_osc=True, tol=1e-7)
    assert abs(found.g_osc - exact.g_osc) <= found.g_osc_error < 0.1 * exact.g_osc
    assert true_error(found, exact) <= 1.2 * found.error
    assert fr.solve(drive).g_osc_error is None


@pytest.mark.parametrize(
    "point",
    [
        Point(fr.Harmonic(71.7, 160, 14.4), 0.96),
        Point(fr.Harmonic(68.7, 101, 14.8), 0.73),
        Point(fr.Harmonic(0.78, 275, 40.9), 0.5),
    ],
)
def test_an_error_that_is_flat_in_the_size_is_not_missed(point):
    check_tolerances(point, [1e-3, 1e-4])


@pytest.mark.parametrize(
    "point",
    [
        Point(fr.Harmonic(0.9235), 0.05, "nlo", 0.06),
        Point(fr.Harmonic(0.9235), 0.3),
        Point(fr.Harmonic(1.012, 0.484, 4.079), 0.18),
        Point(fr.GaussianPulse(0.303, 0.1869, 4.934, baseline=0.252), 0.129),
    ],
)
def test_a_flow_that_ends_near_equilibrium_takes_enough_steps(point):
    check_tolerances(point, [1e-4])


def test_slow_convergence_in_the_shifts_is_not_missed():
    check_tolerances(Point(fr.GaussianPulse(1.726, 0.3492, 1.5555), 0.5), [1e-4])


@pytest.mark.slow
def test_the_whole_calibration():
    assert calibration.calibration()
    assert calibration.g_osc_calibration()
    assert calibration.g_osc_calibration(swept=True)


def test_a_pinned_truncation_reports_its_true_error():
    drive = fr.Harmonic(3, 12, 5)
    exact = calibration.truth(Point(drive, 0.5))
    for pinned in ({"n_max": 4}, {"shifts": 1}, {"shifts": 0}, {"n_max": 0}):
        result = fr.solve(drive, **pinned)
        assert not result.converged
        assert "NOT CONVERGED" in repr(result)
        assert result.error == pytest.approx(true_error(result, exact), rel=0.1)
    assert fr.solve(drive, n_max=14, shifts=5).converged


def test_an_unreachable_tolerance_is_marked():
    assert not fr.solve(fr.Harmonic(2), tol=1e-12).converged


def test_a_poor_first_plan_is_refined():
    problem = Problem.biased(10.0, np.array([20 + 0j]), 9.0, Model(), "nlo", 1e9)
    plan = make_plan(problem, 1e-4, None, False)
    good = refine(problem, plan, 1e-4)
    improved = refine(problem, plan._replace(small=2, middle=2, large=4, shifts=2, level=0.3), 1e-4)
    assert improved.error <= 1e-4
    assert improved.outcome.conductance[:8] == pytest.approx(good.outcome.conductance[:8], abs=3e-5)


def test_the_embedded_estimate_refines_a_coarse_schedule():
    problem = Problem.biased(10.0, np.array([4 + 0j]), 9.0, Model(), "nlo", 1e9)
    settings = make_plan(problem, 1e-6, None, True).fine
    exact, rough = run(problem, settings), run(problem, settings._replace(step=2.0))
    checked = run(problem, rough.settings, Tolerances(1e-7, 1e-7, 1e-6))
    assert set(rough.schedule) < set(checked.schedule)
    gaps = [abs(flow.outcome.current - exact.outcome.current).max() for flow in (rough, checked)]
    assert gaps[1] < 1e-6 < 1e-4 < gaps[0]
    replayed = run(problem, rough.settings, None, checked.schedule)
    assert np.array_equal(replayed.outcome.current, checked.outcome.current)


def test_a_cut_spectrum_is_said_and_counted():
    square = np.where(np.arange(48) < 24, 2.0, -1.0)
    whole = fr.solve(fr.Sampled(square, 3))
    assert whole.converged
    assert not whole.notes
    with pytest.warns(UserWarning, match="cut after harmonic 9"):
        cut = fr.solve(fr.Sampled(square, 3, max_harmonic=9))
    assert not cut.converged
    assert cut.error / 10 < true_error(cut, whole) < cut.error


def test_rounding_stays_within_a_loose_tol_under_a_very_fast_drive():
    for v_osc in np.geomspace(2e3, 2e4, 12):
        drive = fr.Harmonic(0, v_osc, 1e6)
        loose, tight = (fr.solve(drive, tol=tol) for tol in (3e-3, 1e-6))
        assert abs(loose.g_avg / tight.g_avg - 1) <= loose.tol + tight.error
