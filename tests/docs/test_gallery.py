"""A script of the gallery needs only the installed package."""

import ast
import re
import shutil
import subprocess
import sys

import pytest

from .pages import ROOT

SCRIPTS = sorted((ROOT / "workflows").glob("*.py"))
INSTALLED = {"frtrg_numba", "matplotlib", "numpy", "scipy", *sys.stdlib_module_names}


def pictures_of(script):
    return re.findall(r'savefig\("(.+?)"', script.read_text(encoding="utf-8"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_it_reads_nothing_of_the_repository(script):
    for node in ast.walk(ast.parse(script.read_text(encoding="utf-8"))):
        assert getattr(node, "id", "") != "__file__"
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert getattr(node, "module", node.names[0].name).split(".")[0] in INSTALLED
    assert all((ROOT / "docs/images" / name).exists() for name in pictures_of(script))


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_it_runs_alone_in_an_empty_folder(script, tmp_path):
    subprocess.run([sys.executable, shutil.copy(script, tmp_path)], cwd=tmp_path, check=True)
    assert {path.name for path in tmp_path.glob("*.png")} == set(pictures_of(script)) != set()
