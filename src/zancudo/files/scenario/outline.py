"""The GeoJSON outline that is drawn under a map."""

from __future__ import annotations

import reprlib
from pathlib import Path
from typing import Any

import orjson

from zancudo.errors import InputError, Problem, shorten
from zancudo.files.documents import Source, is_number, read_text
from zancudo.messages import EMPTY, Message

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
        message = Message("read_map.not_json", reason=error.msg)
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
            advice = Message("read_map.topojson") if kind == "Topology" else EMPTY
            raise _fault(Message("read_map.not_an_object", value=_show(item), advice=advice))
        elif not kind.endswith("Point"):
            coordinates = _positions(item.get("coordinates"), _DEPTHS[kind])
            # RFC 7946 allows a geometry to be empty.
            geometries += [{"type": kind, "coordinates": coordinates}] if coordinates else []
    if not geometries:
        raise _fault(Message("read_map.nothing_to_draw"))
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in geometries]
    return {"type": "FeatureCollection", "features": features}


def _positions(value: object, depth: int) -> list[Any]:
    items = _list(value)
    if depth:
        return list(filter(None, (_positions(item, depth - 1) for item in items)))
    position = items[:2]
    if len(position) < 2 or not all(map(is_number, position)):
        raise _fault(Message("read_map.not_a_position", value=_show(value)))
    if not (abs(position[0]) <= 360 and abs(position[1]) <= 90.001):
        raise _fault(Message("read_map.not_degrees", position=str(position)))
    return position


def _list(value: object) -> list[Any]:
    if not isinstance(value, list):
        raise _fault(Message("read_map.not_a_list", value=_show(value)))
    return value


def _show(value: object) -> str:
    return shorten(reprlib.repr(value), 60)


def _fault(message: Message) -> InputError:
    return InputError(Problem(message, ("outline",)))
