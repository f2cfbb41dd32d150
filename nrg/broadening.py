"""From the weights of discrete lines to the smooth curve g(V).

A chain has discrete levels, so its spectral function is a comb, and the average over z only makes
the comb denser. Each line is therefore broadened, by the same amount along the table's bias axis.
That is little at the step near V = h, where the nodes crowd, and much where g is flat. The average
over the weak lead's -df/dω comes last.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit

from frtrg_numba.kondo.exact.table import BiasAxis

from .runs import BINS, COLDEST

_CELLS_PER_NODE = 21  # odd, so that each node is the middle of a cell
_SPARE_WIDTHS = 8  # broadenings beyond the last node, so that no line within its reach is missing
_HIGHEST = 2e5  # in T_0; charge fluctuations set in above it, so g is continued as a constant
# Three Gaussians, by their variance, whose sum has no second and no fourth moment. It smooths a
# curve without making a peak wider.
_GAUSSIANS = {1: 3, 2: -3, 3: 1}
_ANCHOR_WIDTHS = 4  # the anchor's correction fades over this many broadenings, so it bends nothing


def conductances(
    weights: NDArray, temperatures: NDArray, field: float, biases: BiasAxis, width: float
) -> NDArray:
    """g by temperature and node, from `weights` by temperature and bin. `width` is in nodes."""
    last = (biases.size + round(_SPARE_WIDTHS * width)) * _CELLS_PER_NODE
    edges = biases.bias((np.arange(-last, last + 2) - 0.5) / _CELLS_PER_NODE, field)
    nodes = biases.bias(np.arange(biases.size), field)
    rows = []
    for lines, temperature in zip(weights, temperatures, strict=True):
        comb = _spectral_function(lines, edges)
        smooth = sum(
            share * gaussian_filter1d(comb, width * _CELLS_PER_NODE * variance**0.5, truncate=6)
            for variance, share in _GAUSSIANS.items()
        )
        distances = edges - nodes[:, None]
        empty = expit(distances / temperature) if temperature else 1.0 * (distances > 0)
        row = np.diff(empty) @ smooth
        near_zero = np.exp(-((np.arange(biases.size) / (_ANCHOR_WIDTHS * width)) ** 2))
        rows.append(row + near_zero * (_linear_conductance(lines, temperature) - row[0]))
    return np.array(rows)


def _linear_conductance(lines: NDArray, temperature: float) -> float:
    """g(V = 0) needs no broadening, and is ten times as accurate without. It anchors each row."""
    scaled = BINS.energies / (temperature := max(temperature, COLDEST))
    return float(lines @ (expit(scaled) * expit(-scaled))) / temperature


def _spectral_function(lines: NDArray, edges: NDArray) -> NDArray:
    """πΓ (A↑ + A↓)/2 in each cell. Half of a bin's weight belongs to each sign of ω."""
    bin_edges = np.append(0, BINS.energies * np.exp(BINS.step / 2))
    below = np.interp(abs(edges), bin_edges, np.append(0, np.cumsum(lines) / 2)) * np.sign(edges)
    density, middles = np.diff(below) / np.diff(edges), abs(edges[1:] + edges[:-1]) / 2
    beyond = middles > _HIGHEST
    density[beyond] = density[~beyond & (middles > _HIGHEST / 4)].mean() if beyond.any() else 0
    return density
