"""The three ways to join two vertices through a propagator M. Repeated indices are summed.

A vertex is a dictionary, from each pair of indices 12 to a `Stack` or an `Operator`. An index is a
lead; in a magnetic field, it is a lead and a spin.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

from ..engine.compiler.stacks import total

Vertex = dict[Any, Any]


def _indices(V: Vertex) -> list[Any]:
    return [*dict.fromkeys(first for first, _ in V)]


def direct(V: Vertex, M: Any, H: Vertex) -> Vertex:
    """V_13 M H_32."""
    return {(a, b): total(V[a, c] @ (M @ H[c, b]) for c in _indices(V)) for a, b in V}


def crossed(V: Vertex, M: Any, H: Vertex) -> Vertex:
    """V_32 M H_13."""
    return {(a, b): total(V[c, b] @ (M @ H[a, c]) for c in _indices(V)) for a, b in V}


def loop(V: Vertex, M: Any, H: Vertex, pairs: Iterable[Any]) -> Any:
    """V_12 M H_21."""
    return total(V[a, b] @ (M @ H[b, a]) for a, b in pairs)


def plus(*vertices: Vertex) -> Vertex:
    return {ab: total(V[ab] for V in vertices) for ab in vertices[0]}


def times(factor: float, V: Vertex) -> Vertex:
    return {ab: factor * V[ab] for ab in V}


def backwards(V: Vertex) -> Vertex:
    return {(a, b): V[b, a].transposed() for a, b in V}


class AtFrequency(NamedTuple):
    """A vertex, and the direct and the crossed half of its change with the frequency."""

    at_0: Vertex
    d: Vertex
    c: Vertex
