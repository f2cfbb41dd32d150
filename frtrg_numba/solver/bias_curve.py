"""Observables as functions of the bias, such as G_avg(V), at many voltages from few solves.

The solves stand at even steps on a `BiasScale`. Each cell between two of them has its own
polynomial, through the eight nearest. A cell whose polynomial is not accurate enough is halved.
Nodes are solved only when a voltage needs them, so the curve holds at any bias, and a value does
not depend on what else was asked. The nodes move smoothly with the drive and the model, and so do
the values.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..core.observables import OBSERVABLES, Observed
from ..kondo.bias_scale import BiasScale

_STENCIL = np.arange(-3, 5)  # the nodes of the cell from 0 to 1
_TO_POWERS = np.linalg.inv(np.vander(_STENCIL - 0.5))  # of the distance from the cell's middle
# The error of a polynomial through only six nodes is 5/1024 of their sixth difference. It serves
# as the estimate for ours, which is better wherever the nodes resolve the curve.
_TO_ERRORS = 5 / 1024 * np.diff(np.eye(len(_STENCIL)), 6)
_MOST_HALVINGS = 4
_FINEST_TOL = 1e-9  # the solves are no smoother than that
_NEARLY_ZERO = 1e-5  # of the peak's width; the first node lies there, since I/V is 0/0 at V = 0
# The spacing at tol = 1e-4. From 0.28 to 0.5, this took the fewest solves on 90 random curves; a
# wider one leaves too many cells to be halved.
_SPACING = 0.42


class BiasCurve:
    """`solve` gives, for some voltages, observables and their relative "error".

    The observables are interpolated; one that is odd in V is divided by V for that. Of any other
    entry, such as the error, a voltage gets the largest value among its nodes. `tol` bounds the
    relative error of the interpolation, which adds to that of the solves.

    A `lopsided` curve is neither even nor odd, and so has nodes on both sides. Its current is not
    divided by V, and its error is relative to the largest among the nodes of a cell.
    """

    def __init__(
        self,
        solve: Callable[[NDArray], Observed],
        scale: BiasScale,
        tol: float,
        refine: bool = True,
        lopsided: bool = False,
        denser_by: int = 1,
    ) -> None:
        self._folded = np.positive if lopsided else np.abs
        self._odd = {name for name, it in OBSERVABLES.items() if it.parity < 0}
        self._divided = set() if lopsided else self._odd
        self._solve, self._scale, self._tol = solve, scale, max(tol, _FINEST_TOL)
        loosest = (scale if refine else BiasScale).loosest_tol
        self._spacing = _SPACING * (min(self._tol, loosest) / 1e-4) ** (1 / 6) / denser_by
        self._most_halvings = _MOST_HALVINGS if refine else 0
        self._nodes: dict[float, dict[str, float]] = {}  # by their place, in spacings

    def first_solves(self, voltage: NDArray) -> int:
        """How many these would take, if no cell were halved."""
        cells = np.unique(np.floor(self._places(voltage)))
        return len(np.unique(self._folded(cells[:, None] + _STENCIL)))

    def __call__(self, voltage: NDArray) -> Observed:
        """At finite voltages, of which there is at least one."""
        found: dict[str, NDArray] = {}
        left, place = np.arange(voltage.size), self._places(voltage.ravel())
        for halvings in range(self._most_halvings + 1):
            lowest = (cell := np.floor(place).astype(int)).min()
            is_used = np.bincount(cell - lowest) > 0
            which, from_middle = (np.cumsum(is_used) - 1)[cell - lowest], place - cell - 0.5
            stencils = lowest + np.flatnonzero(is_used)[:, None] + _STENCIL
            nodes = self._at_nodes(self._folded(stencils) / 2**halvings)
            signed = self._odd - self._divided
            doubt = np.max([_error(nodes[n], n in signed) for n in nodes if n in OBSERVABLES], 0)
            nodes["error"] = nodes["error"] + doubt[:, None]
            for name, stencils in nodes.items():
                if name in OBSERVABLES:
                    values = _polynomials(stencils, which, from_middle)
                else:
                    values = stencils.max(axis=1)[which]
                found.setdefault(name, np.empty_like(values))[left] = values
            again = (doubt > self._tol)[which]
            if not len(left := left[again]):
                break
            place = 2 * place[again]
        return {
            name: values.reshape(voltage.shape) * (voltage if name in self._divided else 1)
            for name, values in found.items()
        }

    def _places(self, voltage: NDArray) -> NDArray:
        return self._folded(np.sign(voltage) * self._scale.position(abs(voltage))) / self._spacing

    def _at_nodes(self, places: NDArray) -> dict[str, NDArray]:
        distinct, which = np.unique(places, return_inverse=True)
        if new := [place for place in distinct.tolist() if place not in self._nodes]:
            voltage = np.sign(new) * self._scale.voltage(self._spacing * np.abs(new))
            if self._divided:
                voltage = np.maximum(voltage, _NEARLY_ZERO * self._scale.width)
            solved = self._solve(voltage)
            even = {
                name: solved[name] / voltage if name in self._divided else solved[name]
                for name in solved
            }
            for row, place in enumerate(new):
                self._nodes[place] = {name: values[row] for name, values in even.items()}
        rows = [self._nodes[place] for place in distinct.tolist()]
        return {name: np.array([row[name] for row in rows])[which] for name in rows[0]}


def _times(stencils: NDArray, matrix: NDArray) -> NDArray:
    """`stencils @ matrix.T` without BLAS, whose bits for one row can depend on the other rows."""
    return (stencils[:, None] * matrix).sum(axis=-1)


def _error(stencils: NDArray, is_signed: bool) -> NDArray:
    """Of each cell's polynomial, relative to the smaller of the values at its ends."""
    size = abs(stencils).max(axis=1) if is_signed else abs(stencils[:, 3:5]).min(axis=1)
    return abs(_times(stencils, _TO_ERRORS.T)).max(axis=1) / (size + math.ulp(0))


def _polynomials(stencils: NDArray, cell: NDArray, from_middle: NDArray) -> NDArray:
    total = np.zeros(len(cell))
    for coefficient in _times(stencils, _TO_POWERS).T:
        total = total * from_middle + coefficient[cell]
    return total
