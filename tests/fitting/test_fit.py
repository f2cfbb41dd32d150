"""Fits of synthetic traces."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import frtrg_numba as fr

EXAMPLE = Path(__file__).parents[2] / "data" / "synthetic-trace.csv"
PHOTON = 55.7074  # 13.47 GHz in µeV
COLD = {"temperature": 0, "progress": False}


def synthetic(
    random, t_k, v_osc, v_shift, x_left, offset, points=80, reach=3.5, proportional=False
):
    """A trace in e²/h with 1% noise, straight from `solve` and not from the fit's own model."""
    voltage = np.linspace(-reach, reach, points) * PHOTON
    drives = (fr.Harmonic((v - v_shift) / t_k, v_osc / t_k, PHOTON / t_k) for v in voltage)
    results = (fr.solve(drive, scheme="nrg", x_left=x_left, tol=1e-3) for drive in drives)
    clean = offset + 2 * np.array([result.g_avg for result in results])
    noise = 0.01 * (clean if proportional else clean.max()) * random.normal(size=points)
    return fr.Trace(voltage, clean + noise, "uV", "e2/h")


def pulls(result, truth):
    return {
        name: abs(result.values[name] - truth.get(name, 0)) / result.errors[name]
        for name in result.errors
    }


def test_the_example(cli):
    report = json.loads(
        cli("fit", EXAMPLE, "--frequency=13.47GHz", "--temperature=0", "--json", "-ofit.png").stdout
    )
    truth = {"t_k_uev": 26, "v_osc_uv": 85, "v_shift_uv": 6, "x_left": 0.1, "offset": 0.05}
    for key, value in truth.items():
        assert abs(report[key] - value) < 3 * report["errors"][key]
    assert report["errors"]["v_osc_uv"] < 2
    assert report["correlations"]["x_left"]["x_left"] == pytest.approx(1)
    assert "no magnetic field" in report["note"]
    assert report["t_k_mk"] / report["t_half_mk"] == pytest.approx(1.483, abs=1e-3)
    assert report["t_wilson_mk"] / report["t_half_mk"] == pytest.approx(0.397)
    assert not report["warnings"]
    assert Path("fit.png").exists()


def test_a_trace_without_drive():
    truth = {"t_k": 30, "v_shift": -8, "x_left": 0.2, "offset": 0.1}
    trace = synthetic(np.random.default_rng(1), v_osc=0, **truth)
    result = fr.fit(trace, **COLD)
    assert set(result.errors) == set(truth)
    assert max(pulls(result, truth).values()) < 3
    fixed = fr.fit(trace, fix={"offset": 0.1, "x_left": 0.2, "scale": 1, "v_shift": "-8uV"}, **COLD)
    assert fixed.errors["t_k"] < result.errors["t_k"]
    assert fixed.values["t_k"] == pytest.approx(30, rel=0.02)

    bounded = fr.fit(trace, bounds={"t_k": (None, "200mK")}, **COLD)
    assert bounded.values["t_k"] == pytest.approx(17.23, rel=1e-2)
    assert "t_k ended on a bound" in repr(bounded)
    assert "do not determine t_k" in repr(fr.fit(trace, window=("-5uV", "60uV"), free="slope"))


def test_several_traces_share_one_calibration():
    random, shared = (
        np.random.default_rng(2),
        {"t_k": 26, "v_shift": 3, "x_left": 0.05, "offset": 0.05},
    )
    traces = [synthetic(random, v_osc=1.4 * v, points=40, reach=2, **shared) for v in (0, 30, 60)]
    result = fr.fit(traces, "13.47GHz", amplitudes=["0uV", "30uV", "0.06mV"], **COLD)
    assert max(pulls(result, shared | {"calibration": 1.4}).values()) < 3
    assert result.to_dict()["v_osc_uv"] == pytest.approx([0, 42, 84], rel=0.03)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--frequency", "13.47"], "needs a unit"),
        (["--frequency", "13.47Hz"], "Check the units"),
        (["--fix", "tk=1mK"], "Did you mean 't_k'"),
        (["--fix", "t_k=26"], "needs a unit"),
        (["--bound", "scale=2:1"], "lower bound"),
        (["--frequency", "13GHz", EXAMPLE], "one nominal amplitude for each"),
    ],
)
def test_bad_flags_are_named(cli, flags, message):
    assert message in cli("fit", EXAMPLE, *flags, code=1).stderr


def trial(seed):
    random = np.random.default_rng([6, seed])
    truth = {
        "t_k": PHOTON / random.uniform(1, 4),
        "v_osc": PHOTON * random.uniform(0.5, 3.6),
        "v_shift": random.uniform(-15, 15),
        "x_left": math.exp(random.uniform(math.log(0.025), math.log(0.4))),
        "offset": random.uniform(0, 0.1),
    }
    return synthetic(random, **truth, reach=random.uniform(3, 5), proportional=seed % 2), truth


@pytest.mark.slow
def test_true_parameters_come_back_within_three_standard_errors():
    worst = []
    for trace, truth in map(trial, range(20)):
        worst.append(max(pulls(fr.fit(trace, "13.47GHz", **COLD), truth).values()))
    assert np.mean(np.array(worst) < 3) >= 0.9, worst
