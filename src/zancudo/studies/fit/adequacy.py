"""Checks of a fit against the counts that it can fail, whatever it takes their noise to be.

A posterior predictive interval cannot serve, since a low dispersion widens it until it holds
anything. So a check fails when the fit is out by a large factor, and by more than modest noise.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.messages import Message
from zancudo.scenario.observe import MIN_DISPERSION
from zancudo.studies.fit.observations import CaseCounts
from zancudo.studies.fit.verdicts import FitWarning

KINDS = ("total", "large_places", "last_level", "last_trend", "mostly_noise")

_MAX_FACTORS = {"total": 1.25, "large_places": 1.5, "last_level": 1.35, "last_trend": 1.4}
_DEVIATIONS = 3.0
_MODEST_DISPERSION = 10.0
_LARGEST_PLACES, _LAST_DAYS = 5, 21


def failed_checks(
    counts: CaseCounts, means: Floats, dispersion: float, names: Sequence[str]
) -> Iterator[FitWarning]:
    """`means` are the fitted counts, and `names` those of the places."""
    compare = _Comparison(counts.seen, means, max(dispersion, _MODEST_DISPERSION))
    if compare.differ("total", everywhere := np.ones(len(means), bool)):
        yield FitWarning("total", figures=compare.totals(everywhere))
    if len(np.unique(counts.place)) > 1:
        sizes = np.maximum(np.bincount(counts.place, counts.seen), np.bincount(counts.place, means))
        largest = np.argsort(-sizes, kind="stable")[:_LARGEST_PLACES].tolist()
        if wrong := [p for p in largest if compare.differ("large_places", counts.place == p)]:
            figures = compare.totals(counts.place == wrong[0])
            yield FitWarning("large_places", [names[place] for place in wrong], figures)
    span = max(_LAST_DAYS, float(np.median(counts.end - counts.start)))
    last = counts.end > counts.last_day - span
    before = ~last & (counts.end > counts.last_day - 2 * span)
    if before.any() and compare.differ("last_level", last):
        yield FitWarning("last_level", figures={"days": span, **compare.totals(last)})
    if before.any() and compare.differ("last_trend", last, before):
        now, then = compare.totals(last), compare.totals(before)
        growth = {key: (now[key] + 0.5) / (then[key] + 0.5) for key in now}
        yield FitWarning("last_trend", figures={"days": span, **growth})
    if dispersion < MIN_DISPERSION:
        yield FitWarning("mostly_noise", figures={"dispersion": dispersion})


def as_message(check: FitWarning) -> Message:
    return Message(f"check.{check.kind}", names=check.names, **check.figures)


class _Comparison:
    def __init__(self, seen: Floats, means: Floats, dispersion: float) -> None:
        self.seen, self.means, self.dispersion = seen, means, dispersion

    def totals(self, rows: NDArray[np.bool_]) -> dict[str, float]:
        return {"fitted": float(self.means[rows].sum()), "reported": float(self.seen[rows].sum())}

    def differ(
        self, kind: str, rows: NDArray[np.bool_], relative_to: NDArray[np.bool_] | None = None
    ) -> bool:
        error, variance = self._log_ratio(rows)
        if relative_to is not None:
            base, more = self._log_ratio(relative_to)
            error, variance = error - base, variance + more
        return abs(error) > max(math.log(_MAX_FACTORS[kind]), _DEVIATIONS * math.sqrt(variance))

    def _log_ratio(self, rows: NDArray[np.bool_]) -> tuple[float, float]:
        """Of the fitted total to the reported one, with its variance under modest noise."""
        means, totals = self.means[rows], [total + 0.5 for total in self.totals(rows).values()]
        variance = 2 / sum(totals) + means @ means / self.dispersion / totals[0] ** 2
        return math.log(totals[0] / totals[1]), float(variance)
