"""What an ensemble rests on: a run's assumptions, with its design and what it varied."""

from __future__ import annotations

from typing import TYPE_CHECKING

from zancudo.report.assumptions import result_assumptions
from zancudo.report.ensemble.ranges import ranged
from zancudo.report.language.translator import Translator
from zancudo.report.toolkit.sections import (
    Listing,
)
from zancudo.scenario.distribution import Distribution
from zancudo.studies.ensemble.outcome import EnsembleOutcome, spread

if TYPE_CHECKING:
    pass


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
