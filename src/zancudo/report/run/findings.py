"""What a run shows, in a few plain sentences, for the page and the terminal alike."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from zancudo.report.caveats import one_draw
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.places import place_names
from zancudo.scenario.scenario import Scenario
from zancudo.studies.outcome import Outcome, share

if TYPE_CHECKING:
    import xarray as xr


def findings(scenario: Scenario, result: xr.Dataset, tr: Translator | None = None) -> list[str]:
    outcome, clock = Outcome(scenario, result), Clock(scenario.timeline, tr or Translator())
    drawn = list(one_draw(outcome, clock.tr))
    if not scenario.model.infection_counters:
        return [*drawn, clock.tr("findings.no_infection_flow")]
    return [*drawn, *_size(outcome, clock), *_spread(outcome, clock), *_course(outcome, clock)]


def _size(outcome: Outcome, clock: Clock) -> Iterator[str]:
    tr, population = clock.tr, outcome.scenario.network.places.population.sum()
    total = outcome["infections_total"].sum()
    if total < 1:
        yield tr("findings.no_outbreak", duration=clock.duration())
        return
    yield tr(
        "findings.size",
        duration=clock.duration(),
        infections=tr.amount(total),
        population=tr.amount(population),
        rate=tr.percent(float(share(total, population))),
    )
    if total > population > 0:
        yield tr("findings.reinfection")


def _spread(outcome: Outcome, clock: Clock) -> Iterator[str]:
    tr, names = clock.tr, place_names(outcome.scenario)
    arrival, infections = outcome["arrival_time"], outcome["infections_total"]
    reached = int(np.isfinite(arrival).sum())
    if len(names) == 1 or not reached:
        return
    at_start = sum(outcome[name][0] for name in outcome.scenario.model.infected)
    seeds = [names[position] for position in np.flatnonzero(at_start)]
    extent = "all" if reached == len(names) else "some"
    counts = {"reached": tr.amount(reached), "places": tr.amount(len(names))}
    if 0 < len(seeds) < len(names):
        yield tr(f"findings.from_seeds_to_{extent}", None, seeds=tr.listing(seeds), **counts)
    else:
        yield tr(f"findings.reaches_{extent}", None, **counts)
    if reached > 1:
        last = int(np.nanargmax(arrival))
        yield tr("findings.last_reached", place=names[last], when=clock.phrase(arrival[last]))
    if infections.max() >= 1:
        worst = int(infections.argmax())
        yield tr(
            "findings.most_infections",
            place=names[worst],
            infections=tr.amount(infections[worst]),
            rate=tr.percent(outcome["attack_rate"][worst]),
        )


def _course(outcome: Outcome, clock: Clock) -> Iterator[str]:
    tr, peaks = clock.tr, outcome["peak_infected"]
    if outcome["infections_total"].sum() < 1 or peaks.max() < 1:
        return
    # The integrator finds each place's peak, whereas the network's may fall between output times.
    worst = int(peaks.argmax())
    remaining = float(outcome.infected[-1].sum())
    if np.isclose(outcome["peak_time"][worst], clock.timeline.end) and np.isclose(
        remaining, outcome.infected.sum(axis=1).max()
    ):
        yield tr("findings.still_rising", infected=tr.amount(remaining))
        return
    yield tr(
        "findings.peak" if len(peaks) == 1 else "findings.local_peak",
        place=place_names(outcome.scenario)[worst],
        infected=tr.amount(peaks[worst]),
        when=clock.phrase(outcome["peak_time"][worst]),
    )
    if remaining >= 1:
        yield tr("findings.ongoing", round(remaining))
