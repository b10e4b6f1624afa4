import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import zancudo
from zancudo.files.series.cases import read_cases
from zancudo.scenario.posterior import Posterior
from zancudo.studies.forecast import baselines, ensemble_filter, scores
from zancudo.studies.forecast.scores import LEVELS
from zancudo.studies.weeks import in_weeks

pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")

SIRS = zancudo.Model(
    populations={"human": ["S", "I", "R"]},
    infected=["I"],
    parameters={"beta": 0.2, "gamma": 0.14, "waning": 0.004, "mix": 0.002, "heat": 1.0},
    links={"w": "mix * traffic"},
    flows=[
        {
            "from": "S",
            "to": "I",
            "rate": "heat * beta * S * (I + incoming(w, I)) / population",
            "infection": True,
            "name": "infection",
        },
        {"from": "I", "to": "R", "rate": "gamma * I"},
        {"from": "R", "to": "S", "rate": "waning * R"},
    ],
)


def towns(ids="A", **keys):
    """A chain of towns, with an outbreak in the first."""
    if len(ids) > 1:
        keys |= {"links": pd.DataFrame({"from": [*ids[:-1]], "to": [*ids[1:]]}), "two_way": True}
    return zancudo.Scenario(
        SIRS,
        places=pd.DataFrame({"id": sorted(ids), "population": 100_000}),
        initial={"S": "population - I", "at": {ids[0]: {"I": 20}}},
        **{"days": 140, "every": 7, **keys},
    )


def reports(scenario, seed=0, share=1.0):
    result = scenario.run()
    weekly = result["infection"].diff("time").to_series().clip(lower=0)
    table = weekly.reset_index().set_axis(["day", "place", "cases"], axis=1)
    return table.assign(cases=np.random.default_rng(seed).poisson(share * table["cases"]))


def at(quantiles, level):
    return quantiles[np.isclose(quantiles["output_type_id"], level)]["value"].to_numpy()


@settings(derandomize=True, max_examples=30)
@given(st.lists(st.floats(0, 500), min_size=23, max_size=23), st.floats(0, 600))
def test_the_score_is_the_weighted_sum_of_interval_scores(values, y):
    quantiles = np.sort(values)
    total = abs(y - quantiles[11]) / 2
    for k in range(11):
        alpha, low, high = 2 * LEVELS[k], quantiles[k], quantiles[-1 - k]
        total += alpha / 2 * (high - low + 2 / alpha * (max(low - y, 0) + max(y - high, 0)))
    found = scores.weighted_interval_score(quantiles, np.array(y))
    assert found == pytest.approx(total / 11.5, abs=1e-9)


def test_an_interval_includes_its_ends_and_skips_missing_counts():
    found = scores.covered(100 * LEVELS[:, None], np.array([4, 5, 95, 96, np.nan]), 0.9)
    np.testing.assert_array_equal(found, [0, 1, 1, 0, np.nan])


def test_quantiles_leave_out_gaps_as_numpy_does():
    samples = np.random.default_rng(0).normal(size=(30, 4))
    samples[samples > 1] = np.nan
    np.testing.assert_allclose(scores.quantiles_of(samples), np.nanquantile(samples, LEVELS, 0))


def test_last_value_spreads_by_past_changes():
    past = np.array([[10.0], [13], [16], [19], [np.nan]])
    found = baselines.last_value(past, 2)[[0, 11, -1], :, 0]
    np.testing.assert_allclose(found, [[16, 13], [19, 19], [22, 25]])


def test_the_seasonal_average_takes_the_same_weeks_of_earlier_years():
    ends = 7.0 * np.arange(1, 61)
    found = baselines.seasonal_average(ends[:, None] / 7, ends, np.array([7.0 * 61]))
    np.testing.assert_allclose(found[:, 0, 0], np.quantile([7, 8, 9, 10, 11], LEVELS))


@pytest.mark.parametrize(("mean", "sd", "count"), [(3, 0.5, 40), (-3, 1, 0), (-4, 1.5, 30)])
def test_the_update_by_a_count_matches_integration(mean, sd, count):
    def moment(power):
        def density(z):
            chance = stats.nbinom.pmf(count, 5, 5 / (5 + np.exp(z)))
            return z**power * stats.norm.pdf(z, mean, sd) * chance

        return integrate.quad(density, -12, 8, points=[mean, 2], epsabs=0)[0]

    total, first, second = map(moment, range(3))
    expected = first / total, second / total - (first / total) ** 2, np.log(total)
    found = ensemble_filter.given_count(*(np.array([x], float) for x in (mean, sd**2, count, 5)))
    np.testing.assert_allclose(np.ravel(found), expected, rtol=0.01, atol=1e-3)


