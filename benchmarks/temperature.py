"""What a finite temperature costs."""

from functools import partial

import frtrg_numba as fr

from .common import CASES, print_table, seconds_in_turns
from .comparison import NEARBY, solve


def cost() -> None:
    def row(name: str, drive: object, x_left: float) -> list[str]:
        temperatures = [0, fr.kondo_ratio() / 3, 10 * fr.kondo_ratio()]
        cold, *warm = seconds_in_turns(
            [partial(solve, drive, x_left, temperature=T) for T in temperatures]
        )
        return [name, *(f"{seconds / cold:.1f}×" for seconds in warm)]

    cases = {name: (drive, 0.5) for name, (drive, _) in CASES.items()} | NEARBY
    rows = (row(name, *case) for name, case in cases.items())
    print_table("Time against that at T = 0", ["case", "T = T_K/3", "T = 10 T_K"], rows)
