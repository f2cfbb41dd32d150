"""Reads what a docstring says of each argument."""

import inspect
import re
from typing import Any


def described(thing: Any, section: str = "Args") -> dict[str, str]:
    """An entry can describe several arguments, as in "v_unit, g_unit: The units"."""
    found = re.search(rf"^{section}:\n((?:    .*\n?)+)", inspect.getdoc(thing) or "", re.MULTILINE)
    entries = re.split(r"\n    (?=\S)", "\n" + found[1])[1:] if found else []
    return {
        name.strip(" *"): " ".join(text.split())
        for names, _, text in (entry.partition(":") for entry in entries)
        for name in names.split(",")
    }
