"""A plain fit assumes nothing that it was not told."""

import dataclasses
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import frtrg_numba as fr
from benchmarks import fit_errors

from . import lab
from .test_conditions import BIAS, QUIET, assert_finds, tip, with_noise, write

DRIVEN_DOT = Path(__file__).parents[2] / "data" / "reference" / "driven-dot.csv"
WARM = {"temperature": "6ueV", **QUIET}


def dot(x_left, gain=1.0, unit="2e2/h", noise=0.001, **stated):
    clean = gain * fr.conductance(BIAS, temperature=6, x_left=x_left, t_k=26)
    return fr.Trace(BIAS, with_noise(clean, size=noise * clean.max()), "uV", unit, **stated)


def said(result):
    return " ".join(result.to_dict()["assumed"])


@pytest.mark.slow
@pytest.mark.parametrize("is_told", [True, False])
@pytest.mark.parametrize("unit", ["e2/h", "a.u."])
def test_plain_fits_of_a_hundred_dots(unit, is_told):
    found = fit_errors.with_dots(unit, is_told, 100)
    assert found["within two errors or the limits"] >= 0.9
    assert found["scatter over errors"] >= 0.7
    assert found["add a term"] <= 0.05


def test_a_driven_dot_gives_its_t_half():
    """The file is a synthetic curve from another statement of the theory, with T* = 300 mK."""
    result = fr.fit(DRIVEN_DOT, "20GHz", temperature="120mK", **QUIET)
    assert result.to_dict()["t_half_mk"] == pytest.approx(300, rel=0.05)
    assert result.values["x_left"] == pytest.approx(0.15, rel=0.03)
    assert 0.01 < result.budget["t_k"]["theory"] / result.values["t_k"] < 0.3


@pytest.mark.parametrize("x_left", [1e-6, 0.02, 0.3, 0.8])
def test_the_height_gives_the_asymmetry(x_left):
    result = fr.fit(dot(x_left), **WARM)
    assert_finds(result, t_k=26, x_left=min(x_left, 1 - x_left))
    assert (result.values["scale"], "scale" in result.errors, result.warnings) == (1, False, ())
    assert "fitted to the peak's height" in said(result)


def test_equal_leads_can_be_asked_for():
    result = fr.fit(dot(0.5, gain=0.4), fix={"x_left": 0.5}, **WARM)
    assert_finds(result, t_k=26, scale=0.4)


def test_the_scale_takes_what_equal_leads_cannot_give():
    result = fr.fit(dot(0.5, gain=1.5), **WARM)
    assert_finds(result, t_k=26, scale=1.5)
    assert (result.values["x_left"], "unitary limit" in result.warnings[0]) == (0.5, True)


@pytest.mark.parametrize("options", [{"unit": "a.u."}, {"free": ["scale"]}])
def test_an_unknown_gain_leaves_the_asymmetry_open(options):
    data = dot(0.05, 3, options.get("unit", "2e2/h"), noise=0.003)
    result = fr.fit(data, free=options.get("free"), **WARM)
    assert abs(result.values["t_k"] - 26) < 2.5 * result.errors["t_k"]
    assert {"x_left", "scale"} <= result.errors.keys()
    assert result.budget["t_k"]["height"] == 0


def test_the_budget_asks_what_else_may_have_lowered_the_peak():
    data = dot(0.2)
    plain, lossy = (fr.fit(data, fix=x | {"curvature": 0}, **WARM) for x in ({}, {"scale": 0.8}))
    moved = abs(lossy.values["t_k"] - plain.values["t_k"])
    assert plain.budget["t_k"]["height"] == pytest.approx(moved, rel=0.25)


def test_a_temperature_that_is_not_given_is_fitted():
    result = fr.fit(dot(0.2), **QUIET)
    assert_finds(result, t_k=26, temperature=6)
    assert "No temperature was given, so it was fitted" in said(result)
    assert "temperature" not in fr.fit(dot(0.2), temperature=0, **QUIET).errors


def test_a_stated_temperature_is_a_lower_bound():
    assert_finds(cool := fr.fit(dot(0.2, temperature_k=0.03), **QUIET), t_k=26, temperature=6)
    assert "30 mK as its lower bound" in said(cool)
    hot = dot(0.2, temperature_k=0.09)
    assert fr.fit(hot, **QUIET).to_dict()["temperature_mk"] == pytest.approx(90)
    assert "states a temperature of 90 mK, but 69.6" in fr.fit(hot, **WARM).warnings[0]


def test_the_thermometers_of_a_series_are_lower_bounds():
    def trace(kelvin, seed):
        heat = 1000 * lab.MILLIKELVIN * np.hypot(kelvin, 0.06)
        values = with_noise(1e-4 * tip(BIAS, temperature=heat), seed, 1e-7)
        return fr.Trace(BIAS, values, "uV", "2e2/h", temperature_k=kelvin)

    result = fr.fit([trace(0.02, 0), trace(0.2, 1)], **QUIET)
    assert_finds(result, t_k=26, base_temperature=60 * lab.MILLIKELVIN)


