"""The kernel, with all its symmetries, against the plain NumPy statement of the equations."""

import numpy as np
import pytest

import frtrg_numba as fr
from frtrg_numba.core.model import Model
from frtrg_numba.kondo.flow.problem import Problem
from frtrg_numba.kondo.flow.run import run
from frtrg_numba.solver.first_plan import make_plan
from frtrg_numba.solver.measure import difference

from . import oracle


def assert_agree(v_avg, modes, omega, x_left, scheme, gauge, n_max, shifts, temperature=0):
    pinned = {"scheme": scheme, "gauge": gauge, "n_max": n_max, "shifts": shifts}
    pinned["temperature"] = temperature
    result = fr.solve(fr.Fourier(v_avg, modes, omega), x_left, unit="rg", tol=1e-8, **pinned)
    conductance, current, gamma = oracle.solve(
        v_avg, modes, omega, x_left=x_left, rtol=1e-8, **pinned
    )
    assert result.conductance_modes == pytest.approx(conductance, abs=3e-7)
    assert result.current_modes == pytest.approx(current, abs=3e-7)
    assert result.gamma == pytest.approx(gamma, rel=1e-6)


@pytest.mark.parametrize(
    ("seed", "scheme", "gauge", "equal_leads"),
    [
        (0, "nlo", "potential", False),
        (1, "nlo", "coupling", False),
        (2, "nlo", "potential", True),
        (3, "lo", "coupling", False),
        (4, "nlo-ga", "coupling", True),
        (5, "nlo-ga", "potential", False),
        (6, "nlo-ga-exact", "potential", False),
    ],
)
def test_random_drives(seed, scheme, gauge, equal_leads):
    random = np.random.default_rng(seed)
    modes = random.normal(0, 2, (3, 2)) @ [1, 1j]
    x_left = 0.5 if equal_leads else random.uniform(0.05, 0.95)
    assert_agree(random.normal(0, 6), modes, random.uniform(3, 9), x_left, scheme, gauge, 3, 2)


@pytest.mark.parametrize(("scheme", "x_left", "n_max"), [("nlo", 0.5, 8), ("nlo-ga", 0.3, 9)])
def test_half_period_symmetry(scheme, x_left, n_max):
    assert_agree(0, [1.5 + 1j, 0, 0.03j], 6, x_left, scheme, "coupling", n_max, 0)


@pytest.mark.parametrize(
    ("scheme", "gauge", "x_left"),
    [("nlo", "potential", 0.5), ("lo", "coupling", 0.3), ("nlo-ga", "coupling", 0.8)],
)
def test_finite_temperature(scheme, gauge, x_left):
    assert_agree(2.5, [1.5 - 1j, 0.5j], 4, x_left, scheme, gauge, 2, 1, temperature=0.9)


def test_half_period_symmetry_at_finite_temperature():
    assert_agree(0, [0.2 + 0.1j], 4, 0.5, "nlo", "coupling", 4, 0, temperature=0.9)


@pytest.mark.parametrize(
    ("scheme", "model"),
    [
        ("nlo", Model()),
        ("lo", Model(x_left=0.3)),
        ("nlo-ga-exact", Model(x_left=0.8)),
        ("nlo", Model(x_left=0.5, temperature=0.9)),
        ("nlo-ga", Model(x_left=0.3, temperature=0.9)),
    ],
)
def test_a_reversible_drive_needs_less_work_for_the_same_result(scheme, model):
    problem = Problem.biased(4.0, np.array([3, -1 + 0j]), 5.0, model, scheme, 1e12)
    settings = make_plan(problem, 1e-4, None, smooth=True).fine._replace(n_max=4, band=9)
    quick, plain = run(problem, settings), run(problem, settings._replace(reversible=False))
    assert quick.flops < (0.9 if "exact" in scheme else 0.85) * plain.flops
    assert difference(quick.outcome, plain.outcome) < 1e-9


def test_only_reversible_drives_far_below_the_cutoff_are_taken_as_such():
    problem = Problem.biased(4.0, np.array([3, 1j]), 5.0, Model(), "nlo", 1e9)
    assert not make_plan(problem, 1e-4, None).reversible
    assert not make_plan(
        problem.with_bias(4.0, problem.modes[:1])._replace(cutoff=1e4), 1e-4, None
    ).reversible


@pytest.mark.parametrize("scheme", ["lo", "nlo"])
def test_the_offset_of_the_reference_changes_nothing(scheme):
    problem = Problem.biased(20.0, np.array([5 + 2j]), 9.0, Model(x_left=0.3), scheme, 1e9)
    settings = make_plan(problem, 1e-8, None).pin(3, 2).settings
    ahead, level = (run(problem, settings._replace(extra_width=x)).outcome for x in (15, 0))
    assert difference(ahead, level) < 1e-8
    assert ahead.numbers == pytest.approx(level.numbers, rel=1e-8)
