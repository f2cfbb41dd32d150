"""A whole flow in lanes as instructions: its start, its tape, and its Dormand-Prince steps."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...linalg.dense import lanes_of
from ...linalg.lanes import TILE_COLUMNS, TILE_ROWS, tile_code
from ...linalg.series import ORDER, WORDS
from ...linalg.simd import VECTOR_BYTES
from ..dormand_prince import COUPLINGS, ERROR, STAGES
from ..program import tables_of
from ..series_matrices import LENGTHS, MU, MU_COUNTS, ONE, N, words_with
from ..stacks import COLUMN
from ..system import NO_PAIR, Constant, SystemKey
from . import tiling
from .instructions import STEP, Code, CodeWriter, Operand, listed
from .tiling import Reach
from .translation import Translator

_WITH_INSTRUCTIONS = 1.15  # they take up to 5% of the work array, and twice that while being made
_BYTES_PER_WORD = 40  # of a flow's start: once as computed, once as the kernel's input, and outputs


class Truncation(NamedTuple):
    n_max: int
    harmonics: int  # of the letter μ, or more
    reaches: tuple[Reach, ...]  # by `Tape.distances`; the last also holds for all beyond
    envelopes: int = 0  # of the start; E_k has at most k diagonals on either side
    early_bands: tuple[int, ...] = ()  # the diagonals that the first steps keep on either side
    # Constants that are else diagonal. Then the letter N is tridiagonal too, and the E_k are full.
    tridiagonal: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Assembled:
    code: Code
    size: int  # of the work array
    flops: tuple[int, ...]  # of each step, in one lane; the last holds for all later ones
    scalars: int
    watched: int  # families
    observed: int  # of which half a column is read
    observed_whole: int

    def flops_of(self, steps: int) -> int:
        return sum(self.flops[:steps]) + self.flops[-1] * max(0, steps - len(self.flops))


class _Translation(NamedTuple):
    begin: int  # its instructions
    end: int
    regions: tiling.Regions
    flops: int


def _degrees(envelopes: int) -> NDArray[np.int64]:
    """Each word reaches at most so many times as far from the diagonal as μ does, if N does not."""
    k, word = words_with(envelopes).T
    return k + MU_COUNTS[word]


@cache
def word_order(envelopes: int = 0) -> NDArray[np.int64]:
    """The widest words first, so that each element of a series needs only the first few."""
    return 1 + np.argsort(-_degrees(envelopes)[1:], kind="stable")


def _write_start(tape: Translator, regions: tiling.Regions, truncation: Truncation) -> int:
    """Multiply out the words, and sum each input's series. Returns where the kernel's inputs go:
    the series, a 1, N, μ and the E_k."""
    out, size, count = tape.out, tape.out.size, len(tape.tables.inputs)
    harmonics, envelopes = truncation.harmonics, truncation.envelopes
    order, of_n = word_order(envelopes), int(bool(truncation.tridiagonal))
    series, one = out.reserve(count * len(order)), out.reserve(1)
    letters = [Operand(out.reserve(size**2)) for _ in (N, MU)]
    halves = [Operand(out.reserve(size**2), 0.5) for _ in range(envelopes)]
    word = {number: Operand(out.reserve(size**2)) for number in order.tolist()}

    below = np.subtract.outer(np.arange(size), np.arange(size))
    diagonal = listed(np.flatnonzero(below == 0))
    out.sum(word[ONE], diagonal, [Operand(one, read=0 * diagonal)])
    for letter, given in zip((N, MU), letters, strict=True):
        out.sum(word[letter], listed(np.arange(size**2)), [given])
    reaches = (MU_COUNTS * harmonics + LENGTHS * of_n).tolist()
    for shorter in range(N, WORDS // 2):
        for letter, width in ((N, of_n), (MU, harmonics)):
            tiles = tiling.banded_product(size, reaches[shorter], width)
            out.product(word[2 * shorter + (letter == MU)], tiles, word[shorter], word[letter])
    for number, (k, plain) in enumerate(words_with(envelopes)[WORDS:].tolist(), WORDS):
        width, own, half = reaches[plain], size if of_n else k, halves[k - 1]
        out.product(word[number], tiling.banded_product(size, own, width), half, word[plain])
        out.product(word[number], tiling.banded_product(size, width, own, 1), word[plain], half)

    # All sums are one product, of (inputs × words) and (words × elements).
    needed = np.searchsorted(-_degrees(envelopes)[order], -abs(below) // harmonics, side="right")
    needed[abs(below) <= ORDER * of_n] = len(order)
    tiles = _tiles_of_series((needed * regions.mask(0, "whole")).ravel(), count)
    out.product(Operand(tape.inputs), tiles, Operand(series), word[order[0]], (len(order), size**2))
    return series


def _tiles_of_series(needed: NDArray, count: int) -> NDArray:
    """`needed` is the number of words that each element takes."""
    pairs = np.pad(needed, (0, len(needed) % TILE_COLUMNS)).reshape(-1, TILE_COLUMNS)
    (used,) = np.nonzero(pairs.any(axis=1))
    # A tile must not write beyond the region, so an element whose partner is not needed goes alone.
    first, width = TILE_COLUMNS * used + (pairs[used, 0] == 0), (pairs[used] > 0).sum(axis=1)
    rows = np.arange(0, count, TILE_ROWS)
    codes = tile_code(np.minimum(TILE_ROWS, count - rows), width[:, None], 0)
    depth = pairs[used].max(axis=1)[:, None]
    columns = np.broadcast_arrays(codes, depth, rows, 0, 0, first[:, None], rows)
    return np.stack(columns, axis=-1).reshape(-1, len(columns))


class _Steps:
    """The sums between the evaluations. Lists of elements run over a whole state vector.

    The outputs are the observed columns and matrices, and then the embedded error of the watched
    columns, over the step's size. In that, the sixth slope stands for the seventh, which is taken
    at the same s.
    """

    def __init__(
        self,
        tape: Translator,
        regions: tiling.Regions,
        watched: Iterable[str],
        observed: Iterable[str],
        whole: Iterable[str],
    ) -> None:
        self.out, self.stage = tape.out, Operand(tape.stage)
        length, size = tape.tables.variables * tape.out.size**2, tape.out.size
        self.state, *self.slopes = (Operand(self.out.reserve(length)) for _ in range(1 + STAGES))
        self._parts = sorted(tape.slopes.items())
        self.work_on(regions)
        starts = {
            name[:3]: tape.place(slot) - tape.stage for name, slot in tape.tables.inputs.items()
        }
        column = np.flatnonzero(regions.mask(0, "column"))
        # Half a column is the bar of the other half. Every slope has the upper one.
        watched_elements, *observed_elements = (
            _joined(starts[name, NO_PAIR, 0] + elements for name in families)
            for families, elements in (
                (watched, column[: size // 2 + 1]),
                (observed, column[size // 2 :]),
                (whole, np.arange(size**2)),
            )
        )
        self.watched, self.observed = listed(watched_elements), listed(_joined(observed_elements))
        self.outputs = self.out.reserve(len(self.observed) + len(self.watched))

    def work_on(self, regions: tiling.Regions) -> None:
        size = self.out.size
        self.elements = _joined(start + regions.elements(*key) for start, key in self._parts)
        halves = [(at, regions.others(*key)) for at, key in self._parts if key[1] == "triangle"]
        self.below = _joined(start + each for start, each in halves)
        self.above = _joined(start + each % size * size + each // size for start, each in halves)

    def clear(self) -> None:
        """The last flow has left its values beyond the bands of the start and the early steps."""
        self.out.sum(self.stage, self.elements, [])
        self.out.sum(self.stage, self.below, [])

    def mirror(self) -> None:
        """Fill in the symmetric variables."""
        self.out.sum(self.stage, self.below, [self.stage._replace(read=self.above)])

    def keep_state(self) -> None:
        self.out.sum(self.state, self.elements, [self.stage])

    def after(self, stage: int) -> None:
        out, errors = self.out, Operand(self.outputs + len(self.observed))
        pairs = zip(self.slopes[: stage + 1], COUPLINGS[stage + 1].tolist(), strict=False)
        steps = (slope._replace(weight=weight, monomial=STEP) for slope, weight in pairs)
        out.sum(self.stage, self.elements, [self.state, *steps])
        self.mirror()
        if stage == STAGES - 1:
            self.keep_state()
            observed = self.stage._replace(read=self.observed)
            out.sum(Operand(self.outputs), np.arange(len(self.observed)), [observed])
            weighted = zip([*self.slopes, self.slopes[-1]], ERROR, strict=True)
            parts = [slope._replace(weight=w, read=self.watched) for slope, w in weighted]
            out.sum(errors, np.arange(len(self.watched)), parts)

    def routines(self, tape: _Translation) -> list[tuple[int, int, int]]:
        """Those of one step."""
        self.work_on(tape.regions)
        found = []
        for stage, slope in enumerate(self.slopes):
            begin = len(self.out)
            self.after(stage)
            found += [(tape.begin, tape.end, slope.source), (begin, len(self.out), 0)]
        return found


def _joined(lists: Iterable[NDArray]) -> NDArray:
    return np.concatenate([np.zeros(0, int), *lists])


@lru_cache(maxsize=1024)
def bytes_in_lanes(source: SystemKey, n_max: int, flows: int, envelopes: int = 0) -> int:
    """The memory for so many flows, without assembling them. Each element is a whole vector."""
    tables, words, square = tables_of(source), len(words_with(envelopes)), (2 * n_max + 1) ** 2
    matrices = len(tables.shapes) + (1 + STAGES) * tables.variables + words + envelopes + 2
    work = _WITH_INSTRUCTIONS * matrices * square * VECTOR_BYTES
    return int(
        work + flows * (len(tables.inputs) * words + (envelopes + 2) * square) * _BYTES_PER_WORD
    )


@lru_cache(maxsize=128)
def assemble(
    source: SystemKey,
    truncation: Truncation,
    dtype: type,
    watched: tuple[str, ...],
    observed: tuple[str, ...],
    whole: tuple[str, ...],
) -> Assembled:
    """For a source whose matrices have one sector. The last three arguments name families."""
    tables, scalars = tables_of(source), len(source.scalars)
    most_terms = max(STAGES, int((tables.operations[:, 6] - tables.operations[:, 5]).max())) + 1
    out = CodeWriter(2 * truncation.n_max + 1, tables.monomials, scalars, most_terms)
    diagonal = {
        slot
        for name, slot in tables.inputs.items()
        if isinstance(name, Constant)
        and name.name in source.diagonal_constants
        and name.name not in truncation.tridiagonal
        and name.shape[1] != COLUMN
    }
    tape, tapes = Translator(tables, out, diagonal), dict[int, _Translation]()
    for band in dict.fromkeys((0, *truncation.early_bands)):
        begin = len(out)
        tape.translate(regions := tiling.regions_for(truncation.n_max, truncation.reaches, band))
        tapes[band] = _Translation(begin, len(out), regions, tape.flops)
    begin, steps = len(out), _Steps(tape, tapes[0].regions, watched, observed, whole)
    steps.clear()
    inputs = _write_start(tape, tapes[0].regions, truncation)
    steps.mirror()
    steps.keep_state()
    routines, by_step = [(begin, len(out), 0)], [tapes[b] for b in (*truncation.early_bands, 0)]
    routines += [routine for each in by_step for routine in steps.routines(each)]
    flops = tuple(STAGES * each.flops for each in by_step)
    lanes, counts = lanes_of(dtype), map(len, (watched, observed, whole))
    code = out.code(dtype, lanes, routines, inputs, steps.outputs)
    return Assembled(code, lanes * out.elements, flops, scalars, *counts)
