"""Parameters that follow tables over time."""

from dataclasses import replace

import numpy as np
import pytest
from support.tiny_models import SOLVERS, flow, model, roads, towns

import zancudo
from zancudo.scenario.weather import WeatherRecord
from zancudo.simulate.chunk import Variants, run_chunk
from zancudo.simulate.run import run
from zancudo.simulate.settings import Settings

RAIN = np.random.default_rng(0).uniform(0, 9, (21, 11)) ** 2


def rainy(values=RAIN, rate="share * rain", **keys):
    """Births count the rain, so that I is the area under the table."""
    births = model("I", [flow(None, "I", rate)], parameters={"rain": -1, "share": 1})
    scenario = zancudo.Scenario(births, places=towns(*[1] * 11), days=50, every=2, **keys)
    edges, stations = 4.0 + 2 * np.arange(len(values) + 1), np.arange(values.shape[1])
    rain = WeatherRecord("rain", "rain.csv", edges, values, stations, centred=False)
    return replace(scenario._setup.scenario, weather={"rain": rain})


def area(values):
    held = np.concatenate([values[:1]] * 2 + [values] + [values[-1:]] * 3)
    sums = np.cumsum(held[1:] + held[:-1], axis=0)
    return np.broadcast_to(np.concatenate([sums[:1] * 0, sums]), (26, 11))


@pytest.mark.parametrize("solver", [*SOLVERS, "rk4"])
@pytest.mark.parametrize("values", [RAIN, RAIN[:, :1].copy()])
def test_linear_between_rows_and_held_beyond_them(values, solver):
    result = run(rainy(values), Settings(solver, step=0.5 if solver == "rk4" else None))
    np.testing.assert_allclose(result["I"], area(values), rtol=2e-5)


def test_a_table_is_read_across_links():
    result = run(rainy(rate="incoming(traffic, rain)", links=roads(("C", "A", 2))))
    np.testing.assert_allclose(result["I"][:, 0], 2 * area(RAIN)[:, 2], rtol=1e-9)


def test_interventions_set_and_scale_a_table():
    interventions = [
        {"name": "roof", "places": ["A", "B"], "set": {"rain": 3}},
        {"name": "drain", "places": ["B", "C"], "scale": {"rain": 0.5}},
    ]
    result = run(rainy(interventions=interventions))["I"][-1, :4]
    np.testing.assert_allclose(result, [150, 75, *(area(RAIN)[-1, 2:4] * [0.5, 1])], rtol=1e-9)


def test_setting_the_parameter_replaces_its_table():
    np.testing.assert_allclose(run(replace(rainy(), overrides={"rain": 2.0}))["I"][-1], 100)


def test_ensembles_and_stochastic_runs_follow_tables():
    shares = np.linspace(1, 2, 400)
    variants = Variants(range(400), {"share": shares})
    expected = shares[:, None, None] * area(RAIN)
    exact = run_chunk(rainy(), Settings(), variants, ("I",)).output[0]
    np.testing.assert_allclose(exact, expected, rtol=1e-9)
    drawn = run_chunk(rainy(), Settings(stochastic=True), variants, ("I",)).output[0]
    assert (abs((drawn - expected).sum(0)) <= 4.5 * np.sqrt(expected.sum(0))).all()
