"""Checks what the user says of a measurement, and gathers it with the traces."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.arguments import parse_quantity
from ..core.array_arguments import count_of
from ..core.errors import InputError
from ..core.units import MAGNETIC, lab_units
from ..files.choice.sweeps import is_swept, sweep_starts
from ..files.trace import FEWEST_POINTS, Trace
from . import quantities
from .data import Data, Sweep
from .parameters import Parameter
from .quantities import energy, not_negative, one_or_each, uncertain

# An error that is estimated from a few readings can be tiny by chance. So the best tenth of a
# trace's points all weigh alike.
_BEST_SHARE = 0.1
_ROUNDING = 1e-6  # of the signal; a smaller error is a zero that was computed in float32 or better

# The rows of one name: one for all traces, or a list with one, or None, for each trace.
ParameterRows = Parameter | Sequence[Parameter | None]


class Conditions(NamedTuple):
    """As the arguments of `fit`."""

    frequency: Any
    amplitudes: Any
    temperature: Any
    lock_in_rms: Any
    lock_in_peak: Any
    series_resistance: Any
    window: Any
    field: Any
    has_g_factor: bool


def gather(traces: list[Trace], conditions: Conditions) -> Data:
    """The sweeps, with a table that so far has only the conditions."""
    if not traces:
        raise InputError("Give at least one trace.")
    frequency = _by_trace(traces, "frequency", conditions.frequency, _frequency)
    temperature = _by_trace(
        traces, "temperature", conditions.temperature, partial(not_negative, "temperature")
    )
    field = field_rows(traces, conditions.field, conditions.has_g_factor)
    rows = [
        frequency,
        _nominal_amplitudes(traces, conditions.amplitudes, frequency, temperature, field),
        temperature,
        field,
        [Parameter("bias", t._setting["bias"]) if t._setting.get("bias") else None for t in traces],
        _lock_in(conditions),
        _shared("series_resistance", conditions.series_resistance, quantities.ohms),
    ]
    table, keys = {}, [dict[str, str]() for _ in traces]
    for row in rows:
        for number, (trace, own) in enumerate(zip(traces, keys, strict=True), start=1):
            each = row if isinstance(row, Parameter) else row[number - 1] if row else None
            if each and each.name != trace.axis:
                own[each.name] = each.name + f"_{number}" * (each is not row)
                table[own[each.name]] = each
    if conditions.temperature is not None and all(t.axis == "temperature" for t in traces):
        raise InputError("The trace sweeps the temperature itself. Leave out --temperature.")
    g_unit, window = traces[0].g_unit, _window(conditions.window)
    sweeps = [
        sweep._replace(trace=number, keys=keys[number])
        for number, trace in enumerate(traces)
        for sweep in _sweeps(trace, g_unit, window)
    ]
    if all(trace.conductance_error is not None for trace in traces):
        typical = np.median(np.concatenate([sweep.weights for sweep in sweeps]))
        sweeps = [sweep._replace(weights=sweep.weights / typical) for sweep in sweeps]
    else:
        sweeps = [sweep._replace(weights=np.ones(len(sweep.x))) for sweep in sweeps]
    quantum = 1 / unit.size if (unit := lab_units().get(g_unit)) else 1.0
    data = Data(sweeps, table, quantum, window)
    for number, trace in enumerate(traces):
        _check(trace, data, [sweep for sweep in sweeps if sweep.trace == number])
    return data


def _shared(name: str, given: Any, convert: Callable[[Any], float]) -> ParameterRows:
    return () if given is None else Parameter(name, *uncertain(name, given, convert))


def _by_trace(
    traces: list[Trace], name: str, given: Any, convert: Callable[[Any], float]
) -> ParameterRows:
    """The rows of one condition, from a map's axis or from the user."""
    if any(of_map := [name in trace._setting for trace in traces]):
        if given is not None or not all(of_map):
            raise InputError(
                f"The map brings its own values of the {name}. Leave out --{name} and other files, "
                "or pick one cut with --where."
            )
        return [Parameter(name, trace._setting[name]) for trace in traces]
    values = one_or_each(name, given, len(traces))
    if len(values) == 1:
        return _shared(name, values[0], convert)
    return [None if v is None else Parameter(name, *uncertain(name, v, convert)) for v in values]


def _frequency(given: Any) -> float:
    if (omega := energy("frequency", given)) <= 0:
        raise InputError(
            "The frequency must be positive. For a trace without drive, leave it out; or, among "
            "driven traces, give it the amplitude 0."
        )
    return omega


def _differs(rows: ParameterRows) -> bool:
    return not isinstance(rows, Parameter) and len({each and each.value for each in rows}) > 1


