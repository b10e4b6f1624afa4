"""What an analysis says, in a few sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from zancudo.report.analysis.chapters.reproduction import by_influence
from zancudo.report.caveats import caveats as scenario_caveats
from zancudo.report.language.translator import Translator
from zancudo.report.places import place_names
from zancudo.report.toolkit.sections import Headline
from zancudo.scenario.weather_doubts import followed_names
from zancudo.studies.analysis import Study


def headlines(study: Study, tr: Translator) -> list[Headline]:
    found = study.threshold
    if found is None or found.r0 is None or found.spectral_radius is None:
        return []
    label = tr("analysis.network_r0") if study.size > 1 else tr("analysis.r0")
    return [
        Headline(tr.precise(found.r0), label),
        Headline(tr.precise(found.spectral_radius), tr("analysis.radius")),
    ]


def findings(study: Study, tr: Translator) -> Iterator[str]:
    found = study.threshold
    if found is None or found.r0 is None:
        yield tr("analysis.no_r0", reason=tr.message(study.why_no_r0))
    else:
        side = "at" if math.isclose(found.r0, 1) else "above" if found.r0 > 1 else "below"
        yield tr(
            "analysis.network_r0_is" if study.size > 1 else "analysis.r0_is",
            r0=tr.precise(found.r0),
            radius=tr.precise(found.spectral_radius or 0),
            meaning=tr(f"analysis.{side}_one"),
        )
    yield from _of_places(study, tr)
    if study.size == 1 and study.reproduction and study.reproduction.elasticities:
        strongest = [f"{p.name} ({tr.precise(e)})" for p, e in by_influence(study.reproduction)[:3]]
        yield tr("analysis.most_influence", names=tr.listing(strongest))
    if study.equilibria and study.size == 1 and not study.prevalence:
        feasible = [(n, p) for n, p in enumerate(study.equilibria.points, 1) if p.feasible]
        stable = [
            tr("analysis.numbered", number=n, about=tr(f"kind.{p.kind}"))
            for n, p in feasible
            if p.stability == "stable"
        ]
        names = tr.listing(stable) or tr("kind.none")
        yield tr("analysis.feasible", len(feasible), stable=names)
    if study.prevalence:
        yield tr("analysis.tends_to", share=tr.precise(study.prevalence.equilibrium))


def caveats(study: Study, tr: Translator) -> Iterator[str]:
    """Where, when and under what the numbers were taken."""
    place, scenario = study.place, study.scenario
    if scenario:
        yield tr("analysis.taken", day=tr.exact(place.time))
        moment = study.network.moment if study.network else None
        if moment and moment.interventions:
            yield tr("analysis.in_force", names=tr.join(map(tr.text, moment.interventions)))
        if scenario.interventions or followed_names(scenario) or (moment and moment.varies):
            yield tr("analysis.varies")
        if scenario.overrides:
            values = (f"{name} = {tr.exact(value)}" for name, value in scenario.overrides.items())
            yield tr("analysis.overridden", values=tr.join(values))
        if study.size > 1:
            yield tr("analysis.one_place", place=place_name(study))
        yield from scenario_caveats(scenario, tr)
    if place.omits_imports:
        yield tr("analysis.without_imports")
    if study.size == 1:
        yield from map(tr.message, place.notes)


def place_name(study: Study) -> str:
    if study.scenario is None or study.place.id is None:
        return ""
    return place_names(study.scenario)[study.scenario.network.places.index[study.place.id]]


def _of_places(study: Study, tr: Translator) -> Iterator[str]:
    found = study.network
    if not found or not study.scenario:
        return
    names = place_names(study.scenario)
    if np.allclose(found.alone, found.alone[0], rtol=1e-9, atol=0):
        yield tr("analysis.alone_alike", r0=tr.precise(found.alone[0]))
    elif not np.isnan(found.alone).all():
        top = int(np.nanargmax(found.alone))
        yield tr(
            "analysis.alone_finding",
            int((found.alone > 1).sum()),
            places=tr.amount(len(names)),
            place=names[top],
            r0=tr.precise(found.alone[top]),
        )
    if np.ptp(np.nan_to_num(found.share)) > 1e-6:
        top = int(np.nanargmax(found.share))
        yield tr("analysis.share_finding", place=names[top], share=tr.percent(found.share[top]))
