"""What a forecast says, in sentences, and its scores as tables."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from zancudo._types import Floats
from zancudo.messages import Option, Setting
from zancudo.report.caveats import opening
from zancudo.report.display import aligned
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.places import largest, place_names
from zancudo.studies.forecast.backtest import (
    BASELINES,
    MODEL,
    SEASON_WEEKS,
    SEASONAL,
    Backtest,
    ScoredForecasts,
)
from zancudo.studies.forecast.ensemble import MEMBERS
from zancudo.studies.forecast.scores import at_level, quantiles_of_draws
from zancudo.studies.forecast.study import ForecastStudy
from zancudo.studies.nowcast import Nowcast

LONG_HORIZON = 13
"""From this many weeks, a forecast is read as one of a season."""

_MAX_NAMED, _SHORT_HORIZON = 3, 4
_PRINTED_HORIZONS = (1, 2, 4, 8, 26, 52)
_TIE, _CLEAR_LEAD, _MIN_COVERAGE = 0.02, 0.1, 0.8
_SUDDEN_END = 30
_FEW_ORIGINS, _FEW_ARRIVALS, _WEEKS_FOR_A_SEASON = 10, 10, 104


def forecast_findings(study: ForecastStudy, tr: Translator) -> Iterator[str]:
    """The present, the weeks to come, where they fall, and how far to trust them."""
    yield from opening(study.scenario, tr)
    names, weeks, found = place_names(study.scenario), len(study.ends), study.aggregates
    last, date = np.nansum(study.weeks.counts[-1]), week_label(study, study.weeks.edges[-1], tr)
    yield tr("forecast.latest", date=date, cases=tr.amount(last))
    if study.nowcast.probability > 0.5:
        final = quantiles_of_draws(np.nansum(study.nowcast.counts[:, -1], axis=1))
        yield tr("forecast.nowcast", cases=interval(final, tr))
    for week in sorted({0, weeks - 1}):
        date, cases = week_label(study, study.ends[week], tr), interval(found.weekly[:, week], tr)
        yield tr("forecast.ahead", week + 1, date=date, cases=cases)
    if weeks > 1:
        first, final_week = (
            week_label(study, end, tr) for end in study.ends[-SEASON_WEEKS:][[0, -1]]
        )
        yield tr(
            "forecast.total", first=first, last=final_week, cases=interval(found.total[:, -1], tr)
        )
    if weeks >= LONG_HORIZON and (when := peak_words(study, -1, tr)):
        yield tr("forecast.peak", when=when, cases=interval(found.peak[:, -1], tr))
    if len(names) > 1:
        most = [names[place] for place in largest(study.expected.sum(axis=0), _MAX_NAMED)]
        yield tr("forecast.most", names=tr.listing(most))
    if len(order := study.unreached):
        chances = study.arrivals.probability
        likeliest = [f"{names[p]} ({tr.percent(chances[p])})" for p in order[:_MAX_NAMED]]
        expected = tr.amount(chances[order].sum())
        yield tr("forecast.next", len(order), names=tr.listing(likeliest), expected=expected)
    if study.backtest:
        yield from _track_record(study.backtest, tr)
    else:
        yield tr("forecast.untested", backtest=Option("backtest", True))


def forecast_caveats(study: ForecastStudy, tr: Translator) -> Iterator[str]:
    """Reasons to doubt the forecast."""
    weeks, test = study.weeks, study.backtest
    yield from unfinished(study.nowcast, tr)
    totals = np.nansum(weeks.counts[: study.nowcast.settled], axis=1)
    last = np.flatnonzero(totals).max(initial=0)
    if last < len(totals) - 1 and totals[last] >= _SUDDEN_END:
        date = week_label(study, weeks.edges[last + 1], tr)
        yield tr(
            "forecast.sudden_end", date=date, cases=tr.amount(totals[last]), until=Option("until")
        )
    if unseen := int((~weeks.shares.any(axis=0)).sum()):
        yield tr("forecast.unseen", unseen, setting=Setting("absent", "zero", prefix=""))
    if weeks.split[1:].any():
        yield tr("forecast.split")
    if len(study.ends) >= LONG_HORIZON and study.weeks_learnt < _WEEKS_FOR_A_SEASON:
        yield tr("forecast.short_history")
    if len(study.unreached) > _MAX_NAMED and study.arrivals.seen < _FEW_ARRIVALS:
        yield tr("forecast.few_arrivals")
    yield from map(tr.message, study.warnings)
    if study.uses_future_data:
        yield tr("forecast.hindsight")
    if test and len(test.origins) < _FEW_ORIGINS:
        yield tr("forecast.few_origins")
    if test and SEASONAL not in test.weekly.quantiles:
        yield tr("forecast.no_season")


def unfinished(nowcast: Nowcast, tr: Translator) -> Iterator[str]:
    """How complete the last weeks are thought to be, and on what evidence."""
    if not len(nowcast.ends):
        return
    last = nowcast.completeness[:, -1]
    low, median, high = map(tr.percent, np.quantile(last[last < 1], [0.05, 0.5, 0.95]))
    share = tr("forecast.interval", median=median, low=low, high=high)
    if nowcast.source == "counts":
        said = tr(
            "forecast.looks_unfinished",
            probability=tr.percent(min(nowcast.probability, 0.99)),
            share=share,
        )
        yield f"{said} {tr('forecast.if_final')}"
    else:
        yield tr(f"forecast.unfinished_{nowcast.source}", len(nowcast.ends), share=share)


def week_label(study: ForecastStudy, end: float, tr: Translator) -> str:
    """A week's last date, or the day that ends it."""
    timeline = study.scenario.timeline
    if timeline.start_date:
        return Clock(timeline, tr).label(float(np.ceil(end)) - 1)
    return tr("forecast.day", day=tr.exact(end))


