"""A shaken gate in a fit: where the search for its depth and phase begins.

A weak gate adds a part to G(V) that is odd in V, and linear in depth·cos(phase) and
depth·sin(phase). So those two numbers, the gate's *parts*, are better behaved than depth and phase.
"""

import cmath
import math

import numpy as np

from ..model.data import Data
from ..model.residuals import derivatives, residuals
from ..model.terms.drive import gates, without_gate
from ..model.theory import PeakTheory
from .columns import Normal, columns_of
from .minimiser import Minimum, minimise

_PROBE = 0.3  # a depth that is still nearly linear, and far above the solver's noise
_STIFFNESS = 1e-6
_FIRST_DEPTHS = 0.1, 1.5  # at zero the phase could not move, and a linear guess may overshoot


def starts_with_gate(data: Data, theory: PeakTheory, start: Minimum) -> list[Minimum]:
    """From a start that knows no gate. The other sign of the phase often fits nearly as well."""
    plain = without_gate(data)
    point = minimise(plain, theory, start.point, 4).point
    here, columns = residuals(plain, point, theory), []
    for depth, phase in gates(data):
        for angle in (0.0, math.pi / 2):
            sides = [point | {depth: _PROBE, phase: angle + turn} for turn in (0, math.pi)]
            columns.append(np.subtract(*(residuals(plain, each, theory) for each in sides)) / 2)
    others = columns_of(plain, derivatives(plain, point, theory))
    matrix = others.beside(np.transpose(columns) / _PROBE)
    # The two parts may look alike, and a little stiffness then shares the effect between them.
    stiffness = _STIFFNESS * matrix.products(np.ones(len(here))).diagonal()
    parts = Normal(matrix, stiffness=stiffness).step(here)[others.width :]
    starts = []
    for sign in (1, -1) if data.free_keys("gate_phase") else (1,):
        for number, (depth, phase) in enumerate(gates(data)):
            size, angle = cmath.polar(complex(*parts[2 * number : 2 * number + 2]))
            point = point | {depth: float(np.clip(size, *_FIRST_DEPTHS)), phase: sign * angle}
            if math.isfinite(low := data.free.get(phase, [-math.inf])[0]):
                point[phase] = low + (point[phase] - low) % math.tau
        starts.append(start._replace(point=data.inside(point)))
    return starts
