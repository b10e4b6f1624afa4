"""One pass through the counts, which gives the forecast and those of a backtest."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from zancudo._types import Floats, Indices, Progress, unwatched
from zancudo.errors import InputError
from zancudo.messages import Message, Option
from zancudo.scenario.observed import Cases
from zancudo.scenario.scenario import Scenario, as_of
from zancudo.scenario.uncertain import Posterior
from zancudo.simulate.settings import Settings
from zancudo.studies.execution import Threads, Workers
from zancudo.studies.forecast.backtest import Backtest, choose_origins, coming_ends
from zancudo.studies.forecast.counts import chance_of_reaching
from zancudo.studies.forecast.ensemble_filter import EnsembleFilter, Outlook
from zancudo.studies.forecast.members import Dynamics
from zancudo.studies.forecast.scores import LEVELS
from zancudo.studies.forecast.weeks import YEAR, Weeks, in_weeks
from zancudo.studies.observation import draw_counts

MAX_HORIZON = 104
# (The most places, members in an ensemble, counts drawn for a quantile.)
_EFFORT = ((30, 200, 4000), (1000, 64, 1024), (math.inf, 32, 512))


@dataclass(frozen=True)
class ForecastQuestion:
    """`until` and `since`, the first origin of a backtest, are simulated days."""

    horizon: int = 8
    until: float = math.inf
    backtest: bool = False
    since: float | None = None

    def __post_init__(self) -> None:
        if type(self.horizon) is not int or not 1 <= self.horizon <= MAX_HORIZON:
            raise InputError(
                Message("forecast.bad_horizon", given=repr(self.horizon), most=MAX_HORIZON)
            )
        if self.since is not None and not self.backtest:
            raise InputError(
                Message(
                    "forecast.needs_backtest",
                    option=Option("since"),
                    backtest=Option("backtest", True),
                )
            )


@dataclass(frozen=True, eq=False)
class ForecastStudy:
    """For the weeks that close on the days `ends`.

    `quantiles` is (level, horizon, place), `totals` (level, horizon) for all places together, and
    `expected` the (horizon, place) mean. `arrival` is the (horizon, place) chance that a place's
    reported cases have reached the arrival threshold. The data chose `process_noise_scale`.
    With `uses_future_data`, the posterior was fitted on data later than these counts.
    """

    scenario: Scenario
    dynamics: Dynamics
    question: ForecastQuestion
    weeks: Weeks
    ends: Floats
    quantiles: Floats
    totals: Floats
    expected: Floats
    arrival: Floats
    process_noise_scale: float
    failures: int
    backtest: Backtest | None
    uses_future_data: bool

    @property
    def overfull(self) -> Indices:
        """The places whose last year of cases would mean more infections than residents."""
        share = np.nan_to_num(self.dynamics.reporting, nan=1.0)
        cases = np.nansum(self.weeks.counts[self.weeks.edges[1:] > self.weeks.edges[-1] - YEAR], 0)
        return np.flatnonzero(cases > share * self.scenario.network.places.population)

    @property
    def unreached(self) -> Indices:
        """The places below the arrival threshold so far, the likeliest to pass it first."""
        places = np.flatnonzero(self.weeks.totals < self.scenario.arrival_threshold)
        keys = self.expected.sum(axis=0), self.arrival[-1].round(9)
        return places[np.lexsort([-key[places] for key in keys])]


def forecast(
    scenario: Scenario,
    settings: Settings,
    cases: Cases,
    question: ForecastQuestion,
    posterior: Posterior | None = None,
    workers: Workers | None = None,
    progress: Progress = unwatched,
) -> ForecastStudy:
    """`cases` are in simulated days, and the scenario is `joined` with any posterior."""
    weeks, horizon = in_weeks(cases, question.until), question.horizon
    dynamics = Dynamics.of(scenario, settings, posterior, workers or Threads())
    origins = choose_origins(weeks, horizon, question.since) if question.backtest else None
    members, draws = next(effort for most, *effort in _EFFORT if len(cases.ids) <= most)
    tracker, made = EnsembleFilter(scenario, dynamics, members), []
    wanted = {len(weeks), *(() if origins is None else origins.tolist())}
    first = min(wanted)
    fitted_until = posterior.data_end_in(scenario) if posterior else -math.inf
    uses_future_data = bool(fitted_until > weeks.edges[first])
    if uses_future_data and question.backtest:
        raise InputError(
            Message(
                "forecast.knows_answers",
                fitted=fitted_until,
                first=weeks.edges[first],
                since=Option("since"),
                posterior=Option("posterior"),
            )
        )
    for week, end in enumerate(weeks.edges[1:].tolist()):
        # Until the first origin, all that was known by then may be used.
        if week == 0 or week >= first:
            seen = max(week + 1, first)
            ends = coming_ends(weeks, seen, horizon)
            known = as_of(scenario, weeks.edges[seen], ends[-1])
        tracker.assimilate(known, end, weeks.counts[week], weeks.shares[week])
        if week + 1 in wanted:
            outlook = tracker.predict(known, ends)
            made.append(_quantiles(outlook, draws, np.random.default_rng([settings.seed, week])))
        progress((week + 1 + len(made) * horizon / 4) / (len(weeks) + len(wanted) * horizon / 4))
    backtest, last = None, made.pop()
    if origins is not None:
        earlier = np.stack(made, axis=1)
        backtest = Backtest.of(weeks, origins, earlier[..., :-1], earlier[..., -1])
    needed = scenario.arrival_threshold - weeks.totals
    arrival = np.where(needed > 0, chance_of_reaching(needed, outlook.expected, outlook.size), 1.0)
    return ForecastStudy(
        scenario=known,
        dynamics=dynamics,
        question=question,
        weeks=weeks,
        ends=ends,
        quantiles=last[..., :-1],
        totals=last[..., -1],
        expected=outlook.expected.mean(axis=0),
        arrival=arrival,
        process_noise_scale=tracker.process_noise_scale,
        failures=tracker.failures,
        backtest=backtest,
        uses_future_data=uses_future_data,
    )


def _quantiles(outlook: Outlook, draws: int, rng: np.random.Generator) -> Floats:
    """(level, horizon, place) whole counts. One more column is for all places together."""
    rows = np.arange(draws) % len(outlook.expected)
    by_week = []
    for expected in outlook.expected.swapaxes(0, 1):
        counts = draw_counts(expected[rows], outlook.size[rows, 0], rng)
        ordered = np.sort(np.column_stack([counts, counts.sum(axis=1)]), axis=0)
        by_week.append(ordered[(LEVELS * draws).astype(np.int64)])
    return np.stack(by_week, axis=1)
