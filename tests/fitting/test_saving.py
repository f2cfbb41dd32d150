"""A saved fit opens whole, in every later release."""

import csv
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import frtrg_numba as fr

from .samples.fits import fits

SAMPLES = sorted((Path(__file__).parent / "samples").glob("v*.json"))
REWORDED = ("methods", "note")  # which a later release may say better


@pytest.fixture(scope="module")
def rough():
    return next(fits())[1]


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_a_fit_of_every_format_version_opens(path, tmp_path):
    fit, then = fr.load_fit(path), json.loads(path.with_suffix(".report").read_text())
    now = json.loads(json.dumps(fit.to_dict()))
    assert {k: now[k] for k in then if k not in REWORDED} == {
        k: then[k] for k in then if k not in REWORDED
    }
    squares = [(sweep.y - fit._curves.seen(sweep, sweep.x)) ** 2 for sweep in fit._data.sweeps]
    assert np.sqrt(np.concatenate(squares).mean()) == pytest.approx(fit.rms, rel=0.02)
    assert fit.plot().axes
    fit.save(tmp_path / "again.json")
    for kept in (fr.load_fit(tmp_path / "again.json"), pickle.loads(pickle.dumps(fit))):
        assert kept.model(5) == fit.model(5)


@pytest.mark.parametrize("way", ["file", "pickle"])
def test_a_kept_fit_is_the_same(rough, way, tmp_path):
    rough.save(tmp_path / "fit.json")
    kept = (
        fr.load_fit(tmp_path / "fit.json") if way == "file" else pickle.loads(pickle.dumps(rough))
    )
    assert (kept.to_dict(), repr(kept), kept.warnings) == (
        rough.to_dict(),
        repr(rough),
        rough.warnings,
    )
    assert kept.model([0, 900], sweep=1) == pytest.approx(rough.model([0, 900], sweep=1), rel=1e-6)
    again = fr.fit(kept.traces, temperature="58mK", per_trace=["offset"], progress=False)
    assert "offset_2" in again.values


def test_the_json_and_the_csv_hold_every_condition(rough, tmp_path):
    report = rough.to_dict()
    keys = "temperature_mk", "lock_in_rms_uv", "series_resistance_ohm"
    assert [report[key] for key in keys] == pytest.approx([58, 1, 100])
    assert report["window_uv"] == [None, 190]
    assert report["stated_uncertainties"] == {"temperature_uev": pytest.approx(5 * 0.08617, 1e-3)}
    rough.save_parameters(tmp_path / "a.csv")
    rows = {
        r["name"]: r
        for r in csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    }
    assert [
        rows[name]["rounded"] for name in ("lock_in_rms", "series_resistance", "window_high")
    ] == ["1", "0.1", "190"]
    assert rows["t_k"]["rounded"] == rough.table().loc["t_k", "value"]
    assert all(
        words in rough.methods() for words in ("up to 190 µV", "58.0 ± 5.0 mK", *rough.warnings)
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:500], "cut off"),
        (lambda text: "[1]", "no saved fit"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 99'), "Upgrade"),
        (lambda text: text.replace('"errors": {"t_k"', '"errors": {"tk"'), "damaged"),
        (lambda text: text.replace('"place": {}', '"place": null'), "damaged"),
        (lambda text: text.replace('"sweeps"', '"other"'), "damaged"),
        (lambda text: text.replace('"name": "scale"', '"name": "size"'), "damaged"),
    ],
)
def test_a_bad_file_is_named(tmp_path, change, message):
    (path := tmp_path / "fit.json").write_text(change(SAMPLES[0].read_text()))
    with pytest.raises(fr.InputError, match=message):
        fr.load_fit(path)
    with pytest.raises(fr.InputError, match="Cannot read"):
        fr.load_fit(tmp_path / "missing.json")


def test_a_trace_is_short_and_draws_itself(rough):
    (trace,) = rough.traces
    assert len(repr(trace)) < 120
    assert "50 points, bias from -200 to 200 µV" in repr(trace)
    assert trace.plot().axes[0].lines[0].get_xdata()[[0, 24, 25, -1]].tolist() == [
        -200,
        200,
        200,
        -200,
    ]
