"""The explorer's page in a real browser, against the store."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import frtrg_numba as fr
from frtrg_numba.display.explorer import api

from ..browser import PHONE, needs_a_browser

pytestmark = needs_a_browser
HOSTILE = '</script><img src=x onerror="alert(1)"> <b>$x$</b> {{sweep}} \\1 & <!--'
TRACE = Path(__file__).parents[2] / "data" / "synthetic-trace.csv"


def assert_curves(explorer, point, drive, **factors):
    for name in ("voltage", "current", "conductance"):
        curve = explorer.drawn("curves")[name]
        t = np.array(curve["x"]) / factors.get("t", 1)
        assert np.ptp(t) == approx(math.tau / drive.omega)
        exact = drive.voltage(t) if name == "voltage" else fr.micromotion(point, t=t)[name].values
        values = exact * factors.get(name, 1)
        assert curve["y"] == approx(values, abs=5e-4 * abs(values).max()), name


def test_a_click_and_a_slider_show_the_numbers_of_the_store(show, store, volume):
    explorer = show(fr.open_sweep(store))
    for step, omega in ((1, 5), (2, 8)):
        explorer.enter("slider-omega", step)
        explorer.click("map", 3, 6)
        plane = volume.sel(omega=omega)
        point = plane.sel(v_avg=3, v_osc=6)
        for name in ("v_avg", "v_osc", "omega", "g_avg", "g_osc", "i_avg", "i_osc", "gamma"):
            assert explorer.number(name) == approx(float(point[name]), rel=1e-5)
        assert explorer.number("error") == approx(float(point.error), rel=0.05)
        assert explorer.readout()["state"] == "solved"
        assert explorer.drawn("map")[0]["z"] == approx(plane.g_avg.values.T, rel=1e-6)
        assert explorer.drawn("cut-x")["cut"]["y"] == approx(plane.g_avg.sel(v_osc=6).values)
        assert explorer.drawn("cut-y")["cut"]["y"] == approx(plane.g_avg.sel(v_avg=3).values)
        assert_curves(explorer, point, fr.Harmonic(3, 6, omega))
    explorer.point_at("map", -2, 2)
    other = plane.sel(v_avg=-2, v_osc=2)
    assert f"g_avg = {other.g_avg:.6g} 2e²/h, error = " in explorer.text("hover")
    assert explorer.text("hover").endswith("solved")
    explorer.click("cut-x", 1)
    assert (explorer.number("v_avg"), explorer.number("v_osc")) == (1, 6)
    explorer.enter("slider-omega", 0)
    assert "time in periods" in explorer.text("curves")


def test_the_choice_of_axes_variable_and_colour(show, volume):
    explorer = show(volume)
    explorer.choose(y="omega", x="omega", variable="i_avg", colour="log")
    explorer.enter("slider-v_osc", 1)
    layer, expected = explorer.drawn("map")[0], volume.i_avg.sel(v_osc=2)
    assert (layer["x"], layer["y"]) == ([0, 5, 8], [-2, 0, 1, 3, 6])
    floored = np.maximum(abs(expected.values), 10 ** layer["zmin"])
    assert 10 ** np.array(layer["z"]) == approx(floored, rel=1e-6)
    assert 10 ** layer["zmin"] < 0.1


def test_zooming_keeps_the_clicks_right(show, volume):
    explorer = show(volume)
    explorer.drag("map", (0.6, 6.8), (4, 3.2))
    explorer.enter("slider-omega", 2)
    assert explorer.view.evaluate("map.layout.xaxis.range") == approx([0.6, 4], abs=0.05)
    x, y = explorer.point_at("map", 3, 4)
    explorer.click("map", 3, 4)
    assert (explorer.number("v_avg"), explorer.number("v_osc")) == (3, 4)
    hairs = [explorer.view.locator(f"#hair-{name}").bounding_box() for name in "yx"]
    assert (hairs[0]["x"], hairs[1]["y"]) == approx((x, y), abs=2)


def test_lab_units_a_trace_and_a_saved_cut(show, cli, store, volume, tmp_path):
    options = ["--t-k", "300mK", "--select", "omega=31GHz", "--trace", TRACE, "--v-factor", 2]
    cli("explore", store, *options)
    explorer, plane = show(tmp_path / "volume.html"), volume.sel(omega=5)
    lab = fr.convert(plane, "uV", "nA", t_k="300mK").sel(
        v_osc=plane.v_osc[2] * 25.852, method="nearest"
    )
    microvolts = float(lab.v_osc / 4)
    explorer.click("map", 3 * microvolts, 4 * microvolts)
    assert explorer.readout()["i_avg"] == f"{lab.i_avg[3]:.6g} nA"
    point = plane.sel(v_avg=3, v_osc=4)
    factors = {"voltage": microvolts, "current": float(lab.i_avg[3] / point.i_avg)}
    assert_curves(explorer, point, fr.Harmonic(3, 4, 5), t=658.2119569 / microvolts, **factors)

    rows = explorer.saved("save-x")
    for heading, name in (("v_avg [µV]", "v_avg"), ("i_avg [nA]", "i_avg"), ("error", "error")):
        assert [float(row[heading]) for row in rows] == approx(lab[name].values, rel=1e-6)
    assert {(row["converged"], row["solved"]) for row in rows} == {("True", "True")}

    voltage, conductance = fr.read_trace(TRACE, v_factor=2)._in_units("2e²/h")
    quantum = conductance[0] / fr.read_trace(TRACE).conductance[0]
    for name, value in (("scale", 0.5), ("offset", 0.1), ("shift", -7)):
        explorer.enter(f"trace-{name}", value)
    for units, size in (("lab", 1), ("theory", microvolts)):
        explorer.choose(units=units)
        measured = explorer.drawn("cut-x")["measured"]
        assert measured["x"] == approx((voltage + 7) / size)
        assert measured["y"] == approx((conductance - 0.1 * quantum) / 0.5)
    explorer.choose(variable="gamma")
    assert "measured" not in explorer.drawn("cut-x")
    assert "choose g_avg" in explorer.text("trace-hint")


def test_users_text_stays_text(show, volume):
    trace = fr.Trace([-9, 9], [1, 2], "uV", "a.u.", name=HOSTILE.replace("/", ""))
    marked = fr.convert(volume, t_k="1K").assign_attrs(title=HOSTILE)
    marked["reason"] = marked.reason.copy(data=np.full(marked.reason.shape, HOSTILE))
    explorer = show(marked, trace=trace)
    assert explorer.text("title") == explorer.page.title() == explorer.text("remark") == HOSTILE
    assert explorer.text("trace-name") == trace.name
    assert not explorer.view.locator("img, b").count()


def test_one_axis_of_pulses_on_a_phone(show):
    phases = np.geomspace(0.1, 2, 5)
    line = fr.sweep(fr.UpDownPulses, phase=phases, fwhm=0.4, omega=3, baseline=1, progress=False)
    explorer = show(line, PHONE)
    assert not explorer.view.is_visible("#map")
    explorer.click("cut-x", phases[3])
    assert explorer.number("g_avg") == approx(float(line.g_avg[3]), rel=1e-5)
    assert_curves(explorer, line.isel(phase=3), fr.UpDownPulses(phases[3], 0.4, 3, baseline=1))
    assert explorer.view.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_a_list_of_points(show):
    points = {"v_avg": [4, 1, 2, 0], "v_osc": [1, 1, 3, 1]}
    listed = fr.sweep(fr.Harmonic, points=points, omega=4, progress=False)
    explorer = show(listed)
    explorer.click("map", 1, 1)
    assert explorer.number("g_avg") == approx(float(listed.g_avg[1]), rel=1e-5)
    cut = explorer.drawn("cut-x")["cut"]
    assert (cut["x"], cut["y"]) == ([0, 1, 4], approx(listed.g_avg.values[[3, 1, 0]]))


def test_unfinished_failed_rough_and_interpolated_points_are_marked(show, volume):
    plane = volume.sel(omega=5).copy(deep=True)
    states = {-2: (0, "not computed yet"), 0: (2, "failed"), 1: (3, "interpolated")}
    for v_avg, (status, _) in states.items():
        plane.status.loc[v_avg, 2] = status
    plane.g_avg.loc[[-2, 0], 2] = np.nan
    plane.converged.loc[3, 2] = False
    explorer = show(plane)
    for phrase in ("1 of 20 points are not computed yet", "1 of 20 points failed", "provisional"):
        assert phrase in explorer.text("notes")
    for v_avg, (_, text) in (states | {3: (1, "solved, MISSED its tolerance")}).items():
        explorer.click("map", v_avg, 2)
        assert explorer.readout()["state"] == text
        assert ("g_avg" in explorer.readout()) == (v_avg > 0)
    assert explorer.drawn("cut-x")["missed"]["x"] == [3]
    assert np.argwhere(np.array(explorer.drawn("map")[1]["z"]) == 1).tolist() == [[1, 3]]
    assert [row["solved"] for row in explorer.saved("save-x")] == ["False"] * 3 + ["True"] * 2
    plane.status[:], plane.g_avg[:] = 0, np.nan
    assert show(plane).readout()["state"] == "not computed yet"


def test_a_thinned_sweep_in_many_blocks(show, store, volume, monkeypatch):
    monkeypatch.setattr(api, "MOST_POINTS", 40)
    monkeypatch.setattr("frtrg_numba.display.explorer.points._MODES_AT_ONCE", 100)
    monkeypatch.setattr("frtrg_numba.display.explorer.points._BLOCK", 3)
    explorer = show(fr.open_sweep(store))
    assert "Thinned to one v_avg in 2: a page holds at most 40 points" in explorer.text("notes")
    explorer.click("map", 6, 4)
    kept = volume.g_avg.sel(omega=5, v_avg=[-2, 1, 6])
    assert explorer.drawn("map")[0]["z"] == approx(kept.values.T)
    assert_curves(explorer, volume.sel(v_avg=6, v_osc=4, omega=5), fr.Harmonic(6, 4, 5))


def test_it_works_inline(show, volume, tmp_path):
    notebook = tmp_path / "notebook.html"
    inline = fr.explore(volume.assign_attrs(title=HOSTILE))._repr_html_()
    notebook.write_text(f'<!doctype html><meta charset="utf-8">{inline}', encoding="utf-8")
    explorer = show(notebook)
    assert explorer.text("title") == HOSTILE
    assert len(explorer.saved("save-y")) == 4


@pytest.mark.parametrize("height", [768, 650], ids=["the screen", "less a browser's bars"])
@pytest.mark.parametrize("selection", [{}, {"v_osc": 2, "omega": 5}], ids=["a map", "one axis"])
def test_all_plots_fit_on_a_laptop(show, volume, height, selection):
    in_lab = fr.convert(volume.sel(selection), t_k="26ueV")
    explorer = show(in_lab, {"width": 1366, "height": height}, trace=fr.read_trace(TRACE))
    plots = [plot.bounding_box() for plot in explorer.view.locator(".js-plotly-plot:visible").all()]
    assert len(plots) == (2 if selection else 4)
    assert all(box["x"] + box["width"] <= 1366 for box in plots)
    assert all(box["y"] + box["height"] <= height for box in plots)


@pytest.mark.parametrize(
    ("options", "stated"),
    [
        ({}, "field = 0 T_K; T_K is the bias at which G = e²/h, scheme nlo, tol 0.0001"),
        ({"unit": "rg", "scheme": "lo"}, "T_K = 10.14 T_K', scheme lo"),
        ({"unit": "rg", "t_k": "300mK"}, "T_K = 3.307 T_K' = 25.85 µeV (300 mK)"),
        (
            {"t_k": "26ueV", "temperature": "50mK", "field": "1.5T", "g_factor": 0.44},
            "temperature = 50 mK, field = 1.5 T, v_osc = 0 µV, omega = 0 GHz, x_left = 0.5; "
            "T_K = 26 µeV (301.7 mK), g factor 0.44",
        ),
    ],
)
def test_the_page_states_t_k_and_the_conditions(show, options, stated):
    bias = [0, "1uV"] if "field" in options else [0, 1]
    sweep = fr.sweep(fr.Harmonic, v_avg=bias, **options, progress=False)
    assert stated in show(sweep).text("fixed")


def test_a_symbol_follows_its_unit(show):
    axes = {"omega": ["9GHz", "12GHz"], "field": ["0T", "1T"], "g_factor": 2, "t_k": "1K"}
    explorer = show(fr.sweep(fr.Harmonic, **axes, progress=False))
    titles = explorer.view.locator("#map .xtitle, #map .ytitle")
    assert titles.all_text_contents() == ["Ω/2π (GHz)", "B (T)"]
    explorer.choose(units="theory")
    assert [text.split()[0] for text in titles.all_text_contents()] == ["Ω", "h"]
