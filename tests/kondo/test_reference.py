"""Against the authors' package; and at T > 0 or in a field, against a separate NumPy solver."""

import json
from pathlib import Path

import numpy as np
import pytest

import frtrg_numba as fr

REFERENCE = Path(__file__).parents[2] / "data" / "reference"


def cases(name):
    found = json.loads((REFERENCE / name).read_text())
    return [
        pytest.param(c, id=f"{name[:-5]}-{i}-{c['scheme']}-{c['drive']['kind']}")
        for i, c in enumerate(found)
    ]


def solve(case, **options):
    parameters = dict(case["drive"])
    kinds = {"harmonic": fr.Harmonic, "fourier": fr.Fourier, "gaussian_pulse": fr.GaussianPulse}
    kind = kinds[parameters.pop("kind")]
    if "modes" in parameters:
        parameters["modes"] = np.array(parameters["modes"]) @ [1, 1j]
    options |= {name: case.get(name, 0) for name in ("temperature", "field")}
    return fr.solve(kind(**parameters), case["x_left"], case["scheme"], unit="rg", **options)


def deviation(result, case, name):
    expected, found = np.array(case[name]) @ [1, 1j], getattr(result, name)
    return abs(np.pad(found, (0, len(expected)))[: len(expected)] - expected).max()


@pytest.mark.parametrize("case", cases("pinned.json"))
def test_pinned(case):
    result = solve(case, tol=1e-8, n_max=case["n_max"], shifts=case["shifts"], gauge="potential")
    assert deviation(result, case, "conductance_modes") < 1e-6
    assert deviation(result, case, "current_modes") < 1e-6
    assert result.gamma == pytest.approx(case["gamma"], abs=2e-5)
    assert not result.converged  # these truncations are too small for such a tol


@pytest.mark.parametrize("case", cases("thermal-pinned.json") + cases("field-pinned.json"))
def test_pinned_at_finite_temperature_or_field(case):
    result = solve(case, tol=1e-6, n_max=case["n_max"], shifts=case["shifts"], gauge="potential")
    assert deviation(result, case, "conductance_modes") < 2e-6
    assert deviation(result, case, "current_modes") < 2e-6


@pytest.mark.parametrize("is_tight", [False, True])
@pytest.mark.parametrize(
    "case", cases("converged.json") + cases("thermal.json") + cases("field.json")
)
def test_converged(case, is_tight):
    tol = (
        1e-4 if not is_tight else 1e-5 if "field" in case else 2e-5
    )  # as the files' accuracy allows
    result = solve(case, tol=tol)
    assert result.converged
    assert deviation(result, case, "conductance_modes") <= tol * result.g_avg
    assert deviation(result, case, "current_modes") <= max(
        tol * abs(result.current_modes).max(), 1e-12
    )
    if "gamma" in case:
        assert result.gamma == pytest.approx(case["gamma"], rel=3 * tol)
    if "g_osc" in case:
        assert solve(case, tol=tol, g_osc=True).g_osc == pytest.approx(case["g_osc"], rel=1e-3)


@pytest.mark.parametrize(
    ("scheme", "ratio"),
    [("nlo", 3.30743), ("lo", 10.13678), ("nlo-ga", 3.44248), ("nlo-ga-exact", 3.45848)],
)
def test_kondo_ratio(scheme, ratio):
    assert fr.kondo_ratio(scheme) == pytest.approx(ratio, rel=1e-5)
