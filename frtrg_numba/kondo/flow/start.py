"""The initial conditions of one flow: the high-energy series, evaluated for its drive.

`expansion.py` has the series of each variable at the shift v = 0, in the words of N̂Ω/λ and μ/λ.
Three steps lead from there to a start.

1. A variable at the shift v is the same series with N̂Ω replaced by X[v] = N̂Ω + v·dX/dv. That only
   rearranges the coefficients, and is done once for all drives (`_series_by_order`).
2. The drive's numbers are put in: V_avg/λ, T/λ, and the scaling of u (`write_start`).
3. The words are multiplied out as matrices, and summed (`compiler/series_matrices.py`). The
   constant matrices that the tape reads are series of one word, and are written along with them.
"""

import math
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from ...drives.series import phase_factor
from ...engine.compiler.lanes.assembly import word_order
from ...engine.compiler.lanes.machine import Starts
from ...engine.compiler.program import Layout, tables_of
from ...engine.compiler.series_matrices import (
    LENGTHS,
    MU,
    MU_COUNTS,
    ONE,
    ORDER,
    Letters,
    N,
    multiply_out,
    scratch_size,
    substitutions,
    words_with,
)
from ...engine.compiler.system import Variable
from ...engine.compiler.workspace import Workspace, block_of, inventory
from ...engine.linalg.dense import exponential, matmul
from ..equilibrium import End
from .basis import multiplication_by, photon_number
from .deviation import Structure
from .expansion import Expansion, expand, polynomial
from .gate_expansion import GateKey, expand_with_gate, first_s
from .problem import Problem, Request, Settings, end_for, polynomials_for

_CONSTANT_WORDS = {"1": ONE, "U": ONE, "N": N, "M": MU}
_NO_PHASE, _NO_ENVELOPES = np.zeros((0, 0), complex), np.zeros((0, 0, 0), complex)


@lru_cache(maxsize=256)
def _scaled(structure: Structure) -> NDArray[np.bool_]:
    variables = [name for name in tables_of(structure).inputs if isinstance(name, Variable)]
    return np.array([[structure.theory.variables[name.family].scaled] for name in variables])


@lru_cache(maxsize=128)  # each takes up to a few megabytes
def _series_by_order(
    expansion: Expansion, index: int, structure: Structure, potential: bool
) -> NDArray:
    """[k, term, variable, word]: the part of order k in dX/dv of each series in X[v].

    In the potential gauge dX/dv is the letter μ, so the orders can be summed at once. In the
    coupling gauge it is the number V_avg, and they are the coefficients of a polynomial in that.
    """
    variables = [name for name in tables_of(structure).inputs if isinstance(name, Variable)]
    rows = [expansion.rows[variable[:2]] for variable in variables]
    points = slice(None) if structure.gate_terms else slice(index, index + 1)
    series = expansion.coefficients[:, points, rows]
    powers = substitutions(potential)[:, None, None]
    shift_powers = np.array([[[float(v.shift) ** k] for v in variables] for k in range(ORDER + 1)])
    terms = (series.real @ powers + 1j * (series.imag @ powers)) * shift_powers[:, None, None]
    terms = terms.sum(axis=0, keepdims=True) if potential else terms
    k, word = words_with(series.shape[1] - 1).T
    return np.ascontiguousarray(terms.swapaxes(2, 3)[..., k, word])


@cache
def _word_of(constant: str, envelopes: int) -> int:
    """The place of the one word that makes up a constant. The letters lack a factor λ."""
    pair = [int(constant[2:]), ONE] if "_" in constant else [0, _CONSTANT_WORDS[constant]]
    return words_with(envelopes).tolist().index(pair)


def _toeplitz(diagonal: float, modes: NDArray, size: int) -> NDArray:
    """The Hermitian matrix with modes[k-1] on the k-th diagonal below the main one."""
    line, count = np.zeros(2 * size - 1, complex), min(len(modes), size - 1)
    line[size - 1] = diagonal
    if count:
        line[size : size + count] = modes[:count]
        line[size - 1 - count : size - 1] = modes[count - 1 :: -1].conj()
    # A view in which each row starts one element further along the line.
    return np.ndarray((size, size), complex, line, 16 * (size - 1), (16, -16))


