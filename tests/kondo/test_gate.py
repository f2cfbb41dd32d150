"""A gate that shakes T_K: against another solver, the oracle, its symmetries and its limits."""

import cmath
import json
import math
from pathlib import Path

import numpy as np
import pytest

import frtrg_numba as fr
from frtrg_numba.kondo import gate
from frtrg_numba.kondo.equilibrium import scalars_at

from . import oracle

CASES = json.loads((Path(__file__).parents[2] / "data" / "reference" / "gate.json").read_text())
BOTH = fr.Harmonic(4, 6, 10)


def solve(drive=BOTH, depth=1, phase=0.6, **options):
    return fr.solve(drive, unit="rg", gate_depth=depth, gate_phase=phase, **options)


def assert_alike(a, b, within=2e-4, current_sign=1):
    for ours, theirs in (
        (a.conductance_modes, b.conductance_modes),
        (a.current_modes, current_sign * b.current_modes),
    ):
        assert ours[:3] == pytest.approx(theirs[:3], abs=within * abs(ours).max() + 1e-12)


@pytest.mark.parametrize("tol", [1e-4, pytest.param(1e-6, marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", CASES)
def test_the_reference(case, tol):
    size, angle = cmath.polar(complex(*case["log_t_k_modes"][0]))
    drive = fr.Harmonic(*(case["drive"][name] for name in ("v_avg", "v_osc", "omega")))
    model = {name: case[name] for name in ("x_left", "scheme", "temperature")}
    result = solve(drive, 2 * size, -angle, tol=tol, **model)
    assert result.converged
    assert result.gamma == pytest.approx(case["gamma"], rel=2 * tol)
    for name in ("conductance", "current"):
        modes = np.array(case[f"{name}_modes"]) @ [1, 1j]
        allowed = tol * abs(modes).max() + case[f"{name}_uncertainty"]
        assert getattr(result, f"{name}_modes")[:3] == pytest.approx(modes, abs=allowed)


@pytest.mark.parametrize(
    ("scheme", "gauge", "x_left", "temperature"),
    [
        ("nlo", "potential", 0.5, 0),
        pytest.param("lo", "coupling", 0.3, 0, marks=pytest.mark.slow),
        pytest.param("nlo-ga", "coupling", 0.5, 0, marks=pytest.mark.slow),
        pytest.param("nlo-ga", "potential", 0.8, 0.5, marks=pytest.mark.slow),
    ],
)
def test_the_oracle(scheme, gauge, x_left, temperature):
    modes, pinned = [1.5 - 1j, 0.5j], {"scheme": scheme, "gauge": gauge, "n_max": 2, "shifts": 1}
    pinned |= {"x_left": x_left, "temperature": temperature}
    result = solve(fr.Fourier(2.5, modes, 4), 1.4, 0.9, tol=1e-7, **pinned)
    conductance, current, gamma = oracle.solve(2.5, modes, 4, gate=cmath.rect(0.7, -0.9), **pinned)
    assert result.conductance_modes == pytest.approx(conductance, abs=1e-6)
    assert result.current_modes == pytest.approx(current, abs=1e-6)
    assert result.gamma == pytest.approx(gamma, rel=2e-6)


@pytest.mark.parametrize("is_lo", [False, True])
def test_s_inverts_the_energy(is_lo):
    fr.kondo_ratio()
    for energy in np.geomspace(1e-2, 1e13, 40):
        above, below = (gate.s_at(energy * (1 + step), is_lo) for step in (1e-4, -1e-4))
        speed = scalars_at(gate.s_at(energy, is_lo), is_lo)["dΛ/ds"]
        assert 2e-4 * energy / (above - below) == pytest.approx(speed, rel=1e-6)


@pytest.mark.parametrize("cyclic", [False, True])
def test_the_polynomials_follow_their_recurrence(cyclic):
    T = gate.polynomials(0.7, 2, 12, cyclic)
    np.testing.assert_allclose(T[2:], 2 * T[1] @ T[1:-1] - T[:-2], atol=1e-13)
    assert T[1, 1, 0] == pytest.approx(cmath.rect(0.5, -0.7))


def test_no_depth_changes_no_bit_and_a_small_one_little():
    plain = fr.solve(BOTH, unit="rg")
    assert solve(depth=0).current_modes.tolist() == plain.current_modes.tolist()
    assert_alike(solve(depth=1e-6), plain)


def test_the_symmetries():
    result = solve(x_left=0.3)
    assert_alike(result, solve(fr.Harmonic(-4, -6, 10), x_left=0.3), current_sign=-1)
    assert_alike(result, solve(x_left=0.7))
    assert_alike(result, solve(depth=-1, phase=0.6 + math.pi, x_left=0.3))
    mirrored = solve(fr.Harmonic(-4, 6, 10), phase=0.6 + math.pi, x_left=0.3)
    assert (mirrored.g_avg, -mirrored.i_avg) == pytest.approx((result.g_avg, result.i_avg), 2e-4)
    assert abs(solve(fr.Harmonic(-4, 6, 10), x_left=0.3).g_avg / result.g_avg - 1) > 0.01


def test_an_even_gate_takes_the_transposition_and_gives_the_same():
    even, odd = solve(phase=0), solve(phase=1e-9)
    assert even.flops < 0.9 * odd.flops
    assert_alike(even, odd)


def test_the_gauges_agree():
    for drive in (fr.Harmonic(0, 6, 10), fr.Harmonic(10, 6, 10)):
        assert_alike(solve(drive, gauge="coupling"), solve(drive, gauge="potential"))


def test_a_gate_alone_pumps_nothing_but_rectifies_a_bias():
    assert not solve(fr.Harmonic(omega=10), x_left=0.3).current_modes.any()
    currents = [solve(fr.Harmonic(0, 6, 10), phase=k * math.pi / 4).i_avg for k in range(5)]
    assert currents == pytest.approx([0.145, 0.125, 0.032, -0.080, -0.145], abs=6e-4)


def test_the_cutoff_does_not_matter():
    low, high = (solve(fr.Harmonic(omega=10), lambda0=x, tol=1e-6).g_avg for x in (1e5, 1e11))
    assert low == pytest.approx(high, abs=2e-6)


def test_the_conductance_is_nearly_the_slope_of_the_current():
    above, below = (solve(fr.Harmonic(4 + step, 6, 10)) for step in (0.2, -0.2))
    assert math.pi * (above.i_avg - below.i_avg) / 0.4 == pytest.approx(solve().g_avg, rel=0.03)


@pytest.mark.parametrize("temperature", [0, pytest.param(0.8, marks=pytest.mark.slow)])
def test_a_slow_gate_follows_the_static_curve_of_each_instant(temperature):
    slow, limit = (solve(fr.Harmonic(2, 1, w), temperature=temperature) for w in (1e-5, 0))
    assert limit.converged
    assert_alike(slow, limit)
    angle = np.linspace(0, math.tau, 16, endpoint=False)
    t_k = fr.kondo_ratio() * np.exp(np.cos(angle + 0.6))
    static = fr.conductance(2 + np.cos(angle), temperature=temperature, t_k=t_k)
    assert limit.g_avg == pytest.approx(static.mean(), rel=2e-4)


def test_a_slow_weak_gate_meets_the_fermi_liquid():
    depth, omega, c_v = 0.2, 0.05, 0.2367
    result = solve(fr.Harmonic(omega=omega), depth, 0, tol=1e-8)
    assert (1 - result.g_avg) / (c_v * (depth * omega) ** 2 / 4) == pytest.approx(0.95, abs=0.05)
    delay = 4 * math.sqrt(2 * c_v / 3)
    assert abs(result.conductance_modes[1]) == pytest.approx(delay * depth * omega / 16, rel=0.03)


@pytest.mark.slow
def test_a_fast_gate_nears_the_golden_rule():
    def over_golden_rule(omega):
        j_squared = scalars_at(math.log(omega), False)["j²"]
        depth = math.sqrt(1e-3 / (4 * math.pi * j_squared**2 * omega))
        result = solve(fr.Harmonic(omega=omega), depth, 0, tol=1e-6, lambda0=1e12)
        return (1 - result.g_avg) / 0.455 / 1e-3

    fr.kondo_ratio()
    assert [*map(over_golden_rule, (1e3, 1e5, 1e7))] == pytest.approx([1.6, 1.49, 1.27], abs=0.05)


def test_the_satellite_is_a_faint_shoulder():
    shaken, static = (solve(fr.Harmonic(30, 0, 30), depth).g_avg for depth in (1, 0))
    assert shaken - static == pytest.approx(0.015, abs=1e-3)


@pytest.mark.parametrize("v_osc", [0, 6])
def test_g_osc_is_the_slope_of_i_osc(v_osc):
    result = solve(fr.Harmonic(4, v_osc, 10), g_osc=True)
    above, below = (solve(fr.Harmonic(4, v_osc + step, 10)) for step in (0.05, -0.05))
    assert result.g_osc == pytest.approx(math.pi * (above.i_osc - below.i_osc) / 0.1, abs=2e-3)


def test_arrays_are_lopsided_and_smooth_at_no_depth():
    bias, given = np.linspace(-6, 6, 201), {"gate_depth": 1, "gate_phase": 0.6}
    singly = [fr.solve(fr.Harmonic(v, -2, 3), **given) for v in bias[::50]]
    for function, name in ((fr.conductance, "g_avg"), (fr.current, "i_avg")):
        wanted = [getattr(result, name) for result in singly]
        assert function(bias, -2, 3, **given)[::50] == pytest.approx(wanted, abs=1e-4)
        assert function(bias[::50], -2, 3, **given) == pytest.approx(wanted, abs=1e-4)
    at_zero, *others = fr.current(0.5, 2, 3, gate_depth=[0, 1e-8, 0.01])
    tiny, small = (np.array(others) - at_zero) / [1e-8, 0.01]
    assert tiny == pytest.approx(small, rel=0.1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: solve(field=1), "not known in a magnetic field"),
        (lambda: solve(scheme="nlo-ga-exact"), 'not known in the scheme "nlo-ga-exact"'),
        (lambda: solve(depth=3.01), "between -3 and 3"),
        (lambda: fr.current(1, 0, 3, gate_depth=[1, -4]), "between -3 and 3"),
        (lambda: solve(n_max=0), "at least 1"),
        (lambda: fr.photon_assisted(BOTH, gate_depth=1), "no shaken gate"),
        (lambda: fr.sweep(fr.Harmonic, omega=3, gate_depth=[-1, 0], field=[0, 1]), "magnetic"),
    ],
)
def test_what_is_not_known_is_refused(call, words):
    with pytest.raises(fr.InputError, match=words):
        call()
