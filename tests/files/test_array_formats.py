"""Databases, HDF5, MATLAB and NumPy."""

import io
import json
import pickle
import sqlite3
import subprocess
import sys
from contextlib import closing

import h5py
import numpy as np
import pytest
import scipy.io
import xarray as xr

import frtrg_numba as fr

from .samples import GATES, V, assert_is, g

UNITS = {"v_unit": "mV", "g_unit": "uS"}
MAP = g(V, np.c_[GATES])  # [gate, bias]


def npy(values, **options):
    np.save(content := io.BytesIO(), values, **options)
    return content.getvalue()


def as_npz(path, arrays):
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)


def as_mat(path, arrays):
    scipy.io.savemat(path, arrays, appendmat=False, do_compression=True)


def as_structure(path, arrays):
    as_mat(path, {"data": {"sweep": arrays, "comment": "synthetic"}})


def as_mat_73(path, arrays):
    """MATLAB stores its arrays transposed, and text as numbers."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in (arrays | {"note": np.ones(len(V), "u2")}).items():
            file[name] = np.atleast_2d(values).T
            file[name].attrs["MATLAB_class"] = b"char" if name == "note" else b"double"
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


def as_group(path, arrays):
    with h5py.File(path, "w") as file:
        file.create_group("entry/sweep").update(arrays)


def as_one_group_each(path, arrays):
    with h5py.File(path, "w") as file:
        file.update({f"group {n}/{name}": each for n, (name, each) in enumerate(arrays.items())})


@pytest.mark.parametrize(
    "save", [as_npz, as_mat, as_structure, as_mat_73, as_group, as_one_group_each]
)
def test_arrays_in_any_container(tmp_path, save):
    def read(arrays, **options):
        save(tmp_path / "file", arrays)
        return fr.read_trace(tmp_path / "file", **UNITS, **options)

    assert_is(read({"G": g(V), "Vsd": V, "gain": 3.0}))
    assert_is(read({"data": np.c_[V, g(V)]}))
    assert_is(read({"data": np.array([V, g(V)])}))
    meshes = dict(zip(("Vsd", "Vg"), np.meshgrid(V, GATES), strict=True))
    if save is as_one_group_each:  # where each matrix is a table, and so a block, of its own
        meshes["Vg"] = GATES
    for arrays in (
        {"Vsd": V, "Vg": GATES, "G": MAP},
        {"Vsd": V, "Vg": GATES, "G": MAP.T},
        meshes | {"G": MAP},
    ):
        with pytest.raises(fr.InputError, match=r"is a map.*--where Vg=0.3, or"):
            read(arrays)
        assert_is(read(arrays, where={"Vg": 0.2}), 0.2)
    with pytest.raises(fr.InputError, match="is a map"):
        read({"Vsd": V, "G": MAP})


def test_a_square_map_has_two_readings(tmp_path):
    as_npz(path := tmp_path / "file", {"Vsd": V, "Vg": V + 1, "G": g(V, np.c_[V + 1])})
    with pytest.raises(fr.InputError, match=r"1: 'G\[Vsd, Vg\]'; 2: 'G\[Vg, Vsd\]'"):
        fr.read_trace(path, **UNITS)
    assert_is(fr.read_trace(path, where={"block": 2, "Vg": 0.2}, **UNITS), 0.2, rel=1e-6)


def test_fields_of_a_record_and_complex_numbers(saved, tmp_path):
    records = np.rec.fromarrays([g(V), V], names=["G (uS)", "Vsd (mV)"])
    assert_is(fr.read_trace(saved(npy(records))))
    as_mat(tmp_path / "file", {"Vsd": V, "lockin": g(V) + 1j})
    assert_is(trace := fr.read_trace(tmp_path / "file", **UNITS))
    assert "real part" in trace.notes[0]


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def test_a_pickle_is_never_loaded(saved, tmp_path):
    objects = np.array([Trap()], object)
    for content in (npy(objects, allow_pickle=True), pickle.dumps(Trap())):
        with pytest.raises(fr.InputError, match="pickle"):
            fr.read_trace(saved(content))
    as_npz(tmp_path / "file", {"Vsd": V, "G": g(V), "settings": objects})
    assert_is(trace := fr.read_trace(tmp_path / "file", **UNITS))
    assert "'settings' holds pickled" in trace.notes[0]


def test_hdf5_groups_are_blocks_with_their_own_attributes(tmp_path):
    with h5py.File(path := tmp_path / "file", "w") as file:
        file.attrs["temperature"] = "50 mK"
        for n in (0, 1):
            (group := file.create_group(f"run {n}")).update({"Vsd": V, "G": g(V, n), "Bz": n})
            for name, unit in (("Vsd", "mV"), ("G", b"uS"), ("Bz", "T")):
                group[name].attrs["units"] = unit
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/")
    assert_is(trace := fr.read_trace(path, where={"block": 2}), 1)
    assert (trace.temperature_k, trace.field_t) == (0.05, 1)


def test_a_netcdf_group(tmp_path):
    data = xr.Dataset({"G": ("Vsd", g(V), {"units": "uS"})}, {"Vsd": ("Vsd", V, {"units": "mV"})})
    data.to_netcdf(tmp_path / "file", group="cooldown/run", engine="h5netcdf")
    assert_is(fr.read_trace(tmp_path / "file"))


def test_a_labber_log_with_traces_and_a_fixed_field(tmp_path):
    def records(names, rows):
        return np.array(rows, [(name, h5py.string_dtype()) for name in names])

    with h5py.File(path := tmp_path / "file", "w") as file:
        units = [("Gate", "V"), ("Magnet - Bz", "T"), ("Conductance", "uS")]
        file["Channels"] = records(["name", "unitPhys"], units)
        file["Step list"] = records(["channel_name"], [("Gate",), ("Magnet - Bz",)])
        file["Data/Channel names"] = records(["name", "info"], [("Gate", "")])
        file["Data/Data"] = np.reshape(GATES, (4, 1, 1))
        file["Data"].attrs.update({"Fixed step index": [1], "Fixed step values": [0.25]})
        file["Traces/Conductance"], file["Traces/Conductance_t0dt"] = MAP.T[:, None], [[-1, 0.1]]
        file["Traces/Conductance"].attrs.update({"x, name": "Bias", "x, unit": "mV"})
    assert_is(trace := fr.read_trace(path, where={"Gate": 0.3}), 0.3)
    assert trace.field_t == 0.25


class Database:
    """Writes runs as QCoDeS does: one row for each result, with the setpoints repeated."""

    def __init__(self, path, journal="WAL"):
        self.connection, self.runs = sqlite3.connect(path, isolation_level=None), 0
        self.connection.executescript(
            f"""PRAGMA journal_mode = {journal};
            CREATE TABLE runs (run_id INTEGER PRIMARY KEY, name, result_table_name, snapshot);
            CREATE TABLE layouts (layout_id INTEGER PRIMARY KEY, run_id, parameter, label, unit);
            CREATE TABLE dependencies (dependent, independent, axis_num);"""
        )

    def start(self, name, axes, results, kind="numeric", snapshot=None):
        """Parameters are (name, label, unit)."""
        self.runs, run = self.runs + 1, self.connection.execute
        self.table = f'results "{self.runs}"'.replace('"', '""')
        run("INSERT INTO runs VALUES (NULL, ?, ?, ?)", [name, f'results "{self.runs}"', snapshot])
        columns = ", ".join(f"{each[0]} {kind}" for each in axes + results)
        run(f'CREATE TABLE "{self.table}" (id INTEGER PRIMARY KEY, {columns})')
        add = "INSERT INTO layouts VALUES (NULL, ?, ?, ?, ?)"
        ids = [run(add, [self.runs, *each]).lastrowid for each in axes + results]
        for result in ids[len(axes) :]:
            for n, axis in enumerate(ids[: len(axes)]):
                run("INSERT INTO dependencies VALUES (?, ?, ?)", [result, axis, n])

    def add(self, **cells):
        marks = ", ".join("?" * len(cells))
        query = f'INSERT INTO "{self.table}" ({", ".join(cells)}) VALUES ({marks})'
        self.connection.execute(query, [*cells.values()])


BIAS, SIGNAL = ("dac_ch1", "Bias", "mV"), ("G", "Conductance", "uS")


def test_the_runs_of_a_database_are_its_blocks(tmp_path, cli):
    database = Database(path := tmp_path / "a #1?.db")
    field = {"full_name": "magnet_field", "value": 0.2, "unit": "T"}
    snapshot = json.dumps({"instruments": {"magnet": {"parameters": {"field": field}}}})
    database.start("two results", [BIAS], [("dmm", "Current", "nA"), SIGNAL], snapshot=snapshot)
    for v in V:
        database.add(dac_ch1=v, dmm=v**3)
        database.add(dac_ch1=v, G=g(v))
    database.start("aborted", [BIAS], [SIGNAL])
    database.start("buffered", [("b", "Field", "T"), BIAS], [SIGNAL], "array")
    for gate, row in zip(GATES, MAP, strict=True):
        database.add(b=gate, dac_ch1=npy(V), G=npy(row + 1j))
    database.connection.close()
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}

    with pytest.raises(fr.InputError, match=r"3 blocks.*2: 'run 2, aborted.*--where block"):
        fr.read_trace(path)
    assert "block 3      'run 3, buffered: G'" in cli("inspect", path).stdout
    assert_is(trace := fr.read_trace(path, where={"block": 1}))
    assert (trace.missing, trace.field_t) == (0, 0.2)
    with pytest.raises(fr.InputError, match="is empty"):
        fr.read_trace(path, where={"block": 2})
    assert_is(trace := fr.read_trace(path, where={"block": 3, "Field": 0.3}), 0.3)
    assert trace.field_t == 0.3
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("journal", ["WAL", "DELETE"])
def test_a_database_is_read_while_it_is_written(tmp_path, journal):
    database = Database(path := tmp_path / "file", journal)
    database.start("running", [BIAS], [SIGNAL])
    for v in V:
        database.add(dac_ch1=v, G=g(v))
    with closing(database.connection) as writer:
        writer.execute("BEGIN")
        database.add(dac_ch1=1.1, G="nan")
        assert_is(trace := fr.read_trace(path))
        writer.execute("COMMIT")
        assert (trace.missing, fr.read_trace(path).missing) == (0, 1)


def test_another_database_is_named(tmp_path):
    with closing(sqlite3.connect(tmp_path / "file")) as connection:
        connection.execute("CREATE TABLE points (v, g)")
    with pytest.raises(fr.InputError, match=r"not one of QCoDeS.*read_sql"):
        fr.read_trace(tmp_path / "file")


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"TDSm\x0e\0\0\0", "TDMS"),
        (b'Grid dim="8 x 8"\r\n', ".3ds"),
        ("8STiMage 005.006".encode("utf-16-le"), ".sm4"),
    ],
)
def test_a_known_format_that_is_not_read_is_named(saved, start, name):
    with pytest.raises(fr.InputError, match=rf"{name}.*fr\.Trace\("):
        fr.read_trace(saved(start + bytes(99)))


_UNDER_A_CAP = """
import resource, sys
import h5py, scipy.io, xarray, frtrg_numba as fr
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 250_000_000,) * 2)
for path in sys.argv[1:]:
    try:
        fr.read_trace(path)
    except fr.FrtrgError as error:
        print(type(error).__name__)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps the memory through /proc")
