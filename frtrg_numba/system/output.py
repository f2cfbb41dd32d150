"""Writing a file so that a failure leaves the old one as it was."""

import csv
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..core.errors import InputError
from .disk import patiently
from .paths import path_to_write


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which then takes the place of `path`."""
    path = path_to_write(path)
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        patiently(lambda: draft.replace(path), 3)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Check the path and the free space."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def as_cell(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """With a byte-order mark, by which spreadsheets know that µ is UTF-8."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(
            [as_cell(cell) if isinstance(cell, str) else cell for cell in row]
            for row in (header, *rows)
        )
