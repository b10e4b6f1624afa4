"""The state at which R0 is taken.

Every resident is at home and uninfected: migration does not shift a place's hosts. They start in
the susceptible classes, and spread over the other uninfected ones as the model's flows (ageing,
vaccination) settle them. Any other species is at its largest equilibrium over the linked network,
or, if its total never changes, at its initial total.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from zancudo._types import Floats
from zancudo.analysis.compartment_graph import susceptible_classes
from zancudo.analysis.network.steady import State, System
from zancudo.errors import ComputationError
from zancudo.messages import Message
from zancudo.model.expression import Call, Name, Node, negate, product, reciprocal, total
from zancudo.model.model import Flow, Model
from zancudo.scenario.initial import initial_state
from zancudo.scenario.parameters import ParameterValues

_FIRST_STEP = 100.0


class Undefined(ComputationError):
    """A quantity does not exist for this scenario. The message says why."""


def net_flow(flows: Iterable[Flow], into: Collection[str]) -> Node:
    """What the flows add to some compartments together."""
    terms: list[Node] = []
    for flow in flows:
        if (flow.target in into) != (flow.source in into):
            rate = _rate(flow.rate.tree)
            terms.append(rate if flow.target in into else negate(rate))
    return total(terms)


def without_imports(values: ParameterValues) -> ParameterValues:
    scenario = values.scenario
    return replace(values, scenario=replace(scenario, model=scenario.model.without_imports))


def disease_free_state(values: ParameterValues, t: float) -> State:
    """The disease-free equilibrium of a network.

    Raises Undefined if infection arises even when nobody is infected.
    """
    values = without_imports(values)
    state = uninfected_state(values, t)
    model, places = values.scenario.model, values.scenario.network.places
    evaluate = values.evaluator(state, t)
    for number, flow in enumerate(model.flows, 1):
        if flow.target in model.infected and np.any(rate := evaluate(flow.rate.tree)):
            where = places.describe(int(np.argmax(np.not_equal(rate, 0))))
            raise Undefined(
                Message(
                    "disease_free.fills",
                    number=number,
                    rate=flow.rate.text,
                    target=flow.target,
                    place=where,
                )
            )
    return state


def uninfected_state(values: ParameterValues, t: float) -> State:
    """Where the uninfected settle if the infected compartments are kept empty."""
    model, population = values.scenario.model, values.scenario.network.places.population
    initial = {name: np.maximum(row[0], 0) for name, row in initial_state(values).items()}
    state = {name: np.zeros(len(population)) for name in model.compartments}
    _, *vectors = model.populations.values()
    state |= _all_susceptible(model, model.host, initial, population)
    for members in vectors:
        state |= _all_susceptible(model, members, initial, _total(initial, members))
    for members in vectors:
        state |= _above_equilibrium(values, t, state, members)
    others = [name for name in _uninfected(model, model.compartments) if name not in model.host]
    equations = {name: model.equations[name] for name in others}
    hosts = System(values, t, _host_shares(model))
    settled = System(values, t, equations).settle(state, _FIRST_STEP)
    if settled is None or hosts.rates(settled).any():
        joint = System(values, t, {**hosts.equations, **equations})
        settled = joint.settle(settled or state, _FIRST_STEP)
    if settled is None:
        raise Undefined(Message("disease_free.unsettled"))
    return settled


def _host_shares(model: Model) -> dict[str, Node]:
    """Rates of change less each class's share of the net growth, which keeps the total fixed."""
    classes = _uninfected(model, model.host)
    growth = (net_flow(model.flows, classes), reciprocal(total(map(Name, classes))))
    return {
        name: total([net_flow(model.flows, [name]), negate(_rate(product([Name(name), *growth])))])
        for name in (classes if len(classes) > 1 else ())
    }


def _rate(tree: Node) -> Node:
    return Call("rate", (tree,))


def _uninfected(model: Model, members: Iterable[str]) -> list[str]:
    return [name for name in members if name not in model.infected]


def _total(state: State, members: Iterable[str]) -> Floats:
    return np.asarray(np.sum([state[name] for name in members], axis=0))


def _all_susceptible(model: Model, members: tuple[str, ...], initial: State, size: Floats) -> State:
    """Groups share `size` as they do at the start, and so do the classes within a group."""
    occupied = {name for name in members if initial[name].any()}
    weights: State = {}
    for group, first in susceptible_classes(model, members, occupied):
        shares = _shares({name: initial[name] for name in first})
        weights |= {name: _total(initial, group) * share for name, share in shares.items()}
    weights = weights or dict.fromkeys(_uninfected(model, members)[:1], size)
    return {name: size * share for name, share in _shares(weights).items()}


def _shares(weights: State) -> State:
    """Equal at a place where all the weights are zero."""
    whole = _total(weights, weights)
    return {
        name: np.divide(weight, whole, out=np.full_like(weight, 1 / len(weights)), where=whole > 0)
        for name, weight in weights.items()
    }


def _above_equilibrium(
    values: ParameterValues, t: float, state: State, members: tuple[str, ...]
) -> State:
    """Counts from which a species declines. From below, Newton's steps would find extinction."""
    model, places = values.scenario.model, values.scenario.network.places
    uninfected = _uninfected(model, members)
    # An irrational multiple, so that it is not by chance the equilibrium itself.
    level = 3 * np.pi * np.maximum(places.population + 1, _total(state, members))
    for _ in range(8):
        trial = dict.fromkeys(uninfected, level)
        growth = values.evaluator(state | trial, t)(net_flow(model.flows, members))
        noise = 1e-14 * level
        if not (growing := growth > noise).any():
            closed = np.abs(growth) <= noise
            return {name: np.where(closed, state[name], level) for name in uninfected}
        level = np.where(growing, 100 * level, level)
    raise Undefined(
        Message(
            "disease_free.unbounded",
            total=" + ".join(uninfected),
            place=places.describe(int(np.argmax(growing))),
        )
    )
