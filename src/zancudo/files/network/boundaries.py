"""Joins a map's polygons to the places, by code or by name, and simplifies them for drawing."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from zancudo.files.tables.cells import quoted, some
from zancudo.files.tables.layout import list_headers
from zancudo.files.tables.matching import PlaceMatcher
from zancudo.files.tables.shapes import centres
from zancudo.files.tables.table import Table
from zancudo.messages import Message, Setting
from zancudo.scenario.network import Places, Rings

_MIN_POINTS, _POINTS_FOR_A_PLACE = 30_000, 20
_DECIMALS = 4  # About 10 metres.
_MAX_DEGREES_FROM_NAMESAKE = 0.3


def join_boundaries(table: Table, places: Places) -> dict[str, Any]:
    """Each place's polygon, by id. Unless a column is named, the one that matches most is used."""
    import shapely

    table.require_sound_header("id", "name")
    if not any(map(is_area, table.shapes)):
        raise table.findings.stop(Message("read_map.no_polygons"))
    matcher = PlaceMatcher(places.ids, places.names)
    chosen = [table.found[role] for role in ("id", "name") if role in table.settings.columns]
    known = [table.found[role] for role in ("id", "name") if role in table.found]
    columns = chosen or [*dict.fromkeys([*known, *range(len(table.header))])]
    joins = {column: _rows_of_places(table, column, matcher, places) for column in columns}
    column = max(joins, key=lambda at: len(joins[at]), default=0)
    if not joins.get(column):
        setting = Setting("columns", Message("read_table.its_header"), entry="id")
        message = Message("read_map.no_join", headers=list_headers(table.header), setting=setting)
        raise table.findings.stop(message)
    table.note(Message("read_map.joined_by", column=quoted(table.header[column])))
    if without := [places.describe(i) for i in range(len(places)) if i not in joins[column]]:
        message = Message("read_map.without_polygon", count=len(without), places=some(without, 5))
        table.findings.warn(message)
    parts = {place: [table.shapes[row] for row in rows] for place, rows in joins[column].items()}
    return {places.ids[i]: shapely.multipolygons(_polygons(found)) for i, found in parts.items()}


def _rows_of_places(
    table: Table, column: int, matcher: PlaceMatcher, places: Places
) -> dict[int, list[int]]:
    import shapely

    def near(place: int, shape: Any) -> bool:
        if np.isnan(places.lat[place]):
            return True
        point = shapely.Point(places.lon[place], places.lat[place])
        return bool(shape.distance(point) < _MAX_DEGREES_FROM_NAMESAKE)

    found: dict[int, list[int]] = {}
    for row, (cell, shape) in enumerate(zip(table.columns[column], table.shapes, strict=True)):
        fitting = matcher.candidates(cell) if is_area(shape) else []
        if not cell[:1].isdigit():
            fitting = [place for place in fitting if near(place, shape)]
        if len(fitting) == 1:
            found.setdefault(fitting[0], []).append(row)
    # Without coordinates, the polygons of namesakes cannot be told apart.
    return {
        place: rows
        for place, rows in found.items()
        if len(rows) == 1
        or table.columns[column][rows[0]].isdigit()
        or not np.isnan(places.lat[place])
    }


def is_area(shape: Any) -> bool:
    return shape is not None and shape.area > 0


def with_coordinates(places: Places, shapes: Mapping[str, Any]) -> Places:
    """The places, with the centre of its polygon for each that has no coordinates."""
    lon, lat = centres([shapes.get(place) for place in places.ids]).T
    absent = np.isnan(places.lat)
    return replace(
        places, lat=np.where(absent, lat, places.lat), lon=np.where(absent, lon, places.lon)
    )


def simplified(shapes: Mapping[str, Any]) -> dict[str, Rings]:
    """Each polygon's rings, with few enough points for a page.

    Neighbours are simplified together (Visvalingam and Whyatt 1993), so no gap opens between them.
    """
    import shapely

    if not shapes:
        return {}
    areas = np.array([shapely.multipolygons(_polygons([shape])) for shape in shapes.values()])
    budget = max(_MIN_POINTS, _POINTS_FOR_A_PLACE * len(areas))
    for tolerance in 10.0**-_DECIMALS * 1.6 ** np.arange(3, 25):
        if shapely.get_num_coordinates(areas).sum() <= budget:
            break
        areas = np.array([_without_islets(area, tolerance**2) for area in areas])
        areas = shapely.coverage_simplify(areas, tolerance)
    return {
        place: tuple(
            shapely.get_coordinates(ring).round(_DECIMALS)
            for ring in shapely.get_rings(shapely.get_parts(area))
        )
        for place, area in zip(shapes, shapely.orient_polygons(areas), strict=True)
    }


def _polygons(shapes: list[Any]) -> Any:
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[shapely.area(parts) > 0]


def _without_islets(area: Any, least: float) -> Any:
    import shapely

    parts = shapely.get_parts(area)
    sizes = shapely.area(parts)
    return (
        shapely.multipolygons(parts[sizes >= min(least, sizes.max())]) if len(parts) > 1 else area
    )
