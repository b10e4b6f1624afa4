"""The report of many runs of one scenario."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from zancudo.report.assumptions import result_assumptions, weather_section
from zancudo.report.ensemble import charts as drawn
from zancudo.report.ensemble.findings import (
    ensemble_caveats,
    ensemble_findings,
    range_words,
    ranged,
    ranged_column,
)
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.maps.geography import locate
from zancudo.report.places import place_names
from zancudo.report.toolkit.charts import Charts
from zancudo.report.toolkit.frames import Frames
from zancudo.report.toolkit.page import Page
from zancudo.report.toolkit.sections import (
    Column,
    Findings,
    Headline,
    Layer,
    Listing,
    Listings,
    Map,
    Section,
    TableSection,
)
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.scenario import Scenario
from zancudo.studies.ensemble.outcome import EnsembleOutcome, spread

if TYPE_CHECKING:
    pass

if TYPE_CHECKING:
    import xarray as xr


SERIES = 13
"""Five quantiles of two quantities, the chance of arrival, and room for the table's ranges."""


def ensemble_assumptions(outcomes: EnsembleOutcome, tr: Translator) -> list[Listing]:
    overview, *others = result_assumptions(outcomes.scenario, outcomes.result, tr)
    design = [(tr("ensemble.runs"), tr.amount(len(outcomes.failed)))]
    if outcomes.settings["stochastic"]:
        design.append((tr("ensemble.kind"), tr("ensemble.stochastic")))
    else:
        design.append((tr("ensemble.kind"), tr("ensemble.deterministic")))
    sources = {name: _source(outcomes, name, tr) for name in outcomes.quantities}
    if sources.keys() - {*outcomes.design["sweep"], *outcomes.design.get("fitted", ())}:
        sampling = outcomes.design["sampling"]
        design.append((tr("ensemble.sampling"), tr(f"ensemble.sampling_{sampling}")))
    design.append((tr("ensemble.seed"), str(outcomes.settings["seed"])))
    varied = [
        (
            name,
            source,
            ranged(spread(outcomes.draws[name]), tr.precise, tr) if name in outcomes.draws else "",
        )
        for name, source in sources.items()
    ]
    header = [tr("column.parameter"), tr("ensemble.source"), tr("ensemble.values")]
    return [
        overview,
        Listing(tr("ensemble.design"), overview.header, design, open=True),
        Listing(tr("ensemble.varied"), header, varied, [0], open=True),
        *others,
    ]


def _source(outcomes: EnsembleOutcome, name: str, tr: Translator) -> str:
    if name in outcomes.design["sweep"]:
        return tr("ensemble.given")
    if name in outcomes.design.get("fitted", ()):
        return tr("ensemble.fitted")
    return distribution_words(outcomes.scenario.uncertain[name], tr)


def distribution_words(written: Distribution, tr: Translator) -> str:
    text = tr(f"ensemble.{written.kind}", a=tr.exact(written.a), b=tr.exact(written.b))
    if written.within:
        low, high = map(tr.precise, written.within)
        return tr("ensemble.within", distribution=text, low=low, high=high)
    return text


def render_ensemble_report(
    scenario: Scenario, result: xr.Dataset, tr: Translator | None = None
) -> str:
    """The HTML report of an ensemble that has bands."""
    tr, outcomes = tr or Translator(), EnsembleOutcome(scenario, result)
    names, clock = place_names(scenario), Clock(scenario.timeline, tr)
    frames = Frames.within_budget(clock, result["time"].values, len(names), SERIES)
    sections = [
        _findings(outcomes, tr),
        *failed_runs({"": outcomes}, tr),
        *over_time({"": outcomes}, frames),
        *_totals(outcomes, tr),
        _table(outcomes, clock),
        *weather_section(scenario, tr),
        Listings(tr("assumptions.title"), ensemble_assumptions(outcomes, tr)),
    ]
    kicker = tr("ensemble.kicker", len(outcomes.failed))
    return Page.about(scenario, kicker, sections, names, (), frames).render(tr)


