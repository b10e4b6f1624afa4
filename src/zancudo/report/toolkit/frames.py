"""The output rows that a page keeps, so that its size does not grow with the run."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.report.language.clock import Clock
from zancudo.studies.outcome import share

MAX_FRAMES = 3_000
MAX_VALUES = 2_600_000
"""Over all of a page's series. A value takes 2.7 bytes."""


@dataclass(frozen=True, eq=False)
class Series:
    """A quantity at each frame and place. One more column holds all places together."""

    values: Floats


@dataclass(frozen=True, eq=False)
class Frames:
    clock: Clock
    all_times: Floats
    rows: Indices

    @classmethod
    def within_budget(cls, clock: Clock, times: Floats, places: int, series: int) -> Frames:
        limit = min(MAX_FRAMES, max(2, MAX_VALUES // ((places + 1) * series)))
        return cls(clock, times, choose_rows(times, limit))

    @property
    def times(self) -> Floats:
        return self.all_times[self.rows]

    @property
    def thinned(self) -> bool:
        return len(self.rows) < len(self.all_times)

    @property
    def caption(self) -> str:
        """That times are left out, if any are."""
        tr = self.clock.tr
        rows = tr.amount(len(self.all_times))
        return tr("curves.thinned", len(self.rows), rows=rows) if self.thinned else ""

    def labels(self) -> list[str]:
        opening = np.diff(self.all_times, prepend=-1)[self.rows] == 0
        return list(map(self.clock.label, self.times.tolist(), opening.tolist()))

    def counts(self, values: Floats) -> Series:
        """A (time, place) count. A peak between frames is moved to the nearest, not lost."""
        values = _with_total(values)
        if not self.thinned:
            return Series(values)
        inner = values[1:-1]
        peaks = np.full_like(values, -np.inf)
        np.copyto(peaks[1:-1], inner, where=(inner > values[:-2]) & (inner >= values[2:]))
        nearest_from = np.append(0, (self.rows[:-1] + self.rows[1:]) // 2 + 1)
        return Series(np.maximum(values[self.rows], np.maximum.reduceat(peaks, nearest_from)))

    def running_total(self, values: Floats, per: Floats | None = None) -> Series:
        """A cumulative (time, place) count, divided by each place's `per` if that is given."""
        kept = _with_total(values[self.rows])
        return Series(kept if per is None else share(kept, np.append(per, per.sum())))


def choose_rows(times: Floats, limit: int) -> Indices:
    """At most `limit` evenly spaced rows, with both ends of each season if there is room."""
    if len(times) <= limit:
        return np.arange(len(times))
    ends = np.append(np.flatnonzero(np.diff(times) == 0), len(times) - 1)
    per_season = limit // len(ends)
    if per_season < 2:
        return np.append(0, ends[:: -math.ceil(len(ends) / (limit - 1))][::-1])
    stride = math.ceil(ends[0] / (per_season - 1))
    seasons = zip(np.append(0, ends[:-1] + 1), ends, strict=True)
    return np.concatenate([np.append(np.arange(start, end, stride), end) for start, end in seasons])


def _with_total(values: Floats) -> Floats:
    return np.column_stack([values, values.sum(axis=1)])
