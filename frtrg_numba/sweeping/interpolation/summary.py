"""What a user is told about the interpolation of a sweep."""

import xarray as xr

from ...store.schema import SelfCheck


def interpolation_summary(dataset: xr.Dataset, counts: dict[str, int]) -> str:
    kinds = f"{counts['solved']} are solved and {counts['interpolated']} interpolated"
    if (check := SelfCheck.of(dataset.attrs)) is None:
        return f"{kinds}. The latter are provisional, and count as pending until the sweep ends."
    if not check.points:
        return f"{kinds}; no point was left for a self-check."
    text = (
        f"{kinds} to {dataset.attrs['interpolate']:g}. Self-check passed: at {check.points} random "
        f"points the worst error was {check.worst_error:.1e}."
    )
    if check.failures:
        text += f" Before that, {check.failures} failed, and the sweep refined."
    return text
