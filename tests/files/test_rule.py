"""The rule that chooses columns: on tables alone, and on files that were tampered with."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import frtrg_numba as fr
from frtrg_numba.files.choice.rule import choose_bias, choose_signal
from frtrg_numba.files.choice.wishes import Wishes
from frtrg_numba.files.tables.table import Table, numbers

from .samples import V, assert_is, g


def chosen(*names, **values):
    """The numbers of the bias and the signal. The first column holds V, and the others peaks."""
    columns = [
        numbers(name, values.get(f"column_{n}", g(V, n) if n > 1 else V))
        for n, name in enumerate(names, start=1)
    ]
    table = Table("table", "test", columns)
    bias = choose_bias(table, Wishes())
    others = [column for column in columns if column is not bias]
    signal = choose_signal(table, bias, others, np.arange(len(V)), Wishes())
    return table.number(bias), table.number(signal)


@pytest.mark.parametrize(
    ("others", "signal"),
    [
        (["G (uS)", "knob"], 2),
        (["Lock-in X (V)", "dI/dV (a.u.)"], 3),
        (["R (kOhm)", "G (uS)"], 3),
        (["Theory (uS)", "G (uS)"], 3),
        (["Lock-in X (V)", "Theory (2e2/h)"], 2),
        (["Lock-in R (V)", "Lock-in Y (V)", "Lock-in X (V)"], 4),
        (["LIX (A) [filt]", "LIX [bwd] (A)", "LIX (A)"], 4),
        (["I (nA)", "Device A (uS)"], 3),
        (["I/V (uS)", "G (uS)"], 3),
    ],
)
def test_a_single_candidate_is_taken(others, signal):
    assert chosen("Vsd (mV)", *others) == (1, signal)


@pytest.mark.parametrize(
    "others",
    [
        ["Experiment", "Theory (2e2/h)"],
        ["Experiment", "Frota (2e2/h)"],
        ["Experiment", "G_theory (2e2/h)"],
        ["G", "G fit (uS)"],
        ["G (uS)", "Corrected (uS)"],
        ["G smoothed (uS)", "Lock-in X (V)"],
        ["lockin_V_X (V)", "lockin_I_X (A)"],
        ["lockin1 X (V)", "lockin2 R (V)"],
        ["Lock-in X (V)", "R (Ohm)"],
        ["LIX [00001] (A)", "LIX [00002] (A)"],
    ],
)
def test_a_rival_stops_the_choice(others):
    with pytest.raises(fr.InputError, match=r"--g-column with the number of one of: 2 .*, 3 "):
        chosen("Vsd (mV)", *others)


def test_a_second_voltage_is_a_rival_if_it_follows_the_bias_and_differs():
    names = ("Vsource (V)", "G (uS)", "V (mV)")
    with pytest.raises(fr.InputError, match=r"--v-column with the number of one of: 1 .*, 3 "):
        chosen(*names, column_3=V)
    assert chosen(*names, column_3=1001 * V) == chosen(*names) == (1, 2)


def test_a_column_that_never_changes_is_no_candidate():
    assert chosen("Vsd (mV)", "dIdV (2e2/h)", "lockin X (V)", column_2=0 * V) == (1, 3)
    assert chosen("Vsd (mV)", "G1 (uS)", "G2 (uS)", column_3=np.nan * V) == (1, 2)
    with pytest.raises(fr.InputError, match=r"only zeros.*--g-column"):
        chosen("Vsd (mV)", "dIdV (2e2/h)", "T (K)", column_2=0 * V)


def test_of_two_nameless_columns_the_first_is_the_bias_unless_the_second_looks_like_it():
    assert chosen("", "") == (1, 2)
    with pytest.raises(fr.InputError, match="--v-column"):
        chosen("", "", column_1=g(V), column_2=V)


@pytest.mark.parametrize(("name", "power"), [("Conductance (uS)", 1), ("R (Ohm)", -1)])
def test_a_ratio_of_current_and_bias_is_noticed_under_any_name(name, power):
    with pytest.raises(fr.InputError, match=r"just the ratio.*--differentiate"):
        chosen("Vsd (mV)", "I (nA)", name, column_2=V * g(V), column_3=g(V) ** power)


GAINS = [
    *("x10", "x 5", "5x", "*100", "/ 2", "100", "_1000", "1:100", "1e3", "0.01", "1k", "20dB"),
    *("(10mV/V)", "[mV/V]", "(gain 200)", "gain=100", "div2", "÷4", "before divider", "47"),
]


@pytest.mark.parametrize("gain", GAINS)
def test_an_unexplained_number_stops_the_choice(gain):
    for names in ((f"Vsd {gain} (mV)", "G (uS)"), ("Vsd (mV)", f"G {gain} (uS)")):
        with pytest.raises(fr.InputError, match="factor"):
            chosen(*names)


@pytest.mark.parametrize(
    "remark",
    [
        *(
            "2",
            "_3",
            "ch12",
            "dac16",
            "K2450",
            "SIM928",
            "Keithley 2400",
            "4pt",
            "at 100 mK",
            "B=0.5T",
        ),
        *("(Vg=-1.25 V)", "13.47GHz", "2020-01-31", "sample 17", "after divider", "source/drain"),
    ],
)
def test_a_number_that_is_explained_does_not(remark):
    assert chosen(f"Vsd {remark} (mV)", f"G {remark} (uS)") == (1, 2)


RIVALS = [
    *("Theory (uS)", "G fit (uS)", "G2 (uS)", "Lock-in X (V)", "lockin_V_X (V)", "I/V (uS)"),
    *("Smoothed (uS)", "Experiment", "Vmeas (mV)", "Bias 2 (mV)", "R (kOhm)", "I (nA)", "ch3"),
]
CLEAN = [("Vsd (mV)", "G (uS)"), ("Bias [mV]", "dI/dV [uS]"), ("U (mV)", "Conductance (uS)")]


@st.composite
def tampered_tables(draw):
    """Each column is a name and cells. A gain in a name is also in its numbers."""
    columns = [
        [name, [*values]]
        for name, values in zip(draw(st.sampled_from(CLEAN)), (V, g(V)), strict=True)
    ]
    for column in draw(st.lists(st.sampled_from([0, 1]), max_size=1)):
        name, cells = columns[column]
        columns[column] = [
            name.replace(" ", f" {draw(st.sampled_from(GAINS))} "),
            [100 * c for c in cells],
        ]
    for n, name in enumerate(draw(st.lists(st.sampled_from(RIVALS), max_size=2, unique=True))):
        columns.append([name, [*(3 * V + n if "mV" in name else g(V, 1 + n))]])
    if draw(st.booleans()):
        columns.append(["Remark", [draw(st.sampled_from(["ok", "12:00:01", ""]))] * len(V)])
    columns = draw(st.permutations(columns))
    rows = [[str(cells[n]) for _, cells in columns] for n in range(len(V))]
    for row in draw(st.sets(st.sampled_from([0, 1, 9, -1]), max_size=2)):
        cell = draw(st.integers(0, len(columns) - 1))
        stray = draw(st.sampled_from(["about {}", "{} approx", "oops", "~{}", "{}?"]))
        rows[row][cell] = stray.format(rows[row][cell])
    lines = [[name for name, _ in columns], *rows]
    if draw(st.integers(0, 3)) == 0:
        corner = draw(st.sampled_from([str(len(columns) - 1), "0", "", "B", "7.5"]))
        lines.insert(1, [corner, *(str(0.5 * n) for n in range(len(columns) - 1))])
    separator = draw(st.sampled_from([",", ";", "\t"]))
    return "".join(separator.join(line) + "\n" for line in lines)


@settings(max_examples=1000, phases=[Phase.generate])
@given(tampered_tables())
def test_tampering_gives_the_clean_result_or_a_refusal(tmp_path_factory, content):
    (path := tmp_path_factory.getbasetemp() / "tampered").write_text(content, encoding="utf-8")
    with suppress(fr.InputError):
        assert_is(fr.read_trace(path))
