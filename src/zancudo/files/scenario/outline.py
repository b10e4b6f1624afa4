"""The GeoJSON outline that is drawn under a map."""

from __future__ import annotations

import reprlib
from pathlib import Path
from typing import Any

import orjson

from zancudo.errors import InputError, Problem, shorten
from zancudo.files.documents import Source, is_number, read_text

MAX_BYTES = 50_000_000

# How many lists deep the positions of each geometry lie.
_DEPTHS = {
    "Point": 0, "MultiPoint": 1, "LineString": 1,
    "MultiLineString": 2, "Polygon": 2, "MultiPolygon": 3,
}  # fmt: skip
_MEMBERS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}


def read_outline(path: Path) -> dict[str, Any]:
    try:
        outline = orjson.loads(read_text(path, MAX_BYTES))
    except orjson.JSONDecodeError as error:
        message = f"this is not GeoJSON: {error.msg}."
        raise InputError(Problem(message, file=str(path), line=error.lineno)) from None
    with Source(str(path)).locating():
        return checked_outline(outline)


def checked_outline(outline: object) -> dict[str, Any]:
    """The lines and polygons of a GeoJSON object, as a FeatureCollection without properties."""
    geometries = []
    pending: list[Any] = [outline]
    while pending:
        item = pending.pop()
        kind = item.get("type") if isinstance(item, dict) else None
        kind = kind if isinstance(kind, str) else ""
        if kind in _MEMBERS:
            pending.extend(reversed(_list(item.get(_MEMBERS[kind]))))
        elif kind == "Feature":
            pending.extend(filter(None, [item.get("geometry")]))
        elif kind not in _DEPTHS:
            advice = " Convert it from TopoJSON." if kind == "Topology" else ""
            raise _fault(f"{_show(item)} is not a GeoJSON object.{advice}")
        elif not kind.endswith("Point"):
            coordinates = _positions(item.get("coordinates"), _DEPTHS[kind])
            geometries.append({"type": kind, "coordinates": coordinates})
    if not geometries:
        raise _fault("it has no line or polygon to draw.")
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in geometries]
    return {"type": "FeatureCollection", "features": features}


def _positions(value: object, depth: int) -> list[Any]:
    items = _list(value)
    if depth:
        return [_positions(item, depth - 1) for item in items]
    position = items[:2]
    if len(position) < 2 or not all(map(is_number, position)):
        raise _fault(f"{_show(value)} is not a [longitude, latitude] position.")
    if not (abs(position[0]) <= 360 and abs(position[1]) <= 90.001):
        advice = "Export it in WGS 84 (EPSG:4326)."
        raise _fault(f"{position} is not a longitude and latitude in degrees. {advice}")
    return position


def _list(value: object) -> list[Any]:
    if not isinstance(value, list) or not value:
        raise _fault(f"GeoJSON needs a list with members in place of {_show(value)}.")
    return value


def _show(value: object) -> str:
    return shorten(reprlib.repr(value), 60)


def _fault(message: str) -> InputError:
    return InputError(Problem(message, ("outline",)))
