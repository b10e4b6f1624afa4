"""Reading a scenario's parts, and copies with some replaced."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import zancudo
from zancudo.api import keys
from zancudo.files import catalog, model_file
from zancudo.files.scenario.keys import ScenarioKeys
from zancudo.files.stored.inputs import dump_inputs

pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")


def test_editors_are_shown_every_key():
    assert {*keys.ScenarioKeys.__annotations__, "model"} == ScenarioKeys.model_fields.keys()
    assert keys.ModelKeys.__annotations__.keys() == model_file._ModelKeys.model_fields.keys()


@pytest.mark.parametrize("name", catalog.entries("scenario"))
def test_a_scenario_given_its_own_parts_is_the_same(name):
    scenario = zancudo.load(name)
    same = [scenario.replace(), scenario.replace(places=scenario.places, **scenario.to_dict())]
    assert {dump_inputs(each._setup.scenario) for each in (scenario, *same)} == {
        dump_inputs(scenario._setup.scenario)
    }


def test_what_is_read_cannot_change_the_scenario():
    scenario = zancudo.load("ayacucho-control")
    places = scenario.places
    places.loc[0, "population"] = 0
    scenario.interventions[0].clear()
    scenario.to_dict()["parameters"]["mu_M"] = 9
    assert scenario.places["population"].min() > 0
    assert "name" in scenario.interventions[0]
    assert scenario.parameters["mu_M"] != 9


def test_an_added_intervention_acts_as_in_closed_form():
    decay = zancudo.Model(
        populations={"human": ["I"]}, parameters={"k": 0.1}, flows=[{"from": "I", "rate": "k * I"}]
    )
    places = pd.DataFrame({"id": ["A", "B"], "population": [100, 200]})
    scenario = zancudo.Scenario(decay, places=places, days=10, initial={"I": "population"})
    faster = {"name": "x", "start": 5, "places": ["B"], "scale": {"k": 3}}
    changed = scenario.with_values(k=0.2).replace(interventions=[faster])
    assert changed.parameters == {"k": 0.2}
    np.testing.assert_allclose(changed.run()["I"][-1], np.exp([-2, -4]) * [100, 200], rtol=1e-5)
    assert changed.replace(parameters={"k": 0.3}).parameters == {"k": 0.3}
    assert changed.replace(interventions=None).interventions == []


def test_weather_follows_its_places():
    scenario = zancudo.load("seasons").with_values(days=60).replace(links=None)
    turned = scenario.replace(places=scenario.places[::-1]).run()
    xr.testing.assert_allclose(turned.sel(place=scenario.places["id"].tolist()), scenario.run())
    with pytest.raises(zancudo.InputError, match='give "weather" again'):
        scenario.replace(start_date="2001-02-03")


def test_a_faulty_change_is_refused():
    with pytest.raises(zancudo.InputError, match='unknown key "intervention"'):
        zancudo.load("ayacucho").replace(intervention=[])
