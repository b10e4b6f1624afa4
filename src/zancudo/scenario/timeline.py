"""Seasons, output times, and what happens along the way."""

from __future__ import annotations

import datetime
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.model.expression import Expression

MONTHS = {"month": 1, "year": 12}
"""The calendar periods by which something may recur."""


@dataclass(frozen=True)
class Recurrence:
    """Repetition `every` so many days, or each calendar month or year, starting up to `until`."""

    every: float | str
    until: float = math.inf
    start_date: datetime.date | None = None

    @property
    def period(self) -> float:
        """The mean number of days from one time to the next."""
        return MONTHS[self.every] * 365.2425 / 12 if isinstance(self.every, str) else self.every

    def after(self, first: float, count: int) -> float:
        """The time `count` periods after `first`. A day that a month lacks becomes its last."""
        if not isinstance(self.every, str):
            return round(first + count * self.every, 10)
        assert self.start_date
        zero, whole = np.datetime64(self.start_date), math.floor(first)
        date = zero + np.timedelta64(whole, "D")
        month = date.astype("M8[M]")
        later = month + np.timedelta64(count * MONTHS[self.every], "M")
        last = (later + np.timedelta64(1, "M")) - np.timedelta64(1, "D")
        return float((min(later + (date - month), last) - zero).astype(int)) + first - whole

    def times(self, first: float, end: float) -> list[float]:
        """Every time from `first` up to and including `end`."""
        times = (self.after(first, count) for count in itertools.count())
        return list(itertools.takewhile(lambda t: t <= min(end, self.until), times))


@dataclass(frozen=True)
class Event:
    """An instantaneous change of state.

    At time `at`, compartments take new values. `places` of None means everywhere.
    """

    at: float
    set: Mapping[str, Expression]
    places: tuple[str, ...] | None = None
    recurrence: Recurrence | None = None

    def times(self, until: float) -> list[float]:
        """Every time at which it happens, up to and including `until`."""
        if self.recurrence:
            return self.recurrence.times(self.at, until)
        return [self.at] if round(self.at, 10) <= until else []


@dataclass(frozen=True)
class Intervention:
    """A temporary change of parameters.

    From `start` until just before `end`, parameters are set, then scaled. If it recurs, those are
    the ends of its first round.
    """

    name: str
    start: float = 0.0
    end: float = math.inf
    places: tuple[str, ...] | None = None
    set: Mapping[str, float] = field(default_factory=dict)
    scale: Mapping[str, float] = field(default_factory=dict)
    recurrence: Recurrence | None = None

    def acts_at(self, t: float) -> bool:
        if not (again := self.recurrence):
            return self.start <= t < self.end
        # Months and years differ in length, so the round is only known to within one.
        near = math.floor((min(t, again.until) - self.start) / again.period)
        rounds = (self._round(again, count) for count in range(max(0, near - 1), near + 2))
        return any(start <= t < end and start <= again.until for start, end in rounds)

    def edges(self, until: float) -> list[float]:
        """Every time at which it starts or ends, up to and including `until`."""
        rounds = [(self.start, self.end)]
        if again := self.recurrence:
            rounds = [self._round(again, n) for n in range(len(again.times(self.start, until)))]
        return [t for ends in rounds for t in ends if t <= until and math.isfinite(t)]

    def _round(self, again: Recurrence, count: int) -> tuple[float, float]:
        return again.after(self.start, count), again.after(self.end, count)


@dataclass(frozen=True)
class Timeline:
    """The length of a season, the number of seasons, and the spacing of output rows.

    A `window` is the first and last day of a run that covers only some of that time.
    """

    days: float
    seasons: int = 1
    every: float = 1.0
    start_date: datetime.date | None = None
    window: tuple[float, float] | None = None

    @property
    def begin(self) -> float:
        return self.window[0] if self.window else 0.0

    @property
    def end(self) -> float:
        return self.window[1] if self.window else self.days * self.seasons

    def covering(self, begin: float, end: float) -> Timeline:
        """For a run between two days. One season ends with it, and several go on as needed."""
        window = round(begin, 10), round(end, 10)
        if self.seasons == 1:
            return replace(self, days=window[1], window=window if begin else None)
        return replace(self, seasons=max(2, math.ceil(end / self.days)), window=window)

    @property
    def rows_per_season(self) -> int:
        return max(1, math.ceil(self.days / self.every - 1e-9)) + 1

    @property
    def rows(self) -> int:
        return len(self.output_times()) if self.window else self.rows_per_season * self.seasons

    def output_days(self) -> Floats:
        """The days of one season that get a row: every `every` from 0, and the last."""
        # Rounded, so that 3 x 0.1 is the same time as an event at 0.3.
        days = np.round(np.arange(self.rows_per_season) * float(self.every), 10)
        days[-1] = self.days
        return days

    def season_starts(self) -> Floats:
        starts: Floats = np.arange(self.seasons, dtype=np.float64) * self.days
        return starts.round(10)

    def output_times(self) -> Floats:
        """The time of every row. One season's last row and the next one's first share a time."""
        starts = self.season_starts()
        times = (starts[:, None] + self.output_days()).round(10)
        times[:-1, -1] = starts[1:]
        if not self.window:
            return times.ravel()
        return np.concatenate(
            [[self.begin], times[(self.begin < times) & (times < self.end)], [self.end]]
        )

    def output_seasons(self) -> tuple[Indices, Floats]:
        """The season of every row, from 1, and its day in that season."""
        if not self.window:
            seasons = np.arange(1, self.seasons + 1).repeat(self.rows_per_season)
            return seasons, np.tile(self.output_days(), self.seasons)
        times, starts = self.output_times(), self.season_starts()
        closing = np.append(times[:-1] == times[1:], True)
        seasons = np.where(closing, starts.searchsorted(times), starts.searchsorted(times, "right"))
        return seasons, (times - starts[seasons - 1]).round(10)


def just_after(t: float) -> float:
    """Stops are rounded, and an intervention's edge must count as passed at its own stop."""
    return t + 1e-10 + abs(t) * 1e-15
