"""Times one solve of the authors' package. Runs in the peer's interpreter; JSON in and out."""

import json
import sys
import time

import numpy as np
from frtrg.kondo import Kondo

job = json.load(sys.stdin)
modes, n = [complex(*mode) for mode in job["modes"]], job["n_max"]
drive = {"fourier_coef": modes} if len(modes) > 1 else {"vac": 2 * sum(modes).real}
started = time.perf_counter()
kondo = Kondo(
    unitary_transformation=False,
    omega=job["omega"],
    nmax=n,
    vdc=job["v_avg"],
    xL=job["x_left"],
    voltage_branches=3,
    d=job["lambda0"],
    **drive,
)
kondo.run(rtol=job["rtol"], atol=job["rtol"] / 100)
seconds = time.perf_counter() - started
columns = np.pi * kondo.deltaGammaL[n:, n], kondo.gammaL[n:, n]
print(json.dumps([seconds, *([[z.real, z.imag] for z in column] for column in columns)]))
