"""From values of named quantities to what the engine runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from zancudo._types import Floats
from zancudo.model.expression import Expression, Name
from zancudo.scenario.quantity import Quantity
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.uncertain import path_of
from zancudo.simulate.chunk import Variants


def vary(scenario: Scenario, names: Sequence[str], matrix: Floats) -> tuple[Scenario, Variants]:
    """A run for each row of a matrix, whose columns are the named quantities of [uncertain].

    The scenario that comes back is for the engine alone: keep the first for results and reports.
    """
    columns = zip(names, np.ascontiguousarray(matrix.T, np.float64), strict=True)
    draws = {path_of(scenario, name): column for name, column in columns}
    return reading(scenario, draws), Variants(range(len(matrix)), draws)


def reading(scenario: Scenario, draws: Mapping[str, Floats]) -> Scenario:
    """The scenario with each drawn initial value replaced by the name of its draw."""
    initial, initial_at = dict(scenario.initial), dict(scenario.initial_at)
    for name in draws:
        quantity = Quantity.named(name)
        drawn = {quantity.target: Expression(name, Name(name))}
        if quantity.kind == "initial":
            initial |= drawn
        elif quantity.kind == "initial.at":
            initial_at[quantity.site] = {**initial_at.get(quantity.site, {}), **drawn}
    return replace(scenario, initial=initial, initial_at=initial_at)
