"""Stand-ins for sbatch, scancel and squeue. Jobs are real process groups on this machine."""

import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path


class StandIn:
    """A queue in `folder`. While the file "hold" is there, new jobs stay pending.

    A job with `--clusters=NAME` is known only to commands that have `-M NAME`, as in Slurm.
    """

    def __init__(self, folder):
        self.folder = Path(folder)

    def install(self, squeue=True):
        """Returns the PATH that finds the commands. Without `squeue`, that one fails."""
        self.folder.mkdir(exist_ok=True)
        for command in ("sbatch", "scancel", "squeue"):
            line = f'exec "{sys.executable}" -IS "{__file__}" "{self.folder}" {command} "$@"'
            script = self.folder / command
            script.write_text(f"#!/bin/sh\n{line if squeue or command != 'squeue' else 'exit 1'}\n")
            script.chmod(0o755)
        return f"{self.folder}{os.pathsep}{os.environ['PATH']}"

    @property
    def submitted(self):
        return sorted(int(path.stem) for path in self.folder.glob("*.job"))

    def group(self, job):
        with suppress(OSError, ValueError):
            return int((self.folder / f"{job}.running").read_text())

    def signal(self, job, number):
        if group := self.group(job):
            with suppress(ProcessLookupError):
                os.killpg(group, number)

    def sbatch(self, script):
        job, text = len(self.submitted) + 1, Path(script).read_text()
        (self.folder / f"{job}.job").write_text(text)
        if (self.folder / "hold").exists():
            (self.folder / f"{job}.pending").touch()
        else:
            quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            (self.folder / f"{job}.running").touch()
            command = [sys.executable, "-IS", __file__, self.folder, "run", str(job)]
            subprocess.Popen(command, start_new_session=True, **quiet)
        print(
            "Submitted batch job", job, *(["on cluster", on] if (on := self.cluster(job)) else [])
        )

    def cluster(self, job):
        found = re.search(r"--clusters=(\w+)", (self.folder / f"{job}.job").read_text())
        return found and found[1]

    def run(self, job):
        script = self.folder / f"{job}.job"
        hours, minutes, seconds = re.search(r"-t (\d+):(\d+):(\d+)", script.read_text()).groups()
        with Path(f"slurm-{job}.out").open("w") as log:
            shell = subprocess.Popen(["bash", script], stdout=log, stderr=log, process_group=0)
        (self.folder / f"{job}.running").write_text(str(shell.pid))
        with suppress(subprocess.TimeoutExpired):
            shell.wait((int(hours) * 60 + int(minutes)) * 60 + int(seconds))
        self.signal(job, signal.SIGKILL)
        (self.folder / f"{job}.running").unlink()

    def end(self, job):
        (self.folder / f"{job}.pending").unlink(missing_ok=True)
        self.signal(job, signal.SIGKILL)

    def end_all(self):
        for job in self.submitted:
            self.end(job)

    def scancel(self, *arguments):
        for job in filter(str.isdigit, arguments):
            if self.cluster(job) == named_cluster(arguments):
                self.end(job)

    def squeue(self, *arguments):
        if cluster := named_cluster(arguments):
            print("CLUSTER:", cluster)
        for state, reason in (("pending", "Priority"), ("running", "None")):
            for path in self.folder.glob(f"*.{state}"):
                if self.cluster(path.stem) == cluster:
                    print(path.stem, state.upper(), reason)


def named_cluster(arguments):
    return arguments[arguments.index("-M") + 1] if "-M" in arguments else None


if __name__ == "__main__":
    getattr(StandIn(sys.argv[1]), sys.argv[2])(*sys.argv[3:])
