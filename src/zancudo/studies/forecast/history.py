"""The counts known at an origin, and the summaries of them that the statistical members share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array

from zancudo._types import Floats, Indices
from zancudo.scenario.network import Network
from zancudo.scenario.observed import Cases
from zancudo.studies.nowcast import known_weeks
from zancudo.studies.weeks import WEEK, YEAR, Weeks

HALF_LIVES: Floats = np.array([0.6, 2.0, 6.0, 26.0, 150.0])
"""In weeks, of the exponentially weighted moving averages of the counts."""

_MAX_WEEKS = 20 * 52
_SEASON_BANDWIDTH = 2.5 * WEEK
# Older years count for less, since reporting and the serotypes in circulation change.
_HALF_LIFE_YEARS = 8
# A part of a week says little about the whole of it.
_MIN_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class History:
    """Weekly counts up to an origin, and the weeks to be forecast from it.

    `counts` is (week, place), NaN where missing. `whole` has only those of exactly one week, which
    are the ones to learn from. `ends` are the days that end the past weeks and then the coming
    ones. Entry (p, q) of `links` is the share of the traffic into p that comes from q.
    """

    counts: Floats
    whole: Floats
    ends: Floats
    population: Floats
    links: csr_array

    @classmethod
    def of(cls, weeks: Weeks, coming: Floats, network: Network) -> Self:
        first = max(int(weeks.shares.any(axis=1).argmax()), len(weeks) - _MAX_WEEKS)
        kept, links, size = slice(first, None), network.links, len(network.places)
        counts = weeks.counts / np.where(weeks.shares >= _MIN_SHARE, weeks.shares, np.nan)
        traffic = csr_array((links.traffic, (links.destination, links.origin)), (size, size))
        shares = diags_array(1 / np.maximum(traffic.sum(axis=1), 1e-300)) @ traffic
        # A population that is missing or wrong must not make an ordinary week look impossible.
        population = np.maximum(network.places.population, np.nansum(counts[-52:], axis=0) + 1)
        ends = np.concatenate([weeks.edges[1:][kept], coming])
        return cls(counts[kept], weeks.whole[kept], ends, population, csr_array(shares))

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def horizon(self) -> int:
        return len(self.ends) - len(self)

    @cached_property
    def averages(self) -> Floats:
        """The moving averages at `HALF_LIVES`, as (half-life, week, place)."""
        return moving_averages(self.counts, HALF_LIVES)

    @cached_property
    def logs(self) -> Floats:
        """log(1 + count), with a gap taken at the level before it."""
        return np.log1p(np.where(np.isnan(self.counts), self.averages[0], self.counts))

    @cached_property
    def warm(self) -> NDArray[np.bool_]:
        """The (week, place) cells with two counts or more so far, whose trends mean something."""
        return np.asarray(np.isfinite(self.counts).cumsum(axis=0) >= 2)

    @cached_property
    def _season_kernel(self) -> Floats:
        gap = self.ends[:, None] - self.ends[: len(self)]
        years = np.round(gap / YEAR)
        near = np.exp(-(((gap - YEAR * years) / _SEASON_BANDWIDTH) ** 2) / 2)
        kernel = near * (years != 0) * 0.5 ** ((abs(years) - 1) / _HALF_LIFE_YEARS)
        return np.asarray(kernel * WEEK / (_SEASON_BANDWIDTH * np.sqrt(2 * np.pi)))

    @cached_property
    def years(self) -> Floats:
        """How many other years tell of each (past or coming week, place); 0 if under half a one."""
        years = self._season_kernel @ np.isfinite(self.counts).astype(float)
        return np.where(years > 0.45, years, 0.0)

    def seasonal_mean(self, values: Floats) -> Floats:
        """The mean of (week, place) values at the same time of other years, or 0 without any.

        It has a row for each past and coming week. A past week's own year is left out, so that a
        regression trusts it no more than it deserves.
        """
        sums = self._season_kernel @ np.where(np.isnan(self.counts), 0.0, values)
        return np.asarray(sums / np.where(self.years > 0, self.years, np.inf))

    @cached_property
    def usual(self) -> Floats:
        """The seasonal mean of `logs`."""
        return self.seasonal_mean(self.logs)

    def nearby(self, values: Floats) -> Floats:
        """The mean over the places that send traffic to each, for (row, place) values."""
        return np.asarray((self.links @ values.T).T)

    def imported(self, cases: Floats) -> Floats:
        """The cases that each place would have at the incidence of those linked to it."""
        return self.nearby(cases / self.population) * self.population

    @property
    def recency(self) -> Floats:
        """A (week, 1) weight that fades with age."""
        age = (self.ends[len(self) - 1] - self.ends[: len(self), None]) / YEAR
        return np.asarray(0.5 ** (age / _HALF_LIFE_YEARS))


def with_earlier(weeks: Weeks, cases: Cases) -> Weeks:
    """The weeks, after those that the table has before day 0, where the model does not run."""
    since = max(float(cases.periods.start.min()), -_MAX_WEEKS * WEEK)
    if since > -WEEK:
        return weeks
    longer = known_weeks(cases, weeks.edges[-1], since)
    # Day 0 may cut the first week short, so that one is taken from the longer table too.
    kept = len(longer) - len(weeks) + 1
    return replace(longer, counts=np.vstack([longer.counts[:kept], weeks.counts[1:]]))


def moving_averages(values: Floats, half_lives: Floats) -> Floats:
    """Exponentially weighted means of (week, place) values, skipping gaps.

    Before its first value, a place is taken to be at that value; without any, at 0.
    """
    kept = 0.5 ** (1 / half_lives[:, None])
    averages = np.empty((len(half_lives), *values.shape))
    mean, mass = np.zeros((2, len(half_lives), values.shape[1]))
    mean += np.nan_to_num(values[np.isfinite(values).argmax(axis=0), np.arange(values.shape[1])])
    for week, (row, seen) in enumerate(
        zip(np.nan_to_num(values), np.isfinite(values), strict=True)
    ):
        mass = kept * mass + seen
        mean += seen * (row - mean) / np.maximum(mass, 1)
        averages[:, week] = mean
    return averages


def pooled(values: Floats, weights: Floats) -> Floats:
    """The weighted mean over places, the last axis, which is kept."""
    total = (values * weights).sum(axis=-1, keepdims=True)
    return np.asarray(total / (weights.sum(axis=-1, keepdims=True) + 1e-12))


def importance_sample(importance: Floats, size: int) -> tuple[Indices, Indices, Floats]:
    """About `size` (week, place) cells, with the inverse of each one's probability of inclusion.

    It bounds the cost of a fit on a large table (Horvitz and Thompson 1952), and takes every cell
    of positive importance in a small one. The sample does not depend on the user's seed.
    """
    chance = (importance > 0).astype(float)
    if chance.sum() > size:
        chance = np.minimum(importance * size / importance.sum(), 1)
    week, place = np.nonzero(np.random.default_rng(0).random(chance.shape) < chance)
    return week, place, 1 / chance[week, place]


def ridge(design: Floats, target: Floats, weight: Floats, penalty: float) -> Floats:
    """The slopes of a weighted ridge regression."""
    root = design * np.sqrt(weight)[:, None]
    gram = root.T @ root + penalty * np.eye(design.shape[1])
    return np.asarray(np.linalg.solve(gram, design.T @ (weight * target)))
