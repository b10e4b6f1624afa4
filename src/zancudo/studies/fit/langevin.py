"""An approximate posterior for many random effects, at a cost that is linear in their number.

The effects are sampled by Langevin dynamics, with no Metropolis step. The globals move to the mode
of their marginal posterior by stochastic approximation, since its gradient is the mean of the joint
one over the effects (Fisher's identity; Delyon, Lavielle and Moulines 1999). They are then drawn
from a Gaussian about that mode.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zancudo._types import Floats, Progress
from zancudo.errors import ComputationError
from zancudo.messages import Message
from zancudo.studies.fit.hierarchy import Hierarchy
from zancudo.studies.fit.likelihood import NegativeBinomial
from zancudo.studies.fit.optimiser import global_precision
from zancudo.studies.fit.preconditioners import Preconditioner, inverse_root, preconditioner

ROUNDS, WARM_ROUNDS = 40, 24
_MIN_STEPS, _MAX_STEPS, _PLACE_WEEKS_A_ROUND = 8, 32, 130_000
_UNSETTLED_STEPS, _RELAXING_STEPS = 2, 6
_AVERAGED_ROUNDS = 20
_GAIN, _MOMENTUM, _LONGEST_MOVE = 0.7, 0.5, 0.3

_STEP, _FRICTION, _STRONGEST_FORCE = 0.5, 0.6, 4.0
_SETTLING_STEPS, _STEPS_A_DRAW, _MIN_WAVES = 20, 2, 8
_MAX_HALVINGS = 6


@dataclass(frozen=True, eq=False)
class Marginal:
    """Coordinates centred on the globals' marginal mode, and the dynamics that found it.

    `precision` is the globals' with the effects integrated out, and `noise` the covariance of their
    gradient over the effects. The two add up to their precision given the effects.
    """

    coordinates: Preconditioner
    dynamics: Langevin
    precision: Floats
    noise: Floats


class Langevin:
    """Underdamped Langevin dynamics of the random effects, by BAOAB (Leimkuhler and Matthews 2013).

    Steps shrink along coordinates whose gradient has been large, and forces are bounded, so that
    one stiff place cannot upset the rest.
    """

    def __init__(self, model: Hierarchy, rng: np.random.Generator) -> None:
        self.loss, self.rng, self.fixed = NegativeBinomial(model.counts.seen), rng, model.globals
        self.position = rng.normal(0.0, 0.5, model.size)
        self.position[: self.fixed] = 0.0
        self._momentum, self._squares = rng.standard_normal(model.size), np.ones(model.size)

    def steps(
        self, coordinates: Preconditioner, count: int, path: Floats | None = None
    ) -> Iterator[Floats]:
        """Yields the gradient after each step, when the model's solver still holds its run.

        The globals stay where they are, or follow a (step, global) `path`.
        """
        kept, fixed = math.exp(-_FRICTION * _STEP), self.fixed
        centre = np.where(np.arange(len(self.position)) < fixed, self.position, 0.0)
        gradient = self._move(coordinates, centre, self.position - centre)
        for step in range(count):
            self._squares += 0.1 * (np.minimum(gradient**2, 100 * self._squares) - self._squares)
            scales = 1 / np.sqrt(np.maximum(self._squares / 2, 1.0))
            scales[:fixed] = 0.0
            force = (gradient * scales).clip(-_STRONGEST_FORCE, _STRONGEST_FORCE)
            before, noise = self._momentum - _STEP * force, self.rng.standard_normal(len(force))
            self._momentum = kept * before + math.sqrt(1 - kept**2) * noise
            move = _STEP / 2 * (before + self._momentum) * scales
            if path is not None:
                move[:fixed] = path[step] - self.position[:fixed]
            yield (gradient := self._move(coordinates, self.position, move))

    def _move(self, coordinates: Preconditioner, start: Floats, move: Floats) -> Floats:
        """As far along `move` as the run does not fail. Returns the gradient there.

        Places that fail stay behind and turn round, before all have their moves shortened.
        """
        model = coordinates.model
        for length in (1.0, *0.5 ** np.arange(_MAX_HALVINGS), 0.0):
            self.position = start + length * move
            value, gradient = coordinates.evaluate(self.position, self.loss)
            if math.isfinite(value) and np.isfinite(gradient).all():
                return gradient
            failed = model.failed_places()
            model.innovations(move)[:, failed] = 0.0
            model.innovations(self._momentum)[:, failed] *= -1.0
        raise ComputationError(Message("fit.lost"))


def _steps_a_round(model: Hierarchy) -> int:
    """Small fits take more: their steps are cheap, and their gradient has few places to average."""
    return int(
        np.clip(_PLACE_WEEKS_A_ROUND / (model.weeks * (model.places + 30)), _MIN_STEPS, _MAX_STEPS)
    )


def find_marginal(
    model: Hierarchy, start: Floats, rounds: int, rng: np.random.Generator, progress: Progress
) -> Marginal:
    """From a point that `approach` gave. The model is linearised anew as the globals move."""
    count, dynamics = model.globals, Langevin(model, rng)
    loss, steps = dynamics.loss, _steps_a_round(model)
    weights = loss.curvature(model.simulate(start), model.shared(start).dispersion)
    coordinates = preconditioner(model, start, weights)
    noise, velocity, middle = np.zeros((count, count)), np.zeros(count), np.zeros(model.size)
    visited, precisions = [], []
    for number in range(rounds):
        at = coordinates.centre.copy()
        at[:count] += dynamics.position[:count]
        dispersion, gradients = model.shared(at).dispersion, []
        curvature, centre = np.zeros_like(weights), np.zeros(model.size)
        for step, gradient in enumerate(dynamics.steps(coordinates, steps)):
            progress((number + step / steps) / rounds)
            if step >= _UNSETTLED_STEPS:
                gradients.append(gradient[:count])
                curvature += loss.curvature(model.means(), dispersion)
                centre += dynamics.position
        # Successive steps are correlated, so their spread understates the gradient's.
        noise += max(0.15, 1 / (number + 1)) * (1.3 * np.cov(np.transpose(gradients)) - noise)
        weights += max(0.4, 1 / (number + 1)) * (curvature / len(gradients) - weights)
        middle += 0.5 * (centre / len(gradients) - middle)
        precisions.append(global_precision(coordinates, at, model.means()))
        # EM would take all of the noise as curvature, and crawl. But the effects relax in a round.
        metric = precisions[-1] + noise * _RELAXING_STEPS / steps
        newton = -np.linalg.solve(metric, np.mean(gradients, axis=0))
        velocity = _MOMENTUM * velocity + _GAIN * newton
        velocity /= max(1.0, np.abs(velocity).max(initial=0) / _LONGEST_MOVE)
        visited.append(at[:count] + velocity)
        last = number == rounds - 1
        target = np.mean(visited[-_AVERAGED_ROUNDS:], axis=0) if last else visited[-1]
        moved = dynamics.position.copy()
        moved[:count] = middle[:count] = target - coordinates.centre[:count]
        if not np.isfinite(_means_at(coordinates, middle)).all():
            velocity[:] = 0.0
            continue
        dynamics.position = moved
        if number % _relinearised_every(number, rounds) == 1 or last:
            point, centre = coordinates.simulate(moved), coordinates.simulate(middle)
            coordinates = preconditioner(model, centre, weights)
            dynamics.position = np.nan_to_num(coordinates.coordinates_of(point))
            middle = np.zeros(model.size)
    return Marginal(coordinates, dynamics, np.mean(precisions[-_AVERAGED_ROUNDS:], axis=0), noise)


def _relinearised_every(number: int, rounds: int) -> int:
    """Rounds. The globals move fastest at first."""
    return 2 if number < (rounds - _AVERAGED_ROUNDS) // 2 else 4


def _means_at(coordinates: Preconditioner, position: Floats) -> Floats:
    coordinates.simulate(position)
    return coordinates.model.means()


def steps_taken(model: Hierarchy, rounds: int, count: int) -> int:
    """By a chain that gives that many draws."""
    return rounds * _steps_a_round(model) + _SETTLING_STEPS + count * _STEPS_A_DRAW


def draws(marginal: Marginal, count: int) -> Iterator[Floats]:
    """Points, each with its run left in the model's solver.

    The effects follow a jump of the globals only to first order, so independent draws of those
    would spoil the fit. The globals tour their Gaussian slowly instead, and the effects keep up.
    """
    coordinates, dynamics, size = marginal.coordinates, marginal.dynamics, len(marginal.precision)
    tour = _tour(size, count * _STEPS_A_DRAW, dynamics.rng)
    tour = np.vstack([np.linspace(0, tour[0], _SETTLING_STEPS), tour])
    path = dynamics.position[:size] + tour @ inverse_root(marginal.precision - np.eye(size))
    for step, _ in enumerate(dynamics.steps(coordinates, len(path), path), 1 - _SETTLING_STEPS):
        if step > 0 and not step % _STEPS_A_DRAW:
            yield coordinates.simulate(dynamics.position)


def _tour(size: int, steps: int, rng: np.random.Generator) -> Floats:
    """A smooth closed curve whose (step, coordinate) values are about standard normal.

    It is a Lissajous curve, turned at random. Whole cycles make its covariance the identity.
    """
    width = max(size, _MIN_WAVES)
    angles = np.outer(np.arange(steps) / steps, np.arange(2, 2 + width)) + rng.random(width)
    rotation = np.linalg.qr(rng.standard_normal((width, size)))[0]
    return np.asarray(math.sqrt(2) * np.cos(2 * np.pi * angles) @ rotation)
