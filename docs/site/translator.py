"""Changes to the HTML alone: symbols get their subscripts, and pictures link to their full size.

Pages and docstrings write T_K and V_osc as plain text, so that a search finds them.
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

    def visit_image(self, node: nodes.image) -> None:
        start = len(self.body)
        super().visit_image(node)  # which also gives the node its address on the site
        self.body.insert(start, self.starttag({}, "a", "", href=node["uri"], title="Full size"))
        self.body.append("</a>")


def setup(app: Sphinx) -> None:
    app.set_translator("html", _Translator)
