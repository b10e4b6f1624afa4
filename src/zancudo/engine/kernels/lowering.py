"""Lowers a model to an expression graph, leaving out what is constant between stops.

The constant parts stay expressions, which NumPy evaluates once for an interval. The rest becomes
a graph of arithmetic that reads those constants by row.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from functools import reduce
from typing import NamedTuple

from zancudo.engine.forcings import adjustments
from zancudo.engine.job import Direction
from zancudo.model.evaluate import count_divisors
from zancudo.model.expression import (
    COMPARISONS,
    LINK_ENDS,
    NETWORK_SUMS,
    ONE,
    Call,
    Name,
    Node,
    Number,
    product,
    reciprocal,
    split_fraction,
    total,
)
from zancudo.model.model import Model, Scope

_LARGEST_REPEATED_PRODUCT = 16


class Op(NamedTuple):
    """One node of the expression graph.

    `args` are earlier operations; `value` is a literal, a row number or a direction.
    """

    name: str
    args: tuple[int, ...] = ()
    value: float = 0


# Operations whose arguments are computed in another loop: over links, or over the other places.
CROSSINGS = ("sum", "origin", "destination")


class Dag:
    """An expression graph, in which common subexpressions appear once.

    Operations are numbered in an order in which they can be computed.
    """

    def __init__(self, ops: Iterable[Op] = ()) -> None:
        self.ops = list(ops)
        self._numbers = {op: number for number, op in enumerate(self.ops)}
        self.zero = self.literal(0.0)
        self.one = self.literal(1.0)

    def op(self, name: str, *args: int, value: float = 0) -> int:
        op = Op(name, args, value)
        if op not in self._numbers:
            self._numbers[op] = len(self.ops)
            self.ops.append(op)
        return self._numbers[op]

    def literal(self, number: float) -> int:
        return self.op("literal", value=float(number))

    def negate(self, a: int) -> int:
        name, args, value = self.ops[a]
        if name == "literal":
            return self.literal(0.0 - value)
        return args[0] if name == "negate" else self.op("negate", a)

    def add(self, a: int, b: int) -> int:
        if self.zero in (a, b):
            return b if a == self.zero else a
        return self.op("+", *sorted((a, b)))

    def subtract(self, a: int, b: int) -> int:
        return self.add(a, self.negate(b))

    def multiply(self, a: int, b: int) -> int:
        if self.zero in (a, b):
            return self.zero
        if self.one in (a, b):
            return b if a == self.one else a
        return self.op("*", *sorted((a, b)))

    def reciprocal(self, a: int) -> int:
        return a if a == self.one else self.op("reciprocal", a)

    def select(self, mask: int, chosen: int, otherwise: int) -> int:
        return chosen if chosen == otherwise else self.op("select", mask, chosen, otherwise)

    def needed(
        self, roots: Iterable[int], stop_at: tuple[str, ...] = CROSSINGS, known: Container[int] = ()
    ) -> list[int]:
        """The roots and what they rest on, in order, not looking inside `stop_at` or `known`."""
        found: set[int] = set()
        pending = list(roots)
        while pending:
            number = pending.pop()
            if number not in found:
                found.add(number)
                if self.ops[number].name not in stop_at and number not in known:
                    pending.extend(self.ops[number].args)
        return sorted(found)


class Lowering:
    """Builds the graph of a model's expressions, and hoists their constant parts.

    `constants[scope]` lists the expressions whose values the rows of constants must hold.

    `forced` are the parameters that follow tables over time.
    """

    def __init__(self, model: Model, forced: Sequence[str] = ()) -> None:
        self.model = model
        self.dag = Dag()
        self.constants: dict[Scope, dict[Node, int]] = {"place": {}, "link": {}}
        rows = enumerate(model.compartments)
        self._named = {name: self.dag.op("state", value=row) for row, name in rows}
        self._named["t"] = self.dag.op("time")
        for table, name in enumerate(forced):
            scale, shift = (self._row(Name(label), "place") for label in adjustments(name))
            looked_up = self.dag.op("forcing", value=table)
            self._named[name] = self.dag.add(self.dag.multiply(looked_up, scale), shift)
        for name, tree in model.definitions.items():
            if not self._is_constant(tree):
                self._named[name] = self._whole(tree, "link" if name in model.links else "place")

    def lower(self, tree: Node) -> int:
        """The operation that gives a place expression."""
        return self._lower(tree, "place")

    def link_total(self, weight: Node) -> int:
        """The sum over the links out of a place, as a loop even if it is constant."""
        return self._network_sum(Call("outgoing", (weight, ONE)))

    def _is_constant(self, node: Node) -> bool:
        if isinstance(node, Call):
            return all(map(self._is_constant, node.args))
        return isinstance(node, Number) or node.name not in self._named

    def _constant(self, node: Node, scope: Scope) -> int:
        if isinstance(node, Number):
            return self.dag.literal(node.value)
        return self._row(node, scope)

    def _row(self, node: Node, scope: Scope) -> int:
        rows = self.constants[scope]
        kind = "constant" if scope == "place" else "weight"
        return self.dag.op(kind, value=rows.setdefault(node, len(rows)))

    def _whole(self, node: Node, scope: Scope) -> int:
        """A whole expression, which is 0 where an empty place leaves it undefined."""
        divisors = count_divisors(self.model, node)
        if not divisors:
            return self._lower(node, scope)
        if self._is_constant(node):
            return self._constant(Call("rate", (node,)), scope)
        dag, value = self.dag, self._lower(node, scope)
        zeros = (dag.op("==", self._lower(divisor, scope), dag.zero) for divisor in divisors)
        empty = reduce(lambda a, b: dag.op("or", a, b), zeros)
        return dag.op("guard", empty, value)

    def _lower(self, node: Node, scope: Scope) -> int:
        if isinstance(node, Call) and node.op == "rate":
            return self._whole(node.args[0], scope)
        if isinstance(node, Number) or self._is_constant(node):
            return self._constant(node, scope)
        if isinstance(node, Name):
            return self._named[node.name]
        dag, op = self.dag, node.op
        if op == "+":
            return self._sum(node, scope)
        if op == "*":
            return self._product(node, scope)
        if op == "^":
            return self._power(node, scope)
        if op in NETWORK_SUMS:
            return self._network_sum(node)
        if op in LINK_ENDS:
            return dag.op(op, self._lower(node.args[0], "place"))
        if op in (*COMPARISONS, "and", "or", "not"):
            return dag.select(self._mask(node, scope), dag.one, dag.zero)
        if op == "where":
            branches = (self._lower(arg, scope) for arg in node.args[1:])
            return dag.select(self._mask(node.args[0], scope), *branches)
        args = [self._lower(arg, scope) for arg in node.args]
        if op in ("min", "max", "mod"):
            return reduce(lambda a, b: dag.op(op, a, b), args)
        if op in ("sqrt", "log"):
            return dag.op(op, dag.op("denoised", args[0]))
        return dag.negate(args[0]) if op == "negate" else dag.op(op, args[0])

    def _mask(self, node: Node, scope: Scope) -> int:
        dag = self.dag
        if isinstance(node, Call) and not self._is_constant(node):
            if node.op in COMPARISONS:
                return dag.op(node.op, *(self._lower(arg, scope) for arg in node.args))
            if node.op == "not":
                return dag.op("not", self._mask(node.args[0], scope))
            if node.op in ("and", "or"):
                masks = (self._mask(arg, scope) for arg in node.args)
                return reduce(lambda a, b: dag.op(node.op, a, b), masks)
        return dag.op("!=", self._lower(node, scope), dag.zero)

    def _split(self, nodes: Sequence[Node], scope: Scope) -> tuple[list[Node], list[int]]:
        """The constant nodes as they are, and the others lowered."""
        constant = [node for node in nodes if self._is_constant(node)]
        return constant, [self._lower(n, scope) for n in nodes if not self._is_constant(n)]

    def _sum(self, node: Call, scope: Scope) -> int:
        constant, changing = self._split(node.args, scope)
        return reduce(self.dag.add, changing, self._lower(total(constant), scope))

    def _product(self, node: Call, scope: Scope) -> int:
        dag = self.dag
        above, below = split_fraction(node)
        constant_above, changing_above = self._split(above, scope)
        constant_below, changing_below = self._split(below, scope)
        factor = product([*constant_above, *map(reciprocal, constant_below)])
        top = reduce(dag.multiply, changing_above, dag.one)
        if any(map(self.model.counts_individuals, constant_below)):
            top = self._keeping_zero(top, self._constant(factor, scope))
        elif any(not isinstance(divisor, Number) for divisor in constant_below):
            # Kept finite, so that a zero factor still gives 0 with no test at each step.
            bounded = Call("max", (Call("min", (factor, Number(1e300))), Number(-1e300)))
            top = dag.multiply(top, self._constant(bounded, scope))
        else:
            top = dag.multiply(top, self._constant(factor, scope))
        if not changing_below:
            return top
        return self._keeping_zero(top, dag.reciprocal(reduce(dag.multiply, changing_below)))

    def _keeping_zero(self, top: int, factor: int) -> int:
        """top * factor, which is 0 when `top` is, even if the factor is infinite."""
        dag = self.dag
        return factor if top == dag.one else dag.op("scale", top, factor)

    def _power(self, node: Call, scope: Scope) -> int:
        dag = self.dag
        base, exponent = self._lower(node.args[0], scope), node.args[1]
        if isinstance(exponent, Number) and exponent.value.is_integer():
            times = abs(int(exponent.value))
            if times <= _LARGEST_REPEATED_PRODUCT:
                result = reduce(dag.multiply, [base] * times, dag.one)
                return result if exponent.value >= 0 else dag.reciprocal(result)
        return dag.op("^", dag.op("denoised", base), self._lower(exponent, scope))

    def _network_sum(self, node: Call) -> int:
        dag = self.dag
        outgoing = node.op == "outgoing"
        weight, summed = node.args
        far = self._whole(summed, "place")
        if dag.ops[far].name != "literal":
            far = dag.op("destination" if outgoing else "origin", far)
        # Lanes without a link are padded with weights of 0, so every term must involve a weight.
        if self._is_constant(weight):
            term = dag.multiply(self._row(Call("rate", (weight,)), "link"), far)
        else:
            present = dag.op("!=", self._row(ONE, "link"), dag.zero)
            term = dag.select(present, dag.multiply(self._whole(weight, "link"), far), dag.zero)
        return dag.op("sum", term, value=Direction.OUTGOING if outgoing else Direction.INCOMING)
