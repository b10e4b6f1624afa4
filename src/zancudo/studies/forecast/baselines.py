"""Two simple forecasts for a model to beat.

Each takes the (week, place) counts up to the origin, with NaN where missing, and gives
(level, horizon, place) quantiles, with NaN where the past is too short.
"""

from __future__ import annotations

import numpy as np

from zancudo._types import Floats
from zancudo.studies.forecast.scores import quantiles_of
from zancudo.studies.forecast.weeks import WEEK, YEAR

_NEARBY_WEEKS = 2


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
