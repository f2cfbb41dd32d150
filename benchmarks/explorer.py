"""The page of the README's map: its size, and how fast it loads and answers in Chromium."""

import subprocess
import sys
import time

import numpy as np

import frtrg_numba as fr
from tests.browser import Explorer, launched

from .common import OUTPUT, ROOT, print_table

# From the press of the button until the frame after the last plot is drawn.
_STOPWATCH = """() => {
  window.answered = new Promise((resolve) => {
    addEventListener("mousedown", ({ timeStamp }) => {
      const observer = new MutationObserver(() => {
        if (document.body.ariaBusy !== "false") return;
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - timeStamp)));
      });
      observer.observe(document.body, { attributes: true });
    }, { once: true, capture: true });
  });
}"""


def _click_seconds(explorer: Explorer, x: float, y: float) -> float:
    place = explorer.point_at("map", x, y)
    explorer.view.evaluate(_STOPWATCH)
    explorer.page.mouse.click(*place)
    return explorer.view.evaluate("window.answered") / 1e3


def page() -> None:
    store, spec = ROOT / "output" / "map.zarr", ROOT / "workflows" / "map.toml"
    subprocess.run([sys.executable, "-m", "frtrg_numba", "sweep", spec, "-o", store], check=True)
    started = time.perf_counter()
    made = fr.explore(fr.open_sweep(store), OUTPUT / "map.html")
    writing, loading = time.perf_counter() - started, []
    with launched() as browser:
        for _ in range(5):
            started = time.perf_counter()
            explorer = Explorer(browser, made.path)
            loading.append(time.perf_counter() - started)
            explorer.page.close()
        explorer = Explorer(browser, made.path)
        places = np.random.default_rng(0).uniform(1, 74, (30, 2)).tolist()
        clicks = [_click_seconds(explorer, *place) for place in places]
    row = [f"{made.path.stat().st_size / 1e6:.1f} MB", " ".join(made.notes), f"{writing:.1f} s"]
    row += [f"{np.median(times):.3f} s, {max(times):.3f} s" for times in (loading, clicks)]
    header = ["size", "notes", "writing", "loading: median, worst", "a click: median, worst"]
    print_table("The explorer's page", header, [row])
