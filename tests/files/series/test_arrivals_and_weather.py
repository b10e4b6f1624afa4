import datetime
from math import inf, nan

import pytest
from numpy.testing import assert_array_equal

from zancudo.errors import InputError
from zancudo.files.series.arrivals import read_arrivals
from zancudo.files.series.cases import read_cases
from zancudo.files.series.weather import read_weather
from zancudo.scenario.observed import first_cases

NEW_YEAR = datetime.date(2023, 1, 1)


@pytest.mark.parametrize(
    "text",
    [
        "place,day\n3107406,\n3100104,30",
        "Município;Fecha de llegada\nBom Despacho;nunca\nAbadia dos Dourados;31/01/2023",
    ],
)
def test_arrivals(write, towns, text):
    found = read_arrivals(write(text), towns).in_days(NEW_YEAR)
    assert (found.place.tolist(), found.time.tolist()) == ([0, 1], [30, inf])
    assert "1 place reached, 1 never reached, 2 not observed" in str(found.reading)


@pytest.mark.parametrize(("rows", "said"), [("A,1\nA,2", "reached once"), ("A,NA", "could mean")])
def test_doubtful_arrivals_are_refused(write, rows, said):
    with pytest.raises(InputError, match=said):
        read_arrivals(write(f"place,day\n{rows}"))


def test_first_cases(write):
    cases = read_cases(write("place,day 7,day 14,day 21\nA,0,2,9\nB,0,0,0\nC,1,1,1"))
    assert first_cases(cases).time.tolist() == [14, inf, 7]
    assert first_cases(cases, threshold=3).time.tolist() == [21, inf, 21]


@pytest.mark.parametrize(
    "text",
    [
        "YYYY,MM,DD,T\n2023,01,01, 24.5\n2023,01,02,-9999.0\n2023,01,04, -1",
        "fecha;T;estación\n2023-01-04;-1;x\n2023-01-02;NA;x\n2023-01-01;24,5;x",
        "day,T\n0,24.5\n1,\n3,-1",
    ],
)
def test_weather_keeps_its_gaps(write, text):
    weather = read_weather(write(text)).in_days(NEW_YEAR)
    assert (weather.ids, list(weather.values)) == ((), ["T"])
    assert weather.periods.start.tolist() == [0, 1, 2, 3]
    assert_array_equal(weather.values["T"], [[24.5], [nan], [nan], [-1]])


def test_weather_by_place_and_week(write, towns):
    weather = read_weather(write("ibge,SE,rain\n310740,202301,5\n310010,202302,8"), towns)
    assert_array_equal(weather.values["rain"], [[nan, 5, nan, nan], [8, nan, nan, nan]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "fecha,T,lluvia\n,°C,mm\n2023-01-01,20,1\n2023-01-02,22,T",
            {"T": [20, 22], "lluvia": [1, 0]},
        ),
        (
            "AÑO / MES / DÍA,TEMPERATURA,,HR\n,MAX,MIN,\n2023-01-01,30,20,80\n2023-01-02,31,S/D,85",
            {"TEMPERATURA MAX": [30, 31], "TEMPERATURA MIN": [20, nan], "HR": [80, 85]},
        ),
        (
            "YEAR,MO,DY,HR,T2M,PRECTOTCORR\n2023,1,1,0,20,1\n2023,1,1,12,30,2\n2023,1,2,0,-999,1\n"
            "2023,1,2,12,-999,-999",
            {"T2M": [25, nan], "PRECTOTCORR": [3, 1]},
        ),
        (
            "PARAMETER,YEAR,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC,ANN\n"
            "T2M,2023,1,2,3,4,5,6,7,8,9,10,11,12,6.5",
            {"T2M": list(range(1, 13))},
        ),
    ],
)
def test_the_layouts_of_weather_services(write, text, expected):
    weather = read_weather(write(text)).in_days(NEW_YEAR)
    assert (weather.periods.start[0], list(weather.values)) == (0, list(expected))
    assert_array_equal([values[:, 0] for values in weather.values.values()], [*expected.values()])


def test_weather_in_a_file_for_each_year(write):
    files = [
        write(f"year,T\n{year},{year - 2000}", f"{year}.csv")["file"] for year in (2022, 2023, 2024)
    ]
    assert read_weather({"file": files, "from": "2023-01-01"}).values["T"].tolist() == [[23], [24]]
