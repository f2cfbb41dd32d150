import pytest

from .stand_in import StandIn


@pytest.fixture
def queue(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", (stand_in := StandIn(tmp_path / "queue")).install())
    yield stand_in
    for job in stand_in.submitted:
        stand_in.end(job)
