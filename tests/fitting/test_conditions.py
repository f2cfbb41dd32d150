"""Series of traces, G against the temperature or the field, and what a file states."""

import json

import numpy as np
import pytest

import frtrg_numba as fr
from frtrg_numba.fitting.model.quantities import amplitude, uncertain

from . import lab

QUIET = {"progress": False}
BIAS = np.linspace(-250, 250, 101)


def with_noise(clean, seed=0, size=0.002):
    return clean + size * np.random.default_rng(seed).normal(size=np.shape(clean))


def tip(bias, **given):
    return fr.conductance(bias, **{"t_k": 26} | given, x_left=1e-9, scheme="nrg") / 4e-9


def assert_finds(result, **truth):
    for key, value in truth.items():
        assert abs(result.values[key] - value) < 3.5 * result.errors[key] < 0.3 * abs(value), key


def write(path, header, *columns):
    np.savetxt(path, np.transpose(np.broadcast_arrays(*columns)), delimiter=",", header=header)
    return path


def test_each_trace_has_its_own_line_and_the_electrons_are_warmer():
    fridge, scales, offsets = (20, 100, 300), (0.5, 0.45, 0.6), (0.1, 0.0, -0.2)
    heats = np.hypot(fridge, 70) * lab.MILLIKELVIN
    traces = [
        fr.Trace(
            BIAS, with_noise(offset + scale * tip(BIAS, temperature=T), n, 3e-4), "uV", "2e2/h"
        )
        for n, (T, scale, offset) in enumerate(zip(heats, scales, offsets, strict=True))
    ]
    options = {"temperature": [f"{T}mK" for T in fridge], "stm": True, **QUIET}
    result = fr.fit(traces, per_trace=["offset", "scale"], free=["base_temperature"], **options)
    assert_finds(result, t_k=26, base_temperature=70 * lab.MILLIKELVIN, scale_3=0.6, offset_3=-0.2)
    assert result.to_dict()["base_temperature_mk"] == pytest.approx(70, rel=0.1)
    held = fr.fit(traces, per_trace="offset,scale", fix={"scale_2": 0.45}, **options)
    assert (held.values["scale_2"], "scale_2" in held.errors, "scale_1" in held.errors) == (
        0.45,
        False,
        True,
    )
    with pytest.raises(fr.InputError, match="base_temperature"):
        fr.fit(traces, free=["temperature"], **options)


def test_a_series_resistance_is_fitted():
    truth = lab.MAP | {"v_osc": 0, "x_left": 0.35}
    trace = lab.trace(np.random.default_rng(0), truth, 3, 2500, 250, noise=0.001)
    options = {
        "temperature": "80mK",
        "lock_in_rms": "3uV",
        "fix": {"scale": 1, "x_left": 0.35},
        **QUIET,
    }
    assert_finds(
        fr.fit(trace, free=["series_resistance"], **options), t_k=26, series_resistance=2500
    )


def test_each_frequency_has_its_attenuation(cli):
    gigahertz, dbm, decibel, files = (10, 10, 14), (-30, -27, -30), (46, 46, 41), []
    for n, (f, power, loss) in enumerate(zip(gigahertz, dbm, decibel, strict=True)):
        v_osc = 1e6 * np.sqrt(100 * 1e-3 * 10 ** ((power - loss) / 10))
        clean = tip(BIAS, v_osc=v_osc, omega=f * lab.PHOTON / 13.47, temperature=3)
        files.append(write(f"{n}.csv", "V (uV),G (a.u.)", BIAS, with_noise(clean, n)))
    flags = [f"--frequency={f}GHz" for f in gigahertz] + [f"--amplitude={p}dBm" for p in dbm]
    command = "fit", *files, "--stm", "--temperature", "3ueV", "--json"
    report = json.loads(cli(*command, *flags, "-o", "fit.png").stdout)
    assert report["attenuation_db"] == pytest.approx([46, 41], abs=0.05)
    assert (report["t_k_uev"], report["frequency_ghz"]) == (
        pytest.approx(26, rel=0.03),
        pytest.approx(gigahertz),
    )
    known = json.loads(cli(*command, *flags, "--fix", "attenuation_2=41dB").stdout)
    assert (known["attenuation_db"][1], [*known["errors"]][:2]) == (
        pytest.approx(41),
        ["t_k_uev", "calibration_1"],
    )
    assert "one for each of the 3" in cli(*command, *flags[1:], code=1).stderr
    assert "one for each of the 1" in cli("fit", files[0], *flags[1:3], code=1).stderr


