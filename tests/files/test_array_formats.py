"""Databases, HDF5, MATLAB and NumPy."""

import io
import itertools
import json
import pickle
import sqlite3
import struct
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


def as_mat_73_of(path, variables):
    """Cells and arrays of structures are links into #refs#. Objects are handles of integers."""

    def put(group, name, value):
        def links(name, values):
            parts = [put(refs, str(next(count)), each).ref for each in values]
            return group.create_dataset(name, data=np.array([parts], h5py.ref_dtype).T)

        if isinstance(value, list) and isinstance(value[0], dict):
            node, kind = group.create_group(name), "struct"
            for field in value[0]:
                links(f"{name}/{field}", [each[field] for each in value])
        elif isinstance(value, list):
            node, kind = links(name, value), "cell"
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.arange(len(V), dtype="u4")), value
            node.attrs["MATLAB_object_decode"] = 3
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        refs, count = file.create_group("#refs#"), itertools.count()
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


def element(kind, content):
    return struct.pack("<2I", kind, len(content)) + content + bytes(-len(content) % 8)


def array_element(kind, sides, name, content):
    head = element(6, struct.pack("<2I", kind, 0)) + element(5, struct.pack("<2i", *sides))
    return element(14, head + element(1, name) + content)


def as_mat_of(path, variables):
    """Text stands for an object of that class."""

    def plain(value):
        if isinstance(value, list) and isinstance(value[0], dict):
            return np.array([(*each.values(),) for each in value], [(n, object) for n in value[0]])
        return np.array([*value, None], object)[:-1] if isinstance(value, list) else value

    as_mat(path, {n: plain(v) for n, v in variables.items() if not isinstance(v, str)})
    handle = array_element(13, (6, 1), b"", element(6, bytes(24)))
    for name, kind in ((n, v) for n, v in variables.items() if isinstance(v, str)):
        words = b"".join(element(1, word.encode()) for word in (name, "MCOS", kind))
        with path.open("ab") as file:
            file.write(element(14, element(6, struct.pack("<2I", 17, 0)) + words + handle))


@pytest.mark.parametrize("save", [as_mat_of, as_mat_73_of])
def test_matlabs_structures_cells_and_objects(tmp_path, save):
    def read(variables, **options):
        save(tmp_path / "file", variables)
        return fr.read_trace(tmp_path / "file", **UNITS, **options)

    assert_is(trace := read({"Vsd": V, "G": g(V), "sample": "string"}))
    assert "not read: 'sample'" in trace.notes[0]
    with pytest.raises(fr.InputError, match=r"not read: 'data'.*table2struct"):
        read({"data": "table"})
    assert_is(read({"data": [V, g(V)]}))
    runs = [{"Vsd": V, "G": g(V, n / 1000)} for n in range(1, 1101)]
    assert_is(read({"run": runs}, where={"block": 1100}), 1.1)


def test_absurd_nesting_is_refused(tmp_path):
    cell = b""
    for _ in range(3000):
        cell = array_element(1, (1, 1), b"c", cell)
    as_mat(tmp_path / "cells", {"Vsd": V})
    (tmp_path / "cells").write_bytes((tmp_path / "cells").read_bytes() + cell)
    as_mat_73_of(tmp_path / "circle", {"c": [V]})
    with h5py.File(tmp_path / "circle", "r+") as file:
        file["c"][0, 0] = file["c"].ref
    with h5py.File(tmp_path / "groups", "w") as file:
        file.create_group("/".join("a" * 3000))
    for path in tmp_path.iterdir():
        with pytest.raises(fr.TooLargeError, match="within each other"):
            fr.read_trace(path)


def test_settings_describe_the_sweep_above_them(tmp_path):
    with h5py.File(path := tmp_path / "file", "w") as file:
        for n in (1, 2):
            file.update({f"{n}/Vsd": V, f"{n}/G": g(V, n), f"{n}/settings/B": n})
            file[f"{n}/settings/B"].attrs["units"] = "T"
        file["2/settings/back"] = file["/"]
    assert fr.read_trace(path, where={"block": 2}, **UNITS).field_t == 2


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


def records(names, rows):
    return np.array(rows, [(name, h5py.string_dtype()) for name in names])


def test_a_labber_log_with_traces_and_a_fixed_field(tmp_path):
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
    with h5py.File(path, "r+") as file:
        file["Traces/Conductance_N"] = [21, 21, 21, 15]
        file["Traces/Conductance"][15:, 0, 3] = 0
    trace = fr.read_trace(path, where={"Gate": GATES[3]})
    assert (trace.conductance, trace.missing) == (pytest.approx(MAP[3, :15]), 0)


def test_the_padding_of_a_stopped_labber_log_is_no_data(tmp_path):
    with h5py.File(path := tmp_path / "file", "w") as file:
        names = ("Bias", "Gate", "Conductance")
        file["Channels"] = records(
            ["name", "unitPhys"], [*zip(names, ("mV", "V", "uS"), strict=True)]
        )
        file["Step list"] = records(["channel_name"], [("Bias",), ("Gate",)])
        file["Data/Channel names"] = records(["name", "info"], [(name, "") for name in names])
        file["Data/Data"] = np.stack(np.broadcast_arrays(V[:, None], GATES, MAP.T), axis=1)
        file["Data/Data"][12:, :, 3] = 0
        file["Data"].attrs.update({"Completed": False, "Entries, last trace": 12})
    assert_is(fr.read_trace(path, where={"Gate": 0}), GATES[0])
    assert fr.read_trace(path, where={"Gate": 9}).conductance == pytest.approx(MAP[3, :12])


