"""What is most likely a slip of the units is refused."""

import dataclasses

import pytest
import xarray as xr

import frtrg_numba as fr

IN_MILLIVOLT = xr.DataArray([0.0, 0.1], dims="v", attrs={"units": "mV"})
LAB = {"t_k": "26ueV"}
WAVE = [0, 20, 0, -20]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fr.solve(fr.Harmonic(1), field=1.5, g_factor=2, **LAB), "as in '1.5T'"),
        (lambda: fr.sweep(fr.Harmonic, v_avg=[0, 1], field=1.5, g_factor=2), "as in '1.5T'"),
        (lambda: fr.Harmonic("50uV", "80uV", 13.47), "none for omega"),
        (lambda: fr.Harmonic("50", 80, "13GHz"), "none for v_avg and v_osc"),
        (lambda: fr.GaussianPulse(1, 20, "1GHz"), "none for fwhm"),
        (lambda: fr.Fourier(0, [10], "13GHz"), "Give modes_unit"),
        (lambda: fr.Sampled(WAVE, "13GHz"), "Give values_unit"),
        (lambda: fr.Sampled(WAVE, 13, values_unit="uV"), "none for omega"),
        (lambda: fr.sweep(fr.Sampled, values=WAVE, values_unit="uV", omega=[9], **LAB), "omega"),
        (lambda: fr.adiabatic(fr.Harmonic, v_avg="9uV", temperature=[0, 1], **LAB), "none for"),
        (lambda: fr.solve(fr.Harmonic("50uV"), temperature=0.1, **LAB), "none for temperature"),
        (lambda: fr.solve(fr.Harmonic(50), temperature="0.1K", **LAB), "none for v_avg"),
        (lambda: fr.sweep(fr.Harmonic, v_avg=[0, 50], temperature="1K", **LAB), "none for v_avg"),
        (lambda: fr.sweep(fr.Harmonic, v_avg=IN_MILLIVOLT, **LAB), "units = 'mV'"),
        (lambda: fr.sweep(fr.Harmonic, v_avg=(IN_MILLIVOLT, "uV"), **LAB), "units = 'mV'"),
        (lambda: fr.conductance(IN_MILLIVOLT, t_k=IN_MILLIVOLT.assign_attrs(units="K")), "'mV'"),
        (lambda: fr.solve(fr.Harmonic(1, 5)), "needs its frequency"),
        (lambda: fr.solve(dataclasses.replace(fr.TwoTones(), v_second=2)), "needs its frequency"),
        (lambda: fr.solve(fr.Harmonic(1), gate_depth=0.5), "needs its frequency"),
        (lambda: fr.sweep(fr.Harmonic, v_osc=[0, 5]), "needs its frequency"),
        (lambda: fr.sweep(fr.Harmonic(1), v_osc=[0, 5]), "needs its frequency"),
        (lambda: fr.sweep(lambda a: fr.Harmonic(1, a), a=[0, 5]), "needs its frequency"),
        (lambda: fr.current([0, 1], 5), "needs its frequency"),
    ],
)
def test_it_is_refused(call, message):
    with pytest.raises(fr.InputError, match=message):
        call()


def test_a_frequency_of_zero_stays_the_adiabatic_limit(cli):
    assert fr.solve(fr.Harmonic(1, 5, 0)).g_avg == pytest.approx(fr.conductance(1, 5, 0), rel=2e-4)
    assert fr.sweep(fr.Harmonic(1, 5), omega=[0, 3], progress=False).converged.all()
    assert "Give omega (--omega)" in cli("solve", "--v-osc", 5, code=1).stderr


@pytest.mark.parametrize("t_k", ["26ueV", "0.026mV", "301.7175mK"])
def test_a_current_is_in_nanoampere_however_t_k_is_spelt(t_k):
    expected = fr.solve(fr.Harmonic("50uV"), **LAB).to("i_avg", "nA")
    assert fr.current("50uV", t_k=t_k) == pytest.approx(expected, rel=2e-4)


def test_zeros_and_pure_numbers_need_no_unit():
    assert fr.solve(fr.Harmonic(0, "20uV", "13GHz"), 0.3, temperature=0, **LAB).converged
    wave = fr.Sampled(WAVE, "40GHz", values_unit="uV", scale=2)
    swept = fr.sweep(wave, baseline=["0uV", "5uV"], progress=False, **LAB)
    assert fr.adiabatic(swept).converged.all()
    ratios = fr.sweep(fr.Harmonic, v_osc_over_omega=[0.5], omega="13GHz", progress=False, **LAB)
    assert ratios.converged.all()
