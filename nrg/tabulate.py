"""The table of g(V, T, h): its grid, and its unit T*."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from frtrg_numba.kondo.exact.table import BiasAxis, LineShapeTable, SinhAxis

from .broadening import conductances
from .runs import HYBRIDISATION, REPULSION, Settings, mean_weights

# In T_0. Each scale is about where g stops being a parabola in that argument. The step in a field
# lies near 0.8 h, and is about 0.1 h wide. `make nrg-errors` measures what the grid costs.
FIELDS = SinhAxis(scale=0.6, step=0.35, size=20)
TEMPERATURES = SinhAxis(scale=0.06, step=0.33, size=28)
BIASES = BiasAxis(scale=0.5, step=0.08, size=150, centre_per_field=0.8, width_per_field=0.1)


def rows(
    settings: Settings,
    fields: NDArray,
    temperatures: NDArray,
    folder: Path,
    biases: BiasAxis = BIASES,
) -> NDArray:
    """g by field, temperature and node of the bias. Energies are in T_0."""
    weights = mean_weights(settings, fields, temperatures, folder)
    return np.array(
        [
            conductances(lines, temperatures, field, biases, settings.broadening)
            for lines, field in zip(weights, fields, strict=True)
        ]
    )


def tabulate(settings: Settings, folder: Path) -> LineShapeTable:
    values = rows(settings, FIELDS.nodes, TEMPERATURES.nodes, folder)
    # Friedel's sum rule says that this is 1. Dividing by it keeps G within the unitary limit.
    height = float(values[0, 0, 0])
    values /= height
    in_t_0 = LineShapeTable(FIELDS, TEMPERATURES, BIASES, values, {})
    t_half = brentq(lambda temperature: in_t_0.curve(temperature, 0)(np.zeros(())) - 0.5, 0.5, 2)
    record = {
        "method": "full-density-matrix NRG of the symmetric Anderson model",
        "command": "make nrg-table",
        "unit": "T*, where g(V = 0, T*, h = 0) = 1/2",
        "repulsion_over_half_bandwidth": REPULSION,
        "repulsion_over_hybridisation": REPULSION / HYBRIDISATION,
        "settings": settings._asdict(),
        "divided_by": height,
        "t_half_over_t_0": t_half,
    }
    fields, temperatures = (x._replace(scale=x.scale / t_half) for x in (FIELDS, TEMPERATURES))
    biases = BIASES._replace(scale=BIASES.scale / t_half)
    return LineShapeTable(fields, temperatures, biases, values, record)
