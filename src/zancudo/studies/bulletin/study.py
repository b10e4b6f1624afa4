"""A bulletin from start to finish: the situation, then a fit, a forecast and a plan."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from zancudo._types import Floats, Indices, Progress
from zancudo.errors import ComputationError, InputError, Problem
from zancudo.files.stored.bulletin_file import Issued
from zancudo.messages import Message, Reportable
from zancudo.scenario.observed import Cases
from zancudo.scenario.posterior import Posterior
from zancudo.scenario.scenario import Scenario, as_of
from zancudo.scenario.timeline import Intervention
from zancudo.simulate.settings import Settings
from zancudo.studies.bulletin.renewal import LEVELS, model_weights
from zancudo.studies.bulletin.situation import Areas, Calendar, Situation
from zancudo.studies.ensemble.design import Design
from zancudo.studies.execution import Workers
from zancudo.studies.fit.hierarchy import varying
from zancudo.studies.fit.observations import CaseCounts
from zancudo.studies.fit.study import Fit, fit
from zancudo.studies.forecast.ensemble import MECHANISTIC, MEMBERS
from zancudo.studies.forecast.history import with_earlier
from zancudo.studies.forecast.study import ForecastQuestion, ForecastStudy, forecast
from zancudo.studies.nowcast import Nowcast, nowcast
from zancudo.studies.plan.result import Plan, PlanQuestion
from zancudo.studies.plan.study import plan
from zancudo.studies.weeks import WEEK

T = TypeVar("T")

HORIZON, PLAN_WEEKS = 4, 12
_PLAN_DRAWS = 64
_MAX_WARM_START_AGE = datetime.timedelta(weeks=3)


@dataclass(frozen=True, eq=False)
class Reported:
    """The cases as they were known on the day `until`, with a nowcast unless `final`."""

    cases: Cases
    until: float
    snapshots: Sequence[Cases]
    nowcast: Nowcast
    start: datetime.date
    final: bool

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        cases: Cases,
        until: float,
        snapshots: Sequence[Cases],
        seed: int,
        *,
        final: bool,
    ) -> Reported:
        if (start := scenario.timeline.start_date) is None:
            raise InputError(Message("bulletin.needs_dates"))
        if np.median(cases.periods.end - cases.periods.start) > WEEK:
            message = Message("bulletin.needs_weeks", lengths=cases.periods.describe_lengths())
            raise InputError(Problem(message, file=cases.file))
        corrected = nowcast(cases, until, snapshots, seed, final=final)
        return cls(cases, until, snapshots, corrected, start, final)

    @property
    def now(self) -> float:
        """The day that ends the latest week."""
        return float(self.nowcast.reported.edges[-1])

    @property
    def week(self) -> str:
        return self._calendar.label(0)

    @property
    def date(self) -> datetime.date:
        """The latest week's last date."""
        return self._calendar.dates[0]

    @property
    def _calendar(self) -> Calendar:
        return Calendar.of(self.start, np.array([self.now]))


@dataclass(frozen=True, eq=False)
class Bulletin:
    """A part that failed is None, and `missing` says why. `previous` is the last bulletin."""

    scenario: Scenario
    settings: Settings
    reported: Reported
    situation: Situation
    fit: Fit | None
    forecast: ForecastStudy | None
    plan: Plan | None
    missing: dict[str, Reportable]
    previous: Issued | None

    @cached_property
    def ahead(self) -> Floats:
        """The forecast's `LEVELS` as (3, week, area). They are NaN without one."""
        if self.forecast is None:
            return np.full((3, HORIZON, len(self.situation.areas)), np.nan)
        return np.asarray(np.quantile(self._draws, LEVELS, axis=0).round())

    @cached_property
    def epidemic_chance(self) -> Floats:
        if self.forecast is None:
            return np.full(len(self.situation.areas), np.nan)
        return self.situation.chance_of_epidemic(self._draws)

    @cached_property
    def likely_next(self) -> dict[int, float]:
        """Each quiet place's chance of a case in the forecast's weeks, the highest first."""
        if self.forecast is None:
            return {}
        quiet, chances = self.situation.quiet, (self._draws.sum(axis=1) > 0).mean(axis=0)
        if self.scenario.arrival_threshold == 1:
            # The forecast has calibrated those of places that were never reached.
            never = self.forecast.unreached
            chances[never] = self.forecast.arrivals.probability[never]
        order = quiet[np.argsort(-chances[quiet], kind="stable")]
        return dict(zip(order.tolist(), chances[order].tolist(), strict=True))

    @cached_property
    def by_urgency(self) -> Indices:
        """The places by their alert level, and then by their cases."""
        found, size = self.situation, len(self.situation.areas.places)
        keys = np.nan_to_num([found.nowcast[1, -1, :size], found.alerts[-1, :size]], nan=-1.0)
        return np.lexsort(-keys)

    @property
    def issued(self) -> Issued:
        """What the next bulletin compares itself with, and starts its fit from.

        A fit that has not converged is no start: its drift would add up from week to week.
        """
        found, ids, fit = self.situation, self.situation.areas.places.ids, self.fit
        return Issued(
            self.reported.week,
            self.reported.date,
            dict(zip(ids, found.alerts[-1].tolist(), strict=False)),
            self.ahead[:, :, -1].T.tolist(),
            fit.standardised_medians
            if fit and fit.chains.converged and not fit.failed_checks
            else {},
        )

    @cached_property
    def _draws(self) -> Floats:
        assert self.forecast
        return self.situation.areas.totals(self.forecast.draws)


