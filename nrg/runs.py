"""One run for each field and each shift z, on all cores, with every result kept on disk.

Energies here are in T_0 = 1/(4χ), where χ is the spin susceptibility at T = 0. The Bethe ansatz
gives it from the model's parameters, so it is known before any run. T* is about 1.04 T_0.
"""

import hashlib
import math
import multiprocessing
import os
import signal
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from frtrg_numba.system.machine import available_cores

from .chain import hoppings
from .shells import shells
from .spectrum import Bins, line_weights

# In half bandwidths. The band is so wide that the field does not polarise it, and U is 2e6 T_0,
# so that charge fluctuations lie far beyond the table.
REPULSION = 0.01
HYBRIDISATION = REPULSION / 32
_T_0 = math.sqrt(REPULSION * HYBRIDISATION / 2) * math.exp(
    -math.pi * REPULSION / (8 * HYBRIDISATION) + math.pi * HYBRIDISATION / (2 * REPULSION)
)
COLDEST = 2e-3  # stands for T = 0, from which its g differs by 3e-5
_LAST_HOPPING = COLDEST / 10
BINS = Bins(lowest=1e-4, step=0.005, size=4400)  # of ω, far finer than any broadening


class Settings(NamedTuple):
    """The defaults are those of the shipped table."""

    ratio: float = 4.0  # Λ
    multiplets: int = 700  # that each shell keeps at least; they hold about twice as many states
    shifts: int = 32  # the number of z
    broadening: float = 2.5  # in nodes of the bias axis; with more, the peak splits too late


class Run(NamedTuple):
    ratio: float
    multiplets: int
    shift: float
    field: float
    temperatures: tuple[float, ...]

    def path(self, folder: Path) -> Path:
        """It depends on all inputs, so that a run with other ones is never taken for this."""
        inputs = repr((self, REPULSION, HYBRIDISATION, COLDEST, _LAST_HOPPING, BINS))
        return folder / f"{hashlib.sha256(inputs.encode()).hexdigest()[:20]}.npy"

    def weights(self) -> NDArray:
        """πΓ (A↑ + A↓)/2, integrated over each bin and its mirror image, by temperature."""
        to_the_dot = math.sqrt(2 * HYBRIDISATION / math.pi)
        chain = np.append(to_the_dot, hoppings(self.ratio, self.shift, _LAST_HOPPING * _T_0))
        found = [*shells(REPULSION, self.field * _T_0, chain, self.multiplets)]
        temperatures = np.maximum(self.temperatures, COLDEST) * _T_0
        lines = line_weights(found, temperatures, BINS._replace(lowest=BINS.lowest * _T_0))
        return math.pi * HYBRIDISATION / _T_0 * lines


def mean_weights(
    settings: Settings, fields: NDArray, temperatures: NDArray, folder: Path
) -> NDArray:
    """The average over z, by field, temperature and bin. Runs that `folder` has are not redone."""
    shifts = [(index + 1) / settings.shifts for index in range(settings.shifts)]
    runs = [
        [
            Run(float(settings.ratio), settings.multiplets, z, field, (*temperatures.tolist(),))
            for z in shifts
        ]
        for field in fields.tolist()
    ]
    if missing := [(run, folder) for row in runs for run in row if not run.path(folder).exists()]:
        folder.mkdir(parents=True, exist_ok=True)
        _run_all(missing)
    return np.array(
        [np.mean([np.load(run.path(folder)) for run in row], axis=0, dtype=float) for row in runs]
    )


def _run_all(jobs: list[tuple[Run, Path]]) -> None:
    # The matrices are too small for threads. New processes read this when they load NumPy.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"
    leave_ctrl_c_to_us = signal.signal, (signal.SIGINT, signal.SIG_IGN)
    with multiprocessing.get_context("spawn").Pool(available_cores(), *leave_ctrl_c_to_us) as pool:
        for _ in tqdm(pool.imap_unordered(_save, jobs), total=len(jobs), unit=" runs"):
            pass


def _save(job: tuple[Run, Path]) -> None:
    """A file gets its name only once it is whole, so the program can be stopped at any time."""
    run, folder = job
    unfinished = run.path(folder).with_suffix(f".{os.getpid()}.npy")
    np.save(unfinished, run.weights().astype(np.float32))
    unfinished.replace(run.path(folder))
