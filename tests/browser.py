"""A headless browser and an explorer's page in it, for the tests and the benchmark.

The browser is Chromium, or with BROWSER_FOR_TESTS=firefox the system's Firefox.
"""

import csv
import os
import shutil
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

IS_FIREFOX = os.environ.get("BROWSER_FOR_TESTS") == "firefox"
_NAMES = ("firefox-esr", "firefox") if IS_FIREFOX else ("chromium", "chromium-browser")
BROWSER = next(filter(None, map(shutil.which, _NAMES)), None)
needs_a_browser = pytest.mark.skipif(not BROWSER, reason=f"there is no {_NAMES[0]} on the PATH")
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 375, "height": 667}

_PLACE = """([id, x, y]) => {
  const plot = document.getElementById(id);
  plot.scrollIntoView({ block: "center" });
  const { left, top, width, height } = plot.querySelector(".nsewdrag").getBoundingClientRect();
  const share = ({ range: [from, to], type }, value) =>
    value === null ? 0.5 : ((type === "log" ? Math.log10(value) : value) - from) / (to - from);
  const { xaxis, yaxis } = plot.layout;
  return [left + width * share(xaxis, x), top + height * (1 - share(yaxis, y))];
}"""
# Firefox's remote control sends each click as a first one, so the second is numbered here.
_COUNT_CLICKS = """() => {
  const next = (act) => addEventListener("mousedown", act, { once: true, capture: true });
  next(() => next((event) => Object.defineProperty(event, "detail", { value: 2 })));
}"""


@contextmanager
def launched():
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as downloads:
        options = {"executable_path": BROWSER, "downloads_path": downloads}
        if IS_FIREFOX:
            browser = playwright.firefox.launch(channel="moz-firefox", **options)
        else:
            browser = playwright.chromium.launch(**options)
        browser.downloads = Path(downloads)
        yield browser
        browser.close()


class Explorer:
    """`problems` has each error or warning that the page logs, and all that it asks for."""

    def __init__(self, browser, path, viewport=LAPTOP):
        self.page, self.problems = browser.new_page(viewport=viewport), []
        self.downloads = browser.downloads
        address = Path(path).resolve().as_uri()

        def asked(request):
            if request.url != address and not request.url.startswith(("data:", "blob:")):
                self.problems.append(request.url)

        def logged(message):
            if message.type in ("error", "warning"):
                self.problems.append(message.text)

        self.page.on("request", asked)
        self.page.on("console", logged)
        self.page.on("pageerror", lambda error: self.problems.append(error))
        self.page.goto(address)
        self.view = self.page.frames[-1]
        self.wait()

    def wait(self):
        self.view.wait_for_selector("body[aria-busy=false]")

    def choose(self, **choices):
        for name, value in choices.items():
            self.view.select_option(f"#{name}", value)
            self.wait()

    def enter(self, control, value):
        self.view.fill(f"#{control}", str(value))
        self.wait()

    def point_at(self, plot, x, y=None):
        self.page.mouse.move(*(place := self.view.evaluate(_PLACE, [plot, x, y])))
        self.page.wait_for_timeout(400)  # or Plotly takes two clicks for a double one
        return place

    def click(self, plot, x, y=None):
        self.page.mouse.click(*self.point_at(plot, x, y))
        self.wait()

    def drag(self, plot, start, end):
        start, end = self.point_at(plot, *start), self.point_at(plot, *end)
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up()

    def double_click(self, plot, x, y=None):
        if IS_FIREFOX:
            self.view.evaluate(_COUNT_CLICKS)
        self.page.mouse.dblclick(*self.point_at(plot, x, y))
        self.view.evaluate("new Promise((resolve) => setTimeout(resolve, 50))")
        self.wait()

    def ranges(self, plot):
        script = (
            "id => ['xaxis', 'yaxis'].flatMap(a => document.getElementById(id).layout[a].range)"
        )
        return self.view.evaluate(script, plot)

    def type(self, control, text, key="Enter"):
        """Key by key, over what was there."""
        self.view.locator(f"#{control}").select_text()
        self.page.keyboard.press("Delete")
        self.page.keyboard.type(text)
        self.press(key)

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        self.wait()

    def text(self, name):
        return self.view.inner_text(f"#{name}")

    def readout(self):
        names, texts = (self.view.locator(tag).all_inner_texts() for tag in ("dt", "dd"))
        return dict(zip(names, texts, strict=True))

    def number(self, name):
        return float(self.readout()[name].split()[0])

    def drawn(self, plot):
        """The layers of a plot, by name or else by number."""
        layers = self.view.evaluate("id => document.getElementById(id).data", plot)
        return {layer.get("name", number): layer for number, layer in enumerate(layers)}

    def saved(self, button):
        if IS_FIREFOX:  # whose remote control does not report the download
            self.view.click(f"#{button}")
            self.page.wait_for_timeout(2000)
            path = max(self.downloads.glob("*.csv"), key=os.path.getmtime)
        else:
            with self.page.expect_download() as download:
                self.view.click(f"#{button}")
            path = download.value.path()
        with path.open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))
