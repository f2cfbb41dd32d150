"""Interpolating sweeps, of the real solver and of synthetic functions that stand in for it."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import frtrg_numba as fr
from frtrg_numba.sweeping import running, threads
from frtrg_numba.sweeping.interpolation import interpolant, preview_writer, solves
from frtrg_numba.sweeping.interpolation.refinement import Refinement
from frtrg_numba.sweeping.store import creation, schema

from ..harms import flip
from ..processes import contents

TOLERANCE = 1e-3
MAP = {"v_avg": np.linspace(0, 20, 161), "v_osc": np.linspace(0, 10, 65), "omega": 8}
SPEC = """
[drive]
v_avg = { start = 0, stop = 20, num = 161 }
v_osc = { start = 0, stop = 10, num = 65 }
omega = 8
[numerics]
interpolate = 1e-3
[output]
harmonics = 1
"""


def satellites(table):
    """Logarithmic peaks at V_avg = nΩ, even in V_avg."""
    bias, swing = table["v_avg"], table["v_osc"] / table["omega"]
    width = 1 + table["temperature"] + table["x_left"]
    return sum(
        weight / (1 + np.log(np.hypot((bias - n * table["omega"]) / width, 1))) ** 2
        for n, weight in ((0, np.cos(swing / 2) ** 2), (1, swing**2 / 4), (-1, swing**2 / 4))
    )


class StandIn:
    """Takes the solver's place. `spoil` may change the records of a batch."""

    def __init__(self):
        self.function, self.spoil, self.solves = satellites, lambda table, records: None, 0

    def __call__(self, version, job, table, *_):
        _, options, harmonics, *_ = job
        value = self.function(table)
        records = schema.blank(schema.stored_for(vars(options)), value.shape, harmonics)
        conductance = np.c_[value, 0.1j * value * table["v_avg"] / table["omega"]]
        current = np.c_[value * table["v_avg"], (0.5 + 0.1j) * value * table["v_osc"]]
        for name, modes in zip(schema.MODES, (conductance, current), strict=True):
            records[name] = schema.fit_modes(modes, harmonics + 1)[0]
        numbers = {"g_avg": value, "g_osc": value, "i_avg": current[:, 0].real, "gamma": 2 - value}
        numbers |= {"i_osc": 2 * abs(current[:, 1]), "error": 1e-5, "largest_unstored_mode": 0}
        numbers |= {"converged": True, "status": 1, **dict.fromkeys(schema.SETTINGS, 1)}
        for name in numbers.keys() & records.keys():
            records[name][:] = numbers[name]
        self.spoil(table, records)
        self.solves += len(value)
        return records, 1e-4 * len(value)


@pytest.fixture
def stand_in(monkeypatch):
    monkeypatch.setattr(running, "useful_threads", lambda _: 1)
    monkeypatch.setattr(threads, "solve_batch", stand_in := StandIn())
    return stand_in


def sweep(**parameters):
    given = {"harmonics": 1, "interpolate": TOLERANCE, "progress": False} | parameters
    return fr.sweep(fr.Harmonic, **given).compute()


def true_error(found, truth):
    current = np.maximum(abs(truth.current_modes).max("harmonic"), truth.i_osc / 2) + 1e-100
    errors = [
        abs(found.conductance_modes - truth.conductance_modes).max("harmonic") / abs(truth.g_avg),
        abs(found.current_modes - truth.current_modes).max("harmonic") / current,
        abs(found.i_osc - truth.i_osc) / (2 * current),
        abs(found.gamma / truth.gamma - 1),
    ]
    return np.max(errors, axis=0)


def test_a_real_sweep_meets_its_tolerance_and_says_what_it_solved():
    axes = {"v_avg": np.linspace(-6, 9, 76), "v_osc": [1, 3], "omega": 6, "g_osc": True}
    found, truth = sweep(**axes, harmonics=6), sweep(**axes, harmonics=6, interpolate=None)
    assert truth.solved.all()
    assert 0 < (~found.solved).sum() == (found.status == 3).sum()
    assert found.converged.all()
    assert (true_error(found, truth) <= found.error).all()
    assert abs(found.g_osc / truth.g_osc - 1).max() < 3 * TOLERANCE
    assert (found.n_max.values[~found.solved] == -1).all()
    for name in found:
        assert np.array_equal(found[name].values[found.solved], truth[name].values[found.solved])
    assert np.array_equal(found.g_avg[:61], found.g_avg[60::-1])
    assert fr.micromotion(found).converged.all()


