import datetime
import gzip
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from support.examples import sir_scenario

from zancudo.errors import InputError
from zancudo.files.series.cases import read_cases
from zancudo.files.tables import text_stream
from zancudo.messages import collect_warnings
from zancudo.scenario.observed import day_number

SINAN = "ID_AGRAVO,ID_MN_RESI,DT_SIN_PRI,DT_NOTIFIC,DT_DIGITA,CLASSI_FIN,NM_PACIENT\n"
GOOD = "A90,310010,2023-01-02,2023-01-04,2023-01-10,10,Zzyzx\n"
NEW_YEAR = datetime.date(2023, 1, 1)


def read(source, places=None):
    """The cases, and all that was said of them."""
    with collect_warnings() as warned:
        cases = read_cases(source, places)
    return cases, " ".join(map(str, (cases.reading, *warned)))


def totals(cases):
    sums = np.bincount(cases.place, cases.counts, len(cases.ids))
    return {place: total for place, total in zip(cases.ids, sums, strict=True) if total}


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("A90,310010,,2023-01-04,,10,Zzyzx", "1 with no date"),
        ("A90,310010,2023-02-30,2023-01-04,,10,Zzyzx", "1 with an impossible date"),
        ("A90,310010,2123-01-02,2023-01-04,,10,Zzyzx", "1 with an impossible date"),
        ("A90,310010,Zzyzx,2023-01-04,,10,Zzyzx", "1 with an impossible date"),
        ("A90,310010,1987-01-02,2023-01-04,,10,Zzyzx", "1 with a date far from the rest"),
        ("A90,,2023-01-02,2023-01-04,,10,Zzyzx", "1 with no place"),
        ("A90,000000,2023-01-02,2023-01-04,,10,Zzyzx", "1 with no place"),
        ("A90,355030,2023-01-02,2023-01-04,,10,Zzyzx", "1 from other places"),
        ("A90,310010,2023-01-02,2023-01-04,,5,Zzyzx", "1 row discarded"),
        ("A90,310010,2023-01-02,2023-01-04,,5.0,Zzyzx", "1 row discarded"),
        ("A90,310010,2023-01-02,2023-01-04,,13,Zzyzx", "1 row discarded"),
        ("A90,310010,2023-01-02,2023-01-04,,Descartado,Zzyzx", "1 row discarded"),
        ("A90,Zzyzx,Zzyzx,310010,2023-01-02,2023-01-04,,10,x", "1 row has more cells"),
    ],
)
def test_a_bad_row_is_counted_and_never_refuses_the_file(write, towns, row, said):
    cases, told = read(write(SINAN + GOOD * 20 + row + "\n" + GOOD * 10), towns)
    assert totals(cases) == {"3100104": 30}
    assert said in told
    assert "31 patients" in told
    assert "Zzyzx" not in told


@pytest.mark.parametrize("name", ['"Zzyzx', 'Zz"yzx', '"Zz\nyzx"', '"Zz, yzx"', "Zz\x81\xffx"])
@pytest.mark.parametrize("block", [60, 1 << 20])
def test_odd_text_loses_no_patient(tmp_path, monkeypatch, name, block):
    monkeypatch.setattr(text_stream, "_BLOCK_CHARACTERS", block)
    odd = GOOD.replace("Zzyzx", name)
    (tmp_path / "a.csv").write_bytes((SINAN + GOOD * 3 + (odd + GOOD * 2) * 4).encode("latin-1"))
    assert totals(read(tmp_path / "a.csv")[0]) == {"310010": 15}


def test_weeks_and_places_with_no_row_are_zeros(write, towns):
    cases, _ = read(
        write(SINAN + GOOD + GOOD.replace("01-02", "01-16").replace("01-04", "01-17")), towns
    )
    assert cases.counts.reshape(4, 3).tolist() == [[1, 0, 1]] + [[0, 0, 0]] * 3


def test_one_towns_list_for_a_whole_region_is_pointed_out(write):
    frame = pd.DataFrame({"id": [str(310010 + i) for i in range(20)], "population": 5000})
    places = sir_scenario(places=frame, links=None, initial={"S": "population"}).network.places
    assert "only 1 of the scenario's 20 places" in read(write(SINAN + GOOD * 1000), places)[1]


