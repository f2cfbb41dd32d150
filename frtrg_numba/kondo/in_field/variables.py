"""The quantities that flow in a magnetic field: the entries of each operator, declared once.

An operator on the dot has the components m = +1, 0, -1, which are σ⁺, σ_z/√2 and σ⁻, and a fourth,
written •, for 1/√2. A field keeps only the rotations about z, so an entry (m, m') of a vertex 12 is
there if it conserves the total spin. Each entry is a variable of its own, and is declared as a
multiple of the variable that it becomes without a field.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

from ..declarations import LEADS, BiasTimes, Declaration, FieldTimes
from ..zero_field.variables import VARIABLES

UP, DOWN, UNIT = "↑", "↓", "•"
COMPONENTS = (+1, 0, -1)
Component = int | str
Index = tuple[int, str]  # a lead and a spin
INDICES = [(lead, spin) for lead in LEADS for spin in (UP, DOWN)]

_ROOT = math.sqrt(2)
_Table = dict[str, dict[tuple[Component, Component], float]]
# Without a field, G = G²·L² + K·L³ and C = -¼·I^L·L¹. These are the Ls by the spins σσ'; ↓↓ is
# minus ↑↑. The entry (0, 0) appears only in a field.
_L2: _Table = {
    "↑↑": {(+1, +1): -1 / 2, (0, 0): 0, (-1, -1): 1 / 2},
    "↑↓": {(0, +1): 1 / _ROOT, (-1, 0): -1 / _ROOT},
    "↓↑": {(+1, 0): 1 / _ROOT, (0, -1): -1 / _ROOT},
}
_L3: _Table = {"↑↑": {(0, UNIT): 1}, "↑↓": {(-1, UNIT): _ROOT}, "↓↑": {(+1, UNIT): _ROOT}}
_L1: _Table = {"↑↑": {(UNIT, 0): 1}, "↑↓": {(UNIT, +1): _ROOT}, "↓↑": {(UNIT, -1): _ROOT}}


class Entry(NamedTuple):
    """Where a variable stands within its operator."""

    operator: str
    row: Component
    column: Component
    spins: str = ""  # of a vertex

    @property
    def name(self) -> str:
        return f"{self.operator}{self.spins}({self.row},{self.column})"

    @property
    def mirrored(self) -> "Entry":
        row, column = (m if isinstance(m, str) else -m for m in (self.row, self.column))
        return Entry(self.operator, row, column, self.spins[::-1])

    @property
    def reversed(self) -> "Entry":
        return Entry(self.operator, self.column, self.row, self.spins[::-1])


def _like(name: str, entry: Entry, factor: float, **changes: object) -> tuple[Entry, Declaration]:
    """Its equilibrium is `factor` times that of a variable without a field."""
    plain, is_square = VARIABLES[name], UNIT not in (entry.row, entry.column)
    value = plain.equilibrium if factor else None
    facts = {
        "is_column": entry.column == UNIT,  # only the rightmost factor can have a • on its right
        "bar_sign": -1 if entry.spins else plain.bar_sign,
        "bar_of": entry.mirrored.name,
        "reverses": is_square,
        "reverse_of": entry.reversed.name,
        "equilibrium": value and value._replace(factor=factor * value.factor),
        "start": None,
    }
    return entry, dataclasses.replace(plain, **facts | changes)  # type: ignore[arg-type]


def _declarations() -> Iterator[tuple[Entry, Declaration]]:
    # At the cutoff Γ^m gains ihm/(1 - j) = ihm·(1 + M), Γ(0,•) is 2πj²h, and W = 1 + Γ'.
    for m in COMPONENTS:
        yield _like("Γ", Entry("Γ", m, m), 1, field_start=FieldTimes(1j * m, ("1", "M")))
        yield _like("W", Entry("W", m, m), 1, field_start=FieldTimes(1j * m, ("M'",)))
        yield _like("δΓ", Entry("δΓ", m, m), 1)
    yield _like("Γ", Entry("Γ", 0, UNIT), 0, field_start=FieldTimes(2 * math.pi, ("j²",)))
    yield _like("W", Entry("W", 0, UNIT), 0, field_start=FieldTimes(2 * math.pi, ("j²'",)))
    yield _like("δΓ", Entry("δΓ", 0, UNIT), 0)
    conductance = Entry("δΓL", UNIT, UNIT)
    yield _like("δΓL", conductance, 1)
    yield _like("ΓL", Entry("ΓL", UNIT, UNIT), 1, start=BiasTimes(conductance.name))
    yield _like("Y", Entry("Y", UNIT, UNIT), 1, start=BiasTimes(conductance.name, derivatives=1))
    for name in ("δΓL", "ΓL", "Y"):  # by these the current depends on the spin
        yield _like(name, Entry(name, UNIT, 0), 0)
    for operator, name, table, factor in (
        ("G", "G", _L2, 1),
        ("G", "K", _L3, 1),
        ("C", "C", _L1, -1 / 4),
    ):
        for spins, entries in table.items():
            for (row, column), weight in entries.items():
                yield _like(name, Entry(operator, row, column, spins), factor * weight)


ENTRIES = {entry.name: entry for entry, _ in _declarations()}
FIELD_VARIABLES = {entry.name: declared for entry, declared in _declarations()}
