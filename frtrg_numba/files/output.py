"""Writing a file so that a failure leaves the old one as it was."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..disk import patiently
from ..errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which then takes the place of `path`."""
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
