"""Dask preloads this into workers, so that a sweep lasts long enough on any machine."""

import os
import time

from frtrg_numba.sweeping import batch

ENDLESS_V_OSC = 150
_solve = batch._outcomes


def _slowly(job, table, *others):
    if table["v_osc"].max() == ENDLESS_V_OSC:
        time.sleep(3600)
    due = time.monotonic()
    for outcomes in _solve(job, table, *others):
        for outcome in outcomes:
            due += float(os.environ["SECONDS_PER_POINT"])
            time.sleep(max(0, due - time.monotonic()))
            yield [outcome]


def dask_setup(_):
    batch._outcomes = _slowly
