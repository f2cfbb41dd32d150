"""Runs assembled flows, as many at a time as a vector has lanes."""

from typing import NamedTuple

import numpy as np
from numba import types, uint64
from numpy.typing import NDArray

from ...linalg.callback import call
from ...linalg.dense import aligned_zeros, lanes_of
from ...linalg.jit import entry_point, keep_loops_rolled, kernel
from ...linalg.lanes import GROUP, multiply_tiles, sum_elements
from ...linalg.simd import FLUSH_DENORMALS, exchange_float_mode, fma, lanes, load, splat, store
from ..dormand_prince import NODES, STAGES
from .assembly import WORD_ORDER, Assembled
from .instructions import PRODUCT, Code


class Batch(NamedTuple):
    """Flows in groups that fill a vector. The first axis of each array is the group."""

    inputs: NDArray  # [·, element × lane]
    parameters: NDArray  # [·, lane, parameter] of the scalars
    times: NDArray  # [·, evaluation, lane, s or the size of the step]
    evaluations: NDArray  # how many the group takes
    outputs: NDArray  # [·, step, element × lane]


@kernel
def _execute(work: NDArray, code: Code, routine: int, sources: NDArray) -> None:
    keep_loops_rolled()
    table, terms, slope = code.instructions, code.terms, code.routines[routine, 2]
    for row in range(uint64(code.routines[routine, 0]), uint64(code.routines[routine, 1])):
        target, first = table[row, 1] + table[row, 2] * slope, table[row, 3]
        begin, end = table[row, 6], table[row, 7]
        for index in range(table[row, 5] - first):
            term = uint64(first + index)
            sources[uint64(index), 0] = terms[term, 0] + terms[term, 1] * slope
            sources[uint64(index), 1] = terms[term, 3] - begin
            weight = load(code.weights, (first + index) * lanes(work))
            factor = fma(weight, load(work, terms[term, 2]), splat(work, 0.0))
            store(work, code.factors + index * lanes(work), factor)
        if table[row, 0] == PRODUCT:
            a = sources[0, 0], terms[uint64(first), 3], terms[uint64(first), 4]
            b = sources[1, 0], terms[uint64(first + 1), 3], terms[uint64(first + 1), 4]
            factors = load(work, code.factors), load(work, code.factors + lanes(work))
            c = target, table[row, 8], lanes(work)
            multiply_tiles(work, code.tiles[begin:end], a, b, c, factors)
        else:
            counts = (table[row, 4] - first, table[row, 5] - first)
            sum_elements(work, code.offsets, (target, begin, end), sources, counts, code.factors)


def _signature(dtype: types.Complex) -> tuple:
    table, reals = types.int64[:, ::1], types.float64
    tables = (table, table, dtype[::1], types.int32[::1], types.int32[:, ::1], table, table)
    arrays = (dtype[:, ::1], reals[:, :, ::1], reals[:, :, :, ::1], types.int64[::1])
    code = types.NamedTuple((*tables, *[types.int64] * 3), Code)
    batch = types.NamedTuple((*arrays, dtype[:, :, ::1]), Batch)
    return dtype[::1], code, batch, types.int64, reals[::1], table


