"""The arrays and attributes of an empty store."""

import json
import math
from typing import Any

import numpy as np
import zarr

from .. import __version__
from .schema import FORMAT_VERSION, HARMONIC, VERSION_KEY, attributes, fields_for
from .spec import Spec


def chunk_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Small enough to rewrite every few seconds, and large enough to keep the files few."""
    most, chunk = min(max(2048, math.prod(shape) // 150), 32768), list(shape)
    while math.prod(chunk) > most:
        longest = chunk.index(max(chunk))
        chunk[longest] = (chunk[longest] + 1) // 2
    return tuple(chunk)


def create_group(store: Any, spec: Spec, harmonics: int) -> zarr.Group:
    options = spec.options
    described = {
        "package": "frtrg-numba",
        "package_version": __version__,
        VERSION_KEY: FORMAT_VERSION,
        "spec": json.dumps(spec.describe()),
        "title": spec.title,
        "scheme": options.scheme,
        "unit": options.unit,
        "tol": options.tol,
        **({} if spec.unit_uev is None else {"unit_uev": spec.unit_uev}),
    }
    group = zarr.create_group(store, zarr_format=3, attributes=described)

    def add(name: str, values: np.ndarray, dimensions: list[str], notes: dict[str, Any]) -> None:
        fill = np.nan if values.dtype.kind == "f" else -1
        group.create_array(
            name, data=values, fill_value=fill, dimension_names=dimensions, attributes=notes
        )

    along = {name: dimension.name for dimension in spec.dimensions for name in dimension.columns}
    for name, (numbers, unit) in spec.given.items():
        notes = attributes(name, options.unit) | ({"units": unit.symbol} if unit else {})
        add(name, numbers, [along[name]] if name in along else [], notes)
    add(
        HARMONIC,
        np.arange(harmonics + 1),
        [HARMONIC],
        {"long_name": "n of exp(-inΩt)", "units": "1"},
    )

    others = " ".join(sorted(name for name in spec.given if along.get(name) != name))
    for name, field in fields_for(options.g_osc).items():
        extra = (harmonics + 1,) * field.by_harmonic
        group.create_array(
            name,
            shape=spec.shape + extra,
            chunks=chunk_shape(spec.shape) + extra,
            dtype=field.dtype,
            fill_value=field.fill,
            dimension_names=[d.name for d in spec.dimensions] + [HARMONIC] * field.by_harmonic,
            attributes=attributes(name, options.unit) | {"coordinates": others},
        )
    return group
