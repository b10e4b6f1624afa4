"""Ranks the origins of observed arrivals, and traces the routes from the likeliest."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from zancudo._types import Floats, Progress, unwatched
from zancudo.messages import Message
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.settings import Settings
from zancudo.studies.execution import Workers
from zancudo.studies.origin.observations import ObservedArrivals
from zancudo.studies.origin.routes import Spread, trace
from zancudo.studies.origin.screening import Screen
from zancudo.studies.origin.search import Alternatives, explain
from zancudo.studies.origin.seeding import seeding_of
from zancudo.studies.origin.trials import OriginTrials

SIMULATE_ALL_UP_TO = 700
MAX_COMPARED = 700
_BATCH, _EARLIEST, _REFINEMENTS = 16, 3, 4
_MARGIN = 1.05
_CREDIBLE = 0.95


@dataclass(frozen=True)
class Candidate:
    """A place as a possible origin.

    `start` is the observed day of its introduction, and `error` the median days of misfit.

    `pace` is observed days for each simulated one. A `rival` of introduction 1, 2 or 3 is among the
    places that together hold 95% of its probability; 0 is neither.
    """

    place: int
    probability: float
    start: float
    pace: float
    error: float
    rival: int


@dataclass(frozen=True, eq=False)
class Origins:
    """The ranked origins of an outbreak, and its routes.

    The first `introductions` of the `candidates` are the answer, earliest first.

    `simulated` is each place's arrival in their run, on the observed calendar, NaN if never.
    """

    scenario: Scenario
    settings: Settings
    observed: ObservedArrivals
    candidates: list[Candidate]
    introductions: int
    simulated: Floats
    spread: Spread
    tried: int
    failures: dict[int, Message]

    @property
    def endemic(self) -> bool:
        """Whether the disease was there all along, so that the ranking means nothing."""
        return bool(self.observed.counts and self.observed.counts.endemic)

    def ranking_columns(self) -> dict[str, Any]:
        """A row for every place. One that was not fitted comes last, with probability 0."""
        places, fitted = self.scenario.network.places, [c.place for c in self.candidates]
        order = [*fitted, *np.setdiff1d(np.arange(len(places)), fitted).tolist()]

        def column(values: list[float], rest: float = np.nan) -> list[float]:
            return values + [rest] * (len(order) - len(values))

        return {
            "place": [places.ids[place] for place in order],
            "name": [places.names[place] for place in order],
            "probability": column([c.probability for c in self.candidates], 0.0),
            "introduction": column([n + 1.0 for n in range(self.introductions)]),
            "start_day": column([c.start for c in self.candidates]),
            "pace": column([c.pace for c in self.candidates]),
            "error_days": column([c.error for c in self.candidates]),
        }

    def route_columns(self) -> dict[str, Any]:
        ids, spread = self.scenario.network.places.ids, self.spread
        return {
            "from": [ids[place] for place in spread.source],
            "to": [ids[place] for place in spread.target],
            "share": spread.share,
            "arrival": self.simulated[spread.target],
        }


def find_origins(
    scenario: Scenario,
    settings: Settings,
    observed: ObservedArrivals,
    workers: Workers | None = None,
    progress: Progress = unwatched,
) -> Origins:
    """Rank the places by the posterior probability that the disease was introduced there."""
    seeding = seeding_of(scenario, settings)
    trials = OriginTrials(seeding, observed.thinned(MAX_COMPARED), workers, progress)
    choices = _search(trials)
    first = choices[0]
    begins = float(trials.time[first.row])
    introductions = [
        (int(trials.place[c.row]), begins + float(c.delay[c.best] - first.delay[first.best]))
        for c in choices
    ]
    lags = first.lags[first.best, : trials.observed.reached] - first.delay[first.best]
    needed = _MARGIN * lags[np.isfinite(lags)].max(initial=0)
    span = np.array([begins, begins + max(scenario.timeline.end - seeding.time, needed)])
    origins = [place for place, _ in introductions]
    spread = trace(seeding.introduced(introductions, span[1]), settings, origins, span)
    simulated = first.start[first.best] + first.fits.pace[first.best] * (spread.arrival - begins)
    candidates, tried = _ranked(trials, choices), len(np.unique(trials.place))
    return Origins(
        scenario, settings, observed, candidates, len(choices), simulated, spread, tried,
        trials.failures,
    )  # fmt: skip


def _search(trials: OriginTrials) -> list[Alternatives]:
    seeding, observed = trials.seeding, trials.observed
    places = len(seeding.scenario.network.places)
    if places <= SIMULATE_ALL_UP_TO:
        trials.add(range(places), seeding.time)
        choices = explain(trials)
    else:
        choices = _search_shortlist(trials)
    if times := seeding.late_starts(float(observed.time[0])):
        choices = _start_leaders_at(trials, choices, times)
        if 0 < (estimate := round(choices[0].start[choices[0].best])) < observed.time[0]:
            choices = _start_leaders_at(trials, choices, [estimate])
    return choices


def _start_leaders_at(
    trials: OriginTrials, choices: list[Alternatives], times: list[float]
) -> list[Alternatives]:
    leaders = [candidate.place for candidate in _ranked(trials, choices)]
    places = list(dict.fromkeys([*trials.observed.place[:_EARLIEST], *leaders]))[:_BATCH]
    for time in times:
        trials.add(places, time)
    return explain(trials)


def _search_shortlist(trials: OriginTrials) -> list[Alternatives]:
    """Widens a shortlist around its leaders, and where arrivals came too soon, until they hold."""
    observed, time, screen = trials.observed, trials.seeding.time, Screen(trials.seeding)
    trials.add([*observed.place[:_BATCH], *screen.ranked(observed)[: 2 * _BATCH]], time)
    choices = explain(trials)
    for _ in range(_REFINEMENTS):
        leaders = {int(trials.place[choice.row]) for choice in choices}
        too_soon = observed.place[np.argsort(choices[0].errors(observed)[choices[0].best])]
        lists = [too_soon, *(screen.around(place) for place in sorted(leaders))]
        trials.add([p for each in lists for p in trials.untried(each, time)[:_BATCH]], time)
        choices = explain(trials)
        if leaders == {int(trials.place[choice.row]) for choice in choices}:
            break
    return choices


def _ranked(trials: OriginTrials, choices: list[Alternatives]) -> list[Candidate]:
    found = [_candidates(trials, choice, n) for n, choice in enumerate(choices, start=1)]
    others = sorted((c for each in found for c in each[1:]), key=lambda c: -c.probability)
    return _once_each([*(each[0] for each in found), *others])


def _candidates(trials: OriginTrials, choice: Alternatives, number: int) -> list[Candidate]:
    errors = np.median(abs(choice.errors(trials.observed)), axis=1)
    errors[np.isinf(errors)] = np.nan
    _, firsts = np.unique(trials.place[choice.rows[choice.order]], return_index=True)
    order = choice.order[np.sort(firsts)]
    credible = choice.probability[order].cumsum() - choice.probability[order] < _CREDIBLE
    columns = trials.place[choice.rows], choice.probability, choice.start, choice.fits.pace, errors
    values = (column[order].tolist() for column in columns)
    return list(map(Candidate, *values, (number * credible).tolist()))


def _once_each(candidates: list[Candidate]) -> list[Candidate]:
    first: dict[int, Candidate] = {}
    for candidate in candidates:
        first.setdefault(candidate.place, candidate)
    return list(first.values())
