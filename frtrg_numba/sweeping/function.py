"""A user's function that returns drives, or a subclass of a drive.

It is called once for each combination of its arguments, in this process and before anything is
solved. Only what it returns goes to the workers and into the store, so neither needs the function.
"""

import dataclasses
import inspect
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.errors import InputError, TooLargeError, suggestion
from ..core.model import PARAMETERS
from ..core.observables import MODES
from ..core.options import Options
from ..core.quantities import QUANTITIES, SCALES
from ..core.units import CONDUCTANCE, CURRENT, TIME
from ..drives import KINDS, Drive, Sampled
from .axes import Dimension
from .store.schema import DRIVE_HARMONIC, DRIVES, HARMONIC, OWN_GROUP, STORED

_MOST_DRIVES, _MOST_MODES = 1_000_000, 10_000_000  # half a minute of calls, and 160 MB
_SHAPES = {n for kind in KINDS.values() for n in kind.__dataclass_fields__} - QUANTITIES.keys()
# What a store, a dataset or `sweep` itself already calls something.
_TAKEN = {*STORED, *DRIVES, *SCALES, *PARAMETERS, *Options.__dataclass_fields__, OWN_GROUP}
_TAKEN |= {HARMONIC, DRIVE_HARMONIC, "point", "cycle", "t", "current", "conductance", "voltage"}
_TAKEN |= {"kondo_temperature", "charge", "recovery_time"}
_TAKEN |= {f"{dimension}_unit" for dimension in (CONDUCTANCE, CURRENT, TIME)}  # in an export
_TAKEN |= {"kind", "arguments", "max_harmonic", "store", "client", "workers", "points", "title"}
_TAKEN |= {"harmonics", "reuse", "progress", "interpolate", "dashboard", "drive", "options"}


def is_built_in(drive: Any) -> bool:
    return (drive if isinstance(drive, type) else type(drive)) in KINDS.values()


def bound(drive: Any, given: dict[str, Any]) -> tuple[Callable[..., Any], dict[str, Any]]:
    """The function; and its arguments that may be axes, with the parameters of the model."""
    own = drive if isinstance(drive, type) else type(drive)
    if not (callable(drive) or isinstance(drive, Drive)):
        raise InputError(
            f"Give a kind of drive, such as Harmonic, or a function that gives one; not {drive!r}."
        )
    is_drive = issubclass(own, Drive)
    signature = inspect.signature(own if is_drive else drive)
    named = {
        n: p
        for n, p in signature.parameters.items()
        if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    }
    takes_any = any(p.kind == p.VAR_KEYWORD for p in signature.parameters.values())
    fixed = {name: given[name] for name in given if is_drive and name in _SHAPES}
    arguments = [name for name in given if name not in (*fixed, *PARAMETERS)]
    for name in dict.fromkeys([*arguments, *named]):
        is_taken = name in _TAKEN or name.startswith(MODES)
        if is_taken and not (is_drive and name in _SHAPES):
            raise InputError(f"A sweep has its own {name!r}. Rename that argument of the function.")
        if name not in named and not (takes_any and name.isidentifier()):
            raise InputError(
                f"The function has no argument {name!r}. {suggestion(name, [*named, *PARAMETERS])}"
            )
        if callable(drive) and name not in given and named[name].default is signature.empty:
            raise InputError(f"The function needs {name}; give it a value, or a list of values.")
    function = drive if callable(drive) else partial(dataclasses.replace, drive)
    return partial(function, **fixed), {name: given[name] for name in given if name not in fixed}


class Drives(NamedTuple):
    """What a function returned, in the sweep's unit, along the dimensions of its arguments."""

    dimensions: tuple[str, ...]
    omega: NDArray[np.float64]
    modes: NDArray[np.complex128]  # V_0, V_1, …, along one more axis
    max_harmonic: int | None  # beyond which a `Sampled` drive among them is cut


def call_for_each(
    function: Callable[..., Any],
    arguments: Mapping[str, NDArray],
    dimensions: list[Dimension],
    unit_uev: float | None,
) -> Drives:
    used = [each for each in dimensions if each.columns.keys() & arguments.keys()]
    shape = tuple(each.size for each in used)
    if (count := math.prod(shape)) > _MOST_DRIVES:
        raise TooLargeError(
            f"The function would have to give {count:,} drives, and the limit is "
            f"{_MOST_DRIVES:,}. Use coarser axes, or split the sweep."
        )
    along = {name: number for number, each in enumerate(used) for name in each.columns}
    omega, modes, cuts = np.empty(count), np.zeros((count, 2), complex), set()
    longest_whole = 0  # harmonics of a drive that is not cut
    for row, at in enumerate(np.ndindex(shape)):
        point = {n: v.item(at[along[n]] if n in along else 0) for n, v in arguments.items()}
        drive, spectrum = _called(function, point, unit_uev)
        if (more := len(spectrum) - modes.shape[1]) > 0:
            if count * len(spectrum) > _MOST_MODES:
                raise TooLargeError(
                    f"{count:,} drives with {len(spectrum):,} modes each pass the limit of "
                    f"{_MOST_MODES:,} modes. Use coarser axes, or smoother drives."
                )
            modes = np.pad(modes, ((0, 0), (0, more)))
        omega[row], modes[row, : len(spectrum)] = drive.omega, spectrum
        if isinstance(drive, Sampled) and len(spectrum) > drive.max_harmonic + 1:
            cuts.add(drive.max_harmonic)
        else:
            longest_whole = max(longest_whole, len(spectrum) - 1)
        if cuts and (len(cuts) > 1 or longest_whole > min(cuts)):
            raise InputError(
                f"Some drives of the function are cut at max_harmonic = {min(cuts)}, and others "
                "have more harmonics. Give all the same max_harmonic, or sweep them apart."
            )
    names = tuple(each.name for each in used)
    return Drives(
        names, omega.reshape(shape), modes.reshape(*shape, -1) + 0j, max(cuts, default=None)
    )


def _called(
    function: Callable[..., Any], point: dict, unit_uev: float | None
) -> tuple[Drive, NDArray]:
    try:
        if not isinstance(drive := function(**point), Drive):
            raise InputError(f"It must return a drive, such as Harmonic(…), not {drive!r}.")
        drive._check_frequency(has_gate=False)
        drive = drive._in_theory_units(unit_uev)
        if not np.isfinite(spectrum := drive.spectrum()).all():
            raise InputError("Its drive has modes that are not finite.")
    except Exception as error:
        where = ", ".join(f"{name} = {value:g}" for name, value in point.items())
        cause = error if isinstance(error, InputError) else f"It raised {error!r}."
        raise InputError(
            f"The function of the sweep fails at {where or 'once'}. {cause}"
        ) from error
    return drive, spectrum
