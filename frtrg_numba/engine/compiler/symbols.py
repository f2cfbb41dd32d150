"""Matrix expressions as a graph in which equal subexpressions are one node.

An `Expression` is a sum of nodes with coefficients. Adding and scaling only change that sum. A
product or an inverse first turns each operand into a single node, in a standard order and with a
common factor pulled out, so that the graph finds it again wherever it comes up.

A node has two *images*: its transpose, and its *bar*, the conjugated mirror image
F̄[n, m] = conj(F[-n, -m]). Both are cheap to copy. The image of a product is a product of images,
so the graph can tell when a node that the equations need is the image of another one, and the tape
then computes only one of the two.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

Shape = tuple[int, int]  # the sectors of the rows and of the columns
Monomial = tuple[str, ...]  # names of real factors that change along the flow


class NodeKind(IntEnum):
    SUM = 0
    INVERSE = 1
    BAR = 2
    TRANSPOSE = 3
    SHIFT = 4
    PRODUCT = 5
    INPUT = 6


@dataclass(eq=False, slots=True)
class Node:
    number: int
    kind: NodeKind
    shape: Shape
    operands: tuple[Node, ...]
    detail: Any = None  # an input's name, a shift's size, or a sum's (factor, scalars) pairs
    bar: tuple[complex, Node] | None = None  # the bar is this factor times that node
    transpose: tuple[complex, Node] | None = None


Terms = dict[tuple[Node, Monomial], complex]


class Graph:
    def __init__(self) -> None:
        self._nodes: dict[Any, Node] = {}
        self.has_symmetric_inputs = False  # or else no transpose could be of use

    def node(self, kind: NodeKind, shape: Shape, operands: tuple[Node, ...], detail: Any) -> Node:
        key = (kind, shape, operands, detail)
        if kind == NodeKind.SUM:  # equal sums may differ by rounding
            key = (*key[:3], tuple((round(c.real, 13), round(c.imag, 13), s) for c, s in detail))
        if key not in self._nodes:
            self._nodes[key] = Node(len(self._nodes), kind, shape, operands, detail)
        return self._nodes[key]

    def input(
        self, name: Any, shape: Shape, bar_sign: int | None, symmetric: bool = False
    ) -> Expression:
        """A stored matrix. `bar_sign` is ±1 if it equals ± its own bar."""
        node = self.node(NodeKind.INPUT, shape, (), name)
        if bar_sign:
            node.bar = (bar_sign, node)
        if symmetric:
            node.transpose, self.has_symmetric_inputs = (1, node), True
        return Expression(self, {(node, ()): 1})

    def bar(self, node: Node) -> tuple[complex, Node]:
        if node.bar is None:
            node.bar = factor, partner = self._find_bar(node)
            partner.bar = (1 / factor.conjugate(), node)
        return node.bar

    def _find_bar(self, node: Node) -> tuple[complex, Node]:
        if node.kind == NodeKind.INPUT:
            return 1, self.node(NodeKind.BAR, node.shape, (node,), None)
        if node.kind == NodeKind.SUM:
            return self.single(Expression(self, terms_of(node)).bar().terms)
        factors, operands = zip(*map(self.bar, node.operands), strict=True)
        detail = -node.detail if node.kind == NodeKind.SHIFT else None
        partner = self.node(node.kind, node.shape, operands, detail)
        if node.kind == NodeKind.PRODUCT:
            return factors[0] * factors[1], partner
        return (1 / factors[0] if node.kind == NodeKind.INVERSE else factors[0]), partner

    def transpose(self, node: Node) -> tuple[complex, Node]:
        """A factor and a node, whose product is the transpose of this square matrix."""
        if node.transpose is None:
            node.transpose = self._find_transpose(node)
        return node.transpose

    def _find_transpose(self, node: Node) -> tuple[complex, Node]:
        if node.kind == NodeKind.TRANSPOSE:
            return 1, node.operands[0]
        if node.kind in (NodeKind.INPUT, NodeKind.BAR):
            if node.operands and self.transpose(node.operands[0])[1] is node.operands[0]:
                return 1, node
            return 1, self.node(NodeKind.TRANSPOSE, node.shape, (node,), None)
        if node.kind == NodeKind.SUM:
            terms: Terms = {}
            for (operand, scalars), factor in terms_of(node).items():
                sign, partner = self.transpose(operand)
                terms[partner, scalars] = sign * factor
            return self.single(terms)
        factors, operands = zip(*map(self.transpose, node.operands[::-1]), strict=True)
        partner = self.node(node.kind, node.shape, operands, None)
        return (
            1 / factors[0] if node.kind == NodeKind.INVERSE else factors[0] * factors[1]
        ), partner

    def single(self, terms: Terms) -> tuple[complex, Node]:
        """Write a sum as a factor times one node."""
        order = sorted(terms, key=lambda term: (term[0].number, term[1]))
        (first, scalars), lead = order[0], complex(terms[order[0]])
        if len(order) == 1 and not scalars:
            return lead, first
        # Only a size and a sign are pulled out, so that real factors stay real.
        lead = lead.real or lead.imag if not (lead.real and lead.imag) else abs(lead)
        detail = tuple((complex(terms[term] / lead), term[1]) for term in order)
        return lead, self.node(NodeKind.SUM, first.shape, tuple(node for node, _ in order), detail)

    def factored(self, terms: Terms) -> Terms:
        """Turn A·B + A·C into A·(B + C)."""
        result: Terms = {}
        groups: dict[tuple[Node, Monomial], Terms] = {}
        for (node, scalars), factor in terms.items():
            if node.kind == NodeKind.PRODUCT:
                groups.setdefault((node.operands[0], scalars), {})[node.operands[1], ()] = factor
            else:
                result[node, scalars] = factor
        for (left, scalars), rights in groups.items():
            factor, right = self.single(self.factored(rights))
            result[self.product(left, right), scalars] = factor
        return result

    def product(self, left: Node, right: Node) -> Node:
        return self.node(NodeKind.PRODUCT, (left.shape[0], right.shape[1]), (left, right), None)


def terms_of(node: Node) -> Terms:
    """The terms of a sum."""
    pairs = zip(node.operands, node.detail, strict=True)
    return {(operand, scalars): factor for operand, (factor, scalars) in pairs}


class Expression:
    """A linear combination of nodes."""

    def __init__(self, graph: Graph, terms: Terms) -> None:
        self.graph, self.terms = graph, terms
        self._single: tuple[complex, Node] | None = None

    def single(self) -> tuple[complex, Node]:
        if self._single is None:
            self._single = self.graph.single(self.graph.factored(self.terms))
        return self._single

    def summed(self) -> Expression:
        """The same, as one term."""
        factor, node = self.single()
        return Expression(self.graph, {(node, ()): factor})

    def __add__(self, other: Expression) -> Expression:
        terms = dict(self.terms)
        for key, factor in other.terms.items():
            terms[key] = terms.get(key, 0) + factor
            if not terms[key]:
                del terms[key]
        return Expression(self.graph, terms)

    def __matmul__(self, other: Expression) -> Expression:
        (a, left), (b, right) = self.single(), other.single()
        return Expression(self.graph, {(self.graph.product(left, right), ()): a * b})

    def times(self, factor: complex, *scalars: str) -> Expression:
        terms = {(n, tuple(sorted(s + scalars))): c * factor for (n, s), c in self.terms.items()}
        return Expression(self.graph, terms)

    def inverse(self) -> Expression:
        factor, node = self.single()
        inverse = self.graph.node(NodeKind.INVERSE, node.shape, (node,), None)
        return Expression(self.graph, {(inverse, ()): 1 / factor})

    def transposed(self) -> Expression:
        """Copied from this matrix, and not computed anew from the transposes of its parts."""
        factor, node = self.single()
        copy = self.graph.node(NodeKind.TRANSPOSE, node.shape, (node,), None)
        return Expression(self.graph, {(copy, ()): factor})

    def shifted(self, v: int) -> Expression:
        """The same power series at the energy E + vμ."""
        if v == 0:
            return self
        factor, node = self.single()
        return Expression(
            self.graph, {(self.graph.node(NodeKind.SHIFT, node.shape, (node,), v), ()): factor}
        )

    def bar(self) -> Expression:
        terms: Terms = {}
        for (node, scalars), factor in self.terms.items():
            sign, partner = self.graph.bar(node)
            terms[partner, scalars] = sign * factor.conjugate()
        return Expression(self.graph, terms)
