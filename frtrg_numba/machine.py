"""What this process may use of its machine."""

import os

from .units import to_theory


def setting(name: str) -> float | None:
    """The number in an environment variable, if it is set."""
    return to_theory(name, os.environ[name], None, None) if name in os.environ else None


def memory_limit() -> int:
    """Bytes that one solve may take: FRTRG_MEMORY_GB, or most of what this process may use."""
    if (gigabytes := setting("FRTRG_MEMORY_GB")) is not None:
        return int(1e9 * gigabytes)
    from distributed.system import MEMORY_LIMIT  # knows cgroups and resource limits

    return int(0.8 * MEMORY_LIMIT)


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def available_threads() -> int:
    """The cores that this process may use, less any limit that the environment sets."""
    limits = [os.environ.get(name, "") for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")]
    return max(1, min([available_cores(), *(int(limit) for limit in limits if limit.isdigit())]))
