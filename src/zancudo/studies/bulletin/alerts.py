"""The alert level of each area and week, from its cases, its endemic channel and its growth."""

from __future__ import annotations

import numpy as np

from zancudo._types import Floats
from zancudo.scenario.bulletin import BulletinRules
from zancudo.studies.bulletin.channel import PER
from zancudo.studies.bulletin.renewal import WINDOW, lagged

LEVELS = ("green", "yellow", "orange", "red")
GREEN, YELLOW, ORANGE, RED = range(len(LEVELS))
WEEKS_AHEAD, SMOOTHING = 6, 5
_STEADYING_CASES = 5.0


def epidemic_threshold(limits: Floats, population: Floats, rules: BulletinRules) -> Floats:
    """The count to exceed: the channel's upper limit, or without one a high incidence."""
    high = rules.high_incidence * population / PER
    return np.maximum(np.where(np.isnan(limits[2]), high, limits[2]), rules.min_cases - 1)


def expected_growth(usual: Floats, rt: Floats) -> Floats:
    """By week, the region's Rt times how much its `usual` counts grow in the next `WEEKS_AHEAD`.

    `usual` goes on past `rt`, by that and half of `SMOOTHING`. Either is taken as 1 where unknown.
    """
    smooth = np.convolve(usual, np.ones(SMOOTHING) / SMOOTHING, "same") + _STEADYING_CASES
    season = smooth[WEEKS_AHEAD:][: len(rt)] / lagged(smooth, WINDOW // 2)[: len(rt)]
    return np.asarray(np.nan_to_num(season, nan=1.0) * np.nan_to_num(rt, nan=1.0))


def alert_levels(
    cases: Floats,
    limits: Floats,
    growing: Floats,
    growth: Floats,
    population: Floats,
    rules: BulletinRules,
) -> Floats:
    """Positions in `LEVELS` as (week, area), or NaN with no count.

    `limits` are the channel's, `growing` is the probability that an area's own Rt is above 1, and
    `growth` is from `expected_growth`.
    """
    enough, high = cases >= rules.min_cases, cases * PER >= rules.high_incidence * population
    above = enough & (cases > epidemic_threshold(limits, population, rules))
    recent = np.nansum([lagged(cases, lag) for lag in range(WINDOW)], axis=0)
    heading = recent / WINDOW * growth[:, None] * PER >= rules.warning_incidence * population
    met = [
        above & high,
        heading & (recent >= rules.min_cases),
        above | (enough & (high | (growing >= rules.growth_probability))),
    ]
    return np.where(np.isnan(cases), np.nan, np.select(met, [RED, ORANGE, YELLOW], GREEN))
