"""QCoDeS's SQLite database. Each run is a block, and is unpacked only if it is picked."""

import sqlite3
from collections.abc import Callable
from contextlib import closing
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from .. import text
from ..tables.field import snapshot_as_header
from ..tables.table import Column, Table, labelled, real_columns, with_unit
from .arrays import SizeLimit
from .numpy_files import load_array
from .refusals import parsing
from .rows import Source

_KIND = "an SQLite database"
_WAIT_SECONDS = 10  # for a writer that has locked it
_SMALLER = " QCoDeS's extract_runs_into_db copies single runs into a new database."

ByParameter = dict[str, NDArray]  # by parameter


def recognises(start: bytes) -> bool:
    return start.startswith(b"SQLite format 3\0")


def _journals(path: str) -> list[Path]:
    beside = (Path(f"{Path(path).expanduser().resolve()}-{end}") for end in ("wal", "journal"))
    return [file for file in beside if file.exists()]


def is_in_use(path: str) -> bool:
    """Then only SQLite may open it.

    Closing any other handle on the file would drop the locks of a measurement in this process.
    """
    return bool(_journals(path))


def _snapshot(path: str) -> sqlite3.Connection:
    """A copy in memory, so that a running measurement is held up only for a moment."""
    file = Path(path).expanduser().resolve()
    size = sum(each.stat().st_size for each in (file, *_journals(path)))
    text.check_size(path, size, mend=_SMALLER)
    # SQLite would leave files beside an idle database in WAL mode, or fail in a read-only folder.
    is_idle = not is_in_use(path) and text.read_start(path)[18:19] == b"\x02"
    address = f"{file.as_uri()}?mode=ro{'&immutable=1' * is_idle}"
    copy = sqlite3.connect(":memory:")
    with closing(sqlite3.connect(address, _WAIT_SECONDS, uri=True)) as original:
        try:
            # The copy would wait for ever on a lock, so a read takes the lock first.
            original.execute("BEGIN").execute("SELECT count(*) FROM sqlite_master").fetchall()
        except sqlite3.OperationalError as error:
            raise InputError(
                f"Cannot read {path}: {error}. Try again, or copy it, with any file beside it "
                "that ends in -wal, to a folder of your own."
            ) from error
        original.backup(copy)
    copy.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, text.MOST_BYTES)
    copy.row_factory = sqlite3.Row
    return copy


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def read(source: Source) -> list[Table]:
    with parsing(source.path, _KIND):
        database = _snapshot(source.path)
        # Only true tables, since a view could compute without end.
        stored = {
            row[0]
            for row in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        }
        if not {"runs", "layouts", "dependencies"} <= stored:
            raise InputError(
                f"{source.path} is {_KIND}, but not one of QCoDeS. Export its table as CSV; or "
                "load it with pandas.read_sql, and give the DataFrame to fr.read_trace."
            )
        layouts: dict[int, list[sqlite3.Row]] = {}
        for layout in database.execute("SELECT * FROM layouts ORDER BY layout_id"):
            layouts.setdefault(layout["run_id"], []).append(layout)
        setpoints: dict[int, list[int]] = {}
        for dependent, axis in database.execute(
            "SELECT dependent, independent FROM dependencies ORDER BY axis_num"
        ):
            setpoints.setdefault(dependent, []).append(axis)
        return [
            _Run(source.path, database, run, layouts.get(run["run_id"], []), setpoints).table()
            for run in database.execute("SELECT * FROM runs ORDER BY run_id").fetchall()
            if run["result_table_name"] in stored or not layouts.get(run["run_id"])
        ]


