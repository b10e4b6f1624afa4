"""The effective reproduction number: R0's formula at the states that a run passes through."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import groupby

import numpy as np

from zancudo._types import Floats
from zancudo.analysis.network.generation import NextGenerationMatrix
from zancudo.model.entries import DENSE_LIMIT
from zancudo.scenario.parameters import base_values
from zancudo.scenario.scenario import Scenario

_LINKS_AT_ONCE = 100_000


def affordable_times(scenario: Scenario) -> int:
    """How many times can be had for a fraction of what the run itself costs."""
    network = scenario.network
    size = len(scenario.model.infected) * len(network.places)
    if size <= DENSE_LIMIT:
        return min(300, int(3.2e6 / (size**2 + 5 * len(network.links) + 1)) + 2)
    return min(40, int(2e6 / (size + len(network.links))) + 2)


def effective_reproduction(
    scenario: Scenario, times: Floats, states: Mapping[str, Floats]
) -> Floats:
    """At each time, from (time, place) counts. NaN where it has no finite value.

    Infection from outside the model is not counted. Small networks are exact to six digits, and
    large ones to about three. Raises Undefined if the model infects no host.
    """
    model, base = scenario.model, base_values(scenario)
    counts = {name: np.maximum(states[name], 0) for name in model.compartments}
    small = len(model.infected) * len(scenario.network.places) <= DENSE_LIMIT
    batch = max(1, _LINKS_AT_ONCE // (len(scenario.network.links) + 1)) if small else 1
    numbers, start = np.empty(len(times)), None

    def treatment(row: int) -> tuple[int, list[bool]]:
        return row // batch, [each.acts_at(times[row]) for each in scenario.interventions]

    for _, group in groupby(range(len(times)), treatment):
        rows = np.array(list(group))
        values = base.under_interventions(times[rows[0]])
        if small:
            state = {name: column[rows] for name, column in counts.items()}
            numbers[rows] = NextGenerationMatrix.of(values.evaluator(state, times[rows, None])).r0(
                26
            )
        else:
            state = {name: column[rows[0]] for name, column in counts.items()}
            generation = NextGenerationMatrix.of(values.evaluator(state, times[rows[0]]))
            perron = generation.perron(of_host=True, tolerance=1e-3, start=start)
            numbers[rows], start = perron.root, perron.right
    return np.where(np.isfinite(numbers), numbers, np.nan)
