"""The curve without a drive, and the adiabatic limit that is made of it."""

import numpy as np
import pytest

import frtrg_numba as fr
from frtrg_numba.core.model import Model
from frtrg_numba.solver.static import static_curve


@pytest.mark.parametrize("model", [{}, {"temperature": 2.0, "x_left": 0.3}, {"field": 20.0}])
@pytest.mark.parametrize("scheme", ["nlo", "nrg"])
def test_the_curve_is_within_its_error_and_the_same_for_any_company(model, scheme):
    voltage = np.array([-300, -17.5, 0, 0.3, 4, 19])
    found = static_curve.__wrapped__(scheme, Model(**model), 1e9, 1e-4)(voltage)
    backwards = static_curve.__wrapped__(scheme, Model(**model), 1e9, 1e-4)
    for row, v in reversed([*enumerate(voltage)]):
        exact = fr.solve(fr.Harmonic(v), unit="rg", tol=1e-5, scheme=scheme, **model)
        alone = backwards(v[None])
        assert found["error"][row] <= 1e-4
        for name in ("g_avg", "i_avg", "gamma"):
            assert found[name][row] == alone[name]
            assert found[name][row] == pytest.approx(getattr(exact, name), rel=found["error"][row])


def test_a_grid_meets_tol_under_a_strong_drive():
    grid = fr.adiabatic(fr.Harmonic, v_avg=[0, 2], v_osc=30)
    exact = [fr.adiabatic(fr.Harmonic(v, 30), tol=1e-6).g_avg for v in (0, 2)]
    assert grid.converged.all()
    assert grid.g_avg.values == pytest.approx(exact, rel=1e-4)
