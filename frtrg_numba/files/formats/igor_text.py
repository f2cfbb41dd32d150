"""Igor .itx: waves between BEGIN and END. Its commands are read for scales and notes, never run."""

import math
import re

import numpy as np

from ...core.errors import InputError
from ..tables.cells import to_number
from ..tables.table import Table
from .igor_wave import Scale, Wave, tables_of
from .rows import Source, strict_rows

_WAVES = re.compile(r"\s*WAVES((?:\s*/\w+(?:\s*=\s*\([^)]*\))?)*)\s+(\S.*)", re.IGNORECASE)
_NAME = re.compile(r"'[^']*'|[^\s,']+")
_COMMAND = re.compile(r'(?:"(?:[^"\\]|\\.)*"|[^;"])+')
_SCALE = re.compile(
    r'\s*SetScale\s*(?:/([PI]))?\s+([xyztd])[\s,]+([^,]+),([^,]+),\s*(?:"([^"]*)"\s*,)?(.*)',
    re.IGNORECASE,
)
_NOTE = re.compile(r"\s*Note\s*(?:/\w+\s*)*('[^']*'|[^\s,]+)\s*,?\s*\"(.*)\"\s*", re.IGNORECASE)


def recognises(lines: list[str]) -> bool:
    return lines[0].strip().upper() == "IGOR"


def _damaged(source: Source, index: int, fault: str) -> InputError:
    return InputError(f"{source.path}, line {index + 1}: {fault}. Copy or export the file again.")


def read(source: Source, lines: list[str]) -> list[Table]:
    waves: list[Wave] = []
    index = 1
    while index < len(lines):
        if declared := _WAVES.fullmatch(line := lines[index]):
            end = next(
                (i for i in range(index, len(lines)) if lines[i].strip().upper() == "END"), 0
            )
            if not end or lines[index + 1].strip().upper() != "BEGIN":
                raise _damaged(
                    source, index, "these waves lack their BEGIN or END, so the file is cut"
                )
            waves += _waves(source, lines, index, end, *declared.groups())
            index = end
        elif line[:2].upper() in ("X ", "X\t") and not line[2:].lstrip().startswith("//"):
            for command in _COMMAND.findall(line[2:]):
                _apply(source, index, command, waves)
        elif line.strip() and not line.lstrip("Xx \t").startswith("//") and line.strip() != "X":
            raise _damaged(source, index, f"{line[:40]!r} belongs to no wave")
        index += 1
    return tables_of(source.path, "Igor text", waves)


def _waves(
    source: Source, lines: list[str], at: int, end: int, flags: str, listed: str
) -> list[Wave]:
    names = [name.strip("'") for name in _NAME.findall(listed)]
    if re.search(r"/[TC]\b", flags, re.IGNORECASE) or not names or end == at + 2:
        return []  # text, complex or empty
    sizes = re.search(r"/N\s*=\s*\(([^)]*)\)", flags, re.IGNORECASE)
    shape = [int(size) for size in re.findall(r"\d{1,12}", sizes[1])] if sizes else []
    width = shape[1] if len(shape) > 1 else len(names)
    if len(shape) > 1 and (len(names) > 1 or not 0 < width <= len(lines[at + 2])):
        raise _damaged(source, at, "the size of this wave does not fit its rows")
    separator = (
        "\t" if len(shape) < 2 < len(names) + 1 and lines[at + 2].count("\t") == width else None
    )
    skipped = int(separator is not None and lines[at + 2].startswith("\t"))  # keeps blanks in place
    rows = strict_rows(
        source._replace(decimal="."), lines, at + 2, width + skipped, separator, stop=end
    )
    columns = rows.columns([], range(skipped, width + skipped))[skipped:]
    values = np.array([column.values for column in columns])
    if len(shape) < 2:
        return [Wave(name, column) for name, column in zip(names, values, strict=True)]
    if values.size != math.prod(shape):
        raise _damaged(source, at, "the size of this wave does not fit its rows")
    # Rows run first, then layers.
    return [
        Wave(
            names[0], values.T.reshape(-1, *shape[:2]).transpose(1, 2, 0).reshape(shape, order="F")
        )
    ]


def _apply(source: Source, index: int, command: str, waves: list[Wave]) -> None:
    def named(listed: str) -> list[Wave]:
        latest = {wave.name.lower(): wave for wave in waves}
        names = (name.rpartition(":")[2].strip("'").lower() for name in _NAME.findall(listed))
        return [latest[name] for name in names if name in latest]

    if note := _NOTE.fullmatch(command):
        for wave in named(note[1]):
            wave.note += note[2].replace("\\r", "\n").replace("\\n", "\n") + "\n"
    elif command.strip().lower().startswith("setscale"):
        found = _SCALE.fullmatch(command)
        first, second = (to_number(found[n].strip(), ".") if found else None for n in (3, 4))
        if not found or first is None or second is None:
            raise _damaged(source, index, "this SetScale does not give two plain numbers")
        mode, axis, unit = (found[1] or "").upper(), "xyztd".index(found[2].lower()), found[5] or ""
        for wave in named(found[6]):
            if axis >= wave.values.ndim:  # the dimension after the last stands for the data
                wave.unit = unit or wave.unit
            else:
                steps = max(1, wave.values.shape[axis] - (mode == "I"))
                wave.scales[axis] = Scale(
                    first, second if mode == "P" else (second - first) / steps, unit
                )
