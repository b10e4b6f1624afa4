"""The endemic channel, Rt and the alert rule, against NumPy, SciPy and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import zancudo
from zancudo.scenario.bulletin import BulletinRules
from zancudo.studies.bulletin import alerts, renewal
from zancudo.studies.bulletin.channel import endemic_channel

PEOPLE = np.array([50_000.0, 200_000.0])


def channel(table, **rules):
    """Of the year after a (year, week, area) table that starts in 2010."""
    years, weeks = np.indices((len(table) + 1, 52)).reshape(2, -1) + np.array([[2010], [1]])
    counts = np.vstack([table.reshape(-1, 2), [[0, 0]]])
    found = endemic_channel(counts, years, weeks, PEOPLE, BulletinRules(**rules))
    return found, found.quartiles[:, -52:], found.geometric[:, -52:]


@pytest.mark.parametrize("seed", range(5))
def test_both_channels_match_their_definitions(seed):
    rng = np.random.default_rng(seed)
    table = rng.negative_binomial(3, 0.1, (rng.integers(4, 10), 52, 2)).astype(float)
    table[-1, 5] = np.nan
    _, quartiles, geometric = channel(table)
    np.testing.assert_allclose(quartiles, np.nanquantile(table[-7:], [0.25, 0.5, 0.75], axis=0))
    logs = np.log(1 + table[-7:, 9, 0] * 1e5 / PEOPLE[0])
    low, high = stats.t.interval(0.95, len(logs) - 1, logs.mean(), stats.sem(logs))
    expected = (np.exp([low, logs.mean(), high]) - 1) * PEOPLE[0] / 1e5
    np.testing.assert_allclose(geometric[:, 9, 0], expected)


def test_an_epidemic_year_is_left_out_where_it_happened_or_as_the_user_says():
    table = np.full((5, 52, 2), 10.0)
    table[1:3, :, 0] = 100
    found, quartiles, _ = channel(table)
    assert found.used.T.tolist() == [[True, False, False, True, True], [True] * 5]
    assert (quartiles == 10).all()
    assert (channel(table, epidemic_years=())[1][2, :, 0] == 100).all()
    assert np.isnan(channel(table, epidemic_years=(2010, 2011, 2012))[1]).all()


def test_two_earlier_years_give_no_channel():
    assert np.isnan(channel(np.ones((2, 52, 2)))[1:]).all()


def seir(**keys):
    flows = [
        {"from": "S", "to": "E", "rate": "0.3 * S * I / population", "infection": True},
        {"from": "E", "to": "I", "rate": "E / latent"},
        {"from": "I", "to": "R", "rate": "I / 6"},
    ]
    model = zancudo.Model(
        populations={"human": ["S", "E", "I", "R"]},
        infected=["E", "I"],
        parameters={"latent": 10},
        flows=flows,
    )
    places = pd.DataFrame({"id": ["a"], "population": [1e6]})
    initial = {"S": "population - 1", "I": 1}
    return zancudo.Scenario(model, places=places, days=400, initial=initial, **keys)._setup.scenario


@pytest.mark.parametrize("rate", [-0.02, 0.0, 0.04])
def test_exponential_growth_gives_the_closed_form_of_seir(rate):
    ends = 7.0 * np.arange(1, 41)
    counts, weights = 1e8 * np.exp(rate * ends)[:, None], renewal.model_weights(seir(), ends, 1)
    found = renewal.reproduction(counts, weights, 0.0)
    # Counting by whole weeks costs about (7 * rate)² / 12.
    assert found.quantiles[1, -1, 0] == pytest.approx((1 + 10 * rate) * (1 + 6 * rate), rel=0.01)
    assert np.isnan(found.quantiles[:, :3]).all()


def test_the_generation_interval_follows_the_weather():
    weather = pd.DataFrame({"day": np.arange(1, 401), "latent": np.repeat([4.0, 16.0], 200)})
    weights = renewal.model_weights(seir(weather=weather), 7.0 * np.arange(1, 53), 1)
    means = 7 * np.arange(len(weights)) @ weights[..., 0]
    np.testing.assert_allclose(means[[5, 50]], [4 + 6, 16 + 6], rtol=0.01)


def test_intervals_hold_the_truth_of_overdispersed_counts():
    counts = np.random.default_rng(0).negative_binomial(8, 8 / 208, (150, 60)).astype(float)
    weights = np.array([0, 0.2, 0.4, 0.3, 0.1])[:, None, None]
    low, _, high = renewal.reproduction(counts, weights, renewal.noise_so_far(counts)).quantiles
    assert 0.85 < ((low < 1) & (high > 1))[20:].mean() < 0.96


@pytest.mark.parametrize(
    ("cases", "threshold", "growing", "growth", "level"),
    [
        (4, 0, 0.99, 1, "green"),
        (10, 30, 0.5, 1, "green"),
        (10, 5, 0.5, 1, "yellow"),
        (10, 30, 0.95, 1, "yellow"),
        (10, 30, 0.5, 2.5, "orange"),
        (80, 200, 0.1, 0.2, "yellow"),
        (80, 30, 0.1, 0.2, "red"),
        (80, np.nan, np.nan, 1, "red"),
    ],
)
def test_the_stated_rule(cases, threshold, growing, growth, level):
    def held(value, *shape):
        return np.full((*shape, 3, 1), float(value))

    given = held(cases), held(threshold, 3), held(growing), held(growth)[:, 0]
    found = alerts.alert_levels(*given, np.array([1e5]), BulletinRules())
    assert alerts.LEVELS[int(found[-1, 0])] == level
