"""Limits on the size of one solve."""

import os

from ..errors import TooLargeError
from ..flow.problem import Problem, Settings
from ..flow.run import peak_bytes
from ..machine import memory_limit

LARGEST_N_MAX = 600
_ALWAYS_FITS = 40  # n_max; asking for the memory limit takes longer than such a solve
_ALWAYS_FITS_IN_A_FIELD = 13  # a third, which leaves room for its about fivefold memory


def surely_fits(problem: Problem, n_max: int) -> bool:
    largest = _ALWAYS_FITS_IN_A_FIELD if problem.model.field else _ALWAYS_FITS
    return n_max <= largest and "FRTRG_MEMORY_GB" not in os.environ


def check_size(problem: Problem, settings: Settings) -> None:
    """Refuse, before anything is allocated, what cannot fit."""
    if surely_fits(problem, settings.n_max):
        return
    advice = "Lower the amplitude, raise omega or tol, or use the adiabatic approximation."
    if settings.n_max > LARGEST_N_MAX:
        raise TooLargeError(
            f"This drive is too strong: it needs n_max of at least {settings.n_max}, and to bound "
            f"memory and time the limit is {LARGEST_N_MAX}. {advice}"
        )
    if (needed := peak_bytes(problem, settings)) > memory_limit():
        raise TooLargeError(
            f"n_max = {settings.n_max} needs {needed / 1e9:.3g} GB of memory, and "
            f"{memory_limit() / 1e9:.3g} GB may be used (FRTRG_MEMORY_GB). {advice}"
        )
