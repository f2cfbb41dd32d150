"""Dense grids around the benchmarks' cases, in T_K'."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

import frtrg_numba as fr

from .common import CASES


class Grid(NamedTuple):
    centre: Any  # a drive
    axes: dict[str, int]  # how many values each has
    options: dict[str, Any] = {}  # noqa: RUF012  # never changed
    reach: float = 0.15  # of each axis, to either side of the centre

    @property
    def size(self) -> int:
        return int(np.prod([*self.axes.values()]))

    def keywords(self) -> dict[str, Any]:
        """For `fr.sweep`."""
        given = {name: x for name, x in dataclasses.asdict(self.centre).items() if x is not None}
        for name, count in self.axes.items():
            given[name] = (
                given[name] * np.linspace(1 - self.reach, 1 + self.reach, count)
            ).tolist()
        return given | self.options

    def sample(self, count: int) -> list[Any]:
        """Seeded drives of the grid. A Latin hypercube spreads them along each axis."""
        random, values = np.random.default_rng(0), self.keywords()
        shares = {
            name: (random.permutation(count) + random.random(count)) / count for name in self.axes
        }
        return [
            dataclasses.replace(
                self.centre, **{n: values[n][int(shares[n][k] * self.axes[n])] for n in self.axes}
            )
            for k in range(count)
        ]


def wide_grid() -> Grid:
    """From 0 to 75 T_K in V_avg and in V_osc, at Ω = 7.55 T_K."""
    centre = fr.Harmonic(*(fr.kondo_ratio() * x for x in (37.5, 37.5, 7.55)))
    return Grid(centre, {"v_avg": 25, "v_osc": 24}, reach=1)


def around(drive: Any, side: int = 20, **options: Any) -> Grid:
    names = ("v_avg", "v_osc") if isinstance(drive, fr.Harmonic) else ("phase", "fwhm")
    return Grid(drive, dict.fromkeys(names, side), options)


_DRIVES = {name: drive for name, (drive, _) in CASES.items()} | {"slow": fr.Harmonic(5, 10, 2.5)}
GRIDS = {
    "static": Grid(_DRIVES["static"], {"v_avg": 2000}),
    **{name: around(_DRIVES[name]) for name in ("weak", "slow", "typical")},
    **{name: around(_DRIVES[name], 16) for name in ("strong", "pulse")},
}
NEARBY_GRIDS = {
    "static, 300 points": Grid(_DRIVES["static"], {"v_avg": 300}),
    "weak: 41, 33, 19": around(fr.Harmonic(41, 33, 19)),
    "weak, against Ω": Grid(_DRIVES["weak"], {"v_avg": 20, "omega": 20}),
    "slower: 3, 6, 0.7": around(fr.Harmonic(3, 6, 0.7), 16),
    "typical: 71, 110, 22": around(fr.Harmonic(71, 110, 22), 16),
    "low bias: 2, 125, 25": around(fr.Harmonic(2, 125, 25), 16),
    "strong: 90, 270, 30": around(fr.Harmonic(90, 270, 30), 16),
    "pulse: 3.5, 0.13, 5": around(fr.GaussianPulse(3.5, 0.13, 5), 16),
}
FEATURE_GRIDS = {
    "static, T = T_K/3": Grid(_DRIVES["static"], {"v_avg": 2000}, {"temperature": 1.1}),
    "typical, T = T_K/3": around(_DRIVES["typical"], 12, temperature=1.1),
    "typical, G_osc": around(_DRIVES["typical"], 12, g_osc=True),
    "typical, x_L = 0.3": around(_DRIVES["typical"], 12, x_left=0.3),
    "weak, tol = 1e-6": around(_DRIVES["weak"], 12, tol=1e-6),
    "interpolated map": Grid(
        fr.Harmonic(50, 50, 25), {"v_avg": 60, "v_osc": 60}, {"interpolate": 1e-3}, 0.9
    ),
}
