"""Times calls of whichever frtrg_numba is on the path. An expression in, its CPU seconds out."""

import sys
import time
from functools import cache
from typing import Any

import numpy as np

import frtrg_numba as fr
from frtrg_numba.solver.static import static_curve


@cache
def _client() -> Any:
    """One worker within this process, so that the time of Dask and of the driver counts too."""
    try:
        from frtrg_numba.sweeping.workers.local import local
    except ImportError:  # where the last release has it
        from frtrg_numba.sweeping.api import local

    _client.context = local(0, "")  # kept, so that it stays open
    return _client.context.__enter__().client


def sweep(drive: Any, **keywords: Any) -> None:
    fr.sweep(drive, client=_client(), unit="rg", progress=False, **keywords)


print(fr.__file__, flush=True)
for line in sys.stdin:
    call = compile(line, "call", "eval")
    static_curve.cache_clear()  # each call pays for its own
    started = time.process_time()
    eval(call, {"sweep": sweep, "np": np, "fr": fr})
    print(time.process_time() - started, flush=True)
if _client.cache_info().currsize:
    _client.context.__exit__(None, None, None)
