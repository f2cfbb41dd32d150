import os
import subprocess
import sys

import pytest

from ..processes import FRTRG

CONSOLES = {
    "Windows": {"PYTHONIOENCODING": "cp1252"},
    "LANG=C": {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
}
SCRIPT = """
import frtrg_numba as fr
result = fr.solve(fr.Harmonic(1))
voltages = list(range(-60, 60, 6))
trace = fr.Trace(voltages, [1 / (1 + (v / 25) ** 2) for v in voltages], "uV", "e2/h")
print(result, [result], trace, fr.fit(trace), fr.Harmonic("1\\u03bcV"))
try:
    fr.sweep(fr.Harmonic, points=1)
except fr.InputError as error:
    print(error)
"""


@pytest.mark.parametrize("console", CONSOLES)
def test_all_output_suits_a_narrow_console(tmp_path, console):
    def run(*command):
        done = subprocess.run(
            command, capture_output=True, cwd=tmp_path, env=os.environ | CONSOLES[console]
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.decode("cp1252", "replace")

    assert "T_K/hbar" in run(sys.executable, "-c", SCRIPT)
    # Click takes a console that claims ASCII for UTF-8.
    hbar = "hbar" if console == "Windows" else "ħ".encode().decode("cp1252")
    assert f"T_K/{hbar}" in run(*FRTRG, "solve", "--v-avg", "1")
    assert "--frequency" in run(*FRTRG, "fit", "--help")
    spec = '[drive]\nv_avg = [1, 2]\n[output]\ntitle = "Ω ħ"'
    (tmp_path / "s.toml").write_text(spec, encoding="utf-8")
    assert "2 done" in run(*FRTRG, "sweep", "s.toml")
    run(*FRTRG, "export", "s.zarr", "-o", "s.csv")
    assert "Ω ħ" in (tmp_path / "s.csv").read_text(encoding="utf-8")
