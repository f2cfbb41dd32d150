"""`frtrg fit`."""

from inspect import signature
from pathlib import Path
from typing import Any

import click

from ..core.errors import InputError
from .common import (
    OUTPUT,
    PATH,
    assignments,
    check_picture_name,
    json_option,
    prepare_drawing,
    print_json,
    save_picture,
)
from .inspect import reading_options

_FOR_HALDANE = ("coupling", "charging_energy", "lever_arm")


@click.command()
@click.argument("traces", nargs=-1, required=True, type=PATH)
@click.option(
    "--frequency",
    metavar="FREQUENCY",
    multiple=True,
    help="Ω/2π: 13.47GHz; once, or for each trace. By default the file's, or no drive.",
)
@click.option(
    "--amplitude",
    metavar="VOLTAGE",
    multiple=True,
    help="The nominal peak V_osc or power, once for each trace: 30uV or -30dBm.",
)
@click.option(
    "--temperature",
    metavar="ENERGY",
    multiple=True,
    help="The electrons' temperature: 110mK or 110±10mK; once, or for each trace. "
    "By default it is fitted.",
)
@click.option(
    "--field",
    metavar="ENERGY",
    multiple=True,
    help="The magnetic field: 0.5T; once, or for each trace.",
)
@click.option("--g-factor", metavar="FLOAT", help="The g factor, for a field in tesla: 2 or 2±0.1.")
@click.option(
    "--lock-in-rms", metavar="VOLTAGE", help="The lock-in's rms modulation at the sample: 8uV."
)
@click.option("--lock-in-peak", metavar="VOLTAGE", help="The same as a peak amplitude: 11uV.")
@click.option(
    "--series-resistance", metavar="RESISTANCE", help="The resistance of filters and leads: 2kOhm."
)
@click.option("--window", metavar="LOW:HIGH", help="The range of the bias to fit: -1mV:1mV.")
@click.option(
    "--fix",
    multiple=True,
    metavar="NAME=VALUE",
    help="Hold a parameter, as in t_k=300mK, t_half=200mK or offset=0.",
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
    help="Also fit this: slope, curvature, fano_phase, scale, temperature, base_temperature, "
    "g_factor, series_resistance or gate_depth.",
)
@click.option(
    "--per-trace",
    multiple=True,
    metavar="NAME",
    help="Fit this for each trace and direction: offset, scale, slope, curvature or v_shift.",
)
@click.option("--keep-spikes", is_flag=True, help="Keep single points that lie far off.")
@click.option("--each", is_flag=True, help="Fit each file, or each cut of a map, on its own.")
@click.option(
    "--haldane", is_flag=True, help="As --each, then fit Haldane's formula along the gate."
)
@click.option(
    "--charging-energy",
    metavar="ENERGY",
    help="U, for Haldane's formula: 2meV. Give one of these three.",
)
@click.option(
    "--coupling", metavar="ENERGY", help="The level's full width Γ, for Haldane's formula: 0.5meV."
)
@click.option(
    "--lever-arm", metavar="FLOAT", help="The gate's lever arm, for Haldane's formula: 0.1."
)
@click.option("--stm", is_flag=True, help="One lead is the tip of an STM, and so very weak.")
@reading_options
@click.option(
    "--scheme",
    metavar="NAME",
    help="The theory: nrg, nlo, lo, nlo-ga or nlo-ga-exact. By default nrg.",
)
@click.option(
    "-o",
    "--output",
    type=OUTPUT,
    help="The picture; by default TRACE-fit.png, here, unless --json is given.",
)
@click.option(
    "--save-curve",
    type=OUTPUT,
    help="A CSV file for the data, the fit and the residuals: curve.csv.",
)
@click.option(
    "--save-parameters",
    type=OUTPUT,
    help="A CSV file for the parameters, or with --each for the table: values.csv.",
)
@click.option(
    "--save", type=OUTPUT, help="A file for the whole fit, which fr.load_fit opens: fit.json."
)
@click.option("--table", is_flag=True, help="Also print the values, rounded to their errors.")
@click.option("--methods", is_flag=True, help="Also print a paragraph for a paper's methods.")
@click.option("--quiet", is_flag=True, help="Show no progress.")
@json_option
def fit(
    traces: tuple[Path, ...],
    window: str | None,
    fix: tuple[str, ...],
    bound: tuple[str, ...],
    output: Path | None,
    save_curve: Path | None,
    save_parameters: Path | None,
    save: Path | None,
    each: bool,
    haldane: bool,
    table: bool,
    methods: bool,
    quiet: bool,
    as_json: bool,
    **flags: Any,
) -> None:
    """Fit the theory to measured dI/dV traces, to find T_K.

    The model is G(V) = offset + scale·G_avg(V - v_shift), as the instrument sees it. It fits t_k,
    v_osc (or calibration, with --amplitude), v_shift, offset, the asymmetry x_left, the temperature
    unless it is given, and what --free names. It applies what a file states, and adds the
    background that the data ask for. A map against the drive's amplitude or power, the temperature
    or the magnetic field is fitted whole, and so is a file of G against the temperature or the
    field. Any condition may have an uncertainty, as in 50±10mK or 50+-10mK.

    \b
        frtrg fit examples/synthetic-trace.csv --frequency 13.47GHz -o fit.pdf
    """
    from ..files.readers import read_map
    from ..fitting.api import fit

    check_picture_name(output)
    written = [path.resolve() for path in (save_curve, save_parameters, save, output) if path]
    if len({*written}) < len(written) or {*written} & {path.resolve() for path in traces}:
        raise InputError("A file would be overwritten. Give each --save option a name of its own.")
    bounds = assignments("--bound", bound, "v_osc=20uV:90uV")
    flags["amplitudes"] = flags.pop("amplitude")
    own = {name: flags.pop(name) for name in flags.keys() & signature(fit).parameters}
    options: dict[str, Any] = {name: value for name, value in own.items() if value != ()} | {
        "window": None if window is None else _range("--window", window, "-1mV:1mV"),
        "fix": assignments("--fix", fix, "t_k=300mK"),
        "bounds": {
            name: _range("--bound", text, "v_osc=20uV:90uV") for name, text in bounds.items()
        },
        "progress": not quiet,
    }
    known = {name: value for name in _FOR_HALDANE if (value := flags.pop(name)) is not None}
    picture = output or (None if as_json else Path(f"{traces[0].stem}-fit.png"))
    if picture:
        prepare_drawing()
    if each or haldane or known:
        if save or save_curve or methods or table:
            raise InputError(
                "--save, --save-curve, --methods and --table are for one fit. With --each, give "
                "--save-parameters for the table of all."
            )
        dot = known if haldane or known else None
        _fit_each(traces, options | flags, dot, save_parameters, picture, as_json)
        return
    result = fit([trace for path in traces for trace in read_map(path, **flags)], **options)
    print_json(result.to_dict()) if as_json else click.echo(result)
    if table and not as_json:
        click.echo(f"\n{result.table().to_string()}")
    if methods and not as_json:  # which has it anyway
        click.echo(f"\n{click.wrap_text(result.methods())}")
    writers = result.save_curve, result.save_parameters, result.save
    for path, write in zip((save_curve, save_parameters, save), writers, strict=True):
        if path:
            write(path)
            click.echo(f"Wrote {path}", err=True)
    if picture:
        save_picture(result.plot(), picture, dpi=300)


