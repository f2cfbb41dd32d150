"""Igor .ibw, through igor2."""

import io
import struct
from typing import Any

import numpy as np

from ..tables.table import Table
from .igor_wave import Scale, Wave, tables_of
from .refusals import parsing
from .rows import Source

_SIZES = {1: "2xi", 2: "2x2i", 3: "2x3i", 5: "4x13i"}  # of its parts, by version


def _sizes(raw: bytes) -> tuple[int, ...]:
    for order in "<>":
        layout = _SIZES.get(struct.unpack_from(f"{order}h", raw)[0])
        if layout:
            return struct.unpack_from(order + layout, raw[:64].ljust(64, b"\xff"))
    return ()


def recognises(raw: bytes) -> bool:
    return len(raw) >= 8 and bool(_sizes(raw))


def _text(characters: Any) -> str:
    raw = characters if isinstance(characters, bytes) else b"".join(np.ravel(characters))
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def read(source: Source, raw: bytes) -> list[Table]:
    from igor2.binarywave import load

    with parsing(source.path, "an Igor wave"):
        if min(sizes := _sizes(raw)) < 0 or sum(sizes) > len(raw):
            raise ValueError("its parts are larger than the file")
        wave = load(io.BytesIO(raw))["wave"]
        head, values = wave["wave_header"], np.asarray(wave["wData"])
        if values.dtype.kind not in "fiu":
            return []
        if "sfA" in head:
            units = [_text(unit) for unit in head["dimUnits"]]
            long_units, start = wave["dimension_units"], 0
            for axis, size in enumerate(wave["bin_header"]["dimEUnitsSize"]):
                units[axis] = _text(long_units[start : (start := start + size)]) or units[axis]
            scales = [*map(Scale, head["sfB"].tolist(), head["sfA"].tolist(), units)]
        else:
            scales = [Scale(head["hsB"], head["hsA"], _text(head["xUnits"]))]
        unit = _text(wave.get("data_units") or head["dataUnits"])
        note = _text(wave.get("note", b""))
        found = Wave(_text(head["bname"]), values, unit, dict(enumerate(scales)), note)
        return tables_of(source.path, "Igor binary", [found])
