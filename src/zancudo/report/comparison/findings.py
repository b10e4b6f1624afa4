"""What two runs, or two ensembles paired run by run, show in plain sentences."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from zancudo.messages import Option
from zancudo.report.caveats import assumed_effect, one_draw, opening, period
from zancudo.report.ensemble.findings import failures, range_words, ranged, what_varies
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.places import place_names
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.timeline import Timeline
from zancudo.studies.comparison import MIN_CHANGE, Comparison, Pairs, probability_better
from zancudo.studies.ensemble.outcome import EnsembleOutcome, spread
from zancudo.studies.outcome import share

MIN_CHANCE_CHANGE = 0.01


def unlike_terms(a: Scenario, b: Scenario, same_people: bool, tr: Translator) -> list[str]:
    """The ways in which two scenarios are not like for like."""
    found = []
    if a.timeline.start_date != b.timeline.start_date:
        found.append(tr("compare.start_dates"))
    if a.arrival_threshold != b.arrival_threshold:
        first, second = tr.exact(a.arrival_threshold), tr.exact(b.arrival_threshold)
        found.append(tr("compare.thresholds", a=first, b=second))
    if not same_people:
        found.append(tr("compare.populations"))
    return found


def scenario_labels(a: Scenario, b: Scenario, tr: Translator) -> tuple[str, str]:
    return tr("compare.a", name=a.name), tr("compare.b", name=b.name)


def common_clock(a: Timeline, b: Timeline, end: float, tr: Translator) -> Clock:
    """A clock with dates and seasons where the runs agree on them, and else plain days."""
    start = a.start_date if a.start_date == b.start_date else None
    if a.days == b.days:
        return Clock(Timeline(a.days, min(a.seasons, b.seasons), start_date=start), tr)
    return Clock(Timeline(end, start_date=start), tr)


def comparison_findings(comparison: Comparison, tr: Translator | None = None) -> list[str]:
    tr = tr or Translator()
    drawn = [note for side in (comparison.a, comparison.b) for note in one_draw(side.outcome, tr)]
    return [
        *dict.fromkeys(drawn),
        *_flow(comparison, tr),
        *_infections(comparison, tr),
        *_arrivals(comparison, tr),
    ]


def mismatches(comparison: Comparison, tr: Translator | None = None) -> list[str]:
    """How the two runs differ in what they cover, and what was done about it."""
    tr, found = tr or Translator(), []
    for label, side in zip(run_labels(comparison, tr), (comparison.a, comparison.b), strict=True):
        if ids := side.left_out:
            found.append(tr("compare.left_out", len(ids), run=label, places=tr.listing(ids, 5)))
    a, b = comparison.a.outcome.scenario, comparison.b.outcome.scenario
    if not np.isclose(max(a.timeline.end, b.timeline.end), comparison.end, rtol=1e-9):
        ends = {"a": a.timeline.end, "b": b.timeline.end, "end": comparison.end}
        found.append(tr("compare.lengths", None, **{k: tr.exact(v) for k, v in ends.items()}))
    same_people = np.array_equal(comparison.a.population, comparison.b.population)
    return [*found, *unlike_terms(a, b, same_people, tr)]


def run_labels(comparison: Comparison, tr: Translator) -> tuple[str, str]:
    return scenario_labels(comparison.a.outcome.scenario, comparison.b.outcome.scenario, tr)


def shared_names(comparison: Comparison) -> list[str]:
    names = place_names(comparison.a.outcome.scenario)
    return [names[position] for position in comparison.a.positions]


def shared_clock(comparison: Comparison, tr: Translator) -> Clock:
    a, b = comparison.a.outcome.scenario.timeline, comparison.b.outcome.scenario.timeline
    return common_clock(a, b, comparison.end, tr)


def _flow(comparison: Comparison, tr: Translator) -> Iterator[str]:
    if flow := comparison.a.outcome.scenario.counted_flow:
        before, after = comparison.a.flow.sum(), comparison.b.flow.sum()
        totals = {"before": before, "after": after, "change": abs(before - after)}
        key = "compare.flow_fewer" if after <= before else "compare.flow_more"
        yield tr(key, None, flow=flow, **{name: tr.amount(x) for name, x in totals.items()})


def _infections(comparison: Comparison, tr: Translator) -> Iterator[str]:
    before, after = comparison.a.infections.sum(), comparison.b.infections.sum()
    label_a, label_b = run_labels(comparison, tr)
    change = abs(before - after)
    verdict = "same" if change < 0.5 else "fewer" if after < before else "more"
    yield tr(
        f"compare.{verdict}" if before >= 1 or verdict != "more" else "compare.more_than_none",
        a=label_a,
        b=label_b,
        before=tr.amount(before),
        after=tr.amount(after),
        change=tr.amount(change),
        share=tr.percent(float(share(change, before))),
    )
    names = shared_names(comparison)
    for key, gain in (("most_averted", comparison.averted), ("most_added", -comparison.averted)):
        if len(names) > 1 and gain.max() >= 1:
            place, places = names[int(gain.argmax())], int((gain >= 1).sum())
            yield tr(f"compare.{key}", places, place=place, change=tr.amount(gain.max()))


def _arrivals(comparison: Comparison, tr: Translator) -> Iterator[str]:
    names = shared_names(comparison)
    in_a, in_b = np.isfinite(comparison.a.arrival), np.isfinite(comparison.b.arrival)
    for key, only in (("spared", in_a & ~in_b), ("newly_reached", in_b & ~in_a)):
        if places := [names[position] for position in np.flatnonzero(only)]:
            yield tr(f"compare.{key}", len(places), places=tr.listing(places))
    for key, shift in (("later", comparison.delay), ("earlier", -comparison.delay)):
        if moved := int((shift >= 1).sum()):
            most = int(np.nanargmax(shift))
            days = shared_clock(comparison, tr).days(round(shift[most]))
            yield tr(f"compare.{key}", moved, place=names[most], days=days)


def paired_findings(pairs: Pairs, tr: Translator) -> list[str]:
    a, b = pairs.a.scenario, pairs.b.scenario
    added = [each for each in b.interventions if each.name and each not in a.interventions]
    return [
        *(opening(a, tr) or opening(b, tr)),
        *_failures(pairs, tr),
        *_paired_flow(pairs, tr),
        *_paired_reports(pairs, tr),
        *(assumed_effect(b, action, tr) for action in added if b.calibration),
        *period(b, tr),
        *_paired_infections(pairs, tr),
        *_outbreak(pairs, tr),
        *_paired_arrivals(pairs, tr),
    ]


def _paired_flow(pairs: Pairs, tr: Translator) -> Iterator[str]:
    if flow := pairs.a.scenario.counted_flow:
        of_a, of_b = pairs.both("flow_total").sum(axis=2)
        averted, before = (ranged(spread(each), tr.amount, tr) for each in (of_a - of_b, of_a))
        yield tr("paired.flow", flow=flow, averted=averted, before=before)


def _paired_reports(pairs: Pairs, tr: Translator) -> Iterator[str]:
    if (reported := pairs.reported) is not None:
        of_a, of_b = reported.sum(axis=2)
        averted, before = (ranged(spread(each), tr.amount, tr) for each in (of_a - of_b, of_a))
        yield tr("paired.reported", averted=averted, before=before)


def paired_caveats(pairs: Pairs, tr: Translator) -> list[str]:
    """What was varied, and how the runs are paired."""
    notes = [*what_varies(pairs.a, tr), *what_varies(pairs.b, tr)]
    if not _unshared(pairs, tr):
        notes.append(tr("paired.common"))
        if pairs.a.settings["stochastic"] and pairs.averted.any():
            notes.append(tr("paired.drift"))
    return list(dict.fromkeys(notes))


def paired_mismatches(pairs: Pairs, tr: Translator) -> list[str]:
    of_a, of_b = (side.result["population"].values for side in (pairs.a, pairs.b))
    found = unlike_terms(pairs.a.scenario, pairs.b.scenario, np.array_equal(of_a, of_b), tr)
    if unshared := _unshared(pairs, tr):
        found.append(tr("paired.unpaired", runs=Option("runs"), what=tr.listing(unshared, 6)))
    return found


def labelled_sides(pairs: Pairs, tr: Translator) -> dict[str, EnsembleOutcome]:
    labels = scenario_labels(pairs.a.scenario, pairs.b.scenario, tr)
    return dict(zip(labels, (pairs.a, pairs.b), strict=True))


def _unshared(pairs: Pairs, tr: Translator) -> list[str]:
    a, b = pairs.a.settings, pairs.b.settings
    apart = a["stochastic"] != b["stochastic"] or (a["stochastic"] and a["seed"] != b["seed"])
    return [*([tr("paired.random_numbers")] if apart else []), *pairs.unshared_draws()]


def _failures(pairs: Pairs, tr: Translator) -> Iterator[str]:
    if not pairs.kept.all():
        yield tr("paired.dropped", int((~pairs.kept).sum()))
    for label, side in labelled_sides(pairs, tr).items():
        yield from (tr("compare.note", run=label, note=note) for note in failures(side, tr))


def _paired_infections(pairs: Pairs, tr: Translator) -> Iterator[str]:
    (a, b), averted = labelled_sides(pairs, tr), pairs.total_averted
    same = np.abs(averted) < MIN_CHANGE
    if same.all():
        yield tr("paired.same", len(averted), a=a, b=b)
        return
    better, worse = (tr.percent(float(probability_better(gain))) for gain in (averted, -averted))
    shares = {"better": better, "worse": worse, "same": tr.percent(same.mean())}
    yield tr("paired.chances", len(averted), a=a, b=b, **shares)
    yield tr("paired.averted", None, **range_words(averted, tr.amount))
    if len(averted) > 1:
        low, high = map(tr.amount, pairs.mean_interval())
        part = tr.percent(float(share(averted.mean(), pairs.totals[0].mean(), np.nan)))
        yield tr("paired.mean", mean=tr.amount(averted.mean()), share=part, low=low, high=high)


def _outbreak(pairs: Pairs, tr: Translator) -> Iterator[str]:
    if pairs.outbreak_probabilities.min() < 1:
        in_a, in_b = map(tr.percent, pairs.outbreak_probabilities)
        yield tr("paired.outbreak", least=tr.amount(pairs.a.outbreak_size), a=in_a, b=in_b)


def _paired_arrivals(pairs: Pairs, tr: Translator) -> Iterator[str]:
    names, chances = place_names(pairs.a.scenario), pairs.arrival_probabilities
    change = np.abs(chances[0] - chances[1])
    if change[place := int(change.argmax())] >= MIN_CHANCE_CHANGE:
        in_a, in_b = map(tr.percent, chances[:, place])
        yield tr("paired.chance_changes", place=names[place], a=in_a, b=in_b)
    shift = np.abs(np.nan_to_num(pairs.delay_spread[1]))
    counts = np.isfinite(pairs.delay).sum(axis=0)
    # Weighted, so that a long delay in a handful of pairs does not lead.
    if shift[place := int((shift * counts).argmax())] >= 1:
        days = ranged(pairs.delay_spread[:, place], tr.amount, tr)
        yield tr("paired.delay", int(counts[place]), place=names[place], days=days)
