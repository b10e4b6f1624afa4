"""Steady states of a network, by pseudo-transient continuation (Kelley and Keyes, 1998).

Linearly implicit Euler steps lengthen until they are Newton's. Each keeps every conserved total,
whatever its weights, so the start picks one point of a line of equilibria.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from zancudo._types import Floats, Indices
from zancudo.model.evaluate import Value
from zancudo.model.expression import Name, Node, Number, negate, product, total
from zancudo.model.jacobian import DENSE_LIMIT, BatchedCOO, JacobianBuilder
from zancudo.model.model import Flow
from zancudo.scenario.parameters import ParameterValues

State = dict[str, Floats]
"""A count at each place, for each compartment."""
Mask = NDArray[np.bool_]

FEWEST_INFECTED = 1e-9
_PUSHES = 10.0 ** -np.arange(1, 14, 2)
"""Per-capita rates a day of infection from outside."""
LONGEST_STEP = 1e8
UNBOUNDED = 1e9
"""A place's total that has grown by this factor is taken to grow for ever."""
_NEGLIGIBLE = 1e-20
_SHORTEST_STEP = 1e-10
_MAX_STEPS = 400


@contextmanager
def quiet_numerics() -> Iterator[None]:
    """No warnings of overflow, which a search drops, and BLAS on one thread.

    On a busy machine, threads make many small factorisations twenty times slower.
    """
    with np.errstate(all="ignore"), _blas().limit(limits=1, user_api="blas"):
        yield


@cache
def _blas() -> Any:
    return ThreadpoolController()


@dataclass(frozen=True, eq=False)
class Relaxed:
    """Where a search for a steady state ended.

    `moving` marks the (compartment, place) counts that are not at rest there. Places with the
    same number in `group` act on one another.
    """

    state: State
    moving: Mask
    group: Indices


@dataclass(frozen=True, eq=False)
class System:
    """The ODEs of some compartments, with parameters and the time held still."""

    values: ParameterValues
    t: float
    equations: Mapping[str, Node]

    def rates(self, state: State) -> Floats:
        """The rates of change, as (compartment, place)."""
        evaluate = self.values.evaluator(state, self.t)
        rates = np.empty((len(self.equations), evaluate.graph.size))
        for row, tree in zip(rates, self.equations.values(), strict=True):
            row[:] = evaluate(tree)
        return rates

    def jacobian(self, state: State) -> BatchedCOO:
        slopes = JacobianBuilder(self.values.evaluator(state, self.t), list(self.equations))
        return slopes.matrix(list(self.equations.values()))

    def moving(self, state: State) -> Mask:
        """Which counts change by more than the rounding of their turnover."""
        return _moving(self._counts(state), self.rates(state), self.jacobian(state), 1e-10)

    def settle(self, state: State, step: float = 1.0, tolerance: float = 1e-12) -> State | None:
        """An equilibrium near `state`, if one is found. `step` is the first, in days."""
        found = self.relax(state, step, tolerance)
        return None if found.moving.any() else found.state

    @quiet_numerics()
    def relax(
        self,
        state: State,
        step: Value = 1.0,
        tolerance: float = 1e-12,
        *,
        held: Mask | bool = False,
        accuracy: Value = math.inf,
        days: float = math.inf,
    ) -> Relaxed:
        """Step towards a steady state, for at most `days`, with the `held` counts fixed.

        Each step follows the solution to a relative `accuracy`, so as to end in the basin of
        attraction that it began in. Each group of places has its own step, and may fail alone.
        """
        counts = self._counts(state)
        places = counts.shape[1]
        free = ~np.broadcast_to(held, counts.shape)
        steps, left = np.full(places, step, float), np.full(places, days)
        group, rushed = np.arange(places), np.zeros(places, bool)
        ceiling = UNBOUNDED * (counts.sum(axis=0).max(initial=0.0) + 1)
        rates, live = np.where(free, self.rates(state), 0.0), counts > 0
        moving = rates != 0
        for _ in range(_MAX_STEPS if moving.any() else 0):
            jacobian = self.jacobian(state)
            moving = _moving(counts, rates, jacobian, tolerance)
            jacobian = jacobian.only(free.ravel()[jacobian.rows] & (jacobian.values != 0))
            if not jacobian.within_places(places).all():
                group = self._linked_groups
            lost = ~np.isfinite(rates).all(axis=0) | (counts.sum(axis=0) > ceiling)
            ended = in_group(lost | (steps < _SHORTEST_STEP) | (left <= 0), group)
            if not (going := in_group(np.asarray(moving.any(axis=0)), group) & ~ended).any():
                break
            # Counts that nothing can reach are left out, or rounding error could seed them.
            live = _reachable(jacobian, live | (rates != 0))
            solved = live & free & going
            steps = _least(np.minimum(steps, np.where(going, left, np.inf)), group)
            euler = _ImplicitEuler(jacobian, solved, np.where(going, steps, 1.0))
            new = counts + euler.solve(rates)
            failed = ~(new >= -1e-9 * counts - 1e-12).all(axis=0)
            new = np.where(solved & ~(new >= _NEGLIGIBLE), 0.0, new)
            after = np.where(free, self.rates(self._with(state, new)), 0.0)
            error = np.zeros(places)
            if (watched := np.isfinite(accuracy) & going & ~failed).any():
                error = np.where(watched, euler.error(counts, new, after) / accuracy, 0.0)
            failed = in_group(failed | ~(error <= 1), group)
            taken = going & ~failed
            counts, rates = np.where(taken, new, counts), np.where(taken, after, rates)
            state, left = self._with(state, counts), left - taken * steps
            growth = np.where(rushed, 2.0, np.clip(0.8 / np.sqrt(error), 1.0, 10.0))
            steps = np.minimum(steps * np.where(failed, 0.25, growth), LONGEST_STEP)
            rushed = failed
        return Relaxed(state, moving, group)

    def _counts(self, state: State) -> Floats:
        places = len(self.values.scenario.network.places)
        return np.array([state[name] for name in self.equations]).reshape(-1, places)

    def _with(self, state: State, counts: Floats) -> State:
        return state | dict(zip(self.equations, counts, strict=True))

    @cached_property
    def _linked_groups(self) -> Indices:
        """The connected components of the links. SciPy's would slow the report of a small run."""
        graph = self.values.scenario.network.graph
        group = np.arange(graph.size)
        while (group[graph.origin] != group[graph.destination]).any():
            ends = group[graph.origin], group[graph.destination]
            np.minimum.at(group, np.maximum(*ends), np.minimum(*ends))
            while (group != group[group]).any():
                group = group[group]
        return group


