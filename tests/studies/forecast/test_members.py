import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from zancudo.scenario.network import Links, Network, Places
from zancudo.studies.forecast import arrivals, baselines, endemic_epidemic
from zancudo.studies.forecast.autoregression import autoregression
from zancudo.studies.forecast.backtest import Aggregates
from zancudo.studies.forecast.endemic_epidemic import EndemicEpidemic
from zancudo.studies.forecast.ensemble import combine, coupled
from zancudo.studies.forecast.history import History, importance_sample, moving_averages
from zancudo.studies.forecast.scores import (
    LEVELS,
    at_level,
    covered,
    quantiles_of_draws,
    weighted_interval_score,
)
from zancudo.studies.weeks import Weeks


def network(size, population=1e6, pairs=(), **labels):
    ids, nowhere = tuple(map(str, range(size))), np.full(size, np.nan)
    places = Places(ids, np.zeros(size) + population, ids, nowhere, nowhere, ids, labels=labels)
    origin, destination = np.array(pairs, np.int64).reshape(-1, 2).T
    return Network(places, Links(origin, destination, np.ones(len(origin))))


def history(counts, horizon, on=None):
    counts = np.asarray(counts, float).reshape(len(counts), -1)
    edges = 7.0 * np.arange(len(counts) + horizon + 1)
    weeks = Weeks(edges[:-horizon], counts, np.isfinite(counts) * 1.0, np.zeros(counts.shape, bool))
    return History.of(weeks, edges[-horizon:], on or network(counts.shape[1]))


def simulated(known):
    return quantiles_of_draws(EndemicEpidemic(known).simulate(500, np.random.default_rng(0)))


def seasonal_counts(weeks, places, rng):
    """Negative binomial counts about a yearly wave, and the law that they follow."""
    wave = 1.5 * np.sin(2 * np.pi * 7 * np.arange(weeks) / 365.25)
    mean = np.exp(wave[:, None] + np.linspace(2, 5, places))
    law = stats.nbinom(20, 20 / (20 + mean))
    return law.rvs(random_state=rng), law


MEMBERS = pytest.mark.parametrize("member", [autoregression, simulated])


@MEMBERS
def test_a_member_learns_a_season_nearly_as_well_as_the_true_law(member):
    counts, law = seasonal_counts(330, 12, np.random.default_rng(0))
    best = law.ppf(LEVELS[:, None, None])
    scores, inside = [], []
    for seen in (270, 283, 296, 309):
        found, later = member(history(counts[:seen], 8)), counts[seen : seen + 8]
        scores.append(
            [weighted_interval_score(q, later).mean() for q in (found, best[:, seen : seen + 8])]
        )
        inside.append(covered(found, later, 0.9))
    ours, least = np.mean(scores, axis=0)
    assert ours < 1.4 * least and 0.83 < np.mean(inside) < 0.99


@MEMBERS
@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.integers(1, 30), st.integers(1, 3), st.integers(0, 2**32 - 1))
def test_any_short_history_gives_ordered_quantiles_within_the_population(
    member, weeks, places, seed
):
    rng = np.random.default_rng(seed)
    counts = np.floor(np.exp(rng.normal(0, rng.choice([0.1, 1, 3]), (weeks, places)).cumsum(0)))
    counts = np.where(rng.random(counts.shape) < 0.2, np.nan, counts.clip(max=1e4))
    found = member(history(counts, 12, network(places, 1e6)))
    assert (np.diff(found, axis=0) >= 0).all() and found.min() >= 0 and found.max() < 1.01e6


@MEMBERS
def test_a_few_weeks_of_doubling_are_not_extrapolated_without_end(member):
    median = at_level(member(history(2.0 ** np.arange(8), 26)), 0.5)[:, 0]
    assert median[0] > 128 and median.max() < 0.05 * 1e6


@MEMBERS
def test_a_member_learns_that_cases_follow_the_links(member):
    rng = np.random.default_rng(1)
    sources = rng.poisson(200 * (rng.random((50, 10)) < 0.15).repeat(3, axis=0))
    sources[-8:], sources[-1, 0] = 0, 200
    followers = rng.poisson(0.3 * np.vstack([np.zeros(10), sources[:-1]]))
    linked = network(20, pairs=[(p, p + 10) for p in range(10)])
    mean = member(history(np.hstack([sources, followers]), 1, linked)).mean(axis=0)[0]
    assert mean[10] > 3 * max(np.median(mean[11:]), 1)


@MEMBERS
def test_a_series_that_starts_late_is_no_sudden_outbreak(member):
    counts = 100.0 * seasonal_counts(170, 4, np.random.default_rng(4))[0]
    plain = member(history(counts, 8))
    np.testing.assert_allclose(
        member(history(np.vstack([np.full((4, 4), np.nan), counts]), 8)), plain
    )
    counts[:10, 3] = np.nan
    np.testing.assert_allclose(
        member(history(counts, 8))[[4, 11, 18]], plain[[4, 11, 18]], rtol=0.25
    )


