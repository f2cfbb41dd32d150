"""The flow equations in plain NumPy: full matrices, every shift, no symmetry.

Shares no code with the package. Energies are in T_K'.
"""

from itertools import product

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq

from .oracle_thermal import WEIGHTS, thermal_functions

L, R = 0, 1
PAIRS = list(product((L, R), repeat=2))
J_END = 2 / (np.pi * np.sqrt(3))


def flow_variable(j, scheme):
    return 1 / (2 * j) + (-np.log(j) if scheme == "lo" else np.log((1 - j) / j) / 2)


def equilibrium(s, scheme):
    """W, J, M, j² and their derivatives by s."""
    j = brentq(lambda j: flow_variable(j, scheme) - s, 1e-3, 0.9, xtol=1e-18, rtol=1e-15)
    if scheme == "lo":
        values, by_j = [1 + 2 * j, j, j, j * j], [2, 1, 1, 2 * j]
        return np.array(values), np.array(by_j) * -2 * j * j / (1 + 2 * j)
    z = 1 - j
    values = [z**-2, j / z**2, j / z, j * j]
    by_j = [2 / z**3, (1 + j) / z**3, z**-2, 2 * j]
    return np.array(values), np.array(by_j) * -2 * j * j * z


def offset(a, b):
    return b - a  # +1 for LR, -1 for RL


def chain(*factors):
    """Product of (stack, offset) factors; each offset moves all factors to its right."""
    size = len(factors[0][0])
    result, moved = None, 0
    for stack, step in factors:
        value = stack[np.clip(np.arange(size) + moved, 0, size - 1)]
        result = value if result is None else result @ value
        moved += step
    return result


def exact_integral(F, offset, Z, P):
    """B(F), with the frequency integral done in the eigenbasis of χ."""
    values, vectors = np.linalg.eig(Z @ np.linalg.inv(P))
    back = np.linalg.inv(vectors) @ Z
    there = np.clip(np.arange(len(Z)) + offset, 0, len(Z) - 1)
    a, b = values[:, :, None], values[there][:, None, :]
    x = (a - b) / (a + b)
    small = abs(x) < 1e-3
    ratio = np.where(small, 1 + x**2 / 3 + x**4 / 5, np.arctanh(x) / np.where(small, 1, x))
    return 2 * vectors @ ((back @ F @ vectors[there]) * 2 * ratio / (a + b)) @ back[there]


def frequency_terms(y, P, P1, F, scheme):
    """What the vertices' dependence on z adds at T > 0, with z along the second axis of stacks."""
    G, K, C = ({ab: y[name][ab][:, None] for ab in PAIRS} for name in "GKC")

    def join(V, left, M, H, right):
        return chain((V[left], offset(*left)), (M, 0), (H[right], offset(*right)))

    def direct(V, M, H):
        return {(a, b): sum(join(V, (a, c), M, H, (c, b)) for c in (L, R)) for a, b in PAIRS}

    def crossed(V, M, H):
        return {(a, b): sum(join(V, (c, b), M, H, (a, c)) for c in (L, R)) for a, b in PAIRS}

    def mix(*terms):
        return {ab: sum(factor * V[ab] for factor, V in terms) for ab in PAIRS}

    Gd, Gc = mix((0.5, direct(G, F, G))), mix((0.5, crossed(G, F, G)))
    g, k, c = (
        (G, Gd, Gc),
        (K, direct(G, F, K), crossed(G, F, K)),
        (C, direct(C, F, G), crossed(C, F, G)),
    )

    def N(left, right):
        (V, Vd, Vc), (H, Hd, Hc) = left, right
        parts = direct(Vc, P, H), direct(V, P, Hc), crossed(Vd, P, H), crossed(V, P, Hd)
        return mix(*((1, part) for part in parts))

    def loop(left, right, weight):
        (V, *dV), (H, *dH) = left, right
        pairs = [*((half, H) for half in dV), *((V, half) for half in dH)]
        return sum(
            weight(a, b) * join(v, (a, b), P1, h, (b, a)) for v, h in pairs for a, b in PAIRS
        )

    vertices = {"G": mix((0.5, N(g, g))), "K": N(g, k), "C": N(c, g)}
    if scheme == "nlo-ga":
        Ad, Ac = Gd, mix((-1, Gc))
        for name, V in (("G", G), ("C", C)):
            vertices[name] = mix(
                (1, vertices[name]), (1, direct(V, P, Ac)), (-1, crossed(V, P, Ad))
            )
        for name, H in (("G", G), ("K", K)):
            vertices[name] = mix(
                (1, vertices[name]), (1, direct(Ac, P, H)), (-1, crossed(Ad, P, H))
            )
    out = {
        name: np.array([[V[a, b] for b in (L, R)] for a in (L, R)]) for name, V in vertices.items()
    }
    out |= {"W": -loop(g, g, lambda *_: 1), "dGamma": 1j * loop(g, g, offset)}
    out |= {"Y": 1.5j * loop(c, k, lambda *_: 1), "dGammaL": 1.5j * loop(c, k, offset)}
    return {name: np.einsum("z,...znm->...nm", WEIGHTS, part) for name, part in out.items()}


