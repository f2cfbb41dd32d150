"""The dot's spectral function at many temperatures, as weights of discrete lines.

This is the method of the full density matrix, by Weichselbaum and von Delft, Phys. Rev. Lett. 99,
076402. The discarded states of all shells, each with any state of the later sites, form a complete
basis of near eigenstates. The thermal state is diagonal in it. Going back from the last shell,
the later sites are traced out, which gives each shell a density matrix for its kept states. A line
is counted in the shell where the first of its two states is discarded.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array
from scipy.special import logsumexp

from .isospin import Sector
from .shells import Block, Shell

_NEGLIGIBLE = 1e-10  # a probability; smaller ones would only slow float32 down, as denormals


class Bins(NamedTuple):
    """Even in ln|ω|. The first and the last also take all that lies beyond them."""

    lowest: float
    step: float
    size: int

    @property
    def energies(self) -> NDArray:
        return self.lowest * np.exp(self.step * np.arange(self.size))

    def of(self, energies: NDArray) -> NDArray:
        places = np.log(np.maximum(abs(energies) / self.lowest, 1), dtype=np.float32) / self.step
        return np.minimum(places + 0.5, self.size - 1).astype(np.int32)


def line_weights(shells: list[Shell], temperatures: NDArray, bins: Bins) -> NDArray:
    """The weight of (A↑ + A↓)/2 at both signs of ω, by temperature and bin. Each row sums to 1."""
    weights = np.zeros((bins.size, len(temperatures)))
    kept: dict[Sector, NDArray] = {}  # density matrices, by two states and the temperature
    for shell, discarded in reversed(
        [*zip(shells, _probabilities(shells, temperatures), strict=True)]
    ):
        for (after, before), elements in shell.on_dot.items():
            for start, end, oriented in ((after, before, elements), (before, after, elements.T)):
                # The sum over both multiplets, for one of the two a†. A probability is that of a
                # whole multiplet.
                share = (after.isospin + 1) / 2 / (start.isospin + 1)
                blocks = shell.blocks[start], shell.blocks[end]
                weights += share * _lines(
                    *blocks, oriented, kept.get(start), discarded[start], bins
                )
        kept = _without_last_site(shell, kept, discarded)
    return weights.T


def _probabilities(shells: list[Shell], temperatures: NDArray) -> list[dict[Sector, NDArray]]:
    """Of the discarded multiplets of each shell, by multiplet and temperature."""
    logarithms, ground = [], 0.0  # the energy of a shell's ground state, above that of the last
    for later_sites, shell in enumerate(reversed(shells)):
        logarithms.append(
            {
                sector: np.log((sector.isospin + 1) * 4.0**later_sites)
                - (ground + block.energies[block.kept :, None]) / temperatures
                for sector, block in shell.blocks.items()
            }
        )
        ground -= shell.lowering
    total = logsumexp(np.concatenate([x for each in logarithms for x in each.values()]), axis=0)

    def normalised(logarithm: NDArray) -> NDArray:
        probability = np.exp(logarithm - total)
        return (probability * (probability > _NEGLIGIBLE)).astype(np.float32)

    return [{sector: normalised(x) for sector, x in each.items()} for each in reversed(logarithms)]


def _lines(
    start: Block,
    end: Block,
    elements: NDArray,
    kept: NDArray | None,
    discarded: NDArray,
    bins: Bins,
) -> NDArray:
    """The weights of the lines from one block's occupied states to another block."""
    elements = elements.astype(np.float32)
    found = np.zeros((bins.size, discarded.shape[1]), np.float32)
    if discarded.any():
        places = bins.of(start.energies[start.kept :, None] - end.energies)
        found += _binning(elements[start.kept :] ** 2, places, bins) @ discarded
    if kept is not None:
        to_discarded = elements[: start.kept, end.kept :].T
        places = bins.of(end.energies[end.kept :, None] - start.energies[: start.kept])
        weighted = (to_discarded @ kept.reshape(start.kept, -1)).reshape(-1, kept.shape[2])
        found += _binning(to_discarded.reshape(-1, 1), places, bins) @ weighted
    return found


def _binning(values: NDArray, places: NDArray, bins: Bins) -> csc_array:
    """A matrix whose column j has row j of `values`, each in the row that is its bin."""
    starts = values.shape[1] * np.arange(len(values) + 1, dtype=np.int32)
    return csc_array((values.ravel(), places.ravel(), starts), (bins.size, len(values)))


def _without_last_site(
    shell: Shell, kept: dict[Sector, NDArray], discarded: dict[Sector, NDArray]
) -> dict[Sector, NDArray]:
    """The density matrices of the kept states of the shell before."""
    found: dict[Sector, NDArray] = {}
    for sector, block in shell.blocks.items():
        occupied = np.flatnonzero(discarded[sector].any(axis=0))  # temperatures
        for part, vectors in block.vectors.items():
            low, high = np.hsplit(vectors.astype(np.float32), [block.kept])
            shape = len(vectors), len(vectors), discarded[sector].shape[1]
            density = found.setdefault(part.old, np.zeros(shape, np.float32))
            if sector in kept:
                half = low @ kept[sector].reshape(block.kept, -1)
                density += low @ half.reshape(len(low), block.kept, -1)
            for index in occupied:
                density[:, :, index] += (high * discarded[sector][:, index]) @ high.T
    return found
