"""Any other table of text, as lab software, Origin and spreadsheets write it."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import compress, count, repeat
from operator import not_

import numpy as np

from ...core.errors import InputError
from ..tables.cells import is_number, split
from ..tables.headings import parse_heading
from ..tables.table import BLANK, COMMENT_MARK, DATA, HEADER, Gap, Table
from .layout import HEADING, TextLayout, is_telling, layout_of
from .rows import Rows, Source

_ONE_OR_TWO = re.compile(r"\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*")
_REMARK = re.compile(r"\s#\s.*")
_OPEN_QUOTE = re.compile(r'(^|[,;\t|]) *"([^"]|"")*$')
_STARTS_A_ROW = re.compile(r'[^"]*?(^|[,;\t|]) *[-+]?\.?\d[\d.,eE+-]* *[,;\t| ] *[-+]?\.?\d')
_LONGEST_CELL = 20  # lines
_BATCH = 10_000  # lines that are worked on as one string
_AS_ZEROS = str.maketrans("123456789", "0" * 9)
_SAMPLED_LINES = 20_000
_SHORTEST_BLOCK = 5  # rows; fewer may belong to a preamble


def recognises(lines: list[str]) -> bool:
    return True


def with_plain_minus(text: str) -> str:
    return text if text.isascii() else re.sub("[−‐‑]", "-", text)


class _Text:
    """The lines by their index, and the indices of those that are not empty."""

    def __init__(self, source: Source, lines: list[str]) -> None:
        self.source, self.count = source, len(lines)
        self.lines = lines.copy()
        for index in compress(count(), map(not_, map(str.isascii, lines))):
            self.lines[index] = unicodedata.normalize("NFKC", lines[index])
        self.continued: dict[int, int] = {}  # lines that end a quoted cell, by its first line
        for index in [index for index, line in enumerate(lines) if '"' in line]:
            self._join_quoted_lines(index)
        self.filled = [*compress(count(), map(str.strip, self.lines, repeat(BLANK)))]

    def _join_quoted_lines(self, index: int) -> None:
        """A quoted cell may hold line breaks. But a stray quote must not swallow rows."""
        if self.lines[index].count('"') % 2 == 0 or not _OPEN_QUOTE.search(self.lines[index]):
            return
        for last in range(index + 1, min(index + _LONGEST_CELL, self.count)):
            if _STARTS_A_ROW.match(self.lines[last]):
                return
            if (joined := " ".join(self.lines[index : last + 1])).count('"') % 2 == 0:
                self.lines[index : last + 1] = [joined, *[""] * (last - index)]
                self.continued |= dict.fromkeys(range(index + 1, last + 1), index)
                return

    def content(self, index: int) -> str | None:
        """None for a comment."""
        if COMMENT_MARK.match(line := self.lines[index]):
            return None
        return _REMARK.sub("", line) if "#" in line else line

    def layout(self, indices: list[int], separator: str | None) -> TextLayout | None:
        sample = indices[:: 1 + len(indices) // _SAMPLED_LINES]
        contents = [line for line in map(self.content, sample) if line is not None]
        return layout_of(contents, self.source.decimal, separator)


class _Splitter:
    """Splits lines into cells, and quickly if they hold nothing but plain numbers."""

    def __init__(self, text: _Text, layout: TextLayout, indices: list[int]) -> None:
        self.text, self.layout = text, layout
        mark = r"\." if layout.separator == "," else "[.,]"
        number = rf"[-+]?+\d++(?:{mark}\d*+)?+(?:[eE][-+]?+\d++)?+"
        between = r"[ \t]++" if layout.separator == " " else rf" *+{re.escape(layout.separator)} *+"
        plain = re.compile(rf" *+{number}(?:{between}{number}){{{layout.width - 1}}} *+")
        self._plain = np.zeros(text.count, bool)
        # With all digits alike, a large file has few distinct lines, and each is matched once.
        is_plain = lru_cache(_BATCH)(lambda shape: bool(plain.fullmatch(shape)))
        for start in range(0, len(indices), _BATCH):
            batch = indices[start : start + _BATCH]
            shapes = "\n".join(map(text.lines.__getitem__, batch)).translate(_AS_ZEROS)
            self._plain[batch] = [*map(is_plain, shapes.split("\n"))]
        self._separator = None if layout.separator == " " else layout.separator

    def is_plain(self, index: int) -> bool:
        return bool(self._plain[index])

    def data_among(self, indices: list[int]) -> list[int]:
        """Positions in `indices`."""
        found = self._plain[indices]
        found[~found] = [self.is_data(indices[at]) for at in np.flatnonzero(~found)]
        return np.flatnonzero(found).tolist()

    def stretches(self, indices: list[int]) -> Iterator[tuple[int, int]]:
        """Each line's position in `indices`, and the number of plain lines that directly follow it.

        Those are not listed themselves. They need no thought, and are the bulk of a large file.
        """
        plain = self._plain[indices]
        follows = np.append(False, plain[1:] & plain[:-1] & (np.diff(indices) == 1))[: len(plain)]
        heads = np.flatnonzero(~follows)
        return zip(heads.tolist(), (np.diff(heads, append=len(indices)) - 1).tolist(), strict=True)

    def new_rows(self, width: int) -> Rows:
        return Rows(self.text.source, width, self._separator or "\t")

    def plain_rows(self, index: int, length: int) -> list[str]:
        """So many plain lines, as `Rows` keeps them."""
        lines = self.text.lines[index : index + length]
        return lines if self._separator else ["\t".join(line.split()) for line in lines]

    def refuse_skipped(self, indices: Iterable[int]) -> None:
        """No line that may be a point is passed over as a title or a footer."""
        for index in indices:
            if (cells := self.cells(index)) and self.layout.could_be_a_point(cells):
                raise InputError(
                    f"{self.text.source.path}, line {index + 1}: {self.text.lines[index][:60]!r} "
                    "looks like a row of data, but is not a whole one. Mend it, or start the "
                    "line with # to leave it out."
                )

    def cells(self, index: int) -> list[str] | None:
        if self.is_plain(index):
            line = self.text.lines[index]
            return (line.replace(" ", "") if self._separator else line).split(self._separator)
        content = self.text.content(index)
        return None if content is None else split(content, self.layout.separator)

    def is_data(self, index: int) -> bool:
        if self.is_plain(index):
            return True
        cells = self.cells(index)
        return cells is not None and self.layout.is_data(cells) and not self.layout.is_keyed(cells)

    def is_complete(self, index: int) -> bool:
        return len(self.cells(index) or ()) > self.layout.numeric[-1]

    def resembles_data(self, index: int) -> bool:
        cells = self.cells(index) or []
        is_setting = self.layout.is_keyed(cells) and (
            self.layout.is_data(cells) or bool(re.search("[=:]", self.text.lines[index]))
        )
        return self.is_complete(index) and self.layout.resembles_data(cells) and not is_setting


def _header_among(indices: list[int], data: list[int], splitter: _Splitter) -> int:
    """The position in `indices` of the line of names, or -1."""
    text, layout = splitter.text, splitter.layout

    def is_header(at: int) -> bool:
        # A preamble may hold numbers too. Then only real names show that the table starts anew.
        names = layout.headings(text.lines[indices[at]])
        return names is not None and (at < data[0] or any(map(is_telling, names)))

    headings = [*filter(is_header, range(data[min(len(data) // 4, 8)]))]
    uncommented = (at for at in headings if text.content(indices[at]) is not None)
    header = next(uncommented, headings[0] if headings and headings[0] <= data[0] + 2 else -1)
    names = layout.names([text.lines[index] for index in indices[: header + 1]])
    is_open = data[0] > header + 1 and not all(map(is_telling, layout.numeric_cells(names)))
    is_a_matrix = is_open and layout.matrix_headings(text.lines[indices[data[0] - 1]])
    return data[0] - 1 if is_a_matrix else header


def _span(indices: list[int], splitter: _Splitter) -> tuple[int, int]:
    """The positions in `indices` of the rows between the preamble and the footer."""
    if not (data := splitter.data_among(indices)):
        return 0, len(indices)
    if data[1:] and splitter.layout.matrix_headings(splitter.text.lines[indices[data[0]]]):
        del data[0]
    header = _header_among(indices, data, splitter)
    first = next((at for at in data if at > header and splitter.is_complete(indices[at])), data[0])
    for at in range(first - 1, header, -1):
        if splitter.resembles_data(indices[at]):
            first = at
        elif splitter.text.content(indices[at]) is not None:
            break
    if header >= 0:
        splitter.refuse_skipped(indices[header + 1 : first])
    elif first and splitter.layout.is_keyed(splitter.cells(indices[first - 1]) or []):
        splitter.refuse_skipped(indices[first - 1 : first])
    rest = range(data[-1] + 1, len(indices))
    last = max((at for at in rest if splitter.resembles_data(indices[at])), default=data[-1])
    return first, last + 1


def _has_block(text: _Text, indices: list[int], separator: str) -> bool:
    """Whether lines outside a table hold a table of their own, with fewer columns."""
    run = 0
    for line in filter(None, map(text.content, indices)):
        cells = [cell for cell in split(line, separator) if cell]
        run = run + 1 if len(cells) > 1 and all(map(is_number, cells)) else 0
        if run >= _SHORTEST_BLOCK:
            return True
    return False


def _tables(text: _Text, indices: list[int], separator: str | None) -> Iterator[Table]:
    if (layout := text.layout(indices, separator)) is None:
        return
    first, stop = _span(indices, splitter := _Splitter(text, layout, indices))
    before, body, after = indices[:first], indices[first:stop], indices[stop:]
    if body and _has_block(text, before, layout.separator):
        yield from _tables(text, before, layout.separator)
    yield from _blocks(splitter, before, body)
    if body and _has_block(text, after, layout.separator):
        yield from _tables(text, after, layout.separator)
    else:
        splitter.refuse_skipped(after)


def _blocks(splitter: _Splitter, before: list[int], body: list[int]) -> Iterator[Table]:
    """A new table begins below each header that names other columns."""
    text, layout = splitter.text, splitter.layout
    above = [text.lines[index] for index in before]
    layout = _own_layout(text, body[:_SHORTEST_BLOCK], layout, above)
    names, rows, gap = layout.names(above), splitter.new_rows(layout.width), list[int]()
    _mark_names(text, before[-8:], layout, names)
    for at, followers in splitter.stretches(body):
        cells = splitter.cells(index := body[at])
        if cells is None or not (
            splitter.is_plain(index) or _is_row(cells, layout, text.lines[index])
        ):
            gap.append(index)
            continue
        if gap:
            between = [text.lines[i] for i in gap]
            below = _own_layout(text, body[at : at + _SHORTEST_BLOCK], layout, between)
            renamed = below.names(between)
            splitter.refuse_skipped(
                gap[:-1] if renamed == below.matrix_headings(between[-1]) else gap
            )
            _mark_names(text, gap, below, renamed)
            if len(rows) and _is_header(renamed, names, gap, text):
                yield _table(text, rows, names, layout, above)
                layout, names, above, rows = below, renamed, between, splitter.new_rows(below.width)
            else:
                strays = (i + 1 for i in gap if text.content(i) and text.lines[i] not in above[-8:])
                rows.gaps[len(rows)] = Gap("\t".join(between), next(strays, 0))
            gap = []
        if any(cells[layout.width :]) and layout.separator in " ,":
            raise InputError(
                f"{text.source.path}, line {index + 1} has {len(cells)} columns, and the others "
                f"{layout.width}. Mend it; with decimal commas, separate the columns by semicolons."
            )
        unplaced = layout.separator == " " and len(cells) < layout.width and layout.is_data(cells)
        rows.add(index + 1, [] if unplaced else cells)
        if layout.width == splitter.layout.width:
            rows.extend(splitter.plain_rows(index + 1, followers))
        else:
            for follower in range(index + 1, index + 1 + followers):
                rows.add(follower + 1, splitter.cells(follower) or [])
    splitter.refuse_skipped(gap)
    if len(rows):
        yield _table(text, rows, names, layout, above)


def _mark_names(text: _Text, indices: list[int], layout: TextLayout, names: list[str]) -> None:
    """A line that names the columns is header, even if it starts like a comment."""
    for index in indices:
        found = layout.headings(text.lines[index])
        if found and all(map(str.startswith, names, found)):
            text.source.mark(HEADER, [index + 1])


def _own_layout(
    text: _Text, first_rows: list[int], usual: TextLayout, above: list[str]
) -> TextLayout:
    """That of a block, if its header confirms that it has another width."""
    own = text.layout(first_rows, usual.separator)
    if own is None or own.width == usual.width:
        return usual
    fits_better = own.width > usual.width or not all(usual.names(above))
    return own if all(own.names(above)) and fits_better else usual


def _is_row(cells: list[str], layout: TextLayout, line: str) -> bool:
    """A damaged row counts, so that it is reported."""
    is_title = layout.is_keyed(cells) and bool(
        re.search("[=:]", line) or not layout.is_data(cells[1:])
    )
    return layout.resembles_data(cells) and not is_title


def _is_header(renamed: list[str], names: list[str], gap: list[int], text: _Text) -> bool:
    """A comment of a few words is no header, unless it names a unit or one of the columns."""
    if not any(renamed) or renamed == names:
        return False
    telling = any(re.search(r"[(\[]", name) or name in names for name in renamed if name)
    return (
        telling or any(map(text.content, gap)) or any(parse_heading(n).unit_text for n in renamed)
    )


def _table(
    text: _Text, rows: Rows, names: list[str], layout: TextLayout, above: list[str]
) -> Table:
    if rows.lines[-1] == text.count:
        rows.check_last()
    columns = rows.columns(names, layout.numeric)
    return Table(text.source.path, "text", columns, above, rows.lines, rows.gaps)


def read(source: Source, lines: list[str], separator: str | None = None) -> list[Table]:
    text = _Text(source, lines)
    tables = list(_tables(text, text.filled, separator))
    rows = {line for table in tables for line in table.lines} if text.continued else set()
    for index, first in text.continued.items():
        source.mark(DATA if first + 1 in rows else HEADER, [index + 1])
    if (
        source.decimal
        or separator
        or not tables
        or any(column.name for column in tables[0].columns)
    ):
        return tables
    if len(tables[0].columns) > 2:
        return tables
    above, bare = tables[0].header, [text.content(line - 1) or "" for line in tables[0].lines]
    if not all(map(_ONE_OR_TWO.fullmatch, bare)):
        return tables
    if (layout := text.layout(text.filled, None)) is None or layout.separator != ",":
        return tables
    one_name = above and len(HEADING.findall(above[-1].lstrip("# "))) == 1
    if one_name or any(re.search(r",0\d|^[^,]*$", line) for line in bare):
        return read(source._replace(decimal=","), lines)
    raise InputError(
        f"{source.path}, line {tables[0].lines[0]}: {bare[0].strip()!r} may be one number with a "
        f"decimal comma, or two columns. Give {source.decimal_option} comma or point."
    )
