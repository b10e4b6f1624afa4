"""A sparse matrix as a list of entries, in NumPy alone, with values for many times at once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats, Indices
from zancudo.model.evaluate import Value, take

if TYPE_CHECKING:
    from scipy.sparse import csr_array

DENSE_LIMIT = 300
"""Up to this many unknowns a dense matrix is quicker than a sparse one."""


@dataclass(frozen=True, eq=False)
class BatchedCOO:
    """Entries at one position add up. Axes of `values` before the last are times.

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
