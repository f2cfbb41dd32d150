"""A sweep leaves its process as it found it, keeps within its memory, and survives a bad worker."""

import gc
import logging
import re
import sys
import tracemalloc

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster, get_worker

import frtrg_numba as fr
from frtrg_numba.core.model import Model
from frtrg_numba.core.options import Options
from frtrg_numba.kondo.flow.run import MOST_FLOWS
from frtrg_numba.solver.many import solve_many
from frtrg_numba.sweeping import batch, running  # noqa: F401 - before `batch` is patched
from frtrg_numba.sweeping.workers import tasks
from frtrg_numba.sweeping.workers.local import local
from frtrg_numba.system.process import seldom_collecting


def state():
    levels = [logging.getLogger(name).level for name in ("distributed", "tornado", "asyncio")]
    keys = ("temporary-directory", "distributed.scheduler.worker-ttl")
    return levels, [dask.config.get(key, None) for key in keys], gc.get_threshold(), [*sys.path]


@pytest.mark.parametrize("enter", [lambda: local(0, ""), seldom_collecting])
def test_the_first_to_begin_may_be_the_first_to_end(enter):
    before, first, second = state(), enter(), enter()
    first.__enter__()
    during = state()[0], state()[2]
    second.__enter__()
    first.__exit__(None, None, None)
    assert (state()[0], state()[2]) == during != (before[0], before[2])
    second.__exit__(None, None, None)
    assert state() == before


@pytest.fixture
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    options["processes"] = False
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def break_workers(monkeypatch, names):
    tries, prepare = [], batch.prepare

    def failing():
        if get_worker().name in names:
            tries.append(get_worker().address)
            raise OSError("Could not load libllvmlite.so")
        prepare()

    monkeypatch.setattr(batch, "prepare", failing)
    return tries


GRID = {"v_avg": np.linspace(1, 9, 60), "v_osc": 30, "omega": 5, "progress": False}


def test_a_sweep_goes_on_with_the_healthy_worker(client, monkeypatch, capsys):
    monkeypatch.setattr("frtrg_numba.sweeping.workers.census._MOST_FAULTS", 1)
    tries = break_workers(monkeypatch, [0])
    assert fr.sweep(fr.Harmonic, **GRID, client=client).converged.all()
    said = capsys.readouterr().err
    assert tries[0] in said
    assert "libllvmlite" in said


def test_a_sweep_stops_without_a_healthy_worker(client, monkeypatch):
    tries = break_workers(monkeypatch, [0, 1])
    with pytest.raises(fr.ClusterError, match=r"No worker can run a task.*libllvmlite"):
        fr.sweep(fr.Harmonic, **GRID, client=client)
    assert len(tries) < 20


def test_lost_tasks_are_not_retried_for_ever(client, monkeypatch):
    ended = tasks.Tasks.ended
    monkeypatch.setattr(
        tasks.Tasks, "ended", lambda *a: [(key, OSError("closed")) for key, _ in ended(*a)]
    )
    with pytest.raises(fr.ClusterError, match=r"in a row were lost.*closed"):
        fr.sweep(fr.Harmonic, v_avg=[1, 2], client=client, progress=False)


def test_lanes_keep_within_the_memory_limit(monkeypatch):
    """The estimate is for a full batch. How much less a small one takes depends on the CPU."""
    points = [(fr.Harmonic(v, 40, 7), Model()) for v in np.linspace(19, 20, MOST_FLOWS)]

    def peak():
        tracemalloc.start()
        (results,) = solve_many(points, Options())
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert all(result.converged for result in results)
        return most

    peak()  # which loads the kernels and traces the equations
    in_lanes = peak()
    assert in_lanes < fr.estimate(points[0][0]).memory_bytes < 2 * in_lanes
    monkeypatch.setenv("FRTRG_MEMORY_GB", str(0.7 * in_lanes / 1e9))
    assert peak() < 0.7 * in_lanes


@pytest.mark.slow
def test_the_dry_run_predicts_the_solves(cli):
    cli("examples")
    predicted = re.search(
        r"about (\d+);", cli("sweep", "examples/small-map.toml", "--dry-run").stdout
    )
    solved = re.search(r"(\d+) are solved", cli("sweep", "examples/small-map.toml").stdout)
    assert int(predicted[1]) == pytest.approx(int(solved[1]), rel=0.3)
