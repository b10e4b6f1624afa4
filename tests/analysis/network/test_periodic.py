import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq
from support.tiny_models import SIR_FLOWS, alone, flow, model, roads, towns

import zancudo

pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")
RATES = {"beta": 0.5, "gamma": 0.25}
START = {"S": "population - I", "I": 1}


def floquet_r0(matrix, period):
    """The divisor at which x' = matrix(t, divisor) x has a multiplier of 1, by SciPy."""
    size = len(matrix(0, 1))

    def growth(divisor):
        def change(t, x):
            return (np.array(matrix(t, divisor)) @ x.reshape(size, size)).ravel()

        end = solve_ivp(
            change,
            (0, period),
            np.eye(size).ravel(),
            "DOP853",
            rtol=1e-9,
            atol=1e-30,
            first_step=0.01,
        )
        return np.log(np.abs(np.linalg.eigvals(end.y[:, -1].reshape(size, size))).max())

    return brentq(growth, 0.8, 8, xtol=1e-8)


@pytest.mark.parametrize(
    "name", ["seir", "dengue-closed", "ayacucho", "aquatic-2", "chagas-no-vector"]
)
def test_with_constant_rates_it_is_r0(name):
    found = zancudo.load(name).analyze(period=30)
    assert found.periodic_r0 == approx(found.r0, rel=1e-6)


def test_one_infected_class_gives_the_ratio_of_the_means():
    """Bacaër and Guernaoui (2006). Day 0 alone would say that cases spread."""
    seasonal = flow(
        "S", "I", "0.2 * (1 + 0.9*cos(2*pi*t/365)) * S * I / population", infection=True
    )
    scenario = alone("S I R", [seasonal, SIR_FLOWS[1]], START, 9, parameters=RATES)
    frozen, found = scenario.analyze(time_limit=0), scenario.analyze(period=365)
    assert (frozen.r0, frozen.verdict) == (approx(1.52), None)
    assert "no threshold" in frozen.findings[0]
    assert (found.periodic_r0, found.verdict) == (approx(0.8), "dies out")
    assert found.periodic.multiplier == approx(np.exp(-0.05 * 365), rel=1e-5)
    # Infection grows while the cosine is above 5/18, for 150 days about day 365.
    (outbreak,) = found.periodic.notes
    half = np.arccos(5 / 18) * 365 / (2 * np.pi)
    factor = np.exp(0.18 * 365 / np.pi * np.sin(np.arccos(5 / 18)) - 0.1 * half)
    assert f"in the 150 days from day 290, infection multiplies by {factor:.3g}" in outbreak
    assert "do not repeat" in scenario.analyze(period=300).periodic.notes[0]


def seasonal_vectors(host, vector, flows, mean, swing, mu):
    """Births that make the vectors number mean * (1 + swing * cos(w t))."""
    births = f"{mean} * ({mu} * (1 + {swing} * cos(w*t)) - {swing} * w * sin(w*t))"
    return zancudo.Model(
        populations={"human": host, "mosquito": vector},
        infected=[*host[1:], *vector[1:]],
        derived={"w": "2 * pi / 365"},
        flows=[*flows, flow(None, "X", births), *(flow(x, None, f"{mu} * {x}") for x in vector)],
    )


def test_bacaers_approximation_for_malaria():
    """Bacaër (2007): R0 is lower than at the mean vector count, by a term in the swing squared."""
    flows = [
        flow("S", "I", "0.1 * S * Y / population", infection=True),
        flow("X", "Y", "0.1 * X * I / population", infection=True),
        flow("I", "S", "0.03 * I"),
    ]
    built = seasonal_vectors(["S", "I"], ["X", "Y"], flows, "0.2 * population", 0.2, 0.04)
    correction = 0.03 * 0.04 / ((2 * np.pi / 365) ** 2 + 0.07**2) * 0.2**2 / 2
    at_the_mean = 0.1**2 * 0.2 / (0.03 * 0.04)
    assert 1 - built.analyze(period=365).periodic_r0 / at_the_mean == approx(correction, rel=0.01)


def test_bacaers_chikungunya_in_la_reunion():
    """Bacaër (2007) gives 3.4, with 1.2 bites a week for each person at the peak and 6% of that."""
    flows = [
        flow("S", "E", "S * Y / population / 4", infection=True),
        flow("E", "I", "E / 4"),
        flow("I", None, "I / 7"),
        flow("X", "Z", "X * I / population / 4", infection=True),
        flow("Z", "Y", "Z / 7"),
    ]
    mean, swing, mu = 1.2 / 7 * 4 * 1.06 / 2, 0.94 / 1.06, 12 / 365
    built = seasonal_vectors(
        ["S", "E", "I"], ["X", "Z", "Y"], flows, f"{mean} * population", swing, mu
    )

    def matrix(t, divisor):
        vectors = mean * (1 + swing * np.cos(2 * np.pi * t / 365))
        return [
            [-1 / 4, 0, 0, 1 / 4 / divisor],
            [1 / 4, -1 / 7, 0, 0],
            [0, vectors / 4, -1 / 7 - mu, 0],
            [0, 0, 1 / 7, -mu],
        ]

    found = built.analyze(period=365).periodic_r0
    assert found == approx(3.4, abs=0.05)
    assert found == approx(floquet_r0(matrix, 365), rel=1e-6)


