"""The one place where users' files become text."""

import codecs
import os
import re
from contextlib import suppress
from os import PathLike
from pathlib import Path

from ..core.errors import InputError, TooLargeError
from ..system.console import notify

MOST_BYTES = 300_000_000  # a map of 1000 × 1000 points and five columns, also as a workbook
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("utf-8", "cp1252", "cp850", "cp932", "gbk")
_UNIT = re.compile(r"[µμ](e?V|[SKA])|e²", re.IGNORECASE)


def check_size(path: object, size: int, when: str = "", mend: str = "") -> None:
    if size > MOST_BYTES:
        raise TooLargeError(
            f"{path} is above the limit of {MOST_BYTES / 1e6:g} MB{when}. Thin or crop it.{mend}"
        )


def read_bytes(path: str | PathLike[str]) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as file:
            check_size(path, size := os.fstat(file.fileno()).st_size)
            raw = file.read() if size else file.read(MOST_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    check_size(path, len(raw))
    return raw


def read_start(path: str | PathLike[str]) -> bytes:
    """Enough to tell a format. It is empty for a pipe, which can be read only once."""
    with suppress(OSError):
        if (place := Path(path).expanduser()).is_file():
            with place.open("rb") as file:
                return file.read(128)
    return b""


def read_text(path: str | PathLike[str]) -> str:
    return decode(read_bytes(path), path)


def decode(raw: bytes, path: object) -> str:
    """The file's text, with plain newlines and spaces."""
    try:
        text = _decode(raw, path)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain text or CSV, in UTF-8.")
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " ").rstrip("\x1a")
    if "\r\r" not in text:
        return text.replace("\r\n", "\n").replace("\r", "\n")
    return re.sub(r"\r+\n?", lambda ends: "\n" * (1 if "\n" in ends[0] else len(ends[0])), text)


def _decode(raw: bytes, path: object) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return raw.decode(encoding)
    if raw.count(0) > len(raw) / 4:  # UTF-16 without a mark
        return raw.decode("utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        pass
    # Numbers read the same in every code page, so only a unit such as µV can tell them apart.
    for page in _CODE_PAGES:
        if _UNIT.search(text := raw.decode(page, errors="replace")):
            return text
    if 0 not in raw:
        notify(f"{path} is not UTF-8; its text was read as Windows-1252.")
    return raw.decode("cp1252", errors="replace")
