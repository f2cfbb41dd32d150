"""Finds the table in a file as lab software and spreadsheets write it."""

import re
import unicodedata
from collections import Counter
from os import PathLike
from typing import NamedTuple

from ..errors import InputError, choice
from ..units import find_unit
from .cells import is_missing, is_number, split
from .table import Row, Table
from .text import read_text

_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r'\s*"?(#+(?!N/A|[A-Z/0]+[!?])|%+|//|!|;(?=\s*[^\W\d]))\s*')
_TWO_NUMBERS = re.compile(r"[-+\d.,eE]+[\t;| ]+[-+\d.,;|eE\t ]*")
_ONE_OR_TWO = re.compile(r"\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*")
_HEADING = re.compile(r"\S+?(?:\s+(?:/|in)\s+\S+|\s*\([^)]*\)|\s*\[[^\]]*\])*(?=\s|$)")
_PROBED_LINES = 500


class _Layout(NamedTuple):
    separator: str
    width: int
    numeric: list[int]

    def numeric_cells(self, cells: list[str]) -> list[str]:
        return [cells[i] for i in self.numeric if i < len(cells)]

    def is_data(self, cells: list[str]) -> bool:
        seen = self.numeric_cells(cells)
        return any(map(is_number, seen)) and all(is_number(c) or is_missing(c) for c in seen)

    def resembles_data(self, cells: list[str]) -> bool:
        """Such a row is never skipped as a title, but reported if it is damaged."""
        seen = self.numeric_cells(cells)
        figures = any(is_number(c) or re.fullmatch(r"[\W\d]*\d[\W\d]*", c) for c in seen)
        return figures or all(is_missing(c) and not c.startswith("-") for c in seen)

    def headings(self, line: str) -> list[str] | None:
        """The line as a name for each column, if it can be that."""
        if comment := _COMMENT.match(line):
            line = '"' * ('"' in comment[0]) + line[comment.end() :]
        ways = [split(line, self.separator)]
        if self.separator in " \t":  # keep "Vsd (µV)" and "Vsd / µV" together
            ways += [re.split(r"\s{2,}|\t", line.strip()), _HEADING.findall(line)]
        for cells in ways:
            seen = self.numeric_cells(cells)
            fits = self.numeric[-1] < len(cells) and not any(cells[self.width :])
            named = sum(bool(re.search(r"[^\W\d]", cell)) for cell in seen) >= min(2, len(seen))
            if fits and named and not any(map(is_number, seen)):
                return [*cells, *[""] * self.width][: self.width]
        return None

    def names(self, above: list[str]) -> list[str]:
        """From the nearest heading, or the one before if the nearest is a line of units."""
        found = [cells for line in above[-6:] if (cells := self.headings(line))]
        if len(found) > 1:
            units = [cell.strip("()[]") for cell in found[-1]]
            if sum(bool(find_unit(unit)) for unit in units) >= min(2, len(self.numeric)):
                pairs = zip(found[-2], units, strict=True)
                return [f"{name} ({unit})" if unit else name for name, unit in pairs]
        return found[-1] if found else [""] * self.width


def _separator(lines: list[str], mark: str | None) -> str:
    def score(separator: str) -> tuple[int, int]:
        rows = [split(line, separator) for line in lines]
        unsplit = sum(any(map(_TWO_NUMBERS.fullmatch, row)) for row in rows)
        counts = [sum(map(is_number, row)) for row in rows]
        return sum(count > 0 for count in counts) - unsplit, sum(counts)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    most_rows = max(rows for rows, _ in scores.values())
    usable = [s for s in _SEPARATORS if scores[s][0] >= 0.8 * most_rows] or [" "]
    for separator in usable:
        if separator in "\t;|" and sum(separator in line for line in lines) > len(lines) / 2:
            return separator
    if mark == "," and " " in usable:
        return " "
    return max(usable[::-1], key=lambda s: scores[s][1] + (s == "," and mark == ".") / 2)


def _layout(lines: list[str], mark: str | None, path: object) -> _Layout:
    with_digits = [line for line in lines if re.search(r"\d", line)]
    typical = with_digits[len(with_digits) // 2 :][:_PROBED_LINES]  # past any preamble
    separator = _separator(typical, mark)
    rows = [cells for line in typical if any(map(is_number, cells := split(line, separator)))]
    if not rows:
        raise InputError(f"{path} holds no table of numbers. Save it as CSV, one point a line.")
    widths = Counter(map(len, rows))
    width = max(widths, key=lambda count: (widths[count], count))
    votes = Counter(i for cells in rows for i, c in enumerate(cells[:width]) if is_number(c))
    return _Layout(separator, width, sorted(i for i in votes if votes[i] >= len(rows) / 4))


def _span(rows: list[Row], lines: dict[int, str], layout: _Layout) -> list[Row]:
    """The rows between the preamble and the footer."""
    data = [i for i, row in enumerate(rows) if layout.is_data(row.cells)]
    if not data:
        return rows
    # A preamble may hold numbers too, but then the header follows them.
    early = range(data[min(len(data) // 4, 8)])
    header = next((i for i in early if layout.headings(lines[rows[i].line])), -1)
    complete = [i for i in data if i > header and len(rows[i].cells) > layout.numeric[-1]]
    first, last = complete[0] if complete else data[0], data[-1]

    def belongs(row: Row) -> bool:
        return len(row.cells) > layout.numeric[-1] and layout.resembles_data(row.cells)

    while first > 0 and belongs(rows[first - 1]):
        first -= 1
    last = max(i for i in range(last, len(rows)) if i == last or belongs(rows[i]))
    return rows[first : last + 1]


def read_table(
    path: str | PathLike[str], decimal: str | None = None, option: str = "--decimal"
) -> Table:
    """`decimal` is "comma" or "point"; `option` is how the user can give it."""
    mark = decimal and {"comma": ",", "point": "."}[choice(option, decimal, ("comma", "point"))]
    text = unicodedata.normalize("NFKC", read_text(path)).replace("−", "-")
    lines = {n: line for n, line in enumerate(text.split("\n"), 1) if line.strip('\t ,;|"')}
    plain = {n: re.sub(r"\s+#\s.*", "", s) for n, s in lines.items() if not _COMMENT.match(s)}
    separator, width, numeric = layout = _layout(list(plain.values()), mark, path)
    rows = _span([Row(n, split(line, separator)) for n, line in plain.items()], plain, layout)
    above = [line for n, line in lines.items() if n < rows[0].line]
    names, bare = layout.names(above), [plain[row.line] for row in rows]

    if separator == "," and not mark and not any(names) and all(map(_ONE_OR_TWO.fullmatch, bare)):
        one_name = above and len(_HEADING.findall(above[-1].lstrip("# "))) == 1
        if one_name or any(re.search(r",0\d|^[^,]*$", line) for line in bare):
            return read_table(path, "comma", option)
        raise InputError(
            f"{path}, line {rows[0].line}: {bare[0].strip()!r} may be one number with a decimal "
            f"comma, or two columns. Give {option} comma or point."
        )
    repeated, data = {line for line in above if layout.headings(line)}, []
    for line, cells in (row for row in rows if lines[row.line] not in repeated):
        if any(cells[width:]) and separator in " ,":
            raise InputError(
                f"{path}, line {line} has {len(cells)} columns, and the others {width}. Mend it; "
                "with decimal commas, separate the columns by semicolons."
            )
        gap_unknown = separator == " " and len(cells) < width and layout.is_data(cells)
        data.append(Row(line, [*([] if gap_unknown else cells), *[""] * width][:width]))
    return Table(str(path), names, data, numeric, mark, option)
