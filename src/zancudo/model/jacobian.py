"""Exact derivatives over a whole network, without SciPy, whose import would slow every run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from zancudo.model.entries import BatchedCOO
from zancudo.model.evaluate import Evaluator, Value, take
from zancudo.model.expression import LINK_ENDS, NETWORK_SUMS, Call, Name, Node, Number
from zancudo.model.model import Scope
from zancudo.model.partials import partial_derivative

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_NOTHING = BatchedCOO.sum([])


def jacobian(evaluate: Evaluator, rows: Sequence[Node], columns: Sequence[str]) -> csr_array:
    """The derivatives of place expressions by compartments, at one run's state.

    Entry (i * places + p, j * places + q) is that of rows[i] at p by columns[j] at q.
    """
    places = evaluate.graph.size
    return (
        JacobianBuilder(evaluate, columns)
        .matrix(rows)
        .sparse(len(rows) * places, len(columns) * places)
    )


class JacobianBuilder:
    """Derivatives by the compartments in `columns`. One that is not finite is taken as 0.

    With `per_member`, a product that is proportional to the columns is differentiated in that
    factor alone: S * I / (S + I) gives S / (S + I), the rate for each member of I. Where the
    columns are zero, that is the derivative.
    """

    def __init__(
        self, evaluate: Evaluator, columns: Sequence[str], per_member: bool = False
    ) -> None:
        self.evaluate, self.graph, self.model = evaluate, evaluate.graph, evaluate.model
        ones = np.ones(self.graph.size)
        self.known: dict[tuple[Node, Scope], BatchedCOO] = {
            (Name(name), "place"): BatchedCOO.diagonal(ones, j * len(ones))
            for j, name in enumerate(columns)
            # No expression reads a counter, which may share its name with a parameter.
            if name in self.model.compartments
        }
        self.proportional = set(columns if per_member else ())
        for name, tree in self.model.definitions.items():
            if self._is_proportional(tree):
                self.proportional.add(name)
            scope: Scope = "link" if name in self.model.links else "place"
            if len((slopes := self._of(tree, scope)).rows):
                self.known[Name(name), scope] = slopes.merged()

    def matrix(self, rows: Sequence[Node]) -> BatchedCOO:
        size = self.graph.size
        return BatchedCOO.sum(
            [self._of(row, "place").lowered(i * size) for i, row in enumerate(rows)]
        )

    def _is_proportional(self, node: Node) -> bool:
        if not isinstance(node, Call):
            return node.name in self.proportional if isinstance(node, Name) else node.value == 0
        if node.op in ("*", *NETWORK_SUMS):
            return any(map(self._is_proportional, node.args))
        if node.op in ("+", "negate", "rate", "where", *LINK_ENDS):
            return all(map(self._is_proportional, node.args[node.op == "where" :]))
        return False

    def _of(self, node: Node, scope: Scope) -> BatchedCOO:
        if isinstance(node, Number | Name):
            return self.known.get((node, scope), _NOTHING)
        if (node, scope) not in self.known:
            with np.errstate(all="ignore"):
                self.known[node, scope] = self._of_call(node, scope)
        return self.known[node, scope]

    def _of_call(self, node: Call, scope: Scope) -> BatchedCOO:
        if node.op in LINK_ENDS:
            ends = getattr(self.graph, node.op)
            return self._of(node.args[0], "place").take_rows(ends, self.graph.size)
        if node.op in NETWORK_SUMS:
            return self._of_sum(node)
        if node.op in ("+", "rate"):
            return BatchedCOO.sum([self._of(arg, scope) for arg in node.args])
        terms = []
        for position in self._differentiated(node):
            if len((inner := self._of(node.args[position], scope)).rows):
                factor = self.evaluate.part(partial_derivative(node, position), scope)
                terms.append(inner.scaled(_finite(factor)))
        return BatchedCOO.sum(terms)

    def _differentiated(self, node: Call) -> Sequence[int]:
        positions = range(len(node.args))
        if self.proportional and node.op in ("*", *NETWORK_SUMS):
            return [p for p in positions if self._is_proportional(node.args[p])][-1:] or positions
        return positions

    def _of_sum(self, node: Call) -> BatchedCOO:
        near, far = self.graph.ends(node.op)
        weight, summed = node.args
        terms, positions = [], self._differentiated(node) if len(near) else ()
        if 0 in positions and len((inner := self._of(weight, "link")).rows):
            terms.append(inner.scaled(take(self.evaluate(summed), far)))
        if 1 in positions and len((inner := self._of(summed, "place")).rows):
            inner = inner.merged().take_rows(far, self.graph.size)
            terms.append(inner.scaled(self.evaluate(weight, "link")))
        on_links = BatchedCOO.sum(terms)
        return BatchedCOO(near[on_links.rows], on_links.columns, on_links.values)


def _finite(value: Value) -> Value:
    return np.where(np.isfinite(value), value, 0.0)
