"""A forecast as tables. Quantiles are in the layout of the hubverse's model output."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.studies.forecast.backtest import MODEL, Backtest
from zancudo.studies.forecast.scores import LEVELS
from zancudo.studies.forecast.study import ForecastStudy

Columns = dict[str, NDArray[Any]]

NAMES = ("forecast", "arrivals", "scores", "backtest")
TARGET = "wk inc cases"


def tables(study: ForecastStudy) -> dict[str, Columns]:
    origin = study.weeks.edges[-1:]
    found = {
        "forecast": _hub_rows(study, origin, study.ends[None], study.quantiles[:, None]),
        "arrivals": _arrivals(study),
    }
    if test := study.backtest:
        origins = study.weeks.edges[test.origins]
        found["scores"] = _scores(test)
        found["backtest"] = _hub_rows(study, origins, test.ends, test.quantiles[MODEL])
    return found


def _hub_rows(study: ForecastStudy, origins: Floats, ends: Floats, quantiles: Floats) -> Columns:
    values = quantiles.transpose(1, 3, 2, 0)
    origin, place, week, level = np.indices(values.shape).reshape(4, -1)
    return {
        "reference_date": _last_days(study, origins)[origin],
        "target": np.array([TARGET] * values.size, object),
        "horizon": week + 1,
        "location": np.array(study.scenario.network.places.ids, object)[place],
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


def _arrivals(study: ForecastStudy) -> Columns:
    places, order = study.scenario.network.places, study.unreached
    observed = study.weeks.shares.any(axis=0)
    return {
        "rank": np.arange(1, len(order) + 1),
        "place": np.array(places.ids, object)[order],
        "name": np.array(places.names, object)[order],
        "probability": study.arrival[-1, order],
        "expected_cases": study.expected.sum(axis=0)[order],
        "cases_so_far": np.where(observed, study.weeks.totals, np.nan)[order],
    }


def _scores(test: Backtest) -> Columns:
    horizons = np.arange(1, test.ends.shape[1] + 1)
    parts = [
        {"forecaster": np.array([name] * len(horizons)), "horizon": horizons, **test.scores(name)}
        for name in test.quantiles
    ]
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
