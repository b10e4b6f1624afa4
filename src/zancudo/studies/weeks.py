"""Counts over any periods, as a table of weeks by places."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.errors import InputError, Problem
from zancudo.messages import Message
from zancudo.scenario.observed import Cases

WEEK = 7.0
YEAR = 365.25
# Some calendars end each year with a week that is a few days longer or shorter.
_SLACK = 3.0
_MAX_WEEKS = 10_000


@dataclass(frozen=True, eq=False)
class Weeks:
    """Weekly counts by place.

    Week i runs from `edges[i]` to `edges[i + 1]`. The other fields are (week, place).

    `shares` is the part of the week that `counts` covers, and where that is 0 the count is NaN.
    Where `split`, the count has a part of a period that reaches beyond the week.
    """

    edges: Floats
    counts: Floats
    shares: Floats
    split: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def totals(self) -> Floats:
        """Each place's cases. Rounding undoes the splitting of periods."""
        return np.asarray(np.nansum(self.counts, axis=0).round(6))

    @property
    def whole(self) -> Floats:
        """The counts that are truly those of a whole week, with NaN for the rest."""
        return np.where(np.isclose(self.shares, 1) & ~self.split, self.counts, np.nan)


def in_weeks(cases: Cases, until: float = np.inf, since: float = 0.0) -> Weeks:
    """The periods from day `since` to `until`, in weeks counted back from the last."""
    kept = (cases.periods.start > since - WEEK) & (cases.periods.end > since)
    kept &= cases.periods.end <= until
    if not kept.any():
        span = cases.periods.describe()
        message = Message("forecast.no_counts", span=span)
        if until < np.inf:
            message = Message("forecast.no_counts_until", span=span, until=until)
        raise InputError(Problem(message, file=cases.file))
    start, end = cases.periods.start[kept], cases.periods.end[kept]
    if end.max() > _MAX_WEEKS * WEEK:
        message = Message("forecast.too_long", end=end.max(), limit=_MAX_WEEKS)
        raise InputError(Problem(message, file=cases.file))
    place, counts = cases.place[kept], cases.counts[kept]
    edges = _edges(np.union1d(start.clip(since), end), since)
    first, last = edges.searchsorted(start.clip(since), "right") - 1, edges.searchsorted(end) - 1
    totals, days = np.zeros((2, len(edges) - 1, len(cases.ids)))
    split = np.zeros(totals.shape, bool)
    for offset in range((last - first).max() + 1):
        rows = np.flatnonzero(first + offset <= last)
        week = first[rows] + offset
        overlap = np.minimum(end[rows], edges[week + 1]) - np.maximum(start[rows], edges[week])
        part = overlap / (end - start)[rows]
        np.add.at(totals, (week, place[rows]), counts[rows] * part)
        np.add.at(days, (week, place[rows]), overlap)
        np.logical_or.at(split, (week, place[rows]), part < 1)
    return Weeks(edges, np.where(days > 0, totals, np.nan), days / np.diff(edges)[:, None], split)


def _edges(boundaries: Floats, since: float) -> Floats:
    """The weeks' edges: seven days apart, or on a boundary of the data if one is close by."""
    edges = [boundaries[-1]]
    while edges[-1] > since:
        wanted = edges[-1] - WEEK
        nearest = boundaries[abs(boundaries - wanted).argmin()]
        edges.append(nearest if abs(nearest - wanted) <= _SLACK else max(wanted, since))
    return np.array(edges[::-1])
