"""`frtrg inspect`, and the options for reading a trace."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from .common import PATH, assignments, decimal_option, json_option, print_json, with_options

_MOST_PLACES = 8  # --json has all
reading_options = with_options(
    click.option(
        "--v-column",
        metavar="COLUMN",
        help="The bias column, by name or by number from 1; by default found by its name.",
    ),
    click.option(
        "--g-column", metavar="COLUMN", help="The dI/dV column; by default found by its name."
    ),
    click.option(
        "--error-column",
        metavar="COLUMN",
        help="The column of dI/dV's standard errors, or none; by default found by its name.",
    ),
    click.option(
        "--v-unit", metavar="UNIT", help="The bias unit, if the header has none: uV, mV or V."
    ),
    click.option("--g-unit", metavar="UNIT", help="The dI/dV unit: e2/h, 2e2/h, uS, S or a.u."),
    click.option(
        "--where",
        multiple=True,
        metavar="NAME=VALUE",
        callback=lambda _, __, texts: assignments("--where", texts, "Vgate=-0.5"),
        help="Picks the nearest cut of a map, as in Vgate=-0.5; or a block, as in block=2.",
    ),
    click.option(
        "--v-factor", default=1.0, help="Multiplies the bias: 1e-4 for a 1:10000 divider."
    ),
    click.option(
        "--direction", metavar="NAME", help="forward (measured first) or backward; by default both."
    ),
    click.option("--differentiate", is_flag=True, help="Take the slope of a current."),
    click.option("--matrix", is_flag=True, help="The first row holds the second axis of a map."),
    decimal_option,
)


@click.command()
@click.argument("file", type=PATH)
@reading_options
@json_option
def inspect(file: Path, as_json: bool, **reading: Any) -> None:
    """Show what a lab's file holds, and what fit would use of it.

    It also names any options that the file still needs.

    \b
        frtrg inspect examples/synthetic-trace.csv
    """
    from ..files.inspection import inspect_file

    report = inspect_file(file, **reading)
    if as_json:
        print_json(report)
        return
    for label, text in _lines(report):
        click.echo(f"{label:<13}{text}")


def _places(kind: str, stretches: list[dict[str, Any]]) -> str:
    places = [
        str(each["first"]) + f" to {each['last']}" * (each["last"] > each["first"])
        for each in stretches
        if each["kind"] == kind
    ]
    shown = ", ".join([*places[:_MOST_PLACES], *["…"] * (len(places) > _MOST_PLACES)])
    return f" (line {shown})" if places else ""


def _lines(report: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "format", report["format"]
    if lines := report["lines"]:
        yield "lines", f"{lines['total']}, of which:"
        for kind in ("header", "data", "comment", "dropped"):
            yield f"  {kind}", f"{lines[kind]}{_places(kind, lines['stretches'])}"
    for column in report["columns"]:
        names = " = ".join(repr(column[key]) for key in ("name", "alias") if column[key])
        span = "from {:.6g} to {:.6g}".format(*column["range"]) if column["range"] else "no values"
        unit = f"in {column['unit']!r}" if column["unit"] else "no unit"
        facts = f"{column['holds']}, {unit}, {column.get('problem', span)}"
        yield f"column {column['number']}", f"{names}: {facts}" if names else facts
    for number, block in enumerate(report["blocks"] if len(report["blocks"]) > 1 else (), start=1):
        yield f"block {number}", block
    for axis in report["axes"]:
        yield "axis", axis
    if report["temperature_k"]:
        yield "temperature", f"{report['temperature_k']:.6g} K"
    if report["lock_in_rms_uv"]:
        yield "lock-in", f"{report['lock_in_rms_uv']:.6g} µV rms"
    if report["field_t"] is not None:
        yield "field", f"{report['field_t']:.6g} T"
    if report["signal"]:
        yield "fit uses", f"{report['signal']} against {report['bias']}"
    if trace := report["trace"]:
        yield (
            "trace",
            "{points} points, {missing} missing; {g_unit} against {v_unit}".format(**trace),
        )
        if trace["cuts"] > 1:
            yield "map", f"its {trace['cuts']} cuts are fitted together, unless --where picks one"
        yield from (("note", note) for note in trace["notes"])
    yield "needed", report["needed"] or "no further option"
