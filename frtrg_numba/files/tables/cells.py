"""What the text of one cell of a table means."""

import csv
import re

_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eEdD][-+]?\d+)?")
_MISSING = re.compile(
    r"|-+|–|—|\?|\.|[-+]?(nan|inf|infinity)|#?n/?a|n\.a\.|null|none|#[a-z/0]+[!?]", re.IGNORECASE
)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SPACED = re.compile(r"[-+]?[1-9]\d{0,2}([ ']\d{3})+([.,]\d+)?")


def split(line: str, separator: str) -> list[str]:
    """A space as the separator stands for any white space."""
    if separator == " ":
        line = line.strip().replace("\t", " ")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    cells = [cell.strip().strip("'").replace("\t", " ") for cell in cells]
    if separator == "," or separator not in line:  # "1 250" might then be two columns
        return cells
    return [re.sub("[ ']", "", cell) if _SPACED.fullmatch(cell) else cell for cell in cells]


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return any(to_number(cell, mark) is not None for mark in ".,")


def to_number(cell: str, mark: str) -> float | None:
    group = "," if mark == "." else "."
    whole, found, rest = cell.partition(mark)
    whole = whole.replace(group, "") if _GROUPED[group].fullmatch(whole) else whole
    if len(cell) > 99 or not _NUMBER.fullmatch(cell) or group in whole + rest or mark in rest:
        return None
    return float((f"{whole}.{rest}" if found else whole).lower().replace("d", "e"))


def sure_number(cell: str) -> float | None:
    """A number that stands alone, unless a comma in it leaves a doubt."""
    mark = mark_shown(cell) or ("." if "," not in cell else None)
    return to_number(cell, mark) if mark else None


def mark_shown(cell: str) -> str | None:
    """The decimal mark of a number, if only one is possible."""
    possible = [mark for mark in ".," if to_number(cell, mark) is not None]
    return possible[0] if len(possible) == 1 else None
