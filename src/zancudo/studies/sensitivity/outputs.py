"""The one number from each run whose sensitivity is studied."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from zancudo._types import Floats, Indices, Progress
from zancudo.analysis.network.disease_free import Undefined
from zancudo.analysis.network.many import r0_of_runs
from zancudo.errors import InputError
from zancudo.scenario.parameters import base_values
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.chunk import Chunk, Variants
from zancudo.simulate.settings import Settings
from zancudo.studies.execution import Workers, stream

OUTPUTS = ("infections", "peak", "arrival", "r0")
_FEWEST_PEAK_TIMES = 256


@dataclass(frozen=True, eq=False)
class Measured:
    """A value for each run. `unreached` counts the runs in which some arrival never came."""

    values: Floats
    failures: dict[int, str] = field(default_factory=dict)
    unreached: int = 0
    warnings: tuple[str, ...] = ()


def measure(
    scenario: Scenario,
    settings: Settings,
    variants: Variants,
    output: str,
    place: int | None,
    workers: Workers | None,
    progress: Progress,
) -> Measured:
    """`place` is a position among the places, or None for the whole network."""
    if output == "r0":
        return _r0(scenario, variants, place, progress)
    timeline, population = scenario.timeline, scenario.network.places.population
    chosen = np.arange(len(population)) if place is None else np.array([place])
    if output == "arrival" and population[chosen].any():
        chosen = chosen[population[chosen] > 0]
    recorded: tuple[str, ...] = ()
    times = timeline.output_times()[-1:]
    if output == "peak":
        recorded, times = scenario.model.host_infected, _peak_times(scenario)
    reduce = partial(_of_chunk, output, chosen, timeline.end)
    parts = stream(
        scenario,
        settings,
        variants,
        recorded,
        reduce=reduce,
        times=times,
        workers=workers,
        progress=progress,
    )
    return _joined(list(parts))


def _peak_times(scenario: Scenario) -> Floats:
    """Daily or finer, and on each side of whatever could cut a rise short."""
    timeline = scenario.timeline
    every = min(timeline.every, 1.0, timeline.days / _FEWEST_PEAK_TIMES)
    grid = replace(timeline, every=every).output_times()
    marks = [event.at + shift for event in scenario.events for shift in (-1e-6, 0.0)]
    marks += [t for action in scenario.interventions for t in (action.start, action.end)]
    inside = np.round([t for t in marks if 0 < t < timeline.end], 10)
    return np.sort(np.concatenate([grid, np.setdiff1d(inside, grid)]))


def _of_chunk(output: str, chosen: Indices, end: float, chunk: Chunk) -> Measured:
    unreached = 0
    if output == "infections":
        values = chunk.summaries["infections_total"][:, chosen].sum(axis=1)
    elif output == "peak":
        values = chunk.output[..., chosen].sum(axis=(0, 3)).max(axis=1)
    else:
        days = chunk.summaries["arrival_time"][:, chosen]
        unreached = int(np.isnan(days).any(axis=1).sum()) - len(chunk.failures)
        values = np.where(np.isnan(days), end, days).mean(axis=1)
    values[[run - chunk.runs.start for run in chunk.failures]] = np.nan
    return Measured(values, chunk.failures, unreached, chunk.warnings)


def _r0(scenario: Scenario, variants: Variants, place: int | None, progress: Progress) -> Measured:
    parts, runs = [], len(variants)
    draws = {name: values[:, None] for name, values in variants.draws.items()}
    parameters = base_values(scenario, draws).under_interventions(0.0)
    try:
        for batch, values, reason in r0_of_runs(parameters, runs, place):
            finite = np.isfinite(values)
            why = reason or "R0 has no finite value."
            failures = {batch[index]: why for index in np.flatnonzero(~finite)}
            parts.append(Measured(np.where(finite, values, np.nan), failures))
            progress(batch.stop / runs)
    except Undefined as error:
        raise InputError(f"{error} Choose another output.") from None
    return _joined(parts)


def _joined(parts: Sequence[Measured]) -> Measured:
    return Measured(
        np.concatenate([part.values for part in parts]),
        {run: reason for part in parts for run, reason in part.failures.items()},
        sum(part.unreached for part in parts),
        next((part.warnings for part in parts if part.warnings), ()),
    )
