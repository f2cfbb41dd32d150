"""Writes a saved fit for each feature of the present format.

Run it as `python -m tests.fitting.samples.fits`.
Beside each is what its `to_dict` gave then. All data are synthetic. Never write an old one anew.
"""

import json
from pathlib import Path

import numpy as np

import frtrg_numba as fr

from ..test_conditions import QUIET, tip, with_noise


def fits():
    bias = np.linspace(-200, 200, 25)
    there_and_back = np.append(bias, bias[::-1])
    rough = with_noise(tip(there_and_back, temperature=5) + 1e-6 * there_and_back**2)
    rough[30] += 0.4
    errors = np.linspace(0.002, 0.003, len(rough))
    yield (
        "rough",
        fr.fit(
            fr.Trace(there_and_back, rough, "uV", "2e2/h", "Zürich.csv", conductance_error=errors),
            temperature="58±5mK",
            lock_in_rms="1uV",
            series_resistance="100Ohm",
            window=(None, "190uV"),
            free=["curvature"],
            per_trace=["offset"],
            **QUIET,
        ),
    )
    drives = {"10GHz": 41.36, "14GHz": 57.9}
    traces = [
        fr.Trace(bias, with_noise(tip(bias, v_osc=60, omega=w, field=30)), "uV", "a.u.")
        for w in drives.values()
    ]
    options = {"amplitudes": ["-30dBm"] * 2, "field": "0.26T", "g_factor": 2, "stm": True}
    yield "driven", fr.fit(traces, [*drives], **options, **QUIET)
    flow = with_noise(fr.conductance(bias, 60, 41.36, t_k=26))
    yield "flow", fr.fit(fr.Trace(bias, flow, "uV", "2e2/h"), "10GHz", scheme="nlo", **QUIET)
    dot = fr.Trace(bias, with_noise(fr.conductance(bias, 60, 41.36, 5, t_k=26)), "uV", "2e2/h")
    yield "dot", fr.fit(dot, "10GHz", temperature="5ueV", **QUIET)
    kelvin = np.linspace(5, 10, 15)
    hot = with_noise(tip(0, temperature=86.17 * kelvin))
    yield "hot", fr.fit(fr.Trace(kelvin, hot, "K", "2e2/h", axis="temperature"), **QUIET)


if __name__ == "__main__":
    for name, fit in fits():
        fit.save(Path(__file__).with_name(f"v2-{name}.json"))
        Path(__file__).with_name(f"v2-{name}.report").write_text(json.dumps(fit.to_dict()) + "\n")
