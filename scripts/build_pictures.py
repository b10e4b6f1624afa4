"""Redraw the manual's pictures from zancudo's own reports: python scripts/build_pictures.py

It needs Chromium on the PATH. Name some pictures, as in `fit plan`, to redraw only those.
The data are the made-up tables of the analyst's tutorial.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from playwright.sync_api import sync_playwright

from zancudo.files.catalog import FOLDER
from zancudo.web.server import listen

DOCS = Path(__file__).parents[1] / "docs"
INIT = "init region --places distritos.csv --cases casos.csv"
FIT = "fit region/scenario.toml --cases casos.csv --out fit"
CONTROL = "region/control.toml --intervention control --budget 2"

# The commands, of which the last writes the folder `page`; and the part of its report to show.
PICTURES = {
    "report": ([INIT, "run region/scenario.toml --out page"], ".findings, .map, .curves"),
    "bulletin": (["bulletin valley --out page"], "header, .findings, .map"),
    "flow-diagram": (["analyze dengue-visits --out page"], ".article svg"),
    "bifurcation": (["analyze dengue-visits --bifurcation k --out page"], ".article img >> nth=-1"),
    "fit": ([INIT, FIT.replace("--out fit", "--out page")], ".findings, .charts"),
    "forecast": (
        [INIT, FIT, "forecast region/scenario.toml --cases casos.csv --posterior fit --out page"],
        ".findings, .charts",
    ),
    "plan": ([INIT, FIT, f"plan {CONTROL} --posterior fit --out page"], ".findings, .map"),
}


def write_tables(folder):
    page = (DOCS / "tutorial-analyst.md").read_text("utf-8")
    for name, body in re.findall(r"(?ms)`([\w.]+\.csv)`:\n+^```\w*\n(.*?)^```$", page):
        (folder / name).write_text(body, "utf-8")


def photograph(browser, report, selectors):
    """A PNG of the smallest box that holds the first match of each selector."""
    page = browser.new_page(viewport={"width": 1200, "height": 900})
    page.goto(report.as_uri())
    page.wait_for_selector("body.ready")
    boxes = [page.locator(each).first.bounding_box() for each in selectors.split(", ")]
    x, y = (min(box[axis] for box in boxes) for axis in "xy")
    width = max(box["x"] + box["width"] for box in boxes) - x
    height = max(box["y"] + box["height"] for box in boxes) - y
    clip = {"x": x, "y": y, "width": width, "height": height}
    return page.screenshot(full_page=True, clip=clip)


def photograph_what_if(browser, folder):
    """The example region, taken through `zancudo serve` as far as its what-if page."""
    server, link = listen(folder, 0, "en")
    threading.Thread(target=server.serve_forever, daemon=True).start()
    page = browser.new_page(viewport={"width": 1200, "height": 760})
    page.set_default_timeout(120_000)
    page.goto(link)
    page.fill("[name=name]", "Valley")
    with page.expect_navigation():
        page.click("main button")
    files = {"places": "-places.csv", "boundaries": ".geojson", "cases": "-cases.csv"}
    for role, ending in files.items():
        with page.expect_navigation():
            page.set_input_files(f"[data-role={role}]", FOLDER / "scenarios" / f"valley{ending}")
    page.get_by_text("What if?").click()
    page.get_by_text("Estimate the present").click()
    page.wait_for_selector(".outcome[aria-busy=false]")
    return page.screenshot()


def main(names):
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder, done = Path(scratch), set()
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        write_tables(folder)
        for name in names or [*PICTURES, "serve"]:
            if name == "serve":
                picture = photograph_what_if(browser, folder / "served")
                (DOCS / "images" / "serve.png").write_bytes(picture)
                continue
            commands, selectors = PICTURES[name]
            for command in (command for command in commands if command not in done):
                program = [sys.executable, "-m", "zancudo", *command.split()]
                subprocess.run(program, cwd=folder, check=True, stdout=subprocess.DEVNULL)
            done.update(commands[:-1])
            picture = photograph(browser, folder / "page" / "report.html", selectors)
            (DOCS / "images" / f"{name}.png").write_bytes(picture)
            shutil.rmtree(folder / "page")


if __name__ == "__main__":
    main(sys.argv[1:])
