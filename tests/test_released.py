"""A program that was written against any release keeps working."""

import json
from pathlib import Path

import pytest

from .interface import describe

RELEASES = sorted((Path(__file__).parent / "released").glob("*.json"))
# What gave a wrong result, which is no break to correct: a default, and a repeat that was dropped.
_BY_CONDITIONS = {
    "positional_or_keyword scheme='nlo'": "positional_or_keyword scheme=None",
    "positional_or_keyword omega=0": "positional_or_keyword omega=0.0",
}
_NO_DEFAULT_SCHEME = {
    "--scheme takes 1, multiple False, required False, default nlo": (
        "--scheme takes 1, multiple False, required False"
    )
}
CORRECTED = {
    **dict.fromkeys(("solve", "conductance", "current"), _BY_CONDITIONS),
    "frtrg solve": _NO_DEFAULT_SCHEME,
    "fit": {"keyword_only scheme='nlo'": "keyword_only scheme=None"},
    "frtrg fit": {
        **_NO_DEFAULT_SCHEME,
        "--frequency takes 1, multiple False, required False": (
            "--frequency takes 1, multiple True, required False"
        ),
    },
}


def pinned(release, part):
    for name, entries in json.loads(release.read_text())[part].items():
        yield name, [CORRECTED.get(name, {}).get(each, each) for each in entries]


@pytest.fixture(scope="module")
def today():
    return describe()


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_names_flags_and_keys_stay(today, release):
    for name, entries in pinned(release, "sets"):
        assert set(entries) <= set(today["sets"][name]), name


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_signatures_gain_only_optional_keywords(today, release):
    for name, released in pinned(release, "signatures"):
        now = today["signatures"][name]
        assert [each for each in now if each in released] == released, name
        added = [each for each in now if each not in released]
        assert all(each.startswith("keyword_only") and "=" in each for each in added), name
