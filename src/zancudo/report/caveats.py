"""What a reader should know before trusting any result of a scenario."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from zancudo.messages import Option
from zancudo.report.language.translator import Translator
from zancudo.report.places import count_links
from zancudo.scenario.scenario import Scenario
from zancudo.studies.outcome import Outcome

if TYPE_CHECKING:
    pass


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
