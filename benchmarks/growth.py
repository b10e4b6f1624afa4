"""How a run's time grows from 10 places to 100,000."""

import tempfile
from functools import partial
from pathlib import Path

import zancudo
from benchmarks.measure import timed
from benchmarks.scale import write_network


def main() -> None:
    print("| Places | Directed links | Seconds | Steps | ns a place and step | On all cores |")
    print("|---|---|---|---|---|---|")
    for size in (10, 100, 1_000, 10_000, 100_000):
        with tempfile.TemporaryDirectory() as name:
            write_network(Path(name), size)
            scenario = zancudo.load(Path(name) / "scenario.toml")
        steps = int(scenario.run().attrs["solver_steps"].split()[-1])
        seconds, shared = (timed(partial(scenario.run, threads=n), 6) for n in (1, None))
        links = len(scenario._setup.scenario.network.links)
        each = f"{1e9 * seconds / size / steps:.0f} | {1e9 * shared / size / steps:.0f}"
        print(f"| {size:,} | {links:,} | {seconds:.3g} | {steps} | {each} |", flush=True)
