"""Random systems of matrix equations give the same in both kernels as in NumPy."""

import math
from functools import cache, reduce

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import toeplitz

from frtrg_numba.engine.compiler.series_matrices import LENGTHS, MU_COUNTS, WORDS
from frtrg_numba.engine.compiler.stacks import Blocks, Stack

from .systems import System, alone, in_lanes, without_the_disk_cache

NAMES, SCHEDULE = ("A", "B", "C"), np.linspace(0, -0.4, 9)


def random_expression(random, depth, is_real, has_shifts):
    """A tree of tuples. With real factors, and iN for N, it equals its own bar."""
    if depth == 0 or random.random() < 0.1:
        return (random.choice([*NAMES, *NAMES, "1", "iN", "M"]).item(),)
    kinds = ["+", "@", "+", "@", "factor", "scalar", "inverse", "bar", "transpose"]
    kind = random.choice(kinds + ["shifted @"] * has_shifts).item()
    a, b = (random_expression(random, depth - 1, is_real, has_shifts) for _ in range(2))
    phase = 1 if is_real else random.choice([1, 1j, np.exp(1j * random.uniform(0, 6))])
    return kind, a, b, complex(phase * random.uniform(-1, 1))


def traced(tree, given):
    if len(tree) == 1:
        return 1j * given["N"] if tree[0] == "iN" else given[tree[0]]
    kind, a, b, factor = tree[0], traced(tree[1], given), traced(tree[2], given), tree[3]
    return {
        "+": lambda: a + factor * b,
        "@": lambda: a @ b,
        "shifted @": lambda: a @ Stack(lambda v: b.at(v + 1)),
        "factor": lambda: factor * a,
        "scalar": lambda: a.times("e^s"),
        "inverse": lambda: (2 * given["1"] + 0.3 * factor * a).inverse(),
        "bar": lambda: Stack(lambda v: Blocks.bar(a.at(v))),
        "transpose": a.transposed,
    }[kind]()


def computed(tree, value, s, v):
    """The same with arrays. `value(name, v)` gives a variable or a constant."""
    if len(tree) == 1:
        return value(tree[0], v)
    kind, a, factor = tree[0], computed(tree[1], value, s, v), tree[3]
    return {
        "+": lambda: a + factor * computed(tree[2], value, s, v),
        "@": lambda: a @ computed(tree[2], value, s, v),
        "shifted @": lambda: a @ computed(tree[2], value, s, v + 1),
        "factor": lambda: factor * a,
        "scalar": lambda: math.exp(s) * a,
        "inverse": lambda: np.linalg.inv(2 * np.eye(len(a)) + 0.3 * factor * a),
        "bar": lambda: a[::-1, ::-1].conj(),
        "transpose": lambda: a.T,
    }[kind]()


def by_numpy(trees, shifts, start, diagonal, mu):
    size = len(diagonal)
    N, M = np.diag(diagonal), toeplitz(np.pad(mu, (0, size - len(mu))))
    # The binary digits of a word, after the leading 1, are its letters.
    letters = ([(N, M)[int(digit)] for digit in f"{word:b}"[1:]] for word in range(WORDS))
    words = np.array([reduce(np.matmul, each, np.eye(size)) for each in letters])
    keys = [(name, v) for name in NAMES for v in range(shifts + 1)]

    def slopes(s, flat):
        state = dict(zip(keys, flat.reshape(-1, size, size), strict=True))
        constants = {"1": np.eye(size), "iN": 1j * N, "M": M}

        def value(name, v):
            return constants[name] if name in constants else state[name, min(v, shifts)]

        return np.ravel([computed(trees[name], value, s, v) for name, v in keys])

    first = np.ravel([np.tensordot(start(*key), words, 1) for key in keys])
    last = solve_ivp(slopes, SCHEDULE[[0, -1]], first, "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
    return dict(zip(NAMES, last.reshape(len(NAMES), -1, size, size)[:, 0], strict=True))


@pytest.mark.parametrize("seed", range(120))
def test_both_kernels_agree_with_numpy(seed, monkeypatch):
    without_the_disk_cache(monkeypatch)
    random, own_bars = np.random.default_rng(seed), seed % 3 == 0
    shifts, n_max = 0 if own_bars else seed % 2, int(random.integers(1, 10))
    trees = {name: random_expression(random, 1 + seed % 4, own_bars, shifts) for name in NAMES}
    system = System(lambda f: {n: traced(trees[n], f) for n in NAMES}, NAMES, shifts, own_bars)

    @cache
    def start(*_):
        real, imaginary = random.normal(size=(2, WORDS)) * (np.arange(WORDS) > 0) / 4
        return real * 1j ** (LENGTHS - MU_COUNTS) + (0 if own_bars else 1j * imaginary)

    diagonal = np.linspace(-0.4, 0.4, 2 * n_max + 1)
    mus = random.normal(size=(3, 3)) / 8 + 1j * random.normal(size=(3, 3)) * [0, 0.1, 0.1]
    dtype, allowed = (np.complex64, 3e-5) if seed % 5 == 0 else (np.complex128, 1e-7)
    wanted = by_numpy(trees, shifts, start, diagonal, mus[1])
    for found in (
        alone(system, start, diagonal, mus[1], SCHEDULE, dtype),
        in_lanes(system, start, diagonal, mus, SCHEDULE, dtype)[1],
    ):
        for name in NAMES:
            assert found[name] == pytest.approx(wanted[name], abs=allowed), trees
