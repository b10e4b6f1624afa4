"""`zancudo bulletin`, week after week."""

import datetime
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from zancudo.errors import ComputationError
from zancudo.files.stored.bulletin_file import Issued, write_issued
from zancudo.messages import verbatim
from zancudo.studies.bulletin import study

SCENARIO = """
model = "dengue-visits"
places = "places.csv"
cases = "cases.csv"
start_date = 2023-10-01
days = 400
initial = { S_h = "population - I_h", I_h = 1, S_v = "k * population" }
[bulletin]
group = "province"
"""
DATES = pd.date_range("2019-01-05", "2024-03-23", freq="7D", name="date")


def write(more="", dates=DATES):
    """Flat counts of 10, 20 and 0 a week. The first town's double in each of the last five."""
    counts = np.tile([10, 20, 0], (len(dates), 1))
    counts[-5:, 0] = 10 * 2 ** np.arange(1, 6)
    counts[-1, 2] = 1
    pd.DataFrame(counts, dates, ["007", "008", "009"]).to_csv("cases.csv")
    rows = "007,=Añí,50000,North\n008,Bree,400000,North\n009,Cay,9000,South\n"
    Path("places.csv").write_text("id,name,population,province\n" + rows, "utf-8")
    Path("s.toml").write_text(SCENARIO + more, "utf-8")


def table(path):
    return pd.read_csv(path, dtype={"place": str}, index_col="place")


@pytest.fixture
def no_model(monkeypatch):
    """Forecasts by statistics alone, which are quick."""
    monkeypatch.setattr(study, "MEMBERS", ("autoregression", "endemic_epidemic"))


def test_the_tables_hold_the_counts_and_the_rule(zancudo, no_model):
    write()
    code, out, _ = zancudo("bulletin", "s.toml", "--out", "b")
    assert code == 0
    assert "week 12 of 2024, to 23 Mar 2024" in out
    assert re.search("Newly reached.*Cay", out)
    weeks, status, groups = (table(f"b/{name}.csv") for name in ("weeks", "status", "groups"))
    intervals = [n + end for n in ("nowcast", "rt", "channel") for end in ("", ".low", ".high")]
    assert {"name", "date", "year", "week", "cases", "incidence", "zone", "alert", *intervals} == {
        *weeks
    }
    assert len(weeks) == 3 * 52
    assert status["cases"].tolist() == [320, 20, 1]
    assert status["channel.high"].tolist() == [10, 20, 0]
    assert status["alert"].tolist()[::2] == ["red", "green"]
    assert status["incidence"]["007"] == pytest.approx(status["nowcast"]["007"] * 2)
    assert status["rt.low"]["007"] > 1 > status["rt.low"]["008"]
    assert status["so_far.2023"].tolist() == [120, 240, 0]
    assert groups[groups["week"] == 12]["cases"].to_dict() == {"North": 340, "South": 1, "all": 341}
    row = [*openpyxl.load_workbook("b/bulletin.xlsx")["Status"].rows][1]
    assert [cell.value for cell in row[:3]] == ["007", "=Añí", datetime.datetime(2024, 3, 23)]
    assert row[1].data_type == "s"


def test_weeks_are_kept_and_compared_and_owe_nothing_to_later_ones(zancudo, no_model):
    write()
    zancudo("bulletin", "s.toml", "--out", "b", "--until", "2024-02-17")
    code, out, _ = zancudo("bulletin", "s.toml", "--out", "b", "--until", "2024-03-16", "--lang=es")
    assert code == 0
    assert "Desde la semana 7, el nivel de alerta subió en =Añí" in out
    assert "Se quedó corto: la cifra actual es 180" in out
    code, _, err = zancudo("bulletin", "s.toml", "--out", "b", "--until", "2024-03-16")
    assert code == 2
    assert "2024-W11" in err
    pd.read_csv("cases.csv")[:-5].to_csv("cut.csv", index=False)
    zancudo("bulletin", "s.toml", "--out", "cut", "--cases", "cut.csv")
    for name in ("weeks.csv", "forecast.csv"):
        assert Path("b/past/2024-W07", name).read_bytes() == Path("cut", name).read_bytes()


