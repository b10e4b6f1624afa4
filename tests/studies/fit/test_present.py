"""The analyst's route on made-up counts: a fit by place and week, and what goes on from it."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import zancudo

pytestmark = [
    pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning"),
]

PLACES = pd.DataFrame(
    {
        "id": ["capital", "rising", "falling", "quiet"],
        "population": [900_000, 200_000, 300_000, 400_000],
        "lat": [-5.0, -5.5, -6.0, -6.5],
        "lon": [-80.0, -79.0, -80.5, -79.5],
    }
)
WEEKS = np.arange(12)
MEANS = np.column_stack([3 + 0 * WEEKS, 8 * 1.35**WEEKS, 400 * 0.75**WEEKS, 0.2 + 0 * WEEKS])
COUNTS = np.random.default_rng(0).poisson(MEANS)


def start(folder, counts):
    dates = pd.date_range("2024-01-06", periods=len(counts), freq="7D", name="date")
    wide = pd.DataFrame(counts, dates, pd.Index(PLACES["id"], name="place"))
    wide.stack().rename("cases").to_csv(folder / "cases.csv")
    PLACES.to_csv(folder / "places.csv", index=False)
    return zancudo.load(
        zancudo.init(folder / "r", folder / "places.csv", cases=folder / "cases.csv")
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("route")
    start(folder, COUNTS).fit(out=folder / "fit", nowcast=False)
    return folder


def test_the_fit_follows_each_place(folder):
    fit = json.loads((folder / "fit/fit.json").read_text("utf-8"))
    places = pd.read_csv(folder / "fit/fitted_places.csv", index_col="place")
    assert fit["adequate"]
    np.testing.assert_allclose(places["fitted"], COUNTS.sum(axis=0), rtol=0.15, atol=5)
    assert places["factor.k"]["rising"] > 2 * places["factor.k"]["falling"]


def test_a_run_goes_on_from_the_last_count(folder):
    scenario = zancudo.load(folder / "r/scenario.toml")
    result = scenario.ensemble(posterior=folder / "fit", runs=20)
    assert result["time"][0] == 28 + 7 * len(WEEKS)


def test_the_forecast_continues_the_rise_and_the_fall(folder):
    scenario = zancudo.load(folder / "r/scenario.toml")
    scenario.forecast(
        posterior=folder / "fit", horizon=1, members=["mechanistic"], out=folder / "f"
    )
    table = pd.read_csv(folder / "f/forecast.csv")
    levels = table.pivot(index="location", columns="output_type_id", values="value")
    for place, mean in (("rising", 8 * 1.35**12), ("falling", 400 * 0.75**12)):
        assert levels[0.05][place] < mean < levels[0.95][place] < 3 * mean
    assert levels[0.5]["rising"] > COUNTS[-2:, 1].mean()
    assert levels[0.5]["falling"] < COUNTS[-2:, 2].mean()


def test_the_plan_treats_the_rising_town_and_states_its_assumption(folder):
    control = zancudo.load(folder / "r/control.toml")
    short, long = (
        control.plan("control", 1, posterior=folder / "fit", horizon=weeks) for weeks in (6, 12)
    )
    assert list(long.index) == ["rising"]
    assert "by 50%" in long.attrs["findings"][0]
    assert 0 < short["cases_contribution"].iloc[0] < long["cases_contribution"].iloc[0]
    assert long["cases_contribution"].iloc[0] < long["contribution"].iloc[0]


def test_both_sides_of_a_comparison_share_one_future(folder):
    scenario = zancudo.load(folder / "r/scenario.toml")
    table = zancudo.compare(scenario, scenario, posterior=folder / "fit", runs=20)
    assert (table["cases_a"] > 0).all()
    np.testing.assert_array_equal(table["cases_a"], table["cases_b"])


def test_a_present_is_refused_for_other_places(folder, tmp_path):
    shutil.copytree(folder / "r", tmp_path / "r")
    PLACES[:3].to_csv(tmp_path / "r/places.csv", index=False)
    with pytest.raises(zancudo.InputError, match="quiet"):
        zancudo.load(tmp_path / "r/scenario.toml").ensemble(posterior=folder / "fit", runs=2)


def test_a_model_without_freedom_is_inadequate_and_recommends_nothing(folder, tmp_path):
    keys = {
        "places": PLACES,
        "days": 200,
        "start_date": pd.Timestamp("2023-12-31").date(),
        "initial": {"S_h": "population - I_h", "I_h": 20, "S_v": "k * population"},
        "uncertain": {"k": {"uniform": [0.5, 5]}},
        "interventions": [{"name": "control", "start": 84, "scale": {"k": 0.5}}],
    }
    rigid = zancudo.Scenario("dengue-visits", **keys)
    fit = rigid.fit(folder / "cases.csv", nowcast=False, steps=100, out=tmp_path / "fit")
    assert not fit.adequate
    with pytest.warns(zancudo.ZancudoWarning, match="not adequate"):
        plan = rigid.plan("control", 1, posterior=tmp_path / "fit", runs=8, out=tmp_path / "plan")
    assert "not adequate" in plan.attrs["findings"][0]
    assert not any(text.startswith("Apply") for text in plan.attrs["findings"])
    assert "not adequate" in (tmp_path / "plan/report.html").read_text("utf-8")


def test_earlier_years_teach_when_transmission_peaks(tmp_path):
    weeks = np.arange(3 * 52 + 10)
    # Cases peak in week 20, so they grow fastest, and transmission peaks, a quarter year before.
    means = 40 * np.exp(2 * np.cos(2 * np.pi * (weeks - 20) / 52.18))[:, None] * np.ones(4)
    scenario = start(tmp_path, np.random.default_rng(0).poisson(means))
    scenario.fit(window=10, nowcast=False, out=tmp_path / "fit")
    scenario.forecast(
        posterior=tmp_path / "fit", horizon=30, members=["mechanistic"], out=tmp_path / "f"
    )
    table = pd.read_csv(tmp_path / "f/forecast.csv")
    medians = table[(table["output_type_id"] == 0.5) & (table["location"] == "capital")]["value"]
    assert medians.argmax() + 1 == pytest.approx(20 + 3 * 52.18 - weeks[-1], abs=5)
    assert medians.iloc[-1] < medians.max() / 2


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"variation": {"bta": {"place": 0.3}}}, '"beta"'),
        ({"variation": {"beta": {"place": -1}}}, "variation.beta.place"),
        ({"variation": {"beta": {"week": {"normal": [0, 1]}}}}, "variation.beta.week"),
        ({"variation": {"beta": {"weekly": 0.1}}}, "weekly"),
        ({"variation": {"observe.reporting": {"week": 0.1}}}, 'only by "place"'),
        ({"extend": {"parameters": {"beta": 1}}}, "extend.parameters.beta"),
        ({"extend": {"flows": [{"from": "R", "to": "S", "rate": "w * R"}]}}, "extend.flows"),
        ({"extend": {"infection_factor": "1 / nobody"}}, "extend.infection_factor"),
        ({"observe": {"window": 0}}, "observe.window"),
    ],
)
def test_a_fault_in_the_tables_of_a_fit_is_named(keys, complaint):
    with pytest.raises(zancudo.InputError, match=complaint):
        zancudo.Scenario("sir", places=PLACES, days=10, initial={"S": 99, "I": 1}, **keys)
