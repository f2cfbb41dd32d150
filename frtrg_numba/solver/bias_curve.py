"""An even function of the bias, such as G_avg(V), at many voltages from few solves.

The solves stand at even steps on a `Ruler`. Each cell between two of them has its own polynomial,
through the eight nearest. A cell whose polynomial is not accurate enough is halved. Nodes are
solved only when a voltage needs them, so the curve holds at any bias, and a value does not depend
on what else was asked. The nodes move smoothly with the drive and the temperature, and so do the
values.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .ruler import Ruler

Solver = Callable[[NDArray], tuple[NDArray, NDArray]]  # voltages to values and relative errors

_STENCIL = np.arange(-3, 5)  # the nodes of the cell from 0 to 1
_TO_POWERS = np.linalg.inv(np.vander(_STENCIL - 0.5))  # of the distance from the cell's middle
# The error of a polynomial through only six nodes is 5/1024 of their sixth difference. It serves
# as the estimate for ours, which is better wherever the nodes resolve the curve.
_TO_ERRORS = 5 / 1024 * np.diff(np.eye(len(_STENCIL)), 6)
_MOST_HALVINGS = 4
# The spacing at tol = 1e-4. From 0.28 to 0.5, this took the fewest solves on 90 random curves; a
# wider one leaves too many cells to be halved.
_SPACING = 0.42


class BiasCurve:
    """`tol` bounds the relative error of the interpolation, on top of that of the solves."""

    def __init__(self, solve: Solver, ruler: Ruler, tol: float, refine: bool = True) -> None:
        self._solve, self.ruler, self._tol = solve, ruler, tol
        self._spacing = _SPACING * (min(tol, 1e-3) / 1e-4) ** (1 / 6)
        self._most_halvings = _MOST_HALVINGS if refine else 0
        self._nodes: dict[float, tuple[float, float]] = {}  # by their place, in spacings

    def nodes_for(self, voltage: NDArray) -> NDArray:
        """The voltages that would be solved for these, if no cell were halved."""
        cells = np.unique(self._places(voltage).astype(int))
        return self.ruler.voltage(self._spacing * np.unique(abs(cells[:, None] + _STENCIL)))

    def __call__(self, voltage: NDArray) -> tuple[NDArray, NDArray]:
        """The values and their relative errors, for a flat array of finite voltages."""
        values, errors = np.empty((2, len(voltage)))
        left, place = np.arange(len(voltage)), self._places(voltage)
        for halvings in range(self._most_halvings + 1):
            cell = place.astype(int)
            cells, which = np.unique(cell, return_inverse=True)
            nodes, of_solves = self._at_nodes(abs(cells[:, None] + _STENCIL) / 2**halvings)
            size = abs(nodes[:, 3:5]).min(axis=1) + math.ulp(0)
            of_polynomial = abs(nodes @ _TO_ERRORS).max(axis=1) / size
            from_middle, total = place - cell - 0.5, np.zeros(len(place))
            for coefficient in _TO_POWERS @ nodes.T:
                total = total * from_middle + coefficient[which]
            values[left], errors[left] = total, (of_polynomial + of_solves.max(axis=1))[which]
            again = (of_polynomial > self._tol)[which]
            left, place = left[again], 2 * place[again]
            if not len(left):
                break
        return values, errors

    def _places(self, voltage: NDArray) -> NDArray:
        return self.ruler.position(abs(voltage)) / self._spacing

    def _at_nodes(self, places: NDArray) -> NDArray:
        """Values and errors along a new first axis."""
        wanted = places.ravel().tolist()
        if new := sorted(set(wanted) - self._nodes.keys()):
            solved = self._solve(self.ruler.voltage(self._spacing * np.array(new)))
            self._nodes.update(zip(new, zip(*solved, strict=True), strict=True))
        return np.array([self._nodes[place] for place in wanted]).T.reshape(2, *places.shape)
