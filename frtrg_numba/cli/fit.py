"""`frtrg fit`."""

from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from .common import (
    PATH,
    assignments,
    check_picture_name,
    json_option,
    print_json,
    save_picture,
    scheme_option,
)
from .inspect import reading_options


@click.command()
@click.argument("traces", nargs=-1, required=True, type=PATH)
@click.option("--frequency", help="Ω/2π, as in 13.47GHz. Leave it out for a trace without drive.")
@click.option("--amplitude", multiple=True, help="The nominal V_osc, once for each trace: 30uV.")
@click.option("--fix", multiple=True, metavar="NAME=VALUE", help="As in t_k=300mK or offset=0.")
@click.option("--bound", multiple=True, metavar="NAME=LOW:HIGH", help="As in v_osc=20uV:90uV.")
@click.option("--free", multiple=True, metavar="NAME", help="Frees x_left, which is otherwise 1/2.")
@reading_options
@scheme_option
@click.option(
    "-o",
    "--output",
    type=PATH,
    help="The picture; by default TRACE-fit.png, here, unless --json is given.",
)
@click.option("--quiet", is_flag=True, help="Show no progress.")
@json_option
def fit(
    traces: tuple[Path, ...],
    frequency: str | None,
    amplitude: tuple[str, ...],
    fix: tuple[str, ...],
    bound: tuple[str, ...],
    free: tuple[str, ...],
    scheme: str,
    output: Path | None,
    quiet: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """Fit G(V) = offset + scale·G_avg(V - v_shift) to measured dI/dV traces.

    The parameters are t_k, v_osc (or calibration, with --amplitude), v_shift, scale, offset and
    x_left. The theory is for zero temperature; the scale only stands in for heating.
    """
    from ..files.trace_reader import read_trace
    from ..fitting.api import fit

    check_picture_name(output)
    bounds = {}
    for name, text in assignments("--bound", bound, "v_osc=20uV:90uV").items():
        if text.count(":") != 1:
            raise InputError(f"--bound takes LOW:HIGH, as in v_osc=20uV:90uV; not {text!r}.")
        low, high = text.split(":")
        bounds[name] = (low or None, high or None)
    result = fit(
        [read_trace(path, **reading) for path in traces],
        frequency,
        amplitudes=amplitude or None,
        fix=assignments("--fix", fix, "t_k=300mK"),
        bounds=bounds,
        free=free,
        scheme=scheme,
        progress=not quiet,
    )
    print_json(result.to_dict()) if as_json else click.echo(result)
    if output or not as_json:
        save_picture(result.plot(), output or Path(f"{traces[0].stem}-fit.png"))
