import numpy as np
import pytest

import frtrg_numba as fr
from frtrg_numba.files import text as text_module

VOLTAGE, CONDUCTANCE = [-20.5, -1.25, 0, 3, 17.75], [0.25, 0.5, 1.125, 0.75, 0.0625]


def table(header="Vsd (µV),dI/dV [e^2/h]", row="{v},{g}", decimal=".", before="", after=""):
    numbers = zip(VOLTAGE, CONDUCTANCE, strict=True)
    rows = [
        row.format(v=str(v).replace(".", decimal), g=str(g).replace(".", decimal))
        for v, g in numbers
    ]
    return before + "\n".join([header, *rows]) + "\n" + after


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "file.csv").write_bytes(text.encode(encoding))
        return tmp_path / "file.csv"

    return save


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(
            (table(), encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp850")
        ),
        (table().replace("µ", "μ"), "cp932"),
        (table().replace("\n", "\r\n"), "utf-8"),
        (table().replace("\n", "\r"), "utf-8"),
        (table().upper(), "utf-8"),
        (
            table(
                "V (uV);G (e²/h)", "{v};{g}", ",", before="Sample 7; cooldown 2\n;\n", after=";\n"
            ),
            "cp1252",
        ),
        (table("V (uV)\tG (e²/h)", "{v}\t{g}", ","), "utf-16"),
        (table("V (uV),G (e2/h)", '"{v}","{g}"', ","), "utf-8"),
        (table("# Vsd (µV)  dI/dV (e^2/h)", "  {v}   {g}", before="# T = 20 mK\n"), "utf-8"),
        (table("Vsd [µV] dI/dV [e^2/h]", "{v} {g}", ","), "utf-8"),
        (table("Bias\tConductance\nµV\te²/h", "{v}\t{g}"), "utf-8"),
        (table("V_uV,G / e^2/h", before="Run,12\nPoints,5\n\n", after="End of data\n"), "utf-8"),
        (
            table("time,Vg (V),G (e2/h),G err (e2/h),Vsd (uV),", "12:00:01,0.4,{g},0.1,{v},"),
            "utf-8",
        ),
        (table(before="sep=,\n").replace("-", "−"), "utf-8"),
    ],
)
def test_a_trace_as_people_save_it(saved, text, encoding):
    trace = fr.read_trace(saved(text, encoding))
    assert (trace.voltage.tolist(), trace.conductance.tolist()) == (VOLTAGE, CONDUCTANCE)
    assert (trace.v_unit, trace.g_unit, trace.missing) == ("µV", "e²/h", 0)


def test_missing_values_are_counted_and_repeats_kept(saved):
    trace = fr.read_trace(saved(table(after="5,\n6,NaN\n#N/A,1\n3,0.5\n7,--\n")))
    assert trace.missing == 4
    assert trace.voltage.tolist() == [-20.5, -1.25, 0, 3, 3, 17.75]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("V,G"), "--v-unit .* and --g-unit"),
        (table("V (mV),G (furlong)"), "Give --g-unit"),
        (table("V (x10 mV),G (uS)"), "Give --v-unit"),
        (table("a (mV),b (mV),G (uS)", "{v},{v},{g}"), "--v-column"),
        (table(after="4,0.1x\n5,0.2\n"), "line 7: '0.1x'"),
        (table(after="4,5,0,1\n5,0.2\n"), "line 7 has 4 columns"),
        ("V (mV);G (uS)\n1,000;2,500\n2,000;3,500\n", "--decimal"),
        (table().replace("-20.5", "(20.5)"), "line 2: '.20.5.'"),
        ("nothing here\n", "no table of numbers"),
        ("", "no table of numbers"),
        ("PK\x03\x04\0\0 a spreadsheet in its own format", "not a text file"),
    ],
)
def test_an_unclear_trace_names_the_mend(saved, text, message):
    with pytest.raises(fr.InputError, match=message):
        fr.read_trace(saved(text))


def test_flags_settle_what_is_unclear(saved):
    options = {"v_column": 3, "g_column": "b", "v_unit": "mV", "g_unit": "uS"}
    trace = fr.read_trace(saved(table("a,b,c", "1,{g},{v}")), **options)
    assert (trace.voltage.tolist(), trace.v_unit, trace.g_unit) == (VOLTAGE, "mV", "µS")


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n-2\n0.25\n3\n",
        "1,5\n-2\n0,25\n3\n",
        "voltage\r\n1,5\r\n-2,0\r\n0,25\r\n3,0\r\n",
        "My waveform\n\nt;V\n0;1,5\n0,1;-2\n\n0,2;0,25\n0,3;3\n",
        "0 1.5\n1 -2\n2 0.25\n3 3\n",
        "V,time\n3,3\n0.25,2\n-2,1\n1.5,0\n",
    ],
)
def test_a_waveform_as_people_save_it(saved, text):
    assert fr.Sampled.from_file(saved(text), 2) == fr.Sampled([1.5, -2, 0.25, 3], 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,5\n2,5\n3,25\n", "decimal comma, or two columns"),
        ("A square wave\n0,1\n1,1\n2,0\n", "decimal comma, or two columns"),
        ("t,V\n0,1\n1,\n2,3\n", "line 3: a sample is missing"),
        ("t,V\n0,\n1,1\n2,3\n3,1\n", "line 2: a sample is missing"),
        ("t,V\n0,1\n1,2\n2,3\n5,1\n", "not evenly spaced"),
        ("a,b,c\n0,1,2\n1,2,3\n", "which column"),
    ],
)
def test_an_unclear_waveform_names_the_cause(saved, text, message):
    with pytest.raises(fr.InputError, match=message):
        fr.Sampled.from_file(saved(text), 2)


def test_a_huge_file_is_refused(saved, monkeypatch):
    monkeypatch.setattr(text_module, "MOST_BYTES", 100)
    with pytest.raises(fr.TooLargeError, match="limit"):
        fr.read_trace(saved("\n".join(map(str, np.arange(100)))))
