"""A table of numbers: its columns by name, their units and their values."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, suggestion
from ..units import Unit, find_unit
from .cells import is_missing, is_number, mark_shown, to_number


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
        mark, values = self.decimal or self._decimal_mark(column), []
        for line, cells in self.rows:
            values.append(np.nan if is_missing(cells[column]) else to_number(cells[column], mark))
            if values[-1] is None:
                raise InputError(
                    f"{self.path}, line {line}: {cells[column]!r} in column {column + 1} is not a "
                    f"number with the decimal mark {mark!r}. Mend it, or start the line with #."
                )
        return np.where(np.isfinite(numbers := np.array(values, float)), numbers, np.nan)

    def _decimal_mark(self, column: int) -> str:
        """What the column shows beyond doubt; else what the other columns show."""
        for columns in ([column], self.numeric):
            votes = Counter(mark_shown(cells[i]) for _, cells in self.rows for i in columns)
            if votes["."] or votes[","]:
                return "." if votes["."] >= votes[","] else ","
        for line, cells in self.rows:
            if "," in cells[column] and is_number(cells[column]):
                raise InputError(
                    f"{self.path}, line {line}: the comma in {cells[column]!r} may be a decimal "
                    f"mark or separate thousands. Give {self.decimal_option} comma or point."
                )
        return "."
