"""Expands the names in a scenario that stand for several strata."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from zancudo.errors import InputError, Key, Problems
from zancudo.messages import Message
from zancudo.model.expression import Expression
from zancudo.model.strata import Expander, Strata, element_name, split_name
from zancudo.scenario.scenario import Scenario

T = TypeVar("T")


def by_element(scenario: Scenario, problems: Problems) -> Scenario:
    """The scenario with every parameter and compartment that it sets named as one element.

    Names that the model lacks are kept, for the scenario's checks to report.
    """
    strata = scenario.model.strata
    expand = Expander(strata)

    def values(table: Mapping[str, float], *key: str | int) -> Mapping[str, float]:
        groups = {}
        for name, value in table.items():
            with problems.collecting(*key, name):
                groups[name] = dict.fromkeys(strata.select(name), value)
        return _merged(groups, problems, key)

    def assigned(table: Mapping[str, Expression], *key: str | int) -> Mapping[str, Expression]:
        groups = {}
        for name, expression in table.items():
            with problems.collecting(*key, name):
                groups[name] = _assignment(name, expression, expand)
        return _merged(groups, problems, key)

    found = replace(
        scenario,
        parameters=values(scenario.parameters, "parameters"),
        overrides=values(scenario.overrides, "overrides"),
        zones={zone: values(table, "zones", zone) for zone, table in scenario.zones.items()},
        initial=assigned(scenario.initial, "initial"),
        initial_at={
            place: assigned(table, "initial", "at", place)
            for place, table in scenario.initial_at.items()
        },
        between_seasons=assigned(scenario.between_seasons, "between_seasons"),
        events=tuple(
            replace(event, set=assigned(event.set, "events", index, "set"))
            for index, event in enumerate(scenario.events)
        ),
        interventions=tuple(
            replace(
                action,
                set=values(action.set, "interventions", index, "set"),
                scale=values(action.scale, "interventions", index, "scale"),
            )
            for index, action in enumerate(scenario.interventions)
        ),
    )
    return found if strata else scenario


def _assignment(name: str, expression: Expression, expand: Expander) -> dict[str, Expression]:
    """The expression for each compartment that one line sets."""
    strata = expand.strata
    if expression.name:
        return {name: expression}  # It has been expanded before.
    target, found = _indexed(name, expression.each, strata), {}
    for bindings in strata.bind(expression.each):
        flat = replace(expand(expression, bindings), name=name)
        for element in strata.select(target, bindings):
            if element in found:
                raise InputError(Message("strata.set_repeatedly", name=element))
            found[element] = flat
    if not found:
        raise InputError(Message("strata.never", text=expression.each))
    return found


def _indexed(name: str, clause: str, strata: Strata) -> str:
    """A bare name, with the bound names as indices of the strata that they run over."""
    unused = strata.ranges(clause)
    if not unused or split_name(name)[1]:
        return name
    indices = []
    for stratum in strata.arrays.get(name, ()):
        indices.append(next((index for index in unused if unused[index] == stratum), stratum))
        unused.pop(indices[-1], None)
    for stratum in unused.values():
        raise InputError(Message("strata.each_mismatch", name=name, stratum=stratum))
    return element_name(name, tuple(indices))


def _merged(groups: Mapping[str, Mapping[str, T]], problems: Problems, key: Key) -> dict[str, T]:
    """One table, in which a name for some strata outranks a name for those and more."""
    merged: dict[str, T] = {}
    given_by: dict[str, str] = {}
    for name in sorted(groups, key=lambda name: -len(groups[name])):
        for other in {given_by[element] for element in groups[name] if element in given_by}:
            if not groups[name].keys() < groups[other].keys():
                element = next(each for each in groups[name] if each in groups[other])
                problems.add(Message("strata.set_twice", name=element, other=other), *key, name)
        merged |= groups[name]
        given_by |= dict.fromkeys(groups[name], name)
    return {element: merged[element] for group in groups.values() for element in group}
