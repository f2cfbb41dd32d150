"""The scheme "nrg": its formula, where it is exact, and how far it holds elsewhere."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import simpson
from scipy.special import jv

import frtrg_numba as fr
from benchmarks import correction
from benchmarks.common import true_errors
from benchmarks.exact import bound_of, gap_to_the_limit, tunnelling_limit, universal
from benchmarks.random_points import Point
from frtrg_numba.kondo.exact.table import flow_table
from frtrg_numba.solver.static import half_temperature
from nrg.flow import row

REFERENCE = Path(__file__).parents[3] / "data" / "reference" / "corrected.json"
BIAS = np.array([-7, 0, 0.4, 2.5, 30])
TIP = {"x_left": 1e-6, "scheme": "nrg"}


def test_t_k_is_the_bias_of_half_the_conductance():
    assert fr.conductance([0, 26], t_k=26, scheme="nrg") == pytest.approx([1, 0.5], abs=1e-4)
    in_rg_units = [fr.kondo_ratio(scheme) * half_temperature(scheme) for scheme in ("nrg", "nlo")]
    assert in_rg_units[0] == pytest.approx(in_rg_units[1])
    assert 1 / half_temperature("nrg") == pytest.approx(1.483, abs=1e-3)


@pytest.mark.parametrize("case", json.loads(REFERENCE.read_text()))
def test_a_plain_statement_of_the_formula_is_met(case):
    t_half = half_temperature("nrg")
    modes = [t_half * complex(*mode) for mode in case["modes"]]
    drive = fr.Fourier(t_half * case["v_avg"], modes, t_half * case["omega"])
    model = {name: t_half * case[name] for name in ("temperature", "field")}
    result = fr.solve(drive, case["x_left"], "nrg", **model)
    for name, unit in (("conductance_modes", 1), ("current_modes", t_half)):
        expected, found = (
            unit * (case[name] @ np.array([1, 1j])),
            np.pad(getattr(result, name), (0, 4)),
        )
        assert found[:4] == pytest.approx(expected, abs=3e-4 * abs(expected).max())


@pytest.mark.parametrize("x_left", [0.5, 0.9, 0.01])
def test_it_is_exact_at_zero_bias_for_any_leads(x_left):
    temperature, field = np.array([0.4, 0, 2.2, 30]), np.array([3, 17, 0, 0.5])
    found = fr.conductance(0, temperature=temperature, field=field, x_left=x_left, t_half=1)
    expected = 4 * x_left * (1 - x_left) * universal("nrg", 0, temperature, field)
    assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("drive", "temperature", "field"),
    [
        (fr.Harmonic(1.5, 4, 2.5), 0.5, 0),
        (fr.GaussianPulse(4, 0.4, 2, baseline=-1), 0.2, 0),
        (fr.TwoTones(2, 3, 2, 4, 1), 0, 3),
        (fr.Harmonic(1, 2, 0), 0.1, 0),
        pytest.param(fr.Harmonic(1, 2, 1e-5), 0.1, 0, marks=pytest.mark.slow),
        pytest.param(fr.GaussianPulse(3, 0.4, 2), 0.3, 2, marks=pytest.mark.slow),
    ],
)
def test_with_one_weak_lead_the_flow_obeys_tuckers_formula_in_every_mode(drive, temperature, field):
    """Only then does the flow cancel, and leave the exact curves."""
    point = Point(drive, 0.5, "nrg", temperature, field)
    assert gap_to_the_limit(point, 1e-9, 1e-5) < 2e-5
    assert 2e-5 < gap_to_the_limit(point, 1e-2, 1e-4) < bound_of(point, 1e-2)


@pytest.mark.slow
def test_the_bound_of_the_tunnelling_limit_holds():
    assert tunnelling_limit(40)


def test_no_flow_runs_as_long_as_the_weak_lead_is_within_tol():
    drive = fr.Harmonic(1, 4, 2.5)
    loose, tight = (fr.solve(drive, **TIP, tol=tol, g_osc=True) for tol in (1e-4, 1e-6))
    assert (loose.flops, loose.gauge, fr.estimate(drive, **TIP).flops) == (0, "tunnelling", 0)
    assert tight.flops > 0
    assert loose.converged and tight.converged
    assert max(true_errors(loose.conductance_modes, loose.current_modes, tight)) < 1e-4
    assert (loose.gamma, loose.g_osc) == pytest.approx((tight.gamma, tight.g_osc), rel=1e-4)
    for needs_the_flow in ({"gate_depth": 0.1}, {"lambda0": 1e7}, {"temperature": 500}):
        assert fr.solve(drive, **TIP, **needs_the_flow).flops > 0


def test_a_row_of_the_flows_table_is_recomputed():
    table, bias = flow_table(), np.array([0, 0.37, 2.9, 11, 800])
    expected = row(bias, 0.41, 2.7, table.record["t_half_over_t_k_prime"])
    assert table.curve(0.41, 2.7)(bias) == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize("x_left", [0.5, 1e-7])
@pytest.mark.parametrize(("v_osc", "omega"), [(3, 2), (0, 2), (2, 0)])
def test_g_osc_is_the_slope_of_the_corrected_current(x_left, v_osc, omega):
    def solve(amplitude, **options):
        return fr.solve(fr.Harmonic(1, amplitude, omega), x_left, temperature=0.2, **options)

    above, below = (solve(v_osc + step, tol=1e-6).current_modes[1] for step in (0.01, -0.01))
    slope = np.pi * (abs(above) - np.sign(v_osc - 0.01) * abs(below)) / 0.01
    result = solve(v_osc, g_osc=True)
    assert abs(result.g_osc - slope) < min(result.g_osc_error + 3e-5 * slope, 5e-4 * slope)


def test_a_slow_drive_tends_to_the_adiabatic_limit():
    model = {"temperature": 0.2, "gate_depth": 0.4}
    slow, adiabatic = (fr.solve(fr.Harmonic(0.5, 1, omega), **model) for omega in (1e-5, 0))
    assert max(true_errors(slow.conductance_modes, slow.current_modes, adiabatic)) < 2e-4


def test_a_pinned_size_stays_and_its_error_counts_the_correction():
    drive = fr.Harmonic(1, 4, 2)
    pinned, free = (fr.solve(drive, temperature=0.2, n_max=n_max) for n_max in (3, None))
    assert pinned.n_max == len(pinned.current_modes) - 1 == 3
    error = max(true_errors(pinned.conductance_modes, pinned.current_modes, free))
    assert 1e-3 < error < 1.5 * pinned.error


@pytest.mark.slow
@pytest.mark.parametrize("trial", correction.TRIALS, ids=lambda trial: trial.name)
def test_the_correction_leads_one_flow_towards_another(trial):
    uncorrected, _, corrected, in_doubts = correction.errors_of(trial)
    differs_in_shape_alone = trial.flow.scheme == trial.truth.scheme
    assert corrected < (0.15 if differs_in_shape_alone else 1) * uncorrected
    assert in_doubts < 2


@pytest.mark.parametrize("function", [fr.conductance, fr.current])
@pytest.mark.parametrize(("v_osc", "omega"), [(4, 2.5), (10, 0.06), (10, 0.01), (0.1, 0.01)])
def test_a_drive_adds_shifted_copies(function, v_osc, omega):
    orders = np.arange(-(last := round(1.3 * v_osc / omega) + 30), last + 1)
    copies = function(BIAS[:, None] + orders * omega, field=2, **TIP)
    expected = copies @ jv(orders, v_osc / omega) ** 2
    assert function(BIAS, v_osc, omega, field=2, **TIP) == pytest.approx(expected, 1e-5, 1e-15)


def test_no_frequency_is_the_adiabatic_limit():
    in_time = BIAS[:, None] + 5 * np.cos(np.linspace(0, 2 * np.pi, 1000, endpoint=False))
    expected = fr.conductance(in_time, **TIP).mean(axis=1)
    assert fr.conductance(BIAS, 5, 0, **TIP) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("drive", [{}, {"v_osc": 40, "omega": 30}])
def test_the_exact_current_is_the_integral_of_the_conductance(drive):
    given, bias = {"field": 50, "t_k": 10, **TIP, **drive}, np.linspace(0, 90, 901)
    integral = simpson(fr.conductance(bias, **given), x=bias) / np.pi
    with warnings.catch_warnings(action="error"):
        currents = fr.current([-90, 0, 90], **given)
    assert currents == pytest.approx([-integral, 0, integral], rel=1e-4, abs=1e-14)


@pytest.mark.parametrize(
    "point",
    [
        {"v_avg": 2.2, "temperature": 0.3, "field": 3.0, "x_left": 0.3, "t_k": 1.1},
        {"v_avg": 2.2, "v_osc": 3.0, "omega": 2.0, "temperature": 0.3, "x_left": 1e-3},
        {"v_avg": 2.2, "v_osc": 3.0, "omega": 2.0, "temperature": 0.3, "x_left": 1e-7},
        {"v_avg": 150.0, "temperature": 90.0, "field": 120.0, "x_left": 1e-6},
        {"v_avg": 8000.0, "x_left": 1e-6},
    ],
)
def test_an_optimisers_finite_differences_work_in_every_argument(point):
    for name, value in point.items():
        tiny, wide = (
            np.diff([fr.conductance(**point | {name: x}, scheme="nrg") for x in sides])[0] / step
            for step in (1e-8, 1e-4)
            for sides in [(value * (1 - step), value * (1 + step))]
        )
        assert tiny == pytest.approx(wide, rel=0.01), name


@pytest.mark.parametrize(("name", "edge"), [("bias", 1e4), ("temperature", 142), ("field", 142)])
def test_the_table_joins_the_flow_smoothly(name, edge):
    energies = edge * np.exp(np.linspace(-0.3, 0.9, 13))
    logarithms = np.log(universal("nrg", **{"bias": 0} | {name: energies}))
    assert (np.diff(logarithms) < 0).all()
    assert abs(np.diff(logarithms, 2)).max() < 0.05 * abs(np.diff(logarithms)).min()


def test_arrays_behave_as_in_the_other_schemes():
    bias = xr.DataArray([-1, np.nan, 1], dims="v")
    found = fr.conductance(bias, field=xr.DataArray([-2, 2, np.nan], dims="h"), scheme="NRG")
    assert found.dims == ("v", "h")
    assert np.isnan(found.values).sum() == 5
    assert found[::2, :2].values == pytest.approx(float(found[0, 0]))
    assert fr.conductance(1, x_left=[0, 1], scheme="nrg").tolist() == [0, 0]
    assert fr.current([], scheme="nrg").shape == (0,)


def test_a_gate_alone_drives_no_current():
    result = fr.solve(fr.Harmonic(0, 0, 62), gate_depth=2.2, scheme="nrg")
    assert not np.any(result.current_modes)


@pytest.mark.parametrize("x_left", [0.5, 0.15, 1e-7])
def test_no_current_flows_on_average_at_zero_bias(x_left):
    assert fr.solve(fr.Harmonic(0, 5, 2), x_left=x_left, temperature=0.3).i_avg == 0