def bulletin(
    scenario: Scenario,
    settings: Settings,
    reported: Reported,
    previous: Issued | None,
    workers: Workers,
    progress: Progress,
) -> Bulletin:
    """Each part that can fail does so alone, and the rest is still made."""
    proposal, now = _proposal(scenario), reported.now
    others = tuple(each for each in scenario.interventions if each is not proposal)
    scenario = as_of(replace(scenario, interventions=others), now, now + PLAN_WEEKS * WEEK)
    parts = _Parts(scenario, settings, reported, workers, progress)
    situation = parts.situation()
    fitted = parts.attempt("fit", lambda: parts.fit(previous)) if varying(scenario) else None
    posterior = fitted.posterior if fitted and not fitted.failed_checks else None
    by_model = bool(posterior) or not varying(scenario)
    ahead = parts.attempt("model", lambda: parts.forecast(posterior, MEMBERS)) if by_model else None
    statistical = tuple(name for name in MEMBERS if name != MECHANISTIC)
    ahead = ahead or parts.attempt("forecast", lambda: parts.forecast(None, statistical))
    planned = None
    if proposal and posterior and posterior.present:
        planned = parts.attempt("plan", lambda: parts.plan(proposal, posterior))
    elif proposal:
        parts.missing["plan"] = Message("bulletin.no_present")
    return Bulletin(
        scenario, settings, reported, situation, fitted, ahead, planned, parts.missing, previous
    )


def _proposal(scenario: Scenario) -> Intervention | None:
    """The intervention to find places for: the one that the rules name, or else the last."""
    name = scenario.bulletin.intervention
    return next((each for each in scenario.interventions[::-1] if name in (None, each.name)), None)


@dataclass(frozen=True, eq=False)
class _Parts:
    scenario: Scenario
    settings: Settings
    reported: Reported
    workers: Workers
    progress: Progress
    missing: dict[str, Reportable] = field(default_factory=dict)

    def attempt(self, part: str, work: Callable[[], T]) -> T | None:
        try:
            return work()
        except (ComputationError, InputError) as error:
            self.missing[part] = error
            return None

    def situation(self) -> Situation:
        scenario, late = self.scenario, self.reported.nowcast
        areas = Areas.of(scenario.network.places, scenario.bulletin.group)
        weeks = with_earlier(late.reported, self.reported.cases)
        first = int(weeks.shares.any(axis=1).argmax())
        ends, counts = weeks.edges[first + 1 :], weeks.counts[first:]
        coming = ends[-1] + WEEK * np.arange(1, HORIZON + 1)
        return Situation(
            areas,
            Calendar.of(self.reported.start, np.append(ends, coming)),
            scenario.bulletin,
            areas.totals(counts),
            areas.totals(late.counts),
            self.attempt("rt", lambda: model_weights(scenario, ends, len(areas))),
        )

    def fit(self, previous: Issued | None) -> Fit:
        """The week's fit, warm-started from a recent bulletin's unless that fails."""
        reported = self.reported
        known = reported.cases.as_of(min(reported.until, self.scenario.timeline.end))
        counts = CaseCounts.of(self.scenario, known, reported.nowcast)
        given = self.scenario, self.settings, [counts]
        fitted = partial(fit, *given, workers=self.workers, progress=self._span(0, 0.4))
        if (
            previous
            and previous.warm_start
            and reported.date - previous.date <= _MAX_WARM_START_AGE
        ):
            with suppress(ComputationError):
                if not (warm := fitted(warm_start=previous.warm_start)).failed_checks:
                    return warm
        return fitted()

    def forecast(self, posterior: Posterior | None, members: tuple[str, ...]) -> ForecastStudy:
        scenario, reported = self.scenario, self.reported
        if posterior:
            scenario = replace(posterior.attached(scenario, WEEK), timeline=scenario.timeline)
        question = ForecastQuestion(
            HORIZON, reported.until, members=members, nowcast=not reported.final
        )
        given = reported.cases, question, posterior, reported.snapshots
        return forecast(scenario, self.settings, *given, self.workers, self._span(0.4, 0.55))

    def plan(self, proposal: Intervention, posterior: Posterior) -> Plan:
        """The proposal starts with the coming week, and keeps its length."""
        now, places = self.reported.now, self.scenario.network.places
        moved = replace(proposal, start=now, end=now + proposal.end - max(proposal.start, 0.0))
        actions = (*self.scenario.interventions, replace(moved, places=None))
        scenario = posterior.attached(
            replace(self.scenario, interventions=actions), PLAN_WEEKS * WEEK
        )
        question = PlanQuestion(proposal.name, scenario.bulletin.budget, np.ones(len(places)))
        design = Design(_PLAN_DRAWS, posterior=posterior)
        return plan(scenario, self.settings, question, design, self.workers, self._span(0.55, 0.95))

    def _span(self, first: float, last: float) -> Progress:
        return lambda done: self.progress(first + (last - first) * done)
