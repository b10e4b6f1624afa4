"""Seasons, output times, and what happens along the way."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from zancudo._types import Floats
from zancudo.model.expression import Expression


@dataclass(frozen=True)
class Event:
    """An instantaneous change of state.

    At time `at`, compartments take new values. `places` of None means everywhere.
    """

    at: float
    set: Mapping[str, Expression]
    places: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Intervention:
    """A temporary change of parameters.

    From `start` until just before `end`, parameters are set, then scaled.
    """

    name: str
    start: float = 0.0
    end: float = math.inf
    places: tuple[str, ...] | None = None
    set: Mapping[str, float] = field(default_factory=dict)
    scale: Mapping[str, float] = field(default_factory=dict)

    def acts_at(self, t: float) -> bool:
        return self.start <= t < self.end


@dataclass(frozen=True)
class Timeline:
    """The length of a season, the number of seasons, and the spacing of output rows."""

    days: float
    seasons: int = 1
    every: float = 1.0
    start_date: datetime.date | None = None

    @property
    def end(self) -> float:
        return self.days * self.seasons

    @property
    def rows_per_season(self) -> int:
        return max(1, math.ceil(self.days / self.every - 1e-9)) + 1

    @property
    def rows(self) -> int:
        return self.rows_per_season * self.seasons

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
        return times.ravel()
