"""Gauss-Newton steps towards the counts, and the length of step that the solver needs."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from zancudo._types import Floats
from zancudo.engine.adjoint import steps_in
from zancudo.studies.fit.hierarchy import Hierarchy
from zancudo.studies.fit.likelihood import LogSquares, Loss, NegativeBinomial
from zancudo.studies.fit.preconditioners import Preconditioner, inverse_root, preconditioner

Pause = Callable[[], None]
"""Called often during long work. It raises an exception to stop it."""

_STEPS = tuple(7 / count for count in (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96))
_MAX_TAPE_BYTES = 2e9
_MAX_RELATIVE_ERROR, _MAX_SQUARED_DEVIATIONS = 0.01, 0.1

_MAX_APPROACHES, _MAX_CLIMBS = 15, 60
_LONGEST_MOVE = 2.0
"""How far a step may move a typical place's expected counts, on the log scale."""
_LONGEST_GLOBAL_MOVE = 1.0
_OWN_LENGTHS = np.array([1.0, 0.4, 0.0])
_LONGEST_JUMP = 3.0
"""How far a step may move an innovation, in its prior's deviations."""
_TEMPERING = (0.01, 0.03, 0.1, 0.3)
_SMALL_GAIN, _MAX_RETRIES = 0.05, 3


def with_fine_steps(model: Hierarchy, points: Floats, loss: Loss | None = None) -> Hierarchy | None:
    """The model with steps that halving would not change at these points. None if it is too stiff.

    Each segment must be right to 1%. With a `loss`, the error of the whole run must also be a
    small part of the counts' noise. Steps never get longer than the model's own.
    """
    # Weekly factors take rates well past those of the points, so they need a margin of stability.
    longest = min(_STEPS[model.changes], np.nan_to_num(model.step, nan=math.inf))
    row = 32 * model.run.program.compartments * model.places
    for step in (step for step in _STEPS if step <= longest):
        if row * steps_in(model.run.segments, step).sum() > _MAX_TAPE_BYTES:
            break
        coarse, fine = (
            model if step == model.step else model.with_step(step),
            model.with_step(step / 2),
        )
        if all(_agree(coarse, fine, point, loss) for point in points):
            return coarse
    return None


def _agree(coarse: Hierarchy, fine: Hierarchy, point: Floats, loss: Loss | None) -> bool:
    means, places = coarse.simulate(point), coarse.places
    fine.solver.states[:], fine.solver.inputs[:] = coarse.solver.states, coarse.solver.inputs
    exact = fine.solver.each_alone()[..., :places]
    errors = np.abs(exact - coarse.solver.states[1:, :, :places]).sum(axis=(0, 2))
    if not (errors <= _MAX_RELATIVE_ERROR * np.abs(exact).sum(axis=(0, 2))).all():
        return False
    if loss is None:
        return bool(np.isfinite(means).all())
    weights = loss.curvature(means, coarse.shared(point).dispersion)
    return bool(weights @ np.log(fine.simulate(point) / means) ** 2 < _MAX_SQUARED_DEVIATIONS)


def approach(model: Hierarchy, point: Floats, pause: Pause) -> Floats:
    """A point whose run follows the counts roughly, from one whose run may be far from them.

    Random effects see the counts at a low weight first, so that no step overshoots. Where they
    follow each place by week, the globals stay put: left free, they would run to wherever the
    effects have most leverage, which is the joint mode but not where the mass is.
    """
    weights = _TEMPERING if model.effects else ()
    for number in range(len(weights) + _MAX_APPROACHES):
        loss = LogSquares(model.counts.seen, weights[number] if number < len(weights) else 1.0)
        point, gain = _gauss_newton_step(model, point, loss, pause)
        if number >= len(weights) and gain < _SMALL_GAIN:
            break
    return point


