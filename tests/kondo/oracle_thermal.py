"""The thermal functions by ψ in the eigenbasis, so that they owe nothing to sums of resolvents."""

import numpy as np
from scipy.special import bernoulli, factorial, psi

_FREQUENCIES = np.arange(-24, 25) * 0.8  # in T; enough while Γ/W exceeds about 2T
WEIGHTS = (_density := np.cosh(_FREQUENCIES / 2) ** -2) / _density.sum()


def polygamma(n, x):
    """For complex x, by recurrence and the asymptotic series."""
    near = sum((x + k) ** -(n + 1.0) for k in range(10)) * factorial(n)
    x, b = x + 10, bernoulli(14)
    far = factorial(n - 1) / x**n + factorial(n) / (2 * x ** (n + 1))
    far = far + sum(
        b[k] * factorial(k + n - 1) / factorial(k) * (1 / x) ** (k + n) for k in range(2, 15, 2)
    )
    return (-1) ** (n + 1) * (near + far)


def thermal_functions(P, Z, T):
    """P1 and P2; and P(z), P1(z) and F(z), with z along a second axis."""
    values, vectors = np.linalg.eig(Z @ np.linalg.inv(P))
    back, unit = np.linalg.inv(vectors) @ Z, 2 * np.pi * T
    y, z = values[:, None] / unit, -1j * _FREQUENCIES[:, None] / (2 * np.pi)

    def matrix(function):
        return vectors[:, None] * function[:, :, None] @ back[:, None]

    P1 = matrix(polygamma(1, 0.5 + y))[:, 0] / unit
    P2 = matrix(2 * polygamma(1, 1 + y) + y * polygamma(2, 1 + y))[:, 0] / unit
    at_z = matrix(1 / (y + z)) / unit, matrix(polygamma(1, 0.5 + y + z)) / unit
    return P1, P2, (*at_z, matrix(psi(0.5 + y + z) - psi(0.5 + y)))
