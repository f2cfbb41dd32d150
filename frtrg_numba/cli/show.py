"""The commands that turn a store into a picture, a page or a file."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ..core.errors import InputError, choice
from ..core.units import USUAL_LAB_UNITS
from ..system.paths import Location
from .common import (
    LOCATION,
    OUTPUT,
    PATH,
    assignments,
    check_picture_name,
    g_factor_option,
    prepare_drawing,
    save_picture,
    t_k_option,
    units_option,
)
from .inspect import reading_options
from .stores import checked_store

_select_option = click.option(
    "--select",
    multiple=True,
    metavar="AXIS=VALUE",
    help="Keep only the nearest value of an axis, as in v_osc=80uV.",
)
_title_option = click.option("--title", help="A title in place of the sweep's.")


def _in_units(dataset: Any, units: list[str], t_k: str | None, g_factor: float | None) -> Any:
    if not units and not t_k and g_factor is None:
        return dataset
    from ..analysis.lab import convert

    usual = [*USUAL_LAB_UNITS, *["T"] * (g_factor is not None)]
    return convert(dataset, *(units or usual), t_k=t_k, g_factor=g_factor)


def _select(dataset: Any, wishes: dict[str, str]) -> Any:
    """The nearest value on each named axis."""
    from ..core.arguments import parse_quantity
    from ..core.quantities import QUANTITIES
    from ..sweeping.reading import in_theory_units, plain_size, value_text

    for wish, text in wishes.items():
        name = choice("The axis of --select", wish.replace("-", "_"), list(dataset.dims))
        dimension = QUANTITIES[name].dimension if name in QUANTITIES else None
        (value, unit), axis = parse_quantity(name, text, dimension), dataset[name]
        if unit:
            value = value * unit.size / plain_size(dataset, unit)
            axis = in_theory_units(dataset, name)
        dataset = dataset.isel({name: int(abs(axis.values - value).argmin())})
        margin = 1e-3 * abs(axis.values).max()  # for a value that was typed with few digits
        is_beyond = not axis.values.min() - margin <= value <= axis.values.max() + margin
        remark = f", the end of the axis: {text} lies beyond it" * is_beyond
        click.echo(f"Selected {value_text(dataset, name)}{remark}", err=True)
    return dataset


def _names(lists: tuple[str, ...]) -> list[str]:
    return [name.strip() for text in lists for name in text.split(",") if name.strip()]


def _as_wished(
    whole: Any,
    units: list[str],
    t_k: str | None,
    g_factor: float | None,
    select: tuple[str, ...],
    title: str | None,
) -> Any:
    dataset = _select(
        _in_units(whole, units, t_k, g_factor), assignments("--select", select, "omega=7.55")
    )
    return dataset.assign_attrs({} if title is None else {"title": title})


@click.command()
@click.argument("store", type=LOCATION)
@click.option("-o", "--output", type=OUTPUT, help="The picture; without it, a window opens.")
@click.option("--variable", multiple=True, help="What to show; by default g_avg and g_osc.")
@_select_option
@click.option(
    "--lines",
    metavar="AXIS",
    help="Draw a line for each value of this axis; or none, for a colour map.",
)
@click.option("--solved", is_flag=True, help="Mark the points that were solved.")
@_title_option
@t_k_option
@g_factor_option
@units_option
def plot(
    store: Location,
    output: Path | None,
    variable: tuple[str, ...],
    select: tuple[str, ...],
    lines: str | None,
    solved: bool,
    title: str | None,
    t_k: str | None,
    g_factor: float | None,
    units: list[str],
) -> None:
    """Draw the results in a store, as lines, a colour map or panels.

    \b
        frtrg plot map.zarr -o map.png
        frtrg plot map.zarr -o cut.pdf --select v_osc=80uV --units mV,uS
    """
    prepare_drawing(in_a_window=not output)
    import matplotlib.pyplot as plt

    from ..display.plots import plot

    check_picture_name(output)
    with checked_store(store) as (whole, _):
        dataset = _as_wished(whole, units, t_k, g_factor, select, title)
        by: Any = False if lines == "none" else lines and lines.replace("-", "_")
        figure = plot(dataset, _names(variable) or None, solved=solved, lines=by)
        if output:
            save_picture(figure, output)
        elif figure.canvas.required_interactive_framework:
            plt.show()
        else:
            raise InputError("There is no screen to show the picture on. Give -o picture.png.")


@click.command()
@click.argument("store", type=LOCATION)
@click.option("-o", "--output", type=OUTPUT, required=True, help="A name ending in .csv or .nc.")
@click.option(
    "--variable",
    multiple=True,
    help="What to write beside the parameters, converged and status, as in g_avg,i_avg.",
)
@_select_option
@t_k_option
@g_factor_option
@units_option
def export(
    store: Location,
    output: Path,
    variable: tuple[str, ...],
    select: tuple[str, ...],
    t_k: str | None,
    g_factor: float | None,
    units: list[str],
) -> None:
    """Write a store, or a part of it, as CSV or NetCDF.

    \b
        frtrg export map.zarr -o cut.csv --select v_osc=80uV --variable g_avg
    """
    from ..display.export import export

    with checked_store(store) as (whole, _):
        export(_as_wished(whole, units, t_k, g_factor, select, None), output, _names(variable))
        click.echo(f"Wrote {output}", err=True)


@click.command()
@click.argument("store", type=LOCATION)
@click.option("-o", "--output", type=OUTPUT, help="The page; by default STORE.html, here.")
@_select_option
@_title_option
@t_k_option
@g_factor_option
@units_option
@click.option("--trace", type=PATH, help="A measured trace, to lay over the cut along V_avg.")
@reading_options
def explore(
    store: Location,
    output: Path | None,
    select: tuple[str, ...],
    title: str | None,
    t_k: str | None,
    g_factor: float | None,
    units: list[str],
    trace: Path | None,
    **reading: Any,
) -> None:
    """Write a web page for moving through a sweep.

    The page needs no server and no network.

    \b
        frtrg explore map.zarr -o map.html
    """
    from ..display.explorer.api import explore
    from ..files.readers import read_trace

    source_of = click.get_current_context().get_parameter_source
    given = [name for name in reading if source_of(name) != ParameterSource.DEFAULT]
    if given and not trace:
        raise InputError(
            f"--{given[0].replace('_', '-')} is for reading a trace. Give --trace too."
        )
    measured = read_trace(trace, **reading) if trace else None
    output = output or Path(Path(store).resolve().stem + ".html")
    with checked_store(store) as (whole, _):
        page = explore(
            _as_wished(whole, units, t_k, g_factor, select, title), output, trace=measured
        )
        click.echo("\n".join([*page.notes, f"Wrote {output}"]), err=True)
