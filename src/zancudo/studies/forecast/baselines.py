"""The baselines that a forecast must beat.

Each takes the (week, place) counts up to the origin, with NaN where missing, and gives
(level, horizon, place) quantiles, with NaN where the past is too short.
"""

from __future__ import annotations

import numpy as np

from zancudo._types import Floats
from zancudo.studies.forecast.history import pooled, ridge
from zancudo.studies.forecast.scores import LEVELS, quantiles_of
from zancudo.studies.weeks import WEEK, YEAR

_NEARBY_WEEKS = 2
_SEASONAL_AFTER = 156


def last_value(past: Floats, horizon: int) -> Floats:
    """The latest count, plus past changes over as many weeks, taken with both signs.

    While a place has no change over that many weeks, its weekly ones are scaled as a random walk.
    """
    latest = past[-1 - np.isnan(past[::-1]).argmin(axis=0), np.arange(past.shape[1])]

    def changes(weeks: int) -> Floats:
        change = past[weeks:] - past[:-weeks]
        return quantiles_of(np.concatenate([change, -change]))

    weekly, spreads = changes(1), []
    for weeks in range(1, horizon + 1):
        spread = changes(weeks)
        spreads.append(np.where(np.isnan(spread), weekly * np.sqrt(weeks), spread))
    return np.asarray(np.maximum(latest + np.stack(spreads, axis=1), 0))


def seasonal_average(past: Floats, ends: Floats, targets: Floats) -> Floats:
    """The counts of earlier years, within two weeks of the same time of year.

    `ends` are the days that end the past weeks, and `targets` those that end the coming ones.
    """
    ago = targets[:, None] - ends
    alike = (abs(ago - YEAR * np.round(ago / YEAR)) < WEEK * (_NEARBY_WEEKS + 0.5)) & (
        ago > YEAR / 2
    )
    return np.stack([quantiles_of(past[weeks]) for weeks in alike], axis=1)


def seasonal_ar(past: Floats, horizon: int) -> Floats:
    """A seasonal autoregression of log counts for each horizon, pooled over places.

    It is what a statistician might fit in an afternoon: ridge regression on recent means and on the
    same weeks of earlier years, with the quantiles of its residuals. With three years of counts or
    fewer, it has only each place's own trend. A gap is filled with the count before it.
    """
    latest = np.maximum.accumulate(np.isfinite(past) * np.arange(len(past))[:, None])
    counts = np.nan_to_num(np.take_along_axis(past, latest, axis=0))
    logs, seasonal = np.log1p(counts), len(counts) > _SEASONAL_AFTER

    def recent(weeks: int, lag: int = 0) -> Floats:
        return np.log1p(_trailing_mean(counts, weeks, lag))

    level = recent(2)
    trust, ones = level / (level + 2), np.ones_like(level)

    def shared(values: Floats) -> Floats:
        return pooled(values, trust) * trust

    trends = [logs - level, level - recent(2, 2), recent(4) - recent(4, 4)]
    fixed = [ones, trust, *trends, *(trend * trust for trend in trends)]
    if seasonal:
        smooth = _trailing_mean(logs, 5)
        usual = _earlier_years(smooth, 0)
        fixed += [recent(13) - level, recent(52) - level, np.nan_to_num(level - usual)]
        fixed += [recent(156) - _trailing_mean(logs, 520), *map(shared, trends[1:])]
    jumps = _trailing_mean(np.abs(logs - _trailing_mean(logs, 2)), 13)
    noise = np.stack([ones, np.exp(-level / 2), np.exp(-level), jumps], axis=-1)
    found, first = np.full((len(LEVELS), horizon, past.shape[1]), np.nan), 52 if seasonal else 3
    for ahead in range(1, min(horizon + 1, len(past) - first)):
        columns = list(fixed)
        if seasonal:
            season = np.nan_to_num(_earlier_years(smooth, ahead) - usual)
            columns += [season, season * trust, shared(season)]
        change = logs[first + ahead :] - level[first:-ahead]
        spread = _regressed(
            np.stack(columns, axis=-1)[first:], noise[first:], level[first:], change
        )
        found[:, ahead - 1] = level[-1] + (spread if seasonal else np.minimum(spread, 2))
    return np.asarray(np.expm1(found.clip(0, 40)).round())


def _regressed(design: Floats, noise: Floats, level: Floats, change: Floats) -> Floats:
    """(level, place) quantiles of the change from the last week. Earlier weeks have theirs."""
    known, size = len(change), np.digitize(level, (0.3, 1.5, 3.5))
    weight = (0.2 + level[:known]).ravel() / (0.2 + level[:known]).mean()

    def fitted(columns: Floats, target: Floats, penalty: float) -> Floats:
        rows = columns[:known].reshape(target.size, -1)
        return columns @ ridge(rows, target.ravel(), weight, penalty)

    centre = fitted(design, change, 3.0)
    scale = np.maximum(fitted(noise, np.abs(change - centre[:known]), 0.1), 0.05)
    standard, shapes = (change - centre[:known]) / scale[:known], np.zeros((len(LEVELS), 4))
    for group in np.unique(size[-1]):
        alike = standard[size[:known] == group]
        shapes[:, group] = np.quantile(alike if len(alike) > 200 else standard, LEVELS)
    return np.asarray(centre[-1] + shapes[:, size[-1]] * scale[-1])


def _trailing_mean(values: Floats, weeks: int, lag: int = 0) -> Floats:
    sums = np.insert(values.cumsum(axis=0), 0, 0, axis=0)
    stop = (np.arange(len(values)) + 1 - lag).clip(1)
    start = (stop - weeks).clip(0)
    return np.asarray((sums[stop] - sums[start]) / (stop - start)[:, None])


def _earlier_years(smooth: Floats, ahead: int) -> Floats:
    """The mean of up to 12 earlier years, `ahead` weeks on from each week's date; else NaN."""
    sums, years = np.zeros_like(smooth), np.zeros(len(smooth))
    # A trailing mean of five weeks is centred two weeks back.
    for lag in (round(year * YEAR / WEEK) - ahead - 2 for year in range(1, 13)):
        if 0 <= lag < len(smooth):
            sums[lag:] += smooth[: len(smooth) - lag]
            years[lag:] += 1
    return np.asarray(sums / np.where(years > 0, years, np.nan)[:, None])
