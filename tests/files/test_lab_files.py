import json
from pathlib import Path

import pytest

import frtrg_numba as fr

LAB = Path(__file__).parent / "lab"
EXPECTED = [
    case | {"file": folder + case["file"]}
    for folder in ("", "more/")
    for case in json.loads((LAB / folder / "expected.json").read_text(encoding="utf-8"))
]
MICROVOLTS = {"V": 1e6, "mV": 1e3, "µV": 1}


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: f"{case['file']}-{[*case['options']]}")
def test_the_expected_outcome(case, tmp_path):
    (path := tmp_path / "no-suffix").write_bytes((LAB / case["file"]).read_bytes())
    if "refuse" in case:
        with pytest.raises(fr.InputError) as error:
            fr.read_trace(path, **case["options"])
        message = str(error.value).replace(str(path), "").lower()
        assert all(word.lower() in message for word in case["refuse"])
        return
    trace = fr.read_trace(path, **case["options"])
    bias = trace.voltage * MICROVOLTS[trace.v_unit]
    assert (len(bias), trace.g_unit) == (case["points"], case["g_unit"])
    assert (bias[0], bias[-1]) == pytest.approx((case["bias_uv_min"], case["bias_uv_max"]))
    found = trace.conductance.mean(), trace.conductance.max()
    assert found == pytest.approx(
        (case["g_mean"], case["g_max"]), rel=case.get("rtol", 1e-6), abs=0
    )
    for name in {"temperature_k", "lock_in_rms_uv"} & set(case):
        assert getattr(trace, name) == pytest.approx(case[name])


def test_inspect(cli):
    report = json.loads(cli("inspect", LAB / "nanonis_header.dat", "--json").stdout)
    assert (report["format"], report["temperature_k"], report["needed"]) == ("Nanonis", 4.35, None)
    assert report["signal"] == "column 4 'LI Demod 1 X (A)'"
    assert [column["holds"] for column in report["columns"][:2]] == ["the bias", "a current"]
    text = cli("inspect", LAB / "map.csv").stdout
    assert "'Vgate (V)', with 5 values from -0.52 to -0.48" in text
    assert "Give --where Vgate=-0.5" in text
    text = cli("inspect", LAB / "map.csv", "--where", "vgate=-487mV").stdout
    assert "Took the cut at Vgate = -0.49 V" in text
    assert "no further option" in text
