"""Multi-start Levenberg-Marquardt search for the posterior's modes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from zancudo._types import Floats, Progress
from zancudo.errors import ComputationError
from zancudo.messages import Message
from zancudo.studies.fit.log_posterior import LogPosterior

STARTS = 32
_SCREENED_PER_AXIS = 256
_MAX_SCREENED = 2048
_MAX_ITERATIONS = 100
_MIN_GAIN = 0.01
_DIFFERENCE_STEP = 1e-4
_LONGEST_STEP = 1.0
_DAMPINGS = np.array([1e-3, 0.03, 1.0, 30.0])
_NOISE_STEPS = (1.0, 0.3, 0.1, 0.02)
# Far from the mode, a forgiving noise ranks points by their overall shape.
_FORGIVING = {"dispersion": -1.0, "arrival_error": 1.0}
_NEGLIGIBLE_DROP = 15.0
_SAME_MODE_DEVIATIONS = 2.0


@dataclass(frozen=True, eq=False)
class Modes:
    """Distinct posterior modes, highest first, with the precision matrix of each."""

    points: Floats
    precisions: Floats


def find_modes(target: LogPosterior, rng: np.random.Generator, progress: Progress) -> Modes:
    """Climb from the best of many prior draws, which share each call to the engine."""
    points = _starts(target, rng)
    log_posterior = _tune_noise(target, points, target.expected(points))
    damping, climbing = np.full(len(points), 1.0), np.arange(len(points))
    for iteration in range(_MAX_ITERATIONS):
        progress(max(iteration / _MAX_ITERATIONS, 1 - len(climbing) / len(points)))
        moved, reached, used = _step(target, points[climbing], damping[climbing])
        gain = reached - log_posterior[climbing]
        better = gain > 0
        points[climbing[better]], log_posterior[climbing[better]] = moved[better], reached[better]
        damping[climbing] = np.where(better, used, damping[climbing] * _DAMPINGS[-1] ** 2)
        overshot = ~better & (damping[climbing] < 1e9)
        if not len(climbing := climbing[(gain > _MIN_GAIN) | overshot]):
            break
    order = np.argsort(-log_posterior)
    return _distinct(
        target, points[order[log_posterior[order] > log_posterior.max() - _NEGLIGIBLE_DROP]]
    )


def _starts(target: LogPosterior, rng: np.random.Generator) -> Floats:
    """The best of an even spread over the priors."""
    count = min(_SCREENED_PER_AXIS * len(target.mean_columns), _MAX_SCREENED)
    shares = qmc.Sobol(len(target), seed=rng).random_base2((count - 1).bit_length())
    points = ndtri(shares.clip(1e-9, 1 - 1e-9))
    for name, column in target.noise_columns.items():
        points[:, column] = _FORGIVING[name]
    log_posterior = target.log_density(points)
    if not (sound := int(np.isfinite(log_posterior).sum())):
        reason = target.tally.reason or Message("fit.impossible_data")
        raise ComputationError(Message("fit.priors_failed", runs=len(points), reason=reason))
    return np.asarray(points[np.argsort(-log_posterior)[: min(STARTS, sound)]])


def _step(target: LogPosterior, points: Floats, damping: Floats) -> tuple[Floats, Floats, Floats]:
    """The best of some damped steps from each point, with its log posterior and damping."""
    slope, precision = _slope_and_precision(target, points)
    tried = (damping[:, None] * _DAMPINGS).clip(1e-3)
    strengths, axes = np.linalg.eigh(precision)
    fitted = np.einsum("pij,pi->pj", axes, slope)[:, None]
    steps = np.einsum(
        "pij,ptj->pti", axes, fitted / (strengths[:, None].clip(1) + tried[..., None])
    )
    steps /= np.maximum(1, np.abs(steps).max(axis=2, keepdims=True) / _LONGEST_STEP)
    trials = (points[:, None] + steps).reshape(-1, len(target))
    expected = target.expected(trials)
    best = target.log_density_given(trials, expected).reshape(tried.shape).argmax(axis=1)
    rows = np.arange(len(points)) * len(_DAMPINGS) + best
    moved = trials[rows]
    return moved, _tune_noise(target, moved, [part[rows] for part in expected]), tried.flat[rows]


def _slope_and_precision(target: LogPosterior, points: Floats) -> tuple[Floats, Floats]:
    """The gradient and Gauss-Newton Hessian, by finite differences, at a fixed noise."""
    free, size = target.mean_columns, len(target)
    offsets = np.vstack([np.zeros(size), _DIFFERENCE_STEP * np.eye(size)[free]])
    residuals = target.residuals((points[:, None] + offsets).reshape(-1, size))
    residuals = residuals.reshape(len(points), len(offsets), -1)
    jacobian = np.zeros((len(points), size, residuals.shape[2]))
    jacobian[:, free] = np.nan_to_num(residuals[:, 1:] - residuals[:, :1]) / _DIFFERENCE_STEP
    slope = -np.einsum("pio,po->pi", jacobian, residuals[:, 0])
    slope[:, free] -= points[:, free]
    return slope, jacobian @ jacobian.swapaxes(1, 2) + np.eye(size)


def _tune_noise(target: LogPosterior, points: Floats, expected: list[Floats]) -> Floats:
    """Optimise the noise parameters in place, with no runs. Returns the log posterior."""
    log_posterior = target.log_density_given(points, expected)
    for column in target.noise_columns.values():
        for step in (sign * size for size in _NOISE_STEPS for sign in (1, -1)):
            trials = points.copy()
            trials[:, column] += step
            reached = target.log_density_given(trials, expected)
            better = reached > log_posterior
            points[better], log_posterior[better] = trials[better], reached[better]
    return log_posterior


def _distinct(target: LogPosterior, points: Floats) -> Modes:
    _, precisions = _slope_and_precision(target, points)
    expected = target.expected(points)
    for column in target.noise_columns.values():
        step = _NOISE_STEPS[-1] * np.eye(len(target))[column]
        below, at, above = (
            target.log_density_given(points + k * step, expected) for k in (-1, 0, 1)
        )
        precisions[:, column, column] = ((2 * at - below - above) / (step @ step)).clip(1)
    kept: list[int] = []
    for index, point in enumerate(points):
        gaps = points[kept] - point
        distances = np.einsum("ki,kij,kj->k", gaps, precisions[kept], gaps)
        if (distances > _SAME_MODE_DEVIATIONS**2).all():
            kept.append(index)
    return Modes(points[kept], precisions[kept])
