"""The basis with a pole: its matrices, and flows in it against flows in Fourier modes."""

import numpy as np
import pytest
from scipy.linalg import toeplitz

import frtrg_numba as fr
from frtrg_numba.core.model import Model
from frtrg_numba.core.options import Options
from frtrg_numba.drives.series import Series
from frtrg_numba.kondo.flow import basis
from frtrg_numba.kondo.flow.problem import Request
from frtrg_numba.kondo.flow.run import run
from frtrg_numba.solver.first_plan import make_plan
from frtrg_numba.solver.measure import difference
from frtrg_numba.solver.point import restate
from frtrg_numba.solver.searches import run_all

PULSE = fr.GaussianPulse(2, 0.3, 2)


def delayed(drive, angle):
    average, *modes = drive.spectrum()
    return fr.Fourier(average.real, modes * np.exp(1j * angle * np.arange(1, len(modes) + 1)), 2)


@pytest.mark.parametrize("pole", [0.08, -0.3, 0.7j, 0.9])
@pytest.mark.parametrize("modes", [[2 - 1j], [1, 0.5j, 0, 0.2]])
def test_the_matrices_are_those_of_fourier_space_in_an_orthonormal_basis(pole, modes):
    upper = basis.to_modes(pole, np.eye(6)).T
    highest = len(upper) - 1
    functions = np.zeros((2 * highest + 1, 11), complex)
    functions[highest:, 5:], functions[: highest + 1, :6] = upper, upper[::-1, ::-1].conj()
    bias = toeplitz(np.pad(np.append(0.7, modes), (0, 2 * highest - len(modes))))

    def projected(matrix):
        return pytest.approx(functions.conj().T @ matrix @ functions, abs=1e-10)

    assert np.eye(11) == projected(np.eye(len(bias)))
    assert basis.photon_number(abs(pole), 5) == projected(np.diag(np.arange(-highest, highest + 1)))
    assert basis.multiplication_by(Series(0.7, np.array(modes, complex)), pole, 5) == projected(
        bias
    )
    assert basis.to_coefficients(pole, upper.T, 5) == pytest.approx(np.eye(6), abs=1e-10)


@pytest.mark.parametrize(
    ("drive", "model"),
    [
        (PULSE, Model()),
        (delayed(PULSE, 2.0), Model(x_left=0.3)),
        (fr.Harmonic(20, -25, 7), Model()),
        (PULSE, Model(gate_depth=0.5, gate_phase=1.0)),
    ],
)
def test_a_flow_with_a_pole_is_a_larger_flow_without(drive, model):
    problem = restate(drive, model, Options()).problem
    plan = make_plan(problem, 1e-4, None, together=True)
    plain = make_plan(problem, 1e-4, "potential")
    assert plan.forecast.pole
    assert plan.large < plain.large
    settings = plan.fine._replace(n_max=plan.large + 2, early_bands=())
    expected = run(problem, settings._replace(pole=0, n_max=26, band=26)).outcome
    alone = settings._replace(reaches=(), band=settings.n_max)
    for found in run_all([Request(problem, settings), Request(problem, alone)]):
        assert difference(expected, found.outcome) < 2e-5


def test_a_pulse_at_another_time_gives_the_same_response_at_that_time():
    first, later = fr.solve(PULSE), fr.solve(delayed(PULSE, 2.0))
    assert later.flops < 2 * first.flops
    times = np.linspace(0, np.pi, 7)
    assert later.current(times + 1) == pytest.approx(first.current(times), abs=3e-4)


def test_a_result_holds_all_modes_that_matter_and_a_pinned_size_counts_modes():
    found, pinned = fr.solve(PULSE), fr.solve(PULSE, n_max=28)
    assert found.n_max == len(found.conductance_modes) - 1 < pinned.n_max == 28
    padded = np.pad(found.conductance_modes, (0, 28 - found.n_max))
    assert abs(padded - pinned.conductance_modes).max() < 1e-4 * pinned.g_avg
    assert abs(fr.estimate(PULSE).n_max - found.n_max) <= 3
