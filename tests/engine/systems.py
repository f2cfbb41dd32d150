"""Runs any small system of matrix equations through both kernels. Nothing here is Kondo physics.

`equations` takes stacks by name and returns the slope of each variable. Beside the variables it is
given the constants "1", the diagonal "N" and the Toeplitz matrix "M", and it may multiply by the
scalar "e^s". Each start is a series in N and M, with a coefficient for each word.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numba
import numpy as np
from scipy.linalg import toeplitz

from frtrg_numba.engine.compiler import program
from frtrg_numba.engine.compiler.evaluate import ScalarSource
from frtrg_numba.engine.compiler.lanes.assembly import Truncation, assemble, word_order
from frtrg_numba.engine.compiler.lanes.machine import Starts, integrate_together
from frtrg_numba.engine.compiler.lanes.tiling import Reach
from frtrg_numba.engine.compiler.series_matrices import MU, ONE, WORDS, Letters, N
from frtrg_numba.engine.compiler.stacks import ALL, Blocks, Stack
from frtrg_numba.engine.compiler.symbols import Graph
from frtrg_numba.engine.compiler.system import NO_PAIR, Constant, Variable
from frtrg_numba.engine.compiler.workspace import Workspace, block_of
from frtrg_numba.engine.linalg.jit import load_kernels

SQUARE = (ALL, ALL)
CONSTANTS = {"1": (ONE, +1), "N": (N, -1), "M": (MU, +1)}  # the word, and the sign of the bar


@cache
def scalar_source():
    numbers = numba.types.CPointer(numba.float64)

    @numba.cfunc(numba.void(numba.float64, numbers, numbers))
    def fill(s, _, out):
        out[0], out[1] = 1.0, math.exp(s)

    scalar_source.code = fill  # which must stay alive
    return ScalarSource(fill.address, np.zeros(1))


@dataclass(frozen=True, eq=False)
class System:
    equations: Callable
    names: tuple
    shifts: int = 0  # the outermost one stands for all beyond
    own_bars: bool = False  # each variable equals its bar

    is_series, scalars, diagonal_constants = False, ("1", "e^s"), ("1", "N")

    def trace(self):
        return _Traced(self)


class _Traced:
    def __init__(self, system):
        self.graph, self._names = Graph(), system.names

        def variable(name):
            def at(v):
                stored = Variable(name, NO_PAIR, max(-system.shifts, min(system.shifts, v)), SQUARE)
                return Blocks({SQUARE: self.graph.input(stored, SQUARE, system.own_bars or None)})

            return Stack(at)

        def constant(name, sign):
            matrix = Blocks({SQUARE: self.graph.input(Constant(name, SQUARE), SQUARE, sign)})
            return Stack(lambda _: matrix)

        given = {name: constant(name, sign) for name, (_, sign) in CONSTANTS.items()}
        self._slopes = system.equations(given | {name: variable(name) for name in system.names})

    def observed(self):
        return [Variable(name, NO_PAIR, 0, SQUARE) for name in self._names]

    def slope(self, variable):
        return self._slopes[variable.family].at(variable.shift).parts[SQUARE]


def without_the_disk_cache(monkeypatch):
    """These systems hold functions, which cannot name a file."""
    monkeypatch.setattr(program, "remembered", lambda _, __, compute: compute())


def _series(system, start, unit):
    """A row for each input of the tape. The letters are N/unit and M/unit."""
    rows = []
    for name in program.tables_of(system).inputs:
        if isinstance(name, Variable):
            rows.append(start(name.family, name.shift))
        else:
            word = CONSTANTS[name.name][0]
            rows.append((np.arange(WORDS) == word) * (1 if word == ONE else unit))
    return np.array(rows, complex)


def alone(system, start, diagonal, mu, schedule, dtype=np.complex128, unit=1.0):
    """`start(name, shift)` gives a series, and `mu` has the diagonal of M and those below it."""
    load_kernels()
    layout = program.lay_out(system, len(diagonal) // 2, dtype)
    space, blocks = Workspace(layout, dtype), [(*block_of(layout, n), 0) for n in layout.places]
    letters = Letters(diagonal / unit + 0j, mu / unit + 0j, np.zeros((0, 0), complex))
    space.write_series(np.array(blocks), _series(system, start, unit), letters)
    space.advance(scalar_source(), schedule)
    return {name: space.read_matrix(name) for name in system.names}


def in_lanes(system, start, diagonal, mus, schedule, dtype=np.complex128, unit=1.0):
    """As `alone`, for each row of `mus`."""
    load_kernels()
    count, series = len(mus), _series(system, start, unit)[:, word_order()]
    truncation = Truncation(len(diagonal) // 2, mus.shape[1] - 1, (Reach(math.inf),))
    code = assemble(system, truncation, dtype, (), system.names[:1], system.names)
    columns = np.pad(mus, ((0, 0), (0, len(diagonal))))[:, : len(diagonal)]
    letters = [np.array([np.diag(diagonal), toeplitz(column)]) / unit for column in columns]
    starts = Starts([series] * count, np.ones((count, len(series))), letters, np.zeros((count, 0)))
    ends = integrate_together(code, starts, [schedule] * count, [scalar_source()] * count)
    return [dict(zip(system.names, matrices, strict=True)) for matrices in ends.matrices]
