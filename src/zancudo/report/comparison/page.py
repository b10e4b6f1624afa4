"""The report of two runs side by side, or of two ensembles paired run by run."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from zancudo._types import Floats
from zancudo.report.assumptions import result_assumptions
from zancudo.report.caveats import caveats
from zancudo.report.comparison.findings import (
    common_clock,
    comparison_findings,
    labelled_sides,
    mismatches,
    paired_caveats,
    paired_findings,
    paired_mismatches,
    run_labels,
    shared_clock,
    shared_names,
)
from zancudo.report.ensemble import charts as drawn
from zancudo.report.ensemble.findings import range_words, ranged, ranged_column
from zancudo.report.ensemble.page import SERIES, ensemble_assumptions, failed_runs, over_time
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.report.maps.geography import locate
from zancudo.report.places import largest, place_names
from zancudo.report.toolkit import charts, layers
from zancudo.report.toolkit.charts import Axis, Charts, Plot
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
    Panel,
    Section,
    TableSection,
)
from zancudo.scenario.scenario import Scenario
from zancudo.studies.comparison import ComparedRun, Comparison, Pairs, probability_better
from zancudo.studies.ensemble.outcome import spread
from zancudo.studies.outcome import share

MAX_BARS = 12


def comparison_page(
    a: Scenario, b: Scenario, sections: list[Section], names: list[str], frames: Frames
) -> Page:
    tr = frames.clock.tr
    title, subtitle = (tr(f"compare.{key}", a=a.name, b=b.name) for key in ("title", "subtitle"))
    return Page(title, tr("compare.kicker"), subtitle, sections, names, (), frames)


def both_assumptions(by_label: dict[str, list[Listing]], tr: Translator) -> Iterator[Listings]:
    """The assumptions that differ, and then all those of each side."""
    of_a, of_b = by_label.values()
    differences = list(_differences(of_a, of_b, tr))
    yield Listings(tr("compare.differences"), differences, tr("compare.differences_caption"))
    for label, listings in by_label.items():
        folded = [dataclasses.replace(listing, open=False) for listing in listings]
        yield Listings(tr("compare.assumptions", run=label), folded)


def _differences(of_a: list[Listing], of_b: list[Listing], tr: Translator) -> Iterator[Listing]:
    """The rows of the assumptions that only one of the runs has."""
    for a, b in zip(of_a, of_b, strict=True):
        if a.title == tr("assumptions.solver") or not a.header:
            continue
        in_a, in_b = set(map(tuple, a.rows)), set(map(tuple, b.rows))
        rows = [(tr("compare.letter_a"), *row) for row in a.rows if tuple(row) not in in_b]
        rows += [(tr("compare.letter_b"), *row) for row in b.rows if tuple(row) not in in_a]
        rows.sort(key=lambda row: row[1])
        code = [position + 1 for position in a.code]
        yield Listing(a.title, [tr("column.run"), *a.header], rows, code, open=True)


def render_comparison_report(comparison: Comparison, tr: Translator | None = None) -> str:
    tr = tr or Translator()
    sides, labels = (comparison.a, comparison.b), run_labels(comparison, tr)
    names, clock = shared_names(comparison), shared_clock(comparison, tr)
    finer = max(sides, key=lambda side: side.rows)
    series = 1 + len(sides) * (2 + len(_shared_vectors(comparison)))
    frames = Frames.within_budget(clock, finer.times, len(names), series)
    listings = (result_assumptions(s.outcome.scenario, s.outcome.result, tr) for s in sides)
    sections = [
        _findings(comparison, tr),
        *_over_time(comparison, frames),
        *_largest_changes(comparison, tr),
        _table(comparison, clock),
        *both_assumptions(dict(zip(labels, listings, strict=True)), tr),
    ]
    a, b = (side.outcome.scenario for side in sides)
    return comparison_page(a, b, sections, names, frames).render(tr)


def _findings(comparison: Comparison, tr: Translator) -> Findings:
    sides, labels = (comparison.a, comparison.b), run_labels(comparison, tr)
    averted = comparison.averted.sum()
    before, after = (tr.amount(np.isfinite(side.arrival).sum()) for side in sides)
    headlines = [
        Headline(tr.amount(comparison.a.infections.sum()), tr("compare.infections_a")),
        Headline(tr.amount(comparison.b.infections.sum()), tr("compare.infections_b")),
        Headline(
            tr.amount(abs(averted)), tr("compare.added" if averted < 0 else "compare.averted")
        ),
        Headline(tr("compare.change", a=before, b=after), tr("compare.reached")),
    ]
    notes = mismatches(comparison, tr)
    of_a, of_b = (caveats(side.outcome.scenario, tr) for side in sides)
    notes += [note for note in of_a if note in of_b]
    for label, side, own, others in zip(labels, sides, (of_a, of_b), (of_b, of_a), strict=True):
        alone = [note for note in own if note not in others]
        if side.outcome.warnings:
            alone.append(tr("run.warnings", len(side.outcome.warnings)))
        notes += [tr("compare.note", run=label, note=note) for note in alone]
    return Findings(tr("findings.title"), comparison_findings(comparison, tr), headlines, notes)


def _shared_vectors(comparison: Comparison) -> list[str]:
    a, b = (list(s.outcome.scenario.model.populations)[1:] for s in (comparison.a, comparison.b))
    return [species for species in a if species in b]


def _over_time(comparison: Comparison, frames: Frames) -> Iterator[Section]:
    tr, scenario = frames.clock.tr, comparison.a.outcome.scenario
    sides = dict(zip(run_labels(comparison, tr), (comparison.a, comparison.b), strict=True))

    def counts(of_each: Iterable[Floats]) -> layers.RunSeries:
        pairs = zip(sides.items(), of_each, strict=True)
        return {label: frames.counts(_at(frames, side, values)) for (label, side), values in pairs}

    so_far = {label: _at(frames, side, side.outcome.infections) for label, side in sides.items()}
    rates = {k: frames.running_total(so_far[k], side.population) for k, side in sides.items()}
    gain = {"": frames.running_total(np.subtract(*so_far.values()))}
    scale = scales.change_scale(layers.highest(gain), tr, "legend.averted", "legend.added")
    quantities = [
        layers.LayerQuantity(tr("compare.averted"), tr("compare.averted_about"), gain, scale),
        layers.attack_rate(rates, tr),
        layers.current_infections(counts(side.outcome.infected for side in sides.values()), tr),
    ]
    for species in _shared_vectors(comparison):
        sizes = counts(side.outcome.vectors[species] for side in sides.values())
        quantities.append(layers.vector(species, sizes, tr))
    if len(comparison.averted) > 1:
        times = {label: side.arrival for label, side in sides.items()}
        shown = [quantity.layer for quantity in quantities]
        shown += [layers.arrival(times, scenario.arrival_threshold, frames.clock)]
        shown += [_delay_layer(comparison, tr)]
        yield Map(tr("map.title"), locate(scenario, tr, comparison.a.positions), shown)
    yield layers.curves([quantity.measure for quantity in quantities], frames)


def _at(frames: Frames, side: ComparedRun, values: Floats) -> Floats:
    """A run's values at the finer run's output times, joined by straight lines as a curve is."""
    values = side.cut(values)
    if np.array_equal(side.times, frames.all_times):
        return values
    return np.column_stack([np.interp(frames.all_times, side.times, place) for place in values.T])


def _delay_column(comparison: Comparison, tr: Translator) -> Column:
    """Delays in days. A place that only one run reaches has an endless delay, or advance."""
    a, b = (np.nan_to_num(side.arrival, nan=np.inf) for side in (comparison.a, comparison.b))
    with np.errstate(invalid="ignore"):
        delay = b - a

    def write(days: float) -> str:
        if math.isinf(days):
            return tr("compare.only_a" if days > 0 else "compare.only_b")
        return tr.amount(round(days, 1))

    return Column.of(tr("compare.delay"), delay, write)


def _delay_layer(comparison: Comparison, tr: Translator) -> Layer:
    column = _delay_column(comparison, tr)
    assert column.values is not None
    top = float(np.nanmax(np.abs(comparison.delay), initial=0))
    finite = scales.change_scale(top, tr, "legend.days_later", "legend.days_earlier")
    endless = float(np.finfo(np.float64).max)
    scale = scales.Scale(
        [-endless, *finite.breaks, endless],
        [
            scales.Swatch(scales.ONLY_WORSE, tr("compare.only_b")),
            *finite.classes,
            scales.Swatch(scales.ONLY_BETTER, tr("compare.only_a")),
        ],
        scales.Swatch(scales.ABSENT, tr("legend.reached_in_neither")),
    )
    panel = Panel(column.values, column.texts)
    return Layer(column.label, tr("compare.delay_about"), scale, [panel])


def _largest_changes(comparison: Comparison, tr: Translator) -> Iterator[Charts]:
    names = shared_names(comparison)
    if len(names) > 1:
        top = largest(np.abs(comparison.averted), MAX_BARS)
        values = comparison.a.infections[top], comparison.b.infections[top]
        marks = list(map(charts.bars, values, run_labels(comparison, tr), scales.LINES))
        places = Axis(names=[names[position] for position in top])
        plot = Plot(places, Axis(tr("column.infections")), marks)
        yield Charts(tr("compare.largest_changes"), [plot], grid=True)


def _table(comparison: Comparison, clock: Clock) -> TableSection:
    tr, a, b = clock.tr, comparison.a, comparison.b
    baseline = np.where(a.infections >= 1, a.infections, 0)
    shares = share(comparison.averted, baseline, otherwise=math.nan)
    columns = [
        Column(tr("column.place"), shared_names(comparison)),
        Column.of(tr("compare.infections_a"), a.infections, tr.amount),
        Column.of(tr("compare.infections_b"), b.infections, tr.amount),
        Column.of(tr("compare.averted"), comparison.averted, tr.amount),
        Column.of(tr("compare.share_averted"), shares, tr.percent),
        Column.of(tr("compare.arrival_a"), a.arrival, clock.rounded_label),
        Column.of(tr("compare.arrival_b"), b.arrival, clock.rounded_label),
        _delay_column(comparison, tr),
    ]
    if flow := a.outcome.scenario.counted_flow:
        columns.insert(1, Column.of(tr("plan_flow.averted", flow=flow), a.flow - b.flow, tr.amount))
    caption = tr("compare.table_caption")
    return TableSection(tr("column.places"), columns, tr("compare.averted"), caption=caption)


def render_paired_report(pairs: Pairs, tr: Translator | None = None) -> str:
    tr = tr or Translator()
    a, b, sides = pairs.a.scenario, pairs.b.scenario, labelled_sides(pairs, tr)
    names, clock = place_names(a), common_clock(a.timeline, b.timeline, a.timeline.end, tr)
    frames = Frames.within_budget(clock, pairs.a.result["time"].values, len(names), 2 * SERIES)
    averted = ranged_column(tr("compare.averted"), pairs.averted, tr.amount, tr)
    sections = [
        _paired_findings(pairs, tr),
        *failed_runs(sides, tr),
        Charts(tr("paired.differences"), list(_paired_differences(pairs, tr)), grid=True),
        *over_time(sides, frames, [_averted_layer(averted, tr)]),
        _paired_table(pairs, averted, tr),
        *both_assumptions({k: ensemble_assumptions(side, tr) for k, side in sides.items()}, tr),
    ]
    page = comparison_page(a, b, sections, names, frames)
    kicker = tr("paired.kicker", int(pairs.kept.sum()))
    return replace(page, kicker=kicker, alert=a.inadequacy or b.inadequacy).render(tr)


def _paired_findings(pairs: Pairs, tr: Translator) -> Findings:
    words = range_words(pairs.total_averted, tr.amount)
    in_a, in_b = map(tr.percent, pairs.outbreak_probabilities)
    better = tr.percent(float(probability_better(pairs.total_averted)))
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


def _paired_differences(pairs: Pairs, tr: Translator) -> Iterator[Plot]:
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


def _paired_table(pairs: Pairs, averted: Column, tr: Translator) -> TableSection:
    (of_a, of_b), chances = pairs.both("infections_total"), pairs.arrival_probabilities
    arrivals = [tr("compare.change", a=tr.percent(a), b=tr.percent(b)) for a, b in chances.T]
    delays = [ranged(place.round(1), tr.amount, tr) for place in pairs.delay_spread.T]
    columns = [
        Column(tr("column.place"), place_names(pairs.a.scenario)),
        averted,
        Column.of(tr("paired.b_better"), probability_better(pairs.averted), tr.percent),
        Column(tr("paired.arrival_change"), arrivals, chances[0] - chances[1]),
        Column(tr("compare.delay"), delays, pairs.delay_spread[1]),
        ranged_column(tr("compare.infections_a"), of_a, tr.amount, tr),
        ranged_column(tr("compare.infections_b"), of_b, tr.amount, tr),
    ]
    return TableSection(
        tr("column.places"), columns, averted.label, caption=tr("paired.table_caption")
    )
