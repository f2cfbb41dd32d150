"""Text and booleans that can stand in a dataset beside numbers.

xarray applies `where`, `differentiate` or `2 * ds` to every variable. NumPy's own string types
cannot hold the NaN that masks a point, a plain `str` raises in arithmetic, and `np.gradient`
refuses booleans. Coordinates would escape all this, but they cling to each array that is taken
from the dataset, where they break `coarsen` and conflict in `merge`.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray


def _not_a_number(*_: Any) -> float:
    return math.nan


def _with_text_only(method: Callable[[str, Any], Any], otherwise: Any) -> Callable[..., Any]:
    return lambda self, other: method(self, other) if isinstance(other, str) else otherwise


class Text(str):
    """A `str` that counts as NaN wherever it is used as a number."""

    __slots__ = ()

    __float__ = __abs__ = __neg__ = __sub__ = __rsub__ = __pow__ = __rpow__ = _not_a_number
    __mul__ = __rmul__ = __truediv__ = __rtruediv__ = _not_a_number  # type: ignore[assignment]
    __add__ = _with_text_only(lambda a, b: Text(f"{a}{b}"), math.nan)
    __radd__ = _with_text_only(lambda a, b: Text(f"{b}{a}"), math.nan)
    __lt__, __le__, __gt__, __ge__ = (
        _with_text_only(method, False)
        for method in (str.__lt__, str.__le__, str.__gt__, str.__ge__)
    )


def as_text(strings: NDArray) -> NDArray[np.object_]:
    """Equal strings share one object, so that a chunk takes little memory."""
    return np.frompyfunc(cache(Text), 1, 1)(strings.astype(object))


class Flags(np.ndarray):
    """Booleans that count as 0 and 1 in a gradient, as Dask's do."""

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function is np.gradient:
            return np.gradient(np.asarray(args[0], float), *args[1:], **kwargs)
        return as_flags(super().__array_function__(function, types, args, kwargs))

    def __array_wrap__(self, result: Any, context: Any = None, is_scalar: bool = False) -> Any:
        return np.asarray(result)[()] if is_scalar else as_flags(np.asarray(result))

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def as_flags(values: Any) -> Any:
    """Anything but an array of booleans stays as it is."""
    return values.view(Flags) if isinstance(values, np.ndarray) and values.dtype == bool else values