@pytest.mark.parametrize(
    ("header", "size", "flags"),
    [
        ("T (K),G (e2/h)", 1, []),
        ("Temperature (mK),G (e2/h)", 1000, ["--v-column", "Temperature"]),
        ("T,G (e2/h)", 1000, ["--v-unit", "mK"]),
        ("", 1, ["--v-unit", "K", "--g-unit", "e2/h"]),
    ],
)
def test_g_against_the_temperature(cli, header, size, flags):
    kelvin = np.geomspace(4, 0.02, 70)
    values = with_noise(0.1 + 2 * fr.conductance(0, temperature=kelvin, x_left=0.25, t_k=0.4))
    path = write("cool.csv", header, size * kelvin, values)
    report = json.loads(cli("fit", path, *flags, "--json", "-o", "fit.png").stdout)
    assert (report["axes"], report["scheme"]) == (["temperature"], "nrg")
    assert (report["t_k_mk"], report["x_left"]) == pytest.approx((400, 0.25), rel=0.015)
    assert (
        "sweeps the temperature itself"
        in cli("fit", path, *flags, "--temperature", "1K", code=1).stderr
    )


def test_g_against_the_temperature_with_a_resting_bias_and_from_arrays(tmp_path):
    kelvin = np.linspace(0.02, 2, 300)
    values = with_noise(tip(20, temperature=np.hypot(kelvin, 0.1) * 1000 * lab.MILLIKELVIN))
    path = write(
        tmp_path / "a.csv", "time (s),Vsd (uV),T (K),G (2e2/h)", np.arange(300), 20, kelvin, values
    )
    result = fr.fit(path, fix={"base_temperature": "0.1K"}, window=(None, "1.5K"), **QUIET)
    assert_finds(result, t_k=26)
    assert result.model(["1K", "500mK"]) == pytest.approx(result.model([1, 0.5]))
    assert "up to 1.5 K" in result.methods()
    assert (
        'axis="temperature"' in fr.fit(fr.Trace(kelvin, values, "K", "2e2/h"), **QUIET).warnings[0]
    )
    assert (
        fr.fit(fr.Trace(kelvin, values, "K", "2e2/h", axis="temperature"), **QUIET).values["t_k"]
        > 26
    )


@pytest.mark.parametrize(("unit", "size"), [("T", 1), ("Oe", 1e4)])
def test_g_against_the_field(tmp_path, unit, size):
    tesla = np.linspace(-6, 6, 121)
    values = with_noise(0.8 * tip(0, temperature=4, field=0.44 * lab.MAGNETON * tesla))
    path = write(tmp_path / "a.csv", f"B ({unit}),G (2e2/h)", size * tesla, values)
    result = fr.fit(path, temperature="4ueV", g_factor="0.44±0.02", **QUIET)
    assert result.values["t_k"] == pytest.approx(26, rel=0.02)
    moved = fr.fit(path, temperature="4ueV", g_factor=0.46, **QUIET).values["t_k"]
    assert result.errors["t_k"] == pytest.approx(moved - result.values["t_k"], rel=0.1)
    assert result.plot().axes[1].get_xlabel() == "$B$ (T)"
    with pytest.raises(fr.InputError, match="never assumed"):
        fr.fit(path, temperature="4ueV")

    kelvin = np.geomspace(0.03, 3, 40)
    cooled = with_noise(0.8 * tip(0, temperature=kelvin * 1000 * lab.MILLIKELVIN))
    both = [path, fr.Trace(kelvin, cooled, "K", "2e2/h", axis="temperature")]
    joint = fr.fit(both, temperature="4ueV", field=[None, "0T"], free=["g_factor"], **QUIET)
    assert_finds(joint, t_k=26, g_factor=0.44)
    assert len(joint.plot().axes) == 4


