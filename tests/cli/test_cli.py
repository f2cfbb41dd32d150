import csv
import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import frtrg_numba as fr
from frtrg_numba.sweeping.spec_file import read_spec

SPEC = """# µ
[drive]
kind = "harmonic"
v_avg = { start = 2, stop = 0, num = 3 }
v_osc = [0, 3]
omega = 4

[output]
g_osc = true
harmonics = 2
title = '=1+1 costs $5 or $\\undefined_'
"""


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def test_help_loads_no_heavy_library():
    code = "import sys, frtrg_numba.cli; print({'numpy', 'numba', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_solve(cli):
    report = json.loads(
        cli("solve", "--v-avg", -7.55, "--v-osc", 12, "--omega", 7.55, "--json").stdout
    )
    expected = fr.solve(fr.Harmonic(-7.55, 12, 7.55))
    assert (report["g_avg"], report["i_avg"], report["converged"]) == (
        expected.g_avg,
        expected.i_avg,
        True,
    )
    assert report["current_modes"][1] == [
        expected.current_modes[1].real,
        expected.current_modes[1].imag,
    ]
    text = cli("solve", "--v-avg", "26uV", "--t-k", "26ueV", "--units", "uS").stdout
    assert "g_avg    38.74" in text
    assert "nA" in text
    assert (
        "converged"
        in cli("solve", "--pulse", "up-down", "--phase", 1, "--fwhm", 1, "--omega", 2).stdout
    )
    assert "has no --v-avg" in cli("solve", "--v-avg", 1, "--fwhm", 1, code=1).stderr
    assert "finite" in cli("solve", "--v-avg", "nan", code=1).stderr


def test_sweep_status_plot_export(cli):
    write("spec.toml", SPEC)
    dry = cli("sweep", "spec.toml", "--dry-run").stdout
    assert all(
        word in dry for word in ("6 (3 v_avg", "core-hours", "memory per worker", "store size")
    )
    assert not Path("spec.zarr").exists()
    assert "6 done" in cli("sweep", "spec.toml").stdout
    counts = json.loads(cli("status", "spec.zarr", "--json").stdout)
    assert counts == {"total": 6, "done": 6, "failed": 0, "pending": 0}
    cli("plot", "spec.zarr", "-o", "map.png")
    cli("plot", "spec.zarr", "-o", "cut.svg", "--select", "v_osc=78uV", "--t-k", "26ueV")
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")
    assert "µV" in Path("cut.svg").read_text(encoding="utf-8")

    stored = fr.open_sweep("spec.zarr")
    cli("export", "spec.zarr", "-o", "map.csv")
    rows = list(csv.DictReader(Path("map.csv").read_text(encoding="utf-8").splitlines()))
    assert [float(row["g_avg"]) for row in rows] == stored.g_avg.values.ravel().tolist()
    assert float(rows[1]["current_modes_imag_1"]) == stored.current_modes.values[0, 1, 1].imag
    assert (rows[0]["v_avg"], rows[0]["status"]) == ("2.0", "done")
    assert rows[0]["title"].startswith("'=1+1")
    cli("export", "spec.zarr", "-o", "map.nc", "--units", "mV,nA", "--t-k", "100ueV")
    with xr.open_dataset("map.nc") as exported:
        assert exported.v_avg.values == pytest.approx([0.2, 0.1, 0])
        assert exported.i_avg.attrs["units"] == "nA"
        assert np.array_equal(exported.conductance_modes_imag, stored.conductance_modes.imag)
    assert (
        "Kondo temperature"
        in cli("export", "spec.zarr", "-o", "x.csv", "--units", "mV", code=1).stderr
    )
    assert ".csv or .nc" in cli("export", "spec.zarr", "-o", "x.xlsx", code=1).stderr
    assert "no store" in cli("status", "missing.zarr", code=1).stderr


def test_failed_points_set_the_exit_code(cli):
    write("spec.toml", "[drive]\nv_osc = [1, 1e5]\nomega = 2")
    summary = cli("sweep", "spec.toml", code=3).stdout
    assert "1 done, 1 failed" in summary
    assert "v_osc = 100000 T_K: This drive is too strong" in summary


def test_a_spec_in_lab_units_with_a_waveform(cli):
    write("wave.csv", "t (ps);V (µV)\n0;26,0\n1;0\n2;-26,0\n3;0\n")
    drive = 'kind = "sampled"\nfile = "wave.csv"\nomega = "13.47GHz"\nbaseline = ["0uV", "0.013mV"]'
    cli("sweep", write("lab.toml", f'[drive]\n{drive}\n[model]\nt_k = "26ueV"'))
    stored = fr.open_sweep("lab.zarr")
    assert (stored.baseline.values.tolist(), stored.baseline.units) == ([0, 13], "µV")
    expected = fr.solve(fr.Harmonic(0.5, 1, 55.7074 / 26)).g_avg
    assert stored.g_avg[1] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_spec_as_people_save_it(tmp_path, encoding):
    clean, saved = tmp_path / "clean.toml", tmp_path / "saved.toml"
    write(clean, SPEC)
    text = (
        SPEC.replace("[drive]", "[Drive]")
        .replace("v_avg", "V_avg")
        .replace('"harmonic"', '"Harmonic"')
    )
    saved.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_spec(saved)[0].describe() == read_spec(clean)[0].describe()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[drive]\nv_agv = [1]", "Did you mean 'v_avg'"),
        ("[drive]\nv_avg = [1]\ntol = 1e-3", "belongs in [numerics]"),
        ("[drvie]\nv_avg = [1]", "Did you mean 'drive'"),
        ("[drive]\nv_avg = [1]\nomega = 7,55", "line 3"),
        ("[drive]\nv_avg = [1]\nV_AVG = [2]", "twice"),
        ("[drive]\nv_avg = {start = 0, stop = 1, n = 3}", "Did you mean 'num'"),
        ("[drive]\nkind = 'fourier'\nv_avg = [1]\nomega = 1", "needs modes"),
        ("[drive]\nv_avg = [1]\n[cluster]\nkind = 'slurm'\nwalltime = '1h'", "walltime"),
        ("", "no [drive]"),
    ],
)
def test_a_bad_spec_is_named(cli, text, message):
    assert message in cli("sweep", write("bad.toml", text), code=1).stderr


@pytest.mark.parametrize("backend", ["inline", "module://absent.backend"])
def test_a_picture_needs_neither_a_notebooks_backend_nor_latex(cli, tmp_path, backend):
    fr.sweep(fr.Harmonic, v_avg=[0, 1], store=tmp_path / "s.zarr", progress=False)
    (tmp_path / "matplotlibrc").write_text("text.usetex: True")
    command = [sys.executable, "-m", "frtrg_numba", "plot", "s.zarr"]
    run = partial(subprocess.run, env=os.environ | {"MPLBACKEND": backend}, capture_output=True)
    assert run([*command, "-o", "s.png"]).returncode == 0
    assert (tmp_path / "s.png").stat().st_size > 1000
