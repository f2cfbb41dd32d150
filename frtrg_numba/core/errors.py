"""The errors that users can mend. Each message names the cause and what to do."""

import difflib
import sys
import warnings
from collections import Counter
from collections.abc import Iterable
from typing import Any

from ..system.console import printable


class FrtrgError(Exception):
    """The base of all errors that this package raises on purpose.

    Example:
        >>> try:
        ...     fr.energy("300", "uV")
        ... except fr.FrtrgError as error:
        ...     print(error)
        value needs a unit, as in '300mK', '26ueV', '50uV' or '13.47GHz'.
    """

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(FrtrgError, ValueError):
    """A parameter, spec or file is invalid or ambiguous. It is also a `ValueError`.

    Example:
        >>> try:
        ...     fr.solve(fr.Harmonic(), x_left=2)
        ... except fr.InputError as error:
        ...     print(error)
        x_left must be between 0 and 1, not 2.
    """


class TooLargeError(InputError):
    """The job exceeds a stated limit or this machine's memory. It is also an `InputError`.

    Example:
        >>> try:
        ...     fr.sweep(fr.Harmonic, v_avg=range(5000), temperature=range(5000))
        ... except fr.TooLargeError as error:
        ...     print(error)
        The sweep has 25,000,000 points, and the limit is 10,000,000. Use coarser axes,
        or split it.
    """


class StoreError(FrtrgError):
    """A store cannot be opened or written.

    Example:
        >>> try:
        ...     fr.open_sweep("missing.zarr")
        ... except fr.StoreError as error:
        ...     print(error)
        There is no store at missing.zarr. Check the path, or run the sweep first.
    """


class ClusterError(FrtrgError):
    """Workers cannot be started, reached or used.

    Example:
        >>> try:
        ...     fr.sweep(fr.Harmonic, v_avg=[0, 1], client=4)
        ... except fr.ClusterError as error:
        ...     print(error)
        client must be a dask.distributed.Client or an address, not 4.
    """


def warn(text: str) -> None:
    """A warning that points to the user's own line, however deep in the package it arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("frtrg_numba."):
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(text), stacklevel=level)


def version_mismatch(worker: str, found: str | None, wanted: str) -> ClusterError:
    has = f"has frtrg-numba version {found}" if found else "cannot import frtrg-numba"
    return ClusterError(
        f"The worker {worker} {has}, but this sweep runs version {wanted}. "
        "Install the same version on all workers, and restart them."
    )


def missing_package(purpose: str, package: str) -> str:
    """The advice names this interpreter, so it holds however frtrg-numba was installed."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return f"{purpose} needs the package {package}. Run: {python} -m pip install {package}"


def suggestion(word: object, choices: Iterable[str]) -> str:
    """A sentence that names the nearest valid choice, and all of them."""
    valid = list(choices)
    nearest = difflib.get_close_matches(str(word).lower(), valid, n=1, cutoff=0.4)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{hint}Valid: {', '.join(valid)}."


def choice(name: str, value: Any, choices: Iterable[str]) -> str:
    """`value` as one of `choices`, in any letter case."""
    word = value.strip().lower() if isinstance(value, str) else None
    if word is None or word not in choices:
        raise InputError(f"{name} cannot be {value!r}. {suggestion(value, choices)}")
    return word


def once(where: str, names: Iterable[str]) -> None:
    """Refuses a name that is given twice, since one of its values would be lost."""
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{name} is given twice in {where}. Keep one.")