def endemic_by_continuation(system: System, state: State, flows: Sequence[Flow]) -> State | None:
    """An equilibrium, by continuation in a force of infection from outside on these `flows`.

    Infection from outside removes the disease-free state. It is then slowly withdrawn.
    """
    step = 1.0
    for push in _PUSHES:
        pushed = _with_external_infection(system, flows, push).settle(state, step, tolerance=1e-8)
        if pushed is not None:  # so strong a push can leave a model with no equilibrium
            state, step = pushed, LONGEST_STEP
        elif step == LONGEST_STEP:
            break
    return system.settle(state, step)


def _with_external_infection(system: System, flows: Sequence[Flow], rate: float) -> System:
    model, equations = system.values.scenario.model, dict(system.equations)
    targets = set(model.host_infected or model.infected)
    for flow in flows:
        if flow.infection and flow.source and flow.target and flow.target in targets:
            moved = product([Number(rate), Name(flow.source)])
            equations[flow.source] = total([equations[flow.source], negate(moved)])
            equations[flow.target] = total([equations[flow.target], moved])
    return System(system.values, system.t, equations)


def in_group(marked: Mask, group: Indices) -> Mask:
    """Whether any place of each place's group is marked."""
    return np.asarray(group_sum(marked.astype(float), group) > 0)


def group_sum(values: Floats, group: Indices) -> Floats:
    """The sum over each place's group."""
    return np.asarray(np.bincount(group, values)[group], np.float64)


def _least(values: Floats, group: Indices) -> Floats:
    least = np.full(len(values), np.inf)
    np.minimum.at(least, group, values)
    return least[group]


def _moving(counts: Floats, rates: Floats, jacobian: BatchedCOO, tolerance: float) -> Mask:
    turnover = jacobian.absolute().times(counts.ravel()).reshape(counts.shape)
    return ~(abs(rates) <= tolerance * turnover + _NEGLIGIBLE) | np.isinf(rates)


def _reachable(jacobian: BatchedCOO, live: Mask) -> Mask:
    found = live.flatten()
    while len(more := jacobian.rows[found[jacobian.columns] & ~found[jacobian.rows]]):
        found[more] = True
    return found.reshape(live.shape)


class _ImplicitEuler:
    """The matrix 1/h - J of one step, over the `solved` counts."""

    def __init__(self, jacobian: BatchedCOO, solved: Mask, steps: Floats) -> None:
        self.solved, self.steps = solved, steps
        inside = solved.ravel()[jacobian.rows] & solved.ravel()[jacobian.columns]
        shift = BatchedCOO.diagonal(np.broadcast_to(1 / steps, solved.shape).ravel())
        self.matrix = BatchedCOO.sum([shift, jacobian.only(inside).scaled(-1.0)])
        self.blocks = self.matrix.blocks(*solved.shape)

    def solve(self, right: Floats) -> Floats:
        """NaN if the matrix is singular."""
        right, solution = np.where(self.solved, right, 0.0), np.full(right.size, np.nan)
        try:
            if self.matrix.within_places(right.shape[1]).all():
                solution = np.linalg.solve(self.blocks, right.T[..., None])[..., 0].T
            elif right.size <= DENSE_LIMIT:
                solution = np.linalg.solve(self.matrix.dense(right.size), right.ravel())
            else:
                solution = self._solve_linked(right)
        except (np.linalg.LinAlgError, RuntimeError):
            pass
        return np.where(self.solved, solution.reshape(right.shape), 0.0)

    def error(self, old: Floats, new: Floats, rates: Floats) -> Floats:
        """Each place's relative error of linearisation.

        It is infinite if the step outlasts the growth of an unstable mode, which it then reverses.
        """
        defect = rates - (new - old) / self.steps
        sizes = np.maximum(old, new)
        scale = sizes + 1e-6 * sizes.sum(axis=0) + _NEGLIGIBLE
        error = abs(self.solve(np.nan_to_num(defect))) / scale
        return np.where(np.linalg.slogdet(self.blocks).sign > 0, error.max(axis=0), np.inf)

    def _solve_linked(self, right: Floats) -> Floats:
        """GMRES with each place's own block as preconditioner, and sparse LU if that stalls."""
        from scipy.sparse.linalg import LinearOperator, gmres, splu

        whole, inverses = self.matrix.sparse(right.size), np.linalg.inv(self.blocks)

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
