"""Where the exact line shape holds, and how far the flow is from it."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import jv

import frtrg_numba as fr
from frtrg_numba.fitting.theory import t_half_of
from frtrg_numba.kondo.exact.line_shape import TIP, WEAKEST_LEAD, transmission

from .common import print_table

_AMPLITUDES = (1, 3, 10, 30, 100, 300)  # in T_K
_PHOTONS = (0.3, 1, 1.8, 3, 10)  # V_osc/Ω
_LEADS = (1e-4, 1e-3, WEAKEST_LEAD, 0.01, 0.05)


def universal(scheme: str, bias: NDArray, temperature: float = 0, field: float = 0) -> NDArray:
    """G/(4 x_L x_R) in the tunnelling limit, with energies in T*."""
    given = {"temperature": temperature, "field": field, "t_k": 1 / t_half_of(scheme)}
    return fr.conductance(bias, **given, x_left=TIP, scheme=scheme) / transmission(TIP)


def dephasing(x_left: float, v_osc: float, omega: float, **model: float) -> float:
    """How far the driven flow is from the Tien–Gordon sum of its own curve, over 4 x_L x_R."""
    reach = round(v_osc / omega)
    bias = omega * np.unique([0, 0.5, 1, 2, reach])  # the satellites suffer most
    orders, model = np.arange(-reach - 12, reach + 13), {"x_left": x_left, **model}
    copies = fr.conductance(bias[:, None] + orders * omega, **model)
    driven = [fr.solve(fr.Harmonic(v, v_osc, omega), **model).g_avg for v in bias]
    return float(abs(copies @ jv(orders, v_osc / omega) ** 2 - driven).max()) / transmission(x_left)


def tunnelling_limit() -> None:
    rows = (
        [v, *(f"{max(dephasing(x, v, v / n) for n in _PHOTONS):.4f}" for x in _LEADS)]
        for v in _AMPLITUDES
    )
    header = ["V_osc/T_K", *(f"x_L = {x:g}" for x in _LEADS)]
    print_table("What the drive's dephasing changes in G/(4 x_L x_R), at T = 0", header, rows)
    bias, x, rows = np.append(0, np.geomspace(0.1, 1000, 60)), 1e-3, []
    for field in (0, 1, 10, 100):
        weak, tip = (fr.conductance(bias, field=field, x_left=each, tol=1e-6) for each in (x, TIP))
        change = weak / transmission(x) / (tip / transmission(TIP)) - 1
        rows.append([field, f"{abs(change).max() / x:.2f}"])
    print_table("Without a drive", ["h/T_K", "largest relative change, over x_L"], rows)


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
    return fr.fit(trace, stm=True, **options).values["t_k"] * t_half_of(scheme) / 1000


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
