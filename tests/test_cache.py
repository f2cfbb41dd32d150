import shutil
from pathlib import Path

from frtrg_numba.linalg import jit


def test_an_edit_of_any_kernel_source_changes_the_cache(tmp_path, monkeypatch):
    package = shutil.copytree(Path(jit.__file__).parent.parent, tmp_path / "package")
    monkeypatch.setattr(jit, "__file__", str(package / "linalg" / "jit.py"))
    monkeypatch.setenv("FRTRG_CACHE_DIR", str(tmp_path / "cache"))
    before = jit.cache_directory()
    assert before == jit.cache_directory()
    assert package not in before.parents  # so the install may be read-only
    with (package / "linalg" / "elementwise.py").open("a") as callee:
        callee.write("\n")
    assert jit.cache_directory() != before


def test_an_unwritable_cache_falls_back_with_a_message(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FRTRG_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert jit.cache_directory().is_dir()
    assert "FRTRG_CACHE_DIR" in capsys.readouterr().err
