"""Finds the posterior's peaks: Levenberg-Marquardt from many starts, which share each call."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from zancudo._types import Floats, Progress
from zancudo.errors import ComputationError
from zancudo.studies.fit.log_posterior import LogPosterior

STARTS = 32
_SCREENED_PER_AXIS = 256
_MAX_SCREENED = 2048
_MAX_ITERATIONS = 100
_MIN_GAIN = 0.01
_NUDGE = 1e-4
_LONGEST_STEP = 1.0
_DAMPINGS = np.array([1e-3, 0.03, 1.0, 30.0])
_NOISE_STEPS = (1.0, 0.3, 0.1, 0.02)
# Far from the peak, a forgiving noise ranks points by their overall shape.
_FORGIVING = {"dispersion": -1.0, "arrival_error": 1.0}
_NEGLIGIBLE_DROP = 15.0
_SAME_PEAK_DEVIATIONS = 2.0


@dataclass(frozen=True, eq=False)
class Modes:
    """Distinct peaks, highest first, with the curvature of each."""

    points: Floats
    precisions: Floats


def find_modes(target: LogPosterior, rng: np.random.Generator, progress: Progress) -> Modes:
    points = _starts(target, rng)
    heights = _tune_noise(target, points, target.expected(points))
    damping, climbing = np.full(len(points), 1.0), np.arange(len(points))
    for iteration in range(_MAX_ITERATIONS):
        progress(max(iteration / _MAX_ITERATIONS, 1 - len(climbing) / len(points)))
        moved, reached, used = _step(target, points[climbing], damping[climbing])
        gain = reached - heights[climbing]
        better = gain > 0
        points[climbing[better]], heights[climbing[better]] = moved[better], reached[better]
        damping[climbing] = np.where(better, used, damping[climbing] * _DAMPINGS[-1] ** 2)
        overshot = ~better & (damping[climbing] < 1e9)
        if not len(climbing := climbing[(gain > _MIN_GAIN) | overshot]):
            break
    order = np.argsort(-heights)
    return _distinct(target, points[order[heights[order] > heights.max() - _NEGLIGIBLE_DROP]])


def _starts(target: LogPosterior, rng: np.random.Generator) -> Floats:
    """The best of an even spread over the priors."""
    count = min(_SCREENED_PER_AXIS * len(target.mean_columns), _MAX_SCREENED)
    shares = qmc.Sobol(len(target), seed=rng).random_base2((count - 1).bit_length())
    points = ndtri(shares.clip(1e-9, 1 - 1e-9))
    for name, column in target.noise_columns.items():
        points[:, column] = _FORGIVING[name]
    heights = target.log_density(points)
    if not (sound := int(np.isfinite(heights).sum())):
        reason = target.tally.reason or "the data have no chance under any of them."
        raise ComputationError(f"all {len(points):,} runs from the priors failed. One: {reason}")
    return np.asarray(points[np.argsort(-heights)[: min(STARTS, sound)]])


def _step(target: LogPosterior, points: Floats, damping: Floats) -> tuple[Floats, Floats, Floats]:
    """For each point, the best of some damped steps: where it leads, its height, its damping."""
    slope, precision = _slope_and_precision(target, points)
    tried = (damping[:, None] * _DAMPINGS).clip(1e-3)
    strengths, axes = np.linalg.eigh(precision)
    along = np.einsum("pij,pi->pj", axes, slope)[:, None]
    steps = np.einsum("pij,ptj->pti", axes, along / (strengths[:, None].clip(1) + tried[..., None]))
    steps /= np.maximum(1, np.abs(steps).max(axis=2, keepdims=True) / _LONGEST_STEP)
    trials = (points[:, None] + steps).reshape(-1, len(target))
    expected = target.expected(trials)
    best = target.log_density_given(trials, expected).reshape(tried.shape).argmax(axis=1)
    rows = np.arange(len(points)) * len(_DAMPINGS) + best
    moved = trials[rows]
    return moved, _tune_noise(target, moved, [part[rows] for part in expected]), tried.flat[rows]


def _slope_and_precision(target: LogPosterior, points: Floats) -> tuple[Floats, Floats]:
    """By Gauss-Newton, which needs first differences only. The noise stays where it is."""
    free, size = target.mean_columns, len(target)
    nudges = np.vstack([np.zeros(size), _NUDGE * np.eye(size)[free]])
    residuals = target.residuals((points[:, None] + nudges).reshape(-1, size))
    residuals = residuals.reshape(len(points), len(nudges), -1)
    jacobian = np.zeros((len(points), size, residuals.shape[2]))
    jacobian[:, free] = np.nan_to_num(residuals[:, 1:] - residuals[:, :1]) / _NUDGE
    slope = -np.einsum("pio,po->pi", jacobian, residuals[:, 0])
    slope[:, free] -= points[:, free]
    return slope, jacobian @ jacobian.swapaxes(1, 2) + np.eye(size)


def _tune_noise(target: LogPosterior, points: Floats, expected: list[Floats]) -> Floats:
    """Moves the points' noise uphill, in place, which takes no runs. Gives their heights."""
    heights = target.log_density_given(points, expected)
    for column in target.noise_columns.values():
        for step in (sign * size for size in _NOISE_STEPS for sign in (1, -1)):
            trials = points.copy()
            trials[:, column] += step
            reached = target.log_density_given(trials, expected)
            better = reached > heights
            points[better], heights[better] = trials[better], reached[better]
    return heights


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
        if (distances > _SAME_PEAK_DEVIATIONS**2).all():
            kept.append(index)
    return Modes(points[kept], precisions[kept])