def interval(quantiles: Floats, tr: Translator) -> str:
    """A median with its 90% interval."""
    median, low, high = (tr.amount(float(at_level(quantiles, at))) for at in (0.5, 0.05, 0.95))
    return tr("forecast.interval", median=median, low=low, high=high)


def peak_words(study: ForecastStudy, place: int, tr: Translator) -> str:
    """A place's peak week with its 90% interval; empty if it will probably have no case."""
    if not at_level(study.aggregates.peak[:, place], 0.5):
        return ""
    weeks = (int(at_level(study.aggregates.peak_week[:, place], at)) for at in (0.5, 0.05, 0.95))
    median, low, high = (week_label(study, study.ends[week], tr) for week in weeks)
    return tr("forecast.interval", median=median, low=low, high=high)


def score_table(test: ScoredForecasts, tr: Translator) -> list[list[str]]:
    """A row for each horizon, with each forecaster's score and coverage."""
    rows = [[tr("forecast.weeks_ahead"), *(tr(f"forecast.{name}") for name in test.scores)]]
    for week in np.flatnonzero(test.scores[MODEL]["forecasts"]).tolist():
        rows.append(
            [tr.exact(week + 1), *(score_cell(found, week, tr) for found in test.scores.values())]
        )
    return rows


def score_cell(scores: dict[str, Floats], week: int, tr: Translator) -> str:
    half, most = (tr.percent(scores[key][week]) for key in ("coverage_50", "coverage_90"))
    return f"{_score(scores['wis'][week], tr)} ({half}; {most})"


def score_lines(study: ForecastStudy, tr: Translator) -> list[str]:
    """A row for each forecaster, at a few horizons, to fit a terminal."""
    if not study.backtest:
        return []
    test = study.backtest.weekly
    scored = np.flatnonzero(test.scores[MODEL]["forecasts"]) + 1
    shown = [week for week in scored.tolist() if week in (*_PRINTED_HORIZONS, scored[-1])]
    rows = [[tr("forecast.weeks_ahead"), *map(tr.exact, shown), tr("forecast.coverage_90")]]
    for name, scores in test.scores.items():
        cells = [_score(scores["wis"][week - 1], tr) for week in shown]
        rows.append([tr(f"forecast.{name}"), *cells, tr.percent(test.mean(name, "coverage_90"))])
    return [tr("forecast.error_key"), *aligned(rows)]


def _score(value: float, tr: Translator) -> str:
    return tr.precise(float(f"{value:.3g}"))


def _track_record(backtest: Backtest, tr: Translator) -> Iterator[str]:
    test, horizon = backtest.weekly, backtest.ends.shape[1]
    coverage = test.mean(MODEL, "coverage_90")
    yield tr("forecast.coverage", len(backtest.origins), share=tr.percent(coverage))
    if coverage < _MIN_COVERAGE:
        yield tr("forecast.too_narrow")
    for first, last in ((1, min(horizon, _SHORT_HORIZON)), (_SHORT_HORIZON + 1, horizon)):
        scores = {name: test.mean(name, "wis", slice(first - 1, last)) for name in test.quantiles}
        rival = min(
            (name for name in BASELINES if name in scores), key=scores.__getitem__, default=""
        )
        if rival and scores[rival] > 0:
            gain = 1 - scores[MODEL] / scores[rival]
            verdict = "tied" if abs(gain) < _TIE else "better" if gain > 0 else "worse"
            yield tr(
                f"forecast.{verdict}",
                lead=tr("forecast.lead", last)
                if first == last
                else tr("forecast.leads", first=first, last=last),
                share=tr.percent(abs(gain)),
                baseline=tr(f"forecast.{rival}").lower(),
            )
    scores = {name: test.mean(name, "wis") for name in MEMBERS if name in test.quantiles}
    best = min(scores, key=scores.__getitem__, default="")
    if best and scores[best] < (1 - _CLEAR_LEAD) * (own := test.mean(MODEL, "wis")):
        share, member = tr.percent(1 - scores[best] / own), tr(f"forecast.{best}").lower()
        yield tr(
            "forecast.member_leads", member=member, share=share, option=Option("members", best)
        )
