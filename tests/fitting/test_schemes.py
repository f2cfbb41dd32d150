"""Which theory a fit takes, and what it says about it."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import frtrg_numba as fr
from frtrg_numba.fitting.theory import t_half_of

from . import lab

ROOT = Path(__file__).parents[2]
CURVES = pd.read_csv(ROOT / "data" / "reference" / "line-shapes-nrg.csv", comment="#")
T_HALF, HEIGHT = 100.0, 4e-3 * (1 - 1e-3)  # in µeV; and 4 x_L x_R for x_L = 0.001
BIAS = np.linspace(-250, 250, 101)


def t_half(result):
    return result.to_dict()["t_half_mk"] * lab.MILLIKELVIN


def reference(temperature, field):
    """A curve of another NRG, which the fit's table had no part in."""
    rows = CURVES[(CURVES.temperature == temperature) & (CURVES.field == field)]
    bias, values = (
        np.r_[-rows.bias[:0:-1], rows.bias],
        np.r_[rows.conductance[:0:-1], rows.conductance],
    )
    return fr.Trace(T_HALF * bias, HEIGHT * values, "uV", "2e2/h")


@pytest.mark.parametrize(("temperature", "field"), CURVES.groupby(["temperature", "field"]).groups)
@pytest.mark.parametrize("tip", [{"stm": True}, {"fix": {"x_left": 1e-3}}])
def test_an_exact_curve_gives_the_true_t_half_and_g(temperature, field, tip):
    options = {"temperature": f"{temperature * T_HALF}ueV", "progress": False, **tip}
    if temperature > 0.45:
        options["fix"] = tip.get("fix", {}) | {"scale": HEIGHT if "stm" in tip else 1}
    if field:
        # A peak that has hardly split cannot tell g from T* at the other NRG's own accuracy.
        options |= {"free": ["g_factor"]} if field > 1 else {"g_factor": 2}
        options["field"] = f"{field * T_HALF / (2 * lab.MAGNETON)}T"
    result = fr.fit(reference(temperature, field), **options)
    assert result.scheme == "nrg"
    assert t_half(result) == pytest.approx(T_HALF, rel=0.05)
    assert result.values.get("g_factor", 2) == pytest.approx(2, rel=0.02)


def driven_tip(temperature, field=0.0):
    """Synthetic, with T_K = 26 µeV, and a peak that would reach 0.01·2e²/h."""
    given = {"temperature": temperature, "field": field, "x_left": 1e-9, "t_k": 26, "scheme": "nrg"}
    clean = 0.01 * fr.conductance(BIAS - 4, 70, lab.PHOTON, **given) / 4e-9
    noise = 1e-4 * clean.max() * np.random.default_rng(0).normal(size=len(BIAS))
    return fr.Trace(BIAS, clean + noise, "uV", "2e2/h")


@pytest.mark.slow
def test_a_tip_under_a_drive_in_a_field():
    options = {"temperature": "8ueV", "field": "1T", "free": ["g_factor"], "progress": False}
    result = fr.fit(driven_tip(8, 2 * lab.MAGNETON), "13.47GHz", stm=True, **options)
    truth = {"t_k": 26, "v_osc": 70, "v_shift": 4, "scale": 0.01, "g_factor": 2, "x_left": 0}
    assert {name: result.values[name] for name in truth} == pytest.approx(truth, rel=0.01)
    assert result.scheme == "nrg"
    assert not any("flow" in text or "residuals" in text for text in result.warnings)
    assert all(words in result.methods() for words in ("tip of an STM", "Tien"))


@pytest.mark.parametrize(
    ("temperature", "field"), [(6, 0), (12, 0), pytest.param(3, 60, marks=pytest.mark.slow)]
)
def test_a_fit_with_the_flow_says_how_far_off_it_is(temperature, field):
    """The true error is known here, since the data are exact."""
    options = {"temperature": f"{temperature}ueV", "field": f"{field}uV", "progress": False}
    result = fr.fit(driven_tip(temperature, field), "13.47GHz", stm=True, scheme="nlo", **options)
    (warning,) = (text for text in result.warnings if "the flow's line shape" in text)
    ratio, stated = result.values["t_k"] / 26, float(re.search(r"about (\d+)", warning)[1])
    assert ("too high" if ratio > 1 else "too low") in warning
    if "factor" in warning:
        assert stated == pytest.approx(max(ratio, 1 / ratio), rel=0.4)
    else:
        assert stated == pytest.approx(100 * abs(ratio - 1), rel=0.4)


@pytest.mark.parametrize(("temperature", "warns"), [(0.5, False), (9, True)])
def test_a_drive_with_two_strong_leads_takes_the_flow(temperature, warns):
    truth = lab.MAP | {"v_osc": 60, "temperature": temperature}
    trace = lab.trace(np.random.default_rng(0), truth, 1, 0, 150, 60)
    options = {"temperature": f"{temperature}ueV", "lock_in_rms": "1uV", "progress": False}
    result = fr.fit(trace, "13.47GHz", **options)
    assert result.scheme == "nlo"
    assert any("No exact line shape is known" in text for text in result.warnings) == warns
    with pytest.raises(fr.InputError, match="--stm"):
        fr.fit(trace, "13.47GHz", scheme="nrg", **options)


@pytest.mark.parametrize("scheme", [None, "nlo"])
def test_every_output_names_the_theory(cli, scheme):
    trace, used = reference(0.1, 0), scheme or "nrg"
    result = fr.fit(trace, temperature="10ueV", scheme=scheme, progress=False)
    result.save_parameters("parameters.csv")
    texts = (
        repr(result),
        result._repr_html_(),
        result.methods(),
        result.plot().axes[0].get_title("left"),
    )
    for text in (*texts, Path("parameters.csv").read_text("utf-8")):
        assert used in text
    np.savetxt("trace.csv", np.c_[trace.voltage, trace.conductance], header="V (uV)  G (2e2/h)")
    flags = ["--temperature", "10ueV", "--json", *(["--scheme", scheme] if scheme else [])]
    report = json.loads(cli("fit", "trace.csv", *flags).stdout)
    assert report["scheme"] == used
    assert report["t_half_mk"] / report["t_k_mk"] == pytest.approx(t_half_of(used))


def test_a_tip_is_suggested_for_a_low_peak_and_for_an_stms_file(cli):
    trace, quiet = reference(0.1, 0), {"progress": False}
    assert "--stm" in repr(fr.fit(trace, **quiet))
    assert "--stm" not in repr(fr.fit(trace, stm=True, **quiet))
    for scale, unit in ((1 / HEIGHT, "2e2/h"), (1, "a.u.")):
        other = fr.Trace(trace.voltage, scale * trace.conductance, "uV", unit)
        assert "--stm" not in repr(fr.fit(other, **quiet))
    path = ROOT / "tests" / "files" / "lab" / "createc.VERT"
    assert "STM's software" in cli("fit", path, "--json").stdout
    assert json.loads(cli("fit", path, "--stm", "--json").stdout)["x_left"] == 0
    assert "only one of the two" in cli("fit", path, "--stm", "--free", "x_left", code=1).stderr
