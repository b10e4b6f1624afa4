"""What a comparison shows, and where it is not like for like, in plain sentences."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from zancudo.report.caveats import one_draw
from zancudo.report.comparison.terms import common_clock, scenario_labels, unlike_terms
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.places import place_names
from zancudo.studies.comparison.runs import Comparison
from zancudo.studies.outcome import share


def comparison_findings(comparison: Comparison, tr: Translator | None = None) -> list[str]:
    tr = tr or Translator()
    drawn = [note for side in (comparison.a, comparison.b) for note in one_draw(side.outcome, tr)]
    return [*dict.fromkeys(drawn), *_infections(comparison, tr), *_arrivals(comparison, tr)]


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