def failed_runs(ensembles: Mapping[str, EnsembleOutcome], tr: Translator) -> Iterator[Listings]:
    listings = []
    for label, outcomes in ensembles.items():
        header = [tr("column.run"), *outcomes.draws, tr("ensemble.reason")]
        rows = [
            [
                str(run),
                *(tr.precise(values[run]) for values in outcomes.draws.values()),
                tr.message(outcomes.reason(int(run))),
            ]
            for run in np.flatnonzero(outcomes.failed)
        ]
        title = " · ".join(filter(None, [label, tr("ensemble.left_out", len(rows))]))
        listings.append(Listing(title, header, rows, open=len(rows) <= 15))
    if any(listing.rows for listing in listings):
        yield Listings(tr("ensemble.failures"), listings, tr("ensemble.failures_caption"))


def over_time(
    ensembles: Mapping[str, EnsembleOutcome], frames: Frames, leading: Sequence[Layer] = ()
) -> Iterator[Section]:
    """The map and the bands, of one ensemble or of several on the same places and times."""
    tr, first = frames.clock.tr, next(iter(ensembles.values()))
    runs = {label: drawn.OverTime(outcomes, frames) for label, outcomes in ensembles.items()}
    if len(first.scenario.network.places) > 1:
        chances = {label: run.arrived for label, run in runs.items()}
        shown = [
            drawn.arrival_layer(chances, first.scenario.arrival_threshold, tr),
            drawn.attack_layer(runs, tr),
        ]
        yield Map(tr("map.title"), locate(first.scenario, tr), [*leading, *shown])
    notes = [tr("ensemble.bands_caption"), frames.caption]
    if (used := int(first.result.attrs["band_runs"])) < len(first.totals):
        notes.append(tr("ensemble.band_runs", used))
    yield Charts(tr("curves.title"), drawn.fans(runs), " ".join(notes))


def _findings(outcomes: EnsembleOutcome, tr: Translator) -> Findings:
    scenario, result = outcomes.scenario, outcomes.result
    words = range_words(outcomes.totals, tr.amount)
    kind = "share" if outcomes.design["sweep"] else "chance"
    headlines = [
        Headline(tr.percent(outcomes.outbreak.mean()), tr(f"ensemble.{kind}_outbreak")),
        Headline(words["median"], tr("ensemble.median_infections")),
        Headline(tr("legend.range", None, **words), tr("ensemble.range_infections")),
    ]
    if outcomes.failed.any():
        part, whole = tr.amount(outcomes.failed.sum()), tr.amount(len(outcomes.failed))
        headlines.append(Headline(tr("run.of", part=part, whole=whole), tr("ensemble.failures")))
    notes = ensemble_caveats(scenario, result, tr)
    if outcomes.warnings:
        notes.append(tr("run.warnings", len(outcomes.warnings)))
    sentences = ensemble_findings(scenario, result, tr)
    return Findings(tr("findings.title"), sentences, headlines, notes)


def _totals(outcomes: EnsembleOutcome, tr: Translator) -> Iterator[Charts]:
    label = tr("column.infections")
    plots = [drawn.distribution(outcomes.totals, label, tr)]
    if len(outcomes.scenario.network.places) > 1:
        reached = np.isfinite(outcomes["arrival_time"]).sum(axis=1)
        plots.append(drawn.distribution(reached, tr("run.reached"), tr))
    yield Charts(tr("ensemble.distribution"), plots, grid=True)
    if responses := list(drawn.responses(outcomes.finished_draws, outcomes.totals, label, tr)):
        caption = tr("ensemble.responses_caption", drawn.MAX_POINTS)
        yield Charts(tr("ensemble.responses"), responses, caption, grid=True)


def _table(outcomes: EnsembleOutcome, clock: Clock) -> TableSection:
    tr, places = clock.tr, outcomes.scenario.network.places
    arrival = outcomes["arrival_time"]

    def when(time: float) -> str:
        return tr("ensemble.not_reached") if np.isnan(time) else clock.rounded_label(time)

    columns = [
        Column(tr("column.place"), place_names(outcomes.scenario)),
        Column.of(tr("ensemble.arrival"), np.isfinite(arrival).mean(axis=0), tr.percent),
        ranged_column(tr("column.infections"), outcomes["infections_total"], tr.amount, tr),
        ranged_column(tr("measure.attack"), outcomes["attack_rate"], tr.percent, tr),
        ranged_column(tr("measure.arrival"), arrival, when, tr),
        ranged_column(tr("column.peak"), outcomes["peak_infected"], tr.amount, tr),
        Column.of(tr("column.population"), places.population, tr.amount),
    ]
    caption = tr("ensemble.table_caption")
    return TableSection(tr("column.places"), columns, tr("column.infections"), caption=caption)
