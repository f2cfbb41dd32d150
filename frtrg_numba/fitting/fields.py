"""The magnetic field of each trace, and what a fit must say about it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..files.tables.field import NEGLIGIBLE_TESLA
from ..files.trace import Trace
from ..units import BOHR_MAGNETON, MAGNETIC, parse_quantity

_AGREEMENT = 0.02  # of a given field with the one that a file states, which may be a read-back
_G_LIKE_T_K = 0.95  # a correlation; beyond it, not knowing one triples the error of the other


class Fields(NamedTuple):
    splittings: list[float]  # in µeV; if they are `in_tesla`, for g = 1
    in_tesla: bool = False


def _stated(trace: Trace) -> float | None:
    """In tesla. The field of a map's cut may have further components beside the map's axis."""
    return trace._setting.get("field") if trace.field_t is None else trace.field_t


def fields_of(traces: list[Trace], given: Any, has_g_factor: bool) -> Fields | None:
    """From the argument `field`; or, if there is a g factor for them, from the files."""
    is_map = any("field" in trace._setting for trace in traces)
    if is_map and given is not None:
        raise InputError(
            "The map brings its own values of the field. Leave out --field, or pick one cut with "
            "--where."
        )
    if given is None and not (is_map or has_g_factor):
        return None
    found = _from_files(traces) if given is None else _from_argument(given, len(traces))
    if found.in_tesla and not has_g_factor:
        raise InputError(
            "A field in tesla needs the dot's g factor, which is never assumed. Give --g-factor, "
            "or fit it with --free g_factor."
            + " To fit one cut of the map, pick it with --where."
            * is_map
        )
    if has_g_factor and not found.in_tesla and any(found.splittings):
        raise InputError(
            "The field is given as an energy, which has the g factor in it already. Give it in "
            "tesla, or leave out the g factor."
        )
    return found


def _from_files(traces: list[Trace]) -> Fields:
    splittings = []
    for trace in traces:
        if (tesla := _stated(trace)) is None:
            says = f": {trace._unclear_field}" * bool(trace._unclear_field)
            raise InputError(
                f"A g factor needs a field, but {trace.name} states no clear one{says}. Give "
                "--field, as in 0.5T, once or for each trace."
            )
        splittings.append(BOHR_MAGNETON * abs(tesla))
    return Fields(splittings, any(splittings))


def _from_argument(given: Any, count: int) -> Fields:
    values = [given] if np.ndim(given) == 0 else list(given)
    if len(values) not in (1, count):
        raise InputError(f"Give one field, or one for each of the {count} traces.")
    splittings, kinds = [], set()
    for value in values * (count // len(values)):
        number, unit = parse_quantity("field", value, MAGNETIC)
        if number and unit is None:
            raise InputError(f"field needs a unit, as in '0.5T' or '80uV'; not {value!r}.")
        is_tesla = bool(unit and unit.dimension == MAGNETIC)
        splittings.append(
            abs(number) * (unit.size if unit else 0) * (BOHR_MAGNETON if is_tesla else 1)
        )
        kinds |= {is_tesla} if number else set()
    if len(kinds) > 1:
        raise InputError("Some fields are in tesla and some are not. Give all alike.")
    return Fields(splittings, True in kinds)


def warnings_of_files(traces: list[Trace], fields: Fields | None) -> Iterator[str]:
    """A field widens and splits the peak, and a fit without one reads that as a higher T_K."""
    if fields is None:
        stated = [f"{t.field_t:.4g} T" for t in traces if abs(t.field_t or 0) > NEGLIGIBLE_TESLA]
        stated += [f"unclear size: {t._unclear_field}" for t in traces if t._unclear_field]
        if stated:
            yield (
                f"The data were taken in a magnetic field ({'; '.join(dict.fromkeys(stated))}), "
                "but the fit was not told of it. A field widens and splits the peak, so T_K comes "
                "out too high. Give --field with --g-factor, or fit a trace at zero field."
            )
        return
    for trace, size in zip(traces, fields.splittings, strict=True):
        if (tesla := _stated(trace)) is not None and (fields.in_tesla or not size):
            used = size / BOHR_MAGNETON
            if not math.isclose(abs(tesla), used, rel_tol=_AGREEMENT, abs_tol=NEGLIGIBLE_TESLA):
                yield f"{trace._label} states a field of {tesla:.4g} T, but {used:.4g} T was used."


def g_factor_warnings(correlations: Mapping[str, Mapping[str, float]]) -> Iterator[str]:
    """`correlations` are those of the free parameters."""
    if abs(correlation := correlations.get("g_factor", {}).get("t_k", 0)) > _G_LIKE_T_K:
        yield (
            f"The data cannot tell g_factor from t_k (correlation {correlation:+.3f}). Add a trace "
            "at zero field and one at a higher field, or fix one of the two."
        )
