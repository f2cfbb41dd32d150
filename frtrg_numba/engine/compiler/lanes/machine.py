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
from ..evaluate import ScalarSource
from .assembly import Assembled
from .instructions import PRODUCT, Code


class LaneFlows(NamedTuple):
    """But for `groups`, each array has a row for each flow."""

    groups: NDArray  # [group, lane]: the flow that runs there; the first has the most steps
    inputs: NDArray
    parameters: NDArray  # of the scalars
    schedules: NDArray  # the values of s, with the last one repeated
    steps: NDArray
    outputs: NDArray  # [flow, step, element]


@kernel
def _execute(work: NDArray, code: Code, routine: int, sources: NDArray) -> None:
    """`sources` is scratch space for the terms of one instruction."""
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
    table, reals, integer = types.int64[:, ::1], types.float64[:, ::1], types.int64
    tables = (table, table, dtype[::1], types.int32[::1], types.int32[:, ::1], table, table)
    arrays = (table, dtype[:, ::1], reals, reals, integer[::1], dtype[:, :, ::1])
    code, batch = (
        types.NamedTuple((*tables, *[integer] * 3), Code),
        types.NamedTuple(arrays, LaneFlows),
    )
    return dtype[::1], code, batch, integer, types.float64[::1], table


@entry_point(_signature(types.complex64), _signature(types.complex128))
def _integrate_lanes(
    work: NDArray,
    code: Code,
    batch: LaneFlows,
    callback: int,
    scalars: NDArray,
    sources: NDArray,
) -> None:
    """A flow with fewer steps than others of its group goes on with some of size zero."""
    keep_loops_rolled()
    float_mode, width = exchange_float_mode(FLUSH_DENORMALS), lanes(work)
    for group in range(len(batch.groups)):
        for done in range(STAGES * batch.steps[batch.groups[group, 0]]):
            step, stage = done // STAGES, done % STAGES
            for lane in range(width):
                flow = batch.groups[group, lane]
                for index in range(0 if done else batch.inputs.shape[1]):
                    work[uint64(code.inputs + index * width + lane)] = batch.inputs[flow, index]
                s = batch.schedules[flow, step]
                size = batch.schedules[flow, step + 1] - s
                call(callback, s + NODES[stage] * size, batch.parameters[flow], scalars)
                scalars[-1] = size
                for index in range(len(code.monomials)):
                    value = 1.0
                    for position in range(code.monomials.shape[1]):
                        value *= scalars[uint64(code.monomials[index, position])]
                    work[uint64(index * width + lane)] = complex(value, value)
            # The start comes before the first evaluation; then the tape, and the stage's sums.
            own = 1 + 2 * (stage + min(STAGES * step, len(code.routines) // 2 - STAGES))
            for routine in range(own if done else 0, own + 2):
                _execute(work, code, routine, sources)
            for lane in range(width if stage == STAGES - 1 else 0):
                for index in range(batch.outputs.shape[2]):
                    place = uint64(code.outputs + index * width + lane)
                    batch.outputs[batch.groups[group, lane], step, index] = work[place]
    exchange_float_mode(float_mode)


class Starts(NamedTuple):
    """A row for each flow. The letters are those of `series_matrices.py`."""

    series: list[NDArray]  # [input of the tape, word in `word_order`]
    factors: NDArray  # on each of those series
    letters: list[NDArray]  # [N or μ, n, m]
    envelopes: NDArray  # [flow, k, n, m]

    def as_inputs(self, dtype: np.dtype) -> NDArray:
        ends = np.cumsum([self.series[0].size, 1, self.letters[0].size, self.envelopes[0].size])
        inputs = np.ones((len(self.series), ends[-1]), dtype)
        inputs[:, ends[2] :] = self.envelopes.reshape(len(inputs), -1)
        for row, series, factors, letters in zip(inputs, *self[:3], strict=True):
            row[: ends[0]] = (series * factors[:, None]).ravel()
            row[ends[1] : ends[2]] = letters.ravel()
        return inputs


class Ends(NamedTuple):
    observed: NDArray  # [flow, family, n]: column 0, from its centre down
    matrices: NDArray  # [flow, family, n, m]
    errors: NDArray  # [flow, step, watched family]: the largest embedded estimate


def integrate_together(
    assembled: Assembled,
    starts: Starts,
    schedules: list[NDArray],
    scalars: list[ScalarSource],
) -> Ends:
    dtype, count, size = assembled.code.weights.dtype, len(schedules), starts.letters[0].shape[-1]
    width, steps = lanes_of(dtype), np.array([len(schedule) - 1 for schedule in schedules])
    order, s = np.argsort(-steps, kind="stable"), np.empty((count, steps.max() + 1))
    for row, schedule in zip(s, schedules, strict=True):
        row[: len(schedule)], row[len(schedule) :] = schedule, schedule[-1]
    modes = size // 2 + 1
    columns, watched = assembled.observed * modes, assembled.watched * modes
    observed = columns + assembled.observed_whole * size**2
    errors_at = -(-observed // GROUP) * GROUP
    batch = LaneFlows(
        groups=np.append(order, order[-1:].repeat(-count % width)).reshape(-1, width),
        inputs=starts.as_inputs(dtype),
        parameters=np.array([each.parameters for each in scalars]),
        schedules=s,
        steps=steps,
        outputs=np.zeros((count, steps.max(), errors_at + watched), dtype),
    )
    work, values = aligned_zeros(assembled.size, dtype), np.empty(assembled.scalars + 1)
    sources = np.empty((len(assembled.code.terms), 2), np.int64)
    _integrate_lanes(work, assembled.code, batch, scalars[0].address, values, sources)

    ends = batch.outputs[np.arange(count), steps - 1, :observed].astype(complex)
    parts = batch.outputs[..., errors_at : errors_at + assembled.watched * modes]
    parts = parts.reshape(count, steps.max(), assembled.watched, modes)
    errors = (abs(parts.real) + abs(parts.imag)).max(axis=-1) * abs(np.diff(s))[..., None]
    matrices = ends[:, columns:].reshape(count, assembled.observed_whole, size, size)
    return Ends(ends[:, :columns].reshape(count, -1, modes), matrices, errors)
