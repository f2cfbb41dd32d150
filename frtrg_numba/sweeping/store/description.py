"""The description of a sweep that its store keeps, and where two of them differ."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.model import DEFAULTS

_LONGEST_LISTED = 1000  # a longer axis stands in the description as a digest
COPIED_OPTIONS = ("scheme", "unit", "tol", "interpolate", "g_factor")  # which are attributes too
_SEALED = ("spec", "scheme", "unit", "tol", "unit_uev")


def describe_values(numbers: NDArray, unit: str | None) -> Any:
    """The values of one parameter, as JSON."""
    if numbers.size <= _LONGEST_LISTED:
        values = numbers.tolist()
    else:
        values = f"{numbers.size} values, SHA-256 {_digest(numbers.astype('<f8').tobytes())}"
    return values if unit is None else {"values": values, "unit": unit}


def listed_values(described: Any) -> NDArray | None:
    """The numbers that `describe_values` was given, unless it made a digest of them."""
    values = described["values"] if isinstance(described, dict) else described
    return None if isinstance(values, str) else np.array(values, float)


def read_description(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """A parameter that came after the store was written has its default."""
    description = json.loads(attributes["spec"])
    for name, default in DEFAULTS.items():
        description["drive"].setdefault(name, default)
    return description


def seal(attributes: dict[str, Any]) -> str:
    """A checksum of the attributes that say what the numbers mean. Zarr has none for them."""
    return _digest(json.dumps([attributes.get(name) for name in _SEALED]).encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def differences(stored: dict[str, Any], wanted: dict[str, Any]) -> list[str]:
    found = []
    for key in {**stored, **wanted}:
        old, new = stored.get(key), wanted.get(key)
        if key in ("drive", "options"):
            found += differences(stored[key], wanted[key])
        elif old != new:
            if isinstance(old, list) and isinstance(new, list) and len(old) == len(new) > 4:
                index = next(
                    i for i, pair in enumerate(zip(old, new, strict=True)) if pair[0] != pair[1]
                )
                key, old, new = f"{key}[{index}]", old[index], new[index]
            found.append(f"{key} is {_brief(old)} in the store and {_brief(new)} now")
    return found


def _brief(value: Any) -> str:
    if isinstance(value, dict):
        return f"{_brief(value['values'])} {value['unit']}"
    if isinstance(value, list) and len(value) > 4:
        return f"{len(value)} values from {value[0]} to {value[-1]}"
    return "not set" if value is None else str(value)
