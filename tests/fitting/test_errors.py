"""Whether the errors hold, and whether a misfit is mended."""

import numpy as np
import pytest

import frtrg_numba as fr
from benchmarks import fit_errors as trials
from benchmarks.fit_errors import FAULTS, NOISES, T_K, outcome, peak

BIAS = np.linspace(-400, 400, 161)
WARM = {"temperature": f"{trials.HEAT}ueV", "progress": False}


def noisy(values, bias=BIAS, seed=0, size=0.004, **options):
    noise = size * np.random.default_rng(seed).normal(size=len(bias))
    return fr.Trace(bias, values + noise, "uV", "e2/h", **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["white", "white, there and back"])
def test_white_noise_seldom_warns_and_keeps_its_errors(name):
    found = trials.with_noise(name, 200)
    assert found["warn"] <= 0.05
    assert found["add a term"] <= 0.05
    assert found["errors over scatter"] <= 1.3
    assert found["within two errors"] >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in NOISES if "1/f" in name or "filter" in name])
def test_the_errors_allow_for_correlated_noise(name):
    assert trials.with_noise(name, 200)["within two errors"] >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_mended(name):
    assert trials.with_fault(name, 100)["within three errors"] >= 0.9


def test_pink_noise_widens_the_errors():
    white = outcome(noisy(peak(BIAS), size=0.004 * 2**0.5))
    pink = outcome(noisy(peak(BIAS) + 0.004 * trials.pink(np.random.default_rng(1), len(BIAS))))
    assert (white.warnings, pink.error > 1.5 * white.error) == ((), True)


def test_a_jump_at_the_turn_does_not_hide_a_curved_background(tmp_path):
    bias = np.append(BIAS, BIAS[::-1])
    values = (
        peak(bias) + 0.1 * ((bias - 3) / 400) ** 2 + 0.025 * (np.arange(len(bias)) >= len(BIAS))
    )
    values += np.random.default_rng(7).normal(0, 0.004, len(bias))
    np.savetxt(path := tmp_path / "both.csv", np.c_[bias, values], header="V (uV)  G (e2/h)")
    result = fr.fit(path, **WARM)
    assert result.to_dict()["added"] == ["an offset for each sweep", "a curved background"]
    assert abs(result.values["t_k"] - T_K) < 3 * result.errors["t_k"]
    assert result.to_dict()["offset"] == pytest.approx([0.1, 0.125], abs=0.01)
    assert result.model(0, sweep=1) - result.model(0) == pytest.approx(0.025, abs=0.002)
    assert result.warnings == ()


def test_a_lag_between_the_directions():
    way, bias = np.repeat([1, -1], len(BIAS)), np.append(BIAS, BIAS[::-1])
    trace = noisy(peak(bias - 12 * way), bias)
    values = fr.fit(trace, **WARM).values
    assert (values["v_shift_1"], values["v_shift_2"]) == pytest.approx((15, -9), abs=0.5)
    assert values["t_k"] == pytest.approx(T_K, rel=0.02)


def test_the_test_for_a_misfit_sharpens_with_the_number_of_points():
    def added(count):
        bias = np.linspace(-400, 400, count)
        return outcome(noisy(peak(bias) + 0.004 * (bias / 400) ** 2, bias)).added

    assert (added(61), added(4001)) == ([], ["a curved background"])


@pytest.mark.parametrize("height", [0.1, -1.5, 1e4])
def test_spikes_are_left_out_and_shown(height, tmp_path):
    clean, values = fr.fit(noisy(peak(BIAS)), **WARM), peak(BIAS)
    values[[0, 70, 71, 120]] += height
    result = fr.fit(noisy(values), **WARM)
    assert result.values["t_k"] == pytest.approx(clean.values["t_k"], abs=clean.errors["t_k"])
    assert result.errors["t_k"] == pytest.approx(clean.errors["t_k"], rel=0.2)
    assert result.warnings[0].startswith("Left out 4 spikes, at -400 µV, -50 µV, -45 µV, 200 µV.")
    assert result.plot().axes[0].lines[-1].get_xdata().tolist() == [-400, -50, -45, 200]
    result.save_curve(path := tmp_path / "curve.csv")
    assert sum(line.endswith(",1") for line in path.read_text("utf-8").splitlines()) == 4
    assert fr.fit(noisy(values), keep_spikes=True, **WARM).to_dict()["points"] == len(BIAS)


def test_a_narrow_peak_is_no_spike():
    bias = np.linspace(-3000, 3000, 31)
    values = 0.1 + 2 * fr.conductance(bias, t_k=40, scheme="nrg")
    result = fr.fit(noisy(values, bias, size=0.001), temperature=0, progress=False)
    assert result.to_dict()["spikes"] == 0
    assert result.values["t_k"] == pytest.approx(40, rel=0.05)


def test_a_peak_of_another_shape_keeps_its_top():
    bias = np.linspace(-500, 500, 51)
    lorentzian = noisy(0.2 + 1 / (1 + (bias / 50) ** 2), bias, size=1e-4)
    assert fr.fit(lorentzian, progress=False).to_dict()["spikes"] == 0


