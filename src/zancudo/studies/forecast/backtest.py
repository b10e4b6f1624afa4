"""Forecasts from past origins, scored against what then happened."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats, Indices
from zancudo.errors import InputError
from zancudo.messages import Message, Option
from zancudo.studies.forecast.baselines import last_value, seasonal_ar, seasonal_average
from zancudo.studies.forecast.ensemble import Prediction
from zancudo.studies.forecast.scores import covered, quantiles_of_draws, weighted_interval_score
from zancudo.studies.weeks import WEEK, Weeks

MODEL = "model"
"""The forecast itself, whatever its members."""
LAST_VALUE, SEASONAL, SEASONAL_AR = BASELINES = "last_value", "seasonal_average", "seasonal_ar"

SEASON_WEEKS = 53
"""A season is the last so many weeks of the horizon: any epidemiological year fits in them."""

_USUAL_FORECASTS, _MAX_FORECASTS = 200_000, 1_500_000
_WEEKS_IN_YEAR = 52


@dataclass(frozen=True, eq=False)
class Aggregates:
    """What joint draws say of sums and peaks, or what was observed of them.

    `weekly` is the (…, horizon) total over places. The others are the season's `total`, the `peak`
    count and the `peak_week`'s position in the horizon, as (…, place), with one more column for
    all places together.
    """

    weekly: Floats
    total: Floats
    peak: Floats
    peak_week: Floats

    @classmethod
    def of(cls, counts: Floats) -> Self:
        """From (row, horizon, place) counts. A season with a gap is NaN."""
        weekly = counts.sum(axis=2)
        season = np.concatenate([counts, weekly[..., None]], axis=2)[:, -SEASON_WEEKS:]
        peak = season.max(axis=1)
        # Of weeks that tie, the middle one; the first would be early wherever cases are few.
        ties = (season == peak[:, None]).cumsum(axis=1, dtype=np.int8)
        week = (ties <= ties[:, -1:] // 2).sum(axis=1) + counts.shape[1] - season.shape[1]
        return cls(weekly, season.sum(axis=1), peak, np.where(np.isnan(peak), np.nan, week))

    @classmethod
    def quantiles(cls, draws: Floats) -> Self:
        return cls(*map(quantiles_of_draws, vars(cls.of(draws)).values()))


@dataclass(frozen=True, eq=False)
class PastForecast:
    """The quantiles of every forecaster from one origin, without the draws behind them."""

    quantiles: Mapping[str, Floats]
    aggregates: Aggregates
    total_baselines: Mapping[str, Floats]

    @classmethod
    def of(cls, prediction: Prediction) -> Self:
        history = prediction.history

        def baselines(counts: Floats) -> dict[str, Floats]:
            return {
                LAST_VALUE: last_value(counts, history.horizon),
                SEASONAL: seasonal_average(counts, *np.split(history.ends, [len(history)])),
                SEASONAL_AR: seasonal_ar(counts, history.horizon),
            }

        members = prediction.members if len(prediction.members) > 1 else {}
        totals = baselines(history.whole.sum(axis=1, keepdims=True))
        return cls(
            {MODEL: prediction.quantiles, **members, **baselines(history.whole)},
            Aggregates.quantiles(prediction.draws),
            {name: values[..., 0] for name, values in totals.items()},
        )


@dataclass(frozen=True, eq=False)
class ScoredForecasts:
    """Several forecasters' (level, origin, horizon, place) quantiles of the same counts."""

    observed: Floats
    quantiles: Mapping[str, Floats]

    @classmethod
    def of(cls, observed: Floats, by_origin: Sequence[Mapping[str, Floats]]) -> Self:
        """Leaves out a baseline that can give under half of the forecasts."""
        kept, known = {}, np.isfinite(observed)
        for name in by_origin[0]:
            stacked = np.stack([each[name] for each in by_origin], axis=1).reshape(
                -1, *observed.shape
            )
            if 2 * np.isfinite(stacked[0][known]).sum() >= known.sum():
                kept[name] = stacked
        return cls(observed, kept)

    @cached_property
    def scored(self) -> NDArray[np.bool_]:
        """Where there is a count and every forecaster has a forecast: all face the same test."""
        return np.asarray(np.isfinite(self.observed + sum(q[0] for q in self.quantiles.values())))

    @cached_property
    def scores(self) -> dict[str, dict[str, Floats]]:
        """Each forecaster's number of forecasts and mean scores, by horizon."""
        count = self.scored.sum(axis=(0, 2)).astype(float)
        divisor, found = np.where(count > 0, count, np.nan), {}
        for name, quantiles in self.quantiles.items():
            each = {
                "wis": weighted_interval_score(quantiles, self.observed),
                "coverage_50": covered(quantiles, self.observed, 0.5),
                "coverage_90": covered(quantiles, self.observed, 0.9),
            }
            means = {key: v.sum((0, 2), where=self.scored) / divisor for key, v in each.items()}
            found[name] = {"forecasts": count, **means}
        return found

    def mean(self, name: str, score: str, horizons: slice = slice(None)) -> float:
        """A forecaster's mean score over some horizons; NaN if none was scored."""
        count, values = (self.scores[name][key][horizons] for key in ("forecasts", score))
        return float(np.nansum(count * values) / count.sum()) if count.sum() else math.nan