@pytest.mark.parametrize("count", [2, 20])
def test_linked_towns_with_different_seasons(count):
    rate = "beta * (1 + 0.8 * cos(2*pi*t/60 + phase)) * S * I / population"
    built = model(
        "S I R",
        [flow("S", "I", rate, infection=True), SIR_FLOWS[1]],
        parameters=RATES | {"phase": 0},
        moves=[{"compartments": ["I"], "along": "traffic"}],
    )
    phase = np.linspace(0, 3, count)
    places = towns(*[1000] * count, phase=phase)
    links = roads(*[(a, b, 0.02) for a, b in zip(places.id, places.id[1:], strict=False)])
    scenario = zancudo.Scenario(
        built, places=places, links=links, two_way=True, initial=START, days=9
    )
    moves = 0.02 * (np.eye(count, k=1) + np.eye(count, k=-1))
    moves -= np.diag(moves.sum(axis=0))

    def matrix(t, divisor):
        return (
            np.diag(0.5 * (1 + 0.8 * np.cos(2 * np.pi * t / 60 + phase)) / divisor - 0.25) + moves
        )

    found = scenario.analyze(period=60)
    assert (found.periodic_r0, found.verdict) == (
        approx(floquet_r0(matrix, 60), rel=1e-6),
        "spreads",
    )


def test_weather():
    weather = pd.DataFrame({"day": np.arange(41.0), "beta": 0.3 + 0.2 * (np.arange(41) % 4 == 1)})
    scenario = alone("S I R", SIR_FLOWS, START, 40, parameters=RATES, weather={"file": weather})
    assert scenario.analyze(period=20, time=4).periodic_r0 == approx(0.35 / 0.25, rel=1e-6)
    assert scenario.analyze().verdict is None


def test_an_intervention_for_part_of_the_cycle():
    flows = [flow("S", "E", "beta * S * I / population", infection=True), flow("E", "I", "E / 5")]
    built = model("S E I R", [*flows, SIR_FLOWS[1]], ["E", "I"], parameters=RATES)
    masks = [{"name": "masks", "start": 10, "end": 40, "scale": {"beta": 0.1}}]
    scenario = zancudo.Scenario(
        built, places=towns(1000), initial=START, days=99, interventions=masks
    )

    def growth(divisor):
        on, off = (np.array([[-0.2, beta / divisor], [0.2, -0.25]]) for beta in (0.05, 0.5))
        return np.linalg.eigvals(expm(30 * on) @ expm(70 * off)).real.max() - 1

    assert scenario.analyze(period=100).periodic_r0 == approx(brentq(growth, 1, 2), rel=1e-6)


def test_pulse_vaccination_with_slow_births():
    """Shulgin, Stone and Agur (1998): R0 is that at the mean share of susceptibles."""
    mu, cover, period = 1e-4, 0.02, 50
    flows = [*SIR_FLOWS, flow(None, "S", f"{mu} * population")]
    flows += [flow(name, None, f"{mu} * {name}") for name in "SIR"]
    pulse = {"at": period, "set": {"S": f"{1 - cover} * S", "R": f"R + {cover} * S", "I": "I + 1"}}
    scenario = alone("S I R", flows, START, 99, parameters=RATES, events=[pulse])
    grown = np.expm1(mu * period)
    susceptible = 1 - cover * grown / (mu * period * (grown + cover))
    found = scenario.analyze(period=period)
    assert found.periodic_r0 == approx(0.5 * susceptible / (0.25 + mu), rel=1e-5)
    assert found.verdict == "dies out"


def test_recurring_spraying_and_removal_of_cases():
    spraying = {"name": "spray", "start": 3, "end": 5, "every": 10, "scale": {"beta": 0}}
    removal = {"at": 0, "every": 10, "set": {"I": "I / 2"}}
    keys = {"parameters": RATES, "interventions": [spraying], "events": [removal]}
    scenario = alone("S I R", SIR_FLOWS, START, 30, **keys)
    assert scenario.analyze().verdict is None
    for time in (0, 4, 500):
        found = scenario.analyze(period=10, time=time)
        assert found.periodic_r0 == approx(0.5 * 8 / (0.25 * 10 + np.log(2)), rel=1e-6)


def test_recurring_imports_leave_the_verdict():
    imports = {"at": 0, "every": 7, "set": {"I": "I + 1"}}
    scenario = alone("S I R", SIR_FLOWS, START, 30, parameters=RATES, events=[imports])
    assert scenario.analyze().verdict == "spreads"


def test_a_season_written_with_mod():
    rate = "beta * (mod(t, 20) < 15) * S * I / population"
    scenario = alone(
        "S I R", [flow("S", "I", rate, infection=True), SIR_FLOWS[1]], START, 9, parameters=RATES
    )
    assert scenario.analyze(period=20).periodic_r0 == approx(1.5, rel=1e-6)
