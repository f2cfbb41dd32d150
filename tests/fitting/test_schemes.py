"""The theory that a fit takes, and what it says about it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import frtrg_numba as fr
from frtrg_numba.solver.static import half_temperature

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
@pytest.mark.parametrize("tip", [{"stm": True}, {"fix": {"x_left": 1e-6}}])
def test_an_exact_curve_gives_the_true_t_half_and_g(temperature, field, tip):
    """The curves are for x_L → 0, so a share that is given must be too small to dephase."""
    options = {"temperature": f"{temperature * T_HALF}ueV", "progress": False, **tip}
    if temperature > 0.45:
        options["fix"] = tip.get("fix", {}) | {"scale": HEIGHT if "stm" in tip else HEIGHT / 4e-6}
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


def test_the_budget_of_a_fit_with_the_flow_covers_its_distance_from_the_truth():
    options = {"temperature": "4ueV", "stm": True, "progress": False}
    flow, exact = (fr.fit(driven_tip(4), "13.47GHz", scheme=s, **options) for s in ("nlo", None))
    assert abs(flow.values["t_k"] - 26) < 2 * flow.budget["t_k"]["theory"]
    assert exact.budget["t_k"]["theory"] < flow.budget["t_k"]["theory"] / 5


def test_a_negligible_drive_leaves_t_half_alone():
    clean = fr.conductance(BIAS, temperature=10, t_half=26)
    noise = 0.002 * np.random.default_rng(0).normal(size=(2, len(BIAS)))
    traces = [fr.Trace(BIAS, clean + each, "uV", "2e2/h") for each in noise]
    options = {"temperature": "10ueV", "fix": {"calibration": 1}, "progress": False}
    result = fr.fit(traces, "20GHz", amplitudes=["0uV", "1uV"], **options)
    assert t_half(result) == pytest.approx(26, rel=0.03)


@pytest.mark.parametrize("scheme", ["nrg", "nlo"])
def test_t_half_can_be_fixed_and_bounded(scheme):
    trace = reference(0.1, 0)
    options = {"temperature": "10ueV", "stm": True, "scheme": scheme, "progress": False}
    fixed = fr.fit(trace, fix={"t_half": "90±9ueV"}, **options)
    assert t_half(fixed) == pytest.approx(90, rel=1e-6)
    stated = fixed.to_dict()["stated_uncertainties"]["t_k_uev"]
    assert stated == pytest.approx(0.1 * fixed.values["t_k"])
    bounded = fr.fit(trace, bounds={"t_half": ("20ueV", "70ueV")}, **options)
    assert t_half(bounded) == pytest.approx(70, rel=1e-3)
    with pytest.raises(fr.InputError, match="t_k is given twice"):
        fr.fit(trace, fix={"t_half": "1K", "t_k": "1K"}, **options)


@pytest.mark.parametrize("temperature", [1.5, 3])
def test_a_range_to_quote_allows_for_the_theorys_error(temperature):
    """The noise is far below the difference between our table and the other NRG."""
    trace = reference(3, 0) if temperature == 3 else hot_tip(temperature)
    result = fr.fit(trace, temperature=f"{temperature * T_HALF}ueV", stm=True, progress=False)
    t_k, truth = result.values["t_k"], T_HALF / half_temperature("nrg")
    spread = 2 * result.budget["t_k"]["total"]
    low, high = result.t_k_limits or (t_k - spread, t_k + spread)
    assert (low or 0) < truth < (high or np.inf)


def hot_tip(temperature):
    """Synthetic, and off by half of the table's stated error."""
    bias = np.linspace(-8, 8, 161) * temperature
    clean = fr.conductance(bias, temperature=temperature, t_half=1, x_left=1e-7) / 4e-7
    ripple = 1 + 0.0015 * np.sin(2.5 * np.arcsinh(abs(bias)))
    return fr.Trace(T_HALF * bias, clean * ripple, "uV", "a.u.")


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
    assert report["t_half_mk"] / report["t_k_mk"] == pytest.approx(half_temperature(used))


def test_a_tip_is_suggested_for_an_stms_file(cli):
    path = ROOT / "tests" / "files" / "lab" / "createc.VERT"
    assert "STM's software" in cli("fit", path, "--json").stdout
    assert json.loads(cli("fit", path, "--stm", "--json").stdout)["x_left"] == 0
    assert "only one of the two" in cli("fit", path, "--stm", "--free", "x_left", code=1).stderr
