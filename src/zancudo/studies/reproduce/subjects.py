"""The catalogue's models and scenarios as a claim varies them. Each is run only once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from zancudo._types import Floats, Indices
from zancudo.analysis.equilibria.all_equilibria import Equilibria, equilibria
from zancudo.analysis.place import Place, place_of_model, place_of_scenario
from zancudo.analysis.proofs.prevalence import NoPrevalence, Prevalence, prevalence
from zancudo.analysis.threshold import Reproduction, reproduction
from zancudo.files import catalog
from zancudo.files.model_file import read_model
from zancudo.files.scenario.scenario_file import read_scenario
from zancudo.messages import collect_warnings
from zancudo.model.parser import parse
from zancudo.scenario.checks import checked
from zancudo.scenario.parameters import base_values
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.run import run
from zancudo.studies.reproduce.papers import Subject


@dataclass(frozen=True, eq=False)
class Variation:
    """A catalogue entry at one set of values. A file of the same name never stands in for it."""

    name: str
    changes: Mapping[str, float]
    days: float | None

    @cached_property
    def scenario(self) -> Scenario:
        found = read_scenario(catalog.entries("scenario")[self.name])
        timeline = replace(found.timeline, days=self.days or found.timeline.days)
        return checked(replace(found, overrides=self.changes, timeline=timeline))

    @cached_property
    def place(self) -> Place:
        if path := catalog.entries("model").get(self.name):
            return place_of_model(read_model(path), self.changes)
        return place_of_scenario(self.scenario)

    @cached_property
    def reproduction(self) -> Reproduction:
        return reproduction(self.place)

    @cached_property
    def equilibria(self) -> Equilibria:
        return equilibria(self.place, formulas=False)

    @cached_property
    def prevalence(self) -> Prevalence | NoPrevalence:
        return prevalence(self.place)

    @cached_property
    def result(self) -> xr.Dataset:
        with collect_warnings():
            # The catalogue's notes already explain what its scenarios warn of.
            return run(self.scenario)

    def series(self, formula: str) -> Floats:
        """An expression by time and place, at the parameters before any intervention."""
        state = {name: self.result[name].to_numpy() for name in self.scenario.model.variables}
        value = base_values(self.scenario).evaluator(state, 0.0)(parse(formula).tree)
        return np.broadcast_to(value, (self.result.sizes["time"], self.result.sizes["place"]))

    def rows(self, season: int | None) -> Indices:
        return np.flatnonzero(self.result["season"] == (season or self.scenario.timeline.seasons))


class CaseCache:
    """The variations made so far, so that none is run twice."""

    def __init__(self) -> None:
        self._known: dict[object, Variation] = {}

    def of(self, subject: Subject) -> list[Variation]:
        """One case for each of the subject's variants."""
        return [
            self._known.setdefault(
                (subject.of, subject.days, *sorted(changes.items())),
                Variation(subject.of, changes, subject.days),
            )
            for changes in subject.variants()
        ]
