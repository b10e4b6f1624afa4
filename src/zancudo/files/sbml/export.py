"""Writes a scenario as SBML Level 3 Version 2, with the network unrolled."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from zancudo import __version__
from zancudo.errors import InputError
from zancudo.files.sbml.document import SbmlDocument
from zancudo.files.sbml.formulas import Formulas, number
from zancudo.model.expression import Expression, walk
from zancudo.model.model import Scope
from zancudo.scenario.initial import initial_state
from zancudo.scenario.parameters import ParameterValues, base_values
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.weather_doubts import followed_names

MAX_TERMS = 10_000_000


def sbml_text(scenario: Scenario) -> str:
    if names := followed_names(scenario):
        raise InputError(
            f"SBML has no tables over time, and [weather] gives one for {', '.join(names)}. "
            f"Fix each at a value to export the rest, as in --set {names[0]}=VALUE."
        )
    network = scenario.network
    terms = sum(1 for _, e, _ in scenario.model.expressions() for _ in walk(e.tree))
    if (terms := terms * (len(network.places) + len(network.links) // 4)) > MAX_TERMS:
        raise InputError(
            f"SBML repeats the model for each place and link, which would take about {terms:,} "
            f"terms; the limit is {MAX_TERMS:,}. Export a part of the network."
        )
    return _Export(scenario).document.text()


class _Export:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.model, self.places = scenario, scenario.model, scenario.network.places
        origin = f"Written by zancudo {__version__}. Simulate for {scenario.timeline.end:g} days."
        self.document = SbmlDocument(scenario.name, [scenario.about, *scenario.notes, origin])
        self.formula = Formulas(scenario, self._symbol, self._define)
        self.symbols: dict[tuple[str, Scope, int | None], str] = {}
        base = base_values(scenario)
        edges = {t for each in scenario.interventions for t in (each.start, each.end)}
        times = [0.0, *sorted(t for t in edges if 0 < t < np.inf)]
        self.stages = {t: base.under_interventions(t) for t in times}
        self.changes: dict[float, dict[str, str]] = {t: {} for t in times[1:]}
        self.shared: dict[tuple[str, Scope], bool] = {}
        self._add_species(base)
        self._add_definitions()
        self._add_flows()
        self._add_moves()
        self._add_events()

    def _labels(self, name: str, scope: Scope, at: int) -> tuple[str, str]:
        """The id to wish for, and the name to show."""
        if scope == "place":
            return f"{name}_{at + 1}", f"{name} in {self.places.names[at]}"
        links, names = self.scenario.network.links, self.places.names
        ends = f"from {names[links.origin[at]]} to {names[links.destination[at]]}"
        return f"{name}_link{at + 1}", f"{name} {ends}"

    def _define(self, name: str, place: int, formula: str) -> str:
        return self.document.rule(*self._labels(name, "place", place), formula)

    def _symbol(self, name: str, scope: Scope, at: int) -> str:
        """A parameter is added when first read: once if it is the same everywhere."""
        if known := self.symbols.get((name, scope, at)) or self.symbols.get((name, scope, None)):
            return known
        columns = [
            (v.at_places if scope == "place" else v.on_links)[name] for v in self.stages.values()
        ]
        if (name, scope) not in self.shared:
            self.shared[name, scope] = not any(np.ptp(column) for column in columns)
        shared = self.shared[name, scope]
        course = [float(np.ravel(column)[at if np.size(column) > 1 else 0]) for column in columns]
        labels = (f"{name}_all_{scope}s", name) if shared else self._labels(name, scope, at)
        symbol = self.document.parameter(*labels, course[0], constant=len(set(course)) == 1)
        for changes, before, after in zip(self.changes.values(), course, course[1:], strict=False):
            if after != before:
                changes[symbol] = number(after)
        self.symbols[name, scope, None if shared else at] = symbol
        return symbol

    def _add_species(self, base: ParameterValues) -> None:
        initial = initial_state(base)
        for place, shown in enumerate(self.places.names):
            compartment = self.document.compartment(f"place_{place + 1}", shown)
            for name in self.model.variables:
                amount = float(initial[name][0, place]) if name in initial else 0.0
                labels = self._labels(name, "place", place)
                self.symbols[name, "place", place] = self.document.species(
                    *labels, compartment, amount
                )

    def _add_definitions(self) -> None:
        for name, tree in self.model.definitions.items():
            scope: Scope = "link" if name in self.model.links else "place"
            for at in range(len(self.scenario.network.links if scope == "link" else self.places)):
                formula = self.formula(tree, scope, at)
                self.symbols[name, scope, at] = self.document.rule(
                    *self._labels(name, scope, at), formula
                )

    def _species(self, place: int, *names: str | None) -> list[str]:
        return [self.symbols[name, "place", place] for name in names if name]

    def _add_flows(self) -> None:
        for index, flow in enumerate(self.model.flows, 1):
            title = flow.name or f"{flow.source or 'birth'} → {flow.target or 'death'}"
            for place, shown in enumerate(self.places.names):
                self.document.reaction(
                    f"flow{index}_{place + 1}",
                    f"{title} in {shown}",
                    self._species(place, flow.source),
                    self._species(place, flow.target, flow.counter),
                    self.formula(flow.rate.tree, "place", place),
                )

    def _add_moves(self) -> None:
        links = self.scenario.network.links
        for move in self.model.moves:
            for link, ends in enumerate(
                zip(links.origin.tolist(), links.destination.tolist(), strict=True)
            ):
                along = self.formula(move.along.tree, "link", link)
                for name in move.compartments:
                    lose, gain = (self._species(place, name) for place in ends)
                    wish, shown = self._labels(name, "link", link)
                    self.document.reaction(
                        f"move_{wish}", shown, lose, gain, f"{along} * {lose[0]}"
                    )

    def _assignments(
        self, table: Mapping[str, Expression], ids: Iterable[str] | None
    ) -> dict[str, str]:
        return {
            self.symbols[name, "place", place]: self.formula(expression.tree, "place", place)
            for place in np.flatnonzero(self.places.mask(ids)).tolist()
            for name, expression in table.items()
        }

    def _add_events(self) -> None:
        """At one time: interventions, then the change of season, then events in file order."""
        scenario, timeline, add = self.scenario, self.scenario.timeline, self.document.event
        count = len(scenario.events)
        for index, event in enumerate(scenario.events):
            new = self._assignments(event.set, event.places)
            add(f"event {index + 1}", f"time >= {number(event.at)}", count - index, new)
        if timeline.seasons > 1 and scenario.between_seasons:
            season = self.document.parameter("season", "season", 1.0, constant=False)
            when = f"time >= {season} * {number(timeline.days)} && {season} < {timeline.seasons}"
            new = self._assignments(scenario.between_seasons, None) | {season: f"{season} + 1"}
            add("between seasons", when, count + 1, new)
        # Last, as the formulas above may be the first to read a parameter.
        for t, changes in self.changes.items():
            if changes:
                names = [
                    each.name for each in scenario.interventions if t in (each.start, each.end)
                ]
                add(", ".join(names), f"time >= {number(t)}", count + 2, changes)