@pytest.mark.parametrize("header", ["Modulation: 10 uV rms", "Modulation: 14.14 uV peak"])
def test_a_stated_modulation_is_applied(tmp_path, header):
    truth = {"t_k": 26, "temperature": 6, "v_osc": 0, "v_shift": 0, "x_left": 0.2, "offset": 0}
    seen = lab.trace(np.random.default_rng(0), truth, 10, 0, 250, noise=0.001)
    path = write(tmp_path / "a.csv", f"{header}\nV (uV),G (e2/h)", seen.voltage, seen.conductance)
    assert_finds(fr.fit(path, **WARM), t_k=26)
    assert "but 0 µV rms was used" in fr.fit(path, lock_in_rms=0, **WARM).warnings[0]
    with pytest.raises(fr.InputError, match="unclear whether --v-factor applies"):
        fr.fit(fr.read_trace(path, v_factor=0.5), **WARM)


def test_a_modulation_that_may_be_rms_or_peak_counts_as_uncertain(tmp_path):
    header = "Modulation: 10 uV\nV (uV),G (2e2/h)"
    result = fr.fit(write(tmp_path / "a.csv", header, BIAS, dot(0.2).conductance), **WARM)
    assert result.to_dict()["lock_in_rms_uv"] == pytest.approx(8.54, abs=0.01)
    assert result.budget["t_k"]["conditions"] > 0


def test_a_stated_field_is_applied_or_refused():
    data = dataclasses.replace(dot(0.2), field_t=0.5)
    with pytest.raises(fr.InputError, match=r"field of 0\.5 T.*--g-factor.*--field 0"):
        fr.fit(data, **WARM)
    off = fr.fit(data, field=0, **WARM)
    assert_finds(off, t_k=26)
    assert "states a field of 0.5 T, but 0 T" in off.warnings[0]


def test_a_stated_drive_is_applied_or_refused(tmp_path):
    values = with_noise(1e-5 * tip(BIAS, v_osc=70, omega=lab.PHOTON, temperature=6), size=1e-8)
    saved = partial(write, tmp_path / "a.csv")
    path = saved("RF frequency: 13.47 GHz\nV (uV),G (2e2/h)", BIAS, values)
    assert_finds(fr.fit(path, **WARM), t_k=26, v_osc=70)
    path = saved("RF power: -30 dBm\nV (uV),G (2e2/h)", BIAS, dot(0.2).conductance)
    with pytest.raises(fr.InputError, match="Give --frequency"):
        fr.fit(path, **WARM)
    assert "taken to be off" in fr.fit(path, 0, **WARM).warnings[0]


def test_what_the_user_fixed_stays_fixed():
    data = dot(0.2)
    bent = dataclasses.replace(data, conductance=data.conductance + 4e-7 * BIAS**2 + 1e-4 * BIAS)
    result = fr.fit(bent, **WARM)
    assert_finds(result, t_k=26, curvature=4e-7, slope=1e-4)
    assert result.to_dict()["added"] == ["a sloping background", "a curved background"]
    assert "a curved background" in repr(result)
    held = fr.fit(bent, fix={"curvature": 0}, **WARM)
    assert (held.values["curvature"], "curvature" in held.errors) == (0, False)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("slope", "centre"), [(0, 0), (0.004, 60), (-0.02, -110)])
def test_a_dip_is_found_as_surely_as_a_peak(sign, slope, centre):
    values = with_noise(8 + slope * BIAS + sign * tip(BIAS - centre, temperature=6))
    result = fr.fit(fr.Trace(BIAS, values, "uV", "a.u."), stm=True, **WARM)
    assert_finds(result, t_k=26, scale=sign)
    assert result.values["v_shift"] == pytest.approx(centre, abs=1)


@pytest.mark.parametrize("count", [4, 6])
def test_a_cooldown_needs_only_a_point_more_than_its_parameters(tmp_path, count):
    kelvin = np.geomspace(0.03, 2, count)
    values = with_noise(0.1 + fr.conductance(0, temperature=kelvin, x_left=0.2, t_k=0.4), size=1e-3)
    result = fr.fit(write(tmp_path / "a.csv", "T (K),G (2e2/h)", kelvin, values), **QUIET)
    assert result.to_dict()["t_k_mk"] == pytest.approx(400, rel=0.03)
    with pytest.raises(fr.InputError, match="3 free parameters and only 3"):
        fr.fit(fr.Trace(kelvin[:3], values[:3], "K", "2e2/h", axis="temperature"), **QUIET)
