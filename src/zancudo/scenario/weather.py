"""What a parameter follows over time: the observations, and the table that is made from them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache
from pathlib import PureWindowsPath

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.errors import InputError, Problem
from zancudo.messages import Message
from zancudo.model.evaluate import Forcing

SHORT_GAP = 14.0
YEAR = 365.25
MAX_VALUES = 50_000_000

_HALF_MONTH = 15.5
_DAYS_AVERAGED_IN_SEASON = 15
_MIN_SHARE_OF_YEAR = 0.75


class DaySource(IntEnum):
    """Where the value of a day comes from, from best to worst."""

    OBSERVED = 0
    SHORT_GAP = 1
    SEASONAL = 2
    LONG_GAP = 3
    HELD = 4


@dataclass(frozen=True, eq=False)
class WeatherRecord:
    """A time series of observations that a parameter follows.

    `values` are (period, station), NaN where not known, for the periods between `edges`.

    `stations` has each place's station, or one entry for all. A value stands at the middle of its
    period if `centred`, else at the start. The parameter is the mean over the `average` days that
    end `lag` days before, taken `every` so many days (0: as the table goes).
    """

    column: str
    file: str
    edges: Floats
    values: Floats
    stations: Indices
    centred: bool = True
    average: float = 0.0
    lag: float = 0.0
    every: float = 0.0

    def __post_init__(self) -> None:
        # Reports and results are passed on, and a folder's name may say who made them.
        object.__setattr__(self, "file", PureWindowsPath(self.file).name)

    @property
    def times(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2 if self.centred else self.edges[:-1]

    def until(self, day: float) -> WeatherRecord:
        """The observations that were complete when `day` began."""
        ends = self.edges[1:] if self.centred else np.minimum(self.edges[1:], self.times + 1)
        kept = int(np.searchsorted(ends, day + 1e-9))
        return replace(self, edges=self.edges[: kept + 1], values=self.values[:kept])


@dataclass(frozen=True, eq=False)
class Followed:
    """A record resampled for a run, with its gaps filled.

    `days` counts the days that a run reads by their origin, each at its worst station.
    """

    forcing: Forcing
    days: dict[DaySource, int]


@lru_cache(maxsize=16)
def followed(observed: WeatherRecord, end: float) -> Followed:
    """The parameter from day 0 to `end`. Every station must have a value."""
    lengths = np.diff(observed.edges)
    regular = np.ptp(lengths) < 1e-9
    fine = min(1.0, float(lengths.min()))
    spacing = float(lengths[0]) if regular else fine
    step = observed.every or spacing
    # Knots further apart than the rows would otherwise skip the rows between them.
    average = max(observed.average, step if step > spacing else 0.0)
    window = max(1, round(average / fine))
    first = float(observed.times[0])
    # Knots fall on the rows where they can. Otherwise all tables share theirs, whatever the lag.
    start = -(-(first + observed.lag) % (step if step == spacing else fine))
    count = max(2, math.ceil((end - start) / step) + 1)
    reach = (count * step + average) / fine
    if max(count * len(observed.stations), reach, np.ptp(observed.edges) / fine) > MAX_VALUES:
        message = Message("scenario.weather_size", column=observed.column, limit=MAX_VALUES)
        raise InputError(Problem(message, ("weather",)))
    knots = start + step * np.arange(count) - observed.lag
    grid = np.arange(
        math.floor((knots[0] - first) / fine) - window + 1, (knots[-1] - first) / fine + 1
    )
    grid = first + fine * grid
    values = np.empty((count, observed.values.shape[1]))
    worst = np.zeros(len(grid), np.int64)
    for station, column in enumerate(observed.values.T):
        filled, origin = _filled(observed, column, grid)
        if window > 1:
            sums = np.concatenate([[0.0], np.cumsum(filled)])
            filled = (sums[window:] - sums[:-window]) / window
        values[:, station] = np.interp(knots, grid[window - 1 :], filled)
        worst = np.maximum(worst, origin)
    read = (grid >= -observed.lag - (window - 1) * fine) & (grid < end - observed.lag)
    days = {origin: math.ceil(fine * np.sum(worst[read] == origin)) for origin in DaySource}
    at_places = np.ascontiguousarray(values[:, observed.stations])
    at_places.setflags(write=False)
    return Followed(Forcing(start, step, at_places), days)


def _filled(observed: WeatherRecord, column: Floats, grid: Floats) -> tuple[Floats, Indices]:
    values, origin = _interpolated(observed, column, grid)
    wanting = origin > DaySource.SHORT_GAP
    if wanting.any() and (season := _seasonal_average(observed, column)) is not None:
        values[wanting] = np.interp(grid[wanting], *season, period=YEAR)
        origin[wanting] = DaySource.SEASONAL
    return values, origin


def _interpolated(observed: WeatherRecord, column: Floats, grid: Floats) -> tuple[Floats, Indices]:
    known = np.flatnonzero(~np.isnan(column))
    times, starts, ends = observed.times[known], observed.edges[known], observed.edges[known + 1]
    latest = np.searchsorted(starts, grid + 1e-9) - 1
    gaps = np.append(starts[1:] - ends[:-1], math.inf)
    origin = np.where(gaps[latest] <= SHORT_GAP, DaySource.SHORT_GAP, DaySource.LONG_GAP)
    origin[grid < ends[latest] - 1e-9] = DaySource.OBSERVED
    origin[(latest < 0) | (grid >= min(ends[-1], times[-1] + _HALF_MONTH) - 1e-9)] = DaySource.HELD
    return np.interp(grid, times, column[known]), origin


def _seasonal_average(observed: WeatherRecord, column: Floats) -> tuple[Floats, Floats] | None:
    """Days of the year and the mean around each. None for less than a year of observations."""
    days = np.arange(math.floor(observed.edges[0]), observed.edges[-1]) + 0.5
    values, origin = _interpolated(observed, column, days)
    days, values = days[origin <= DaySource.SHORT_GAP], values[origin <= DaySource.SHORT_GAP]
    size = int(YEAR)
    bins = (days % YEAR * size / YEAR).astype(np.int64)
    counts, sums = np.bincount(bins, minlength=size), np.bincount(bins, values, size)
    seen = np.flatnonzero(counts)
    # 52 weeks pass for a year, as do 12 months whose last is of unknown length.
    if len(seen) < _MIN_SHARE_OF_YEAR * size or np.ptp(days) + 1 < 360:
        return None
    around = np.arange(_DAYS_AVERAGED_IN_SEASON) - _DAYS_AVERAGED_IN_SEASON // 2
    near = (seen[:, None] + around) % size
    return (seen + 0.5) * YEAR / size, sums[near].sum(axis=1) / counts[near].sum(axis=1)