def test_days_add_up_to_weeks_that_end_with_the_data():
    table = pd.DataFrame({"day": [d for d in range(1, 18) if d != 8], "cases": 2})
    weeks = in_weeks(read_cases({"file": table}))
    np.testing.assert_array_equal(weeks.edges, [0, 3, 10, 17])
    np.testing.assert_array_equal(weeks.counts[:, 0], [6, 12, 14])
    assert weeks.shares[1, 0] == 6 / 7 and np.isnan(weeks.whole[1, 0])


def test_a_long_week_stays_whole_and_a_month_is_spread():
    table = pd.DataFrame({"start": [0, 7, 15, 22], "end": [7, 15, 22, 50], "cases": [1, 2, 3, 8]})
    weeks = in_weeks(read_cases({"file": table}))
    np.testing.assert_allclose(weeks.counts[:, 0], [1, 2, 3, 2, 2, 2, 2])
    assert weeks.split[:, 0].tolist() == [False] * 3 + [True] * 4


def test_nothing_after_an_origin_changes_its_forecast():
    rng = np.random.default_rng(1)
    heat = pd.DataFrame({"day": np.arange(140), "heat": rng.uniform(0.8, 1.2, 140)})
    cases = reports(towns("AB", days=98))

    def backtest(cases, heat):
        scenario = towns("AB", weather={"file": heat, "average": 5})
        return scenario.forecast(cases, horizon=3, backtest=True, since=56).backtest

    plain = backtest(cases, heat)
    early = plain["reference_date"] <= 70
    for changed in (
        backtest(cases.assign(cases=cases["cases"].where(cases["day"] <= 70, 5)), heat),
        backtest(cases, heat.assign(heat=heat["heat"].where(heat["day"] < 70, 3.0))),
    ):
        pd.testing.assert_frame_equal(changed[early], plain[early], check_exact=True)
        assert not changed[~early].equals(plain[~early])


def test_a_backtest_repeats_the_forecast_of_that_day_on_any_threads():
    scenario, cases = towns(), reports(towns(days=70))
    past = scenario.forecast(cases, horizon=2, backtest=True, since=56, threads=2).backtest
    then = scenario.forecast(cases, horizon=2, until=56, threads=1).quantiles
    pd.testing.assert_frame_equal(past[: len(then)], then)


@pytest.mark.parametrize("members", ["mechanistic", None])
def test_intervals_are_calibrated_when_the_truth_is_drawn_from_the_prior(members):
    scenario = towns(uncertain={"beta": {"uniform": [0.17, 0.26]}}, observe={"reporting": 0.2})
    rng, inside, errors = np.random.default_rng(0), [], []
    for seed in range(20):
        cases = reports(towns(days=112).with_values(beta=rng.uniform(0.17, 0.26)), seed, 0.2)
        found = scenario.forecast(cases, until=84, horizon=4, seed=seed, members=members).quantiles
        truth = cases["cases"].to_numpy()[12:]
        inside.append([(at(found, p) <= truth) & (truth <= at(found, 1 - p)) for p in (0.25, 0.05)])
        errors.append(abs(at(found, 0.5) / truth - 1))
    half, most = np.mean(inside, axis=(0, 2))
    assert 0.35 <= half <= 0.75 and most >= 0.8
    assert members is None or np.mean(errors) < 0.2


def test_a_wrong_model_follows_a_long_series_with_gaps():
    cases = reports(towns(days=1050).with_values(beta=0.3, waning=0.01))
    seen = cases[cases["day"] % 35 != 14]
    found = towns().with_values(beta=0.1).forecast(seen, until=1043, horizon=1).quantiles
    assert at(found, 0.5)[0] == pytest.approx(cases["cases"].iloc[-1], rel=0.15)


def test_a_long_history_on_a_network_starts_the_filter_late_and_alike_in_a_backtest(monkeypatch):
    monkeypatch.setattr(ensemble_filter, "_MAX_WORK", 0)
    scenario = towns("AB", days=350).with_values(beta=0.3, waning=0.02)
    cases, keys = reports(scenario), {"horizon": 1, "members": "mechanistic"}
    past = scenario.forecast(cases, backtest=True, since=266, stride=2, until=301, **keys).backtest
    assert past["reference_date"].unique().tolist() == [266, 280, 294]
    then = scenario.forecast(cases, until=294, **keys).quantiles
    pd.testing.assert_frame_equal(past[-len(then) :].reset_index(drop=True), then)
    np.testing.assert_allclose(at(then, 0.5), cases["cases"][cases["day"] == 301], rtol=0.2)


