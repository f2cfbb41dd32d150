"""A drive has a symmetry only if each of its series has it."""

import numpy as np
import pytest

from frtrg_numba.drives.series import PARITIES, Series, Symmetries, symmetries_of


@pytest.mark.parametrize(
    ("v_avg", "bias", "other", "wanted"),
    [
        (0, [1, 0, 2], [], Symmetries(mirror=True, half_period=True, reversible=True)),
        (1, [1j], [], Symmetries(mirror=True, half_period=False, reversible=False)),
        (0, [1, 2], [], Symmetries(mirror=False, half_period=False, reversible=True)),
        (0, [1], [1], Symmetries(mirror=False, half_period=False, reversible=True)),
        (0, [1], [0, 1j], Symmetries(mirror=True, half_period=True, reversible=False)),
    ],
)
def test_symmetries(monkeypatch, v_avg, bias, other, wanted):
    monkeypatch.setitem(PARITIES, "other", +1)  # which exchanging the leads leaves as it is
    series = {"bias": Series(v_avg, np.array(bias)), "other": Series(3, np.array(other))}
    assert symmetries_of(series) == wanted
