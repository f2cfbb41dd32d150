"""The symmetry that makes the matrices small.

The symmetric Anderson model conserves S_z and, also in a field, an isospin: the empty and the
doubly occupied state of a site are the two halves of a doublet. It is easiest to see with the
fermions a†₊ = c†↑ and a†₋ = ±c↓, where the sign alternates along the chain. They hop as electrons
do, the isospin is their spin, and their number counts S_z. So a site has three multiplets:

    number of a   isospin   in electrons
         0           0      spin down
         1           ½      empty, or doubly occupied
         2           0      spin up

Only one state of each multiplet is stored. By the Wigner–Eckart theorem, a matrix element of a†
is a Clebsch–Gordan coefficient times a reduced element, which is the same for the whole multiplet.
This module says how reduced elements change when a site is added. Every isospin is doubled here,
so that it is a whole number.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

SITE_ISOSPINS = (0, 1, 0)  # by the number of fermions
SITE_CREATION = (1.0, -math.sqrt(2))  # the reduced elements of a†, from 0 and from 1 fermion


class Sector(NamedTuple):
    """The conserved quantities of a multiplet."""

    number: int
    isospin: int


class Part(NamedTuple):
    """One way to reach a sector: from a sector of the shorter chain, with a new site."""

    old: Sector
    on_site: int  # the number of fermions


def sums(first: int, second: int) -> range:
    """The isospins that two can add up to."""
    return range(abs(first - second), first + second + 1, 2)


@cache
def _clebsch_gordan(first: int, second: int, total: int) -> NDArray:
    """⟨m₁ m₂|M⟩, with each index rising from its lowest value. `second` is 0 or ½."""
    if not second:
        return np.eye(first + 1)[:, None, :]
    table = np.zeros((first + 1, 2, total + 1))
    for m in range(first + 1):
        up, down = (m + 1) / (first + 1), (first + 1 - m) / (first + 1)
        if total > first:
            table[m, 1, m + 1], table[m, 0, m] = math.sqrt(up), math.sqrt(down)
            continue
        if m < first:
            table[m, 1, m] = -math.sqrt(1 - up)
        if m > 0:
            table[m, 0, m - 1] = math.sqrt(1 - down)
    return table


def _creation(after: int, before: int) -> NDArray:
    """⟨m′|a†_μ|m⟩ for a reduced element of 1, by the indices μ, m′ and m."""
    return _clebsch_gordan(before, 1, after).transpose(1, 2, 0)


def _on_site(before: int) -> NDArray:
    return SITE_CREATION[before] * _creation(SITE_ISOSPINS[before + 1], SITE_ISOSPINS[before])


def _between(bra: Part, after: int, ket: Part, before: int, old: NDArray, site: NDArray) -> NDArray:
    """The product of an operator on the old chain and one on the site, for each μ."""
    left = _clebsch_gordan(bra.old.isospin, SITE_ISOSPINS[bra.on_site], after)
    right = _clebsch_gordan(ket.old.isospin, SITE_ISOSPINS[ket.on_site], before)
    return np.einsum("asx,...ab,...st,bty->...xy", left, old, site, right)


def _reduced(operator: NDArray, after: int, before: int) -> float:
    return float(np.sum(operator * _creation(after, before))) / (after + 1)


@cache
def old_factor(bra: Part, after: int, ket: Part, before: int) -> float:
    """The factor that a reduced element of an a† on the old chain gains. The site is unchanged."""
    old, site = _creation(bra.old.isospin, ket.old.isospin), np.eye(SITE_ISOSPINS[ket.on_site] + 1)
    return _reduced(_between(bra, after, ket, before, old, site), after, before)


@cache
def site_element(bra: Part, after: int, ket: Part, before: int) -> float:
    """The reduced element of a† on the new site. It passes the fermions of the old chain."""
    sign = (-1) ** ket.old.number * np.eye(ket.old.isospin + 1)
    return _reduced(_between(bra, after, ket, before, sign, _on_site(ket.on_site)), after, before)


@cache
def hopping_factor(bra: Part, ket: Part, isospin: int) -> float:
    """⟨Σ_μ a†_μ(old) a_μ(site)⟩, over the reduced element of a† on the old chain's last site."""
    old = (-1) ** ket.old.number * _creation(bra.old.isospin, ket.old.isospin)
    site = _on_site(bra.on_site).transpose(0, 2, 1)
    return float(_between(bra, isospin, ket, isospin, old, site).sum(axis=0)[0, 0])
