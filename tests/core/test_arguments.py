"""Masks and units survive every public argument, or the argument is refused."""

import inspect
import re
from functools import cache

import astropy.units as astropy
import numpy as np
import pandas as pd
import pint
import pytest
import unyt
import xarray as xr
from astropy.table import MaskedColumn
from astropy.utils.masked import Masked

import frtrg_numba as fr

PINT = pint.UnitRegistry()
LIBRARIES = {
    "pint": PINT.Quantity,
    "astropy": astropy.Quantity,
    "unyt": lambda value, unit: value * unyt.Unit(unit),
}
V = np.linspace(-200, 200, 41)
G = fr.conductance(V, t_k=26)
each_library = pytest.mark.parametrize("q", LIBRARIES.values(), ids=LIBRARIES)


def pulse():
    return fr.GaussianPulse(1, 0.5, 3)


@cache
def made(what):
    trace = fr.Trace(V, G, "uV", "2e2/h")
    return {
        "trace": lambda: trace,
        "fit": lambda: fr.fit(trace, progress=False),
        "result": lambda: fr.solve(pulse(), t_k="26ueV"),
        "sweep": lambda: fr.sweep(fr.Harmonic, v_avg=[0, 1, 2], t_k="26ueV", progress=False),
    }[what]()


def frame():
    return pd.DataFrame({"Vsd (uV)": V, "G (uS)": G})


PULSE = {"fwhm": 0.5, "omega": 3, "phase": 1}
# For each public callable, arguments with which it works.
CALLS = {
    "AlternatingPulses": lambda: PULSE,
    "GaussianPulse": lambda: PULSE,
    "UpDownPulses": lambda: PULSE,
    "Fourier": lambda: {"v_avg": 0, "modes": [1], "omega": 3},
    "Harmonic": dict,
    "Sampled": lambda: {"values": [0, 1], "omega": 3},
    "TwoTones": lambda: {"v_avg": 0, "v_first": 1, "v_second": 1, "omega": 3},
    "Trace": lambda: {"voltage": V, "conductance": G, "v_unit": "uV", "g_unit": "uS"},
    "adiabatic": lambda: {"subject": fr.Harmonic(1)},
    "photon_assisted": lambda: {"subject": fr.Harmonic(1)},
    "conductance": lambda: {"v_avg": 1},
    "current": lambda: {"v_avg": 1},
    "convert": lambda: {"dataset": made("sweep")},
    "energy": lambda: {"value": "1K", "unit": "uV"},
    "estimate": lambda: {"drive": fr.Harmonic(1)},
    "solve": lambda: {"drive": fr.Harmonic(1)},
    "kondo_ratio": dict,
    "sweep": lambda: {"drive": fr.Harmonic, "v_avg": [0, 1]},
    "micromotion": lambda: {"dataset": made("sweep")},
    "recovery_time": lambda: {"subject": made("result")},
    "read_trace": lambda: {"path": frame()},
    "read_map": lambda: {"path": frame()},
    "fit": lambda: {"traces": made("trace"), "progress": False},
    "fit_each": lambda: {"traces": made("trace"), "progress": False},
    "fit_haldane": lambda: {"table": None},
    "Result.conductance": lambda: {"self": made("result"), "t": 0},
    "Result.current": lambda: {"self": made("result"), "t": 0},
    "FitResult.model": lambda: {"self": made("fit"), "voltage_uv": 0},
    "FitResult.bare": lambda: {"self": made("fit"), "voltage_uv": 0},
    "Drive.voltage": lambda: {"self": pulse(), "t": 0},
    "Sampled.from_file": lambda: {"path": pd.DataFrame({"V": V}), "omega": 3},
}
# What takes no number: a path, a word, a switch, or one of our own objects.
NO_NUMBERS = {
    *("self", "drive", "subject", "dataset", "data", "table", "traces", "client", "axes"),
    *("path", "store", "reuse", "name", "title", "notes", "unit", "units", "gate", "variables"),
    *("progress", "dashboard", "solved", "lines", "keep_spikes", "free", "per_trace", "decimal"),
    *("explore.trace", "v_column", "g_column", "error_column", "column", "direction"),
}
ONLY_RETURNED = ("Result", "FitResult", "HaldaneFit")
MODEL = ["x_left", "temperature", "field", "tol", "t_k", "g_factor", "n_max"]
# What some of the open-ended keywords can be.
FURTHER = {
    **dict.fromkeys(["adiabatic", "photon_assisted", "estimate"], MODEL),
    "sweep": [*MODEL, "v_avg", "v_osc", "omega", "v_osc_over_omega"],
    "read_map": ["v_factor"],
    "Sampled.from_file": ["scale", "baseline"],
}
NEEDS = {("fit", "amplitudes"): {"frequency": "9GHz"}, ("fit", "g_factor"): {"field": "1T"}}
WITHIN = {
    "fix": lambda x: {"t_k": x},
    "bounds": lambda x: {"t_k": (x, None)},
    "window": lambda x: (x, None),
    "where": lambda x: {1: x},
    "points": lambda x: [{"v_osc": x}],
    "orders": lambda x: (x, 2),
}


