"""Smooth rows of numbers as short text. `page/unpack.js` reverses it."""

import base64
import zlib

import numpy as np
from numpy.typing import NDArray

_DIFFERENCES = 3  # along a smooth row, these leave little but the rounding
_MODE_BITS = 15  # below a point's largest mode; far less than a pixel of its curves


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
