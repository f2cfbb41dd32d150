"""The table of exact line shapes, against what is known by other means. Energies are in T*."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import gamma

import frtrg_numba as fr
from benchmarks.exact import flow_excess, universal
from frtrg_numba.kondo.exact.table import (
    EXACT_FILE,
    FLOW_EXCESS,
    FLOW_FILE,
    exact_table,
    flow_table,
)

REFERENCE = Path(__file__).parents[3] / "data" / "reference"
T_HALF = 1.040  # over 1/(4χ)


def g(bias=0.0, temperature=0.0, field=0.0):
    return universal("nrg", bias, temperature, field)


def bethe_ansatz(field):
    """cos²(πM) at T = 0, for fields above 0.5 T*. Andrei, Furuya and Lowenstein, RMP 55, 331."""
    ratio = field * T_HALF / np.sqrt(8 / (np.pi * np.e))

    def integrand(t):
        return np.sinc(t) * np.pi * gamma(t + 0.5) * np.exp(-t * (np.log(t * ratio**2) - 1))

    return np.sin(quad(integrand, 0, 30, limit=200)[0] / (2 * np.sqrt(np.pi))) ** 2


def test_whole_curves_meet_another_nrg():
    rows = pd.read_csv(REFERENCE / "line-shapes-nrg.csv", comment="#")
    assert abs(g(rows.bias, rows.temperature, rows.field) - rows.conductance).max() < 0.007


def test_the_linear_conductance_meets_other_nrgs_and_the_bethe_ansatz():
    rows = pd.read_csv(REFERENCE / "field-nrg.csv", comment="#")
    assert abs(g(0, rows.temperature, rows.field) - rows.conductance).max() < 0.002
    others = json.loads((REFERENCE / "nrg.json").read_text("utf-8"))
    ljubljana = others["conductance"]["NRG Ljubljana (R. Žitko)"]
    assert g(0, others["t_over_t_half"]) == pytest.approx(ljubljana, abs=0.002)


@pytest.mark.parametrize(("field", "within"), [(3, 0.005), (70, 0.005), (1e3, 0.02), (1e5, 0.02)])
def test_the_bethe_ansatz_within_the_table_and_beyond(field, within):
    assert g(field=field) == pytest.approx(bethe_ansatz(field), rel=within)


def test_every_interface_is_exact_with_no_scheme_given():
    rows = pd.read_csv(REFERENCE / "line-shapes-nrg.csv", comment="#")[::23]
    weak, t_half = 1e-6, {"t_half": "1ueV"}
    points = [
        {
            "v_avg": f"{row.bias}uV",
            "temperature": f"{row.temperature}ueV",
            "field": f"{row.field}ueV",
        }
        for row in rows.itertuples()
    ]
    swept = fr.sweep(fr.Harmonic, points=points, x_left=weak, **t_half).g_avg.values
    alone = [fr.solve(fr.Harmonic(p.pop("v_avg")), weak, **p, **t_half).g_avg for p in points]
    arrays = fr.conductance(rows.bias, 0, 0, rows.temperature, rows.field, weak, t_half=1)
    assert (
        abs(np.array([swept, alone, arrays]) / (4 * weak) - rows.conductance.values).max() < 0.007
    )
    at_zero_bias = [
        fr.solve(fr.Harmonic(), field="7ueV", **t_half).g_avg,
        fr.conductance(0, field=7, t_half=1),
        fr.sweep(fr.Harmonic, field=["7ueV"], **t_half).g_avg.values[0],
    ]
    assert at_zero_bias == pytest.approx([bethe_ansatz(7)] * 3, rel=0.005)


def test_the_fermi_liquid():
    assert (g(), g(temperature=1)) == pytest.approx((1, 0.5), abs=1e-6)
    by_heat, by_bias = (1 - g(temperature=0.01)) / 0.01**2, (1 - g(0.03)) / 0.03**2
    assert by_heat == pytest.approx(np.pi**4 / 16 * T_HALF**2, rel=0.02)
    assert by_bias / by_heat == pytest.approx(3 / (2 * np.pi**2), rel=0.04)


def test_the_peak_splits_at_the_exact_field():
    by_bias = brentq(lambda h: g(0.02, 0, h) - g(0, 0, h), 0.5, 1)
    by_heat = brentq(lambda h: g(0, 0.01, h) - g(0, 0, h), 0.5, 1)
    assert (by_bias, by_heat) == pytest.approx((0.722, 0.722), abs=0.015)


def test_the_tail_falls_as_the_inverse_square_of_a_logarithm():
    """So √(3π²/16g) rises as ln V, up to a slowly fading ln ln V."""
    bias = np.geomspace(100, 1e6, 5)
    slopes = np.diff(np.sqrt(3 * np.pi**2 / 16 / g(bias))) / np.log(10)
    assert (np.diff([0.8, *slopes, 1]) > 0).all()
    assert slopes[-1] > 0.93


@pytest.mark.slow
def test_a_peak_has_no_ripples():
    bias = np.geomspace(0.01, 1e4, 2000)
    for temperature in (0, 0.03, 0.5, 7, 100):
        assert (np.diff(g(bias, temperature)) < 1e-9).all()
        for field in (3, 17, 100):
            assert np.count_nonzero(np.diff(np.diff(g(bias, temperature, field)) > 1e-5)) <= 2


@pytest.mark.parametrize(
    ("path", "load", "command"),
    [(EXACT_FILE, exact_table, "make nrg-table"), (FLOW_FILE, flow_table, "make flow-table")],
)
def test_the_file_is_small_and_says_how_it_was_made(path, load, command):
    table = load()
    assert path.stat().st_size < 3e6
    assert table.record["command"] == command
    assert min(table.fields.nodes[-1], table.temperatures.nodes[-1]) > 206  # the join needs that


@pytest.mark.parametrize(
    ("case", "settings"),
    [
        ("cold", [(0, 0)]),
        ("warm", [(0.3, 0), (1, 0), (3, 0), (10, 0)]),
        ("field", [(0, 2), (0.3, 5), (1, 10), (0, 30), (10, 30), (0, 100)]),
    ],
)
def test_the_stated_excess_of_the_flow(case, settings):
    assert max(flow_excess(*each) for each in settings) == pytest.approx(
        FLOW_EXCESS[case], abs=0.01
    )
