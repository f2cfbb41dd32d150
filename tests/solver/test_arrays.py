"""`conductance` and `current`, alone and inside optimisers."""

import math
import subprocess
import sys
import warnings
from functools import partial

import lmfit
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import curve_fit, least_squares

import frtrg_numba as fr
from frtrg_numba.core.model import Model
from frtrg_numba.kondo.flow import expansion
from frtrg_numba.kondo.theory import theory_for
from frtrg_numba.solver import array_values

PHOTON = 55.71
BIAS = np.linspace(-150, 150, 31)
TRUTH = np.array([26.0, 70.0])  # T_K and V_osc in µeV


def by_curve_fit(model, data, start):
    return curve_fit(model, BIAS, data, start)[0]


def by_least_squares(model, data, start):
    return least_squares(lambda x: model(BIAS, *x) - data, start).x


def by_lmfit(model, data, start):
    return [
        *lmfit.Model(model).fit(data, v=BIAS, t_k=start[0], v_osc=start[1]).best_values.values()
    ]


def recover(optimiser, temperature, seed):
    def model(v, t_k, v_osc):
        return fr.conductance(v, v_osc, PHOTON, temperature, t_k=t_k)

    t_k, v_osc = TRUTH
    drives = (fr.Harmonic(v / t_k, v_osc / t_k, PHOTON / t_k) for v in BIAS)
    data = np.array([fr.solve(drive, temperature=temperature / t_k).g_avg for drive in drives])
    start = TRUTH * np.random.default_rng([22, seed]).uniform(0.8, 1.2, 2)
    np.testing.assert_allclose(optimiser(model, data, start), TRUTH, rtol=2e-3)


@pytest.mark.parametrize(
    ("optimiser", "temperature"), [(by_curve_fit, 0), (by_least_squares, 7), (by_lmfit, 0)]
)
def test_optimisers_recover_the_truth(optimiser, temperature):
    recover(optimiser, temperature, seed=0)


@pytest.mark.slow
@pytest.mark.parametrize("temperature", [0, 7])
@pytest.mark.parametrize("optimiser", [by_curve_fit, by_least_squares, by_lmfit])
def test_they_do_so_from_twenty_starts(optimiser, temperature):
    for seed in range(20):
        recover(optimiser, temperature, seed)


@pytest.mark.parametrize("points", [1, 120], ids=["solved singly", "on a curve"])
@pytest.mark.parametrize(
    "at",
    [
        {"v_avg": 2.0, "v_osc": 2.0, "omega": 2.0, "temperature": 0.0, "x_left": 0.5},
        {"v_avg": 0.0, "v_osc": 1.0, "omega": 1.0, "temperature": 0.5, "x_left": 0.25},
        {"v_avg": 1.0, "v_osc": 0.0, "omega": 4.0, "temperature": 1.0, "x_left": 0.5},
        {"v_avg": 0.5, "v_osc": 1.0, "omega": 0.0, "temperature": 0.0, "x_left": 0.5},
    ],
    ids=["resonant", "unbiased", "undriven", "adiabatic"],
)
@pytest.mark.parametrize("scheme", ["nlo", "nrg"])
def test_tiny_steps_give_the_derivative_even_at_round_inputs(at, points, scheme):
    at = at | {"v_avg": at["v_avg"] + np.linspace(0, 0.5, points), "t_k": 1.0}
    for function in (partial(fr.conductance, scheme=scheme), partial(fr.current, scheme=scheme)):
        here = function(**at)
        for name, value in at.items():
            tiny = (function(**at | {name: value + 1.5e-8}) - here) / 1.5e-8
            if name in ("omega", "temperature") and not value:  # both enter squared
                wide = 0
            else:
                above, below = (function(**at | {name: value + step}) for step in (0.01, -0.01))
                wide = (above - below) / 0.02
            np.testing.assert_allclose(tiny, wide, atol=3e-3, err_msg=name)


