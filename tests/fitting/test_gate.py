"""Fits of seeded synthetic traces under a shaken gate."""

import numpy as np
import pytest

import frtrg_numba as fr
from frtrg_numba.fitting.model.peak import hilbert_transform

FREQUENCY, BIAS = "13.47GHz", np.linspace(-200, 200, 161)


def trace(v_osc, depth, phase, seed, slope=0):
    gate = {"gate_depth": depth, "gate_phase": phase, "scheme": "nrg"}
    peak = fr.conductance(
        BIAS - 3, v_osc, fr.energy(FREQUENCY, "uV"), x_left=0.3, t_k=26, tol=1e-3, **gate
    )
    noise = np.random.default_rng(seed).normal(0, 0.002, len(BIAS))
    return fr.Trace(BIAS, 0.05 + peak + slope * BIAS + noise, "uV", "2e2/h")


def fit(traces, **options):
    return fr.fit(
        traces, FREQUENCY, temperature=0, progress=False, **{"free": ["gate_depth"]} | options
    )


def assert_finds(result, **truth):
    for name, value in truth.items():
        assert abs(result.values[name] - value) < 3 * result.errors[name] < 0.3 * abs(value), name


def test_a_trace_gives_back_its_gate(tmp_path):
    result = fit(trace(70, 0.8, 0.7, 1))
    assert_finds(result, gate_depth=0.8, gate_phase=0.7, t_k=26)
    assert not result.warnings
    assert "periodic T_K(t)" in result.methods()
    result.save(tmp_path / "fit.json")
    assert fr.load_fit(tmp_path / "fit.json").model([-50, 50]) == pytest.approx(
        result.model([-50, 50])
    )


@pytest.mark.slow
def test_the_depth_grows_with_the_amplitude():
    traces = [trace(v_osc, v_osc / 80, -2, seed) for seed, v_osc in enumerate((0, 40, 80))]
    result = fit(traces, amplitudes=["0uV", "20uV", "40uV"])
    assert_finds(result, gate_depth=1, gate_phase=-2, calibration=2)


@pytest.mark.slow
@pytest.mark.parametrize("fixed", [{"gate_depth": 0.8}, {"gate_depth": 0.8, "gate_phase": 0.7}])
def test_a_gate_can_be_fixed(fixed):
    result = fit(trace(70, 0.8, 0.7, 1), fix=fixed, free=[])
    assert_finds(result, t_k=26, v_osc=70)
    assert ("gate_phase" in result.errors) == (len(fixed) == 1)


@pytest.mark.slow
def test_a_slope_does_not_pass_for_a_gate():
    warnings = " ".join(fit(trace(70, 0, 0, 4, slope=3e-5)).warnings)
    assert "cannot tell gate_depth from a sloping background" in warnings
    assert "only the combination gate_depth·cos(gate_phase" in warnings


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scheme": "nlo-ga-exact"}, "not known in the scheme"),
        ({"field": "50uV"}, "not known in a magnetic field"),
        ({"free": ["gate_phase"]}, "needs a depth"),
        ({"free": [], "fix": {"gate_depth": 4}}, "at most 3"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(fr.InputError, match=words):
        fit(fr.Trace(BIAS, 1 / (1 + BIAS**2), "uV", "2e2/h"), **options)


def test_the_hilbert_transform_of_a_lopsided_peak():
    nodes, voltage = np.sinh(np.arange(0, 14, 0.1)), np.linspace(-5, 5, 11)
    transform = hilbert_transform(lambda v: 1 / (1 + (v - 0.5) ** 2), nodes, lopsided=True)
    assert transform(voltage) == pytest.approx(
        (voltage - 0.5) / (1 + (voltage - 0.5) ** 2), abs=1e-4
    )
