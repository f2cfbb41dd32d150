"""Orders the results of a search: the glossary's definition first, then by the site's menu."""

import json
import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

_GLOSSARY = "docs/glossary"


def _definitions(page: nodes.document) -> list[tuple[nodes.row, str, str]]:
    rows = (row for body in page.findall(nodes.tbody) for row in body.children)
    return [(row, *(cell.astext() for cell in row.children)) for row in rows]


def _index_the_glossary(app: Sphinx, page: nodes.document) -> None:
    """Sphinx puts a main entry of the index before all other results."""
    for row, terms, _ in _definitions(page) if app.env.docname == _GLOSSARY else ():
        row["ids"].append(anchor := "-".join(["term", *re.findall("[a-z0-9]+", terms.lower())]))
        entries = [("single", term, anchor, "main", None) for term in terms.split(", ")]
        page += addnodes.index(entries=entries)


def _add_script(app: Sphinx, name: str, *_: Any) -> None:
    if name != "search":
        return
    defined = _definitions(app.env.get_doctree(_GLOSSARY))
    facts = {
        "menu": [*app.env.collect_relations()],
        "glossary": {f"#{row['ids'][0]}": [terms, meaning] for row, terms, meaning in defined},
    }
    script = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    app.add_js_file(None, body=f"const MANUAL = {json.dumps(facts)};\n{script}")


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _index_the_glossary)
    app.connect("html-page-context", _add_script)
