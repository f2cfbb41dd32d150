"""Checks what the user says of a measurement, and gathers it with the traces."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..files.trace import FEWEST_POINTS, Trace
from ..units import RESISTANCE, lab_units, micro_ev, parse_quantity
from .data import Data
from .fields import Fields


class Conditions(NamedTuple):
    """As the arguments of `fit`."""

    frequency: str | None
    amplitudes: Sequence[str] | None
    temperature: Any
    lock_in_rms: str | None
    lock_in_peak: str | None
    series_resistance: str | None
    window: Any
    fields: Fields | None


def energy(name: str, value: Any) -> float:
    """In µeV. Only a zero needs no unit."""
    return 0.0 if value in (0, "0") else micro_ev(name, value)


def not_negative(name: str, value: Any) -> float:
    if (number := energy(name, value)) < 0:
        raise InputError(f"{name} must not be negative, so not {value!r}.")
    return number


def _of_the_map(traces: list[Trace], name: str, given: Any) -> list[float] | None:
    values = [trace._setting.get(name) for trace in traces]
    if all(value is None for value in values):
        return None
    if given is not None or None in values:
        raise InputError(
            f"The map brings its own values of the {name}. Leave out --{name} and other files, "
            "or pick one cut with --where."
        )
    return values  # type: ignore[return-value]


def _own_temperatures(traces: list[Trace], given: Any) -> list[float] | None:
    """Those of the traces, if each has one."""
    if (of_map := _of_the_map(traces, "temperature", given)) or np.ndim(given) == 0:
        return of_map
    if len(given) != len(traces):
        raise InputError(f"Give one temperature, or one for each of the {len(traces)} traces.")
    return [not_negative("temperature", each) for each in given]


def _nominal_amplitudes(traces: list[Trace], conditions: Conditions) -> list[float] | None:
    given, driven = conditions.amplitudes, conditions.frequency is not None
    if (nominal := _of_the_map(traces, "amplitude", given)) and not driven:
        raise InputError(
            "This map steps through a drive's amplitude or power. Give its --frequency, "
            "or pick one cut with --where."
        )
    in_series = conditions.fields and len(set(conditions.fields.splittings)) > 1
    in_series = in_series or bool(_own_temperatures(traces, conditions.temperature))
    share_one = not driven or len(traces) == 1 or in_series
    if nominal is None and given is None and share_one:
        return None
    if nominal is None:
        if not driven or given is None or len(given) != len(traces):
            raise InputError(
                f"Give the frequency, and one nominal amplitude for each of the {len(traces)} "
                "traces, as in --amplitude 20uV --amplitude 40uV."
            )
        nominal = [micro_ev("amplitude", amplitude) for amplitude in given]
    if min(nominal) < 0 or max(nominal) == 0:
        raise InputError("Amplitudes must not be negative, and at least one must be positive.")
    return nominal


def _windowed(trace: Trace, unit: str, window: Any) -> tuple[NDArray, NDArray]:
    voltage, conductance = trace._in_units(unit)
    if window is None:
        return voltage, conductance
    if not isinstance(window, tuple | list) or len(window) != 2:
        raise InputError('window must be a pair, as in ("-1mV", "1mV"); a side may be None.')
    sides = zip(window, (-math.inf, math.inf), strict=True)
    low, high = (default if side is None else energy("window", side) for side, default in sides)
    if not low < high:
        raise InputError("The window's lower end must be below its upper end.")
    inside = (voltage >= low - 1e-9 * abs(low)) & (voltage <= high + 1e-9 * abs(high))
    return voltage[inside], conductance[inside]


def _lock_in(conditions: Conditions) -> float:
    rms, peak = conditions.lock_in_rms, conditions.lock_in_peak
    if rms is not None and peak is not None:
        raise InputError("Give the lock-in's amplitude once: as rms or as peak.")
    if rms is not None:
        return math.sqrt(2) * not_negative("lock_in_rms", rms)
    return 0.0 if peak is None else not_negative("lock_in_peak", peak)


def _resistance(given: Any, g_unit: str, conductances: Sequence[NDArray]) -> float:
    if given in (None, 0, "0"):
        return 0.0
    number, unit = parse_quantity("series_resistance", given, RESISTANCE)
    if unit is None or number < 0:
        raise InputError(
            f"series_resistance must be positive, with a unit as in '2kOhm'; not {given!r}."
        )
    if g_unit not in lab_units():
        raise InputError(
            "A series resistance cannot be used with arbitrary units: what drops across it depends "
            "on the true conductance. Give the trace's --g-unit, or leave out --series-resistance."
        )
    resistance = number * unit.size * lab_units()[g_unit].size
    if (share := resistance * max(np.quantile(g, 0.98) for g in conductances)) >= 1:
        raise InputError(
            f"A series resistance of {given} is {share:.3g} times the whole measured resistance at "
            "the peak. Check it and the trace's unit, and that it was not taken off already."
        )
    return resistance


def gather(traces: list[Trace], conditions: Conditions) -> Data:
    if not traces:
        raise InputError("Give at least one trace.")
    omega = 0.0 if conditions.frequency is None else micro_ev("frequency", conditions.frequency)
    if conditions.frequency is not None and omega <= 0:
        raise InputError("The frequency must be positive. For a trace without drive, leave it out.")
    nominal = _nominal_amplitudes(traces, conditions)
    temperatures = _own_temperatures(traces, conditions.temperature)
    g_unit, lock_in = traces[0].g_unit, _lock_in(conditions)
    voltages, conductances = zip(
        *(_windowed(t, g_unit, conditions.window) for t in traces), strict=True
    )
    for trace, voltage, conductance in zip(traces, voltages, conductances, strict=True):
        if (count := len(np.unique(voltage))) < FEWEST_POINTS:
            within = " within the window" * (conditions.window is not None)
            raise InputError(
                f"{trace.name} has {count} distinct voltages{within}; a fit needs {FEWEST_POINTS}."
            )
        if not np.ptp(conductance):
            raise InputError(f"{trace.name}: the conductance is constant. Check --g-column.")
        spans = f"{trace.name} spans {np.ptp(voltage):.3g} µV"
        if omega and not 0.01 < np.ptp(voltage) / omega < 1000:
            raise InputError(
                f"{spans}, but a photon is {omega:.3g} µeV. "
                "Check the units of the voltage and of the frequency."
            )
        if lock_in > np.ptp(voltage):
            raise InputError(
                f"{spans}, less than the lock-in's amplitude. Check its unit, and any divider."
            )
    quantum = 1 / unit.size if (unit := lab_units().get(g_unit)) else 1.0
    resistance = _resistance(conditions.series_resistance, g_unit, conductances)
    fields = conditions.fields or Fields([0.0] * len(traces))
    return Data(
        voltages=[*voltages],
        conductances=[*conductances],
        nominal=nominal or [1.0] * len(traces),
        temperatures=temperatures or [0.0] * len(traces),
        fields=fields.splittings,
        omega=omega,
        quantum=quantum,
        lock_in=lock_in,
        resistance=resistance,
        has_nominal=bool(nominal),
        has_own_temperatures=bool(temperatures),
        has_tesla=fields.in_tesla,
    )


def unused_facts(traces: list[Trace], conditions: Conditions, is_warm: bool) -> Iterator[str]:
    """What headers state, with the options that would apply it."""
    kelvin = [trace.temperature_k for trace in traces]
    if all(kelvin) and not is_warm:
        flags = " ".join(
            f"--temperature {T:.4g}K" for T in (kelvin if len(set(kelvin)) > 1 else kelvin[:1])
        )
        yield (
            "The header's temperature was not applied, since the electrons may be warmer. "
            f"{flags} would apply it."
        )
    modulations = {trace.lock_in_rms_uv for trace in traces}
    if len(modulations) == 1 and (rms := modulations.pop()) and not _lock_in(conditions):
        yield (
            f"The header's modulation was not applied. --lock-in-rms {rms:.4g}uV would apply it, "
            "if no divider follows."
        )
