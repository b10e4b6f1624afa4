"""Forecasts from past origins, scored against what then happened."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats, Indices
from zancudo.errors import InputError
from zancudo.messages import Message
from zancudo.studies.forecast.baselines import last_value, seasonal_average
from zancudo.studies.forecast.scores import covered, weighted_interval_score
from zancudo.studies.forecast.weeks import WEEK, Weeks

MODEL, LAST_VALUE, SEASONAL = "model", "last_value", "seasonal_average"

_MAX_FORECASTS = 200_000
_WEEKS_IN_YEAR = 52


@dataclass(frozen=True, eq=False)
class Backtest:
    """Each of `origins` is the number of weeks that its forecasts saw.

    `ends` is (origin, horizon) and `observed` (origin, horizon, place). `quantiles`, by
    forecaster, and `totals` over places have the levels first.
    """

    origins: Indices
    ends: Floats
    observed: Floats
    quantiles: Mapping[str, Floats]
    totals: Floats

    @classmethod
    def of(cls, weeks: Weeks, origins: Indices, quantiles: Floats, totals: Floats) -> Backtest:
        """The model's forecasts, beside the baselines that can give most of them too."""
        horizon, counts = quantiles.shape[2], weeks.whole
        ends = np.array([coming_ends(weeks, seen, horizon) for seen in origins])
        padded = np.vstack([counts, np.full((horizon, counts.shape[1]), np.nan)])
        observed = padded[origins[:, None] + np.arange(horizon)]
        baselines = {
            LAST_VALUE: [last_value(counts[:seen], horizon) for seen in origins],
            SEASONAL: [
                seasonal_average(counts[:seen], weeks.edges[1 : seen + 1], targets)
                for seen, targets in zip(origins, ends, strict=True)
            ],
        }
        forecasts = {MODEL: quantiles}
        for name, parts in baselines.items():
            stacked = np.stack(parts, axis=1)
            if np.isfinite(stacked[0][np.isfinite(observed)]).mean() >= 0.5:
                forecasts[name] = stacked
        return cls(origins, ends, observed, forecasts, totals)

    @cached_property
    def scored(self) -> NDArray[np.bool_]:
        """Where there is a count and every forecaster has a forecast: all face the same test."""
        return np.asarray(np.isfinite(self.observed + sum(q[0] for q in self.quantiles.values())))

    def scores(self, name: str, chosen: NDArray[np.bool_] | bool = True) -> dict[str, Floats]:
        """A forecaster's means by horizon, over the (origin, horizon, place) that are `chosen`."""
        quantiles, scored = self.quantiles[name], self.scored & chosen
        each = {
            "wis": weighted_interval_score(quantiles, self.observed),
            "coverage_50": covered(quantiles, self.observed, 0.5),
            "coverage_90": covered(quantiles, self.observed, 0.9),
        }
        count = scored.sum(axis=(0, 2)).astype(float)
        divisor = np.where(count > 0, count, np.nan)
        means = {key: values.sum((0, 2), where=scored) / divisor for key, values in each.items()}
        return {"forecasts": count, **means}


def choose_origins(weeks: Weeks, horizon: int, since: float | None) -> Indices:
    """Every week from day `since`, or evenly fewer if their forecasts would not fit in memory.

    By default the first quarter of the data, up to a year, is left for the model to settle in.
    """
    known = np.isfinite(weeks.whole).sum(axis=1) > 0
    first = int(np.argmax(weeks.shares.any(axis=1)))
    seen = np.arange(first + 1, len(weeks))
    if since is None:
        seen = seen[min(_WEEKS_IN_YEAR, (len(weeks) - first) // 4) :]
    else:
        seen = seen[weeks.edges[seen] >= since]
    # A period that reaches past an origin would tell its forecast of the future.
    seen = seen[known[seen] & ~weeks.split[seen].any(axis=1)]
    if not len(seen):
        raise InputError(Message("forecast.no_origins"))
    every = math.ceil(len(seen) * horizon * weeks.counts.shape[1] / _MAX_FORECASTS)
    return np.asarray(seen[::every])


def coming_ends(weeks: Weeks, seen: int, horizon: int) -> Floats:
    """The days that end the next weeks: by the data's calendar, and after it every seven."""
    edges = np.append(weeks.edges, weeks.edges[-1] + WEEK * np.arange(1, horizon + 1))
    return edges[seen + 1 : seen + 1 + horizon]
