"""What `init` chooses for any model: a starting state, and the parameters to fit and to control."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from zancudo._types import Floats
from zancudo.analysis.network.disease_free import Undefined, Uninfected
from zancudo.analysis.network.reproduction import network_r0
from zancudo.model.model import Model
from zancudo.model.parser import parse
from zancudo.model.strata import base_name
from zancudo.scenario.network import Network, Places
from zancudo.scenario.parameters import base_values
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.steady import State
from zancudo.scenario.timeline import Timeline

_TOWN = 10_000.0
_GUESS = "2 * population"


def seed_compartment(model: Model) -> str | None:
    """An infected compartment, by preference the host's, and one that infects others."""
    read = frozenset().union(*(model.inputs(f.rate.tree) for f in model.flows if f.infection))
    choices = model.host_infected or model.infected
    # A rate's divisor may read them all; a latent class is then the first.
    return min(choices, key=lambda name: name not in read, default=None)


def starting_state(model: Model, *, seeded: bool = True) -> dict[str, str]:
    """Expressions for [initial]. A species with no equilibrium of its own has two per resident."""
    seed = seed_compartment(model) if seeded else None
    host, *others = (_susceptible(model, members) for members in model.populations.values())
    hosts = _residents(model, host) if host else {}
    if hosts and seed in model.host:
        hosts[next(iter(hosts))] += f" - {seed}"
    guess = dict.fromkeys(filter(None, others), _GUESS)
    try:
        return hosts | (guess and guess | _at_rest(model, guess))
    except Undefined:
        return hosts | guess


def _residents(model: Model, susceptible: str) -> dict[str, str]:
    """The residents in each stratum, largest first: as ageing leaves them, or else equally."""
    names = model.strata.elements(base_name(susceptible))
    if len(names) == 1:
        return {susceptible: "population"}
    shares = dict.fromkeys(names, 1 / len(names))
    with suppress(Undefined):
        # From the first stratum, so that one which nobody enters, as the vaccinated, stays empty.
        state = _settled(model, {names[0]: "population"}, {"population": np.array([_TOWN])})
        if sum(state[name][0] > 0 for name in names) > 1:
            total = sum(state[name][0] for name in names)
            shares = {name: state[name][0] / total for name in names}
    names = sorted((name for name in names if shares[name] > 1e-6), key=lambda n: -shares[n])
    return {name: f"{shares[name]:.6g} * population" for name in names}


def plain_towns(population: Floats, columns: State) -> Places:
    ids, nowhere = tuple(map(str, range(len(population)))), np.full(len(population), math.nan)
    return Places(ids, population, ids, nowhere, nowhere, ("",) * len(ids), columns)


def _susceptible(model: Model, members: tuple[str, ...]) -> str | None:
    sources = {flow.source for flow in model.flows if flow.infection}
    uninfected = [name for name in members if name not in model.infected]
    return min(uninfected, key=lambda name: name not in sources, default=None)


def _at_rest(model: Model, guess: dict[str, str]) -> dict[str, str]:
    """Each count as a number times whatever it is proportional to, so that it follows --set."""
    values = {name: parameter.value for name, parameter in model.parameters.items()}
    values = {name: value for name, value in values.items() if value > 0} | {"population": _TOWN}
    # Place 0 is the plain town, and each other place has one quantity doubled.
    factors_at = 1 + np.eye(len(values) + 1)[1:]
    columns = {name: values[name] * row for name, row in zip(values, factors_at, strict=True)}
    state = _settled(model, guess, columns)
    found = {}
    for name in (name for name in model.compartments if name not in model.host):
        plain, *doubled = state[name].tolist()
        if plain > 1e-6:
            ratios = zip(values, doubled, strict=True)
            factors = [n for n, count in ratios if math.isclose(count, 2 * plain, rel_tol=1e-6)]
            if "population" not in factors and not math.isclose(doubled[-1], plain, rel_tol=1e-6):
                factors = ["population"]
            number = f"{plain / math.prod(values[n] for n in factors):.6g}"
            found[name] = " * ".join(factors if factors and number == "1" else [number, *factors])
    return found


def _settled(model: Model, guess: dict[str, str], columns: State) -> State:
    places = plain_towns(columns.pop("population"), columns)
    initial = {name: parse(text) for name, text in guess.items()}
    scenario = Scenario(model, Network(places), Timeline(1), initial=initial)
    return Uninfected(base_values(scenario), 0.0).settled().counts


def plain_town(
    model: Model, initial: Mapping[str, str], overrides: Mapping[str, float]
) -> Scenario:
    """The model in one town of ordinary size."""
    start = {name: parse(text) for name, text in initial.items()}
    network = Network(plain_towns(np.array([_TOWN]), {}))
    return Scenario(model, network, Timeline(1), initial=start, overrides=overrides)


def plain_r0(model: Model, initial: Mapping[str, str], overrides: Mapping[str, float]) -> float:
    return network_r0(base_values(plain_town(model, initial, overrides)))


def transmission_parameter(model: Model, initial: Mapping[str, str]) -> str | None:
    """A parameter that R0 falls with: by preference one that sets how many vectors there are."""
    start = {name: parse(text) for name, text in initial.items()}
    abundance = frozenset().union(*(model.inputs(each.tree) for each in start.values()))
    contact = frozenset().union(*(model.inputs(f.rate.tree) for f in model.flows if f.infection))
    names = [name for name in _positive(model) if name in abundance | contact]
    usual = plain_r0(model, initial, {}) if names else 0
    halved = ((name, {name: model.parameters[name].value / 2}) for name in names)
    lowering = (name for name, half in halved if plain_r0(model, initial, half) < 0.99 * usual)
    return min(lowering, key=lambda name: name not in abundance, default=None)


def travel_parameter(model: Model) -> str | None:
    """A parameter that turns traffic into contact between places."""
    formulas = [*model.links.values(), *(move.along for move in model.moves)]
    read = frozenset().union(*(model.inputs(formula.tree) for formula in formulas))
    return next((name for name in _positive(model) if name in read), None)


def _positive(model: Model) -> list[str]:
    return [name for name, parameter in model.parameters.items() if parameter.value > 0]