def test_a_season_ahead_gives_its_total_and_peak_week():
    week = np.arange(1, 52 * 6 + 26)
    mean = np.outer(np.exp(2 * np.cos(2 * np.pi * (7 * week - 98) / 365.25)), [20, 60])
    counts = np.random.default_rng(0).poisson(mean)
    cases = pd.DataFrame({"day": 7 * week, "A": counts[:, 0], "B": counts[:, 1]})
    found = towns("AB").forecast(cases, horizon=68, members="autoregression,endemic_epidemic")
    season, year = found.season.set_index("place"), mean[-53:].sum(axis=0)
    np.testing.assert_allclose(season["total"], [*year, year.sum()], rtol=0.2)
    assert (season["total.low"] < season["total"]).all()
    assert (abs(season["peak_week"] - (7 * 365.25 + 98)) < 22).all()
    assert found.totals["location"].unique().tolist() == ["all"]


def test_years_before_the_scenario_starts_still_teach_the_season():
    dates = pd.date_range("2019-01-05", periods=230, freq="7D")
    mean = 50 * np.exp(2 * np.sin(2 * np.pi * np.arange(230) / 52.18))
    cases = pd.DataFrame({"date": dates, "cases": np.random.default_rng(0).poisson(mean)})
    late, early = (
        towns(start_date=start)
        .forecast(cases, horizon=20, members="autoregression", nowcast=False)
        .quantiles
        for start in ("2023-01-04", "2018-12-30")
    )
    pd.testing.assert_frame_equal(late, early)


def test_a_year_padded_with_zeros_is_pointed_out():
    cases = pd.DataFrame({"day": 7 * np.arange(1, 31), "cases": [80] * 12 + [0] * 18})
    found = towns().forecast(cases, horizon=1, members="autoregression")
    assert "After 80 cases in the week ending day 84" in found.caveats[0]


def test_the_next_town_along_the_road_ranks_first():
    scenario = towns("CADB")
    arrivals = scenario.forecast(reports(scenario), until=7).arrivals
    assert arrivals["place"].tolist() == ["A", "D", "B"]
    assert arrivals["probability"].is_monotonic_decreasing
    assert arrivals["probability"].iloc[0] > 0.8 > 0.3 > arrivals["probability"].iloc[-1]


def test_an_outbreak_is_found_where_the_model_has_none():
    cases = pd.DataFrame({"place": "B", "day": [7, 14, 21, 28, 35], "cases": [0, 0, 40, 60, 90]})
    found = towns("AB").with_values(mix=0).forecast(cases, horizon=1).quantiles
    assert 60 < at(found[found["location"] == "B"], 0.5)[0] < 200


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"horizon": 0}, "whole number of weeks"),
        ({"until": "2023-01-05"}, "no start_date"),
        ({"until": "soon"}, "Give a date"),
        ({"until": 3}, "no count between"),
        ({"since": 7}, "needs backtest=True"),
        ({"stride": 2}, "needs backtest=True"),
        ({"backtest": True, "stride": 0}, "1 or more"),
        ({"members": "autoregresion"}, 'Did you mean "autoregression"'),
        ({"members": []}, "Choose among"),
        ({"snapshots": "old.csv"}, "list"),
        ({"backtest": True, "since": 500}, "nothing to backtest"),
    ],
)
def test_bad_questions_are_refused(keys, words):
    with pytest.raises(zancudo.InputError, match=words):
        towns().forecast(pd.DataFrame({"day": [7, 14], "cases": 1}), **keys)


def test_a_posterior_gives_the_values_and_may_not_know_the_future():
    scenario = towns(uncertain={"beta": {"uniform": [0.1, 0.5]}})
    truth = reports(towns().with_values(beta=0.3), share=0.5)
    fit = Posterior(
        {"beta": np.full(9, 0.3)},
        {"reporting": np.full(9, 0.5)},
        model=SIRS._core.name,
        data_end=14,
    )
    with pytest.raises(zancudo.InputError, match="until day 14, so a backtest from day 7"):
        scenario.forecast(truth, until=21, posterior=fit, backtest=True)
    with pytest.warns(zancudo.ZancudoWarning, match="has seen some of what it foretells"):
        scenario.forecast(truth, until=7, horizon=1, posterior=fit)
    found = scenario.forecast(
        truth, until=21, horizon=2, posterior=fit, backtest=True, since=14, members="mechanistic"
    )
    assert at(found.quantiles, 0.5)[1] == pytest.approx(truth["cases"][4], rel=0.2)


def test_more_cases_than_the_population_allows_are_pointed_out():
    with pytest.warns(zancudo.ZancudoWarning, match="more infections than residents"):
        towns(observe={"reporting": 0.01}).forecast(pd.DataFrame({"day": [7, 14], "cases": 600}))
