"""What a fit found."""

import math
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arguments import whole
from ...core.array_arguments import numbers_in
from ...core.errors import InputError
from ...core.units import MAGNETIC, parse_unit
from ...files.trace import AXES
from ...system.console import html_table, printable
from ...system.disk import path_to_write, write_csv
from . import report, saving
from .methods import paragraph, theory_name
from .record import Record

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_WIDEST_MATRIX = 9  # parameters whose correlations are printed; the JSON has all


class FitResult(Record):
    """What `fit` found.

    Printing it shows the parameters, the three Kondo temperatures, the budget of the errors and any
    warnings. It can be pickled, and `save` keeps it for later releases too.

    Attributes:
        values: All parameters, by name. t_k and temperatures are in µeV, v_osc and v_shift in µV,
            offset in the first trace's unit, slope in that per µV, curvature per µV², fano_phase in
            radians and series_resistance in Ω. If there are several of one name, they are numbered
            from 1, as in "offset_2".
        errors: The standard errors of the free parameters, in the same units. They count the noise
            and the uncertainties that you stated. `budget` has the other sources of error.
        correlations: The correlation of each pair of free parameters, from -1 to 1.
        warnings: Reasons to doubt the fit, if there are any.
        rms: The root mean square of the residuals, in the first trace's unit.
        traces: The traces that were fitted.

    Example:
        >>> result = fr.fit("examples/synthetic-trace.csv", "13.47GHz")
        >>> sorted(result.errors)
        ['offset', 't_k', 'temperature', 'v_osc', 'v_shift', 'x_left']
    """

    def methods(self) -> str:
        """Describe the fit for the methods section of a paper.

        Returns:
            A paragraph with the model, the window, all values, any warnings, and what to cite.

        Example:
            >>> result = fr.fit("examples/synthetic-trace.csv", "13.47GHz")
            >>> result.methods()[:38]
            'We fitted the differential conductance'
        """
        return paragraph(self)

    def model(self, voltage_uv: Any, trace: int = 0, *, sweep: int = 0) -> Any:
        """Give the fitted conductance as the instrument sees it, at any bias.

        Args:
            voltage_uv (number, array or text): The bias in µV, or such as "1mV".
                Beyond the fitted range, the theory is solved anew. For a trace that sweeps the
                temperature or the field, it is that, in kelvin or in tesla.
            trace: The number of the trace, counted from 0.
            sweep: Which of the trace's sweeps, counted from 0. They differ only with `per_trace`.

        Returns:
            The conductance in the first trace's unit, in the shape of `voltage_uv`.

        Raises:
            InputError: If there is no such trace, or the bias has an unknown unit.

        Example:
            >>> result = fr.fit("examples/synthetic-trace.csv", "13.47GHz")
            >>> result.model([0, 200]).round(2)
            array([0.38, 0.18])
        """
        return self._at(self._curves.seen, voltage_uv, trace, sweep)

    def bare(self, voltage_uv: Any, trace: int = 0, *, sweep: int = 0) -> Any:
        """Give the fitted conductance without the lock-in and the series resistance.

        Args:
            voltage_uv (number, array or text): As for `model`.
            trace, sweep: As for `model`.

        Returns:
            The conductance in the first trace's unit, with the fitted scale and offset.

        Raises:
            InputError: If there is no such trace, or the bias has an unknown unit.

        Example:
            >>> result = fr.fit("examples/synthetic-trace.csv", "13.47GHz", lock_in_rms="5uV")
            >>> bool(result.bare("62uV") > result.model("62uV"))  # the lock-in flattens a peak
            True
        """
        return self._at(self._curves.bare, voltage_uv, trace, sweep)

    def _at(self, curve: Any, given: Any, trace: int, number: int) -> Any:
        trace = whole("trace", trace, -len(self.traces), len(self.traces) - 1) % len(self.traces)
        sweeps = [each for each in self._data.sweeps if each.trace == trace]
        sweep = sweeps[whole("sweep", number, -len(sweeps), len(sweeps) - 1)]
        name, own = f"The {sweep.axis}", parse_unit("", AXES[sweep.axis][1], MAGNETIC)

        if np.isinf(x := numbers_in(name, given, own)).any():
            raise InputError(f"{name} must be finite. Use NaN for a value that is missing.")
        values, known = np.full(x.shape, math.nan), ~np.isnan(x)
        values[known] = curve(sweep, x[known])
        return values[()]

    def to_dict(self) -> dict[str, Any]:
        """Give all results as plain numbers and text, as `frtrg fit --json` prints them.

        Returns:
            A dictionary. A key ends in its unit, as `t_k_uev` and `t_half_mk` do.

        Example:
            >>> result = fr.fit("examples/synthetic-trace.csv", "13.47GHz")
            >>> round(result.to_dict()["v_osc_uv"])
            84
        """
        return report.as_dictionary(self)

    def table(self) -> "pd.DataFrame":
        """Give the fitted values for a paper, each rounded to where its error ends.

        Returns:
            A pandas table of text, with the columns "value" and "unit". It has the free
            parameters and the three Kondo temperatures.

        Example:
            >>> result = fr.fit("examples/synthetic-trace.csv", "13.47GHz")
            >>> result.table().loc["v_osc", "unit"]
            'µV'
        """
        import pandas as pd

        fitted = [r for r in report.parameter_rows(self) if r.error and r.meaning != "as given"]
        rows = [*fitted, *self._kondo_rows_in_millikelvin()]
        columns = {"value": [row.rounded for row in rows], "unit": [row.unit for row in rows]}
        return pd.DataFrame(columns, [row.name for row in rows])

    def _kondo_rows_in_millikelvin(self) -> list[report.Row]:
        return [row._replace(name=f"{row.name}_mk") for row in report.kondo_rows(self)]

    def _small_tables(self) -> list[list[list[str]]]:
        """The correlations and the budget, each with its heading first."""
        keys = [
            key
            for key in self.correlations
            if len(self.correlations) <= _WIDEST_MATRIX or not key[-1].isdigit()
        ]
        rows = [[a, *(f"{self.correlations[a][b]:.2f}" for b in keys)] for a in keys]
        return [
            table for table in ([["correlation", *keys], *rows], report.budget_rows(self)) if table
        ]

    def _residual_summary(self) -> str:
        counts = "{points} points, {missing} missing".format(**report.counts(self))
        return f"{counts}; residuals {self.rms:.2g} {self.traces[0].g_unit} rms."

    def __repr__(self) -> str:
        width, lines = max(12, *(len(key) + 1 for key in self.values)), []
        for rows in (report.parameter_rows(self), report.kondo_rows(self)):
            cells = (row.cells() for row in rows)
            lines += ["{:<{w}}{:>10}  {:<10}{}  {}".format(*c, w=width).rstrip() for c in cells]
            lines.append("")
        for table in self._small_tables():
            lines += [
                f"{row[0]:<{width}}" + "".join(f"{c:>{width}}" for c in row[1:]) for row in table
            ]
            lines.append("")
        lines += [f"Theory: {theory_name(self._scheme)}.", self._residual_summary()]
        lines += [*(f"Warning: {text}" for text in self.warnings), *report.notes(self)]
        return printable("\n".join(lines))

    def _repr_html_(self) -> str:
        rows = (row.cells() for row in (*report.parameter_rows(self), *report.kondo_rows(self)))
        remarks = [("theory", theory_name(self._scheme)), ("data", self._residual_summary())]
        remarks += [("Warning", text) for text in self.warnings]
        return (
            html_table(rows, ("", "value", "error", "unit", ""))
            + "".join(html_table(rest, heading) for heading, *rest in self._small_tables())
            + html_table([*remarks, *(("note", text) for text in report.notes(self))])
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Keep the whole fit in one JSON file, which `load_fit` opens in every later release.

        The file holds the data and every condition, so it needs none of the original files.

        Args:
            path: The file to write.

        Raises:
            InputError: If the file cannot be written.

        Example:
            >>> fr.fit("examples/synthetic-trace.csv", "13.47GHz").save("fit.json")
        """
        saving.save(self, path)

    def save_parameters(self, path: str | PathLike[str]) -> None:
        """Write the parameters, the conditions, the budget of the errors and any warnings as CSV.

        Args:
            path: The file to write. Each row states its unit, and a fixed value has no error.

        Raises:
            InputError: If the file cannot be written.

        Example:
            >>> result = fr.fit("examples/synthetic-trace.csv", "13.47GHz")
            >>> result.save_parameters("parameters.csv")
        """
        rows = [
            *report.parameter_rows(self),
            *self._kondo_rows_in_millikelvin(),
            *report.condition_rows(self),
        ]
        for key, parts in self.budget.items():
            unit = next(row.unit for row in rows if row.name == key)
            rows += [
                report.Row(f"{key}_error_{n}", size, None, unit, "budget")
                for n, size in parts.items()
            ]
        remarks = [("file", trace._label) for trace in self.traces]
        remarks += [("scheme", theory_name(self._scheme)), ("version", self._version)]
        remarks += [("warning", text) for text in self.warnings]
        remarks += [("note", text) for text in report.notes(self)]
        lines = [(*row, row.rounded) for row in rows]
        words = [(name, None, None, "", text, "") for name, text in remarks]
        write_csv(path_to_write(path), [*report.Row._fields, "rounded"], [*lines, *words])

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
        write_csv(path_to_write(path), *report.curve_table(self))

    def plot(self, *, axes: Any = None) -> "Figure":
        """Draw the data, the fit and the residuals, at the width of a journal's column.

        Several traces are offset from each other, and a map gets three panels across a page.

        Args:
            axes (Matplotlib Axes, or a list of them): One for the data and the fit, two to add the
                residuals, or three for the panels of a map. By default it makes a new figure.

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


def load_fit(path: str | PathLike[str]) -> FitResult:
    """Open a fit that `FitResult.save` or `frtrg fit --save` wrote. Nothing is fitted anew.

    Args:
        path: The JSON file.

    Returns:
        The `FitResult`, with its data, conditions, errors and warnings.

    Raises:
        InputError: If the file is missing, damaged, no saved fit, or from a newer release.

    Example:
        >>> fr.fit("examples/synthetic-trace.csv", "13.47GHz").save("fit.json")
        >>> round(fr.load_fit("fit.json").values["v_osc"])
        84
    """
    return saving.load(path, FitResult)
