"""A model: flows between compartments. Everything else in the package is derived from it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Literal

from zancudo.errors import InputError, Key
from zancudo.model.expression import (
    LINK_ENDS,
    NETWORK_SUMS,
    ONE,
    Call,
    Expression,
    Name,
    Node,
    names_in,
    negate,
    product,
    total,
)
from zancudo.model.strata import Strata, base_name

Scope = Literal["place", "link"]
"""Whether an expression has a value for each place or for each directed link."""


@dataclass(frozen=True)
class Parameter:
    """A parameter's default value, with its unit and meaning."""

    value: float
    unit: str = ""
    about: str = ""


@dataclass(frozen=True)
class Flow:
    """A transition between compartments, at `rate` individuals a day.

    No `source` is a birth, and no `target` a death.

    An `imported` flow brings infection from outside the model. `written` is the position in the
    file of the flow that this one was expanded from.
    """

    source: str | None
    target: str | None
    rate: Expression
    name: str | None = None
    infection: bool = False
    imported: bool = False
    written: int | None = None

    @property
    def counter(self) -> str | None:
        """The name under which this flow is counted, if it is."""
        if self.name or not self.infection:
            return self.name
        return f"{self.source or 'birth'}_to_{self.target}"


@dataclass(frozen=True)
class Move:
    """Migration of `compartments` along each link, at the per-capita rate `along`."""

    compartments: tuple[str, ...]
    along: Expression
    written: int | None = None


