"""The flow equations in a magnetic field, in plain NumPy: every entry and shift, no symmetry.

Shares no code with the package. An operator is one matrix over (component, Floquet index), with the
components +1, 0, -1 and •. A vertex is an array [index 1, index 2, shift, z, row, column], where an
index is 2·lead + spin. Energies are in T_K'.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq

from .oracle import J_END, equilibrium, flow_variable
from .oracle_thermal import WEIGHTS, thermal_functions

PLUS, ZERO, MINUS, UNIT = range(4)
UP, DOWN = 0, 1
LEAD = np.array([0, 0, 1, 1])
OFFSET = LEAD - LEAD[:, None]  # +1 for LR, -1 for RL
SPIN_SPACE = np.diag([1.0, 1, 1, 0])


def by_spins(up_up, up_down, down_up):
    table = np.zeros((2, 2, 4, 4))
    for spins, entries in (((UP, UP), up_up), ((UP, DOWN), up_down), ((DOWN, UP), down_up)):
        for entry, value in entries.items():
            table[spins + entry] = value
    table[DOWN, DOWN] = -table[UP, UP]
    return table


ROOT = np.sqrt(2)
L2 = by_spins(
    {(PLUS, PLUS): -0.5, (MINUS, MINUS): 0.5},
    {(ZERO, PLUS): 1 / ROOT, (MINUS, ZERO): -1 / ROOT},
    {(PLUS, ZERO): 1 / ROOT, (ZERO, MINUS): -1 / ROOT},
)
L3 = by_spins({(ZERO, UNIT): 1}, {(MINUS, UNIT): ROOT}, {(PLUS, UNIT): ROOT})
L1 = by_spins({(UNIT, ZERO): 1}, {(UNIT, PLUS): ROOT}, {(UNIT, MINUS): ROOT})


def entry(row, column):
    return np.outer(np.eye(4)[row], np.eye(4)[column])


def at(stack, offset):
    """The stack at v + offset, along the fourth axis from the end."""
    size = stack.shape[-4]
    return np.take(stack, np.clip(np.arange(size) + offset, 0, size - 1), axis=-4)


def by_pair(function):
    return np.array([[function(i, j) for j in range(4)] for i in range(4)])


def join(V, left, M, H, right, offset_of_M=0):
    moved = OFFSET[left]
    return V[left] @ at(M, moved) @ at(H[right], moved + offset_of_M)


def direct(V, M, H):
    return by_pair(lambda i, j: sum(join(V, (i, k), M, H, (k, j)) for k in range(4)))


def crossed(V, M, H):
    return by_pair(lambda i, j: sum(join(V, (k, j), M, H, (i, k)) for k in range(4)))


def loop(V, M, H, weights=1, offset_of_M=0):
    terms = by_pair(lambda i, j: join(V, (i, j), M, H, (j, i), offset_of_M))
    return np.tensordot(weights * np.ones((4, 4)), terms, 2)


def traceless(V):
    V = V.copy()
    V[UP::2, UP::2] = (V[UP::2, UP::2] - V[DOWN::2, DOWN::2]) / 2
    V[DOWN::2, DOWN::2] = -V[UP::2, UP::2]
    return V


def over_z(values):
    return np.einsum("z,...znm->...nm", WEIGHTS, values)[..., None, :, :]


def derivatives(y, inverse_P, T):
    """d/dΛ of the vertices, W, δΓ, δΓ^L and Y."""
    G, C, inner = y["G"], y["C"], 3 * inverse_P.shape[-1] // 4

    def padded(matrices):
        return np.pad(matrices, [(0, 0)] * (matrices.ndim - 2) + [(0, inner // 3)] * 2)

    P, Z = (np.linalg.inv(each[:, 0, :inner, :inner]) for each in (inverse_P, y["W"]))
    P1, P2, at_z = thermal_functions(P, Z, T) if T else (P, P, ())
    P1, P2, Z = (padded(each[:, None]) for each in (P1, P2, Z))

    def sandwich(V, F, offset=0):
        return loop(V, P2 @ F @ at(Z, offset) + Z @ F @ at(P2, offset), G, 1, offset)

    def vertex(V):
        third_order = by_pair(lambda i, j: sandwich(V, G[i, j], OFFSET[i, j]))
        return direct(V, P1, G) - crossed(V, P1, G) - third_order / 2

    vertices = {"G": vertex(G), "C": vertex(C)}
    signs = {"all": 1, "odd": OFFSET}
    loops = {(name, k): loop(y[name], P2, G, w) for name in "GC" for k, w in signs.items()}
    if T:
        Pz, P1z, F = map(padded, at_z)
        d, c = (
            {n: s * traceless(j(y[n], F, G)) for n in "GC"} for j, s in ((direct, 1), (crossed, -1))
        )
        for name in "GC":
            V = y[name]
            N = direct(c[name], Pz, G) + direct(V, Pz, c["G"])
            vertices[name] += over_z(N - crossed(d[name], Pz, G) - crossed(V, Pz, d["G"]))
            for k, w in signs.items():
                added = loop(d[name] + c[name], P1z, G, w) + loop(V, P1z, d["G"] + c["G"], w)
                loops[name, k] += over_z(added)
    polarising = sandwich(G, y["dGamma"])
    polarising[..., :inner] = 0
    return {
        **{name: traceless(V) for name, V in vertices.items()},
        "W": -loops["G", "all"],
        "dGamma": 1j * loops["G", "odd"] - polarising / 2,
        "dGammaL": -1j * loops["C", "odd"] + sandwich(C, y["dGamma"]) / 2,
        "Y": -1j * loops["C", "all"],
    }


def solve(v_avg, modes, omega, n_max, shifts, x_left, field, gauge, temperature=0.0, rtol=1e-8):
    """Return the conductance modes, the current modes (n = 0 … n_max) and Γ(0)."""
    n = np.arange(-n_max, n_max + 1)
    distance, one = n[:, None] - n, np.eye(len(n))
    wiggle = np.zeros(distance.shape, complex)
    for k, mode in enumerate(modes, start=1):
        wiggle += mode * (distance == k) + np.conj(mode) * (distance == -k)
    mu, v = v_avg * one + wiggle, np.arange(-shifts, shifts + 1)[:, None, None, None]
    X, U = omega * np.diag(n) + v * mu, one
    if gauge == "coupling":
        X = omega * np.diag(n) + v * v_avg * one
        U = expm(-wiggle / (omega * np.where(distance == 0, 1, distance)))
    x_right, ones = 1 - x_left, np.ones_like(v) * one
    cross = 2 * np.sqrt(x_left * x_right) * U
    U_hat = np.array([[2 * x_left * one, cross], [cross.conj().T, 2 * x_right * one]])

    def dress(W, J, M, j2):
        """The equilibrium state, from stacks that stand for the four scalars."""

        def vertex(table, f):
            return by_pair(lambda i, j: np.kron(table[i % 2, j % 2], f @ U_hat[i // 2, j // 2]))

        return {
            "W": np.kron(SPIN_SPACE, W + 0j),
            "G": vertex(L2, -J) + vertex(L3, 1j * np.pi * j2),
            "C": OFFSET[:, :, None, None, None, None] * vertex(L1, -M / 4),
            "dGammaL": np.kron(entry(UNIT, UNIT), 3 * np.pi * x_left * x_right * j2),
        } | dict.fromkeys(("Gamma", "dGamma", "GammaL", "Y"), np.kron(0 * SPIN_SPACE, W))

    def cutoff(s):
        values, slopes = equilibrium(s, "nlo")
        return np.exp(s) / values[0] * (1 + slopes[0] / values[0])

    s0 = brentq(lambda s: np.log(cutoff(s) / 1e9), 3, 40)
    scale = abs(v_avg) + 2 * sum(abs(np.asarray(modes))) + omega + abs(field)
    (W, _, M, j2), slopes = equilibrium(s0, "nlo")
    dW, _, dM, dj2 = by_cutoff = slopes * W / np.exp(s0)
    start = dress(*(-1j * X * f for f in by_cutoff))

    def zeeman(of_m, of_unit):
        added = 1j * of_m * np.diag([1, 0, -1, 0]) + 2 * np.pi * of_unit * entry(ZERO, UNIT)
        return np.kron(field * added, ones)

    start["Gamma"] = np.kron(SPIN_SPACE, -1j * X * (W - 1) - X @ X * dW / 2) + zeeman(1 + M, j2)
    start["W"] = start["W"] + zeeman(dM, dj2)
    linear = 3 * np.pi * x_left * x_right * mu @ ones
    start["GammaL"] = np.kron(entry(UNIT, UNIT), linear @ (j2 * one - 1j * X * dj2))
    start["Y"] = np.kron(entry(UNIT, UNIT), -1j * linear * dj2)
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
        values, slopes = equilibrium(s, "nlo")
        rest, drift = (dress(*(f * ones for f in each)) for each in (values, slopes))
        y = {name: rest[name] + u[name] / weight(name, s) for name in u}
        T = temperature * (lam < 1e5 * temperature)  # above that, only its rounding would show
        rate = derivatives(y, np.kron(SPIN_SPACE, lam * one - 1j * X) + u["Gamma"], T)
        rate |= {"Gamma": u["W"] / weight("W", s), "GammaL": 1j * y["Y"]}
        out = {name: weight(name, s) * (lam / values[0] * rate[name] - drift[name]) for name in u}
        for name in ("W", "G", "C", "dGamma", "Y"):
            out[name] += lam / weight(name, s) * u[name]
        return pack(out)

    s_end = flow_variable(J_END, "nlo")
    first = pack({name: weight(name, s0) * start[name] for name in start})
    flow = solve_ivp(slope, (s0, s_end), first, rtol=rtol, atol=rtol * 10, t_eval=[s_end])
    u = unpack(flow.y[:, -1])

    def block(name, row, column):
        return u[name][shifts, 0].reshape(4, len(n), 4, len(n))[row, :, column] / weight(
            name, s_end
        )

    rate = np.exp(s_end) * one + block("Gamma", ZERO, ZERO)
    R = np.linalg.inv(rate - 1j * omega * np.diag(n))
    s = -R @ block("Gamma", ZERO, UNIT)
    ds = -R @ (block("dGamma", ZERO, UNIT) + block("dGamma", ZERO, ZERO) @ s)
    current = block("GammaL", UNIT, UNIT) + block("GammaL", UNIT, ZERO) @ s
    through_spin = block("dGammaL", UNIT, ZERO) @ s + block("GammaL", UNIT, ZERO) @ ds
    conductance = np.pi * (block("dGammaL", UNIT, UNIT) + through_spin) + 4 * x_left * x_right * one
    return conductance[n_max:, n_max], current[n_max:, n_max], rate[n_max, n_max].real
