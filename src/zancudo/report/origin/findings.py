"""What a search for the origin found, in sentences."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from zancudo.messages import Setting
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.places import place_names
from zancudo.studies.origin.seeding import infecting_events
from zancudo.studies.origin.study import MAX_COMPARED, SIMULATE_ALL_UP_TO, Origins

_MAX_NAMED, _ENDS_OF_PATH = 5, 5
_FEW_ARRIVALS = 4
_MANY_SPARED = 0.25


def observed_day(study: Origins, day: float, tr: Translator) -> str:
    """A date, or a day as the user's table counts them, which may lie outside every season."""
    clock = Clock(study.scenario.timeline, tr)
    if np.isnan(day) or clock.unit == "date":
        return clock.rounded_label(day)
    return tr("origin.day", day=tr.exact(round(day, 0 if study.observed.window > 20 else 2) + 0))


def origin_findings(study: Origins, tr: Translator) -> Iterator[str]:
    """The likeliest origins and their evidence, or why the data have none."""
    names, best, counts = place_names(study.scenario), study.candidates[0], study.observed.counts
    if study.endemic:
        yield tr("origin.endemic")
        yield tr(
            "origin.one_outbreak",
            first=Setting("from", prefix=""),
            last=Setting("until", prefix=""),
        )
        return
    if counts and counts.under_way:
        yield tr("origin.under_way", counts.under_way)
    several = study.introductions > 1
    if several:
        yield tr("origin.several", study.introductions)
    for number, chosen in enumerate(study.candidates[: study.introductions], start=1):
        yield tr(
            "origin.introduction" if several else "origin.likeliest",
            number=number,
            place=names[chosen.place],
            probability=tr.percent(chosen.probability),
            start=observed_day(study, chosen.start, tr),
        )
        rivals = [
            f"{names[c.place]} ({tr.percent(c.probability)})"
            for c in study.candidates[study.introductions :]
            if c.rival == number
        ]
        if rivals:
            yield tr("origin.rivals", places=tr.listing(rivals, _MAX_NAMED))
    if counts:
        first = int(np.nanargmax(counts.early_share))
        yield tr(
            "origin.first_cases", place=names[first], share=tr.percent(counts.early_share[first])
        )
    if np.isfinite(best.error):
        error, pace = tr.amount(best.error), tr.exact(round(best.pace, 2))
        yield tr("origin.fit", study.observed.reached, error=error, pace=pace)
    path = study.spread.path_to(int(study.observed.place[study.observed.reached - 1]))
    stops = [names[place] for place in path]
    if len(stops) > 2 * _ENDS_OF_PATH + 1:
        stops[_ENDS_OF_PATH:-_ENDS_OF_PATH] = ["..."]
    if len(stops) > 1:
        yield tr("origin.path", path=" > ".join(stops))


def origin_caveats(study: Origins, tr: Translator) -> Iterator[str]:
    """Reasons to doubt the ranking."""
    if study.endemic:
        return
    observed, scenario = study.observed, study.scenario
    names, reached = place_names(scenario), observed.place[: observed.reached]
    if len(reached) < _FEW_ARRIVALS:
        yield tr("origin.few", len(reached))
    elif observed.fits_poorly(study.candidates[0].error):
        yield tr("origin.poor_with_counts" if observed.counts else "origin.poor")
    chosen = [candidate.place for candidate in study.candidates[: study.introductions]]
    if quiet := [names[place] for place in chosen if place in observed.quiet]:
        yield tr("origin.quiet_source", places=tr.listing(quiet))
    spared = observed.place[study.simulated[observed.place] < observed.until - observed.span / 4]
    if len(spared := np.intersect1d(spared, observed.quiet)) >= _MANY_SPARED * len(observed.place):
        yield tr("origin.spared", places=tr.listing([names[p] for p in spared], _MAX_NAMED))
    if observed.counts and observed.counts.strays:
        yield tr("origin.strays", observed.counts.strays)
    if missed := [names[place] for place in reached[np.isnan(study.simulated[reached])]]:
        yield tr("origin.missed", places=tr.listing(missed, _MAX_NAMED))
    if len(names) > SIMULATE_ALL_UP_TO:
        yield tr("origin.screened", study.tried, places=tr.amount(len(names)))
    if len(observed.place) > MAX_COMPARED:
        yield tr("origin.thinned", MAX_COMPARED, places=tr.amount(len(observed.place)))
    if scenario.initial_at and infecting_events(scenario):
        yield tr("origin.events")
    if study.failures:
        failed = tr.listing([names[place] for place in study.failures], _MAX_NAMED)
        reason = tr.message(next(iter(study.failures.values())))
        yield tr("origin.failed", places=failed, reason=reason)