def test_the_code_for_discarded_depends_on_the_disease(write):
    rows = [
        f"{code},310010,2023-01-02,,,{kind},x\n"
        for code in ("A90", "A928", "A92.0")
        for kind in (2, 13, 1)
    ]
    source = write(SINAN + "".join(rows))
    with pytest.raises(InputError, match="chikungunya, dengue, zika"):
        read_cases(source)
    found = {
        name: read(source | {"disease": name})[0].counts.sum()
        for name in ("dengue", "zika", "chikungunya")
    }
    assert found == {"dengue": 2, "zika": 2, "chikungunya": 3}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "ANO,SEMANA,DIAGNOSTIC,TIPO_DX,UBIGEO,FECHA_INI,FECHA_NOT,APEPAT,NOMBRES\n"
            "2023,1,A97.0,C,10101,02/01/2023,04/01/2023,Z,Z\n2023,1,A97.1,D,10101,02/01/2023,,Z,Z",
            {"010101": 1},
        ),
        (
            "cod_eve;ini_sin;fec_not;cod_dpto_r;cod_mun_r;cod_dpto_o;cod_mun_o;ajuste\n"
            "210;2/1/2023;;5;1;73;1;0\n220;2/1/2023;;5;1;73;1;3\n210;2/1/2023;;5;1;73;1;6\n"
            "210;2/1/2023;;5;1;73;1;D",
            {"05001": 2},
        ),
        (
            "N°,distrito,fecha,edad,estado\n1.0,A,2023-01-02,4,Probable\n2.0,A,2023-01-03,9,DESCARTADO\n3.0,A,2023-01-04,7,Probable",
            {"A": 2},
        ),
        (
            "Nombre,Edad,Distrito,Fecha\nZzyzx,3,Alba,2023-01-02\nZzyzy,4,ALBA,2023-01-03\n"
            "Zzyzz,4,Alba ,44929",
            {"Alba": 3},
        ),
        (
            "Registro de febriles\n\nPaciente;Procedencia;F. inicio;F. nacimiento;Plaquetas\n"
            "Zzyzx;Alba;14/01/2023;01/02/1990;150000\nZzyzy;Borda;15/01/2023;01/02/1991;90000\n"
            "Fuente: Zzyzx",
            {"Alba": 1, "Borda": 1},
        ),
    ],
)
def test_lists_need_no_settings(write, text, expected):
    cases, told = read(write(text))
    assert totals(cases) == expected
    assert "Zzy" not in told


@pytest.mark.parametrize(
    ("text", "settings", "said"),
    [
        (
            "Zzyzx,41234567,Alba,14/01/2023,30\nZzyzy,41234568,Alba,15/01/2023,8",
            {},
            "seems to be data",
        ),
        (SINAN + GOOD, {"columns": {"place": "NM_PACIENT"}}, "identifies patients"),
        (SINAN + GOOD, {"only": {"NM_PACIENT": "Zzyzy"}}, "no row has"),
        (SINAN + GOOD * 2, {"columns": {"cases": "ID_MN_RESI"}}, "not counts of cases"),
        (
            "dni,distrito,toma,resultado\n1,Zzyzx,2023-01-02,2023-01-03",
            {},
            "which date is that of onset",
        ),
        (
            "n,distrito,fecha\n1,A,2023-01-02\n2,A,2023-01-09\n3,A,2023-01-16",
            {},
            'rows = "patients"',
        ),
    ],
)
def test_refusals_show_no_patient(write, text, settings, said):
    with pytest.raises(InputError, match=said) as refused:
        read_cases(write(text, **settings))
    assert "Zzyzx" not in str(refused.value)


def test_a_namesake_in_another_department_is_not_counted(write):
    frame = pd.DataFrame(
        {
            "id": ["1", "2"],
            "name": ["Bellavista", "Pariñas"],
            "departamento": "Piura",
            "population": 99,
        }
    )
    places = sir_scenario(places=frame, links=None, initial={"S": "population"}).network.places
    rows = ["PIURA,BELLAVISTA", "CAJAMARCA,BELLAVISTA", "PIURA,PARI\ufffdAS", "PIURA,Belavista"] * 2
    cases, told = read(
        write("ano,semana,departamento,distrito\n" + "".join(f"2023,1,{r}\n" for r in rows)), places
    )
    assert totals(cases) == {"1": 2, "2": 2}
    assert 'left out: 2, most of them from "Belavista"' in told


