import math

import numpy as np
import pytest

import frtrg_numba as fr
from frtrg_numba.core.model import Model
from frtrg_numba.core.observables import mirrored
from frtrg_numba.kondo.flow.problem import Problem
from frtrg_numba.solver.first_plan import make_plan
from frtrg_numba.solver.refine import refine

SCHEMES = ("nlo", "lo", "nlo-ga", "nlo-ga-exact")
OMEGA = 7.55


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("x_left", [0, 0.05, 0.5, 1])
def test_equilibrium_is_unitary(scheme, x_left):
    result = fr.solve(fr.Harmonic(), x_left, scheme)
    assert result.g_avg == pytest.approx(4 * x_left * (1 - x_left), abs=1e-12)
    assert result.i_avg == pytest.approx(0, abs=1e-12)
    assert result.converged


@pytest.mark.parametrize("pinned", [{"n_max": 3}, {"n_max": 3, "shifts": 3}])
def test_equilibrium_is_unitary_with_matrices(pinned):
    assert fr.solve(fr.Harmonic(0, 0, 2), 0.2, **pinned).g_avg == pytest.approx(0.64, abs=1e-12)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_half_conductance_at_the_kondo_temperature(scheme):
    assert fr.solve(fr.Harmonic(1), scheme=scheme, tol=1e-6).g_avg == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize("x_left", [0.5, 0.2])
def test_conductance_is_even_and_current_odd(x_left):
    """In the flow itself, since `solve` relies on this symmetry."""
    outcomes = []
    for v_avg in (9.0, -9.0):
        problem = Problem.biased(v_avg, np.array([5 + 0j]), 7.0, Model(x_left=x_left), "nlo", 1e9)
        outcomes.append(refine(problem, make_plan(problem, 1e-5, None, True), 1e-5).outcome)
    plus, minus = outcomes
    assert minus.conductance[0] == pytest.approx(plus.conductance[0], rel=1e-10)
    assert minus.current[0] == pytest.approx(-plus.current[0], rel=1e-10)
    for name, image in mirrored(plus.observed).items():
        assert image == pytest.approx(minus.observed[name], abs=1e-10)


def test_even_current_harmonics_vanish_without_bias():
    result = fr.solve(fr.Harmonic(0, 12, OMEGA), tol=1e-5, gauge="potential")
    assert abs(result.current_modes[::2]).max() < 1e-10
    assert abs(result.current_modes[3]) > 1e-3


@pytest.mark.parametrize(
    "drive",
    [
        fr.Harmonic(3, 9, OMEGA),
        fr.Harmonic(2 * OMEGA, 20, OMEGA),
        fr.Harmonic(0, 20, OMEGA),
        fr.Fourier(-3, [2 + 1j, -1j], 3),
    ],
)
def test_the_gauges_agree(drive):
    a, b = (fr.solve(drive, 0.4, tol=2e-6, gauge=gauge) for gauge in ("potential", "coupling"))
    assert (a.gauge, b.gauge) == ("potential", "coupling")
    assert a.conductance_modes[:5] == pytest.approx(b.conductance_modes[:5], abs=4e-6 * a.g_avg)
    assert a.current_modes[:5] == pytest.approx(b.current_modes[:5], abs=4e-6 * a.i_osc)


@pytest.mark.parametrize("order", [1, 2])
def test_satellite_peaks(order):
    offsets = np.linspace(-3, 3, 13)
    values = [fr.solve(fr.Harmonic(order * OMEGA + x, 2.5 * OMEGA, OMEGA)).g_avg for x in offsets]
    assert abs(offsets[np.argmax(values)]) <= 0.5  # a falling background pulls the top inwards
    assert values[6] > 1.1 * (values[0] + values[-1]) / 2


def test_g_osc_is_the_linear_response_at_zero_amplitude():
    linear = fr.solve(fr.Harmonic(2, 0, OMEGA), g_osc=True)
    small = fr.solve(fr.Harmonic(2, 0.01, OMEGA), tol=1e-6)
    assert linear.g_osc == pytest.approx(math.pi * small.i_osc / 0.01, rel=2e-4)
    slope = math.pi * fr.solve(fr.Harmonic(1e-3), tol=1e-6).i_avg / 1e-3
    assert fr.solve(fr.Harmonic(0, 0, 1e-3), g_osc=True).g_osc == pytest.approx(slope, rel=2e-4)


def test_g_osc_is_smooth():
    values = [fr.solve(fr.Harmonic(3, v, OMEGA), g_osc=True).g_osc for v in np.arange(20, 22, 0.1)]
    assert abs(np.diff(values, 3)).max() < 5e-5


def test_units_are_a_matter_of_scale():
    ratio = fr.kondo_ratio()
    tk = fr.solve(fr.Harmonic(2, 3, 4))
    rg = fr.solve(fr.Harmonic(2 * ratio, 3 * ratio, 4 * ratio), unit="rg")
    assert (rg.g_avg, rg.i_avg, rg.gamma) == pytest.approx(
        (tk.g_avg, tk.i_avg * ratio, tk.gamma * ratio)
    )
    assert rg.current(0.3 / ratio) == pytest.approx(tk.current(0.3) * ratio)


def test_a_drive_of_a_million_photons_is_adiabatic():
    slow, limit = (fr.solve(fr.Harmonic(0, 1, omega)) for omega in (1e-6, 0))
    assert slow.converged
    assert slow.g_avg == pytest.approx(limit.g_avg, rel=2e-4)
