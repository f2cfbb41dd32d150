"""Points at which a search has found the error estimate wanting, and that search itself."""

import pytest

import frtrg_numba as fr
from benchmarks import worst_error
from benchmarks.calibration import truth
from benchmarks.random_points import Point


@pytest.mark.parametrize(
    "point",
    [
        Point(fr.Harmonic(0.2004, 2.607, 25.1), 0.5),
        Point(fr.Harmonic(0.25, 5.75, 25), 0.5),
        Point(fr.Harmonic(10.166, 4.226, 1.0897), 0.0015),
        Point(fr.Harmonic(0.05, 51.6, 12), 0.001),
        Point(fr.Harmonic(4.953, 103.29, 17.928), 0.0128),
        Point(fr.Harmonic(0.0133, 0.384, 0.1867), 1e-4, gate_depth=0.341),
        Point(fr.Harmonic(2.788, 0.2281, 0.5491), 0.5, gate_depth=0.4447, gate_phase=4.927),
        Point(fr.Harmonic(0.0959, 50.23, 37.32), 2.5e-4, gate_depth=0.875, gate_phase=6.23),
        Point(fr.TwoTones(10.52, 0.8656, 1.802, 0.4432, 0.156, orders=(1, 5)), 0.0017),
    ],
)
def test_a_hard_point_meets_its_tolerance(point):
    assert 0 < max(worst_error.errors_over_tol(point, truth(point, 1e-5))) < 1


@pytest.mark.slow
def test_the_search_finds_nothing_far_beyond_tol():
    assert worst_error.worst_error()
