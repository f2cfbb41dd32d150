"""Small stores of each format, with and without each feature, as their releases wrote them.

To add those of a new format, run this file with that release installed.
"""

import shutil
import tempfile
from pathlib import Path

import numpy as np

import frtrg_numba as fr

HERE = Path(__file__).parent
_PLAIN = {"v_avg": np.linspace(0, 1.5, 4), "v_osc": [0, 2], "omega": 8, "harmonics": 3}
_FINE = {"v_avg": np.linspace(0, 4, 81), "v_osc": 2, "omega": 8, "harmonics": 3}
_WARM = {"temperature": "60mK", "t_k": "300mK"}


def _two_tones(v_avg, shift):
    return fr.TwoTones(v_avg, 2, 1, 8, shift)


# By name: the first format that could hold it, the kind of drive, and the arguments of `sweep`.
SWEEPS = {
    "plain": (1, fr.Harmonic, _PLAIN),
    "g-osc": (1, fr.Harmonic, _PLAIN | {"g_osc": True}),
    "pulse": (1, fr.GaussianPulse, {"phase": [0.5, 1], "fwhm": 0.5, "omega": 3}),
    "warm": (2, fr.Harmonic, _PLAIN | _WARM),
    "interpolated": (2, fr.Harmonic, _FINE | {"interpolate": 1e-2}),
    "everything": (2, fr.Harmonic, _FINE | _WARM | {"interpolate": 1e-2, "g_osc": True}),
    "gate": (4, fr.Harmonic, _PLAIN | {"gate_depth": [0, 0.5], "gate_phase": 1}),
    "function": (4, _two_tones, {"v_avg": _PLAIN["v_avg"], "shift": [0, 1]}),
    "tip": (5, fr.Harmonic, _PLAIN | {"x_left": 1e-7, "temperature": "60mK", "t_half": "200mK"}),
}

if __name__ == "__main__":
    version = fr.sweep(fr.Harmonic, v_avg=[0]).attrs["store_format_version"]
    for name, (since, kind, arguments) in SWEEPS.items():
        if since <= version:
            with tempfile.TemporaryDirectory() as folder:
                fr.sweep(kind, **arguments, store=Path(folder, "s.zarr"))
                shutil.make_archive(HERE / f"v{version}-{name}", "zip", Path(folder, "s.zarr"))
