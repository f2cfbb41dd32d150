"""Fits of synthetic traces at T > 0, as an instrument sees them."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest

import frtrg_numba as fr

from . import lab
from .test_fit import EXAMPLE, pulls

TRUTH = {
    "t_k": 35.0,
    "temperature": 9.0,
    "v_osc": 0.0,
    "v_shift": -6.0,
    "x_left": 0.2,
    "offset": 0.1,
}
SEEN = {"lock_in_rms": "6uV", "series_resistance": "2kOhm", "progress": False}


def trial(seed):
    """Odd seeds have a drive. Returns the fit, and its largest error in standard errors."""
    random = np.random.default_rng([15, seed])
    t_k = lab.PHOTON / random.uniform(1.2, 4)
    truth = {
        "t_k": t_k,
        "temperature": t_k * math.exp(random.uniform(math.log(0.03), 0)),
        "v_osc": lab.PHOTON * random.uniform(0.5, 3) * (seed % 2),
        "v_shift": random.uniform(-15, 15),
        "x_left": math.exp(random.uniform(math.log(0.025), math.log(0.4))),
        "offset": random.uniform(0, 0.1),
    }
    rms, ohms = t_k * random.uniform(0.03, 0.4), random.uniform(0, 5000)
    result = fr.fit(
        lab.trace(random, truth, rms, ohms, reach=lab.PHOTON * random.uniform(3, 5)),
        "13.47GHz" if seed % 2 else None,
        temperature=f"{truth['temperature']}ueV",
        lock_in_rms=f"{rms}uV",
        series_resistance=f"{ohms}Ohm",
        progress=False,
    )
    return result, max(pulls(result, truth).values())


@pytest.mark.parametrize("seed", [0, 1, 2, 4])
def test_a_sample_of_the_trials(seed):
    result, worst = trial(seed)
    assert worst < 3
    assert len(result.errors) == 4 + seed % 2


@pytest.mark.slow
def test_true_parameters_come_back_or_a_warning_does():
    missed = [result for result, worst in map(trial, range(30)) if not worst < 3]
    assert len(missed) <= 2
    assert all(result.warnings for result in missed)


@pytest.fixture(scope="module")
def trace():
    return lab.trace(np.random.default_rng(3), TRUTH, 6, 2000, 300, points=200, noise=0.001)


def test_a_free_temperature(trace):
    result = fr.fit(trace, **SEEN)
    assert max(pulls(result, TRUTH).values()) < 3
    assert result.errors["temperature"] < 1
    assert fr.fit(trace, temperature=0, progress=False).values["t_k"] > 1.5 * TRUTH["t_k"]


def test_peak_amplitude_window_and_units(trace):
    kept = trace.voltage <= 200
    cut = fr.Trace(trace.voltage[kept], trace.conductance[kept], trace.v_unit, trace.g_unit)
    plain = fr.fit(cut, temperature="9ueV", **SEEN)
    spoiled = np.where(trace.voltage > 200, 5, trace.conductance) / lab.KLITZING * 1e6
    other = fr.fit(
        fr.Trace(trace.voltage / 1000, spoiled, "mV", "uS"),
        **SEEN | {"lock_in_rms": None, "lock_in_peak": f"{6 * 2**0.5}uV"},
        temperature=f"{9 / lab.MILLIKELVIN}mK",
        window=(None, "0.2mV"),
    )
    assert other.to_dict()["points"] == kept.sum()
    assert other.values["t_k"] == pytest.approx(plain.values["t_k"], abs=plain.errors["t_k"] / 10)
    assert plain.bare(-6) > 1.05 * plain.model(-6)


@pytest.mark.parametrize("phase", [0.4, -0.9, 3.0])
def test_fano_phase_and_slope_in_arbitrary_units(phase):
    bias = np.linspace(-400, 400, 60)
    signal = 1e-12 * (3 + 2e-4 * (bias - 10) + 2 * lab.fano_trace(50, 8, phase, bias - 10))
    trace = fr.Trace(bias, signal, "uV", "a.u.")
    found = fr.fit(trace, temperature="8ueV", fix={"x_left": 0.5}, progress=False).values
    assert (found["t_k"], found["scale"], found["slope"]) == pytest.approx(
        (50, 2e-12, 2e-16), rel=0.02, abs=0
    )
    assert (found["fano_phase"], found["v_shift"] / 100) == pytest.approx((phase, 0.1), abs=0.005)


def test_a_map_against_the_temperature(cli):
    random, rows = np.random.default_rng(4), []
    for millikelvin in (50, 150, 400):
        truth = TRUTH | {"temperature": millikelvin * lab.MILLIKELVIN}
        cut = lab.trace(random, truth, 6, 2000, 300, points=60)
        rows += [(v, millikelvin, g) for v, g in zip(cut.voltage, cut.conductance, strict=True)]
    np.savetxt("map.csv", rows, delimiter=",", header="Vsd (uV),T ($mK$),G (e2/h)")
    seen = ("--lock-in-rms", "6uV", "--series-resistance", "2kOhm", "--fix=base_temperature=0")
    report = json.loads(cli("fit", "map.csv", *seen, "--json", "-o", "map.png").stdout)
    assert abs(report["t_k_uev"] - 35) < 3 * report["errors"]["t_k_uev"] < 2
    assert report["temperature_mk"] == pytest.approx([50, 150, 400])
    assert "its own values" in cli("fit", "map.csv", "--temperature", "1K", code=1).stderr

    traces = [fr.read_trace("map.csv", where={"T": T}) for T in (50, 150, 400)]
    apart = fr.fit(traces, temperature=["50mK", "150mK", "0.4K"], **SEEN)
    assert apart.values["t_k"] == pytest.approx(report["t_k_uev"])
    panels = fr.fit("map.csv", **SEEN).plot().axes
    assert [axes.get_title() for axes in panels[:3]] == ["data", "fit", "residuals"]


def test_a_map_against_the_power(tmp_path):
    rows = np.loadtxt(lab.write_map(tmp_path / "map.csv", [0.4, 0.8], 40, 100), delimiter=",")
    rows[:, 0] = 10 * np.log10((rows[:, 0] / 1000) ** 2 / 100 / 1e-3)
    np.savetxt(tmp_path / "map.csv", rows, delimiter=",", header="Power (dBm),Vsd (uV),G (e2/h)")
    result = fr.fit(tmp_path / "map.csv", "13.47GHz", **lab.MAP_OPTIONS, progress=False)
    assert max(pulls(result, lab.MAP | {"calibration": lab.CALIBRATION}).values()) < 3
    with pytest.raises(fr.InputError, match="Give its --frequency"):
        fr.fit(tmp_path / "map.csv")


@pytest.mark.slow
def test_a_map_of_ten_amplitudes(tmp_path):
    path = lab.write_map(tmp_path / "map.csv", np.linspace(0.2, 2, 10), 200, 220)
    values = fr.fit(path, "13.47GHz", **lab.MAP_OPTIONS, progress=False).values
    assert values["t_k"] == pytest.approx(lab.MAP["t_k"], rel=0.02)
    assert values["calibration"] == pytest.approx(lab.CALIBRATION, rel=0.01)


def test_the_saved_tables(cli, trace):
    np.savetxt("=cmd.csv", np.c_[trace.voltage, trace.conductance], header="V (uV)  G (e2/h)")
    saving = ("--save-curve", "curve.csv", "--save-parameters", "fit.csv")
    report = json.loads(
        cli(
            "fit", "=cmd.csv", "--temperature", "9ueV", "--window", "-1mV:1mV", "--json", *saving
        ).stdout
    )
    curve, parameters = (
        list(csv.DictReader(Path(name).read_text("utf-8-sig").splitlines()))
        for name in saving[1::2]
    )
    assert curve[0]["trace"] == "'=cmd.csv"
    assert np.std(
        [float(row["data [e²/h]"]) - float(row["fit [e²/h]"]) for row in curve]
    ) == pytest.approx(report["rms"], rel=1e-3)
    by_name = {row["name"]: row for row in parameters}
    assert float(by_name["t_wilson_mk"]["value"]) == report["t_wilson_mk"]
    assert (float(by_name["t_k"]["error"]), by_name["temperature"]["error"]) == (
        report["errors"]["t_k_uev"],
        "",
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--temperature 0.1", "needs a unit"),
        ("--temperature -1mK", "not be negative"),
        ("--temperature 1K --temperature 2K", "one for each of the 1"),
        ("--temperature 1K --scheme nlo-ga-exact", "only at zero temperature"),
        ("--lock-in-rms 1uV --lock-in-peak 1uV", "once"),
        ("--lock-in-rms 8mV", "less than the lock-in's amplitude"),
        ("--series-resistance 2000", "with a unit"),
        ("--series-resistance 2MOhm", "times the whole measured resistance"),
        ("--series-resistance 2kOhm --g-unit a.u.", "depends on the true conductance"),
        ("--window 1mV", "LOW:HIGH"),
        ("--window 1mV:2mV", "within the window"),
        (f"--save-curve {EXAMPLE}", "overwritten"),
    ],
)
def test_bad_conditions_are_named(cli, flags, message):
    assert (
        message
        in cli("fit", EXAMPLE, *flags.split(maxsplit=1 if "save" in flags else -1), code=1).stderr
    )


def test_the_fitted_curves_hold_far_beyond_the_data():
    truth = TRUTH | {"v_osc": 70.0}
    trace = lab.trace(np.random.default_rng(22), truth, 6, 2000, reach=200, points=60)
    fix = {name: f"{truth[name]}uV" for name in ("t_k", "v_osc", "v_shift")} | {"curvature": 0}
    result = fr.fit(trace, "13.47GHz", temperature="9ueV", fix=fix, **SEEN)
    x_left, offset = result.values["x_left"], result.values["offset"]

    def bare(voltage):
        return offset + 2 * fr.conductance(voltage, 70, lab.PHOTON, 9, x_left=x_left, t_k=35)

    bias = np.array([-1000, 0, 150, 400, 1000])
    np.testing.assert_allclose(result.bare(bias), bare(bias + 6), 5e-4)
    np.testing.assert_allclose(result.model(bias), lab.measure(bias + 6, bare, 6, 2000), 5e-4)
    assert result.bare("1V") == pytest.approx(bare(1e6), 5e-4)
    assert result.model("1mV") == pytest.approx(result.model(1000))
    mixed = result.model([["0.4 mV", "150uV"]])
    np.testing.assert_allclose(mixed, result.model([[400, 150]]), strict=True)
    assert np.isnan(result.model([math.nan, 1])).tolist() == [True, False]
    for wrong, message in ((("1nA",), "not a unit of energy"), ((1, 3), "trace must be")):
        with pytest.raises(fr.InputError, match=message):
            result.model(*wrong)


def test_a_fano_line_holds_far_beyond_the_data():
    bias, far = np.linspace(-150, 150, 31), np.array([-20_000.0, 900.0])
    clean = lab.fano_trace(35, 9, 1.0, np.append(bias, far))
    trace = fr.Trace(bias, clean[:-2], "uV", "2e2/h")
    fix = {"t_k": "35ueV", "v_shift": "0uV", "offset": 0, "fano_phase": 1.0, "x_left": 0.5}
    result = fr.fit(trace, temperature="9ueV", fix=fix, progress=False)
    np.testing.assert_allclose(result.model(far), clean[-2:], atol=2e-4)
