"""A bulletin as tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats, Indices
from zancudo.studies.bulletin.alerts import LEVELS
from zancudo.studies.bulletin.channel import ZONES
from zancudo.studies.bulletin.study import HORIZON, Bulletin

Columns = dict[str, NDArray[Any]]

NAMES = ("status", "weeks", "groups", "forecast")
REGION, WEEKS_KEPT = "all", 52


def tables(bulletin: Bulletin) -> dict[str, Columns]:
    """The table of each of `NAMES`."""
    found = bulletin.situation
    size, everywhere = len(found.areas.places), np.arange(len(found.areas))
    year = np.arange(len(found.cases))[-WEEKS_KEPT:]
    coming = np.arange(HORIZON) + len(found.cases)
    ahead = _rows(bulletin, everywhere, coming)
    week, area = np.tile(np.arange(HORIZON), len(everywhere)), everywhere.repeat(HORIZON)
    return {
        "status": _weeks(bulletin, everywhere[:size], year[-1:]) | _outlook(bulletin),
        "weeks": _weeks(bulletin, everywhere[:size], year),
        "groups": _weeks(bulletin, everywhere[size:], year),
        "forecast": ahead
        | _interval("cases", bulletin.ahead[:, week, area])
        | _interval("channel", found.limits[:, coming[week], area]),
    }


def _rows(bulletin: Bulletin, areas: Indices, weeks: Indices) -> Columns:
    """What names each row, by area and then by week."""
    places, calendar = bulletin.situation.areas.places, bulletin.situation.calendar
    groups, week = bulletin.situation.areas.groups, np.tile(weeks, len(areas))
    names = {"place": places.ids, "name": places.names}
    return {
        **{
            k: np.array([*v, *groups, REGION], object)[areas.repeat(len(weeks))]
            for k, v in names.items()
        },
        "date": np.array(calendar.dates, object)[week],
        "year": calendar.years[week],
        "week": calendar.weeks[week],
    }


def _weeks(bulletin: Bulletin, areas: Indices, weeks: Indices) -> Columns:
    found, at = bulletin.situation, (..., np.tile(weeks, len(areas)), areas.repeat(len(weeks)))
    return {
        **_rows(bulletin, areas, weeks),
        "cases": found.cases[at],
        **_interval("nowcast", found.nowcast[at]),
        "incidence": found.incidence[at].round(2),
        **_interval("rt", found.reproduction.quantiles[at]),
        **_interval("channel", found.limits[at]),
        "zone": _named(found.zones[at], ZONES),
        "alert": _named(found.alerts[at], LEVELS),
    }


def _outlook(bulletin: Bulletin) -> Columns:
    found, places = bulletin.situation, np.arange(len(bulletin.situation.areas.places))
    chosen = bulletin.plan.chosen if bulletin.plan else ()
    return {
        **{f"so_far.{year}": cases[places] for year, cases in reversed(found.so_far.items())},
        "epidemic_probability": bulletin.epidemic_chance[places].round(3),
        "arrival_probability": np.round(
            [bulletin.likely_next.get(p, np.nan) for p in places.tolist()], 3
        ),
        "newly_reached": np.isin(places, found.newly_reached) * 1,
        "hotspot": np.isin(places, list(found.hotspots)) * 1,
        "planned": np.isin(places, chosen) * 1,
    }


def _interval(name: str, levels: Floats) -> Columns:
    low, middle, high = levels.round(3)
    return {name: middle, f"{name}.low": low, f"{name}.high": high}


def _named(positions: Floats, names: Sequence[str]) -> NDArray[Any]:
    return np.array([*names, None], object)[np.nan_to_num(positions, nan=-1).astype(np.int64)]