def test_counts_that_are_said_to_be_final_are_not_corrected(zancudo, no_model):
    write()
    counts = np.tile([[100, 200, 10]], (len(DATES), 1))
    counts[-2:] = [[70, 140, 7], [30, 60, 3]]
    pd.DataFrame(counts, DATES, ["007", "008", "009"]).to_csv("cases.csv")
    zancudo("bulletin", "s.toml", "--out", "late")
    zancudo("bulletin", "s.toml", "--out", "final", "--no-nowcast")
    assert table("late/status.csv")["nowcast"]["008"] > 120
    assert table("final/status.csv")["nowcast"].tolist() == [30, 60, 3]
    late, final = (table(f"{each}/forecast.csv")["cases"]["all"] for each in ("late", "final"))
    assert final.iloc[0] < 0.8 * late.iloc[0]


def test_a_part_that_fails_is_named_and_the_rest_is_written(zancudo, monkeypatch):
    def fail(*_):
        raise ComputationError(verbatim("it broke."))

    write('[[interventions]]\nname = "spray"\nscale = { k = 0.5 }', DATES[-30:])
    monkeypatch.setattr(study, "forecast", fail)
    code, out, _ = zancudo("bulletin", "s.toml", "--out", "b")
    assert code == 0
    for said in (
        "The forecast is missing: it broke.",
        "Where to act is missing",
        "no endemic chan",
    ):
        assert said in " ".join(out.split())
        assert said in Path("b/report.html").read_text("utf-8")
    assert table("b/status.csv")["alert"]["007"] == "red"
    assert table("b/status.csv")["channel"].isna().all()


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ('channel = "quartile"', '"quartiles"'),
        ("years = 2", "bulletin.years"),
        ('intervention = "spray"', "bulletin.intervention"),
        ("epidemic_years = 2019", "bulletin.epidemic_years"),
    ],
)
def test_a_wrong_rule_is_named(zancudo, line, complaint):
    write(line)
    code, _, err = zancudo("bulletin", "s.toml")
    assert code == 2
    assert complaint in err


def test_monthly_counts_are_refused(zancudo):
    write(dates=pd.date_range("2023-01-31", "2024-03-31", freq="ME", name="date"))
    code, _, err = zancudo("bulletin", "s.toml")
    assert code == 2
    assert "by week" in err


@pytest.mark.parametrize(
    ("date", "tried"),
    [
        ("2024-03-16", [{"k": 0.5}]),
        ("2024-03-02", [{"k": 0.5}]),
        ("2024-02-24", []),
        ("2024-02-17", []),
    ],
)
def test_a_start_that_fails_or_is_stale_gives_way_to_a_fresh_fit(zancudo, monkeypatch, date, tried):
    def fail(*_, warm_start=None, **__):
        starts.append(warm_start)
        raise ComputationError(verbatim("it broke."))

    starts, kept = [], Path("b/past/2024-W07")
    write("[variation.k]\nplace = 0.3")
    kept.mkdir(parents=True)
    write_issued(kept, Issued("2024-W07", datetime.date.fromisoformat(date), {}, [], {"k": 0.5}))
    monkeypatch.setattr(study, "fit", fail)
    assert zancudo("bulletin", "s.toml", "--out", "b")[0] == 0
    assert starts == [*tried, None]


def test_the_example_gives_a_whole_bulletin_from_the_last_week_s_fit(zancudo, monkeypatch):
    def spy(*given, **options):
        fits.append(real(*given, **options))
        return fits[-1]

    fits, real = [], study.fit
    monkeypatch.setattr(study, "fit", spy)
    zancudo("bulletin", "valley", "--out", "b", "--until", "2025-01-18")
    code, out, _ = zancudo("bulletin", "valley", "--out", "b")
    fresh, warm = fits
    assert warm.target.tally.runs < 0.9 * fresh.target.tally.runs
    assert not warm.failed_checks
    assert code == 0
    assert "would do most in Puerto Grande" in " ".join(out.split())
    assert "missing" not in out
    assert not re.search(r"\bRt\b|\(k\)|R-hat|posterior", out)
