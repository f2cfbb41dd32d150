"""Transport through a periodically driven Kondo quantum dot, by Floquet real-time RG.

The names in `__all__` are the whole public interface. Their modules load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .system.process import survive_forks as _survive_forks

__version__ = "0.3.0"
_survive_forks()

if TYPE_CHECKING:
    from .analysis.approximations import adiabatic, photon_assisted
    from .analysis.checks import check_derivative, check_leading_order
    from .analysis.lab import convert
    from .analysis.micromotion import charge_per_pulse, micromotion, recovery_time
    from .core.arguments import energy
    from .core.errors import ClusterError, FrtrgError, InputError, StoreError, TooLargeError
    from .display.explorer.api import explore
    from .display.plots import plot
    from .drives import AlternatingPulses, Fourier, GaussianPulse, Harmonic, Sampled, UpDownPulses
    from .files.readers import read_map, read_trace
    from .files.trace import Trace
    from .fitting.api import fit
    from .fitting.each import fit_each
    from .fitting.haldane import HaldaneFit, fit_haldane
    from .fitting.result import FitResult
    from .fitting.saving import load_fit
    from .solver.api import estimate, kondo_ratio, solve
    from .solver.arrays import conductance, current
    from .solver.result import Result
    from .sweeping.api import sweep
    from .sweeping.store.dataset import open_sweep

_MODULES = {
    "analysis.approximations": ("adiabatic", "photon_assisted"),
    "analysis.checks": ("check_derivative", "check_leading_order"),
    "fitting.api": ("fit",),
    "fitting.each": ("fit_each",),
    "fitting.haldane": ("HaldaneFit", "fit_haldane"),
    "fitting.saving": ("load_fit",),
    "fitting.result": ("FitResult",),
    "analysis.lab": ("convert",),
    "analysis.micromotion": ("charge_per_pulse", "micromotion", "recovery_time"),
    "display.explorer.api": ("explore",),
    "display.plots": ("plot",),
    "drives": (
        "AlternatingPulses",
        "Fourier",
        "GaussianPulse",
        "Harmonic",
        "Sampled",
        "UpDownPulses",
    ),
    "core.errors": ("ClusterError", "FrtrgError", "InputError", "StoreError", "TooLargeError"),
    "files.trace": ("Trace",),
    "files.readers": ("read_map", "read_trace"),
    "solver.result": ("Result",),
    "solver.api": ("estimate", "kondo_ratio", "solve"),
    "solver.arrays": ("conductance", "current"),
    "core.arguments": ("energy",),
    "sweeping.api": ("sweep",),
    "sweeping.store.dataset": ("open_sweep",),
}
_HOME = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f".{_HOME[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
