import datetime
import io
import os
import random
import zipfile
from collections import Counter

import pandas as pd
import pytest

from zancudo.errors import InputError
from zancudo.files.series.cases import read_cases
from zancudo.messages import collect_warnings
from zancudo.scenario.observed import date_of

NEW_YEAR = datetime.date(2023, 1, 1)
TRIALS = int(os.environ.get("ZANCUDO_FUZZ", 300))


def read(source, places=None):
    """Each count by its first date, and all that was said."""
    with collect_warnings() as warned:
        cases = read_cases(source, places)
    starts = (str(date_of(day)) for day in cases.periods.start)
    return list(zip(starts, cases.counts, strict=True)), " ".join(
        map(str, (cases.reading, *warned))
    )


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        ("fecha,casos\n2023-01-01,3\n2023-01-08,5", {}, [("2023-01-01", 3), ("2023-01-08", 5)]),
        (
            "fecha,casos\n2023-01-01,3\n2023-01-08,5",
            {"weeks": "iso"},
            [("2022-12-26", 3), ("2023-01-02", 5)],
        ),
        ("fecha,casos\n2023-01-31,3\n2023-03-31,5", {}, [("2023-01-01", 3), ("2023-03-01", 5)]),
        ("fecha,casos\n2022-01-01,3\n2023-01-01,5", {}, [("2022-01-01", 3), ("2023-01-01", 5)]),
        ("fecha,casos\n2022-12,3\n2023-01,5", {}, [("2022-12-01", 3), ("2023-01-01", 5)]),
        ("place,1/2023,2/2023\nA,3,5", {"period": "month"}, [("2023-01-01", 3), ("2023-02-01", 5)]),
        ("place,202313,202314\nA,3,5", {}, [("2023-03-26", 3), ("2023-04-02", 5)]),
        ("ano,semana_inicio,casos\n2023,1,3\n2023,2,5", {}, [("2023-01-01", 3), ("2023-01-08", 5)]),
        (
            "ano,semana,casos\n2023.0,1.0,3.0\n2023.0,2.0,5.0",
            {},
            [("2023-01-01", 3), ("2023-01-08", 5)],
        ),
        ("start_date,end_date,casos\n44927,44933,3", {}, [("2023-01-01", 3)]),
        (
            "2023\nSem.Epid.;Casos_Prováveis\nEm Branco;1\nSemana 01;3\nSemana 02;5\nTotal;9",
            {},
            [("2023-01-01", 3), ("2023-01-08", 5)],
        ),
        (
            "SE,tipo_paciente,casos\n202301,1,3\n202302,1,5",
            {},
            [("2023-01-01", 3), ("2023-01-08", 5)],
        ),
        (
            "SEM_PRI,ID_MN_RESI,CLASSI_FIN,n\n202301,310010,5,9\n202301,310010,10,3\n202301,310010,,5",
            {},
            [("2023-01-01", 8)],
        ),
        (
            "ubigeo,SE,casos\n200000,202301,8\n200101,202301,3\n200104,202301,5",
            {},
            [("2023-01-01", 3), ("2023-01-01", 5)],
        ),
        ("SE,confirmados,casos_totales\n202301,1,3", {}, [("2023-01-01", 3)]),
        ("SE,n,tasa\n202301,3,1.5\n202302,5,2", {}, [("2023-01-01", 3), ("2023-01-08", 5)]),
        ("SE,sexo,casos\n202301,F,3\n202301,M,5", {}, [("2023-01-01", 8)]),
        (
            "SE,clasificacion,casos\n202301,confirmado,3\n202301,descartado,5",
            {},
            [("2023-01-01", 3)],
        ),
        ("SE,zona,casos\n202301,a,3\n202301,b,5", {"exclude": {"zona": "A"}}, [("2023-01-01", 5)]),
        (
            "SE,casos\n202301,3\n202302,5\n202303,7",
            {"from": "2023-01-10", "until": "2023-01-20"},
            [("2023-01-08", 5)],
        ),
        (
            "place,SE 52,SE 53\nA,3,5",
            {"year": 2021, "week_53": "next"},
            [("2021-12-26", 3), ("2022-01-02", 5)],
        ),
        (
            "SE,acumulado\n202251,7\n202252,9\n202301,2\n202302,6",
            {},
            [("2022-01-02", 7), ("2022-12-25", 2), ("2023-01-01", 2), ("2023-01-08", 4)],
        ),
    ],
)
def test_counts_and_their_dates(write, text, settings, expected):
    assert read(write(text, **settings))[0] == expected