def derivatives(y, P, scheme, T):
    """d/dΛ of the vertices and of W, δΓ, δΓ^L and Y."""
    Z = np.linalg.inv(y["W"])
    P1, P2, at_z = thermal_functions(P, Z, T) if T else (P, P, None)

    def at(name, a, b):
        return y[name][a, b], offset(a, b)

    def link(left, right, M=P2):
        return chain(left, (M, 0), right)

    def B(F):
        if scheme == "nlo-ga-exact":
            return exact_integral(*F, Z, P), F[1]
        return (scheme != "lo") * (chain((P2, 0), F, (Z, 0)) + chain((Z, 0), F, (P2, 0))), F[1]

    BG = {pair: B(at("G", *pair)) for pair in PAIRS}
    B_dGamma = B((y["dGamma"], 0))

    def two(f, h, a, b, sign):
        return sum(
            link(at(f, a, c), at(h, c, b), P1) + sign * link(at(f, c, b), at(h, a, c), P1)
            for c in (L, R)
        )

    def three(f, h, a, b):
        return sum(chain(at(f, c, d), BG[a, b], at(h, d, c)) for c, d in PAIRS)

    out = {name: np.zeros_like(y[name]) for name in "GKCA"}
    for a, b in PAIRS:
        out["G"][a, b] = two("G", "G", a, b, 1) / 2 - three("G", "G", a, b) / 4
        out["K"][a, b] = two("G", "K", a, b, 1) + three("G", "K", a, b) / 2
        out["C"][a, b] = two("C", "G", a, b, 1) + three("C", "G", a, b) / 2
        if "ga" in scheme:
            out["A"][a, b] = two("G", "G", a, b, -1) / 2
            out["G"][a, b] += two("G", "A", a, b, -1) + two("A", "G", a, b, -1)
            out["K"][a, b] += two("A", "K", a, b, -1)
            out["C"][a, b] += two("C", "A", a, b, -1)
    out["W"] = -sum(link(at("G", a, b), at("G", b, a)) for a, b in PAIRS)
    out["dGamma"] = 1j * sum(offset(a, b) * link(at("G", a, b), at("G", b, a)) for a, b in PAIRS)
    out["Y"] = 1.5j * sum(link(at("C", a, b), at("K", b, a)) for a, b in PAIRS)
    out["dGammaL"] = sum(
        1.5j * offset(a, b) * link(at("C", a, b), at("K", b, a))
        - 0.75 * chain(at("C", a, b), B_dGamma, at("K", b, a))
        for a, b in PAIRS
    )
    if T and scheme != "lo":
        for name, part in frequency_terms(y, *at_z, scheme).items():
            out[name] += part
    return out


def plain_reference(scheme, lambda0, one):
    """The first and the last s; and at any s, λ, dΛ/ds, the four functions and their d/dΛ."""

    def cutoff(s):
        values, slopes = equilibrium(s, scheme)
        return np.exp(s) / values[0] * (1 + slopes[0] / values[0])

    def at(s):
        values, slopes = equilibrium(s, scheme)
        speed = np.exp(s) / values[0]
        return (
            np.exp(s) * one,
            speed,
            *(np.multiply.outer(f, one) for f in (values, slopes / speed)),
        )

    return brentq(lambda s: np.log(cutoff(s) / lambda0), 3, 40), flow_variable(J_END, scheme), at


def gated_reference(scheme, lambda0, theta):
    """The same along ln(1 + Λ), for the matrix θ of ln T_K(t), in whose eigenbasis it is taken."""
    logarithms, vectors = np.linalg.eigh(theta)
    S = solve_ivp(
        lambda y, s: np.exp(y - s) * equilibrium(s[0], scheme)[0][0],
        (0, np.log(lambda0) + 4),
        [flow_variable(J_END, scheme)],
        "DOP853",
        rtol=1e-12,
        atol=1e-12,
        dense_output=True,
    ).sol

    def at(x):
        s = S(np.log1p(np.expm1(x) * np.exp(-logarithms)))[0]
        values, slopes = np.transpose([equilibrium(each, scheme) for each in s], (1, 2, 0))
        lam = np.exp(s + logarithms)
        lam, values, slopes = (
            vectors * f[..., None, :] @ vectors.conj().T
            for f in (lam, values, slopes * values[0] / lam)
        )
        return lam, np.exp(x), values, slopes

    return np.log1p(lambda0), 0, at


