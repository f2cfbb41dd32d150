import subprocess
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import settings

import frtrg_numba as fr
from frtrg_numba.cli import frtrg
from frtrg_numba.sweeping.store.schema import Status
from frtrg_numba.sweeping.work_queue import WorkQueue

from .processes import FRTRG, SPEC, start

matplotlib.use("Agg")
settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """Compile once, before any test starts processes and waits for them."""
    fr.kondo_ratio()


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs `frtrg` in an empty folder, checks its exit code, and returns the result."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        result = CliRunner().invoke(frtrg, [str(a) for a in arguments], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture(scope="session")
def spec(tmp_path_factory):
    path = tmp_path_factory.mktemp("spec") / "spec.toml"
    path.write_text(SPEC)
    return path


@pytest.fixture(scope="session")
def uninterrupted(spec):
    subprocess.run([*FRTRG, "sweep", spec], cwd=spec.parent, check=True, capture_output=True)
    return spec.with_suffix(".zarr")


@pytest.fixture
def launch():
    """Starts processes, and ends those that a test leaves."""
    processes = []
    yield lambda *command, **options: processes.append(start(*command, **options)) or processes[-1]
    for process in processes:
        process.kill()
        process.wait()


@pytest.fixture
def slow_workers(monkeypatch):
    """Sets the least time that a point takes, in workers that start from now on."""
    preload = [str(Path(__file__).with_name("slow_worker.py"))]
    monkeypatch.setenv("DASK_DISTRIBUTED__WORKER__PRELOAD", repr(preload))
    monkeypatch.setenv("SECONDS_PER_POINT", "0.04")
    return lambda seconds: monkeypatch.setenv("SECONDS_PER_POINT", str(seconds))


@pytest.fixture
def solved(monkeypatch):
    """The drives that the workers have solved."""
    drives, finish = [], WorkQueue.finish

    def noting(work, batch, records, seconds):
        table, rows = work.spec.table(batch), np.flatnonzero(records["status"] == Status.DONE)
        drives.extend(work.spec.recipe.at(table, row)[0] for row in rows)
        return finish(work, batch, records, seconds)

    monkeypatch.setattr(WorkQueue, "finish", noting)
    return drives


@pytest.fixture(scope="session")
def grid():
    axes = {"v_avg": [-1, 0, 2.5], "v_osc": [0, 3], "omega": [0, 2]}
    return fr.sweep(fr.Harmonic, **axes, x_left=0.3, progress=False)
