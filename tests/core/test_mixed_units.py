"""A plain number beside lab units is probably a forgotten unit."""

import pytest

import frtrg_numba as fr

LAB = {"t_k": "300mK"}
QUIET = {"progress": False, **LAB}
WAVE = [0, 20, 0, -20]


@pytest.mark.parametrize(
    ("call", "plain"),
    [
        (lambda: fr.Harmonic("50uV", "80uV", omega=13.47), "omega"),
        (lambda: fr.Harmonic("50", 80, "13GHz"), "v_avg and v_osc"),
        (lambda: fr.GaussianPulse(1, 20, "1GHz"), "fwhm"),
        (lambda: fr.Fourier(0, [10], "13GHz"), "modes"),
        (lambda: fr.Sampled(WAVE, "13GHz"), "values"),
        (lambda: fr.Sampled(WAVE, 13, values_unit="uV"), "omega"),
        (lambda: fr.solve(fr.Harmonic("50uV"), temperature=0.1, **LAB), "temperature"),
        (lambda: fr.adiabatic(fr.Harmonic("50uV"), temperature=0.1, **LAB), "temperature"),
        (lambda: fr.sweep(fr.Harmonic, v_avg=[0, 5], omega="9GHz", **QUIET), "v_avg"),
        (lambda: fr.sweep(fr.Harmonic, v_avg="9uV", temperature=[0, 1], **QUIET), "temperature"),
        (lambda: fr.sweep(fr.Sampled, values=WAVE, values_unit="uV", omega=[9], **QUIET), "omega"),
    ],
)
def test_a_mix_warns_once_at_the_users_line(call, plain):
    with pytest.warns(UserWarning, match=f"there is none for {plain}\\. ") as caught:
        call()
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_zeros_pure_numbers_and_converted_values_do_not():
    fr.solve(fr.Harmonic(0, "20uV", "13GHz"), 0.3, temperature=0, **LAB)
    fr.solve(fr.Harmonic(1), temperature="80mK", **LAB)
    fr.GaussianPulse(1, "20ps", "1GHz")
    fr.solve(wave := fr.Sampled(WAVE, "40GHz", values_unit="uV", scale=2), **LAB)
    fr.adiabatic(fr.sweep(wave, baseline=["0uV", "5uV"], **QUIET))
    fr.sweep(fr.Harmonic, v_avg=0, v_osc_over_omega=[0.5], omega="13GHz", **QUIET)
