"""The microwaves: their frequency, their amplitude on the bias, and what reaches the gate."""

import math
from collections.abc import Hashable, Iterator, Mapping
from functools import partial
from typing import Any

from ....core.errors import InputError
from ....core.model import DEEPEST_GATE
from ....core.units import lab_units
from ....files.trace import Trace
from .. import quantities
from ..data import ASKED, STATED, USUAL, Data, Parameter, Point
from ..request import FitRequest
from .resonance import Phase
from .term import AGREEMENT, Condition, FitTerm, given_rows, is_map_of, or_stated

AMPLITUDES = ("v_osc", "calibration")  # a fit has one or the other
GATE = ("gate_depth", "gate_phase")  # the depth is that at the largest nominal amplitude
_MOST_PHOTONS = 14
_LIKELY_SPANS = 0.01, 1000  # of a trace, in photons; beyond them a unit must be wrong


def is_driven(data: Data) -> bool:
    return bool(data.keys("frequency"))


def v_osc_of(own: Point) -> float:
    return own["calibration"] * own["nominal"] if "calibration" in own else own.get("v_osc", 0.0)


def amplitude_of_a_photon(data: Data, key: str) -> float:
    """The value of this amplitude at which its strongest V_osc is Ω."""
    users = [sweep.own(data.point) for sweep in data.users[key]]
    return users[0]["frequency"] / (max(own.get("nominal", 1.0) for own in users) or 1.0)


def in_gigahertz(omega: float) -> str:
    return f"{omega / lab_units()['GHz'].size:.6g} GHz"


