import datetime

import pytest

from zancudo.errors import InputError
from zancudo.files.series.cases import read_cases
from zancudo.messages import ZancudoWarning

NEW_YEAR = datetime.date(2023, 1, 1)  # A Sunday, and the first day of epidemiological week 1.
TWO_WEEKS = [("A", 0, 7, 1), ("A", 7, 14, 1063)]


def rows(source, places=None):
    cases = read_cases(source, places).in_days(NEW_YEAR)
    ids = [cases.ids[place] for place in cases.place]
    return list(zip(ids, cases.periods.start, cases.periods.end, cases.counts, strict=True))


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("place,day,cases\nA,7,1\nA,14,1063", {}),
        ("place,day,cases\nA,14,1063\nA,7,1", {}),
        ("Distrito;Fecha;Casos\nA;07/01/2023;1\nA;14/01/2023;1.063", {}),
        ("town,date,cases\nA,1/7/23,1\nA,1/14/23,1063", {}),
        ("town,date,cases\nA,7 ene 2023,1\nA,14 de enero de 2023,1063", {}),
        ("town,week_start_date,cases\nA,01/01/2023,1\nA,08/01/2023,1063", {"date_order": "dmy"}),
        ("town,fecha,n\nA,2023-01-01,1\nA,2023-01-08,1063", {"columns": {"start": "fecha"}}),
        ("town,start,end,cases\nA,2023-01-01,2023-01-07,1\nA,2023-01-08,2023-01-14,1063", {}),
        ("lugar,año,semana,casos\nA,2023,1,1\nA,2023,2,1063", {}),
        ("place,week,cases\nA,2023-W01,1\nA,2023-W02,1063", {}),
        ("SE,casos_est,casos,id\n202302,9.5,1063,77\n202301,2,1,78", {"place": "A"}),
        ("day,denv1_cases,total_cases\n7,0,1\n14,5,1063", {"place": "A"}),
        ("Município,SE 01,SE 02,Total\nA,1,1.063,1064", {"year": 2023}),
        ("Dengue\nPeríodo:2023\nReg/Mun;Semana 01;Semana 02\n31 R;1;1063\n..... A;1;1063", {}),
        ("place,2023-01-07,2023-01-14\nA,1,1063", {}),
        ("place,day,sex,cases\nA,7,f,1\nA,14,f,63\nA,14,m,1000", {"duplicates": "add"}),
    ],
)
def test_every_shape_gives_the_same_observations(write, text, settings):
    assert rows(write(text, **settings)) == TWO_WEEKS


def test_a_column_for_each_place(write):
    found = rows(write("day,A,B,Total\n7,1,-,1\n14,1063,,1063"))
    assert found == [*TWO_WEEKS, ("B", 0, 7, 0)]


@pytest.mark.parametrize(
    ("days", "settings", "starts"),
    [
        ([7, 14, 21, 22, 23, 24, 25, 32, 39], {}, [0, 7, 14, 21, 22, 23, 24, 25, 32]),
        ([7, 14, 28, 35], {}, [0, 7, 21, 28]),
        ([1, 2, 3, 9, 10], {}, [0, 1, 2, 8, 9]),
        ([5, 12, 30, 33], {}, [-2, 5, 12, 30]),
        ([7, 14, 28, 35], {"period": "unbroken"}, [0, 7, 14, 28]),
        ([7], {"period": 7}, [0]),
    ],
)
def test_where_periods_start(write, days, settings, starts):
    text = "day,cases\n" + "".join(f"{day},1\n" for day in days)
    assert [row[1] for row in rows(write(text, **settings))] == starts


def test_calendar_periods(write):
    assert rows(write("place,week,cases\nA,202301,4", weeks="iso")) == [("A", 1, 8, 4)]
    assert rows(write("place,2023,2024\nA,1,2")) == [("A", 0, 365, 1), ("A", 365, 731, 2)]
    months = write("place,Jan,Fev\nA,1,2", "dengue-2023.csv")
    assert rows(months) == [("A", 0, 31, 1), ("A", 31, 59, 2)]
    assert "2023 taken from the file's name" in str(read_cases(months).reading)


