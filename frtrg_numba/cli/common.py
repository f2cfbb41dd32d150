"""Options and output that several commands share."""

import json
import math
import os
from contextlib import suppress
from functools import reduce
from itertools import starmap
from pathlib import Path
from typing import Any

import click

from ..core.errors import InputError, once
from ..core.model import PARAMETERS, ModelParameter
from ..system.disk import path_to_write

PATH = click.Path(path_type=Path, readable=False)
LOCATION = click.Path(readable=False)  # stays text, since it may be a URL


class _OutputPath(click.Path):
    def convert(self, value: Any, param: Any, ctx: Any) -> Path:
        return path_to_write(value)


OUTPUT = _OutputPath()
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
g_factor_option = click.option(
    "--g-factor", type=float, help="The g factor, for a field in tesla: 0.44."
)
units_option = click.option(
    "--units",
    metavar="LIST",
    callback=lambda _, __, text: text.split(",") if text else [],
    help="Lab units for the output, as in mV,GHz,uS,nA,ps.",
)
decimal_option = click.option(
    "--decimal",
    metavar="MARK",
    help="The decimal mark, if a file leaves it unclear: comma or point.",
)


def with_options(*options: Any) -> Any:
    """One decorator for several options."""
    return lambda command: reduce(lambda done, option: option(done), reversed(options), command)


kondo_options = with_options(
    click.option(
        "--t-k", metavar="ENERGY", help="The Kondo temperature, for lab units: 300mK or 26ueV."
    ),
    click.option(
        "--t-half",
        metavar="ENERGY",
        help="In place of --t-k: T*, the temperature at which G is halved, such as 200mK.",
    ),
)


def _model_option(name: str, facts: ModelParameter) -> Any:
    kind, shown = (str, "ENERGY") if facts.dimension else (float, None)  # text may have a unit
    return click.option(
        "--" + name.replace("_", "-"),
        default=facts.default,
        type=kind,
        metavar=shown,
        help=facts.help,
    )


model_options = with_options(*starmap(_model_option, PARAMETERS.items()))


def print_json(report: dict[str, Any]) -> None:
    finite = {
        k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in report.items()
    }
    click.echo(json.dumps(finite))


def assignments(option: str, texts: tuple[str, ...], example: str) -> dict[str, str]:
    if wrong := [text for text in texts if "=" not in text]:
        raise InputError(f"{option} takes a name and a value, as in {example}; not {wrong[0]!r}.")
    pairs = [(name.strip(), value) for name, _, value in (text.partition("=") for text in texts)]
    once(option, (name for name, _ in dict.fromkeys(pairs)))
    return dict(pairs)


def prepare_drawing(in_a_window: bool = False) -> None:
    """Sets aside those of Matplotlib's settings that this environment may be unable to follow.

    A notebook passes its backend on to the commands that it starts, and LaTeX may be missing.
    """
    wanted = os.environ.pop("MPLBACKEND", None)  # an unknown one would stop the import
    import matplotlib.pyplot as plt

    plt.rcParams["text.usetex"] = False
    if wanted or not in_a_window:
        with suppress(ImportError, ValueError, RuntimeError):
            plt.switch_backend(wanted if in_a_window and wanted else "agg")


def check_picture_name(path: Path | None) -> None:
    if path and path.suffix.lower() not in (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps"):
        raise InputError(f"Cannot tell the format of {path}. End its name in .png, .pdf or .svg.")


def save_picture(figure: Any, path: Path, dpi: int = 150) -> None:
    from ..system.disk import replacing

    with replacing(path) as draft:
        figure.savefig(draft, dpi=dpi)
    click.echo(f"Wrote {path}", err=True)
