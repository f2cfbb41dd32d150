"""A tape as instructions for flows in lanes.

Each term of the tape has a distance from the observables, and the further it is, the shorter is
the reach of its product and the smaller the region of its sum. A transpose or a bar becomes a view
of its source. That keeps the source alive for longer, so the temporaries get their memory anew.
"""

from collections import defaultdict
from typing import NamedTuple

from ..program import Tables
from ..stacks import COLUMN
from ..symbols import NodeKind
from . import tiling
from .instructions import CodeWriter, Operand


class _Operand(NamedTuple):
    """The result of an operation, or an input, as seen through a view."""

    value: int  # the number of that operation; or minus one minus the input's slot
    factor: float = 1
    transposed: bool = False
    bar: bool = False


def _operands(tables: Tables) -> list[tuple[_Operand, _Operand]]:
    """For each term, its matrix twice, or the two of its product."""
    held = {slot: _Operand(-1 - slot) for slot in tables.inputs.values()}
    slots, found = tables.operands.tolist(), list[tuple[_Operand, _Operand]]()
    for number, (kind, slot, is_slope, *_, first, _, end, _) in enumerate(
        tables.operations.tolist()
    ):
        found += [(held[left], held[right]) for left, right in slots[first:end]]
        if kind in (NodeKind.BAR, NodeKind.TRANSPOSE):
            value, factor, transposed, bar = found[first][0]
            factor *= tables.weights[first].real
            held[slot] = _Operand(
                value,
                factor,
                transposed ^ (kind == NodeKind.TRANSPOSE),
                bar ^ (kind == NodeKind.BAR),
            )
        elif not is_slope:
            held[slot] = _Operand(number)
    return found


class Translator:
    """The inputs stand one after the other from `inputs` on, each with room for a matrix."""

    regions: tiling.Regions  # these two are of the latest translation
    flops: int

    def __init__(self, tables: Tables, out: CodeWriter, diagonal_slots: set[int]) -> None:
        self.tables, self.out = tables, out
        self._square, self._everything = out.size**2, tiling.part_of(out.size // 2, "whole")
        self._inverse = out.reserve(2 * self._square)
        self.inputs = out.reserve(len(tables.inputs) * self._square)
        self.stage = out.elements - tables.variables * self._square
        slots = enumerate(tables.inputs.values())
        self._places = {-1 - slot: self.inputs + k * self._square for k, slot in slots}
        self._diagonals = {-1 - slot for slot in diagonal_slots}
        self._operands = _operands(tables)
        self.slopes = dict[int, tuple[int, str]]()  # by place: the region and the part that is set

    def place(self, slot: int) -> int:
        """Where the input with this slot stands in the work array."""
        return self._places[-1 - slot]

    def _triangles(self, rows: dict[int, list[int]]) -> set[int]:
        """The operations that need only their upper triangle: the slopes of symmetric variables,
        whose other half the stage's sum fills in, and what is only added to those as it stands."""
        triangles, needed_whole = set(), set()
        for number, (kind, _, is_slope, *_, first, products, end, _) in reversed(rows.items()):
            is_added = kind == NodeKind.SUM and number not in needed_whole
            if self.tables.symmetric[number] if is_slope else is_added:
                triangles.add(number)
            for index in range(first, end):
                for value, _, transposed, bar in self._operands[index]:
                    if number not in triangles or index >= products or transposed or bar:
                        needed_whole.add(value)
        return triangles

    def translate(self, regions: tiling.Regions) -> None:
        """Each translation puts the temporaries in the same places."""
        self.regions, self.flops = regions, 0
        self._distances = [min(each, len(regions.reaches) - 1) for each in self.tables.distances]
        rows = self.tables.operations.tolist()
        ends = {
            number: row
            for number, row in enumerate(rows)
            if row[0] in (NodeKind.SUM, NodeKind.INVERSE)
        }
        last_read = {
            operand.value: number
            for number, row in ends.items()
            for pair in self._operands[row[5] : row[7]]
            for operand in pair
        }
        last_uses, free = (defaultdict[int, list[int]](list) for _ in range(2))
        for value, number in last_read.items():
            last_uses[number] += [value] * (value >= 0)
        triangles = self._triangles(ends)
        is_column = (self.tables.shapes[self.tables.operations[:, 1], 1] == COLUMN).tolist()
        for number, (kind, slot, is_slope, *_, first, products, end, own_bar) in ends.items():
            if is_slope:
                target = Operand(self.place(slot) - self.stage, is_slope=True)
            else:
                if number not in self._places:
                    spare = free[is_column[number]]
                    self._places[number] = spare.pop() if spare else self.out.reserve(self._square)
                target = Operand(self._places[number])
            part = "column" if is_column[number] else "whole"
            if number in triangles:
                part = "triangle"
            elif own_bar and products < end and part == "whole":
                part = "upper"
            distance = min(self._distances[first:end])
            if kind == NodeKind.INVERSE:
                self._invert(target, distance, range(first, products), range(products, end))
            else:
                self._add_up(target, distance, part, range(first, products), range(products, end))
            if part == "upper":
                image = target._replace(weight=own_bar, bar=True)
                self.out.sum(target, self.regions.others(distance, part), [image])
            if is_slope:
                self.slopes[target.source] = distance, "whole" if part == "upper" else part
            for value in last_uses[number]:
                free[is_column[value]].append(self._places[value])

    def _term(self, index: int, side: int = 0) -> Operand:
        value, factor, transposed, bar = self._operands[index][side]
        weight = factor if side else factor * self.tables.weights.item(index)
        monomial = self.tables.monomial_of.item(index)
        return Operand(self._places[value], weight, monomial, False, transposed, bar)

    def _add_up(
        self, target: Operand, distance: int, part: str, plain: range, products: range
    ) -> None:
        """The first instruction sets the whole region, and the others add to parts of it."""
        out, regions, by_list = self.out, self.regions, defaultdict(list)
        for index in plain:
            is_diagonal = self._operands[index][0].value in self._diagonals
            key = (0, "diagonal") if is_diagonal else (self._distances[index], part)
            by_list[key].append(self._term(index))
        nearest_first = sorted(products, key=self._distances.__getitem__)
        reaches = [regions.reaches[self._distances[index]] for index in nearest_first]
        overwrites = bool(reaches) and (distance, part) not in by_list
        elements = regions.elements(distance, part, reaches[0] if overwrites else None)
        out.sum(target, elements, by_list.pop((distance, part), []))
        for index, reach in zip(nearest_first, reaches, strict=True):
            product = tiling.product(regions.n_max, reach, part)
            tiles, overwrites = product.overwriting if overwrites else product.adding, False
            out.product(target, tiles, self._term(index), self._term(index, 1))
            self.flops += product.flops
        for key, terms in by_list.items():
            out.sum(target, regions.elements(*key), [target, *terms])

    def _invert(self, target: Operand, distance: int, plain: range, products: range) -> None:
        place, regions = Operand(self._inverse), self.regions
        self.out.sum(place, regions.others(distance, "whole", self._everything), [])
        self._add_up(place, distance, "whole", plain, products)
        band = regions.reaches[distance].diagonals(regions.n_max)
        self.out.product(place, tiles := tiling.negative_inverse(self.out.size, band), place, place)
        self.out.sum(target, regions.elements(distance, "whole"), [place._replace(weight=-1)])
        self.flops += tiling.flops(tiles)
