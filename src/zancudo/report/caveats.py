"""What a reader should know before trusting any result of a scenario."""

from __future__ import annotations

from collections.abc import Iterator

from zancudo.messages import Option
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.places import count_links
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.timeline import Intervention
from zancudo.scenario.variation import WEEK
from zancudo.studies.outcome import Outcome


def one_draw(outcome: Outcome, tr: Translator) -> Iterator[str]:
    if outcome.settings.get("stochastic"):
        yield tr("ensemble.one_draw", runs=Option("runs"), seed=outcome.settings["seed"])


def caveats(scenario: Scenario, tr: Translator | None = None) -> list[str]:
    """The scenario's notes, and where its links come from if they are labelled."""
    tr, links = tr or Translator(), scenario.network.links
    notes = [tr.text(note) for note in scenario.notes]
    if "source" not in links.labels:
        return notes
    counts = count_links(links, links.labels["source"])
    parts = [
        tr("findings.source_count", n, source=tr.text(source) or tr("findings.unlabelled"))
        for source, n in counts.most_common()
    ]
    sources = tr("findings.sources", counts.total(), sources=tr.listing(parts, limit=8))
    return [*notes, *([sources] if parts else [])]


def opening(scenario: Scenario, tr: Translator) -> list[str]:
    """That the fit behind a result is not adequate, if so. It comes before any finding."""
    return [tr.message(scenario.inadequacy)] if scenario.inadequacy else []


def period(scenario: Scenario, tr: Translator) -> list[str]:
    """The days that a result from a fit answers for."""
    if not scenario.calibration:
        return []
    timeline, clock = scenario.timeline, Clock(scenario.timeline, tr)
    # A run ends at the midnight that begins the next date.
    last = timeline.end - 1 if clock.unit == "date" else timeline.end
    days = {"first": clock.label(timeline.begin, opening=True), "last": clock.label(last)}
    if not timeline.begin:
        return [tr("fitted.period", None, **days)]
    return [tr("fitted.horizon", round((timeline.end - timeline.begin) / WEEK), **days)]


def assumed_effect(
    scenario: Scenario, action: Intervention, tr: Translator, *, symbols: bool = True
) -> str:
    """What an intervention is taken to do, which no fit measures."""
    clock, changes = Clock(scenario.timeline, tr), []
    for key, values in (("sets", action.set), ("scales", action.scale)):
        for name, value in values.items():
            about = (given := scenario.model.parameters.get(name)) and tr.text(given.about)
            what = f"{about} ({name})" if about and symbols else about or name
            lowers = key == "scales" and 0 <= value < 1
            amount = tr.percent(round(1 - value, 10), exact=True) if lowers else tr.exact(value)
            changes.append(tr(f"fitted.{'lowers' if lowers else key}", what=what, amount=amount))
    start = clock.label(max(action.start, scenario.timeline.begin), opening=True)
    if action.recurrence:
        when = tr("fitted.in_rounds", start=clock.label(action.start, opening=True))
    elif action.end < scenario.timeline.end:
        when = tr("fitted.between", start=start, end=clock.label(action.end))
    else:
        when = tr("fitted.kept_up", start=start)
    return tr("fitted.effect", name=tr.text(action.name), changes=tr.listing(changes), when=when)
