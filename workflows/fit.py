"""The fit of the synthetic example beside its truth, and fits with other draws of its noise."""

import sys
from importlib.resources import files

import matplotlib.pyplot as plt
import numpy as np

import frtrg_numba as fr

FULL = sys.argv[1:] == ["full"]  # the resolution of the manual; else a quick, low one
TRUE = {
    "t_k": "26ueV",
    "v_osc": "85uV",
    "v_shift": "6uV",
    "x_left": 0.1,
    "scale": 1,
    "offset": 0.05,
}
SEEN = {"temperature": "80mK", "lock_in_rms": "3uV", "series_resistance": "2kOhm"}
NOISE = 0.003  # of the peak's height

example = fr.read_trace(files("frtrg_numba.examples") / "synthetic-warm-trace.csv")
result, truth = (fr.fit(example, "13.47GHz", **SEEN, fix=known) for known in ({}, TRUE))
clean, random, found = truth.model(example.voltage), np.random.default_rng(1), []
for _ in range(50 if FULL else 10):
    noisy = clean + NOISE * clean.max() * random.normal(size=len(clean))
    again = fr.fit(
        fr.Trace(example.voltage, noisy, "uV", "e2/h"), "13.47GHz", **SEEN, progress=False
    )
    found.append(again.values["t_k"])

_, (left, right) = plt.subplots(1, 2, figsize=(9.6, 3.6), layout="constrained")
result.plot(axes=left)
left.plot(example.voltage, clean, "k:", linewidth=1.2)
left.legend(left.lines, ["data", "fit", "bare theory", "truth"], frameon=False, loc="lower center")
right.hist(found, np.arange(23.5, 28.6, 0.4), color="0.75", label=f"{len(found)} other draws")
right.axvline(26, color="k", linestyle=":", label="truth")
right.errorbar(
    result.values["t_k"],
    6,
    xerr=result.errors["t_k"],
    fmt="o",
    color="#D55E00",
    label="the example",
)
right.set(xlabel="fitted $T_K$ (µeV)", ylabel="fits")
right.set_title(
    f"Other noise: {np.mean(found):.2f} µeV on average, spread {np.std(found, ddof=1):.2f}",
    fontsize="medium",
)
right.legend(frameon=False, fontsize="small", loc="upper left")
plt.savefig("fit.png", dpi=100)
