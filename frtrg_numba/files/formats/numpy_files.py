"""NumPy's .npy and .npz. Pickled objects are never loaded."""

import io
import math
import zipfile

import numpy as np
from numpy.typing import NDArray

from ..tables.table import Table
from .arrays import SizeLimit, in_memory, tables_of, with_refusal
from .refusals import parsing
from .rows import Source

MAGIC = b"\x93NUMPY"
_REFUSAL = (
    "{} holds pickled objects, which could run any code and are never loaded. Save plain arrays, "
    "as with np.savez(path, Vsd=v, G=g)."
)


def recognises(raw: bytes) -> bool:
    """A zip file names its first member from byte 30 on."""
    first_member = raw[30 : 30 + int.from_bytes(raw[26:28], "little")]
    return raw.startswith(MAGIC) or (
        raw.startswith(b"PK\x03\x04") and first_member.endswith(b".npy")
    )


def load_array(budget: SizeLimit, content: bytes) -> NDArray | None:
    """None if it holds objects. Its shape is checked first, since NumPy allocates on trust."""
    file = io.BytesIO(content)
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    formats = np.lib.format
    read_header = (
        formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
    )
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return None
    budget.spend(shape, dtype.itemsize)
    if math.prod(shape) * dtype.itemsize > len(content):
        raise ValueError("it is shorter than its shape says")
    return np.load(io.BytesIO(content), allow_pickle=False)


def read(source: Source, raw: bytes) -> list[Table]:
    loaded, packed = SizeLimit(source.path), SizeLimit(source.path)
    with parsing(source.path, "a NumPy file"):
        if raw.startswith(MAGIC):
            arrays = {"array": load_array(loaded, raw)}
        else:
            archive = zipfile.ZipFile(io.BytesIO(raw))
            members = [each for each in archive.infolist() if each.filename.endswith(".npy")]
            packed.spend([sum(each.file_size for each in members) // 8])
            arrays = {m.filename[:-4]: load_array(loaded, archive.read(m)) for m in members}
    plain = [in_memory(name, values) for name, values in arrays.items() if values is not None]
    tables = tables_of(SizeLimit(source.path), "NumPy", plain)
    pickled = [name for name, values in arrays.items() if values is None]
    return with_refusal(source.path, tables, _REFUSAL, pickled)
