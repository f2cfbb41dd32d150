"""Solves independent points on the cores of this process."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ..drives import Harmonic
from ..machine import available_threads, memory_limit
from ..model import Model
from ..options import Options
from .api import estimate_point

T = TypeVar("T")
Point = tuple[Harmonic, Model]

_SMALL_DRIVE = 10  # V_osc/Ω, up to which a solve takes a few megabytes
_MEMORY_MARGIN = 4  # float64 takes 2.4 times the estimate, and refining takes more


def on_all_cores(
    solve: Callable[[Harmonic, Model], T], points: Sequence[Point], options: Options
) -> Iterator[T]:
    """The results in order. The kernels release the interpreter's lock, so threads suffice."""
    threads = min(len(points), _useful_threads(points, options))
    if threads <= 1:
        yield from (solve(*point) for point in points)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(solve, *zip(*points, strict=True))


def _photons(point: Point) -> float:
    drive, _ = point
    return abs(float(drive.v_osc)) / float(drive.omega) if drive.omega else 0.0


def _useful_threads(points: Sequence[Point], options: Options) -> int:
    """Also refuses the strongest drive, before any work, if it is too large."""
    strongest = max(points, key=_photons, default=None)
    if strongest is None or not _photons(strongest):
        return 1  # without matrices the time goes to Python, where threads only take turns
    if _photons(strongest) <= _SMALL_DRIVE:
        return available_threads()
    needed = _MEMORY_MARGIN * estimate_point(*strongest, options).memory_bytes
    return min(available_threads(), memory_limit() // needed)
