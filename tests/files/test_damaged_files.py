"""Whatever happens to a file, the outcome is a trace or an `InputError`."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import frtrg_numba as fr
from frtrg_numba.files.inspection import inspect_file

from .test_lab_files import EXPECTED, LAB

OPTIONS = {case["file"]: case["options"] for case in EXPECTED}
PIECES = [b"", b"\n", b"\t", b",", b"#", b'"', b"-", b"9" * 12, b"e999", b"\0", b"\xff", b"nan"]
# Most of the structure is near the two ends.
places = st.floats(0, 1) | st.floats(0, 0.1) | st.floats(0.97, 1)
edits = st.tuples(places, st.integers(0, 40), st.sampled_from(PIECES) | st.binary(max_size=2))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", OPTIONS)
@settings(max_examples=25, phases=[Phase.generate])
@given(st.lists(edits, max_size=3), st.just(1.0) | places)
def test_a_cut_or_changed_file(tmp_path_factory, name, changes, end):
    content = bytearray((LAB / name).read_bytes())
    for place, length, piece in changes:
        start = int(place * len(content))
        content[start : start + (length if length > 20 else len(piece))] = piece
    (path := tmp_path_factory.getbasetemp() / "damaged").write_bytes(
        content[: int(end * len(content))]
    )
    with suppress(fr.InputError):
        trace = fr.read_trace(path, **OPTIONS[name])
        assert np.isfinite([trace.voltage, trace.conductance]).all()
    with suppress(fr.InputError):
        report = inspect_file(path)
        assert bool(report["trace"]) != bool(report["needed"])


@pytest.mark.parametrize("share", [0.05, 0.5, 0.8])
@pytest.mark.parametrize(
    "name",
    [
        *("createc.VERT", "nanonis_both_ways.dat", "labview.lvm", "igor_text.itx"),
        *("igor_binary.ibw", "spreadsheet.xlsx", "qcodes_export.nc"),
        *("more/qcodes.db", "more/labber.hdf5", "more/arrays.mat", "more/arrays.npz"),
    ],
)
def test_a_cut_is_named(tmp_path, name, share):
    content = (LAB / name).read_bytes()
    (tmp_path / "file").write_bytes(content[: int(share * len(content))].rstrip())
    with pytest.raises(fr.InputError, match=" cut"):
        fr.read_trace(tmp_path / "file", **OPTIONS[name])


def test_a_number_that_lost_its_exponent_is_not_read(tmp_path):
    (tmp_path / "file").write_bytes((LAB / "iv_curve.csv").read_bytes().rstrip()[:-4])
    with pytest.raises(fr.InputError, match="cut off in line 202"):
        fr.read_trace(tmp_path / "file", differentiate=True)
