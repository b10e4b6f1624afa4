"""The report of a forecast."""

from __future__ import annotations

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
from zancudo.report.toolkit.charts import Axis, Charts, Plot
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
from zancudo.studies.forecast.backtest import MODEL, Backtest
from zancudo.studies.forecast.scores import at_level
from zancudo.studies.forecast.study import ForecastStudy

_SHOWN_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
_RECENT_WEEKS = 40


def render_forecast_report(study: ForecastStudy, tr: Translator) -> str:
    scenario, names = study.scenario, place_names(study.scenario)
    notes = [*words.forecast_caveats(study, tr), *caveats(scenario, tr)]
    findings, recent = words.forecast_findings(study, tr), max(0, len(study.weeks) - _RECENT_WEEKS)
    ahead = _fan_plot(study, study.ends, study.quantiles, study.totals, recent, "", tr)
    sections: list[Section] = [
        Findings(tr("findings.title"), findings, caveats=notes),
        Charts(tr("forecast.weekly"), [ahead], tr("forecast.method")),
    ]
    if len(names) > 1:
        sections += _by_place(study, tr)
    if study.backtest:
        sections += _backtest(study, study.backtest, tr)
    assumptions = study_assumptions(scenario, study.dynamics.settings, tr)
    sections.append(Listings(tr("assumptions.title"), assumptions))
    return Page.about(scenario, tr("forecast.kicker"), sections, names).render(tr)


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
    chance[study.unreached] = study.arrival[-1, study.unreached]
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
        panels = [Panel(chance, arrival.texts)]
        layers.append(Layer(arrival.label, about, scales.chance_scale(tr), panels, "percent"))
    yield Map(tr("map.title"), locate(study.scenario, tr), layers)
    final = study.quantiles[:, -1]
    columns = [
        Column(tr("column.place"), places.names),
        Column.of(tr("forecast.so_far"), so_far, lambda n: "" if np.isnan(n) else tr.amount(n)),
        cases,
        Column(
            tr("forecast.week_to", date=words.week_label(study, study.ends[-1], tr)),
            [words.interval(quantiles, tr) for quantiles in final.T],
            at_level(final, 0.5),
        ),
        arrival,
    ]
    yield TableSection(tr("column.places"), columns, descending_by=cases.label)


def _backtest(study: ForecastStudy, test: Backtest, tr: Translator) -> Iterator[Section]:
    horizon, quantiles = test.ends.shape[1], test.quantiles[MODEL]
    shown = sorted({0, (horizon - 1) // 2, horizon - 1})
    room = MAX_VALUES // (2 * len(shown) * (quantiles.shape[-1] + 1))
    since = max(int(test.origins[0]), len(study.weeks) - room)
    kept = test.origins >= since
    plots = [
        _fan_plot(
            study,
            test.ends[kept, week],
            quantiles[:, kept, week],
            test.totals[:, kept, week],
            since,
            tr("forecast.lead", week + 1),
            tr,
        )
        for week in shown
    ]
    yield Charts(tr("forecast.backtest"), plots, tr("forecast.about_backtest"))
    scores = {tr(f"forecast.{name}"): test.scores(name) for name in test.quantiles}
    weeks = Axis(tr("forecast.weeks_ahead"), names=[tr.exact(w + 1) for w in range(horizon)])
    plots = []
    for key, axis in (
        ("wis", Axis(tr("forecast.weekly"), from_zero=True)),
        ("coverage_90", Axis(tr("forecast.coverage_90"), "percent", from_zero=True, rule=0.9)),
    ):
        pairs = zip(scores.items(), scales.LINES, strict=False)
        marks = [charts.bars(found[key], name, colour) for (name, found), colour in pairs]
        plots.append(Plot(weeks, axis, marks, tr(f"forecast.{key}")))
    yield Charts(tr("forecast.scores"), plots, tr("forecast.about_scores"), grid=True)
    header, *rows = words.score_table(test, tr)
    table = Listing(tr("forecast.score_key"), header, rows, open=True)
    yield Listings(tr("forecast.by_horizon"), [table])
