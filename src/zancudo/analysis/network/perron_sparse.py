"""The Perron root of F V⁻¹ for a large network, without forming the product."""

from __future__ import annotations

import math
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from zancudo._types import Floats
from zancudo.analysis.network.perron_dense import LONGEST_STAY


class Transitions:
    """Block-triangular LU factors of V, which stay smaller than those of the whole."""

    def __init__(self, matrix: sparse.csr_array, places: int) -> None:
        self.matrix, self.size = matrix, matrix.shape[0]
        count, entries = self.size // places, matrix.tocoo()
        feeds = np.zeros((count, count), bool)
        feeds[entries.row // places, entries.col // places] = True
        groups, group = connected_components(sparse.csr_array(feeds), connection="strong")
        needs = {g: set(group[feeds[group == g].any(axis=0)].tolist()) - {g} for g in range(groups)}
        self.stages: list[tuple[Any, Any, Any]] = []
        for chosen in TopologicalSorter(needs).static_order():
            index = np.flatnonzero(np.repeat(group == chosen, places))
            rows = matrix[index]
            block = rows[:, index].tocsc()
            factors = splu(block, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
            self.stages.append((index, rows, factors))

    @classmethod
    def if_all_leave(cls, matrix: sparse.csr_array, places: int) -> Transitions | None:
        """None unless the matrix is a regular M-matrix."""
        try:
            transitions = cls(matrix, places)
        except RuntimeError:  # singular
            return None
        stay = transitions.solve_transposed(np.ones(matrix.shape[0]))
        return transitions if ((stay > 0) & (stay < LONGEST_STAY**2)).all() else None

    def solve(self, right: Floats) -> Floats:
        solution = np.zeros(self.size)
        for index, rows, factors in self.stages:
            solution[index] = factors.solve(right[index] - rows @ solution)
        return solution

    def solve_transposed(self, right: Floats) -> Floats:
        solution = np.zeros(self.size)
        for index, rows, factors in reversed(self.stages):
            solution[index] = factors.solve(right[index], "T")
            right = right - solution[index] @ rows
        return solution


class Perron:
    """The Perron root and right vector of F V⁻¹, by Arnoldi iteration.

    `root` is infinite if V is no regular M-matrix. `start` is a guess at the right vector.
    """

    def __init__(
        self,
        infections: sparse.csr_array,
        transitions: sparse.csr_array,
        places: int,
        tolerance: float = 1e-12,
        start: Floats | None = None,
    ) -> None:
        # Entries that lie on no cycle change no eigenvalue, but blur equal ones.
        _, label = connected_components(abs(infections) + abs(transitions), connection="strong")
        self.infections, self.places = _within(infections, label), places
        self.tolerance, self.start, self.label = tolerance, start, label
        self.born = np.flatnonzero(np.diff(self.infections.indptr))
        self.transitions = Transitions.if_all_leave(_within(transitions, label), places)
        self.root, self.right = (0.0 if self.transitions else math.inf), np.ones(len(label))
        if self.transitions and len(self.born):
            self.root, self.right = self._leading(self.transitions, left=False)

    def shares(self) -> Floats:
        """Left times right Perron vector, summing to 1. Classes that tie share equally."""
        assert self.transitions
        self.start = None
        weights = self.right * self._leading(self.transitions, left=True)[1]
        of_class = np.bincount(self.label, weights)
        leading = of_class > 1e-14 * of_class.max()
        return np.asarray(weights / np.where(leading, of_class * leading.sum(), np.inf)[self.label])

    def _leading(self, transitions: Transitions, left: bool) -> tuple[float, Floats]:
        def widened(vector: Floats) -> Floats:
            whole = np.zeros(transitions.size)
            whole[self.born] = vector
            return whole

        def generation(vector: Floats) -> Any:
            if left:
                return transitions.solve_transposed(widened(vector) @ self.infections)[self.born]
            return (self.infections @ transitions.solve(widened(vector)))[self.born]

        size = len(self.born)
        guess = np.ones(size) if self.start is None else self.start[self.born] + 1e-3 / size
        operator: Any = LinearOperator
        if size > 2:
            try:
                roots, vectors = eigs(
                    operator((size, size), generation, dtype=float),
                    k=1, which="LR", v0=guess, tol=self.tolerance, ncv=min(size, 30), maxiter=400,
                )  # fmt: skip
                return float(roots[0].real), widened(np.abs(vectors[:, 0]))
            except ArpackError:
                pass
        root, shifted = self._bisected
        vector = np.ones(transitions.size)
        for _ in range(3):
            if left:
                vector = shifted.solve_transposed(vector @ self.infections)
            else:
                vector = self.infections @ shifted.solve(vector)
            vector /= vector.max()
        return root, vector

    @cached_property
    def _bisected(self) -> tuple[float, Transitions]:
        """For crowded eigenvalues, as on a long ring: V - F/r is an M-matrix just if r > root."""
        assert self.transitions
        matrix, found = self.transitions.matrix, self.transitions
        high = 2 * (self.infections @ found.solve(np.ones(found.size))).max()
        low = high * 1e-30
        while high > low * (1 + self.tolerance):
            middle = math.sqrt(low * high)
            if shifted := Transitions.if_all_leave(matrix - self.infections / middle, self.places):
                high, found = middle, shifted
            else:
                low = middle
        return float(high), found


def _within(matrix: sparse.csr_array, label: Any) -> sparse.csr_array:
    kept = matrix.copy()
    kept.data[np.repeat(label, np.diff(kept.indptr)) != label[kept.indices]] = 0.0
    kept.eliminate_zeros()
    return kept
