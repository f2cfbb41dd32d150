"""The NRG program in `nrg/`."""

import functools

import numpy as np
import pytest

from frtrg_numba.kondo.exact.table import exact_table
from nrg import runs, tabulate
from nrg.chain import hoppings
from nrg.shells import shells
from nrg.spectrum import Bins, line_weights


def test_the_chain_approaches_wilsons():
    chain = hoppings(4.0, 1.0, 1e-12)
    assert chain[-1] > 1e-12 > chain[-1] / 2
    assert chain[20:] / chain[19:-1] == pytest.approx(0.5, rel=1e-6)


def test_a_short_chain_gives_the_lines_of_a_plain_diagonalisation():
    """With nothing discarded, the isospin and the density matrices must change nothing."""
    repulsion, field, chain, temperature = 0.8, 0.13, np.array([0.3, 0.5, 0.2]), 0.11
    modes = 2 * (len(chain) + 1)
    factors = np.diag([1, -1]), np.array([[0, 1], [0, 0]]), np.eye(2)
    c = [
        functools.reduce(np.kron, [factors[np.sign(j - i) + 1] for j in range(modes)])
        for i in range(modes)
    ]
    up, down = (each.T @ each - np.eye(2**modes) / 2 for each in c[:2])
    hops = sum(chain[i // 2] * c[i].T @ c[i + 2] for i in range(modes - 2))
    energies, states = np.linalg.eigh(
        repulsion * up @ down + field * (up - down) / 2 + hops + hops.T
    )
    occupied = np.exp(-energies / temperature) / np.exp(-energies / temperature).sum()
    weights = sum((states.T @ each @ states) ** 2 for each in c[:2]) / 2
    weights *= occupied + occupied[:, None]

    bins = Bins(lowest=1e-4, step=1e-3, size=12_000)
    found = line_weights([*shells(repulsion, field, chain, 999)], np.array([temperature]), bins)[0]
    for width in (0.1, 0.5, 2):
        exact = np.sum(weights * np.exp(-abs(energies - energies[:, None]) / width))
        assert found @ np.exp(-bins.energies / width) == pytest.approx(exact, rel=1e-3)


def test_finished_runs_are_kept(tmp_path, monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        monkeypatch.setenv(name, "1")  # so that the program's own change is undone
    job = runs.Settings(6.0, 40, 2), np.zeros(1), np.array([1.04]), tmp_path
    first = tabulate.rows(*job)
    assert first[0, 0, 0] == pytest.approx(0.5, abs=0.03)
    kept, lost = sorted(tmp_path.iterdir())
    written = kept.stat().st_mtime_ns
    lost.unlink()
    assert tabulate.rows(*job) == pytest.approx(first)
    assert kept.stat().st_mtime_ns == written


@pytest.mark.slow
def test_rows_of_the_exact_table_are_recomputed(tmp_path):
    table, field, temperatures = exact_table(), 8, [0, 6, 15]
    settings = runs.Settings(**table.record["settings"])
    assert settings == runs.Settings()
    nodes = tabulate.FIELDS.nodes[[field]], tabulate.TEMPERATURES.nodes[temperatures]
    found = tabulate.rows(settings, *nodes, tmp_path)[0] / table.record["divided_by"]
    assert found == pytest.approx(table.values[field, temperatures], abs=1e-4)
