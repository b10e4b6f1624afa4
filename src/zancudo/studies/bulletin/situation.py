"""Where each place, each group and the region stand, week by week, by the counts alone."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from epiweeks import Week
from scipy.sparse import csr_array

from zancudo._types import Floats, Indices
from zancudo.scenario.bulletin import MIN_YEARS, BulletinRules
from zancudo.scenario.network import Places
from zancudo.studies.bulletin import alerts
from zancudo.studies.bulletin.channel import PER, Channel, by_year, endemic_channel, zones
from zancudo.studies.bulletin.renewal import LEVELS, Reproduction, noise_so_far, reproduction

RECENT_WEEKS, QUIET_WEEKS = 4, 26
HOTSPOT_TOP, HOTSPOT_YEARS, _HOTSPOT_CASES = 0.2, 0.6, 20


@dataclass(frozen=True, eq=False)
class Areas:
    """The places, then the `groups` of them, and last the region. `members` is (place, area)."""

    places: Places
    groups: tuple[str, ...]
    members: csr_array

    @classmethod
    def of(cls, places: Places, group: str | None) -> Self:
        """By default, the groups are the zones. A place with an empty label is in none."""
        labels = places.zones if group in (None, "zone") else places.labels[group]
        groups, size = tuple(sorted(set(labels) - {""})), len(places)
        column = {name: size + number for number, name in enumerate(groups)}
        pairs = [(place, column[name]) for place, name in enumerate(labels) if name]
        pairs += [(place, area) for place in range(size) for area in (place, size + len(groups))]
        return cls(places, groups, csr_array((np.ones(len(pairs)), tuple(np.transpose(pairs)))))

    def __len__(self) -> int:
        return len(self.places) + len(self.groups) + 1

    @cached_property
    def population(self) -> Floats:
        return self.totals(self.places.population)

    def totals(self, values: Floats) -> Floats:
        """Sums over the last axis, by area. They are NaN where none of its places has a value."""
        rows = values.reshape(-1, len(self.places))
        sums, known = (each @ self.members for each in (np.nan_to_num(rows), np.isfinite(rows) * 1))
        return np.where(known > 0, sums, np.nan).reshape(*values.shape[:-1], len(self))


@dataclass(frozen=True, eq=False)
class Calendar:
    """Each week's last date, and the epidemiological year and week that hold most of it."""

    dates: list[datetime.date]
    years: Indices
    weeks: Indices

    @classmethod
    def of(cls, start: datetime.date, ends: Floats) -> Self:
        dates = [start + datetime.timedelta(int(np.ceil(end)) - 1) for end in ends]
        numbers = [Week.fromdate(date - datetime.timedelta(3)).weektuple() for date in dates]
        return cls(dates, *np.transpose(numbers))

    def label(self, row: int) -> str:
        return f"{self.years[row]}-W{self.weeks[row]:02}"


