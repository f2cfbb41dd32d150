"""A scheduler that we start admits only its own sweep. All of these are our own, on loopback."""

import asyncio
import stat
import urllib.error
import urllib.request
from pathlib import Path

import dask
import pytest
from distributed import Client, Security

from frtrg_numba.sweeping.batch import PREPARE
from frtrg_numba.sweeping.workers.jobqueue import queued
from frtrg_numba.sweeping.workers.local import local
from frtrg_numba.sweeping.workers.queue_table import Queue


def assert_is_private(workers):
    address, key = workers.client.scheduler.address, Path(workers.client.security.tls_client_key)
    for stranger, where in ((None, address.replace("tls", "tcp")), (Security.temporary(), address)):
        with pytest.raises((OSError, TimeoutError)):
            Client(where, security=stranger, timeout=1, set_as_default=False)
    assert [stat.S_IMODE(path.stat().st_mode) for path in (key, key.parent)] == [0o600, 0o700]
    assert workers.client.submit(sum, [20, 22]).result(120) == 42
    return key


def test_local_workers_admit_no_stranger():
    with local(1, PREPARE) as workers:
        key = assert_is_private(workers)
    assert not key.exists()


def test_jobs_admit_no_stranger_and_their_folder_may_have_a_space(queue, tmp_path):
    logs = tmp_path / "my logs"
    with queued(Queue(kind="slurm", options={"log_directory": str(logs)})) as workers:
        key = assert_is_private(workers)
        with workers._keeper.backend._new("x").job_file() as name:
            script = Path(name).read_text()
    assert f'#SBATCH -o "{logs}/' in script
    assert "PRIVATE KEY" not in script + "".join(path.read_text() for path in logs.glob("*.err"))
    assert (key.is_relative_to(logs), key.exists()) == (True, False)


def test_the_dashboard_runs_nothing():
    pages = {"distributed.scheduler.http.routes": ["distributed.http.scheduler.api"]}
    with dask.config.set(pages), local(0, PREPARE, dashboard=True) as workers:
        scheduler = workers.client.cluster.scheduler
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with pytest.raises(urllib.error.HTTPError, match="404"):
            direct.open(f"http://127.0.0.1:{scheduler.http_server.port}/api/v1/get_workers")
        assert not any(asyncio.run(scheduler.benchmark_hardware()).values())


@pytest.mark.slurm
def test_jobs_of_a_real_slurm_admit_no_stranger(tmp_path):
    logs = tmp_path / "my logs"
    with queued(Queue(kind="slurm", memory="1GB", options={"log_directory": str(logs)})) as workers:
        assert_is_private(workers)
    assert "PRIVATE KEY" not in next(logs.glob("*.err")).read_text()
