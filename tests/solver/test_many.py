"""Many points at once: the flows in lanes, and what a point's bits may depend on."""

import math

import numpy as np
import pytest

import frtrg_numba as fr
from frtrg_numba.core.model import Model
from frtrg_numba.core.options import Options
from frtrg_numba.engine.compiler.lanes.tiling import Reach
from frtrg_numba.kondo.flow.problem import Problem, Request, Tolerances
from frtrg_numba.kondo.flow.run import run
from frtrg_numba.solver.first_plan import make_plan
from frtrg_numba.solver.many import solve_many
from frtrg_numba.solver.measure import difference
from frtrg_numba.solver.refine import refine, refining
from frtrg_numba.solver.searches import run_all, side_by_side

WHOLE = (Reach(math.inf),)


@pytest.mark.parametrize(
    ("scheme", "model", "modes", "n_max"),
    [
        ("nlo", Model(), [6], 7),
        ("nlo", Model(), [6], 1),
        ("nlo", Model(x_left=0.3), [4 + 2j, -1j, 0.5], 4),
        ("nlo", Model(temperature=2), [5, 1], 3),
        ("lo", Model(x_left=0.8), [6], 2),
        ("nlo-ga", Model(), [3j, 2], 5),
        ("nlo-ga-exact", Model(), [6], 2),
    ],
)
def test_with_all_terms_a_flow_in_lanes_is_the_flow_alone(scheme, model, modes, n_max):
    """`tests/kondo/test_oracle.py` holds the latter against plain NumPy."""
    problem = Problem.biased(11.0, np.array(modes, complex), 7.0, model, scheme, 1e9)
    settings = make_plan(problem, 1e-4, "potential", smooth=True).fine._replace(n_max=n_max)
    for single, allowed in ((False, 1e-11), (True, 2e-6)):
        alone = run(problem, settings._replace(single=single)).outcome
        (found,) = run_all([Request(problem, settings._replace(single=single, reaches=WHOLE))])
        assert difference(alone, found.outcome) < allowed
        assert found.outcome.numbers == pytest.approx(alone.numbers, rel=10 * allowed)


def test_a_step_that_fails_is_halved_in_its_own_lane_only():
    problem = Problem.biased(10.0, np.array([4 + 0j]), 9.0, Model(), "nlo", 1e9)
    settings = make_plan(problem, 1e-6, None, True, together=True).fine
    rough = settings._replace(step=2.0)
    strict, lax = (Tolerances(x, x, 10 * x) for x in (1e-7, 1))
    exact, checked, kept = run_all(
        [Request(problem, *x) for x in [[settings], (rough, strict), (rough, lax)]]
    )
    assert set(kept.schedule) < set(checked.schedule)
    assert (
        difference(exact.outcome, checked.outcome)
        < 2e-6
        < 1e-4
        < difference(exact.outcome, kept.outcome)
    )


def bits(points, options, **keywords):
    results = [result for some in solve_many(points, options, **keywords) for result in some]
    return [
        str(r)
        if isinstance(r, Exception)
        else (r.conductance_modes.tobytes(), r.current_modes.tobytes(), r.gamma, r.error, r.g_osc)
        for r in results
    ]


@pytest.mark.parametrize(
    "options",
    [Options(), Options(g_osc=True), Options(tol=1e-5)],
    ids=["plain", "g_osc", "float64"],
)
def test_a_points_bits_do_not_depend_on_the_others(options):
    random = np.random.default_rng(5)
    # Of few sizes, but with different numbers of steps and harmonics, and other models.
    drives = [fr.Harmonic(v, 1.3 * w, w) for w in (1.5, 40) for v in w * random.uniform(0.2, 1, 5)]
    drives += [fr.Fourier(2, [1, 0.3, 0.1j, 0.02j][:count], 3) for count in (3, 4)]
    drives += [fr.Harmonic(0, 3, 2), fr.Harmonic(1, 2, 0), fr.Harmonic(1, 1e5, 1)]
    points = [(drive, Model()) for drive in drives]
    points += [(drives[0], Model(x_left=x, temperature=T)) for x in (0.3, 0.4) for T in (0.5, 0.6)]
    alone = [bits([point], options)[0] for point in points]
    assert "too strong" in alone[14]
    assert bits(points, options) == alone
    order = random.permutation(len(points))
    assert bits([points[i] for i in order], options, workers=2) == [alone[i] for i in order]


def test_a_flow_that_diverges_spoils_no_other():
    problem = Problem.biased(10.0, np.array([9 + 0j]), 6.0, Model(), "nlo", 1e9)
    good = Request(problem, make_plan(problem, 1e-4, None, together=True).fine)
    bad = good._replace(problem=problem.with_bias(10.0, np.array([math.nan + 0j])))
    (expected,) = run_all([good])
    found = run_all([bad, good, *[bad] * 14, *[good] * 16])
    assert np.isnan(found[0].outcome.current).all()
    for each in (found[1], *found[16:]):
        assert each.outcome.current.tobytes() == expected.outcome.current.tobytes()


def test_a_plain_point_takes_one_flow_unless_its_edge_casts_doubt_on_it():
    problem = Problem.biased(60.0, np.array([45 + 0j]), 25.0, Model(), "nlo", 1e9)
    exact = refine(problem, make_plan(problem, 1e-6, None), 1e-6).outcome
    plan = make_plan(problem, 1e-4, None, together=True)
    too_small = plan._replace(small=5, middle=5, large=5)
    direct, mended = side_by_side([refining(problem, each, 1e-4) for each in (plan, too_small)])
    assert direct.flops == direct.terms[0][1].flops
    assert len(mended.terms) == 3
    for found in (direct, mended):
        assert difference(exact, found.outcome) < found.error < 1e-4


def test_narrow_early_steps_spare_work_and_leave_nothing_for_the_next_flows():
    problem = Problem.biased(60.0, np.array([60 + 0j]), 25.0, Model(), "nlo", 1e9)
    narrow = make_plan(problem, 1e-4, None, together=True).fine
    (whole,) = run_all([Request(problem, narrow._replace(early_bands=()))])
    first, *_, last = run_all([Request(problem, narrow)] * 17)
    assert first.flops < 0.9 * whole.flops
    assert difference(whole.outcome, first.outcome) < 1e-5
    assert first.outcome.current.tobytes() == last.outcome.current.tobytes()
