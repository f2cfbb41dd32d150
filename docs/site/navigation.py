"""Makes the README the site's first page, and its table of pages the site's menu."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

_ROW = re.compile(r"^\| \*\*(.+?)\*\* \|(.*)\|$", re.MULTILINE)
_LINK = re.compile(r"\[(.+?)\]\((.+?)\.md\)")


def _add_menu(app: Sphinx, page: str, source: list[str]) -> None:
    if page != app.config.root_doc:
        return
    for caption, links in _ROW.findall(source[0]):
        entries = "\n".join(path for _, path in _LINK.findall(links))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def _link_to_names(app: Sphinx, page: str, source: list[str]) -> None:
    """In the repository such a link opens the reference. On the site it can go to the very name."""
    source[0] = source[0].replace("(reference/python.md#frtrg_numba.", "(#frtrg_numba.")


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if not error:
        shutil.copy(Path(app.outdir, f"{app.config.root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_menu)
    app.connect("source-read", _link_to_names)
    app.connect("build-finished", _add_index)
