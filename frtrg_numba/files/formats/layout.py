"""How the lines of a text table are laid out: its separator, its columns, and their names."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..tables.cells import is_missing, is_number, split
from ..tables.headings import Meaning, is_unit, parse_heading
from ..tables.table import COMMENT_MARK, with_unit

_SEPARATORS = ("\t", ";", "|", ",", " ")
_TWO_NUMBERS = re.compile(r"[-+\d.,eE]+[\t;| ]+[-+\d.,;|eE\t ]*")
HEADING = re.compile(r"\S+?(?:\s+(?:/|in)\s+\S+|\s*\([^)]*\)|\s*\[[^\]]*\])*(?=\s|$)")
_DIGIT, _LETTER = re.compile(r"\d"), re.compile(r"[^\W\d]")
# First cells that say what a line's numbers are, so that it is no point.
_SUMMARY = re.compile(
    r"x0|delta_x|samples|channels|points|gain|offset|scale|range|mean|average|median|sum|total"
    r"|min(imum)?|max(imum)?|std\w*|count|mittelwert|summe|.*[=:].*",
    re.IGNORECASE,
)
_PROBED_LINES = 500
_LONGEST_HEADING = 20_000


class TextLayout(NamedTuple):
    separator: str
    width: int
    numeric: list[int]
    worded: set[int]  # the columns in which rows have words

    def numeric_cells(self, cells: list[str]) -> list[str]:
        return [cells[i] for i in self.numeric if i < len(cells)]

    def is_data(self, cells: list[str]) -> bool:
        seen = self.numeric_cells(cells)
        return any(map(is_number, seen)) and all(is_number(c) or is_missing(c) for c in seen)

    def is_keyed(self, cells: list[str]) -> bool:
        """Whether it starts with a word where rows have none, as "Delta_X 0.5 0.5" does."""
        first = cells[0] if cells else ""
        return 0 not in self.worded and bool(_LETTER.match(first)) and not is_missing(first)

    def resembles_data(self, cells: list[str]) -> bool:
        """Such a row is never skipped as a title, but reported if it is damaged."""
        seen = self.numeric_cells(cells)
        figures = any(is_number(c) or re.fullmatch(r"[\W\d]*\d[\W\d]*", c) for c in seen)
        return figures or all(is_missing(c) and not c.startswith("-") for c in seen)

    def could_be_a_point(self, cells: list[str]) -> bool:
        """For a line that is no row: whether a stray word alone may have kept it from being one."""
        if len(cells) < 2 or (self.is_keyed(cells) and _SUMMARY.fullmatch(cells[0])):
            return False
        if self.separator != " ":
            return sum(map(is_number, self.numeric_cells(cells))) >= max(1, len(self.numeric) - 1)
        is_setting = any(cell.endswith(("=", ":")) for cell in cells)
        count, is_short = sum(map(is_number, cells)), len(cells) <= self.width + 1
        return not is_setting and is_short and (count >= len(self.numeric) or count == len(cells))

    def _ways_to_split(self, line: str) -> list[list[str]]:
        ways = [split(line := _uncommented(line), self.separator)]
        if self.separator in " \t" and len(line) < _LONGEST_HEADING:  # as in "Vsd (µV)", "Vsd / µV"
            ways += [re.split(r"\s{2,}|\t", line.strip()), HEADING.findall(line)]
        return ways

    def matrix_headings(self, line: str) -> list[str] | None:
        """A name, and then the values of a map's second axis. Spaces cannot show an empty name."""
        cells = split(line, self.separator)
        if self.separator == " " and 1 < sum(map(is_number, cells)) == len(cells) == self.width - 1:
            return ["", *cells]
        for cells in self._ways_to_split(line):
            if not 1 < len(self.numeric) == len(self.numeric_cells(cells)) == sum(map(bool, cells)):
                continue
            corner, *values = self.numeric_cells(cells)
            if not (all(map(is_number, values)) and re.fullmatch(r"[^-+.\d=:][^=:]*", corner)):
                continue
            is_known = parse_heading(corner.partition("\\")[0]).meaning is not Meaning.UNKNOWN
            if not is_missing(corner) and (is_known or len(values) > 1):
                return [*cells, *[""] * self.width][: self.width]
        return None

    def headings(self, line: str) -> list[str] | None:
        """The line as a name for each column, if it can be that."""
        for cells in self._ways_to_split(line):
            seen = self.numeric_cells(cells)
            # Some programs name columns that they never fill. Spaces could not tell which.
            may_be_longer = self.separator != " " and sum(map(is_telling, seen)) >= min(
                2, len(seen)
            )
            fits = self.numeric[-1] < len(cells) and (may_be_longer or not any(cells[self.width :]))
            named = sum(bool(re.search(r"[^\W\d]", cell)) for cell in seen) >= min(2, len(seen))
            if fits and named and not any(map(is_number, seen)):
                return [*cells, *[""] * self.width][: self.width]
        return None

    def names(self, above: Sequence[str]) -> list[str]:
        """From the nearest heading; or from a line of units and the heading above it."""
        for upper, lower in reversed([*pairwise(above[-8:])]):
            units = [cell.strip("()[]") for cell in split(_uncommented(lower), self.separator)]
            seen = [unit for unit in self.numeric_cells(units) if unit]
            known = sum(map(is_unit, seen))
            if known and known >= min(2, len(seen)) and (names := self.headings(upper)):
                units += [""] * self.width
                return [*map(with_unit, names, units)]
        found = [cells for line in above[-6:] if (cells := self.headings(line))]
        of_a_matrix = self.matrix_headings(above[-1]) if above else None
        return of_a_matrix or (found[-1] if found else [""] * self.width)


def is_telling(name: str) -> bool:
    """Whether it is surely the name of a column, and not a word of a remark."""
    heading = parse_heading(name)
    return heading.meaning is not Meaning.UNKNOWN or is_unit(heading.unit_text)


def _uncommented(line: str) -> str:
    comment = COMMENT_MARK.match(line)
    return '"' * ('"' in comment[0]) + line[comment.end() :] if comment else line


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
    if "," in usable and sum(bool(re.search(r"\d,\s", line)) for line in lines) > len(lines) / 2:
        return ","  # no decimal comma is followed by a space
    if mark == "," and " " in usable:
        return " "
    return max(usable[::-1], key=lambda s: scores[s][1] + (s == "," and mark == ".") / 2)


def layout_of(lines: Sequence[str], mark: str | None, separator: str | None) -> TextLayout | None:
    """From the middle of the lines, which is past any preamble."""
    with_digits = [line for line in lines if _DIGIT.search(line)]
    typical = with_digits[len(with_digits) // 2 :][:_PROBED_LINES]
    separator = separator or _separator(typical, mark)
    rows = [cells for line in typical if any(map(is_number, cells := split(line, separator)))]
    if not rows:
        return None
    widths = Counter(map(len, rows))
    width = max(widths, key=lambda count: (widths[count], count))
    votes = Counter(i for cells in rows for i, c in enumerate(cells[:width]) if is_number(c))
    numeric = sorted(i for i in votes if votes[i] >= len(rows) / 4)
    worded = {i for cells in rows for i, cell in enumerate(cells) if _LETTER.match(cell)}
    return TextLayout(separator, width, numeric, worded) if numeric else None
