"""Synthetic files of each kind that could be misread."""

import io
import re
import shlex
import zipfile
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import frtrg_numba as fr
from frtrg_numba.cli.inspect import inspect
from frtrg_numba.files import text as text_module

from .samples import GATES, V, assert_is, g, text, trace_text

NOT_BIAS = [
    *("T (mK)", "Temperature", "T", "x (K)", "Vg (V)", "V_bg (mV)", "Plunger (mV)", "B (T)", "B"),
    *("Field (mT)", "t (s)", "Time", "f (GHz)", "Frequency", "V_ac (uV)", "Vrf (mV)", "P (dBm)"),
    *("Bias amplitude (mV)", "V (mVrms)", "Vsd error (mV)", "Bias current (nA)", "Z (nm)", "index"),
    *("Vsd x10 (mV)", "Vsd*100 (mV)", "Vsd/100 (mV)", "10 x Vsd (mV)", "Vsd_x1000 (V)"),
    *("Vsd (0.1 mV)", "Vsd (mV/100)", r"$V_\mathrm{gate}$ (mV)"),
]
NOT_SIGNAL = [
    *("I/V (uS)", "Input 3 (nA)", "d2I/dV2 (uS)", "d²I/dV² (a.u.)", "dI/dVg (uS)", "dG/dV (uS)"),
    *("dI/dV_gate (nS)", "dI/dB (a.u.)", "Transconductance (uS)", "G err (uS)", "std(G) (uS)"),
    *("Temperature (kOhm)", "T (K)", "Vg (V)", "Phase (deg)", "Lock-in Y (V)", "LIX 2 omega (A)"),
    *("LI Demod 2 X (A)", "Lock-in amplitude (V)", "G x10 (uS)", "G*1e3 (e2/h)", "G (1e-3 e2/h)"),
]


@pytest.mark.parametrize(
    "header", [*(f"{n},G (uS)" for n in NOT_BIAS), *(f"Vsd (mV),{n}" for n in NOT_SIGNAL)]
)
def test_what_is_something_else_is_taken_only_by_name(saved, header):
    path, units = saved(trace_text(header)), {"v_unit": "mV", "g_unit": "uS"}
    for options in ({}, units):
        with pytest.raises(fr.InputError):
            fr.read_trace(path, **options)
    assert_is(fr.read_trace(path, v_column=1, g_column=2, **units))


@pytest.mark.parametrize("name", ["I (nA)", "Current", "Idc"])
def test_a_current_is_no_conductance_even_if_it_is_named(saved, name):
    path = saved(trace_text(f"Vsd (mV),{name}"))
    for options in ({}, {"g_unit": "S"}, {"g_column": 2, "g_unit": "S"}):
        with pytest.raises(fr.InputError, match=r"is a current.*--differentiate"):
            fr.read_trace(path, **options)
    assert_is(trace := fr.read_trace(path, g_column=2, g_unit="a.u."), units=("mV", "a.u."))
    assert "--differentiate" in trace.notes[0]


@pytest.mark.parametrize(
    ("header", "g_unit"),
    [
        (r"$V_\mathrm{sd}$ (mV),$\mathrm{d}I/\mathrm{d}V$ ($\mu$S)", "µS"),
        ("U [mV],dI/dU [nA/mV]", "µS"),
        ("Sample bias (mV),dI/dV (pA)", "a.u."),
        ("V_dc (millivolts),dIdV_sd (arb. u.)", "a.u."),
        ("Energy (mV),LIX (V)", "a.u."),
        ("Vsd (mV),G_ac (uS)", "µS"),
        ("Vsd (mV),σ (uS)", "µS"),
        ("Vsd (mV),G at 100 mK (uS)", "µS"),
        ("Vb_mV,lockin_x_V", "a.u."),
    ],
)
def test_names_that_are_clear(saved, header, g_unit):
    assert_is(fr.read_trace(saved(trace_text(header))), units=("mV", g_unit))


def map_rows(order):
    if order == "bias outside":
        return [(gate, v) for v, gate in product(V, GATES)]
    rows = [
        (gate, v)
        for n, gate in enumerate(GATES)
        for v in V[:: -1 if n % 2 and order == "serpentine" else 1]
    ]
    if order == "shuffled":
        return np.random.default_rng(0).permutation(rows).tolist()
    return {"cut short": rows[:50], "just begun": rows[21:44]}.get(order, rows)


@pytest.mark.parametrize("name", ["Vg (V)", "B (T)", "knob", "T (K)"])
@pytest.mark.parametrize(
    "order", ["bias inside", "bias outside", "serpentine", "shuffled", "cut short", "just begun"]
)
def test_a_map_needs_a_cut(saved, order, name):
    path = saved(text(f"{name},Vsd (mV),G (uS)", [(a, v, g(v, a)) for a, v in map_rows(order)]))
    with pytest.raises(fr.InputError, match=f"is a map.*{re.escape(name)}"):
        fr.read_trace(path)
    assert_is(trace := fr.read_trace(path, where={name: 0.21}), 0.2)
    assert "= 0.2" in trace.notes[0]


