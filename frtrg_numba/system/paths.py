"""Where a user says that a file is: a path, or a URL."""

import re
from os import PathLike, fspath
from pathlib import Path

from ..core.errors import InputError

Location = str | PathLike[str]

# `Path` turns "s3://bucket" into "s3:/bucket". A single letter is a Windows drive.
_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+]+)(:[/\\]|::)")


def _as_text(location: Location) -> str:
    if not isinstance(location, str | PathLike):
        raise InputError(f"Give a path or a URL, not an object of type {type(location).__name__}.")
    return fspath(location)


def local_path(location: Location) -> Path | None:
    """The path that a location stands for; None if it is a URL other than file://."""
    text = _as_text(location)
    if not (scheme := _SCHEME.match(text)):
        return Path(text).expanduser()
    if scheme[1].lower() != "file":
        return None
    from urllib.request import url2pathname

    return Path(url2pathname(re.sub(r"^file:(//(localhost(?=/))?)?", "", text, flags=re.I)))


def path_to_write(location: Location) -> Path:
    if (path := local_path(location)) is None:
        raise InputError(
            f"Cannot write to the URL {location}. Only a file system can lock and replace files "
            "safely. Give a path or a file:// URL, and upload the result afterwards."
        )
    return path
