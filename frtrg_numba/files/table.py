"""Tables of numbers as lab software and spreadsheets write them."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from os import PathLike
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, choice, suggestion
from ..units import Unit, find_unit
from .text import read_text

_SEPARATORS = ("\t", ";", "|", ",", " ")  # a space stands for any white space
_COMMENT = re.compile(r'\s*"?(#+|%+|//|!|;(?=\s*[^\W\d]))\s*')
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eEdD][-+]?\d+)?")
_MISSING = re.compile(
    r"|-+|–|—|\?|\.|[-+]?(nan|inf|infinity)|#?n/?a|n\.a\.|null|none|#[a-z/0]+[!?]", re.I
)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_PROBED_LINES = 2000


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Table:
    path: str
    names: list[str]  # empty strings if there is no header
    rows: list[Row]
    numeric: list[int]  # the columns that hold numbers
    decimal: str | None  # as the user gave it
    decimal_option: str

    def describe(self) -> str:
        return ", ".join(
            f"{i + 1} {self.names[i]!r}" if self.names[i] else f"{i + 1}" for i in self.numeric
        )

    def find(self, column: str | int, option: str) -> int:
        """A column by its name, with or without the unit, or by its number from 1."""
        wanted = str(column).strip().lower()
        named = [i for i, name in enumerate(self.names) if wanted in (name.lower(), self.label(i))]
        if len(named) == 1:
            return named[0]
        if wanted.isdigit() and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        hint = suggestion(wanted, map(self.label, self.numeric)) if any(self.names) else ""
        raise InputError(
            f"{self.path}: {option} {column!r} does not name one column. {hint} "
            f"Columns by number: {self.describe()}."
        )

    def label(self, column: int) -> str:
        """The name without a unit in brackets, in lower case."""
        return re.sub(r"[(\[].*", "", self.names[column]).strip().lower()

    def unit(self, column: int, dimension: str) -> Unit | None:
        """The unit that ends the name: V (µV), V [µV], V / µV, V in µV, V_uV or just µV."""
        name = self.names[column]
        if bracketed := re.search(r"[(\[]\s*(?:in\s+)?([^()\[\]]*)[)\]]\s*$", name):
            # Not "G (2 e^2/h)" without its 2, nor "V (x10 mV)" without its factor.
            return find_unit(bracketed[1], dimension)
        endings = [name[found.end() :] for found in re.finditer(r"[\s/_,]+", name)]
        if len(name) > 1:  # a bare V or S is a name, not a unit
            endings.insert(0, name)
        for ending in endings:
            if unit := find_unit(ending, dimension):
                scaled = re.search(r"\d[\s*]*$", name[: len(name) - len(ending)].rstrip("_"))
                return None if scaled and name[-len(ending) - 1] == " " else unit
        return None

    def values(self, column: int) -> NDArray[np.float64]:
        """Missing values are NaN."""
        mark = self.decimal or self._decimal_mark(column)
        group = "," if mark == "." else "."
        values = np.full(len(self.rows), np.nan)
        for index, (line, cells) in enumerate(self.rows):
            if _MISSING.fullmatch(cell := cells[column]):
                continue
            whole, _, rest = cell.partition(mark)
            whole = whole.replace(group, "") if _GROUPED[group].fullmatch(whole) else whole
            text = f"{whole}.{rest}" if mark in cell else whole
            try:
                if not _NUMBER.fullmatch(cell) or group in whole + rest:
                    raise ValueError(cell)
                values[index] = float(text.lower().replace("d", "e"))
            except ValueError:
                raise InputError(
                    f"{self.path}, line {line}: {cell!r} in column {column + 1} is not a number "
                    f"with the decimal mark {mark!r}. Mend the cell, or start the line with #."
                ) from None
        return np.where(np.isfinite(values), values, np.nan)

    def _decimal_mark(self, column: int) -> str:
        """What the column shows beyond doubt; else what the other columns show."""
        for columns in ([column], self.numeric):
            votes = Counter(_mark_shown(cells[i]) for _, cells in self.rows for i in columns)
            if votes["."] or votes[","]:
                return "." if votes["."] >= votes[","] else ","
        for line, cells in self.rows:
            if _GROUPED[","].fullmatch(cells[column]):
                raise InputError(
                    f"{self.path}, line {line}: the comma in {cells[column]!r} may be a decimal "
                    f"mark or separate thousands. Give {self.decimal_option} comma or point."
                )
        return "."


def _mark_shown(cell: str) -> str | None:
    """The decimal mark of a number, unless it could separate thousands."""
    marks = re.findall("[.,]", cell)
    if not marks or not _NUMBER.fullmatch(cell) or _GROUPED[marks[-1]].fullmatch(cell):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else None


def _split(line: str, separator: str) -> list[str]:
    line = line.replace("−", "-")
    if separator == " ":
        line = line.strip().replace("\t", " ")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip().removeprefix("'").removesuffix("'") for cell in cells]


def _is_number(cell: str) -> bool:
    if not _NUMBER.fullmatch(cell):
        return False
    whole, *rest = re.split(r"[.,](?=\d*(?:[eEdD].*)?$)", cell, maxsplit=1)
    return not re.search("[.,]", whole) or any(
        pattern.fullmatch(whole if rest else cell) for pattern in _GROUPED.values()
    )


def _separator(lines: list[str], path: object, decimal: str | None, option: str) -> str:
    """The first separator that finds the most numbers side by side in a typical line."""
    lines = lines[len(lines) // 2 :][:_PROBED_LINES]  # past any preamble

    def score(separator: str) -> tuple[int, int]:
        rows = [_split(line, separator) for line in lines]
        # A cell that still holds another separator between digits was not split properly.
        torn = sum(
            any(re.fullmatch(r"[-+\d.,eE]+[\t;| ]+[-+\d.,;|eE\t ]*", c) for c in row)
            for row in rows
        )
        widths = [sum(map(_is_number, row)) for row in rows]
        return sum(width > 0 for width in widths) - torn, sum(widths)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    clean = max(rows for rows, _ in scores.values())
    usable = [s for s in _SEPARATORS if scores[s][0] >= 0.8 * clean] or [" "]
    for separator in usable:
        if separator in "\t;|" and sum(separator in line for line in lines) > len(lines) / 2:
            return separator
    if "," not in usable or (decimal == "," and " " in usable):
        return usable[-1]
    return max(usable[::-1], key=lambda s: scores[s][1] + (s == ",") / 2)


def _header_cells(line: str, separator: str, width: int) -> list[str] | None:
    if comment := _COMMENT.match(line):
        line = '"' * ('"' in comment[0]) + line[comment.end() :]
    cells = _split(line, separator)
    if separator in " \t" and len(cells) != width:
        cells = re.split(r"\s{2,}|\t", line.strip())
        if len(cells) != width:  # keep "Vsd (µV)" and "Vsd / µV" together
            cells = re.findall(
                r"\S+?(?:\s+(?:/|in)\s+\S+|\s*\([^)]*\)|\s*\[[^\]]*\])*(?=\s|$)", line
            )
    if separator == "," and width == 1:
        cells = [line.strip()]
    while len(cells) > width and not cells[-1]:
        cells.pop()
    return cells if len(cells) == width else None


def _names(above: list[str], separator: str, width: int, numeric: list[int]) -> list[str]:
    """The nearest line that names all columns; under it may stand a line of units."""
    found = [
        cells
        for line in above[-6:]
        if (cells := _header_cells(line, separator, width))
        and not any(_is_number(cells[i]) for i in numeric)
        and sum(bool(cells[i]) for i in numeric) >= min(2, len(numeric))
    ]
    if not found:
        return [""] * width
    units = [cell.strip("()[]") for cell in found[-1]]
    if len(found) > 1 and sum(find_unit(unit) is not None for unit in units) >= min(
        2, len(numeric)
    ):
        return [
            f"{name} ({unit})" if unit else name
            for name, unit in zip(found[-2], units, strict=True)
        ]
    return found[-1]


def read_table(
    path: str | PathLike[str], decimal: str | None = None, option: str = "--decimal"
) -> Table:
    """`decimal` is "comma" or "point"; `option` is how the user can give it."""
    mark = decimal and {"comma": ",", "point": "."}[choice(option, decimal, ("comma", "point"))]
    lines = {
        n: line for n, line in enumerate(read_text(path).split("\n"), 1) if line.strip('\t ,;|"')
    }
    plain = {
        n: re.sub(r"\s+#\s.*", "", line)
        for n, line in lines.items()
        if not _COMMENT.match(line) or re.match(r"#[A-Z/0]+[!?]|#N/A", line)
    }
    separator = _separator(list(plain.values()), path, mark, option)
    rows = [Row(n, _split(line, separator)) for n, line in plain.items()]
    with_numbers = [row for row in rows if any(map(_is_number, row.cells))]
    if not with_numbers:
        raise InputError(f"{path} holds no table of numbers. Save it as CSV, one point a line.")
    typical = with_numbers[len(with_numbers) // 2 :]
    width = Counter(len(cells) for _, cells in typical).most_common(1)[0][0]
    votes = Counter(i for _, cells in typical for i, c in enumerate(cells[:width]) if _is_number(c))
    numeric = sorted(i for i, count in votes.items() if count >= len(typical) / 4)

    def is_data(cells: list[str]) -> bool:
        seen = [cells[i] for i in numeric if i < len(cells)]
        return any(map(_is_number, seen)) and all(
            _is_number(c) or _MISSING.fullmatch(c) for c in seen
        )

    full = [row.line for row in rows if len(row.cells) >= numeric[-1] + 1 and is_data(row.cells)]
    if not full:
        raise InputError(f"{path} has no complete row of numbers. Check its separators.")
    # A line of text in the numeric columns, soon after a number, ends a preamble.
    early = [
        r.line
        for r in rows
        if r.line < full[min(len(full) // 4, 8)] and not any(map(_is_number, r.cells))
    ]
    titles = [n for n in early if not all(map(_MISSING.fullmatch, _split(plain[n], separator)))]
    heads = [n for n in titles if _names([plain[n]], separator, width, numeric)[numeric[-1]]]
    first = next(n for n in full if n > max(heads[:1], default=0))
    above = [line for n, line in lines.items() if n < first]
    names = _names(above, separator, width, numeric)
    header = {line for line in above if not is_data(_split(line, separator))}
    while before := [r for r in rows if r.line < first and all(map(_MISSING.fullmatch, r.cells))][
        -1:
    ]:
        if any(before[0].line < r.line < first for r in rows):
            break
        first = before[0].line

    data = []
    for line, cells in rows:
        footer = (
            line > full[-1]
            and not any(map(_is_number, cells))
            and not all(map(_MISSING.fullmatch, cells))
        )
        if (
            line < first
            or footer
            or lines[line] in header
            and not all(map(_MISSING.fullmatch, cells))
        ):
            continue
        if any(cells[width:]) and separator in " ,":
            raise InputError(
                f"{path}, line {line} has {len(cells)} columns, and the others {width}. Mend it; "
                "with decimal commas, separate the columns by semicolons."
            )
        if separator == " " and len(cells) < width and is_data(cells):
            cells = []  # nothing tells which of its values is the missing one
        data.append(Row(line, [*cells, *[""] * width][:width]))

    if (
        separator == ","
        and mark is None
        and all(
            re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", plain[n].strip())
            for n in full
            if "," in plain[n]
        )
        and width == 2
        and not any(names)
    ):
        if _names(above, " ", 1, [0])[0] or any(re.search(r",0\d", plain[n]) for n in full):
            return read_table(path, "comma", option)
        raise InputError(
            f"{path}, line {full[0]}: {plain[full[0]].strip()!r} may be one number with a decimal "
            f"comma, or two columns. Give {option} comma or point."
        )
    return Table(str(path), names, data, numeric, mark, option)
