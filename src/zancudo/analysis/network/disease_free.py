"""The disease-free equilibrium, at which every R0 in the package is taken.

It is the state that the start settles to without infection, moves included. Hosts are all taken as
susceptible, in the groups that they start in. A species that is absent from the start is
introduced. A species that does not settle is held at its start.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.analysis.compartment_graph import CompartmentGraph, compartment_graph, reached
from zancudo.errors import ComputationError
from zancudo.messages import Message
from zancudo.model.expression import Call, Name, Node, negate, product, reciprocal, total
from zancudo.model.jacobian import JacobianBuilder
from zancudo.model.model import Flow
from zancudo.scenario.initial import initial_state
from zancudo.scenario.parameters import ParameterValues
from zancudo.scenario.steady import (
    UNBOUNDED,
    Mask,
    Relaxed,
    State,
    System,
    group_sum,
    in_group,
)

HOST_TOLERANCE = 0.01
"""Hosts that start within this share of the population are taken to be the population."""
_SLOW_DAYS = 365.0
"""A species that dies out, but has not halved in this time, counts as not settling."""
_FINE, _COARSE = 0.01, 0.5
"""The accuracy of a step. Which of several lineages prevails can turn on a small difference."""
_RARE = 1e-6
_MAX_TRIALS = 12


class Undefined(ComputationError):
    """A quantity does not exist for this scenario. The message says why."""


class Basis(IntEnum):
    """How a species' counts at a place were had. The last two are for a model by itself."""

    SETTLED = 0
    START = 1
    STABLE_SHARES = 2
    """The hosts' total is held, and its classes have the shares that growth tends to."""
    SCALED = 3
    """The hosts' settled shares, at the population that the user gave."""


@dataclass(frozen=True, eq=False)
class InitialCounts:
    """What a disease-free state is reached from. A compartment that is left out is empty.

    A model by itself has no `counts`. It has `totals` for species whose equations leave theirs
    open, and with `fixed_population` its hosts keep that number.
    """

    counts: State = field(default_factory=dict)
    totals: Mapping[str, Floats] = field(default_factory=dict)
    fixed_population: bool = False

    @classmethod
    def of(cls, values: ParameterValues) -> InitialCounts:
        return cls({name: np.maximum(row[0], 0) for name, row in initial_state(values).items()})


@dataclass(frozen=True, eq=False)
class DiseaseFreeState:
    """A disease-free equilibrium of a network, and how it was reached.

    `start` is the start with everyone susceptible, and absent species at the counts from which
    they were `introduced`. `basis` has a `Basis` for each species and place.
    """

    counts: State
    start: State
    basis: Mapping[str, Indices]
    introduced: Mapping[str, Mask]
    graph: CompartmentGraph

    @property
    def steady(self) -> bool:
        return not any(basis.any() for basis in self.basis.values())

    @property
    def notes(self) -> list[Message]:
        """What was assumed of each species that is not simply where its start settles."""
        notes = []
        for species, basis in self.basis.items():
            members = self.graph.model.populations[species]
            for kind in (kind for kind in Basis if kind and (basis == kind).any()):
                code = f"disease_free.{kind.name.lower()}"
                size = float(sum(self.counts[name][basis == kind].sum() for name in members))
                notes.append(Message(code, species=species, size=size))
        return notes

    def exposed(self, counts: State | None = None) -> State:
        """For each infected compartment, the susceptibles that its members come from."""
        counts, origins = counts or self.counts, self.graph.origins
        nobody = np.zeros_like(next(iter(counts.values())))
        return {x: sum((counts[y] for y in origins[x]), nobody) for x in self.graph.model.infected}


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