def worst_error(number):
    """Of one seeded point, alone and as part of a long trace, in units of `tol`."""
    random = np.random.default_rng([23, number])

    def between(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    omega, tol = between(0.3, 40), (1e-4, 1e-4, 1e-3, 1e-5)[number % 4]
    v_osc = omega * between(0.05, 5) * (number % 7 != 0)
    v_avg = random.uniform(-2, 2) * (v_osc + omega)
    omega *= number % 11 != 10
    model = {"temperature": between(0.01, 10) * (number % 3 == 1)}
    model["x_left"] = random.uniform(0.02, 0.98) if number % 5 == 2 else 0.5
    truth = fr.solve(fr.Harmonic(v_avg, v_osc, omega), tol=tol / 50, **model)
    errors = []
    for voltages in ([v_avg], v_avg * np.linspace(1, 1.01, 50)):
        g, i = (
            f(voltages, v_osc, omega, tol=tol, **model)[0] for f in (fr.conductance, fr.current)
        )
        errors += [g / truth.g_avg - 1, (i - truth.i_avg) / abs(truth.current_modes).max()]
    return max(map(abs, errors)) / tol


@pytest.mark.parametrize("count", [6, pytest.param(200, marks=pytest.mark.slow)])
def test_values_are_within_tol(count):
    worst = max(map(worst_error, range(count)))
    print(f"worst error: {worst:.2f} tol")
    assert worst < 1


def test_a_long_trace_takes_few_solves_and_holds_at_any_bias():
    array_values._solved.clear()
    voltage = np.append(np.linspace(-9, 9, 100_001), [1e3, -1e4])
    g, i = fr.conductance(voltage, 3, 2), fr.current(voltage, 3, 2)
    assert len(array_values._solved) < 120
    assert i[50_000] == pytest.approx(0, abs=1e-14)
    for index in (0, 33_333, 50_000, 61_000, -2, -1):
        exact = fr.solve(fr.Harmonic(voltage[index], 3, 2), tol=1e-6)
        assert (g[index], i[index]) == pytest.approx((exact.g_avg, exact.i_avg), 1e-4, 1e-9)


def test_arguments_broadcast_and_share_one_unit():
    voltage, t_k, temperature = np.array([-30, 0, 52]), np.array([[26], [13]]), [[[0]], [[5]]]
    g = fr.conductance(voltage, temperature=temperature, t_k=t_k)
    i = fr.current(voltage, temperature=temperature, t_k=t_k)
    assert g.shape == i.shape == (2, 2, 3)
    exact = fr.solve(fr.Harmonic(-30 / 13), temperature=5 / 13)
    assert (g[1, 1, 0], i[1, 1, 0]) == pytest.approx((exact.g_avg, 13 * exact.i_avg), 2e-4)
    assert type(fr.conductance(1)) is type(fr.current(np.float32(1))) is float
    assert fr.conductance([]).shape == fr.conductance(1, temperature=[]).shape == (0,)
    assert fr.conductance(1, -2, 3) == fr.conductance(-1, 2, 3)
    assert fr.conductance(1, scheme="lo") == pytest.approx(0.5, 1e-4)
    assert not fr.conductance(np.linspace(0, 1, 99), x_left=0).any()
    assert fr.conductance(pd.Series([0, 1], dtype=object)) == pytest.approx([1, 0.5], 1e-4)


def test_the_current_in_nanoamperes():
    in_lab_units = fr.solve(fr.Harmonic("26uV"), t_k="26ueV").to("i_avg", "nA")
    assert 0.24341 * fr.current(26, t_k=26) == pytest.approx(in_lab_units, 2e-4)


def test_xarray_broadcasts_by_name():
    v = xr.DataArray([0, 1.0], coords={"v": [0, 1]}, attrs={"units": "T_K"})
    T = xr.DataArray([0, 0.3], coords={"T": [0, 0.3]}).chunk()
    g = fr.conductance(v, temperature=T)
    assert (g.name, g.dims, g.attrs) == ("g_avg", ("v", "T"), {"scheme": "nrg"})
    assert g.sel(v=1, T=0.3) == fr.conductance(1, temperature=0.3)


@pytest.mark.parametrize(
    "name", ["v_avg", "v_osc", "omega", "temperature", "field", "x_left", "t_k"]
)
def test_nan_gives_nan(name):
    at = {"v_avg": 1, "v_osc": 0, "omega": 0, "temperature": 0, "field": 0, "x_left": 0.5, "t_k": 1}
    for missing in ([math.nan, at[name]], np.ma.array([-9, at[name]], mask=[True, False])):
        with warnings.catch_warnings(action="error"):
            values = fr.conductance(**at | {name: missing})
        np.testing.assert_allclose(values, [math.nan, 0.5], 1e-4)


class Quantity(np.ndarray):
    unit = "mV"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"v_avg": "50uV"}, "fr.energy"),
        ({"omega": ["1GHz"]}, "fr.energy"),
        ({"v_avg": np.ones(2).view(Quantity)}, "plain numbers"),
        ({"v_avg": [1j]}, "real numbers"),
        ({"v_avg": None}, "real numbers"),
        ({"v_avg": [[1], [1, 2]]}, "differ in length"),
        ({"v_avg": math.inf}, "finite"),
        ({"t_k": [1, 0]}, "t_k must be positive.*bounds"),
        ({"temperature": -1}, "zero or positive"),
        ({"x_left": 2}, "between 0 and 1"),
        ({"v_avg": [1, 2], "v_osc": [1, 2, 3]}, r"v_avg \(2,\), v_osc \(3,\)"),
        ({"v_avg": np.ones(10**5), "t_k": np.ones((10**5, 1))}, "in parts"),
        ({"v_osc": [1, 1e4], "omega": 1}, "too strong"),
        ({"v_avg": 1e7}, "cutoff"),
        ({"scheme": "nnlo"}, "Did you mean"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(fr.InputError, match=message):
        fr.conductance(**{"v_avg": 1} | arguments)


def test_a_missed_tolerance_warns():
    with pytest.warns(UserWarning, match="2 of 3 values missed tol") as caught:
        fr.conductance([1, 2, math.nan], tol=1e-12)
    assert caught[0].filename == __file__


def test_long_work_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(array_values, "_QUIET_SECONDS", 0)
    fr.conductance([1, 2, 3])
    assert "solves" in capsys.readouterr().err


def test_neither_dask_nor_a_store_is_loaded():
    program = "import sys, frtrg_numba as fr; fr.conductance([1, 2], 2, 3); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"dask", "distributed", "zarr", "xarray"} & set(loaded)


def test_energies_convert():
    assert fr.energy("13.47GHz", "uV") == pytest.approx(55.7074)
    assert fr.energy("1 K", "meV") == pytest.approx(0.08617333)
    for value, unit, message in ((1, "uV", "needs a unit"), ("1K", "nA", "not a unit of energy")):
        with pytest.raises(fr.InputError, match=message):
            fr.energy(value, unit)


@pytest.mark.parametrize(("shift", "photon"), [(0.0, 50.0), (3.0, PHOTON)])
def test_an_optimiser_works_over_solve_even_from_a_resonance(shift, photon):
    def model(voltages, t_k, shift, photon):
        drives = (fr.Harmonic((v - shift) / t_k, 70 / t_k, photon / t_k) for v in voltages)
        return [fr.solve(drive).g_avg for drive in drives]

    bias, truth = np.linspace(-100, 100, 9), [26, 2, 53]
    found, _ = curve_fit(model, bias, model(bias, *truth), [30, shift, photon])
    assert found == pytest.approx(truth, rel=1e-3)


def test_a_current_is_smooth_across_zero_bias():
    at_zero, beside = (fr.solve(fr.Harmonic(v, 3, 2)) for v in (0, 1e-8))
    assert (beside.i_avg - at_zero.i_avg) / 1e-8 == pytest.approx(at_zero.g_avg / np.pi, rel=1e-3)


def test_blocks_give_the_same_values(monkeypatch):
    given = {"v_avg": np.linspace(0, 9, 90)[:, None], "temperature": [0.1, 0.5, 2], "x_left": 1e-7}
    whole = fr.current(**given)
    monkeypatch.setattr(array_values, "_VALUES_AT_ONCE", 50)
    np.testing.assert_allclose(fr.current(**given), whole, 1e-12, strict=True)


def test_little_memory_is_enough(monkeypatch):
    needed = fr.estimate(fr.Harmonic(3, 31, 5), x_left=0.3).memory_bytes
    monkeypatch.setenv("FRTRG_MEMORY_GB", str(needed / 1e9))
    assert 0 < fr.conductance(3, 31, 5, x_left=0.3) < 1


@pytest.mark.parametrize("x_left", [2.3e-4, 0.237, 0.863])
def test_the_start_at_any_asymmetry_follows_from_seven_others(x_left):
    given = theory_for(Model()), "nlo", x_left, 1e9, True
    exact, found = (f(*given).coefficients for f in (expansion._expansion, expansion.expand))
    assert np.all(abs(found - exact).max(axis=(0, 3)) <= 1e-7 * abs(exact).max(axis=(0, 3)))
