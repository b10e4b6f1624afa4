"""Observed arrivals, and the scales of time that they suggest."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.errors import InputError
from zancudo.messages import Message
from zancudo.scenario.observed import Arrivals, Cases, first_cases
from zancudo.scenario.scenario import Scenario
from zancudo.studies.origin.counts import CountEvidence

_POOR_FIT = 0.15
_UNSEEN_SOURCE, _NO_EARLY_CASES = 0.1, 0.02


@dataclass(frozen=True, eq=False)
class ObservedArrivals:
    """Observed days of arrival, right-censored where a place was not reached.

    Earliest first. `time` is infinite at a place that was still not reached on day `until`.

    `span` is the days that the arrivals cover, wild ones aside. `window` is the wider range over
    which an outlier or a start may fall, and `step` what the days seem to be rounded to.
    `quiet` has every place that was watched and not reached, even after thinning.
    `counts` is there if the arrivals came from a table of cases.
    """

    place: Indices
    time: Floats
    until: Floats
    span: float
    window: float
    step: float
    quiet: Indices
    counts: CountEvidence | None = None

    @property
    def reached(self) -> int:
        """How many were reached. They come first."""
        return int(np.isfinite(self.time).sum())

    def fits_poorly(self, error: float) -> bool:
        """Whether a median error is large beside the outbreak, or near that of one day for all."""
        days = self.time[: self.reached]
        allowed = min(_POOR_FIT * self.span, 0.75 * np.median(abs(days - np.median(days))))
        return not error <= max(allowed, self.step)

    def log_prior(self, candidates: Indices, others: Indices) -> Floats:
        """The log weight that their own records give each candidate with the other introductions.

        A place that was watched and never reached is seldom a source. And the first cases should
        be in one of them: the weight is the chance that two of those, drawn at random, both are.
        """
        quiet = np.isin(candidates, self.quiet) + np.isin(others, self.quiet).sum()
        log_weight = quiet * np.log(_UNSEEN_SOURCE)
        if self.counts is None:
            return np.asarray(log_weight)
        # A place that was not watched may have had as many as any.
        share = np.nan_to_num(self.counts.early_share, nan=np.nanmax(self.counts.early_share))
        together = np.minimum(share[candidates] + share[others].sum(), 1)
        return np.asarray(log_weight + np.log(_NO_EARLY_CASES + together**2))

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
    counts, threshold = None, scenario.arrival_threshold
    if isinstance(table, Cases):
        counts = CountEvidence.of(table, threshold)
        arrivals = first_cases(counts.sustained, threshold)
    else:
        arrivals = table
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
    quiet = place[np.isinf(time) & (until[place] >= days[0])]
    return ObservedArrivals(place, time, until[place], span, window, step, quiet, counts)
