"""A driven map, a hundred times over, each time with one seeded fault and then a rerun."""

import os
import random
import shutil
import signal
import subprocess
import time

import psutil
import pytest

from ..harms import HARMS, chunk_files
from ..processes import FRTRG, contents, done, wait_until
from .workers.stand_in import StandIn

pytestmark = pytest.mark.faults

POINTS = 2400  # in two chunks
SPEC = """
[drive]
v_avg = { start = -9, stop = 9, num = 60 }
v_osc = { start = 0.1, stop = 6, num = 40 }
omega = 5
[numerics]
tol = 1e-3
"""
CLUSTER = '[cluster]\nkind = "slurm"\ncores = 2\nmemory = "2GB"\n'
SWEEP = [*FRTRG, "sweep", "s.toml", "--quiet"]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """The folder of a run, with its store and its compile cache."""
    folder = tmp_path_factory.mktemp("undisturbed")
    (folder / "s.toml").write_text(SPEC)
    environment = os.environ | {"FRTRG_CACHE_DIR": str(folder / "cache")}
    subprocess.run(SWEEP, cwd=folder, env=environment, check=True)
    return folder


class Trial:
    def __init__(self, folder, launch, seed):
        self.folder, self.launch, self.random = folder, launch, random.Random(seed)
        self.store, self.queue = folder / "s.zarr", StandIn(folder / "queue")

    def run_a_while(self, *options):
        """Until a moment in its start, or after some points; results are written in bursts."""
        sweep, points = (
            self.launch(*SWEEP, *options),
            self.random.randint(-POINTS // 8, POINTS // 4),
        )
        wait_until(lambda: done(self.store) >= points)
        time.sleep(self.random.uniform(0, 3 if points <= 0 else 0.5))
        return sweep

    def finish(self, sweep):
        output = sweep.communicate(timeout=300)[0]
        assert sweep.returncode == 0, output
        assert "Traceback" not in output
        return output

    def driver_killed(self):
        (sweep := self.run_a_while("--workers", 2)).kill()
        assert sweep.wait() == -signal.SIGKILL

    def worker_killed(self):
        sweep = self.run_a_while("--workers", 2)
        self.random.choice(wait_until(psutil.Process(sweep.pid).children)).kill()
        self.finish(sweep)

    def job_ended(self):
        (self.folder / "s.toml").write_text(SPEC + CLUSTER)
        sweep = self.run_a_while()
        wait_until(lambda: self.queue.group(1))
        self.queue.signal(1, self.random.choice([signal.SIGKILL, signal.SIGTERM]))
        self.finish(sweep)

    def chunk_damaged(self):
        self.finish(self.launch(*SWEEP))
        file = self.random.choice(chunk_files(self.store))
        HARMS[self.random.choice(sorted(HARMS))](self.store / file)
        return f"damaged: {file}"

    def cache_damaged(self):
        cache = self.folder / "cache"
        self.driver_killed()
        harm = self.random.choice(sorted(HARMS))
        for kind in ("*/*.kernels", "*/tapes/*", "*/series/*"):
            HARMS[harm](self.random.choice(sorted(cache.glob(kind))))
        return "compiling the kernels"  # the others are mended without a word


FAULTS = ["driver_killed", "worker_killed", "job_ended", "chunk_damaged", "cache_damaged"]


@pytest.mark.parametrize(("seed", "fault"), list(enumerate(FAULTS * 20)))
def test_a_fault_changes_no_bit(
    undisturbed, tmp_path, monkeypatch, launch, slow_workers, seed, fault
):
    slow_workers(0.01)
    trial = Trial(tmp_path, launch, seed)
    (tmp_path / "s.toml").write_text(SPEC)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", trial.queue.install())
    cache = shutil.copytree(undisturbed / "cache", tmp_path / "cache")
    monkeypatch.setenv("FRTRG_CACHE_DIR", str(cache))
    try:
        notice = getattr(trial, fault)()
        assert (notice or "") in trial.finish(launch(*SWEEP))
    finally:
        for job in trial.queue.submitted:
            trial.queue.end(job)
    assert contents(trial.store) == contents(undisturbed / "s.zarr")
