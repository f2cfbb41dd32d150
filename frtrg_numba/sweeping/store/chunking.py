"""How the points of a grid are divided into chunks, each of which is one file a variable."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import NDArray

SHORTEST_SIDE = 3  # of the last chunk along an axis; Dask cannot differentiate a shorter one
_POINTS = (2048, 32768)  # the range of the limit on a chunk's size
_FEWEST_CHUNKS = 12  # so that damage costs a small part, and a selection reads a small part
_MOST_MODES = 2**20  # in a file, which then has 16 MB


def chunk_shape(shape: tuple[int, ...], harmonics: int) -> tuple[int, ...]:
    """Small enough to rewrite every few seconds, and large enough to keep the files few."""
    most = min(math.prod(shape) // _FEWEST_CHUNKS, _MOST_MODES // (harmonics + 1))
    chunk = halved(shape, int(np.clip(most, *_POINTS)))
    return tuple(
        next(
            longer
            for longer in count(side)
            if not 0 < size % longer < SHORTEST_SIDE or longer >= size
        )
        for size, side in zip(shape, chunk, strict=True)
    )


def halved(shape: tuple[int, ...], most: int) -> tuple[int, ...]:
    """Halves the longest side until there are at most so many points."""
    chunk = list(shape)
    while math.prod(chunk) > most:
        longest = chunk.index(max(chunk))
        chunk[longest] = (chunk[longest] + 1) // 2
    return tuple(chunk)


class Chunking:
    def __init__(self, shape: tuple[int, ...], chunk: tuple[int, ...]) -> None:
        self.shape, self.chunk = shape, chunk
        self.counts = tuple(math.ceil(n / c) for n, c in zip(shape, chunk, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def position(self, number: int) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(number, self.counts)))

    def region(self, number: int) -> tuple[slice, ...]:
        edges = zip(self.position(number), self.chunk, self.shape, strict=True)
        return tuple(slice(p * c, min((p + 1) * c, n)) for p, c, n in edges)

    def points(self, number: int) -> NDArray[np.int64]:
        return np.ravel_multi_index(np.mgrid[self.region(number)], self.shape).ravel()

    def split(self, indices: NDArray) -> Iterator[tuple[int, NDArray, tuple[NDArray, ...]]]:
        """For each chunk: its number, which of the points lie in it, and where."""
        position, within = np.divmod(np.unravel_index(indices, self.shape), np.c_[list(self.chunk)])
        numbers = np.ravel_multi_index(tuple(position), self.counts)
        for number in np.unique(numbers).tolist():
            yield number, numbers == number, tuple(within[:, numbers == number])
