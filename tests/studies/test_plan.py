from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from support.tiny_models import SIR_FLOWS, flow, model, roads, towns

import zancudo
from zancudo.scenario.posterior import Posterior
from zancudo.studies.plan import study
from zancudo.studies.plan.objective_cache import ObjectiveCache

pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")

RATE = "S * (beta * I + incoming(road, beta * I)) / population"
SPREAD = model(
    "S I R",
    [flow("S", "I", RATE, infection=True), SIR_FLOWS[1]],
    parameters={"beta": 0.5, "gamma": 0.2},
    links={"road": "traffic * 1e-3"},
)
CUT = 0.3


def network(places, links=None, foci="A", days=100, action=None, others=(), **keys):
    action = {"name": "spray", "scale": {"beta": CUT}} | (action or {})
    initial = {"S": "population - I", "at": {focus: {"I": 5} for focus in foci}}
    keys = {"initial": initial, "interventions": [action, *others], "two_way": True} | keys
    return zancudo.Scenario(SPREAD, places=places, links=links, days=days, **keys)


def random_tables(seed, count):
    rng = np.random.default_rng(seed)
    places = towns(
        *rng.lognormal(8, 1, count).round(),
        beta=rng.uniform(0.3, 0.9, count),
        price=rng.integers(1, 5, count),
    )
    pairs = {(rng.integers(town), town) for town in range(1, count) for _ in range(2)}
    ids = places.id
    return places, roads(*((ids[a], ids[b], rng.lognormal()) for a, b in sorted(pairs)))


def strategy(found, name):
    return next(row for row in found.attrs["strategies"] if row["strategy"] == name)


def said(found):
    return " ".join(found.attrs["findings"])


