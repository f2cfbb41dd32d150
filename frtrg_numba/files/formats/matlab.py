"""MATLAB's .mat: through SciPy up to version 7, and as HDF5 from version 7.3 on."""

import io
import struct
import zlib
from typing import Any

import numpy as np

from ..tables.table import Table
from . import hdf5
from .arrays import Array, Budget, grouped_tables, in_memory
from .foreign import parsing
from .rows import Source

_HEADER_BYTES, _COMPRESSED = 128, 15  # the latter is the type of an element
_PIECE = 2**23
_MOST_PARTS = 1000  # of an array of structures or of cells


def recognises(raw: bytes) -> bool:
    return raw.startswith((b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"))


def read(source: Source, raw: bytes) -> list[Table]:
    from scipy.io import loadmat, whosmat

    if raw.startswith(b"MATLAB 7.3"):
        return hdf5.read(source, raw, "MATLAB")
    groups: dict[str, list[Array]] = {}
    with parsing(source.path, "a MATLAB file"):
        _check_unpacked_size(Budget(source.path), raw)
        declared = Budget(source.path)
        for _, shape, _ in whosmat(io.BytesIO(raw)):
            declared.spend(shape)
        variables = loadmat(io.BytesIO(raw), simplify_cells=True)
        _gather(groups, "", {n: value for n, value in variables.items() if not n.startswith("__")})
    return grouped_tables(Budget(source.path), "MATLAB", groups, {})


def _check_unpacked_size(budget: Budget, raw: bytes) -> None:
    """SciPy tells only the shapes of the outermost variables, so each is unpacked and counted."""
    order, at = "<" if raw[126:128] == b"IM" else ">", _HEADER_BYTES
    while at + 8 <= len(raw):
        kind, size = struct.unpack_from(f"{order}2I", raw, at)
        unpacker, rest = zlib.decompressobj(), raw[at + 8 : (at := at + 8 + size)]
        while kind == _COMPRESSED and rest and not unpacker.eof:
            budget.spend([len(unpacker.decompress(rest, _PIECE)) // 8])
            rest = unpacker.unconsumed_tail


def _gather(groups: dict[str, list[Array]], path: str, members: dict[str, Any]) -> None:
    """A structure or a cell array is a group of its own."""
    groups[path] = []
    for name, value in members.items():
        if isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
            parts = value if isinstance(value, list) else value.ravel()
            value = {f"{name}{{{n}}}": part for n, part in enumerate(parts[:_MOST_PARTS], start=1)}
        if isinstance(value, dict):
            _gather(groups, f"{path}/{name}".lstrip("/"), value)
        elif isinstance(value, np.ndarray | np.number | float | int):
            groups[path].append(in_memory(name, np.asarray(value)))
