"""Puts the chapters of an analysis in order. One that cannot be had says why, in its place."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

from zancudo.analysis.network.reproduction import NetworkReproduction
from zancudo.analysis.sweep.bifurcation import Bifurcation
from zancudo.analysis.sweep.planes import Plane
from zancudo.report.analysis import findings
from zancudo.report.analysis.chapters import (
    equilibria,
    model,
    network,
    prevalence,
    proofs,
    reproduction,
    sweeps,
)
from zancudo.report.analysis.chapters.phrases import system
from zancudo.report.analysis.document import Block, Chapter, Detail, Document, Remark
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
    """One that is `illustrated` has plots, in parameters of its own choice if none were asked."""

    study: Study
    asked: Sweeps
    tr: Translator
    illustrated: bool = False

    def document(self) -> Document:
        study, tr = self.study, self.tr
        of_place = [*self._of_place(), *self._of_sweeps()]
        if study.size > 1:
            title = tr(
                "chapter.at_place", title=of_place[0].title, place=findings.place_name(study)
            )
            of_place[0] = Chapter(title, [tr("analysis.from_here_on"), *of_place[0].blocks])
        return Document(
            study.name,
            tr.text((study.scenario or study.place.model).about),
            findings.headlines(study, tr),
            list(findings.findings(study, tr)),
            list(findings.caveats(study, tr)),
            [*self._of_network(), *of_place],
            place_names(study.scenario) if study.scenario else (),
            self._atlas or (),
        )

    def digest(self) -> list[Block]:
        """The little that a notebook shows."""
        study, tr = self.study, self.tr
        formulas = reproduction.reproduction(study.reproduction, tr) if study.reproduction else ()
        return [
            *findings.findings(study, tr),
            *map(Remark, findings.caveats(study, tr)),
            *system(study.place.equations),
            *(block for block in formulas if not isinstance(block, Detail)),
        ]

    @cached_property
    def _atlas(self) -> tuple[Map, TableSection] | None:
        found, scenario = self.study.network, self.study.scenario
        if not (self.illustrated and found and scenario):
            return None
        return network.atlas(found, scenario, self.tr)

    def _of_network(self) -> Iterator[Chapter]:
        study = self.study
        if study.size == 1:
            return
        places = self._chapter("network", study.network, self._places)
        yield replace(places, paper_only=self._atlas is not None)
        if not study.is_large:
            yield self._chapter("endemic", study.endemic, network.endemic)
            if study.jansen_lloyd:
                yield self._chapter("jansen_lloyd", study.jansen_lloyd, network.decomposition)

    def _places(self, found: NetworkReproduction, tr: Translator) -> Iterator[Block]:
        if scenario := self.study.scenario:
            yield from network.leading_places(found, scenario, tr)
            if self._atlas:
                from zancudo.report.analysis.plots import map_plots

                yield from map_plots(self._atlas[0], place_names(scenario), tr)

    def _of_place(self) -> Iterator[Chapter]:
        study = self.study
        yield self._chapter("reproduction", study.reproduction, reproduction.reproduction)
        yield self._chapter("model", study.place, model.equations)
        if study.prevalence:
            yield self._chapter("prevalence", study.prevalence, prevalence.prevalence)
        yield self._chapter("equilibria", study.equilibria, equilibria.equilibria)
        yield self._chapter("conditions", study.conditions, proofs.conditions)
        yield self._chapter("invariance", study.invariance, proofs.invariance)
        yield self._chapter("lyapunov", study.lyapunov, proofs.lyapunov)
        yield self._chapter(
            "dimensionless", study.dimensionless, partial(model.dimensions, study.place)
        )

    def _of_sweeps(self) -> Iterator[Chapter]:
        study, asked = self.study, self.asked
        if not self.illustrated:
            if asked.plane:
                yield self._chapter("plane", asked.plane, sweeps.plane)
            if asked.bifurcation:
                yield self._chapter("bifurcation", asked.bifurcation, sweeps.bifurcation)
            return
        from zancudo.report.analysis.plots import bifurcation_plot, plane_plot

        yield self._chapter(
            "plane",
            asked.plane or study.usual_plane,
            lambda found, tr: [plane_plot(found, tr), *sweeps.plane(found, tr)],
        )
        yield self._chapter(
            "bifurcation",
            asked.bifurcation or study.usual_bifurcation,
            lambda found, tr: [bifurcation_plot(found, tr), *sweeps.bifurcation(found, tr)],
        )

    def _chapter(
        self, name: str, part: T | None, write: Callable[[T, Translator], Iterable[Block]]
    ) -> Chapter:
        study, tr = self.study, self.tr
        blocks = None if part is None else study.guarded(name, lambda: list(write(part, tr)))
        if blocks is None:
            blocks = [Remark(tr("analysis.missing", reason=tr.message(study.reasons[name])))]
        return Chapter(tr(f"chapter.{name}"), blocks)
