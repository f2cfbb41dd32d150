"""The search through a grid of starting values."""

import numpy as np

from frtrg_numba.fitting.search.minimiser import Minimum
from frtrg_numba.fitting.search.scan import scan


def rippled(point):
    a, b, c = point
    return Minimum(
        {"point": point}, (a - 7) ** 2 + (b - 2 * a) ** 2 + 9 * np.sin(c - 3) ** 2 + abs(c - 3)
    )


def test_a_small_grid_is_tried_whole():
    assert len(scan(rippled, [range(5), range(6), range(7)])) == 210


def test_a_large_grid_gives_the_best_point_of_each_amplitude_from_few_trials():
    trials = scan(rippled, [range(15), range(30), range(40)])
    assert len(trials) < 15 * 30 * 40 / 5
    assert {(a, 2 * a, 3) for a in range(15)} <= {each.point["point"] for each in trials}
