"""Stochastic runs against theory. Seeds are fixed; bounds are four standard errors."""

import numpy as np
import pytest
from scipy import linalg, stats
from support.sampling import assert_mean, sample
from support.tiny_models import SIR_FLOWS, alone, flow, model, roads, towns

import zancudo

METHODS = ["auto", "exact", "tau-leap"]
SIR = {"beta": 0.5, "gamma": 0.25}


def assert_follows(counts, probabilities):
    expected = np.asarray(probabilities) * len(counts)
    seen = np.bincount(counts.astype(int), minlength=len(expected))[: len(expected)]
    common = expected > 8
    seen, expected = seen[common], expected[common]
    statistic = ((seen - expected) ** 2 / expected).sum()
    assert stats.chi2.sf(statistic, common.sum()) > 1e-4


@pytest.mark.parametrize(("solver", "seeds"), [("auto", 1), ("auto", 3), ("tau-leap", 1)])
def test_extinction_has_probability_one_over_r0(solver, seeds):
    start = {"S": "population - I", "I": seeds}
    outbreak = alone("S I R", SIR_FLOWS, start, 32, 1e9, SIR, every=32)
    assert_mean(sample(outbreak, 2000, solver)["I"][:, -1, 0] == 0, 0.5**seeds)


def test_final_size_of_a_small_sir():
    size = 30
    # The chance of passing through each (susceptible, infected), by the chain of jumps.
    through = np.zeros((size, size + 2))
    through[size - 1, 1] = 1
    for s in range(size - 1, -1, -1):
        infects = 2 * s / size / (2 * s / size + 1)
        for i in range(size - s, 0, -1):
            through[s, i - 1] += through[s, i] * (1 - infects)
            through[s - 1, i + 1] += through[s, i] * infects
    outbreak = alone("S I R", SIR_FLOWS, {"S": size - 1, "I": 1}, 500, size, SIR, every=500)
    assert_follows(sample(outbreak, 20_000)["S"][:, -1, 0], through[:, 0])


def test_large_populations_follow_the_equations():
    scenario = alone("S I R", SIR_FLOWS, {"S": "population - I", "I": 1e6}, 100, 1e10, SIR)
    np.testing.assert_allclose(sample(scenario, 20)["I"].mean(0), scenario.run()["I"], rtol=3e-3)


@pytest.mark.parametrize("solver", METHODS)
def test_births_at_rate_t(solver):
    born = sample(alone("I", [flow(None, "I", "t")], {}, 10, every=5), 4000, solver)["I"]
    assert_mean(born[:, :, 0], [0, 12.5, 50])
    assert_follows(born[:, -1, 0], stats.poisson.pmf(np.arange(200), 50))


@pytest.mark.parametrize(
    ("trials", "rate"),
    [(5, 0.2), (15, 0.55), (40, 1.0), (1000, 0.0088), (1000, 0.009), (1000, 0.026), (5000, 0.3)],
)
def test_one_leap_is_binomial(trials, rate):
    drain = alone("S I", [flow("S", "I", f"{rate * trials * 0.9}")], {"S": trials}, 1)
    moved = sample(drain, 30_000, "tau-leap", step=1)["I"][:, -1, 0]
    assert_follows(moved, stats.binom.pmf(np.arange(trials + 1), trials, rate * 0.9))


@pytest.mark.parametrize("rate", [0.03, 1.08])
def test_a_large_leap_has_the_binomial_s_skewness(rate):
    drain = alone("S I", [flow("S", "I", f"{rate * 900}")], {"S": 1000}, 1)
    moved = sample(drain, 30_000, "tau-leap", step=1)["I"][:, -1, 0]
    expected = stats.binom.stats(1000, rate * 0.9, moments="s")
    assert abs(expected) > 0.15
    assert stats.skew(moved) == pytest.approx(expected, abs=4 * np.sqrt(6 / len(moved)))


@pytest.mark.parametrize("solver", METHODS)
def test_competing_outflows_keep_counts_whole_and_non_negative(solver):
    flows = [flow("S", "E", "300 * S"), flow("S", "I", "100 * S"), flow("E", "I", "1000")]
    runs = sample(alone("S E I", flows, {"S": 400}, 1, every=0.01), 50, solver)
    counts = np.array([runs[name] for name in "SEI"])
    assert counts.min() == 0
    assert (counts == counts.round()).all()
    assert (counts.sum(axis=0) == 400).all()
    assert (runs["I"][:, -1] == 400).all()


