"""Sums of exponentials for the kernels in `kondo/thermal.py`."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from frtrg_numba.kondo.thermal import Rule

_VERTEX_WEIGHT = 0.5  # the terms with F are of a higher order in the coupling
_RIDGE = 1e-13


def w(t: NDArray) -> NDArray:
    return np.pi * t / np.sinh(np.pi * t)


def _grid(coldness: float) -> tuple[NDArray, NDArray]:
    """Times, and the roots of their weights. A rule for Γ ≥ coldness·T need not fit late times."""
    x, weights = np.polynomial.legendre.leggauss(80)
    end, u = 30 / (np.pi + coldness), (x + 1) / 2
    t = end * u**2
    return t, np.sqrt(weights * end * u * (1 + coldness)) * np.exp(-coldness * t)


def _targets(t: NDArray, root: NDArray, rank: int, coldness: float) -> tuple[NDArray, NDArray]:
    """Columns for P1, P2 and each term's F, P and P1; and how much each matters."""
    kernel = w(t)[:, None] * (w(t) - w(t[:, None] + t)) / t[:, None]
    both = np.hstack([kernel * root, kernel * w(t) * root])
    left, sizes, right = np.linalg.svd(root[:, None] * both, full_matrices=False)
    columns, weights = [w(t), w(t) ** 2], [1.0, 1.0]
    for k in range(rank):
        sign = np.sign(left[:, k].sum())
        F, P = both @ right[k] / sizes[k] * sign, left[:, k] * root @ kernel * sign
        columns += [F, P, P * w(t)]
        weights += [_VERTEX_WEIGHT / (1 + coldness) * size for size in (sizes[k], 1, 1)]
    return np.array(columns).T, np.array(weights)


def _nodes(parameters: NDArray) -> NDArray:
    pairs = parameters[: len(parameters) // 2 * 2].reshape(-1, 2) @ [1, 1j]
    return np.concatenate([pairs, pairs.conj(), parameters[2 * len(pairs) :]])


def _real_parts(values: NDArray) -> NDArray:
    """The real basis that goes with conjugate pairs of nodes, along the last axis."""
    pairs = values.shape[-1] // 2
    parts = values[..., :pairs].real, -values[..., :pairs].imag, values[..., 2 * pairs :].real
    return np.concatenate(parts, axis=-1)


def _fit(nodes: NDArray, t: NDArray, root: NDArray, targets: NDArray) -> tuple[NDArray, NDArray]:
    """Real coefficients, and residuals. P1 and P2 start at 1 with no slope, to rounding."""
    basis = root[:, None] * _real_parts(np.exp(-np.outer(t, nodes)))
    basis = np.vstack([basis, _RIDGE * np.eye(len(nodes))])
    wanted = np.vstack([root[:, None] * targets, np.zeros((len(nodes), targets.shape[1]))])
    found = np.linalg.lstsq(basis, wanted)[0]
    conditions = _real_parts(np.array([nodes**0, nodes]))
    special, free = np.linalg.pinv(conditions)[:, :1], np.linalg.svd(conditions)[2][2:].T
    found[:, :2] = (
        special + free @ np.linalg.lstsq(basis @ free, wanted[:, :2] - basis @ special)[0]
    )
    return found, basis @ found - wanted


def fit_rule(count: int, rank: int, coldness: float) -> Rule:
    """The `count` nodes come from nonlinear least squares, with the weights projected out."""
    t, root = _grid(coldness)
    targets, weights = _targets(t, root, rank, coldness)

    def residuals(parameters: NDArray) -> NDArray:
        return (_fit(_nodes(parameters), t, root, targets)[1] * weights).ravel()

    def minimum(rate: float, spacing: float) -> tuple[float, NDArray]:
        start = [x for k in range(count // 2) for x in (rate, spacing * (k + 0.5))]
        start += [rate] * (count % 2)
        size = np.linalg.norm(residuals(np.array(start)))
        found = least_squares(lambda p: residuals(p) / size, start, bounds=(0, 60), gtol=1e-14)
        return found.cost * size**2, found.x

    trials = [minimum(rate, spacing) for rate in (2, 5, 8) for spacing in (1.5, 3)]
    nodes = _nodes(min(trials, key=lambda trial: trial[0])[1])
    real, pairs = _fit(nodes, t, root, targets)[0].T, count // 2
    halves = (real[:, :pairs] + 1j * real[:, pairs : 2 * pairs]) / 2
    c = np.hstack([halves, halves.conj(), real[:, 2 * pairs :]])
    return Rule(nodes, c[0], c[1], c[2:].reshape(rank, 3, count))