class _Run:
    def __init__(
        self,
        path: str,
        database: sqlite3.Connection,
        run: sqlite3.Row,
        layouts: list[sqlite3.Row],
        setpoints: dict[int, list[int]],
    ) -> None:
        self.path, self.database, self.run = path, database, dict(run)
        names = {layout["layout_id"]: layout["parameter"] for layout in layouts}
        self.axes_of = {names[n]: [names[a] for a in setpoints[n]] for n in names if n in setpoints}
        self.axes = {axis for axes in self.axes_of.values() for axis in axes}
        # Some are neither results nor axes. They were inferred from others, or stand alone.
        self.loose = [name for name in names.values() if name not in {*self.axes_of, *self.axes}]
        self.swept: dict[str, bool | None] = {n: n in self.axes for n in names.values()}
        self.swept |= dict.fromkeys(self.loose)
        for layout in map(dict, layouts):
            related = {layout["parameter"], *str(layout.get("inferred_from")).split(", ")}
            if related & self.axes:
                self.swept |= dict.fromkeys(related & {*self.loose}, True)
        query = "SELECT name, lower(type) FROM pragma_table_info(?)"
        self.types = dict(map(tuple, database.execute(query, [run["result_table_name"]])))
        # Results and axes of numbers come first, and so keep their numbers whatever else there is.
        self.layouts = sorted(layouts, key=lambda each: self._is_extra(each["parameter"]))
        self.values = cache(self._values)

    def _is_extra(self, name: str) -> bool:
        return self.types.get(name) == "text" or name in self.loose

    def table(self) -> Table:
        columns = []
        for layout in self.layouts:
            label = str(layout["label"] or layout["parameter"])
            name, kind = layout["parameter"], self.types.get(layout["parameter"])
            read: Callable[[], Any] = partial(self._column, name)
            if kind == "text":
                columns += [labelled(label, read, name * (label != name))] * (name in self.axes)
                continue
            column = Column(with_unit(label, layout["unit"] or ""), read, name * (label != name))
            column.swept = self.swept[name]
            is_complex = kind in ("complex", "array") and self._is_complex(name)
            columns += real_columns(column, read) if is_complex else [column]
        results = ", ".join(self.axes_of or self.loose)
        title = f"run {self.run['run_id']}, {self.run['name']}: {results}"
        header = snapshot_as_header(self.run.get("snapshot"))
        return Table(self.path, "QCoDeS database", columns, header, title=title, is_one_block=True)

    def _cells(self, *names: str) -> sqlite3.Cursor:
        """Of the rows that have the first."""
        columns, table = [*map(_quoted, names)], _quoted(self.run["result_table_name"])
        return self.database.execute(
            f"SELECT {', '.join(columns)} FROM {table} WHERE {columns[0]} IS NOT NULL ORDER BY id"
        )

    def _is_complex(self, name: str) -> bool:
        first = self._cells(name).fetchone()
        return bool(first) and isinstance(first[0], bytes) and b"'<c" in first[0][:40]

    def _column(self, name: str) -> Any:
        with parsing(self.path, _KIND):
            values = self.values()[name]
        return [*map(str, values)] if self.types.get(name) == "text" else values

    def _values(self) -> ByParameter:
        """QCoDeS gives each result rows of its own. Those on the same setpoints go side by side."""
        budget, parts = SizeLimit(self.path), list[ByParameter]()
        for name, axes in self.axes_of.items():
            first = dict(self._cells(name, *self.loose).fetchone() or {})
            beside = [each for each in self.loose if first.get(each) is not None]
            new = self._result(name, axes + beside, budget)
            for part in parts:
                shared = min(len(new[name]), *map(len, part.values()))
                if self.axes_of[next(iter(part))] == axes and all(
                    np.array_equal(part[a][:shared], new[a][:shared], new[a].dtype.kind == "f")
                    for a in axes
                ):
                    part.update({n: v for n, v in new.items() if len(v) >= len(part.get(n, ()))})
                    break
            else:
                parts.append(new)
        for name in (name for name in self.loose if not any(name in part for part in parts)):
            self._add_by_order(parts, name, self._result(name, [], budget)[name])
        lengths = [max(map(len, part.values())) for part in parts]
        SizeLimit(self.path).spend((sum(lengths), len(self.layouts)))

        def padded(values: Any, length: int) -> NDArray:
            return np.append(values, np.full(length - len(values), np.nan))

        return {
            name: np.concatenate([*map(padded, (part.get(name, ()) for part in parts), lengths)])
            for name in self.swept
        }

    def _add_by_order(self, parts: list[ByParameter], name: str, values: NDArray) -> None:
        """Without setpoints, it joins the results that are as many; a single value joins all."""
        for part in parts:
            length = max(map(len, part.values()))
            if len(values) == 1 or abs(len(values) - length) <= 1 or not self.axes:
                part[name] = np.repeat(values, length) if len(values) == 1 else values
        parts += [{name: values}] * (not any(name in part for part in parts))

    def _result(self, name: str, others: list[str], budget: SizeLimit) -> ByParameter:
        """A cell is a number, a text, or a whole array in NumPy's format."""
        columns: dict[str, list[Any]] = {each: [] for each in (name, *others)}
        is_text = [self.types.get(each) == "text" for each in columns]
        for row in self._cells(*columns):
            cells = [
                c if keep else _number(c, self.path) for c, keep in zip(row, is_text, strict=True)
            ]
            if any(isinstance(cell, np.ndarray) for cell in cells):
                cells = [*np.broadcast_arrays(*cells)]
            budget.spend((len(cells), np.size(cells[0])))
            for column, cell in zip(columns.values(), cells, strict=True):
                column.append(np.ravel(cell) if isinstance(cell, np.ndarray) else cell)
        return {
            each: np.hstack(cells) if any(map(np.ndim, cells[:1] + cells[-1:])) else np.array(cells)
            for each, cells in columns.items()
        }


def _number(cell: Any, path: str) -> Any:
    """QCoDeS writes NaN as text."""
    if isinstance(cell, bytes):
        values = load_array(SizeLimit(path), cell)
        return values if values is not None and values.dtype.kind in "fiuc" else np.nan
    return float(cell) if isinstance(cell, float | int) else np.nan
