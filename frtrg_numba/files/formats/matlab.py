"""MATLAB's .mat: through SciPy up to version 7, and as HDF5 from version 7.3 on."""

import io
import struct
import zlib
from typing import Any

import numpy as np

from ..tables.table import Table
from ..text import MOST_BYTES
from .arrays import Array, SizeLimit, grouped_tables, in_memory, with_refusal
from .hdf5_access import as_text, loaded, members_of
from .refusals import parsing
from .rows import Source

_HEADER_BYTES, _SIDES, _ARRAY, _COMPRESSED = (
    128,
    5,
    14,
    15,
)  # the latter three are types of elements
_OBJECT = object()  # stands for a string, table or other object, which only MATLAB can decode
_REFUSAL = (
    "Objects such as tables and strings are not read: {}. If one holds the data, save its columns "
    "as plain arrays, as with table2struct(t, 'ToScalar', true)."
)


def recognises(raw: bytes) -> bool:
    return raw.startswith((b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"))


def read(source: Source, raw: bytes) -> list[Table]:
    import h5py
    from scipy.io import loadmat

    groups, objects, budget = dict[str, list[Array]](), list[str](), SizeLimit(source.path)
    with parsing(source.path, "a MATLAB file"):
        if raw.startswith(b"\x89HDF", 512):
            with h5py.File(io.BytesIO(raw)) as file:
                variables = _from_hdf5(file, budget, 0)
        else:
            _check(
                memoryview(raw)[_HEADER_BYTES:], "<" if raw[126:128] == b"IM" else ">", budget, 0
            )
            variables = loadmat(io.BytesIO(raw), simplify_cells=True)
        _gather(groups, objects, "", {n: v for n, v in variables.items() if n[:2] != "__"})
    tables = grouped_tables(SizeLimit(source.path), "MATLAB", groups, {})
    return with_refusal(source.path, tables, _REFUSAL, objects)


def _check(elements: memoryview, order: str, budget: SizeLimit, depth: int) -> None:
    """Walks all elements first, since SciPy would allocate and recurse without a limit."""
    at = 0
    while at + 8 <= len(elements):
        kind, size = struct.unpack_from(f"{order}2I", elements, at)
        size = 0 if kind >> 16 else size  # a small element stands within its tag
        content = elements[at + 8 : at + 8 + size]
        if kind == _COMPRESSED:
            content = memoryview(zlib.decompressobj().decompress(content, MOST_BYTES + 8))
            SizeLimit(budget.path).spend([len(content) // 8])
        if kind in (_ARRAY, _COMPRESSED):
            budget.enter(depth)
            _check(content, order, budget, depth + 1)
        elif kind == _SIDES and at == 16 and depth:  # they follow an array's flags
            budget.spend(np.frombuffer(content, f"{order}u4").tolist())
        at += 8 + size + (kind != _COMPRESSED) * (-size % 8)


def _from_hdf5(node: Any, budget: SizeLimit, depth: int) -> Any:
    """As SciPy gives it from the older versions: dictionaries, lists and arrays."""
    budget.enter(depth)
    kind = as_text(node.attrs.get("MATLAB_class", ""))
    if "MATLAB_object_decode" in node.attrs:
        return _OBJECT
    if kind in ("char", "logical") or {"MATLAB_empty", "MATLAB_sparse"} & {*node.attrs}:
        return None
    if hasattr(node, "dtype"):
        if (values := loaded(node, budget)).dtype.kind != "O":
            return values.T
        return [_from_hdf5(node.file[link], budget, depth + 1) for link in values.flat]
    members = {n: each for n, each in members_of(node, budget).items() if not n.startswith("#")}
    fields = {name: _from_hdf5(each, budget, depth + 1) for name, each in members.items()}
    # In an array of structures, each field is a list of links, and has no class of its own.
    if fields and all(
        isinstance(fields[n], list) and "MATLAB_class" not in members[n].attrs for n in fields
    ):
        return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]
    return fields


def _gather(groups: dict[str, list[Array]], objects: list[str], path: str, members: dict) -> None:
    """A structure or a cell array is a group of its own."""
    groups[path] = []
    for name, value in members.items():
        if isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
            parts = value if isinstance(value, list) else value.ravel()
            value = {f"{name}{{{n}}}": part for n, part in enumerate(parts, start=1)}
        if value is _OBJECT or type(value).__name__ == "MatlabOpaque":
            objects.append(as_text(value["s0"]) if name == "None" else name)
        elif isinstance(value, dict):
            _gather(groups, objects, f"{path}/{name}".lstrip("/"), value)
        elif isinstance(value, np.ndarray | np.number | float | int):
            groups[path].append(in_memory(name, np.asarray(value)))
