import dataclasses
import re
from html import unescape
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import frtrg_numba as fr

ROOT = Path(__file__).parents[2]
MARKUP = "<script>alert(1)</script> & $x$"


def cells(table):
    assert "<script" not in table
    return [unescape(text) for text in re.findall(r"<t[hd] [^>]*>(.*?)</t[hd]>", table)]


def test_a_result_is_a_table():
    result = dataclasses.replace(fr.solve(fr.Harmonic(3, 12, 5), n_max=2), notes=(MARKUP,))
    found = cells(result._repr_html_())
    rows = dict(zip(found[::2], found[1::2], strict=True))
    assert rows["g_avg"] == f"{result.g_avg:.7g} 2e²/h"
    assert "NOT CONVERGED" in rows["error"]
    assert rows["note"] == MARKUP


def test_a_fit_is_a_table():
    fit = fr.fit(ROOT / "data" / "synthetic-trace.csv", progress=False)
    found = cells(dataclasses.replace(fit, warnings=(MARKUP,))._repr_html_())
    row = found[found.index("t_k") :][:3]
    assert row == ["t_k", f"{fit.values['t_k']:.4g}", f"± {fit.errors['t_k']:.2g}"]
    assert {MARKUP, "t_half", "correlation"} <= set(found)


@pytest.mark.slow
def test_the_tour_runs(tmp_path):
    (tmp_path / "data").symlink_to(ROOT / "data")
    (folder := tmp_path / "workflows").mkdir()
    notebook = nbformat.read(ROOT / "workflows" / "tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": folder}}).execute()
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])]
    pages = [each["text/html"] for each in shown if "text/html" in each]
    assert [page.split()[0] for page in pages] == ["<table", "<iframe", "<table"]
    assert sum("image/png" in each for each in shown) == 3


def test_each_figure_shows_once(tmp_path):
    path = ROOT / "data" / "synthetic-trace.csv"
    start = f"import frtrg_numba as fr; trace = fr.read_trace({str(path)!r})"
    draws = "trace.plot()", "figure = trace.plot()", "fr.fit(trace, progress=False).plot()"
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, (start, *draws))])
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [sum("image/png" in out.get("data", {}) for out in c.outputs) for c in notebook.cells]
    assert shown == [0, 1, 1, 1]
