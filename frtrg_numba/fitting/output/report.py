"""A fit as rows of numbers: for the screen, the JSON and the CSV files."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core.units import lab_units
from ...files.trace import AXES
from ..model.quantities import with_error
from ..model.terms import TERMS
from ..model.terms.drive import AMPLITUDES, GATE, attenuation, in_gigahertz, v_osc_of
from .methods import assumptions, paragraph, theory_caveat
from .record import Record

_WILSON = 0.397  # of T*: 0.4107 T_0, with T* ≈ 1.035 T_0


class Row(NamedTuple):
    name: str
    value: float
    error: float | None
    unit: str
    meaning: str = ""

    def cells(self) -> tuple[str, ...]:
        value = f"{self.value:.0f}" if 1e4 <= abs(self.value) < 1e8 else f"{self.value:.4g}"
        spread, unit = "fixed" if self.error is None else f"± {self.error:.2g}", self.unit
        if unit == "µeV":
            unit += f" ({self.value / lab_units()['mK'].size:.4g} mK)"
        return self.name, value, spread, unit, self.meaning

    @property
    def rounded(self) -> str:
        return with_error(self.value, self.error)


def parameter_rows(fit: Record) -> Iterator[Row]:
    for key, value in fit.values.items():
        each = fit._data.parameters[key]
        error = fit.errors.get(key, each.uncertainty or None)
        meaning = "as given" if each.uncertainty else "" if key == each.name else _users(fit, key)
        yield Row(key, value, error, TERMS[each.name].unit.format(fit.traces[0].g_unit), meaning)
        if each.name == "calibration" and value:
            decibel, spread = attenuation(value, error or 0)
            yield Row(
                key.replace(each.name, "attenuation"), decibel, error and spread, "dB", meaning
            )


def _users(fit: Record, key: str) -> str:
    """Which frequency or sweep a numbered parameter belongs to."""
    data = fit._data
    sweep = data.users[key][0]
    if data.parameters[key].name in (*AMPLITUDES, *GATE):
        return f"at {in_gigahertz(sweep.own(data.point)['frequency'])}"
    is_one_of_several = len(data.sweeps_of_traces[sweep.trace]) > 1
    way = ", upwards" if sweep.x[-1] > sweep.x[0] else ", downwards"
    return fit.traces[sweep.trace]._label + way * is_one_of_several


def kondo_rows(fit: Record) -> Iterator[Row]:
    for name, ratio, meaning in (
        ("t_k", 1.0, "T_K, the bias at which G is halved at T = 0"),
        ("t_half", fit._t_half, "T*, the temperature at which G is halved; usual for quantum dots"),
        ("t_wilson", _WILSON * fit._t_half, "Wilson's T_K = 0.397 T*; usual in STM"),
    ):
        size, error = ratio / lab_units()["mK"].size, fit.errors.get("t_k")
        yield Row(name, size * fit.values["t_k"], error and size * error, "mK", meaning)


def condition_rows(fit: Record) -> Iterator[Row]:
    """All that was given and is not among the values."""
    for key, each in fit._data.parameters.items():
        if key not in fit.values:
            unit, size = TERMS[each.name].quoted_unit(fit.traces[0].g_unit)
            yield Row(key, each.value / size, each.uncertainty / size or None, unit, "as given")
    for side, end in zip(("low", "high"), fit._data.window or (), strict=False):
        if math.isfinite(end):
            yield Row(f"window_{side}", end, None, "µV", "as given")


def budget_rows(fit: Record) -> list[list[str]]:
    """With a heading. Scales, shifts and backgrounds are left to the JSON."""
    keys = fit._data.free_keys("t_k", "g_factor", *AMPLITUDES, *GATE, "base_temperature")
    rows = [[key, *(f"{part:.2g}" for part in fit.budget[key].values())] for key in keys]
    return [["budget", *fit.budget[keys[0]]], *rows] if keys else []


def notes(fit: Record) -> list[str]:
    data = fit._data
    counted = "the noise" if fit._is_noise_white else "the noise, which seems correlated"
    if data.has_uncertainties:
        counted += (
            ", and the stated uncertainties" if "," in counted else " and the stated uncertainties"
        )
    theory = theory_caveat(fit.scheme, data)
    return [
        *fit._remarks,
        *assumptions(fit),
        f"Standard errors count {counted}. {theory}",
    ]


def as_dictionary(fit: Record) -> dict[str, Any]:
    data, point = fit._data, fit._data.point

    def json_key(key: str) -> str:
        each = data.parameters[key]
        return key.replace(each.name, each.name + TERMS[each.name].ending)

    def keyed(numbers: Mapping[str, Any]) -> dict[str, Any]:
        return {json_key(key): finite(value) for key, value in numbers.items()}

    report = keyed(fit.values)
    for name, term in TERMS.items():  # numbered values also stand together
        if len(keys := [key for key in data.keys(name) if key in fit.values]) > 1:
            report[name + term.ending] = [point[key] for key in keys]
    owns = data.by_trace
    if data.keys("calibration"):
        report["v_osc_uv"] = [*map(v_osc_of, owns)]
        decibel = [row.value for row in parameter_rows(fit) if row.unit == "dB"]
        report["attenuation_db"] = decibel[0] if len(decibel) == 1 else decibel
    uncertainties = {json_key(key): data.parameters[key].uncertainty for key in fit.values}
    for name, term in TERMS.items():
        if not (term.is_condition or term.quoted_in) or not (keys := data.keys(name)):
            continue
        is_a_temperature = term.quoted_in == "mK"
        ending = "_mk" if is_a_temperature else term.ending
        size = 1.0 if name == "series_resistance" else term.quoted_unit("")[1]
        by_trace = [own[name] / size if name in own else None for own in owns]
        is_shared = keys == [name] and name != "field"
        report[name + ending] = point[name] / size if is_shared else by_trace
        for key in set(keys) - fit.values.keys():
            uncertainties[key.replace(name, name + ending)] = (
                data.parameters[key].uncertainty / size
            )
    covariance = (dict(zip(fit.errors, row, strict=True)) for row in fit.covariance.tolist())
    return report | {
        **{f"{row.name}_mk": row.value for row in kondo_rows(fit)},
        "scheme": fit.scheme,
        "version": fit._version,
        "files": [trace._label for trace in fit.traces],
        "axes": [trace.axis for trace in fit.traces],
        "window_uv": finite(data.window),
        "conductance_unit": fit.traces[0].g_unit,
        "errors": keyed(fit.errors),
        "stated_uncertainties": {
            key: value for key, value in sorted(uncertainties.items()) if value
        },
        "budget": keyed(fit.budget),
        "t_k_limits_uev": finite(fit.t_k_limits),
        "correlations": keyed({key: keyed(row) for key, row in fit.correlations.items()}),
        "covariance": keyed(dict(zip(fit.errors, map(keyed, covariance), strict=True))),
        "rms": fit.rms,
        "noise": "white" if fit._is_noise_white else "correlated",
        **counts(fit),
        "warnings": list(fit.warnings),
        "assumed": assumptions(fit),
        "added": list(fit._added),
        "note": " ".join(notes(fit)),
        "methods": paragraph(fit),
    }


def finite(value: Any) -> Any:
    """JSON has no infinity and no NaN, so they become None."""
    if isinstance(value, Mapping):
        return {key: finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def counts(fit: Record) -> dict[str, int]:
    return {
        "points": len(fit._data.measured),
        "missing": sum(trace.missing for trace in fit.traces),
        "spikes": sum(len(sweep.x) for sweep in fit._data.spikes),
    }


def curve_table(fit: Record) -> tuple[list[str], list[tuple[Any, ...]]]:
    """The heading, and a row for each point, spikes too. Each trace is in ascending order."""
    data, rows = fit._data, []
    for is_spike, sweeps in enumerate((data.sweeps, data.spikes)):
        for number, sweep in enumerate(sweeps, start=1):
            seen, bare = fit._curves.seen(sweep, sweep.x), fit._curves.bare(sweep, sweep.x)
            columns = np.c_[sweep.x, sweep.y, seen, bare, sweep.y - seen].tolist()
            rows += [(sweep.trace, *row, number, is_spike) for row in columns]
    axes = dict.fromkeys(f"{s.axis} [{AXES[s.axis][1].replace('µ', 'u')}]" for s in data.sweeps)
    names = [f"{name} [{fit.traces[0].g_unit}]" for name in ("data", "fit", "bare", "residual")]
    labelled = [(fit.traces[trace]._label, *rest) for trace, *rest in sorted(rows)]
    return ["trace", " or ".join(axes), *names, "sweep", "spike"], labelled
