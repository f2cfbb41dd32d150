"""A fit for each file or cut, and Haldane's formula."""

import csv
import itertools
import json
import os
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import frtrg_numba as fr

from . import lab
from .test_conditions import BIAS, QUIET, tip, with_noise, write

GATE_MAP = files("frtrg_numba.examples") / "synthetic-gate-map.csv"


@pytest.fixture(scope="module")
def valley():
    return fr.fit_each(GATE_MAP, temperature="50mK", workers=2, **QUIET)


def test_a_gate_map_gives_a_row_for_each_cut(valley):
    alone = fr.fit(fr.read_trace(GATE_MAP, where={"Vgate": -512}), temperature="50mK", **QUIET)
    row = valley.set_index("Vgate (mV)").loc[-512]
    assert set(alone.to_dict()) <= set(valley.columns)
    assert (row.t_k_uev, row.t_k_uev_error) == pytest.approx(
        (alone.values["t_k"], alone.errors["t_k"])
    )
    assert (len(valley), any(valley.problem)) == (9, False)
    assert fr.plot(valley).axes[0].get_xlabel() == "Vgate (mV)"


@pytest.mark.parametrize(
    "known", [{"charging_energy": "2meV"}, {"lever_arm": 0.1}, {"coupling": "467ueV"}]
)
def test_haldanes_formula_finds_the_other_two(valley, known):
    found = fr.fit_haldane(valley, **known)
    truth = {
        "centre": -512,
        "t_half_min": 200,
        "coupling": 0.467,
        "charging_energy": 2,
        "lever_arm": 0.1,
    }
    assert found.values == pytest.approx(truth, rel=0.015)
    assert (found.warnings, found.errors[min(known)]) == ((), 0)
    assert found.plot().axes[0].lines[-1].get_ydata().min() == pytest.approx(200, rel=0.015)


def test_haldanes_formula_says_what_it_needs(valley):
    assert "exactly one of coupling, charging_energy and lever_arm" in repr(fr.fit_haldane(valley))
    assert fr.fit_haldane(valley, lever_arm="0.1±0.01").errors["charging_energy"] > 0.1
    upside_down = valley.assign(t_half_mk=1e5 / valley.t_half_mk)
    for table, options, message in (
        (valley, {"lever_arm": 0.1, "coupling": "1meV"}, "exactly one"),
        (valley, {"charging_energy": "1ueV"}, "No Kondo dot"),
        (valley, {"charging_energy": 2}, "needs a unit"),
        (valley[:3], {}, "4 gate voltages"),
        (upside_down, {}, "no minimum"),
        (valley.drop(columns="Vgate (mV)"), {}, "gate="),
        (pd.DataFrame(), {}, "table from fit_each"),
    ):
        with pytest.raises(fr.InputError, match=message):
            fr.fit_haldane(table, **options)


def test_a_bad_file_gets_a_row_that_says_why(cli):
    for name, t_k in (("=a.csv", 20), ("$b_{$.csv", 40)):
        write(name, "V (uV),G (2e2/h)", BIAS, with_noise(tip(BIAS, t_k=t_k, temperature=t_k / 10)))
    Path("empty.csv").write_text("nothing")
    command = "fit", "=a.csv", "empty.csv", "$b_{$.csv", "--each", "--stm"
    heat = [f"--temperature={T}ueV" for T in (2, 0, 4)]
    printed = cli(*command, *heat, "--save-parameters", "table.csv", "-o", "each.png").stdout
    assert "Row 2. No fit: empty.csv" in printed
    rows = [*csv.DictReader(Path("table.csv").read_text("utf-8-sig").splitlines())]
    assert [row["file"] for row in rows] == ["'=a.csv", "empty.csv", "$b_{$.csv"]
    assert [float(row["t_k_uev"]) for row in rows[::2]] == pytest.approx([20, 40], rel=0.03)
    assert (rows[1]["t_k_uev"], "empty.csv" in rows[1]["problem"]) == ("", True)
    assert (
        json.loads(cli(*command, "--json", "-o", "names.png").stdout)["fits"][1]["t_k_uev"] is None
    )
    assert "for each of the 3 files" in cli(*command, *heat[:2], code=1).stderr
    assert "for one fit" in cli(*command, "--save", "fit.json", code=1).stderr
    assert "No fit succeeded" in cli("fit", "empty.csv", "--each", code=1).stderr
    with pytest.raises(fr.InputError, match="Did you mean 'temperature'"):
        fr.fit_each("=a.csv", temperatur="1K")


