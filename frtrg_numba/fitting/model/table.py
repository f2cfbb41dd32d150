"""Builds the table of parameters: each term adds its rows, and the user's choices then apply."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core.array_arguments import count_of
from ...core.errors import InputError, TooLargeError, choice
from ...core.model import Model
from ...core.options import flow_of
from ...kondo.theory import check_scheme
from .data import ASKED, Data, Parameter, Point
from .quantities import uncertain
from .request import ALIASES, FitRequest, name_and_number, term_name
from .terms import FIRST, TERMS, drive, field, heat
from .terms.term import Addition

MOST_FREE = 3000  # parameters; the result has a correlation for each pair


def table_for(data: Data, request: FitRequest) -> Data:
    """`data` has the sweeps."""
    for name in dict.fromkeys([*FIRST, *TERMS]):
        data = TERMS[name].added_to(data, request)
    _check_names(data, request)
    TERMS["temperature"].check(data, request)
    data = _with_choices(data, request)
    if not drive.has_gate(data):
        data = drive.without_gate(data)  # whose phase could not be fitted
    for term in TERMS.values():
        term.check(data, request)
    _check_size(data)
    features = Model(
        temperature=float(heat.is_warm(data)),
        field=float(field.has_field(data)),
        gate_depth=float(drive.has_gate(data)),
    )
    check_scheme(features, flow_of(request.scheme))
    return in_order(data)


def in_order(data: Data) -> Data:
    places = {name: place for place, name in enumerate(TERMS)}
    rows = data.parameters
    keys = sorted(rows, key=lambda key: (places[rows[key].name], len(key), key))
    return replace(data, parameters={key: rows[key] for key in keys})


def with_additions(data: Data, additions: Iterable[Addition]) -> Data:
    for each in sorted(additions, key=lambda each: each.per_sweep):
        data = TERMS[each.name].with_addition(data, each.per_sweep)
    return in_order(data)


def possible_additions(data: Data) -> list[Addition]:
    found = [each for term in TERMS.values() for each in term.additions(data)]
    apart = len(data.sweeps) * sum(each.per_sweep for each in found)
    return [each for each in found if not each.per_sweep or len(data.free) + apart <= MOST_FREE]


def carried_over(point: Point, old: Data, new: Data) -> dict[str, float]:
    """The point of another table of the same sweeps. A term that it lacks gets its start."""
    values: dict[str, float] = {}
    for before, sweep in zip(old.sweeps, new.sweeps, strict=True):
        own = before.own(point)
        for name, key in sweep.keys.items():
            values.setdefault(key, own[name] if name in own else TERMS[name].start(new, own))
    return new.inside(values)


def _check_names(data: Data, request: FitRequest) -> None:
    valid = [name for name, term in TERMS.items() if term.applies(data)]
    valid += [alias for alias, name in ALIASES.items() if name in valid and alias != "shift"]
    for key in request.choices.keys:
        name = name_and_number(key)[0]
        choice("A parameter of this fit", "v_shift" if name == "shift" else name, valid)


def _keys_meant(data: Data, given: str) -> list[str]:
    name, number = term_name(given), name_and_number(given)[1]
    keys = data.keys(name)
    return [choice(f"A key of {name}", name + number, keys)] if number and keys else keys


def _with_choices(data: Data, request: FitRequest) -> Data:
    choices = request.choices
    fixed = {key: given for given in choices.fix for key in _keys_meant(data, given)}
    loose = {key for given in (*choices.bounds, *choices.free) for key in _keys_meant(data, given)}
    if both := loose & fixed.keys():
        raise InputError(f"{min(both)} is both fixed and free. Choose one.")
    rows = {key: _fixed(data, request, key, given) for key, given in fixed.items()}
    data = data.replacing(rows | {key: _freed(data, key) for key in loose})
    for given, pair in choices.bounds.items():
        keys = _keys_meant(data, given)
        data = data.replacing({key: _bounded(data, request, key, given, pair) for key in keys})
    return data


def _fixed(data: Data, request: FitRequest, key: str, given: str) -> Parameter:
    row = data.parameters[key]
    if row.origin == ASKED and not math.isnan(row.value):
        raise InputError(f"The {key.replace('_', ' ')} is given twice. Drop one.")
    term = TERMS[row.name]
    read = partial(term.read, given, data=data, request=request)
    value, uncertainty = uncertain(given, request.choices.fix[given], read)
    term.check_fixed(given, value)
    return Parameter(row.name, value, uncertainty)


def _freed(data: Data, key: str) -> Parameter:
    """A value that was given becomes its start."""
    row = data.parameters[key]
    if row.uncertainty:
        raise InputError(
            f"{key} has an uncertainty, and is also free. Drop the ± to fit it, or leave it fixed."
        )
    return row if row.bounds else row._replace(bounds=TERMS[row.name].bounds(data, key))


def _bounded(data: Data, request: FitRequest, key: str, given: str, pair: Any) -> Parameter:
    if count_of(pair) != 2 or isinstance(pair, set):
        raise InputError(f"The bounds of {given} must be a pair (low, high).")
    term, default = TERMS[data.parameters[key].name], data.free[key]
    sides = [None if side is None else term.read(given, side, data, request) for side in pair]
    if given.startswith("attenuation"):  # which falls as the calibration rises
        sides.reverse()
    low, high = (
        usual if side is None else side for side, usual in zip(sides, default, strict=True)
    )
    if not low < high:
        raise InputError(f"The lower bound of {given} must be below the upper one.")
    return data.parameters[key]._replace(bounds=term.within(low, high, default), origin=ASKED)


def _check_size(data: Data) -> None:
    points, free = len(data.measured), len(data.free)
    if free > MOST_FREE:
        raise TooLargeError(
            f"The fit has {free:,} free parameters, and the limit is {MOST_FREE:,}. Fit fewer "
            "traces, or give --each."
        )
    distinct = sum(len(np.unique(sweep.x)) for sweep in data.sweeps)
    if points <= free or distinct < free:
        raise InputError(
            f"The fit has {free} free parameters and only {distinct} distinct points. It needs one "
            "point for each, and one more to judge the noise. Fix one, as in --fix offset=0."
        )