def _fit_each(
    paths: tuple[Path, ...],
    options: dict[str, Any],
    dot: dict[str, str] | None,
    csv: Path | None,
    picture: Path | None,
    as_json: bool,
) -> None:
    """`dot` has what is known for Haldane's formula, or is None if that is not wanted."""
    from ..display.fit_table import plot_fits
    from ..fitting.each import as_lines, as_records, fit_each, save_table
    from ..fitting.haldane import fit_haldane, given_parameter

    given_parameter(*map((dot or {}).get, _FOR_HALDANE))  # a mistake stops it before the fits
    table = fit_each(paths, **options)
    if not as_json:
        click.echo("\n".join(as_lines(table)))
    if csv:
        save_table(table, csv)
        click.echo(f"Wrote {csv}", err=True)
    if all(table["problem"]):
        raise InputError(f"No fit succeeded. The first says: {table['problem'].iloc[0]}")
    report, found = {"fits": as_records(table)}, None if dot is None else fit_haldane(table, **dot)
    if as_json:
        parts = found and {name: getattr(found, name) for name in ("values", "errors", "warnings")}
        print_json(report | ({"haldane": parts} if found else {}))
    elif found:
        click.echo(f"\n{found!r}")
    if picture:
        save_picture(found.plot() if found else plot_fits(table), picture, dpi=300)


def _range(option: str, text: str, example: str) -> tuple[str | None, str | None]:
    if text.count(":") != 1:
        raise InputError(f"{option} takes LOW:HIGH, as in {example}; not {text!r}.")
    low, high = text.split(":")
    return low or None, high or None