def test_a_map_is_cut_along_the_gate_and_keeps_its_temperatures_together(tmp_path):
    gate, kelvin, bias = (
        each.ravel() for each in np.meshgrid([1, 2], [0.05, 0.2], BIAS, indexing="ij")
    )
    values = with_noise(tip(bias, t_k=20 * gate, temperature=1000 * lab.MILLIKELVIN * kelvin))
    path = write(tmp_path / "a.csv", "Vg (V),T (K),V (uV),G (2e2/h)", gate, kelvin, bias, values)
    by_gate = fr.fit_each(path, stm=True, workers=1, **QUIET)
    assert by_gate.t_k_uev.tolist() == pytest.approx([20, 40], rel=0.03)
    assert by_gate.points.tolist() == [202, 202]
    by_heat = fr.fit_each(path, where={"Vg": 2}, stm=True, workers=1, **QUIET)
    excess = by_heat.temperature_mk - [50, 200]
    errors = by_heat.temperature_uev_error / lab.MILLIKELVIN
    assert all(excess > -1e-6)
    assert all(excess < 3 * errors)
    assert "200 mK as its lower bound" in " ".join(by_heat.assumed[1])


def test_cooldowns_at_several_gate_voltages(tmp_path):
    gate, kelvin = (
        each.ravel() for each in np.meshgrid([1, 2], np.geomspace(0.02, 4, 30), indexing="ij")
    )
    values = with_noise(fr.conductance(0, temperature=kelvin, t_k=0.3 * gate, scheme="nrg"))
    table = fr.fit_each(
        write(tmp_path / "a.csv", "Vg (V),T (K),G (2e2/h)", gate, kelvin, values), **QUIET
    )
    assert table.t_k_mk.tolist() == pytest.approx([300, 600], rel=0.03)


def test_blocks_are_fitted_apart():
    table = fr.fit_each(Path(__file__).parents[1] / "files" / "lab" / "two_blocks.csv", **QUIET)
    assert (table.block.tolist(), any(table.problem)) == ([1, 2], False)


def test_haldanes_fit_carries_a_shared_uncertainty():
    def lowest(temperature):
        found = fr.fit_haldane(fr.fit_each(GATE_MAP, temperature=temperature, workers=2, **QUIET))
        return found.values["t_half_min"], found.errors["t_half_min"]

    moved = abs(lowest("60mK")[0] - lowest("40mK")[0]) / 2
    assert lowest("50±10mK")[1] == pytest.approx(moved, rel=0.15)


def test_a_valley_that_is_far_off_is_named(valley):
    gate = valley["Vgate (mV)"] + 512
    slope = 200 * np.exp(0.2 * gate + 1e-4 * gate**2)
    with pytest.raises(fr.InputError, match="reach the middle of the valley"):
        fr.fit_haldane(valley.assign(t_half_mk=slope), charging_energy="2meV")


def test_an_iterator_serves_every_fit():
    traces = [
        fr.Trace(BIAS, with_noise(tip(BIAS, t_k=26, temperature=T)), "uV", "2e2/h") for T in (1, 6)
    ]
    heat = (f"{T}ueV" for T in (1, 6))
    table = fr.fit_each(traces, temperature=heat, free=iter(["slope"]), stm=True, **QUIET)
    assert table.t_k_uev.tolist() == pytest.approx([26, 26], rel=0.03)
    assert table.slope_error.notna().all()
    with pytest.raises(fr.InputError, match="for each of the 2 files"):
        fr.fit_each(traces, temperature=itertools.repeat("50mK"))


def test_names_that_are_not_utf_8_are_spelled_out(cli):
    good, bad = map(os.fsdecode, (b"k\xe4lte.csv", b"m\xfcll.csv"))
    write(good, "V (uV),G (2e2/h)", BIAS, with_noise(tip(BIAS, t_k=26)))
    Path(bad).write_text("nothing")
    cli("fit", good, bad, "--each", "--stm", "--save-parameters", "table.csv", "-o", "each.png")
    table = pd.read_csv("table.csv")
    assert table.file.tolist() == [r"k\udce4lte.csv", r"m\udcfcll.csv"]
    assert table.t_k_uev[0] == pytest.approx(26, rel=0.03)
