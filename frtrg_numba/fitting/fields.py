"""The magnetic field of each trace."""

from typing import Any

from ..core.arguments import parse_quantity
from ..core.errors import InputError
from ..core.units import MAGNETIC
from ..files.trace import Trace
from .parameters import Parameter
from .quantities import one_or_each, uncertain


def stated_field(trace: Trace) -> float | None:
    """In tesla. The field of a map's cut may have further components beside the map's axis."""
    return trace._setting.get("field") if trace.field_t is None else trace.field_t


def field_rows(
    traces: list[Trace], given: Any, has_g_factor: bool
) -> Parameter | list[Parameter | None]:
    """From the argument `field`; or, if there is a g factor for them, from the files."""
    is_map = any("field" in trace._setting for trace in traces)
    is_swept = any(trace.axis == "field" for trace in traces)
    if given is not None and (is_map or all(trace.axis == "field" for trace in traces)):
        raise InputError(
            f"The {'map' if is_map else 'trace'} brings its own values of the field. Leave out "
            f"--field{', or pick one cut with --where' * is_map}."
        )
    if given is None and not (is_map or is_swept or has_g_factor):
        return []
    if given is None:
        rows = [None if trace.axis == "field" else _from_file(trace) for trace in traces]
    else:
        rows = [_from_argument(value) for value in one_or_each("field", given, len(traces))]
    names = {row.name for row in rows if row and row.value} | ({"field"} if is_swept else set())
    if len(names) > 1:
        raise InputError("Some fields are in tesla and some are not. Give all alike.")
    if names == {"field"} and not has_g_factor:
        raise InputError(
            "A field in tesla needs the dot's g factor, which is never assumed. Give --g-factor, "
            "or fit it with --free g_factor."
            + " To fit one cut of the map, pick it with --where."
            * is_map
        )
    if names == {"splitting"} and has_g_factor:
        raise InputError(
            "The field is given as an energy, which has the g factor in it already. Give it in "
            "tesla, or leave out the g factor."
        )
    rows = [row and row._replace(name=min(names, default="splitting")) for row in rows]
    return rows[0] if len(rows) == 1 and rows[0] else rows


def _from_file(trace: Trace) -> Parameter:
    if (tesla := stated_field(trace)) is None:
        says = f": {trace._unclear_field}" * bool(trace._unclear_field)
        raise InputError(
            f"A g factor needs a field, but {trace.name} states no clear one{says}. Give "
            "--field, as in 0.5T, once or for each trace."
        )
    return Parameter("field", abs(tesla))


def _from_argument(given: Any) -> Parameter | None:
    names = set()

    def size(value: Any) -> float:
        number, unit = parse_quantity("field", value, MAGNETIC)
        if number and unit is None:
            raise InputError(f"field needs a unit, as in '0.5T' or '80uV'; not {given!r}.")
        names.add("field" if unit and unit.dimension == MAGNETIC else "splitting")
        return number * (unit.size if unit else 0)

    if given is None:
        return None
    value, uncertainty = uncertain("field", given, size)
    if len(names) > 1:
        raise InputError(f"Give the field and its uncertainty both in tesla or not; not {given!r}.")
    return Parameter(names.pop(), abs(value), uncertainty)
