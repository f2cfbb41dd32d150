"""Reads a sweep from a TOML file."""

import dataclasses
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..core.arguments import real
from ..core.errors import InputError, choice, once, suggestion
from ..core.model import PARAMETERS
from ..core.quantities import RATIO
from ..drives import KINDS, Drive, Sampled
from ..files.text import read_text
from .spec import Spec

if TYPE_CHECKING:
    from .workers.queue_table import Queue

TABLES = {
    "drive": ("kind", "points"),  # and the parameters of the drive
    "model": (*PARAMETERS, "scheme", "unit", "t_k", "t_half", "g_factor"),
    "numerics": ("tol", "interpolate", "lambda0", "n_max", "shifts", "gauge"),
    "output": ("g_osc", "harmonics", "title"),
    "cluster": (
        "kind",
        "jobs",
        "cores",
        "memory",
        "walltime",
        "queue",
        "account",
        "interface",
        "options",
    ),
}
_DEEPEST = 8  # tables and lists within each other; a valid spec has up to four
_ABSURD = "it nests too deeply, or has an integer beyond 64 bits. Simplify that entry."
_WAVEFORM_KEYS = ("file", "column", "decimal")


def drive_keys(kind: type[Drive]) -> list[str]:
    further = _WAVEFORM_KEYS if kind is Sampled else [RATIO] * (kind.kind == "harmonic")
    return [*(field.name for field in dataclasses.fields(kind)), *further]


def read_spec(path: Path, stored_scheme: str | None = None) -> tuple[Spec, "Queue | None"]:
    text = read_text(path)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Numbers take a decimal point, true and false are "
            'in lower case, and text or a value with a unit takes straight quotes: "13.47GHz".'
        ) from error
    except (RecursionError, ValueError) as error:  # the latter of an integer that is too long
        raise InputError(f"{path}: {_ABSURD}") from error
    try:
        return _interpret(_lower_keys(document), path.parent, stored_scheme)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error


def _lower_keys(value: Any, depth: int = 0, keeps_case: bool = False) -> Any:
    if depth > _DEEPEST or (isinstance(value, int) and value.bit_length() > 63):
        raise InputError(_ABSURD)
    if isinstance(value, list):
        return [_lower_keys(entry, depth + 1, keeps_case) for entry in value]
    if not isinstance(value, dict):
        return value
    lowered: dict[str, Any] = {}
    for key, entry in value.items():
        if (name := key if keeps_case else key.strip().lower()) in lowered:
            raise InputError(f"{name} is given twice, in different letter case. Keep one.")
        lowered[name] = _lower_keys(entry, depth + 1, keeps_case or name == "options")
    return lowered


def _check_keys(table: str, entries: dict[str, Any], valid: tuple[str, ...]) -> None:
    for key in entries:
        if key not in valid:
            home = next((name for name, keys in TABLES.items() if key in keys), None)
            hint = f"It belongs in [{home}]." if home else suggestion(key, valid)
            raise InputError(f"Unknown key {key!r} in {table}. {hint}")


def _interpret(
    document: dict[str, Any], folder: Path, stored_scheme: str | None
) -> tuple[Spec, "Queue | None"]:
    title = document.pop("title", "")
    _check_keys("the top level", document, tuple(TABLES))
    for name, table in document.items():
        if not isinstance(table, dict):
            raise InputError(f"{name} must be a table: write [{name}] on a line of its own.")
    if "drive" not in document:
        raise InputError("There is no [drive] table. Add one, with at least one axis.")
    drive = document.pop("drive")
    kind = KINDS[choice("kind", drive.pop("kind", "harmonic"), KINDS)]
    _check_keys("[drive]", drive, (*TABLES["drive"], *drive_keys(kind)))
    for name, table in document.items():
        _check_keys(f"[{name}]", table, TABLES[name])

    queue = _queue(document.pop("cluster")) if "cluster" in document else None
    settings = {key: value for table in document.values() for key, value in table.items()}
    once("the spec", [*settings, *["title"] * bool(title)])
    drive |= {name: settings.pop(name) for name in list(settings) if name in PARAMETERS}
    if "modes" in drive:
        drive["modes"] = _complex_numbers(drive["modes"])
    reading = {key: drive.pop(key) for key in _WAVEFORM_KEYS if key in drive}
    if reading:
        if "values" in drive or not isinstance(reading.get("file"), str):
            raise InputError('Give the waveform once: as values = [...], or as file = "name.csv".')
        from ..files.waveform import read_waveform  # the readers would slow every start

        drive["values"], unit = read_waveform(folder / reading.pop("file"), **reading)
        drive.setdefault("values_unit", unit)
    points, harmonics = drive.pop("points", None), settings.pop("harmonics", None)
    title, interpolate = settings.pop("title", title), settings.pop("interpolate", None)
    return Spec(kind, drive, settings, points, harmonics, title, interpolate, stored_scheme), queue


def _complex_numbers(modes: Any) -> list[complex]:
    if not isinstance(modes, list) or any(isinstance(m, list) and len(m) != 2 for m in modes):
        raise InputError("modes must be a list of numbers, or of pairs [real, imaginary].")
    if any(isinstance(mode, str) for mode in modes):  # with lab units
        return modes
    pairs = (mode if isinstance(mode, list) else (mode, 0) for mode in modes)
    return [complex(real("modes", a), real("modes", b)) for a, b in pairs]


def _queue(table: dict[str, Any]) -> "Queue":
    from pydantic import ValidationError  # which would be a twentieth of a short sweep

    from .workers.queue_table import Queue

    try:
        return Queue(**table)
    except ValidationError as error:
        problems = (f"{found['loc'][0]}: {found['msg']}" for found in error.errors())
        raise InputError(f"Mend [cluster]. {'; '.join(problems)}.") from error
