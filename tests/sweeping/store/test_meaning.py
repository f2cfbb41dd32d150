"""Labels and scales stay true under xarray's operations, or are dropped or refused."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import frtrg_numba as fr

TRUE = r"$G_\mathrm{avg}$ (2e²/h)"


def swept(t_k="26ueV", **others):
    return fr.sweep(fr.Harmonic, v_avg=range(4), t_k=t_k, progress=False, **others)


def labels(data, *variables):
    axes = fr.plot(data, variables or None).axes[0]
    plt.close(axes.figure)
    return axes.get_xlabel(), axes.get_ylabel()


@pytest.mark.parametrize("along", ["run", "v_avg"])
@pytest.mark.parametrize("part", [lambda ds: ds, lambda ds: ds[["i_avg", "g_avg"]]])
def test_joined_sweeps_keep_their_own_kondo_temperatures(along, part):
    first, second = part(swept()), part(swept("52ueV"))
    both = xr.concat([first, second], along, data_vars="all", coords="different", compat="equals")
    with pytest.raises(fr.InputError, match="joins sweeps with different T_K"):
        fr.convert(both, "nA")
    assert fr.convert(both, "uS").g_avg.max() == pytest.approx(77.48, rel=1e-4)
    later = both.isel({along: 1 if along == "run" else slice(4, None)})
    expected = 2 * fr.convert(first, "nA").i_avg.values
    assert fr.convert(later, "nA").i_avg.values == pytest.approx(expected)


def test_joined_schemes_have_no_common_approximation():
    both = xr.concat([swept(), swept(scheme="lo")], "scheme")
    assert fr.convert(both, "nA").i_avg.units == "nA"
    with pytest.raises(fr.InputError, match="Along scheme"):
        fr.adiabatic(both)


@pytest.mark.parametrize("approximation", [fr.photon_assisted, fr.adiabatic])
def test_an_approximation_has_the_units_of_its_sweep(approximation):
    ds = fr.convert(swept(), "uS", "nA", "uV")
    found = approximation(ds)
    for name in ("g_avg", "i_avg"):
        assert found[name].units == ds[name].units
        assert found[name].values == pytest.approx(ds[name].values, rel=3e-4)
    assert labels(found.g_avg) == (r"$V_\mathrm{avg}$ (µV)", r"$G_\mathrm{avg}$ (µS)")


def test_a_plot_drops_the_labels_that_arithmetic_has_made_false():
    ds = swept()
    for data in (1 / ds.g_avg, np.log(ds.g_avg), 2 * ds, ds.assign(g_avg=1 / ds.g_avg)):
        assert labels(data)[1] == "derived from g_avg"
    assert labels(ds.assign(r=1 / ds.g_avg), "r")[1] == "r"
    assert labels((1 / ds.g_avg).assign_attrs(units="h/2e²"))[1] == "derived from g_avg (h/2e²)"
    assert labels((1 / ds.g_avg).assign_attrs(long_name="R", units="h/2e²"))[1] == "R (h/2e²)"
    assert labels(ds.assign_coords(v_avg=26 * ds.v_avg)) == ("derived from v_avg", TRUE)


def test_a_plot_keeps_the_labels_that_are_still_true():
    ds = swept()
    joined = xr.concat([ds, ds], "run")
    for data in (
        ds.g_avg[1:],
        ds.where(ds.converged),
        ds.interp(v_avg=[1, 1.5]),
        joined.mean("run"),
    ):
        assert labels(data) == (r"$V_\mathrm{avg}$ ($T_K$)", TRUE)
    period = fr.micromotion(swept(omega=3, v_osc=1), [0, 1]).current.isel(v_avg=1)
    assert labels(period) == ("$t$ (ħ/$T_K$)", "$I(t)$ (e·$T_K$/ħ)")