def test_a_total_that_is_revised_down_keeps_the_latest_figure(write):
    rows = "".join(
        f"2023{week:02},{total}\n" for week, total in enumerate((3, 9, 8, 10, 12, 15), 1)
    )
    counts, said = read(write("SE,casos acumulados\n" + rows))
    assert [count for _, count in counts] == [3, 5, 0, 2, 2, 3]
    assert "correction" in said


@pytest.mark.parametrize(
    ("text", "settings", "said"),
    [
        ("SE,0-4,5-14,15+\n202301,3,1,1", {}, "which column counts"),
        ("SE,casos_graves\n202301,3", {}, "no column counts all"),
        ("SE,casos por 100000\n202301,3", {}, "no column counts all"),
        ("SE,edad\n202301,3", {"columns": {"cases": "edad"}}, "not counts of cases"),
        ("SE,acumulado\n202301,9\n202302,4\n202303,2", {}, "often fall"),
        ("Casos acumulados\nplace,SE 1,SE 2\nA,3,5", {"year": 2023}, "cumulative = true"),
        ("place,1/2023,2/2023\nA,3,5", {}, "a week or a month"),
        ("SE,sexo,casos\n202301,F,3\n202301,Ambos,5", {"duplicates": "add"}, "twice"),
        (
            "SE,indicador,valor\n202301,casos,3\n202301,muertes,1",
            {},
            'only = { indicador = "casos" }',
        ),
        ("SE,munic_ocor,casos\n202301,A,3\n202301,B,5", {"duplicates": "add"}, "several places"),
        ("ano,sem_caso,casos\n2023,1,3\n2023,2,5", {"duplicates": "add"}, "divide the year"),
        ("SE,casos\n202301,3", {"from": 5}, "must be a date"),
        ("SE,casos\n202301,3", {"until": "2020-01-01"}, "no period ends"),
    ],
)
def test_refusals(write, text, settings, said):
    with pytest.raises(InputError, match=said):
        read_cases(write(text, **settings))


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"year": 2022}, "year has no effect"),
        ({"period": 3}, "period has no effect"),
        ({"place": "B"}, "place has no effect"),
        ({"disease": "zika"}, "disease has no effect"),
        ({"date_order": "mdy"}, "date_order was not needed"),
        ({"aliases": {"C": "A"}}, "aliases was not needed"),
        ({}, 'not read: "clima"'),
    ],
)
def test_nothing_is_ignored_in_silence(write, settings, said):
    assert said in read(write("place,ano,semana,casos,clima\nA,2023,1,3,x", **settings))[1]


def test_a_table_of_only_weeks_with_cases_says_so(write):
    text = "place,SE,casos\n" + "".join(f"{p},2023{w:02},1\n" for w, p in enumerate("ABABAB", 1))
    assert 'absent = "zero"' in read(write(text))[1]
    assert "seems to list" not in read(write(text, absent="missing"))[1]


@pytest.mark.parametrize("time", ["date\n2023-01-07", "semana\n202301"])
def test_sergipe_is_not_the_week(write, time):
    header, cell = time.split()
    cases = read_cases(
        write(f"{header},BA,SE,SP\n{cell},3,5,7", **({"period": 7} if "-" in cell else {}))
    )
    assert (cases.ids, cases.counts.tolist()) == (("BA", "SE", "SP"), [3, 5, 7])


def test_a_national_table_gets_one_message(write, towns):
    rows = "".join(f"Town {i},202301,1\n" for i in range(30))
    with pytest.raises(InputError, match="30 of its places are not in the scenario") as refused:
        read_cases(write("municipio,SE,casos\nBom Despacho,202301,1\n" + rows), towns)
    assert len(refused.value.problems) == 1


def test_more_cases_than_residents_are_refused(write, towns):
    with pytest.raises(InputError, match=r"1,001 cases .* has 1,000 residents"):
        read_cases(write("municipio,SE,casos\nBom Despacho,202301,1001"), towns)


def test_yearly_files_share_only_a_stray_week_53(write):
    first = write("place,SE 52,SE 53\nA,3,5", "dengue 2020.csv")["file"]
    second = write("place,SE 1,SE 2,SE 53\nA,7,9,2", "dengue 2021.csv")["file"]
    counts, _ = read({"file": [first, second]})
    assert counts == [("2020-12-20", 3), ("2020-12-27", 7), ("2021-01-03", 7), ("2021-01-10", 9)]
    again = write("place,SE 52,SE 53\nA,3,5", "copy 2020.csv")["file"]
    with pytest.raises(InputError, match="is in both"):
        read_cases({"file": [first, again]})


# Whatever the shape and whatever stands beside them, known counts are read or refused.

