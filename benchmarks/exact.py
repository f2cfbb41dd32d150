"""Where the exact line shape holds, and how far the flow is from it."""

import numpy as np
from numpy.typing import NDArray

import frtrg_numba as fr
from frtrg_numba.core.model import Model
from frtrg_numba.core.options import DEFAULT_CUTOFF
from frtrg_numba.kondo.exact.correction import TIP, error_of_tunnelling_limit, transmission
from frtrg_numba.solver.static import half_temperature

from . import random_points
from .common import in_processes, print_table, true_errors
from .random_points import Point

_WEAK = 1e-3  # a lead whose effect is linear, and far above the flow's error


def universal(scheme: str, bias: NDArray, temperature: float = 0, field: float = 0) -> NDArray:
    """G/(4 x_L x_R) in the tunnelling limit, with energies in T*."""
    given = {"temperature": temperature, "field": field, "t_half": 1}
    return fr.conductance(bias, **given, x_left=TIP, scheme=scheme) / transmission(TIP)


def gap_to_the_limit(point: Point, x_left: float, tol: float) -> float:
    """How far the corrected flow is from the tunnelling limit, in the measure of `tol`."""
    limit = point._replace(x_left=TIP).solve(tol=tol)
    flow = point._replace(x_left=x_left).solve(tol=tol, gauge="potential")  # which asks for a flow
    factor = transmission(TIP) / transmission(x_left)
    return max(true_errors(factor * flow.conductance_modes, factor * flow.current_modes, limit))


def bound_of(point: Point, x_left: float) -> float:
    size, spectrum = fr.kondo_ratio("nrg"), point.drive.spectrum()
    model = Model(**point.model | {"x_left": x_left}).for_the_flow(size)
    energies = size * np.array([spectrum[0].real, 2 * abs(spectrum[1:]).sum(), point.drive.omega])
    return float(error_of_tunnelling_limit(model, *energies, DEFAULT_CUTOFF))


def _gap_and_share(point: Point) -> tuple[float, float]:
    of_a_weak_lead = gap_to_the_limit(point, _WEAK, 1e-4)
    return gap_to_the_limit(point, TIP, 1e-5), of_a_weak_lead / bound_of(point, _WEAK)


def tunnelling_limit(count: int = 120) -> bool:
    """Returns whether the bound holds, under which the solver runs no flow."""
    points = [*map(random_points.of_a_tip, range(count))]
    gaps, shares = in_processes(_gap_and_share, points).T
    rows = [
        ["the flow, against Tucker's formula for its table", *np.quantile(gaps, [0.5, 1]).round(7)],
        ["a weak lead's effect, over its bound", *np.quantile(shares, [0.5, 1]).round(2)],
    ]
    print_table(f"{count} points with one very weak lead", ["", "median", "worst"], rows)
    return max(shares) <= 1


def flow_excess(temperature: float, field: float) -> float:
    """The most by which the flow's G(V) lies above the exact one. Energies are in T*."""
    bias = np.append(0, np.geomspace(0.02, 10, 200)) * (1 + temperature + field)
    flow, exact = (universal(scheme, bias, temperature, field) for scheme in ("nlo", "nrg"))
    return float((flow / exact).max() - 1)


def fitted_over_true(temperature: float, reach: float, scheme: str) -> float:
    """T* from a fit of the exact curve, without noise. Energies are in T*."""
    bias = np.linspace(-reach, reach, 201)
    trace = fr.Trace(bias, universal("nrg", bias, temperature), "meV", "2e2/h")
    options = {"temperature": f"{temperature}meV", "scheme": scheme, "progress": False}
    return fr.fit(trace, stm=True, **options).values["t_k"] * half_temperature(scheme) / 1000


def flow_error() -> None:
    temperatures = (0, 0.15, 0.3, 0.6, 1, 3, 10, 100)
    header = [f"T = {temperature:g} T*" for temperature in temperatures]
    rows = (
        [field, *(f"{flow_excess(temperature, field):.1%}" for temperature in temperatures)]
        for field in (0, 0.5, 1, 2, 5, 10, 30, 100)
    )
    print_table("The flow's largest excess in G", ["h/T*", *header], rows)
    rows = (
        [
            f"±{times} T",
            *(f"{fitted_over_true(T, max(times * T, 3), 'nlo'):.2f}" for T in temperatures[:6]),
        ]
        for times in (6, 12)
    )
    print_table("T* from a fit with the flow, over the true one", ["window", *header[:6]], rows)
