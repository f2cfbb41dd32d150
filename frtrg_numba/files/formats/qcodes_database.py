"""QCoDeS's SQLite database. Each run is a block, and is unpacked only if it is picked."""

import sqlite3
from collections.abc import Callable
from contextlib import closing
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from .. import text
from ..tables.field import snapshot_as_header
from ..tables.table import Column, Table, real_columns, with_unit
from .arrays import Budget
from .foreign import parsing
from .numpy_files import load_array
from .rows import Source

_KIND = "an SQLite database"
_WAIT_SECONDS = 10  # for a writer that has locked it
_SMALLER = " QCoDeS's extract_runs_into_db copies single runs into a new database."

Values = dict[str, NDArray]  # by parameter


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
        if not self.axes_of:  # then the parameters were stored side by side
            self.axes_of = {name: [] for name in names.values()}
        self.layouts = [
            each for each in layouts if each["parameter"] in {*self.axes_of, *self.axes}
        ]
        self.values = cache(self._values)

    def table(self) -> Table:
        query = "SELECT name, lower(type) FROM pragma_table_info(?)"
        types = dict(map(tuple, self.database.execute(query, [self.run["result_table_name"]])))
        columns = []
        for layout in self.layouts:
            if types.get(name := layout["parameter"]) == "text":
                continue
            label = str(layout["label"] or name)
            read: Callable[[], NDArray] = partial(self._column, name)
            column = Column(with_unit(label, layout["unit"] or ""), read, name * (label != name))
            column.swept = name in self.axes if self.axes else None
            is_complex = types.get(name) in ("complex", "array") and self._is_complex(name)
            columns += real_columns(column, read) if is_complex else [column]
        title = f"run {self.run['run_id']}, {self.run['name']}: {', '.join(self.axes_of)}"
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

    def _column(self, name: str) -> NDArray:
        with parsing(self.path, _KIND):
            return self.values()[name]

    def _values(self) -> Values:
        """QCoDeS gives each result rows of its own. Those on the same setpoints go side by side."""
        budget, parts = Budget(self.path), list[Values]()
        for name, axes in self.axes_of.items():
            new = self._result(name, axes, budget)
            for part in parts:
                shared = min(len(new[name]), *map(len, part.values()))
                if self.axes_of[next(iter(part))] == axes and all(
                    np.array_equal(part[axis][:shared], new[axis][:shared], True) for axis in axes
                ):
                    part.update({n: v for n, v in new.items() if len(v) >= len(part.get(n, ()))})
                    break
            else:
                parts.append(new)
        lengths = [max(map(len, part.values())) for part in parts]
        Budget(self.path).spend((sum(lengths), len(self.layouts)))

        def padded(values: NDArray, length: int) -> NDArray:
            return np.append(values, np.full(length - len(values), np.nan))

        return {
            name: np.concatenate(
                [
                    padded(part.get(name, np.zeros(0)), n)
                    for part, n in zip(parts, lengths, strict=True)
                ]
            )
            for name in (*self.axes_of, *self.axes)
        }

    def _result(self, name: str, axes: list[str], budget: Budget) -> Values:
        """A cell is a number, or a whole array in NumPy's format."""
        columns: list[list[Any]] = [[] for _ in range(1 + len(axes))]
        for row in self._cells(name, *axes):
            cells: list[Any] = [_number(cell, self.path) for cell in row]
            if any(isinstance(cell, np.ndarray) for cell in cells):
                cells = [*np.broadcast_arrays(*cells)]
            budget.spend((len(cells), np.size(cells[0])))
            for column, cell in zip(columns, cells, strict=True):
                column.append(np.ravel(cell) if isinstance(cell, np.ndarray) else cell)
        return {
            each: np.hstack(cells) if any(map(np.ndim, cells[:1] + cells[-1:])) else np.array(cells)
            for each, cells in zip([name, *axes], columns, strict=True)
        }


def _number(cell: Any, path: str) -> Any:
    """QCoDeS writes NaN as text."""
    if isinstance(cell, bytes):
        values = load_array(Budget(path), cell)
        return values if values is not None and values.dtype.kind in "fiuc" else np.nan
    return float(cell) if isinstance(cell, float | int) else np.nan
