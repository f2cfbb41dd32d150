"""What a page knows of each point, in blocks that it can unpack one at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ...core.figures import colour_range
from ...core.model import PARAMETERS
from ...core.observables import MODES, NUMBERS
from ...sweeping.reading import (
    error_over_a_period,
    in_theory_units,
    recipe_of,
    table_of,
)
from ...sweeping.store.schema import HARMONIC
from .packing import pack_modes, pack_values
from .thinning import slabs

VARIABLES = (*NUMBERS, "error", "g_osc_error")
NEEDED = ("status", "converged", "reason", "error", "largest_unstored_mode", "g_avg")
_BLOCK = 2048  # points


def packed_points(dataset: xr.Dataset) -> dict[str, Any]:
    variables = [name for name in VARIABLES if name in dataset]
    reasons: dict[str, int] = {}
    blocks: list[dict[str, Any]] = []
    values = {name: list[NDArray]() for name in variables}
    for slab in slabs(dataset[[*dict.fromkeys([*variables, *NEEDED, *MODES])]]):
        blocks += _blocks(slab, variables, reasons)
        for name, parts in values.items():
            parts.append(in_theory_units(slab, name).values.ravel())
    return {
        "variables": variables,
        "colours": {name: _colours(np.concatenate(parts)) for name, parts in values.items()},
        "rows": [*variables, "status", "converged", "modes_converged", "reason"],
        "reasons": list(reasons),
        "blocks": blocks,
    }


def _colours(values: NDArray) -> dict[str, Any]:
    """From all points, so that the colours stay as a slider moves. `sizes` is for a log scale."""
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    ends = [float(sizes.min()), float(sizes.max())] if sizes.size else [1, 1]
    return colour_range(values)._asdict() | {"sizes": ends, "negative": bool((values < 0).any())}


def _blocks(
    slab: xr.Dataset, variables: list[str], reasons: dict[str, int]
) -> Iterator[dict[str, Any]]:
    codes, texts = pd.factorize(slab["reason"].values.astype(object).ravel())
    numbers = np.array([reasons.setdefault(str(text), len(reasons)) for text in texts])
    whole = error_over_a_period(slab)["converged"]
    arrays = [in_theory_units(slab, name) for name in (*variables, "status", "converged")]
    rows = [array.values.ravel() for array in (*arrays, whole)] + [numbers[codes]]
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
    recipe, table = recipe_of(slab), pd.DataFrame(table_of(slab))
    bias = recipe.bias
    known = np.isfinite(slab["g_avg"].values.ravel())
    shapes = table.drop(columns=list(PARAMETERS), errors="ignore").assign(**{bias: 0.0})[known]
    distinct, which = np.unique(shapes.to_numpy(), axis=0, return_inverse=True)
    points = (dict(zip(shapes, values, strict=True)) for values in distinct.tolist())
    spectra = [recipe.drive(point).spectrum() for point in points]
    padded = np.zeros((len(spectra), max(map(len, spectra), default=1)), complex)
    for row, spectrum in zip(padded, spectra, strict=True):
        row[: len(spectrum)] = spectrum
    modes = np.zeros((len(table), padded.shape[1]), complex)
    modes[known] = padded[which.ravel()]
    modes[:, 0] += table[bias].to_numpy()
    return modes
