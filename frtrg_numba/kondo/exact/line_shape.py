"""The scheme "nrg": the exact table, together with what only the flow knows.

Without a drive, with g from the table and g_flow the flow's own G/(4 x_L x_R) at x_L → 0,

    G(V) = G_flow(V; x_L) + 4 x_L x_R · [g(V) - g_flow(V)].

That is exact at V = 0 and in the tunnelling limit, and keeps from the flow what a current through
the dot changes. It is our own construction. Both theories are taken at the same T*.

In the tunnelling limit, a drive only adds shifted copies of that curve (Tien and Gordon, Phys. Rev.
129, 647). With two strong leads it also dephases the spin, which only the flow describes.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.special import j0

from ...core.errors import InputError, TooLargeError
from ...core.model import Model
from ...drives import Harmonic
from ..bias_scale import BiasScale
from .table import shipped_table

# A function of a flat array of biases. Its first row has the values, and its second their absolute
# errors, so that a sum or an integral carries the errors along.
CurveWithErrors = Callable[[NDArray], NDArray]
# Such a curve of the scheme "nlo" without a drive, with all energies in its own T*.
UndrivenFlow = Callable[[Model, NDArray], NDArray]

TIP = 1e-9  # an x_L that stands for zero; what the limit leaves out is of this relative size
FLOWS_SHARE = 0.35  # of `tol` for each of the two flows, which can be a quarter higher than G

# By the benchmark `tunnelling-limit`: a drive's dephasing changes G/(4 x_L x_R) by at most
# _DEPHASING · x_L · (V_osc/T_K)^¾. Up to WEAKEST_LEAD, that is small for any V_osc below 20 T_K.
WEAKEST_LEAD = 0.002
_DEPHASING, _NOTABLE_DEPHASING = 0.25, 0.005
# Times `tol`. A weaker lead changes G by at most a tenth of `tol`, since by the same benchmark the
# relative change is below x_L. The number is not round, since an optimiser's starting values are.
_NEGLIGIBLE_LEAD = 0.093

# In T*. The table holds alone up to these, and ends a little over _HEADROOM beyond them.
_LARGEST_BIAS, _LARGEST_HEAT_AND_FIELD, _HEADROOM = 1e4, 142.0, 0.45
_FINEST_COMB = 0.05  # in T_K, a fifth of the narrowest feature of g
_MOST_COPIES = 100_000
_FAINTEST_COPY = 1e-13
_BLOCK = 2**20  # biases at once, to bound the memory
_CURRENT_SPACING = 0.25  # on the scale, with four Gauss points to a step
_GAUSS = np.polynomial.legendre.leggauss(4)


def transmission(x_left: float) -> float:
    """4 x_L x_R, the height of the Kondo peak at T = 0."""
    return 4 * x_left * (1 - x_left)


NO_GATE = 'A shaken gate is not known in the scheme "nrg". Leave out gate_depth, or use "nlo".'


def is_tunnelling(x_left: float) -> bool:
    """Whether one lead is weak enough for a drive."""
    return min(x_left, 1 - x_left) <= WEAKEST_LEAD * (1 + 1e-9)  # 1 - 0.998 rounds upwards


def refuse_strong_leads(x_left: float) -> None:
    if not is_tunnelling(x_left):
        raise InputError(
            f'Under a drive, the scheme "nrg" needs one very weak lead: x_left at most '
            f"{WEAKEST_LEAD} or at least {1 - WEAKEST_LEAD}, not {x_left:g}. With two strong leads "
            'the drive dephases the spin, which only the flow describes. Use the scheme "nlo".'
        )


def dephasing_warning(v_osc: float, x_left: float) -> str | None:
    """For a drive so strong that even this weak lead dephases the spin. `v_osc` is in T_K."""
    if (error := _DEPHASING * min(x_left, 1 - x_left) * v_osc**0.75) <= _NOTABLE_DEPHASING:
        return None
    return (
        f"At V_osc = {v_osc:.3g} T_K and x_left = {x_left:g}, the drive dephases the spin, which "
        f'the scheme "nrg" leaves out. So its peaks may be too high by {error:.1%} of 4 x_L x_R. '
        'Compare with the scheme "nlo".'
    )


def exact_conductance(
    drive: Harmonic, model: Model, flow: UndrivenFlow | None, tol: float
) -> CurveWithErrors:
    """G_avg against the bias, with energies in this scheme's T_K.

    Without a `flow` it is the table alone, which is enough to find starting values.
    """
    return with_photons(_static(model, flow, tol), drive)


def exact_current(
    drive: Harmonic, model: Model, flow: UndrivenFlow, tol: float, scale: BiasScale
) -> CurveWithErrors:
    """I_avg, which is the integral of G_avg/π. `scale` is that of the undriven curve."""
    conductance = _static(model, flow, tol)

    def current(bias: NDArray) -> NDArray:
        # One integral for each step of the scale, and one from each bias down to its step.
        size = abs(bias)
        marks = scale.marks(size.max(), _CURRENT_SPACING)
        marks = marks[marks <= size.max()]
        step = np.searchsorted(marks, size, "right") - 1
        low, high = np.append(marks[:-1], marks[step]), np.append(marks[1:], size)
        nodes = low[:, None] + (high - low)[:, None] * (1 + _GAUSS[0]) / 2
        parts = conductance(nodes.ravel()).reshape(2, -1, 4) @ _GAUSS[1] * (high - low) / math.tau
        whole, rest = np.split(parts, [len(marks) - 1], axis=1)
        return np.sign(bias) * (np.pad(whole, ((0, 0), (1, 0))).cumsum(axis=1)[:, step] + rest)

    return with_photons(current, drive)


def exact_half_temperature() -> float:
    """T*/T_K. As in every scheme, T_K is the bias at which G is halved, for x_L = ½ and T = 0."""
    return 1 / shipped_table().record["t_k_over_t_half"]


def _static(model: Model, flow: UndrivenFlow | None, tol: float) -> CurveWithErrors:
    """The formula at the top. From here on, energies are in T*."""
    unit, x_left = exact_half_temperature(), model.x_left
    temperature, field = model.temperature / unit, model.field / unit
    universal = _universal(temperature, field, flow)

    def conductance(bias: NDArray) -> NDArray:
        total = universal(bias := abs(bias) / unit)
        if flow and min(x_left, 1 - x_left) > max(_NEGLIGIBLE_LEAD * tol, TIP):
            total += _by_flow(flow, temperature, field, x_left, bias)
            total += [[-1], [1]] * _by_flow(flow, temperature, field, TIP, bias)  # errors add up
        return transmission(x_left) * total

    return conductance


def _by_flow(
    flow: UndrivenFlow, temperature: float, field: float, x_left: float, bias: NDArray
) -> NDArray:
    """The flow's G/(4 x_L x_R), with energies in T*."""
    model = Model(x_left=x_left, temperature=temperature, field=field)
    return flow(model, bias) / transmission(x_left)


