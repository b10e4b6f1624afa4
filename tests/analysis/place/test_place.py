import numpy as np
import pytest
from pytest import approx
from support.textbook import change_at, closed_sir, place

from zancudo.analysis.place import place_of_scenario
from zancudo.analysis.threshold import reproduction
from zancudo.errors import InputError
from zancudo.files.catalog import find
from zancudo.files.scenario.scenario_file import read_scenario
from zancudo.model.evaluate import Evaluator, Graph


def test_a_place_of_a_scenario():
    scenario = read_scenario(find("ayacucho", "scenario"))
    assert reproduction(place_of_scenario(scenario, "A5")).r0 == approx(6.18126, abs=1e-5)
    with pytest.raises(InputError, match='no place "A55"'):
        place_of_scenario(scenario, "A55")


@pytest.mark.parametrize(
    "force",
    [
        "where(I > 2 and not S < 1, abs(S - 9), max(I, R, 2)) ^ 1.5",
        "(I >= 3) * sqrt(S) / log(2 + R) + outgoing(1, I) - sin(pi * t + 1)",
    ],
)
def test_the_equations_mean_what_the_simulation_does(force):
    here, state = closed_sir(force), {"S": 5.0, "I": 3.0, "R": 1.0}
    alone = Graph(1, np.zeros(0, int), np.zeros(0, int))
    evaluate = Evaluator(here.model, alone, state | {"beta": 0.3, "gamma": 0.1}, {})
    expected = [float(evaluate(here.model.equations[x])) for x in state]
    assert change_at(here, np.array(list(state.values()))) == approx(expected)


def test_any_identifier_is_a_plain_symbol():
    values = {"lambda": 0.6, "β": 0.2, "v0": 1}
    here = place("S E", "E", ["S >> E: lambda * v0 * S * E", "E > S: β * E"], **values)
    assert reproduction(here).r0 == approx(3)
