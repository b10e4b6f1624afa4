"""Scores of forecasts given as quantiles (Bracher, Ray, Gneiting and Reich 2021).

Quantiles are on the first axis, at `LEVELS`. A score is NaN where the forecast or the count is.
"""

from __future__ import annotations

import numpy as np

from zancudo._types import Floats

LEVELS: Floats = np.r_[0.01, 0.025, np.arange(1, 20) / 20, 0.975, 0.99]
"""The 23 levels that forecast hubs ask for."""


def at_level(quantiles: Floats, level: float) -> Floats:
    return np.asarray(quantiles[np.flatnonzero(np.isclose(LEVELS, level))[0]])


def weighted_interval_score(quantiles: Floats, observed: Floats) -> Floats:
    """The weighted interval score, in cases: twice the mean pinball loss over the levels."""
    error = np.moveaxis(observed - quantiles, 0, -1)
    return np.asarray(2 * (error * (LEVELS - (error < 0))).mean(axis=-1))


def covered(quantiles: Floats, observed: Floats, share: float) -> Floats:
    """1 where the central interval with this share holds the count, its ends included, else 0."""
    low, high = at_level(quantiles, (1 - share) / 2), at_level(quantiles, (1 + share) / 2)
    return np.where(np.isnan(observed + low), np.nan, (low <= observed) & (observed <= high))


def quantiles_of(samples: Floats) -> Floats:
    """Quantiles over the first axis, leaving out NaN. It is far quicker than np.nanquantile."""
    if not len(samples):
        return np.full((len(LEVELS), *samples.shape[1:]), np.nan)
    ordered = np.sort(samples, axis=0)
    position = np.multiply.outer(LEVELS, np.maximum((~np.isnan(samples)).sum(axis=0) - 1, 0))
    below, above = (
        np.take_along_axis(ordered, side(position).astype(np.int64), axis=0)
        for side in (np.floor, np.ceil)
    )
    return np.asarray(below + position % 1 * (above - below))


def weighted_quantiles(values: Floats, weights: Floats) -> Floats:
    """The quantiles at `LEVELS` of one weighted sample."""
    order = np.argsort(values)
    ranks = weights[order].cumsum() - weights[order] / 2
    return np.asarray(np.interp(LEVELS * weights.sum(), ranks, values[order]))


def quantiles_of_draws(draws: Floats) -> Floats:
    """Quantiles over the first axis by the inverse CDF, so that whole counts stay whole."""
    return np.asarray(np.sort(draws, axis=0)[(LEVELS * len(draws)).astype(np.int64)])
