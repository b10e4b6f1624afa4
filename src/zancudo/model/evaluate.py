"""Evaluates expressions with NumPy, over all places or links at once.

This is the reference for what an expression means. Two rules go beyond arithmetic, so that an
empty place needs no guard in a model:

- a product with a zero factor is 0, even if it also divides by zero;
- a flow, a named expression or an argument of a network sum is 0 wherever dividing by a count
  of zero would leave it infinite or undefined.

The last axis of an array runs over places or links, and may have length 1. Axes before it
(runs, times) broadcast.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.model.expression import NETWORK_SUMS, Call, Name, Node, Number, split_fraction
from zancudo.model.model import Model, Scope
from zancudo.model.operators import OPERATORS

Value = Floats | float


@dataclass(frozen=True, eq=False)
class Graph:
    """A directed graph: the number of places, and the two ends of each link."""

    size: int
    origin: Indices
    destination: Indices

    def ends(self, network_sum: str) -> tuple[Indices, Indices]:
        """For each link, the place that a sum adds to and the place that it reads."""
        if network_sum == "outgoing":
            return self.origin, self.destination
        return self.destination, self.origin


class Evaluator:
    """The values of expressions for one state. Names are computed once, when first needed."""

    def __init__(
        self,
        model: Model,
        graph: Graph,
        at_places: Mapping[str, Value],
        on_links: Mapping[str, Value],
        t: Value = 0.0,
    ) -> None:
        self.model = model
        self.graph = graph
        self._known: dict[Scope, dict[str, Value]] = {
            "place": {"t": t, **at_places},
            "link": {"t": t, **on_links},
        }

    def __call__(self, node: Node, scope: Scope = "place") -> Value:
        """The value of a whole expression, under the rule for empty places."""
        with np.errstate(all="ignore"):
            return self._guarded(node, scope)

    def part(self, node: Node, scope: Scope = "place") -> Value:
        """The value of part of an expression, which may be infinite at an empty place."""
        with np.errstate(all="ignore"):
            return self._value(node, scope)

    def _guarded(self, node: Node, scope: Scope) -> Value:
        value = self._value(node, scope)
        if not isinstance(node, Call) or (finite := np.isfinite(value)).all():
            return value
        empty: Any = False
        for divisor in count_divisors(self.model, node):
            empty = empty | np.equal(self._value(divisor, scope), 0)
        return np.where(empty & ~finite, 0.0, value)

    def _value(self, node: Node, scope: Scope) -> Value:
        if isinstance(node, Number):
            return node.value
        if isinstance(node, Name):
            return self._name(node.name, scope)
        if node.op == "rate":
            return self._guarded(node.args[0], scope)
        if node.op == "*":
            return self._product(node, scope)
        if node.op in NETWORK_SUMS:
            return self._network_sum(node)
        if node.op in ("origin", "destination"):
            return take(self._value(node.args[0], "place"), getattr(self.graph, node.op))
        args = (self._value(arg, scope) for arg in node.args)
        return np.asarray(OPERATORS[node.op].evaluate(*args), dtype=np.float64)

    def _name(self, name: str, scope: Scope) -> Value:
        known = self._known[scope]
        if name not in known:
            if name not in self.model.definitions:
                return {"pi": math.pi}[name]
            self._define(name)
        return known[name]

    def _define(self, name: str) -> None:
        """Evaluate a named expression, after those that it uses.

        With a stack rather than by recursion, as a chain of definitions can be long.
        """
        pending = [(name, False)]
        while pending:
            needed, ready = pending.pop()
            scope: Scope = "link" if needed in self.model.links else "place"
            if ready:
                self._known[scope][needed] = self._guarded(self.model.definitions[needed], scope)
            elif needed not in self._known[scope]:
                pending.append((needed, True))
                pending.extend((used, False) for used in self.model.uses[needed])

    def _product(self, node: Call, scope: Scope) -> Value:
        above, below = split_fraction(node)
        top: Value = math.prod((self._value(factor, scope) for factor in above), start=1.0)
        if not below:
            return top
        bottom: Value = math.prod((self._value(factor, scope) for factor in below), start=1.0)
        return np.where(np.equal(top, 0), 0.0, np.divide(top, bottom))

    def _network_sum(self, node: Call) -> Value:
        near, far = self.graph.ends(node.op)
        if not len(near):
            return 0.0
        weights = self._guarded(node.args[0], "link")
        terms = np.multiply(weights, take(self._guarded(node.args[1], "place"), far))
        terms = np.broadcast_to(terms, (*terms.shape[:-1], len(near)))
        rows = math.prod(terms.shape[:-1])
        slots = (np.arange(rows)[:, None] * self.graph.size + near).ravel()
        sums = np.bincount(slots, terms.ravel(), rows * self.graph.size)
        return sums.reshape(*terms.shape[:-1], self.graph.size).astype(np.float64, copy=False)


def take(value: Value, index: Indices) -> Value:
    """Values at the given places or links, leaving alone what is the same for all."""
    if isinstance(value, np.ndarray) and value.ndim and value.shape[-1] > 1:
        return value[..., index]
    return value


def count_divisors(model: Model, node: Node) -> list[Node]:
    """The divisors in a tree that are zero at an empty place.

    Flows and network sums inside it are left out: they apply the rule themselves.
    """
    if not isinstance(node, Call) or node.op in ("rate", *NETWORK_SUMS):
        return []
    inner = [divisor for arg in node.args for divisor in count_divisors(model, arg)]
    if node.op in ("origin", "destination"):
        return [Call(node.op, (divisor,)) for divisor in inner]
    if node.op == "reciprocal" and model.counts_individuals(node.args[0]):
        inner.append(node.args[0])
    return list(dict.fromkeys(inner))


@dataclass(frozen=True, eq=False)
class Forcing:
    """A time-varying parameter, interpolated linearly in a table.

    `values` are (knot, place), or (knot, 1) for all places, at times `start + knot * step`.

    There are two knots or more. Between them the value is linear, and beyond them constant.
    Interventions act through `scale` and `shift`.
    """

    start: float
    step: float
    values: Floats
    scale: Value = 1.0
    shift: Value = 0.0

    def at(self, t: Value) -> Floats:
        """The value at time `t`.

        `t` is a number, or has a last axis of length 1.
        """
        last = len(self.values) - 1
        position = np.clip((np.asarray(t) - self.start) / self.step, 0, last)
        knot = np.minimum(position.astype(np.int64), last - 1)
        columns = np.arange(self.values.shape[1])
        before, after = self.values[knot, columns], self.values[knot + 1, columns]
        value: Floats = (before + (position - knot) * (after - before)) * self.scale + self.shift
        return value