def solve(
    v_avg,
    modes,
    omega,
    n_max,
    shifts,
    x_left=0.5,
    scheme="nlo",
    gauge="potential",
    lambda0=1e9,
    rtol=1e-8,
    temperature=0.0,
    gate=0j,
):
    """Return the conductance modes, the current modes (n = 0 … n_max) and Γ(0).

    `gate` is the first Fourier mode of ln T_K(t).
    """
    n = np.arange(-n_max, n_max + 1)
    distance = n[:, None] - n
    one = np.eye(len(n))
    wiggle = np.zeros(distance.shape, complex)
    for k, mode in enumerate(modes, start=1):
        wiggle += mode * (distance == k) + np.conj(mode) * (distance == -k)
    mu = v_avg * one + wiggle
    v = np.arange(-shifts, shifts + 1)[:, None, None]
    if gauge == "potential":
        X, U = omega * np.diag(n) + v * mu, one
    else:
        X = omega * np.diag(n) + v * v_avg * one
        U = expm(-wiggle / (omega * np.where(distance == 0, 1, distance)))
    below = distance == 1
    if gate and gauge == "coupling":  # both are cyclic, so that they commute
        below, angles = distance % len(n) == 1, 2 * np.pi * n / len(n)
        integral = sum(1j * V / k * np.exp(-1j * k * angles) for k, V in enumerate(modes, start=1))
        U = np.exp(1j * distance[..., None] * angles + 2j * np.real(integral) / omega).mean(axis=2)
    s0, s_end, reference = plain_reference(scheme, lambda0, one)
    if gate:
        s0, s_end, reference = gated_reference(
            scheme, lambda0, gate * below + np.conj(gate) * below.T
        )
    x_right, ones = 1 - x_left, np.ones_like(v)
    cross = 2 * np.sqrt(x_left * x_right) * U
    U_hat = np.array([[2 * x_left * one, cross], [cross.conj().T, 2 * x_right * one]])[:, :, None]
    sign = np.array([[0, 1], [-1, 0]])[:, :, None, None, None]

    def dress(W, J, M, j2):
        """The equilibrium state, from stacks that stand for the four scalars."""
        return {
            "W": W,
            "G": -J @ U_hat,
            "K": 1j * np.pi * j2 @ U_hat,
            "C": sign * (M @ U_hat),
            "A": 0 * J @ U_hat,
            "dGammaL": 3 * np.pi * x_left * x_right * j2,
        } | dict.fromkeys(("Gamma", "dGamma", "GammaL", "Y"), 0 * W)

    def spread(scalars):
        return dress(*(f * ones for f in scalars))

    scale = abs(v_avg) + 2 * sum(abs(np.asarray(modes))) + omega
    _, _, values, slopes = reference(s0)

    def around(a, b):
        return (a @ b + b @ a) / 2

    start = dress(*(-1j * around(X, f) for f in slopes))
    start["Gamma"] = -1j * around(X, values[0] - one) - X @ slopes[0] @ X / 2
    linear = 3 * np.pi * x_left * x_right * mu * ones
    start["GammaL"] = around(linear, values[3]) - 1j * around(linear @ X, slopes[3])
    start["Y"] = -1j * around(linear, slopes[3])
    ends = np.cumsum([part.size for part in start.values()])

    def weight(name, s):
        return 1 if name in ("Gamma", "GammaL", "dGammaL") else np.exp(s) + scale

    def pack(parts):
        return np.concatenate([parts[name].ravel() for name in start])

    def unpack(flat):
        parts = zip(start, np.split(flat, ends[:-1]), strict=True)
        return {name: part.reshape(start[name].shape) for name, part in parts}

    def slope(s, flat):
        u, lam = unpack(flat), np.exp(s)
        of_lambda, speed, values, slopes = reference(s)
        rest, drift = spread(values), spread(slopes)
        y = {name: rest[name] + u[name] / weight(name, s) for name in u}
        T = temperature * (lam < 1e5 * temperature)  # above that, only its rounding would show
        rate = derivatives(y, np.linalg.inv(of_lambda + u["Gamma"] - 1j * X), scheme, T)
        rate |= {"Gamma": u["W"] / weight("W", s), "GammaL": 1j * y["Y"]}
        out = {name: weight(name, s) * speed * (rate[name] - drift[name]) for name in u}
        for name in ("W", "G", "K", "C", "A", "dGamma", "Y"):
            out[name] += lam / weight(name, s) * u[name]
        return pack(out)

    first = pack({name: weight(name, s0) * start[name] for name in start})
    flow = solve_ivp(slope, (s0, s_end), first, rtol=rtol, atol=rtol * 10, t_eval=[s_end])
    u = unpack(flow.y[:, -1])
    conductance = np.pi * u["dGammaL"][shifts, n_max:, n_max]
    conductance[0] += 4 * x_left * x_right
    gamma = (reference(s_end)[0] + u["Gamma"][shifts])[n_max, n_max].real
    return conductance, u["GammaL"][shifts, n_max:, n_max], gamma
