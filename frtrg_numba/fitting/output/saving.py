"""A whole fit as one JSON file. The manual describes the format, and every release must open it."""

import json
import math
from os import PathLike
from typing import Any, TypeVar

import numpy as np

from ...core.errors import InputError
from ...core.options import checked_scheme
from ...files.trace import Trace
from ...system.disk import local_path, path_to_write, replacing
from ..model.data import Data, Parameter, Sweep
from ..model.signal import Curves
from ..model.terms import TERMS
from .older_fits import CurvesOfFormat1, as_format_2
from .record import Record, values_of
from .report import as_dictionary, finite

Fit = TypeVar("Fit", bound=Record)

_FORMAT, _FORMAT_VERSION = "frtrg-numba fit", 2
# By their keys in the file, which stay when the code renames something.
_OF_A_TRACE = {
    **{name: name for name in ("name", "axis", "v_unit", "g_unit", "missing", "notes")},
    **{name: name for name in ("temperature_k", "lock_in_rms_uv", "field_t")},
    **{name: name for name in ("voltage", "conductance", "conductance_error")},
    "times": "_times",
    "place": "_place",
    "setting": "_setting",
    "unclear_field": "_unclear_field",
    "is_from_stm": "_is_from_stm",
    "vague_modulation_uv": "_vague_modulation_uv",
    "bias_factor": "_bias_factor",
    "stated_drive": "_stated_drive",
    "stated_frequency_uev": "_stated_frequency",
}
_OF_THE_RESULT = {
    **{name: name for name in ("errors", "correlations", "warnings", "rms")},
    "budget": "_budget",
    "t_k_limits_uev": "_t_k_limits",
    "t_half_over_t_k": "_t_half",
    "is_noise_white": "_is_noise_white",
    "remarks": "_remarks",
    "assumed": "_assumed",
    "added": "_added",
    "scheme": "_scheme",
    "version": "_version",
}


def save(fit: Record, path: str | PathLike[str]) -> None:
    def points(sweep: Sweep) -> dict[str, Any]:
        return {"x": sweep.x, "y": sweep.y, "weights": sweep.weights}

    data = fit._data
    content = {
        "format": _FORMAT,
        "format_version": 1 if isinstance(fit._curves, CurvesOfFormat1) else _FORMAT_VERSION,
        **{key: getattr(fit, name) for key, name in _OF_THE_RESULT.items()},
        "window_uv": data.window,
        "conductance_quantum": data.quantum,
        "parameters": {
            key: {
                "name": p.name,
                "value": p.value,
                "uncertainty": p.uncertainty,
                "bounds": p.bounds,
            }
            for key, p in data.parameters.items()
        },
        "sweeps": [
            {
                "trace": sweep.trace,
                "parameters": sweep.keys,
                **points(sweep),
                "spikes": points(spikes),
            }
            for sweep, spikes in zip(data.sweeps, data.spikes, strict=True)
        ],
        "traces": [
            {key: getattr(t, name) for key, name in _OF_A_TRACE.items()} for t in fit.traces
        ],
    }
    text = json.dumps(finite(content), allow_nan=False, default=lambda array: array.tolist())
    with replacing(path_to_write(path)) as draft:
        draft.write_text(text + "\n", encoding="ascii")


def load(path: str | PathLike[str], kind: type[Fit]) -> Fit:
    if (file := local_path(path)) is None:
        raise InputError(f"Cannot open the URL {path}. Download the fit first.")
    try:
        content = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError):
        raise InputError(
            f"{path} is no JSON, or it is cut off. Copy the saved fit again."
        ) from None
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise InputError(
            f"{path} is no saved fit. Write one with --save or FitResult.save; what --json prints "
            "lacks the data."
        )
    if content.get("format_version") not in range(1, _FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format version {content.get('format_version')}, from frtrg-numba "
            f"{content.get('version')}, and this release reads up to version {_FORMAT_VERSION}. "
            "Upgrade it."
        )
    try:
        return _restored(as_format_2(content) if content["format_version"] == 1 else content, kind)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"The saved fit {path} is damaged ({type(error).__name__}: {error}). Copy it again, or "
            "repeat the fit."
        ) from None


def _ends(pair: Any) -> tuple[float, float] | None:
    sides = zip(pair or (), (-math.inf, math.inf), strict=False)
    return pair and tuple(open_end if end is None else float(end) for end, open_end in sides)


def _numbers(entries: dict[str, Any], missing: float) -> dict[str, float]:
    return {key: missing if value is None else float(value) for key, value in entries.items()}


def _restored(content: dict[str, Any], kind: type[Fit]) -> Fit:
    saved = [each | {"notes": (*each["notes"],)} for each in content["traces"]]
    traces = tuple(Trace(**{name: t[key] for key, name in _OF_A_TRACE.items()}) for t in saved)
    table = {
        key: Parameter(p["name"], float(p["value"]), float(p["uncertainty"]), _ends(p["bounds"]))
        for key, p in content["parameters"].items()
    }
    if unknown := {each.name for each in table.values()} - TERMS.keys():
        raise KeyError(min(unknown))

    def sweep(entry: dict[str, Any], points: dict[str, Any]) -> Sweep:
        x, y, weights = np.array([points[name] for name in ("x", "y", "weights")], float)
        keys = {table[key].name: key for key in entry["parameters"].values()}
        return Sweep(entry["trace"], traces[entry["trace"]].axis, x, y, weights, keys)

    sweeps = [sweep(entry, entry) for entry in content["sweeps"]]
    spikes = [sweep(entry, entry["spikes"]) for entry in content["sweeps"]]
    data = Data(
        sweeps, table, float(content["conductance_quantum"]), _ends(content["window_uv"]), spikes
    )
    found = {name: content[key] for key, name in _OF_THE_RESULT.items()}
    found |= {
        "errors": _numbers(found["errors"], math.inf),
        "correlations": {k: _numbers(row, math.nan) for k, row in found["correlations"].items()},
        "_budget": {key: _numbers(parts, math.inf) for key, parts in found["_budget"].items()},
        "_scheme": checked_scheme(found["_scheme"]),
        "_t_k_limits": found["_t_k_limits"] and (*found["_t_k_limits"],),
        **{name: (*found[name],) for name in ("warnings", "_remarks", "_assumed", "_added")},
    }
    curves = (CurvesOfFormat1 if content["format_version"] == 1 else Curves)(data, found["_scheme"])
    fit = kind(values=values_of(data), traces=traces, _data=data, _curves=curves, **found)
    # These find a missing part now, and not in the user's next line.
    repr(fit)
    as_dictionary(fit)
    return fit