@dataclass(frozen=True, eq=False)
class Situation:
    """`cases` are (week, area) as reported, and `unfinished` are draws of their last weeks.

    The calendar and the channel go on into the weeks to be forecast. `weights` are the generation
    interval's, if the model has one.
    """

    areas: Areas
    calendar: Calendar
    rules: BulletinRules
    cases: Floats
    unfinished: Floats
    weights: Floats | None

    @property
    def now(self) -> int:
        """The row of the latest week."""
        return len(self.cases) - 1

    @cached_property
    def nowcast(self) -> Floats:
        """The final counts to expect, at `LEVELS`, as (3, week, area)."""
        found = np.array([self.cases] * 3)
        if weeks := self.unfinished.shape[1]:
            found[:, -weeks:] = np.quantile(self.unfinished, LEVELS, axis=0, method="nearest")
        return found

    @cached_property
    def incidence(self) -> Floats:
        population = self.areas.population
        return np.asarray(self.nowcast[1] * PER / np.where(population > 0, population, np.nan))

    @cached_property
    def channel(self) -> Channel:
        numbers = self.calendar.years, self.calendar.weeks
        return endemic_channel(self.nowcast[1], *numbers, self.areas.population, self.rules)

    @property
    def limits(self) -> Floats:
        """The channel that the rules choose."""
        return (
            self.channel.geometric if self.rules.channel == "geometric" else self.channel.quartiles
        )

    @cached_property
    def zones(self) -> Floats:
        return zones(self.nowcast[1], self.limits[:, : len(self.cases)])

    @cached_property
    def reproduction(self) -> Reproduction:
        low, counts, high = self.nowcast
        if self.weights is None:
            return Reproduction(self.nowcast * np.nan, counts * np.nan)
        return reproduction(counts, self.weights, noise_so_far(counts), (high - low) / 3.29)

    @cached_property
    def alerts(self) -> Floats:
        limits, growing = self.limits[:, : len(self.cases)], self.reproduction.growing
        growth = alerts.expected_growth(self._usual(), self.reproduction.quantiles[1, :, -1])
        population = self.areas.population
        return alerts.alert_levels(self.nowcast[1], limits, growing, growth, population, self.rules)

    def _usual(self) -> Floats:
        """The region's geometric mean in each week, and as far ahead as the alerts look."""
        ahead = np.arange(8, 7 * (alerts.WEEKS_AHEAD + alerts.SMOOTHING), 7, dtype=np.float64)
        later, known = Calendar.of(self.calendar.dates[self.now], ahead), len(self.cases)
        years = np.append(self.calendar.years[:known], later.years)
        weeks = np.append(self.calendar.weeks[:known], later.weeks)
        cases, people = self.nowcast[1, :, -1:], self.areas.population[-1:]
        return endemic_channel(cases, years, weeks, people, self.rules).geometric[1, :, 0]

    def chance_of_epidemic(self, draws: Floats) -> Floats:
        """That some week of (draw, week, area) forecasts is above the epidemic threshold."""
        limits = self.limits[:, len(self.cases) :]
        threshold = alerts.epidemic_threshold(limits, self.areas.population, self.rules)
        return np.asarray((draws > threshold).any(axis=1).mean(axis=0))

    @cached_property
    def yearly(self) -> dict[int, Floats]:
        """The (week of the year, area) reports of this year, and of the rules' `years` before."""
        years, latest = self.calendar.years, int(self.calendar.years[self.now])
        table = by_year(self.cases, years, self.calendar.weeks)
        kept = range(max(years[0], latest - self.rules.years), latest + 1)
        return {year: table[year - years[0]] for year in kept}

    @cached_property
    def so_far(self) -> dict[int, Floats]:
        """Each of those years' reports up to this week, if the table has that year's start."""
        years, weeks = (
            self.calendar.years[: len(self.cases)],
            self.calendar.weeks[: len(self.cases)],
        )
        rows = {year: (years == year) & (weeks <= weeks[-1]) for year in self.yearly}
        return {
            year: np.nansum(self.cases[chosen], axis=0)
            for year, chosen in rows.items()
            if year == years[-1] or chosen.sum() >= min(weeks[-1], 52)
        }

    @cached_property
    def quiet(self) -> Indices:
        """The places that have reported no case for `QUIET_WEEKS`."""
        return np.flatnonzero(self._reported(0, QUIET_WEEKS) == 0)

    @cached_property
    def newly_reached(self) -> Indices:
        """The places whose first cases in `QUIET_WEEKS` are recent, those with most first."""
        recent, before = self._reported(0, RECENT_WEEKS), self._reported(RECENT_WEEKS, QUIET_WEEKS)
        places = np.flatnonzero((recent > 0) & (before == 0) & (len(self.cases) > RECENT_WEEKS))
        return places[np.argsort(-recent[places], kind="stable")]

    @cached_property
    def hotspots(self) -> dict[int, int]:
        """The places in the top fifth by incidence in most earlier years, and in how many."""
        size = len(self.areas.places)
        totals = np.array([np.nansum(each[:, :size], axis=0) for each in self.earlier_years])
        if len(totals) < MIN_YEARS or size * HOTSPOT_TOP < 1:
            return {}
        rates = totals / np.maximum(self.areas.population[:size], 1)
        top = rates >= np.quantile(rates, 1 - HOTSPOT_TOP, axis=1, keepdims=True)
        years = (top & (totals >= _HOTSPOT_CASES)).sum(axis=0)
        order = np.lexsort((-totals.sum(axis=0), -years)).tolist()
        return {p: int(years[p]) for p in order if years[p] >= HOTSPOT_YEARS * len(totals)}

    @cached_property
    def earlier_years(self) -> list[Floats]:
        return [self.yearly[year] for year in self.channel.years.tolist()]

    def _reported(self, skipped: int, weeks: int) -> Floats:
        """Each place's cases in so many weeks, before the last `skipped`."""
        rows = self.cases[::-1][skipped : skipped + weeks, : len(self.areas.places)]
        return np.asarray(np.nansum(rows, axis=0))
