"""The core's rate of fused multiply-adds, measured while other work runs on it."""

import os
import statistics
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

import numba
import numpy as np

from frtrg_numba.engine.linalg.simd import VECTOR_BYTES, fma, lanes, load, store

_CHAINS = 10
_BURST_ROUNDS = 2_000_000  # about 5 ms
_PAUSE_SECONDS = 0.06


class Timing(NamedTuple):
    cpu_seconds: float  # of one call
    peak_flops: float


@numba.njit(nogil=True)
def _fma_chains(work: Any, rounds: int) -> None:
    x, y = load(work, 0), load(work, lanes(work))
    a, b, c, d, e = load(work, 2), load(work, 3), load(work, 4), load(work, 5), load(work, 6)
    f, g, h, i, j = load(work, 7), load(work, 8), load(work, 9), load(work, 10), load(work, 11)
    for _ in range(rounds):
        a, b, c, d, e = fma(x, y, a), fma(x, y, b), fma(x, y, c), fma(x, y, d), fma(x, y, e)
        f, g, h, i, j = fma(x, y, f), fma(x, y, g), fma(x, y, h), fma(x, y, i), fma(x, y, j)
    store(work, 0, fma(fma(a, b, c), fma(d, e, f), fma(g, h, fma(i, j, j))))


def _burst_flops(dtype: type) -> float:
    work = np.zeros(64, dtype)
    _fma_chains(work, _BURST_ROUNDS // 10)  # a cold call would understate the peak
    started = time.thread_time()
    _fma_chains(work, _BURST_ROUNDS)
    seconds = time.thread_time() - started
    return _BURST_ROUNDS * _CHAINS * 2 * VECTOR_BYTES / work.real.itemsize / seconds


@contextmanager
def _one_core() -> Iterator[None]:
    """Threads started within share a core, where the system lets us choose."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def time_beside_peak(action: Callable[[], Any], dtype: type, budget: float) -> Timing:
    """Repeat `action` for `budget` seconds, and interrupt it now and then to measure the peak.

    On a shared host the peak moves by a third within seconds, so one taken before or after
    says little about the time between.
    """
    _burst_flops(dtype)  # compiles
    finished = threading.Event()

    def sample() -> tuple[float, float]:
        rates = [_burst_flops(dtype)]
        while not finished.wait(_PAUSE_SECONDS):
            rates.append(_burst_flops(dtype))
        return statistics.harmonic_mean(rates), time.thread_time()

    with _one_core(), ThreadPoolExecutor(1) as pool:
        started, calls, sampling = time.process_time(), 0, pool.submit(sample)
        try:
            while time.process_time() - started < budget:
                action()
                calls += 1
        finally:
            finished.set()
        peak, spent_sampling = sampling.result()
        return Timing((time.process_time() - started - spent_sampling) / calls, peak)
