"""The flow at T > 0. Energies in T_K unless the unit is "rg"."""

import json
import math
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import frtrg_numba as fr
from benchmarks.thermal_fit import fit_rule, w
from benchmarks.thermal_rules import SHAPES
from frtrg_numba.core.model import Model
from frtrg_numba.kondo.flow.problem import Problem
from frtrg_numba.kondo.flow.run import run
from frtrg_numba.kondo.thermal import rules_with_errors
from frtrg_numba.solver.first_plan import make_plan
from frtrg_numba.solver.measure import difference
from frtrg_numba.solver.refine import refine

NRG = json.loads((Path(__file__).parents[2] / "data/reference/nrg.json").read_text("utf-8"))
solve = partial(fr.solve, scheme="nlo")


def static(temperature, voltage=0, **options):
    return solve(fr.Harmonic(voltage), temperature=temperature, **options)


def half_temperature(scheme="nlo"):
    return brentq(
        lambda T: static(T, unit="rg", tol=1e-6, scheme=scheme).g_avg - 0.5, 1, 20, xtol=1e-6
    )


@pytest.mark.parametrize(
    ("scheme", "expected", "within"),
    [("nlo", 2.0704, 1e-4), ("nlo-ga", 2.073, 1e-3), ("lo", 10.586, 1e-3)],
)
def test_the_temperature_of_half_the_conductance(scheme, expected, within):
    assert half_temperature(scheme) == pytest.approx(expected, abs=within)


def test_against_the_numerical_renormalization_group():
    t_half = half_temperature()
    ours = [static(ratio * t_half, unit="rg").g_avg for ratio in NRG["t_over_t_half"]]
    assert len(NRG["conductance"]) == 2
    for row in NRG["conductance"].values():
        assert ours == pytest.approx(row, abs=0.012)


def test_conductance_is_even_and_current_odd():
    """In the flow itself, since `solve` relies on this symmetry."""
    problems = [
        Problem.biased(v, np.array([5 + 0j]), 7.0, Model(x_left=0.2, temperature=2.0), "nlo", 1e9)
        for v in (9.0, -9.0)
    ]
    plus, minus = (refine(p, make_plan(p, 1e-4, None, True), 1e-4).outcome for p in problems)
    assert minus.conductance[0] == pytest.approx(plus.conductance[0], rel=1e-10)
    assert minus.current[0] == pytest.approx(-plus.current[0], rel=1e-10)


@pytest.mark.parametrize("pinned", [{}, {"n_max": 2, "shifts": 2}])
def test_no_current_flows_in_equilibrium(pinned):
    result = solve(fr.Harmonic(0, 0, 2), 0.3, temperature=1, **pinned)
    assert result.i_avg == pytest.approx(0, abs=1e-12)
    assert result.g_avg == pytest.approx(0.84 * static(1).g_avg, rel=2e-4)


@pytest.mark.parametrize(
    "drive", [fr.Harmonic(3, 6, 5), fr.Harmonic(0, 6, 5), fr.Harmonic(5, 6, 5)]
)
def test_the_gauges_agree(drive):
    a, b = (solve(drive, tol=1e-5, temperature=0.7, gauge=g) for g in ("potential", "coupling"))
    assert a.conductance_modes[:4] == pytest.approx(b.conductance_modes[:4], abs=2e-5 * a.g_avg)
    assert a.current_modes[:4] == pytest.approx(b.current_modes[:4], abs=2e-5 * a.i_osc)


def test_a_slow_drive_gives_the_adiabatic_average():
    phases = (np.arange(24) + 0.5) * math.pi / 24
    average = np.mean([static(0.4, 0.5 + math.cos(phase), tol=1e-6).g_avg for phase in phases])
    for omega in (0, 1e-3):
        found = solve(fr.Harmonic(0.5, 1, omega), temperature=0.4)
        assert found.g_avg == pytest.approx(average, rel=1e-4)
    assert fr.photon_assisted(
        fr.Harmonic(0.5, 1, 1e-3), temperature=0.4, scheme="nlo"
    ).g_avg == pytest.approx(average, rel=1e-4)


@pytest.mark.parametrize("temperature", [0.1, 1, 10])
@pytest.mark.parametrize("v_avg", [0.3, 2, 10])
def test_conductance_is_near_the_slope_of_the_current(temperature, v_avg):
    below, here, above = (
        solve(fr.Harmonic(v_avg + step, 2, 3), temperature=temperature, g_osc=False, tol=1e-5)
        for step in (-0.05, 0, 0.05)
    )
    assert math.pi * (above.i_avg - below.i_avg) / 0.1 == pytest.approx(here.g_avg, rel=0.04)


def test_heating_first_raises_the_conductance_at_a_large_bias():
    cold, warm, hot = (static(temperature, 10).g_avg for temperature in (0, 3, 30))
    assert (cold, warm) == pytest.approx((0.144, 0.186), abs=1e-3)
    assert hot < cold


def test_g_osc_is_the_linear_response():
    linear = solve(fr.Harmonic(2, 0, 3), g_osc=True, temperature=0.5)
    small = solve(fr.Harmonic(2, 0.01, 3), tol=1e-6, temperature=0.5)
    assert linear.g_osc == pytest.approx(math.pi * small.i_osc / 0.01, rel=2e-4)


@pytest.mark.parametrize("voltage", [0, 1])
def test_ten_decades_without_a_step(voltage):
    temperatures = np.geomspace(1e-6, 1e4, 61)
    results = [static(T, voltage, tol=1e-6) for T in temperatures]
    assert all(result.converged for result in results)
    change = abs(np.array([r.g_avg for r in results]) - static(0, voltage, tol=1e-6).g_avg)
    assert (change < 1e-6 + 14 * temperatures**2).all()  # a Fermi liquid
    assert (np.diff([r.g_avg for r in results[-25:]]) < 0).all()


def test_the_series_in_the_temperature_joins_the_flow():
    problem = Problem.biased(
        3.0, np.array([2 + 0j]), 4.0, Model(x_left=0.3, temperature=5.0), "nlo", 1e9
    )
    settings = make_plan(problem, 1e-7, None, True).pin(2, None).settings
    late, early = (run(problem, settings._replace(start=start)).outcome for start in (600, 6e4))
    assert difference(late, early) < 2e-7


def test_the_table_holds_what_its_code_makes():
    rules = [rule for rule, _ in rules_with_errors(1.0)[1:]]
    assert [(len(rule.nodes), len(rule.terms)) for rule in rules] == [shape[:2] for shape in SHAPES]
    for rule in rules:
        for weights in (rule.P1, rule.P2):
            assert (weights.sum(), weights @ rule.nodes) == pytest.approx((1, 0), abs=1e-11)
    t, shape = np.linspace(0.01, 3, 50), (6, 3, 1)
    stored, fresh = (
        np.exp(-np.outer(t, r.nodes)) @ r.P1 for r in (rules[SHAPES.index(shape)], fit_rule(*shape))
    )
    assert stored == pytest.approx(fresh, abs=1e-6)
    assert stored == pytest.approx(w(t), abs=2e-4)
