"""The limits that Linux's control groups (cgroups) put on this process.

Groups are nested folders, and the limit of each holds for all beneath it. A container sees its
limits at the top. Slurm puts those of a job a few levels down, above the group of the process.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_OWN = Path("/proc/self")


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


def memory() -> tuple[float, str]:
    """The tightest limit in bytes, and the group that sets it."""
    names = ("memory.max", "memory.high", "memory.limit_in_bytes")
    limits = [
        (limit, str(group))
        for group in _groups("memory")
        for limit in _numbers(*(group / name for name in names))
    ]
    return min(limits, default=(math.inf, ""))


def cores() -> float:
    """The tightest quota of CPU time."""
    names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    quotas = (_numbers(*(group / name for name in names)) for group in _groups("cpu"))
    return min((quota[0] / quota[1] for quota in quotas if len(quota) == 2), default=math.inf)
