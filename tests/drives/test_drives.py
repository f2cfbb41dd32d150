import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import frtrg_numba as fr


def gaussian(t, fwhm):
    return np.exp(-4 * math.log(2) * (t / fwhm) ** 2)


def test_pulse_shapes():
    t, shape = np.linspace(-1, 4, 200), {"height": 3, "fwhm": 0.3, "omega": 1, "baseline": 0.5}
    expected = {
        fr.GaussianPulse(**shape): gaussian(t, 0.3),
        fr.AlternatingPulses(**shape): gaussian(t, 0.3) - gaussian(t - math.pi, 0.3),
        fr.UpDownPulses(**shape, separation=1): gaussian(t + 0.5, 0.3) - gaussian(t - 0.5, 0.3),
    }
    for drive, values in expected.items():
        assert drive.voltage(t) == pytest.approx(0.5 + 3 * values, abs=1e-9)


def test_phase_is_the_area():
    assert fr.GaussianPulse(2.0, 0.1, 3).spectrum()[0] * math.tau / 3 == pytest.approx(2.0)


@given(st.lists(st.floats(-50, 50), min_size=2, max_size=33))
def test_a_sampled_drive_passes_through_its_samples(values):
    times = np.arange(len(values)) * math.pi / len(values)
    assert fr.Sampled(values, 2).voltage(times) == pytest.approx(values, abs=1e-9)


def test_three_ways_to_give_one_drive():
    samples = 1 + 3 * np.cos(np.arange(32) * math.tau / 32)
    drives = fr.Harmonic(1, 3, 4), fr.Fourier(1, [1.5], 4), fr.Sampled(samples, 4)
    first, *others = (fr.solve(drive).current_modes for drive in drives)
    for modes in others:
        assert modes == pytest.approx(first, abs=1e-6)


def test_the_current_follows_a_slow_voltage():
    drive, t = fr.Fourier(0.1, [0.3j, 0.2], 0.002), np.linspace(0, 3000, 7)
    static = [fr.solve(fr.Harmonic(v)).i_avg for v in drive.voltage(t)]
    assert fr.solve(drive).current(t) == pytest.approx(static, abs=1e-3)
    assert fr.adiabatic(drive).current(t) == pytest.approx(static, abs=3e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fr.Harmonic(math.nan), "v_avg must be a finite"),
        (lambda: fr.Harmonic(1, math.inf, 1), "v_osc must be a finite"),
        (lambda: fr.Harmonic(1, 1, -2), "omega must not be negative"),
        (lambda: fr.Harmonic([1, 2]), "one real number"),
        (lambda: fr.Harmonic("3 furlongs"), "not a unit"),
        (lambda: fr.Harmonic("1,5"), "decimal point"),
        (lambda: fr.Fourier(0, [1, math.nan], 1), r"modes\[1\]"),
        (lambda: fr.Sampled([[1, 2]], 1), "flat list"),
        (lambda: fr.GaussianPulse(1, 0.1, 0), "needs omega"),
        (lambda: fr.GaussianPulse(1, 0.1, 1, height=2), "exactly one"),
        (lambda: fr.solve(3.0), "Give a drive"),
        (lambda: fr.solve(fr.Harmonic(), x_left=1.1), "x_left must be between 0 and 1"),
        (lambda: fr.solve(fr.Harmonic(), tol=0), "tol must be"),
        (lambda: fr.solve(fr.Harmonic(), tol=math.nan), "tol must be"),
        (lambda: fr.solve(fr.Harmonic(), scheme="nlo_ga"), "Did you mean 'nlo-ga'"),
        (lambda: fr.solve(fr.Harmonic(), n_max=2.5), "whole number"),
        (lambda: fr.solve(fr.Harmonic(1e8)), "lambda0"),
        (lambda: fr.solve(fr.Harmonic("5uV")), "Kondo temperature"),
        (lambda: fr.solve(fr.Harmonic(0, 1e6, 1)), "too strong"),
        (lambda: fr.solve(fr.Harmonic(0, 1e3, 0.01)), "too strong"),
        (lambda: fr.solve(fr.Harmonic(1, 1, 1), n_max=10**6), "limit"),
        (lambda: fr.solve(fr.GaussianPulse(1, 1e-9, 1)), "too many harmonics"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(fr.InputError, match=message):
        call()


def test_memory_is_predicted_and_guarded(monkeypatch):
    drive = fr.Harmonic(1, 3, 2)
    half, full = (fr.estimate(drive, n_max=n, shifts=3).memory_bytes for n in (150, 300))
    assert full / half == pytest.approx(4, rel=0.05)
    assert full < 4e9
    monkeypatch.setenv("FRTRG_MEMORY_GB", "0.1")
    with pytest.raises(fr.TooLargeError, match="GB of memory"):
        fr.solve(drive, n_max=300)


def test_lab_units():
    lab = fr.solve(fr.Harmonic("0.026 mV", "52µV", "13.47GHz"), t_k="26ueV")
    assert lab.drive.omega * 26 == pytest.approx(55.71, abs=0.005)
    assert (lab.drive.v_avg, lab.drive.v_osc) == pytest.approx((1, 2))
    assert lab.to("g_avg", "e^2/h") == pytest.approx(2 * lab.g_avg)
    assert lab.to("g_avg", "uS") == pytest.approx(77.48092 * lab.g_avg)
    assert lab.current("25.316ps") == pytest.approx(lab.current(1.0), rel=1e-4)  # ħ/26 µeV
    ohmic = fr.solve(fr.Harmonic("0.1uV"), t_k="300mK", unit="rg")
    assert ohmic.drive.v_avg == pytest.approx(0.1 / 25.852 * fr.kondo_ratio(), rel=1e-4)
    assert ohmic.to("i_avg", "nA") == pytest.approx(
        0.1e-3 * 77.48 * 0.985, rel=1e-3
    )  # I/V is 1.5% below G
