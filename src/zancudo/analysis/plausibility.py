"""What is valid in a model or a scenario, but probably not what its author meant."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from zancudo.analysis.network.reproduction import network_r0
from zancudo.analysis.units.inference import check_units
from zancudo.errors import Problem
from zancudo.geometry import groups
from zancudo.model.checks import overdrawing_flows
from zancudo.model.expression import Expression
from zancudo.model.model import Model, scoped_walk
from zancudo.scenario.initial import initial_state
from zancudo.scenario.network import Places
from zancudo.scenario.parameters import ParameterValues, base_values
from zancudo.scenario.scenario import Scenario
from zancudo.wording import counted, some

MIN_R0, MAX_R0 = 0.01, 100.0
_HOST_TOLERANCE = 0.01


def model_warnings(model: Model, scenario: Scenario | None = None) -> Iterator[Problem]:
    """The keys are the model's. A scenario may read parameters that its model does not."""
    yield from check_units(model).problems
    for index, flow in overdrawing_flows(model):
        message = f"the flow goes on when {flow.source} is empty. A rate is in individuals a day,"
        advice = f"so multiply a per-capita rate by {flow.source}."
        yield Problem(f"{message} {advice}", ("flows", index, "rate"))
    used = _inputs(model).union(*(model.inputs(e.tree) for e in _assigned(scenario)))
    for name in (name for name in model.parameters if name not in used):
        yield Problem("no expression uses this parameter.", ("parameters", name))


def scenario_warnings(scenario: Scenario) -> Iterator[Problem]:
    values = base_values(scenario)
    return chain(_isolation(scenario), _crowding(scenario), _start(values), _r0(values))


def listed(places: Places, chosen: NDArray[np.bool_]) -> str:
    found = [places.describe(position) for position in np.flatnonzero(chosen).tolist()]
    return f"{counted(len(found), 'place')}: {some(found, 5)}"


def uses_links(model: Model) -> bool:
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
            yield Problem("the model reads no links, so each place runs alone.", ("links",))
        return
    inhabited = places.population > 0
    if inhabited.sum() < 2:
        return
    open_ = (links.traffic > 0) | ("traffic" not in _inputs(scenario.model))
    group = groups(len(places), np.array([links.origin[open_], links.destination[open_]]))
    sizes = np.bincount(group)
    if (alone := inhabited & (sizes[group] == 1)).any():
        yield Problem(f"no link with traffic touches {listed(places, alone)}.", ("links",))
    if (apart := inhabited & ~alone & (group != sizes.argmax())).any():
        message = f"no route joins the main network to {listed(places, apart)}."
        yield Problem(message, ("links",))


def _crowding(scenario: Scenario) -> Iterator[Problem]:
    places, links = scenario.network.places, scenario.network.links
    leaving = np.bincount(links.origin, links.traffic, len(places))
    if "traffic" in _inputs(scenario.model) and (over := leaving > places.population).any():
        first = over.argmax()
        yield Problem(
            f"more travellers leave than there are residents in {listed(places, over)}. The "
            f"first has {leaving[first]:,.0f} for {places.population[first]:,.0f}. Is the "
            "traffic for a month or a year, and not a day?",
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
        advice = f"Give {(model.host_infected or model.infected)[0]} a value in [initial.at.ID]."
        yield Problem(
            f"nobody is infected at the start, so nothing spreads. {advice}", ("initial",)
        )
    hosts = np.sum([state[name] for name in model.host], axis=0)
    if (off := abs(hosts - places.population) > _HOST_TOLERANCE * places.population).any():
        first = off.argmax()
        yield Problem(
            f"{' + '.join(model.host)} is not the population in {listed(places, off)}. The first "
            f"starts with {hosts[first]:,.0f} of {places.population[first]:,.0f}.",
            ("initial",),
        )


def _r0(values: ParameterValues) -> Iterator[Problem]:
    if not values.scenario.model.infected:
        return
    r0 = network_r0(values)
    # With weather, day 0 may well be out of season.
    if r0 > MAX_R0 or (0 < r0 < MIN_R0 and not values.forcings):
        yield Problem(
            f"R0 is {r0:.3g} before interventions, outside the plausible {MIN_R0:g} to "
            f"{MAX_R0:g}. Are rates per day? Is transmission by mass action, which makes R0 "
            'grow with the population? "zancudo analyze" shows what drives it.'
        )
