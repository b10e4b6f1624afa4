"""Reads GeoJSON, shapefiles and GeoPackages, as rows of attributes with a geometry each.

Geometries are Shapely's, in degrees of longitude and latitude.
"""

from __future__ import annotations

import io
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
import orjson

from zancudo.errors import InputError
from zancudo.files.tables import limits
from zancudo.files.tables.archives import DataFile
from zancudo.files.tables.cells import Grid, Row, cell_of, quoted, some, words
from zancudo.files.tables.columns import joined
from zancudo.files.tables.dbase import DbaseFile
from zancudo.files.tables.decoding import decode
from zancudo.messages import Message

_SHAPEFILE_MARK = struct.pack(">i", 9994)
_SQLITE_MARK = b"SQLite format 3\0"
_JSON_START = re.compile(rb'[\s\0\xef\xbb\xbf\xfe\xff]*\{[\s\0]*"')
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)

_Layer = tuple[list[Row], list[Any], str]
"""The header and rows, a geometry or None for each row, and the coordinate reference system."""


def is_map(start: bytes) -> bool:
    return start.startswith((_SHAPEFILE_MARK, _SQLITE_MARK)) or bool(_JSON_START.match(start))


def read_map(file: DataFile, encoding: str = "") -> Grid:
    """The features of a map file. `shapes` has a geometry for each row, and None for the header."""
    with _refusing_damage(file):
        if file.start.startswith(_SHAPEFILE_MARK):
            name, (rows, shapes, crs) = "Shapefile", _shapefile(file, encoding)
        elif file.start.startswith(_SQLITE_MARK):
            name, (rows, shapes, crs) = "GeoPackage", _geopackage(file)
        else:
            name, (rows, shapes, crs) = "GeoJSON", _geojson(file, encoding)
        notes = [Message("read_file.format", format=name)]
        shapes = _in_degrees(file, shapes, crs, notes)
    return Grid(file.name, rows, notes, first_row=0, has_header=True, shapes=[None, *shapes])


def centres(shapes: list[Any]) -> np.ndarray:
    """The (longitude, latitude) of each geometry's centroid, or a point inside if that is not."""
    import shapely

    points = shapely.centroid(shapes)
    outside = ~shapely.intersects(shapes, points)
    points[outside] = shapely.point_on_surface(np.array(shapes, object)[outside])
    found, owner = shapely.get_coordinates(points, return_index=True)
    coordinates = np.full((len(shapes), 2), np.nan)
    coordinates[owner] = found
    return coordinates


@contextmanager
def _refusing_damage(file: DataFile) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, ImportError):
        raise
    # Each library fails in its own ways on a damaged file.
    except Exception as error:
        raise file.fault(Message("read_map.damaged")) from error


def _geojson(file: DataFile, encoding: str) -> _Layer:
    text, _ = decode(file.read(), file.name, encoding)
    document = orjson.loads(text.lstrip("\ufeff"))
    if document.get("type") == "Topology":
        advice = Message("read_map.topojson")
        raise file.fault(Message("read_map.not_an_object", value="Topology", advice=advice))
    features = [document] if document["type"] == "Feature" else document["features"]
    records = [
        ({"id": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})
        for feature in features
    ]
    # A feature's own id is often just its position.
    if [str(feature.get("id")) for feature in features[:3]] in (list("012"), list("123")):
        records = [feature.get("properties") or {} for feature in features]
    header = list(dict.fromkeys(key for record in records for key in record))
    limits.check_extent(file.name, len(records), len(header))
    rows = [[cell_of(record.get(key)) for key in header] for record in records]
    crs = ((document.get("crs") or {}).get("properties") or {}).get("name", "")
    return [header, *rows], [_shape(feature.get("geometry")) for feature in features], crs


def _shape(geometry: Any) -> Any:
    from shapely.geometry import shape

    filled = geometry and (geometry.get("coordinates") or geometry.get("geometries"))
    return shape(geometry) if filled else None


def _shapefile(file: DataFile, encoding: str) -> _Layer:
    import shapefile

    if (attributes := file.beside(".dbf")) is None:
        raise file.fault(Message("read_map.no_attributes"))
    table = DbaseFile(attributes, encoding, keep_deleted=True)
    width = len(table.header)
    columns = joined(table.batches(range(width), None), width, attributes.name)
    rows = [list(row) for row in zip(*(column.expanded() for column in columns), strict=True)]
    data = io.BytesIO(file.read(limits.MAX_UNPACKED_BYTES))
    with shapefile.Reader(shp=data) as reader:
        shapes = [
            _shape(shape.__geo_interface__) if shape and shape.points else None
            for _, shape in zip(rows, reader.iterShapes(), strict=True)
        ]
    projection = file.beside(".prj")
    return [table.header, *rows], shapes, projection.read().decode("latin-1") if projection else ""


def _geopackage(file: DataFile) -> _Layer:
    import sqlite3

    import shapely

    image = bytearray(file.read(limits.MAX_UNPACKED_BYTES))
    image[18:20] = b"\1\1"  # SQLite cannot open a write-ahead log in memory.
    with closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(image)
        # A view could compute for ever.
        tables = {
            n for (n,) in database.execute("SELECT name FROM sqlite_master WHERE type='table'")
        }
        if not {"gpkg_geometry_columns", "gpkg_spatial_ref_sys"} <= tables:
            raise file.fault(Message("read_map.damaged"))
        query = (
            "SELECT table_name, column_name, definition "
            "FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id)"
        )
        layers = [layer for layer in database.execute(query) if layer[0] in tables]
        chosen = [layer for layer in layers if not file.part or words(layer[0]) == words(file.part)]
        if len(chosen) != 1:
            names = some([quoted(f"{file.name}#{layer[0]}", 200) for layer in layers])
            raise file.fault(Message("read_map.which_layer", names=names))
        [(name, geometry, crs)] = chosen
        cursor = database.execute('SELECT * FROM "{}"'.format(name.replace('"', '""')))
        header = [description[0] for description in cursor.description]
        records = cursor.fetchmany(limits.MAX_ROWS + 1)
    limits.check_extent(file.name, len(records), len(header))
    at = [column.lower() for column in header].index(geometry.lower())
    blobs = (record[at] for record in records)
    shapes = [
        shapely.from_wkb(b[8 + _ENVELOPE_BYTES[b[3] >> 1 & 7] :]) if b else None for b in blobs
    ]
    rows = [[cell_of(v) for i, v in enumerate(record) if i != at] for record in (header, *records)]
    return rows, shapes, "" if crs in (None, "undefined") else crs


def _in_degrees(file: DataFile, shapes: list[Any], crs: str, notes: list[Message]) -> list[Any]:
    import shapely

    array = shapely.force_2d(np.array([*shapes, None], object)[:-1])
    if crs.strip() and not re.match(r"\s*GEOGC(S|RS)\[|.*(CRS84|:4326|:4674)$", crs):
        import pyproj

        try:
            source = pyproj.CRS.from_user_input(crs)
            transformer = pyproj.Transformer.from_crs(source, "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise file.fault(Message("read_map.unknown_projection")) from None
        array = shapely.transform(array, lambda xy: np.column_stack(transformer.transform(*xy.T)))
        notes.append(Message("read_map.reprojected", name=quoted(source.name)))
    points = shapely.get_coordinates(array)
    if len(wrong := points[~(np.abs(points) <= (360, 90.001)).all(axis=1)]):
        raise file.fault(Message("read_map.not_degrees", position=str(wrong[0].round(3).tolist())))
    return [None if shape is None or shape.is_empty else shape for shape in array]
