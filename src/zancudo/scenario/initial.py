"""The initial conditions: the state at time zero."""

from __future__ import annotations

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

import numpy as np

from zancudo._types import Floats
from zancudo.errors import InputError, Problem
from zancudo.messages import Message
from zancudo.model.evaluate import take
from zancudo.model.expression import Expression, Number
from zancudo.model.model import Model
from zancudo.scenario.parameters import ParameterValues
from zancudo.scenario.scenario import Scenario


def evaluation_order(model: Model, *tables: Mapping[str, Expression]) -> list[str]:
    """The compartments that the tables set, each after those it reads. May raise CycleError."""
    uses: dict[str, set[str]] = {}
    for table in tables:
        for name, expression in table.items():
            uses.setdefault(name, set()).update(model.inputs(expression.tree))
    ordered = TopologicalSorter({name: sorted(used) for name, used in uses.items()}).static_order()
    return [name for name in ordered if name in uses]


def initial_order(scenario: Scenario) -> list[str]:
    """The order in which compartments are given their first values. One may come many times."""
    model, tables = scenario.model, (scenario.initial, *scenario.initial_at.values())
    try:
        return evaluation_order(model, *tables)
    except CycleError:
        # No place is circular by itself, but they need different orders; repeating settles all.
        given = [name for name in model.compartments if any(name in table for table in tables)]
        return given * len(given)


def initial_state(values: ParameterValues) -> dict[str, Floats]:
    """Each compartment as (runs, places), or (1, places) if the same in all runs. Unchecked."""
    scenario = values.scenario
    model, places = scenario.model, scenario.network.places
    state = {name: np.zeros((1, len(places))) for name in model.compartments}
    exceptions: dict[str, dict[Expression, list[int]]] = {}
    for place, table in scenario.initial_at.items():
        for name, expression in table.items():
            exceptions.setdefault(name, {}).setdefault(expression, []).append(places.index[place])
    for name in initial_order(scenario):
        evaluate = values.evaluator(state)
        column = np.zeros((1, len(places)))
        if name in scenario.initial:
            column = column + evaluate(scenario.initial[name].tree)
        for expression, positions in exceptions.get(name, {}).items():
            tree = expression.tree
            value = tree.value if isinstance(tree, Number) else evaluate(tree)
            if np.ndim(value) == 2 and np.shape(value)[0] > len(column):
                column = column.repeat(np.shape(value)[0], axis=0)
            column[:, positions] = take(value, np.array(positions))
        state[name] = column
    return state


def check_initial_state(scenario: Scenario, state: Mapping[str, Floats]) -> None:
    """Refuse a count that starts negative or undefined."""
    places = scenario.network.places
    problems = []
    for name, counts in state.items():
        for run, position in np.argwhere(~(np.isfinite(counts) & (counts >= -1e-9)))[:1]:
            place = places.ids[position]
            local = name in scenario.initial_at.get(place, {})
            message = Message(
                "scenario.negative_start",
                name=name,
                value=counts[run, position],
                place=places.describe(position),
            )
            table = scenario.initial_at[place] if local else scenario.initial
            key = ("initial", *(("at", place) if local else ()), table[name].name or name)
            problems.append(Problem(message, key))
    if problems:
        raise InputError(*problems)
