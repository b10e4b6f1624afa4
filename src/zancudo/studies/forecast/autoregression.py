"""A direct autoregression of log counts for each horizon, pooled over places.

The change from the present level is regressed on recent trends, the season and the linked places,
by least absolute deviations with a ridge penalty. The penalty pulls towards a damped trend that
returns to the usual season, so a short history gives that and cannot explode. A second regression
gives the scale of the errors, and their shape is that of the past ones.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from zancudo._types import Floats, Indices
from zancudo.studies.forecast.history import (
    History,
    importance_sample,
    moving_averages,
    pooled,
    ridge,
)
from zancudo.studies.forecast.scores import LEVELS, weighted_quantiles

Mask = NDArray[np.bool_]

_MAX_ROWS = 12_000
_REWEIGHTINGS = 3
# For each week of the horizon, since far targets overlap and repeat each other.
_PENALTY = 6.0
_BASIS_SIZE, _BASIS_SCALE = 40, 0.3
# Counts in these classes of log(1 + level) have errors of different shapes.
_SIZE_CLASSES = (0.3, 1.5, 3.5)
_MIN_ROWS_IN_CLASS = 200
# The prior on the errors' scale and shape counts as this many independent weeks.
_PRIOR_WEEKS = 2.0
_PRIOR_SHAPE: Floats = stdtrit(4, LEVELS)
_MEMORY_WEEKS = 26.0
# No quantile of the log count is further above the present level, plus 1 for each 8 weeks.
_MAX_RISE = 5.0


def autoregression(history: History) -> Floats:
    """(level, horizon, place) quantiles of the coming weeks' counts."""
    weeks, places = history.counts.shape
    # Errors matter in proportion to the counts, but a few large places must not decide all.
    importance = np.sqrt(history.averages[1] + 0.3) * history.recency * np.isfinite(history.counts)
    importance *= history.warm
    week, place, inverse = importance_sample(importance, _MAX_ROWS)
    weight = np.append(importance[week, place] * inverse, np.zeros(places))
    # The last rows are those of the origin, which are predicted.
    week, place = np.append(week, np.full(places, weeks - 1)), np.append(place, np.arange(places))
    predictors = _Predictors(history, week, place)
    targets = np.vstack([np.log1p(history.whole), np.full((history.horizon, places), np.nan)])
    logs = [
        _predict(predictors, ahead, targets[week + ahead, place], weight)[:, -places:]
        for ahead in range(1, history.horizon + 1)
    ]
    return np.asarray(np.expm1(np.stack(logs, axis=1).clip(0, np.log1p(history.population))))


class _Predictors:
    """What was known at each of some (week, place) cells."""

    def __init__(self, history: History, week: Indices, place: Indices) -> None:
        self.history, self.week, self.place = history, week, place
        cells, averages = (week, place), history.averages
        logs = np.concatenate([history.logs[None], np.log1p(averages)])
        self.level = level = logs[1][cells]
        # A trend in a few cases is mostly noise, so each slope may grow with the level.
        self.trust = trust = level / (level + 2)
        self.size = size = trust * np.minimum(level, 7) / 5
        trends = -np.diff(logs, axis=0)
        own = trends[:, week, place]
        residents = history.population[place]
        self.momentum = own[1] * trust
        self.above_long_run = level - logs[-1][cells]
        self.anomaly = (level - history.usual[cells]) * (history.years[cells] > 0)
        self._columns = [
            *(np.ones(len(week)), trust, size, *own, *(own * trust), *(own[:3] * size)),
            *(np.maximum(own[1:3], 0) * trust),
            *(self.anomaly, self.anomaly * trust),
            # Recent attack rates stand for the depletion of susceptibles.
            np.log1p(averages[2][cells] / residents / 4e-4),
            np.log1p(averages[4][cells] / residents / 1e-4) * trust,
        ]
        self._seasons = [history.usual]
        if history.counts.shape[1] > 1:
            self._add_other_places(trends[:3])
        jumps = np.abs(history.logs - np.vstack([logs[1, :1], logs[1, :-1]]))
        noise = moving_averages(jumps, np.array([8.0, 70.0]))[:, week, place]
        self.noise = np.column_stack(
            [np.ones(len(week)), np.exp(-level / 2), np.exp(-level), *noise]
        )

    def _add_other_places(self, trends: Floats) -> None:
        history, cells = self.history, (self.week, self.place)
        weights = np.sqrt(history.averages[2]) + 1e-6
        for trend in trends:
            near = history.nearby(trend * weights) / (history.nearby(weights) + 1e-9)
            self._columns += [pooled(trend, weights)[self.week, 0] * self.trust]
            self._columns += [near[cells] * self.trust]
        excess = np.log1p(history.imported(history.averages[0])[cells]) - self.level
        self._columns += [excess, excess * self.trust]
        # A season shows faintly in the logs of small counts, so theirs is scaled up.
        mean = history.logs.mean(axis=0)
        visible = mean / (mean + 2)
        shared = pooled(history.usual, mean) / (pooled(visible, mean) + 1e-9)
        near_season = history.nearby(history.usual) / (history.nearby(visible[None]) + 0.02)
        self._seasons += [np.broadcast_to(shared, history.usual.shape), near_season]

    def _seasonal_changes(self, start: Indices, end: Indices) -> Floats:
        years = self.history.years
        fewest = np.minimum(years[start, self.place], years[end, self.place])
        changes = [season[end, self.place] - season[start, self.place] for season in self._seasons]
        return np.asarray(changes * fewest / (fewest + 1))

    def at(self, ahead: int) -> tuple[Floats, Floats]:
        """The (row, predictor) matrix for a horizon, and the change that the prior expects."""
        coming = self._seasonal_changes(self.week, self.week + ahead)
        past = self._seasonal_changes(np.maximum(self.week - 3, 0), self.week)
        seasonal = [*coming, *(coming * self.trust), *(coming * self.size), *(past * self.trust)]
        fading = 1 - np.exp(-ahead / _MEMORY_WEEKS)
        usual = self.history.usual[self.week + ahead, self.place]
        known = self.history.years[self.week + ahead, self.place] > 0
        distant = np.where(known, usual - self.level, -self.above_long_run)
        trend = self.momentum * np.sqrt(ahead) * (1 - fading)
        prior = fading * distant + (1 - fading) * (coming[0] + trend)
        return np.column_stack([*self._columns, *seasonal]), prior


