"""The flow in a magnetic field: against plain NumPy, its symmetries, and what it should give."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import frtrg_numba as fr
from frtrg_numba.core.model import Model
from frtrg_numba.kondo.flow.problem import Problem
from frtrg_numba.kondo.flow.run import run
from frtrg_numba.solver.first_plan import make_plan
from frtrg_numba.solver.measure import difference
from frtrg_numba.solver.static import half_temperature

from . import oracle_field

EXACT = Path(__file__).parents[2] / "data" / "reference" / "field-nrg.csv"
FLOW = {"scheme": "nlo"}
solve = partial(fr.solve, **FLOW)


def in_t_star(v_avg=0.0, field=0.0, temperature=0.0, **options):
    unit = half_temperature("nlo")
    drive = fr.Harmonic(unit * v_avg)
    return solve(drive, field=unit * field, temperature=unit * temperature, **options).g_avg


def assert_close(result, other, tol):
    for name in ("conductance_modes", "current_modes"):
        ours, theirs = (np.pad(x := getattr(r, name), (0, 999 - len(x))) for r in (result, other))
        assert abs(ours - theirs).max() <= tol * abs(theirs).max()


@pytest.mark.parametrize(
    ("v_avg", "modes", "n_max", "shifts", "x_left", "gauge", "temperature"),
    [
        (3.1, [1.5 - 1j, 0.5j], 2, 1, 0.3, "potential", 0),
        pytest.param(-2, [0.7 + 2j], 2, 2, 0.5, "coupling", 0, marks=pytest.mark.slow),
        # the half-period symmetry
        pytest.param(0, [0.2 + 0.1j], 4, 0, 0.3, "coupling", 0, marks=pytest.mark.slow),
        pytest.param(4.2, [], 0, 1, 0.3, "potential", 0.9, marks=pytest.mark.slow),
        pytest.param(2.5, [1.5 - 1j], 1, 1, 0.5, "coupling", 0.9, marks=pytest.mark.slow),
    ],
)
def test_the_kernel_agrees_with_plain_numpy(
    v_avg, modes, n_max, shifts, x_left, gauge, temperature
):
    given = {"n_max": n_max, "shifts": shifts, "x_left": x_left, "gauge": gauge}
    given |= {"field": 6.5, "temperature": temperature}
    drive = fr.Fourier(v_avg, modes, 4) if modes else fr.Harmonic(v_avg)
    result = solve(drive, unit="rg", tol=1e-7, **given)
    conductance, current, gamma = oracle_field.solve(v_avg, modes, 4, **given)
    assert result.conductance_modes == pytest.approx(conductance, abs=3e-7)
    assert result.current_modes == pytest.approx(current, abs=3e-7)
    assert result.gamma == pytest.approx(gamma, rel=1e-6)


@pytest.mark.parametrize("model", [Model(x_left=0.3, field=7), Model(temperature=0.9, field=7)])
def test_a_reversible_drive_needs_less_work_for_the_same_result(model):
    problem = Problem.biased(4.0, np.array([3, -1 + 0j]), 5.0, model, "nlo", 1e12)
    settings = make_plan(problem, 1e-4, None, smooth=True).fine._replace(n_max=4, band=9)
    quick, plain = run(problem, settings), run(problem, settings._replace(reversible=False))
    assert quick.flops < 0.85 * plain.flops
    assert difference(quick.outcome, plain.outcome) < 1e-9


@pytest.mark.parametrize("model", [{}, {"temperature": 0.4}, {"x_left": 0.3}])
@pytest.mark.parametrize("drive", [fr.Harmonic(1.3), fr.Harmonic(2, 5, 4)])
def test_a_tiny_field_agrees_with_none(drive, model):
    assert_close(solve(drive, field=1e-6, **model), solve(drive, **model), 1e-4)


def test_the_results_are_even_in_the_field():
    # The solver takes the modulus, so the flow itself is asked here.
    problem = Problem.biased(4.0, np.array([3, 1j]), 5.0, Model(x_left=0.3, field=7), "nlo", 1e9)
    settings = make_plan(problem, 1e-4, None, smooth=True).fine._replace(n_max=3)
    opposite = problem._replace(model=Model(x_left=0.3, field=-7))
    assert difference(run(problem, settings).outcome, run(opposite, settings).outcome) < 1e-11
    up, down = (solve(fr.Harmonic(1, 2, 3), field=field) for field in (2, -2))
    assert (up.g_avg, up.i_avg, up.field) == (down.g_avg, down.i_avg, -down.field)


@pytest.mark.parametrize("v_avg", [0, 1.7, 4])  # at 0 and Ω, the coupling gauge needs no shifts
def test_the_gauges_agree(v_avg):
    potential, coupling = (
        solve(fr.Harmonic(v_avg, 5, 4), field=3, gauge=gauge, tol=1e-5)
        for gauge in ("potential", "coupling")
    )
    assert (coupling.shifts == 0) == (v_avg != 1.7)
    assert_close(potential, coupling, 2e-5)


def test_the_peak_splits_near_the_exact_field():
    def curvature(field):
        return in_t_star(0.05, field, tol=1e-7) - in_t_star(0, field, tol=1e-7)

    assert brentq(curvature, 0.5, 1, xtol=1e-3) == pytest.approx(0.74, abs=0.01)  # exactly, 0.722


@pytest.mark.parametrize(("field", "ratio"), [(1, 0.45), (2, 0.68), (5, 0.81), (30, 0.91)])
def test_the_split_peaks_lie_below_the_zeeman_energy(field, ratio):
    shares, unit = np.linspace(0.3, 1.1, 401), half_temperature("nlo")
    conductance = fr.conductance(shares * field * unit, field=field * unit, **FLOW)
    assert shares[conductance.argmax()] == pytest.approx(ratio, abs=0.012)


@pytest.mark.parametrize(("field", "drive"), [(0.7, ()), (3, ()), (20, ()), (3, (3, 2.5))])
def test_the_conductance_is_about_the_slope_of_the_current(field, drive):
    voltage, step = field * np.array([0.1, 0.5, 0.8, 1, 2]), 1e-3
    above, below = fr.current(voltage + [[step], [-step]], *drive, field=field, **FLOW)  # noqa: RUF005
    slope = np.pi * (above - below) / (2 * step)
    assert slope == pytest.approx(fr.conductance(voltage, *drive, field=field, **FLOW), rel=0.04)


def test_a_slow_drive_gives_the_adiabatic_limit():
    limit = fr.adiabatic(fr.Harmonic(1.5, 0.6, 1), field=2, **FLOW).g_avg
    gaps = [
        abs(solve(fr.Harmonic(1.5, 0.6, omega), field=2).g_avg / limit - 1) for omega in (0.2, 0.05)
    ]
    assert gaps[1] < min(gaps[0] / 4, 5e-4)


def test_a_resonant_drive_restores_part_of_the_peak():
    found = [
        solve(fr.Harmonic(0, omega, omega), field=20, unit="rg").g_avg for omega in (0, 10, 17, 26)
    ]
    assert found == pytest.approx([0.138, 0.163, 0.191, 0.172], abs=1e-3)


@pytest.mark.slow
def test_the_linear_conductance_is_too_high_as_the_docs_say():
    exact = pd.read_csv(EXACT, comment="#").query("field > 0")
    ours = np.array(
        [in_t_star(0, h, T) for h, T in zip(exact.field, exact.temperature, strict=True)]
    )
    assert (ours - exact.conductance).max() == pytest.approx(0.06, abs=0.001)
    assert (ours / exact.conductance).max() == pytest.approx(1.22, abs=0.01)
    assert (ours > exact.conductance - 0.002).all()
    in_the_note = {(0.5, 0): 0.895, (1, 0.3): 0.687, (2, 1): 0.461, (5, 3): 0.281, (30, 10): 0.119}
    assert [in_t_star(0, *at) for at in in_the_note] == pytest.approx(
        [*in_the_note.values()], abs=1e-3
    )
