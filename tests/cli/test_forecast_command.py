from pathlib import Path

import pandas as pd
import pytest

SCENARIO = """
format = 1
model = "sir"
places = "places.csv"
start_date = 2023-01-01
days = 30
[initial]
S = "population - I"
[initial.at.01]
I = 10
"""


@pytest.fixture
def forecast(zancudo):
    Path("s.toml").write_text(SCENARIO, encoding="utf-8")
    Path("places.csv").write_text("id,population\n01,10000\n02,10000\n", encoding="utf-8")
    rows = [f"01,2023,{week},{cases}" for week, cases in enumerate([45, 180, 640, 1900, 3100], 1)]
    Path("cases.csv").write_text("\n".join(["place,year,week,cases", *rows]), encoding="utf-8")
    return lambda *more: zancudo("forecast", "s.toml", "--cases", "cases.csv", "--out", "o", *more)


def test_quantiles_are_in_the_hubverse_layout(forecast):
    outcome = forecast("--until", "2023-01-28", "--horizon", "2")
    assert outcome.code == 0 and "One place has no counts" in outcome.out
    table = pd.read_csv("o/forecast.csv", dtype={"location": str})
    assert list(table) == [
        *("reference_date", "target", "horizon", "location", "target_end_date"),
        *("output_type", "output_type_id", "value"),
    ]
    assert set(table["reference_date"]) == {"2023-01-28"}
    assert set(table["target_end_date"]) == {"2023-02-04", "2023-02-11"}
    for _, rows in table.groupby(["location", "horizon"]):
        assert len(rows) == 23 and rows["value"].is_monotonic_increasing
    assert pd.read_csv("o/arrivals.csv", dtype=str)["place"].tolist() == ["02"]


@pytest.mark.parametrize(("lang", "words"), [("en", "Last value"), ("es", "Último valor")])
def test_a_backtest_writes_its_scores(forecast, lang, words):
    outcome = forecast("--backtest", "--horizon", "2", "--lang", lang)
    assert outcome.code == 0 and words in outcome.out
    assert words in Path("o/report.html").read_text(encoding="utf-8")
    scores = pd.read_csv("o/scores.csv")
    members = ["mechanistic", "autoregression", "endemic_epidemic"]
    assert scores["forecaster"][::2].tolist() == ["model", *members, "last_value"]
    assert scores["forecasts"].tolist() == [3, 2] * 5


def test_the_model_alone_can_be_tested_every_other_week(forecast):
    assert forecast("--backtest", "--stride", "2", "--members", "mechanistic").code == 0
    assert set(pd.read_csv("o/scores.csv")["forecaster"]) == {"model", "last_value"}
    assert set(pd.read_csv("o/backtest.csv")["reference_date"]) == {"2023-01-14", "2023-01-28"}


def test_a_snapshot_corrects_the_last_week(forecast):
    rows = [f"01,2023,{week},{cases}" for week, cases in enumerate([45, 180, 320], 1)]
    Path("old.csv").write_text("\n".join(["place,year,week,cases", *rows]), encoding="utf-8")
    outcome = forecast("--snapshot", "old.csv", "--horizon", "1")
    assert outcome.code == 0 and "earlier snapshots" in outcome.out
    [row] = pd.read_csv("o/nowcast.csv").to_dict("records")
    assert (row["date"], row["cases"]) == ("2023-02-04", 3100)
    assert row["nowcast"] == pytest.approx(6200, rel=0.1)
    assert forecast("--snapshot", "old.csv", "--no-nowcast", "--force").code == 0
    assert not Path("o/nowcast.csv").exists()


def test_a_bad_date_leaves_nothing_behind(forecast):
    outcome = forecast("--until", "2022-01-01")
    assert outcome.code == 2 and "cases.csv" in outcome.err
    assert not Path("o").exists()
