"""What an analysis says, in a few sentences. No verdict is given that was not confirmed."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from zancudo.analysis.network.reproduction import Thresholds
from zancudo.report.analysis.chapters import by_influence
from zancudo.report.caveats import caveats as scenario_caveats
from zancudo.report.language.translator import Translator
from zancudo.report.places import place_names
from zancudo.report.toolkit.sections import Headline
from zancudo.studies.analysis import Study

_MEANINGS = {
    "spreads": "analysis.above_one",
    "dies out": "analysis.below_one",
    "threshold": "analysis.at_one",
    "disputed": "analysis.disputed",
}


def headlines(study: Study, tr: Translator) -> list[Headline]:
    """The numbers that head a report."""
    if (found := study.thresholds) is None:
        return []
    labels = [tr("analysis.network_r0" if study.size > 1 else "analysis.r0"), tr("analysis.radius")]
    if study.snapshot.seasonal:
        day = tr.exact(study.place.time)
        labels = [tr("analysis.on_day", label=label, day=day) for label in labels]
    numbers = map(tr.precise, (found.r0, found.spectral_radius))
    shown = list(map(Headline, numbers, labels))[found.reservoir :]
    if cycle := study.periodic:
        number = cycle.r0 if cycle.spectral_radius is None else cycle.spectral_radius
        name = "R₀" if cycle.spectral_radius is None else "ρ"
        label = tr("analysis.periodic_label", name=name, period=tr.exact(cycle.period))
        shown.insert(0, Headline(tr.precise(number), label))
    return shown


def findings(study: Study, tr: Translator) -> Iterator[str]:
    """The threshold and its verdict, what qualifies them, and the other main results."""
    if (found := study.thresholds) is None:
        yield tr("analysis.no_r0", reason=tr.message(study.why_no_r0))
    else:
        yield from _verdict(study, found, tr)
        yield from _other_states(study, found, tr)
    for sentence in _of_places(study, tr):
        day = tr.exact(study.place.time)
        yield (
            tr("analysis.that_day", day=day, text=sentence) if study.snapshot.seasonal else sentence
        )
    if study.size > 1:
        return
    if (alone := study.reproduction) and alone.elasticities:
        # A total that was only assumed must not be missed, if R0 depends on it.
        decisive = {
            p.name for p, elasticity in alone.elasticities.items() if abs(elasticity) > 1e-6
        }
        assumed = (note for note in alone.notes if note.code == "disease_free.total_assumed")
        yield from (
            tr.message(note) for note in assumed if dict(note.arguments)["name"] in decisive
        )
        strongest = [f"{p.name} ({tr.precise(e)})" for p, e in by_influence(alone)[:3]]
        code = "analysis.radius_influence" if alone.reservoir else "analysis.most_influence"
        yield tr(code, names=tr.listing(strongest))
    if study.prevalence:
        yield tr("analysis.tends_to", share=tr.precise(study.prevalence.equilibrium))
    elif study.equilibria and not study.snapshot.seasonal:
        feasible = [(n, p) for n, p in enumerate(study.equilibria.points, 1) if p.feasible]
        stable = {n: p.kind for n, p in feasible if p.stability == "stable"}
        names = [
            tr("analysis.numbered", number=n, about=tr(f"kind.{k}")) for n, k in stable.items()
        ]
        yield tr("analysis.feasible", len(feasible), stable=tr.listing(names) or tr("kind.none"))
        if (
            found
            and found.spectral_radius < 1
            and {"endemic", "disease-free"} <= {*stable.values()}
        ):
            yield tr("analysis.bistable")


def _verdict(study: Study, found: Thresholds, tr: Translator) -> Iterator[str]:
    confirmed, cycle = study.confirmation, study.periodic
    r0, radius = tr.precise(found.r0), tr.precise(found.spectral_radius)
    if confirmed:
        meaning, why = tr(_MEANINGS[confirmed.verdict]), confirmed.reason
    else:
        meaning = tr("analysis.frozen" if study.snapshot.seasonal else "analysis.unconfirmed")
        why = study.reasons["periodic" if study.period else "confirmation"]
    if cycle:
        by_hosts = cycle.spectral_radius is None
        if cycle.confirmation.verdict == "dies out":
            meaning = tr("analysis.periodic_below_one")
        yield tr(
            "analysis.periodic_r0_is" if by_hosts else "analysis.periodic_radius_is",
            period=tr.exact(cycle.period),
            number=tr.precise(cycle.r0 if by_hosts else cycle.spectral_radius or 0),
            meaning=meaning,
        )
    elif found.reservoir:
        yield tr("analysis.radius_is", radius=radius, meaning=meaning)
    else:
        code = "analysis.network_r0_is" if study.size > 1 else "analysis.r0_is"
        yield tr(code, r0=r0, radius=radius, meaning=meaning)
    if why:
        yield tr.message(why)
    if cycle:
        yield from map(tr.message, cycle.notes)
        yield tr("analysis.one_day", r0=r0, radius=radius, day=tr.exact(study.place.time))
    if found.reservoir:
        host = tr.text(next(iter(study.place.species)))
        yield tr("analysis.dead_end" if found.r0 == 0 else "analysis.reservoir", host=host)
    if found.reservoir or len(found.by_species) > 2:
        each = (f"{tr.text(name)} {tr.precise(n)}" for name, n in found.by_species.items())
        yield tr("analysis.by_species", numbers=tr("analysis.between_numbers").join(each))


def _other_states(study: Study, found: Thresholds, tr: Translator) -> Iterator[str]:
    """R0 at the start and at other stable disease-free states, where it is not the same."""
    name, usual = ("ρ", found.spectral_radius) if found.reservoir else ("R0", found.r0)
    yield from map(tr.message, study.snapshot.disease_free.notes)
    if study.snapshot.seasonal:
        return
    if study.scenario and study.at_start:
        first = study.at_start[found.reservoir]
        if not math.isclose(first, usual, rel_tol=0.01):
            yield tr("analysis.at_start", name=name, number=tr.precise(first))
    others = [o for o in study.disease_free_states or () if o.stable and not o.reached]
    if others:
        numbers = (tr.precise(o.spectral_radius if found.reservoir else o.r0) for o in others)
        listed = tr("analysis.between_numbers").join(numbers)
        yield tr("analysis.other_states", len(others), name=name, numbers=listed)


def caveats(study: Study, tr: Translator) -> Iterator[str]:
    """Where, when and under what the numbers were taken."""
    place, scenario = study.place, study.scenario
    if scenario:
        moment = study.snapshot.moment
        yield tr("analysis.taken", day=tr.exact(place.time))
        if moment.interventions and study.size > 1:
            yield tr("analysis.in_force", names=tr.join(map(tr.text, moment.interventions)))
        if (scenario.interventions or moment.varies) and not study.period:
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
    reservoir = study.thresholds and study.thresholds.reservoir
    if reservoir or np.isnan(found.alone).all():
        pass
    elif np.allclose(found.alone, found.alone[0], rtol=1e-9, atol=0):
        yield tr("analysis.alone_alike", r0=tr.precise(found.alone[0]))
    else:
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