@pytest.mark.parametrize("order", ["bias inside", "bias outside", "serpentine"])
@pytest.mark.parametrize("noisy", [(1, 0), (0, 1), (1, 1)])
def test_a_map_of_values_that_were_read_back(saved, order, noisy):
    random = np.random.default_rng(1)
    rows = [(*([a, v] + random.normal(0, 1e-4, 2) * noisy), g(v, a)) for a, v in map_rows(order)]
    path = saved(text("Vg (V),Vsd (mV),G (uS)", rows))
    with pytest.raises(fr.InputError, match=r"is a map.* 4 values"):
        fr.read_trace(path)
    assert fr.read_trace(path, where={"Vg": 0.2}).conductance == pytest.approx(g(V, 0.2))


@pytest.mark.parametrize("label", ["{} V", "sample {}", "only in the first row"])
def test_a_map_whose_axis_is_text(saved, label):
    def cell(gate, v):
        return label.format(gate) if "{" in label else gate if v == V[0] else ""

    path = saved(text("Vg,Vsd (mV),G (uS)", [(cell(a, v), v, g(v, a)) for a, v in map_rows("")]))
    with pytest.raises(fr.InputError, match=r"4 blocks.*2: '[^']*0\.2"):
        fr.read_trace(path)
    assert_is(fr.read_trace(path, where={"block": 2}), 0.2)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(a, v + 30 * a) for a, v in map_rows("")], "is a map"),
        ([(a, v) for v in (0, 0.1) for a in V], "is a map"),
        ([*zip(V, np.random.default_rng(3).normal(0, 1e-4, len(V)), strict=True)], "flickers"),
    ],
)
def test_a_gate_that_moves_is_never_passed_over(saved, rows, message):
    with pytest.raises(fr.InputError, match=message):
        fr.read_trace(saved(text("Vg (V),Vsd (mV),G (uS)", [(a, v, g(v, a)) for a, v in rows])))


def test_what_only_comes_along_makes_no_map(saved):
    v, random = np.tile(np.append(V, V[::-1]), 3), np.random.default_rng(2)
    others = (
        np.arange(len(v)),
        np.round(random.normal(20, 0.05, len(v)), 1),
        v**3,
        np.arange(len(v)) // 21 % 2,
    )
    rows = zip(*others, v, g(v), [0.5] * len(v), strict=True)
    path = saved(text("time (s),T (mK),I (nA),direction,Vsd (mV),G (uS),Vg (V)", rows))
    assert_is(fr.read_trace(path), times=6)


@pytest.mark.parametrize("between", ["\n", "# Vg = 0.5 V\n", "\nSecond run\n", "Vsd (mV),G (uS)\n"])
def test_stacked_blocks(saved, between):
    path = saved(trace_text() + between + trace_text("", 0.5).lstrip())
    with pytest.raises(fr.InputError, match="2 blocks"):
        fr.read_trace(path)
    assert_is(fr.read_trace(path, where={"block": 1}))
    assert_is(fr.read_trace(path, where={"block": 2}), 0.5)


@pytest.mark.parametrize("wide_rows", [21, 60])
@pytest.mark.parametrize("wide_first", [False, True])
def test_blocks_of_different_widths(saved, wide_first, wide_rows):
    v = np.linspace(-9, 9, wide_rows)
    wide = text("I (nA),G (nS),V (uV)", zip(v + 1, v * v, v, strict=True))
    path = saved(wide + trace_text() if wide_first else trace_text() + wide)
    assert_is(fr.read_trace(path, where={"block": 1 + wide_first}))
    other = fr.read_trace(path, where={"block": 2 - wide_first})
    assert (other.v_unit, other.g_unit) == ("µV", "nS")
    assert other.conductance == pytest.approx(v * v)


@pytest.mark.parametrize("between", ["\n", "# paused, then resumed\n", "Vsd (mV),G (uS)\n"])
def test_a_gap_within_a_sweep_parts_nothing(saved, between):
    assert_is(
        fr.read_trace(saved(trace_text(v=V[:9]) + between + trace_text("", v=V[9:]).lstrip()))
    )


@pytest.mark.parametrize("between", ["", "\n", "# backward\n"])
def test_directions(saved, between):
    path = saved(trace_text(v=V[::-1]) + between + trace_text("", 0.5).lstrip())
    assert len(fr.read_trace(path).voltage) == 42
    assert_is(fr.read_trace(path, direction="forward"))
    assert_is(fr.read_trace(path, direction="backward"), 0.5)


