"""Networks of many blocks: the dependency graph of exact runs, the order of places, and threads."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from support.sampling import assert_mean, sample
from support.tiny_models import SIR_FLOWS, flow, model

import zancudo
from zancudo.engine import compiled
from zancudo.engine.kernels import passes
from zancudo.engine.stochastic import reactions


def random_network(size, seed, people=5000):
    """Places, links, and the matrix of traffic."""
    rng = np.random.default_rng(seed)
    traffic = rng.uniform(0.1, 0.4, (size, size)) * (rng.random((size, size)) < 3 / size)
    np.fill_diagonal(traffic, 0)
    ids = np.char.add("p", np.arange(size).astype(str))
    origin, destination = np.nonzero(traffic)
    links = {"from": ids[origin], "to": ids[destination], "traffic": traffic[origin, destination]}
    places = {"id": ids, "population": people, "first": rng.poisson(1.0, size)}
    return pd.DataFrame(places), pd.DataFrame(links), traffic


@pytest.mark.parametrize("solver", ["exact", "tau-leap"])
@pytest.mark.parametrize("seed", [0, 1])
def test_events_are_felt_two_links_away(solver, seed):
    """The rates are linear, so the mean follows a matrix exponential."""
    places, links, traffic = random_network(40, seed)
    linear = model(
        "I",
        [flow(None, "I", "outgoing(traffic, incoming(traffic, I))"), flow("I", None, "0.6 * I")],
        parameters={"first": 0},
        moves=[{"compartments": ["I"], "along": "traffic / 2"}],
    )
    keys = {"places": places, "links": links, "initial": {"I": "first"}, "days": 3, "every": 3}
    counts = sample(zancudo.Scenario(linear, **keys), 1500, solver)["I"][:, -1]
    moves = (traffic.T - np.diag(traffic.sum(axis=1))) / 2
    growth = traffic @ traffic.T - 0.6 * np.eye(40) + moves
    assert_mean(counts, linalg.expm(3 * growth) @ places["first"].to_numpy())


def epidemic(size=300, order=slice(None), contact=0.1):
    places, links, _ = random_network(size, 2)
    visits = flow("S", "I", f"{contact} * S * outgoing(traffic, I / population)", infection=True)
    moving = model(
        "S I R",
        [*SIR_FLOWS, visits],
        parameters={"beta": 0.5, "gamma": 0.25, "first": 0},
        moves=[{"compartments": ["S", "I"], "along": "traffic / 50"}],
    )
    start = {"S": "population - I", "I": "first"}
    return zancudo.Scenario(moving, places=places[order], links=links[order], initial=start, days=9)


METHODS = [
    *({"solver": name} for name in ("auto", "explicit", "stiff")),
    {"solver": "tau-leap", "stochastic": True},
]


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_threads_change_no_bit(method, monkeypatch):
    scenario, teams = epidemic(), []
    alone = scenario.run(**method, threads=1)
    team = compiled.team
    monkeypatch.setattr(compiled, "_VECTORS_FOR_A_THREAD", 1)
    monkeypatch.setattr(compiled, "_VECTORS_IN_CACHE", 1)
    monkeypatch.setattr(compiled, "team", lambda threads: teams.append(threads) or team(threads))
    assert scenario.run(**method, threads=3).equals(alone)
    assert set(teams) == {3}


def test_threads_share_a_model_whose_loops_are_split(monkeypatch):
    monkeypatch.setattr(passes, "LARGE_GRAPH", 5)
    monkeypatch.setattr(compiled, "_VECTORS_FOR_A_THREAD", 1)
    scenario = epidemic(contact=0.11)
    assert scenario.run(threads=2).equals(scenario.run(threads=1))


@pytest.mark.parametrize("solver", ["exact", "tau-leap"])
def test_the_order_of_rows_changes_no_event(solver):
    method = {"stochastic": True, "solver": solver}
    forward, backward = (epidemic(order=slice(None, None, step)).run(**method) for step in (1, -1))
    np.testing.assert_array_equal(backward["I"].sel(place=forward["place"]), forward["I"])


@pytest.mark.parametrize("solver", ["exact", "tau-leap"])
def test_a_table_of_channels_gives_the_same_run_as_unrolled_ones(solver, monkeypatch):
    unrolled = sample(epidemic(20), 3, solver)
    monkeypatch.setattr(reactions, "_MOST_UNROLLED", 0)
    reactions.stochastic_program_for.cache_clear()
    looped = sample(epidemic(20), 3, solver)
    reactions.stochastic_program_for.cache_clear()
    assert unrolled["R"].any()
    for name, values in unrolled.items():
        np.testing.assert_allclose(looped[name], values, rtol=1e-9)
