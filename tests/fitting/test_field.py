"""Fits in a magnetic field, of synthetic traces from an independent instrument."""

import dataclasses
import json
import math

import numpy as np
import pytest

import frtrg_numba as fr

from . import lab
from .test_fit import pulls

SEEN = lab.MAP_OPTIONS | {"progress": False}
FREE = {"free": ["g_factor"]}


def series(teslas, reach=300, points=60, **truth):
    return lab.field_series(
        np.random.default_rng(1), lab.FIELD_MAP | truth, teslas, 3, 2000, reach, points
    )


def trial(seed):
    """Whether all parameters come back within three standard errors, and whether the fit warns."""
    random = np.random.default_rng([28, seed])

    def between(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    t_k, g_factor, largest = between(10, 100), between(0.4, 10), between(2, 30)
    truth = {"t_k": t_k, "g_factor": g_factor, "temperature": t_k * between(0.05, 0.5), "v_osc": 0}
    truth |= {"v_shift": t_k * random.uniform(-0.3, 0.3), "x_left": random.uniform(0.05, 0.35)}
    truth["offset"] = random.uniform(0, 0.1)
    # Every third series has no trace at zero field, so that the peak may be split in all.
    shares = np.linspace(0.4 * (seed % 3 == 0), 1, random.integers(3, 6))
    teslas = shares * largest * t_k / (g_factor * lab.MAGNETON)
    rms, ohms = t_k * random.uniform(0, 0.3), random.uniform(0, 4000)
    reach = t_k * (random.uniform(1.2, 2) * largest + 3)
    result = fr.fit(
        lab.field_series(random, truth, teslas, rms, ohms, reach),
        field=[f"{tesla}T" for tesla in teslas],
        temperature=f"{truth['temperature']}ueV",
        lock_in_rms=f"{rms}uV",
        series_resistance=f"{ohms}Ohm",
        progress=False,
        **FREE,
    )
    return max(pulls(result, truth).values()) < 3, bool(result.warnings)


@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.slow), 1])
def test_a_series_gives_back_its_parameters(seed):
    assert trial(seed)[0]


@pytest.mark.slow
def test_thirty_series_give_back_their_parameters():
    outcomes = [trial(seed) for seed in range(30)]
    assert sum(is_within for is_within, _ in outcomes) >= 28
    assert all(is_within or warns for is_within, warns in outcomes)


@pytest.fixture(scope="module")
def at_six_tesla():
    return series([6])[0]


def test_one_trace_at_a_known_field(at_six_tesla):
    result = fr.fit(at_six_tesla, field="6T", g_factor=-0.44, **SEEN)
    assert max(pulls(result, lab.FIELD_MAP).values()) < 3
    assert (result.values["g_factor"], result.warnings) == (0.44, ())
    assert "own construction" in result.to_dict()["note"]
    stated = dataclasses.replace(at_six_tesla, field_t=-6.0)
    as_energy = f"{fr.energy('6T', 'uV', g_factor=0.44)}uV"
    for trace, options in ((stated, {"fix": {"g_factor": 0.44}}), (stated, {"field": as_energy})):
        other = fr.fit(trace, **options, **SEEN)
        assert (other.values["t_k"], other.warnings) == (
            pytest.approx(result.values["t_k"], rel=1e-3),
            (),
        )
    assert (
        "states a field of -6 T, but 5 T"
        in fr.fit(stated, field="5T", g_factor=0.5, **SEEN).warnings[0]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"field": "6T"}, "never assumed"),
        ({"field": 6, "g_factor": 2}, "needs a unit"),
        ({"field": ["1T", "2T"], "g_factor": 2}, "one for each of the 1"),
        ({"field": "80uV", "g_factor": 2}, "in it already"),
        ({"g_factor": 2}, "states no clear one"),
        ({"field": "0T", **FREE}, "not zero"),
        ({"field": "6T", "g_factor": 2, "fix": {"g_factor": 2}}, "given twice"),
        ({"field": "6T", "g_factor": 0}, "cannot be zero"),
        ({"field": "6T", "g_factor": 2, "scheme": "lo"}, 'Use "nlo"'),
    ],
)
def test_what_is_unclear_about_the_field_is_named(at_six_tesla, options, message):
    with pytest.raises(fr.InputError, match=message):
        fr.fit(at_six_tesla, **options, **SEEN)


@pytest.mark.slow
def test_the_example_map(cli):
    cli("examples")
    flags = "--temperature", "80mK", "--lock-in-rms", "3uV", "--series-resistance", "2kOhm"
    command = "fit", "examples/synthetic-field-map.csv", *flags
    assert "--free g_factor" in cli(*command, code=1).stderr
    assert "own values of the field" in cli(*command, "--field", "1T", code=1).stderr
    report = json.loads(cli(*command, "--free", "g_factor", "--json", "-o", "fit.pdf").stdout)
    assert report["field_t"] == pytest.approx(range(9))
    for key, truth in (("g_factor", 0.44), ("t_k_uev", 26)):
        assert abs(report[key] - truth) < 3 * report["errors"][key]
    assert report["warnings"] == []


def test_a_fit_says_if_it_cannot_tell_g_from_t_k():
    result = fr.fit(series([0.4], 100), field="0.4T", **FREE, **SEEN)
    assert any("cannot tell g_factor from t_k" in text for text in result.warnings)


@pytest.mark.slow
def test_a_driven_series_with_a_slope():
    traces = series([0, 4], 220, 80, v_osc=60)
    result = fr.fit(traces, "13.47GHz", field=["0T", "4T"], free=["g_factor", "slope"], **SEEN)
    assert max(pulls(result, lab.FIELD_MAP | {"v_osc": 60, "slope": 0}).values()) < 3
