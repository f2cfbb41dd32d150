"""The statements of Phys. Rev. B 106, 115440."""

import math

import numpy as np
import pytest

import frtrg_numba as fr

OMEGA = 7.55
SHORT = 0.058


@pytest.fixture(scope="module")
def grid():
    v_avg, v_osc = np.arange(-1, 17, 0.25), [0, 4, 8, 12]
    return fr.sweep(fr.Harmonic, v_avg=v_avg, v_osc=v_osc, omega=OMEGA, progress=False)


def test_leading_order_differs_by_up_to_about_ten_percent(grid):
    deviation = fr.check_leading_order(grid.isel(v_avg=slice(4, None, 2)), progress=False)
    assert 0.07 < abs(deviation).max() < 0.125


def test_conductance_and_derivative_of_the_current_differ_by_under_four_percent(grid):
    assert 0.02 < abs(fr.check_derivative(grid)).max() < 0.04


def test_the_flow_approaches_the_adiabatic_limit():
    limit = fr.solve(fr.Harmonic(1, 2, 0), tol=1e-5)
    results = [fr.solve(fr.Harmonic(1, 2, omega), tol=1e-5) for omega in (1, 0.25, 0.06, 0.015)]
    gaps = np.array(
        [(abs(r.g_avg / limit.g_avg - 1), abs(r.i_osc / limit.i_osc - 1)) for r in results]
    )
    assert (np.diff(gaps, axis=0) < 0).all()
    assert gaps[-1].max() < 1e-3


def test_harmonics_decay_exponentially_beyond_the_number_of_photons():
    drive = fr.Harmonic(0, 10 * OMEGA, OMEGA)
    modes = abs(fr.solve(drive, tol=1e-7).current_modes)
    slow = abs(fr.adiabatic(drive).current_modes)
    assert modes[3] == pytest.approx(slow[3], rel=0.3)
    assert (modes[13:18:2] < modes[11:16:2] / 3).all()  # then a shoulder near 1e-5, up to n = 20
    assert modes[19] < slow[19] / 100


def test_the_current_runs_backwards_after_a_short_pulse():
    times = np.linspace(2, 6, 5) * SHORT
    forwards, backwards = (
        fr.solve(fr.GaussianPulse(phase, SHORT, 2.5), tol=1e-3)
        for phase in (math.pi / 2, 3 * math.pi / 2)
    )
    assert (forwards.current(times) > 0).all()
    assert (backwards.current(times) < 0).all()


@pytest.mark.slow
def test_a_weak_short_pulse_carries_more_charge_than_a_strong_one():
    weak, strong = (
        fr.solve(fr.GaussianPulse(phase, 0.1, 1.5), tol=1e-3)
        for phase in (math.pi / 2, 3 * math.pi / 2)
    )
    assert fr.charge_per_pulse(weak) > fr.charge_per_pulse(strong) > 0


@pytest.mark.slow
def test_pulses_are_independent_at_a_low_rate():
    usual, slower = (
        fr.solve(fr.GaussianPulse(3 * math.pi / 2, 0.33, w), tol=1e-3) for w in (0.6, 0.3)
    )
    assert fr.charge_per_pulse(usual) == pytest.approx(fr.charge_per_pulse(slower), rel=2e-3)
    assert fr.recovery_time(usual) == pytest.approx(fr.recovery_time(slower), rel=2e-3)
