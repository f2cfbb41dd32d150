"""What is said of files that are damaged, or of a format that is not read."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...core.errors import FrtrgError, InputError
from ...system.process import shared_by_threads


@shared_by_threads
def _silence() -> Iterator[None]:
    logging.disable(max(logging.ERROR, before := logging.root.manager.disable))
    with warnings.catch_warnings(action="ignore"):
        yield
    logging.disable(before)


@contextmanager
def parsing(path: str, kind: str) -> Iterator[None]:
    """A damaged file can make a library raise, warn or log anything."""
    try:
        with _silence():
            yield
    except FrtrgError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} starts like {kind}, but is cut, damaged or of another kind. "
            "Copy it again, or export it as text."
        ) from error


BY_HAND = "In Python, fr.fit(fr.Trace(bias, conductance, 'mV', 'uS')) takes two arrays."

# The first bytes; or else the suffix. Then its name, and a library that loads it.
_KNOWN: dict[tuple[bytes, ...] | str, tuple[str, str]] = {
    (b"TDSm", b"TDSh"): ("a LabVIEW TDMS file", "npTDMS"),
    (b"Grid dim=",): ("a Nanonis grid (.3ds)", "nanonispy"),
    (b":NANONIS_VERSION:",): ("a Nanonis image (.sxm)", "nanonispy"),
    (b"8\0S\0T\0i\0M\0a\0g\0e\0", b"STiMage"): ("an RHK file (.sm4)", "rhksm4 or spym"),
    (b"ONTMATRX",): ("an Omicron Matrix file", "access2theMatrix"),
    (b"GWYP",): ("a Gwyddion file (.gwy)", "gwyfile"),
    (b"CPYA", b"CPYUA"): ("an Origin project (.opj)", "Origin's originpro"),
    (b"PAR1\x15",): ("a Parquet file", "pandas"),
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "a Python pickle, which can run any code",
        "pickle, if you trust it",
    ),
    ".tdms": ("a LabVIEW TDMS file", "npTDMS"),
    ".3ds": ("a Nanonis grid (.3ds)", "nanonispy"),
    ".sm4": ("an RHK file (.sm4)", "rhksm4 or spym"),
    ".pxp": ("an Igor experiment (.pxp)", "igor2"),
    ".ods": ("an OpenDocument spreadsheet (.ods)", "pandas"),
}


def refuse_if_known(path: str, start: bytes) -> None:
    """A suffix counts only if the file is not text."""
    suffix = Path(path).suffix.lower() if b"\0" in start else ""
    for mark, (name, library) in _KNOWN.items():
        if suffix == mark if isinstance(mark, str) else start.startswith(mark):
            raise InputError(
                f"{path} is {name}, and is not read here. Export it as text, or load it with "
                f"{library}. {BY_HAND}"
            )
