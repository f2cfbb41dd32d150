"""What this process may use of its machine."""

import math
import os
import sys
from contextvars import ContextVar
from functools import cache
from typing import NamedTuple

from ..core.arguments import to_theory
from . import control_groups

_USABLE_MEMORY = 0.8  # the rest is for Python, its libraries and the system

# The bytes of a worker's thread, where other workers draw on the same memory.
memory_share: ContextVar[float] = ContextVar("memory_share", default=math.inf)


class MemoryPool(NamedTuple):
    usable_bytes: float
    name: str  # the same for all processes of a host that draw on it


def setting(name: str) -> float | None:
    """The number in an environment variable, if it is set."""
    return to_theory(name, os.environ[name], None, None) if name in os.environ else None


def _count_in(name: str) -> float:
    """Of another program's variable, which may hold anything."""
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() and int(text) else math.inf


@cache
def memory_pool() -> MemoryPool:
    import psutil

    # Some sites enforce a job's memory by watching it, and not by a control group.
    cores = _count_in("SLURM_CPUS_ON_NODE")
    of_job = min(_count_in("SLURM_MEM_PER_NODE"), _count_in("SLURM_MEM_PER_CPU") * cores) * 2**20
    size, name = min(
        (psutil.virtual_memory().total, ""),
        control_groups.memory(),
        (of_job, f"job {os.environ.get('SLURM_JOB_ID')}"),
    )
    return MemoryPool(_USABLE_MEMORY * size, name)


def _own_memory() -> float:
    """What `ulimit` allows each process."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_RSS, resource.RLIMIT_AS))
    return _USABLE_MEMORY * min((limit for limit in limits if limit > 0), default=math.inf)


def memory_limit(processes: int = 1) -> int:
    """Bytes that a solve may take in each of some processes: FRTRG_MEMORY_GB, or an even share."""
    if (gigabytes := setting("FRTRG_MEMORY_GB")) is not None:
        return int(1e9 * gigabytes)
    return int(min(memory_pool().usable_bytes / processes, _own_memory(), memory_share.get()))


@cache
def _granted_cores() -> float:
    return min(control_groups.cores(), _count_in("SLURM_CPUS_ON_NODE"))


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(1, round(min(cores, _granted_cores())))


def available_threads() -> int:
    """The cores that this process may use, less any limit on the threads of one process."""
    return int(min(available_cores(), *map(_count_in, ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"))))
