"""Writes the example traces: the theory plus seeded noise. They are not measurements.

Run it from the top folder, as `python -m data.make_synthetic_traces`.
"""

from pathlib import Path

import numpy as np

import frtrg_numba as fr
from tests.fitting import lab

FOLDER = Path(fr.__file__).with_name("examples")
TRUE = "# True values: T_K 26 µeV; V_osc 85 µV; shift 6 µV; x_left 0.1; offset 0.05 e^2/h."


def save(name: str, lines: list[str], voltage: np.ndarray, conductance: np.ndarray) -> None:
    header = "\n".join([*lines, "Vsd (µV),dI/dV (e^2/h)"])
    options = {"header": header, "comments": "", "encoding": "utf-8"}
    np.savetxt(FOLDER / name, np.c_[voltage, conductance], "%.5g", ",", **options)


voltage = np.linspace(-200, 200, 81)
drives = (fr.Harmonic(f"{v - 6}uV", "85uV", "13.47GHz") for v in voltage)
results = (fr.solve(drive, scheme="nrg", x_left=0.1, t_k="26ueV") for drive in drives)
clean = 0.05 + np.array([result.to("g_avg", "e2/h") for result in results])
noisy = clean + 0.01 * clean.max() * np.random.default_rng(0).normal(size=len(clean))
title = "# SYNTHETIC data, not a measurement: the scheme nrg at 13.47 GHz"
save("synthetic-trace.csv", [f"{title} with 1% noise.", TRUE], voltage, noisy)

truth = lab.MAP | {"v_osc": 85, "v_shift": 6}
warm = lab.trace(np.random.default_rng(0), truth, rms=3, ohms=2000, reach=200, points=161)
lines = [f"{title} behind 2 kOhm, with 0.3% noise.", TRUE]
lines += ["# The true electrons are at 80 mK, and so warmer than the thermometer."]
lines += ["# Temperature: 50 mK", "# Modulation: 3 uV rms", "# RF frequency: 13.47 GHz"]
save("synthetic-warm-trace.csv", lines, warm.voltage, warm.conductance)

heading = (
    "SYNTHETIC data, not a measurement: the scheme nrg at 80 mK, behind 2 kOhm, with 3 uV rms of "
    "modulation and 0.3% noise.\n"
    "True values: T_K 26 µeV; g factor 0.44; shift 4 µV; x_left 0.1; offset 0.05 e^2/h."
)
lab.write_field_map(FOLDER / "synthetic-field-map.csv", np.arange(9.0), 101, 300, heading)


def write(name: str, lines: list[str], columns: np.ndarray) -> None:
    lines[0] = f"# SYNTHETIC data, not a measurement: the scheme nrg, {lines[0]}"
    options = {"header": "\n".join(lines), "comments": "", "encoding": "utf-8"}
    np.savetxt(FOLDER / name, columns, "%.5g", ",", **options)


random = np.random.default_rng(34)
write(
    "synthetic-gate-map.csv",
    [
        "at 50 mK, with noise.",
        "# True values: U 2 meV; lever arm 0.1; x_left 0.3; T* 200 mK in the middle, at -512 mV.",
        "Vgate (mV),Vsd (uV),G (e^2/h)",
    ],
    lab.gate_map(random, np.linspace(-518, -506, 9)),
)
kelvin = np.geomspace(0.03, 3, 40)
cooled = 0.05 + 2 * fr.conductance(0, temperature=kelvin, x_left=0.3, t_k=0.45)
write(
    "synthetic-cooldown.csv",
    ["at zero bias, with noise.", "# True value: T_K 450 mK.", "T (K),G (e^2/h)"],
    np.c_[kelvin, cooled + 0.005 * random.normal(size=len(kelvin))],
)
bias = np.linspace(-400, 400, 121)
bias = np.append(bias, bias[::-1])
rough = 0.1 + 2 * fr.conductance(bias, temperature=50 * lab.MILLIKELVIN, x_left=0.3, t_k=50)
rough += 0.1 * (bias / 400) ** 2 + 0.03 * (np.arange(len(bias)) > 120)
rough[40] += 0.5
write(
    "synthetic-rough-trace.csv",
    [
        "at 50 mK, there and back.",
        "# True values: T_K 50 µeV; x_left 0.3.",
        "# It has noise, a curved background, a jump and a spike.",
        "Vsd (uV),G (e^2/h)",
    ],
    np.c_[bias, rough + 0.004 * random.normal(size=len(bias))],
)
