"""Finds where some compartments come to rest, by implicit steps that grow into Newton's.

An implicit step keeps every conserved total, so closed populations need no special care.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from zancudo._types import Floats
from zancudo.model.expression import Node
from zancudo.model.jacobian import DENSE_LIMIT, BatchedCOO, JacobianBuilder
from zancudo.scenario.parameters import ParameterValues

State = dict[str, Floats]
"""A count at each place, for each compartment."""

LONGEST_STEP = 1e8
_NEGLIGIBLE = 1e-20
_SHORTEST_STEP = 1e-10
_MAX_STEPS = 300


@dataclass(frozen=True, eq=False)
class System:
    """Rates of change of some compartments, with parameters and the time held still."""

    values: ParameterValues
    t: float
    equations: Mapping[str, Node]

    def rates(self, state: State) -> Floats:
        """As (compartment, place)."""
        evaluate = self.values.evaluator(state, self.t)
        rates = np.empty((len(self.equations), evaluate.graph.size))
        for row, tree in zip(rates, self.equations.values(), strict=True):
            row[:] = evaluate(tree)
        return rates

    def jacobian(self, state: State) -> BatchedCOO:
        slopes = JacobianBuilder(self.values.evaluator(state, self.t), list(self.equations))
        return slopes.matrix(list(self.equations.values()))

    def settle(self, state: State, step: float = 1.0, tolerance: float = 1e-12) -> State | None:
        """The equilibrium that `state` leads to, if one is found. `step` is the first, in days."""
        for _ in range(_MAX_STEPS):
            rates = self.rates(state)
            if not rates.any():
                return state
            counts = np.array([state[name] for name in self.equations])
            jacobian = self.jacobian(state)
            gross = jacobian.absolute().times(counts.ravel())
            if not np.isfinite(rates).all():
                return None
            if (abs(rates.ravel()) <= tolerance * gross + _NEGLIGIBLE).all():
                return state
            first = step
            while (new := _stepped(counts, rates, jacobian, step)) is None:
                if (step := step / 5) < _SHORTEST_STEP:
                    return None
            state = state | dict(zip(self.equations, new, strict=True))
            step = min((10 if step == first else 2) * step, LONGEST_STEP)
        return None


def _stepped(counts: Floats, rates: Floats, jacobian: BatchedCOO, step: float) -> Floats | None:
    """None if the step is too long: singular, or leading to a negative count."""
    shift = BatchedCOO.diagonal(np.full(counts.size, 1 / step))
    try:
        new = counts + _solve(BatchedCOO.sum([shift, jacobian.scaled(-1.0)]), rates)
    except (np.linalg.LinAlgError, RuntimeError):
        return None
    if not (new >= -1e-9 * counts - 1e-12).all():
        return None
    return np.where(new < _NEGLIGIBLE, 0.0, new)


def _solve(matrix: BatchedCOO, right: Floats) -> Floats:
    count, places = right.shape
    if matrix.within_places(places).all():
        solution = np.linalg.solve(matrix.blocks(count, places), right.T[..., None])[..., 0].T
    elif right.size <= DENSE_LIMIT:
        solution = np.linalg.solve(matrix.dense(right.size), right.ravel())
    else:
        solution = _solve_linked(matrix, right)
    return np.asarray(solution, np.float64).reshape(right.shape)


def _solve_linked(matrix: BatchedCOO, right: Floats) -> Floats:
    """Iterates with each place's own block, and factorises the whole only if that stalls."""
    from scipy.sparse.linalg import LinearOperator, gmres, splu

    whole, inverses = matrix.sparse(right.size), np.linalg.inv(matrix.blocks(*right.shape))

    def locally(vector: Floats) -> Any:
        return np.einsum("pij,jp->ip", inverses, vector.reshape(right.shape)).ravel()

    operator: Any = LinearOperator
    scaled = operator(whole.shape, lambda x: locally(whole @ x), dtype=float)
    solution, stalled = gmres(scaled, locally(right), rtol=1e-9, restart=80, maxiter=8)
    if stalled:
        factors = splu(whole.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
        return np.asarray(factors.solve(right.ravel()))
    # One more sweep gives small places the accuracy of large ones.
    return np.asarray(solution + locally(right.ravel() - whole @ solution))
