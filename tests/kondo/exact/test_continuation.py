"""An even curve at complex biases, against one that is known in closed form."""

import numpy as np
import pytest

from frtrg_numba.kondo.exact.continuation import Continuation, Nodes
from frtrg_numba.kondo.exact.table import exact_table


@pytest.mark.parametrize("field", [0, 3, 100])
def test_a_split_peak_and_a_logarithm_are_continued(field):
    def curves(bias):
        width = 1 + 0.2 * field
        peaks = sum(1 / (1 - 1j * (bias - side) / width) for side in (-0.8 * field, 0.8 * field))
        return np.array([peaks, (1 + np.log(1 - 1j * bias / (1 + field))) ** -2])

    nodes = Nodes(exact_table().biases, field)
    real = np.r_[0, nodes.bias[:90:7] * (1 + 1e-6), np.linspace(-2, 2, 41) * (1 + field), 3000]
    bias = real + 1j * np.array([[0], [1e-4], [0.3], [50]])
    found = Continuation(nodes, curves(nodes.bias).real)(bias)
    assert found == pytest.approx(curves(bias), abs=2e-6)
    at_nodes = Continuation(nodes, curves(nodes.bias).real)(nodes.bias[:90])  # each is 0/0
    assert at_nodes == pytest.approx(curves(nodes.bias[:90]), abs=2e-5)


def test_the_running_mean_is_the_integral_over_the_bias():
    nodes = Nodes(exact_table().biases, 2.0)
    mean = nodes.running_mean(1 / (1 + nodes.bias**2))
    assert mean[:200] == pytest.approx((np.arctan(nodes.bias) / nodes.bias)[:200], rel=1e-5)