def test_what_is_too_large_is_refused_before_it_is_loaded(tmp_path):
    huge = (10**6, 10**6)
    with h5py.File(tmp_path / "declared.h5", "w") as file:
        file.create_dataset("data/G", huge, "f8", chunks=(10, 10))
    with h5py.File(tmp_path / "chunk.h5", "w") as file:
        file.create_dataset("G", (9,), "f8", chunks=(2 * 10**8,), maxshape=(None,))
    with h5py.File(tmp_path / "labber.h5", "w") as file:
        for name in ("Channels", "Data/Data", "Data/Channel names"):
            file.create_dataset(name, huge, "f8", chunks=(10, 10))
    header = {"descr": "<f8", "fortran_order": False, "shape": huge}
    np.lib.format.write_array_header_1_0(declared := io.BytesIO(), header)
    (tmp_path / "declared.npy").write_bytes(declared.getvalue())
    cells = {"declared": (npy(V), declared.getvalue()), "long": (npy(V), npy(V))}
    cells["product"] = (npy(np.zeros((10**5, 1), "i1")), npy(np.zeros(10**5, "i1")))
    for name, (bias, signal) in cells.items():
        database = Database(tmp_path / f"{name}.db")
        database.start("run", [BIAS], [SIGNAL], "array")
        database.add(dac_ch1=bias, G=signal)
        database.connection.close()
    as_group(tmp_path / "long.h5", {"G": V})
    for name in ("long.db", "long.h5"):
        with (tmp_path / name).open("r+b") as file:
            file.truncate(10**10)  # which takes no room on the disk
    files = sorted(tmp_path.iterdir())
    output = subprocess.check_output([sys.executable, "-c", _UNDER_A_CAP, *files], text=True)
    assert output.split() == ["TooLargeError"] * len(files)
