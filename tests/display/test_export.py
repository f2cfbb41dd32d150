import numpy as np
import pandas as pd
import pytest
import xarray as xr

import frtrg_numba as fr
from frtrg_numba.core.model import PARAMETERS

T_K_UEV = 25.852  # 300 mK


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "s.zarr"
    axes = {"v_avg": ["0uV", "30uV"], "v_osc": ["0uV", "60uV"], "omega": "30GHz"}
    fr.sweep(fr.Harmonic, **axes, t_k="300mK", harmonics=1, store=path, progress=False)
    return path


def test_every_number_has_its_unit(cli, store):
    cli("export", store, "-o", "s.csv")
    row = pd.read_csv("s.csv").iloc[-1]
    assert row["v_avg [uV]"] == 30
    assert row["i_avg"] == pytest.approx(float(fr.open_sweep(store).i_avg[-1, -1]))
    assert row.iloc[-6:-3].to_dict() == {
        "conductance_unit": "2e^2/h",
        "current_unit": "e*T_K/hbar",
        "t_k [ueV]": pytest.approx(T_K_UEV, abs=1e-3),
    }
    cli("export", store, "-o", "s.csv", "--units", "nA,uS")
    assert not [heading for heading in pd.read_csv("s.csv") if heading.endswith("_unit")]
    cli("export", store, "-o", "s.nc")
    with xr.open_dataset("s.nc") as ds:
        assert ds.t_k_uev == pytest.approx(T_K_UEV, abs=1e-3)
        assert all("units" in array.attrs for array in ds.variables.values())


def test_a_later_parameter_shifts_no_column(cli, store, monkeypatch):
    cli("export", store, "-o", "s.csv")
    before = list(pd.read_csv("s.csv"))
    assert before[3] == "x_left"
    assert before[-9:-6] == ["solved", "temperature", "field"]
    assert before[-3:] == ["gate_depth", "gate_phase", "scheme"]
    monkeypatch.setitem(PARAMETERS, "x_left", PARAMETERS["x_left"]._replace(since=(9, 0)))
    cli("export", store, "-o", "s.csv")
    assert list(pd.read_csv("s.csv")) == [*before[:3], *before[4:-1], "x_left", "scheme"]


def test_the_unit_rg_and_times_are_explained_too(cli):
    pulses = {"phase": [0.5], "fwhm": 0.2, "omega": 9}
    fr.sweep(fr.GaussianPulse, **pulses, unit="rg", t_k="300mK", store="s.zarr", progress=False)
    cli("export", "s.zarr", "-o", "s.csv")
    row = pd.read_csv("s.csv").iloc[0]
    assert (row["unit"], row["time_unit"]) == ("T_K'", "hbar/T_K'")
    assert row["t_k [ueV]"] == pytest.approx(T_K_UEV, abs=1e-3)
    assert row["t_k_prime [ueV]"] == pytest.approx(T_K_UEV / fr.kondo_ratio(), abs=1e-3)


def test_points_and_variables_can_be_chosen(cli, store):
    wishes = "--select", "v_osc=60uV", "--variable", "i_avg,g_avg"
    assert "Selected v_osc = 60 µV\n" in cli("export", store, "-o", "s.csv", *wishes).stderr
    table, cut = pd.read_csv("s.csv"), fr.open_sweep(store).sel(v_osc=60)
    assert [*table][4:8] == ["i_avg", "g_avg", "converged", "status"]
    np.testing.assert_allclose(table.g_avg, cut.g_avg)
    one = "--select", "v_osc=1mV", "--select", "v_avg=30", "--select", "harmonic=1"
    assert "1mV lies beyond it" in cli("export", store, "-o", "s.csv", *one).stderr
    modes = pd.read_csv("s.csv").filter(like="current_modes_real")
    assert modes.to_dict("list") == {
        "current_modes_real_1": [pytest.approx(cut.current_modes.values[1, 1].real)]
    }
    cli("export", store, "-o", "s.nc", *one)
    assert "'g_avg'" in cli("export", store, "-o", "s.csv", "--variable", "g_av", code=1).stderr


def test_a_users_variable_is_written_only_when_asked_for(cli):
    ds = fr.sweep(fr.Harmonic, v_avg=[0, 1], store="s.zarr", progress=False)
    added = {"=R": (1 / ds.g_avg).assign_attrs(units="h/2e²"), "trace": ("t", [1.0, 2, 3])}
    xr.Dataset(added).to_zarr("s.zarr", mode="a", consolidated=False)
    cli("export", "s.zarr", "-o", "s.csv")
    assert pd.read_csv("s.csv").filter(like="=R").empty
    cli("export", "s.zarr", "-o", "s.csv", "--variable", "=R")
    np.testing.assert_allclose(pd.read_csv("s.csv")["'=R [h/2e^2]"], [1, 2], rtol=1e-3)
    assert ".nc" in cli("export", "s.zarr", "-o", "s.csv", "--variable", "trace", code=1).stderr
    for command, name in (("plot", "s.png"), ("explore", "s.html")):
        cli(command, "s.zarr", "-o", name)
