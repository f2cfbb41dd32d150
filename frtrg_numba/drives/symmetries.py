"""The symmetries of a periodic voltage that spare work, as its spectrum shows them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Symmetries(NamedTuple):
    # Half a period reverses the oscillating part. Then the result at -V_avg follows from that at
    # V_avg, by `mirrored`.
    mirror: bool
    half_period: bool  # V(t + T/2) = -V(t): the same, with V_avg = 0
    reversible: bool  # V(-t) = V(t)


def symmetries_of(v_avg: float, modes: NDArray) -> Symmetries:
    """`modes` are V_1, V_2, …."""
    mirror = not np.count_nonzero(modes[1::2])
    return Symmetries(mirror, mirror and v_avg == 0, not np.count_nonzero(modes.imag))


def mirrored(conductance: NDArray, current: NDArray) -> tuple[NDArray, NDArray]:
    """The modes at -V_avg. That drive is the negative of this one, half a period later."""
    signs = 1 - 2 * (np.arange(conductance.shape[-1]) % 2)
    return signs * conductance, -signs * current + 0.0
