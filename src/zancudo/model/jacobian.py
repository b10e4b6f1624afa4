"""The exact sparse Jacobian over a network, in NumPy: importing SciPy would slow every run."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats, Indices
from zancudo.model.evaluate import Evaluator, Value, take
from zancudo.model.expression import LINK_ENDS, NETWORK_SUMS, Call, Name, Node, Number
from zancudo.model.model import Scope
from zancudo.model.operators import partial_derivative

if TYPE_CHECKING:
    from scipy.sparse import csr_array


DENSE_LIMIT = 300
"""Up to this many unknowns a dense matrix is quicker than a sparse one."""


@dataclass(frozen=True, eq=False)
class BatchedCOO:
    """A sparse matrix in coordinate (COO) format, with values for many times at once.

    Entries at one position add up. Axes of `values` before the last are times.

    In a square matrix, compartment i at place p has the index i * places + p.
    """

    rows: Indices
    columns: Indices
    values: Floats

    @classmethod
    def diagonal(cls, values: Floats, offset: int = 0) -> BatchedCOO:
        index = np.arange(values.shape[-1])
        return cls(index, index + offset, values)

    @classmethod
    def sum(cls, parts: Sequence[BatchedCOO]) -> BatchedCOO:
        parts = [part for part in parts if len(part.rows)]
        if len(parts) < 2:
            return parts[0] if parts else cls.diagonal(np.zeros(0))
        times = max((part.values.shape[:-1] for part in parts), key=len)
        values = [
            np.broadcast_to(p.values, (*times, len(p.rows))) if times else p.values for p in parts
        ]
        return cls(
            np.concatenate([part.rows for part in parts]),
            np.concatenate([part.columns for part in parts]),
            np.concatenate(values, axis=-1),
        )

    def scaled(self, by_row: Value) -> BatchedCOO:
        return BatchedCOO(self.rows, self.columns, self.values * take(by_row, self.rows))

    def lowered(self, offset: int) -> BatchedCOO:
        return BatchedCOO(self.rows + offset, self.columns, self.values)

    def only(self, kept: NDArray[np.bool_]) -> BatchedCOO:
        return BatchedCOO(self.rows[kept], self.columns[kept], self.values[..., kept])

    def take_rows(self, chosen: Indices, height: int) -> BatchedCOO:
        """The matrix whose row k is row chosen[k] of this one."""
        counts = np.bincount(self.rows, minlength=height)
        starts, lengths = (counts.cumsum() - counts)[chosen], counts[chosen]
        rows = np.repeat(np.arange(len(chosen)), lengths)
        sorted_position = np.arange(len(rows)) + (starts - lengths.cumsum() + lengths)[rows]
        source = np.argsort(self.rows, kind="stable")[sorted_position]
        return BatchedCOO(rows, self.columns[source], self.values[..., source])

    def merged(self) -> BatchedCOO:
        """The same matrix, with one entry at each position."""
        width = int(self.columns.max(initial=0)) + 1
        cells, slots = np.unique(self.rows * width + self.columns, return_inverse=True)
        return BatchedCOO(cells // width, cells % width, self._added(slots, len(cells)))

    def times(self, vector: Floats) -> Floats:
        terms = BatchedCOO(self.rows, self.columns, self.values * vector[self.columns])
        return terms._added(self.rows, len(vector))

    def absolute(self) -> BatchedCOO:
        return BatchedCOO(self.rows, self.columns, abs(self.values))

    def within_places(self, places: int, together: int = 1) -> NDArray[np.bool_]:
        return np.equal(self.rows % places // together, self.columns % places // together)

    def blocks(self, count: int, places: int, together: int = 1) -> Floats:
        """The own block, of `count` compartments, of each group of `together` places in a row."""
        own = self.only(self.within_places(places, together))
        size, groups = count * together, places // together
        rows, columns = (i // places * together + i % together for i in (own.rows, own.columns))
        slots = (own.rows % places // together * size + rows) * size + columns
        return own._added(slots, groups * size**2).reshape(groups, size, size)

    def dense(self, size: int) -> Floats:
        cells = self._added(self.rows * size + self.columns, size**2)
        return cells.reshape(*cells.shape[:-1], size, size)

    def sparse(self, size: int, width: int | None = None) -> csr_array:
        """Square, unless it has a `width`."""
        from scipy.sparse import csr_array

        matrix = csr_array((self.values, (self.rows, self.columns)), shape=(size, width or size))
        matrix.eliminate_zeros()
        return matrix

    def _added(self, slots: Indices, length: int) -> Floats:
        times = self.values.shape[:-1]
        count = math.prod(times)
        spread = (np.arange(count)[:, None] * length + slots).ravel()
        sums = np.bincount(spread, self.values.ravel(), count * length)
        return sums.reshape(*times, length).astype(np.float64, copy=False)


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
    """Forward-mode differentiation of expressions by the compartments in `columns`.

    A derivative that is not finite is taken as 0.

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
