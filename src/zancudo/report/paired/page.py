"""The report of two ensembles, compared run by run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from zancudo.report.caveats import caveats
from zancudo.report.comparison.side_by_side import MAX_BARS, both_assumptions, comparison_page
from zancudo.report.comparison.terms import common_clock
from zancudo.report.ensemble import charts as drawn
from zancudo.report.ensemble.assumptions import ensemble_assumptions
from zancudo.report.ensemble.page import SERIES, failed_runs, over_time
from zancudo.report.ensemble.ranges import range_words, ranged, ranged_column
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.report.paired.findings import (
    labelled_sides,
    paired_caveats,
    paired_findings,
    paired_mismatches,
)
from zancudo.report.places import largest, place_names
from zancudo.report.toolkit import charts
from zancudo.report.toolkit.charts import Axis, Charts, Plot
from zancudo.report.toolkit.frames import Frames
from zancudo.report.toolkit.sections import Column, Findings, Headline, Layer, Panel, TableSection
from zancudo.studies.comparison.ensembles import Pairs, chance_better
from zancudo.studies.ensemble.outcome import spread


def render_paired_report(pairs: Pairs, tr: Translator | None = None) -> str:
    tr = tr or Translator()
    a, b, sides = pairs.a.scenario, pairs.b.scenario, labelled_sides(pairs, tr)
    names, clock = place_names(a), common_clock(a.timeline, b.timeline, a.timeline.end, tr)
    frames = Frames.within_budget(clock, pairs.a.result["time"].values, len(names), 2 * SERIES)
    averted = ranged_column(tr("compare.averted"), pairs.averted, tr.amount, tr)
    sections = [
        _findings(pairs, tr),
        *failed_runs(sides, tr),
        Charts(tr("paired.differences"), list(_differences(pairs, tr)), grid=True),
        *over_time(sides, frames, [_averted_layer(averted, tr)]),
        _table(pairs, averted, tr),
        *both_assumptions({k: ensemble_assumptions(side, tr) for k, side in sides.items()}, tr),
    ]
    page = comparison_page(a, b, sections, names, frames)
    return replace(page, kicker=tr("paired.kicker", int(pairs.kept.sum()))).render(tr)


def _findings(pairs: Pairs, tr: Translator) -> Findings:
    words = range_words(pairs.total_averted, tr.amount)
    in_a, in_b = map(tr.percent, pairs.outbreak_chances)
    better = tr.percent(float(chance_better(pairs.total_averted)))
    headlines = [
        Headline(better, tr("paired.chance_better")),
        Headline(words["median"], tr("paired.median_averted")),
        Headline(tr("legend.range", None, **words), tr("paired.range_averted")),
        Headline(tr("compare.change", a=in_a, b=in_b), tr("paired.outbreak_change")),
    ]
    notes = [*paired_mismatches(pairs, tr), *paired_caveats(pairs, tr)]
    if not pairs.kept.all():
        notes.append(tr("paired.dropped_bands"))
    notes += [note for side in (pairs.a, pairs.b) for note in caveats(side.scenario, tr)]
    sentences = paired_findings(pairs, tr)
    return Findings(tr("findings.title"), sentences, headlines, list(dict.fromkeys(notes)))


def _differences(pairs: Pairs, tr: Translator) -> Iterator[Plot]:
    names, label = place_names(pairs.a.scenario), tr("compare.averted")
    yield drawn.distribution(pairs.total_averted, label, tr, rule=0)
    if len(names) > 1:
        top = largest(np.abs(pairs.averted.mean(axis=0)), MAX_BARS)
        low, median, high = spread(pairs.averted[:, top])
        marks = [charts.with_errors(charts.bars(median), low, high)]
        places = Axis(names=[names[place] for place in top])
        yield Plot(places, Axis(label), marks, tr("paired.by_place"), horizontal=True)


def _averted_layer(averted: Column, tr: Translator) -> Layer:
    assert averted.values is not None
    top = float(np.abs(averted.values).max())
    scale = scales.change_scale(top, tr, "legend.averted", "legend.added")
    panels = [Panel(averted.values, averted.texts)]
    return Layer(averted.label, tr("paired.averted_about"), scale, panels)


def _table(pairs: Pairs, averted: Column, tr: Translator) -> TableSection:
    (of_a, of_b), chances = pairs.both("infections_total"), pairs.arrival_chances
    arrivals = [tr("compare.change", a=tr.percent(a), b=tr.percent(b)) for a, b in chances.T]
    delays = [ranged(place.round(1), tr.amount, tr) for place in pairs.delay_spread.T]
    columns = [
        Column(tr("column.place"), place_names(pairs.a.scenario)),
        averted,
        Column.of(tr("paired.b_better"), chance_better(pairs.averted), tr.percent),
        Column(tr("paired.arrival_change"), arrivals, chances[0] - chances[1]),
        Column(tr("compare.delay"), delays, pairs.delay_spread[1]),
        ranged_column(tr("compare.infections_a"), of_a, tr.amount, tr),
        ranged_column(tr("compare.infections_b"), of_b, tr.amount, tr),
    ]
    return TableSection(
        tr("column.places"), columns, averted.label, caption=tr("paired.table_caption")
    )
