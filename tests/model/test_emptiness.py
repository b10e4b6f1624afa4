import pandas as pd
import pytest

import zancudo
from zancudo.files.model_file import build_model
from zancudo.model.checks import overdrawing_flows, stays_absent


def keys(recovery="0.2 * I", births="0.1 * M"):
    return {
        "populations": {"human": ["S", "I"], "mosquito": ["X", "Y"]},
        "infected": ["I", "Y"],
        "derived": {"N": "S + I", "M": "X + Y", "cured": "0.2 * I"},
        "flows": [
            {"from": "I", "to": "S", "rate": recovery},
            {"from": "S", "to": "I", "rate": "0.3 * S * Y / N", "infection": True},
            {"from": "X", "to": "Y", "rate": "0.4 * X * I / N", "infection": True},
            {"to": "X", "rate": births},
            {"from": "X", "rate": "0.1 * X"},
            {"from": "Y", "rate": "0.1 * Y"},
        ],
    }


@pytest.mark.parametrize("rate", ["0.2", "0.2 * S / N", "0.2 * N", "I + 1"])
def test_a_rate_that_ignores_its_source_is_found(rate):
    assert [index for index, _ in overdrawing_flows(build_model(keys(rate)))] == [0]


@pytest.mark.parametrize("rate", ["cured", "I / (1 + I)", "min(I, 5)", "I^2", "where(I > 1, 1, 0)"])
def test_a_rate_that_stops_with_its_source_is_not(rate):
    assert not list(overdrawing_flows(build_model(keys(rate))))


@pytest.mark.parametrize(
    ("births", "absent"),
    [("0.1 * M", True), ("M * (1 - M / 9)", True), ("9 - M", False), ("max(0, 9 - M)", False)],
)
def test_a_species_stays_absent_if_only_it_can_breed(births, absent):
    assert stays_absent(build_model(keys(births=births)), "mosquito") == absent


def test_a_scenario_that_forgets_its_vectors_says_so():
    places = pd.DataFrame({"id": ["A"], "population": [100]})
    with pytest.warns(zancudo.ZancudoWarning, match="starts at 0 everywhere.*Give X a value"):
        zancudo.Scenario(zancudo.Model(**keys()), places=places, days=9, initial={"S": 99, "I": 1})


def test_an_open_total_of_vectors_can_be_set():
    model = zancudo.Model(**keys())
    analysis = model.analyze({"population": 100, "N_mosquito": 300})
    assert analysis.r0 == pytest.approx(0.3 * 0.4 * 3 / (0.2 * 0.1))
    with pytest.raises(zancudo.InputError, match="cannot be -1"):
        model.analyze({"N_mosquito": -1})
