"""The figure, the covariance matrix, the paragraph on the methods, and the examples."""

import dataclasses
import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import frtrg_numba as fr
from frtrg_numba.fitting.model.quantities import with_error

from . import lab
from .test_conditions import BIAS, tip, with_noise

SEEN = lab.MAP_OPTIONS | {"progress": False}


@pytest.fixture(scope="module")
def traces():
    return lab.field_series(np.random.default_rng(2), lab.FIELD_MAP, [0, 5], 3, 2000, 250, 60)


@pytest.fixture(scope="module")
def plain(traces):
    return fr.fit(traces[0], **SEEN)


@pytest.fixture(scope="module")
def series(traces):
    return fr.fit(traces, field=["0T", "5T"], g_factor=0.44, **SEEN)


def test_the_figure_fits_a_column_and_states_the_result(plain):
    figure = plain.plot()
    top = figure.axes[0]
    assert figure.get_figwidth() == 3.375
    assert [text.get_text() for text in top.get_legend().texts] == ["data", "fit", "bare theory"]
    assert len({(line.get_linestyle(), line.get_color()) for line in top.lines}) == 3
    caption = top.get_title("left")
    assert f"{with_error(plain.values['t_k'], plain.errors['t_k'])} µeV" in caption
    assert all(words in caption for words in ("80 mK", "3 µV rms", "2 kΩ"))


def test_a_series_is_offset_and_labelled_on_the_users_axes(series):
    figure, (axes, other) = plt.subplots(2)
    assert series.plot(axes=axes) is figure
    assert ([text.get_text() for text in axes.texts], other.lines[:]) == (["5 T", "0 T"], [])
    step = float(axes.get_ylabel().split()[-1])
    assert axes.lines[2].get_ydata() == pytest.approx(series.traces[0].conductance + step)
    with pytest.raises(fr.InputError, match="axes must be"):
        series.plot(axes=figure)


def test_the_panels_of_a_map_fill_the_figure(tmp_path):
    path = lab.write_field_map(tmp_path / "map.csv", [0, 2, 5], 60, 250)
    figure = fr.fit(path, g_factor=0.44, **SEEN).plot()
    figure.canvas.draw()
    boxes = [axes.get_position() for axes in figure.axes[:3]]
    assert all(box.width > 0.5 and box.height > 0.15 for box in boxes)


def test_the_names_of_traces_stay_text(traces):
    named = [dataclasses.replace(traces[0], name=name) for name in ("$a_{$", "b")]
    figure = fr.fit(named, **SEEN).plot()
    figure.canvas.draw()
    assert {text.get_text() for text in figure.axes[0].texts} == {"$a_{$", "b"}


@pytest.mark.parametrize("frequencies", [None, ["10GHz", "14GHz", "18GHz"]])
def test_the_text_of_a_series_stays_inside_its_figure(frequencies):
    def trace(seed):
        omega = fr.energy(frequencies[seed], "uV") if frequencies else 0
        values = with_noise(tip(BIAS, v_osc=1.3 * omega, omega=omega, temperature=3), seed)
        return fr.Trace(BIAS, values, "uV", "a.u.", name="a long name " * 9)

    drive = {"frequency": frequencies, "amplitudes": frequencies and ["-30dBm"] * 3}
    figure = fr.fit([*map(trace, range(3))], **drive, stm=True, progress=False).plot()
    assert figure.bbox_inches.padded(0.01).count_contains(figure.get_tightbbox().corners()) == 4
    assert ("dB" in figure.axes[0].get_title("left")) == bool(frequencies)


def test_the_covariance_matrix(series):
    errors, covariance = np.array([*series.errors.values()]), series.covariance
    assert covariance == pytest.approx(covariance.T)
    assert np.sqrt(np.diag(covariance)) == pytest.approx(errors)
    assert np.linalg.eigvalsh(covariance / np.outer(errors, errors)).min() > 0
    report = json.loads(json.dumps(series.to_dict()))["covariance"]
    expected = series.correlations["t_k"]["x_left"] * series.errors["t_k"] * series.errors["x_left"]
    assert report["t_k_uev"]["x_left"] == pytest.approx(expected)


def test_the_methods_say_what_was_done(plain, series):
    for words in (fr.__version__, "Phys. Rev. B 106, 115440", "T* = 0.674", "2 kΩ", "80 mK"):
        assert words in plain.methods()
    assert "Phys. Rev. Lett. 99, 076402" in plain.methods()
    free, _, fixed = series.methods().partition("held fixed")
    assert "T_K (2" in free
    assert all(words in fixed for words in ("the g factor (0.44)", "0 to 5 T", "own construction"))


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (27.894, 0.681, "27.89 ± 0.68"),
        (2748.3, 99.7, "2750 ± 100"),
        (0.070041, 2.9e-5, "0.070041 ± 0.000029"),
        (-3.21e-9, 4e-11, "(-3.210 ± 0.040)e-9"),
        (1.5, float("inf"), "1.5 ± inf"),
    ],
)
def test_a_value_ends_where_its_error_does(value, error, text):
    assert with_error(value, error) == text


def test_the_examples_run_and_overwrite_nothing(cli):
    cli("examples", "here")
    cli("examples", "here")
    assert (
        "g factor"
        not in cli("fit", "here/synthetic-field-map.csv", "--where", "B=0", "--methods").stdout
    )
    for spec in Path("here").glob("*.toml"):
        assert "cores of use" in cli("sweep", spec, "--dry-run").stdout
    Path("here/small-map.toml").write_text("mine")
    assert "Nothing was written" in cli("examples", "here", code=1).stderr
    assert Path("here/small-map.toml").read_text() == "mine"
