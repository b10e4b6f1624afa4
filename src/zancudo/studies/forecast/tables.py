"""A forecast as tables. Quantiles are in the layout of the hubverse's model output."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.studies.forecast.backtest import MODEL, SEASON_WEEKS, ScoredForecasts
from zancudo.studies.forecast.scores import LEVELS, at_level, quantiles_of_draws
from zancudo.studies.forecast.study import ForecastStudy

Columns = dict[str, NDArray[Any]]

NAMES = (
    "forecast",
    "totals",
    "season",
    "arrivals",
    "nowcast",
    "scores",
    "total_scores",
    "backtest",
)
TARGET, ALL_PLACES = "wk inc cases", "all"
_INTERVAL = {"": 0.5, ".low": 0.05, ".high": 0.95}


def tables(study: ForecastStudy) -> dict[str, Columns]:
    """The tables among `NAMES` that this forecast has."""
    origin, ends, ids = study.weeks.edges[-1:], study.ends[None], study.scenario.network.places.ids
    found = {
        "forecast": _hub_rows(study, origin, ends, study.quantiles[:, None], ids),
        "totals": _hub_rows(
            study, origin, ends, study.aggregates.weekly[:, None, :, None], [ALL_PLACES]
        ),
        "season": _season(study),
        "arrivals": _arrivals(study),
    }
    if len(study.nowcast.ends):
        found["nowcast"] = _nowcast(study)
    if test := study.backtest:
        origins = study.weeks.edges[test.origins]
        found["scores"] = _scores(test.weekly)
        found["total_scores"] = _stacked(
            [_scores(each, target, test.ends.shape[1]) for target, each in test.joint.items()]
        )
        found["backtest"] = _hub_rows(study, origins, test.ends, test.weekly.quantiles[MODEL], ids)
    return found


def _hub_rows(
    study: ForecastStudy, origins: Floats, ends: Floats, quantiles: Floats, ids: Sequence[str]
) -> Columns:
    values = quantiles.transpose(1, 3, 2, 0)
    origin, place, week, level = np.indices(values.shape).reshape(4, -1)
    return {
        "reference_date": _last_days(study, origins)[origin],
        "target": np.array([TARGET] * values.size, object),
        "horizon": week + 1,
        "location": np.array(ids, object)[place],
        "target_end_date": _last_days(study, ends)[origin, week],
        "output_type": np.array(["quantile"] * values.size, object),
        "output_type_id": LEVELS[level],
        "value": values.ravel(),
    }


def _last_days(study: ForecastStudy, ends: Floats) -> NDArray[Any]:
    """The last date of each week, or in a scenario without dates the day that ends it."""
    if (start := study.scenario.timeline.start_date) is None:
        return ends
    dates = np.datetime64(start, "D") + (np.ceil(ends) - 1).astype("m8[D]")
    return np.asarray(dates.astype(str), object)


def _interval(name: str, quantiles: Floats) -> Columns:
    """The median and the ends of the 90% interval."""
    return {name + suffix: at_level(quantiles, level) for suffix, level in _INTERVAL.items()}


def _season(study: ForecastStudy) -> Columns:
    places, found = study.scenario.network.places, study.aggregates
    dates, rows = _last_days(study, study.ends), len(places) + 1
    # A season that will probably have no case has no peak.
    peaks: Columns = {
        name: np.where(at_level(found.peak, 0.5) > 0, dates[weeks.astype(int)], np.array(None))
        for name, weeks in _interval("peak_week", found.peak_week).items()
    }
    return {
        "place": np.array([*places.ids, ALL_PLACES], object),
        "name": np.array([*places.names, ALL_PLACES], object),
        "first_week": dates[-SEASON_WEEKS:][:1].repeat(rows),
        "last_week": dates[-1:].repeat(rows),
        **_interval("total", found.total),
        **peaks,
        **_interval("peak_cases", found.peak),
    }


def _arrivals(study: ForecastStudy) -> Columns:
    places, order = study.scenario.network.places, study.unreached
    observed = study.weeks.shares.any(axis=0)
    return {
        "rank": np.arange(1, len(order) + 1),
        "place": np.array(places.ids, object)[order],
        "name": np.array(places.names, object)[order],
        "probability": study.arrivals.probability[order],
        "expected_cases": study.expected.sum(axis=0)[order],
        "cases_so_far": np.where(observed, study.weeks.totals, np.nan)[order],
    }


def _nowcast(study: ForecastStudy) -> Columns:
    places, nowcast = study.scenario.network.places, study.nowcast
    reported = study.weeks.counts[nowcast.settled :]
    place, week = np.nonzero(np.isfinite(reported.T))
    return {
        "place": np.array(places.ids, object)[place],
        "name": np.array(places.names, object)[place],
        "date": _last_days(study, nowcast.ends)[week],
        "cases": reported[week, place],
        **_interval("nowcast", quantiles_of_draws(nowcast.counts)[:, week, place]),
        "completeness": np.median(nowcast.completeness, axis=0)[week],
    }


def _scores(test: ScoredForecasts, target: str = "", horizon: int = 0) -> Columns:
    """A season's scores have the one horizon at which it ends."""
    count = test.observed.shape[1]
    horizons = np.arange(1 - count, 1) + (horizon or count)
    named = {"target": np.array([target] * count)} if target else {}
    return _stacked(
        [
            {**named, "forecaster": np.array([name] * count), "horizon": horizons, **scores}
            for name, scores in test.scores.items()
        ]
    )


def _stacked(parts: Sequence[Columns]) -> Columns:
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
