"""Headless Chromium and an explorer's page in it, for the tests and the benchmark."""

import csv
import shutil
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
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


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        yield browser
        browser.close()


class Explorer:
    """`problems` has each error or warning that the page logs, and all that it asks for."""

    def __init__(self, browser, path, viewport=LAPTOP):
        self.page, self.problems = browser.new_page(viewport=viewport), []
        address = Path(path).resolve().as_uri()

        def asked(request):
            if request.url != address and not request.url.startswith(("data:", "blob:")):
                self.problems.append(request.url)

        def logged(message):
            if message.type in ("error", "warning"):
                self.problems.append(message.text)

        self.page.on("request", asked)
        self.page.on("console", logged)
        self.page.on("pageerror", self.problems.append)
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
        with self.page.expect_download() as download:
            self.view.click(f"#{button}")
        with download.value.path().open(encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))
