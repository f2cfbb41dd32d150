"""Times solves of whichever frtrg_numba is on the path. A line of JSON in, the seconds out."""

import json
import sys
import time

import frtrg_numba as fr

print(fr.__file__, flush=True)
for line in sys.stdin:
    kind, parameters, options = json.loads(line)
    drive = getattr(fr, kind)(**parameters)
    started = time.perf_counter()
    fr.solve(drive, unit="rg", threads=1, **options)
    print(time.perf_counter() - started, flush=True)
