from pathlib import Path

import pytest

import frtrg_numba as fr

from ..browser import Explorer, launched


@pytest.fixture(scope="module")
def browser():
    with launched() as browser:
        yield browser


@pytest.fixture
def show(browser, tmp_path):
    """Opens a dataset or a file. No page may log an error or ask for anything."""
    opened = []

    def open_page(subject, *viewport, **options):
        if not isinstance(subject, Path):
            subject = fr.explore(subject, tmp_path / f"{len(opened)}.html", **options).path
        opened.append(Explorer(browser, subject, *viewport))
        return opened[-1]

    yield open_page
    for explorer in opened:
        explorer.page.close()
        assert not explorer.problems


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("explorer") / "volume.zarr"
    axes = {"v_avg": [3, -2, 0, 1, 6], "v_osc": [0, 2, 4, 6], "omega": [0, 5, 8]}
    fr.sweep(fr.Harmonic, **axes, x_left=0.4, g_osc=True, store=path, progress=False)
    return path


@pytest.fixture(scope="module")
def volume(store):
    return fr.open_sweep(store).compute().sortby("v_avg")
