import errno
import fcntl
import itertools
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import frtrg_numba as fr
from frtrg_numba.engine.linalg import cache, jit

from ..harms import HARMS
from ..processes import FRTRG

CODE = b"machine code " * 20


def load_and_log(directory):
    log = []
    cache.load_or_compile(directory / "kernels", log.append, lambda: log.append("compiled") or CODE)
    return log[0]


def test_an_edit_of_any_kernel_source_changes_the_cache(tmp_path, monkeypatch):
    package = shutil.copytree(Path(cache.__file__).parents[2], tmp_path / "package")
    monkeypatch.setattr(cache, "__file__", str(package / "engine" / "linalg" / "cache.py"))
    for source in package.rglob("*.py"):
        source.touch()
    before = cache.cache_directory(jit.CPU_FEATURES)
    assert before == jit.own_cache()  # neither the place nor the times of the files count
    assert package not in before.parents  # so the install may be read-only
    for source in package.rglob("*.py"):
        if re.search("@(kernel|intrinsic|entry_point|inlined)", text := source.read_text()):
            source.write_text(text + "\n")
            assert before != (before := cache.cache_directory(jit.CPU_FEATURES))


def test_an_unwritable_cache_is_named(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert load_and_log(tmp_path / "file" / "cache") == "compiled"
    assert "FRTRG_CACHE_DIR" in capsys.readouterr().err


@pytest.mark.parametrize("harm", HARMS)
def test_no_damage_reaches_numba(tmp_path, capsys, harm):
    load_and_log(tmp_path)
    HARMS[harm](tmp_path / "kernels")
    was_there = os.path.lexists(tmp_path / "kernels")
    capsys.readouterr()
    assert [load_and_log(tmp_path), load_and_log(tmp_path)] == ["compiled", CODE]
    (notice,) = capsys.readouterr().err.splitlines()
    assert ("is damaged" in notice) == was_there


@pytest.mark.parametrize("harm", HARMS)
def test_a_remembered_value_is_computed_once_and_again_after_damage(tmp_path, harm):
    count = itertools.count()

    def value(key):
        return cache.remembered(tmp_path, key, lambda: [next(count), CODE])[0]

    assert [value("a"), value("a")] == [0, 0]
    HARMS[harm](*tmp_path.iterdir())
    assert [value("a"), value("b"), value("a")] == [1, 2, 1]


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_the_cache_needs_no_lock(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "No locks")

    monkeypatch.setattr(fcntl, "flock", refuse)
    (tmp_path / "lock").touch()  # of a killed run
    assert [load_and_log(tmp_path), load_and_log(tmp_path)] == ["compiled", CODE]


@pytest.mark.slow
def test_an_emptied_file_of_the_real_cache_is_rebuilt(tmp_path):
    real = cache.cache_directory(jit.CPU_FEATURES)
    copy = shutil.copytree(real, tmp_path / real.name, ignore=shutil.ignore_patterns("tapes"))
    for file in copy.glob("*.kernels"):
        file.write_bytes(b"")
    environment = os.environ | {"FRTRG_CACHE_DIR": str(tmp_path)}
    for notices in (1, 0):
        done = subprocess.run([*FRTRG, "solve"], capture_output=True, text=True, env=environment)
        assert "converged" in done.stdout
        assert len(done.stderr.splitlines()) == done.stderr.count("is damaged") == notices


@pytest.mark.parametrize(("name", "value"), [("OPT", 0), ("BOUNDSCHECK", 1)])
def test_a_debugging_run_has_a_cache_of_its_own(monkeypatch, name, value):
    usual = cache.cache_directory(jit.CPU_FEATURES)
    monkeypatch.setattr(numba.config, name, value)
    assert cache.cache_directory(jit.CPU_FEATURES) != usual


_SMALL_KERNELS = """
import numba.core.compiler, numba.core.base
{change}
from frtrg_numba.engine.linalg import jit
import numpy as np

@jit.kernel_in_float64
def double(values):
    values[0] *= 2

@jit.entry_point((numba.complex128[::1],), (numba.complex64[::1],))
def call(values):
    double(values)

jit.load_kernels()
both = [np.ones(1, kind) for kind in "DF"]
print([call(values) or values.item().real for values in both])
"""
_SOLVE = "import numba.core.base\n{change}\nimport frtrg_numba as fr\n"
_SOLVE += "print(fr.solve(fr.Harmonic(3, 5, 4)).g_avg, fr.conductance(3, 5, 4))"
CHANGES = {
    "a module is gone": "import sys; sys.modules['frtrg_numba.engine.linalg.machine_code'] = None",
    "saving fails": "del numba.core.compiler.CompileResult._reduce",
    "loading fails": "del numba.core.compiler.CompileResult._rebuild",
}


def run_with(program, change, folder):
    command = [sys.executable, "-c", program.format(change=change)]
    environment = os.environ | {"FRTRG_CACHE_DIR": str(folder)}
    return subprocess.run(command, capture_output=True, text=True, env=environment, check=True)


@pytest.mark.parametrize("change", CHANGES)
def test_kernels_compile_without_numbas_private_parts(tmp_path, change):
    if change == "loading fails":
        assert "ordinary way" not in run_with(_SMALL_KERNELS, "", tmp_path).stderr
    done = run_with(_SMALL_KERNELS, CHANGES[change], tmp_path)
    assert done.stdout == "[2.0, 1.0]\n"
    assert "in the ordinary way" in done.stderr


@pytest.mark.slow
def test_the_whole_solver_compiles_in_the_ordinary_way(tmp_path):
    done = run_with(_SOLVE, CHANGES["a module is gone"], tmp_path)
    expected = fr.solve(fr.Harmonic(3, 5, 4)).g_avg, fr.conductance(3, 5, 4)
    assert [*map(float, done.stdout.split())] == pytest.approx(expected, rel=1e-6)