class Database:
    """Writes runs as QCoDeS does: one row for each result, with the setpoints repeated."""

    def __init__(self, path, journal="WAL"):
        self.connection, self.runs = sqlite3.connect(path, isolation_level=None), 0
        self.connection.executescript(
            f"""PRAGMA journal_mode = {journal};
            CREATE TABLE runs (run_id INTEGER PRIMARY KEY, name, result_table_name, snapshot);
            CREATE TABLE layouts (layout_id INTEGER PRIMARY KEY, run_id, parameter, label, unit,
                inferred_from);
            CREATE TABLE dependencies (dependent, independent, axis_num);"""
        )

    def start(self, name, axes, results, kind="numeric", snapshot=None, loose=(), basis=""):
        """Parameters are (name, label, unit). One without a unit is text."""
        self.runs, run = self.runs + 1, self.connection.execute
        self.table = f'results "{self.runs}"'.replace('"', '""')
        run("INSERT INTO runs VALUES (NULL, ?, ?, ?)", [name, f'results "{self.runs}"', snapshot])
        columns = ", ".join(f"{n} {kind if u else 'text'}" for n, _, u in (*axes, *results, *loose))
        run(f'CREATE TABLE "{self.table}" (id INTEGER PRIMARY KEY, {columns})')
        add = "INSERT INTO layouts VALUES (NULL, ?, ?, ?, ?, ?)"
        ids = [run(add, [self.runs, *each, ""]).lastrowid for each in axes + results]
        for each in loose:
            run(add, [self.runs, *each, basis])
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


def magnet(**values):
    entries = {n: {"full_name": f"mips_{n}", "value": v, "unit": "T"} for n, v in values.items()}
    return json.dumps({"instruments": {"mips": {"parameters": entries}}})


@pytest.mark.parametrize("label", ["Z ramp field", "Target field", "Z target", "Field step"])
def test_an_axis_beats_a_snapshot(tmp_path, label):
    database = Database(path := tmp_path / "file")
    database.start("map", [("z", label, "T"), BIAS], [SIGNAL], snapshot=magnet(z_measured=0))
    for tesla, v in itertools.product((0, 1, 2), V):
        database.add(z=tesla, dac_ch1=v, G=g(v))
    assert [cut.field_t for cut in fr.read_map(path)] == [0, 1, 2]
    assert fr.read_trace(path, where={"z": 2}).field_t == 2


@pytest.mark.parametrize(("measured", "tesla"), [(0, None), (1.5, 1.5)])
def test_a_read_back_must_confirm_the_set_field(tmp_path, measured, tesla):
    database = Database(path := tmp_path / "file")
    database.start("run", [BIAS], [SIGNAL], snapshot=magnet(z_measured=measured, z_target=1.5))
    for v in V:
        database.add(dac_ch1=v, G=g(v))
    trace = fr.read_trace(path)
    assert (trace.field_t, bool(trace._unclear_field)) == (tesla, tesla is None)


@pytest.mark.parametrize("dac", ["DAC voltage", "Bias"])
@pytest.mark.parametrize(("label", "basis"), [("Vsd", "dac"), ("Sample", "dac"), ("Vsd", "")])
def test_a_dac_is_not_taken_for_the_bias_that_follows_from_it(tmp_path, dac, label, basis):
    database = Database(path := tmp_path / "file")
    database.start("run", [("dac", dac, "V")], [SIGNAL], loose=[("vs", label, "mV")], basis=basis)
    for v in V:
        database.add(dac=v, G=g(v), **({"vs": v} if basis else {}))
        if not basis:
            database.add(vs=v)
    with pytest.raises(fr.InputError, match="unclear which column is the bias"):
        fr.read_trace(path)
    assert_is(fr.read_trace(path, v_column="vs"))


def test_a_text_setpoint_is_an_axis(tmp_path):
    database = Database(tmp_path / "db")
    database.start("run", [("dev", "", ""), BIAS], [SIGNAL])
    for (device, gate), v in itertools.product({"B": 0, "A": 0.2}.items(), V):
        database.add(dev=device, dac_ch1=v, G=g(v, gate))
    grid = xr.Dataset(
        {"G (uS)": (("dev", "Vsd (mV)"), [g(V, 0), g(V, 0.2)])}, {"dev": ["B", "A"], "Vsd (mV)": V}
    )
    grid.to_netcdf(tmp_path / "nc", engine="h5netcdf")
    for source in (tmp_path / "db", tmp_path / "nc", grid.stack(row=[...]).reset_index("row")):
        with pytest.raises(fr.InputError, match=r"from B to A\. Give --where dev=A"):
            fr.read_trace(source)
        with pytest.raises(fr.InputError, match="Valid: B, A"):
            fr.read_trace(source, where={"dev": "C"})
        assert_is(fr.read_trace(source, where={"dev": "A"}), 0.2)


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
