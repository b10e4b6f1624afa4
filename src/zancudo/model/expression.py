"""The tree that an expression is parsed into.

Sums and products are flat: `a - b` is `+(a, negate(b))`, and `a / b` is `*(a, reciprocal(b))`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    """An operator or function applied to arguments."""

    op: str
    args: tuple[Node, ...]


Node = Number | Name | Call

ZERO = Number(0.0)
ONE = Number(1.0)

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
NETWORK_SUMS = ("outgoing", "incoming")
LINK_ENDS = ("origin", "destination")


@dataclass(frozen=True)
class Expression:
    """A tree, with the text that the user wrote for it.

    `each` binds the names that its indices use. `name` is the key that it was written under,
    where that stood for several compartments.
    """

    text: str
    tree: Node
    each: str = ""
    name: str = ""

    def __str__(self) -> str:
        return f"{self.text} for {self.each}" if self.each else self.text


def walk(node: Node) -> Iterator[Node]:
    """The node and everything below it."""
    pending = [node]
    while pending:
        current = pending.pop()
        yield current
        if isinstance(current, Call):
            pending.extend(reversed(current.args))


def names_in(node: Node) -> list[str]:
    """The names that a tree mentions, in order of first appearance."""
    return list(dict.fromkeys(n.name for n in walk(node) if isinstance(n, Name)))


def is_call(node: Node, *ops: str) -> bool:
    return isinstance(node, Call) and node.op in ops


def total(terms: Iterable[Node]) -> Node:
    return _flat("+", terms, ZERO)


def product(factors: Iterable[Node]) -> Node:
    return _flat("*", factors, ONE)


def negate(node: Node) -> Node:
    return Number(-node.value) if isinstance(node, Number) else Call("negate", (node,))


def reciprocal(node: Node) -> Node:
    return Call("reciprocal", (node,))


def split_fraction(node: Node) -> tuple[list[Node], list[Node]]:
    """The factors that multiply and the factors that divide."""
    above: list[Node] = []
    below: list[Node] = []
    for factor in node.args if isinstance(node, Call) and node.op == "*" else (node,):
        if isinstance(factor, Call) and factor.op == "reciprocal":
            below.append(factor.args[0])
        else:
            above.append(factor)
    return above, below


def _flat(op: str, parts: Iterable[Node], empty: Node) -> Node:
    args: list[Node] = []
    for part in parts:
        args.extend(part.args if isinstance(part, Call) and part.op == op else (part,))
    if not args:
        return empty
    if len(args) == 1 and not is_call(args[0], "reciprocal"):
        return args[0]
    return Call(op, tuple(args))
