import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.tiny_models import SIR_FLOWS, flow, model, roads, towns

import zancudo
from zancudo.analysis.network import next_generation, perron_sparse
from zancudo.analysis.network.next_generation import effective_reproduction
from zancudo.analysis.network.reproduction import Snapshot, network_r0, network_reproduction
from zancudo.analysis.place import place_of_scenario
from zancudo.analysis.threshold import reproduction
from zancudo.scenario.parameters import base_values

pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")
RATES = {"beta": 0.5, "gamma": 0.25}
VISITS = [
    flow("S", "I", "S / population * (beta * I + incoming(traffic, I))", infection=True),
    SIR_FLOWS[1],
]


def reproduction_of(scenario, day=0.0):
    return network_reproduction(Snapshot.of(scenario, day))


def core(name, **values):
    return zancudo.load(name).with_values(values)._setup.scenario


def build(flows, places, compartments="S I R", moves=(), **keys):
    built = model(compartments, flows, parameters=RATES, moves=list(moves))
    keys = {"initial": {"S": "population"}, "days": 100} | keys
    return zancudo.Scenario(built, places=places, **keys)._setup.scenario


def with_vector(flows, places, **keys):
    bites = [
        flow("S", "I", "0.5 * S * W / population", infection=True),
        flow("M", "W", "0.4 * M * I / population", infection=True),
        flow("I", "S", "0.2 * I"),
    ]
    built = zancudo.Model(
        populations={"human": ["S", "I"], "fly": ["M", "W"]},
        infected=["I", "W"],
        parameters={"nu": 0.3},
        flows=bites + flows,
    )
    keys = {"initial": {"S": "population"}} | keys
    return zancudo.Scenario(built, places=places, days=9, **keys)._setup.scenario


@pytest.fixture(params=["dense", "sparse"])
def either_method(request, monkeypatch):
    if request.param == "sparse":
        monkeypatch.setattr(next_generation, "DENSE_LIMIT", 0)


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("ayacucho", {}, 6.93203),
        ("five-hub", {"m": 0.01}, 1.927954),
        ("five-ring", {"m": 0.0001}, 1.927954),
        ("aquatic-1", {}, 2.360941),
    ],
)
def test_published_networks(name, values, expected, either_method):
    found = reproduction_of(scenario := core(name, **values))
    assert found.r0 == pytest.approx(expected, rel=1e-6)
    assert found.spectral_radius**2 == pytest.approx(expected, rel=1e-6)
    assert network_r0(base_values(scenario)) == pytest.approx(expected, rel=1e-6)


def test_places_alone():
    assert reproduction_of(core("ayacucho")).alone[4] == pytest.approx(6.18126, rel=1e-6)
    peru = reproduction_of(core("peru"))
    assert peru.alone.max() == pytest.approx(2.6e8, rel=0.02)
    assert peru.alone.min() == 0


@pytest.mark.parametrize("name", ["aquatic-5", "chagas"])
def test_without_a_disease_free_state_there_is_no_number(name):
    found = reproduction_of(core(name))
    assert found.r0 is found.spectral_radius is None
    assert "even when nobody is infected" in str(found.reason)
    assert math.isnan(network_r0(base_values(core(name))))


def test_a_growing_population():
    assert reproduction_of(core("chagas", v=0)).r0 == pytest.approx(2.53125)


@pytest.mark.parametrize("dense_limit", [0, 300])
@settings(max_examples=12, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6))
def test_against_a_hand_written_matrix(dense_limit, seed):
    rng = np.random.default_rng(seed)
    beta, ids = rng.uniform(0.1, 1, 7), "ABCDEFG"
    traffic = rng.uniform(0, 1, (7, 7)) * (rng.random((7, 7)) < 0.3) * (1 - np.eye(7))
    links = roads(*[(ids[i], ids[j], traffic[i, j]) for i, j in np.argwhere(traffic)])
    moves = [{"compartments": ["I"], "along": "0.1 * traffic"}]
    scenario = build(VISITS, towns(*rng.integers(9, 10**6, 7), beta=beta), moves=moves, links=links)
    leaving = np.diag(0.25 + 0.1 * traffic.sum(axis=1)) - 0.1 * traffic.T
    roots, right = np.linalg.eig((np.diag(beta) + traffic.T) @ np.linalg.inv(leaving))
    top = roots.real.argmax()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(next_generation, "DENSE_LIMIT", dense_limit)
        found = reproduction_of(scenario)
    assert found.r0 == found.spectral_radius == pytest.approx(roots[top].real, rel=1e-9)
    assert found.share == pytest.approx((right[:, top] * np.linalg.inv(right)[top]).real, abs=1e-7)
    assert found.alone == pytest.approx(beta / 0.25)


@pytest.mark.parametrize("count", [100, 400])
@pytest.mark.parametrize("closed", [False, True])
def test_one_way_chain_and_ring_of_equal_places(count, closed):
    ids = [f"p{i}" for i in range(count)]
    links = roads(*[(ids[i], ids[(i + 1) % count], 1) for i in range(count - 1 + closed)])
    found = reproduction_of(build(VISITS, pd.DataFrame({"id": ids, "population": 9}), links=links))
    assert found.r0 == pytest.approx(6 if closed else 2)
    assert found.share == pytest.approx(np.full(count, 1 / count), rel=1e-3)


def test_bisection_takes_over_when_arnoldi_stalls(monkeypatch):
    expected = reproduction_of(core("ayacucho"))

    def stall(*_, **__):
        raise perron_sparse.ArpackError(-9999)

    monkeypatch.setattr(next_generation, "DENSE_LIMIT", 0)
    monkeypatch.setattr(perron_sparse, "eigs", stall)
    found = reproduction_of(core("ayacucho"))
    assert found.r0 == pytest.approx(6.93203, rel=1e-6)
    assert found.share == pytest.approx(expected.share, abs=1e-8)


