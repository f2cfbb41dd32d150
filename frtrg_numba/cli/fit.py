"""`frtrg fit`."""

from pathlib import Path
from typing import Any

import click

from ..errors import InputError
from .common import (
    OUTPUT,
    PATH,
    assignments,
    check_picture_name,
    g_factor_option,
    json_option,
    print_json,
    save_picture,
)
from .inspect import reading_options

_PASSED_ON = (
    "frequency",
    "free",
    "scheme",
    "stm",
    "g_factor",
    "lock_in_rms",
    "lock_in_peak",
    "series_resistance",
)


@click.command()
@click.argument("traces", nargs=-1, required=True, type=PATH)
@click.option("--frequency", help="Ω/2π, as in 13.47GHz. Leave it out for a trace without drive.")
@click.option(
    "--amplitude", multiple=True, help="The nominal peak V_osc, once for each trace: 30uV."
)
@click.option(
    "--temperature",
    multiple=True,
    help="The electrons' temperature: 110mK; once, or for each trace.",
)
@click.option("--field", multiple=True, help="The magnetic field: 0.5T; once, or for each trace.")
@g_factor_option
@click.option("--lock-in-rms", help="The lock-in's rms modulation at the sample: 8uV.")
@click.option("--lock-in-peak", help="The same as a peak amplitude.")
@click.option("--series-resistance", help="The resistance of filters and leads: 2kOhm.")
@click.option("--window", metavar="LOW:HIGH", help="The range of the bias to fit: -1mV:1mV.")
@click.option(
    "--fix",
    multiple=True,
    metavar="NAME=VALUE",
    help="Hold a parameter, as in t_k=300mK or offset=0.",
)
@click.option(
    "--bound",
    multiple=True,
    metavar="NAME=LOW:HIGH",
    help="Limit a parameter, as in v_osc=20uV:90uV.",
)
@click.option(
    "--free",
    multiple=True,
    metavar="NAME",
    help="Also fit this: temperature, g_factor, slope, fano_phase or x_left.",
)
@click.option("--stm", is_flag=True, help="One lead is the tip of an STM, and so very weak.")
@reading_options
@click.option(
    "--scheme",
    help="The theory: nrg, nlo, lo, nlo-ga or nlo-ga-exact. By default the exact line shape nrg "
    "wherever it holds, and otherwise nlo.",
)
@click.option(
    "-o",
    "--output",
    type=OUTPUT,
    help="The picture; by default TRACE-fit.png, here, unless --json is given.",
)
@click.option(
    "--save-curve", type=OUTPUT, help="A CSV file for the data, the fit and the residuals."
)
@click.option("--save-parameters", type=OUTPUT, help="A CSV file for the parameters.")
@click.option("--methods", is_flag=True, help="Also print a paragraph for a paper's methods.")
@click.option("--quiet", is_flag=True, help="Show no progress.")
@json_option
def fit(
    traces: tuple[Path, ...],
    amplitude: tuple[str, ...],
    temperature: tuple[str, ...],
    field: tuple[str, ...],
    window: str | None,
    fix: tuple[str, ...],
    bound: tuple[str, ...],
    output: Path | None,
    save_curve: Path | None,
    save_parameters: Path | None,
    methods: bool,
    quiet: bool,
    as_json: bool,
    **flags: Any,
) -> None:
    """Fit the theory to measured dI/dV traces, to find T_K.

    The model is G(V) = offset + scale·G_avg(V - v_shift), as the instrument sees it. The parameters
    are t_k, v_osc (or calibration, with --amplitude), v_shift, scale and offset, and those that
    --free names. A map against the drive's amplitude or power, the temperature or the magnetic
    field is fitted whole.

    \b
        frtrg fit examples/synthetic-trace.csv --frequency 13.47GHz -o fit.pdf
    """
    from ..files.map_reader import read_map
    from ..fitting.api import fit

    check_picture_name(output)
    written = [path.resolve() for path in (save_curve, save_parameters) if path]
    if len({*written}) < len(written) or {*written} & {path.resolve() for path in traces}:
        raise InputError("A file would be overwritten. Give each --save option a name of its own.")
    bounds = assignments("--bound", bound, "v_osc=20uV:90uV")
    passed_on = {name: flags.pop(name) for name in _PASSED_ON}
    result = fit(
        [trace for path in traces for trace in read_map(path, **flags)],
        amplitudes=amplitude or None,
        temperature=temperature or None,
        field=field or None,
        window=None if window is None else _range("--window", window, "-1mV:1mV"),
        fix=assignments("--fix", fix, "t_k=300mK"),
        bounds={name: _range("--bound", text, "v_osc=20uV:90uV") for name, text in bounds.items()},
        progress=not quiet,
        **passed_on,
    )
    print_json(result.to_dict()) if as_json else click.echo(result)
    if methods and not as_json:  # which has it anyway
        click.echo(f"\n{click.wrap_text(result.methods())}")
    for path, save in ((save_curve, result.save_curve), (save_parameters, result.save_parameters)):
        if path:
            save(path)
            click.echo(f"Wrote {path}", err=True)
    if output or not as_json:
        save_picture(result.plot(), output or Path(f"{traces[0].stem}-fit.png"), dpi=300)


def _range(option: str, text: str, example: str) -> tuple[str | None, str | None]:
    if text.count(":") != 1:
        raise InputError(f"{option} takes LOW:HIGH, as in {example}; not {text!r}.")
    low, high = text.split(":")
    return low or None, high or None
