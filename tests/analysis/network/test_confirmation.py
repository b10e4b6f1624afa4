import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.integrate import solve_ivp
from support.tiny_models import SIR_FLOWS, alone, flow, roads, towns

import zancudo

pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")
RATES = {"beta": 0.5, "gamma": 0.25}

# Hosts are conserved and migrate. Flies are logistic and migrate. Ticks conserve a weighted sum.
TWO_VECTORS = {
    "populations": {"human": ["S", "I"], "fly": ["X", "Y"], "tick": ["L", "U", "W"]},
    "infected": ["I", "Y", "W"],
    "parameters": dict.fromkeys(["a", "b", "g", "r", "K", "m", "d"], 1.0),
    "flows": [
        flow("S", "I", "S * (a * Y + b * W) / 1000", infection=True),
        flow("I", "S", "g * I"),
        flow(None, "X", "r * (X + Y) * (1 - (X + Y) / K)"),
        flow("X", "Y", "a * X * I / 1000", infection=True),
        flow(None, "L", "d * (U + W)"),
        flow("L", "U", "m * L"),
        flow("U", "W", "b * U * I / 1000", infection=True),
        *(flow(name, None, f"d * {name}") for name in "XYUW"),
    ],
    "moves": [
        {"compartments": ["S", "I"], "along": "traffic"},
        {"compartments": ["X", "Y"], "along": "traffic / 10"},
    ],
}


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_r0_the_jacobian_and_a_run_agree_with_equations_written_by_hand(seed):
    rng = np.random.default_rng(seed)
    a, b, g, m, d = rng.uniform(0.03, 0.2, (5, 3))
    r, K = d * rng.uniform(1.5, 4, 3), rng.uniform(200, 3000, 3)
    traffic = rng.uniform(0.005, 0.1, (3, 3)) * (1 - np.eye(3))
    moves = traffic.T - np.diag(traffic.sum(axis=1))
    start = rng.uniform(50, 1500, (7, 3)) * np.array([1, 0, 1, 0, 1, 1, 0])[:, None]

    def change(_, y):
        S, I, X, Y, L, U, W = y.reshape(7, 3)  # noqa: E741
        hosts, flies, ticks = S * (a * Y + b * W) / 1000, a * X * I / 1000, b * U * I / 1000
        births = r * (X + Y) * (1 - (X + Y) / K)
        return np.ravel([
            g * I - hosts + moves @ S, hosts - g * I + moves @ I,
            births - flies - d * X + moves @ X / 10, flies - d * Y + moves @ Y / 10,
            d * (U + W) - m * L, m * L - ticks - d * U, ticks - d * W,
        ])  # fmt: skip

    rest = solve_ivp(change, (0, 2e4), start.ravel(), "LSODA", rtol=1e-10, atol=1e-10).y[:, -1]
    infected = np.repeat([False, True, False, True, False, False, True], 3)
    jacobian = np.array([change(0, rest + 1e-30j * e).imag * 1e30 for e in np.eye(21)]).T
    growth = np.linalg.eigvals(jacobian[np.ix_(infected, infected)]).real.max()
    S, _, X, _, _, U, _ = rest.reshape(7, 3)
    by_flies = np.diag(a * S) @ np.linalg.solve(np.diag(d) - moves / 10, np.diag(a * X))
    cycle = (by_flies + np.diag(b * S * b * U / d)) @ np.linalg.inv(np.diag(g) - moves) / 1e6

    found = zancudo.Scenario(
        zancudo.Model(**TWO_VECTORS),
        places=towns(*start[0], a=a, b=b, g=g, r=r, K=K, m=m, d=d),
        links=roads(*[("ABC"[i], "ABC"[j], traffic[i, j]) for i, j in np.argwhere(traffic)]),
        initial={
            "at": {p: dict(zip("SIXYLUW", start[:, i], strict=True)) for i, p in enumerate("ABC")}
        },
        days=10,
    ).analyze()
    assert found.r0 == approx(np.linalg.eigvals(cycle).real.max(), rel=1e-6)
    assert found.confirmation.growth_rate == approx(growth, rel=1e-5)
    assert found.verdict == ("spreads" if growth > 0 else "dies out")
    assert found.confirmation.run_grows == (found.r0 > 1)


@pytest.mark.parametrize(("share", "replaced"), [(0.19, False), (0.21, True)])
@pytest.mark.parametrize("total", [300, 40_000])
def test_the_start_decides_between_two_stable_states(share, replaced, total):
    """With a fifth less fecundity and full incompatibility, Wolbachia needs a share of a fifth."""
    flows = [
        flow("S", "I", "S * Y / population", infection=True),
        flow("I", "S", "I"),
        flow("U", "Y", "U * I / population", infection=True),
        flow(None, "U", "0.3 * U * U / (U + W)"),
        flow(None, "W", "0.24 * W"),
        *(flow(name, None, f"(0.1 + (U + W) / 1e5) * {name}") for name in "UWY"),
    ]
    species = {"human": ["S", "I"], "mosquito": ["U", "W", "Y"]}
    initial = {"S": "population", "U": total * (1 - share), "W": total * share}
    model = zancudo.Model(populations=species, infected=["I", "Y"], flows=flows)
    found = zancudo.Scenario(model, places=towns(1000), initial=initial, days=9).analyze()
    assert found.r0 == approx(0 if replaced else 20 / 0.3, abs=1e-9)


