"""What `explore` takes and refuses. These need no browser."""

import sys
from pathlib import Path

import pytest

import frtrg_numba as fr
from frtrg_numba.display.explorer import api
from frtrg_numba.display.explorer.points import strides

DATA = Path(__file__).parents[2] / "data"
TRACE = fr.Trace([-9, 9], [1, 2], "uV", "uS")


@pytest.mark.parametrize("version", [1, 2])
def test_a_store_of_any_version(cli, version):
    assert "Wrote" in cli("explore", DATA / f"store-v{version}.zarr").stderr
    assert Path(f"store-v{version}.html").read_text(encoding="utf-8").endswith("</html>\n")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda grid: fr.explore(grid.g_avg), "Give the dataset"),
        (lambda grid: fr.explore(grid[["g_avg"]]), "Select points, not variables"),
        (lambda grid: fr.explore(grid.sel(harmonic=1)), "Do not select a harmonic"),
        (lambda grid: fr.explore(grid.isel(v_avg=0, v_osc=0, omega=[0])), "two points"),
        (lambda grid: fr.explore(grid, "map.png"), r"ends in \.html"),
        (lambda grid: fr.explore(grid, trace=TRACE), "--t-k"),
        (lambda grid: fr.explore(grid, trace="trace.csv"), "read_trace"),
        (lambda grid: fr.explore(grid.sel(v_avg=0), trace=TRACE), "v_avg must be an axis"),
    ],
)
def test_bad_input_is_named(grid, call, message):
    with pytest.raises(fr.InputError, match=message):
        call(grid)


def test_reading_options_need_a_trace(cli):
    refused = cli("explore", DATA / "store-v2.zarr", "--v-unit", "mV", code=1)
    assert "Give --trace too" in refused.stderr


def test_a_missing_plotly_is_named(grid, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    with pytest.raises(fr.InputError, match=r"python.* -m pip install plotly$"):
        fr.explore(grid)


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [((401, 401), (1, 1)), ((3162, 3162), (7, 6)), ((10**7,), (2000,)), ((3, 401, 401), (1, 2, 1))],
)
def test_the_longest_axes_are_thinned(sizes, expected):
    assert tuple(strides(dict(enumerate(sizes)), api.MOST_POINTS).values()) == expected


def test_a_page_keeps_its_size(grid, monkeypatch):
    whole = fr.explore(grid)
    assert not whole.notes
    monkeypatch.setattr(api, "MOST_BYTES", len(whole.html.encode()) - 100)
    thinned = fr.explore(grid)
    assert "Thinned" in repr(thinned)
    assert len(thinned.html.encode()) <= api.MOST_BYTES
