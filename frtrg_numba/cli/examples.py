"""`frtrg examples`."""

from importlib.resources import files
from pathlib import Path

import click

from ..core.errors import InputError
from .common import OUTPUT


@click.command()
@click.argument("folder", type=OUTPUT, default="examples")
def examples(folder: Path) -> None:
    """Write the manual's example files into a folder.

    They are synthetic traces to fit, and specs to sweep. By default FOLDER is "examples".

    \b
        frtrg examples
    """
    from ..system.disk import replacing

    sources = files("frtrg_numba.examples").iterdir()
    contents = {
        folder / source.name: source.read_bytes()
        for source in sorted(sources, key=lambda source: source.name)
        if source.name.endswith((".csv", ".toml"))
    }
    for path, content in contents.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise InputError(
                f"{path} exists, and is not our example. Nothing was written. Name another folder."
            )
    for path, content in contents.items():
        with replacing(path) as draft:
            draft.write_bytes(content)
        click.echo(f"Wrote {path}")
