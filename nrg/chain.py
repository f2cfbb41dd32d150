"""The lead as a Wilson chain: a row of sites whose hoppings fall by √Λ from each to the next.

Energies are in units of the half bandwidth.
"""

import math
from decimal import Decimal, localcontext

import numpy as np
from numpy.typing import NDArray

_SPARE_LEVELS = 20  # below the chain's last energy, so that its end does not feel the lowest one


def hoppings(ratio: float, shift: float, lowest: float) -> NDArray:
    """The hoppings down to the energy `lowest`, for Λ = `ratio` and z = `shift` in (0, 1].

    Each half of the flat band is cut at Λ^-z, Λ^-(z+1) and so on, and each piece becomes one level.
    Its energy is that of Campo and Oliveira, Phys. Rev. B 72, 104432, with which the average
    over z is a flat band again. Lanczos's recursion then turns the levels into a chain.
    """
    sites = math.ceil(-2 * math.log(lowest, ratio))
    # Step n of the recursion loses about n·log10(Λ) digits.
    with localcontext(prec=50 + math.ceil(sites**2 * math.log10(ratio))):
        count = sites // 2 + _SPARE_LEVELS
        edges = np.append(1.0, ratio ** -(shift + np.arange(count, dtype=float)))
        widths = -np.diff(edges)
        levels = np.array([*map(Decimal, widths / np.log(edges[:-1] / edges[1:]))])
        # The levels come in pairs ±ε. A site is even or odd under their exchange, in turns, so
        # the positive ones suffice, and no site has an energy of its own.
        site = np.array([Decimal(width).sqrt() for width in widths])
        site, before = site / (site @ site).sqrt(), 0 * site
        found = [Decimal(0)]
        for _ in range(sites):
            following = levels * site - found[-1] * before
            found.append((following @ following).sqrt())
            site, before = following / found[-1], site
    chain = np.array(found[1:], float)
    return chain[chain > lowest]
