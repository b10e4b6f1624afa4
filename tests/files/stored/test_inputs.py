import json
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pandas as pd
import pytest
from support.examples import sir_scenario

from zancudo.errors import InputError
from zancudo.files import catalog
from zancudo.files.scenario.scenario_file import read_scenario
from zancudo.files.stored.inputs import dump_inputs, load_inputs


def contents(value):
    if is_dataclass(value):
        # How the tables were spelt, and where the cases are kept, are no part of a run's inputs.
        names = {field.name for field in fields(value)} - {"readings", "cases"}
        return {name: contents(getattr(value, name)) for name in names}
    if isinstance(value, dict):
        return {name: contents(item) for name, item in value.items()}
    return value


def assert_survives(scenario):
    np.testing.assert_equal(contents(load_inputs(dump_inputs(scenario))), contents(scenario))


@pytest.mark.parametrize("name", catalog.entries("scenario"))
def test_a_catalogue_scenario_comes_back_equal(name):
    assert_survives(read_scenario(catalog.find(name, "scenario")))


def test_dates_gaps_outline_and_overrides_come_back_equal():
    scenario = sir_scenario(
        places=pd.DataFrame(
            {"id": [*"ABC"], "name": "Jaén", "population": 99, "beta": [None, 1 / 3, 0]}
        ),
        start_date="2024-01-01",
        arrival_threshold=5,
        interventions=[{"name": "spray", "start": "2024-01-05", "set": {"beta": 0.1}}],
        outline={"type": "LineString", "coordinates": [[0, 0], [1, 1]]},
    )
    assert_survives(replace(scenario, overrides={"gamma": 0.1}))


@pytest.mark.parametrize(
    "damage",
    [
        lambda inputs: inputs.pop("model"),
        lambda inputs: inputs.update(format=99),
        lambda inputs: inputs["network"]["links"].update(origin=[0, 1, 2, 3]),
        lambda inputs: inputs["network"]["places"]["population"].pop(),
        lambda inputs: inputs["scenario"].update(days="long"),
    ],
)
def test_damaged_inputs_are_refused(damage):
    inputs = json.loads(dump_inputs(sir_scenario()))
    damage(inputs)
    with pytest.raises(InputError):
        load_inputs(json.dumps(inputs))
