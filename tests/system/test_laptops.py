"""What differs on a Mac or on an older laptop, as far as it can be imitated here."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]


def test_make_replaces_an_environment_whose_python_is_too_old(tmp_path):
    def script(name, text):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"#!/bin/sh\n{text}\n")
        path.chmod(0o755)

    shutil.copy(ROOT / "Makefile", tmp_path)
    (tmp_path / "pyproject.toml").touch()
    script(".venv/bin/python", "exit 1")  # as one that is too old does
    script("new", 'echo "$@" >> asked')
    subprocess.run(["make", "install", "PYTHON=./new"], cwd=tmp_path, capture_output=True)
    assert "-m venv --clear .venv" in (tmp_path / "asked").read_text()


def test_an_intel_mac_gets_a_numba_that_has_a_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    (limit,) = (each for each in map(Requirement, listed) if each.name == "numba" and each.marker)
    assert limit.marker.evaluate({"sys_platform": "darwin", "platform_machine": "x86_64"})
    assert not limit.marker.evaluate({"sys_platform": "darwin", "platform_machine": "arm64"})
    assert ("0.62.1" in limit.specifier, "0.63" in limit.specifier) == (True, False)


def test_apples_processors_get_all_their_registers():
    program = """
import numba, platform
platform.machine = lambda: "arm64"
from frtrg_numba.engine.linalg.simd import REGISTERS
print(REGISTERS)"""
    environment = os.environ | {"NUMBA_CPU_FEATURES": ""}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment) == b"32\n"
