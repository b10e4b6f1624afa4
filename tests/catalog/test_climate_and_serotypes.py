import numpy as np
import pandas as pd
import pytest
from support.tiny_models import towns

import zancudo
from zancudo.analysis.network.batched_r0 import r0_of_runs
from zancudo.analysis.network.next_generation import effective_reproduction
from zancudo.analysis.network.reproduction import Snapshot, network_reproduction
from zancudo.scenario.parameters import base_values


def briere(c, low, high, temperature):
    return c * temperature * (temperature - low) * np.sqrt(high - temperature)


def r0_by_hand(temperature):
    """Ross and Macdonald's formula, with the curves in their published form."""
    bites = 2 * briere(2.02e-4, 13.35, 40.08, temperature)
    chances = briere(8.49e-4, 17.05, 35.83, temperature) * briere(
        4.91e-4, 12.22, 37.46, temperature
    )
    ripening = briere(6.65e-5, 10.68, 45.9, temperature)
    death = 0.09 + 1 / (0.148 * (temperature - 9.16) * (37.73 - temperature))
    mosquitoes = 2 * 0.65 * (0.09 + 1 / 30.2) / death
    return mosquitoes * bites**2 * chances / death * ripening / (ripening + death) * 5


def climate(temperatures, **keys):
    weather = pd.DataFrame({"day": range(len(temperatures)), "temperature": temperatures})
    initial = {"S_h": "population", "S_v": "emergence / mortality"}
    days = len(temperatures) - 1
    return zancudo.Scenario(
        "dengue-climate",
        places=towns(1e4, 2e4),
        days=days,
        weather=weather,
        initial=initial,
        **keys,
    )


def test_every_r0_reads_the_weather_of_its_day_and_leaves_imports_out():
    scenario = climate([22, 27, 32])._setup.scenario
    for day, temperature in enumerate([22, 27, 32]):
        found = network_reproduction(Snapshot.of(scenario, day))
        expected = pytest.approx(r0_by_hand(temperature), rel=1e-3)
        assert found.moment.varies
        assert [found.r0, *found.alone] == [expected] * 3
        states = {name: counts[None] for name, counts in found.disease_free.items()}
        assert effective_reproduction(scenario, np.array([day], float), states)[0] == expected
    values = base_values(scenario, {"scale.temperature": np.array([[1.0], [1.25]])})
    ((_, batched, _),) = r0_of_runs(values.under_interventions(0), 2)
    np.testing.assert_allclose(batched, r0_by_hand(np.array([22, 27.5])), rtol=1e-3)


def test_any_temperature_without_rain_gives_sound_counts():
    result = climate(np.linspace(0, 45, 400), parameters={"rain": 0}).run()
    assert all((result[name] > -1e-6).all() for name in ("S_h", "I_h", "S_v", "E_v", "I_v"))
    assert float(result["imported"][-1, 0]) == pytest.approx(1e-7 * 1e4 * 399, rel=0.01)


def test_r0_is_that_of_the_fittest_serotype():
    scenario = zancudo.load("serotypes").with_values(r3=1.5)._setup.scenario
    one = 2 * 0.25 * 0.25 * 10 * 0.5 / (1 / 5 + 1 / 25000)
    assert network_reproduction(Snapshot.of(scenario)).r0 == pytest.approx(1.5 * one)


@pytest.mark.parametrize("stochastic", [False, True])
def test_second_infections_need_a_second_serotype(stochastic):
    result = zancudo.load("serotypes").run(stochastic=stochastic)
    first, second = (result[f"{n}_infection"].isel(place=0) for n in ("first", "second"))
    assert second.sel(time=1460) == 0
    assert 10_000 < second.sel(time=2200) < first.sel(time=2200)
