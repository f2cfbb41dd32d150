"""What a fit found: as numbers, as text and as CSV."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..console import html_table, printable
from ..errors import whole
from ..files.output import write_csv
from ..files.trace import Trace
from ..solver.array_input import floats
from ..units import BOHR_MAGNETON, ENERGY, lab_units, to_theory
from .data import Data
from .instrument import Curve
from .methods import paragraph, theory_error, theory_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLD = (
    "No temperature was given, so zero temperature (T = 0) was assumed. "
    "Heat widens the peak, which then reads as too high a T_K."
)
_ERRORS = "Standard errors count the noise alone."
_KEYS = {
    "t_k": "t_k_uev",
    "v_osc": "v_osc_uv",
    "v_shift": "v_shift_uv",
    "temperature": "temperature_uev",
}
_WILSON = 0.397  # of T*: 0.4107 T_0, with T* ≈ 1.035 T_0


class Curves(NamedTuple):
    """Of one trace, against the bias from the peak's centre."""

    seen: Curve
    bare: Curve


class _Row(NamedTuple):
    name: str
    value: float
    error: float | None
    unit: str
    meaning: str = ""

    def cells(self) -> tuple[str, ...]:
        value = f"{self.value:.0f}" if 1e4 <= abs(self.value) < 1e8 else f"{self.value:.4g}"
        spread, unit = "fixed" if self.error is None else f"± {self.error:.2g}", self.unit
        if unit == "µeV":
            unit += f" ({self.value / lab_units()['mK'].size:.4g} mK)"
        return self.name, value, spread, unit, self.meaning


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """What `fit` found.

    Printing it shows the parameters, the three Kondo temperatures and any warnings.

    Attributes:
        values: All parameters, by name. t_k and temperature are in µeV, v_osc and v_shift in µV,
            offset in the first trace's unit, slope in that per µV, and fano_phase in radians.
        errors: The standard errors of the free parameters, in the same units. They count the noise
            alone, and not the theory's own uncertainty.
        correlations: The correlation of each pair of free parameters, from -1 to 1.
        warnings: Reasons to doubt the fit, if there are any.
        rms: The root mean square of the residuals, in the first trace's unit.
        traces: The traces that were fitted.

    Example:
        >>> result = fr.fit("examples/synthetic-trace.csv", "13.47GHz")
        >>> sorted(result.errors)
        ['offset', 'scale', 't_k', 'v_osc', 'v_shift']
    """

    values: dict[str, float]
    errors: dict[str, float]
    correlations: dict[str, dict[str, float]]
    warnings: tuple[str, ...]
    rms: float  # of the residuals
    traces: tuple[Trace, ...]
    _data: Data
    _curves: list[Curves]
    _: KW_ONLY
    _t_half: float = math.nan  # T*/T_K
    _remarks: tuple[str, ...] = ()
    _scheme: str = "nlo"

    @property
    def scheme(self) -> str:
        """The theory that was fitted: "nrg" for the exact line shape, or a scheme of the flow."""
        return self._scheme

    @property
    def covariance(self) -> NDArray[np.float64]:
        """The covariance matrix of the free parameters, in the order and the units of `errors`."""
        errors = np.array([*self.errors.values()])
        correlations = [[*row.values()] for row in self.correlations.values()]
        with np.errstate(over="ignore", invalid="ignore"):  # for a parameter that has no effect
            return np.reshape(correlations, 2 * errors.shape) * np.outer(errors, errors)

    def methods(self) -> str:
        """Describe the fit for the methods section of a paper.

        Returns:
            A paragraph with the model, the free and the fixed values, and what to cite.

        Example:
            >>> result = fr.fit("examples/synthetic-trace.csv", "13.47GHz")
            >>> result.methods()[:38]
            'We fitted the differential conductance'
        """
        known = self.values, self.errors, self.traces[0].g_unit
        return paragraph(self._data, *known, self._scheme, self._t_half)

    def model(self, voltage_uv: Any, trace: int = 0) -> Any:
        """Give the fitted conductance as the instrument sees it, at any bias.

        Args:
            voltage_uv: The bias in µV, or text with a unit such as "1mV"; one value or an array.
                Beyond the fitted range, the theory is solved anew.
            trace: The number of the trace, counted from 0.

        Returns:
            The conductance in the first trace's unit, in the shape of `voltage_uv`.

        Raises:
            InputError: If there is no such trace, or the bias has an unknown unit.

        Example:
            >>> result = fr.fit("examples/synthetic-trace.csv", "13.47GHz")
            >>> result.model([0, 200]).round(2)
            array([0.41, 0.19])
        """
        return self._at(self._of(trace).seen, voltage_uv)

    def bare(self, voltage_uv: Any, trace: int = 0) -> Any:
        """Give the fitted conductance without the lock-in and the series resistance.

        Args:
            voltage_uv, trace: As for `model`.

        Returns:
            The conductance in the first trace's unit, with the fitted scale and offset.

        Raises:
            InputError: If there is no such trace, or the bias has an unknown unit.

        Example:
            >>> result = fr.fit("examples/synthetic-trace.csv", "13.47GHz", lock_in_rms="5uV")
            >>> bool(result.bare("62uV") > result.model("62uV"))  # the lock-in flattens a peak
            True
        """
        return self._at(self._of(trace).bare, voltage_uv)

    def _of(self, trace: int) -> Curves:
        count = len(self._curves)
        return self._curves[whole("trace", trace, -count, count - 1)]

    def _at(self, curve: Curve, voltage_uv: Any) -> Any:
        def in_micro_volts(text: str) -> float:
            return to_theory("The bias", str(text), ENERGY, 1.0)

        if (given := np.asarray(voltage_uv)).dtype.kind in "UT":
            voltage_uv = np.vectorize(in_micro_volts, [float])(given)
        voltage = floats("The bias", voltage_uv) - self.values["v_shift"]
        values, known = np.full(voltage.shape, math.nan), ~np.isnan(voltage)
        if known.any():
            values[known] = curve(voltage[known])
        return values[()]

    def _kondo_temperatures(self) -> Iterator[_Row]:
        for name, ratio, meaning in (
            ("t_k", 1.0, "T_K, the bias at which G is halved at T = 0"),
            (
                "t_half",
                self._t_half,
                "T*, the temperature at which G is halved; usual for quantum dots",
            ),
            ("t_wilson", _WILSON * self._t_half, "Wilson's T_K = 0.397 T*; usual in STM"),
        ):
            size, error = ratio / lab_units()["mK"].size, self.errors.get("t_k")
            yield _Row(name, size * self.values["t_k"], error and size * error, "mK", meaning)

    def _parameters(self) -> Iterator[_Row]:
        g_unit = self.traces[0].g_unit
        units = {"t_k": "µeV", "v_osc": "µV", "v_shift": "µV", "temperature": "µeV"}
        units |= {"offset": g_unit, "slope": f"{g_unit} per µV", "fano_phase": "rad"}
        for name, value in self.values.items():
            yield _Row(name, value, self.errors.get(name), units.get(name, ""))

    def _notes(self) -> list[str]:
        was_given = "temperature" in self.values or any(self._data.temperatures)
        theory = theory_error(self._scheme, self._data, self.values)
        return [*self._remarks, f"{_ERRORS} {theory}", *[_COLD] * (not was_given)]

    def to_dict(self) -> dict[str, Any]:
        """Give all results as plain numbers and text, as `frtrg fit --json` prints them.

        Returns:
            A dictionary. A key ends in its unit, as `t_k_uev` and `t_half_mk` do.

        Example:
            >>> result = fr.fit("examples/synthetic-trace.csv", "13.47GHz")
            >>> round(result.to_dict()["v_osc_uv"])
            84
        """

        def keyed(numbers: dict[str, Any]) -> dict[str, Any]:
            return {_KEYS.get(name, name): value for name, value in numbers.items()}

        report, millikelvin = keyed(self.values), lab_units()["mK"].size
        if "calibration" in report:
            report["v_osc_uv"] = [report["calibration"] * n for n in self._data.nominal]
        if "temperature" in self.values:
            report["temperature_mk"] = self.values["temperature"] / millikelvin
        elif any(self._data.temperatures):
            report["temperature_mk"] = [each / millikelvin for each in self._data.temperatures]
        if self._data.has_tesla:
            report["field_t"] = [field / BOHR_MAGNETON for field in self._data.fields]
        matrix = self.covariance
        rows = np.where(np.isfinite(matrix), matrix, np.array(None)).tolist()
        covariance = (keyed(dict(zip(self.errors, row, strict=True))) for row in rows)
        return report | {
            **{f"{row.name}_mk": row.value for row in self._kondo_temperatures()},
            "scheme": self._scheme,
            "conductance_unit": self.traces[0].g_unit,
            "errors": keyed({n: e if math.isfinite(e) else None for n, e in self.errors.items()}),
            "correlations": keyed({name: keyed(row) for name, row in self.correlations.items()}),
            "covariance": keyed(dict(zip(self.errors, covariance, strict=True))),
            "rms": self.rms,
            **self._counts(),
            "warnings": list(self.warnings),
            "note": " ".join(self._notes()),
            "methods": self.methods(),
        }

    def _counts(self) -> dict[str, int]:
        missing = sum(trace.missing for trace in self.traces)
        return {"points": len(self._data.measured), "missing": missing}

    def _correlation_rows(self) -> list[list[str]]:
        rows = self.correlations.items()
        return [[name, *(f"{value:.2f}" for value in row.values())] for name, row in rows]

    def _residual_summary(self) -> str:
        counts = "{points} points, {missing} missing".format(**self._counts())
        return f"{counts}; residuals {self.rms:.2g} {self.traces[0].g_unit} rms."

    def __repr__(self) -> str:
        def line(row: _Row) -> str:
            return "{:<12}{:>10}  {:<10}{}  {}".format(*row.cells()).rstrip()

        lines = [*map(line, self._parameters()), "", *map(line, self._kondo_temperatures()), ""]
        for name, *cells in (["correlation", *self.correlations], *self._correlation_rows()):
            lines.append(f"{name:<12}" + "".join(f"{cell:>12}" for cell in cells))
        lines += ["", f"Theory: {theory_name(self._scheme)}.", self._residual_summary()]
        lines += [*(f"Warning: {text}" for text in self.warnings), *self._notes()]
        return printable("\n".join(lines))

    def _repr_html_(self) -> str:
        rows = (row.cells() for row in (*self._parameters(), *self._kondo_temperatures()))
        remarks = [("theory", theory_name(self._scheme)), ("data", self._residual_summary())]
        remarks += [("Warning", text) for text in self.warnings]
        return (
            html_table(rows, ("", "value", "error", "unit", ""))
            + html_table(self._correlation_rows(), ("correlation", *self.correlations))
            + html_table([*remarks, *(("note", text) for text in self._notes())])
        )

    def save_parameters(self, path: str | PathLike[str]) -> None:
        """Write the parameters, the three Kondo temperatures and any warnings as CSV.

        Args:
            path: The file to write. Each row states its unit, and a fixed value has no error.

        Raises:
            InputError: If the file cannot be written.

        Example:
            >>> result = fr.fit("examples/synthetic-trace.csv", "13.47GHz")
            >>> result.save_parameters("parameters.csv")
        """
        scales = (row._replace(name=f"{row.name}_mk") for row in self._kondo_temperatures())
        remarks = [("scheme", None, None, "", theory_name(self._scheme))]
        remarks += [("warning", None, None, "", text) for text in self.warnings]
        remarks += [("note", None, None, "", text) for text in self._notes()]
        write_csv(Path(path), _Row._fields, [*self._parameters(), *scales, *remarks])

    def save_curve(self, path: str | PathLike[str]) -> None:
        """Write the data, the fit, the bare theory and the residual at each point as CSV.

        Args:
            path: The file to write. Each heading states its unit.

        Raises:
            InputError: If the file cannot be written.

        Example:
            >>> result = fr.fit("examples/synthetic-trace.csv", "13.47GHz")
            >>> result.save_curve("curve.csv")
        """
        unit, rows = self.traces[0].g_unit, list[tuple[Any, ...]]()
        for index, trace in enumerate(self.traces):
            v, g = self._data.voltages[index], self._data.conductances[index]
            columns = np.c_[v, g, (seen := self.model(v, index)), self.bare(v, index), g - seen]
            rows += [(trace._label, *row) for row in columns.tolist()]
        names = [f"{name} [{unit}]" for name in ("data", "fit", "bare", "residual")]
        write_csv(Path(path), ["trace", "bias [uV]", *names], rows)

    def plot(self, *, axes: Any = None) -> "Figure":
        """Draw the data, the fit and the residuals, at the width of a journal's column.

        Several traces are offset from each other, and a map gets three panels across a page.

        Args:
            axes: Matplotlib axes of your own: one for the data and the fit, two to add the
                residuals, or three for the panels of a map.

        Returns:
            The Matplotlib figure.

        Raises:
            InputError: If `axes` is none of these.

        Example:
            >>> result = fr.fit("examples/synthetic-trace.csv", "13.47GHz")
            >>> result.plot().savefig("fit.pdf")
        """
        from .picture import draw

        return draw(self, axes)
