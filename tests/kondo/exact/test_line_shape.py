"""The scheme "nrg" in `conductance` and `current`."""

import warnings

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import simpson
from scipy.special import jv

import frtrg_numba as fr
from benchmarks.exact import dephasing, universal
from frtrg_numba.fitting.theory import t_half_of
from frtrg_numba.kondo.exact.line_shape import WEAKEST_LEAD

BIAS = np.array([-7, 0, 0.4, 2.5, 30])
TIP = {"x_left": 1e-6, "scheme": "nrg"}


def test_t_k_is_the_bias_of_half_the_conductance():
    assert fr.conductance([0, 26], t_k=26, scheme="nrg") == pytest.approx([1, 0.5], abs=1e-4)
    in_rg_units = [fr.kondo_ratio(scheme) * t_half_of(scheme) for scheme in ("nrg", "nlo")]
    assert in_rg_units[0] == pytest.approx(in_rg_units[1])


@pytest.mark.parametrize("x_left", [0.5, 0.9, 0.01])
def test_two_strong_leads_add_what_the_flow_knows(x_left):
    given = {"temperature": 0.4, "field": 3, "x_left": x_left}
    found, flow = (
        fr.conductance(BIAS, **given, t_k=1 / t_half_of(scheme), scheme=scheme)
        for scheme in ("nrg", "nlo")
    )
    exact, in_the_limit = (universal(scheme, BIAS, 0.4, 3) for scheme in ("nrg", "nlo"))
    height = 4 * x_left * (1 - x_left)
    assert found == pytest.approx(flow + height * (exact - in_the_limit), rel=3e-4)
    assert found[1] == pytest.approx(height * exact[1], rel=1e-4)


@pytest.mark.parametrize(
    ("temperature", "field"),
    [
        (0.5, 0),
        pytest.param(0, 3, marks=pytest.mark.slow),
        pytest.param(0.3, 2, marks=pytest.mark.slow),
    ],
)
def test_the_driven_flow_is_the_tien_gordon_sum_in_the_tunnelling_limit(temperature, field):
    assert dephasing(1e-7, 4, 2.5, temperature=temperature, field=field) < 3e-5
    assert dephasing(0.5, 4, 2.5, temperature=temperature, field=field) > 3e-3


def test_at_the_stated_limit_the_drive_hardly_dephases():
    assert dephasing(WEAKEST_LEAD, 20, 20) < 0.005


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
    assert fr.conductance(BIAS, 5, **TIP) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("drive", [{"x_left": 0.3}, {"x_left": 0.999, "v_osc": 40, "omega": 30}])
def test_the_current_is_the_integral_of_the_conductance(drive):
    given, bias = {"field": 50, "t_k": 10, "scheme": "nrg", **drive}, np.linspace(0, 90, 901)
    integral = simpson(fr.conductance(bias, **given), x=bias) / np.pi
    with warnings.catch_warnings(action="error"):
        currents = fr.current([-90, 0, 90], **given)
    assert currents == pytest.approx([-integral, 0, integral], rel=1e-4, abs=1e-14)


@pytest.mark.parametrize(
    "point",
    [
        {"v_avg": 2.2, "temperature": 0.3, "field": 3.0, "x_left": 0.3, "t_k": 1.1},
        {"v_avg": 2.2, "v_osc": 3.0, "omega": 2.0, "temperature": 0.3, "x_left": 1e-3},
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


def test_a_very_strong_drive_warns_of_its_dephasing():
    with pytest.warns(UserWarning, match="dephases the spin"):
        fr.conductance(0, [1, 300], 100, x_left=1e-3, scheme="nrg")


def test_what_the_scheme_cannot_do_is_refused_with_the_way_that_works(cli, tmp_path):
    with pytest.raises(fr.InputError, match=r'at most 0\.002.*"nlo"'):
        fr.conductance(1, 2, 3, x_left=[1e-3, 0.01], scheme="nrg")
    with pytest.raises(fr.TooLargeError, match="copies"):
        fr.conductance(1, 1e5, 0.1, **TIP)
    for call in (
        lambda: fr.solve(fr.Harmonic(1), scheme="nrg"),
        lambda: fr.sweep(fr.Harmonic, v_avg=[0, 1], scheme="nrg"),
        lambda: fr.photon_assisted(fr.Harmonic(1, 1, 1), scheme="nrg"),
    ):
        with pytest.raises(fr.InputError, match=r"fr\.conductance"):
            call()
    (tmp_path / "spec.toml").write_text('[drive]\nv_avg = [0, 1]\n[model]\nscheme = "nrg"')
    for command in (("solve", "--scheme", "nrg"), ("sweep", "spec.toml")):
        assert "fr.conductance" in cli(*command, code=1).stderr