def disease_free_state(
    values: ParameterValues, t: float, initial: InitialCounts | None = None
) -> DiseaseFreeState:
    """The disease-free equilibrium. Raises Undefined if infection arises with nobody infected."""
    values = without_imports(values)
    found = Uninfected(values, t, initial).settled()
    model, places = values.scenario.model, values.scenario.network.places
    evaluate, causes = values.evaluator(found.counts, t), []
    for number, flow in enumerate(model.flows, 1):
        if flow.target in model.infected and np.any(rate := evaluate(flow.rate.tree)):
            if not np.isfinite(rate).all():
                raise Undefined(Message("threshold.not_finite", rate=flow.rate.text))
            name = flow.name or Message("item.flow", number=number)
            cause = Message(
                "disease_free.feeds", flow=name, rate=flow.rate.text, target=flow.target
            )
            if len(places) > 1:
                where = places.describe(int(np.argmax(np.not_equal(rate, 0))))
                cause = Message("disease_free.at_place", cause=cause, place=where)
            causes.append(cause)
    if causes:
        raise Undefined(Message("disease_free.ceaseless", causes=causes[:3]))
    return found


def unlisted_carriers(values: ParameterValues, t: float, free: DiseaseFreeState) -> list[str]:
    """The classes that relapse or infect, though the model does not list them as infected."""
    model, places = values.scenario.model, len(values.scenario.network.places)
    others = [x for x in model.compartments if x not in {*model.infected, *free.graph.naive}]
    slopes = JacobianBuilder(values.evaluator(free.counts, t), others)
    names = [*model.infected, *others]
    entries = slopes.matrix([model.equations[name] for name in names])
    acting = entries.only(entries.values > 0)
    pairs = np.unique([acting.rows // places, acting.columns // places], axis=1).T
    fed_by = reached(model.infected, [(names[row], others[column]) for row, column in pairs])
    return [name for name in others if name in fed_by]


class Uninfected:
    """A network's dynamics with the infected compartments kept empty."""

    def __init__(
        self, values: ParameterValues, t: float, initial: InitialCounts | None = None
    ) -> None:
        self.values, self.t, self.model = values, t, values.scenario.model
        self.initial = initial or InitialCounts.of(values)
        self.population = values.scenario.network.places.population
        occupied = {name for name, counts in self.initial.counts.items() if counts.any()}
        self.graph = compartment_graph(self.model, frozenset(occupied))
        self.system = System(values, t, {x: self.model.equations[x] for x in self.graph.naive})
        self.classes = {
            species: [x for x in self.graph.naive if x in members]
            for species, members in self.model.populations.items()
        }
        self.host, *self.others = self.classes
        self._accuracy = _FINE if self.graph.has_lineages else _COARSE

    @cached_property
    def susceptible_start(self) -> State:
        """The start, with everyone put back in the susceptible class that they came from."""
        nobody = np.zeros(len(self.population))
        given = {name: self.initial.counts.get(name, nobody) for name in self.model.compartments}
        state = dict.fromkeys(given, nobody)
        for name, origins in self.graph.origins.items():
            for origin, share in _shares({x: given[x] for x in origins}).items():
                state[origin] = state[origin] + share * given[name]
        hosts = self._total(given, self.model.host)
        is_population = abs(hosts - self.population) <= HOST_TOLERANCE * self.population
        size = np.where(is_population | (hosts == 0), self.population, hosts)
        classes = self.classes[self.host]
        empty = self._total(state, classes) == 0
        weights = {x: np.where(empty, x in self.graph.first, state[x]) for x in classes}
        return state | {name: size * share for name, share in _shares(weights).items()}

    def settled(self) -> DiseaseFreeState:
        start = dict(self.susceptible_start)
        absent = {species: self._of(start, species) == 0 for species in self.others}
        for species in self.others:
            start |= self._introduced(start, species, absent[species])
        counts, basis = self._from(start, absent)
        # Equations that leave a total open would keep whatever number was introduced.
        open_ = {s: absent[s] & self.leaves_open(counts, s) for s in self.others if absent[s].any()}
        if any(where.any() for where in open_.values()):
            for species, where in open_.items():
                size = self.initial.totals.get(species, 0.0)
                shares = _shares({x: counts[x] for x in self.classes[species]})
                start |= {x: np.where(where, size * part, start[x]) for x, part in shares.items()}
                absent[species] = absent[species] & ~where
            counts, basis = self._from(start, absent)
        for species in self.others:
            if (wrong := absent[species] & (basis[species] != Basis.SETTLED)).any():
                where = self.values.scenario.network.places.describe(int(np.argmax(wrong)))
                names = " + ".join(self.classes[species])
                raise Undefined(Message("disease_free.unbounded", total=names, place=where))
        # Where one-way migration leaves a rounding error of hosts, each would get endless bites.
        deserted = self._of(counts, self.host) < 1e-12 * self._of(start, self.host)
        counts = counts | {x: np.where(deserted, 0.0, counts[x]) for x in self.classes[self.host]}
        return DiseaseFreeState(counts, start, basis, absent, self.graph)

    def leaves_open(self, state: State, species: str) -> Mask:
        """Where a species is at rest in any multiple of these counts."""
        classes = self.classes[species]
        doubled = state | {name: 2 * state[name] for name in classes}
        moving = self.system.moving(doubled)[self._rows(species)].any(axis=0)
        return np.asarray(~moving & (self._of(state, species) > 0))

    def alternatives(self, found: DiseaseFreeState) -> Iterator[State]:
        """Other equilibria: each vector absent, abundant, or founded by one class alone."""
        held = self._held({species: basis != 0 for species, basis in found.basis.items()})
        for species in self.others:
            if found.basis[species].any() or self.leaves_open(found.counts, species).any():
                continue
            classes, level = self.classes[species], self._above_equilibrium(found.counts, species)
            for founders in [[], classes, *([name] for name in classes)][:_MAX_TRIALS]:
                trial = found.counts | {name: level * (name in founders) for name in classes}
                end = self.system.relax(trial, held=held, accuracy=self._accuracy)
                if not end.moving.any():
                    yield end.state

    def _from(self, start: State, absent: Mapping[str, Mask]) -> tuple[State, dict[str, Indices]]:
        """Settle, and hold one species after another where it does not."""
        basis = {species: np.zeros(len(self.population), np.int64) for species in self.classes}
        while True:
            held = {species: where != Basis.SETTLED for species, where in basis.items()}
            end = self.system.relax(start, held=self._held(held), accuracy=self._accuracy)
            failures = ((s, self._unsettled(s, start, end, held, absent)) for s in self.classes)
            species, where = next(((s, w) for s, w in failures if w.any()), ("", np.zeros(0, bool)))
            if species:
                basis[species][where] = Basis.START
                if species == self.host and not self.initial.counts:
                    start = self._in_stable_shares(start, where, basis[species])
            elif self.initial.fixed_population and (scaled := self._scaled(end.state, basis)):
                start = start | scaled
            else:
                return end.state, basis

    def _unsettled(
        self,
        species: str,
        start: State,
        end: Relaxed,
        held: Mapping[str, Mask],
        absent: Mapping[str, Mask],
    ) -> Mask:
        """Where a species grows for ever, keeps changing, or only drains away."""
        rows, group = self._rows(species), end.group
        exploded = {s: self._exploded(start, end, s) for s in self.classes}
        # When one species explodes, the others are cut short through no fault of their own.
        cut_short = in_group(np.any([*exploded.values()], axis=0), group)
        failed = exploded[species] | (end.moving[rows].any(axis=0) & ~cut_short)
        if species == self.host:
            drained = [_vanished(start[x], end.state[x], group) for x in self.classes[species]]
            failed |= np.any(drained, axis=0) & ~cut_short
        else:
            before = self._of(start, species) * ~absent[species]
            if (died := _vanished(before, self._of(end.state, species), group)).any():
                later = self.system.relax(
                    start, held=self._held(held), accuracy=_FINE, days=_SLOW_DAYS
                )
                left = group_sum(self._of(later.state, species) * ~absent[species], group)
                failed |= died & (left > group_sum(before, group) / 2)
        return in_group(failed & ~held[species], group) & ~held[species]

    def _exploded(self, start: State, end: Relaxed, species: str) -> Mask:
        ceiling = UNBOUNDED * (self._total(start, self.graph.naive).max() + 1)
        vast = ~(self._of(end.state, species) < 1e-3 * ceiling)
        return np.asarray(vast & end.moving[self._rows(species)].any(axis=0))

    def _in_stable_shares(self, start: State, where: Mask, basis: Indices) -> State:
        """The classes of a growing or shrinking population still tend to fixed shares."""
        classes, flows = self.classes[self.host], self.model.flows
        if len(classes) < 2:
            return start
        growth = (net_flow(flows, classes), reciprocal(total(map(Name, classes))))
        equations = {
            x: total([net_flow(flows, [x]), negate(_rate(product([Name(x), *growth])))])
            for x in classes
        }
        end = System(self.values, self.t, equations).relax(start, held=~where, accuracy=_FINE)
        drained = [_vanished(start[x], end.state[x], end.group) for x in classes]
        found = where & ~end.moving.any(axis=0) & ~np.any(drained, axis=0)
        basis[found] = Basis.STABLE_SHARES
        return start | {x: np.where(found, end.state[x], start[x]) for x in classes}

    def _scaled(self, state: State, basis: Mapping[str, Indices]) -> State:
        """The hosts at the given population, where births and deaths have changed it."""
        hosts = self._of(state, self.host)
        where = ~np.isclose(hosts, self.population, 1e-9, 0) & (basis[self.host] == Basis.SETTLED)
        basis[self.host][where] = Basis.SCALED
        factor = np.divide(self.population, hosts, out=np.ones(len(hosts)), where=hosts > 0)
        return {x: state[x] * factor for x in self.classes[self.host]} if where.any() else {}

    def _introduced(self, start: State, species: str, where: Mask) -> State:
        """A species where it is absent: in the classes that it has elsewhere, or else in all."""
        classes = self.classes[species]
        if not (classes and where.any()):
            return {}
        level = self._above_equilibrium(start, species)
        if self._competes(species):
            # A newcomer must invade: in force, it could displace a resident that would resist it.
            residents = sum(self._of(self.susceptible_start, other) for other in self.others)
            level = np.where(residents > 0, _RARE * residents, level)
        founders = dict.fromkeys((name for name in classes if start[name].any()), 1.0)
        if not founders:
            # Of several lineages, the first is taken as the resident.
            first = next((name for name in classes if name in self.graph.infectable), classes[0])
            founders = dict.fromkeys(classes, _RARE if self.graph.has_lineages else 1.0)
            founders[first] = 1.0
        return {x: np.where(where, share * level, start[x]) for x, share in founders.items()}

    def _competes(self, species: str) -> bool:
        """Whether another vector's numbers depend on this one's."""
        rivals = [x for other in self.others if other != species for x in self.classes[other]]
        flows = [flow for flow in self.model.flows if not flow.infection]
        return not self.model.inputs(net_flow(flows, rivals)).isdisjoint(self.classes[species])

    def _above_equilibrium(self, state: State, species: str) -> Floats:
        """A count for each class from which a species declines, and so is past any Allee effect."""
        classes = self.classes[species]
        change = net_flow(self.model.flows, self.model.populations[species])
        # An irrational multiple, so that it is not by chance the equilibrium itself.
        usual = level = 3 * np.pi * np.maximum(self.population + 1, self._of(state, species))
        for _ in range(8):
            growth = self.values.evaluator(state | dict.fromkeys(classes, level), self.t)(change)
            if not (growing := np.greater(growth, 1e-14 * level)).any():
                break
            level = np.where(growing, 100 * level, level)
        return np.where(growing, usual, level)

    def _rows(self, species: str) -> Mask:
        return np.array([name in self.classes[species] for name in self.graph.naive], bool)

    def _held(self, held: Mapping[str, Mask]) -> Mask:
        mask = np.zeros((len(self.graph.naive), len(self.population)), bool)
        for species, where in held.items():
            mask[self._rows(species)] = where
        return mask

    def _of(self, state: State, species: str) -> Floats:
        return self._total(state, self.classes[species])

    def _total(self, state: State, names: Iterable[str]) -> Floats:
        return sum((state[name] for name in names), np.zeros(len(self.population)))


def _rate(tree: Node) -> Node:
    return Call("rate", (tree,))


def _vanished(before: Floats, after: Floats, group: Indices) -> Mask:
    return np.asarray(group_sum(after, group) < 1e-9 * group_sum(before, group))


def _shares(weights: State) -> State:
    """Each weight over their sum, and equal shares at a place where all are zero."""
    whole = np.sum([*weights.values()], axis=0)
    return {
        name: np.divide(weight, whole, out=np.full(len(whole), 1 / len(weights)), where=whole > 0)
        for name, weight in weights.items()
    }
