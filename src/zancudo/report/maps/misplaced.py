"""Finds latitudes and longitudes that seem to be in each other's column."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from matplotlib.path import Path
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.errors import Problem
from zancudo.geometry import distance, points_at
from zancudo.messages import Message, some
from zancudo.report.maps.outlines import countries
from zancudo.scenario.network import Places

_SAMPLE = 300
_ANTARCTIC = -60
_COAST_DEGREES = 0.3
_FAR_KM = 300


def swapped_coordinates(places: Places) -> Iterator[Problem]:
    """Warnings of places that would lie better with their latitude and longitude exchanged."""
    known = np.flatnonzero(~np.isnan(places.lat))
    if not len(known):
        return
    sample = known[:: len(known) // _SAMPLE + 1]
    lat, lon = places.lat, places.lon
    if _on_land(lat[sample], lon[sample]).mean() < 0.5 < _on_land(lon[sample], lat[sample]).mean():
        yield Problem(Message("map.all_swapped"), ("places",))
        return
    centre = points_at(*np.nanmedian([lat, lon], axis=1))
    away, if_swapped = (distance(points_at(a, b), centre) for a, b in ((lat, lon), (lon, lat)))
    suspect = (away > _FAR_KM) & (if_swapped < 0.75 * away) & (abs(lon) <= 90)
    at = np.flatnonzero(suspect)
    if len(at):
        remote = (away[at] > 10 * np.nanmedian(away)) & (if_swapped[at] < away[at] / 5)
        suspect[at] = (remote | ~_on_land(lat[at], lon[at])) & _on_land(lon[at], lat[at])
    if suspect.any():
        names = [places.describe(position) for position in np.flatnonzero(suspect).tolist()]
        message = Message("map.some_swapped", count=len(names), places=some(names, 5))
        yield Problem(message, ("places",))


def _on_land(lat: Floats, lon: Floats) -> NDArray[np.bool_]:
    """Whether points are on land other than Antarctica, or as near as the outlines can tell."""
    nudges = _COAST_DEGREES * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
    points = (np.column_stack([lon, lat]) + nudges[:, None]).reshape(-1, 2)
    inside = np.zeros(len(points), bool)
    for ring in countries(points.min(axis=0) - 1, points.max(axis=0) + 1):
        boxed = ((points >= ring.min(axis=0)) & (points <= ring.max(axis=0))).all(axis=1)
        inside[boxed] |= Path(ring).contains_points(points[boxed])
    found: NDArray[np.bool_] = inside.reshape(len(nudges), -1).any(axis=0) & (lat > _ANTARCTIC)
    return found