@dataclass(frozen=True, eq=False)
class Model:
    """A compartmental model: populations, the flows between their compartments, and migration.

    Build one through `checks.checked`: the properties below assume that it is valid.
    """

    populations: Mapping[str, tuple[str, ...]]
    infected: tuple[str, ...]
    flows: tuple[Flow, ...]
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    derived: Mapping[str, Expression] = field(default_factory=dict)
    links: Mapping[str, Expression] = field(default_factory=dict)
    moves: tuple[Move, ...] = ()
    name: str = "model"
    about: str = ""
    strata: Strata = field(default_factory=Strata)
    template: Model | None = None

    @property
    def as_written(self) -> Model:
        """The model before its strata were expanded. It is only fit for display."""
        return self.template or self

    def select(self, name: str, among: Collection[str]) -> list[str]:
        """Those of `among` that a name stands for: itself, or elements of its array."""
        if name in among:
            return [name]
        with suppress(InputError):
            return [each for each in self.strata.select(name) if each in among]
        return []

    def flow_key(self, index: int) -> Key:
        """Where a flow stands in the model's file."""
        written = self.flows[index].written
        return "flows", index if written is None else written

    def move_key(self, index: int) -> Key:
        written = self.moves[index].written
        return "moves", index if written is None else written

    @cached_property
    def compartments(self) -> tuple[str, ...]:
        return tuple(name for members in self.populations.values() for name in members)

    @cached_property
    def _compartment_set(self) -> frozenset[str]:
        return frozenset(self.compartments)

    def has_compartment(self, name: str) -> bool:
        return name in self._compartment_set

    @cached_property
    def names_in_scope(self) -> dict[Scope, frozenset[str]]:
        """The names that have a value only at a place, and only on a link."""
        return {
            "place": frozenset((*self.compartments, *self.derived, "population")),
            "link": frozenset((*self.links, "traffic")),
        }

    @cached_property
    def host(self) -> tuple[str, ...]:
        """The compartments of the first species."""
        return next(iter(self.populations.values()))

    @cached_property
    def host_infected(self) -> tuple[str, ...]:
        return tuple(name for name in self.host if name in self.infected)

    @cached_property
    def counters(self) -> tuple[str, ...]:
        """The counted flows. Flows that share a name share a counter."""
        counted = dict.fromkeys(flow.counter for flow in self.flows if flow.counter)
        bases = dict.fromkeys(map(base_name, counted))
        return tuple(
            name for base in bases for name in self.strata.elements(base) if name in counted
        )

    @cached_property
    def infection_counters(self) -> tuple[str, ...]:
        """The counters whose sum is a place's infections: those of the host."""
        counted = (flow.counter for flow in self.flows if self.infects_host(flow))
        return tuple(dict.fromkeys(name for name in counted if name))

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """The state variables: the compartments, then the counters of cumulative incidence."""
        return self.compartments + self.counters

    @cached_property
    def rows(self) -> dict[str, int]:
        """The position of each variable in the state."""
        return {name: row for row, name in enumerate(self.variables)}

    @cached_property
    def without_imports(self) -> Model:
        """The model that is analysed: with imported cases it would have no disease-free state."""
        own = tuple(flow for flow in self.flows if not flow.imported)
        return self if len(own) == len(self.flows) else replace(self, flows=own)

    def infects_host(self, flow: Flow) -> bool:
        return flow.infection and flow.target in self.host

    @cached_property
    def definitions(self) -> dict[str, Node]:
        """Derived and link names, each after those that it uses."""
        written = {**self.derived, **self.links}
        return {name: written[name].tree for name in TopologicalSorter(self.uses).static_order()}

    @cached_property
    def uses(self) -> dict[str, list[str]]:
        """For each derived or link name, the others that its expression mentions."""
        written = {**self.derived, **self.links}
        return {name: [n for n in names_in(e.tree) if n in written] for name, e in written.items()}

    @cached_property
    def _inputs_of_definitions(self) -> dict[str, frozenset[str]]:
        found: dict[str, frozenset[str]] = {}
        for name, tree in self.definitions.items():
            found[name] = frozenset().union(*(found.get(n, (n,)) for n in names_in(tree)))
        return found

    def inputs(self, node: Node) -> frozenset[str]:
        """The compartments, parameters and built-in names that a tree rests on."""
        found = self._inputs_of_definitions
        return frozenset().union(*(found.get(name, (name,)) for name in names_in(node)))

    def counts_individuals(self, node: Node) -> bool:
        """Whether a divisor can be zero merely because a place is empty."""
        inputs = self.inputs(node)
        return "population" in inputs or not inputs.isdisjoint(self._compartment_set)

    @cached_property
    def depends_on_time(self) -> bool:
        return any("t" in self.inputs(tree) for tree in self.equations.values())

    def expressions(self) -> Iterator[tuple[Key, Expression, Scope]]:
        """Every expression in the model, with where it stands."""
        for name, expression in self.derived.items():
            yield ("derived", base_name(name)), expression, "place"
        for name, expression in self.links.items():
            yield ("links", base_name(name)), expression, "link"
        for index, flow in enumerate(self.flows):
            yield (*self.flow_key(index), "rate"), flow.rate, "place"
        for index, move in enumerate(self.moves):
            yield (*self.move_key(index), "along"), move.along, "link"

    def parameters_in(self, scope: Scope) -> frozenset[str]:
        """The parameters that the model reads at a place, or on a link."""
        return frozenset(
            node.name
            for _, expression, start in self.expressions()
            for node, at in scoped_walk(expression.tree, start)
            if at == scope and isinstance(node, Name) and node.name in self.parameters
        )

    def migration(self, compartment: str) -> list[Node]:
        """The terms that moves add to a compartment's rate of change: arrivals and departures."""
        members = Name(compartment)
        terms: list[Node] = []
        for move in self.moves:
            if compartment in move.compartments:
                leaving = Call("outgoing", (move.along.tree, ONE))
                terms.append(Call("incoming", (move.along.tree, members)))
                terms.append(negate(product((members, leaving))))
        return terms

    @cached_property
    def equations(self) -> dict[str, Node]:
        """The right-hand side of the ODE for each variable.

        Each flow is wrapped in a `rate` node, which is 0 where it divides by an empty place.
        """
        terms: dict[str, list[Node]] = {name: [] for name in self.variables}
        for flow in self.flows:
            rate = Call("rate", (flow.rate.tree,))
            for gainer in (flow.target, flow.counter):
                if gainer:
                    terms[gainer].append(rate)
            if flow.source:
                terms[flow.source].append(negate(rate))
        return {name: total(parts + self.migration(name)) for name, parts in terms.items()}


def scoped_walk(node: Node, scope: Scope) -> Iterator[tuple[Node, Scope]]:
    """Every node of a tree, with the scope that it is evaluated in."""
    yield node, scope
    if not isinstance(node, Call):
        return
    for position, arg in enumerate(node.args):
        if node.op in NETWORK_SUMS:
            yield from scoped_walk(arg, "link" if position == 0 else "place")
        else:
            yield from scoped_walk(arg, "place" if node.op in LINK_ENDS else scope)
