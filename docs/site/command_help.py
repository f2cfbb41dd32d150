"""The directive `command-help`, which shows each command's help as a terminal would."""

import click
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from frtrg_numba.cli import frtrg

_COLUMNS = 100  # that fit on the page


class CommandHelp(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        top = click.Context(frtrg, None, "frtrg", terminal_width=_COLUMNS, **frtrg.context_settings)
        contexts = [top, *(click.Context(each, top, name) for name, each in frtrg.commands.items())]
        sections = (f"## `{c.command_path}`\n\n```text\n{c.get_help()}\n```" for c in contexts)
        return self.parse_text_to_nodes("\n\n".join(sections), allow_section_headings=True)


def setup(app: Sphinx) -> None:
    app.add_directive("command-help", CommandHelp)
