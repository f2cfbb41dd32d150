"""`explore`."""

import html
import json
import re
from dataclasses import dataclass
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...core.errors import InputError, missing_package
from ...core.observables import MODES
from ...core.quantities import SCALES
from ...files.trace import Trace
from ...solver.point import t_k_in_unit
from ...sweeping.reading import options_of, parameters_of
from ...sweeping.store.meaning import scale_of, with_scales
from ...sweeping.store.schema import HARMONIC, STORED, SelfCheck, Status
from ...system.disk import replacing
from . import labels, limits
from .points import MOST_ON_AN_AXIS, MOST_POINTS, NEEDED, packed_points, strides, thinned

MOST_BYTES = 15_000_000
_SCRIPTS = ("unpack", "sweep", "text", "fields", "coordinates", "map", "curves", "trace", "main")


@dataclass(frozen=True, repr=False)
class Page:
    """What `explore` returns. A notebook shows it inline."""

    html: str
    path: Path | None
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        place = f"in {self.path}" if self.path else "that is not saved"
        return "\n".join([f"A page of {len(self.html) / 1e6:.1f} MB {place}.", *self.notes])

    def _repr_html_(self) -> str:
        return (
            '<iframe sandbox="allow-scripts allow-downloads" title="Explorer" '
            f'style="width: 100%; height: 900px; border: 0" srcdoc="{html.escape(self.html)}">'
            "</iframe>"
        )


def explore(
    dataset: xr.Dataset, path: str | PathLike[str] | None = None, *, trace: Trace | None = None
) -> Page:
    """Make a self-contained web page for moving through a sweep, or a selection of one.

    Args:
        dataset: As from `sweep`, `open_sweep` or `convert`. A large one is thinned, with a note.
        path: Where to save the page, with a name that ends in .html. By default it is not saved.
        trace: A measured trace to lay over the cut along V_avg, or None. It needs a known T_K.

    Returns:
        The page, which a notebook shows inline. It has the attributes `html`, `path` and `notes`.

    Raises:
        InputError: If the dataset is no longer a sweep's grid, or Plotly is not installed.

    Example:
        >>> ds = fr.sweep(fr.Harmonic, v_avg=range(8), v_osc=[0, 5, 10], omega=7.55)
        >>> fr.explore(ds, "map.html").path.name
        'map.html'
    """
    target = None if path is None else Path(path).expanduser()
    if target and target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The page {target} needs a name that ends in .html.")
    dataset = _checked(dataset)
    frame, most_points = _frame(), MOST_POINTS
    overlay = None if trace is None else labels.overlay(dataset, trace)
    room = MOST_BYTES - len(frame.encode())
    while True:
        contents = _contents(dataset, most_points)
        if len(script := _as_script(contents)) <= room:
            break
        most_points = int(0.95 * room / len(script) * np.prod(contents["shape"]))
    # The trace is never thinned, so it does not count against the room.
    text = frame.replace("{{sweep}}", f'{script[:-1]},"trace":{_as_script(overlay)}}}', 1)
    if target:
        with replacing(target) as draft:
            draft.write_bytes(text.encode())
    return Page(text, target, tuple(contents["notes"]))


def _checked(dataset: xr.Dataset) -> xr.Dataset:
    """Without axes of one value, and without variables that a user has added."""
    names = parameters_of(dataset)
    if missing := [name for name in (*NEEDED, *MODES) if name not in dataset]:
        raise InputError(f"The variable {missing[0]} is missing. Select points, not variables.")
    orders = dataset[HARMONIC].values
    if orders.ndim != 1 or (orders != np.arange(dataset.sizes[HARMONIC])).any():
        raise InputError(f"I(t) and G(t) need the modes from 0 on. Do not select a {HARMONIC}.")
    sizes = dataset["status"].sizes
    if dataset["status"].size < 2:
        raise InputError("A page needs at least two points. Select less.")
    if dataset["status"].dtype.kind != "i" or any(dataset[name].ndim > 1 for name in names):
        raise InputError("This is no longer a sweep's grid. Select with sel() or isel() alone.")
    scales = {name: size for name in SCALES if (size := scale_of(dataset, name)) is not None}
    own = with_scales(dataset.drop_vars(dataset.keys() - STORED.keys()), scales)
    return own.squeeze([name for name in sizes if sizes[name] == 1])


def _contents(whole: xr.Dataset, most_points: int) -> dict[str, Any]:
    sizes = {str(name): size for name, size in whole["status"].sizes.items()}
    steps = strides(sizes, most_points)
    numbered = whole.assign_coords({n: np.arange(sizes[n]) for n in sizes if n not in whole.coords})
    dataset = thinned(numbered, steps)
    return {
        "title": str(dataset.attrs.get("title") or ""),
        "conditions": labels.conditions(dataset),
        "isDriven": limits.is_driven(dataset),
        "limits": limits.of_the_theory(dataset),
        "notes": _notes(whole, steps),
        "knowsKondoTemperature": "unit_uev" in dataset.attrs,
        "kondoTemperature": t_k_in_unit(options_of(dataset)),
        "shape": dataset["status"].shape,
        "parameters": labels.parameters(dataset, list(sizes)),
        "quantities": labels.quantities(dataset),
        **packed_points(dataset),
    }


def _notes(whole: xr.Dataset, steps: dict[str, int]) -> list[str]:
    status, notes = whole["status"].values, []
    if kept := [f"one {name} in {step}" for name, step in steps.items() if step > 1]:
        notes.append(
            f"Thinned to {' and '.join(kept)}: a page holds at most {MOST_POINTS:,} points, "
            f"{MOST_ON_AN_AXIS:,} on an axis, and {MOST_BYTES / 1e6:g} MB. "
            "Select a part of the sweep to see all its points."
        )
    counts = {state: int((status == state).sum()) for state in Status}
    for state, verb in ((Status.PENDING, "are not computed yet"), (Status.FAILED, "failed")):
        if counts[state]:
            notes.append(f"{counts[state]:,} of {status.size:,} points {verb}.")
    if counts[Status.INTERPOLATED] and not SelfCheck.of(whole.attrs):
        notes.append("The sweep has not ended, so its interpolated points are provisional.")
    return notes


def _as_script(contents: dict[str, Any] | None) -> str:
    """No text in it can end its element."""
    return json.dumps(contents, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")


def _frame() -> str:
    """The page, but for its sweep."""
    try:
        from plotly.offline import get_plotlyjs
    except ImportError as error:
        raise InputError(missing_package("The explorer", "plotly")) from error

    def read(name: str) -> str:
        return (files(__package__) / "page" / name).read_text(encoding="utf-8")

    parts = {
        "style": read("style.css"),
        "plotly": get_plotlyjs(),
        "scripts": "\n".join(read(f"{name}.js") for name in _SCRIPTS),
    }
    return re.sub(
        r"\{\{(style|plotly|scripts)\}\}", lambda slot: parts[slot[1]], read("index.html")
    )
