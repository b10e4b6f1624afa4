"""How soon the map of `zancudo serve` follows a slider, on the catalogue's `peru`, in Chromium."""

import shutil
import tempfile
import threading
from pathlib import Path

import numpy as np

from zancudo.web.server import listen

# From the slider's event until the frame after the page has drawn the answer.
MOVE = """async ([selector, value]) => {
  const slider = document.querySelector(selector), start = performance.now();
  slider.value = value;
  slider.dispatchEvent(new Event("input", { bubbles: true }));
  do await new Promise(requestAnimationFrame);
  while (document.querySelector(".outcome").ariaBusy === "true");
  return performance.now() - start;
}"""


def main() -> None:
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        server, link = listen(Path(folder), 0, "en")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(link.replace("/?", "/catalogue/peru/what-if?"))
        page.wait_for_selector(".outcome[aria-busy=false]")

        def row(name: str, selector: str) -> None:
            times = [page.evaluate(MOVE, [selector, value]) for value in np.linspace(0.5, 1.5, 11)]
            print(f"| {name} | {np.median(times):.0f} | {max(times):.0f} |")

        print("| Slider | Median, ms | Slowest, ms |\n|---|---|---|")
        row("A parameter", "[data-parameter]")
        page.locator("#map circle").last.click()
        row("An intervention's strength", "[name=strength]")
        row("A parameter, with that intervention", "[data-parameter]")
        server.shutdown()
