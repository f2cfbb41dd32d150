import errno
import fcntl
import itertools
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from frtrg_numba.linalg import cache, jit

from ..harms import HARMS
from ..processes import FRTRG

CODE = b"machine code " * 20


def load_and_log(directory):
    """With a stand-in for Numba, which compiles what it does not find."""
    log = []

    def load(folder):
        if log:
            return
        file = folder and folder / "flow" / "kernel.nbc"
        log.append(file.read_bytes() if file and file.exists() else "compiled")
        if file and log == ["compiled"]:
            file.parent.mkdir()
            file.write_bytes(CODE)

    cache.load_all(directory, {"kernel": load})
    return log[0]


def test_an_edit_of_any_kernel_source_changes_the_cache(tmp_path, monkeypatch):
    package = shutil.copytree(Path(cache.__file__).parent.parent, tmp_path / "package")
    monkeypatch.setattr(cache, "__file__", str(package / "linalg" / "cache.py"))
    before = cache.cache_directory(jit.CPU_FEATURES)
    assert before == cache.cache_directory(jit.CPU_FEATURES)
    assert package not in before.parents  # so the install may be read-only
    for source in package.rglob("*.py"):
        if "@kernel" in (text := source.read_text()) or "@intrinsic" in text:
            source.write_text(text + "\n")
            assert before != (before := cache.cache_directory(jit.CPU_FEATURES))


def test_an_unwritable_cache_is_named(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert load_and_log(tmp_path / "file" / "cache") == "compiled"
    assert "FRTRG_CACHE_DIR" in capsys.readouterr().err


@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("file", ["checksum", "flow/kernel.nbc"])
def test_no_damage_reaches_numba(tmp_path, capsys, harm, file):
    load_and_log(tmp_path)
    HARMS[harm](tmp_path / "kernel" / file)
    capsys.readouterr()
    assert [load_and_log(tmp_path), load_and_log(tmp_path)] == ["compiled", CODE]
    (notice,) = capsys.readouterr().err.splitlines()
    assert "is damaged" in notice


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


def test_an_emptied_file_of_the_real_cache_is_rebuilt(tmp_path):
    real = cache.cache_directory(jit.CPU_FEATURES)
    copy = shutil.copytree(real, tmp_path / real.name, ignore=shutil.ignore_patterns("tapes"))
    next((copy / "fill_scalars").rglob("*.nbi")).write_bytes(b"")
    environment = os.environ | {"FRTRG_CACHE_DIR": str(tmp_path)}
    for notices in (1, 0):
        done = subprocess.run([*FRTRG, "solve"], capture_output=True, text=True, env=environment)
        assert "converged" in done.stdout
        assert len(done.stderr.splitlines()) == done.stderr.count("is damaged") == notices