@pytest.mark.parametrize(("solver", "people"), [("exact", 60), ("tau-leap", 60), ("auto", 20_000)])
def test_moves_conserve_individuals_and_follow_the_links(solver, people):
    rng = np.random.default_rng(0)
    places = towns(*[1] * 11)
    rates = rng.uniform(0, 0.05, (11, 11)) * (rng.random((11, 11)) < 0.5) * (1 - np.eye(11))
    links = roads(*[(places.id[a], places.id[b], rates[a, b]) for a, b in np.argwhere(rates)])
    moving = model("I", [], moves=[{"compartments": ["I"], "along": "traffic"}])
    scenario = zancudo.Scenario(
        moving, places=places, links=links, initial={"at": {"A": {"I": people}}}, days=20, every=20
    )
    counts = sample(scenario, 200, solver)["I"][:, -1]
    assert (counts.sum(axis=1) == people).all()
    assert_mean(counts, people * linalg.expm(20 * (rates - np.diag(rates.sum(1))))[0])


@pytest.mark.parametrize("solver", METHODS)
def test_a_negative_birth_rate_is_a_death_rate(solver):
    crowded = alone("I", [flow(None, "I", "0.1 * (200 - I)")], {"I": 1000}, 10, every=10)
    assert_mean(sample(crowded, 300, solver)["I"][:, -1, 0], 200 + 800 * np.exp(-1))


def test_a_fraction_is_the_chance_of_one_more_and_totals_are_kept():
    runs = sample(alone("S I", [], {"S": "population - I", "I": 2.1}, 1), 4000)
    assert set(runs["I"].ravel()) == {2, 3}
    assert (runs["S"] + runs["I"] == 1000).all()
    assert_mean(runs["I"][:, 0, 0], 2.1)


def network(order=slice(None), **keys):
    moving = model(
        "S I R", SIR_FLOWS, parameters=SIR, moves=[{"compartments": ["I"], "along": "traffic"}]
    )
    return zancudo.Scenario(
        moving,
        places=towns(300, 50_000, 4000)[order],
        links=roads(("A", "B", 0.01), ("B", "C", 0.002), ("C", "A", 0.02))[order],
        initial={"S": "population - I", "at": {"A": {"I": 10}}},
        days=150,
        **keys,
    )


@pytest.mark.parametrize("solver", ["auto", "tau-leap"])
def test_a_run_depends_only_on_the_seed_and_its_number(solver):
    together = sample(network(), 6, solver, seed=3)["R"]
    assert (sample(network(), 2, solver, first=4, seed=3)["R"] == together[4:]).all()
    backward = sample(network(slice(None, None, -1)), 6, solver, seed=3)["R"]
    assert (backward[..., ::-1] == together).all()
    assert (sample(network(), 6, solver, seed=4)["R"] != together).any()


@pytest.mark.parametrize("change", [{"scale": {"beta": 1}}, {"set": {"gamma": 0.25}}])
@pytest.mark.parametrize("solver", ["auto", "tau-leap"])
def test_an_intervention_that_changes_nothing_gives_the_same_run(solver, change):
    idle = network(interventions=[{"name": "idle", "start": 20.3, "end": 61.77} | change])
    assert (sample(idle, 5, solver)["R"] == sample(network(), 5, solver)["R"]).all()


def test_one_seed_makes_a_difference_far_less_noisy():
    mild = network(interventions=[{"name": "mild", "start": 5, "scale": {"beta": 0.99}}])
    before = sample(network(), 60)["R"][:, 50].sum(axis=1)
    paired, apart = (sample(mild, 60, seed=seed)["R"][:, 50].sum(axis=1) for seed in (0, 1))
    assert np.std(before - paired) < 0.3 * np.std(before - apart)


def test_rates_too_fast_for_the_shortest_leap_are_told():
    flows = [flow("S", "I", "3000 * S"), flow("I", "S", "1000 * I")]
    with pytest.warns(zancudo.ZancudoWarning, match="too fast for leaps of 0.00195 days"):
        alone("S I", flows, {"S": 100}, 1).run(stochastic=True)
