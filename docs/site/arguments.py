"""Reads what a docstring says of each argument, and adds its type and default in plain words."""

import inspect
import os
import re
import types
import typing
from collections import abc
from typing import Any

from numpy.typing import ArrayLike
from sphinx.application import Sphinx

_ENTRY = re.compile(r"([\w*, ]+?)(?: \((.+?)\))?:(.*)", re.DOTALL)
_WORDS = {
    float: "number",
    int: "whole number",
    bool: "True or False",
    str: "text",
    os.PathLike: "path",
    abc.Callable: "function",
    abc.Mapping: "dictionary",
    abc.Sequence: "list",
    tuple: "tuple",
}
_BEFORE_NAPOLEON = 400  # which reads the docstring at priority 500


def _entries(thing: Any, section: str) -> list[tuple[str, str | None, str]]:
    """The names, any type in brackets, and the text."""
    found = re.search(rf"^{section}:\n((?:    .*\n?)+)", inspect.getdoc(thing) or "", re.MULTILINE)
    entries = re.split(r"\n    (?=\S)", "\n" + found[1])[1:] if found else []
    return [_ENTRY.match(entry).groups() for entry in entries]


def described(thing: Any, section: str = "Args") -> dict[str, str]:
    """An entry can describe several arguments, as in "v_unit, g_unit: The units"."""
    return {
        name.strip(" *"): " ".join(text.split())
        for names, _, text in _entries(thing, section)
        for name in names.split(",")
    }


def in_words(annotation: Any) -> str:
    """Empty if the annotation says nothing. None is left to the default."""
    origin, members = typing.get_origin(annotation) or annotation, typing.get_args(annotation)
    if annotation in (ArrayLike, ArrayLike | None):
        return "number or array"
    if annotation in (Any, types.NoneType):
        return ""
    if origin is typing.Literal:
        return " or ".join(map(repr, members))
    if origin in (typing.Union, types.UnionType):
        return " or ".join(filter(None, dict.fromkeys(map(in_words, members))))
    if origin is abc.Sequence and members[0] is not Any:
        return f"list of {in_words(members[0])}s"
    return _WORDS.get(origin) or origin.__name__


def type_of(thing: Any, name: str) -> str:
    """As the docstring states it in brackets, or else from the annotation."""
    parameter = inspect.signature(thing).parameters[name]
    stated = {names: kind for names, kind, _ in _entries(thing, "Args")}
    if parameter.kind == parameter.VAR_KEYWORD:
        return "further keywords"
    annotation = parameter.annotation
    if isinstance(annotation, str):  # its module postpones them
        annotation = eval(annotation, vars(inspect.getmodule(thing)))
    return stated.get(name) or in_words(annotation)


def _heading(thing: Any, names: str) -> str:
    """Names that share an entry also share their type and default, where those are the same."""
    headings: dict[str, list[str]] = {}
    for name in names.split(", "):
        default = inspect.signature(thing).parameters[name.strip("*")].default
        shown = f"{default:g}" if isinstance(default, float) else repr(default).replace("'", '"')
        rest = "" if default is inspect.Parameter.empty else f"; default {shown}"
        headings.setdefault(type_of(thing, name.strip("*")) + rest, []).append(name)
    return ", ".join(
        "**" + ", ".join(group).replace("*", r"\*") + f"** (*{text}*)"
        for text, group in headings.items()
    )


def _add_types(app: Sphinx, kind: str, name: str, thing: Any, _: Any, lines: list[str]) -> None:
    if "Args:" not in lines:
        return
    start = lines.index("Args:")
    items = (
        f"    * {_heading(thing, names)} -- {' '.join(text.split())}"
        for names, _, text in _entries(thing, "Args")
    )
    lines[start : [*lines, ""].index("", start)] = [":Parameters:", *items]


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _add_types, _BEFORE_NAPOLEON)
