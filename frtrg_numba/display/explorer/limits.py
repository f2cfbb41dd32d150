"""How far a sweep can be trusted. A page is sent on without the manual, so it says that itself."""

import xarray as xr

from ...core.options import NRG
from ...core.quantities import RATIO
from ...drives import Harmonic
from ...kondo.exact.table import TABLE_ERROR, flow_excess
from ...sweeping.reading import options_of, recipe_of

_OWN = "is this package's own extension of the theory, and is not peer reviewed."


def is_driven(dataset: xr.Dataset) -> bool:
    amplitudes = (name for name in ("v_osc", RATIO, "gate_depth") if name in dataset.coords)
    is_harmonic = recipe_of(dataset).kind == Harmonic.kind
    return not is_harmonic or any(dataset[name].any() for name in amplitudes)


def of_the_theory(dataset: xr.Dataset) -> list[str]:
    """Those that apply to this sweep. The first also heads the page."""
    is_warm, has_field = (bool(dataset[name].any()) for name in ("temperature", "field"))
    scheme = options_of(dataset).scheme
    limits = _of_nrg() if scheme == NRG else _of_a_flow(scheme, is_warm, has_field)
    applies = {
        "error is the estimated numerical error of solving the equations. It is relative to G_avg, "
        "and for a current to its largest Fourier mode. It does not measure gamma.": True,
        f"The flow at a finite temperature {_OWN}": is_warm,
        f"The flow in a magnetic field {_OWN}": has_field,
        "The split peaks lie closer together than ±h, so a g factor that is read from their "
        "distance comes out too low.": has_field,
        f"A shaken gate {_OWN}": bool(dataset["gate_depth"].any()),
        "Under a drive with two strong leads, no exact result is known to compare with.": (
            is_driven(dataset)
        ),
        "The model is the Kondo limit, so all energies must lie well below the dot's charging "
        "energy and level spacing.": True,
        "The flow is the Floquet real-time renormalization group of Bruch, Pletyukhov, Schoeller "
        "and Kennes, Phys. Rev. B 106, 115440 (2022), as solved by frtrg-numba.": True,
    }
    return limits + [text for text, holds in applies.items() if holds]


def _of_nrg() -> list[str]:
    return [
        "The theory is exact for one very weak lead, and may be off by a few percent for two "
        "strong ones. The errors shown do not include that.",
        "The scheme nrg corrects the flow by its known error for one very weak lead. That is this "
        "package's own construction, and is not peer reviewed.",
        f"The exact curves come from a table, which is good to {TABLE_ERROR:.1%} of the full peak.",
    ]


def _of_a_flow(scheme: str, is_warm: bool, has_field: bool) -> list[str]:
    where = "when warm" if is_warm else "at zero temperature"
    where, excess = "in a magnetic field" if has_field else where, flow_excess(is_warm, has_field)
    whose = "its conductance" if scheme == "nlo" else "even the conductance of the scheme nlo"
    applies = {
        f"The theory is approximate: {where}, {whose} is up to {excess:.0%} too high. "
        "The errors shown do not include that.": True,
        "That percentage is from the one case that is known exactly, a very weak lead. The scheme "
        "nrg corrects it.": True,
        "The scheme lo keeps only the leading order, which differs from nlo by about 10%.": (
            scheme == "lo"
        ),
        "The warm peak is too wide, and a dip at zero bias from about T = T_K/2 on is no physics "
        "unless a field causes it.": is_warm,
        "A g factor that is read from the height of the peak comes out too high.": has_field,
    }
    return [text for text, holds in applies.items() if holds]
