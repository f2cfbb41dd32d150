"""A site's jobqueue.yaml reaches the job."""

import os
import re
import subprocess

import dask
import dask_jobqueue
import pytest

from frtrg_numba import ClusterError
from frtrg_numba.sweeping.workers.queue_commands import end_of_log, submit
from frtrg_numba.sweeping.workers.queue_table import Queue
from frtrg_numba.sweeping.workers.site import on_this_site

from ...processes import FRTRG

SITE = """
jobqueue:
  slurm:
    cores: 2
    memory: 3GB
    walltime: '00:30:00'
    interface: lo
    death-timeout: 123
    job-script-prologue: ['echo module load python']
    worker-extra-args: ['--resources', 'SITE=1']
    job-extra-directives: ['--qos=site']
    scheduler-options: {allowed-failures: 5, dashboard_address: ':8787'}
"""


def arguments_with(site, **table):
    with dask.config.set({f"jobqueue.slurm.{name}": value for name, value in site.items()}):
        return on_this_site(Queue(kind="slurm", **table)).arguments()


def script_with(site, **table):
    arguments = arguments_with(site, **table)
    del arguments["scheduler_options"]
    return dask_jobqueue.slurm.SLURMJob("tcp://127.0.0.1:1", **arguments).job_script()


def test_a_sweep_runs_as_the_site_has_set_it_up(tmp_path, queue, launch):
    (tmp_path / "jobqueue.yaml").write_text(SITE)
    own = '{ job_script_prologue = ["echo mine"], job_extra_directives = ["--nice"] }'
    spec = f'[drive]\nv_avg = [1, 2]\n[cluster]\nkind = "slurm"\noptions = {own}'
    (tmp_path / "s.toml").write_text(spec)
    environment = os.environ | {"DASK_CONFIG": str(tmp_path / "jobqueue.yaml")}
    output = launch(*FRTRG, "sweep", "s.toml", env=environment).communicate(timeout=120)[0]
    assert "2 done" in output
    assert "listens on loopback" not in output
    assert (tmp_path / "slurm-1.out").read_text().startswith("module load python\nmine\n")
    script = (queue.folder / "1.job").read_text()
    wanted = ("--nworkers 2", "--mem=3G", "-t 00:30:00", "--interface lo", "--death-timeout 123")
    for words in (*wanted, "--resources SITE=1", "#SBATCH --qos=site\n#SBATCH --nice"):
        assert words in script
    assert "--host" not in script


def test_the_table_goes_before_the_site_and_that_before_the_defaults():
    arguments = arguments_with({"cores": 36, "memory": "90GB"}, cores=4)
    assert [arguments[name] for name in ("cores", "memory", "walltime")] == [4, "90GB", "01:00:00"]


def test_a_wall_time_among_the_options_also_sets_the_lifetime():
    assert "--lifetime 480s" in script_with({}, options={"walltime": "00:10:00"})


@pytest.mark.parametrize(("theirs", "seconds"), [("25m", 1500), ("2h", 3300)])
def test_the_shorter_lifetime_counts(theirs, seconds):
    script = script_with({"worker-extra-args": [f"--lifetime {theirs}"]})
    assert script.strip().endswith(f"--lifetime {seconds}s")


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_former_names_are_read():
    script = script_with({"env-extra": ["module load a"]}, options={"extra": ["--no-nanny"]})
    assert "module load a" in script
    assert "--no-nanny" in script


@pytest.mark.parametrize(
    ("site", "network"),
    [
        ({}, {"host": "127.0.0.1"}),
        ({"interface": "ib0"}, {"interface": "ib0"}),
        ({"worker-extra-args": ["--interface", "ib0"]}, {"interface": "ib0"}),
        ({"interface": "ib0", "scheduler-options": {"interface": "eth1"}}, {"interface": "eth1"}),
        ({"interface": "ib0", "scheduler-options": {"host": "login"}}, {"host": "login"}),
    ],
)
def test_loopback_only_where_nobody_names_a_network(site, network):
    assert arguments_with(site)["scheduler_options"] == network
    assert ("--host 127.0.0.1" in script_with(site)) == (not site)


