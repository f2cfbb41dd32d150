"""Which scheme a call takes, that every interface agrees in it, and T* as an input."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import frtrg_numba as fr

QUIET = {"progress": False}


@pytest.mark.parametrize(
    ("model", "scheme"),
    [
        ({}, "nlo"),
        ({"temperature": 0, "field": 0.0, "x_left": 0.2, "gate_depth": 0.3}, "nlo"),
        ({"temperature": 0.3}, "nrg"),
        ({"field": -2}, "nrg"),
    ],
)
def test_heat_or_a_field_chooses_the_scheme(model, scheme):
    drive = fr.Harmonic(1, 0, 2)
    result, named = (fr.solve(drive, **model, scheme=each) for each in (None, scheme))
    assert (result.scheme, result.g_avg) == (scheme, named.g_avg)
    assert scheme in repr(result)
    assert fr.adiabatic(drive, **model).scheme == scheme
    for function in (fr.conductance, fr.current):
        assert function(1, 0, 2, **model) == function(1, 0, 2, **model, scheme=scheme)
    assert fr.sweep(drive, v_avg=[1], **model, **QUIET).attrs["scheme"] == scheme


def test_one_warm_point_decides_for_all_and_a_zero_with_a_unit_for_none():
    cold = fr.conductance(3, scheme="nrg")
    assert abs(cold / fr.conductance(3) - 1) > 1e-3
    assert fr.conductance(3, temperature=[0, 1])[0] == cold
    assert fr.conductance(3, temperature=[0, np.nan])[0] == fr.conductance(3)
    swept = fr.sweep(fr.Harmonic, points=[{"field": 0}, {"field": 1}], v_avg=3, **QUIET)
    assert swept.g_avg.values[0] == pytest.approx(cold, rel=2e-4)
    zeros = {"temperature": "0mK", "field": "0T", "g_factor": 2, "t_k": "1K"}
    assert fr.solve(fr.Harmonic(), **zeros).scheme == "nlo"


def test_a_warm_peak_is_no_dip():
    top, beside = fr.conductance([0, 0.3], temperature=0.5)
    assert top > beside


@pytest.mark.parametrize(
    "model",
    [
        {"temperature": 0.2},
        {"temperature": 0.2, "x_left": 1e-7, "field": 2},
        {"temperature": 0.2, "x_left": 0.2, "gate_depth": 0.5, "gate_phase": 1},
        pytest.param({"field": 3, "x_left": 0.01}, marks=pytest.mark.slow),
    ],
)
def test_all_interfaces_give_the_same_numbers(model):
    bias, v_osc = np.linspace(-6, 6, 97), [0, 2.5]
    grid = {"v_avg": bias, "v_osc": v_osc, "omega": 3, **model, **QUIET}
    dense, interpolated = (fr.sweep(fr.Harmonic, **grid, interpolate=x) for x in (None, 1e-3))
    arrays = [f(bias[:, None], v_osc, 3, **model) for f in (fr.conductance, fr.current)]
    assert dense.converged.all() and interpolated.converged.all()
    np.testing.assert_allclose(dense.g_avg, arrays[0], rtol=2e-4)
    np.testing.assert_allclose(interpolated.g_avg, arrays[0], rtol=1.1e-3)
    np.testing.assert_allclose(dense.i_avg, arrays[1], atol=2e-4 * abs(arrays[1]).max())
    for place in ((20, 1), (48, 1), (70, 0)):
        alone, point = (
            fr.solve(fr.Harmonic(bias[place[0]], v_osc[place[1]], 3), **model),
            dense.isel(v_avg=place[0], v_osc=place[1]),
        )
        assert float(point.gamma) == pytest.approx(alone.gamma, rel=5e-4)
        for name in ("conductance_modes", "current_modes"):
            modes = getattr(alone, name)[:5]
            np.testing.assert_allclose(
                point[name][: len(modes)], modes, atol=2e-4 * abs(modes).max()
            )


def test_a_map_for_an_stm_has_the_values_of_single_solves():
    grid = {"v_avg": [-4, 0, 1], "v_osc_over_omega": [0, -1.5], "omega": [0, 2], "g_osc": True}
    ds = fr.sweep(fr.Harmonic, **grid, x_left=1e-8, temperature=0.1, **QUIET).stack(
        point=[*grid][:3]
    )
    assert ds.converged.all() and not ds.steps.any()
    assert ds.largest_unstored_mode.max() < 1e-4
    for number, (v_avg, photons, omega) in enumerate(ds.point.values):
        drive = fr.Harmonic(v_avg, photons * omega, omega)
        alone = fr.solve(drive, 1e-8, g_osc=True, temperature=0.1)
        for name in ("g_avg", "i_avg", "i_osc", "g_osc", "gamma", "n_max"):
            assert float(ds[name][number]) == pytest.approx(getattr(alone, name), 1e-9, 1e-20), name


def test_the_approximations_follow_the_scheme():
    model, bias = {"temperature": 0.3, "x_left": 0.3}, np.array([-1.0, 2.0])
    limit = fr.sweep(fr.Harmonic, v_avg=bias, v_osc=[1, 3], omega=0, **model, **QUIET)
    for name in ("g_avg", "i_avg", "i_osc"):
        np.testing.assert_allclose(fr.adiabatic(limit)[name], limit[name], rtol=1e-4)
    tip = fr.sweep(fr.Harmonic, v_avg=bias, v_osc=3, omega=2, x_left=1e-7, field=1, **QUIET)
    np.testing.assert_allclose(fr.photon_assisted(tip).g_avg, tip.g_avg, rtol=1e-4)
    flow = fr.sweep(fr.Harmonic, v_avg=bias, **model, scheme="nlo", **QUIET)
    np.testing.assert_allclose(fr.photon_assisted(flow).g_avg, flow.g_avg, rtol=2e-4)


@pytest.mark.parametrize("scheme", [None, "nlo", "lo"])
def test_t_half_is_the_temperature_of_half_the_conductance(scheme):
    lab = {"temperature": "300mK", "t_half": "300mK", "scheme": scheme}
    found = [
        fr.conductance(0, temperature=26, t_half=26, scheme=scheme),
        fr.conductance(0, **lab),
        fr.solve(fr.Harmonic(), **lab).g_avg,
        fr.solve(fr.Harmonic(), **lab, unit="rg").g_avg,
        fr.sweep(fr.Harmonic, v_avg=[0], **lab, **QUIET).g_avg.values[0],
    ]
    assert found == pytest.approx([0.5] * 5, abs=1e-4)


def test_t_half_in_commands_and_specs(cli):
    report = json.loads(cli("solve", "--temperature", "1K", "--t-half", "1K", "--json").stdout)
    assert (report["scheme"], report["g_avg"]) == ("nrg", pytest.approx(0.5, abs=1e-4))
    assert report["t_k_uev"] == pytest.approx(1.483 * 86.17, rel=1e-3)
    spec = "[drive]\nv_avg = [0, {}]\n[model]\n{}"
    Path("lab.toml").write_text(
        spec.format(f'"{report["t_k_uev"]}uV"', 'temperature = "1K"\nt_half = "1K"')
    )
    Path("plain.toml").write_text(spec.format(1, "temperature = 1"))
    for name in ("lab", "lab", "plain"):  # the second resumes
        cli("sweep", f"{name}.toml")
    cli("export", "lab.zarr", "-o", "lab.csv", "--units", "uV")
    cli("export", "plain.zarr", "-o", "plain.csv", "--t-half", "1K")
    for name in ("lab.csv", "plain.csv"):
        assert pd.read_csv(name)["v_avg [uV]"][1] == pytest.approx(report["t_k_uev"])


def test_t_half_is_checked_as_t_k_is():
    for call in (
        lambda: fr.conductance(1, t_k=2, t_half=1),
        lambda: fr.solve(fr.Harmonic(), t_k="1K", t_half="1K"),
        lambda: fr.sweep(fr.Harmonic, v_avg=[0], t_k="1K", t_half="1K"),
    ):
        with pytest.raises(fr.InputError, match="only one of them"):
            call()
    with pytest.raises(fr.InputError, match="t_half must be positive"):
        fr.current(1, t_half=0)
    with pytest.raises(fr.InputError, match="t_half needs a unit"):
        fr.solve(fr.Harmonic(), t_half=0.3)
    with pytest.raises(fr.InputError, match="t_half has none"):
        fr.conductance("50uV", t_half=26)


@pytest.mark.parametrize(("temperature", "scheme"), [(0, "nlo"), (0.2, "nrg")])
def test_every_plot_page_and_export_names_the_scheme(cli, temperature, scheme):
    pulses = {"phase": [0.5, 1], "fwhm": 0.5, "omega": 3, "temperature": temperature}
    ds = fr.sweep(fr.GaussianPulse, **pulses, store="s.zarr", **QUIET)
    drawn = [
        ds,
        ds.i_avg,
        fr.convert(ds, "uS").g_avg,
        fr.charge_per_pulse(ds),
        fr.micromotion(ds).current,
        fr.adiabatic(ds).g_avg,
        fr.solve(fr.Harmonic(1, 1, 1), temperature=temperature),
        fr.conductance(xr.DataArray([0, 1], dims="v"), temperature=temperature),
    ]
    for each in drawn:
        assert f"theory: {scheme}" in [text.get_text() for text in fr.plot(each).texts]
    for command, name in (("export", "s.csv"), ("export", "s.nc"), ("explore", "s.html")):
        cli(command, "s.zarr", "-o", name)
    assert {*pd.read_csv("s.csv").scheme} == {xr.load_dataset("s.nc").attrs["scheme"]} == {scheme}
    assert f"scheme {scheme}" in Path("s.html").read_text("utf-8")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("field", "x_left"), [(3, 0.01), (30, 1e-3), (10, 0.5)])
def test_a_curve_resolves_the_exact_split_peak(field, x_left):
    """It is sharper than the flow's."""
    bias, model = field * np.linspace(0, 1.5, 301), {"field": field, "x_left": x_left}
    curve, near = fr.conductance(bias, **model), slice(150, 210, 5)
    single = [fr.solve(fr.Harmonic(v), **model, tol=1e-6).g_avg for v in bias[near]]
    np.testing.assert_allclose(curve[near], single, rtol=1e-4)


def test_an_interpolated_map_resolves_the_exact_peaks():
    random = np.random.default_rng(2)
    for _ in range(6):
        omega, field = random.uniform(1.5, 10), random.uniform(0.5, 8)
        axes = {"v_avg": omega * np.linspace(0, 3, 121), "v_osc": omega * np.array([0, 0.8, 1.7])}
        grid = {**axes, "omega": omega, "field": field, "x_left": 1e-7, **QUIET}
        dense, interpolated = (fr.sweep(fr.Harmonic, **grid, interpolate=x) for x in (None, 1e-3))
        np.testing.assert_allclose(interpolated.g_avg, dense.g_avg, rtol=1e-3)
