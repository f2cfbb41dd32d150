"""Sweeps through a batch queue: a stand-in that starts real workers, and the real Slurm."""

import signal
import subprocess

import dask_jobqueue
import psutil
import pytest

import frtrg_numba as fr
from frtrg_numba.sweeping.running import run_sweep
from frtrg_numba.sweeping.spec_file import read_spec
from frtrg_numba.sweeping.workers.jobqueue import queued
from frtrg_numba.sweeping.workers.queue_table import Queue

from ...processes import FRTRG, SPEC, contents, listening_hosts, wait_for_progress, wait_until

CLUSTER = '[cluster]\nkind = "slurm"\ncores = 2\nmemory = "2GB"\nwalltime = "00:01:00"\n'


def with_short_wall_time(tmp_path, text, seconds):
    """In this process, since a spec may not ask for less than a minute."""
    (tmp_path / "s.toml").write_text(text + CLUSTER)
    spec, table = read_spec(tmp_path / "s.toml")
    table = table.model_copy(update={"walltime": f"00:00:{seconds}"})
    run_sweep(spec, tmp_path / "s.zarr", lambda _: queued(table), None, False)
    return fr.open_sweep(tmp_path / "s.zarr")


@pytest.mark.slow
def test_new_jobs_follow_at_the_wall_time(tmp_path, queue, slow_workers):
    slow_workers(0.075)
    ds = with_short_wall_time(tmp_path, SPEC, 20)
    assert (ds.status == 1).all()
    assert len(queue.submitted) > 1
    wait_until(lambda: not any(map(queue.group, queue.submitted)), 10)


@pytest.mark.usefixtures("slow_workers")
@pytest.mark.slow
def test_a_point_that_outlasts_the_wall_time_is_named(tmp_path, queue):
    slow = "[drive]\nv_avg = 1\nv_osc = [1, 150]\nomega = 2\n"
    with pytest.raises(fr.ClusterError, match=r"v_osc = 150.* takes too long.*Raise walltime"):
        with_short_wall_time(tmp_path, slow, 18)
    assert fr.open_sweep(tmp_path / "s.zarr").status.values.tolist() == [1, 0]


@pytest.mark.usefixtures("slow_workers")
@pytest.mark.slow
def test_jobs_are_killed_pre_empted_and_lose_workers(tmp_path, queue, launch, uninterrupted):
    (tmp_path / "s.toml").write_text(SPEC + CLUSTER)
    sweep, store = launch(*FRTRG, "sweep", "s.toml"), tmp_path / "s.zarr"
    for job, end in enumerate((signal.SIGKILL, signal.SIGTERM), start=1):
        wait_until(lambda job=job: queue.group(job))
        wait_for_progress(store)
        queue.signal(job, end)
    wait_until(lambda: queue.group(3))
    wait_for_progress(store)
    family = psutil.Process(queue.group(3)).children(recursive=True)
    assert listening_hosts([psutil.Process(sweep.pid), *family]) == {"127.0.0.1"}
    next(child for child in family if "spawn_main" in " ".join(child.cmdline())).kill()
    output = sweep.communicate(timeout=200)[0]
    assert "900 done" in output
    assert "Traceback" not in output
    assert contents(store) == contents(uninterrupted)


@pytest.mark.parametrize("squeue", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_jobs_that_fail_at_start_end_the_sweep_with_their_log(tmp_path, queue, cli, squeue):
    queue.install(squeue)
    broken = 'options = { job_script_prologue = ["echo no module python; exit 3"] }'
    (tmp_path / "s.toml").write_text("[drive]\nv_avg = [1, 2]\n" + CLUSTER + broken)
    error = cli("sweep", "s.toml", code=1).stderr.partition("Error:")[2]
    assert "Jobs keep dying" in error
    assert "slurm-3.out ends with:\n    no module python" in error
    assert "2 done" in cli("sweep", "s.toml", "--workers", 1).stdout


@pytest.mark.parametrize(
    "directive", [pytest.param("--qos=low", marks=pytest.mark.slow), "--clusters=other"]
)
def test_pending_jobs_are_named_and_cancelled(tmp_path, queue, cli, monkeypatch, directive):
    monkeypatch.setenv("FRTRG_WAIT_HOURS", "0.0034")
    (queue.folder / "hold").touch()
    table = f'jobs = 2\noptions = {{ job_extra_directives = ["{directive}"] }}'
    (tmp_path / "s.toml").write_text("[drive]\nv_avg = [1, 2]\n" + CLUSTER + table)
    output = cli("sweep", "s.toml", "--quiet", code=1).stderr
    assert "waiting for workers: 2 jobs are pending in the queue (Priority)" in output
    assert "no worker for" in output
    assert queue.submitted == [1, 2]
    assert not list(queue.folder.glob("*.pending"))


@pytest.mark.parametrize("job", [dask_jobqueue.slurm.SLURMJob, dask_jobqueue.pbs.PBSJob])
def test_queued_workers_retire_before_the_wall_time(job):
    arguments = Queue(kind="PBS", cores=2, walltime="02:00:00", queue="short").arguments()
    assert arguments.pop("scheduler_options")["host"] == "127.0.0.1"
    script = job("tcp://127.0.0.1:1", **arguments).job_script()
    assert "02:00:00" in script
    assert "--lifetime 6900s" in script
    assert "--nworkers 2" in script


@pytest.mark.slurm
def test_slurm(uninterrupted, tmp_path, launch, slow_workers):
    def jobs():
        return subprocess.check_output(["squeue", "--noheader", "--format=%i"], text=True).split()

    # Long enough for the workers of a whole job to retire, and for another to take over.
    (tmp_path / "s.toml").write_text(SPEC + CLUSTER)
    slow_workers(0.3)
    sweep, store = launch(*FRTRG, "sweep", "s.toml", cwd=tmp_path), tmp_path / "s.zarr"
    wait_for_progress(store)
    assert listening_hosts([psutil.Process(sweep.pid)]) == {"127.0.0.1"}
    subprocess.run(["scancel", *jobs()], check=True)
    assert "900 done" in sweep.communicate(timeout=900)[0]
    assert len(list(tmp_path.glob("slurm-*.out"))) > 2
    assert contents(store) == contents(uninterrupted)
    wait_until(lambda: not jobs(), 60)
