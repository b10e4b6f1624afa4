import json
import sqlite3
import struct
import zipfile
from contextlib import closing

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapefile
import shapely
from numpy.testing import assert_allclose
from support.examples import sir_scenario

from zancudo.errors import InputError
from zancudo.files.scenario.outline import checked_outline
from zancudo.files.stored.inputs import dump_inputs, load_inputs
from zancudo.messages import ZancudoWarning

# In UTM zone 18 south, this point is on the equator at 75 degrees west.
SQUARE = shapely.box(499_000, 9_999_000, 501_000, 10_001_000)
UTM = pyproj.CRS("EPSG:32718")


def geojson(path, rows, **more):
    features = [
        {"type": "Feature", "properties": keys, "geometry": shape and shape.__geo_interface__}
        for keys, shape in rows
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **more}))
    return path


def write_shapefile(path):
    with shapefile.Writer(path) as file:
        file.field("id", "C")
        file.field("population", "N")
        file.record("A", 5)
        file.shape(SQUARE)
    path.with_suffix(".prj").write_text(UTM.to_wkt("WKT1_ESRI"))
    return path


def write_geopackage(path, layers=("towns",)):
    blob = b"GP\0\3" + struct.pack("<i4d", 32718, 0, 0, 0, 0) + SQUARE.wkb
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE gpkg_spatial_ref_sys (srs_id, definition)")
        database.execute("CREATE TABLE gpkg_geometry_columns (table_name, column_name, srs_id)")
        database.execute("INSERT INTO gpkg_spatial_ref_sys VALUES (32718, ?)", [UTM.to_wkt()])
        for name in layers:
            database.execute("INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', 32718)", [name])
            database.execute(f"CREATE TABLE {name} (geom, id, population)")
            database.execute(f"INSERT INTO {name} VALUES (?, 'A', 5)", [blob])
    return path


def test_projected_maps_are_turned_into_degrees(read, tmp_path):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32718"}}
    files = [
        geojson(tmp_path / "a.geojson", [({"id": "A", "population": 5}, SQUARE)], crs=crs),
        write_shapefile(tmp_path / "a.shp"),
        f"{write_geopackage(tmp_path / 'a.gpkg', ('towns', 'roads'))}#towns",
        tmp_path / "a.zip",
    ]
    with zipfile.ZipFile(files[-1], "w") as archive:
        for suffix in ("shp", "shx", "dbf", "prj"):
            archive.write(tmp_path / f"a.{suffix}", f"maps/a.{suffix}")
    for file in files:
        network = read(file)
        assert_allclose([network.places.lon[0], network.places.lat[0]], [-75, 0], atol=1e-6)
        assert [len(ring) for ring in network.boundaries["A"]] == [5]


def test_maps_that_cannot_be_placed_are_refused(refusal, tmp_path):
    write_shapefile(tmp_path / "a.shp").with_suffix(".prj").unlink()
    assert "WGS 84" in refusal(tmp_path / "a.shp")
    (tmp_path / "a.dbf").unlink()
    assert "needs its .dbf" in refusal(tmp_path / "a.shp")
    assert "a.gpkg#roads" in refusal(write_geopackage(tmp_path / "a.gpkg", ("towns", "roads")))


def with_boundaries(file, **columns):
    places = pd.DataFrame(
        {"id": ["2201903", "3107406"], "name": ["Bom Jesus", "Peña"], "population": 9, **columns}
    )
    return sir_scenario(places=places, links=None, initial={"S": "population"}, boundaries=file)


def test_polygons_are_joined_by_code_and_give_coordinates(tmp_path):
    rows = [
        ({"n": 1, "x": "310740"}, shapely.box(2, 0, 4, 2)),
        ({"n": 2, "x": "220190"}, shapely.box(0, 0, 2, 2)),
    ]
    scenario = with_boundaries(geojson(tmp_path / "a.json", [*rows, ({"x": "9"}, None)]))
    assert scenario.network.places.lon.tolist() == [1, 3]
    stored = load_inputs(dump_inputs(scenario)).network.boundaries
    assert {place: ring[:, 0].max() for place, [ring] in stored.items()} == {
        "2201903": 2,
        "3107406": 4,
    }


def test_a_namesakes_polygon_is_not_taken(tmp_path):
    rows = [({"NM": "BOM JESUS"}, shapely.box(x, 0, x + 2, 2)) for x in (20, 0)]
    with pytest.warns(ZancudoWarning, match='1 place has no polygon.*"3107406"'):
        scenario = with_boundaries(geojson(tmp_path / "a.json", rows), lon=[1, 3], lat=1)
    assert [ring[:, 0].max() for ring in scenario.network.boundaries["2201903"]] == [2]
    with pytest.raises(InputError, match="no column has the ids or names"):
        with_boundaries(tmp_path / "a.json")


def test_neighbours_are_simplified_with_no_gap_between_them(tmp_path):
    y = np.linspace(0, 2, 40_000)
    border = np.column_stack([2 + 0.1 * np.sin(40 * y), y]).tolist()
    shapes = [shapely.Polygon([(x, 0), *border, (x, 2)]) for x in (0, 4)]
    rows = [({"id": id_}, shape) for id_, shape in zip(("2201903", "3107406"), shapes, strict=True)]
    [left], [right] = with_boundaries(
        geojson(tmp_path / "a.json", rows)
    ).network.boundaries.values()
    assert len(left) + len(right) <= 30_000
    assert_allclose(shapely.Polygon(left).area + shapely.Polygon(right).area, 8, rtol=1e-9)
    assert_allclose(shapely.Polygon(left).area, shapes[0].area, rtol=1e-4)


@pytest.mark.parametrize(
    "empty",
    [
        {"type": "GeometryCollection", "geometries": []},
        {"type": "Polygon", "coordinates": []},
        {"type": "MultiPolygon", "coordinates": [[[]]]},
    ],
)
def test_an_empty_geometry_does_not_refuse_an_outline(empty):
    line = {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}
    outline = checked_outline({"type": "GeometryCollection", "geometries": [empty, line]})
    assert [feature["geometry"] for feature in outline["features"]] == [line]


def test_codes_that_end_in_zeros_are_places_unless_they_sum_others(read):
    text = "codigo,population\n310100,5\n310110,7\n310120,8\n310200,9\n310210,4\n310220,5\n"
    assert read(text).places.ids == ("310100", "310110", "310120", "310210", "310220")


def test_a_workbook_with_years_in_a_second_header_row(read, workbook):
    rows = [
        ["PERÚ: población proyectada"],
        ["UBIGEO", "DEPARTAMENTO, PROVINCIA Y DISTRITO", "Población", ""],
        ["", "", 2023, 2024],
        ["010000", "AMAZONAS", 30, 33],
        ["010100", "BAGUA", 30, 33],
        ["010101", "Alba 1/", 10, 11],
        ["010102", "Borda", 20, 22],
    ]
    places = read({"file": workbook("xlsx", a=rows), "year": 2023}).places
    assert (places.names, places.population.tolist()) == (("Alba", "Borda"), [10, 20])
    assert places.labels["province"] == ("BAGUA", "BAGUA")
