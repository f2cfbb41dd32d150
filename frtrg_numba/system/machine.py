"""What this process may use of its machine.

Linux sets limits through *control groups*. Those are nested folders, and the limit of each holds
for all beneath it. A container sees its limits at the top. Slurm puts those of a job a few levels
down, above the group of the process.
"""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ..core.arguments import to_theory

_OWN = Path("/proc/self")
_USABLE_MEMORY = 0.8  # the rest is for Python, its libraries and the system


def _words_by_line(file: Path) -> list[list[str]]:
    with suppress(OSError):
        return [line.split() for line in file.read_text(errors="replace").splitlines()]
    return []


def _groups(controller: str) -> Iterator[Path]:
    """The folder of this process's group, and of each above it."""
    # By controller. Version 1 has a tree for each, and version 2 has one tree without a name.
    own: dict[str, PurePosixPath] = {}
    for words in _words_by_line(_OWN / "cgroup"):
        _, names, path = " ".join(words).split(":", 2)
        own |= dict.fromkeys(names.split(","), PurePosixPath(path))
    for _, _, _, top, mounted_at, *_, kind, _, options in _words_by_line(_OWN / "mountinfo"):
        name = {"cgroup2": "", "cgroup": controller}.get(kind)
        if name in own and name in ("", *options.split(",")):
            inside = own[name].relative_to(top) if own[name].is_relative_to(top) else Path()
            yield from (Path(mounted_at, level) for level in (inside, *inside.parents))


def _numbers(*files: Path) -> list[int]:
    """No limit is written as "max" or -1, and gives no number."""
    words = [word for file in files for line in _words_by_line(file) for word in line]
    return [int(word) for word in words if word.isdigit()]


def _memory_of_groups() -> tuple[float, str]:
    """The tightest limit in bytes, and the group that sets it."""
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    limits = [
        (limit, str(group))
        for group in _groups("memory")
        for limit in _numbers(*(group / name for name in names))
    ]
    return min(limits, default=(math.inf, ""))


def _cores_of_groups() -> float:
    """The tightest quota of CPU time."""
    names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    quotas = (_numbers(*(group / name for name in names)) for group in _groups("cpu"))
    return min((quota[0] / quota[1] for quota in quotas if len(quota) == 2), default=math.inf)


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
        _memory_of_groups(),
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
    return min(_cores_of_groups(), _count_in("SLURM_CPUS_ON_NODE"))


def available_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(1, round(min(cores, _granted_cores())))


def available_threads() -> int:
    """The cores that this process may use, less any limit on the threads of one process."""
    return int(min(available_cores(), *map(_count_in, ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"))))