def test_points_are_weighted_by_a_column_of_errors(tmp_path):
    errors = np.where(np.arange(len(BIAS)) % 2, 0.002, 0.04)
    values = peak(BIAS) + errors * np.random.default_rng(0).normal(size=len(BIAS))
    columns = np.c_[BIAS, values, errors * 38.74]
    np.savetxt(
        path := tmp_path / "a.csv", columns, delimiter=",", header="V (uV),G (e2/h),G error (uS)"
    )
    assert fr.read_trace(path).conductance_error == pytest.approx(errors, rel=1e-3)
    weighted = fr.fit(path, **WARM)
    plain = fr.fit(fr.read_trace(path, error_column="none"), keep_spikes=True, **WARM)
    assert abs(weighted.values["t_k"] - T_K) < 3 * weighted.errors["t_k"] < plain.errors["t_k"]
    assert "weighted" in weighted.methods()
    with pytest.raises(fr.InputError, match="--error-column must name another column"):
        fr.read_trace(path, error_column=1)


@pytest.mark.parametrize(
    ("name", "given", "low", "high"),
    [
        ("temperature", "93±10mK", "83mK", "103mK"),
        ("temperature", "(8 +/- 1) ueV", "7ueV", "9ueV"),
        ("series_resistance", "1kOhm+-200Ohm", "0.8kOhm", "1.2kOhm"),
        ("lock_in_peak", "20uV±10%", "18uV", "22uV"),
        ("field", "30+-3uV", "27uV", "33uV"),
    ],
)
def test_an_uncertain_condition_reaches_the_errors(name, given, low, high):
    made = {"temperature": trials.HEAT, "field": 30 * (name == "field"), "t_k": T_K}
    trace = noisy(fr.conductance(BIAS, **made, scheme="nrg"))
    result, *ends = (fr.fit(trace, stm=True, **WARM | {name: x}) for x in (given, low, high))
    half_range, budget = (
        abs(ends[0].values["t_k"] - ends[1].values["t_k"]) / 2,
        result.budget["t_k"],
    )
    assert budget["conditions"] == pytest.approx(half_range, rel=0.1)
    assert result.errors["t_k"] == pytest.approx(np.hypot(budget["noise"], budget["conditions"]))
    assert budget["total"] ** 2 == pytest.approx(sum(x**2 for x in budget.values()) / 2)


def test_the_budget_knows_the_background_and_the_theory():
    trace = noisy(peak(BIAS) + 0.004 * (BIAS / 400) ** 2)
    flat, curved = (fr.fit(trace, free=free, **WARM) for free in ([], ["slope", "curvature"]))
    moved = abs(curved.values["t_k"] - flat.values["t_k"])
    assert flat.budget["t_k"]["background"] == pytest.approx(moved, rel=0.15)
    trace = noisy(peak(BIAS))
    options = {"stm": True, "fix": {"curvature": 0}, **WARM}
    flow, tip = fr.fit(trace, scheme="nlo", **options), fr.fit(trace, **options)
    moved = abs(flow.values["t_k"] - tip.values["t_k"])
    assert flow.budget["t_k"]["theory"] == pytest.approx(moved, rel=0.1)
    assert 0 < tip.budget["t_k"]["theory"] < 0.01 * T_K


def test_a_hot_peak_only_bounds_t_k():
    values = fr.conductance(BIAS, temperature=30, t_k=1, x_left=1e-9, scheme="nrg") / 4e-9
    options = {"temperature": "30ueV", "stm": True, "progress": False}
    clear = fr.fit(noisy(values, seed=1, size=0.001), **options)
    assert clear.values["t_k"] < 3
    assert any("Another minimum, at t_k = 3" in text for text in clear.warnings)
    result = fr.fit(noisy(values, size=0.004), **options)
    low, high = result.t_k_limits
    assert (low, 40 < high < 150) == (None, True)
    assert any(f"only bound T_K: it is at most {high:.3g} µeV" in text for text in result.warnings)
    assert result.to_dict()["t_k_limits_uev"] == [None, high]


def test_a_dip_and_a_peak_above_the_unitary_limit_are_named():
    trace = noisy(peak(BIAS))
    turned = fr.fit(fr.Trace(BIAS, -trace.conductance, "uV", "a.u."), **WARM)
    assert turned.values["t_k"] == pytest.approx(T_K, rel=0.02)
    assert "a dip, not a peak" in turned.warnings[0]
    assert (
        "unitary limit"
        in fr.fit(fr.Trace(BIAS, 3 * trace.conductance, "uV", "e2/h"), **WARM).warnings[0]
    )
    assert not fr.fit(fr.Trace(BIAS, 3 * trace.conductance, "uV", "a.u."), **WARM).warnings


def test_a_model_that_misses_its_tolerance_says_so():
    bias = np.append(np.linspace(-1.5, 1.5, 13), [-4000, 4000])
    truth = np.array([fr.solve(fr.Harmonic(v, 300, 1e4), threads=1).g_avg for v in bias])
    fixed = {"t_k": "1uV", "v_osc": "300uV", "v_shift": "0uV", "scale": 1, "offset": 0}
    result = fr.fit(fr.Trace(bias, truth, "uV", "2e2/h"), "1e4uV", fix=fixed, progress=False)
    is_within = abs(result.model(bias) / truth - 1).max() < 1e-3
    assert is_within or "Some theory points missed their numerical tolerance." in result.warnings
