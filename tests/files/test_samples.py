"""Each sample gives the result that was worked out for it apart from zancudo."""

from math import nan
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from zancudo.errors import InputError
from zancudo.files.series.cases import read_cases
from zancudo.files.series.weather import read_weather
from zancudo.messages import collect_warnings
from zancudo.scenario.observed import date_of

SAMPLES = Path(__file__).with_name("samples")
SINAN = "2023-12-24", {"990010": [1, 5, 5], "990020": [2, 2, 4]}
OPEN_DENGUE = "2022-01-02", {"ALBA": [3, 5], "BORDA": [1, 0]}
WEEK_26 = "2024-06-23", {"Alba": [3, 8, 15]}


def by_place(cases):
    found = {}
    for place, count in zip(cases.place, cases.counts, strict=True):
        found.setdefault(cases.ids[place], []).append(count)
    return str(date_of(cases.periods.start.min())), found


@pytest.mark.parametrize(
    ("file", "expected", "said"),
    [
        ("cumulative-cases/cases.csv", ("2023-12-31", {"Alba": [3, 5, 7]}), "running totals"),
        (
            "cumulative-cases/discarded.csv",
            ("2023-12-31", {"Alba": [3, 5]}),
            'not read: "casos_desc',
        ),
        (
            "line-list-mexico/abierto.csv",
            ("2023-05-07", {"91001": [3, 1], "92001": [5, 1], "92014": [1, 1]}),
            "6 rows discarded",
        ),
        (
            "line-list-peru/vigilancia.csv",
            ("2023-01-01", {"310101": [3, 2, 1], "310102": [5, 5, 0]}),
            "16 patients",
        ),
        (
            "line-list-row-number/patients.csv",
            ("2024-01-14", {"Alba": [3, 1], "Borda": [2, 0]}),
            "N°",
        ),
        (
            "line-list-row-number/patients-2.csv",
            ("2024-01-14", {"Alba": [3, 2], "Borda": [2, 0]}),
            "",
        ),
        ("line-list-sinan/DENG.csv", SINAN, "5 rows discarded"),
        ("line-list-sinan/DENG.dbf", SINAN, "DBF"),
        ("line-list-sinan/DENG.dbc", SINAN, "DBC"),
        ("line-list-sinan/DENG.parquet", SINAN, "Parquet"),
        (
            "line-list-sivigila/datos_210.csv",
            ("2020-01-05", {"97001": [5, 5], "98001": [2, 2]}),
            "",
        ),
        ("monthly-dates/cases.csv", ("2023-01-01", {"Alba": [10, 20, 30, 40]}), "to 2023-04-30"),
        ("opendengue/extract.csv", OPEN_DENGUE, '1 row marked "Year" left out'),
        ("opendengue/extract.zip", OPEN_DENGUE, "to 2022-01-15"),
        ("paho-plisa/export.csv", ("2022-01-02", {"Terra": [100, 30], "Ultra": [40, 5]}), '"In"'),
        ("place-column-ignored/counts.csv", ("2023-01-02", {"990010": [1, 2], "990020": [4]}), ""),
        ("place-column-ignored/weeks.csv", ("2023-01-01", {"990010": [3], "990020": [4]}), ""),
        (
            "tabnet-blank-week/tabnet.csv",
            ("2012-12-30", {"ALBA": [5, 8], "BORDA": [2, 4]}),
            "1 case with no date",
        ),
        (
            "week-53-of-last-year/dengue_2021.csv",
            ("2020-12-27", {"Alba": [7, 100, 110, 60, 62], "Borda": [3, 50, 40, 30, 31]}),
            "to 2022-01-01",
        ),
        ("week-header-capitalised/cases.csv", WEEK_26, ""),
        ("week-header-capitalised/lower.csv", WEEK_26, ""),
        (
            "week-slash-year-headers/sala_2025.csv",
            ("2024-12-29", {"ALBA": [2, 3, 4], "BORDA": [0, 1, 1]}),
            "to 2025-01-18",
        ),
    ],
)
def test_cases(file, expected, said):
    with collect_warnings() as warned:
        cases = read_cases(SAMPLES / file)
    assert by_place(cases) == expected
    assert said in str(cases.reading)
    assert ["week_53" in str(warning) for warning in warned] == [True] * ("53" in file)