def test_what_is_not_followed_is_said(capsys):
    assert arguments_with({"cores": 8, "processes": 2})["processes"] == 8
    assert "not the 2 of jobqueue.yaml" in capsys.readouterr().err
    with pytest.raises(ClusterError, match=r"walltime = 43200, from jobqueue.yaml.*\[cluster\]"):
        arguments_with({"walltime": 43200})  # as YAML reads 12:00:00 without quotes


def pbs_script_with(site, **table):
    with dask.config.set({f"jobqueue.pbs.{name}": value for name, value in site.items()}):
        arguments = on_this_site(Queue(kind="pbs", **table)).arguments()
        del arguments["scheduler_options"]
        return dask_jobqueue.pbs.PBSJob("tcp://127.0.0.1:1", **arguments).job_script()


def test_a_slurm_job_asks_for_what_the_table_says():
    site = {"cores": 12, "job-cpu": 24, "memory": "8GB", "job-mem": "9G"}
    site["job-extra-directives"] = ["--time=00:05:00", "--mem-per-cpu=1G", "--qos=site"]
    script = script_with(site, cores=64, memory="64GiB", walltime="02:00:00")
    asked = [line[8:] for line in script.splitlines() if line.startswith("#SBATCH")]
    assert asked[2:] == ["--cpus-per-task=64", "--mem=65536M", "-t 02:00:00", "--qos=site"]
    assert not arguments_with(site).keys() & {"job_cpu", "job_mem"}  # the site's own stay


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("select=1:ncpus=24:mem=100GB:arch=x", "select=1:ncpus=64:mem=2048mb:arch=x"),
        ("select=1,place=excl", "select=1:mem=2048mb:ncpus=64,place=excl"),
        ("nodes=1:ppn=24", "nodes=1:ppn=64,mem=2048mb"),
    ],
)
def test_a_pbs_job_asks_for_what_the_table_says(theirs, ours):
    script = pbs_script_with(
        {"resource-spec": theirs}, cores=64, memory="2GiB", walltime="2-03:00:00"
    )
    (asked,) = re.findall(r"#PBS -l ((?:select|nodes).*)", script)
    assert sorted(re.split("[:,]", asked)) == sorted(re.split("[:,]", ours))
    assert "#PBS -l walltime=51:00:00" in script


def test_a_pbs_job_writes_its_log_while_it_runs(tmp_path):
    logs = tmp_path / "my $logs"
    options = {"log_directory": str(logs), "python": "echo started; sleep 0; true"}
    (script := tmp_path / "job").write_text(pbs_script_with({}, options=options))
    subprocess.run(["bash", script], env=os.environ | {"PBS_JOBID": "77.server"}, check=True)
    assert "started" in end_of_log(logs, "77")


def test_variables_do_not_overrule_the_script(tmp_path, monkeypatch):
    (sbatch := tmp_path / "sbatch").write_text(f"#!/bin/sh\nenv > {tmp_path}/seen\necho 5")
    sbatch.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    for name in ("TIMELIMIT", "MEM_PER_NODE", "PARTITION", "OUTPUT", "ACCOUNT"):
        monkeypatch.setenv(f"SBATCH_{name}", "1")
    (script := tmp_path / "job").write_text(script_with({}, queue="short"))
    submit("slurm", str(script))
    assert re.findall(r"SBATCH_\w+", (tmp_path / "seen").read_text()) == ["SBATCH_ACCOUNT"]


@pytest.mark.parametrize(
    "table",
    [
        {"account": "a\necho hello"},
        {"queue": "a --exclusive"},
        {"interface": "ib0;true"},
        {"options": {"job_name": "a\nb"}},
        {"options": {"job_extra_directives": ["--nice\r\necho"]}},
    ],
)
def test_a_name_cannot_become_a_line_of_the_script(table):
    with pytest.raises(ValueError, match="line break"):
        Queue(kind="slurm", **table)