@dataclass(frozen=True, eq=False)
class Backtest:
    """Past forecasts, beside the counts that followed.

    Each of `origins` is the number of weeks that its forecasts saw. `ends` is (origin, horizon).
    `weekly` is by place. `joint` has what comes from joint draws, by target.
    """

    origins: Indices
    ends: Floats
    weekly: ScoredForecasts
    joint: Mapping[str, ScoredForecasts]

    @classmethod
    def of(cls, weeks: Weeks, settled: int, origins: Indices, past: Sequence[PastForecast]) -> Self:
        """Only the first `settled` weeks are final enough to score against."""
        horizon, places = past[0].quantiles[MODEL].shape[1:]
        ends = np.array([coming_ends(weeks, seen, horizon) for seen in origins])
        padded = np.vstack([weeks.whole[:settled], np.full((horizon, places), np.nan)])
        observed = padded[origins[:, None] + np.arange(horizon)]
        seen = Aggregates.of(observed)

        def of_season(values: Floats, name: str) -> ScoredForecasts:
            quantiles = [{MODEL: getattr(each.aggregates, name)[:, :-1]} for each in past]
            return ScoredForecasts.of(values[:, None, :-1], quantiles)

        totals = [{MODEL: each.aggregates.weekly, **each.total_baselines} for each in past]
        joint = {
            "all_places": ScoredForecasts.of(seen.weekly[..., None], totals),
            "season_total": of_season(seen.total, "total"),
            "peak_week": of_season(np.where(seen.peak > 0, seen.peak_week, np.nan), "peak_week"),
        }
        return cls(
            origins, ends, ScoredForecasts.of(observed, [each.quantiles for each in past]), joint
        )


def choose_origins(
    weeks: Weeks, settled: int, horizon: int, since: float | None, stride: int | None
) -> Indices:
    """An origin every `stride` weeks from day `since`, with a settled week after it.

    By default they are weekly, or evenly fewer on a large table, and the first quarter of the
    data, up to a year, is left to learn from.
    """
    known = np.isfinite(weeks.whole).sum(axis=1) > 0
    first = int(np.argmax(weeks.shares.any(axis=1)))
    seen = np.arange(first + 1, settled)
    if since is None:
        seen = seen[min(_WEEKS_IN_YEAR, (len(weeks) - first) // 4) :]
    else:
        seen = seen[weeks.edges[seen] >= since]
    each = horizon * weeks.counts.shape[1]
    if stride and len(seen[::stride]) > max(_MAX_FORECASTS // each, 1):
        least = Option("stride", math.ceil(len(seen) / max(_MAX_FORECASTS // each, 1)))
        raise InputError(
            Message("forecast.too_many", limit=_MAX_FORECASTS, stride=least, since=Option("since"))
        )
    seen = seen[:: stride or 1]
    # A period that reaches past an origin would tell its forecast of the future.
    seen = seen[known[seen] & ~weeks.split[seen].any(axis=1)]
    if not len(seen):
        raise InputError(Message("forecast.no_origins"))
    return np.asarray(seen if stride else seen[:: math.ceil(len(seen) * each / _USUAL_FORECASTS)])


def coming_ends(weeks: Weeks, seen: int, horizon: int) -> Floats:
    """The days that end the next weeks: by the data's calendar, and after it every seven."""
    edges = np.append(weeks.edges, weeks.edges[-1] + WEEK * np.arange(1, horizon + 1))
    return edges[seen + 1 : seen + 1 + horizon]
