"""Runs a page of the manual from top to bottom, as its reader would.

A `python` block continues the page's one program, and an `sh` block goes to a shell. A `toml` block
is saved under the name in its first line. An `output` block is what the block before it prints.

`python -m tests.docs.pages` redraws the pictures that the pages' own code makes.
"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import platformdirs
from markdown_it import MarkdownIt

from ..sweeping.workers.stand_in import StandIn

ROOT = Path(__file__).parents[2]
PAGES = sorted(
    str(path.relative_to(ROOT))
    for pattern in ("*.md", "docs/**/*.md", "benchmarks/*.md", "data/reference/*.md")
    for path in ROOT.glob(pattern)
)
PICTURES = ROOT / "docs/images/tutorial"
# The stand-in for Slurm runs its jobs on this machine.
ON_THIS_MACHINE = {"jobs = 4": "jobs = 1", "cores = 16": "cores = 2", '"ib0"': '"lo"'}
NUMBER = re.compile(r"(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)")


class Block(NamedTuple):
    language: str
    text: str
    output: str | None


def tokens(page):
    return MarkdownIt().enable("table").parse((ROOT / page).read_text(encoding="utf-8"))


def blocks(page):
    found = []
    for token in tokens(page):
        if token.type in ("fence", "code_block") and token.info == "output":
            found[-1] = found[-1]._replace(output=token.content)
        elif token.type in ("fence", "code_block") and not re.match(r"\{|text", token.info):
            found.append(Block(token.info, token.content, None))
    return found


def _is_close(shown, printed):
    """To its last digit or to 1%. An estimate of an error varies more between processors."""
    ours, theirs = (float(text.replace(",", "")) for text in (shown, printed))
    if "e-" in shown:
        return ours / 4 <= theirs <= 4 * ours
    last_digit = 10.0 ** -len(shown.partition(".")[2]) * ("." in shown)
    return abs(ours - theirs) <= max(0.01 * abs(ours), 1.01 * last_digit)


def _is_alike(shown, printed):
    ours, theirs = (NUMBER.split(" ".join(line.split())) for line in (shown, printed))
    return ours[::2] == theirs[::2] and all(map(_is_close, ours[1::2], theirs[1::2]))


def matches(shown, printed):
    """Both are lists of lines. A shown line of three dots stands for any lines."""
    if shown[:1] == ["..."]:
        return any(matches(shown[1:], printed[start:]) for start in range(len(printed) + 1))
    if not shown or not printed:
        return shown == printed
    return _is_alike(shown[0], printed[0]) and matches(shown[1:], printed[1:])


def run_in_shell(text, environment):
    done = subprocess.run(["bash", "-ec", text], env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr, text + done.stdout + done.stderr
    return done.stdout


def _run_in_python(text, names):
    with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        warnings.filterwarnings("ignore", "Consolidated metadata")  # as xarray.md says
        exec(text, names)
    return printed.getvalue()


def _save(text):
    for theirs, ours in ON_THIS_MACHINE.items():
        text = text.replace(theirs, ours)
    Path(re.match(r"# (\S+\.toml)\n", text)[1]).write_text(text, encoding="utf-8")
    return ""


@contextlib.contextmanager
def reader_in(folder):
    """Yields a shell's environment, with a batch queue, and with `folder` as its home."""
    queue = StandIn(folder / ".queue")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{queue.install()}",
        "HOME": str(folder),
        "XDG_CACHE_HOME": str(platformdirs.user_cache_path()),
        "XDG_CONFIG_HOME": str(platformdirs.user_config_path()),
    }
    try:
        with contextlib.chdir(folder):
            yield environment
    finally:
        plt.close("all")
        queue.end_all()


def run(page, folder):
    """Yields each block, and what it printed."""
    names, in_ci = {"__name__": "__main__"}, (ROOT / ".ci/run").read_text().splitlines()
    with reader_in(folder) as environment:
        for block in blocks(page):
            match block.language:
                case "python":
                    yield block, _run_in_python(block.text, names)
                case "sh":
                    lines = (line for line in block.text.splitlines() if line not in in_ci)
                    yield block, run_in_shell("\n".join(lines), environment)
                case "toml":
                    yield block, _save(block.text)
                case _:
                    raise AssertionError(f"No test runs a block of {block.language!r}.")


def pictures_of(page):
    return re.findall(r"images/tutorial/([\w-]+\.png)", (ROOT / page).read_text(encoding="utf-8"))


if __name__ == "__main__":
    for page in sys.argv[1:] or filter(pictures_of, PAGES):
        with tempfile.TemporaryDirectory() as folder:
            print(page, *(printed for _, printed in run(page, Path(folder)) if printed), sep="\n")
            for name in pictures_of(page):
                shutil.copy(Path(folder, name), PICTURES)
