"""Reads a trace from any source."""

from collections.abc import Mapping
from typing import Any

from .choice.selection import refuse_map, select
from .choice.values import trace_of
from .choice.wishes import wishes_of
from .formats import read_tables
from .trace import Trace


def read_trace(
    path: Any,
    *,
    v_column: str | int | None = None,
    g_column: str | int | None = None,
    v_unit: str | None = None,
    g_unit: str | None = None,
    decimal: str | None = None,
    where: Mapping[str, Any] | None = None,
    v_factor: float = 1.0,
    direction: str | None = None,
    differentiate: bool = False,
    error_column: str | int | None = None,
) -> Trace:
    """Read a trace from a file, or from an xarray or pandas object.

    The options are needed only where the file is unclear; a unit is never guessed.

    Args:
        path: The file or the object.
        v_column, g_column: The bias and dI/dV, by name or by number from 1.
        v_unit, g_unit: The units of those columns, such as "mV" and "uS". `g_unit` can be "a.u.".
        decimal: The decimal mark, "comma" or "point".
        where: Picks the nearest cut of a map, as in {"Vgate": -0.5}, or a block: {"block": 2}.
        v_factor: Multiplies the bias, as a voltage divider does.
        direction: "forward", the one measured first, or "backward". By default both are kept.
        differentiate: Whether to take the slope of a current as dI/dV.
        error_column: The standard errors of dI/dV, by name or by number; or "none". By default a
            column is taken if it alone is named as an uncertainty, in the unit of dI/dV.

    Returns:
        A `Trace`, in the units of the file.

    Raises:
        InputError: If the file cannot be read, or is unclear. The message names the option to give.

    Example:
        >>> trace = fr.read_trace("examples/synthetic-warm-trace.csv")
        >>> len(trace.voltage), trace.v_unit, trace.temperature_k
        (161, 'µV', 0.08)
    """
    wishes = wishes_of(
        v_column=v_column,
        g_column=g_column,
        v_unit=v_unit,
        g_unit=g_unit,
        where=where,
        v_factor=v_factor,
        direction=direction,
        differentiate=differentiate,
        error_column=error_column,
    )
    selection = select(read_tables(path, decimal), wishes)
    if axes := selection.axes():
        raise refuse_map(selection, axes)
    return trace_of(selection, wishes)
