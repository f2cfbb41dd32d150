"""The `frtrg` command. Commands import what they need when they run, so that help is instant."""

import atexit
import copy
import gc
import warnings
from contextlib import suppress
from typing import Any

import click

from .. import __version__
from ..core.errors import FrtrgError, InputError
from ..system.console import spell_out_on_standard_streams
from .examples import examples
from .fit import fit
from .inspect import inspect
from .show import explore, export, plot
from .solve import solve
from .stores import status, sweep

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def _refuse_repeats(command: click.Command, arguments: list[str]) -> None:
    """Click would keep the last value. So a copy of the command is parsed that keeps them all."""
    params = [copy.copy(param) for param in command.params]
    single = [p for p in params if isinstance(p, click.Option) and not (p.multiple or p.is_flag)]
    for option in single:
        option.multiple = True
    with suppress(click.UsageError):  # which the real command reports
        twin = click.Command(None, params=params)
        given = twin.make_parser(click.Context(twin)).parse_args([*arguments])[0]
        for option in single:
            if isinstance(values := given.get(str(option.name)), list) and len({*values}) > 1:
                raise InputError(
                    f"{option.opts[-1]} is given twice, as {' and '.join(values)}. Keep one."
                )


class _Commands(click.Group):
    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name, command, arguments = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            _refuse_repeats(command, arguments)
        return name, command, arguments

    def invoke(self, ctx: click.Context) -> Any:
        warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
        try:
            return super().invoke(ctx)
        except FrtrgError as error:
            raise click.ClickException(str(error)) from error
        except MemoryError as error:
            raise click.ClickException(
                "Out of memory. Use fewer workers, or a smaller job."
            ) from error
        except KeyboardInterrupt as interrupt:
            hint = " Run the same command to resume." if ctx.invoked_subcommand == "sweep" else ""
            click.echo(f"Interrupted.{hint}", err=True)
            ctx.exit(getattr(interrupt, "exit_code", 130))


@click.group(
    cls=_Commands,
    commands=[solve, sweep, status, plot, explore, export, inspect, fit, examples],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="frtrg-numba")
def frtrg() -> None:
    """Transport through a periodically driven Kondo quantum dot.

    Plain numbers are in units of the Kondo temperature T_K. Values with a unit, such as 50uV or
    13.47GHz, need T_K as well. Each command has its own --help, with an example.
    """


def main() -> None:
    # Looking for garbage among the libraries' objects, while they load and at the end, would take a
    # quarter of a short command's time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    spell_out_on_standard_streams()
    frtrg(prog_name="frtrg")
