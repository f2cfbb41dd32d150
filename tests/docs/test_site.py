"""The web site builds without a warning, and works from the disk with no network."""

import io
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import matplotlib.pyplot as plt
import numpy as np
import pytest

import frtrg_numba as fr
from frtrg_numba.cli import frtrg
from frtrg_numba.drives import KINDS
from frtrg_numba.sweeping.spec_file import TABLES, drive_keys

from ..browser import LAPTOP, launched, needs_a_browser
from .pages import PAGES, ROOT

pytestmark = needs_a_browser
PHONE = {"width": 390, "height": 844}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "sphinx", "-qW", "--conf-dir", "docs/site", ".", folder]
    subprocess.run(command, cwd=ROOT, check=True)
    return folder


@pytest.fixture(scope="module")
def visit(site):
    """A page may ask for nothing outside the site."""
    with launched() as browser:
        page, problems, asked = browser.new_page(), [], []
        page.on("request", lambda request: asked.append(request.url))
        page.on("requestfailed", lambda request: problems.append(request.url))
        page.on("pageerror", lambda error: problems.append(error))

        def go_to(address, viewport=LAPTOP, root=None):
            problems.clear()
            asked.clear()
            page.set_viewport_size(viewport)
            page.goto(f"{(root := root or site.as_uri())}/{address}")
            page.evaluate("window.MathJax?.startup?.promise.then(() => null)")
            assert not problems
            assert all(url.startswith((root, "data:")) for url in asked)
            return page

        yield go_to


@pytest.mark.parametrize("name", PAGES)
def test_a_page_has_its_pictures_and_typeset_mathematics(visit, name):
    page = visit(name.removesuffix(".md") + ".html")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth)")
    assert page.locator(".math").count() == page.locator("mjx-container").count()
    assert not page.locator("mjx-merror").count()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_picture_opens_in_full(visit):
    page = visit("docs/gallery.html", PHONE)
    ratios = page.evaluate("[...document.images].map(i => i.naturalWidth / i.naturalHeight)")
    assert max(ratios) < 3  # as three panels in a row would be
    page.locator("article img").first.click()
    page.wait_for_url("**/map.png")


@pytest.mark.parametrize(("name", "kind"), [("field", ".math-wrapper"), ("arrays", "pre")])
def test_a_shadow_shows_that_a_block_is_cut_off(visit, name, kind):
    blocks = visit(f"docs/{name}.html", PHONE).locator(f"article {kind}").all()
    cut = next(each for each in blocks if each.evaluate("e => e.scrollWidth > e.clientWidth + 60"))

    def darkness_of_its_right_edge():
        picture = plt.imread(io.BytesIO(cut.screenshot()))[..., :3]
        return np.median(picture[:, picture.shape[1] // 2]) - np.median(picture[:, -4])

    assert darkness_of_its_right_edge() > 0.1
    cut.evaluate("e => e.scrollLeft = e.scrollWidth")
    assert darkness_of_its_right_edge() < 0.02


def found(page):
    page.wait_for_selector("p.search-summary:has-text('Search finished')")
    return page.locator("ul.search li")


@pytest.mark.parametrize(
    ("word", "page", "shown"),
    [
        ("T_K", "glossary.html#term-kondo-temperature", "screen the dot's spin"),
        ("satellite", "glossary.html#term-satellite", "A copy of the Kondo peak"),
        ("sbatch", "clusters.html", "Clusters"),
        ("Wilson", "pitfalls.html", "Pitfalls"),
    ],
)
def test_the_search_leads_with_the_definition_and_then_follows_the_menu(visit, word, page, shown):
    first = found(visit(f"search.html?q={word}")).first
    assert page in first.locator("a").get_attribute("href")
    assert shown in first.inner_text()


def test_from_a_server_the_search_gives_excerpts(visit, site):
    handler = partial(SimpleHTTPRequestHandler, directory=site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        results = found(
            visit("search.html?q=sbatch", root=f"http://127.0.0.1:{server.server_port}")
        )
        assert "sbatch" in results.first.locator("p.context").inner_text()
        server.shutdown()
    assert "frtrg-numba" in visit("index.html").inner_text("h1")


def test_the_reference_is_complete(visit):
    page = visit("docs/reference/python.html")
    assert not [
        name for name in fr.__all__ if not page.locator(f"[id='frtrg_numba.{name}']").count()
    ]
    of_fit = page.locator("[id='frtrg_numba.fit'] + dd").inner_text()
    assert "fix (dictionary; default None)" in of_fit
    text = visit("docs/reference/commands.html").inner_text("article")
    for name, command in frtrg.commands.items():
        assert f"frtrg {name}" in text
        assert all(each.opts[-1] in text for each in command.params if each.opts[0][0] == "-")
    listed = visit("docs/reference/spec.html").locator("td:first-child").all_inner_texts()
    for keys in (*TABLES.values(), *map(drive_keys, KINDS.values())):
        assert set(keys) <= set(listed)
