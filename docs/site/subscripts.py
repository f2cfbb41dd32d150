"""Typesets symbols such as T_K and V_osc, which pages and docstrings write as plain text.

Only the HTML changes, so that a search for "T_K" still finds them.
"""

import re

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

_SYMBOL = re.compile(r"\b([dΔ]?[TVGIJfkxμΛΣ])_(avg|osc|static|[KLRBn012])\b")
_VERBATIM = (nodes.literal, nodes.FixedTextElement)


class _Translator(HTML5Translator):
    def visit_Text(self, node: nodes.Text) -> None:
        start, holder = len(self.body), node.parent
        super().visit_Text(node)
        while holder is not None and not isinstance(holder, _VERBATIM):
            holder = holder.parent
        if holder is None:
            self.body[start:] = [_SYMBOL.sub(r"\1<sub>\2</sub>", t) for t in self.body[start:]]


def setup(app: Sphinx) -> None:
    app.set_translator("html", _Translator)
