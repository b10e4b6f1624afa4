"""A model's expressions to first order about a state in which some compartments are empty."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property

from zancudo.model.expression import (
    LINK_ENDS,
    NETWORK_SUMS,
    ZERO,
    Call,
    Name,
    Node,
    product,
    total,
)
from zancudo.model.model import Model
from zancudo.model.operators import partial_derivative


class Linearisation:
    """An expression is `value + tangent`: its part free of the `small`, and that linear in them.

    Whatever is plainly zero comes out as `ZERO`. A tangent refers to that of a derived name by
    the name with a prime, which no model can use. If `isolated`, sums over links are zero.
    """

    def __init__(self, model: Model, small: Collection[str], isolated: bool = False) -> None:
        self.model, self.small, self.isolated = model, frozenset(small), isolated
        self._zero = set(small)
        self._varying: set[str] = set()
        self.values: dict[str, Node] = {}
        for name, tree in model.definitions.items():
            self.values[name] = self.value(tree)
            if self.values[name] == ZERO:
                self._zero.add(name)

    @cached_property
    def tangents(self) -> dict[str, Node]:
        """The tangent of each derived or link name that has one."""
        found = {}
        for name, tree in self.model.definitions.items():
            if (tangent := self._tangent(tree)) != ZERO:
                found[name] = tangent
                self._varying.add(name)
        return found

    def value(self, node: Node) -> Node:
        if not isinstance(node, Call):
            return ZERO if isinstance(node, Name) and node.name in self._zero else node
        if self.isolated and node.op in NETWORK_SUMS:
            return ZERO
        return _pruned(node.op, [self.value(arg) for arg in node.args])

    def tangent(self, node: Node) -> Node:
        _ = self.tangents
        return self._tangent(node)

    def _tangent(self, node: Node) -> Node:
        if not isinstance(node, Call):
            if isinstance(node, Name) and node.name in self._varying:
                return Name(primed(node.name))
            return node if isinstance(node, Name) and node.name in self.small else ZERO
        op, inner = node.op, [self._tangent(arg) for arg in node.args]
        if op in ("+", "negate", *LINK_ENDS):
            return _pruned(op, inner)
        if op == "where":
            return _pruned(op, [self.value(node.args[0]), *inner[1:]])
        if op in NETWORK_SUMS:
            weight, summed = map(self.value, node.args)
            return _pruned("+", [_pruned(op, [inner[0], summed]), _pruned(op, [weight, inner[1]])])
        terms = [
            _pruned("*", [self.value(partial_derivative(node, position)), change])
            for position, change in enumerate(inner)
            if change != ZERO
        ]
        return _pruned("+", terms)


def primed(name: str) -> str:
    return f"{name}'"


def _pruned(op: str, args: list[Node]) -> Node:
    if op == "+":
        return total(arg for arg in args if arg != ZERO)
    if op in ("*", "negate", *NETWORK_SUMS, *LINK_ENDS) and ZERO in args:
        return ZERO
    if op == "where" and args[1] == args[2] == ZERO:
        return ZERO
    return product(args) if op == "*" else Call(op, tuple(args))