def test_a_week_53_that_the_calendar_lacks_joins_the_next_week(write):
    with pytest.warns(ZancudoWarning, match="2022 has 52 weeks"):
        assert rows(write("year,week,cases\n2022,53,2\n2023,1,3")) == [("", 0, 7, 5)]


def test_absent_rows_are_zeros_only_on_request(write):
    text = "place,week,cases\nA,202301,1\nA,202303,NA\nB,202303,2"
    assert rows(write(text)) == [("A", 0, 7, 1), ("B", 14, 21, 2)]
    filled = [(place, end, count) for place, _, end, count in rows(write(text, absent="zero"))]
    assert filled == [("A", 7, 1), ("A", 14, 0), ("B", 7, 0), ("B", 14, 0), ("B", 21, 2)]


@pytest.mark.parametrize(
    ("text", "settings", "place"),
    [
        ("Município;2023\nMUNICIPIO IGNORADO - MG;-\n310010 ABADIA;4", {}, "3100104"),
        ("município,uf,2023\nBOM JESUS,RS,4", {}, "4302303"),
        ("Dengue - Piauí\nmunicípio,2023\nBom Jesus,4", {}, "2201903"),
        ("município,2023\nBom Jesus,4", {"state": "PI"}, "2201903"),
        ("município,2023\nAbadia,4", {"aliases": {"abadia": "3100104"}}, "3100104"),
        ("município,2023\nBom Despacho,4\nLima,9", {"other_places": "skip"}, "3107406"),
    ],
)
def test_places_are_matched(write, towns, text, settings, place):
    assert rows(write(text, **settings), towns) == [(place, 0, 365, 4)]


@pytest.mark.parametrize(
    ("text", "settings", "said"),
    [
        ("município,2023\nBom Jesus,4", {"other_places": "skip"}, "could be any of"),
        ("município,2023\nBom Despaxo,4", {}, 'Did you mean "Bom Despacho"'),
        ("município,uf,2023\nBom Despacho,SP,4", {}, "only in another state"),
        ("município,2023\nMUNICIPIO IGNORADO,4", {}, 'other_places = "skip"'),
        ("day,cases\n7,1\n14,1", {}, "no column names the place"),
    ],
)
def test_places_are_never_guessed(write, towns, text, settings, said):
    with pytest.raises(InputError, match=said):
        read_cases(write(text, **settings), towns)


@pytest.mark.parametrize(
    ("text", "settings", "said"),
    [
        ("date,cases\n01/02/2023,1\n01/03/2023,1", {}, "date_order"),
        ("date,cases\n13/02/2023,1\n02/14/2023,1", {}, "all the dates one way"),
        ("date,cases\n2023-02-28,1\n2023-02-30,1", {}, "row 3.*not a date"),
        ("day,cases\n7,1\n14,-2", {}, "row 3.*negative"),
        ("day,cases\n7,1\n14,2.5", {}, "not a whole number"),
        ("day,cases\n7,1\n14,2\n14,2", {}, "row 4.*also given in row 3"),
        ("start,end,cases\n0,7,1\n5,12,1", {}, "overlaps"),
        ("start,end,cases\n7,0,1", {}, "does not end after"),
        ("day,cases\n7,1", {}, "period = 7"),
        ("day,confirmed,suspected\n7,1,2\n14,1,2", {}, "which column counts"),
        ("Dengue 2022-2023\nplace,SE 1,SE 2\nA,1,2", {}, "year = 2023"),
        ("place,SE 51,SE 52,SE 1,SE 2\nA,1,2,3,4", {"year": 2023}, "another year"),
        ("year,week,cases\n2023,54,1", {}, "not a week"),
        ("day,cases\n1,1\n2,1\n9000000,1", {"absent": "zero", "period": 0.1}, "past the limit"),
        ("day,cases\n7,1", {"weeks": "lunar"}, '"sunday" or "iso"'),
    ],
)
def test_refusals(write, text, settings, said):
    with pytest.raises(InputError, match=said):
        read_cases(write(text, **settings))


def test_dates_need_a_start_date(write):
    with pytest.raises(InputError, match="start_date"):
        read_cases(write("year,cases\n2023,1")).in_days(None)
