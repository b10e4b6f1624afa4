"""[weather]: reading, filling, hindsight, and all that uses it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.tiny_models import flow, model, towns

import zancudo
from zancudo.errors import InputError
from zancudo.files.stored.inputs import dump_inputs, load_inputs
from zancudo.messages import ZancudoWarning
from zancudo.report.language.translator import Translator
from zancudo.report.run.page import render_run_report
from zancudo.scenario.scenario import as_of
from zancudo.scenario.weather import DaySource, followed

pytestmark = pytest.mark.filterwarnings("error::zancudo.ZancudoWarning")


def rainy(weather, days=20, places=None, **keys):
    births = model("I", [flow(None, "I", "rain")], parameters={"rain": 1})
    places = towns(1, 1, 1) if places is None else places
    return zancudo.Scenario(births, places=places, days=days, weather=weather, **keys)


def core(*arguments, **keys):
    return rainy(*arguments, **keys)._setup.scenario


def daily(values, first=0):
    return pd.DataFrame({"day": first + np.arange(len(values)), "rain": values})


def at(scenario, *times):
    return scenario.forcings["rain"].at(np.array(times, float)[:, None])


def days_by_origin(scenario):
    days = followed(scenario.weather["rain"], scenario.timeline.end).days
    return {origin: count for origin, count in days.items() if count}


def test_a_run_integrates_the_line_between_plain_days():
    result = rainy(pd.DataFrame({"day": [0, 10, 20], "rain": [0, 10, 4]})).run()
    np.testing.assert_allclose(result["I"][[10, 20], 0], [50, 120], rtol=1e-6)


def test_a_dated_value_stands_at_the_middle_of_its_period():
    table = pd.DataFrame(
        {"date": pd.date_range("2024-01-07", periods=3, freq="7D"), "PRCP": [0, 7, 0]}
    )
    scenario = core({"file": table, "parameters": {"rain": "PRCP"}}, start_date="2024-01-07")
    np.testing.assert_allclose(at(scenario, 3.5, 7, 10.5)[:, 0], [0, 3.5, 7])


@pytest.mark.parametrize("every", [1, 7])
def test_average_and_lag_match_pandas(every):
    values = np.random.default_rng(0).uniform(0, 9, 100)
    scenario = core({"file": daily(values, -50), "average": 10, "lag": 3, "every": every})
    expected = pd.Series(values).rolling(10).mean().shift(3)[[50, 57, 64]]
    np.testing.assert_allclose(at(scenario, 0, 7, 14)[:, 0], expected)


def test_by_place_and_by_zone():
    table = pd.concat(
        [daily([v] * 21).assign(place=p) for p, v in zip("CAB", (3, 1, 2), strict=True)]
    )
    np.testing.assert_allclose(at(core(table), 5), [[1, 2, 3]])
    places = pd.DataFrame({"id": list("xyz"), "population": 1, "zone": list("BAB")})
    by_zone = {"file": table.rename(columns={"place": "area"}), "zone": "area"}
    scenario = core(by_zone | {"other_places": "skip"}, places=places)
    np.testing.assert_allclose(at(scenario, 5), [[2, 1, 2]])
    with pytest.raises(InputError, match='no value of "rain" for "C"'):
        core(table[table.place != "C"])


def test_short_gaps_are_interpolated_and_long_ones_and_the_future_are_seasonal():
    wave = 5 + 4 * np.sin(2 * np.pi * np.arange(1200) / 365.25)
    values = wave[:800].copy()
    values[100:114] = values[400:500] = np.nan
    scenario = core(daily(values), days=1200)
    assert days_by_origin(scenario) == {
        DaySource.OBSERVED: 686, DaySource.SHORT_GAP: 14, DaySource.SEASONAL: 500,
    }  # fmt: skip
    # A straight line over 15 days of this wave is off by 0.03, and a day's shift by 0.07.
    np.testing.assert_allclose(at(scenario, *range(1200))[:, 0], wave, atol=0.15)


def test_nothing_is_held_in_silence():
    with pytest.warns(ZancudoWarning, match="10 days lie beyond"):
        rainy(daily([1] * 10))
    with pytest.warns(ZancudoWarning, match="9 days lie beyond"):
        rainy(daily([1] * 21)).with_values(days=30)
    with pytest.warns(ZancudoWarning, match="15 days in long gaps"):
        rainy(daily([1] * 3 + [np.nan] * 15 + [1] * 3))
    with pytest.warns(ZancudoWarning, match="Is start_date right"):
        rainy(daily([1] * 400, 1000))


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(30, 790), st.sampled_from([1, 7]), st.sampled_from([0, 28]), st.integers(0, 9))
def test_what_is_known_on_a_day_owes_nothing_to_later_rows(day, every, average, lag):
    random = np.random.default_rng(day)
    values = np.where(random.random(800) < 0.3, np.nan, random.random(800))
    other = np.concatenate([values[:day], 100 + random.random(800 - day)])
    keys = {"average": average, "lag": lag, "every": every}
    tables = [
        as_of(core({"file": daily(each, -40), **keys}, days=700), day - 40, 900).forcings["rain"]
        for each in (values, other)
    ]
    np.testing.assert_array_equal(tables[0].values, tables[1].values)
    assert tables[0].start + (len(tables[0].values) - 1) * tables[0].step >= 900


def test_a_week_is_not_known_until_it_is_over():
    table = pd.DataFrame(
        {"date": pd.date_range("2024-01-07", periods=3, freq="7D"), "rain": [1, 9, 9]}
    )
    scenario = core(table, start_date="2024-01-07")
    assert as_of(scenario, 13).forcings["rain"].values.max() == 1
    assert as_of(scenario, 14).forcings["rain"].values.max() == 9
    with pytest.raises(InputError, match="before day 6"):
        as_of(scenario, 6)


def test_stored_and_sent_scenarios_keep_their_weather():
    scenario = core({"file": daily([1, np.nan, *range(30)], -5), "average": 3, "lag": 2})
    for again in (load_inputs(dump_inputs(scenario)), pickle.loads(pickle.dumps(scenario))):
        np.testing.assert_array_equal(at(again, *range(20)), at(scenario, *range(20)))
    with pytest.raises(InputError, match="damaged"):
        load_inputs(dump_inputs(scenario).replace('"stations":[0]', '"stations":[4]'))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"parameters": {"rian": "rain"}}, 'Did you mean "rain"'),
        ({"parameters": {"rain": "rian"}}, "no column of numbers"),
        ({"file": daily([1] * 21).rename(columns={"rain": "PRCP"})}, "is named as a parameter"),
        ({"lag": -1}, "lag"),
        ({"zone": "area"}, "in no zone"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(InputError, match=message):
        rainy({"file": daily([1] * 21), **keys})


def test_two_tables_cannot_give_one_parameter():
    with pytest.raises(InputError, match="already follows"):
        rainy([daily([1] * 21)] * 2)


@pytest.mark.parametrize(
    ("column", "value", "hint"),
    [("temperature", 80, "Fahrenheit"), ("temperature", 300, "kelvin"), ("rain", -99, "missing")],
)
def test_implausible_values_are_questioned(column, value, hint):
    table = daily([value] * 21).rename(columns={"rain": column})
    with pytest.warns(ZancudoWarning, match=hint):
        zancudo.Scenario("dengue-climate", places=towns(100), days=20, weather=table)


def test_a_table_is_varied_only_by_a_factor():
    with pytest.raises(InputError, match=r"scale\.rain"):
        rainy(daily([2] * 21), uncertain={"rain": {"uniform": [1, 2]}}).ensemble(runs=2)
    result = rainy(daily([2] * 21)).ensemble({"scale.rain": [1, 3]})
    np.testing.assert_allclose(result["I"][:, -1, 0], [40, 120])


def test_sbml_refuses_a_table():
    with pytest.raises(InputError, match='"rain": VALUE'):
        rainy(daily([2] * 21)).to_sbml()


def test_the_report_counts_the_filled_days():
    scenario = rainy(daily([1, np.nan, np.nan, *range(18)]))
    page = render_run_report(scenario._setup.scenario, scenario.run(), Translator())
    assert "observed: 18; interpolated in short gaps: 2" in page
