"""Matrices, the account of lines, a stated field, a resting bias, and workbooks with commas."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import frtrg_numba as fr

from .samples import GATES, V, assert_is, g, text, trace_text
from .test_lab_files import EXPECTED, LAB

UNITS = {"v_unit": "mV", "g_unit": "uS"}


def matrix(corner, label="{}", separator=","):
    rows = [(v, *g(v, np.array(GATES))) for v in V]
    return text(",".join([corner, *map(label.format, GATES)]), rows).replace(",", separator)


@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize("corner", ["4", "0", "NaN", "x", "Vsd (mV)", "Vsd\\B"])
def test_a_matrix_is_a_map(saved, corner, separator):
    path = saved(matrix(corner, separator=separator))
    with pytest.raises(fr.InputError, match=r"is a map.*--where"):
        fr.read_trace(path, **UNITS)
    assert_is(fr.read_trace(path, v_column=1, where={"B": 0.21}, **UNITS), 0.2)
    assert_is(trace := fr.read_trace(path, v_column=1, g_column=3, **UNITS), 0.2)
    assert trace.missing == 0


@pytest.mark.parametrize(
    ("corner", "label"), [("Vsd\\B (T)", "{}"), ("Vsd", "B={}T"), ("V", "{} T")]
)
def test_a_matrix_can_name_its_second_axis(saved, corner, label):
    trace = fr.read_trace(saved(matrix(corner, label)), where={2: 0.3}, **UNITS)
    assert_is(trace, 0.3)
    assert trace.field_t == 0.3


@pytest.mark.parametrize("corner", ["4", "Vsd (mV)"])
def test_a_matrix_may_end_its_lines_with_a_separator(saved, corner):
    path = saved(matrix(corner).replace("\n", ",\n"))
    assert_is(fr.read_trace(path, v_column=1, where={"B": 0.21}, **UNITS), 0.2)


def test_a_matrix_with_the_bias_in_its_first_row_or_in_an_object(saved):
    table = pd.DataFrame(g(V, np.c_[GATES]), pd.Index(GATES, name="Vg (V)"), V)
    for source in (table, saved(table.to_csv())):
        assert_is(fr.read_trace(source, where={"Vg": 0.4}, **UNITS), 0.4)
    cuts = fr.read_map(saved(matrix("Vsd (mV)\\T (K)")), g_unit="uS")
    assert [cut._place["T (K)"] for cut in cuts] == GATES


def test_a_first_point_is_not_mistaken_for_an_axis(saved):
    rows = [(v, g(v), 2 * g(v)) for v in (0, *V)]  # an idle point comes before the sweep
    assert len(fr.read_trace(saved(text("", rows)), v_column=1, g_column=2, **UNITS).voltage) == 22
    with pytest.raises(fr.InputError, match="line 1: 'oops'"):
        fr.read_trace(saved(text("oops,13,26", rows[2:])), v_column=1, g_column=2, **UNITS)


@pytest.mark.parametrize("row", [0, 7, 20])
@pytest.mark.parametrize("separator", [",", " "])
def test_a_row_with_a_stray_word_is_never_skipped(saved, row, separator):
    rows = [[v, g(v), "dotA", "12:00:01"] for v in V]
    rows[row][0] = f"about {V[row]}"
    with pytest.raises(fr.InputError, match=f"line {row + 2}"):
        fr.read_trace(saved(text("Vsd(mV),G(uS),Sample,Time", rows).replace(",", separator)))


def test_a_stray_quote_swallows_no_row(saved):
    remarks = ['"5 inch', "ok", 'wafer"', '"two\nlines"', *["ok"] * 17]
    assert_is(
        fr.read_trace(saved(text("Vsd (mV),G (uS),Remark", zip(V, g(V), remarks, strict=True))))
    )


def test_inspect_accounts_for_every_line(saved, cli):
    content = "Cooldown 2\n# a remark\n# " + trace_text(v=V[:9]) + "# paused\n0.05,NaN\n"
    path = saved(content + trace_text("", v=V[9:]).lstrip() + "\nEnd of data\n")
    lines = json.loads(cli("inspect", path, "--json").stdout)["lines"]
    assert [tuple(each.values()) for each in lines.pop("stretches")] == [
        *[("header", 1, 1), ("comment", 2, 2), ("header", 3, 3), ("data", 4, 12)],
        *[("comment", 13, 13), ("dropped", 14, 14), ("data", 15, 26), ("comment", 27, 28)],
    ]
    assert lines == {"total": 28, "header": 2, "data": 21, "comment": 4, "dropped": 1}
    assert "  data       21 (line 4 to 12, 15 to 26)" in cli("inspect", path).stdout


@pytest.mark.parametrize(
    "name", sorted({case["file"] for case in EXPECTED} - {"more/word_in_first_row.csv"})
)
def test_the_account_of_each_sample_adds_up(cli, name):
    report = json.loads(cli("inspect", LAB / name, "--json").stdout)
    if lines := report["lines"]:
        assert (
            sum(lines[kind] for kind in ("header", "data", "comment", "dropped")) == lines["total"]
        )
        assert lines["data"] >= 30
    else:
        assert report["format"] not in ("text", "Excel", "Createc", "Nanonis")


@pytest.mark.parametrize(
    ("header", "tesla", "is_unclear"),
    [
        ("# B = 0.2 T", 0.2, False),
        ("# T = 20 mK, B=-200mT, V_ac = 5 uVrms", -0.2, False),
        ("Magnetic field (T)\t0,2", 0.2, False),
        ("# Applied field: 2 kOe", 0.2, False),
        ("# measured in a field 0.2 tesla", 0.2, False),
        ("# Bx = 0.3 T; By = 0 T; Bz = 0.4 T", 0.5, False),
        ("# B = 0 T\n# max field = 9 T", 0, False),
        ("# B=0 T=20mK", 0, False),
        ("# Sample B: 2\n# Field rate = 0.1 T/min\n# T = 2 K", None, False),
        ("# B = 0.2", None, True),
        ("# B = 0 to 2 T", None, True),
        ("# B = 0.2 T\n# Field: 1 T", None, True),
    ],
)
def test_a_field_in_a_header(saved, header, tesla, is_unclear):
    trace = fr.read_trace(saved(f"{header}\n{trace_text()}"))
    assert (trace.field_t, bool(trace._unclear_field)) == (tesla, is_unclear)


def test_a_field_in_a_column_a_name_or_a_block(saved):
    def beside(name, values, **options):
        rows = [(b, v, g(v)) for b, v in zip(values, np.resize(V, len(values)), strict=True)]
        return fr.read_trace(saved(text(f"# B = 9 T\n{name},Vsd (mV),G (uS)", rows)), **options)

    assert beside("Field (Oe)", 2000 + np.sin(np.arange(21))).field_t == pytest.approx(0.2, 1e-3)
    assert beside("B_mT", [200] * 21).field_t == 0.2
    assert beside("B (T)", np.repeat([0, 0.5], 21), where={"B": 0.4}).field_t == 0.5
    assert beside("B", [0.2] * 21)._unclear_field
    assert fr.read_trace(saved(trace_text("Vsd (mV),G at 0.2 T (uS)"))).field_t == 0.2
    path = saved(f"# B = 0 T\n{trace_text()}# B = 1 T\n{trace_text('').lstrip()}")
    assert [fr.read_trace(path, where={"block": n}).field_t for n in (1, 2)] == [0, 1]


@pytest.mark.parametrize("header", ["B = 0.2 T", "B = 0.2"])
def test_a_fit_does_not_pass_over_a_stated_field(saved, header):
    with pytest.raises(fr.InputError, match=r"magnetic field.*0\.2"):
        fr.fit(saved(f"# {header}\n{trace_text()}"), progress=False)
    without = fr.fit(saved(f"# B = 0 T\n{trace_text()}"), progress=False)
    assert "splitting" not in without.values
    assert "no magnetic field" in without.to_dict()["note"]


@pytest.mark.parametrize("settling", [0, 5])
def test_a_rest_is_noted_and_dropped_if_the_signal_settles(saved, cli, settling):
    v = np.append([-1] * 9, np.linspace(-1, 1, 101))
    signal = g(v) - settling * np.exp(-np.arange(len(v))) + 0.01 * np.sin(np.arange(len(v)) ** 2)
    trace = fr.read_trace(path := saved(text("Vsd (mV),G (uS)", zip(v, signal, strict=True))))
    assert "rests for 10 points from line 2" in trace.notes[0]
    assert trace.conductance == pytest.approx(g(v[9 * bool(settling) :]), abs=0.02)
    assert json.loads(cli("inspect", path, "--json").stdout)["lines"]["dropped"] == 9 * bool(
        settling
    )


def workbook(as_text):
    """Every other conductance is text."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["U (mV)", "G (µS)"])
    for n, v in enumerate(V):
        book.active.append([v, as_text(g(v)) if n % 2 else g(v)])
    book.save(content)
    return content.getvalue()


