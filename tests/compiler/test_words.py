import numpy as np
import pytest

from frtrg_numba.compiler.words import WORDS, Words


@pytest.mark.parametrize(("size", "harmonics"), [(5, 0), (7, 1), (23, 1), (41, 2), (11, 30)])
def test_folded_words_are_the_plain_products(size, harmonics):
    random = np.random.default_rng(size)
    energies, series = random.normal(size=size), random.normal(size=(2, WORDS))
    mu = np.triu(np.tril(random.normal(size=(size, size, 2)) @ [1, 1j], harmonics), -harmonics)
    plain = [np.zeros((size, size)), np.eye(size)]
    for word in range(2, WORDS):
        plain.append(plain[word // 2] @ (mu if word % 2 else np.diag(energies)))
    expected, words = np.tensordot(series, plain, 1), Words(energies, mu, harmonics)
    for rows, columns in ((slice(None), slice(None)), (slice(1, None, 2), slice(0, None, 2))):
        assert words.summed(series, rows, columns) == pytest.approx(expected[:, rows, columns])
