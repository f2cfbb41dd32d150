"""The directive `spec-keys`, which lists a spec's keys from the code that reads and uses them."""

import inspect
import json
from collections.abc import Iterable, Iterator
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import frtrg_numba as fr
from frtrg_numba.drives import KINDS
from frtrg_numba.sweeping.spec_file import TABLES, drive_keys
from frtrg_numba.sweeping.workers.queue_table import Queue

from .arguments import described, type_of

# The keys that no Python function takes in the same form.
_OF_SPECS_ALONE = {
    "kind": ("text", 'The kind of drive, from the list below. By default it is `"harmonic"`.'),
    "points": (
        "list of tables",
        "Points in place of a grid, as in `[{ v_avg = 1, v_osc = 2 }, …]`.",
    ),
    "v_osc_over_omega": ("number", "V_osc/Ω, in place of `v_osc`."),
    "modes": (
        "list",
        "V_1, V_2, …, in T_K or `modes_unit`. A complex one is a pair `[real, imaginary]`.",
    ),
    "file": (
        "text",
        "A file with the samples, in place of `values`. Its path starts at the spec's folder.",
    ),
}


def _row(key: str, owners: Iterable[Any]) -> str:
    """The first of `owners` that describes the key gives its meaning and its default."""
    if key in _OF_SPECS_ALONE and Queue not in owners:
        return "| `{}` | {} | | {} |".format(key, *_OF_SPECS_ALONE[key])
    owner = next(owner for owner in owners if key in described(owner))
    default = inspect.signature(owner).parameters[key].default
    shown = f"{default:g}" if isinstance(default, float) else json.dumps(default, default=str)
    has_default = isinstance(default, str | float | int) and default != ""
    kind = (
        type_of(owner, key).replace("True or False", "true or false").replace("dictionary", "table")
    )
    return f"| `{key}` | {kind} | {f'`{shown}`' * has_default} | {described(owner)[key]} |"


def _table(keys: Iterable[str], *owners: Any) -> Iterator[str]:
    yield "\n| key | type | default | meaning |\n| --- | --- | --- | --- |"
    yield from (_row(key, owners) for key in keys)


def _markdown(table: str) -> Iterator[str]:
    yield from _table(TABLES[table], *([Queue] if table == "cluster" else [fr.solve, fr.sweep]))
    for name, kind in KINDS.items() if table == "drive" else ():
        yield f'\n**`kind = "{name}"`.** {inspect.getdoc(kind).splitlines()[0]}'
        base = [fr.GaussianPulse] * issubclass(kind, fr.GaussianPulse)
        yield from _table(drive_keys(kind), *base, kind, fr.Sampled.from_file)


class SpecKeys(SphinxDirective):
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        return self.parse_text_to_nodes("\n".join(_markdown(self.arguments[0])))


def setup(app: Sphinx) -> None:
    app.add_directive("spec-keys", SpecKeys)
