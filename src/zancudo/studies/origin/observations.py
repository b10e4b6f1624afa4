"""Observed arrivals, and the scales of time that they suggest."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.errors import InputError
from zancudo.messages import Message
from zancudo.scenario.observed import Arrivals, Cases, first_cases
from zancudo.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class ObservedArrivals:
    """Observed days of arrival, right-censored where a place was not reached.

    Earliest first. `time` is infinite at a place that was still not reached on day `until`.

    `span` is the days that the arrivals cover, wild ones aside. `window` is the wider range over
    which an outlier or a start may fall, and `step` what the days seem to be rounded to.
    """

    place: Indices
    time: Floats
    until: Floats
    span: float
    window: float
    step: float

    @property
    def reached(self) -> int:
        """How many were reached. They come first."""
        return int(np.isfinite(self.time).sum())

    def thinned(self, most: int) -> ObservedArrivals:
        """The earliest, which say most about a source, and an even sample of the rest."""
        if len(self.place) <= most:
            return self
        early = most // 3
        rest = np.linspace(early, len(self.place) - 1, most - early).astype(np.int64)
        kept = np.concatenate([np.arange(early), rest])
        return replace(self, place=self.place[kept], time=self.time[kept], until=self.until[kept])


def observations_of(table: Arrivals | Cases, scenario: Scenario) -> ObservedArrivals:
    """The arrivals in a table of arrivals or cases, which is in the scenario's days."""
    arrivals = first_cases(table, scenario.arrival_threshold) if isinstance(table, Cases) else table
    order = np.argsort(arrivals.time, kind="stable")
    place, time = arrivals.place[order], arrivals.time[order]
    days = time[np.isfinite(time)]
    if not len(days):
        raise InputError(Message("origin.none_reached", file=table.file))
    low, high = np.quantile(days, [0.1, 0.9], method="nearest")
    # Observation lasted at least until the last arrival, but that one may be a slip.
    until = np.full(len(scenario.network.places), high)
    if isinstance(table, Cases):
        until[:] = -np.inf
        np.maximum.at(until, table.place, table.periods.end)
    span = float(min(np.ptp(days), 3 * (high - low) or np.inf))
    gaps = np.diff(np.unique(days))
    step = next((s for s in (7.0, 1.0) if len(gaps) > 1 and not (gaps % s).any()), 0.0)
    window = max(2 * span, 8 * step, scenario.timeline.days / 10)
    return ObservedArrivals(place, time, until[place], span, window, step)
