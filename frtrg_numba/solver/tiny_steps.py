"""Notices finite differences of `solve`, which its float32 rounding would swamp.

An optimiser then reports success at its starting guess. It gives itself away by asking for two
points that differ in the eighth digit, which nobody does for another reason.
"""

import math
import threading

import numpy as np

from ..core.errors import warn
from ..core.model import PARAMETERS
from .result import Result

# Relative changes of an input. A smaller one is the caller's own rounding. With a larger one,
# float32 leaves a derivative good to a tenth or better.
_SMALLEST_STEP, _LARGEST_STEP = 1e-12, 1e-6
_REMEMBERED = 20_000  # points, so that the loop over a long trace comes round again in time
_MODES = 8  # of the drive, which are enough to tell two points apart


class _Watch:
    def __init__(self) -> None:
        self._seen: dict[tuple[float, ...], list[float]] = {}  # by their first four digits
        self._has_warned, self._lock = False, threading.Lock()

    def __call__(self, result: Result) -> None:
        if self._has_warned or not result._in_float32:
            return
        numbers = result.drive.spectrum()[:_MODES].view(np.float64).tolist()
        numbers += [result.drive.omega, *(getattr(result, name) for name in PARAMETERS)]
        key = tuple(float(f"{number:.3e}") for number in numbers)
        with self._lock:
            earlier, self._seen[key] = self._seen.pop(key, numbers), numbers
            if len(self._seen) > _REMEMBERED:
                del self._seen[next(iter(self._seen))]
        step = max(
            abs(a - b) / (abs(a) + math.ulp(0)) for a, b in zip(numbers, earlier, strict=True)
        )
        if _SMALLEST_STEP < step < _LARGEST_STEP:
            self._has_warned = True
            warn(
                f"fr.solve was given two points that differ by only {step:.0e}, as in the finite "
                "differences of curve_fit and other optimisers. Its results are rounded to about "
                "1e-7, so such a derivative is noise, and the fit may stop at its starting guess. "
                "Use fr.conductance or fr.current, which are smooth; or, for other drives and "
                "results, a relative step of 1e-3 (diff_step=1e-3 in least_squares)."
            )


watch_for_tiny_steps = _Watch()
