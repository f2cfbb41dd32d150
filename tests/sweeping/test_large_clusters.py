"""How work is divided among many workers, and that the loop waits for nothing slow."""

import threading

import numpy as np
import pytest

import frtrg_numba as fr
from frtrg_numba.sweeping import budget, costs, work_queue
from frtrg_numba.sweeping.spec import spec_from_keywords
from frtrg_numba.sweeping.store import folder, opening, schema
from frtrg_numba.sweeping.workers.local import _LocalWorkers

SECONDS_PER_POINT = 0.025


@pytest.mark.parametrize("workers", [2, 100, 1000])
def test_the_number_of_tasks_a_second_stays_within_what_the_driver_can_do(workers):
    axes = {
        "v_avg": np.linspace(28, 38, 1200),
        "v_osc": np.linspace(64, 86, workers),
        "omega": 7.55,
    }
    spec = spec_from_keywords(fr.Harmonic, axes, None, 0)
    work, sizes = work_queue.EveryPoint(spec, opening.in_memory(spec.blueprint(), 0)), []
    work._record = lambda points, _: len(points)
    while work.has_work:
        sizes.append(len((batch := work.next_batch(workers)).points))
        records = schema.blank(work.writer.variables, batch.points.shape, 0)
        work.finish(batch.points, records, SECONDS_PER_POINT * sizes[-1])
    assert sum(sizes) == spec.size
    assert len(sizes) * costs.DRIVER_SECONDS_PER_TASK < spec.size * SECONDS_PER_POINT / workers
    assert max(sizes) * SECONDS_PER_POINT < 8  # what a killed worker loses
    assert max(sizes[-workers:]) * SECONDS_PER_POINT < max(1.5, 0.004 * workers)


@pytest.mark.parametrize(("slow", "workers"), [("the disk", None), ("the queue", 1)])
def test_points_are_solved_while_something_hangs(tmp_path, monkeypatch, slow, workers):
    all_solved, commit, finish, waits = (
        threading.Event(),
        folder.Folder.commit,
        work_queue.WorkQueue.finish,
        [],
    )

    def noting(self, *results):
        settled = finish(self, *results)
        if (self.writer.status == schema.Status.DONE).all():
            all_solved.set()
        return settled

    def hanging(self):
        if self._staged and any("g_avg" in str(path) for path in self._staged):
            waits.append(all_solved.wait(60))
        commit(self)

    monkeypatch.setattr(work_queue.WorkQueue, "finish", noting)
    monkeypatch.setattr(work_queue, "_LARGEST_BATCH", 5)
    monkeypatch.setattr("frtrg_numba.sweeping.store.writer._FLUSH_SECONDS", (0, 0))
    if slow == "the disk":
        monkeypatch.setattr(folder.Folder, "commit", hanging)
    else:
        monkeypatch.setattr(_LocalWorkers, "tend", lambda *_: waits.append(all_solved.wait(60)))
    ds = fr.sweep(fr.Harmonic, temperature=range(1, 60), store=tmp_path / "s.zarr", workers=workers)
    assert waits
    assert all(waits)
    assert (ds.status == 1).all()


def test_more_cores_help_only_up_to_a_limit():
    plain = budget.Work(seconds=60_000, longest_point=0.03, driver_seconds=20)
    assert plain.seconds_on(1000) == pytest.approx(65, rel=0.05)
    assert plain.seconds_on(10**6) == plain.seconds_on(plain.useful_cores) < 40
    assert budget.Work(seconds=500, longest_point=100, driver_seconds=1e-3).useful_cores == 5
    assert plain._replace(rounds=8).useful_cores < plain.useful_cores


def test_a_dry_run_tells_the_time_on_the_cores_that_were_chosen(cli, tmp_path):
    axis = "{ start = 1, stop = 90, num = 1000 }"
    cluster = '[cluster]\nkind = "slurm"\njobs = 20\ncores = 16'
    (tmp_path / "s.toml").write_text(
        f"[drive]\nv_avg = {axis}\nv_osc = {axis}\nomega = 3\n{cluster}"
    )
    lines = {
        line[:18].strip(): line[19:]
        for line in cli("sweep", "s.toml", "--dry-run").stdout.splitlines()
    }
    assert lines["on 1 core"].endswith(("hours", "days"))
    assert "[cluster]" in lines["on 320 cores"]
    assert "more would mostly wait" in lines["cores of use"]
    assert "on 7 cores" in cli("sweep", "s.toml", "--dry-run", "--workers", 7).stdout