def test_it_equals_plain_runs_of_every_list_of_places():
    tables = random_tables(1, 5)
    masks = {"name": "masks", "places": ["B"], "start": 20, "scale": {"beta": 0.8}}

    def infections(places):
        action = {"places": list(places), "start": 5} if places else {"scale": {"beta": 1}}
        result = network(*tables, action=action, others=[masks]).run()
        return float(result["infections_total"].sum())

    totals = {pair: infections(pair) for n in range(3) for pair in combinations("ABCDE", n)}
    scenario = network(*tables, action={"places": ["E"], "start": 5}, others=[masks])
    found, best = scenario.plan("spray", 2), min(totals, key=totals.get)
    assert found.attrs["exhaustive"]
    assert tuple(sorted(found.index)) == best
    for row in found.attrs["strategies"] + found.attrs["budgets"]:
        expected = totals[tuple(filter(None, row["places"].split("; ")))]
        assert row["infections"] == pytest.approx(expected, rel=1e-5)
    assert strategy(found, "listed")["places"] == "E"
    lost = totals[best[1:]] - totals[best]
    assert found.contribution[best[0]] == pytest.approx(lost, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_finds_what_brute_force_does(seed, monkeypatch):
    monkeypatch.setattr(study, "WORK", 1)
    places, links = random_tables(seed, 16)
    scenario = network(places, links, foci="AB", days=50)
    choices = [choice for size in range(6) for choice in combinations(range(16), size)]
    treated = np.array([np.isin(range(16), choice) for choice in choices])
    untreated = network(places, links, foci="AB", days=50, interventions=[])
    values = {"beta": places.beta.values * np.where(treated, CUT, 1)}
    totals = untreated.ensemble(values, variables="R", every=50)["infections_total"].sum("place")
    found = scenario.plan("spray", 5, threads=1 + seed)
    assert not found.attrs["exhaustive"]
    assert strategy(found, "plan")["infections"] == pytest.approx(float(totals.min()), rel=1e-5)
    curves = pd.DataFrame(found.attrs["budgets"]).pivot(
        index="budget", columns="strategy", values="infections"
    )
    assert (curves.plan <= curves.min(axis=1) * (1 + 2e-6)).all()


def test_the_search_closes_a_ring_whose_places_are_useless_alone(monkeypatch):
    """Four small gates lead to a city. Each of twenty villages gains more than any one gate."""
    monkeypatch.setattr(study, "WORK", 1)
    places = towns(1000, *[200] * 4, 100_000, *[1000] * 20)
    gates, villages = list("BCDE"), list(places.id[6:])
    links = roads(*((end, gate, 20) for gate in gates for end in "AF"))
    places["beta"] = [0.5] * 6 + [0.6] * 20
    # Neither the focus nor the city is affordable.
    places["price"] = [9, *[1] * 4, 9, *[1] * 20]
    scenario = network(places, links, ["A", *villages], 400, {"scale": {"beta": 0}})
    found = scenario.plan("spray", 4, cost="price")
    assert not found.attrs["exhaustive"]
    assert sorted(found.index) == gates
    assert (found.alone < 300).all()


def test_costs_make_a_knapsack_of_isolated_towns():
    people = 6000, 5000, 5000, 100
    places = towns(*people, price=["0,6", "0,5", "0,5", "0"])
    scenario = network(places, foci="ABCD", days=400, action={"scale": {"beta": 0}})
    found = scenario.plan("spray", 1, cost="price")
    assert sorted(found.index) == ["B", "C", "D"]
    final_size = brentq(lambda x: x - 4995 * (1 - np.exp(-2.5 * (x + 5) / 5000)), 1, 5000)
    assert found.contribution["B"] == pytest.approx(final_size, rel=1e-5)
    assert strategy(found, "largest")["places"] == "A; D"


def test_the_band_goes_ring_by_ring_from_the_focus():
    links = roads(("C", "B", 1), ("C", "D", 5), ("D", "E", 90), ("A", "B", 2))
    event = {"at": 3, "places": ["C"], "set": {"I": 5}}
    for start in ({"foci": "C"}, {"foci": "", "events": [event]}):
        found = network(towns(*[1000] * 5), links, **start).plan("spray", 4)
        bands = [row["places"] for row in found.attrs["budgets"] if row["strategy"] == "band"]
        assert bands == ["", "C", "C; D", "B; C; D", "B; C; D; E"]


def test_delay_is_that_of_a_plain_run():
    tables = random_tables(4, 5)

    def arrival(**action):
        scenario = network(*tables, days=300, action={"scale": {"beta": 0.7}} | action)
        return float(scenario.run()["arrival_time"].sel(place="E"))

    days = {place: arrival(places=[place]) for place in "ABCDE"}
    scenario = network(*tables, days=300, action={"scale": {"beta": 0.7}})
    found = scenario.plan("spray", 1, delay="E")
    assert [*found.index] == [max(days, key=days.get)]
    delay = max(days.values()) - arrival(scale={"beta": 1})
    assert strategy(found, "plan")["arrival_delay"] == pytest.approx(delay, rel=1e-3)


def test_of_plans_that_keep_it_out_the_safest_wins_and_nothing_is_wasted():
    places, links = towns(1000, 1000, 1000, 9000), roads(("A", "B", 1), ("B", "C", 1))
    found = network(places, links, action={"scale": {"beta": 0}}).plan("spray", 3, delay="C")
    assert [*found.index] in (["A"], ["B"])
    assert strategy(found, "plan")["arrival_probability"] == 0
    assert "at least" in said(found)
    assert "2 is left over" in said(found)


def test_harm_and_mere_delay_are_said():
    places = towns(10_000, 500)
    harm = network(places, action={"scale": {"beta": 2}}).plan("spray", 1)
    assert harm.empty
    assert "worse than doing nothing: A." in said(harm)
    pause = network(places, days=60, action={"scale": {"beta": 0.4}, "end": 60})
    with pytest.warns(zancudo.ZancudoWarning, match="only a delay past the end"):
        pause.plan("spray", 1)
    assert "only a delay" not in said(network(places, days=60).plan("spray", 1))


def test_a_choice_whose_run_fails_is_left_out_and_said():
    places = towns(1000, 5000, gamma=[0.2, 0.1])
    event = {"at": 1, "set": {"R": "R + sqrt(gamma - 0.09)"}}
    action = {"scale": {"beta": 0, "gamma": 0.5}}
    found = network(places, foci="AB", action=action, events=[event]).plan("spray", 1)
    assert [*found.index] == ["A"]
    assert "a run failed" in said(found)


@pytest.mark.parametrize("work", [1, study.WORK])
def test_draws_are_common_and_give_the_ensemble_mean(work, monkeypatch):
    monkeypatch.setattr(study, "WORK", work)
    tables, keys = random_tables(2, 4), {"uncertain": {"gamma": {"uniform": [0.1, 0.3]}}}
    found = network(*tables, **keys).plan("spray", 1, runs=16, seed=3)

    def totals(**action):
        runs = network(*tables, action=action, **keys).ensemble(runs=16, seed=3, every=100)
        return runs["infections_total"].sum("place").values

    averted = {place: totals(scale={"beta": 1}) - totals(places=[place]) for place in "ABCD"}
    best = max(averted, key=lambda place: averted[place].mean())
    expected = [averted[best].mean(), *np.quantile(averted[best], [0.025, 0.975])]
    assert [*found.loc[best, ["alone", "alone.low", "alone.high"]]] == pytest.approx(expected)


def test_a_posterior_can_change_the_plan():
    prior = {"gamma": {"uniform": [0.1, 0.5]}}
    scenario = network(towns(1000, 5000, beta=[0.9, 0.3]), foci="AB", days=300, uncertain=prior)
    fit = Posterior({"gamma": np.array([0.35, 0.4, 0.45])}, model=scenario.model.name)
    assert [*scenario.plan("spray", 1).index] == ["B"]
    assert [*scenario.plan("spray", 1, posterior=fit).index] == ["A"]


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.integers(0, 9), min_size=1, max_size=7), st.integers(0, 20))
def test_every_affordable_choice_is_listed_once(tenths, budget):
    subsets = (c for n in range(8) for c in combinations(range(len(tenths)), n))
    expected = sorted(c for c in subsets if sum(tenths[place] for place in c) <= budget)
    cache = ObjectiveCache(None, np.array(tenths) / 10)
    assert sorted(cache.all_within(budget / 10, len(expected))) == expected
    assert cache.all_within(budget / 10, len(expected) - 1) is None


@pytest.mark.parametrize(
    ("prices", "question", "message"),
    [
        ([1, 2], {"intervention": "sprey"}, 'Did you mean "spray"'),
        ([1, 2], {"budget": -1}, "0 or more"),
        ([1, 2], {"budget": np.nan}, "0 or more"),
        ([1, 2], {"budget": 1.5}, "must be whole"),
        ([1, 2], {"delay": "Z"}, 'no place "Z"'),
        ([1, 2], {"cost": "prices"}, 'Did you mean "price"'),
        ([1, -2], {"cost": "price"}, '"B" has "-2"'),
        ([1, None], {"cost": "price"}, '"B" has an empty cell'),
        (["3k", "1"], {"cost": "price"}, '"A" has "3k"'),
        (["1.500", "200"], {"cost": "price"}, "decimals or for thousands"),
        (["1.5", "2,5"], {"cost": "price"}, "different decimal marks"),
    ],
)
def test_bad_questions_are_refused(prices, question, message):
    scenario = network(towns(100, 200, price=prices))
    with pytest.raises(zancudo.InputError, match=message):
        scenario.plan(**{"intervention": "spray", "budget": 1} | question)