@entry_point(_signature(types.complex64), _signature(types.complex128))
def _integrate_lanes(
    work: NDArray, code: Code, batch: Batch, callback: int, scalars: NDArray, sources: NDArray
) -> None:
    keep_loops_rolled()
    float_mode = exchange_float_mode(FLUSH_DENORMALS)
    for group in range(len(batch.inputs)):
        for index in range(batch.inputs.shape[1]):
            work[uint64(code.inputs + index)] = batch.inputs[group, index]
        for done in range(batch.evaluations[group]):
            for lane in range(lanes(work)):
                call(
                    callback,
                    batch.times[group, done, lane, 0],
                    batch.parameters[group, lane],
                    scalars,
                )
                scalars[-1] = batch.times[group, done, lane, 1]
                for index in range(len(code.monomials)):
                    value = 1.0
                    for position in range(code.monomials.shape[1]):
                        value *= scalars[uint64(code.monomials[index, position])]
                    work[index * lanes(work) + lane] = complex(value, value)
            # The start comes before the first evaluation; then the tape, and the stage's sums.
            tape = 1 + 2 * (done % STAGES)
            for routine in range(tape if done else 0, tape + 2):
                _execute(work, code, routine, sources)
            for index in range(batch.outputs.shape[2]):
                value_out = work[uint64(code.outputs + index)]
                batch.outputs[group, (done + STAGES - 1) // STAGES, index] = value_out
    exchange_float_mode(float_mode)


class Starts(NamedTuple):
    """A row for each flow. The letters are those of `series_matrices.py`."""

    series: NDArray  # [·, input of the tape, word]
    energies: NDArray  # the diagonal of N
    mu: NDArray  # the diagonal of μ, and those below it


class Ends(NamedTuple):
    observed: NDArray  # [flow, family, row of column 0]
    errors: NDArray  # [flow, step, watched family]: the largest embedded estimate, if `checked`


def integrate_together(
    assembled: Assembled,
    starts: Starts,
    schedules: list[NDArray],
    callback: int,
    parameters: NDArray,
    checked: bool,
) -> Ends:
    """Flows with fewer steps than others of their
    group first take some of size zero, which change no bit."""
    dtype, (count, size) = assembled.code.weights.dtype, starts.energies.shape
    families = assembled.watched, assembled.observed
    width, steps = lanes_of(dtype), np.array([len(schedule) - 1 for schedule in schedules])
    order = np.argsort(-steps, kind="stable")
    groups = np.append(order, order[-1:].repeat(-count % width)).reshape(-1, width)

    most, of_group = steps.max(), steps[groups[:, 0]]
    s = np.empty((groups.size, most + 2))
    for row, flow in enumerate(groups.ravel().tolist()):
        idle, schedule = of_group[row // width] - steps[flow], schedules[flow]
        s[row, :idle], s[row, idle:] = schedule[0], schedule[-1]
        s[row, idle : idle + len(schedule)] = schedule
    sizes = np.diff(s)
    pairs = np.broadcast_arrays(
        s[:, :-1, None] + NODES[:STAGES] * sizes[..., None], sizes[..., None]
    )
    times = np.stack(pairs, axis=-1).reshape(len(groups), width, -1, 2).swapaxes(1, 2)

    series, line = (
        starts.series[:, :, WORD_ORDER].reshape(count, -1),
        np.zeros((count, size), dtype),
    )
    line[:, : starts.mu.shape[1]] = starts.mu
    parts = (series, np.ones((count, 1)), starts.energies, line[:, :0:-1].conj(), line)
    inputs = np.concatenate(parts, axis=1, dtype=dtype)[groups].swapaxes(1, 2)
    watched, observed = (-(-number * size // GROUP) * GROUP for number in families)
    outputs = np.zeros((len(groups), most + 1, (watched + observed) * width), dtype)
    batch = Batch(
        inputs.reshape(len(groups), -1),
        parameters[groups],
        np.ascontiguousarray(times),
        STAGES * of_group + checked,
        outputs,
    )
    scratch = np.empty(assembled.scalars + 1), np.empty((len(assembled.code.terms), 2), np.int64)
    _integrate_lanes(
        aligned_zeros(assembled.size, dtype), assembled.code, batch, callback, *scratch
    )

    rank = np.argsort(order)
    group, lane = divmod(rank, width)
    outputs = outputs.reshape(len(groups), most + 1, -1, width)
    ends = outputs[group, of_group[group], : families[1] * size, lane].reshape(count, -1, size)
    errors = np.zeros((count, most, families[0]))
    if checked:
        # Row k is step k of the flow itself, without the idle ones.
        own = np.minimum((of_group[group] - steps)[:, None] + np.arange(most), most - 1)
        of_steps = outputs[group[:, None], own + 1, observed:, lane[:, None]]
        of_steps = of_steps[..., : families[0] * size].reshape(count, most, -1, size)
        errors = (abs(of_steps.real) + abs(of_steps.imag)).max(axis=-1)
        errors = errors * abs(sizes[rank[:, None], own, None])
    return Ends(ends.astype(complex), errors)
