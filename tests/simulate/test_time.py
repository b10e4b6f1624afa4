"""Recurrence, dated links, step functions, derived outputs and burn-in, against closed forms."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from zancudo.errors import InputError
from zancudo.files.model_file import build_model
from zancudo.files.scenario.scenario_file import build_scenario
from zancudo.files.stored.inputs import dump_inputs, load_inputs
from zancudo.messages import collect_warnings
from zancudo.scenario.timeline import Intervention, Recurrence
from zancudo.simulate.run import run
from zancudo.simulate.settings import Settings
from zancudo.studies.ensemble.design import Design
from zancudo.studies.ensemble.run import run_each

PLACES = pd.DataFrame({"id": ["A", "B"], "population": 1000})
START = datetime.date(2023, 1, 1)


def inflow(rate="b", decay=0, model=(), **keys):
    """X gains `rate` a day. The scenario has been stored and read back."""
    flows = [{"to": "X", "rate": rate}, {"from": "X", "rate": "d * X"}]
    own = {"populations": {"bug": ["X"]}, "parameters": {"b": 1, "d": decay}, "flows": flows}
    scenario = build_scenario({"model": build_model(own | dict(model)), "places": PLACES, **keys})
    return load_inputs(dump_inputs(scenario))


def last(scenario, **settings):
    return run(scenario, Settings(**settings))["X"].values[-1]


def test_weekly_releases_add_up_as_a_geometric_series():
    release = {"at": 3, "every": "week", "until": 59, "places": ["A"], "set": {"X": "X + 100"}}
    found = last(inflow("0", 0.1, days=70, events=[release]))
    assert found == pytest.approx([sum(100 * math.exp(-0.1 * (67 - 7 * k)) for k in range(9)), 0])


@pytest.mark.parametrize("stochastic", [False, True])
def test_an_intervention_each_february_follows_the_calendar(stochastic):
    february = {"start": datetime.date(2023, 2, 1), "end": datetime.date(2023, 3, 1)}
    spray = {"name": "spray", **february, "every": "year", "set": {"b": 1e6}}
    scenario = inflow(days=1096, start_date=START, parameters={"b": 0}, interventions=[spray])
    assert last(scenario, stochastic=stochastic) == pytest.approx([85e6] * 2, rel=1e-3)


def test_a_day_that_a_month_lacks_is_its_last():
    days = Recurrence("month", start_date=START).times(30, 120)
    assert [str(START + datetime.timedelta(day))[5:] for day in days] == [
        "01-31",
        "02-28",
        "03-31",
        "04-30",
    ]


@given(
    st.integers(-400, 400),
    st.integers(1, 27),
    st.sampled_from([28.5, "month", "year"]),
    st.integers(0, 3000),
)
def test_an_intervention_acts_between_its_edges(start, length, every, span):
    again = Recurrence(every, start + span, START)
    action = Intervention("x", start, start + length, recurrence=again)
    edges = action.edges(4000)
    for t in np.arange(-500, 4000, 61.25):
        rounds = zip(edges[::2], edges[1::2], strict=True)
        assert action.acts_at(t) == any(first <= t < end for first, end in rounds)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"every": 7}, '"end" must close its first round'),
        ({"every": "year", "end": 30}, "every = 365"),
        ({"every": "yearly", "end": 30}, '"week", "month" or "year"'),
        ({"every": 0, "end": 30}, "above 0"),
        ({"every": 1e-5, "end": 1e-6}, "more than the limit"),
        ({"until": 50, "end": 30}, 'needs "every"'),
        ({"every": 7, "start": 9, "end": 10, "until": 3}, "before the first time"),
    ],
)
def test_a_faulty_recurrence_is_refused(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        inflow(days=100, interventions=[{"name": "x", "set": {"b": 0}, **keys}])


@pytest.mark.parametrize("solver", ["auto", "stiff", "scipy"])
@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("floor(t / 7)", 7 * 13 * 14 / 2 + 2 * 14),
        ("mod(t - 1, 10)", 500),
        ("where(mod(t, 30) < 0.25, 8, 0)", 8),
        ("1 + tanh((t - 30) / 9)", 100 + 9 * math.log(math.cosh(70 / 9) / math.cosh(30 / 9))),
    ],
)
def test_step_functions_integrate_exactly(rate, integral, solver):
    assert last(inflow(rate, days=100), solver=solver)[0] == pytest.approx(integral, rel=1e-5)


def arrivals(links, **keys):
    scenario = inflow("incoming(traffic, 1)", links={"file": links, "dated": True}, **keys)
    return scenario, last(scenario)


def test_a_link_has_the_traffic_of_its_month():
    months = {"year": 2023, "month": [1, 2, 4, 1], "traffic": [1, 10, 100, 5]}
    links = pd.DataFrame({"from": [*"AAAB"], "to": [*"BBBA"], **months})
    scenario, found = arrivals(links, days=120, start_date=START)
    assert len(scenario.network.links) == 2
    assert found == pytest.approx([5 * 31, 31 + 280 + 3000])


def test_a_road_may_open_and_an_intervention_scales_its_dated_traffic():
    links = pd.DataFrame(
        {"from": "A", "to": "B", "start": ["", 40], "end": [10, ""], "traffic": [2, 3]}
    )
    closure = {"name": "cordon", "start": 90, "scale": {"traffic": 0.5}}
    _, found = arrivals(links, days=100, two_way=True, interventions=[closure])
    assert found == pytest.approx([20 + 150 + 15] * 2)


def test_dated_links_that_overlap_end_early_or_lack_the_setting_are_told():
    links = pd.DataFrame({"from": "A", "to": "B", "start": [0, 10], "end": [10, 30], "traffic": 1})
    with collect_warnings() as found:
        arrivals(links, days=100)
        inflow(links=links, days=100)
    assert "no traffic from day 30 on" in str(found[0])
    assert "dated = true" in str(found[-1])
    with pytest.raises(InputError, match="overlaps"):
        arrivals(links.assign(end=30), days=100)


def test_a_derived_quantity_follows_the_state_time_and_interventions():
    halve = {"name": "halve", "start": 4, "places": ["B"], "scale": {"b": 0.5}}
    model = {"derived": {"y": "b * X + t"}}
    result = run(inflow("3", model=model, days=6, record=["y"], interventions=[halve]))
    assert result["y"].sel(place="B").values == pytest.approx([0, 4, 8, 12, 10, 12.5, 15])


def test_a_burn_in_keeps_the_phase_of_the_seasons():
    omega = 2 * math.pi / 365
    scenario = inflow("1 + sin(2 * pi * t / 365)", 0.05, days=10, burn_in=1000)
    assert run(scenario)["X"][0, 0] == pytest.approx(20 - omega / (0.05**2 + omega**2), rel=1e-5)


def test_a_burn_in_has_the_weather_and_interventions_of_its_own_days():
    weather = pd.DataFrame({"day": range(-50, 20), "b": [2.0] * 49 + [9.0] * 21})
    before = {"name": "old", "start": -30, "end": -20, "set": {"b": 0}}
    event = {"at": 0, "set": {"X": "X + 1000"}}
    scenario = inflow(days=10, burn_in=40, weather=weather, interventions=[before], events=[event])
    assert run(scenario)["X"][0, 0] == pytest.approx(2 * 28 + 5.5 + 9 + 1000, rel=1e-5)


@pytest.mark.parametrize("stochastic", [False, True])
def test_each_run_has_its_own_burn_in_and_counts_from_zero(stochastic):
    model = {"flows": [{"to": "X", "rate": "b", "name": "born"}]}
    scenario = inflow(model=model, days=1, burn_in=100, uncertain={"b": {"uniform": [1, 9]}})
    result = run_each(scenario, Settings(stochastic=stochastic), Design(runs=4))
    expected = 100 * result["draws"].values[:, 0]
    assert result["X"].values[:, 0, 0] == pytest.approx(expected, abs=1 if stochastic else 1e-6)
    assert not result["born"].sel(time=0).any()


def endemic(**keys):
    flows = [
        {"from": "S", "to": "I", "rate": "beta * S * I / population", "infection": True},
        {"from": "I", "to": "R", "rate": "I / 5"},
        {"from": "R", "to": "S", "rate": "R / 20000"},
    ]
    own = {"populations": {"human": [*"SIR"]}, "infected": ["I"], "parameters": {"beta": 0.6}}
    usual = {"places": PLACES, "days": 50, "initial": {"S": "population - I", "I": 1}}
    model = build_model(own | {"flows": flows})
    scenario = build_scenario({"model": model, "endemic_start": True, **usual, **keys})
    return load_inputs(dump_inputs(scenario))


def test_each_run_starts_at_its_own_endemic_equilibrium_before_any_intervention():
    control = {"name": "control", "scale": {"beta": 0.5}}
    scenario = endemic(uncertain={"beta": {"uniform": [0.3, 2]}}, interventions=[control])
    result = run_each(scenario, Settings(), Design(runs=3))
    susceptible = 1000 / (5 * result["draws"].values[:, 0])
    assert result["S"].values[:, 0, 0] == pytest.approx(susceptible)
    assert result["I"].values[:, 0, 0] == pytest.approx((1000 - susceptible) * 5 / 20005)


@pytest.mark.parametrize("keys", [{"parameters": {"beta": 0.1}}, {"initial": {"S": "population"}}])
def test_an_infection_that_cannot_persist_is_told(keys):
    with collect_warnings() as found:
        result = run(endemic(**keys))
    assert "does not persist" in str(found[0])
    assert result["S"].values[0] == pytest.approx([1000, 1000])
