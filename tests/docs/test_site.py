"""The web site builds without a warning, and works from the disk with no network."""

import subprocess
import sys

import pytest

import frtrg_numba as fr
from frtrg_numba.cli import frtrg
from frtrg_numba.drives import KINDS
from frtrg_numba.sweeping.spec_file import TABLES, drive_keys

from ..browser import CHROMIUM, LAPTOP, chromium
from .pages import PAGES, ROOT

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on the PATH")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "sphinx", "-qW", "--conf-dir", "docs/site", ".", folder]
    subprocess.run(command, cwd=ROOT, check=True)
    return folder


@pytest.fixture(scope="module")
def visit(site):
    with chromium() as browser:
        page, problems = browser.new_page(viewport=LAPTOP, offline=True), []
        page.on("requestfailed", lambda request: problems.append(request.url))
        page.on("pageerror", problems.append)

        def go_to(address):
            problems.clear()
            page.goto(f"{site.as_uri()}/{address}")
            page.evaluate("window.MathJax?.startup?.promise")
            assert not problems
            return page

        yield go_to


@pytest.mark.parametrize("name", PAGES)
def test_a_page_has_its_pictures_and_typeset_mathematics(visit, name):
    page = visit(name.removesuffix(".md") + ".html")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth)")
    assert page.locator(".math").count() == page.locator("mjx-container").count()
    assert not page.locator("mjx-merror").count()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_search_finds_a_word(visit):
    page = visit("search.html?q=Wilson")
    page.wait_for_selector("ul.search a[href*=pitfalls]")
    assert "frtrg-numba" in visit("index.html").inner_text("h1")


def test_the_reference_is_complete(visit):
    page = visit("docs/reference/python.html")
    assert not [
        name for name in fr.__all__ if not page.locator(f"[id='frtrg_numba.{name}']").count()
    ]
    text = visit("docs/reference/commands.html").inner_text("article")
    for name, command in frtrg.commands.items():
        assert f"frtrg {name}" in text
        assert all(each.opts[-1] in text for each in command.params if each.opts[0][0] == "-")
    listed = visit("docs/reference/spec.html").locator("td:first-child").all_inner_texts()
    for keys in (*TABLES.values(), *map(drive_keys, KINDS.values())):
        assert set(keys) <= set(listed)
