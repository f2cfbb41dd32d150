"""The quantities that flow, each declared once. `equations.py` says how they change."""

import math

from ..declarations import BiasTimes, Declaration, Equilibrium

# Next to each stands the paper's name, where that differs.
VARIABLES = {
    "Γ": Declaration(
        bar_sign=+1,
        parity=+1,
        scaled=False,
        is_energy=True,
        equilibrium=Equilibrium("Γ"),
        watched_for="gamma",
    ),
    "W": Declaration(  # 1/Z
        bar_sign=+1, parity=+1, equilibrium=Equilibrium("W"), watched_for="gamma"
    ),
    "δΓ": Declaration(bar_sign=+1, parity=-1),
    "δΓL": Declaration(  # G(t)/π
        is_column=True,
        bar_sign=+1,
        parity=+1,
        reverses=False,
        scaled=False,
        equilibrium=Equilibrium("j²", 0.75 * math.pi, ("2xL", "2xR")),
        watched_for="conductance",
    ),
    "ΓL": Declaration(  # I(t)
        is_column=True,
        bar_sign=+1,
        parity=-1,
        reverses=False,
        scaled=False,
        is_energy=True,
        start=BiasTimes("δΓL"),
        watched_for="current",
    ),
    "Y": Declaration(  # ∂Γ^L/∂E
        is_column=True,
        bar_sign=-1,
        parity=-1,
        reverses=False,
        start=BiasTimes("δΓL", derivatives=1),
        watched_for="current",
    ),
    "G": Declaration(  # G²
        is_vertex=True, bar_sign=+1, parity=+1, equilibrium=Equilibrium("J", -1)
    ),
    "K": Declaration(  # G³
        is_vertex=True,
        is_column=True,
        bar_sign=-1,
        parity=+1,
        reverses=False,
        equilibrium=Equilibrium("j²", 1j * math.pi),
    ),
    "C": Declaration(  # I^L
        is_vertex=True,
        bar_sign=-1,
        parity=-1,
        reverses=False,
        equilibrium=Equilibrium("M", odd_in_the_leads=True),
    ),
    "A": Declaration(is_vertex=True, bar_sign=-1, parity=-1, exchange_sign=-1),  # G^a
}
