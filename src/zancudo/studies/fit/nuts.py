"""The No-U-Turn Sampler (Hoffman and Gelman 2014), with multinomial draws (Betancourt 2017).

A chain is a value that `warm_up` and `advance` return anew, so it can be stored and resumed.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from zancudo._types import Floats

Potential = Callable[[Floats], tuple[float, Floats]]
"""The negative log density and its gradient. It is infinite where the density is undefined."""

MAX_DEPTH = 8
_TARGET_ACCEPTANCE = 0.8
_DIVERGENCE = 1000.0
_SHRINKAGE = 5.0


@dataclass(frozen=True, eq=False)
class Chain:
    """Where a chain is, and how it moves: `root` is a square root of the inverse mass matrix.

    A vector stands for a diagonal matrix. The counts are of all its transitions since the warm-up.
    """

    position: Floats
    root: Floats
    step: float
    gradients: int = 0
    divergences: int = 0
    acceptance: float = 0.0

    @classmethod
    def at(cls, position: Floats) -> Chain:
        return cls(position, np.ones(len(position)), len(position) ** -0.25)


class _Point(NamedTuple):
    position: Floats
    momentum: Floats
    potential: float
    gradient: Floats
    force: Floats


class _Tree(NamedTuple):
    """A stretch of trajectory, from its `first` point to its `last`."""

    first: _Point
    last: _Point
    chosen: _Point
    momentum: Floats
    log_weight: float


def advance(
    potential: Potential, chain: Chain, draws: int, rng: np.random.Generator
) -> tuple[Chain, Floats]:
    """The chain after that many transitions, and its (draw, coordinate) positions."""
    sampler, positions = _Sampler(potential, chain, rng), []
    for _ in range(draws):
        chain = replace(chain, acceptance=chain.acceptance + sampler.transition())
        positions.append(sampler.point.position)
    return replace(
        chain,
        position=positions[-1],
        gradients=chain.gradients + sampler.gradients,
        divergences=chain.divergences + sampler.divergences,
    ), np.array(positions)


def warm_up(
    potential: Potential, chain: Chain, draws: int, rng: np.random.Generator, *, metric: bool
) -> Chain:
    """One window of adaptation: of the step by dual averaging, and then of the `metric`."""
    sampler, visited = _Sampler(potential, chain, rng), []
    centre, shortfall, average = math.log(2 * chain.step), 0.0, math.log(chain.step)
    for count in range(1, draws + 1):
        shortfall += (_TARGET_ACCEPTANCE - sampler.transition() - shortfall) / (count + 10)
        log_step = centre - math.sqrt(count) / 0.1 * shortfall
        average += (log_step - average) * count**-0.75
        sampler.step = math.exp(log_step)
        visited.append((sampler.point.position, sampler.point.gradient))
    root = _fisher_root(*np.swapaxes(visited, 0, 1)) if metric else chain.root
    gradients = chain.gradients + sampler.gradients
    return Chain(sampler.point.position, root, math.exp(average), gradients)


def _fisher_root(positions: Floats, gradients: Floats) -> Floats:
    """The metric that minimises the Fisher divergence from a standard normal, as in nutpie.

    It is the geometric mean of the draws' covariance and the inverse of their gradients'.
    """
    draws, size = positions.shape
    x, g = positions - positions.mean(axis=0), gradients - gradients.mean(axis=0)
    if draws < 2 * size:
        ratio = ((x**2).sum(axis=0) + _SHRINKAGE) / ((g**2).sum(axis=0) + _SHRINKAGE)
        return np.asarray(ratio**0.25)

    def power(matrix: Floats, exponent: float) -> Floats:
        values, vectors = np.linalg.eigh(matrix)
        return np.asarray(vectors * values.clip(1e-12) ** exponent @ vectors.T)

    of_x, of_g = (each.T @ each + _SHRINKAGE * np.eye(size) for each in (x, g))
    half = power(of_g, 0.5)
    return power(of_g, -0.5) @ power(half @ of_x @ half, 0.25)


class _Sampler:
    """Momenta are standard normal, and `root` turns them into velocities."""

    def __init__(self, potential: Potential, chain: Chain, rng: np.random.Generator) -> None:
        self.potential, self.root, self.step, self.rng = potential, chain.root, chain.step, rng
        self._times = np.multiply if self.root.ndim == 1 else np.dot
        self.gradients = self.divergences = 0
        value, gradient = potential(chain.position)
        force = self._times(gradient, self.root)
        self.point = _Point(chain.position, force, value, gradient, force)

    def transition(self) -> float:
        """Moves `point`, and returns the mean probability of acceptance along the trajectory."""
        start = self.point._replace(momentum=self.rng.standard_normal(len(self.root)))
        self._energy = start.potential + start.momentum @ start.momentum / 2
        self._accepted, before = 0.0, self.gradients
        tree, step = _Tree(start, start, start, start.momentum, 0.0), self.step
        for depth in range(MAX_DEPTH):
            if self.rng.random() < 0.5:
                tree, step = tree._replace(first=tree.last, last=tree.first), -step
            if (new := self._grow(tree.last, step, depth)) is None:
                break
            if math.log1p(-self.rng.random()) < new.log_weight - tree.log_weight:
                self.point = new.chosen
            if (joined := _joined(tree, new, self.point)) is None:
                break
            tree = joined
        return self._accepted / (self.gradients - before)

    def _grow(self, start: _Point, step: float, depth: int) -> _Tree | None:
        """2^depth further leapfrog steps, or None if they turn back or diverge."""
        if depth == 0:
            return self._leapfrog(start, step)
        if (near := self._grow(start, step, depth - 1)) is None:
            return None
        if (far := self._grow(near.last, step, depth - 1)) is None:
            return None
        odds = far.log_weight - np.logaddexp(near.log_weight, far.log_weight)
        return _joined(near, far, (far if math.log1p(-self.rng.random()) < odds else near).chosen)

    def _leapfrog(self, start: _Point, step: float) -> _Tree | None:
        halfway = start.momentum - step / 2 * start.force
        position = start.position + step * self._times(self.root, halfway)
        value, gradient = self.potential(position)
        self.gradients += 1
        force = self._times(gradient, self.root)
        momentum = halfway - step / 2 * force
        if not (error := value + momentum @ momentum / 2 - self._energy) < _DIVERGENCE:
            self.divergences += 1
            return None
        self._accepted += math.exp(min(0.0, -error))
        point = _Point(position, momentum, value, gradient, force)
        return _Tree(point, point, point, momentum, -error)


def _joined(near: _Tree, far: _Tree, chosen: _Point) -> _Tree | None:
    """Two stretches as one, unless it turns back, as a whole or across the join."""
    momentum = near.momentum + far.momentum
    for total, one, other in (
        (momentum, near.first, far.last),
        (near.momentum + far.first.momentum, near.first, far.first),
        (far.momentum + near.last.momentum, near.last, far.last),
    ):
        if total @ one.momentum <= 0 or total @ other.momentum <= 0:
            return None
    weight = float(np.logaddexp(near.log_weight, far.log_weight))
    return _Tree(near.first, far.last, chosen, momentum, weight)
