"""The points of a sweep that fit on a page, packed as text that `page/unpack.js` reads."""

import base64
import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ...core.figures import colour_range
from ...core.model import PARAMETERS
from ...core.observables import MODES, NUMBERS
from ...solver.point import unit_micro_ev
from ...sweeping.reading import (
    error_over_a_period,
    in_theory_units,
    omega_of,
    options_of,
    recipe_of,
    table_of,
)
from ...sweeping.recipe import FUNCTION
from ...sweeping.store.schema import DRIVE_OMEGA, HARMONIC

MOST_POINTS = 260_000
MOST_ON_AN_AXIS = 5_001
_MODES_AT_ONCE = 1_000_000
_DIFFERENCES = 3  # along a smooth row, these leave little but the rounding
_MODE_BITS = 15  # below a point's largest mode; far less than a pixel of its curves
VARIABLES = (*NUMBERS, "error", "g_osc_error")
NEEDED = ("status", "converged", "reason", "error", "largest_unstored_mode", "g_avg")
_BLOCK = 2048  # points


def strides(sizes: dict[str, int], most_points: int) -> dict[str, int]:
    """The longest axes give way first."""
    steps = {name: math.ceil(size / MOST_ON_AN_AXIS) for name, size in sizes.items()}
    while True:
        left = {name: math.ceil(size / steps[name]) for name, size in sizes.items()}
        if math.prod(left.values()) <= max(most_points, 1):
            return steps
        steps[max(left, key=left.__getitem__)] += 1


def thinned(dataset: xr.Dataset, steps: dict[str, int]) -> xr.Dataset:
    """With sorted axes. The longest comes last, since neighbours along it are the most alike."""
    for name, step in steps.items():
        values = dataset[name].values
        if (values[1:] >= values[:-1]).all():
            dataset = dataset.isel({name: slice(None, None, step)})
        else:
            dataset = dataset.isel({name: np.argsort(values, kind="stable")[::step]})
    return dataset.transpose(*sorted(steps, key=dataset.sizes.__getitem__), HARMONIC, ...)


def slabs(dataset: xr.Dataset) -> Iterator[xr.Dataset]:
    """Loaded, one after the other, in C order."""
    first, *others = dataset["status"].dims
    step = _MODES_AT_ONCE // math.prod(dataset.sizes[name] for name in (*others, HARMONIC))
    for start in range(0, dataset.sizes[first], max(1, step)):
        if step or not others:
            # Here, since the workers of a default client may not see this file system.
            yield dataset.isel({first: slice(start, start + max(1, step))}).compute(
                scheduler="synchronous"
            )
        else:
            yield from slabs(dataset.isel({first: start}))


def pack(rows: NDArray[np.int32]) -> str:
    """Without loss: the differences wrap around, and so do the sums that undo them."""
    for _ in range(_DIFFERENCES):
        rows = np.diff(rows, axis=1, prepend=np.int32(0))
    signs_last = ((rows << 1) ^ (rows >> 31)).astype("<i4").ravel()
    byte_planes = signs_last.view(np.uint8).reshape(-1, 4).T
    # Matches further back than one byte are rare, and cost more than they save.
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(packer.compress(byte_planes.tobytes()) + packer.flush()).decode()


def pack_values(rows: list[NDArray]) -> str:
    return pack(np.array(rows, np.float32).view(np.int32))


def pack_modes(modes: NDArray[np.complex128]) -> str:
    """[point, harmonic]. The rows are a power of two, and then the parts of each mode in it."""
    parts = np.nan_to_num(np.ascontiguousarray(modes).view(float))
    exponents = np.frexp(abs(parts).max(axis=1))[1] - _MODE_BITS
    rounded = np.rint(np.ldexp(parts, -exponents[:, None])).T
    harmonics = 1 + np.flatnonzero(rounded.any(axis=1)).max(initial=0) // 2
    return pack(np.vstack([exponents, rounded[: 2 * harmonics]]).astype(np.int32))


def packed_points(dataset: xr.Dataset) -> dict[str, Any]:
    variables = [name for name in VARIABLES if name in dataset]
    reasons: dict[str, int] = {}
    blocks: list[dict[str, Any]] = []
    values = {name: list[NDArray]() for name in variables}
    for slab in slabs(dataset.drop_vars(dataset.keys() - {*variables, *NEEDED, *MODES})):
        blocks += _blocks(slab, variables, reasons)
        for name, parts in values.items():
            parts.append(in_theory_units(slab, name).values.ravel())
    return {
        "variables": variables,
        "colours": {name: _colours(np.concatenate(parts)) for name, parts in values.items()},
        "rows": [*variables, "status", "converged", "modes_converged", "reason", DRIVE_OMEGA],
        "reasons": list(reasons),
        "blocks": blocks,
    }


def _colours(values: NDArray) -> dict[str, Any]:
    """From all points, so that the colours stay as a slider moves. `sizes` is for a log scale,
    which a variable lacks that is zero everywhere."""
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    ends = [float(sizes.min()), float(sizes.max())] if sizes.size else None
    return colour_range(values)._asdict() | {"sizes": ends, "negative": bool((values < 0).any())}


def _blocks(
    slab: xr.Dataset, variables: list[str], reasons: dict[str, int]
) -> Iterator[dict[str, Any]]:
    codes, texts = pd.factorize(slab["reason"].values.astype(object).ravel())
    numbers = np.array([reasons.setdefault(str(text), len(reasons)) for text in texts])
    whole = error_over_a_period(slab)["converged"]
    arrays = [in_theory_units(slab, name) for name in (*variables, "status", "converged")]
    rows = [array.values.ravel() for array in (*arrays, whole)] + [numbers[codes]]
    rows.append(omega_of(slab).variable.set_dims(dict(slab["status"].sizes)).values.ravel())
    curves = {"voltage": _voltage_modes(slab)} | {
        name.removesuffix("_modes"): in_theory_units(slab, name).values.reshape(
            -1, slab.sizes[HARMONIC]
        )
        for name in MODES
    }
    for start in range(0, len(codes), _BLOCK):
        part = slice(start, start + _BLOCK)
        yield {
            "count": len(codes[part]),
            "values": pack_values([row[part] for row in rows]),
            **{name: pack_modes(modes[part]) for name, modes in curves.items()},
        }


def _voltage_modes(slab: xr.Dataset) -> NDArray[np.complex128]:
    """Of the points that have a result. Those that differ in the bias alone share one drive."""
    recipe, columns = recipe_of(slab), table_of(slab)
    if recipe.kind == FUNCTION:
        return np.c_[columns["v_avg"], columns["modes"]]
    bias, table = recipe.bias, pd.DataFrame(columns)
    known = np.isfinite(slab["g_avg"].values.ravel())
    shapes = table.drop(columns=list(PARAMETERS), errors="ignore").assign(**{bias: 0.0})[known]
    distinct, which = np.unique(shapes.to_numpy(), axis=0, return_inverse=True)
    points = (dict(zip(shapes, values, strict=True)) for values in distinct.tolist())
    unit_uev = unit_micro_ev(options_of(slab))  # as it was solved
    spectra = [recipe.drive(point)._in_theory_units(unit_uev).spectrum() for point in points]
    padded = np.zeros((len(spectra), max(map(len, spectra), default=1)), complex)
    for row, spectrum in zip(padded, spectra, strict=True):
        row[: len(spectrum)] = spectrum
    modes = np.zeros((len(table), padded.shape[1]), complex)
    modes[known] = padded[which.ravel()]
    modes[:, 0] += table[bias].to_numpy()
    return modes
