"""Wilson's iteration: add a site, diagonalise, and keep only the lowest states.

The dot with the first n sites of the chain is a shell. The states that it discards stand for the
physics at the energy of its last hopping.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import isospin
from .isospin import SITE_CREATION, SITE_ISOSPINS, Part, Sector

Operator = dict[tuple[Sector, Sector], NDArray]  # reduced elements of an a†, by bra and ket

_GAP_SEARCH = 0.1  # the share of further multiplets among which the cut seeks the widest gap


class Block(NamedTuple):
    """The eigenstates in one sector, from the lowest up."""

    energies: NDArray  # above the shell's ground state
    vectors: dict[Part, NDArray]  # by the part's old states, and the eigenstates
    kept: int


class Shell(NamedTuple):
    blocks: dict[Sector, Block]
    lowering: float  # the ground state's energy, minus that of the shell before
    on_dot: Operator


def shells(repulsion: float, field: float, hoppings: NDArray, multiplets: int) -> Iterator[Shell]:
    """The first hopping is that from the dot to the chain. The last shell keeps nothing."""
    sectors = [Sector(number, spin) for number, spin in enumerate(SITE_ISOSPINS)]
    levels = zip(sectors, (-field / 2, repulsion / 2, field / 2), strict=True)
    blocks = {sector: Block(np.array([energy]), {}, 1) for sector, energy in levels}
    on_dot = on_last_site = {
        (sectors[number + 1], sectors[number]): np.array([[element]])
        for number, element in enumerate(SITE_CREATION)
    }
    for count, hopping in enumerate(hoppings, start=1):
        solved = {
            sector: _diagonalised(sector, parts, blocks, on_last_site, hopping)
            for sector, parts in _parts_by_sector(blocks).items()
        }
        spectrum = np.sort(np.concatenate([energies for energies, _ in solved.values()]))
        cut = _cut(spectrum, multiplets) if count < len(hoppings) else -np.inf
        blocks = {
            sector: Block(energies - spectrum[0], vectors, int(np.count_nonzero(energies < cut)))
            for sector, (energies, vectors) in solved.items()
        }
        on_dot, on_last_site = _carried_over(on_dot, blocks), _on_new_site(blocks)
        yield Shell(blocks, float(spectrum[0]), on_dot)


def _parts_by_sector(blocks: dict[Sector, Block]) -> dict[Sector, list[Part]]:
    parts = defaultdict(list)
    for (old, block), (on_site, spin) in product(blocks.items(), enumerate(SITE_ISOSPINS)):
        for total in isospin.sums(old.isospin, spin) if block.kept else ():
            parts[Sector(old.number + on_site, total)].append(Part(old, on_site))
    return parts


def _diagonalised(
    sector: Sector, parts: list[Part], old: dict[Sector, Block], last: Operator, hopping: float
) -> tuple[NDArray, dict[Part, NDArray]]:
    sizes = [old[part.old].kept for part in parts]
    ends = np.cumsum(sizes)
    rows = {
        part: slice(end - size, end) for part, size, end in zip(parts, sizes, ends, strict=True)
    }
    matrix = np.diag(np.concatenate([old[p.old].energies[: old[p.old].kept] for p in parts]))
    for bra, ket in product(parts, parts):
        if (elements := last.get((bra.old, ket.old))) is not None:
            term = hopping * isospin.hopping_factor(bra, ket, sector.isospin) * elements
            matrix[rows[bra], rows[ket]], matrix[rows[ket], rows[bra]] = term, term.T
    energies, vectors = np.linalg.eigh(matrix)
    return energies, {part: vectors[rows[part]] for part in parts}


def _cut(spectrum: NDArray, multiplets: int) -> float:
    """A cut through nearly degenerate states would act like a field, so it lies in a wide gap."""
    candidates = spectrum[multiplets - 1 : round((1 + _GAP_SEARCH) * multiplets) + 1]
    if len(candidates) < 2:
        return np.inf
    widest = np.diff(candidates).argmax()
    return float(candidates[widest : widest + 2].mean())


def _joined_by_creation(blocks: dict[Sector, Block]) -> Iterator[tuple[Sector, Sector]]:
    for before in blocks:
        for total in isospin.sums(before.isospin, 1):
            if (after := Sector(before.number + 1, total)) in blocks:
                yield after, before


def _carried_over(operator: Operator, blocks: dict[Sector, Block]) -> Operator:
    """An operator of the shell before, between all states of this one."""
    found: Operator = {}
    for after, before in _joined_by_creation(blocks):
        pairs = product(blocks[after].vectors.items(), blocks[before].vectors.items())
        for (bra, left), (ket, right) in pairs:
            if (elements := operator.get((bra.old, ket.old))) is not None:
                factor = isospin.old_factor(bra, after.isospin, ket, before.isospin)
                term = left.T @ (factor * elements[: len(left), : len(right)] @ right)
                found[after, before] = found.get((after, before), 0) + term
    return found


def _on_new_site(blocks: dict[Sector, Block]) -> Operator:
    """Between the kept states, which are all that the next hopping needs."""
    found: Operator = {}
    for after, before in _joined_by_creation(blocks):
        for ket, right in blocks[before].vectors.items():
            bra = Part(ket.old, ket.on_site + 1)
            if (left := blocks[after].vectors.get(bra)) is not None:
                element = isospin.site_element(bra, after.isospin, ket, before.isospin)
                term = element * left[:, : blocks[after].kept].T @ right[:, : blocks[before].kept]
                found[after, before] = found.get((after, before), 0) + term
    return found
