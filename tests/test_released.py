"""A program that was written against any release keeps working."""

import json
from pathlib import Path

import pytest

from .interface import describe

RELEASES = sorted((Path(__file__).parent / "released").glob("*.json"))


@pytest.fixture(scope="module")
def today():
    return describe()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_names_flags_and_keys_stay(today, release):
    for name, entries in json.loads(release.read_text())["sets"].items():
        assert set(entries) <= set(today["sets"][name]), name


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_signatures_gain_only_optional_keywords(today, release):
    for name, released in json.loads(release.read_text())["signatures"].items():
        now = today["signatures"][name]
        assert [each for each in now if each in released] == released, name
        added = [each for each in now if each not in released]
        assert all(each.startswith("keyword_only") and "=" in each for each in added), name