def _nominal_amplitudes(
    traces: list[Trace],
    given: Any,
    frequency: ParameterRows,
    temperature: ParameterRows,
    field: ParameterRows,
) -> ParameterRows:
    is_map = any("amplitude" in trace._setting for trace in traces)
    if is_map and not frequency:
        stated = next(filter(None, (trace._stated_frequency for trace in traces)), None)
        example = f" ({stated / lab_units()['GHz'].size:.6g}GHz, by the file)" if stated else ""
        raise InputError(
            f"This map steps through a drive's amplitude or power. Give its --frequency{example}."
        )
    has_own_temperatures = not isinstance(temperature, Parameter) and bool(temperature)
    in_series = has_own_temperatures or _differs(frequency) or _differs(field)
    if not is_map and given is None and (not frequency or len(traces) == 1 or in_series):
        return ()
    values = [] if given is None else one_or_each("nominal amplitude", given, len(traces))
    if not is_map and (
        not frequency or (len(values) != len(traces) and not (values and in_series))
    ):
        raise InputError(
            f"Give the frequency, and one nominal amplitude for each of the {len(traces)} traces, "
            "as in --amplitude 20uV --amplitude 40uV, or -30dBm. To fit them apart, give --each."
        )
    each = values * (len(traces) // len(values)) if values else None
    found = _by_trace(traces, "amplitude", each, quantities.amplitude)
    rows = [row for row in ([found] if isinstance(found, Parameter) else found) if row]
    if len(rows) < len(traces) or min(rows).value < 0 or max(rows).value == 0:
        raise InputError("Amplitudes must not be negative, and at least one must be positive.")
    return [row._replace(name="nominal") for row in rows]


def _lock_in(conditions: Conditions) -> ParameterRows:
    rms, peak = conditions.lock_in_rms, conditions.lock_in_peak
    if rms is not None and peak is not None:
        raise InputError("Give the lock-in's amplitude once: as rms or as peak.")
    if peak is None:
        return _shared("lock_in_rms", rms, partial(not_negative, "lock_in_rms"))
    return _shared("lock_in_rms", peak, lambda x: not_negative("lock_in_peak", x) / math.sqrt(2))


def _window(given: Any) -> tuple[float, float] | None:
    if given is None:
        return None
    if count_of(given) != 2:
        raise InputError('window must be a pair, as in ("-1mV", "1mV"); a side may be None.')
    sides = zip(given, (-math.inf, math.inf), strict=True)
    low, high = (default if side is None else energy("window", side) for side, default in sides)
    if not low < high:
        raise InputError("The window's lower end must be below its upper end.")
    return low, high


def _believable_errors(trace: Trace) -> NDArray:
    signal = abs(np.asarray(trace.conductance))
    if trace.conductance_error is None:
        return np.ones(len(signal))
    errors = np.asarray(trace.conductance_error)
    measured = errors[errors > _ROUNDING * signal]
    if not len(measured):
        return np.full(len(errors), errors.max(initial=0))
    return np.maximum(errors, np.quantile(measured, _BEST_SHARE, method="higher"))


def _sweeps(trace: Trace, g_unit: str, window: tuple[float, float] | None) -> Iterator[Sweep]:
    x, y = trace._in_units(g_unit)
    size = (
        1.0 if g_unit == trace.g_unit else lab_units()[trace.g_unit].size / lab_units()[g_unit].size
    )
    whole = Sweep(0, trace.axis, x, y, 1 / (size * _believable_errors(trace)), {})
    # Rows in a random order say nothing of the time at which they were taken, and stay sorted.
    if len(x) and is_swept(x[order := np.argsort(trace._times)]):
        whole = whole.take(order)
    inside: NDArray = np.ones(len(x), bool)
    if window and trace.axis != "field":
        low, high = np.divide(window, lab_units()["K"].size if trace.axis == "temperature" else 1)
        inside = (whole.x >= low - 1e-9 * abs(low)) & (whole.x <= high + 1e-9 * abs(high))
    # A pass that is too short to stand alone joins the one before it.
    starts = [0]
    for start in sweep_starts(whole.x)[1:].tolist() if len(x) else ():
        if min(inside[starts[-1] : start].sum(), inside[start:].sum()) >= FEWEST_POINTS:
            starts.append(start)
    for rows in np.split(np.arange(len(x)), starts[1:]):
        yield whole.take(rows[inside[rows]])


def _check(trace: Trace, data: Data, sweeps: list[Sweep]) -> None:
    x, own = np.concatenate([sweep.x for sweep in sweeps]), sweeps[0].own(data.point)
    if (count := len(np.unique(x))) < FEWEST_POINTS:
        within = " within the window" * (data.window is not None)
        what = "voltages" if trace.axis == "bias" else f"values of the {trace.axis}"
        raise InputError(
            f"{trace.name} has {count} distinct {what}{within}; a fit needs {FEWEST_POINTS}."
        )
    if not np.ptp(np.concatenate([sweep.y for sweep in sweeps])):
        raise InputError(f"{trace.name}: the conductance is constant. Check --g-column.")
    if trace.axis != "bias":
        if "frequency" in own:
            raise InputError(
                f"{trace.name} sweeps the {trace.axis}, and a drive can be fitted only against the "
                "bias. Leave out --frequency."
            )
        if trace.axis == "field" and data.window:
            raise InputError(f"{trace.name} sweeps the field, which --window cannot limit.")
        return
    spans = f"{trace.name} spans {np.ptp(x):.3g} µV"
    if (omega := own.get("frequency")) and not 0.01 < np.ptp(x) / omega < 1000:
        raise InputError(
            f"{spans}, but a photon is {omega:.3g} µeV. "
            "Check the units of the voltage and of the frequency."
        )
    if math.sqrt(2) * own.get("lock_in_rms", 0) > np.ptp(x):
        raise InputError(
            f"{spans}, less than the lock-in's amplitude. Check its unit, and any divider."
        )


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
