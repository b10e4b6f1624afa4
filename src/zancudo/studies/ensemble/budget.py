"""How much of an ensemble is kept. It depends on the inputs alone, never on the machine."""

from __future__ import annotations

import math
from dataclasses import replace

from zancudo.errors import InputError
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.results import MAX_OUTPUT_BYTES
from zancudo.studies.ensemble import QUANTILES
from zancudo.studies.ensemble.bands import BandLayout
from zancudo.studies.ensemble.statistics import SUMMARIES

IN_MEMORY_BYTES = 200_000_000
ON_DISK_BYTES = 2_000_000_000
MAX_BAND_RUNS = 10_000
MIN_BAND_RUNS = 100


def check_size(scenario: Scenario, runs: int, variables: int) -> None:
    """Refuse an ensemble whose summaries, with every run of that many variables, are too large."""
    rows, places = scenario.timeline.rows, len(scenario.network.places)
    summaries = 8 * runs * (len(SUMMARIES) * places + len(scenario.uncertain) + 4)
    size = summaries + 8 * runs * places * rows * variables
    if size > MAX_OUTPUT_BYTES:
        advice = (
            "Use fewer runs."
            if summaries > MAX_OUTPUT_BYTES
            else 'Raise "every", name fewer variables, or ask for bands=True.'
        )
        raise InputError(
            f"{runs:,} runs of {places:,} places would take {size / 1e9:,.1f} GB; the limit is "
            f"{MAX_OUTPUT_BYTES / 1e9:g} GB. {advice}"
        )


def thinned(scenario: Scenario, runs: int) -> Scenario:
    """With `every` multiplied, if need be, until the bands and enough runs for them fit."""
    timeline, layout = scenario.timeline, BandLayout.of(scenario)
    most_cells = min(
        IN_MEMORY_BYTES / (8 * len(QUANTILES)), ON_DISK_BYTES / (4 * min(runs, MIN_BAND_RUNS))
    )
    if layout.cells <= most_cells:
        return scenario
    steps = max(1, int(timeline.rows_per_season * most_cells / layout.cells) - 1)
    every = timeline.every * math.ceil((timeline.rows_per_season - 1) / steps)
    return replace(scenario, timeline=replace(timeline, every=every))


def band_runs(layout: BandLayout, runs: int) -> tuple[int, str]:
    """How many runs the bands can rest on, and the type that they are kept as."""
    kept = min(runs, MAX_BAND_RUNS, max(1, ON_DISK_BYTES // (4 * layout.cells)))
    return kept, "f8" if 8 * kept * layout.cells <= IN_MEMORY_BYTES else "f4"
