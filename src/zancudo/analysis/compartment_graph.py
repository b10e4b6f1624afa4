"""What the flows alone say of each compartment: who was never infected, and where each began."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property, lru_cache
from typing import TypeVar

from zancudo.analysis.linearisation import Linearisation
from zancudo.model.expression import ZERO
from zancudo.model.model import Model

T = TypeVar("T")


class CompartmentGraph:
    """The flows of a model as a directed graph. `occupied` compartments start with members."""

    def __init__(self, model: Model, occupied: Collection[str] = ()) -> None:
        self.model, self.occupied = model, occupied
        self.edges = [(f.source, f.target) for f in model.flows if f.source and f.target]
        self.infectable = {a for a, b in self.edges if b in model.infected} - {*model.infected}
        self.groups = connected(model.compartments, self.edges)
        self.first = [name for group in self.groups for name in self._first_of(group)]
        self.naive = self._naive()

    def _first_of(self, group: Sequence[str]) -> list[str]:
        """The classes that can be infected, and that no recovery, vaccination or ageing enters.

        Where all are so entered, they are those that births enter, or else those occupied.
        """
        births = {flow.target for flow in self.model.flows if not flow.source}
        exposed = [x for x in group if x in self.infectable]
        later = reached([b for a, b in self.edges if a in exposed], self.edges)
        choices = (
            [x for x in exposed if x not in later],
            [x for x in exposed if x in births],
            [x for x in exposed if x in self.occupied],
            exposed[:1],
            [x for x in group if x in births and x not in self.model.infected][:1],
        )
        return next(filter(None, choices), [])

    def _naive(self) -> list[str]:
        """The compartments that can be occupied with no infection ever: not the recovered."""
        model = self.model
        excluded = reached(model.infected, self.edges).union(model.host)
        found = {*self.first, *(x for x in model.compartments if x not in excluded)}
        uninfected = {*model.compartments} - {*model.infected}
        while True:
            empty = Linearisation(model, {*model.compartments} - found)
            fed = {
                flow.target
                for flow in model.flows
                if flow.target in uninfected
                and flow.target not in found
                and (flow.source is None or flow.source in found)
                and empty.value(flow.rate.tree) != ZERO
            }
            if not fed:
                return [x for x in model.compartments if x in found]
            found.update(filter(None, fed))

    @property
    def has_lineages(self) -> bool:
        """Whether vectors are of several kinds, such as wild ones and carriers of Wolbachia."""
        return len(self.infectable.intersection(self.naive).difference(self.model.host)) > 1

    @cached_property
    def origins(self) -> dict[str, list[str]]:
        """For each compartment, the nearest susceptible classes that its members came from.

        Ages, risk groups and vectors' stages are kept. Infection and a host's immunity are undone.
        """
        model = self.model
        immune = reached(self.infectable, self.edges) - self.infectable
        kept = {x for x in self.naive if x not in immune or x not in model.host}
        backward = _neighbours([(b, a) for a, b in self.edges])
        either_way = _neighbours([*self.edges, *((b, a) for a, b in self.edges)])
        found = {}
        for members in model.populations.values():
            homes = kept.intersection(members)
            for name in members:
                near = _nearest(name, homes, backward) or _nearest(name, homes, either_way)
                found[name] = [x for x in members if x in near]
        return found


@lru_cache(maxsize=16)
def compartment_graph(model: Model, occupied: frozenset[str] = frozenset()) -> CompartmentGraph:
    return CompartmentGraph(model, occupied)


def _neighbours(edges: Iterable[tuple[T, T]]) -> dict[T, list[T]]:
    found: dict[T, list[T]] = {}
    for a, b in edges:
        found.setdefault(a, []).append(b)
    return found


def _nearest(start: T, goals: set[T], neighbours: dict[T, list[T]]) -> set[T]:
    seen, frontier = {start}, {start}
    while frontier and not frontier & goals:
        frontier = {b for a in frontier for b in neighbours.get(a, ())} - seen
        seen |= frontier
    return frontier & goals


def reached(starts: Iterable[T], edges: Sequence[tuple[T, T]]) -> set[T]:
    """The starts, and everything downstream of them."""
    found = set(starts)
    while more := {b for a, b in edges if a in found} - found:
        found |= more
    return found


def connected(nodes: Sequence[T], edges: Sequence[tuple[T, T]]) -> list[tuple[T, ...]]:
    """The groups that edges join in either direction, each in the order of `nodes`."""
    both = [*edges, *((b, a) for a, b in edges)]
    groups: list[tuple[T, ...]] = []
    for node in nodes:
        if not any(node in group for group in groups):
            members = reached([node], both)
            groups.append(tuple(other for other in nodes if other in members))
    return groups
