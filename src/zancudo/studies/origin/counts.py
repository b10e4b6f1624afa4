"""What a table of cases says of an origin, apart from the days of arrival."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.scenario.observed import Cases, first_cases
from zancudo.studies.weeks import WEEK, YEAR

# So few cases, with none in their place for about a generation on each side, are travellers'.
_MAX_STRAY, _QUIET_DAYS = 2, 3 * WEEK
_FIRST_CASES = (5, 10, 20)
# Endemic: over so long, so many blocks of time have cases, and the first is no unusually low one.
_MIN_ENDEMIC_DAYS, _BLOCK, _MIN_PRESENCE, _LOW_BLOCKS = 2 * YEAR, 8 * WEEK, 0.9, 0.1
# Under way: so many places, and so great a share of those ever reached, have cases at once.
_OPENING_DAYS, _MIN_OPENING_PLACES, _MIN_OPENING_SHARE = 2 * WEEK, 3, 0.15


@dataclass(frozen=True, eq=False)
class CountEvidence:
    """The `sustained` cases, which are all but the `strays`, and how they begin.

    `early_share` is each place's part in the first cases, NaN where it was not yet being watched.
    `under_way` counts the places with cases as the table opens, if they are too many for a start.
    """

    sustained: Cases
    strays: int
    early_share: Floats
    under_way: int
    endemic: bool

    @classmethod
    def of(cls, cases: Cases, threshold: float) -> Self:
        sustained = replace(cases, counts=np.where(_is_stray(cases), 0.0, cases.counts))
        if not np.isfinite(first_cases(sustained, threshold).time).any():
            sustained = cases
        strays = round(float((cases.counts - sustained.counts).sum()))
        return cls(
            sustained,
            strays,
            _early_share(sustained),
            _under_way(sustained),
            _is_endemic(sustained),
        )


def _is_stray(cases: Cases) -> NDArray[np.bool_]:
    """For each entry, whether it is in a small cluster that was watched until it had died out."""
    periods, rows = cases.periods, np.flatnonzero(cases.counts > 0)
    stray = np.zeros(len(cases.counts), bool)
    if not len(rows):
        return stray
    quiet = periods.start[rows[1:]] - periods.end[rows[:-1]] >= _QUIET_DAYS
    opens = np.r_[True, quiet | (np.diff(cases.place[rows]) != 0)]
    cluster, last = opens.cumsum() - 1, rows[np.r_[opens[1:], True]]
    # A table with no rows of zeros still watches its places to its end.
    ended = periods.end.max() - periods.end[last] >= _QUIET_DAYS
    stray[rows] = (ended & (np.bincount(cluster, cases.counts[rows]) <= _MAX_STRAY))[cluster]
    return stray


def _early_share(cases: Cases) -> Floats:
    """The mean of each place's shares of the first 5, 10 and 20 cases, in whole periods."""
    size, order = len(cases.ids), np.argsort(cases.periods.end, kind="stable")
    reached = cases.counts[order].cumsum().searchsorted(_FIRST_CASES).clip(max=len(order) - 1)
    days = cases.periods.end[order[reached]]
    counts = np.array(
        [np.bincount(cases.place, cases.counts * (cases.periods.end <= day), size) for day in days]
    )
    shares = (counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-9)).mean(axis=0)
    watched = np.bincount(cases.place, cases.periods.end <= days[-1], size) > 0
    return np.where(watched, shares, np.nan)


def _under_way(cases: Cases) -> int:
    periods, present = cases.periods, cases.counts > 0
    opening = present & (periods.start < periods.start.min() + _OPENING_DAYS)
    early, ever = (len(np.unique(cases.place[rows])) for rows in (opening, present))
    return early if early >= max(_MIN_OPENING_PLACES, _MIN_OPENING_SHARE * ever) else 0


def _is_endemic(cases: Cases) -> bool:
    """Whether cases go on for years, and were at an ordinary level when the table began.

    An invasion that then persists starts below every later trough, and does have an origin.
    """
    periods = cases.periods
    if periods.end.max() - periods.start.min() < _MIN_ENDEMIC_DAYS:
        return False
    length = max(_BLOCK, (periods.end - periods.start).max())
    block = ((periods.start - periods.start.min()) // length).astype(np.int64)
    totals = np.bincount(block, cases.counts)
    return bool(
        (totals > 0).mean() >= _MIN_PRESENCE
        and totals[0] >= np.quantile(totals[1:], _LOW_BLOCKS) / 2
    )
