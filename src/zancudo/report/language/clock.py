"""Times in a scenario's own terms: dates, or seasons and days, or days."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from zancudo._types import Floats
from zancudo.report.language.translator import Translator
from zancudo.scenario.timeline import Timeline

SHORT_RUN = 20
"""In a run of fewer days than this, fractions of a day matter."""


@dataclass(frozen=True)
class Clock:
    """Words a scenario's times, and places them on an axis."""

    timeline: Timeline
    tr: Translator

    @property
    def unit(self) -> Literal["date", "season", "day"]:
        if self.timeline.start_date:
            return "date"
        return "season" if self.timeline.seasons > 1 else "day"

    @property
    def axis_title(self) -> str:
        return self.tr(f"time.{self.unit}_axis")

    def label(self, t: float, opening: bool = False) -> str:
        """A time as a table shows it. `opening` takes a season's edge as the next one's day 0."""
        if math.isnan(t):
            return self.tr("time.never")
        return self.tr(f"time.{self.unit}", None, **self._parts(t, opening))

    def phrase(self, t: float) -> str:
        """A computed time, inside a sentence."""
        t = self._rounded(t)
        return self.with_week(self.tr(f"time.on_{self.unit}", None, **self._parts(t, False)), t)

    def with_week(self, text: str, t: float) -> str:
        """The text of a time, followed by its epidemiological week if the scenario has dates."""
        if self.timeline.start_date is None or not math.isfinite(t):
            return text
        day = np.datetime64(self.timeline.start_date, "D") + np.timedelta64(
            math.floor(t + 1e-9), "D"
        )
        return self.tr("format.with_week", date=text, week=epidemiological_week(day))

    def rounded_label(self, t: float) -> str:
        """A computed time, without the digits that mean nothing."""
        return self.label(self._rounded(t))

    def period(self, start: float, end: float) -> str:
        if self.unit == "day":
            return self.tr("time.day_range", first=self.tr.exact(start), last=self.tr.exact(end))
        return self.tr("time.range", first=self.label(start, opening=True), last=self.label(end))

    def duration(self) -> str:
        days = self.days(self.timeline.days)
        seasons = self.timeline.seasons
        return self.tr("time.seasons_of", seasons, days=days) if seasons > 1 else days

    def days(self, length: float) -> str:
        return self.tr("time.days", 1 if length == 1 else 0, days=self.tr.exact(length))

    def axis(self, times: Floats) -> Floats:
        """Positions on a time axis: days since 1970, seasons from 1, or days."""
        if start := self.timeline.start_date:
            return times + float(np.datetime64(start, "D").astype(np.int64))
        return 1 + times / self.timeline.days if self.unit == "season" else times

    def _rounded(self, t: float) -> float:
        if math.isnan(t):
            return t
        if self.timeline.end < SHORT_RUN:
            return float(f"{t:.3g}")
        if self.unit == "date":
            return math.floor(t + 1e-9)
        # Within its season, and never back to an edge that belongs to the season before.
        season, day = self._split(t, False)
        start = (season - 1) * self.timeline.days
        return start + min(max(round(day), 1 if season > 1 else 0), self.timeline.days)

    def _split(self, t: float, opening: bool) -> tuple[int, float]:
        days = self.timeline.days
        season = math.floor(t / days + 1e-9) + 1 if opening else math.ceil(t / days - 1e-9)
        season = min(max(season, 1), self.timeline.seasons)
        return season, round(t - (season - 1) * days, 6) + 0.0

    def _parts(self, t: float, opening: bool) -> dict[str, str]:
        if self.timeline.start_date is None:
            season, day = self._split(t, opening)
            return {"season": self.tr.exact(season), "day": self.tr.exact(day)}
        # NumPy's dates, unlike Python's, go past the year 9999.
        moment = np.datetime64(self.timeline.start_date) + np.timedelta64(round(t * 1440), "m")
        day_part, hour = str(moment).split("T")
        date = self.tr.date(*map(int, day_part.split("-")))
        if hour != "00:00":
            date = self.tr("format.date_and_hour", date=date, hour=hour)
        return {"date": date}


def epidemiological_week(day: np.datetime64) -> int:
    """The number of a day's week, from Sunday to Saturday, in the year that holds its Wednesday."""
    since_sunday = (day.astype(np.int64) + 4) % 7  # 1970 began on a Thursday.
    wednesday = day + np.timedelta64(3 - since_sunday, "D")
    return int((wednesday - wednesday.astype("M8[Y]")).astype(np.int64)) // 7 + 1
