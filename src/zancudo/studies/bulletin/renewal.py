"""The effective reproduction number Rt from weekly cases, by the renewal equation.

It is the estimator of Cori et al. (2013), with its gamma posterior widened for overdispersion and
for counts that are still coming in.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc, gammaincinv

from zancudo._types import Floats, Indices
from zancudo.analysis.network.generation_interval import survival
from zancudo.analysis.place import place_of_scenario
from zancudo.errors import ComputationError
from zancudo.messages import Message
from zancudo.scenario.scenario import Scenario
from zancudo.studies.weeks import WEEK

WINDOW, MIN_CASES, MAX_LAGS = 3, 12, 26
PRIOR_SHAPE, PRIOR_RATE = 1.0, 1.0
LEVELS = (0.05, 0.5, 0.95)

_MAX_SITES, _WEEKS_APART, _MAX_DATES = 12, 4, 15
_FADING, _PRIOR_NOISE, _PRIOR_WEIGHT = 0.98, 0.03, 3.0


@dataclass(frozen=True, eq=False)
class Reproduction:
    """Rt's `LEVELS` as (3, week, area), and the probability that it is above 1.

    Both are NaN where the cases are too few.
    """

    quantiles: Floats
    growing: Floats


def weekly_weights(days: Floats, surviving: Floats) -> Floats:
    """The chance that a case falls 0, 1, 2 … calendar weeks after the one that caused it."""
    middles, masses = (days[1:] + days[:-1]) / 2 / WEEK, -np.diff(surviving)
    weights = (1 - np.abs(middles - np.arange(MAX_LAGS + 1)[:, None])).clip(0) @ masses
    if weights.sum() < 0.9:
        raise ComputationError(Message("bulletin.long_interval", weeks=MAX_LAGS))
    return np.asarray(weights / weights.sum())


def model_weights(scenario: Scenario, ends: Floats, areas: int) -> Floats:
    """`weekly_weights` of the scenario's model as (lag, week, area). An axis may have size 1.

    Each of a few places has its own. Many places, and all groups, take the most populous one's.
    """
    places = scenario.network.places
    largest = int(places.population.argmax())

    def at(place: int, day: float) -> Floats:
        snapshot = place_of_scenario(scenario, places.ids[place], max(day, 0.0)).snapshot
        return weekly_weights(*survival(snapshot))

    changes = scenario.weather or any(
        "t" in scenario.model.inputs(f.rate.tree) for f in scenario.model.flows
    )
    days = ends[::-_WEEKS_APART][: _MAX_DATES if changes else 1] - WEEK / 2
    nearest: Indices = np.abs(ends[:, None] - WEEK / 2 - days).argmin(axis=1)
    sites = range(len(places)) if len(places) <= _MAX_SITES else [largest]
    found = np.array([[at(site, day) for day in days] for site in sites]).T
    if len(sites) > 1:
        found = found[..., [*sites, *[largest] * (areas - len(sites))]]
    return np.asarray(found[:, nearest] if changes else found)


def reproduction(
    counts: Floats, weights: Floats, noise: Floats | float, doubt: Floats | float = 0.0
) -> Reproduction:
    """Rt over the `WINDOW` weeks that end with each row of (week, area) counts.

    `weights` are as from `model_weights`. `noise` is the squared coefficient of variation of a
    count beyond Poisson's, and `doubt` the standard deviation of what an unfinished one will be.
    """
    infectiousness, covered = np.zeros((2, *counts.shape))
    for lag, weight in enumerate(weights):
        earlier = lagged(counts, lag)
        infectiousness += weight * np.nan_to_num(earlier)
        covered += weight * np.isfinite(earlier)
    # Weeks before the table starts would pass for weeks without cases.
    infectiousness = np.where(covered > 0.9, infectiousness / covered.clip(0.9), np.nan)

    def in_window(values: Floats) -> Floats:
        return np.asarray(sum(lagged(values, lag) for lag in range(WINDOW)))

    cases, causes = in_window(counts), in_window(infectiousness)
    excess = in_window(noise * counts**2) + in_window(doubt + 0 * counts) ** 2
    overdispersion = 1 + excess / np.maximum(cases, 1)
    shape, rate = PRIOR_SHAPE + cases / overdispersion, PRIOR_RATE + causes / overdispersion
    enough = (np.maximum(cases, causes) >= MIN_CASES) & (causes >= 1)
    quantiles, growing = np.full((3, *counts.shape), np.nan), np.full(counts.shape, np.nan)
    quantiles[:, enough] = gammaincinv(shape[enough], np.array(LEVELS)[:, None]) / rate[enough]
    growing[enough] = gammaincc(shape[enough], rate[enough])
    return Reproduction(quantiles, growing)


def noise_so_far(counts: Floats) -> Floats:
    """The `noise` of `reproduction` as each week knew it, from counts' gaps to their neighbours."""
    before, between = lagged(counts, 2), lagged(counts, 1)
    gaps = np.log(between + 0.5) - np.log((before + 0.5) * (counts + 0.5)) / 2
    mean = (before + between + counts) / 3 + 0.5
    weights = np.nan_to_num((mean / (mean + 20)) ** 2)
    excess = np.nan_to_num(gaps**2 / 1.5 - 1 / mean)
    total, weight, found = np.zeros(counts.shape[1]), np.zeros(counts.shape[1]), []
    for own, values in zip(weights, excess, strict=True):
        total, weight = _FADING * total + own * values, _FADING * weight + own
        found.append((total + _PRIOR_WEIGHT * _PRIOR_NOISE) / (weight + _PRIOR_WEIGHT))
    return np.asarray(np.clip(found, 0.0, None))


def lagged(values: Floats, weeks: int) -> Floats:
    """Each row of so many weeks before, or NaN."""
    padding = np.full((weeks, *values.shape[1:]), math.nan)
    return np.concatenate([padding, values])[: len(values)]
