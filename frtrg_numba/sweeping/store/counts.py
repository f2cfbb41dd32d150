"""How far a sweep has come, in numbers and in words."""

import numpy as np
from numpy.typing import NDArray

from .chunks import read_checked
from .metadata import Contents
from .schema import SelfCheck, Status


def count_points(contents: Contents, status: NDArray) -> dict[str, int]:
    """An interpolated point is pending until its sweep has passed the self-check."""
    converged = np.zeros(status.shape, bool)
    for chunk in range(len(contents.chunking)):
        region = contents.chunking.region(chunk)
        converged[region] = read_checked(contents, "converged", chunk, status[region])
    solved, interpolated = status == Status.DONE, status == Status.INTERPOLATED
    done = solved | interpolated if SelfCheck.of(contents.attrs) else solved
    failed = status == Status.FAILED
    kinds = {"done": done, "failed": failed, "pending": ~(done | failed)}
    kinds |= {"solved": solved, "interpolated": interpolated, "unconverged": done & ~converged}
    return {"total": status.size} | {name: int(kind.sum()) for name, kind in kinds.items()}


def interpolation_summary(contents: Contents, counts: dict[str, int]) -> str:
    kinds = f"{counts['solved']} are solved and {counts['interpolated']} interpolated"
    if (check := SelfCheck.of(contents.attrs)) is None:
        return f"{kinds}. The latter are provisional, and count as pending until the sweep ends."
    if not check.points:
        return f"{kinds}; no point was left for a self-check."
    text = (
        f"{kinds} to {contents.attrs['interpolate']:g}. Self-check passed: at {check.points} "
        f"random points the worst error was {check.worst_error:.1e}."
    )
    if check.failures:
        text += f" Before that, {check.failures} failed, and the sweep refined."
    return text