def test_a_workbook_with_true_numbers_and_decimal_commas(saved):
    assert_is(fr.read_trace(saved(workbook(lambda x: f"{x:.6f}".replace(".", ",")))))
    path = saved(workbook(lambda x: f"{x:.3f}".replace(".", ",")))
    with pytest.raises(fr.InputError, match=r"line 3: the text '13,619'.*--decimal"):
        fr.read_trace(path)
    assert_is(fr.read_trace(path, decimal="comma"), rel=1e-4)


@pytest.mark.parametrize("separator", [",", "\t", " ", ";"])
@pytest.mark.parametrize("corner", [None, "dac1", "x", "Vsd"])
@pytest.mark.parametrize("gates", [[500, 600, 700], [13.0, 13.5, 14.0, 14.5], [-5.0, -2.0, 40.0]])
def test_a_matrix_as_pandas_writes_it(saved, separator, corner, gates):
    """The second gates resemble the signal."""
    values = g(V[:, None], np.arange(len(gates)) / 10)
    table = pd.DataFrame(values, pd.Index(V, name=corner), gates)
    for source in (table, saved(table.to_csv(sep=separator))):
        assert_is(fr.read_trace(source, v_column=1, where={"Vg": gates[2]}, **UNITS), 0.2)


@pytest.mark.parametrize("corner", ["", "dac1", "-1.1"])
def test_an_option_says_that_it_is_a_matrix(saved, corner):
    rows = [(v, g(v), g(v, 0.2)) for v in V]
    path = saved(text(f"{corner},{g(-1.0)},{g(-1.0, 0.2)}", rows))
    with pytest.raises(fr.InputError):
        fr.read_trace(path, v_column=1, where={"Vg": g(-1.0, 0.2)}, **UNITS)
    assert_is(
        fr.read_trace(path, v_column=1, where={"Vg": g(-1.0, 0.2)}, matrix=True, **UNITS), 0.2
    )
