"""One evaluation of du/ds as a flat list of matrix operations, for any matrix size.

`record` starts from the observed variables. It asks the system for their slopes, then for the
slopes of the variables that those read, and so on, until no new one turns up. `_Scheduler` walks
the graph of all slopes depth first, and gives each node an operation.

Most operations are a sum of terms, each a factor times a matrix or times a product of two. A
product that is used only once becomes such a term, and so is never stored. Last, results that are
not needed at the same time get the same slot of memory, which keeps the work in the cache.

From N = 41 on, an evaluation outgrows the level 2 cache, and a product leaves the memory idle. So
`lookahead` lists the matrices to fetch into the cache while each product runs.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..linalg.product import NOTHING_UPCOMING
from .stacks import ALL, COLUMN
from .symbols import Graph, Monomial, Node, NodeKind, Shape, terms_of
from .system import Constant, SystemKey, Variable

# One more order of the coupling weakens a term about as much as one more shift does.
_HIGHER_ORDER = 2
_FETCHED = len(NOTHING_UPCOMING)  # matrices for each product
_STILL_CACHED = 6  # terms since the last use


class Term(NamedTuple):
    factor: complex
    scalars: Monomial
    operands: tuple[Node, ...]  # one matrix, or the two of a product


class Operation(NamedTuple):
    kind: NodeKind
    target: Node | Variable  # a variable stands for its slope
    terms: list[Term]  # the products come last
    argument: int = 0  # SHIFT: the shift. SUM: ±1 if the result equals ± its own bar


@dataclass(frozen=True)
class Tape:
    variables: list[Variable]
    constants: list[Constant]
    operations: list[Operation]
    temporaries: list[Shape]
    slots: dict[Node, int]  # which temporary holds a node
    symmetric: frozenset[Variable]  # those that equal their transposes, as their slopes then do

    @cached_property
    def inputs(self) -> dict[Variable | Constant, int]:
        """Their slots, which follow those of the temporaries."""
        names: list[Variable | Constant] = [*self.constants, *self.variables]
        return {name: slot for slot, name in enumerate(names, len(self.temporaries))}

    def slot(self, name: Node | Variable) -> int:
        if isinstance(name, Variable):
            return self.inputs[name]
        return self.inputs[name.detail] if name.kind == NodeKind.INPUT else self.slots[name]

    def distances(self) -> list[int]:
        """For each term, how far it is from the observables, in half shifts.

        That is the least `Variable.distance` of the slopes that depend on it. A term that has more
        factors than another in the same sum is of higher order, and counts as further away.
        """
        factors = Counter[Node | Variable]()  # beyond the first

        def factors_of(term: Term) -> int:
            return sum(1 + factors[node] for node in term.operands) - 1

        for kind, target, terms, _ in self.operations:
            if kind != NodeKind.INVERSE:
                factors[target] = min(filter(None, map(factors_of, terms)), default=0)
        nearest: dict[Node, int] = {}
        found = []
        for _, target, terms, _ in reversed(self.operations):
            own = target.distance if isinstance(target, Variable) else nearest[target]
            for term in reversed(terms):
                found.append(own + _HIGHER_ORDER * (factors_of(term) > factors[target]))
                for node in term.operands:
                    nearest[node] = min(nearest.get(node, found[-1]), found[-1])
        return found[::-1]


def record(source: SystemKey) -> Tape:
    """Trace the equations. Only variables that the observables depend on are kept."""
    system = source.trace()
    inputs: list[Variable | Constant] = [*system.observed()]
    slopes, seen = {}, set[Node]()

    def discover(node: Node) -> None:
        if node not in seen:
            seen.add(node)
            if node.kind == NodeKind.INPUT and node.detail not in inputs:
                inputs.append(node.detail)
            for operand in node.operands:
                discover(operand)

    for variable in inputs:
        if isinstance(variable, Variable):
            slopes[variable] = system.slope(variable).single()
            discover(slopes[variable][1])

    # Neighbouring shifts share most intermediate results, which then stay in the cache.
    by_shift = sorted(slopes, key=lambda variable: (variable.shift, variable))
    operations = _Scheduler(system.graph, {v: slopes[v] for v in by_shift}).operations
    variables = sorted(slopes)
    constants = [name for name in inputs if isinstance(name, Constant)]
    own_transposes = (n for n in seen if n.kind == NodeKind.INPUT and n.transpose == (1, n))
    symmetric = frozenset(node.detail for node in own_transposes) & slopes.keys()
    return Tape(variables, constants, operations, *_assign_slots(operations), frozenset(symmetric))


class Copy(NamedTuple):
    """A node as a real factor times the bar or the transpose of another."""

    kind: NodeKind
    factor: complex
    source: Node


class _Scheduler:
    """Orders the graph. Of a node and its images one is computed, and the others copied from it."""

    def __init__(self, graph: Graph, slopes: dict[Variable, tuple[complex, Node]]) -> None:
        self.graph = graph
        self.uses = Counter[Node]()
        self.computed = set[Node]()
        self.copied: dict[Node, Copy] = {}
        sums = {variable: _as_sum(graph, *slope) for variable, slope in slopes.items()}
        for _, node in sums.values():
            self._count_operands(node)
        self.done = set[Node]()
        self.operations: list[Operation] = []
        for variable, (factor, node) in sums.items():
            self._append(NodeKind.SUM, variable, self._terms(node, factor), self._own_bar(node))

    def _count_operands(self, node: Node) -> None:
        for operand in node.operands:
            self._count(operand)

    def _count(self, node: Node) -> None:
        self.uses[node] += 1
        if self.uses[node] > 1 or node.kind == NodeKind.INPUT:
            return
        if copy := self._best_copy(node):
            self.copied[node] = copy
            self._count(copy.source)
        else:
            self.computed.add(node)
            self._count_operands(node)

    def _copies(self, node: Node) -> list[Copy]:
        sign, partner = self.graph.bar(node)
        copies = [Copy(NodeKind.BAR, sign.conjugate(), partner)]
        if self.graph.has_symmetric_inputs and node.shape == (ALL, ALL):
            copies.append(Copy(NodeKind.TRANSPOSE, *self.graph.transpose(node)))
        return [copy for copy in copies if copy.source is not node]

    def _best_copy(self, node: Node) -> Copy | None:
        """The first step towards the image that is computed, or that is the cheapest to compute."""
        if node.kind in (NodeKind.BAR, NodeKind.TRANSPOSE):
            return None
        copies = sorted(self._copies(node), key=lambda copy: not self.uses[copy.source])
        routes: list[tuple[Node, Copy | None]] = [(node, None)]
        routes += [(copy.source, copy) for copy in copies]
        routes += [(on.source, copy) for copy in copies for on in self._copies(copy.source)]
        return min(routes, key=lambda way: (way[0] not in self.computed, _copied_inputs(way[0])))[1]

    def _own_bar(self, node: Node) -> int:
        sign, partner = self.graph.bar(node)
        return round(sign.real) if partner is node else 0

    def _private(self, node: Node, kind: NodeKind) -> bool:
        return node.kind == kind and self.uses[node] == 1 and node not in self.copied

    def _terms(self, node: Node, factor: complex = 1) -> list[Term]:
        if node.kind == NodeKind.PRODUCT:
            return [Term(factor, (), node.operands)]
        terms = []
        for (operand, scalars), weight in terms_of(node).items():
            fuse = self._private(operand, NodeKind.PRODUCT) and not (weight * factor).imag
            terms.append(Term(weight * factor, scalars, operand.operands if fuse else (operand,)))
        return sorted(terms, key=lambda term: len(term.operands))

    def _append(self, kind: NodeKind, target: Node | Variable, terms: list[Term], arg: int) -> None:
        for term in terms:
            for operand in term.operands:
                self._compute(operand)
        self.operations.append(Operation(kind, target, terms, arg))

    def _compute(self, node: Node) -> None:
        if node in self.done or node.kind == NodeKind.INPUT:
            return
        self.done.add(node)
        if copy := self.copied.get(node):
            self._append(copy.kind, node, [Term(copy.factor, (), (copy.source,))], 0)
        elif node.kind in (NodeKind.SUM, NodeKind.PRODUCT):
            self._append(NodeKind.SUM, node, self._terms(node), self._own_bar(node))
        elif node.kind == NodeKind.INVERSE and self._private(node.operands[0], NodeKind.SUM):
            self._append(NodeKind.INVERSE, node, self._terms(node.operands[0]), 0)
        else:
            self._append(node.kind, node, [Term(1, (), node.operands)], node.detail or 0)


def _as_sum(graph: Graph, factor: complex, node: Node) -> tuple[complex, Node]:
    """A slope is written by a sum, with a real factor in front. It may have just one term."""
    if node.kind in (NodeKind.SUM, NodeKind.PRODUCT) and not factor.imag:
        return factor, node
    return 1, graph.node(NodeKind.SUM, node.shape, (node,), ((complex(factor), ()),))


def _copied_inputs(node: Node) -> int:
    """How many copies of stored matrices it takes to compute this node directly."""
    if node.kind == NodeKind.PRODUCT:
        return 0
    return (node.kind in (NodeKind.BAR, NodeKind.TRANSPOSE)) + sum(
        map(_copied_inputs, node.operands)
    )


def _assign_slots(operations: list[Operation]) -> tuple[list[Shape], dict[Node, int]]:
    """Give each intermediate result a temporary, reusing those that are no longer read."""
    last_read = {
        node: index
        for index, operation in enumerate(operations)
        for term in operation.terms
        for node in term.operands
    }
    temporaries: list[Shape] = []
    slots: dict[Node, int] = {}
    free: dict[Shape, list[int]] = {}
    for index, (_, target, terms, _) in enumerate(operations):
        if isinstance(target, Node):
            if free.get(target.shape):
                slots[target] = free[target.shape].pop()
            else:
                slots[target] = len(temporaries)
                temporaries.append(target.shape)
        for node in dict.fromkeys(node for term in terms for node in term.operands):
            if node in slots and last_read[node] == index:
                free.setdefault(node.shape, []).append(slots[node])
    return temporaries, slots


class Matrix(NamedTuple):
    slot: int
    is_slope: bool


def lookahead(tape: Tape) -> list[list[Matrix]]:
    """By term: of the matrices needed up to the next product, those left unused for longest."""

    def matrix(name: Node | Variable) -> Matrix:
        return Matrix(tape.slot(name), isinstance(name, Variable))

    terms = [(term.operands, op.target) for op in tape.operations for term in op.terms]
    used = [
        [matrix(name) for name in (*operands, target) if name.shape[1] != COLUMN]
        for operands, target in terms
    ]
    # Each was last used by the evaluation before this one, or earlier.
    last_use = {m: index - len(used) for index, some in enumerate(used) for m in some}
    idle_by_term: list[dict[Matrix, int]] = [{} for _ in terms]
    idle: dict[Matrix, int] = {}
    for index, matrices in enumerate(used):
        for needed in matrices:
            if index - last_use[needed] > _STILL_CACHED:
                idle[needed] = index - last_use[needed]
            last_use[needed] = index
        if len(matrices) == 3:  # a product of whole matrices
            idle = idle_by_term[index]
    ranked = (sorted(idle, key=idle.__getitem__, reverse=True) for idle in idle_by_term)
    at_hand = ([matrix(operands[-1])] * _FETCHED for operands, _ in terms)  # fills up short lists
    return [(cold + warm)[:_FETCHED] for cold, warm in zip(ranked, at_hand, strict=True)]
