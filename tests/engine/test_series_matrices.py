import numpy as np
import pytest
from scipy.linalg import toeplitz

from frtrg_numba.engine.compiler.series_matrices import WORDS, Letters, write_series
from frtrg_numba.engine.linalg.jit import load_kernels


@pytest.mark.parametrize(("size", "harmonics"), [(5, 0), (7, 1), (23, 1), (41, 2), (11, 30)])
def test_folded_words_are_the_plain_products(size, harmonics):
    load_kernels()
    random = np.random.default_rng(size)

    def numbers(*shape):
        return random.normal(size=(*shape, 2)) @ [1, 1j]

    energies, series, U = numbers(size), numbers(3, WORDS), numbers(size, size)
    line = np.append(0.7 + 0j, numbers(min(harmonics, size - 1)))
    mu = toeplitz(np.pad(line, (0, size - len(line))))
    plain = [np.zeros((size, size)), np.eye(size)]
    for word in range(2, WORDS):
        plain.append(plain[word // 2] @ (mu if word % 2 else np.diag(energies)))
    whole, sector, phased = np.tensordot(series, plain, 1)
    work, half = np.zeros((3, size, size), complex), size // 2
    blocks = [
        (0, size, 1, 0, 1, 0, 1, False),
        (size**2, size, 1, 1, 2, 0, 2, False),  # the odd rows and the even columns
        (2 * size**2, size, 1, 0, 1, 0, 1, True),
    ]
    write_series(work.ravel(), np.array(blocks), series, Letters(energies, line, U))
    assert work[0] == pytest.approx(whole)
    assert work[1, :half, : half + 1] == pytest.approx(sector[1::2, ::2])
    assert work[2] == pytest.approx(phased @ U)
