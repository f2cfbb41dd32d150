"""Guards around the libraries that read binary formats."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ...errors import FrtrgError, InputError


@contextmanager
def parsing(path: str, kind: str) -> Iterator[None]:
    """A damaged file can make a library raise, warn or log anything."""
    logging.disable(max(logging.ERROR, before := logging.root.manager.disable))
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except FrtrgError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} starts like {kind}, but is cut, damaged or of another kind. "
            "Copy it again, or export it as text."
        ) from error
    finally:
        logging.disable(before)
