"""The variables of a store. docs/store.md describes the format."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.observables import MODES, NUMBERS, OBSERVABLES
from ...core.quantities import QUANTITIES
from ...core.units import ENERGY, theory_symbol

PACKAGE = "frtrg-numba"
FORMAT_VERSION = max(5, *(facts.store_format for facts in OBSERVABLES.values()))
VERSION_KEY = "store_format_version"
OWN_GROUP = "sweep"  # for what xarray would erase or stumble over, if it stood in the root
HARMONIC = "harmonic"
# Two more coordinates of a function's sweep, with what it returned. The second has its own axis.
DRIVE_OMEGA, VOLTAGE_MODES = DRIVES = ("drive_omega", "voltage_modes")
DRIVE_HARMONIC = "drive_harmonic"
GAUGES = ("none", "potential", "coupling", "adiabatic", "tunnelling")
SETTINGS = ("n_max", "shifts", "steps", "gauge")  # which only a solved point has

Records = dict[str, NDArray]  # by variable, one row a point


class Status(IntEnum):
    PENDING = 0
    DONE = 1
    FAILED = 2
    INTERPOLATED = 3


class SelfCheck(NamedTuple):
    """How an interpolating sweep ended. Until a store has it, its interpolation is provisional."""

    points: int  # solved to test the interpolation
    worst_error: float
    failures: int  # of earlier checks, after each of which the sweep refined

    def attributes(self) -> dict[str, Any]:
        return dict(zip(SELF_CHECK_KEYS, self, strict=True))

    @classmethod
    def of(cls, attributes: Mapping[Any, Any]) -> "SelfCheck | None":
        found = [attributes.get(key) for key in SELF_CHECK_KEYS]
        return cls._make(found) if all(isinstance(x, int | float) for x in found) else None


SELF_CHECK_KEYS = tuple(f"self_check_{name}" for name in SelfCheck._fields)


class StoredVariable(NamedTuple):
    dtype: Any
    fill: Any
    long_name: str = ""  # if it is not in QUANTITIES
    flags: tuple[str, ...] = ()
    by_harmonic: bool = False


STORED = {
    **dict.fromkeys((*NUMBERS, "error", "g_osc_error"), StoredVariable("float64", np.nan)),
    **dict.fromkeys(MODES, StoredVariable("complex128", complex(np.nan, np.nan), by_harmonic=True)),
    "largest_unstored_mode": StoredVariable(
        "float64", np.nan, "largest relative mode beyond those stored"
    ),
    "converged": StoredVariable("bool", False, "whether the error is within tol"),
    "n_max": StoredVariable("int16", -1, "largest Floquet index"),
    "shifts": StoredVariable("int8", -1, "largest energy shift"),
    "steps": StoredVariable("int16", -1, "integration steps of the finest flow"),
    "gauge": StoredVariable("int8", 0, "gauge of the drive", GAUGES),
    "reason": StoredVariable(str, "", "why the point failed, or a note on its result"),
    "solved": StoredVariable("bool", False, "whether the point was solved, and not interpolated"),
    # Written last: it vouches for all the others.
    "status": StoredVariable(
        "int8", 0, "state of the point", tuple(s.name.lower() for s in Status)
    ),
}


def stored_for(
    options: Mapping[str, Any], version: int = FORMAT_VERSION
) -> dict[str, StoredVariable]:
    """The variables of a sweep with these options."""
    is_there = {
        name: version >= facts.store_format and (not facts.on_request or options.get(name))
        for name, facts in OBSERVABLES.items()
    }
    is_there |= {
        "g_osc_error": options["g_osc"] and version > 1,
        "solved": "interpolate" in options,
    }
    return {name: stored for name, stored in STORED.items() if is_there.get(name, True)}


def parameters_in(drive: Mapping[str, Any]) -> list[str]:
    """Of a drive's description, the entries that are numbers which the user gave."""
    return [name for name in drive if name in QUANTITIES or name in drive.get("arguments", ())]


def folder_of(name: str, version: int = FORMAT_VERSION) -> str:
    """Of a variable or a coordinate, within the store."""
    return f"{OWN_GROUP}/{name}" if name == "reason" and version >= 3 else name


def blank(variables: dict[str, StoredVariable], shape: tuple[int, ...], harmonics: int) -> Records:
    return {
        name: np.full(
            (*shape, harmonics + 1) if stored.by_harmonic else shape,
            stored.fill,
            object if stored.dtype is str else stored.dtype,
        )
        for name, stored in variables.items()
    }


def fit_modes(modes: NDArray, count: int) -> tuple[NDArray, Any]:
    """Cut or pad the last axis to `count`. Also returns the largest relative mode that was cut."""
    fitted = np.zeros((*modes.shape[:-1], count), complex)
    fitted[..., : modes.shape[-1]] = modes[..., :count]
    if modes.shape[-1] <= count:
        return fitted, 0.0
    return fitted, abs(modes[..., count:]).max(axis=-1) / (abs(modes).max(axis=-1) + 1e-300)


def attributes(name: str, unit: str) -> dict[str, Any]:
    """The CF attributes of a variable or a coordinate."""
    if quantity := QUANTITIES.get(name):
        return {"long_name": quantity.long_name, "units": theory_symbol(quantity.dimension, unit)}
    if name in DRIVES:
        long_name = "frequency" if name == DRIVE_OMEGA else "Fourier modes"
        return {"long_name": f"{long_name} of the drive", "units": theory_symbol(ENERGY, unit)}
    if (stored := STORED.get(name)) is None:  # an argument of a user's function
        return {"long_name": name, "units": "1"}
    flags = {"flag_values": [*range(len(stored.flags))], "flag_meanings": " ".join(stored.flags)}
    return {"long_name": stored.long_name, "units": "1", **(flags if stored.flags else {})}
