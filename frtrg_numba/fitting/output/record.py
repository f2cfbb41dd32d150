"""What a fit found, as plain values."""

import math
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import NDArray

from ... import __version__
from ...files.trace import Trace
from ..model.data import Data, Parameter
from ..model.signal import Curves
from ..model.terms import TERMS


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """`FitResult` describes the fields, and adds what can be done with them."""

    values: dict[str, float]
    errors: dict[str, float]
    correlations: dict[str, dict[str, float]]
    warnings: tuple[str, ...]
    rms: float  # of the residuals
    traces: tuple[Trace, ...]
    _data: Data
    _curves: Curves
    _: KW_ONLY
    _t_half: float = math.nan  # T*/T_K
    _remarks: tuple[str, ...] = ()
    _assumed: tuple[str, ...] = ()  # what the fit did without being told, in sentences
    _added: tuple[str, ...] = ()  # the terms that the data asked for
    _scheme: str = "nlo"
    _budget: dict[str, dict[str, float]] = field(default_factory=dict)
    _t_k_limits: tuple[float | None, float | None] | None = None
    _is_noise_white: bool = True
    _version: str = field(default_factory=lambda: __version__)  # that made the fit

    @property
    def scheme(self) -> str:
        """The theory that was fitted: "nrg", unless another scheme was asked for."""
        return self._scheme

    @property
    def budget(self) -> dict[str, dict[str, float]]:
        """For each free parameter, its error by source, in the unit of its value.

        The sources are "noise" and "conditions", which make up `errors`, and "background",
        "height" and "theory". "total" is the root of the sum of their squares.
        """
        return self._budget

    @property
    def t_k_limits(self) -> tuple[float | None, float | None] | None:
        """The lowest and highest T_K in µeV, if the data leave it open by over 30%; else None.

        These limits lie two standard errors away. An end that the data leave open is None.
        """
        return self._t_k_limits

    @property
    def covariance(self) -> NDArray[np.float64]:
        """The covariance matrix of the free parameters, in the order and the units of `errors`."""
        errors = np.array([*self.errors.values()])
        correlations = [[*row.values()] for row in self.correlations.values()]
        with np.errstate(over="ignore", invalid="ignore"):  # for a parameter that has no effect
            return np.reshape(correlations, 2 * errors.shape) * np.outer(errors, errors)


def values_of(data: Data) -> dict[str, float]:
    """Without the conditions that were only given, but for a temperature that all share."""

    def is_given(key: str, each: Parameter) -> bool:
        return TERMS[each.name].is_condition or (each.name == "temperature" and key != each.name)

    rows = data.parameters.items()
    return {key: each.value for key, each in rows if each.bounds or not is_given(key, each)}
