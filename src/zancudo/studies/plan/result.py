"""What a plan is asked, what it finds, and its tables."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from zancudo._types import Floats
from zancudo.messages import Message
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.settings import Settings
from zancudo.studies.plan.objective_cache import Choice, minus
from zancudo.studies.plan.trials import Course

Columns = dict[str, Sequence[Any] | Floats]


@dataclass(frozen=True, eq=False)
class PlanQuestion:
    """An intervention to allocate, with its budget and costs.

    Without a `cost_column`, every place costs 1. `target` is a position among the places.
    """

    intervention: str
    budget: float
    costs: Floats
    cost_column: str | None = None
    target: int | None = None


@dataclass(frozen=True)
class SearchSummary:
    """How much of the space of choices was searched.

    `tried` choices were each run with `draws_used` of the `draws`.
    """

    exhaustive: bool
    tried: int
    draws_used: int
    draws: int


@dataclass(frozen=True, eq=False)
class Scores:
    """Each choice's result in every draw. An arrival that never comes is the end of the run."""

    infections: Mapping[Choice, Floats]
    arrival: Mapping[Choice, Floats]
    delaying: bool
    cases: Mapping[Choice, Floats] | None = None

    def benefit(self, choice: Choice, over: Choice = ()) -> Floats:
        """Days of delay, or infections averted."""
        if self.delaying:
            return self.arrival[choice] - self.arrival[over]
        return self.infections[over] - self.infections[choice]


@dataclass(frozen=True, eq=False)
class Plan:
    """The chosen places, beside the rules of thumb.

    `curves` has a choice at each of the `budgets`. `later` is from a run twice as long.
    """

    scenario: Scenario
    settings: Settings
    question: PlanQuestion
    method: SearchSummary
    strategies: Mapping[str, Choice]
    budgets: Sequence[float]
    curves: Mapping[str, Sequence[Choice]]
    scores: Scores
    later: Scores
    times: Floats
    courses: Mapping[str, Course]
    harmful: Sequence[int]
    failures: Mapping[Choice, Message]

    @property
    def chosen(self) -> Choice:
        return self.strategies["plan"]

    @cached_property
    def contributions(self) -> dict[int, Floats]:
        """What the plan would lose without each of its places, the greatest first."""
        lost = {p: self.scores.benefit(self.chosen, minus(self.chosen, p)) for p in self.chosen}
        return dict(sorted(lost.items(), key=lambda item: -item[1].mean()))

    def cost(self, choice: Choice) -> float:
        return math.fsum(self.question.costs[list(choice)])

    def place_columns(self) -> Columns:
        places, order = self.scenario.network.places, list(self.contributions)
        return {
            "place": [places.ids[place] for place in order],
            "name": [places.names[place] for place in order],
            "population": places.population[order],
            "cost": self.question.costs[order],
            **self._summary("contribution", list(self.contributions.values())),
            **self._summary("alone", [self.scores.benefit((place,)) for place in order]),
            **self._cases_contributed(order),
        }

    def _cases_contributed(self, places: list[int]) -> Columns:
        if not (cases := self.scores.cases):
            return {}
        lost = [cases[minus(self.chosen, place)] - cases[self.chosen] for place in places]
        return self._summary("cases_contribution", lost)

    def strategy_columns(self) -> Columns:
        return {"strategy": list(self.strategies), **self._results([*self.strategies.values()])}

    def budget_columns(self) -> Columns:
        return {
            "strategy": [name for name in self.curves for _ in self.budgets],
            "budget": [*self.budgets] * len(self.curves),
            **self._results([choice for curve in self.curves.values() for choice in curve]),
        }

    def _results(self, choices: list[Choice]) -> Columns:
        scores, ids = self.scores, self.scenario.network.places.ids
        infections = [scores.infections[choice] for choice in choices]
        counted = "flow" if self.scenario.counted_flow else "infections"
        columns: Columns = {
            "cost": [self.cost(choice) for choice in choices],
            **self._summary(counted, infections),
            **self._summary(
                f"{counted}_averted", [scores.infections[()] - each for each in infections]
            ),
        }
        if cases := scores.cases:
            columns |= self._summary("cases", [cases[choice] for choice in choices])
            columns |= self._summary("cases_averted", [cases[()] - cases[c] for c in choices])
        if scores.delaying:
            end = self.scenario.timeline.end
            columns |= self._summary(
                "arrival_delay", [scores.benefit(choice) for choice in choices]
            )
            columns["arrival_probability"] = [
                np.mean(scores.arrival[choice] < end) for choice in choices
            ]
        return {**columns, "places": ["; ".join(ids[p] for p in choice) for choice in choices]}

    def _summary(self, name: str, rows: list[Floats]) -> Columns:
        mean, low, high = mean_and_range(np.reshape(rows, (len(rows), self.method.draws)))
        ends = {f"{name}.low": low, f"{name}.high": high} if self.method.draws > 1 else {}
        return {name: mean, **ends}


def mean_and_range(values: Floats) -> Floats:
    """The mean over draws, the last axis, and the ends of their middle 95%."""
    return np.array([values.mean(axis=-1), *np.quantile(values, [0.025, 0.975], axis=-1)])
