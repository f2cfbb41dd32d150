import matplotlib
import pytest
from click.testing import CliRunner
from hypothesis import settings

import frtrg_numba as fr
from frtrg_numba.cli import frtrg

matplotlib.use("Agg")
settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def compiled():
    """Compile once, before any test starts processes and waits for them."""
    fr.kondo_ratio()


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs `frtrg` in an empty folder, checks its exit code, and returns the result."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        result = CliRunner().invoke(frtrg, [str(a) for a in arguments], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run
