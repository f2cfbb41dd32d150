"""What a shaken gate costs."""

from functools import partial

import frtrg_numba as fr

from .common import CASES, in_turns, print_table, seconds_in_turns
from .grids import GRIDS
from .release import now_alone, sweep_call

_GATES = {}, {"gate_depth": 1, "gate_phase": 0}, {"gate_depth": 1, "gate_phase": 1}
_HEADER = ["case", "no gate", "depth 1, phase 0", "depth 1, phase 1"]


def _row(name: str, seconds: list[float]) -> list[str]:
    plain, *others = seconds
    return [name, f"{plain * 1e3:.3g} ms", *(f"{each / plain:.2f}×" for each in others)]


def cost() -> None:
    drives = {name: grid.centre for name, grid in GRIDS.items() if name != "static"}
    drives["typical, V_avg = 0"] = fr.Harmonic(0, CASES["typical"][0].v_osc, 25)
    solve = partial(fr.solve, unit="rg", threads=1)
    rows = (
        _row(name, seconds_in_turns([partial(solve, drive, **gate) for gate in _GATES], 1.5))
        for name, drive in drives.items()
    )
    print_table("One solve", _HEADER, rows)
    with now_alone() as timer:

        def in_a_sweep(name: str) -> list[str]:
            grids = [GRIDS[name]._replace(options=gate) for gate in _GATES]
            times = in_turns([partial(timer, sweep_call(grid)) for grid in grids], 2)
            return _row(name, (times.min(axis=1) / grids[0].size).tolist())

        print_table("A point of a sweep", _HEADER, map(in_a_sweep, [*GRIDS][1:]))
