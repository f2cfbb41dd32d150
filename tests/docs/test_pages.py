"""Every block of the manual runs, and prints what the manual shows."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

from frtrg_numba.cli import frtrg

from . import pages
from .pages import PAGES, ROOT

QUICK = {"tutorial/curve", "pitfalls", "solving", "accuracy", "temperature", "files", "xarray"}
IN_A_CHECKOUT = {"README.md", "docs/install.md", "benchmarks/README.md"}


def _marked(page):
    is_quick = page.removeprefix("docs/").removesuffix(".md") in QUICK
    return pytest.param(page, marks=[] if is_quick else [pytest.mark.slow])


def _copy_checkout(folder):
    names = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, text=True)
    for name in filter(None, names.split("\0")):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)


@pytest.mark.parametrize("page", [_marked(page) for page in PAGES if pages.blocks(page)])
def test_a_page_runs_and_prints_what_it_shows(page, tmp_path):
    if page in IN_A_CHECKOUT:
        _copy_checkout(tmp_path)
    for block, printed in pages.run(page, tmp_path):
        if block.output is not None:
            assert pages.matches(block.output.splitlines(), printed.splitlines()), printed
    assert all((tmp_path / name).exists() for name in pages.pictures_of(page))


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("G = 0.283, error 3e-05", "G =  0.284, error 5e-05", True),
        ("G = 0.283", "G = 0.293", False),
        ("G = 0.283 µS", "G = 0.283 mS", False),
        ("3 done", "4 done", False),
        ("a\n...\nd", "a\nb\nc\nd", True),
        ("a\n...\nd", "a\nb\nc", False),
        ("a", "a\nb", False),
    ],
)
def test_the_comparison_of_outputs(shown, printed, expected):
    assert pages.matches(shown.splitlines(), printed.splitlines()) == expected


def test_the_examples_in_the_help_run(cli, tmp_path):
    helps = {name: cli(name, "--help").stdout for name in frtrg.commands}
    spec = re.search(r"# map.toml\n(.+\n)+", helps["sweep"])[0]
    (tmp_path / "map.toml").write_text(spec)
    for name in sorted(helps, key=lambda name: name not in ("examples", "sweep")):
        examples = re.findall(rf"^ +frtrg ({name}\b.*)$", helps[name], re.MULTILINE)
        assert examples, name
        for example in examples:
            cli(*shlex.split(example))


def _quoted_in_text(start):
    return {
        child.content
        for page in PAGES
        for token in pages.tokens(page)
        for child in token.children or ()
        if child.type == "code_inline" and re.match(start, child.content)
    }


def test_commands_and_options_that_the_text_names_exist():
    flags = {flag for each in frtrg.commands.values() for p in each.params for flag in p.opts}
    of_other_programs = {"--help", "--clusters", "--memory-limit", "--peer"}
    for text in _quoted_in_text(r"frtrg |--|a\.csv"):
        assert not text.startswith("frtrg") or text.split()[1] in frtrg.commands, text
        assert set(re.findall(r"--[a-z-]+", text)) <= flags | of_other_programs, text
    for text in _quoted_in_text("make "):
        subprocess.run([*text.split(), "--dry-run"], cwd=ROOT, check=True, capture_output=True)


def test_benchmarks_that_the_text_names_exist():
    command = [sys.executable, "-m", "benchmarks", "--help"]
    listed = re.sub(r"-\s+", "-", subprocess.check_output(command, cwd=ROOT, text=True))
    texts = "".join((ROOT / page).read_text(encoding="utf-8") for page in PAGES)
    lists = re.findall(r"parts?\s((?:`[\w-]+`(?:,\s|\sand\s)?)+)", texts)
    named = re.findall(r"`([\w-]+)`", " ".join(lists))
    assert named
    assert set(named) <= set(re.findall(r"[\w-]+", listed))