def _universal(temperature: float, field: float, flow: UndrivenFlow | None) -> CurveWithErrors:
    """g, also beyond the table.

    There, all energies are scaled down until they lie within it. The ratio of the table to the flow
    at that place corrects the flow, and fades as the flow's error does: as 1/ln(E/T_K), or √g.
    """
    size = math.hypot(temperature, field)
    share = 1.0
    if size > _LARGEST_HEAT_AND_FIELD:
        share = float(_held_below(np.array(size), _LARGEST_HEAT_AND_FIELD)) / size
    table = shipped_table().curve(share * temperature, share * field)

    def universal(bias: NDArray) -> NDArray:
        within = _held_below(share * bias, _LARGEST_BIAS)
        found = np.stack([table(within), np.zeros_like(within)])
        if flow and (beyond := (bias > _LARGEST_BIAS) | (share < 1)).any():
            here, error = _by_flow(flow, temperature, field, TIP, bias[beyond])
            there, _ = _by_flow(flow, share * temperature, share * field, TIP, within[beyond])
            found[:, beyond] = here * (found[0, beyond] / there) ** np.sqrt(here / there), error
        return found

    return universal


def _held_below(energy: NDArray, limit: float) -> NDArray:
    """The same up to `limit`, and then levelling off, with two continuous derivatives."""
    if energy.max(initial=0) <= limit:
        return energy
    room = _HEADROOM * limit
    return np.where(energy > limit, limit + room * np.tanh((energy - limit) / room), energy)


def with_photons(static: CurveWithErrors, drive: Harmonic) -> CurveWithErrors:
    """Σ_n J_n(V_osc/Ω)² · static(V + nΩ), for any Ω down to zero.

    The weights are the Fourier coefficients of J_0(2 V_osc/Ω · sin(Ωt/2)). A slow drive would need
    countless copies, far closer than any feature of the curve. The same function of t, sampled
    for a coarser comb of copies, then gives the same sum.
    """
    v_osc, omega = float(drive.v_osc), float(drive.omega)
    if not v_osc:
        return static
    photons = v_osc / (spacing := max(omega, _FINEST_COMB))
    if (count := 2 * math.ceil(photons + 6 * photons ** (1 / 3)) + 13) > _MOST_COPIES:
        raise TooLargeError(
            f"This drive needs {count:,} shifted copies of the curve, and the limit is "
            f"{_MOST_COPIES:,}. Lower v_osc or raise omega, and check their unit."
        )
    times = math.tau * np.fft.rfftfreq(count, spacing)
    weights = np.fft.irfft(j0(v_osc * times * np.sinc(omega * times / math.tau)), count)
    notable = abs(weights) > _FAINTEST_COPY
    shifts, weights = spacing * np.fft.fftfreq(count, 1 / count)[notable], weights[notable]

    def summed(bias: NDArray) -> NDArray:
        blocks = np.array_split(bias, 1 + len(bias) * len(shifts) // _BLOCK)
        copies = (static(np.add.outer(block, shifts).ravel()) for block in blocks)
        return np.hstack([each.reshape(2, -1, len(shifts)) @ weights for each in copies])

    return summed