@pytest.mark.parametrize(
    ("header", "labels", "said"),
    [
        ("resultado", ("Positivo", "Negativo"), 'exclude = { resultado = "Negativo" }'),
        ("clasificación", ("1", "3"), "meaning of these codes is not known"),
        ("diagnóstico", ("Dengue grave", "Leptospirosis"), 'disease = "dengue"'),
    ],
)
def test_rows_that_may_not_be_cases_are_pointed_out(write, header, labels, said):
    rows = "".join(f"\nA,2023-01-02,{label}" for label in labels)
    assert said in read(write(f"distrito,inicio de síntomas,{header}{rows}"))[1]


def test_a_list_in_a_workbook(workbook):
    rows = [["Febriles"], ["DNI", "Distrito", "Inicio de síntomas"]]
    rows += [[41234567 + day, "Alba", datetime.date(2023, 1, day)] for day in (2, 3, 9)]
    assert read(workbook("xlsx", a=rows))[0].counts.tolist() == [2, 1]


def test_a_system_can_be_added(write, tmp_path):
    (tmp_path / "mine.toml").write_text(
        '[systems.Local]\nrows = "patients"\nsignature = [["F1"], ["P"]]\nplace = ["R:1 + P:2"]\n'
        'columns.onset = ["F1"]\ndiscarded = [{ column = "K", values = ["9"] }]'
    )
    source = write("R,P,F1,K\n4,7,2023-01-02,1\n4,7,2023-01-02,9", systems=tmp_path / "mine.toml")
    assert totals(read(source)[0]) == {"407": 1}


@pytest.fixture
def patients():
    rng = np.random.default_rng(3)
    onset = rng.integers(0, 70, 400)
    notified = onset + rng.integers(0, 9, 400)
    days = {
        "DT_SIN_PRI": onset,
        "DT_NOTIFIC": notified,
        "DT_DIGITA": notified + rng.integers(0, 20, 400),
    }
    dates = {name: np.datetime64(NEW_YEAR) + values for name, values in days.items()}
    return pd.DataFrame({"ID_MN_RESI": rng.choice([310010, 310740], 400), **dates}), days


def test_reporting_triangle(patients):
    frame, days = patients
    weeks, triangle = read_cases(frame).in_days(NEW_YEAR).reports.triangle(2)
    week = days["DT_SIN_PRI"] // 7
    expected = Counter(zip(week, np.minimum(days["DT_DIGITA"] // 7 - week, 2), strict=True))
    assert weeks.tolist() == list(range(0, 70, 7))
    assert {at: n for at, n in np.ndenumerate(triangle) if n} == expected


def test_a_list_as_it_was_known(patients):
    frame, days = patients
    known = frame[(days["DT_DIGITA"] <= 45) & (days["DT_SIN_PRI"] < 42)]
    expected = known.groupby(["ID_MN_RESI", days["DT_SIN_PRI"][known.index] // 7]).size().tolist()
    cases = read_cases(frame)
    assert cases.in_days(NEW_YEAR).as_of(46).counts.tolist() == expected
    assert read_cases({"file": frame, "as_of": "2023-02-15"}).counts.tolist() == expected
    assert cases.reports.last_day == day_number(NEW_YEAR) + days["DT_DIGITA"].max()


def test_a_file_for_each_year_is_one_list(patients, tmp_path):
    frame, days = patients
    early = days["DT_NOTIFIC"] < 38
    frame[early].to_parquet(tmp_path / "d1.any")
    (tmp_path / "d2.any").write_bytes(gzip.compress(frame[~early].to_csv(index=False).encode()))
    shares = []
    whole, parts = read_cases(frame), read_cases(tmp_path / "d*.any", progress=shares.append)
    assert parts.counts.tolist() == whole.counts.tolist()
    assert parts.reports.triangle(5)[1].tolist() == whole.reports.triangle(5)[1].tolist()
    assert (shares == sorted(shares), shares[-1]) == (True, 1)
    frame.to_parquet(tmp_path / "d3.any")
    assert "counted twice" in read(tmp_path / "d*.any")[1]
