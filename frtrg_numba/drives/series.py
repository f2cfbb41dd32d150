"""A drive as the theory sees it: named Fourier series, and the symmetries that they all share."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# What a drive can modulate, each with the sign that it takes if the two leads change places.
PARITIES = {"bias": -1}


class Series(NamedTuple):
    """f(t) = average + Σ_{n≥1} (modes[n-1]·exp(-inΩt) + c.c.)."""

    average: float
    modes: NDArray[np.complex128]


class Symmetries(NamedTuple):
    # Half a period does to each oscillation what exchanging the leads does. Then the result at
    # -V_avg follows from that at V_avg.
    mirror: bool
    half_period: bool  # the same with V_avg = 0, so that V(t + T/2) = -V(t)
    reversible: bool  # each series is even in t


def symmetries_of(series: Mapping[str, Series]) -> Symmetries:
    mirror = centred = reversible = True
    for name, (average, modes) in series.items():
        is_odd = PARITIES[name] < 0
        mirror &= not np.count_nonzero(modes[int(is_odd) :: 2])
        centred &= not (is_odd and average)
        reversible &= not np.count_nonzero(modes.imag)
    return Symmetries(mirror, mirror and centred, reversible)