DISTRACTIONS = {
    "tasa x 100000": lambda rng, count: count * 3,
    "incidencia": lambda rng, count: rng.randrange(900) / 10,
    "casos_descartados": lambda rng, count: rng.randrange(50),
    "casos graves": lambda rng, count: count // 3,
    "óbitos": lambda rng, count: rng.randrange(2),
    "población": lambda rng, count: 5000,
    "cod_diresa": lambda rng, count: 31,
    "temperatura": lambda rng, count: rng.randrange(20, 35),
    "observación": lambda rng, count: rng.choice(["", "ver, acta", "ok"]),
    "N°": None,
}


def time_cells(style, week, rng):
    sunday = NEW_YEAR + datetime.timedelta(weeks=week - 1)
    return [
        {"Year": 2023, "Week": week},
        {"ano": 2023, "semanas_epidemiologicas": week},
        {"SE": f"2023{week:02}"},
        {"fecha": sunday.isoformat()},
        {"data": f"{sunday + datetime.timedelta(6):%d/%m/%Y}"},
        {"week_start_date": sunday.isoformat()},
        {
            "Fecha de inicio de síntomas": (
                sunday + datetime.timedelta(rng.randrange(7))
            ).isoformat()
        },
    ][style]


def rows_of(counts, rng):
    shape = rng.choice(["long", "strata", "running", "wide", "patients", "sinan"])
    place = rng.choice(
        ["distrito", "Município de residência", "place", "ID_MN_RESI", "Municíp Res", "cantón"]
    )
    header = rng.choice(
        ["casos", "Cases", "n", "N°", "cantidad", "confirmados", "dengue_total", "x"]
    )
    style, rows, so_far = rng.randrange(6), {}, Counter()
    for (town, week), count in sorted(counts.items()):
        key, time = (town, week), time_cells(style, week, rng)
        so_far[town] += count
        if shape == "long":
            rows[key] = {place: town, **time, header: count}
        elif shape == "running":
            rows[key] = {place: town, **time, "casos acumulados": so_far[town]}
        elif shape == "wide":
            rows.setdefault(town, {place: town})[f"SE {week} 2023"] = count
        elif shape == "strata":
            part, (name, labels) = (
                rng.randint(0, count),
                [("sexo", "FM"), ("edad", (4, 30))][style % 2],
            )
            for label, share in zip(labels, (part, count - part), strict=True):
                rows[key, label] = {place: town, **time, name: label, header: share}
        for i in range(count + 1) if shape in ("patients", "sinan") else ():
            [onset] = time_cells(6, week, rng).values()
            sinan = {"ID_MN_RESI": town, "DT_SIN_PRI": onset, "CLASSI_FIN": 10 if i else 5}
            kept = {
                place: town,
                **time_cells(rng.choice([6]) if style % 2 else style // 2, week, rng),
            }
            kept |= {"edad": rng.randrange(90), "clasificación": "probable" if i else "descartado"}
            rows[key, i] = sinan if shape == "sinan" else kept
    return list(rows.values())


def saved(frame, rng, folder):
    kind, path = rng.choice(["frame", ",", ";", "\t", "zip", "parquet"]), folder / "table"
    if kind == "parquet":
        frame.to_parquet(path)
    elif kind == "zip":
        with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
            archive.writestr("a.csv", frame.to_csv(index=False))
        path.write_bytes(data.getvalue())
    elif kind != "frame":
        frame.to_csv(
            path, sep=kind, index=False, encoding=rng.choice(["utf-8", "cp1252", "utf-16"])
        )
    return frame if kind == "frame" else path


def test_known_counts_are_read_or_refused_and_never_changed(tmp_path):
    read_rightly = 0
    for seed in range(TRIALS):
        rng = random.Random(seed)
        towns, weeks = (
            rng.sample(["310010", "310740", "220190"], rng.randint(2, 3)),
            rng.randint(2, 5),
        )
        counts = {
            (town, week): rng.randrange(1, 6) for town in towns for week in range(1, weeks + 1)
        }
        frame = pd.DataFrame(rows_of(counts, rng))
        for name in rng.sample(sorted(DISTRACTIONS.keys() - set(frame)), rng.randrange(4)):
            make = DISTRACTIONS[name]
            values = [make(rng, rng.randrange(9)) if make else row + 1 for row in range(len(frame))]
            frame.insert(rng.randint(0, frame.shape[1]), name, values)
        try:
            with collect_warnings():
                cases = read_cases(saved(frame, rng, tmp_path)).in_days(NEW_YEAR)
        except InputError:
            continue
        keys = zip((cases.ids[i] for i in cases.place), cases.periods.end / 7, strict=True)
        assert dict(zip(keys, cases.counts, strict=True)) == counts, (seed, list(frame))
        read_rightly += 1
    assert read_rightly > 0.6 * TRIALS
