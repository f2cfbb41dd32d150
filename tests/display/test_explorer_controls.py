"""Zooming, typing and stepping on the explorer's page, and what it says of itself."""

import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import frtrg_numba as fr

from ..browser import needs_a_browser

pytestmark = needs_a_browser
TRACE = Path(__file__).parents[2] / "data" / "synthetic-trace.csv"
# For each plot's axes: how far its tick labels stay from its title.
GAPS = """() => [...document.querySelectorAll(".js-plotly-plot")].flatMap((plot) =>
  ["x", "y", "y2", "y3"].flatMap((axis) => {
    const title = plot.querySelector(`.${axis}title`)?.getBoundingClientRect();
    const ticks = [...plot.querySelectorAll(`.${axis}tick text`)];
    const boxes = title ? ticks.map((tick) => tick.getBoundingClientRect()) : [];
    return boxes.map((box) => (axis === "x" ? title.top - box.bottom : box.left - title.right));
  }))"""


@pytest.fixture(scope="module")
def in_a_field():
    axes = {"v_avg": (np.linspace(-200, 200, 9), "uV"), "field": ([0, 3, 6], "T")}
    lab = {"g_factor": 0.44, "t_k": "300mK", "temperature": "60mK"}
    return fr.sweep(fr.Harmonic, **axes, **lab, progress=False)


def place(explorer):
    return explorer.number("v_avg"), explorer.number("v_osc")


@pytest.mark.parametrize(("plot", "heights"), [("map", (6.8, 1.2, 2)), ("cut-x", [None] * 3)])
def test_zooming_out_keeps_the_point(show, volume, plot, heights):
    explorer = show(volume)
    explorer.click("map", 1, 4)
    whole = explorer.ranges(plot)
    explorer.drag(plot, (0.6, heights[0]), (4, heights[1]))
    assert explorer.ranges(plot)[:2] == approx([0.6, 4], abs=0.1)
    explorer.double_click(plot, 3, heights[2])
    assert place(explorer) == (1, 4)
    assert explorer.ranges(plot) == approx(whole)


@pytest.mark.parametrize("choice", [{"x": "field"}, {"units": "theory"}], ids=str)
def test_zooming_out_shows_the_present_map(show, in_a_field, choice):
    explorer = show(in_a_field)
    explorer.drag("map", (-100, 5), (100, 2))
    explorer.choose(**choice)
    left, right, low, high = whole = explorer.ranges("map")
    cells = explorer.drawn("map")[0]
    assert left < min(cells["x"]) < max(cells["x"]) < right < 2 * max(cells["x"])
    assert low < min(cells["y"]) < max(cells["y"]) < high < 2 * max(cells["y"])
    for has_button in (False, True):
        explorer.drag("map", (0, high / 2), (right / 2, 0))
        assert explorer.ranges("map") != approx(whole)
        if has_button:
            explorer.view.click("[data-title='Zoom out']")
            explorer.wait()
        else:
            explorer.double_click("map", right / 4, high / 4)
        assert explorer.ranges("map") == approx(whole)


def test_a_zoomed_cut_keeps_its_curve(show, volume):
    explorer = show(volume)
    explorer.click("map", 0, 0)
    top = explorer.drawn("cut-x")["point"]["y"][0]
    explorer.drag("cut-x", (-1, top), (2, 0.8 * top))
    explorer.click("map", 0, 6)
    left, right, low, high = explorer.ranges("cut-x")
    assert (left, right) == approx((-1, 2), abs=0.1)
    assert all(low < y < high for y in explorer.drawn("cut-x")["cut"]["y"])


def test_the_page_states_the_limits_that_apply(show, in_a_field, volume):
    flow = show(fr.sweep(fr.Harmonic, v_avg=[0, 1], field=1, scheme="nlo", progress=False))
    assert "in a magnetic field, its conductance is up to 34% too high" in flow.text("caveat")
    explorer = show(in_a_field)
    assert "exact for one very weak lead" in explorer.text("caveat")
    assert explorer.text("limits").count("not peer reviewed") == 3
    assert "Under a drive" not in explorer.text("limits")
    assert explorer.readout()["error"].endswith("relative, numerical")
    explorer.point_at("map", 50, 3)
    assert "(relative, numerical)" in explorer.text("hover")
    explorer.choose(variable="gamma")
    explorer.point_at("map", -50, 3)
    assert "gamma = " in explorer.text("hover")
    assert "error" not in explorer.text("hover") + explorer.text("readout")
    driven = show(volume).text("limits")
    assert "Under a drive" in driven
    assert "peer reviewed" not in driven


