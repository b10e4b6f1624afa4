"""Surveillance data: counts of cases by place and period, and times of first arrival."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.errors import InputError, Problem
from zancudo.messages import Message
from zancudo.scenario.network import freeze

_MAX_LENGTHS_LISTED = 5
_EPOCH = datetime.date(1970, 1, 1)


def day_number(date: datetime.date) -> int:
    return (date - _EPOCH).days


def date_of(day: float) -> datetime.date:
    return _EPOCH + datetime.timedelta(int(day))


@dataclass(frozen=True, eq=False)
class Periods:
    """Each runs from `start` up to `end`: in days since 1970 if `dated`, else in simulated days."""

    start: Floats
    end: Floats
    dated: bool

    def __post_init__(self) -> None:
        freeze(self.start, self.end)

    def __len__(self) -> int:
        return len(self.start)

    def take(self, rows: Indices) -> Periods:
        return Periods(self.start[rows], self.end[rows], self.dated)

    def in_days(self, start_date: datetime.date | None, file: str) -> Periods:
        zero = day_zero(start_date, file) if self.dated else 0
        return Periods(self.start - zero, self.end - zero, False)

    def describe(self, row: int | None = None) -> Message:
        """One period, or the reach of them all. The last date is included."""
        rows = slice(None) if row is None else slice(row, row + 1)
        start, end = self.start[rows].min(), self.end[rows].max()
        if self.dated:
            first, last = date_of(start), date_of(end - 1)
            return Message(
                "observed.date" if first == last else "observed.dates", first=first, last=last
            )
        return Message("observed.days", first=start, last=end)

    def describe_lengths(self) -> Message:
        lengths = np.unique((self.end - self.start).round(6))
        if len(lengths) > _MAX_LENGTHS_LISTED:
            return Message("observed.length_range", least=lengths[0], most=lengths[-1])
        return Message("observed.lengths", lengths=lengths, count=lengths[-1])


def day_zero(start_date: datetime.date | None, file: str) -> int:
    if start_date is None:
        raise InputError(Problem(Message("observed.no_start_date"), file=file))
    return day_number(start_date)


@dataclass(frozen=True, eq=False)
class CaseSource:
    """A scenario's `[cases]`: a table's settings, whose paths are relative to `folder`."""

    settings: Mapping[str, Any]
    folder: Path


@dataclass(frozen=True, eq=False)
class Reports:
    """When the patients of a line list were reported, for estimating reporting delays.

    An entry is a group of `counts` patients with one place, one `week` of onset (its first day),
    and one day each of notification and of entry into the database. Either day may be NaN.
    """

    place: Indices
    week: Floats
    notified: Floats
    entered: Floats
    counts: Floats

    @cached_property
    def known(self) -> Floats:
        """The day on which each group reached the data: that of entry, or else of notification."""
        return np.maximum(np.where(np.isnan(self.entered), self.notified, self.entered), self.week)

    @property
    def last_day(self) -> float:
        """The day of the latest report, which is about when the list was exported."""
        return float(np.fmax.reduce(self.known, initial=self.week.max()))

    def take(self, rows: Any) -> Reports:
        return Reports(*(getattr(self, field.name)[rows] for field in fields(self)))

    def triangle(self, max_delay: int) -> tuple[Floats, Floats]:
        """The reporting triangle of all places: each week's start, and counts (week, delay).

        Delays are in weeks, and the last column also holds the longer ones. Patients with no day
        of report are left out.
        """
        weeks = np.arange(self.week.min(), self.week.max() + 1, 7)
        dated = self.take(~np.isnan(self.known))
        row = ((dated.week - weeks[0]) // 7).astype(np.int64)
        delay = np.minimum((dated.known - dated.week) // 7, max_delay).astype(np.int64)
        counts = np.zeros((len(weeks), max_delay + 1))
        np.add.at(counts, (row, delay), dated.counts)
        return weeks, counts


@dataclass(frozen=True, eq=False)
class Cases:
    """Counts of cases: an entry for each observation, by place and then time.

    `place` has positions in `ids`, which are the scenario's if its places were given.
    `reading` tells how the file was understood. A line list with dates of report has `reports`.
    """

    ids: tuple[str, ...]
    place: Indices
    periods: Periods
    counts: Floats
    file: str
    reading: Message
    reports: Reports | None = None

    def __post_init__(self) -> None:
        freeze(self.place, self.counts)

    def in_days(self, start_date: datetime.date | None) -> Cases:
        reports = self.reports
        if reports and self.periods.dated:
            zero = day_zero(start_date, self.file)
            days = (reports.week - zero, reports.notified - zero, reports.entered - zero)
            reports = Reports(reports.place, *days, reports.counts)
        return replace(self, periods=self.periods.in_days(start_date, self.file), reports=reports)

    def as_of(self, day: float) -> Cases:
        """The cases as they were known when `day` began.

        Only periods that were over are kept, and of a line list only the patients reported by
        then. A patient with no day of report is taken as known from the start.
        """
        over = np.flatnonzero(self.periods.end <= day)
        place, periods, counts = self.place[over], self.periods.take(over), self.counts[over]
        if (reports := self.reports) is not None:
            reports = reports.take(reports.week + 7 <= day)
            late = reports.take(reports.known >= day)
            # Entries are sorted by place and then time, and so are these keys.
            stride = np.ptp(self.periods.start) + 1
            keys = place * stride + periods.start
            at = np.searchsorted(keys, late.place * stride + late.week)
            counts = counts - np.bincount(at, late.counts, len(counts) + 1)[: len(counts)]
            reports = reports.take(~(reports.known >= day))
        return replace(self, place=place, periods=periods, counts=counts, reports=reports)


@dataclass(frozen=True, eq=False)
class Arrivals:
    """One entry an observed place, which is a position in `ids`.

    `time` is infinite where it was never reached. It is in days since 1970 if `dated`.
    """

    ids: tuple[str, ...]
    place: Indices
    time: Floats
    dated: bool
    file: str
    reading: Message

    def __post_init__(self) -> None:
        freeze(self.place, self.time)

    def in_days(self, start_date: datetime.date | None) -> Arrivals:
        zero = day_zero(start_date, self.file) if self.dated else 0
        return replace(self, time=self.time - zero, dated=False)


def first_cases(cases: Cases, threshold: float = 1) -> Arrivals:
    """The end of the period in which each place's cases so far reach `threshold`."""
    place, first, group = np.unique(cases.place, return_index=True, return_inverse=True)
    running = np.cumsum(cases.counts)
    reached = running - (running - cases.counts)[first][group] >= threshold
    time = np.full(len(place), np.inf)
    np.minimum.at(time, group[reached], cases.periods.end[reached])
    content = describe_arrivals(time, len(cases.ids))
    reading = Message("observed.first_cases", file=cases.file, content=content)
    return Arrivals(cases.ids, place, time, cases.periods.dated, cases.file, reading)


def describe_arrivals(time: Floats, places: int) -> Message:
    reached = int(np.isfinite(time).sum())
    return Message(
        "observed.arrivals", count=reached, never=len(time) - reached, unobserved=places - len(time)
    )
