"""A forecast from the latest counts, and from each origin of a backtest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zancudo._types import Floats, Indices, Progress, is_whole, unwatched
from zancudo.errors import InputError, shorten
from zancudo.messages import Message, Option, did_you_mean
from zancudo.scenario.observed import Cases
from zancudo.scenario.posterior import Posterior
from zancudo.scenario.scenario import Scenario, as_of
from zancudo.simulate.settings import Settings
from zancudo.studies.execution import Threads, Workers
from zancudo.studies.fit.hierarchy import varying
from zancudo.studies.forecast.arrivals import ArrivalForecast, forecast_arrivals
from zancudo.studies.forecast.backtest import (
    Aggregates,
    Backtest,
    PastForecast,
    choose_origins,
    coming_ends,
)
from zancudo.studies.forecast.ensemble import (
    MECHANISTIC,
    MEMBERS,
    MechanisticMember,
    Prediction,
    predict,
)
from zancudo.studies.forecast.ensemble_filter import FilterMember
from zancudo.studies.forecast.filter_dynamics import Dynamics
from zancudo.studies.forecast.fitted_member import FittedMember
from zancudo.studies.forecast.history import History, with_earlier
from zancudo.studies.nowcast import Nowcast, nowcast
from zancudo.studies.weeks import Weeks

MAX_HORIZON = 104


@dataclass(frozen=True)
class ForecastQuestion:
    """What to forecast, and how. `until` and `since` are simulated days."""

    horizon: int = 8
    until: float = math.inf
    backtest: bool = False
    since: float | None = None
    stride: int | None = None
    members: tuple[str, ...] = MEMBERS
    nowcast: bool = True

    def __post_init__(self) -> None:
        if not is_whole(self.horizon) or not 1 <= self.horizon <= MAX_HORIZON:
            raise InputError(
                Message("forecast.bad_horizon", given=repr(self.horizon), most=MAX_HORIZON)
            )
        if self.stride is not None and (not is_whole(self.stride) or self.stride < 1):
            raise InputError(
                Message("forecast.bad_stride", option=Option("stride"), given=repr(self.stride))
            )
        for name in ("since", "stride"):
            if getattr(self, name) is not None and not self.backtest:
                needed = Option("backtest", True)
                raise InputError(
                    Message("forecast.needs_backtest", option=Option(name), backtest=needed)
                )
        for name in self.members or ("",):
            if name not in MEMBERS:
                advice = did_you_mean(name, MEMBERS)
                raise InputError(
                    Message(
                        "forecast.unknown_member", name=shorten(name), known=MEMBERS, advice=advice
                    )
                )


@dataclass(frozen=True, eq=False)
class ForecastStudy:
    """The forecast for the weeks that close on the days `ends`.

    `quantiles` is (level, horizon, place), and `draws` are joint, by draw for level. `weights` are
    the members' by horizon, and `weeks_learnt` the weeks of counts that the statistical ones had.
    With `uses_future_data`, the posterior was fitted on data later than these counts.
    """

    scenario: Scenario
    settings: Settings
    nowcast: Nowcast
    ends: Floats
    quantiles: Floats
    draws: Floats
    aggregates: Aggregates
    arrivals: ArrivalForecast
    weeks_learnt: int
    weights: dict[str, Floats]
    warnings: tuple[Message, ...]
    backtest: Backtest | None
    uses_future_data: bool

    @cached_property
    def expected(self) -> Floats:
        """The (horizon, place) mean."""
        return np.asarray(self.draws.mean(axis=0))

    @property
    def weeks(self) -> Weeks:
        """The counts as reported."""
        return self.nowcast.reported

    @property
    def unreached(self) -> Indices:
        """The places below the arrival threshold so far, the likeliest to pass it first."""
        places = np.flatnonzero(self.weeks.totals < self.scenario.arrival_threshold)
        keys = self.expected.sum(axis=0), self.arrivals.probability.round(9)
        return places[np.lexsort([-key[places] for key in keys])]


def mechanistic_member(
    scenario: Scenario, settings: Settings, posterior: Posterior | None, workers: Workers
) -> MechanisticMember:
    """The way in which this scenario's model is estimated and run forward."""
    if posterior.present if posterior else varying(scenario):
        return FittedMember(settings, posterior, workers)
    return FilterMember(
        Dynamics.of(scenario, settings, posterior, workers), len(scenario.network.places)
    )


def forecast(
    scenario: Scenario,
    settings: Settings,
    cases: Cases,
    question: ForecastQuestion,
    posterior: Posterior | None = None,
    snapshots: Sequence[Cases] = (),
    workers: Workers | None = None,
    progress: Progress = unwatched,
) -> ForecastStudy:
    """Forecast weekly cases by place, from an ensemble of the model and of statistical members.

    `cases`, and any earlier `snapshots` of them, are in simulated days. The scenario is `joined`
    with any posterior.
    """

    def known_on(day: float) -> Nowcast:
        return nowcast(cases, day, snapshots, settings.seed, final=not question.nowcast)

    present, horizon, model = known_on(question.until), int(question.horizon), None
    weeks, origins = present.reported, np.zeros(0, np.int64)
    if question.backtest:
        origins = choose_origins(weeks, present.settled, horizon, question.since, question.stride)
    if MECHANISTIC in question.members:
        model = mechanistic_member(scenario, settings, posterior, workers or Threads())
    first = weeks.edges[origins.min(initial=len(weeks))]
    fitted_until = posterior.data_end_in(scenario) if posterior and model else -math.inf
    if fitted_until > first and question.backtest:
        options = {"since": Option("since"), "posterior": Option("posterior")}
        raise InputError(
            Message("forecast.knows_answers", fitted=fitted_until, first=first, **options)
        )

    def predict_from(number: int, seen: int, counts: Nowcast) -> tuple[Scenario, Prediction]:
        def report(done: float) -> None:
            progress((number + done) / (len(origins) + 1))

        report(0.0)
        ends, rng = coming_ends(weeks, seen, horizon), np.random.default_rng([settings.seed, seen])
        known = as_of(scenario, weeks.edges[seen], ends[-1])
        history = History.of(with_earlier(counts.completed, cases), ends, scenario.network)
        return known, predict(known, counts, history, question.members, model, rng, report)

    past = [
        PastForecast.of(predict_from(number, seen, known_on(weeks.edges[seen]))[1])
        for number, seen in enumerate(origins.tolist())
    ]
    known, latest = predict_from(len(origins), len(weeks), present)
    ends = coming_ends(weeks, len(weeks), horizon)
    # Cases count towards an arrival from day 0.
    since_start = History.of(present.completed, ends, scenario.network)
    simulated = latest.model.counts if latest.model else latest.draws
    places, threshold = scenario.network.places, scenario.arrival_threshold
    return ForecastStudy(
        scenario=known,
        settings=settings,
        nowcast=present,
        ends=ends,
        quantiles=latest.quantiles,
        draws=latest.draws,
        aggregates=Aggregates.quantiles(latest.draws),
        arrivals=forecast_arrivals(
            since_start, weeks.totals, threshold, places, latest.draws, simulated
        ),
        weeks_learnt=int(np.isfinite(latest.history.counts).any(axis=1).sum()),
        weights=dict(latest.weights),
        warnings=latest.model.warnings if latest.model else (),
        backtest=Backtest.of(weeks, present.settled, origins, past) if past else None,
        uses_future_data=bool(fitted_until > first),
    )