@lru_cache(maxsize=2)  # the coarse and the fine flow of one size follow each other
def _coupling_phase(modes: tuple[complex, ...], omega: float, size: int, turns: int) -> NDArray:
    """U of the coupling gauge, which absorbs V_avg = turns·Ω as well."""
    energies = omega * np.arange(1, len(modes) + 1)
    # The exponential of the truncated matrix is exactly unitary; truncated Bessel functions aren't.
    generator = 1j * _toeplitz(0, 1j * np.array(modes) / energies, size)
    if turns == 0:
        return exponential(generator).copy()
    half = exponential(generator / 2)  # on both sides, so that the bar of U is its adjoint
    return matmul(np.roll(half, turns, axis=1), half).copy()


def _cyclic_phase(problem: Problem, size: int, turns: int) -> NDArray:
    """The same with the two edges joined, so that it commutes with the matrices of a gate."""
    samples = size * (2 * len(problem.modes) // size + 1)
    phase = phase_factor(problem.modes / problem.omega, samples)[:: samples // size]
    below = np.subtract.outer(np.arange(size), np.arange(size))
    return np.fft.ifft(phase.conj())[(below + turns) % size]


def start_bytes(layout: Layout, harmonics: int, envelopes: int) -> int:
    """A bound on the temporary memory of `write_start`."""
    size = 2 * layout.extent + 1
    return 16 * (
        scratch_size(size, harmonics, len(layout.places), True, envelopes)
        + (4 + 3 * envelopes) * size**2
    )


def _envelopes(problem: Problem, settings: Settings) -> NDArray:
    return polynomials_for(problem, settings)[1:] if settings.gate_terms else _NO_ENVELOPES


def _starting_point(problem: Problem, settings: Settings) -> tuple[Expansion, int]:
    x_left, is_thermal = problem.model.x_left, settings.rule is not None
    given = problem.theory, problem.scheme, x_left, problem.cutoff, is_thermal
    if settings.gate_terms:
        key = GateKey(*given, problem.model.gate_depth, settings.gate_terms)
        return expand_with_gate(key, first_s(key, settings.start)), 0
    expansion = expand(*given)
    return expansion, 0 if settings.start == math.inf else expansion.index_above(settings.start)


def write_start(
    space: Workspace, structure: Structure, problem: Problem, settings: Settings
) -> float:
    """Fill in the constants and the state. Returns the s at which that state holds."""
    expansion, index = _starting_point(problem, settings)
    lam = math.exp(expansion.s[index])
    by_order = _series_by_order(expansion, index, structure, settings.gauge == "potential")
    series = expansion.summed(polynomial(by_order, problem.v_avg / lam), problem.model, lam)
    series = series * np.where(_scaled(structure), lam + settings.scale, 1.0)
    lag = -1j * end_for(problem, settings).offset  # what E lacks of the reference's iΛ
    if settings.n_max:
        _write_matrices(space, problem, settings, series, lam, lag)
    else:
        _write_numbers(space, problem.v_avg, series, lam, lag)
    return float(expansion.s[index])


def _write_numbers(
    space: Workspace, voltage: float, series: NDArray, lam: float, lag: complex
) -> None:
    """With n_max = 0, N̂ vanishes and both gauges are the same."""
    space.write_plain_constants({"1": 1, "U": 1, "N": lag, "M": voltage})
    words = (voltage / lam) ** MU_COUNTS * (lag / lam) ** (LENGTHS - MU_COUNTS)
    space.state[:, 0] = (series * words).sum(axis=1)


@lru_cache(maxsize=256)
def _blocks(layout: Layout) -> NDArray[np.int64]:
    """Of the variables and then the constants. U follows in the vertices that connect the leads."""
    variables, constants = inventory(layout)
    rows = [(*block_of(layout, name), name.pair[0] != name.pair[1]) for name in variables]
    return np.array(rows + [(*block_of(layout, name), name.name == "U") for name in constants])


def _letters(problem: Problem, settings: Settings, lag: complex) -> NDArray:
    """N and μ as whole matrices, in the potential gauge."""
    pole, n_max, size = settings.pole, settings.n_max, 2 * settings.n_max + 1
    letters = np.empty((2, size, size), complex)
    letters[0] = problem.omega * photon_number(abs(pole), n_max)
    letters[0].flat[:: size + 1] += lag
    if pole:
        letters[1] = multiplication_by(problem.series["bias"], pole, n_max)
    else:
        letters[1] = _toeplitz(problem.v_avg, problem.modes, size)
    return letters


def _write_matrices(
    space: Workspace,
    problem: Problem,
    settings: Settings,
    series: NDArray,
    lam: float,
    lag: complex,
) -> None:
    n_max, size, U = settings.n_max, 2 * settings.n_max + 1, _NO_PHASE
    factors, step = {"N": lam, "M": lam}, "M"  # the letters are N̂Ω/λ and μ/λ
    if settings.gauge == "coupling":
        turns = (problem.resonance or 0) if settings.shifts == 0 else 0
        if settings.gate_terms:
            U = _cyclic_phase(problem, size, turns)
        else:
            U = _coupling_phase(tuple(problem.modes), problem.omega, size, turns)
        factors["M"], step = problem.v_avg, "1"
    constants = np.zeros((len(space.layout.places) - len(series), series.shape[1]))
    for row, (name, _) in zip(constants, inventory(space.layout).constants, strict=True):
        row[_word_of(step if name == "M" else name, settings.envelopes)] = factors.get(name, 1)
    series = np.concatenate([series, constants])
    if settings.pole:
        letters = _letters(problem, settings, lag) / lam
        space.write_matrices(multiply_out(series, letters, _envelopes(problem, settings)))
        return
    energies = problem.omega / lam * np.arange(-n_max, n_max + 1) + lag / lam
    mu = np.concatenate([[complex(problem.v_avg)], problem.modes[: size - 1]]) / lam
    space.write_series(
        _blocks(space.layout), series, Letters(energies, mu, U, _envelopes(problem, settings))
    )


@lru_cache(maxsize=128)
def _series_of_inputs(expansion: Expansion, index: int, structure: Structure) -> NDArray:
    """[term, input of the tape, word], in the potential gauge. The constants come first."""
    inputs, envelopes = tables_of(structure).inputs, max(structure.gate_terms - 1, 0)
    (of_variables,) = _series_by_order.__wrapped__(expansion, index, structure, True)
    constants = [name for name in inputs if not isinstance(name, Variable)]
    series = np.pad(of_variables, ((0, 0), (len(constants), 0), (0, 0)))
    for row, name in zip(series[0], constants, strict=False):
        row[_word_of(name[0], envelopes)] = 1
    return np.ascontiguousarray(series[..., word_order(envelopes)])


def starts_in_lanes(
    structure: Structure, requests: Sequence[Request], ends: Sequence[End]
) -> tuple[list[float], Starts]:
    """For flows of one size, in the potential gauge. Also returns the s at which each starts."""
    names, declared = [name[0] for name in tables_of(structure).inputs], structure.theory.variables
    firsts, series, letters, numbers = [], [], [], []
    for (problem, settings, *_), end in zip(requests, ends, strict=True):
        expansion, index = _starting_point(problem, settings)
        firsts.append(expansion.s.item(index))
        lam, by_power = math.exp(firsts[-1]), _series_of_inputs(expansion, index, structure)
        series.append(expansion.summed(by_power, problem.model, lam))
        letters.append(_letters(problem, settings, -1j * end.offset) * (1 / lam))
        numbers.append((lam, lam + settings.scale))
    lams, q = np.transpose(numbers)[:, :, None]
    is_letter = [_CONSTANT_WORDS.get(name, ONE) != ONE for name in names]
    is_scaled = [name in declared and declared[name].scaled for name in names]
    factors = np.where(is_scaled, q, np.where(is_letter, lams, 1.0))
    envelopes = np.array([_envelopes(*request[:2]) for request in requests])
    return firsts, Starts(series, factors, letters, envelopes)