@pytest.mark.parametrize("mark", ["", "#"])
def test_rows_of_a_header_are_no_points(saved, mark):
    rows = [("", v, g(v)) for v in V]
    assert_is(
        fr.read_trace(saved("X0,0,0\nDelta_X,0.5,0.5\n" + text(mark + "n,V (mV),G (uS)", rows)))
    )
    assert_is(fr.read_trace(saved(text(mark + "n,V (mV),G (uS)\nX0,0,0\nDelta_X,0.5,0.5", rows))))


def test_overloads_are_dropped_and_counted(saved):
    assert_is(trace := fr.read_trace(saved(trace_text() + "1.1,9.9e37\n-9.91E+37,3\n")))
    assert trace.missing == 2


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("# T = 20 mK, B = 0 T, V_ac = 5 uVrms", (0.02, 5)),
        ("Temperature (K)\t1,5\nModulation: 2 mV pp", (1.5, 2000 / 8**0.5)),
        ("# T_K = 2 K\n# Vmod = 0.4 mV", (None, None)),
        ("# T = 20-50 mK\n# Modulation frequency: 730 Hz rms", (None, None)),
        ("# Temperature 1: 4.2 K\n# Temperature 2: 77 K", (None, None)),
        ("# Temperature 1: 4.2 K\n# Temperature 2: 518 K", (4.2, None)),
    ],
)
def test_a_header_counts_only_without_doubt(saved, header, expected):
    trace = fr.read_trace(saved(f"{header}\n{trace_text()}"))
    assert (trace.temperature_k, trace.lock_in_rms_uv) == pytest.approx(expected)


def test_a_block_does_not_take_the_temperature_of_another(saved):
    path = saved(f"# T = 2 K\n{trace_text()}# second run\n{trace_text('# T = 4 K')}")
    assert [fr.read_trace(path, where={"block": n}).temperature_k for n in (1, 2)] == [2, None]


CURRENT = 10 * V + 10 * np.arctan(3 * V)  # in nA, whose slope is g
ADVICE = {  # a file, and what its owner knows where the message can only name the option
    "map": (
        text("Gate 2 (V),Vsd (mV),G (uS)", [(a, v, g(v, a - 0.3)) for a, v in map_rows("")]),
        "",
    ),
    "two axes": (
        text(
            "B (T),Vg (V),Vsd (mV),G (uS)",
            [(b, a, v, g(v, a + b - 1.3)) for b in (0, 1) for a, v in map_rows("")],
        ),
        "",
    ),
    "blocks": (trace_text() + trace_text(gate=1), ""),
    "current": (text("V (mV),I (nA)", zip(V, CURRENT, strict=True)), "--g-unit uS"),
    "no units": (trace_text("V,G"), "--v-unit mV --g-unit uS"),
    "resistance": (text("V (mV),dV/dI", zip(V, 1000 / g(V), strict=True)), "--g-unit kOhm"),
    "factor": (
        text("Vx100 (mV),G (uS)", zip(100 * V, g(V), strict=True)),
        "--v-unit mV --v-factor 0.01",
    ),
    "two signals": (text("V (mV),G1 (uS),G2 (uS)", zip(V, V, g(V), strict=True)), "--g-column 3"),
    "two biases": (text("a (mV),b (mV),G (uS)", zip(-V, V, g(V), strict=True)), "--v-column 2"),
    "unnamed": (
        text("V (mV),I (nA),ch3", zip(V, V, g(V), strict=True)),
        "--g-column 3 --g-unit uS",
    ),
    "commas": (
        "V (mV);G (uS)\n" + "".join(f"{v + 2:.3f};{g(v):.3f}\n" for v in V).replace(".", ","),
        "--decimal comma",
    ),
}


@pytest.mark.parametrize("kind", ADVICE)
def test_advice_leads_to_the_right_numbers(saved, kind):
    (content, known), flags = ADVICE[kind], []
    path = saved(content)
    with pytest.raises(fr.InputError) as error:
        fr.read_trace(path)
    if kind != "unnamed":
        spelled = r"--where (?:'[^']*'|[^\s,]+)|--v-column \d|--differentiate"
        flags = shlex.split(" ".join(re.findall(spelled, str(error.value))))
    assert flags or known.split()[0] in str(error.value)
    options = inspect.make_context("inspect", [str(path), *flags, *known.split()]).params
    trace = fr.read_trace(
        options.pop("file"), **{k: v for k, v in options.items() if k != "as_json"}
    )
    assert trace.voltage - 2 * (kind == "commas") == pytest.approx(V)
    assert trace.g_unit == "µS"
    assert trace.conductance == pytest.approx(g(V), rel=0.03 if kind == "current" else 1e-4)


