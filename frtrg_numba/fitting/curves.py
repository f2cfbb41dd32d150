"""The fitted model, at any value of a trace's axis."""

from typing import Any

from numpy.typing import NDArray

from .data import Data, Sweep
from .signal import signal
from .theory import PeakTheory, shapes_of


class Curves:
    """`data` has the fitted values. A theory that is not at hand is solved when it is needed."""

    def __init__(self, data: Data, scheme: str, theory: PeakTheory | None = None) -> None:
        self._data, self._scheme = data, scheme
        self._theory = theory or PeakTheory(scheme, shapes_of(scheme))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._data, self._scheme)

    def seen(self, sweep: Sweep, x: NDArray, **changes: float) -> NDArray:
        own = sweep.own(self._data.point) | changes
        return signal(sweep.axis, x, own, self._theory, self._data.quantum) if len(x) else x

    def bare(self, sweep: Sweep, x: NDArray) -> NDArray:
        return self.seen(sweep, x, lock_in_rms=0.0, series_resistance=0.0)
