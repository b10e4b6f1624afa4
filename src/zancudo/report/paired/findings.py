"""What two ensembles show when compared run by run, in plain sentences."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from zancudo.report.comparison.terms import scenario_labels, unlike_terms
from zancudo.report.ensemble.findings import failures, what_varies
from zancudo.report.ensemble.ranges import range_words, ranged
from zancudo.report.language.translator import Translator
from zancudo.report.places import place_names
from zancudo.studies.comparison.ensembles import MIN_CHANGE, Pairs, chance_better
from zancudo.studies.ensemble.outcome import EnsembleOutcome
from zancudo.studies.outcome import share

MIN_CHANCE_CHANGE = 0.01


def paired_findings(pairs: Pairs, tr: Translator) -> list[str]:
    return [
        *_failures(pairs, tr),
        *_infections(pairs, tr),
        *_outbreak(pairs, tr),
        *_arrivals(pairs, tr),
    ]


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
        found.append(tr("paired.unpaired", what=tr.listing(unshared, 6)))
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


def _infections(pairs: Pairs, tr: Translator) -> Iterator[str]:
    (a, b), averted = labelled_sides(pairs, tr), pairs.total_averted
    same = np.abs(averted) < MIN_CHANGE
    if same.all():
        yield tr("paired.same", len(averted), a=a, b=b)
        return
    better, worse = (tr.percent(float(chance_better(gain))) for gain in (averted, -averted))
    shares = {"better": better, "worse": worse, "same": tr.percent(same.mean())}
    yield tr("paired.chances", len(averted), a=a, b=b, **shares)
    yield tr("paired.averted", None, **range_words(averted, tr.amount))
    if len(averted) > 1:
        low, high = map(tr.amount, pairs.mean_interval())
        part = tr.percent(float(share(averted.mean(), pairs.totals[0].mean(), np.nan)))
        yield tr("paired.mean", mean=tr.amount(averted.mean()), share=part, low=low, high=high)


def _outbreak(pairs: Pairs, tr: Translator) -> Iterator[str]:
    if pairs.outbreak_chances.min() < 1:
        in_a, in_b = map(tr.percent, pairs.outbreak_chances)
        yield tr("paired.outbreak", least=tr.amount(pairs.a.outbreak_size), a=in_a, b=in_b)


def _arrivals(pairs: Pairs, tr: Translator) -> Iterator[str]:
    names, chances = place_names(pairs.a.scenario), pairs.arrival_chances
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
