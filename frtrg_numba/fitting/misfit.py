"""Whether the residuals are noise, and if not, which option of the fit would mend them.

Each remedy would add some directions to the model. It is named if the residuals have more in those
directions than their noise explains. That F test sharpens with the number of points. The noise is
judged with all remedies applied, so that a misfit cannot pass for slow noise.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct
from scipy.special import fdtrc

from ..files.trace import Trace
from .data import Data
from .noise import Noise, basis_of, noise_of
from .uncertainty import Linear, influence_of

# How often white noise may ask for a remedy. With all other tests, 3 fits in 100 then warn without
# cause. The upward curvature of shoulders gets most of that, since it moves T_K by about twice as
# many standard errors as it shows. Noise asks for it half as often as this says.
_CHANCE, _CHANCE_OF_SHOULDERS = 0.002, 0.03
_CLEAR_EVIDENCE = 10  # as `Noise.evidence`; white noise has it 3 times in 1,000
# Of the data's range. A smaller misfit, or smaller residuals, are within the theory's own error.
_FAINTEST_MISFIT, _FAINTEST_RESIDUALS = 3e-4, 1e-3
_MOST_ENTRIES = 10_000_000  # of the columns for each sweep


class Alternative(NamedTuple):
    words: str
    argument: str  # of `fit`
    value: str
    columns: NDArray
    chance: float = _CHANCE


def noise_and_misfit(linear: Linear, traces: list[Trace]) -> tuple[Noise, list[str]]:
    """The noise, without any misfit that a remedy explains; and a warning, if there is cause."""
    data, residuals, contrast = linear.data, linear.residuals, np.ptp(linear.data.measured)
    needed = _needed(data, _remedies(linear), linear.jacobian, residuals)
    columns = np.hstack([linear.jacobian, *(remedy.columns for remedy in needed)])
    noise, step = (
        noise_of(residuals, columns, data.rows_of_traces),
        -influence_of(columns) @ residuals,
    )
    if needed and math.sqrt(np.mean((columns @ step) ** 2)) > _FAINTEST_MISFIT * contrast:
        of_t_k = (
            dict(zip(data.free, step.tolist(), strict=False)).get("t_k", 0) / linear.point["t_k"]
        )
        first = (
            " But first give the --temperature, which changes the shape too."
            * data.lacks_temperature
        )
        return noise, [_advice(needed, of_t_k) + first]
    chance, worst = min(_chances_of_sweeps(data, residuals))
    is_local = chance * len(data.sweeps) < _CHANCE and len(data.sweeps) > 1
    is_visible = math.sqrt(np.mean(residuals**2)) > _FAINTEST_RESIDUALS * contrast
    if not is_visible or not (noise.evidence > _CLEAR_EVIDENCE or is_local):
        return noise, []
    where = f", above all in {traces[data.sweeps[worst].trace]._label}" * is_local
    return noise, [
        f"The residuals are not white noise: neighbouring points err together{where}. If that is a "
        "drift or 1/f noise, the errors allow for it. But the model may also miss something: check "
        "the conditions that you gave, and try a narrower --window, --free curvature or "
        "--per-trace offset."
    ]


def _remedies(linear: Linear) -> list[Alternative]:
    data, point, jacobian = linear.data, linear.point, linear.jacobian
    if any(sweep.axis != "bias" for sweep in data.sweeps):
        found = []
    else:
        slope, curvature, higher = np.hsplit(data.powers(point, 1, 2, 3, 4), [1, 2])
        unexplained = curvature[:, 0] - jacobian @ (linear.influence @ curvature[:, 0])
        is_upward = unexplained @ linear.residuals * point[data.sweeps[0].keys["scale"]] < 0
        chance = _CHANCE_OF_SHOULDERS if is_upward else _CHANCE
        found = [
            Alternative("a sloping background", "free", "slope", slope),
            Alternative("a curved background", "free", "curvature", curvature, chance),
        ]
        found = [remedy for remedy in found if not data.keys(remedy.value)]
        found.append(Alternative("a background that no parabola gives", "window", "", higher))
    if 1 < len(data.sweeps) <= _MOST_ENTRIES / (4 * len(data.measured)):
        columns = dict(zip(data.free, jacobian.T, strict=True))
        if "v_shift" in data.parameters and not data.keys("slope"):
            columns["slope"] = data.powers(point, 1)[:, 0]
        for name, words in (
            ("offset", "an offset for each sweep, as after a drift"),
            ("slope", "a slope for each sweep, as during a drift"),
            ("scale", "a scale for each sweep"),
            ("v_shift", "a shift for each sweep, as a lag between the directions makes"),
        ):
            if name in columns:
                apart = np.transpose([*data.split(columns[name]).values()])
                found.append(Alternative(words, "per_trace", name, apart))
    return found


def _needed(
    data: Data, remedies: list[Alternative], jacobian: NDArray, residuals: NDArray
) -> list[Alternative]:
    """The most telling one, then the most telling one of the rest, and so on."""
    everything = np.hstack([jacobian, *(remedy.columns for remedy in remedies)])
    if not remedies or (spare := len(residuals) - basis_of(everything).shape[1]) < 3:
        return []
    noise = noise_of(residuals, everything, data.rows_of_traces)
    fitted, left = basis_of(noise.whitened(jacobian)), noise.whitened(residuals)
    open_ones = {
        remedy.words: (remedy, basis_of(noise.whitened(remedy.columns))) for remedy in remedies
    }

    def new_directions(columns: NDArray) -> NDArray:
        directions, sizes, _ = np.linalg.svd(columns - fitted @ (fitted.T @ columns), False)
        return directions[:, sizes > 1e-6]

    def log_odds(words: str) -> float:
        """Negative if chance does not explain it."""
        remedy, columns = open_ones[words]
        is_early = remedy.argument == "window" and any(
            r.value == "curvature" for r, _ in open_ones.values()
        )
        if is_early or not (count := (directions := new_directions(columns)).shape[1]):
            return math.inf
        ratio = np.mean((directions.T @ left) ** 2)
        # Where the chance is too small for a float, the larger gain wins.
        return math.log(fdtrc(count, spare, ratio) / remedy.chance + 1e-300) - 1e-9 * count * ratio

    needed = []
    while open_ones and log_odds(best := min(open_ones, key=log_odds)) < 0:
        remedy, columns = open_ones.pop(best)
        needed.append(remedy)
        fitted = np.hstack([fitted, new_directions(columns)])
    return needed


def _advice(needed: list[Alternative], change_of_t_k: float) -> str:
    values = {
        argument: [remedy.value for remedy in needed if remedy.argument == argument]
        for argument in ("free", "per_trace")
    }
    flags = [f"--{name.replace('_', '-')} {v}" for name, each in values.items() for v in each]
    keywords = ", ".join(f"{name}={each}" for name, each in values.items() if each)
    mends = [f"add {' '.join(flags)} (in Python, {keywords})"] * bool(flags)
    mends += ["narrow the --window"] * any(remedy.argument == "window" for remedy in needed)
    moves = f" That would move T_K by about {change_of_t_k:+.0%}." * (0.01 < abs(change_of_t_k) < 1)
    fano = " A lopsided peak may need --free fano_phase, or under a drive gate_depth, instead." * (
        "slope" in values["free"]
    )
    return (
        f"The residuals are not noise: the data ask for {'; and '.join(r.words for r in needed)}. "
        f"So {', and '.join(mends)}.{moves}{fano}"
    )


def _chances_of_sweeps(data: Data, residuals: NDArray) -> Iterator[tuple[float, int]]:
    """For each sweep, how likely white noise has as much in its slowest modes."""
    for number, rows in enumerate(data.rows):
        power = dct(residuals[rows], norm="ortho") ** 2
        slow, fast = np.split(power, [math.ceil(math.sqrt(len(power)))])
        yield float(fdtrc(len(slow), len(fast), slow.mean() / (fast.mean() + 1e-300))), number