def test_argentina_asks_for_the_disease_and_adds_the_ages():
    file = SAMPLES / "argentina-by-age-and-event/dengue-zika.csv"
    with pytest.raises(InputError, match='disease = "dengue"'):
        read_cases(file)
    expected = "2024-03-03", {"Capital, Norte": [6], "Capital, Sur": [5], "Alba": [3]}
    for choice in ({"disease": "dengue"}, {"only": {"evento_nombre": "Dengue"}}):
        assert by_place(read_cases({"file": file, **choice})) == expected


@pytest.mark.parametrize(
    ("file", "span", "values"),
    [
        ("monthly-dates/weather.csv", "2023-01-01 to 2023-04-30", [[26.5, 27.25, 25.5, 22.5]]),
        ("weather-headers/meteo-daily.csv", "2023-12-30 to 2024-01-01", [[25, nan, 27]]),
        ("weather-headers/power-doy.csv", "2023-12-30 to 2024-01-01", [[25, nan, 27]]),
        ("weather-headers/power-mo-dy.csv", "2023-12-30 to 2024-01-01", [[25, nan, 27]]),
        (
            "weather-headers/two-rows.xlsx",
            "2023-12-30 to 2024-01-01",
            {"air_temperature": [298.15, nan, 300.15], "dew_point": [294, 295, 296]},
        ),
        ("weather-hourly/inmet.csv", "2023-01-01 to 2023-01-02", [[2, 4], [20, 22]]),
        ("weather-hourly/meteo.csv", "2023-01-01 to 2023-01-02", [[20, 22]]),
        (
            "weather-minus-99.9/station.csv",
            "2024-01-01 to 2024-01-04",
            [[4, nan, 0, 8], [31, nan, 32, 30]],
        ),
        (
            "weather-minus-99.9/as-downloaded.txt",
            "2024-01-01 to 2024-01-04",
            {"precip": [4, nan, 0, 8], "tmax": [31, nan, 32, 30], "tmin": [22.5, nan, 23, 22]},
        ),
        ("week-header-capitalised/weather.csv", "2024-06-23 to 2024-07-13", [[25.5, 26.5, 24]]),
    ],
)
def test_weather(file, span, values):
    weather = read_weather(SAMPLES / file)
    assert str(weather.periods.describe()) == span
    if isinstance(values, dict):
        assert list(weather.values) == list(values)
        values = list(values.values())
    assert_allclose([column[:, 0] for column in weather.values.values()], values)


TOWNS = {"310101": ("Ñandú", 2000), "310102": ("Borda", 4000)}
ALBA_AND_BORDA = {"310101": ("Alba", 2000), "310102": ("Borda", 4000)}


@pytest.mark.parametrize(
    ("file", "settings", "expected"),
    [
        (
            "ibge-estimates/estimativa.xlsx",
            {},
            {
                "1190015": ("Alba", 22_000),
                "1190023": ("Borda", 548_000),
                "1290015": ("Cerro", 8_100),
                "1290031": ("Alba", 41_400),
            },
        ),
        ("places-as-maps/towns.geojson", {}, TOWNS),
        ("places-as-maps/towns.shp", {}, TOWNS),
        ("places-with-parent-rows/places.csv", {}, ALBA_AND_BORDA | {"310201": ("Cerro", 4000)}),
        ("places-with-parent-rows/by-year.csv", {"year": 2024}, ALBA_AND_BORDA),
        (
            "places-with-parent-rows/by-year.csv",
            {"columns": {"population": "2024"}},
            ALBA_AND_BORDA,
        ),
    ],
)
def test_places(read, file, settings, expected):
    places = read({"file": SAMPLES / file, **settings}).places
    assert (
        dict(zip(places.ids, zip(places.names, places.population, strict=True), strict=True))
        == expected
    )
    if "maps" in file:
        assert_allclose([places.lat, places.lon], [[-6, -7], [-75, -74]])
