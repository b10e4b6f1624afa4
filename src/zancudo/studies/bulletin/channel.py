"""The endemic channel: the usual counts of each week, from the same week of past years."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from zancudo._types import Floats, Indices
from zancudo.scenario.bulletin import MIN_YEARS, BulletinRules

PER = 100_000
ZONES = ("success", "safety", "alert", "epidemic")
EPIDEMIC_RATIO, _EPIDEMIC_EXCESS = 2.0, 20.0
_WEEKS, _MIN_WEEKS = 52, 26


@dataclass(frozen=True, eq=False)
class Channel:
    """The lower limit, centre and epidemic threshold, as (3, week, area), by each method.

    They are NaN with under three earlier years. `used` is (year, area), for the `years` that the
    last reported week's channel could draw on.
    """

    quartiles: Floats
    geometric: Floats
    years: Indices
    used: NDArray[np.bool_]


def by_year(counts: Floats, years: Indices, weeks: Indices) -> Floats:
    """(week, area) counts as (year from the first, week of the year, area), without weeks 53."""
    table = np.full((years[-1] - years[0] + 1, _WEEKS + 1, counts.shape[1]), np.nan)
    table[years[: len(counts)] - years[0], weeks[: len(counts)] - 1] = counts
    return table[:, :_WEEKS]


def endemic_channel(
    counts: Floats, years: Indices, weeks: Indices, population: Floats, rules: BulletinRules
) -> Channel:
    """`years` and `weeks` number the rows of `counts`, and may go on past them."""
    table, calendar = by_year(counts, years, weeks), np.arange(years[0], years[-1] + 1)
    limits = np.full((2, 3, len(years), counts.shape[1]), np.nan)
    latest = calendar[:0], np.zeros((0, counts.shape[1]), bool)
    for year in calendar[MIN_YEARS:]:
        earlier = (year - rules.years <= calendar) & (calendar < year)
        used = _ordinary_years(table[earlier], calendar[earlier], rules)
        kept = np.where(used[:, None], table[earlier], np.nan)
        found = np.array([_quartiles(kept), _geometric(kept, population)])
        limits[:, :, years == year] = found[:, :, weeks[years == year].clip(1, _WEEKS) - 1]
        if year == years[len(counts) - 1]:
            known = _is_known(table[earlier]).any(axis=1)
            latest = calendar[earlier][known], used[known]
    return Channel(limits[0], limits[1], *latest)


def zones(cases: Floats, limits: Floats) -> Floats:
    """Positions in `ZONES`: how many limits the cases are above."""
    return np.where(np.isnan(cases + limits[0]), np.nan, (cases > limits + 1e-9).sum(axis=0))


def _is_known(table: Floats) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(table).sum(axis=1) >= _MIN_WEEKS)


def _ordinary_years(table: Floats, calendar: Indices, rules: BulletinRules) -> NDArray[np.bool_]:
    """As (year, area). The rule never leaves fewer than three, but the user may."""
    known = _is_known(table)
    if rules.epidemic_years is not None:
        return np.asarray(known & ~np.isin(calendar, rules.epidemic_years)[:, None])
    totals = np.nansum(table, axis=1) * _WEEKS / np.isfinite(table).sum(axis=1).clip(1)
    totals = np.where(known, totals, np.nan)
    median = _quantile(totals, 0.5)
    ordinary = totals <= np.maximum(EPIDEMIC_RATIO * median, median + _EPIDEMIC_EXCESS)
    lowest = totals.argsort(axis=0, kind="stable").argsort(axis=0) < MIN_YEARS
    return np.asarray(known & (ordinary | lowest))


def _quantile(values: Floats, level: float) -> Floats:
    """As `np.nanquantile` over the first axis, which is slow and warns where all are missing."""
    position = level * (np.isfinite(values).sum(axis=0, keepdims=True) - 1).clip(0)
    ordered, edges = np.sort(values, axis=0), (np.floor(position), np.ceil(position))
    below, above = (np.take_along_axis(ordered, at.astype(np.int64), axis=0) for at in edges)
    return np.asarray((below + (position - edges[0]) * (above - below))[0])


def _quartiles(table: Floats) -> Floats:
    limits = [_quantile(table, level) for level in (0.25, 0.5, 0.75)]
    return np.where(np.isfinite(table).sum(axis=0) >= MIN_YEARS, limits, np.nan)


def _geometric(table: Floats, population: Floats) -> Floats:
    """Bortman (1999): the geometric mean of 1 + incidence, with its 95% confidence interval."""
    count, residents = np.isfinite(table).sum(axis=0), np.maximum(population, 1.0)
    size, logs = np.maximum(count, MIN_YEARS), np.log1p(table * PER / residents)
    mean = np.nansum(logs, axis=0) / size
    error = np.sqrt(np.nansum((logs - mean) ** 2, axis=0) / (size - 1) / size)
    half = stdtrit(np.arange(1, len(table) + MIN_YEARS), 0.975)[size - 2] * error
    limits = np.expm1([mean - half, mean, mean + half]).clip(0) * residents / PER
    return np.where(count >= MIN_YEARS, limits, np.nan)
