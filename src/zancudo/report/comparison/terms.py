"""The terms on which two scenarios are compared, whether by single runs or by ensembles."""

from __future__ import annotations

from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.timeline import Timeline


def unlike_terms(a: Scenario, b: Scenario, same_people: bool, tr: Translator) -> list[str]:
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
    """Dates and seasons where the runs agree on them, and plain days otherwise."""
    start = a.start_date if a.start_date == b.start_date else None
    if a.days == b.days:
        return Clock(Timeline(a.days, min(a.seasons, b.seasons), start_date=start), tr)
    return Clock(Timeline(end, start_date=start), tr)