class Frequency(Condition):
    name, words, symbol = "frequency", "the frequency", "f"
    unit, ending, quoted_in, absent = "µeV", "_ghz", "GHz", "no drive"

    def added_to(self, data: Data, request: FitRequest) -> Data:
        """A frequency of zero switches off a drive that a file states."""
        traces = request.traces
        if is_map_of(self.name, request, request.frequency):
            return data.with_condition(
                [Parameter(self.name, t._setting[self.name]) for t in traces]
            )
        convert = partial(quantities.not_negative, self.name)
        given = given_rows(self.name, request.frequency, request, convert)
        stated = [t._stated_frequency for t in traces]
        rows = or_stated(
            given, [Parameter(self.name, f, origin=STATED) if f else None for f in stated]
        )
        for row, trace in zip(rows * (len(traces) // len(rows)), traces, strict=True):
            if row is None and trace._stated_drive and "amplitude" not in trace._setting:
                raise InputError(
                    f"{trace.name} speaks of a drive ({trace._stated_drive}), but states no one "
                    "frequency. Give --frequency, as in 10GHz; or --frequency 0 if it was off."
                )
        return data.with_condition([row if row and row.value else None for row in rows])

    def check(self, data: Data, request: FitRequest) -> None:
        for trace, own, span in zip(
            request.traces, data.by_trace, data.spans_of_traces, strict=True
        ):
            if omega := own.get(self.name):
                _check_trace(trace, span, omega)

    def warnings(
        self, data: Data, request: FitRequest, errors: Mapping[str, float]
    ) -> Iterator[str]:
        for trace, own in zip(request.traces, data.by_trace, strict=True):
            stated, used = trace._stated_frequency, own.get(self.name)
            if trace._stated_drive and not used:
                yield (
                    f"{trace._label} speaks of a drive ({trace._stated_drive}), but it was taken "
                    "to be off."
                )
            elif stated and used and not math.isclose(stated, used, rel_tol=AGREEMENT):
                yield (
                    f"{trace._label} states a frequency of {in_gigahertz(stated)}, but "
                    f"{in_gigahertz(used)} was used."
                )


def _check_trace(trace: Trace, span: float, omega: float) -> None:
    if trace.axis != "bias":
        raise InputError(
            f"{trace.name} sweeps the {trace.axis}, and a drive can be fitted only against the "
            "bias. If the drive was off, give --frequency 0."
        )
    if not _LIKELY_SPANS[0] < span / omega < _LIKELY_SPANS[1]:
        raise InputError(
            f"{trace.name} spans {span:.3g} µV, but a photon is {omega:.3g} µeV. Check the units "
            "of the voltage and of the frequency. If the drive was off, give --frequency 0."
        )


class NominalAmplitude(Condition):
    name, words, symbol = "nominal", "the nominal amplitude", r"V_\mathrm{nom}"
    unit, ending = "µV", "_uv"

    def added_to(self, data: Data, request: FitRequest) -> Data:
        traces, given = request.traces, request.amplitudes
        if is_map_of("amplitude", request, given):
            if not is_driven(data):
                raise InputError(
                    "This map steps through a drive's amplitude or power. Give its --frequency."
                )
            rows = [Parameter(self.name, trace._setting["amplitude"]) for trace in traces]
        elif given is None and (not is_driven(data) or _may_share_an_amplitude(data, traces)):
            return data
        else:
            rows = self._given(data, request)
        if len(rows) < len(traces) or min(rows).value < 0 or max(rows).value == 0:
            raise InputError("Amplitudes must not be negative, and at least one must be positive.")
        return data.with_condition(rows)

    def _given(self, data: Data, request: FitRequest) -> list[Parameter]:
        count = len(request.traces)
        values = quantities.one_or_each("nominal amplitude", request.amplitudes, count)
        is_enough = len(values) == count or _may_share_an_amplitude(data, request.traces)
        if request.amplitudes is None or not is_driven(data) or not is_enough:
            raise InputError(
                f"Give the frequency, and one nominal amplitude for each of the {count} traces, "
                "as in --amplitude 20uV --amplitude 40uV, or -30dBm. For a fit of each, give "
                "--each."
            )
        rows = given_rows(
            "amplitude", values * (count // len(values)), request, quantities.amplitude
        )
        return [row._replace(name=self.name) for row in rows if row]


def _may_share_an_amplitude(data: Data, traces: list[Trace]) -> bool:
    """Driven traces that differ in nothing else must differ in their amplitude."""
    owns = data.by_trace
    frequencies = {own.get("frequency") for own in owns}
    drives = {(own.get("frequency"), t._stated_drive) for own, t in zip(owns, traces, strict=True)}
    if len(drives) > len(frequencies):  # the files state several powers at one frequency
        return False
    fields = {own.get("field", own.get("splitting")) for own in owns}
    has_own_temperatures = len(data.keys("temperature")) > 1
    return len(traces) == 1 or has_own_temperatures or len(frequencies) > 1 or len(fields) > 1


class _ForEachFrequency(FitTerm):
    """Cables and filters pass each frequency differently."""

    def applies(self, data: Data) -> bool:
        return is_driven(data)

    def shared_by(self, own: Point) -> Hashable:
        return own.get("frequency")


class _Strength(_ForEachFrequency):
    is_usual = True

    def bounds(self, data: Data, key: str) -> tuple[float, float]:
        return 0.0, _MOST_PHOTONS * amplitude_of_a_photon(data, key)


class Amplitude(_Strength):
    name, words, symbol = "v_osc", "the drive's peak amplitude", r"V_\mathrm{osc}"
    unit, ending = "µV", "_uv"

    def applies(self, data: Data) -> bool:
        return is_driven(data) and not data.keys("nominal")

    def added_to(self, data: Data, request: FitRequest) -> Data:
        if not is_driven(data):
            return data.with_condition([Parameter(self.name, 0.0, origin=USUAL)])
        return super().added_to(data, request)

    def size(self, data: Data, own: Point) -> float:
        return own["frequency"]


class Calibration(_Strength):
    name, words = "calibration", "the ratio of true to nominal amplitude"
    symbol = r"V_\mathrm{osc}/V_\mathrm{nom}"

    def applies(self, data: Data) -> bool:
        return bool(data.keys("nominal"))

    def read(self, spelling: str, value: Any, data: Data, request: FitRequest) -> float:
        if spelling.startswith("attenuation"):
            return quantities.calibration_of_attenuation(value)
        return super().read(spelling, value, data, request)

    def size(self, data: Data, own: Point) -> float:
        return own["frequency"] / (own["nominal"] or 1.0)


def attenuation(calibration: float, error: float) -> tuple[float, float]:
    """In dB, with its error."""
    return -20 * math.log10(calibration), 20 / math.log(10) * error / calibration


def gate_of(own: Point) -> dict[str, float]:
    share = own["nominal"] / own["largest_nominal"] if own.get("largest_nominal") else 1.0
    # A step for a derivative may pass the limit by a little.
    depth = min(share * own.get("gate_depth", 0.0), DEEPEST_GATE)
    return {"gate_depth": depth, "gate_phase": own["gate_phase"]} if depth else {}


def has_gate(data: Data) -> bool:
    return any(key in data.free or data.point[key] for key in data.keys("gate_depth"))


def gates(data: Data) -> list[tuple[str, str]]:
    """The keys of the depth and the phase, for each frequency."""
    return [*zip(*map(data.keys, GATE), strict=True)]


def without_gate(data: Data) -> Data:
    return data.changing(data.keys(*GATE), value=0.0, bounds=None)


class GateDepth(_ForEachFrequency):
    name, words, symbol = "gate_depth", "the amplitude of ln T_K(t)", r"a_\mathrm{gate}"

    def added_to(self, data: Data, request: FitRequest) -> Data:
        if any(map(request.choices.names, GATE)) and not is_driven(data):
            raise InputError("A shaken gate needs the drive's frequency. Give --frequency.")
        return super().added_to(data, request)

    def read(self, spelling: str, value: Any, data: Data, request: FitRequest) -> float:
        if (number := super().read(spelling, value, data, request)) > DEEPEST_GATE:
            raise InputError(f"{spelling} must be at most {DEEPEST_GATE}, not {value}.")
        return number

    def bounds(self, data: Data, key: str) -> tuple[float, float]:
        return 0.0, DEEPEST_GATE


class GatePhase(_ForEachFrequency, Phase):
    name, words, symbol = "gate_phase", "the gate's phase", r"\varphi_\mathrm{gate}"

    def added_to(self, data: Data, request: FitRequest) -> Data:
        if data.keys("gate_depth"):
            return self.with_free_rows(data, False, ASKED)
        if request.choices.names(self.name):
            raise InputError("gate_phase needs a depth. Give --free gate_depth, or fix it.")
        return data


class LargestNominal(Condition):
    """In a series of amplitudes, the gate's depth is stated at the largest of each frequency."""

    name, words = "largest_nominal", "the nominal amplitude of that depth"
    symbol, unit, ending = r"V_\mathrm{max}", "µV", "_uv"

    def added_to(self, data: Data, request: FitRequest) -> Data:
        if not (data.keys("gate_depth") and data.keys("nominal")):
            return data
        wider = data.with_rows(Parameter(self.name), lambda _, sweep: sweep.keys.get("gate_depth"))
        for key in wider.keys(self.name):
            largest = max(sweep.own(wider.point)["nominal"] for sweep in wider.users[key])
            wider = wider.changing([key], value=largest)
        return wider
