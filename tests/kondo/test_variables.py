"""The declarations of the flow's variables and scalars fit the code that reads them."""

import math

import pytest

from frtrg_numba.core.model import Model
from frtrg_numba.engine.linalg.jit import load_kernels
from frtrg_numba.kondo.equilibrium import SCALARS, derivative_of, scalars_at
from frtrg_numba.kondo.zero_field.variables import VARIABLES

FUNCTIONS = {each.equilibrium.function for each in VARIABLES.values() if each.equilibrium}


@pytest.mark.parametrize("leading_order", [False, True])
def test_each_equilibrium_function_has_its_derivative(leading_order):
    load_kernels()
    model, step = Model(x_left=0.3, temperature=2), 1e-5
    here, above, below = (scalars_at(3 + ds, leading_order, model) for ds in (0, step, -step))
    assert all(math.isfinite(here[name]) for name in SCALARS)
    assert (here["2xL"], here["2xR"], here["T"]) == (0.6, 1.4, 2)
    for function in FUNCTIONS - {"Γ"}:
        slope = (above[function] - below[function]) / (2 * step) / here["dΛ/ds"]
        scalar, constant = derivative_of(function)
        assert here[scalar] + constant == pytest.approx(slope, rel=1e-7)


def test_a_model_cannot_be_built_by_position():
    with pytest.raises(TypeError):
        Model(0.3)