RANDOM = np.random.default_rng(1)
GRIDS = {
    "a map": MAP,
    "one axis": MAP | {"v_avg": np.linspace(0, 30, 3001), "v_osc": 5},
    "across zero, unevenly": MAP | {"v_avg": np.linspace(-11, 17.3, 150)},
    "below zero, downwards": MAP | {"v_avg": np.linspace(0, -20, 161)},
    "random and unsorted": MAP | {"v_avg": RANDOM.uniform(0, 20, 170)},
    "close pairs": MAP | {"v_avg": np.add.outer(np.linspace(0, 20, 90), [0, 1e-9]).ravel()},
    "a gap": MAP | {"v_avg": np.r_[0:1:120j, 14.9, 15:18:40j]},
    "log axes": MAP
    | {"v_avg": np.r_[0, np.geomspace(1e-3, 1e3, 150)], "v_osc": 2 ** np.r_[-6:3:60j]},
    "a volume": {"v_avg": np.r_[0:12:97j], "v_osc": np.r_[0:6:25j], "omega": np.r_[5:8:21j]},
    "short axes": MAP | {"v_osc": 4, "temperature": np.r_[0:2:40j], "x_left": [0.5, 0.1, 0.3]},
    "a list": {"points": {"v_osc": [1, 7], "omega": [3, 9]}, "v_avg": np.r_[0:20:2001j]},
    "no modes": MAP | {"harmonics": 0},
}


@pytest.mark.parametrize("grid", GRIDS)
def test_any_grid_meets_the_tolerance_with_few_solves(stand_in, grid):
    found = sweep(**GRIDS[grid])
    assert stand_in.solves < 0.15 * found.solved.size
    assert found.converged.all()
    assert found.error.max() <= TOLERANCE
    errors = true_error(found, sweep(**GRIDS[grid], interpolate=None))
    assert errors.max() < 1.5 * TOLERANCE
    assert (errors <= found.error).mean() > 0.98


def test_short_axes_are_solved(stand_in):
    found = sweep(v_avg=range(12), v_osc=[1, 2], omega=8)
    assert found.solved.all()
    assert found.attrs["self_check_points"] == 0


def test_a_tight_tolerance_tightens_the_solves(stand_in):
    stand_in.spoil = lambda _, records: records["error"].fill(1e-7)
    found = sweep(**MAP, interpolate=1e-5)
    assert found.attrs["tol"] == 1e-6
    assert true_error(found, sweep(**MAP, interpolate=None)).max() < 1.5e-5


@pytest.mark.parametrize("value", [0, -1e-3, 1, "fine", True, np.nan])
def test_a_bad_tolerance_is_named(value):
    with pytest.raises(fr.InputError, match="interpolate"):
        sweep(**MAP, interpolate=value)


def test_the_bits_do_not_depend_on_tiles_chunks_or_pieces(stand_in, monkeypatch):
    whole = sweep(**MAP)
    monkeypatch.setattr(interpolant, "_TILE", 200)
    monkeypatch.setattr(interpolant, "_NUMBERS_AT_ONCE", 1000)
    monkeypatch.setattr(solves, "_BYTES_AT_ONCE", 20_000)
    monkeypatch.setattr(preview_writer, "_MOST_WAITING_BYTES", 1e5)
    monkeypatch.setattr(creation, "chunk_shape", lambda *_: (50, 33))
    xr.testing.assert_identical(sweep(**MAP), whole)


@pytest.mark.parametrize(
    ("flaw", "most_solved"),
    [
        (lambda t: 0.2 * (t["v_avg"] > 7.3 + 0.4 * t["v_osc"]), 0.4),
        (lambda t: 0.05 * abs(t["v_avg"] - 11.1), 0.2),
        (lambda t: 0.02 * np.sin(1e5 * t["v_avg"] * (1 + t["v_osc"])), 1.0),
    ],
    ids=["a jump", "a kink", "noise"],
)
def test_what_is_not_smooth_is_solved(stand_in, flaw, most_solved):
    stand_in.function = lambda table: satellites(table) + flaw(table)
    found = sweep(**MAP)
    assert found.solved.mean() <= most_solved
    assert true_error(found, sweep(**MAP, interpolate=None)).max() < 3 * TOLERANCE


def test_the_self_check_finds_what_the_first_grid_cannot_see(stand_in):
    axis = {"v_avg": np.linspace(0, 1, 513), "v_osc": 0, "omega": 8}
    stand_in.function = lambda table: 0.5 + 0.01 * np.sin(8 * np.pi * table["v_avg"]) ** 2
    found = sweep(**axis)
    assert found.attrs["self_check_failures"] == 1
    assert found.attrs["self_check_worst_error"] < TOLERANCE
    assert true_error(found, sweep(**axis, interpolate=None)).max() < TOLERANCE


@pytest.mark.parametrize("kind", ["failed", "unconverged"])
@pytest.mark.parametrize("where", ["a corner", "scattered", "a region"])
def test_a_bad_point_spreads_nowhere(stand_in, tmp_path, kind, where):
    truth = sweep(**MAP, interpolate=None)
    is_bad = {
        "a corner": lambda t: (t["v_avg"] == 20) & (t["v_osc"] == 0),
        "scattered": lambda t: (t["v_avg"] * 88 + t["v_osc"] * 32) % 101 == 0,
        "a region": lambda t: t["v_avg"] + t["v_osc"] > 27,
    }[where]

    def spoil(table, records):
        for name in ("g_avg", "conductance_modes"):
            records[name][is_bad(table)] *= 5
        records["error"][is_bad(table)], records["converged"][is_bad(table)] = 1, False
        records["status"][is_bad(table)] = 2 if kind == "failed" else 1

    stand_in.spoil = spoil
    with pytest.warns(UserWarning, match="missed tol"):
        found = sweep(**MAP, store=tmp_path / "s.zarr")
    good = found.converged.values
    assert is_bad(found).values[~good].all()
    assert (found.status.values[~good] != 3).all()
    assert true_error(found, truth)[good].max() < TOLERANCE
    assert found.solved.mean() < 0.6
    if where == "a region":
        assert not good[is_bad(found)].any()
    if kind == "failed":
        stand_in.spoil = lambda *_: None
        assert true_error(sweep(**MAP, store=tmp_path / "s.zarr"), truth).max() < TOLERANCE