def _predict(predictors: _Predictors, ahead: int, target: Floats, weight: Floats) -> Floats:
    """(level, row) quantiles of log(1 + count), learnt from the rows that have a target."""
    design, prior = predictors.at(ahead)
    centre, known = predictors.level + prior, np.isfinite(target) & (weight > 0)
    # Before any error is seen: a random walk, with counting noise on top.
    variance = min(0.25 * ahead**0.6, 1.3) ** 2 + 1.5 * np.exp(-predictors.level)
    spread = np.multiply.outer(_PRIOR_SHAPE, np.sqrt(variance * (predictors.trust + 0.05)))
    if known.any():
        weeks = len(np.unique(predictors.week[known]))
        # Places of one week err together, so a row is worth less the more of them there are.
        weight = weight[known] / weight[known].mean() * np.sqrt(weeks / known.sum())
        penalty = _PENALTY * ahead
        design = _with_basis(design, known, weight)
        centre = centre + design @ _median_regression(
            design[known], (target - centre)[known], weight, penalty
        )
        learnt = _error_quantiles(predictors, known, (target - centre)[known], weight)
        independent = weeks / ahead
        spread += (learnt - spread) * independent / (independent + _PRIOR_WEEKS)
    return np.asarray(np.minimum(centre + spread, predictors.level + _MAX_RISE + ahead / 8))


def _with_basis(design: Floats, known: Mask, weight: Floats) -> Floats:
    """The predictors, held within their past range, and random features for their interactions.

    The features are sigmoids of fixed random projections (Rahimi and Recht 2008).
    """
    past = design[known]
    design = design.clip(past.min(axis=0), past.max(axis=0))
    mean = np.average(past, axis=0, weights=weight)
    deviation = np.sqrt(np.average((past - mean) ** 2, axis=0, weights=weight)) + 0.01
    rng = np.random.default_rng(0)
    projection = rng.standard_normal((len(mean), _BASIS_SIZE)) / np.sqrt(len(mean))
    offsets = rng.normal(0, 0.7, _BASIS_SIZE)
    basis = np.tanh((design - mean) / deviation @ projection + offsets)
    return np.hstack([design, _BASIS_SCALE * basis])


def _median_regression(design: Floats, target: Floats, weight: Floats, penalty: float) -> Floats:
    """Huber's approximation to least absolute deviations, by iteratively reweighted ridge."""
    slopes = ridge(design, target, weight, penalty)
    for _ in range(_REWEIGHTINGS - 1):
        errors = np.abs(target - design @ slopes)
        robust = weight / np.maximum(errors, np.average(errors, weights=weight) / 2 + 1e-9)
        slopes = ridge(design, target, robust * weight.sum() / robust.sum(), penalty)
    return slopes


def _error_quantiles(
    predictors: _Predictors, known: Mask, errors: Floats, weight: Floats
) -> Floats:
    """(level, row) quantiles of the error: a fitted scale, times the shape for its size."""
    typical = np.average(np.abs(errors), weights=weight) + 1e-9
    slopes = ridge(predictors.noise[known], np.abs(errors) - typical, weight, 0.1)
    scale = np.maximum(typical + predictors.noise @ slopes, 0.3 * typical)
    standard, classes = errors / scale[known], np.digitize(predictors.level, _SIZE_CLASSES)
    shapes = []
    for size in range(len(_SIZE_CLASSES) + 1):
        alike = classes[known] == size
        alike |= alike.sum() < _MIN_ROWS_IN_CLASS
        shapes.append(weighted_quantiles(standard[alike], weight[alike]))
    return np.asarray(np.transpose(shapes)[:, classes] * scale)