def callables():
    for name in fr.__all__:
        thing = getattr(fr, name)
        if inspect.isclass(thing) and issubclass(thing, Exception):
            continue
        if name not in ONLY_RETURNED:
            yield name, thing
        for member in dir(thing) if inspect.isclass(thing) else ():
            if member[0] != "_" and inspect.isroutine(method := getattr(thing, member)):
                yield method.__qualname__, method


def arguments():
    for name, function in dict(callables()).items():
        parameters = inspect.signature(function).parameters.values()
        named = [p.name for p in parameters if p.kind is not p.VAR_KEYWORD and p.name[0] != "_"]
        for argument in [*named, *FURTHER.get(name, ())]:
            if not {argument, f"{name}.{argument}"} & NO_NUMBERS:
                yield pytest.param(name, function, argument, id=f"{name}-{argument}")


@pytest.mark.filterwarnings("error::pint.UnitStrippedWarning")
@pytest.mark.parametrize(("name", "function", "argument"), [*arguments()])
def test_no_argument_drops_a_unit_or_a_mask(name, function, argument):
    """A new callable fails here until it is in CALLS. A new argument is tried without ado."""
    within, usual = WITHIN.get(argument, lambda x: x), CALLS[name]()
    like = np.ones_like(usual[argument], float) if np.ndim(usual.get(argument)) else 1.0
    usual = usual | ({"phase": None} if argument == "height" else {})
    usual |= NEEDS.get((name, argument), {})
    hidden = np.ma.masked_array(like, True)
    for value in (*(q(like, "m") for q in LIBRARIES.values()), hidden):
        try:
            found = function(**usual | {argument: within(value)})
        except fr.InputError as error:
            assert value is hidden or re.search(
                r"is in m,|cannot be|not a unit|True or", str(error)
            )
            continue
        if name == "fit_each":
            assert found["problem"].all()
        else:
            assert value is hidden
            assert found.missing == len(V) if name == "Trace" else np.isnan(found)


@each_library
def test_a_quantity_counts_like_its_text(q):
    def same(call):
        return call(q) == pytest.approx(call(lambda value, unit: f"{value}{unit}"), rel=1e-12)

    assert same(lambda u: fr.energy(u(13.47, "GHz"), "uV"))
    assert same(
        lambda u: (
            fr.solve(
                fr.Harmonic(u(0.05, "mV")),
                temperature=u(80, "mK"),
                field=u(0.1, "T"),
                g_factor=2,
                t_k=u(26, "ueV"),
            ).g_avg
        )
    )
    assert same(lambda u: made("result").current(u(20, "ps")))
    assert same(lambda u: made("fit").model(u(0.03, "mV")))
    assert same(
        lambda u: fr.fit(
            made("trace"),
            temperature=[u(20, "mK")],
            window=(u(-0.1, "mV"), None),
            fix={"v_shift": u(1, "uV")},
            progress=False,
        ).values["t_k"]
    )


@each_library
def test_arrays_of_quantities_are_converted(q, tmp_path):
    assert fr.conductance(q(V / 1000, "mV"), t_k=q(26, "ueV")) == pytest.approx(G)
    assert fr.current(q(26, "uV"), t_k=q(0.026, "meV")) == pytest.approx(
        0.24341 * fr.current(26, t_k=26), rel=1e-4
    )
    with pytest.raises(fr.InputError, match="v_avg has a unit, but t_k has none"):
        fr.conductance(q(V, "uV"), t_k=26)
    assert fr.Trace(q(V / 1000, "mV"), G, "uV", "uS").voltage == pytest.approx(V)
    for axis in (
        q(np.array([0, 26]), "uV"),
        [0, q(26, "uV")],
        (q(np.array([0, 0.026]), "mV"), "uV"),
    ):
        ds = fr.sweep(fr.Harmonic, v_avg=axis, t_k=q(26, "ueV"), progress=False)
        assert ds.g_avg.values == pytest.approx([1, 0.5], rel=1e-4)
        assert ds.v_avg.units == "µV"
    wave = fr.Sampled(q(np.array([0, 0.03]), "mV"), "9GHz", values_unit="uV")
    assert wave.values == pytest.approx((0, 30))
    ds = fr.sweep(
        fr.Sampled, values=q(np.array([0, 30]), "uV"), omega=["9GHz"], t_k="26ueV", progress=False
    )
    assert ds.g_avg.values[0] == pytest.approx(fr.solve(wave, t_k="26ueV").g_avg, rel=1e-4)


