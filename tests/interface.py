"""The public interface. At a release: `python -m tests.interface > tests/released/X.json`."""

import dataclasses
import inspect
import json
import tempfile
from pathlib import Path

from click.testing import CliRunner

import frtrg_numba as fr
from frtrg_numba.cli import frtrg

TRACE = Path(__file__).parent.parent / "data" / "synthetic-trace.csv"


def _parameters(function):
    return [
        f"{each.kind.name.lower()} {each.name}"
        + f"={each.default!r}" * (each.default is not each.empty)
        for each in inspect.signature(function).parameters.values()
    ]


def _members(name, thing):
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return {name: [base.__name__ for base in thing.__mro__]}, {}
    signatures = {name: _parameters(thing)}
    if not inspect.isclass(thing):
        return {}, signatures
    fields = (
        [each.name for each in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    )
    public = sorted({each for each in (*dir(thing), *fields) if not each.startswith("_")})
    for member in public:
        if inspect.isroutine(method := getattr(thing, member, None)) and not hasattr(tuple, member):
            signatures[f"{name}.{member}"] = _parameters(method)
    return {name: public}, signatures


def _flags(command):
    return [
        f"{flag} takes {0 if getattr(each, 'is_flag', False) else each.nargs}, "
        f"multiple {each.multiple}, required {each.required}"
        + f", default {each.default}"
        * isinstance(each.default, str | float)
        for each in command.params
        for flag in each.opts
    ]


def _outputs():
    def run(*arguments):
        return CliRunner().invoke(frtrg, [*map(str, arguments)], catch_exceptions=False).stdout

    with tempfile.TemporaryDirectory() as folder:
        spec, store, table = (Path(folder, name) for name in ("s.toml", "s.zarr", "s.csv"))
        spec.write_text(
            "[drive]\nv_avg = [1]\nv_osc = 1\nomega = 3\n[output]\ng_osc = true\nharmonics = 1"
        )
        run("sweep", spec, "-o", store)
        run("export", store, "-o", table)
        fixed = ("--fix", "t_k=26ueV", "--fix", "v_osc=80uV")
        dataset = fr.open_sweep(store)
        return {
            "solve --json": [*json.loads(run("solve", "--json"))],
            "status --json": [*json.loads(run("status", store, "--json"))],
            "fit --json": [
                *json.loads(run("fit", TRACE, "--frequency", "13.47GHz", *fixed, "--json"))
            ],
            "dataset": sorted([*dataset.variables, *dataset.attrs]),
            "CSV columns": [*map(str, enumerate(table.read_text().splitlines()[0].split(",")))],
        }


def describe():
    """Under "sets", later releases may add entries; under "signatures", optional parameters."""
    things = {name: getattr(fr, name) for name in fr.__all__}
    things["estimate()"] = type(fr.estimate(fr.Harmonic()))
    things["photon_assisted()"] = type(fr.photon_assisted(fr.Harmonic()))
    sets, signatures = {"names": fr.__all__, **_outputs()}, {}
    for name, thing in things.items():
        members, calls = _members(name, thing)
        sets, signatures = sets | members, signatures | calls
    sets |= {f"frtrg {name}": _flags(command) for name, command in frtrg.commands.items()}
    return {"sets": sets, "signatures": signatures}


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1))
