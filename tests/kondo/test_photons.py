"""Tucker's formula, for a curve that is known in closed form."""

import numpy as np
import pytest
from scipy.special import jv

import frtrg_numba as fr
from frtrg_numba.kondo.photons import Oscillation, Resolution, driven_average, driven_modes

BIAS, FINE = np.array([-7, 0, 0.4, 2.5, 30]), Resolution(1.0, 1e-6)


def lorentzian(bias):
    return 1 / (1 - 1j * bias)


def by_bessel_functions(v_osc, omega, count):
    orders = np.arange(-(last := round(1.1 * v_osc / omega) + 60), last + 1)
    copies = jv(orders, v_osc / omega) * lorentzian(BIAS[:, None] + orders * omega)
    sums = [copies @ jv(orders - k, v_osc / omega) for k in range(1 - count, count)]
    return np.transpose(np.add(sums[count - 1 :], np.conj(sums[count - 1 :: -1]))) / 2


@pytest.mark.parametrize(
    ("v_osc", "omega"), [(4, 2.5), (0.1, 900), (10, 0.06), (3, 1e-3), (3, 1e-4), (0.1, 1e-4)]
)
def test_a_harmonic_drive_gives_the_sums_of_bessel_functions(v_osc, omega):
    drive, expected = (
        Oscillation(np.array([v_osc / 2]), omega),
        by_bessel_functions(v_osc, omega, 5),
    )
    assert driven_modes(lorentzian, BIAS, drive, FINE)[:, :5] == pytest.approx(expected, abs=2e-7)
    assert driven_average(lorentzian, BIAS, drive, FINE) == pytest.approx(expected[:, 0], abs=2e-7)


@pytest.mark.parametrize("omega", [0, 1e-12])
def test_no_frequency_is_the_adiabatic_limit(omega):
    modes, angles = np.array([2, 0.5j]), np.linspace(0, 2 * np.pi, 4096, endpoint=False)
    in_time = lorentzian(BIAS[:, None] + fr.Fourier(0, modes, 1).voltage(angles)).real
    expected = np.fft.ifft(in_time)[:, :9]
    found = driven_modes(lorentzian, BIAS, Oscillation(modes, omega), FINE)
    assert found[:, :9] == pytest.approx(expected, abs=1e-7)


def test_a_value_does_not_depend_on_the_other_biases():
    drive, many = Oscillation(np.array([40, 3j]), 0.3), np.linspace(-90, 90, 301)
    for function in (driven_modes, driven_average):
        alone = function(lorentzian, many[200:201], drive, FINE)
        assert function(lorentzian, many, drive, FINE)[200:201].tobytes() == alone.tobytes()


def test_countless_photons_are_refused():
    with pytest.raises(fr.TooLargeError, match="too many photons"):
        driven_average(lorentzian, BIAS, Oscillation(np.array([1e6]), 0.1), FINE)
