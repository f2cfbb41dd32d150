"""Reads chunks, and finds those that are not what `status` vouches for.

Zarr takes a missing chunk for fill values. A checksum cannot tell a chunk from an older or a
misplaced one either, and version 1 has none. So the values are checked too.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.errors import StoreError
from ...core.observables import FROM_MODES
from .attributes import describe_values
from .folder import Remote, unreadable
from .metadata import Contents
from .schema import HARMONIC, SETTINGS, SelfCheck, Status

# The last is NaN in a point that was reused from version 1, and in those interpolated from it.
_FILL_IS_A_RESULT = ("converged", "reason", "g_osc_error")
_MOST_NAMED = 8
OVERWRITTEN = "disagrees with the spec"  # the fault of a coordinate that is whole, but another


class Flaw(NamedTuple):
    file: str  # within the store
    fault: str

    def __str__(self) -> str:
        return f"{self.file} {self.fault}"


class DamageError(StoreError):
    def __init__(self, path: object, flaw: Flaw) -> None:
        super().__init__(path, flaw)
        self.flaw = flaw

    def __str__(self) -> str:
        path, flaw = self.args
        return str(StoreError(f"{path} is damaged: {flaw}. Run its sweep again to mend it."))


def file_of(contents: Contents, name: str, chunk: int) -> str:
    position = contents.chunking.position(chunk) + (0,) * contents.variables[name].by_harmonic
    return _file_at(contents, name, position)


def _file_at(contents: Contents, name: str, position: tuple[int, ...]) -> str:
    array = contents.arrays[name]
    return f"{array.path}/{array.metadata.encode_chunk_key(position)}"


def _check_present(contents: Contents, file: str, optional: bool = False) -> None:
    if contents.files is None:
        return
    size = contents.files.size_of(file)
    if size == 0 or (size is None and not optional):
        raise DamageError(contents.name, Flaw(file, "is empty" if size == 0 else "is missing"))


def check_present(contents: Contents, name: str, chunk: int, status: NDArray) -> None:
    """All that can be told without reading the file."""
    # Version 1 left out chunks that held only the fill value. So does xarray when it saves a whole
    # dataset back, which reaches `reason` in version 2.
    if name == "reason":
        optional = contents.version < 3 and not (status == Status.FAILED).any()
    else:
        always = name in ("status", "converged")
        optional = contents.version == 1 and (always or not (status == Status.DONE).any())
    _check_present(contents, file_of(contents, name, chunk), optional)


def _decode(contents: Contents, name: str, file: str, region: Any) -> NDArray:
    try:
        return np.asarray(contents.arrays[name][region])
    except (PermissionError, ConnectionError, TimeoutError) as error:
        raise unreadable(contents.name, error) from error
    except Exception as error:  # each codec raises its own kind
        if isinstance(error, MemoryError) and contents.has_checksums:
            raise
        raise DamageError(contents.name, Flaw(file, "is cut or changed")) from error


def read_coordinate(contents: Contents, name: str) -> NDArray:
    array, parts = contents.arrays[name], []
    files = [_file_at(contents, name, position) for position in np.ndindex(array.cdata_shape)]
    for index, file in enumerate(files):
        _check_present(contents, file)
        region = tuple(slice(index * size, (index + 1) * size) for size in array.chunks)
        parts.append(_decode(contents, name, file, region))
    values = np.concatenate(parts) if array.ndim else parts[0]
    if name == HARMONIC:
        whole = np.array_equal(values, np.arange(len(values)))
    else:
        described = contents.parameters[name]
        unit = described["unit"] if isinstance(described, dict) else None
        whole = describe_values(values, unit) == described
    if not whole:
        flaw = Flaw(" or ".join(files), OVERWRITTEN)
        raise DamageError(contents.name, flaw)
    return values


def read_status(contents: Contents, chunk: int) -> NDArray:
    check_present(contents, "status", chunk, np.zeros(0))
    file = file_of(contents, "status", chunk)
    status = _decode(contents, "status", file, contents.chunking.region(chunk))
    if status.min() < 0 or status.max() > max(Status):
        raise DamageError(contents.name, Flaw(file, "is changed"))
    return status


def _settled(contents: Contents, status: NDArray) -> NDArray[np.bool_]:
    """Provisional points are rewritten in place, so their variables may be of different rounds."""
    final = SelfCheck.of(contents.attrs) is not None
    return (status == Status.DONE) | (final & (status == Status.INTERPOLATED))


def read_chunk(contents: Contents, name: str, chunk: int, status: NDArray) -> NDArray:
    """A variable at the points that `status` vouches for, and its fill value at the others."""
    array, stored, solved = contents.arrays[name], contents.variables[name], status == Status.DONE
    done = solved if name in SETTINGS else _settled(contents, status)
    if not status.any():
        return np.full(status.shape + array.shape[status.ndim :], stored.fill, array.dtype)
    check_present(contents, name, chunk, status)
    file = file_of(contents, name, chunk)
    values = _decode(contents, name, file, contents.chunking.region(chunk))
    if name == "solved":  # it repeats `status`, for other readers
        return solved
    if name not in _FILL_IS_A_RESULT:
        unset = np.isnan(values[done]) if values.dtype.kind in "fc" else values[done] == stored.fill
        if unset.any():
            raise DamageError(contents.name, Flaw(file, "lacks points that are done"))
    values = np.array(values)
    also = {"reason": Status.FAILED, **dict.fromkeys(SETTINGS, Status.DONE)}
    values[~solved & (status != also.get(name, Status.INTERPOLATED))] = stored.fill
    return values


def check_agreement(
    contents: Contents, name: str, chunk: int, status: NDArray, read: Callable[[str], NDArray]
) -> None:
    """Compare a variable with those that repeat it. `read` gives this chunk of any variable."""
    done, tol = _settled(contents, status), contents.attrs["tol"]
    sources = {n: each.modes for n, each in FROM_MODES.items() if each.order <= contents.harmonics}
    for derived, source in (sources | {"converged": "error"}).items():
        if name not in (derived, source):
            continue
        found, given = read(derived)[done], read(source)[done]
        if derived == "converged":
            interpolated = contents.attrs.get("interpolate", tol)
            agrees = np.array_equal(
                found, given <= np.where(status[done] == Status.DONE, tol, interpolated)
            )
        else:
            _, order, function = FROM_MODES[derived]
            with np.errstate(all="ignore"):  # an amplitude may round differently on another machine
                agrees = np.allclose(found, function(given[:, order]), 1e-15 * (order > 0), 0)
        if not agrees:
            fault = f"disagrees with {file_of(contents, source, chunk)}"
            raise DamageError(contents.name, Flaw(file_of(contents, derived, chunk), fault))


class Survey(NamedTuple):
    status: NDArray[np.int8]  # pending throughout each damaged chunk
    damage: dict[int, list[Flaw]]  # by chunk
    points: int  # in the damaged chunks

    @property
    def flaws(self) -> list[Flaw]:
        return [flaw for flaws in self.damage.values() for flaw in flaws]

    def advice(self, store: object) -> str:
        return f"{self.report(store)}, which count as pending. Run its sweep again to mend it."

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


def read_checked(
    contents: Contents, name: str, chunk: int, status: NDArray, compare: bool = False
) -> NDArray:
    """As `read_chunk`, for a reader: the store may have been moved, or overwritten."""
    read = cache(partial(read_chunk, contents, chunk=chunk, status=status))
    with contents.in_place():
        if compare or not contents.has_checksums:
            check_agreement(contents, name, chunk, status, read)
        return read(name)