def test_a_drifting_thermometer_is_no_swept_temperature(tmp_path):
    path = write(
        tmp_path / "a.csv",
        "V1 (uV),V2 (uV),T (K),G (2e2/h)",
        BIAS,
        2 * BIAS,
        np.linspace(0.1, 0.2, 101),
        tip(BIAS),
    )
    with pytest.raises(fr.InputError, match="unclear which column is the bias"):
        fr.fit(path)


def test_a_drive_that_the_file_states_is_not_passed_over(cli):
    bias, power = np.tile(BIAS, 3), np.repeat([-70, -68, -66], len(BIAS))
    values = with_noise(tip(bias, v_osc=1e6 * np.sqrt(0.1 * 10 ** (power / 10)), omega=lab.PHOTON))
    write("map.csv", "RF frequency: 13.47 GHz\nPower (dBm),V (uV),G (2e2/h)", power, bias, values)
    cut = "fit", "map.csv", "--where", "Power=-68", "--stm", "--temperature=0", "--json"
    report = json.loads(cli(*cut).stdout)
    assert (report["frequency_ghz"], report["warnings"]) == (pytest.approx(13.47), [])
    assert "but 13 GHz was used" in cli(*cut, "--frequency", "13GHz").stdout
    write("plain.csv", "Lock-in frequency: 777 Hz\nV (uV),G (2e2/h)", BIAS, with_noise(tip(BIAS)))
    assert "assumed no drive" in repr(fr.fit("plain.csv", stm=True, **QUIET))


def test_pooled_files_are_named():
    traces = [fr.Trace(BIAS, with_noise(tip(BIAS), seed), "uV", "2e2/h") for seed in (1, 2)]
    assert "--each" in fr.fit(traces, stm=True, temperature=["1mK", "1mK"], **QUIET).warnings[0]
    assert "--each" not in repr(fr.fit(traces, stm=True, temperature=["1mK", "2mK"], **QUIET))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fix": ["t_k"]}, "fix must be a dictionary"),
        ({"bounds": ("t_k", 1, 2)}, "bounds must be a dictionary"),
        ({"free": 3}, "free must be a list"),
        ({"per_trace": ["t_k"]}, "Valid: offset, scale"),
        ({"temperature": "50±mK"}, "as in 50±10mK"),
        ({"temperature": "50±-3mK"}, "as in 50±10mK"),
        ({"temperature": "50±10"}, "needs a unit"),
        ({"temperature": "50±10mK", "free": ["temperature"]}, "Drop the ±"),
        ({"fix": {"offset_2": 0}}, "A key of offset"),
        ({"fix": {"attenuation": "3dB"}}, "A parameter of this fit"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(fr.InputError, match=message):
        fr.fit(fr.Trace(BIAS, tip(BIAS), "uV", "2e2/h"), **options)


@pytest.mark.parametrize(
    ("text", "share"),
    [
        *((f"{value}±1dB", 0.122) for value in ("100uV", "0.1mV", "1mW", "-30dBm")),
        *((text, 0.0488) for text in ("1W±100mW", "1±0.1W", "1W±10%", "30dBm±0.1W")),
        *((text, 0.1) for text in ("1mV±100uV", "1mV±10%", "1W±1V")),
    ],
)
def test_the_uncertainty_of_an_amplitude_may_have_any_unit(text, share):
    value, uncertainty = uncertain("amplitude", text, amplitude)
    assert uncertainty / value == pytest.approx(share, rel=0.01)


@pytest.mark.parametrize(("tiny", "rows"), [(1e-15, [7]), (1e-7, [40]), (1e-15, slice(0, 99, 2))])
def test_tiny_errors_do_not_take_all_the_weight(tiny, rows):
    values = with_noise(tip(BIAS, t_k=26))
    errors = np.full(len(BIAS), 0.003 * values.max())
    alike = fr.fit(fr.Trace(BIAS, values, "uV", "2e2/h"), stm=True, **QUIET)
    errors[rows] = tiny
    trace = fr.Trace(BIAS, values, "uV", "2e2/h", conductance_error=errors)
    assert fr.fit(trace, stm=True, **QUIET).values == pytest.approx(alike.values)
