"""The table of the flow "nlo" in the tunnelling limit. The scheme "nrg" corrects it by the rest."""

import math

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray
from tqdm import tqdm

from frtrg_numba.core.model import Model
from frtrg_numba.core.options import DEFAULT_CUTOFF
from frtrg_numba.kondo.exact.correction import TIP, transmission
from frtrg_numba.kondo.exact.table import LineShapeTable, exact_table
from frtrg_numba.solver.static import half_temperature, kondo_ratio, static_curve

_TOL = 1e-5
_NEARLY_ZERO = 1e-6  # a bias, since I/V is 0/0 at V = 0
# The nodes are those of the exact table, but finer in h and T, and with a few more at the far ends.
# The spline would else be off by 4e-4. The benchmark `tunnelling-limit` measures what is left.
_FIELD_STEP, _FIELDS = 0.175, 43
_TEMPERATURE_STEP, _TEMPERATURES = 0.25, 41


def row(bias: NDArray, temperature: float, field: float, unit: float) -> NDArray:
    """[bias, curve], as `FLOW_FILE` has them. Energies are in T*, which is `unit` times T_K'."""
    model = Model(x_left=TIP, temperature=unit * temperature, field=unit * field)
    voltage = unit * np.maximum(bias, _NEARLY_ZERO)
    values = static_curve("nlo", model, DEFAULT_CUTOFF, _TOL)(voltage)
    height = transmission(TIP)
    curves = [
        values["g_avg"] / height,
        math.pi * values["i_avg"] / voltage / height,
        np.full(len(bias), values["gamma"][0] / unit),
    ]
    return np.transpose(curves)


def tabulate_flow() -> LineShapeTable:
    exact, unit = exact_table(), half_temperature("nlo") * kondo_ratio("nlo")
    fields = exact.fields._replace(step=_FIELD_STEP, size=_FIELDS)
    temperatures = exact.temperatures._replace(step=_TEMPERATURE_STEP, size=_TEMPERATURES)
    places = np.arange(exact.biases.size)
    tasks = [
        delayed(row)(exact.biases.bias(places, field), temperature, field, unit)
        for field in fields.nodes.tolist()
        for temperature in temperatures.nodes.tolist()
    ]
    rows = tqdm(Parallel(-1, return_as="generator")(tasks), total=len(tasks), unit=" curves")
    values = np.reshape([*rows], (fields.size, temperatures.size, len(places), -1))
    record = {
        "method": 'the flow "nlo", in the tunnelling limit',
        "command": "make flow-table",
        "unit": "T* of the flow",
        "t_half_over_t_k_prime": unit,
        "cutoff": DEFAULT_CUTOFF,
        "tol": _TOL,
    }
    return LineShapeTable(fields, temperatures, exact.biases, values, record)
