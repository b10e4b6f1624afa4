"""Where and when a first scenario starts, from a table of cases or without one."""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass

import numpy as np

from zancudo.errors import InputError, Problem
from zancudo.scenario.network import Places
from zancudo.scenario.observed import Cases, date_of

_UNNOTICED_DAYS = 28
_DAYS_AHEAD = 365
_TREATED = 5


@dataclass(frozen=True)
class Outbreak:
    """`known` is the day on which the cases end, if there are any; `worst` have most of them."""

    place: int
    days: int = 730
    start_date: datetime.date | None = None
    known: int | None = None
    worst: tuple[int, ...] = ()

    @classmethod
    def assumed(cls, places: Places) -> Outbreak:
        return cls(int(places.population.argmax()))

    @classmethod
    def of(cls, cases: Cases) -> Outbreak:
        """Of the places that report first, it starts in the one with most cases in all."""
        periods, reported = cases.periods, cases.counts > 0
        if not reported.any():
            message = "every count is 0, so it does not show where to start."
            raise InputError(Problem(message, file=cases.file))
        first = periods.start[reported].min()
        earliest = cases.place[reported & (periods.start == first)]
        totals = np.bincount(cases.place, cases.counts)
        place = earliest[totals[earliest].argmax()]
        ranked = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]
        worst = tuple(ranked[:_TREATED].tolist())
        zero = math.floor(first) - _UNNOTICED_DAYS if periods.dated else 0
        known = max(math.ceil(periods.end.max()) - zero, 0)
        return cls(
            int(place), known + _DAYS_AHEAD, date_of(zero) if periods.dated else None, known, worst
        )

    def moment(self, day: int) -> datetime.date | int:
        return self.start_date + datetime.timedelta(day) if self.start_date else day