def test_vaccination_and_an_empty_place(either_method):
    more = [flow("S", "V", "0.03 * S"), flow("V", "S", "0.01 * V")]
    found = reproduction_of(build(SIR_FLOWS + more, towns(1000, 0), "S V I R"))
    assert found.alone == pytest.approx([0.5, 0])
    assert found.r0 == pytest.approx(0.5)


def test_the_vector_is_present_wherever_it_can_persist(either_method):
    life = [
        flow(None, "M", "nu * (M + W) * (1 - (M + W) / (3000 * population))"),
        flow("M", None, "0.1 * M"),
        flow("W", None, "0.1 * W"),
    ]
    found = reproduction_of(with_vector(life, towns(10, 10, 0, nu=[0.3, 0.05, 0.3])))
    assert found.alone == pytest.approx([10 * 2000, 0, 0])
    assert found.share == pytest.approx([1, 0, 0], abs=1e-9)


def test_a_closed_vector_keeps_its_total_and_a_growing_one_has_no_equilibrium():
    initial = {"S": "population", "M": 190, "W": 10}
    closed = with_vector([flow("W", "M", "0.1 * W")], towns(100), initial=initial)
    assert reproduction_of(closed).r0 == pytest.approx(20)
    growing = with_vector([flow(None, "M", "nu * M"), flow("W", None, "W")], towns(100))
    assert "without limit" in str(reproduction_of(growing).reason)


@pytest.mark.parametrize(("inherited", "expected"), [(0.05, 40), (0.2, None)])
def test_transmission_among_vectors(inherited, expected, either_method):
    life = [
        flow(None, "M", "0.2 * population"),
        flow("M", None, "0.1 * M"),
        flow("W", None, "0.1 * W"),
        flow(None, "W", f"{inherited} * W", infection=True),
    ]
    found = reproduction_of(with_vector(life, towns(100, 50)))
    assert found.r0 == pytest.approx(expected)
    half = inherited / 0.2
    assert found.spectral_radius == pytest.approx(half + math.sqrt(half**2 + 20))


def test_infection_that_never_ends(either_method):
    assert "do not dwindle" in str(reproduction_of(build(SIR_FLOWS[:1], towns(5, 5))).reason)


def test_the_moment_is_chosen_and_stated():
    masks = [{"name": "masks", "start": 10, "scale": {"beta": 0.5}}]
    scenario = build(SIR_FLOWS, towns(1000), interventions=masks)
    before, after = (reproduction_of(scenario, day) for day in (0, 10))
    assert (before.r0, after.r0) == pytest.approx((2, 1))
    assert (before.moment.interventions, after.moment.interventions) == ((), ("masks",))
    assert before.moment.varies


@pytest.mark.parametrize("count", [2, 400])
def test_effective_number_is_r0_times_the_susceptible_share(count):
    flows = [flow("S", "I", "beta * S * I / (S + I + R)", infection=True), SIR_FLOWS[1]]
    places = pd.DataFrame({"id": [f"p{i}" for i in range(count)], "population": 100})
    masks = [{"name": "masks", "start": 10, "scale": {"beta": 0.5}}]
    scenario = build(flows, places, interventions=masks)
    left = np.outer([90, 60, 40], np.linspace(0.5, 1, count))
    states = {"S": left, "I": 100 - left, "R": 0 * left}
    found = effective_reproduction(scenario, np.array([0.0, 5, 10]), states)
    assert found == pytest.approx([1.8, 1.2, 0.4], rel=1e-3)


@pytest.mark.parametrize("name", ["ayacucho", "five-hub", "aquatic-1", "peru"])
def test_a_place_alone_agrees_with_the_symbolic_analysis(name):
    scenario = core(name)
    symbolic = reproduction(place_of_scenario(scenario, scenario.network.places.ids[1]))
    assert reproduction_of(scenario).alone[1] == pytest.approx(symbolic.r0, rel=1e-8)


def two_groups(*more):
    force = "beta * (I + J) / population"
    infections = [
        flow("S", "I", f"{force} * S", infection=True),
        flow("T", "J", f"3 * {force} * T", infection=True),
    ]
    return [*infections, flow("J", "R", "gamma * J"), *more]


@pytest.mark.parametrize(
    ("more", "initial", "expected"),
    [
        ([flow("I", None, "gamma * I")], {"S": 300, "I": 200, "T": 500}, (500, 500)),
        ([flow("I", "S", "gamma * I")], {"S": 400, "T": 100, "R": 500}, (400, 600)),
        ([flow("I", "R", "gamma * I"), flow("R", "T", "R")], {"S": 400, "T": 600}, (1000, 0)),
        (
            [flow("I", "R", "gamma * I"), flow("R", "S", "R"), flow("R", "T", "R")],
            {"S": 400, "T": 600},
            (400, 600),
        ),
    ],
    ids=[
        "one group is seeded",
        "one group gains no immunity",
        "a class for second infections",
        "immunity wanes into either group",
    ],
)
def test_an_isolated_place_has_one_disease_free_state(more, initial, expected):
    built = model("S I T J R", two_groups(*more), ["I", "J"], parameters=RATES)
    scenario = zancudo.Scenario(built, places=towns(1000), initial=initial, days=9)._setup.scenario
    r0 = 2 * (expected[0] + 3 * expected[1]) / 1000
    assert reproduction(place_of_scenario(scenario)).r0 == pytest.approx(r0)
    assert reproduction_of(scenario).r0 == pytest.approx(r0)