def test_a_factor_on_the_signal_becomes_arbitrary(saved):
    with pytest.raises(fr.InputError, match=r"Give --g-column 2 --g-unit a\.u\."):
        fr.read_trace(path := saved(trace_text("V (mV),G x10 (uS)")))
    assert_is(fr.read_trace(path, g_column=2, g_unit="a.u."), units=("mV", "a.u."))


def test_igor_text_with_several_waves(saved):
    def wave(name, values, flags=""):
        rows = "".join("\t" + "\t".join(map(str, np.atleast_1d(row))) + "\n" for row in values)
        return f"WAVES/D{flags} {name}\nBEGIN\n{rows}END\n"

    units = 'X SetScale d 0,0,"mV", bias; SetScale y 0,0,"uS", \'dI/dV\'\nX Note bias, "T = 2 K"\n'
    for waves in (wave("bias", V) + wave("'dI/dV'", g(V)), wave("bias, 'dI/dV'", np.c_[V, g(V)])):
        assert_is(trace := fr.read_trace(saved(f"IGOR\n{waves}{units}")))
        assert trace.temperature_k == 2
    image = wave("didv", g(V[:, None], np.array(GATES)), "/N=(21,4)")
    scales = 'X SetScale/I x -1,1,"mV", didv; SetScale/P y 0.1,0.1,"T", didv\n'
    scales += 'X SetScale d 0,0,"uS", didv\n'
    with pytest.raises(fr.InputError, match="is a map"):
        fr.read_trace(path := saved(f"IGOR\n{image}{scales}"))
    assert_is(fr.read_trace(path, where={"y": 0.3}), 0.3)


def test_labview_with_commas_and_two_segments(saved):
    end = "***End_of_Header***"

    def segment(gate):
        rows = "".join(f"{n}\t{v:.3f}\t{g(v, gate)}\n" for n, v in enumerate(V)).replace(".", ",")
        names = "X_Value\tBias\tG\tComment"
        return f"\t\nChannels\t2\nSamples\t21\t21\nY_Unit_Label\tmV\tuS\n{end}\n{names}\n{rows}"

    path = saved(f"LabVIEW Measurement\t\nDecimal_Separator\t,\n{end}\n{segment(0)}{segment(1)}")
    assert_is(fr.read_trace(path, where={"block": 2}), 1)


def test_objects_and_what_they_save(saved):
    coordinates = {"v": ("v", V, {"units": "mV", "long_name": "Bias"}), "gate": GATES}
    array = xr.DataArray(
        g(V[:, None], np.array(GATES)), coordinates, ("v", "gate"), "G", {"units": "uS"}
    )
    assert_is(fr.read_trace(array.sel(gate=0.2)), 0.2)
    for source in (array, array.T.to_dataset(), saved(bytes(array.to_netcdf(engine="scipy")))):
        with pytest.raises(fr.InputError, match="is a map"):
            fr.read_trace(source)
        assert_is(fr.read_trace(source, where={"gate": 0.2}), 0.2)
    with pytest.raises(fr.InputError, match="is a map"):
        fr.read_trace(array.drop_vars("gate"))
    frame = pd.DataFrame({"note": "ok", "V (mV)": V, "G (uS)": g(V)})
    assert_is(fr.read_trace(frame))
    assert_is(fr.read_trace(frame.set_index("V (mV)")["G (uS)"]))
    with pytest.raises(fr.InputError, match="xarray or pandas"):
        fr.read_trace([1, 2])


def workbook(*gates):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes", "sample 7"])
    for gate in gates:
        sheet = book.create_sheet(f"gate {gate}")
        for row in (
            ["=1+1"],
            [],
            [None, "V", "G"],
            [None, "mV", "µS"],
            *([None, v, g(v, gate)] for v in V),
        ):
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def test_the_sheets_of_a_workbook_are_blocks(saved):
    assert_is(fr.read_trace(saved(workbook(0))))
    with pytest.raises(fr.InputError, match=r"2 blocks.*'gate 1'"):
        fr.read_trace(path := saved(workbook(0, 1)))
    assert_is(fr.read_trace(path, where={"block": 2}), 1)


def test_the_size_limit_holds_for_what_a_file_unpacks_to(saved, monkeypatch):
    monkeypatch.setattr(text_module, "MOST_BYTES", 200_000)
    with zipfile.ZipFile(packed := io.BytesIO(workbook(0)), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 10**6)
    zeros = xr.Dataset({"G": (("a", "b"), np.zeros((400, 400)))})
    compressed = zeros.to_netcdf(engine="h5netcdf", encoding={"G": {"zlib": True}})
    for content in (packed.getvalue(), bytes(compressed)):
        with pytest.raises(fr.TooLargeError, match="when unpacked"):
            fr.read_trace(saved(content))
