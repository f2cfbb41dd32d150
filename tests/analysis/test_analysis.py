import math

import numpy as np
import pytest
from scipy.special import jv

import frtrg_numba as fr


@pytest.fixture(scope="module")
def pulses():
    return fr.sweep(
        fr.GaussianPulse, phase=[0.2, 3], fwhm=0.8, omega=1, baseline=[0, 0.1], progress=False
    )


def static(voltage):
    return fr.solve(fr.Harmonic(voltage), 0.3, tol=1e-6)


def test_adiabatic_is_the_average_of_static_solutions(grid):
    phases = (np.arange(100) + 0.5) * math.pi / 100
    solutions = [static(-1 + 3 * math.cos(phase)) for phase in phases]
    point = fr.adiabatic(grid).sel(v_avg=-1, v_osc=3, omega=2)
    assert point.g_avg == pytest.approx(np.mean([s.g_avg for s in solutions]), rel=1e-4)
    assert point.i_avg == pytest.approx(np.mean([s.i_avg for s in solutions]), rel=1e-4)
    assert point.converged
    at_rest = grid.sel(v_avg=-1, v_osc=3, omega=0)
    for name in ("g_avg", "i_osc"):
        assert float(at_rest[name]) == pytest.approx(float(point[name]), rel=1e-4)


def test_photon_assisted_is_the_bessel_sum(grid):
    expected = sum(jv(n, 1.5) ** 2 * static(2.5 + 2 * n).g_avg for n in range(-9, 10))
    found = fr.photon_assisted(grid)
    assert found.g_avg.sel(v_avg=2.5, v_osc=3, omega=2) == pytest.approx(expected, rel=1e-4)
    assert found.g_avg.sel(omega=0).values == pytest.approx(
        grid.g_avg.sel(omega=0).values, rel=1e-4
    )
    assert fr.photon_assisted(fr.Harmonic(2.5, 3, 2), x_left=0.3).g_avg == pytest.approx(
        expected, rel=1e-4
    )
    unswept = fr.photon_assisted(fr.Harmonic, v_avg=[2.5], v_osc=3, omega=2, x_left=0.3)
    assert unswept.g_avg[0] == pytest.approx(expected, rel=1e-4)


def test_photon_assisted_approaches_the_adiabatic_limit_for_any_drive():
    drive = fr.Fourier(0.5, [1, 0.7 + 0.2j], 0.01)
    assert fr.photon_assisted(drive).i_avg == pytest.approx(fr.adiabatic(drive).i_avg, rel=1e-3)


def test_micromotion_is_lazy_and_equals_that_of_a_result(grid):
    result, times = fr.solve(fr.Harmonic(-1, 3, 2), 0.3), [0, 0.4, 2]
    by_time = fr.micromotion(grid, times).sel(v_avg=-1, v_osc=3, omega=2)
    assert by_time.current.chunks
    assert by_time.current.values == pytest.approx(result.current(times))
    by_cycle = fr.micromotion(grid, samples=4).sel(v_avg=-1, v_osc=3, omega=2, cycle=0.25)
    assert float(by_cycle.conductance) == pytest.approx(result.conductance(math.pi / 4), rel=1e-5)


def test_too_few_stored_harmonics_are_marked():
    few = fr.sweep(fr.GaussianPulse, phase=[3], fwhm=0.8, omega=1, harmonics=1, progress=False)
    assert not fr.micromotion(few).converged.values.any()
    with pytest.raises(fr.InputError, match="too few harmonics"):
        fr.recovery_time(few)


def test_charge_per_pulse(pulses):
    charge = fr.charge_per_pulse(pulses)
    assert charge.sel(phase=0.2).values == pytest.approx(0.2 / math.pi, rel=0.06)  # G = 2e²/h
    single = fr.solve(fr.GaussianPulse(3, 0.8, 1))
    assert float(charge[1, 0]) == pytest.approx(single.i_avg * math.tau)
    alternating = fr.solve(fr.AlternatingPulses(3, 0.8, 0.5))
    assert fr.charge_per_pulse(alternating) == pytest.approx(fr.charge_per_pulse(single), rel=5e-3)


def test_recovery_time(pulses):
    single = fr.solve(fr.GaussianPulse(3, 0.8, 1))
    time = fr.recovery_time(single)
    assert single.conductance(time) == pytest.approx(0.8)
    assert single.conductance(time - 0.1) < 0.8 < single.conductance(time + 0.1)
    assert fr.recovery_time(pulses).sel(baseline=0).values == pytest.approx([0, time])
    assert math.isnan(fr.recovery_time(fr.solve(fr.GaussianPulse(3, 0.8, 1, baseline=2))))


def test_convert_keeps_analysis_working(grid):
    lab = fr.convert(grid, "mV", "GHz", "uS", t_k="100ueV")
    assert lab.v_osc.values == pytest.approx([0, 0.3])
    assert lab.omega.values == pytest.approx([0, 48.3598], rel=1e-5)
    assert lab.g_avg.values == pytest.approx(77.48092 * grid.g_avg.values)
    assert fr.adiabatic(lab).g_avg.values == pytest.approx(
        77.48092 * fr.adiabatic(grid).g_avg.values
    )


def test_a_recovery_time_converts_as_part_of_its_sweep():
    ds = fr.sweep(fr.GaussianPulse, phase=[2, 3], fwhm=0.5, omega=1, t_k="26ueV", progress=False)
    time = fr.recovery_time(ds)
    with pytest.raises(fr.InputError, match=r"ds\.assign"):
        fr.convert(time, "ps")
    in_ps = fr.convert(ds.assign(recovery_time=time), "ps").recovery_time
    assert in_ps.values == pytest.approx(time.values * 658.212 / 26, rel=1e-5)
