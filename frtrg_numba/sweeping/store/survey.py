"""Finds which points of a store can be trusted, and which files are damaged."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .chunks import DamageError, Flaw, check_agreement, check_present, read_chunk, read_status
from .metadata import Contents
from .remote import Remote
from .schema import Status

_MOST_NAMED = 8


class Survey(NamedTuple):
    status: NDArray[np.int8]  # pending throughout each damaged chunk
    damage: dict[int, list[Flaw]]  # by chunk
    points: int  # in the damaged chunks

    @property
    def flaws(self) -> list[Flaw]:
        return [flaw for flaws in self.damage.values() for flaw in flaws]

    def report(self, path: object) -> str:
        named = [str(flaw) for flaw in self.flaws[:_MOST_NAMED]]
        if more := len(self.flaws) - len(named):
            named.append(f"and {more} more files, which `frtrg status --json` lists")
        return f"{path} is damaged: {'; '.join(named)}. That affects {self.points} points"


@contextmanager
def _noting(flaws: list[Flaw]) -> Iterator[None]:
    try:
        yield
    except DamageError as error:
        if error.flaw not in flaws:
            flaws.append(error.flaw)


def _flaws(contents: Contents, chunk: int, status: NDArray, thorough: bool) -> list[Flaw]:
    flaws: list[Flaw] = []
    read = cache(partial(read_chunk, contents, chunk=chunk, status=status))
    for name in (name for name in contents.variables if name != "status"):
        with _noting(flaws):
            if thorough:
                read(name)
                check_agreement(contents, name, chunk, status, read)
            elif not isinstance(contents.files, Remote):  # where each question may be a request
                check_present(contents, name, chunk, status)
    return flaws


def survey(contents: Contents, thorough: bool) -> Survey:
    """Reads every chunk if `thorough`; otherwise only `status`, and the sizes of the files."""
    chunking, damage, points = contents.chunking, {}, 0
    status = np.full(chunking.shape, Status.PENDING, np.int8)
    for chunk in range(len(chunking)):
        flaws: list[Flaw] = []
        with _noting(flaws):
            if (here := read_status(contents, chunk)).any():
                flaws += _flaws(contents, chunk, here, thorough)
        if flaws:
            damage[chunk] = flaws
            points += status[chunking.region(chunk)].size
        else:
            status[chunking.region(chunk)] = here
    return Survey(status, damage, points)