def test_a_point_is_typed_and_stepped(show, volume):
    explorer = show(volume)
    for name, text in (("v_avg", "2,8"), ("v_osc", "2"), ("omega", "8")):
        explorer.type(f"at-{name}", text)
    assert (*place(explorer), explorer.number("omega")) == (3, 2, 8)
    assert explorer.view.input_value("#at-v_avg") == "3"
    assert explorer.drawn("map")[0]["z"] == approx(volume.g_avg.sel(omega=8).values.T, rel=1e-6)
    assert explorer.view.get_attribute("#slider-omega", "aria-valuetext") == "8 T_K"
    for text, words in (("60", "must be from -2 to 6"), ("3uV", "plain number"), ("", "empty")):
        explorer.type("at-v_avg", text)
        assert words in explorer.text("coordinate-complaint")
        assert place(explorer) == (3, 2)
    explorer.press("ArrowDown")
    assert place(explorer) == (1, 2)
    assert not explorer.text("coordinate-complaint")
    explorer.click("map", 1, 4)
    explorer.press("ArrowRight", "ArrowUp", "ArrowUp")
    assert place(explorer) == (3, 6)
    explorer.click("cut-y", 2)
    explorer.press("ArrowLeft")
    assert place(explorer) == (3, 0)


def test_a_mistyped_number_keeps_the_trace(show, volume):
    explorer = show(fr.convert(volume, t_k="26ueV"), trace=fr.read_trace(TRACE))
    unscaled = np.array(explorer.drawn("cut-x")["measured"]["y"])

    def scale():
        return unscaled[0] / explorer.drawn("cut-x")["measured"]["y"][0]

    explorer.type("trace-scale", "0,4")
    assert scale() == approx(0.4)
    for text, words in (
        ("", "empty"),
        ("0", "cannot be 0"),
        ("O.5", "plain"),
        ("1,250", "unclear"),
    ):
        explorer.enter("trace-scale", text)
        assert words in explorer.text("trace-complaint")
        assert scale() == approx(0.4)
    explorer.press("ArrowUp")
    assert (scale(), explorer.view.input_value("#trace-scale")) == (approx(0.41), "0.41")
    assert not explorer.text("trace-complaint")


def test_the_example_trace_lies_on_the_example_map(show, cli, tmp_path):
    cli("examples")
    cli("sweep", "examples/trace-map.toml")
    cli("explore", "trace-map.zarr", "--trace", "examples/synthetic-trace.csv")
    explorer = show(tmp_path / "trace-map.html", {"width": 1440, "height": 900})
    typed = {"at-v_osc": 85, "trace-scale": 1, "trace-offset": 0.05, "trace-shift": 6}
    for control, value in typed.items():
        explorer.type(control, str(value))
    cut, measured = map(explorer.drawn("cut-x").get, ("cut", "measured"))
    assert measured["y"] == approx(np.interp(measured["x"], cut["x"], cut["y"]), rel=0.06)
    box = explorer.view.locator("#readout").bounding_box()
    assert box["y"] + box["height"] <= 900


def test_a_sweep_without_a_drive(show, in_a_field, volume):
    explorer = show(in_a_field)
    assert explorer.text("title") == explorer.page.title() == "Kondo dot"
    assert not explorer.view.is_visible("#period")
    explorer.choose(variable="i_osc", colour="log")
    assert "i_osc is zero everywhere, so it has no logarithm" in explorer.text("legend")
    assert not np.any(explorer.drawn("map")[0]["z"])
    assert show(volume).text("title") == "Driven Kondo dot"


def test_no_number_wraps_and_no_label_touches_a_title(show, volume):
    explorer = show(fr.convert(volume, "V", "A", "S", t_k="26ueV"))
    for units in ("lab", "theory"):
        for variable in ("g_avg", "i_avg", "error"):
            explorer.choose(units=units, variable=variable)
            assert min(explorer.view.evaluate(GAPS)) >= 2, (units, variable)
    explorer.point_at("map", 3, 2)
    numbers = explorer.view.locator("#hover span, #fixed span, dd span")
    assert any(re.search(r"\de-\d", text) for text in numbers.all_inner_texts())
    for width in (1366, 1150, 375):
        explorer.page.set_viewport_size({"width": width, "height": 768})
        assert numbers.evaluate_all("all => all.every(each => each.getClientRects().length < 2)")
