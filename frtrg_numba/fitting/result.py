"""What a fit found: as numbers, as text and as a picture."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..console import printable
from ..files.trace import Trace
from ..units import lab_units
from .theory import Curve, Data

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CAVEAT = "The theory is for zero temperature. The scale only stands in for heating."
_KEYS = {"t_k": "t_k_uev", "v_osc": "v_osc_uv", "v_shift": "v_shift_uv"}


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """`values` has all parameters; `errors` (standard errors) and `correlations` the free ones.

    t_k is in µeV, v_osc and v_shift in µV, and offset and `rms` in the first trace's unit.
    """

    values: dict[str, float]
    errors: dict[str, float]
    correlations: dict[str, dict[str, float]]
    warnings: tuple[str, ...]
    rms: float  # of the residuals
    traces: tuple[Trace, ...]
    _data: Data
    _curves: list[Curve]

    def model(self, voltage_uv: Any, trace: int = 0) -> Any:
        """The fitted conductance of a trace, within its range of voltages."""
        shape = self._curves[trace](np.asarray(voltage_uv) - self.values["v_shift"])
        return self.values["offset"] + self.values["scale"] * self._data.quantum * shape

    def to_dict(self) -> dict[str, Any]:
        """What `frtrg fit --json` prints."""

        def keyed(numbers: dict[str, Any]) -> dict[str, Any]:
            return {_KEYS.get(name, name): value for name, value in numbers.items()}

        report = keyed(self.values)
        if "calibration" in report:
            report["v_osc_uv"] = [report["calibration"] * n for n in self._data.nominal]
        return report | {
            "t_k_mk": self.values["t_k"] / lab_units()["mK"].size,
            "conductance_unit": self.traces[0].g_unit,
            "errors": keyed({n: e if math.isfinite(e) else None for n, e in self.errors.items()}),
            "correlations": keyed({name: keyed(row) for name, row in self.correlations.items()}),
            "rms": self.rms,
            "points": len(self._data.measured),
            "missing": sum(trace.missing for trace in self.traces),
            "warnings": list(self.warnings),
            "note": CAVEAT,
        }

    def __repr__(self) -> str:
        report, unit = self.to_dict(), self.traces[0].g_unit
        units = {
            "t_k": f"µeV ({report['t_k_mk']:.4g} mK)",
            "v_osc": "µV",
            "v_shift": "µV",
            "offset": unit,
        }
        lines = []
        for name, value in self.values.items():
            spread = f"± {self.errors[name]:.2g}" if name in self.errors else "fixed"
            lines.append(f"{name:<12}{value:>10.4g}  {spread:<10}{units.get(name, '')}".rstrip())
        lines += ["", "correlation " + "".join(f"{name:>12}" for name in self.correlations)]
        for name, row in self.correlations.items():
            lines.append(f"{name:<12}" + "".join(f"{value:12.2f}" for value in row.values()))
        counts = f"{report['points']} points, {report['missing']} missing"
        lines += ["", f"{counts}; residuals {self.rms:.2g} {unit} rms."]
        lines += [*(f"Warning: {text}" for text in self.warnings), CAVEAT]
        return printable("\n".join(lines))

    def plot(self) -> "Figure":
        """The data, the fit and the residuals."""
        import matplotlib.pyplot as plt

        figure, (top, bottom) = plt.subplots(
            2, sharex=True, height_ratios=(3, 1), figsize=(6.4, 5.2), layout="constrained"
        )
        size, unit = lab_units()[self.traces[0].v_unit].size, self.traces[0].g_unit
        dots = []
        for index, (v, g) in enumerate(
            zip(self._data.voltages, self._data.conductances, strict=True)
        ):
            fine, style = (
                np.linspace(v[0], v[-1], 600),
                {"color": f"C{index % 10}", "markersize": 4},
            )
            dots += top.plot(v / size, g, ".", **style)
            top.plot(fine / size, self.model(fine, index), linewidth=1, **style)
            bottom.plot(v / size, g - self.model(v, index), ".", **style)
        names = [" " + Path(trace.name).name for trace in self.traces]
        for text in top.legend(dots, names, fontsize="small").get_texts():
            text.set_parse_math(False)
        top.set_title("Data (dots) and zero-temperature fit (lines)")
        top.set_ylabel(f"$dI/dV$ ({unit})")
        bottom.axhline(0, color="0.5", linewidth=0.8)
        bottom.set(xlabel=f"$V$ ({self.traces[0].v_unit})", ylabel=f"residual ({unit})")
        return figure