@pytest.fixture
def finished(stand_in, cli):
    Path("s.toml").write_text(SPEC)
    summary = cli("sweep", "s.toml", "-o", "whole.zarr").stdout
    assert "10465 done" in summary
    assert "Self-check passed" in summary
    return Path("whole.zarr")


def test_the_map_sharpens_and_resumes_to_the_same_bits(finished, cli, monkeypatch, stand_in):
    truth, rounds, worst = sweep(**MAP, interpolate=None), Refinement.rounds, []
    monkeypatch.setattr(preview_writer, "_PAUSE", 0)
    monkeypatch.setattr(preview_writer, "_SHORTEST_PASS_SECONDS", 0)
    monkeypatch.setattr(preview_writer.PreviewWriter, "flush_if_due", _write_all_that_is_due)
    stand_in.solves = 0
    for stop in (2, 3):

        def interrupted(self, stop=stop):
            yield from (each for _, each in zip(range(stop), rounds(self), strict=False))
            raise KeyboardInterrupt

        monkeypatch.setattr(Refinement, "rounds", interrupted)
        assert (
            "provisional" in (cli("sweep", "s.toml", code=130) and cli("status", "s.zarr")).stdout
        )
        counts, early = (
            json.loads(cli("status", "s.zarr", "--json").stdout),
            fr.open_sweep("s.zarr"),
        )
        assert counts["pending"] == counts["interpolated"] > counts["done"] == counts["solved"]
        assert counts["self_check"] is None
        errors = true_error(early.compute(), truth)
        assert errors[early.converged].max() < 3 * TOLERANCE
        worst.append(errors.max())
        cli("plot", "s.zarr", "-o", "early.png", "--solved")
    assert worst[0] > worst[1] > TOLERANCE
    monkeypatch.setattr(Refinement, "rounds", rounds)
    cli("sweep", "s.toml")
    assert contents(Path("s.zarr")) == contents(finished)
    assert stand_in.solves == fr.open_sweep(finished).solved.sum()


def _write_all_that_is_due(self):
    for chunk, picture in self.pictures(self.outdated()):
        self.store(chunk, picture)


def test_a_damaged_chunk_is_mended_to_the_same_bits(finished, cli):
    store = shutil.copytree(finished, Path("s.zarr"))
    flip(store / "gamma/c/1/0")
    assert "gamma/c/1/0" in cli("status", store, code=1).stderr
    cli("sweep", "s.toml")
    assert contents(store) == contents(finished)


def test_commands_tell_the_kinds_apart(finished, cli, stand_in):
    solved = xr.open_zarr(finished, consolidated=False).solved.values
    assert np.array_equal(solved, fr.open_sweep(finished).solved)
    counts = json.loads(cli("status", finished, "--json").stdout)
    assert (counts["solved"], counts["interpolated"]) == (solved.sum(), (~solved).sum())
    assert (counts["done"], counts["pending"]) == (solved.size, 0)
    assert counts["self_check"]["points"] == 48
    assert "the other points are interpolated" in cli("sweep", "s.toml", "--dry-run").stdout

    cli("export", finished, "-o", "s.csv")
    cli("export", finished, "-o", "s.nc")
    rows = csv.DictReader(Path("s.csv").read_text().splitlines())
    kinds = [("True", "done") if each else ("False", "interpolated") for each in solved.ravel()]
    assert [(row["solved"], row["status"]) for row in rows] == kinds
    assert np.array_equal(xr.load_dataset("s.nc").solved, solved)
    (dots,) = fr.plot(fr.open_sweep(finished), solved=True).axes[0].lines
    assert len(dots.get_xdata()) == solved.sum()

    before = stand_in.solves
    assert "Self-check passed" in cli("sweep", "s.toml", "-o", finished).stdout
    assert stand_in.solves == before
    Path("all.toml").write_text(SPEC.replace("interpolate = 1e-3", ""))
    assert "interpolate is 0.001" in cli("sweep", "all.toml", "-o", finished, code=1).stderr
    assert f"Reused {solved.sum()} points" in cli("sweep", "all.toml", "--reuse", finished).stdout
    assert stand_in.solves - before == (~solved).sum()


def test_reused_points_are_not_solved_again(finished, stand_in):
    stand_in.solves = 0
    xr.testing.assert_equal(sweep(**MAP, reuse=finished), fr.open_sweep(finished).compute())
    assert stand_in.solves == 0
