"""dengue-ages, wolbachia and chagas-dogs against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import zancudo
from zancudo.analysis.network.reproduction import network_r0
from zancudo.scenario.parameters import base_values

TOWN = pd.DataFrame({"id": ["A"], "population": [100_000]})
YEARS = np.array([5, 5, 5, 15, 30, 15])
PYRAMID = {"S[a, no]": {"each": "a in age", "value": "population * years[a] / 75"}}
MOSQUITOES = {"S_v": "k * population"}


def ages(seeds, **keys):
    start = PYRAMID | MOSQUITOES | seeds
    return zancudo.Scenario("dengue-ages", places=TOWN, initial=start, **keys)


def test_r0_by_age_is_ross_macdonald_less_those_who_die_infectious():
    r0 = network_r0(base_values(ages({}, days=1)._setup.scenario))
    assert r0 == pytest.approx(2 * 0.25 * 0.25 * 10 * 0.5 * 5 * (1 - 5 / (75 * 365)), rel=1e-6)


def test_summed_over_ages_it_is_the_serotype_model():
    keys = {"days": 1500, "every": 100}
    slow = {"year": 1e15, "cross": 100}
    found = ages({"V[1]": 20, "V[2]": 1}, parameters=slow, **keys).run()
    plain = {"S": "population", "V1": 20, "V2": 1} | MOSQUITOES
    values = {"M_h": 1e15, "cross": 100}
    expected = zancudo.Scenario(
        "dengue-serotypes", places=TOWN, initial=plain, parameters=values, **keys
    ).run()
    for name in ("first_infection", "second_infection"):
        np.testing.assert_allclose(found[name].sum("age"), expected[name], rtol=1e-4)


def test_endemic_seroprevalence_follows_the_catalytic_model():
    result = ages(
        {"V[1]": 1, "V[3]": 1}, days=365, every=365, endemic_start=True, record=["force"]
    ).run()
    force = result["force"].values[0, 0]
    assert force[0] == pytest.approx(force[2]) and force[0] > 0 and not force[[1, 3]].any()
    naive = result["S"].values[:, 0, :, 0] / (100_000 * YEARS / 75)
    escape = np.cumprod(1 / (1 + force.sum() * 365 * YEARS))
    np.testing.assert_allclose(naive, [escape, escape], rtol=1e-5)
    first, second = (float(result[f"{n}_infection"][-1].sum()) for n in ("first", "second"))
    assert float(result["hospital"][-1].sum()) == pytest.approx(
        0.01 * first + 0.04 * second, rel=1e-3
    )


def test_screening_spares_the_never_infected():
    rates = {"vaccination[10-14]": 0.01, "year": 1e12}
    scenario = ages({"R[10-14, no]": 1000}, days=100, parameters=rates)
    reached = [float(scenario.with_values(screening=s).run()["vaccinated"][-1, 0]) for s in (0, 1)]
    assert reached == pytest.approx(
        np.array([1000 + 1e5 / 15, 1000]) * (1 - math.exp(-1)), rel=1e-5
    )


def carriers(frequency, days, links=None, density=1, **parameters):
    ids = [f"P{number}" for number in range(len(frequency))]
    start = {
        place: {"U[carrier]": 2000 * density * p, "U[wild]": 2000 * density * (1 - p)}
        for place, p in zip(ids, frequency, strict=True)
    }
    scenario = zancudo.Scenario(
        "wolbachia",
        places=pd.DataFrame({"id": ids, "population": 1000}),
        links=pd.DataFrame({"from": ids[:-1], "to": ids[1:]}) if links else None,
        two_way=True,
        days=days,
        every=days / 2,
        initial={"S": "population", "at": start},
        parameters=parameters,
        record=["carriers"],
    )
    return scenario.run()["carriers"].values


@pytest.mark.parametrize("s_h", [1, 0.6])
def test_wolbachia_invades_only_from_above_its_threshold(s_h):
    threshold = (1 - 0.9 * 8.5 / 10) / s_h
    density = (0.5 * 0.9 * 8.5 - 1) / 4  # at which the carriers just replace themselves
    found = carriers([0.99 * threshold, 1.01 * threshold], 8000, density=density, s_h=s_h)
    assert found[-1] == pytest.approx([0, 1], abs=1e-6)


@pytest.mark.parametrize("threshold", [0.25, 0.7])
def test_the_wave_has_the_speed_of_the_bistable_equation(threshold):
    """For p' = r p (1 - p) (p - threshold) + D p'', the speed is (1/2 - threshold) √(2 r D)."""
    s_h, flight, days = 0.02, 0.01, 12_000
    weak = {"s_h": s_h, "s_f": threshold * s_h, "lifespan": 10, "flight": flight}
    replaced = carriers([1] * 50 + [0] * 50, days, links=True, **weak).sum(axis=1)
    speed = (0.5 - threshold) * math.sqrt(2 * s_h / 10 * flight)
    assert (replaced[2] - replaced[1]) / (days / 2) == pytest.approx(speed, rel=0.03)


def test_the_catalogues_releases_spread_to_the_far_end():
    found = zancudo.load("releases").run()["carriers"]
    assert found.sel(time=140, place="N8") < 0.01
    assert (found[-1] > 0.99).all()


def village(**keys):
    start = {"S": "population", "S_d": "dogs * population", "S_v": "k * population", "I_v": 1}
    return zancudo.Scenario("chagas-dogs", places=TOWN, initial=start, **keys)


def test_chagas_settles_where_its_three_species_balance():
    meals = 0.1 / (1 + 3 * 0.4)

    def prevalences(bugs):
        human, dog = 2e-4 * meals * 4 * bugs * 25_000, 1e-3 * 3 * meals * 4 * bugs * 1500
        return human / (1 + human), dog / (1 + dog)

    def excess(bugs):
        human, dog = prevalences(bugs)
        acute = 60 / (60 + 25_000)
        force = meals * (human * (0.5 * acute + 0.01 * (1 - acute)) + 0.3 * 3 * 0.4 * dog)
        return force * (1 - bugs) - bugs / 150

    scenario = village(days=1, endemic_start=True, record=["bugs"])
    start = scenario.run().isel(time=0, place=0)
    bugs = brentq(excess, 1e-6, 1)
    found = [(start["A"] + start["C"]) / 1e5, start["I_d"] / 4e4, start["I_v"] / start["bugs"]]
    assert np.array(found) == pytest.approx([*prevalences(bugs), bugs], rel=1e-6)


def test_steady_spraying_lowers_the_bugs_to_a_new_equilibrium_or_ends_them():
    scenario = village(days=20_000, every=20_000, record=["bugs"])
    left = [
        float(scenario.with_values(spraying=rate).run()["bugs"][-1, 0]) for rate in (0.005, 0.015)
    ]
    assert left == pytest.approx([4e5 * (0.02 / (1 / 150 + 0.005) - 1) / 2, 0], abs=1)
