"""Where two descriptions of a spec differ, in words."""

from typing import Any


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