def test_a_librarys_prefix_is_exact():
    for wrong in (astropy.MV, astropy.m * astropy.V, astropy.rad / astropy.s, PINT.degC):
        with pytest.raises(fr.InputError, match="none of our units"):
            fr.Harmonic(PINT.Quantity(1, wrong) if wrong is PINT.degC else 1 * wrong)


def test_quantities_within_xarray_and_pandas():
    wrapped = xr.DataArray(PINT.Quantity(V / 1000, "mV"), dims="row")
    assert fr.Trace(wrapped, G, "uV", "uS").voltage == pytest.approx(V)
    assert fr.conductance(wrapped, t_k="26ueV").values == pytest.approx(G)
    trace = fr.read_trace(xr.Dataset({"Vsd": wrapped, "G": ("row", PINT.Quantity(G, "uS"))}))
    assert (trace.v_unit, trace.g_unit, trace.voltage[0]) == ("mV", "µS", -0.2)


def test_an_attribute_is_neither_trusted_nor_passed_over():
    axis = fr.convert(made("sweep"), "uV").v_avg
    with pytest.raises(fr.InputError, match="units = 'µV', but would be read as plain numbers"):
        fr.sweep(fr.Harmonic, v_avg=axis / 26, progress=False)


@pytest.mark.parametrize(
    "masked",
    [
        np.ma.masked_array,
        Masked,
        lambda values, mask: MaskedColumn(values, mask=mask),
        lambda values, mask: Masked(values * astropy.one, mask),
        lambda values, mask: [*np.ma.masked_array(values, mask)],
        lambda values, mask: pd.Series(values, dtype="Float64").mask(mask),
    ],
)
def test_masked_glitches_are_missing(masked):
    glitches = np.isin(np.arange(len(V)), [3, 19, 22])
    trace = fr.Trace(V, masked(np.where(glitches, 5, G), glitches), "uV", "2e2/h")
    assert trace.missing == 3
    assert trace.conductance == pytest.approx(G[~glitches])


@pytest.mark.parametrize(
    "huge", [range(10**30), np.broadcast_to(np.int8(0), 10**12), [[0.0] * 10**6] * 10**6]
)
def test_the_size_is_checked_before_a_copy(huge):
    for call in (
        lambda: fr.conductance(huge),
        lambda: fr.Trace(huge, huge, "uV", "uS"),
        lambda: fr.Sampled(huge, 1),
        lambda: fr.sweep(fr.Harmonic, v_avg=(huge, "uV")),
        lambda: made("result").current(huge),
        lambda: made("fit").model(huge),
    ):
        with pytest.raises(fr.TooLargeError):
            call()


def test_a_prefix_keeps_its_case():
    sizes = {"mHz": 1e-3, "MHz": 1e6, "Mhz": 1e6, "MHZ": 1e6, "ghz": 1e9, "KHz": 1e3}
    assert {unit: fr.energy(f"1{unit}", "Hz") for unit in sizes} == pytest.approx(sizes)
    with pytest.raises(fr.InputError, match="may be mHz or MHz"):
        fr.energy("1mhz", "Hz")
    with pytest.raises(fr.InputError, match="not a unit"):
        fr.energy("1MeV", "uV")
    for unit, microsiemens in (("mOhm", 1e9), ("milliohm", 1e9), ("MOhm", 1), ("KOHM", 1e3)):
        table = pd.DataFrame({"Vsd (MV)": V, f"R ({unit})": 1 / G})
        assert fr.read_trace(table).conductance == pytest.approx(microsiemens * G)


@pytest.mark.parametrize(
    "entry",
    ["[" * 5000 + "]" * 5000, "[" * 99 + "]" * 99, "9" * 5000, "0x" + "f" * 5000, "9" * 400],
)
def test_an_absurd_spec_is_refused(cli, tmp_path, entry):
    (spec := tmp_path / "s.toml").write_text(f"[drive]\nv_avg = [0, 1]\nomega = {entry}")
    assert "nests too deeply, or has an integer" in cli("sweep", spec, code=1).output


@pytest.mark.parametrize(
    "words",
    [
        "solve --v-avg 1 --v-avg=2",
        "fit x.csv -o a.png --output b.png",
        "fit x.csv --fix t_k=1K --fix t_k=2K",
        "inspect x.csv --where B=1 --where B=2",
    ],
)
def test_an_option_is_given_once(cli, words):
    assert "is given twice" in cli(*words.split(), code=1).output
