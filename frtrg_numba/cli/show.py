"""The commands that turn a store into a picture, a page or a file."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ..core.errors import InputError, suggestion
from ..core.units import USUAL_LAB_UNITS
from ..system.disk import Location
from .common import (
    LOCATION,
    OUTPUT,
    PATH,
    assignments,
    check_picture_name,
    g_factor_option,
    kondo_options,
    prepare_drawing,
    save_picture,
    units_option,
    with_options,
)
from .inspect import reading_options
from .stores import checked_store

_SCALES = ("t_k", "t_half", "g_factor")
_title_option = click.option("--title", help="The title; by default the sweep's.")
_view_options = with_options(
    click.option(
        "--select",
        multiple=True,
        metavar="AXIS=VALUE",
        help="Keep only the nearest value of an axis, as in v_osc=80uV.",
    ),
    kondo_options,
    g_factor_option,
    units_option,
)


def _select(dataset: Any, wishes: dict[str, str]) -> Any:
    """The nearest value on each named axis."""
    from ..core.arguments import parse_quantity
    from ..core.quantities import QUANTITIES, quantity_of
    from ..core.units import find_any_unit
    from ..sweeping.reading import in_theory_units, plain_size, value_text

    for wish, text in wishes.items():
        # In the arguments of a user's function, letter case counts.
        name = wish.replace("-", "_")
        if name not in dataset.dims and name.lower() in QUANTITIES:
            name = name.lower()
        if name not in dataset.dims:
            raise InputError(
                f"The axis of --select cannot be {wish!r}. {suggestion(wish, dataset.dims)}"
            )
        own = find_any_unit(dataset[name].attrs.get("units", ""))
        dimension = quantity_of(name).dimension or (own.dimension if own else None)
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


def _as_wished(dataset: Any, flags: dict[str, Any]) -> Any:
    """Applies the title and the `_view_options`."""
    units, scales = flags["units"], {name: flags[name] for name in _SCALES}
    if units or any(value is not None for value in scales.values()):
        from ..analysis.lab import convert

        usual = [*USUAL_LAB_UNITS, *["T"] * (scales["g_factor"] is not None)]
        dataset = convert(dataset, *(units or usual), **scales)
    dataset = _select(dataset, assignments("--select", flags["select"], "omega=7.55"))
    return dataset if (title := flags.get("title")) is None else dataset.assign_attrs(title=title)


@click.command()
@click.argument("store", type=LOCATION)
@click.option("-o", "--output", type=OUTPUT, help="The picture; without it, a window opens.")
@click.option(
    "--variable", multiple=True, metavar="LIST", help="What to show; by default g_avg and g_osc."
)
@click.option(
    "--lines",
    metavar="AXIS",
    help="Draw a line for each value of this axis; or none, for a colour map. By default an axis "
    "of up to six values.",
)
@click.option("--solved", is_flag=True, help="Mark the points that were solved.")
@_title_option
@_view_options
def plot(
    store: Location, output: Path | None, variable: tuple[str, ...], lines: str | None, **flags: Any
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
    with checked_store(store) as whole:
        dataset = _as_wished(whole, flags)
        by: Any = False if lines == "none" else lines and lines.replace("-", "_")
        figure = plot(dataset, _names(variable) or None, solved=flags["solved"], lines=by)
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
    metavar="LIST",
    help="What to write beside the parameters, converged and status, as in g_avg,i_avg. By "
    "default all.",
)
@_view_options
def export(store: Location, output: Path, variable: tuple[str, ...], **flags: Any) -> None:
    """Write a store, or a part of it, as CSV or NetCDF.

    \b
        frtrg export map.zarr -o cut.csv --select v_osc=80uV --variable g_avg
    """
    from ..display.export import export

    with checked_store(store) as whole:
        export(_as_wished(whole, flags), output, _names(variable))
        click.echo(f"Wrote {output}", err=True)


@click.command()
@click.argument("store", type=LOCATION)
@click.option("-o", "--output", type=OUTPUT, help="The page; by default STORE.html, here.")
@_title_option
@_view_options
@click.option(
    "--trace", type=PATH, help="A measured trace, to lay over the cut along V_avg: trace.csv."
)
@reading_options
def explore(store: Location, output: Path | None, trace: Path | None, **reading: Any) -> None:
    """Write a web page for moving through a sweep.

    The page needs no server and no network.

    \b
        frtrg explore map.zarr -o map.html
    """
    from ..display.explorer.api import explore
    from ..files.readers import read_trace

    flags = {name: reading.pop(name) for name in ("select", "title", "units", *_SCALES)}
    source_of = click.get_current_context().get_parameter_source
    given = [name for name in reading if source_of(name) != ParameterSource.DEFAULT]
    if given and not trace:
        raise InputError(
            f"--{given[0].replace('_', '-')} is for reading a trace. Give --trace too."
        )
    measured = read_trace(trace, **reading) if trace else None
    output = output or Path(Path(store).resolve().stem + ".html")
    with checked_store(store) as whole:
        page = explore(_as_wished(whole, flags), output, trace=measured)
        click.echo("\n".join([*page.notes, f"Wrote {output}"]), err=True)
