"""The shapes under a map, as (point, 2) arrays of longitude and latitude."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from zancudo._types import Floats

COUNTRIES = Path(__file__).with_name("data") / "countries.npz"
STEPS_PER_DEGREE = 200
MAX_POINTS = 80_000


def countries(low: Floats, high: Floats) -> list[Floats]:
    """Natural Earth's countries, cut to the box with these corners."""
    points, starts = _world()
    ends = np.append(starts[1:], len(points))
    least, most = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
    rings = []
    for turn in np.array([[-360, 0], [0, 0], [360, 0]]):
        seen = ((least + turn < high) & (most + turn > low)).all(axis=1)
        for start, end in zip(starts[seen], ends[seen], strict=True):
            rings.append(_cut(points[start:end] + turn, low, high))
    return rings


def geojson_shapes(node: Any) -> Iterator[Floats]:
    """The rings and lines of any GeoJSON object. Points are left out."""
    if not isinstance(node, dict):
        return
    for child in (*node.get("features", ()), *node.get("geometries", ()), node.get("geometry")):
        yield from geojson_shapes(child)
    if node.get("type") in ("Polygon", "MultiPolygon", "LineString", "MultiLineString"):
        yield from _lines(node.get("coordinates") or [])


def simplified(shapes: list[Floats]) -> list[Floats]:
    """Shapes snapped to ever coarser grids, until they are few enough points to draw quickly."""
    cell = 1e-5
    while sum(map(len, shapes)) > MAX_POINTS:
        cell *= 2
        moved = (
            np.abs(np.diff(np.round(shape / cell), axis=0)).sum(axis=1) > 0 for shape in shapes
        )
        kept = (s[np.r_[True, m[:-1], True]] for s, m in zip(shapes, moved, strict=True))
        shapes = [shape for shape in kept if len(shape) > 2 or np.ptp(shape, axis=0).max() > cell]
    return shapes


@cache
def _world() -> tuple[Floats, Any]:
    with np.load(COUNTRIES) as stored:
        sizes = stored["sizes"]
        return stored["steps"].cumsum(axis=1).T / STEPS_PER_DEGREE, sizes.cumsum() - sizes


def _cut(ring: Floats, low: Floats, high: Floats) -> Floats:
    """Press outside points onto the box, and keep only those where the ring turns."""
    ring = ring.clip(low, high)
    edges = np.hstack([ring == low, ring == high])
    along_one_edge = (edges[:-2] == edges[1:-1]) & (edges[2:] == edges[1:-1])
    idle = along_one_edge.all(axis=1) & edges[1:-1].any(axis=1)
    kept: Floats = ring[np.r_[True, ~idle, True]]
    return kept


def _lines(coordinates: list[Any]) -> Iterator[Floats]:
    if coordinates and coordinates[0] and not isinstance(coordinates[0][0], list | tuple):
        if len(coordinates) > 1:
            yield np.array([point[:2] for point in coordinates], dtype=np.float64)
        return
    for part in coordinates:
        yield from _lines(part)
