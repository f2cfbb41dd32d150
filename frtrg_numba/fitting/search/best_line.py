"""The heights and the background that fit best, for one trial of a scan. They are linear."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..model.data import Data, Point
from ..model.residuals import powers
from ..model.signal import signal
from ..model.terms import TERMS
from ..model.terms.background import BACKGROUND
from ..model.terms.instrument import resistance_of
from ..model.terms.leads import carrier_of, height_of, x_left_of
from ..model.terms.resonance import may_turn
from ..model.theory import PeakTheory
from .minimiser import Minimum

_BARE = {"height": 1.0, "series_resistance": 0.0} | dict.fromkeys(BACKGROUND, 0.0)


def with_best_line(data: Data, theory: PeakTheory, point: Point) -> Minimum:
    """`data` has few sweeps, and no resistor."""
    best, count = dict(point), len(data.measured)
    owns = [sweep.own(point) for sweep in data.sweeps]

    def peaks(**changes: float) -> list[NDArray]:
        bare = (own | _BARE | {"x_left": x_left_of(own)} | changes for own in owns)
        pairs = zip(data.sweeps, bare, strict=True)
        return [s.weights * signal(s.axis, s.x, own, theory, data.quantum) for s, own in pairs]

    target, columns = data.weights * data.measured, dict[str, NDArray]()

    def add(key: str | None, rows: slice, column: NDArray, value: float) -> None:
        if key is None or key not in data.free:
            target[rows] -= value * column
        else:
            columns.setdefault(key, np.zeros(count))[rows] = column

    for sweep, rows, own in zip(data.sweeps, data.rows, owns, strict=True):
        for degree, name in enumerate(BACKGROUND):
            if name in own:
                add(sweep.keys[name], rows, powers(sweep, point, degree), own[name])
    phase = {}
    if "fano_phase" in data.free:
        angles = {"even": 0.0, "odd": math.pi / 2}
        parts = {name: np.concatenate(peaks(fano_phase=angle)) for name, angle in angles.items()}
        found = _solved(columns | parts, target)
        angle = math.atan2(found["odd"], found["even"])
        # A plain dip gets a phase near zero, which can then be seen to be needless.
        angle = math.remainder(angle, math.pi) if may_turn(data) else angle
        best = data.inside(best | {"fano_phase": angle})
        phase = {"fano_phase": best["fano_phase"]}
    for sweep, rows, own, peak in zip(data.sweeps, data.rows, owns, peaks(**phase), strict=True):
        carrier = carrier_of(data, sweep)
        at_one = own | {carrier: TERMS[carrier].coordinate.back(1)} if carrier else own
        add(carrier and sweep.keys[carrier], rows, height_of(at_one) * peak, 1.0)

    while columns:  # what meets a bound stays there, and the others are solved again
        found, size = _solved(columns, target), len(columns)
        for key, value in found.items():
            coordinate = TERMS[data.parameters[key].name].coordinate
            low, high = map(coordinate.of, data.free[key])
            best[key] = coordinate.back(allowed := min(max(value, low), high))
            if allowed != value:
                target -= allowed * columns.pop(key)
        if len(columns) == size:
            target -= sum(found[key] * column for key, column in columns.items())
            break
    return Minimum(best, float(target @ target))


def _solved(columns: Mapping[str, NDArray], target: NDArray) -> dict[str, float]:
    matrix = np.array([*columns.values()])
    sizes = np.linalg.norm(matrix, axis=1) + 1e-300
    values = np.linalg.lstsq(matrix.T / sizes, target)[0] / sizes
    return dict(zip(columns, values.tolist(), strict=True))


def without_resistor(data: Data, centre: float) -> Data:
    """As if it were taken out; exact where there is no lock-in. The peak lies at `centre`."""
    resistance = np.nan_to_num(resistance_of(data.point, data.quantum))
    sweeps = []
    for sweep in data.sweeps:
        x, order = sweep.x.copy(), np.argsort(sweep.x)
        if sweep.axis == "bias":
            middles = (sweep.y[order][1:] + sweep.y[order][:-1]) / 2
            current = np.append(0, np.cumsum(middles * np.diff(x[order])))
            x[order] -= resistance * (current - np.interp(centre, x[order], current))
        sweeps.append(sweep._replace(x=x, y=sweep.y / np.maximum(1 - resistance * sweep.y, 0.02)))
    return replace(data, sweeps=sweeps).without("series_resistance")
