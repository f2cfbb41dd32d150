"""The scheme "nrg" with two strong leads: how far it holds, and what it costs."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

import frtrg_numba as fr
from frtrg_numba.kondo.exact.continuation import Continuation, Nodes
from frtrg_numba.kondo.exact.correction import TIP, doubt, transmission
from frtrg_numba.kondo.exact.table import exact_table
from frtrg_numba.kondo.photons import Oscillation, Resolution, driven_average
from frtrg_numba.solver.static import half_temperature

from .common import in_turns, print_table

# Energies are in T* of the flow that is corrected.
DRIVES = ((0, 3.3), (2, 3.3), (6, 3.3), (12, 10), (30, 16), (70, 40))  # V_osc and Ω
_BIASES = np.linspace(0, 2.5, 26)  # in Ω
_EXACT_CURVATURE = 3 * np.pi**2 / 32 * 1.040**2  # of a Fermi liquid, whose T* is 1.040/(4χ)
_FURTHEST = 3e4  # bias at which the two flows are compared


class Flow(NamedTuple):
    scheme: str
    t_half: float = 1.0

    def solve(
        self, v_avg: float, v_osc: float, omega: float, **model: float
    ) -> tuple[float, float]:
        """G_avg and gamma."""
        t_k = self.t_half / half_temperature(self.scheme)
        model |= {name: model[name] / t_k for name in ("temperature", "field")}
        drive = fr.Harmonic(v_avg / t_k, v_osc / t_k, omega / t_k)
        result = fr.solve(drive, scheme=self.scheme, **model)
        return result.g_avg, result.gamma * t_k

    def of_a_tip(self, bias: NDArray, temperature: float, field: float) -> NDArray:
        given = {"temperature": temperature, "field": field, "t_half": self.t_half}
        return fr.conductance(bias, **given, x_left=TIP, scheme=self.scheme) / transmission(TIP)


class Trial(NamedTuple):
    """One flow plays the truth. Another is corrected towards it, from the tunnelling limit."""

    name: str
    flow: Flow
    truth: Flow
    x_left: float = 0.5
    temperature: float = 0.5
    field: float = 0.0
    gate_depth: float = 0.0
    drives: tuple[tuple[float, float], ...] = DRIVES


_NLO, _LOWER = Flow("nlo"), Flow("nlo", 1 / 1.4)
TRIALS = (
    Trial("`nlo`, towards `nlo` with T_K lower by 1.4", _NLO, _LOWER),
    Trial("the same, with x_L = 0.1", _NLO, _LOWER, x_left=0.1),
    Trial("the same, at h = 5 and T = 0.3", _NLO, _LOWER, temperature=0.3, field=5),
    Trial("the same, with a gate of depth 0.7", _NLO, _LOWER, gate_depth=0.7, drives=DRIVES[:3]),
    Trial("`lo`, towards `nlo`", Flow("lo"), _NLO),
    Trial("the same, up to Ω = 3.3", Flow("lo"), _NLO, drives=DRIVES[:3]),
    Trial("`nlo`, towards `nlo-ga`", _NLO, Flow("nlo-ga")),
)


def errors_of(trial: Trial) -> NDArray:
    """The largest relative errors of G_avg: uncorrected, without the smearing, and corrected. Last,
    the largest of the third, in the standard errors that a fit takes."""
    model = {"temperature": trial.temperature, "field": trial.field}
    nodes, height = Nodes(exact_table().biases, trial.field), transmission(trial.x_left)
    tips = [each.of_a_tip(np.minimum(nodes.bias, _FURTHEST), **model) for each in trial[1:3]]
    curves = Continuation(nodes, np.array([tips[1] - tips[0], tips[1]]))
    _, resting = trial.flow.solve(0, 0, 0, **model)
    model |= {"x_left": trial.x_left, "gate_depth": trial.gate_depth}
    rows = []
    for v_osc, omega in trial.drives:
        bias, drive = omega * _BIASES, Oscillation(np.array([v_osc / 2]), omega)
        flow, gamma = np.transpose([trial.flow.solve(v, v_osc, omega, **model) for v in bias])
        truth = np.array([trial.truth.solve(v, v_osc, omega, **model)[0] for v in bias])
        (sharp, tunnelling), (smeared, _) = (
            height * driven_average(curves, bias + 1j * width, drive, Resolution(1, 1e-4))
            for width in (0, np.maximum(gamma - resting, 0))
        )
        errors = [abs((flow + added) / truth - 1).max() for added in (0, sharp, smeared)]
        allowed = abs(doubt(flow + smeared, tunnelling)).max()
        rows.append([*errors, abs(flow + smeared - truth).max() / allowed])
    return np.max(rows, axis=0)


def curvature(scheme: str, x_left: float, field: float = 0) -> float:
    """c in G/(4 x_L x_R) = G(0) - c·V², at T = 0."""
    given = {"field": field, "x_left": x_left, "t_half": 1, "tol": 1e-7, "scheme": scheme}
    top, beside = fr.conductance([0, 0.04], **given) / transmission(x_left)
    return float(top - beside) / 0.04**2


def splitting_field(scheme: str) -> float:
    """Where the peak of two equal leads begins to split."""
    return brentq(partial(curvature, scheme, 0.5), 0.4, 1, xtol=1e-3)


def how_far_it_holds() -> None:
    def row(trial: Trial) -> list[str]:
        *errors, in_doubts = errors_of(trial)
        return [trial.name, *(f"{error:.1%}" for error in errors), f"{in_doubts:.1f}"]

    header = ["the flow and the truth", "uncorrected", "with δ = 0", "corrected"]
    print_table("The largest error of G_avg", [*header, "in standard errors"], map(row, TRIALS))
    rows = (
        [
            scheme,
            f"{curvature(scheme, 0.5) / _EXACT_CURVATURE:.3f}",
            f"{splitting_field(scheme):.3f}",
        ]
        for scheme in ("nrg", "nlo")
    )
    header = ["scheme", "curvature over the exact one", "field of the splitting, in T*"]
    print_table("Equal leads at T = 0", header, rows)
    bias, gaps = np.linspace(0, 30, 61), []
    for v_osc, omega in ((0, 0), (1, 1), (3, 2), (12, 7.55), (30, 15)):
        nrg, nlo = (fr.conductance(bias, v_osc, omega, scheme=each) for each in ("nrg", "nlo"))
        gaps.append(abs(nrg / nlo - 1).max())
    print(f"\nAt T = h = 0, and each in its own T_K, the schemes differ by up to {max(gaps):.1%}.")


def _jobs() -> Iterator[tuple[str, Callable[..., Any]]]:
    """Each takes a factor on the temperature, so that it finds nothing solved, and a scheme."""

    def curve(shift: float, scheme: str, count: int = 301, **given: Any) -> None:
        given["temperature"] *= shift
        fr.conductance(np.linspace(-12, 12, count), **given, t_half=0.65, scheme=scheme)

    def sweep(shift: float, scheme: str, **given: Any) -> None:
        given["temperature"] = shift * np.asarray(given["temperature"])
        # In T_K', both schemes solve the same flows.
        fr.sweep(given.pop("kind", fr.Harmonic), **given, unit="rg", scheme=scheme, progress=False)

    models = {
        "warm": {"temperature": 0.3},
        "warm, x_L = 0.12": {"temperature": 0.3, "x_left": 0.12},
        "cool, x_L = 0.01": {"temperature": 0.03, "x_left": 0.01},
        "in a field": {"temperature": 0.1, "field": 4.4},
    }
    grid = {"v_avg": np.linspace(0, 30, 20), "v_osc": np.linspace(1, 26, 12), "omega": 7.6}
    for name, model in models.items():
        in_rg_units = {key: value * (1 if key == "x_left" else 3.2) for key, value in model.items()}
        yield f"driven curve, {name}", partial(curve, **model, v_osc=5, omega=2.3)
        yield f"driven sweep, {name}", partial(sweep, **in_rg_units, **grid)
        yield f"undriven curve, {name}", partial(curve, **model)
    pulses = {"phase": np.linspace(1, 6, 16), "fwhm": [0.1, 0.13, 0.16, 0.2], "omega": 6}
    yield "sweep of pulses, warm", partial(sweep, kind=fr.GaussianPulse, **pulses, temperature=1)
    fine = {"v_avg": np.linspace(0, 30, 151), "v_osc": np.linspace(0, 26, 101), "omega": 7.6}
    yield "interpolated map, warm", partial(sweep, **fine, temperature=1, interpolate=1e-3)
    yield "undriven curve of 500,000 biases", partial(curve, count=500_000, temperature=0.3)
    yield "undriven sweep, G(T)", partial(sweep, temperature=np.geomspace(0.1, 100, 300))
    biases = {"v_avg": np.linspace(-30, 30, 201), "field": np.linspace(0, 20, 11)}
    yield "undriven sweep, bias and field", partial(sweep, **biases, temperature=0.3)


def _seconds(job: Callable[..., Any], scheme: str, shifts: Iterator[float]) -> float:
    started = time.perf_counter()
    job(next(shifts), scheme)
    return time.perf_counter() - started


def cost() -> None:
    def row(name: str, job: Callable[..., Any]) -> list[str]:
        timers = [
            partial(_seconds, job, scheme, iter(1 + 1e-3 * np.arange(1000)))
            for scheme in ("nlo", "nrg")
        ]
        nlo, nrg = in_turns(timers, 3, budget=3)
        return [name, f"{np.median(nlo):.3g} s", f"{np.median(nrg / nlo):.2f}×"]

    print_table("On all cores", ["job", "nlo", "nrg over nlo"], (row(*job) for job in _jobs()))
    axes = {"v_avg": np.linspace(-30, 30, 201), "v_osc": np.linspace(0, 30, 101), "omega": 7.55}

    def stm(shift: float, _: str) -> None:
        fr.sweep(fr.Harmonic, **axes, x_left=1e-6, temperature=0.3 * shift, progress=False)

    seconds = in_turns([partial(_seconds, stm, "nrg", iter(1 + 1e-3 * np.arange(9)))], 5)
    print(f"\nA map of 201 × 101 points for an STM takes {np.median(seconds):.2f} s.")
