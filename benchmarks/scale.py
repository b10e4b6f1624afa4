"""Time and memory on a made-up network the size of Brazil, and on one ten times larger."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.commands import measure

BRAZIL_PLACES = 5_570
LINKS_FROM_EACH = 12
SCENARIO = """
model = "dengue-visits"
places = "places.csv"
links = "links.csv"
two_way = true
days = 365
every = 7
[initial]
S_h = "population - I_h"
S_v = "k * population"
[initial.at.p0]
I_h = 10
"""
READING = ("-c", "import zancudo; zancudo.load('scenario.toml')")
RUNNING = ("-m", "zancudo", "run", "scenario.toml", "--force")


def write_network(folder: Path, size: int) -> None:
    """Places on a grid, each linked to those that follow it in its row and column."""
    rng, side = np.random.default_rng(0), int(size**0.5) + 1
    index = np.arange(size)
    ids = np.char.add("p", index.astype(str))
    places = {
        "id": ids,
        "population": rng.integers(5_000, 70_000, size),
        "lat": -30 + 30 * (index // side) / side,
        "lon": -70 + 30 * (index % side) / side,
    }
    steps = np.outer([1, side], np.arange(1, LINKS_FROM_EACH // 2 + 1)).ravel()
    steps = np.unique(steps[2 * steps < size])
    origin = np.repeat(index, len(steps))
    destination = (origin + np.tile(steps, size)) % size
    links = {
        "from": ids[origin],
        "to": ids[destination],
        "traffic": rng.integers(1, 50, len(origin)),
    }
    pd.DataFrame(places).round(4).to_csv(folder / "places.csv", index=False)
    pd.DataFrame(links).to_csv(folder / "links.csv", index=False)
    (folder / "scenario.toml").write_text(SCENARIO, encoding="utf-8")


def write_all_to_all(folder: Path, size: int) -> None:
    write_network(folder, size)
    ids = np.char.add("p", np.arange(size).astype(str))
    traffic = np.random.default_rng(0).integers(1, 5_000, (size, size)) * ~np.eye(size, dtype=bool)
    origin, destination = np.nonzero(traffic)
    links = {"from": ids[origin], "to": ids[destination], "traffic": traffic[origin, destination]}
    pd.DataFrame(links).to_csv(folder / "links.csv", index=False)
    pd.DataFrame(traffic, ids, ids).to_csv(folder / "matrix.csv")


def all_to_all(folder: Path) -> None:
    """Reading 2,000 places that are all linked."""
    # In another process, since a child's peak memory starts from its parent's.
    with ProcessPoolExecutor(1) as pool:
        pool.submit(write_all_to_all, folder, 2_000).result()
    sources = {"A list of 4 million links": '"links.csv"', "A matrix": '"matrix.csv"'}
    print("\n| All to all | Reading, s | Peak MB |\n|---|---|---|")
    for name, source in sources.items():
        text = SCENARIO.replace('"links.csv"', source).replace("two_way = true", "")
        (folder / "scenario.toml").write_text(text, encoding="utf-8")
        print("| {} | {:.1f} | {:,.0f} |".format(name, *measure(folder, *READING)), flush=True)


def main() -> None:
    print("| Places | Two-way links | Reading, s | Peak MB | `zancudo run`, s | Peak MB |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for size in (BRAZIL_PLACES, 10 * BRAZIL_PLACES):
            write_network(folder, size)
            if size == BRAZIL_PLACES:
                measure(folder, *RUNNING)  # Compiles the kernel.
            figures = (measure(folder, *work) for work in (READING, RUNNING))
            cells = " | ".join(f"{seconds:.1f} | {peak:,.0f}" for seconds, peak in figures)
            print(f"| {size:,} | {size * LINKS_FROM_EACH:,} | {cells} |", flush=True)
        all_to_all(folder)
