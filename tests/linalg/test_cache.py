import errno
import fcntl
import itertools
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from frtrg_numba.linalg import cache, jit

from ..harms import HARMS
from ..processes import FRTRG

CODE = b"machine code " * 20


def load_and_log(directory):
    log = []
    cache.load_or_compile(directory / "kernels", log.append, lambda: log.append("compiled") or CODE)
    return log[0]


def test_an_edit_of_any_kernel_source_changes_the_cache(tmp_path, monkeypatch):
    package = shutil.copytree(Path(cache.__file__).parent.parent, tmp_path / "package")
    monkeypatch.setattr(cache, "__file__", str(package / "linalg" / "cache.py"))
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
