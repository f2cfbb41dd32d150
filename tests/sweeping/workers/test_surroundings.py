"""Sweeps under the limits and settings that a site, or the user's own program, may have."""

import os
import re
import resource
import shutil
import subprocess
import sys
import urllib.request

import psutil
import pytest
from distributed import Client

import frtrg_numba as fr
from frtrg_numba.sweeping.workers import census, memory_shares
from frtrg_numba.sweeping.workers.source import Workers
from frtrg_numba.sweeping.workers.tasks import Tasks
from frtrg_numba.system import machine

from ...processes import FRTRG, listening_hosts, wait_until

SMALL = "[drive]\nv_avg = [1, 2]\n"
ENCRYPTION = {"DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True"}
QUEUE = '[cluster]\nkind = "slurm"\n'


@pytest.fixture
def sweep(tmp_path, queue, launch):
    def run(*options, spec=SMALL, environment=(), **others):
        (tmp_path / "s.toml").write_text(spec)
        environment = os.environ | dict(environment)
        process = launch(*FRTRG, "sweep", "s.toml", *options, env=environment, **others)
        output = process.communicate(timeout=120)[0]
        assert "Traceback" not in output
        return output

    return run


def test_without_numbas_compiler_the_variable_is_named(sweep):
    assert "Unset NUMBA_DISABLE_JIT" in sweep(environment={"NUMBA_DISABLE_JIT": "1"})


@pytest.mark.parametrize(("options", "table"), [(("--workers", 1), ""), ((), QUEUE)])
def test_required_encryption_without_certificates_is_named(sweep, options, table):
    assert "no usable certificate" in sweep(*options, spec=SMALL + table, environment=ENCRYPTION)


@pytest.mark.skipif(not shutil.which("openssl"), reason="makes a certificate with openssl")
@pytest.mark.parametrize(("options", "table"), [((), ""), (("--workers", 1), ""), ((), QUEUE)])
def test_required_encryption_is_used(sweep, tmp_path, options, table):
    pem = str(tmp_path / "own.pem")
    request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"]
    subprocess.run(
        ["openssl", *request, "-keyout", pem, "-out", pem], check=True, capture_output=True
    )
    names = ("CA_FILE", "SCHEDULER__CERT", "WORKER__CERT", "CLIENT__CERT")
    files = {f"DASK_DISTRIBUTED__COMM__TLS__{name}": pem for name in names}
    assert "2 done" in sweep(*options, spec=SMALL + table, environment=ENCRYPTION | files)


def test_too_few_open_files_are_refused_before_any_job(sweep, queue):
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (1024, 1024))

    output = sweep(spec=f"{SMALL}{QUEUE}jobs = 20\ncores = 16", preexec_fn=limit)
    assert "320 workers need about 1700 open files" in output
    assert not queue.submitted


def test_the_soft_limit_on_open_files_is_raised(sweep):
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (24, 1024))

    assert "2 done" in sweep("--workers", 3, preexec_fn=limit)


def test_a_forked_child_can_sweep_and_read(tmp_path, launch):
    (script := tmp_path / "script.py").write_text("""
import multiprocessing, frtrg_numba as fr
def sweep(store):
    return float(fr.sweep(fr.Harmonic, v_avg=[0, 1], store=store, progress=False).g_avg.sum())
first = sweep("parent.zarr")
with multiprocessing.get_context("fork").Pool(2) as pool:
    print("equal:", pool.map(sweep, ["child.zarr", "parent.zarr"]) == [first, first])
""")
    assert "equal: True" in launch(sys.executable, script, cwd=tmp_path).communicate(timeout=60)[0]


@pytest.mark.usefixtures("slow_workers")
@pytest.mark.parametrize("table", ["", QUEUE + 'interface = "lo"'])
def test_the_dashboard_is_on_loopback(spec, tmp_path, queue, launch, table):
    (tmp_path / "s.toml").write_text(spec.read_text() + table)
    options = () if table else ("--workers", 1)
    sweep = launch(*FRTRG, "sweep", "s.toml", "--dashboard", "--quiet", *options)
    address = re.search(r"http://127\.0\.0\.1:\d+/status", sweep.stdout.readline())[0]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert "bokeh" in direct.open(address, timeout=60).read().decode()
    assert listening_hosts([psutil.Process(sweep.pid)]) == {"127.0.0.1"}
    sweep.terminate()
    assert "Traceback" not in sweep.communicate(timeout=60)[0]


def test_a_dashboard_without_bokeh_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    with pytest.raises(fr.ClusterError, match=r"python.* -m pip install bokeh$"):
        fr.sweep(fr.Harmonic, v_avg=[0, 1], dashboard=True)


@pytest.mark.parametrize(("dask_limit", "share"), [(0, None), ("1GB", 0.35e9)])
def test_workers_of_one_host_share_its_memory(monkeypatch, dask_limit, share):
    for module in (census, memory_shares):  # so that they are asked in turns
        monkeypatch.setattr(module, "ASKED_AT_ONCE", 2)
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1"}
    options |= dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    options |= {"n_workers": 3, "threads_per_worker": 2, "memory_limit": dask_limit}
    whole = machine.memory_limit()
    with Client(set_as_default=False, **options) as client:
        counting = census.Census(Workers(client))
        for _ in range(4):
            counting.update()
        (tasks := Tasks(client, "limit")).submit([machine.memory_limit])
        ((_, limit),) = wait_until(lambda: tasks.ended(1))
    assert limit == pytest.approx(share or whole / 6)
    assert machine.memory_limit() == whole