def test_a_rate_that_switches_on_with_the_first_case_is_disputed():
    flows = [flow("S", "I", "where(I > 0, 0.5, 0.1) * S * I / population", infection=True)]
    found = alone("S I R", [*flows, flow("I", "R", "0.25 * I")], {"S": 1000}, 9).analyze()
    assert (found.r0, found.verdict) == (approx(0.4), "disputed")
    assert "a trace of infection grows" in found.confirmation.reason


@pytest.mark.parametrize(("cases", "verdict"), [(1, "dies out"), (50, "disputed")])
def test_enough_cases_can_spread_below_the_threshold(cases, verdict):
    flows = [flow("S", "I", "0.01 * S * I^2 / population", infection=True), SIR_FLOWS[1]]
    initial = {"S": "population - I", "I": cases}
    found = alone("S I R", flows, initial, 9, parameters=RATES).analyze()
    assert (found.r0, found.verdict) == (0, verdict)


def test_an_outbreak_before_vaccination_catches_up_is_not_said_to_die_out():
    flows = [*SIR_FLOWS, flow("S", "V", "9e-4 * S"), flow("V", "S", "1e-4 * V")]
    found = alone("S V I R", flows, {"S": 999, "I": 1}, 9, parameters=RATES).analyze()
    assert (found.r0, found.verdict) == (approx(0.2), "disputed")
    assert "starts at 1.998" in found.confirmation.reason


def test_a_town_that_migration_empties_has_no_r0_of_its_own():
    flows = [
        flow("S", "I", "0.2 * S * Y / (S + I)", infection=True),
        flow("X", "Y", "0.2 * X * I / (S + I)", infection=True),
        *(flow(a, b, f"0.1 * {a}") for a, b in ("IS", "YX")),
    ]
    model = zancudo.Model(
        populations={"human": ["S", "I"], "fly": ["X", "Y"]},
        infected=["I", "Y"],
        flows=flows,
        moves=[{"compartments": ["S", "I"], "along": "traffic"}],
    )
    keys = {"links": roads(("A", "B", 1e-3)), "initial": {"S": "population", "X": 1000}, "days": 9}
    found = zancudo.Scenario(model, places=towns(1000, 1000), **keys).analyze(period=10)
    assert (found.r0, found.periodic_r0) == approx((2, 2), rel=1e-6)


def reservoir(human_infects, bird_bites):
    flows = [
        flow("S", "I", "0.1 * S * Y / population", infection=True),
        flow("B", "C", "a * B * Y / 1000", infection=True),
        flow("X", "Y", "X * (a * C + h * I) / 1000", infection=True),
        *(flow(a, b, f"0.1 * {a}") for a, b in ("IS", "CB", "YX")),
    ]
    model = zancudo.Model(
        populations={"human": ["S", "I"], "bird": ["B", "C"], "mosquito": ["X", "Y"]},
        infected=["I", "C", "Y"],
        parameters={"a": bird_bites, "h": human_infects},
        flows=flows,
    )
    initial = {"S": "population", "B": 1000, "X": 1000}
    return zancudo.Scenario(model, places=towns(1000), initial=initial, days=9).analyze()


@pytest.mark.parametrize(
    ("bites", "r0", "verdict"), [(0.05, 0, "dies out"), (0.2, np.inf, "spreads")]
)
def test_with_a_reservoir_the_spectral_radius_leads(bites, r0, verdict):
    found = reservoir(0, bites)
    cycle = (bites / 0.1) ** 2
    assert (found.r0, found.spectral_radius, found.verdict) == (r0, approx(bites / 0.1), verdict)
    assert found.type_reproduction == approx({"human": r0, "bird": cycle, "mosquito": cycle})
    assert found.findings[0].startswith(f"The spectral radius is {bites / 0.1:g}")
    assert found.to_dict()["elasticities"]["a"] == approx(1)


def test_type_reproduction_numbers_of_two_hosts():
    numbers = reservoir(0.05, 0.05).type_reproduction
    assert numbers == approx({"human": 0.5 / 0.75, "bird": 0.25 / 0.5, "mosquito": 0.75})


def test_the_generation_interval_spans_host_and_vector():
    """Three stays of 10 days, one after another, make a gamma distribution."""
    flows = [
        flow("S", "E", "S * Y / population", infection=True),
        flow("X", "Y", "X * I / population", infection=True),
        *(flow(a, b, f"0.1 * {a}") for a, b in ("EI", "IS", "YX")),
    ]
    species = {"human": ["S", "E", "I"], "fly": ["X", "Y"]}
    model = zancudo.Model(populations=species, infected=["E", "I", "Y"], flows=flows)
    found, law = model.analyze().generation_interval, stats.gamma(3, scale=10)
    assert (found.mean, found.sd) == approx((law.mean(), law.std()))
    assert [found.low, found.median, found.high] == approx(law.ppf([0.025, 0.5, 0.975]), rel=1e-4)


def test_a_missing_part_is_no_attribute_and_says_why():
    found = zancudo.load("sir").analyze()
    assert not hasattr(found, "jansen_lloyd")
    with pytest.raises(zancudo.ComputationError, match="needs period"):
        _ = found.periodic


def test_an_analysis_reports_progress_and_can_be_cancelled(tmp_path):
    stop, shares = threading.Event(), []

    def watch(share):
        shares.append(share)
        if len(shares) == 3:
            stop.set()

    with pytest.raises(zancudo.Cancelled):
        zancudo.load("sir").analyze(out=tmp_path / "out", progress=watch, cancel=stop)
    assert shares == sorted(shares)
    assert not list(tmp_path.rglob("*.json"))
