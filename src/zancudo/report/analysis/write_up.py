"""Puts the chapters of an analysis in order. One that cannot be had says why, in its place."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from zancudo.analysis.network.reproduction import NetworkReproduction
from zancudo.analysis.sweep.bifurcation import Bifurcation
from zancudo.analysis.sweep.planes import Plane
from zancudo.report.analysis import chapters
from zancudo.report.analysis.chapters import by_influence, system
from zancudo.report.analysis.document import Block, Chapter, Detail, Document, Remark
from zancudo.report.caveats import caveats as scenario_caveats
from zancudo.report.language.translator import Translator
from zancudo.report.places import place_names
from zancudo.report.toolkit.sections import Headline, Map, TableSection
from zancudo.scenario.checks import followed_names
from zancudo.studies.analysis import Ranges, Study

T = TypeVar("T")


def headlines(study: Study, tr: Translator) -> list[Headline]:
    """The numbers that head a report."""
    found = study.threshold
    if found is None or found.r0 is None or found.spectral_radius is None:
        return []
    label = tr("analysis.network_r0") if study.size > 1 else tr("analysis.r0")
    return [
        Headline(tr.precise(found.r0), label),
        Headline(tr.precise(found.spectral_radius), tr("analysis.radius")),
    ]


def findings(study: Study, tr: Translator) -> Iterator[str]:
    """What the analysis says, in a few sentences."""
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


@dataclass(frozen=True)
class Sweeps:
    """The plane and the bifurcation diagram that the user asked for."""

    plane: Plane | None = None
    bifurcation: Bifurcation | None = None

    @classmethod
    def of(cls, study: Study, plane: Ranges, bifurcation: Ranges) -> Sweeps:
        return cls(
            study.plane(plane) if plane else None,
            study.bifurcation(bifurcation) if bifurcation else None,
        )


@dataclass(frozen=True)
class WriteUp:
    """An analysis as a document, in one language.

    One that is `illustrated` has plots, in parameters of its own choice if none were asked.
    """

    study: Study
    asked: Sweeps
    tr: Translator
    illustrated: bool = False

    def document(self) -> Document:
        study, tr = self.study, self.tr
        of_place = [*self._of_place(), *self._of_sweeps()]
        if study.size > 1:
            title = tr("chapter.at_place", title=of_place[0].title, place=place_name(study))
            of_place[0] = Chapter(title, [tr("analysis.from_here_on"), *of_place[0].blocks])
        return Document(
            study.name,
            tr.text((study.scenario or study.place.model).about),
            headlines(study, tr),
            list(findings(study, tr)),
            list(caveats(study, tr)),
            [*self._of_network(), *of_place],
            place_names(study.scenario) if study.scenario else (),
            self._atlas or (),
        )

    def digest(self) -> list[Block]:
        """The little that a notebook shows."""
        study, tr = self.study, self.tr
        formulas = chapters.reproduction(study.reproduction, tr) if study.reproduction else ()
        return [
            *findings(study, tr),
            *map(Remark, caveats(study, tr)),
            *system(study.place.equations),
            *(block for block in formulas if not isinstance(block, Detail)),
        ]

    @cached_property
    def _atlas(self) -> tuple[Map, TableSection] | None:
        found, scenario = self.study.network, self.study.scenario
        if not (self.illustrated and found and scenario):
            return None
        return chapters.atlas(found, scenario, self.tr)

    def _of_network(self) -> Iterator[Chapter]:
        study = self.study
        if study.size == 1:
            return
        places = self._chapter("network", study.network, self._places)
        yield replace(places, paper_only=self._atlas is not None)
        if not study.is_large:
            yield self._chapter("endemic", study.endemic, chapters.endemic)
            if study.jansen_lloyd:
                yield self._chapter("jansen_lloyd", study.jansen_lloyd, chapters.decomposition)

    def _places(self, found: NetworkReproduction, tr: Translator) -> Iterator[Block]:
        if scenario := self.study.scenario:
            yield from chapters.leading_places(found, scenario, tr)
            if self._atlas:
                from zancudo.report.analysis.plots import map_plots

                yield from map_plots(self._atlas[0], place_names(scenario), tr)

    def _of_place(self) -> Iterator[Chapter]:
        study = self.study
        yield self._chapter("reproduction", study.reproduction, chapters.reproduction)
        yield self._chapter("model", study.place, chapters.equations)
        if study.prevalence:
            yield self._chapter("prevalence", study.prevalence, chapters.prevalence)
        yield self._chapter("equilibria", study.equilibria, chapters.equilibria)
        yield self._chapter("conditions", study.conditions, chapters.conditions)
        yield self._chapter("invariance", study.invariance, chapters.invariance)
        yield self._chapter("lyapunov", study.lyapunov, chapters.lyapunov)
        yield self._chapter(
            "dimensionless", study.dimensionless, partial(chapters.dimensions, study.place)
        )

    def _of_sweeps(self) -> Iterator[Chapter]:
        study, asked = self.study, self.asked
        if not self.illustrated:
            if asked.plane:
                yield self._chapter("plane", asked.plane, chapters.plane)
            if asked.bifurcation:
                yield self._chapter("bifurcation", asked.bifurcation, chapters.bifurcation)
            return
        from zancudo.report.analysis.plots import bifurcation_plot, plane_plot

        yield self._chapter(
            "plane",
            asked.plane or study.usual_plane,
            lambda found, tr: [plane_plot(found, tr), *chapters.plane(found, tr)],
        )
        yield self._chapter(
            "bifurcation",
            asked.bifurcation or study.usual_bifurcation,
            lambda found, tr: [bifurcation_plot(found, tr), *chapters.bifurcation(found, tr)],
        )

    def _chapter(
        self, name: str, part: T | None, write: Callable[[T, Translator], Iterable[Block]]
    ) -> Chapter:
        study, tr = self.study, self.tr
        blocks = None if part is None else study.guarded(name, lambda: list(write(part, tr)))
        if blocks is None:
            blocks = [Remark(tr("analysis.missing", reason=tr.message(study.reasons[name])))]
        return Chapter(tr(f"chapter.{name}"), blocks)
