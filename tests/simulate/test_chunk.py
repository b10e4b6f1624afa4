"""Runs in vector lanes against the same runs taken singly."""

import numpy as np
import pytest
from support.random_models import random_scenario
from support.tiny_models import alone, flow

import zancudo
from zancudo.simulate.chunk import Variants, run_chunk
from zancudo.simulate.runner import Start
from zancudo.simulate.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")


def chunk(scenario, draws, settings=None):
    core = scenario._setup.scenario
    draws = {name: np.asarray(values, float) for name, values in draws.items()}
    runs = range(len(next(iter(draws.values()))))
    return run_chunk(core, settings or Settings(), Variants(runs, draws), core.model.variables)


def assert_like_single_runs(scenario, draws, **settings):
    together = chunk(scenario, draws, Settings(**settings))
    for run in together.runs:
        single = scenario.with_values({n: v[run] for n, v in draws.items()}).run(**settings)
        counts = single[list(scenario._setup.scenario.model.variables)].to_array()
        np.testing.assert_allclose(together.output[:, run], counts, rtol=2e-4, atol=1e-4)
        for name, atol in (("arrival_time", 0.05), ("peak_infected", 1e-3)):
            np.testing.assert_allclose(together.summaries[name][run], single[name], 2e-3, atol)


@pytest.mark.parametrize("settings", [{}, {"solver": "stiff"}, {"solver": "rk4", "step": 0.25}])
def test_seasons_interventions_and_link_parameters(settings):
    draws = {"alpha": np.linspace(0.05, 0.2, 11), "sigma_H": np.linspace(0.01, 0.1, 11)}
    assert_like_single_runs(zancudo.load("ayacucho-control"), draws, **settings)


def test_stiff_runs_beside_others():
    scenario = zancudo.load("peru").with_values(seasons=3)
    assert_like_single_runs(scenario, {"beta": [0, 1e-6, 4e-4, 1e-2]})


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_random_models(seed):
    assert_like_single_runs(random_scenario(seed), {"p1": [0.05, 0.4, 0.2], "m": [0.1, 0.0, 0.5]})


def test_a_run_does_not_depend_on_its_neighbours():
    scenario = zancudo.load("peru").with_values(seasons=8, every=90)
    first = chunk(scenario, {"lambda": [7e-4, 1e-9, 1e-2]})
    second = chunk(scenario, {"lambda": [*np.linspace(1e-4, 2e-3, 9), 7e-4]})
    assert (first.output[:, 0] == second.output[:, -1]).all()


def test_a_failed_run_is_told_and_spoils_no_other():
    doses = alone("S I", [flow("S", "I", "doses")], {"S": 50}, 10, parameters={"doses": 1})
    result = chunk(doses, {"doses": [1, 100, 2]})
    assert list(result.failures) == [1]
    assert "S falls below zero" in str(result.failures[1])
    np.testing.assert_allclose(result.output[0, :, -1, 0], [40, np.nan, 30])


def test_each_run_stops_for_its_own_pulse():
    rate = "where(t > onset and t < onset + 0.01, 100, 0)"
    pulse = alone("I", [flow(None, "I", rate)], {}, 50, parameters={"onset": 1})
    np.testing.assert_allclose(chunk(pulse, {"onset": [3.3, 17.9]}).output[0, :, -1], 1, rtol=1e-6)


@pytest.mark.parametrize("pause", [100.5, 270])
def test_a_run_can_pause_and_go_on(pause):
    scenario = zancudo.load("ayacucho-control")._setup.scenario
    names, times = scenario.model.variables, np.array([pause, 400, 700.25])
    whole = run_chunk(scenario, Settings(), Variants(range(2)), names, times=times)
    first = run_chunk(scenario, Settings(), Variants(range(2)), names, times=times[:1])
    onward = Variants(range(2), start=Start(pause, first.state))
    rest = run_chunk(scenario, Settings(), onward, names, times=times[1:])
    np.testing.assert_allclose(rest.output, whole.output[:, :, 1:], rtol=1e-5, atol=1e-9)


def test_each_run_can_treat_its_own_places():
    scenario = zancudo.load("ayacucho-control").with_values(seasons=4)
    core = scenario._setup.scenario
    (band,) = core.interventions
    masks = np.array([core.network.places.mask(places) for places in ((), band.places)])
    result = run_chunk(core, Settings(), Variants(range(2), treated={band.name: masks}), ("H_R",))
    expected = [zancudo.load("ayacucho").run().H_R, scenario.run().H_R]
    np.testing.assert_allclose(result.output[0], expected, rtol=1e-4, atol=1e-6)
