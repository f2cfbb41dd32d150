"""The commands that turn a store into a picture, a page or a file."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ..errors import InputError, choice
from ..units import USUAL_LAB_UNITS
from .common import PATH, assignments, check_picture_name, save_picture, t_k_option, units_option
from .inspect import reading_options
from .stores import checked_store

_select_option = click.option(
    "--select", multiple=True, metavar="AXIS=VALUE", help="Take the nearest value."
)
_title_option = click.option("--title", help="Instead of the sweep's title.")


def _in_units(dataset: Any, units: list[str], t_k: str | None) -> Any:
    if not units and not t_k:
        return dataset
    from ..analysis.lab import convert

    return convert(dataset, *(units or USUAL_LAB_UNITS), t_k=t_k)


def _select(dataset: Any, wishes: dict[str, str]) -> Any:
    """The nearest value on each named axis."""
    from ..quantities import QUANTITIES
    from ..sweeping.reading import in_theory_units
    from ..units import parse_quantity, to_theory

    for wish, text in wishes.items():
        name = choice("The axis of --select", wish.replace("-", "_"), list(dataset.dims))
        dimension = QUANTITIES[name].dimension if name in QUANTITIES else None
        (value, unit), axis = parse_quantity(name, text, dimension), dataset[name]
        if unit:
            value = to_theory(name, text, dimension, dataset.attrs.get("unit_uev"))
            axis = in_theory_units(dataset, name)
        index = int(abs(axis.values - value).argmin())
        click.echo(f"Selected {name} = {float(dataset[name][index]):g}", err=True)
        dataset = dataset.isel({name: index})
    return dataset


def _as_wished(
    whole: Any, units: list[str], t_k: str | None, select: tuple[str, ...], title: str | None
) -> Any:
    dataset = _select(_in_units(whole, units, t_k), assignments("--select", select, "omega=7.55"))
    return dataset.assign_attrs({} if title is None else {"title": title})


@click.command()
@click.argument("store", type=PATH)
@click.option("-o", "--output", type=PATH, help="The picture; without it, a window opens.")
@click.option("--variable", multiple=True, help="What to show; by default g_avg and g_osc.")
@_select_option
@click.option("--solved", is_flag=True, help="Mark the points that were solved.")
@_title_option
@t_k_option
@units_option
def plot(
    store: Path,
    output: Path | None,
    variable: tuple[str, ...],
    select: tuple[str, ...],
    solved: bool,
    title: str | None,
    t_k: str | None,
    units: list[str],
) -> None:
    """Draw a line, a colour map or panels."""
    import matplotlib.pyplot as plt

    from ..display.plots import plot

    check_picture_name(output)
    with checked_store(store) as (whole, _):
        dataset = _as_wished(whole, units, t_k, select, title)
        figure = plot(dataset, variable or None, solved=solved)
        if output:
            save_picture(figure, output)
        elif figure.canvas.required_interactive_framework:
            plt.show()
        else:
            raise InputError("There is no screen to show the picture on. Give -o picture.png.")


@click.command()
@click.argument("store", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="A name ending in .csv or .nc.")
@t_k_option
@units_option
def export(store: Path, output: Path, t_k: str | None, units: list[str]) -> None:
    """Write a store as CSV or NetCDF."""
    from ..display.export import export

    with checked_store(store) as (dataset, _):
        export(_in_units(dataset, units, t_k), output)
        click.echo(f"Wrote {output}", err=True)


@click.command()
@click.argument("store", type=PATH)
@click.option("-o", "--output", type=PATH, help="The page; by default STORE.html, here.")
@_select_option
@_title_option
@t_k_option
@units_option
@click.option("--trace", type=PATH, help="A measured trace, to lay over the cut along V_avg.")
@reading_options
def explore(
    store: Path,
    output: Path | None,
    select: tuple[str, ...],
    title: str | None,
    t_k: str | None,
    units: list[str],
    trace: Path | None,
    **reading: Any,
) -> None:
    """Write a web page for moving through a sweep. It needs no server and no network."""
    from ..display.explorer.api import explore
    from ..files.trace_reader import read_trace

    source_of = click.get_current_context().get_parameter_source
    given = [name for name in reading if source_of(name) != ParameterSource.DEFAULT]
    if given and not trace:
        raise InputError(
            f"--{given[0].replace('_', '-')} is for reading a trace. Give --trace too."
        )
    measured = read_trace(trace, **reading) if trace else None
    output = output or Path(store.resolve().stem + ".html")
    with checked_store(store) as (whole, _):
        page = explore(_as_wished(whole, units, t_k, select, title), output, trace=measured)
        click.echo("\n".join([*page.notes, f"Wrote {output}"]), err=True)
