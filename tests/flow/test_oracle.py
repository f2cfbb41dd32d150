"""The kernel, with all its symmetries, against the plain NumPy statement of the equations."""

import numpy as np
import pytest

import frtrg_numba as fr

from .. import oracle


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
