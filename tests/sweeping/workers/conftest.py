import pytest

from .stand_in import StandIn


@pytest.fixture
def queue(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", (stand_in := StandIn(tmp_path / "queue")).install())
    yield stand_in
    stand_in.end_all()
