"""A sample of each format version, as the release that introduced it wrote it."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import frtrg_numba as fr

SAMPLES = {
    version: Path(__file__).parents[2] / "data" / f"store-v{version}.zarr" for version in (1, 2)
}
GRID = {"v_avg": [0, 1], "v_osc": [0, 2, 1e5], "omega": 3, "g_osc": True, "harmonics": 3}


@pytest.mark.parametrize("version", SAMPLES)
def test_a_sample_opens_and_resumes(tmp_path, version):
    ds = fr.open_sweep(SAMPLES[version])
    assert ds.status.values.tolist() == [[1, 1, 2], [1, 1, 2]]
    assert ds.g_avg.sel(v_avg=1, v_osc=0) == pytest.approx(0.5, abs=1e-4)
    assert "too strong" in ds.reason.values[0, 2]
    assert np.isfinite(fr.micromotion(ds).current.values[:, :2]).all()
    copy = shutil.copytree(SAMPLES[version], tmp_path / "copy.zarr")
    with pytest.warns(UserWarning, match="2 failed"):
        xr.testing.assert_equal(
            fr.sweep(fr.Harmonic, **GRID, store=copy, progress=False).g_osc, ds.g_osc
        )
    assert fr.open_sweep(copy).attrs["store_format_version"] == version
