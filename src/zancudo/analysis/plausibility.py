"""What is valid in a model or a scenario, but probably not what its author meant."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from zancudo.analysis.network.disease_free import HOST_TOLERANCE, Undefined, unlisted_carriers
from zancudo.analysis.network.reproduction import Snapshot
from zancudo.analysis.units.inference import check_units
from zancudo.errors import Problem
from zancudo.geometry import groups
from zancudo.messages import Message
from zancudo.model.checks import overdrawing_flows
from zancudo.model.expression import Expression
from zancudo.model.model import Model, scoped_walk
from zancudo.scenario.initial import initial_state
from zancudo.scenario.network import Places
from zancudo.scenario.parameters import ParameterValues, base_values
from zancudo.scenario.scenario import Scenario

MIN_R0, MAX_R0 = 0.01, 100.0


def model_warnings(model: Model, scenario: Scenario | None = None) -> Iterator[Problem]:
    """Warnings about a model's units, flows and unused parameters.

    The keys are the model's. A scenario may read parameters that its model does not.
    """
    yield from check_units(model).problems
    for index, flow in overdrawing_flows(model):
        message = Message("plausibility.overdrawn", source=flow.source)
        yield Problem(message, ("flows", index, "rate"))
    used = _inputs(model).union(*(model.inputs(e.tree) for e in _assigned(scenario)))
    for name in (name for name in model.parameters if name not in used):
        yield Problem(Message("plausibility.unused"), ("parameters", name))


def scenario_warnings(scenario: Scenario) -> Iterator[Problem]:
    """Warnings about a scenario's links, initial state and R0."""
    values = base_values(scenario)
    untreated = Snapshot.of(replace(scenario, interventions=()))
    return chain(_isolation(scenario), _crowding(scenario), _start(values), _r0(untreated))


def listed(places: Places, chosen: NDArray[np.bool_]) -> Message:
    """How many places are chosen, and the first few by name."""
    found = np.flatnonzero(chosen).tolist()
    names, more = [places.describe(position) for position in found[:5]], len(found) - 5
    if more > 0:
        return Message("plausibility.more_places", count=len(found), names=names, more=more)
    return Message("plausibility.places", count=len(found), names=names)


def uses_links(model: Model) -> bool:
    """Whether the model has moves, or any expression on links."""
    return bool(model.moves) or any(
        at == "link" for _, e, start in model.expressions() for _, at in scoped_walk(e.tree, start)
    )


def _inputs(model: Model) -> frozenset[str]:
    return frozenset().union(*(model.inputs(e.tree) for _, e, _ in model.expressions()))


def _assigned(scenario: Scenario | None) -> Iterator[Expression]:
    if scenario:
        tables = [scenario.initial, *scenario.initial_at.values(), scenario.between_seasons]
        for table in (*tables, *(event.set for event in scenario.events)):
            yield from table.values()


def _isolation(scenario: Scenario) -> Iterator[Problem]:
    places, links = scenario.network.places, scenario.network.links
    if not uses_links(scenario.model):
        if len(links):
            yield Problem(Message("plausibility.links_unread"), ("links",))
        return
    inhabited = places.population > 0
    if inhabited.sum() < 2:
        return
    open_ = (links.traffic > 0) | ("traffic" not in _inputs(scenario.model))
    group = groups(len(places), np.array([links.origin[open_], links.destination[open_]]))
    sizes = np.bincount(group)
    if (alone := inhabited & (sizes[group] == 1)).any():
        yield Problem(Message("plausibility.isolated", places=listed(places, alone)), ("links",))
    if (apart := inhabited & ~alone & (group != sizes.argmax())).any():
        message = Message("plausibility.disconnected", places=listed(places, apart))
        yield Problem(message, ("links",))


def _crowding(scenario: Scenario) -> Iterator[Problem]:
    places, links = scenario.network.places, scenario.network.links
    leaving = np.bincount(links.origin, links.traffic, len(places))
    if "traffic" in _inputs(scenario.model) and (over := leaving > places.population).any():
        first = over.argmax()
        yield Problem(
            Message(
                "plausibility.crowded",
                places=listed(places, over),
                leaving=leaving[first],
                population=places.population[first],
            ),
            ("links",),
        )


def _start(values: ParameterValues) -> Iterator[Problem]:
    scenario = values.scenario
    model, places = scenario.model, scenario.network.places
    state = {name: runs[0] for name, runs in initial_state(values).items()}
    evaluate = values.evaluator(state)
    later = chain(scenario.between_seasons, *(event.set for event in scenario.events))
    sources = [flow.rate.tree for flow in model.flows if flow.target in model.infected]
    with np.errstate(all="ignore"):
        imported = any("t" in model.inputs(s) or np.any(evaluate(s) > 0) for s in sources)
    seeded = any(state[name].any() for name in model.infected) or {*later} & {*model.infected}
    if model.infected and not (seeded or imported):
        seed = (model.host_infected or model.infected)[0]
        yield Problem(Message("plausibility.unseeded", name=seed), ("initial",))
    hosts = np.sum([state[name] for name in model.host], axis=0)
    if (off := abs(hosts - places.population) > HOST_TOLERANCE * places.population).any():
        first = off.argmax()
        yield Problem(
            Message(
                "plausibility.not_population",
                total=" + ".join(model.host),
                places=listed(places, off),
                hosts=hosts[first],
                population=places.population[first],
            ),
            ("initial",),
        )


def _r0(snapshot: Snapshot) -> Iterator[Problem]:
    try:
        found, free = snapshot.thresholds, snapshot.disease_free
    except Undefined:
        return
    if carriers := unlisted_carriers(snapshot.values, 0.0, free):
        yield Problem(Message("plausibility.carriers", count=len(carriers), names=carriers))
    r0 = found.spectral_radius if found.reservoir else found.r0
    # With weather, day 0 may well be out of season.
    if r0 > MAX_R0 or (0 < r0 < MIN_R0 and not snapshot.seasonal):
        yield Problem(Message("plausibility.r0", r0=r0, low=MIN_R0, high=MAX_R0))
