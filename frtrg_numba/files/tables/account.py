"""What each line of a text file was taken for."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

KINDS = HEADER, DATA, COMMENT, DROPPED = "header", "data", "comment", "dropped"
BLANK = '\t ,;|"'  # a line of these alone is empty
COMMENT_MARK = re.compile(r'\s*"?(#+(?!N/A|[A-Z/0]+[!?])|%+|//|!|;(?=\s*[^\W\d]))\s*')


class Stretch(NamedTuple):
    kind: str
    first: int
    last: int


class Account:
    """Lines are numbered from 1. Readers mark their rows, and the other lines follow from those."""

    def __init__(self, lines: Sequence[str]) -> None:
        self._lines = lines
        self._marks: list[tuple[str, Iterable[int]]] = []

    def mark(self, kind: str, numbers: Iterable[int]) -> None:
        """A later mark overrules an earlier one. A list may still grow."""
        self._marks.append((kind, numbers))

    def stretches(self, dropped: Iterable[int] = ()) -> list[Stretch]:
        """Text above a row is header. Empty lines and text below the last row are comments."""
        marked = {number: kind for kind, numbers in self._marks for number in numbers}
        last_row = max(marked, default=0)
        marked |= dict.fromkeys(dropped, DROPPED)

        def kind_of(number: int) -> str:
            if number in marked:
                return marked[number]
            line = self._lines[number - 1]
            is_comment = number > last_row or not line.strip(BLANK) or COMMENT_MARK.match(line)
            return COMMENT if is_comment else HEADER

        count = len(self._lines) - (not self._lines[-1])  # nothing follows the last line end
        runs = ((kind, [*numbers]) for kind, numbers in groupby(range(1, count + 1), kind_of))
        return [Stretch(kind, numbers[0], numbers[-1]) for kind, numbers in runs]
