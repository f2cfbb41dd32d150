"""A sweep with fewer points than cores."""

import re
import time

import numpy as np
import pytest
from distributed import Client

import frtrg_numba as fr
from frtrg_numba.solver import many
from frtrg_numba.sweeping import batch, heartbeat, progress


@pytest.fixture
def four_workers(monkeypatch):
    monkeypatch.setattr(batch, "available_cores", lambda: 4)
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1"}
    options |= dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with Client(n_workers=4, threads_per_worker=1, set_as_default=False, **options) as client:
        yield client


@pytest.mark.parametrize(("count", "most"), [(1, 4), (2, 2), (40, 1)])
def test_points_share_the_idle_cores(four_workers, monkeypatch, count, most):
    given, solve = [], many.side_by_side
    monkeypatch.setattr(many, "side_by_side", lambda *args: given.append(args[1]) or solve(*args))
    axes = {"x_left": np.linspace(0.2, 0.4, count), "v_avg": 3, "v_osc": 9, "omega": 4}
    found = fr.sweep(fr.Harmonic, **axes, client=four_workers, progress=False)
    assert max(given[:4]) == most
    assert float(found.g_avg.values[0]) == pytest.approx(
        fr.solve(fr.Harmonic(3, 9, 4), 0.2, threads=1).g_avg, rel=1e-6
    )


def test_the_bar_shows_progress_within_a_point(four_workers, monkeypatch):
    shown, solve, advance = [0], many.side_by_side, progress.Progress.advance

    def watched(bar, *arguments):
        advance(bar, *arguments)
        shown.extend(map(int, re.findall(r"solving: (\d+)%", bar.bar.postfix)))

    def lingering(*arguments):
        result, deadline = solve(*arguments), time.monotonic() + 60
        while max(shown) < 60 and time.monotonic() < deadline:
            time.sleep(0.05)
        return result

    monkeypatch.setattr(heartbeat, "_SECONDS", 0.05)
    monkeypatch.setattr(progress.Progress, "advance", watched)
    monkeypatch.setattr(many, "side_by_side", lingering)
    fr.sweep(fr.Harmonic, v_avg=[3], v_osc=40, omega=4, client=four_workers)
    assert shown == sorted(shown)
    assert 60 <= shown[-1] < 100
