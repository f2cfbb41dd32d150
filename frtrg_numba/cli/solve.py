"""`frtrg solve`."""

import dataclasses
from typing import Any

import click

from ..core.errors import InputError, choice
from ..core.model import PARAMETERS
from .common import (
    PATH,
    decimal_option,
    g_factor_option,
    json_option,
    kondo_options,
    model_options,
    print_json,
    units_option,
)

_SETTINGS = (*PARAMETERS, "scheme", "unit", "tol", "lambda0", "n_max", "shifts", "gauge", "steps")


@click.command()
@click.option(
    "--v-avg", metavar="ENERGY", help="The average bias: 7.55, or with a unit, 200uV. By default 0."
)
@click.option(
    "--v-osc",
    metavar="ENERGY",
    help="The peak amplitude of a harmonic drive: 12, or 80uV. By default 0.",
)
@click.option(
    "--omega",
    metavar="ENERGY",
    help="The photon energy ħΩ: 7.55; or the frequency Ω/2π: 13.47GHz. 0 gives the "
    "adiabatic limit.",
)
@click.option(
    "--v-first", metavar="ENERGY", help="The peak amplitude of the first of two tones: 12, or 80uV."
)
@click.option(
    "--v-second", metavar="ENERGY", help="The peak amplitude of the second tone; by default 0."
)
@click.option(
    "--relative-phase",
    metavar="FLOAT",
    help="The phase of the second tone, in radians; by default 0.",
)
@click.option(
    "--orders", nargs=2, type=int, help="The two tones as multiples of --omega; by default 1 2."
)
@click.option(
    "--pulse",
    metavar="NAME",
    help="A pulse drive: gaussian (implied by --fwhm), alternating or up-down.",
)
@click.option("--phase", metavar="FLOAT", help="A pulse's area, in radians: 3.14.")
@click.option(
    "--height", metavar="ENERGY", help="A pulse's height, instead of its area: 20, or 0.5mV."
)
@click.option(
    "--fwhm", metavar="TIME", help="A pulse's full width at half maximum: 0.1 (in ħ/T_K), or 5ps."
)
@click.option(
    "--separation",
    metavar="TIME",
    help="The time from the up to the down pulse; by default twice --fwhm.",
)
@click.option(
    "--baseline",
    metavar="ENERGY",
    help="A constant voltage under a pulse or a waveform; by default 0.",
)
@click.option("--waveform", type=PATH, help="A table with one period of the voltage: wave.csv.")
@click.option(
    "--column",
    metavar="COLUMN",
    help="The waveform's column, by name or number; by default the only voltage.",
)
@decimal_option
@click.option(
    "--max-harmonic", type=int, help="The highest harmonic of the waveform to keep; by default 64."
)
@model_options
@click.option(
    "--scheme",
    metavar="NAME",
    help="The theory: nrg, nlo, lo, nlo-ga or nlo-ga-exact. By default nrg if there is a "
    "temperature or a field, and otherwise the paper's nlo.",
)
@click.option("--tol", default=1e-4, help="The relative numerical error to stay within.")
@click.option(
    "--unit", metavar="NAME", default="tk", help="The energy unit of plain numbers: tk or rg."
)
@click.option("--g-osc", is_flag=True, help="Also compute G_osc = π dI_osc/dV_osc.")
@click.option("--lambda0", default=1e9, help="The cutoff, in T_K'.")
@click.option(
    "--n-max", type=int, help="Pin the largest Floquet index. By default it follows --tol."
)
@click.option(
    "--shifts", type=int, help="Pin the largest energy shift. By default it follows --tol."
)
@click.option(
    "--gauge",
    metavar="NAME",
    help="Pin the gauge: potential or coupling. By default the cheaper one.",
)
@click.option(
    "--threads", type=int, help="The most threads for large matrices; by default one a core."
)
@kondo_options
@g_factor_option
@units_option
@json_option
def solve(as_json: bool, units: list[str], **flags: Any) -> None:
    """Compute the current and the conductance under one drive.

    The bias is V(t) = v_avg + v_osc·cos(omega·t), unless you ask for two tones, a pulse or a
    waveform. Plain numbers are in T_K, and values with a unit need --t-k or --t-half.

    \b
        frtrg solve --v-avg 7.55 --v-osc 12 --omega 7.55
        frtrg solve --v-avg 50uV --temperature 100mK --t-k 300mK
    """
    from ..core.observables import MODES
    from ..core.options import Options
    from ..core.quantities import QUANTITIES
    from ..core.units import parse_unit, theory_symbol, unit_for
    from ..solver.api import solve
    from ..solver.point import t_k_micro_ev

    drive = _drive(flags)
    kondo = {name: flags[name] for name in ("t_k", "t_half")}
    usual = ["nA", "µeV"] if any(kondo.values()) else []
    wanted = [parse_unit("--units", unit) for unit in (*units, *usual)]
    result = solve(drive, **flags)
    values = {}
    for name in (*result._values(), *["g_osc_error"] * flags["g_osc"], *MODES):
        quantity = QUANTITIES[name]
        if unit := unit_for(quantity.dimension, quantity.kind, wanted):
            values[name] = result.to(name, unit.symbol), unit.symbol
        else:
            values[name] = getattr(result, name), theory_symbol(quantity.dimension, result.unit)
    numbers = {name: values[name] for name in result._values()}
    if not as_json:
        click.echo(result._summary(numbers))
        return
    report = {"g_osc": None, "g_osc_error": None} | {
        name: value for name, (value, _) in values.items()
    }
    for name in MODES:
        report[name] = [[mode.real, mode.imag] for mode in values[name][0].tolist()]
    report |= {name: getattr(result, name) for name in ("error", "converged", "notes", *_SETTINGS)}
    symbols = {name: symbol for name, (_, symbol) in values.items()} | {"lambda0": "T_K'"}
    for name in (name for name, facts in PARAMETERS.items() if facts.dimension):
        symbols[name] = theory_symbol(PARAMETERS[name].dimension, result.unit)
    t_k = t_k_micro_ev(Options(result.scheme, **kondo))
    print_json(report | {"t_k_uev": t_k, "g_factor": flags["g_factor"], "units": symbols})


def _drive(flags: dict[str, Any]) -> Any:
    """Takes the drive's flags out of `flags`."""
    from .. import drives

    known = [n for kind in drives.KINDS.values() for n in kind.__dataclass_fields__ if n in flags]
    given = {name: value for name in known if (value := flags.pop(name, None)) is not None}
    pulse, waveform = flags.pop("pulse"), flags.pop("waveform")
    reading = {name: flags.pop(name) for name in ("column", "decimal")}
    pulses = {
        "gaussian": drives.GaussianPulse,
        "alternating": drives.AlternatingPulses,
        "up-down": drives.UpDownPulses,
    }
    kind: Any = drives.Sampled if waveform else drives.Harmonic
    if not waveform and given.keys() & {"v_first", "v_second", "relative_phase", "orders"}:
        kind = drives.TwoTones
    if not waveform and (pulse or given.keys() & {"phase", "height", "fwhm"}):
        kind = pulses[choice("--pulse", pulse or "gaussian", pulses)]
    valid = [field.name for field in dataclasses.fields(kind) if field.name in known]
    if unused := [name for name in given if name not in valid]:
        raise InputError(
            f"A {kind.kind} drive has no --{unused[0]}; it takes --{', --'.join(valid)}.".replace(
                "_", "-"
            )
        )
    if waveform and "omega" not in given:
        raise InputError("A waveform needs its frequency: give --omega.")
    return kind.from_file(waveform, **reading, **given) if waveform else kind(**given)
