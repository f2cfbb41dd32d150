"""Makes the table of `kondo/thermal.py`: fits each rule, and measures its error in real flows."""

import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

import frtrg_numba as fr
from frtrg_numba.core.model import Model
from frtrg_numba.kondo.flow.problem import Outcome, Problem
from frtrg_numba.kondo.flow.run import run
from frtrg_numba.kondo.forecast import decay_rate
from frtrg_numba.kondo.thermal import TABLE, Rule
from frtrg_numba.solver.first_plan import make_plan
from frtrg_numba.solver.measure import difference

from .thermal_fit import fit_rule

# (nodes, terms, the Γ/T that the fit aims at), from the cheapest on.
SHAPES = [
    *[(2, 0, 10), (2, 1, 10), (3, 1, 3), (3, 2, 10), (4, 2, 3), (4, 2, 1)],
    *[(4, 3, 10), (5, 3, 3), (6, 3, 1), (8, 4, 0.5), (10, 5, 0), (12, 6, 0)],
]
_REFERENCE = (14, 7, 0)
_COLDNESS = [1e-3, 0.1, 0.5, 1, 2, 3, 5, 8, 12, 20, 40, 100, 1e3, 1e4]  # Γ/T
_DRIVES = [  # in T_K'
    *(fr.Harmonic(v) for v in (0.01, 1, 2, 4, 10, 30, 100, 1000)),
    *(fr.Harmonic(*values) for values in [(0, 2, 1), (1, 5, 2), (0.1, 4, 8), (8, 12, 8)]),
    *(fr.Harmonic(*values) for values in [(0.5, 40, 20), (40, 60, 40), (0, 100, 200)]),
    fr.GaussianPulse(3, 0.4, 2),
]


def _problems(coldness: float) -> Iterator[Problem]:
    for drive in _DRIVES:
        v_avg, *modes = drive.spectrum()
        for scheme, x_left in (("nlo", 0.5), ("nlo-ga", 0.1)):
            cold = Problem.biased(
                v_avg.real, np.array(modes), drive.omega, Model(x_left=x_left), scheme, 1e9
            )
            yield cold._replace(model=replace(cold.model, temperature=decay_rate(cold) / coldness))


def _outcome(problem: Problem, rule: Rule | None) -> Outcome:
    """Small truncations serve, since their errors cancel between two rules."""
    plan = make_plan(problem, 1e-4, "potential", smooth=True)
    size = min(plan.small, 4)
    return run(problem, plan._replace(small=size, large=size).fine._replace(rule=rule)).outcome


def _as_pairs(values: NDArray) -> list[float]:
    return np.ascontiguousarray(values, complex).view(float).ravel().tolist()


def main() -> None:
    problems = [[*_problems(coldness)] for coldness in _COLDNESS]
    reference = fit_rule(*_REFERENCE)
    truth = [[_outcome(problem, reference) for problem in row] for row in problems]
    rows = []
    for shape in tqdm([None, *SHAPES]):
        rule = shape and fit_rule(*shape)
        errors = [
            max(
                difference(exact, _outcome(problem, rule))
                for problem, exact in zip(*row, strict=True)
            )
            for row in zip(problems, truth, strict=True)
        ]
        parts = rule and {name: _as_pairs(values) for name, values in vars(rule).items()}
        rows.append({"shape": shape, "errors": [float(f"{e:.1e}") for e in errors], "rule": parts})
    lines = ",\n".join(map(json.dumps, rows))
    TABLE.write_text(f'{{"coldness": {_COLDNESS}, "rules": [\n{lines}\n]}}\n', encoding="utf-8")


if __name__ == "__main__":
    main()
