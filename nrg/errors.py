"""The table's own error, from computing some of its rows in other ways."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from frtrg_numba.kondo.exact.table import LineShapeTable

from .runs import Settings
from .tabulate import BIASES, FIELDS, TEMPERATURES, rows

_STUDIED_FIELDS = [0, 5, 10, 16]  # nodes, near h = 0, 1.6, 10 and 80 T*
_BETWEEN_FIELDS = np.array([1.5, 6.5, 15.5])
_CHANGES = (
    {"ratio": 3.0},
    {"ratio": 6.0},
    {"multiplets": 350},
    {"multiplets": 1000},
    {"shifts": 16},
    {"broadening": 2.0},
    {"broadening": 3.5},
)
_COLD = 0.1  # T/T_0, below which heat hardly smooths the lines


def report(table: LineShapeTable, folder: Path) -> Iterator[str]:
    """The lines of a Markdown table of the largest change of g."""
    settings, fields = Settings(**table.record["settings"]), FIELDS.nodes[_STUDIED_FIELDS]
    yield "| change | h = 0, cold | h = 0, warm | in a field, cold | in a field, warm |"
    yield "| --- | --- | --- | --- | --- |"
    for change in _CHANGES:
        other = rows(settings._replace(**change), fields, TEMPERATURES.nodes, folder)
        difference = other - table.values[_STUDIED_FIELDS]
        ((name, value),) = change.items()
        label = f"{name} {getattr(settings, name):g} → {value:g}"
        yield _line(label, difference, fields, TEMPERATURES.nodes)
    yield _between_nodes(table, settings, folder)


def _between_nodes(table: LineShapeTable, settings: Settings, folder: Path) -> str:
    """New runs, halfway between the nodes of all three axes, against the interpolation."""
    fields = np.append(0, FIELDS.at(_BETWEEN_FIELDS))
    temperatures = TEMPERATURES.at(np.append(0, np.arange(TEMPERATURES.size - 2) + 0.5))
    finer = BIASES._replace(step=BIASES.step / 2, size=2 * BIASES.size - 1)
    same_width = settings._replace(broadening=2 * settings.broadening)
    computed, unit = (
        rows(same_width, fields, temperatures, folder, finer),
        table.record["t_half_over_t_0"],
    )
    interpolated = [
        [
            table.curve(temperature / unit, field / unit)(
                finer.bias(np.arange(finer.size), field) / unit
            )
            for temperature in temperatures
        ]
        for field in fields
    ]
    return _line("between the nodes", computed - interpolated, fields, temperatures)


def _line(label: str, difference: NDArray, fields: NDArray, temperatures: NDArray) -> str:
    largest, is_cold = abs(difference).max(axis=2), temperatures < _COLD
    cells = (
        f"{largest[in_field][:, heat].max():.4f}"
        for in_field in (fields == 0, fields > 0)
        for heat in (is_cold, ~is_cold)
    )
    return f"| {label} | {' | '.join(cells)} |"