def _gauss_newton_step(
    model: Hierarchy, point: Floats, loss: LogSquares, pause: Pause
) -> tuple[Floats, float]:
    """A better point, if one is found, and the share of the loss that it saves."""
    means, root, free = (
        model.simulate(point),
        np.zeros((model.globals,) * 2),
        model.quantity_columns,
    )
    coordinates = preconditioner(model, point, loss.curvature(means, 1.0))
    if not model.weekly:
        root[free, free] = inverse_root(
            coordinates.precision[free, free] - np.eye(len(model.quantities))
        )
    coordinates = coordinates.scaled(root)

    def losses(move: Floats) -> tuple[Floats, float, Floats]:
        """Of each place, and in all, with the point. Places whose runs fail take no step."""
        for _ in range(_MAX_RETRIES):
            pause()
            reached = coordinates.simulate(move)
            if not (model.effects and (failed := model.failed_places()).any()):
                break
            model.innovations(move)[:, failed] = 0.0
        own = np.bincount(model.slot, loss.each(model.means()), model.places)
        own = np.nan_to_num(own + (model.innovations(reached) ** 2).sum(axis=0) / 2, nan=math.inf)
        shared = reached[: model.first_local]
        return own, own.sum() + shared @ shared / 2, reached

    before, gradient = coordinates.evaluate(np.zeros(model.size), loss)
    move = _shortened(coordinates, -gradient, means)
    for _ in range(8):
        trial = move.copy()
        if model.effects:
            # Places are all but independent, so each takes the length that suits it best.
            trials = np.tile(move, (len(_OWN_LENGTHS), 1))
            trials[:, model.first_local :] *= _OWN_LENGTHS[:, None]
            best = np.argmin([losses(each)[0] for each in trials], axis=0)
            model.innovations(trial)[:] *= _OWN_LENGTHS[best]
        _, after, reached = losses(trial)
        if after < before:
            return reached, 1 - after / before
        move *= 0.3
    return point, 0.0


def _shortened(coordinates: Preconditioner, move: Floats, means: Floats) -> Floats:
    """A step within a trust region. A place that overshoots may burn out, and not return."""
    model, reach = coordinates.model, np.full(coordinates.model.places, 1e-9)
    jumps = np.abs(coordinates.simulate(1e-4 * move) - coordinates.centre) / 1e-4
    change = np.abs(np.log((model.means() + 0.05) / (means + 0.05))) / 1e-4
    np.maximum.at(reach, model.slot, np.nan_to_num(change))
    length = min(1.0, _LONGEST_MOVE / np.median(reach[np.unique(model.slot)]))
    own = np.minimum(length, 2 * _LONGEST_MOVE / reach)
    own = np.minimum(own, _LONGEST_JUMP / model.innovations(jumps).max(axis=0, initial=1e-9))
    return np.append(length * move[: model.first_local], own * model.innovations(move))


def climb(model: Hierarchy, point: Floats, pause: Pause) -> tuple[Floats, float]:
    """The posterior's mode near a point, and its negative log density. For no random effects."""
    loss, value = NegativeBinomial(model.counts.seen), math.inf
    for _ in range(_MAX_CLIMBS):
        pause()
        coordinates = whitened(model, point)
        before, gradient = coordinates.evaluate(np.zeros(model.size), loss)
        move = coordinates.simulate(-gradient) - point
        move /= max(1.0, np.abs(move).max() / _LONGEST_GLOBAL_MOVE)
        for _ in range(12):
            if (value := model.evaluate(point + move, loss)[0]) < before:
                break
            move *= 0.4
        else:
            return point, before
        point = point + move
        if before - value < 0.05:
            break
    return point, value


def whitened(model: Hierarchy, point: Floats) -> Preconditioner:
    """The coordinates of the Laplace approximation at a point."""
    means, dispersion = model.simulate(point), model.shared(point).dispersion
    weights = NegativeBinomial(model.counts.seen).curvature(means, dispersion)
    coordinates = preconditioner(model, point, weights)
    precision = global_precision(coordinates, point, means)
    return coordinates.scaled(inverse_root(precision - np.eye(model.globals)))


def global_precision(coordinates: Preconditioner, point: Floats, means: Floats) -> Floats:
    """The globals' Gauss-Newton matrix, with the curvature of the dispersion, which it lacks."""
    model, precision = coordinates.model, coordinates.precision.copy()
    if "dispersion" in model.hyperparameters.priors:
        loss, slopes = NegativeBinomial(model.counts.seen), []
        for nudge in (-0.01, 0.01):
            hyper = point[: model.first_quantity] + nudge * np.eye(model.first_quantity)[0]
            values, by_coordinate = model.hyperparameters(hyper)
            slopes.append(loss.evaluate(means, values[0])[2] * by_coordinate[0])
        precision[0, 0] += max((slopes[1] - slopes[0]) / 0.02, 0.0)
    return precision
