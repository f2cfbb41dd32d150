"""Which elements of N×N matrices, and which terms of their products, are computed.

A product is a table of tiles. A row of that has the tile's code, the length of its inner sum, and
then n, k, k', m and n': it starts with C[n', m] = A[n, k]·B[k', m]. The primed indices differ from
the others only in an inverse, which so reaches its scratch matrix.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...linalg.lanes import NEGATIVE_RECIPROCAL, TILE_COLUMNS, TILE_ROWS, tile_code
from .instructions import listed

Mask = NDArray[np.bool_]


class Reach(NamedTuple):
    """Which terms A[n, k]·B[k, m] of a product are kept. Indices count from the centre.

    A term is a path m → k → n. Results are read from column 0, so a path also has to get from 0
    to its nearer end. The longer the whole way, the less the term matters.
    """

    band: float  # the longest single hop, in units of n_max
    way: float = np.inf  # the longest way, in the same unit
    approach: float = 0.0  # what a step of the approach from 0 counts in that

    def diagonals(self, n_max: int) -> int:
        return int(min(self.band * n_max, 2 * n_max))

    def narrowed(self, n_max: int, diagonals: int) -> "Reach":
        """With the band that it would have if `n_max` were so many diagonals."""
        kept = min(self.diagonals(n_max), math.ceil(min(self.band, 1) * diagonals))
        return self._replace(band=(kept + 0.5) / n_max)


@lru_cache(maxsize=256)
def part_of(n_max: int, part: str) -> Mask:
    """The elements of a result that are computed, where symmetry gives the others."""
    n, m = np.indices((2 * n_max + 1,) * 2) - n_max
    parts = {"column": m == 0, "diagonal": n == m, "upper": n <= 0, "triangle": n <= m}
    return np.ones(n.shape, bool) if part == "whole" else parts[part]


class Product(NamedTuple):
    overwriting: NDArray[np.int64]  # its tiles
    adding: NDArray[np.int64]
    written: Mask
    read: Mask  # of either factor
    flops: int


@lru_cache(maxsize=256)
def _cuts(size: int, most: int) -> NDArray[np.int64]:
    """Edges of blocks of at most this size, symmetric about the centre, as the equations are."""
    centre = min(size, most - 1 + most % 2)
    side = (size - centre) // 2
    count = -(-side // most)
    edges = np.arange(count + 1) * side // max(count, 1)
    return np.concatenate([edges, size - edges[::-1]])


def _tiled(first: NDArray, last: NDArray) -> NDArray[np.int64]:
    """From the range of k that each element needs. A tile takes all that any of its elements do."""
    size, is_empty = len(first), first > last
    rows, columns = _cuts(size, TILE_ROWS), _cuts(size, TILE_COLUMNS)

    def over_tiles(reduce: np.ufunc, values: NDArray) -> NDArray:
        return reduce.reduceat(reduce.reduceat(values, rows[:-1]), columns[:-1], axis=1)

    start = over_tiles(np.minimum, np.where(is_empty, size, first))
    depth = over_tiles(np.maximum, np.where(is_empty, -1, last)) + 1 - start
    i, j = np.nonzero(depth > 0)
    codes = tile_code(rows[i + 1] - rows[i], columns[j + 1] - columns[j], 0)
    return np.transpose(
        [codes, depth[i, j], rows[i], start[i, j], start[i, j], columns[j], rows[i]]
    )


def _sides(tiles: NDArray) -> tuple[NDArray, NDArray]:
    rows, columns = divmod((tiles[:, 0] - 1) // 2, TILE_COLUMNS)
    return rows + 1, columns + 1


def flops(tiles: NDArray) -> int:
    return int(8 * np.multiply(*_sides(tiles)) @ tiles[:, 1])


def _covered(size: int, top: NDArray, height: NDArray, left: NDArray, width: NDArray) -> Mask:
    """The union of rectangles. Each is marked at its corners, and two running sums fill them."""
    corners = np.zeros((size + 1, size + 1), int)
    for down, across in np.ndindex(2, 2):
        np.add.at(corners, (top + down * height, left + across * width), (-1) ** (down + across))
    return corners.cumsum(axis=0).cumsum(axis=1)[:-1, :-1] > 0


@lru_cache(maxsize=1024)
def product(n_max: int, reach: Reach, part: str) -> Product:
    size, band = 2 * n_max + 1, reach.diagonals(n_max)
    n, m = np.ogrid[-n_max : n_max + 1, -n_max : n_max + 1]
    low, high = np.minimum(n, m), np.maximum(n, m)
    # Going beyond either end costs the way there and back.
    spare = reach.way * n_max - reach.approach * np.minimum(abs(n), abs(m)) - (high - low)
    detour = np.floor(np.minimum(np.where(n == m, np.maximum(spare, 0), spare) / 2, size))
    first = np.maximum(np.maximum(low - detour, high - band), -n_max).astype(int) + n_max
    last = np.minimum(np.minimum(high + detour, low + band), n_max).astype(int) + n_max
    last[(high - low > band) | (detour < 0) | ~part_of(n_max, part)] = -1
    tiles = _tiled(first, last)
    (tall, wide), (_, depth, top, inner, _, left, _) = _sides(tiles), tiles.T
    read = _covered(size, top, tall, inner, depth) | _covered(size, inner, depth, left, wide)
    adding = tiles + (np.arange(tiles.shape[1]) == 0)
    return Product(tiles, adding, _covered(size, top, tall, left, wide), read, flops(tiles))


class Regions:
    """For each of some ever shorter reaches, the elements that operations with it have to write.

    Those are all that it or a shorter one reads, through any view. Beyond the first region nothing
    is ever written, so zeros stand there. Beyond the others a slot may hold leftovers.

    With `diagonals`, the reaches are narrowed to that, and the first region has leftovers too.
    """

    def __init__(self, n_max: int, reaches: tuple[Reach, ...], diagonals: int = 0) -> None:
        def with_images(mask: Mask) -> Mask:
            return mask | mask.T | (mask | mask.T)[::-1, ::-1]

        widest = with_images(product(n_max, reaches[0], "whole").written)
        if diagonals:
            reaches = tuple(reach.narrowed(n_max, diagonals) for reach in reaches)
        self.n_max, self.reaches, self._lists = n_max, reaches, dict[tuple, NDArray]()
        whole = [product(n_max, reach, "whole") for reach in reaches]
        needed = [each.written | each.read for each in whole]
        self._masks = [with_images(np.any(needed[k:], axis=0)) & widest for k in range(len(whole))]

    def mask(self, index: int, part: str) -> Mask:
        return part_of(self.n_max, part) & (self._masks[index] | (part == "column"))

    def elements(self, index: int, part: str, without: Reach | None = None) -> NDArray:
        """As a list for a sum; `without` those that a product with this reach writes."""
        if (key := (index, part, without)) not in self._lists:
            mask = self.mask(index, part)
            mask = mask & ~product(self.n_max, without, part).written if without else mask
            self._lists[key] = listed(np.flatnonzero(mask))
        return self._lists[key]

    def others(self, index: int, part: str, within: Mask | None = None) -> NDArray:
        """The rest of the region, or of the mask `within`."""
        if (key := (index, part, within is None, "others")) not in self._lists:
            whole = self._masks[index] if within is None else within
            self._lists[key] = listed(np.flatnonzero(whole & ~self.mask(index, part)))
        return self._lists[key]


regions_for = lru_cache(maxsize=128)(Regions)


@lru_cache(maxsize=1024)
def banded_product(size: int, left: int, right: int, adds: int = 0) -> NDArray[np.int64]:
    """The exact product of two matrices that have so many diagonals on either side."""
    n, m = np.ogrid[:size, :size]
    first = np.maximum(np.maximum(n - left, m - right), 0)
    tiles = _tiled(first, np.minimum(np.minimum(n + left, m + right), size - 1))
    tiles[:, 0] += adds
    return tiles


@lru_cache(maxsize=4096)
def _even_cuts(span: range, most: int) -> list[tuple[int, int]]:
    """The start and the size of each block."""
    count = -(-len(span) // most)
    edges = [span.start + part * len(span) // count for part in range(count + 1)]
    return [(edge, end - edge) for edge, end in pairwise(edges)]


@lru_cache(maxsize=256)
def negative_inverse(size: int, band: int) -> NDArray[np.int64]:
    """Turns a matrix into minus its inverse, with a scratch matrix right behind it.

    This is block elimination, applied to ever smaller blocks. With a hat for minus the inverse:

        [A B]     T = Â·B     D ← D + C·T     B ← T·D̂     A ← Â + B·U
        [C D]     U = C·Â     D ← D̂           C ← D̂·U

    So all of it is products with the factor 1, but for the reciprocals of single elements. There
    is no pivoting, which is stable for the reason given in `linalg/inverse.py`. T and U stand in
    the scratch matrix.
    """
    table, own, scratch = list[tuple[int, ...]](), 0, size

    def multiply(
        rows: range, inner: range, columns: range, a: int, b: int, c: int, adds: int = 0
    ) -> None:
        widths = _even_cuts(columns, TILE_COLUMNS)
        for n, tall in _even_cuts(rows, TILE_ROWS):
            for m, wide in widths:
                latest, earliest = max(n, m), min(n + tall, m + wide)
                k = max(inner.start, latest - band)
                depth = max(0, min(inner.stop, earliest + band) - k) * (latest - earliest < band)
                if depth or not adds:
                    table.append((tile_code(tall, wide, adds), depth, a + n, k, b + k, m, c + n))

    def invert(span: range) -> None:
        if len(span) == 1:
            table.append((NEGATIVE_RECIPROCAL, 0, 0, 0, 0, span.start, span.start))
            return
        top, rest = span[: (len(span) + 1) // 2], span[(len(span) + 1) // 2 :]
        invert(top)
        multiply(top, top, rest, own, own, scratch)
        multiply(rest, top, top, own, own, scratch)
        multiply(rest, top, rest, own, scratch, own, adds=1)
        invert(rest)
        multiply(top, rest, rest, scratch, own, own)
        multiply(rest, rest, top, own, scratch, own)
        multiply(top, rest, top, own, scratch, own, adds=1)

    invert(range(size))
    return np.array(table)
