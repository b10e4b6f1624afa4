"""Puts the chapters of an analysis in order. One that cannot be had says why, in its place."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

from zancudo.analysis.network.reproduction import NetworkReproduction
from zancudo.analysis.sweep.bifurcation import Bifurcation
from zancudo.analysis.sweep.planes import Plane
from zancudo.report.analysis import chapters
from zancudo.report.analysis.chapters import system
from zancudo.report.analysis.document import Block, Chapter, Detail, Document, Remark
from zancudo.report.analysis.findings import caveats, findings, headlines, place_name
from zancudo.report.analysis.notation import shortened
from zancudo.report.language.translator import Translator
from zancudo.report.places import place_names
from zancudo.report.toolkit.sections import Map, TableSection
from zancudo.studies.analysis import Ranges, Study

T = TypeVar("T")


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
        # The findings come first, so that they have the first claim on the time limit.
        said, of_network = list(findings(study, tr)), list(self._of_network())
        of_place = [*self._of_place(), *self._of_sweeps()]
        if study.size > 1:
            title = tr("chapter.at_place", title=of_place[0].title, place=place_name(study))
            of_place[0] = Chapter(title, [tr("analysis.from_here_on"), *of_place[0].blocks])
        return Document(
            study.name,
            tr.text((study.scenario or study.place.model).about),
            headlines(study, tr),
            said,
            list(caveats(study, tr)),
            [*self._of_thresholds(), *of_network, *of_place],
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
            *system(study.equations or {}),
            *(block for block in formulas if not isinstance(block, Detail)),
        ]

    @cached_property
    def _atlas(self) -> tuple[Map, TableSection] | None:
        found, scenario = self.study.network, self.study.scenario
        if not (self.illustrated and found and scenario):
            return None
        return chapters.atlas(found, scenario, self.tr)

    def _of_thresholds(self) -> Iterator[Chapter]:
        study = self.study
        if study.period:
            yield self._chapter("periodic", study.periodic, chapters.periodic)
        if len(states := study.disease_free_states or ()) > 1:
            yield self._chapter("disease_free_states", states, chapters.disease_free_states)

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
        if study.generation_interval:
            yield self._chapter(
                "generation_interval", study.generation_interval, chapters.generation_interval
            )
        jacobian = study.jacobian if self.illustrated else None
        written = study.place if study.equations else None
        yield self._chapter("equations", written, partial(chapters.equations, jacobian))
        if study.prevalence:
            yield self._chapter("prevalence", study.prevalence, chapters.prevalence)
        yield self._chapter("equilibria", study.equilibria, chapters.equilibria)
        if study.size == 1 and study.endemic:
            yield self._chapter("endemic", study.endemic, chapters.endemic)
        if study.numbers_only:
            return
        yield self._chapter("conditions", study.conditions, chapters.conditions)
        yield self._chapter("invariance", study.invariance, chapters.invariance)
        yield self._chapter("lyapunov", study.lyapunov, chapters.lyapunov)
        yield self._chapter(
            "dimensionless", study.dimensionless, partial(chapters.dimensions, study.place)
        )

    def _of_sweeps(self) -> Iterator[Chapter]:
        study, asked = self.study, self.asked
        if not self.illustrated or (study.numbers_only and not (asked.plane or asked.bifurcation)):
            if asked.plane or "plane" in study.reasons:
                yield self._chapter("plane", asked.plane, chapters.plane)
            if asked.bifurcation or "bifurcation" in study.reasons:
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
        blocks = (
            None if part is None else study.written(name, lambda: shortened(write(part, tr), tr))
        )
        if blocks is None:
            blocks = [Remark(tr("analysis.missing", reason=tr.message(study.reasons[name])))]
        return Chapter(tr(f"chapter.{name}"), blocks)
