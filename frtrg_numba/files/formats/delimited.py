"""Any other table of text, as lab software, Origin and spreadsheets write it."""

import re
import unicodedata
from collections.abc import Iterator

from ...errors import InputError
from ..tables.cells import is_number, split
from ..tables.headings import parse_heading
from ..tables.table import Gap, Table
from .layout import COMMENT, HEADING, Layout, layout_of
from .rows import Rows, Source

_ONE_OR_TWO = re.compile(r"\s*[-+]?\d+(,\d+)?([eE][-+]?\d+)?\s*")
_REMARK = re.compile(r"\s#\s.*")
_SHORTEST_BLOCK = 5  # rows; fewer may belong to a preamble


def recognises(lines: list[str]) -> bool:
    return True


class _Text:
    """The lines that are not empty, by their index."""

    def __init__(self, source: Source, lines: list[str]) -> None:
        self.source, self.count = source, len(lines)
        self.lines = {
            index: line if line.isascii() else unicodedata.normalize("NFKC", line)
            for index, line in enumerate(lines)
            if line.strip('\t ,;|"')
        }

    def content(self, index: int) -> str | None:
        """None for a comment."""
        if COMMENT.match(line := self.lines[index]):
            return None
        return _REMARK.sub("", line) if "#" in line else line

    def layout(self, indices: list[int], separator: str | None) -> Layout | None:
        contents = [line for line in map(self.content, indices) if line is not None]
        return layout_of(contents, self.source.decimal, separator)


class _Splitter:
    """Splits lines into cells, and quickly if they hold nothing but plain numbers."""

    def __init__(self, text: _Text, layout: Layout) -> None:
        self.text, self.layout = text, layout
        mark = r"\." if layout.separator == "," else "[.,]"
        number = rf"[-+]?+\d++(?:{mark}\d*+)?+(?:[eE][-+]?+\d++)?+"
        between = r"[ \t]++" if layout.separator == " " else rf" *+{re.escape(layout.separator)} *+"
        self._plain = re.compile(rf" *+{number}(?:{between}{number}){{{layout.width - 1}}} *+")
        self._separator = None if layout.separator == " " else layout.separator

    def is_plain(self, index: int) -> bool:
        return bool(self._plain.fullmatch(self.text.lines[index]))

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


def _span(indices: list[int], splitter: _Splitter) -> tuple[int, int]:
    """The positions in `indices` of the rows between the preamble and the footer."""
    text, layout = splitter.text, splitter.layout
    data = [at for at, index in enumerate(indices) if splitter.is_data(index)]
    if not data:
        return 0, len(indices)
    # A preamble may hold numbers too, but then the header follows them.
    early = range(data[min(len(data) // 4, 8)])
    headings = [at for at in early if layout.headings(text.lines[indices[at]])]
    uncommented = (at for at in headings if text.content(indices[at]) is not None)
    header = next(uncommented, headings[0] if headings and headings[0] <= data[0] + 2 else -1)
    first = next((at for at in data if at > header and splitter.is_complete(indices[at])), data[0])
    for at in range(first - 1, header, -1):
        if splitter.resembles_data(indices[at]):
            first = at
        elif text.content(indices[at]) is not None:
            break
    rest = range(data[-1] + 1, len(indices))
    return first, 1 + max(
        (at for at in rest if splitter.resembles_data(indices[at])), default=data[-1]
    )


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
    first, stop = _span(indices, splitter := _Splitter(text, layout))
    before, body, after = indices[:first], indices[first:stop], indices[stop:]
    if body and _has_block(text, before, layout.separator):
        yield from _tables(text, before, layout.separator)
    yield from _blocks(splitter, [text.lines[index] for index in before], body)
    if body and _has_block(text, after, layout.separator):
        yield from _tables(text, after, layout.separator)


def _blocks(splitter: _Splitter, above: list[str], body: list[int]) -> Iterator[Table]:
    """A new table begins below each header that names other columns."""
    text, layout = splitter.text, splitter.layout
    layout = _own_layout(text, body[:_SHORTEST_BLOCK], layout, above)
    names, rows, gap = layout.names(above), Rows(text.source, layout.width), list[int]()
    for at, index in enumerate(body):
        cells = splitter.cells(index)
        if cells is None or not (
            splitter.is_plain(index) or _is_row(cells, layout, text.lines[index])
        ):
            gap.append(index)
            continue
        if gap:
            between = [text.lines[i] for i in gap]
            below = _own_layout(text, body[at : at + _SHORTEST_BLOCK], layout, between)
            renamed = below.names(between)
            if len(rows) and _is_header(renamed, names, gap, text):
                yield _table(text, rows, names, layout, above)
                layout, names, above, rows = below, renamed, between, Rows(text.source, below.width)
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
    if len(rows):
        yield _table(text, rows, names, layout, above)


def _own_layout(text: _Text, first_rows: list[int], usual: Layout, above: list[str]) -> Layout:
    """That of a block, if its header confirms that it has another width."""
    own = text.layout(first_rows, usual.separator)
    if own is None or own.width == usual.width:
        return usual
    names = own.names(above)
    return own if all(names) and sum(map(bool, usual.names(above))) != usual.width else usual


def _is_row(cells: list[str], layout: Layout, line: str) -> bool:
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


def _table(text: _Text, rows: Rows, names: list[str], layout: Layout, above: list[str]) -> Table:
    if rows.lines[-1] == text.count:
        rows.check_last()
    columns = rows.columns(names, layout.numeric)
    return Table(text.source.path, "text", columns, above, rows.lines, rows.gaps)


def read(source: Source, lines: list[str], separator: str | None = None) -> list[Table]:
    text = _Text(source, lines)
    tables = list(_tables(text, list(text.lines), separator))
    if (
        source.decimal
        or separator
        or not tables
        or any(column.name for column in tables[0].columns)
    ):
        return tables
    above, bare = tables[0].header, [text.content(line - 1) or "" for line in tables[0].lines]
    if len(tables[0].columns) > 2 or not all(map(_ONE_OR_TWO.fullmatch, bare)):
        return tables
    if (layout := text.layout(list(text.lines), None)) is None or layout.separator != ",":
        return tables
    one_name = above and len(HEADING.findall(above[-1].lstrip("# "))) == 1
    if one_name or any(re.search(r",0\d|^[^,]*$", line) for line in bare):
        return read(source._replace(decimal=","), lines)
    raise InputError(
        f"{source.path}, line {tables[0].lines[0]}: {bare[0].strip()!r} may be one number with a "
        f"decimal comma, or two columns. Give {source.decimal_option} comma or point."
    )
