"""The report of a forecast."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from zancudo._types import Floats
from zancudo.report.assumptions import study_assumptions
from zancudo.report.caveats import caveats
from zancudo.report.forecast import findings as words
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.report.maps.geography import locate
from zancudo.report.places import place_names
from zancudo.report.toolkit import charts
from zancudo.report.toolkit.charts import Axis, Charts, Mark, Plot
from zancudo.report.toolkit.frames import MAX_VALUES, Series
from zancudo.report.toolkit.page import Page
from zancudo.report.toolkit.sections import (
    Column,
    Findings,
    Layer,
    Listing,
    Listings,
    Map,
    Panel,
    Section,
    TableSection,
)
from zancudo.studies.forecast.backtest import BASELINES, MODEL, SEASON_WEEKS, Backtest
from zancudo.studies.forecast.scores import at_level, quantiles_of_draws
from zancudo.studies.forecast.study import ForecastStudy

_SHOWN_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_RECENT_WEEKS, _MAX_JOINED_STRIDE, _MAX_FANS = 40, 3, 40


def render_forecast_report(study: ForecastStudy, tr: Translator) -> str:
    """The HTML report of a forecast."""
    scenario, names = study.scenario, place_names(study.scenario)
    notes = [*words.forecast_caveats(study, tr), *caveats(scenario, tr)]
    sections: list[Section] = [
        Findings(tr("findings.title"), list(words.forecast_findings(study, tr)), caveats=notes),
        Charts(tr("forecast.weekly"), [_ahead(study, tr)], tr("forecast.method")),
    ]
    if len(names) > 1:
        sections += _by_place(study, tr)
    if study.backtest:
        sections += _backtest(study, study.backtest, tr)
    assumptions = [_members(study, tr), *study_assumptions(scenario, study.settings, tr)]
    sections.append(Listings(tr("assumptions.title"), assumptions))
    return Page.about(scenario, tr("forecast.kicker"), sections, names).render(tr)


def _ahead(study: ForecastStudy, tr: Translator) -> Plot:
    """The forecast after the recent counts, with the nowcast of those that are unfinished."""
    since = max(0, len(study.weeks) - max(_RECENT_WEEKS, 2 * len(study.ends)))
    plot = _fan_plot(study, study.ends, study.quantiles, study.aggregates.weekly, since, "", tr)
    if not len(study.nowcast.ends):
        return plot
    counts = study.nowcast.counts
    quantiles = quantiles_of_draws(np.dstack([counts, np.nansum(counts, axis=2)]))
    median, low, high = (Series(at_level(quantiles, level)) for level in (0.5, 0.05, 0.95))
    x = plot.marks[-1].x[-len(study.nowcast.ends) :]
    mark = charts.points(x, median, tr("forecast.nowcast_mark"), scales.LINES[1])
    return replace(plot, marks=[*plot.marks, replace(mark, low=low, high=high)])


def _members(study: ForecastStudy, tr: Translator) -> Listing:
    shown = sorted({0, len(study.ends) - 1})
    rows = [
        [
            tr(f"forecast.{name}"),
            *(tr.percent(weight[week]) for week in shown),
            tr(f"forecast.about_{name}"),
        ]
        for name, weight in study.weights.items()
    ]
    header = [
        tr("forecast.member"),
        *(tr("forecast.weight", week + 1) for week in shown),
        tr("forecast.uses"),
    ]
    return Listing(tr("forecast.members"), header, rows, open=True)


def _fan_plot(
    study: ForecastStudy,
    ends: Floats,
    quantiles: Floats,
    totals: Floats,
    since: int,
    label: str,
    tr: Translator,
) -> Plot:
    """(level, week, place) quantiles, over the counts from week number `since`."""
    # An axis of seasons would have no marks within a few weeks.
    clock = Clock(replace(study.scenario.timeline, seasons=1), tr)
    counts = study.weeks.counts[since:]
    last_date = 1 if clock.unit == "date" else 0
    bands = [
        Series(np.column_stack([at_level(quantiles, level), at_level(totals, level)]))
        for level in _SHOWN_LEVELS
    ]
    total = np.where(np.isnan(counts).all(axis=1), np.nan, np.nansum(counts, axis=1))
    past = clock.axis(study.weeks.edges[since + 1 :] - last_date)
    marks = [
        *charts.fan(clock.axis(ends - last_date), _SHOWN_LEVELS, bands, tr),
        charts.points(past, Series(np.column_stack([counts, total])), tr("forecast.reported")),
    ]
    return Plot(Axis.of_time(clock), Axis(tr("forecast.weekly"), from_zero=True), marks, label)


def _by_place(study: ForecastStudy, tr: Translator) -> Iterator[Section]:
    places, weeks, expected = study.scenario.network.places, len(study.ends), study.expected.sum(0)
    chance = np.full(len(places), np.nan)
    chance[study.unreached] = study.arrivals.probability[study.unreached]
    so_far = np.where(study.weeks.shares.any(axis=0), study.weeks.totals, np.nan)

    def chance_text(value: float) -> str:
        return tr("forecast.reached") if np.isnan(value) else tr.percent(value)

    cases = Column.of(tr("forecast.expected", weeks), expected, tr.amount)
    arrival = Column.of(tr("forecast.chance"), chance, chance_text)
    scale = scales.count_scale(float(expected.max()), tr)
    layers = [Layer(cases.label, tr("forecast.about_cases"), scale, [Panel(expected, cases.texts)])]
    if len(study.unreached):
        threshold = tr.exact(study.scenario.arrival_threshold)
        about = tr("forecast.about_chance", threshold=threshold)
        if labels := study.arrivals.labels:
            about += " " + tr(
                "forecast.arrival_labels", study.arrivals.seen, labels=tr.join(labels)
            )
        panels = [Panel(chance, arrival.texts)]
        layers.append(Layer(arrival.label, about, scales.chance_scale(tr), panels, "percent"))
    yield Map(tr("map.title"), locate(study.scenario, tr), layers)
    columns = [
        Column(tr("column.place"), places.names),
        Column.of(tr("forecast.so_far"), so_far, lambda n: "" if np.isnan(n) else tr.amount(n)),
        cases,
        *_interval_columns(study, tr),
        *([arrival] if len(study.unreached) else []),
    ]
    yield TableSection(tr("column.places"), columns, cases.label, tr("forecast.table_caption"))


def _interval_columns(study: ForecastStudy, tr: Translator) -> Iterator[Column]:
    totals, weeks = study.aggregates.total[:, :-1], study.aggregates.peak_week[:, :-1]
    label = tr("forecast.total_of", len(study.ends[-SEASON_WEEKS:]))
    yield Column(label, [words.interval(each, tr) for each in totals.T], at_level(totals, 0.5))
    if len(study.ends) >= words.LONG_HORIZON:
        texts = [words.peak_words(study, place, tr) for place in range(totals.shape[1])]
        yield Column(tr("forecast.peak_week"), texts, at_level(weeks, 0.5))
    else:
        final = study.quantiles[:, -1]
        label = tr("forecast.week_to", date=words.week_label(study, study.ends[-1], tr))
        yield Column(label, [words.interval(each, tr) for each in final.T], at_level(final, 0.5))


def _past_plots(study: ForecastStudy, test: Backtest, tr: Translator) -> Iterator[Plot]:
    """Whole forecasts that do not overlap; then, if origins are close, some horizons joined up."""
    horizon, quantiles = test.ends.shape[1], test.weekly.quantiles[MODEL]
    totals = test.joint["all_places"].quantiles[MODEL][..., 0]
    shown = sorted({0, (horizon - 1) // 2, horizon - 1})
    room = MAX_VALUES // (2 * (len(shown) + 1) * (quantiles.shape[-1] + 1))
    since = int(test.origins[0].clip(len(study.weeks) - room, test.origins[-1]))
    kept, stride = np.flatnonzero(test.origins >= since), np.diff(test.origins, append=0).max()
    apart = kept[:: max(math.ceil(horizon / max(stride, 1)), math.ceil(len(kept) / _MAX_FANS))]

    if horizon > 1:
        plots = [
            _fan_plot(
                study,
                test.ends[at],
                quantiles[:, at],
                totals[:, at],
                since,
                tr("forecast.whole"),
                tr,
            )
            for at in apart
        ]
        others = [replace(mark, label="") for plot in plots[1:] for mark in plot.marks[:-1]]
        yield replace(plots[0], marks=[*others, *plots[0].marks])
    for week in shown if stride <= _MAX_JOINED_STRIDE or horizon == 1 else ():
        parts = test.ends[kept, week], quantiles[:, kept, week], totals[:, kept, week]
        yield _fan_plot(study, *parts, since, tr("forecast.lead", week + 1), tr)


def _backtest(study: ForecastStudy, test: Backtest, tr: Translator) -> Iterator[Section]:
    yield Charts(
        tr("forecast.backtest"), list(_past_plots(study, test, tr)), tr("forecast.about_backtest")
    )
    yield Charts(
        tr("forecast.scores"), list(_score_plots(test, tr)), tr("forecast.about_scores"), grid=True
    )
    yield Listings(
        tr("forecast.by_horizon"), list(_score_listings(test, tr)), tr("forecast.score_key")
    )


def _score_plots(test: Backtest, tr: Translator) -> Iterator[Plot]:
    weeks = np.arange(1.0, test.ends.shape[1] + 1)
    for key, axis in (
        ("wis", Axis(tr("forecast.weekly"), from_zero=True)),
        ("coverage_90", Axis(tr("forecast.coverage_90"), "percent", rule=0.9)),
    ):
        marks = [
            Mark(
                "dashes" if name in BASELINES else "joined",
                weeks,
                scores[key],
                label=tr(f"forecast.{name}"),
                colour=colour,
            )
            for (name, scores), colour in zip(
                test.weekly.scores.items(), scales.LINES, strict=False
            )
        ]
        yield Plot(Axis(tr("forecast.weeks_ahead")), axis, marks[::-1], tr(f"forecast.{key}"))


def _score_listings(test: Backtest, tr: Translator) -> Iterator[Listing]:
    header, *rows = words.score_table(test.weekly, tr)
    yield Listing(tr("forecast.each_place"), header, rows, open=len(rows) < words.LONG_HORIZON)
    if test.weekly.observed.shape[-1] > 1:
        header, *rows = words.score_table(test.joint["all_places"], tr)
        yield Listing(tr("forecast.all_places"), header, rows)
    rows = [
        [tr(f"forecast.{target}"), words.score_cell(scores, 0, tr)]
        for target in ("season_total", "peak_week")
        if (scores := test.joint[target].scores[MODEL])["forecasts"][0]
    ]
    yield Listing(tr("forecast.whole_period"), ["", tr("forecast.model")], rows)
