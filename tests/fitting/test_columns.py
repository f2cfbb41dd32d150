"""The fit's linear algebra, against that of dense matrices."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from frtrg_numba.fitting.search.columns import Columns, Normal, TraceBlock


@pytest.mark.parametrize("seed", range(20))
def test_blocks_give_what_a_dense_matrix_does(seed):
    random, dense, blocks = np.random.default_rng(seed), np.zeros((40, 7)), []
    for trace in range(4):
        rows, places = slice(10 * trace, 10 * trace + 10), np.array([0, 1, 2, 3 + trace])
        values = random.normal(size=(10, 1)) + 0.05 * random.normal(size=(10, 4))
        dense[rows, places] = values
        blocks.append(TraceBlock(rows, places, values))
    residuals, normal = random.normal(size=40), Normal(Columns(7, blocks))
    low, high = -random.uniform(0, 2, 7), random.uniform(0, 2, 7)
    bounded = lsq_linear(dense, -residuals, (low, high), "bvls", max_iter=100).x
    assert normal.step_within(residuals, low, high) == pytest.approx(bounded, abs=1e-7)
    assert normal.step(residuals) == pytest.approx(np.linalg.lstsq(dense, -residuals)[0])
    assert normal.leverages() == pytest.approx(np.diag(dense @ np.linalg.pinv(dense)))
    assert normal.log_determinant() == pytest.approx(np.linalg.slogdet(dense.T @ dense)[1])
