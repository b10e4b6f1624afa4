import pytest
from support.examples import sir_scenario

from zancudo.errors import InputError
from zancudo.messages import ZancudoWarning


def spray(**keys):
    return {"interventions": [{"name": "spray", "scale": {"beta": 0.5}} | keys]}


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"days": 0}, "days: 0 must be"),
        ({"every": float("nan")}, "every: nan must be"),
        ({"seasons": 0}, "seasons: 0 must be"),
        ({"days": 1e9}, "past the limit"),
        ({"parameters": {"bta": 1}}, 'Did you mean "beta"?'),
        ({"parameters": {"beta": float("inf")}}, "not a finite number"),
        ({"zones": {"coast": {"m": 1}}}, "is read on links"),
        ({"initial": {"SS": 1}}, 'unknown compartment "SS"'),
        ({"initial": {"at": {"Z": {"S": 1}}}}, 'unknown place "Z"'),
        ({"initial": {"S": "I", "I": "S"}}, "circular"),
        ({"initial": {"S": "population - 600"}}, 'S would start at -100 in place "C"'),
        ({"between_seasons": {"S": "S + Q"}}, 'unknown name "Q"'),
        ({"events": [{"at": -1, "set": {"I": 1}}]}, "event 1, at: day -1 is before the start"),
        ({"events": [{"at": 1, "set": {}}]}, "event 1, set: it is empty"),
        ({"events": [{"at": 1, "set": {"I": 1}, "places": []}]}, "event 1, places: it is empty"),
        ({"start_date": "9999-12-30"}, "start_date: 100 days from 9999-12-30 go past"),
        (spray(start=5, end=5), "would never act"),
        (spray(scale={}), 'needs "set" or "scale"'),
        (spray(places=["Z"]), 'unknown place "Z"'),
    ],
)
def test_faulty_scenarios_are_refused(changes, complaint):
    with pytest.raises(InputError) as caught:
        sir_scenario(**changes)
    assert complaint in str(caught.value)


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"events": [{"at": 101, "set": {"I": 1}}]}, "after the end"),
        (spray(places=[]), "nothing is treated"),
        (spray(start=100), "the run ends on day 100"),
        ({"zones": {"coast": {"beta": 1}}}, 'no place is in zone "coast"'),
    ],
)
def test_what_cannot_act_is_warned_of(changes, doubt):
    with pytest.warns(ZancudoWarning, match=doubt):
        sir_scenario(**changes)
