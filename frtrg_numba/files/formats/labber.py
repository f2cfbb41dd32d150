"""Labber's log files, which are HDF5.

Data/Data is [step of the innermost loop, channel, entry], where an entry is one pass of that loop.
An instrument that returns a whole trace has it under Traces, as [point, real or imaginary, step].
Appended logs are the groups Log_2, Log_3, and so on.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..tables import field
from ..tables.table import Column, Table, number_columns, numbers, with_unit
from .arrays import SizeLimit
from .hdf5_access import as_text, loaded
from .rows import Source


def recognises(file: Any) -> bool:
    return all(name in file for name in ("Channels", "Data/Data", "Data/Channel names"))


def read(source: Source, file: Any) -> list[Table]:
    budget = SizeLimit(source.path)
    appended = sorted((n for n in file if n.startswith("Log_")), key=lambda n: (len(n), n))
    logs = {"": file} | {name: file[name] for name in appended if "Data/Data" in file[name]}
    return [table for name, log in logs.items() for table in _Log(budget, file, log, name).tables()]


class _Log:
    def __init__(self, budget: SizeLimit, file: Any, log: Any, title: str) -> None:
        def rows(name: str) -> NDArray:
            return loaded((log if name in log else file)[name], budget)

        self.budget, self.log, self.title = budget, log, title
        self.units = {as_text(row["name"]): as_text(row["unitPhys"]) for row in rows("Channels")}
        self.stepped = [as_text(row["channel_name"]) for row in rows("Step list")]
        data, notes = rows("Data/Data"), log["Data"].attrs
        # A log that was stopped has zeros in the rest of its last pass.
        done = len(data) if notes.get("Completed") else notes.get("Entries, last trace", len(data))
        count = data[:, 0].size - len(data) + int(done)
        self.channels: dict[str, NDArray] = {}
        for index, row in enumerate(rows("Data/Channel names")):
            name, values = as_text(row["name"]), data[:, index, :].T.ravel()[:count]
            is_imaginary = as_text(row["info"]) == "Imaginary"
            self.channels[name] = self.channels[name] + 1j * values if is_imaginary else values

    def _header(self) -> list[str]:
        """The channels that were set once."""
        notes = self.log["Data"].attrs
        fixed = zip(
            notes.get("Fixed step index", []), notes.get("Fixed step values", []), strict=False
        )
        settings = ((self.stepped[index], value) for index, value in fixed)
        lines = [as_text(self.log.attrs.get("comment", ""))]
        for name, value in settings:
            lines += field.as_header_line(name, value, self.units.get(name, ""))
        return lines

    def _columns(self, name: str, values: NDArray) -> list[Column]:
        unit = self.units.get(name, "")
        return number_columns(with_unit(name, unit), values, swept=name in self.stepped)

    def _table(self, columns: list[Column], name: str) -> Table:
        title = " ".join(filter(None, [self.title, name]))
        return Table(self.budget.path, "Labber", columns, self._header(), title=title)

    def tables(self) -> Iterator[Table]:
        if logged := [name for name in self.channels if name not in self.stepped]:
            columns = [c for each in self.channels.items() for c in self._columns(*each)]
            yield self._table(columns, ", ".join(logged))
        traces = self.log.get("Traces", {})
        for name in (name for name in traces if f"{name}_t0dt" in traces):
            yield self._table(self._trace(name, traces), name)

    def _trace(self, name: str, traces: Any) -> list[Column]:
        parts, notes = loaded(traces[name], self.budget), traces[name].attrs
        length, _, count = parts.shape
        self.budget.spend((length, count, len(self.stepped) and len(self.channels) + 1))
        values = parts[:, 0] + 1j * parts[:, 1] if notes.get("complex") else parts[:, 0]
        # One start and step for all traces, or one for each.
        start, step = np.broadcast_to(loaded(traces[f"{name}_t0dt"], self.budget), (count, 2)).T
        along = with_unit(as_text(notes.get("x, name", "x")), as_text(notes.get("x, unit", "")))
        x = start[:, None] + step[:, None] * np.arange(length)
        if parts.shape[1] > 1 + bool(notes.get("complex")):  # then the last part is the axis itself
            x = parts[:, -1].T
        # A trace that is shorter than the longest is padded too.
        lengths = loaded(traces[f"{name}_N"], self.budget) if f"{name}_N" in traces else length
        kept = np.arange(length) < np.broadcast_to(lengths, count)[:, None]
        columns = [numbers(along, x[kept], swept=True)]
        for channel in (channel for channel in self.channels if channel in self.stepped):
            columns += self._columns(channel, self.channels[channel][np.nonzero(kept)[0]])
        return columns + self._columns(name, values.T[kept])