def test_the_endemic_epidemic_gradient_matches_finite_differences():
    counts, _ = seasonal_counts(120, 3, np.random.default_rng(2))
    known = history(counts, 1, network(3, pairs=[(0, 1), (1, 2)]))
    model = EndemicEpidemic(known)
    terms = model._terms(known.averages[:, :-1], slice(1, 120)).take(
        *np.indices((119, 3)).reshape(2, -1)
    )

    def at(values):
        return endemic_epidemic._log_likelihood(terms, values, counts[1:].ravel(), np.ones(357))

    point = model.values + 0.05
    numeric = optimize.approx_fprime(point, lambda values: at(values)[0], 1e-6)
    np.testing.assert_allclose(at(point)[1], numeric, rtol=1e-3, atol=0.01)


def test_moving_averages_skip_gaps():
    values = np.array([[4.0], [np.nan], [1.0]])
    np.testing.assert_allclose(moving_averages(values, np.array([1.0])).ravel(), [4, 4, 2 / 1.25])


def test_a_weighted_sample_estimates_sums_without_bias():
    values = np.random.default_rng(0).gamma(0.3, size=(300, 200))
    week, place, inverse = importance_sample(np.sqrt(values), 5000)
    assert len(week) < 5300
    assert values[week, place] @ inverse == pytest.approx(values.sum(), rel=0.05)


def lognormal(median, spread):
    return np.expm1(np.log1p(median) + spread * stats.norm.ppf(LEVELS))


def test_members_combine_by_their_logs_and_their_disagreement_widens_the_result():
    found = combine(np.array([lognormal(99, 0.2), lognormal(399, 0.4)]), np.array([0.5, 0.5]))
    np.testing.assert_allclose(found, lognormal(199, np.hypot(0.3, np.log(2))))


def test_one_member_that_dies_out_cannot_drag_the_others_down():
    members = np.array([lognormal(999, 0.2), lognormal(999, 0.2), np.zeros(23)])
    found = combine(members, np.array([0.4, 0.4, 0.2]))
    assert at_level(found, 0.5) == pytest.approx(1000 * np.exp(-0.2) - 1)


def test_joint_draws_keep_the_quantiles_and_take_the_ranks_of_the_template():
    rng = np.random.default_rng(0)
    template = 1e6 * rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 2000)[:, None]
    quantiles = np.stack([lognormal(50, 0.5), lognormal(900, 0.2)], axis=-1)[:, None]
    draws = coupled(quantiles, template, rng)
    np.testing.assert_allclose(np.quantile(draws, LEVELS, axis=0), quantiles, rtol=0.01)
    assert np.corrcoef(np.log1p(draws[:, 0]).T)[0, 1] == pytest.approx(0.8, abs=0.03)


def test_a_season_is_the_last_53_weeks_and_tied_peaks_give_the_middle_one():
    counts = np.zeros((1, 68, 2))
    counts[0, 3], counts[0, 20:23, 0], counts[0, 40, 1] = 100, 5, 7
    found = Aggregates.of(counts)
    assert found.total.tolist() == [[15, 7, 22]] and found.peak_week.tolist() == [[21, 40, 40]]


def test_last_value_scales_weekly_changes_as_a_random_walk_while_it_has_no_others():
    found = baselines.last_value(np.array([[100.0], [110.0]]), 9)
    np.testing.assert_allclose(found[-1, [0, 3, 8], 0] - 110, 9.8 * np.array([1, 2, 3]))


def test_the_seasonal_regression_follows_a_season_that_the_last_value_misses():
    counts, law = seasonal_counts(268, 12, np.random.default_rng(3))
    past, truth = counts[:260].astype(float), law.median()[-1]
    past[100:103, 2] = np.nan
    assert np.median(at_level(baselines.seasonal_ar(past, 8), 0.5)[-1] / truth) == pytest.approx(
        1, abs=0.15
    )
    assert np.median(past[-1] / truth) < 0.4


def test_logistic_regression_finds_the_penalised_maximum():
    rng = np.random.default_rng(0)
    x, weight = rng.normal(size=(300, 2)), rng.random(300)
    y = rng.random(300) < stats.logistic.cdf(x @ [1, -2] - 1)

    def loss(b):
        fit = stats.bernoulli.logpmf(y, stats.logistic.cdf(b[0] + x @ b[1:]))
        return arrivals._PRIOR_PRECISION * b[1:] @ b[1:] / 2 - weight @ fit

    expected = optimize.minimize(loss, np.zeros(3)).x
    np.testing.assert_allclose(arrivals.logistic_regression(x, y, weight), expected, atol=1e-3)


def test_arrivals_are_calibrated_and_learn_from_altitude():
    rng = np.random.default_rng(0)
    altitude = rng.uniform(0, 4000, 800)
    hazard = 0.03 * stats.logistic.sf((altitude - 1500) / 300)
    counts = (rng.random((40, 800)) < hazard) * 1.0
    on = network(800, 1e4, altitude=tuple(f"{a:.0f}" for a in altitude), region=("x",) * 800)
    draws = rng.poisson(hazard, (50, 20, 800)) * 1.0
    found = arrivals.forecast_arrivals(
        history(counts, 20, on), counts.sum(0), 1, on.places, draws, draws + 1
    )
    spared, truth = ~counts.any(axis=0), 1 - (1 - hazard) ** 20
    assert found.labels == ("altitude",)
    assert found.probability[spared].sum() == pytest.approx(truth[spared].sum(), rel=0.25)
    assert np.corrcoef(found.probability[spared], truth[spared])[0, 1] > 0.9
