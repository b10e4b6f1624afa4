"""Distributions, and the names and rank of what is drawn."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.examples import sir_scenario

from zancudo.errors import InputError
from zancudo.files.scenario.scenario_file import build_scenario
from zancudo.files.stored.inputs import dump_inputs, load_inputs
from zancudo.messages import ZancudoWarning
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.initial import initial_state
from zancudo.scenario.parameters import base_values
from zancudo.scenario.uncertain import distributions
from zancudo.studies.ensemble.design import vary

UNIT = {"uniform": [0.1, 1]}


def three_towns(uncertain, **keys):
    places = pd.DataFrame(
        {"id": ["a", "b.1", "c"], "population": 100, "zone": ["", "hot", "hot"]}
    ).assign(beta=[None, None, 0.9])
    keys = {"initial": {"S": "population - I"}, "days": 9, **keys}
    return build_scenario({"model": "sir", "places": places, "uncertain": uncertain, **keys})


def drawn(values, **keys):
    scenario = three_towns(dict.fromkeys(values, UNIT), **keys)
    varied, variants = vary(scenario, list(values), np.array([list(values.values())]))
    return base_values(varied, {name: v[:, None] for name, v in variants.draws.items()})


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Distribution("uniform", -1, 3), stats.uniform(-1, 4)),
        (Distribution("loguniform", 0.01, 5), stats.loguniform(0.01, 5)),
        (Distribution("normal", 2, 3), stats.norm(2, 3)),
        (Distribution("normal", 1, 2, (0, math.inf)), stats.truncnorm(-0.5, math.inf, 1, 2)),
        (Distribution("lognormal", -1, 0.5), stats.lognorm(0.5, scale=math.exp(-1))),
    ],
)
@given(share=st.floats(1e-6, 1 - 1e-6), value=st.floats(-4, 8).map(lambda x: round(x, 3) + 1e-4))
def test_quantile_and_density_are_scipys(ours, theirs, share, value):
    assert ours.quantile(share) == pytest.approx(theirs.ppf(share), rel=1e-8, abs=1e-12)
    assert ours.log_density(value) == pytest.approx(theirs.logpdf(value))
    assert np.isfinite(ours.quantile(np.array([0.0, 1.0]))).all()


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"beta": 0.2}, [0.2, 0.5, 0.9]),
        ({"beta": 0.2, "zones.hot.beta": 0.3}, [0.2, 0.3, 0.9]),
        ({"beta": 0.2, "scale.beta": 0.5}, [0.1, 0.25, 0.45]),
    ],
)
def test_a_draw_ranks_where_its_value_would(values, expected):
    at_places = drawn(values, zones={"hot": {"beta": 0.5}}).at_places
    assert at_places["beta"].tolist() == [expected]


def test_other_initial_values_follow_a_drawn_one():
    state = initial_state(drawn({"initial.I": 1.0, "initial.at.b.1.I": 0.5}))
    assert state["S"].tolist() == [[99, 99.5, 99]]


def test_a_draw_that_is_outranked_is_never_silent():
    with pytest.warns(ZancudoWarning, match="only 2 of 3.*scale.beta"):
        distributions(three_towns({"beta": UNIT}))
    with pytest.raises(InputError, match="would change nothing"):
        distributions(three_towns({"beta": UNIT}, zones={"": {"beta": 1}, "hot": {"beta": 1}}))


def test_a_normal_rate_is_cut_at_zero_unless_told_otherwise():
    with pytest.warns(ZancudoWarning, match="removes 16%"):
        cut = distributions(three_towns({"alpha": {"normal": [1, 1]}}))
    assert cut["alpha"].support == (0, math.inf)
    free = three_towns({"alpha": {"normal": [1, 1], "within": [-math.inf, math.inf]}})
    assert distributions(load_inputs(dump_inputs(free)))["alpha"].quantile(0.5) == pytest.approx(1)


@pytest.mark.parametrize(
    ("uncertain", "message"),
    [
        ({"alpa": UNIT}, 'Did you mean "alpha"'),
        ({"I": UNIT}, "write initial.I"),
        ({"initial": {"at": {"z": {"I": UNIT}}}}, 'unknown place "z"'),
        ({"zones": {"hott": {"beta": UNIT}}}, 'Did you mean "hot"'),
        ({"zone": {"hot": {"beta": UNIT}}}, "names nothing"),
        ({"beta": 0.3}, "one distribution"),
        ({"beta": {"unifrom": [0, 1]}}, 'Did you mean "uniform"'),
        ({"beta": {"uniform": [1]}}, "two numbers"),
        ({"beta": {"uniform": [2, 1]}}, "must be below"),
        ({"beta": {"uniform": [0, math.nan]}}, "finite"),
        ({"beta": {"loguniform": [-3, 1]}}, "above 0"),
        ({"beta": {"normal": [1, 0]}}, "above 0"),
        ({"beta": {"uniform": [0, 1], "within": [2, 3]}}, "no values"),
        ({"initial.I": UNIT, "initial": {"I": UNIT}}, "already"),
    ],
)
def test_faults_are_named(uncertain, message):
    with pytest.raises(InputError, match=message):
        three_towns(uncertain)


@pytest.mark.parametrize("name", ["zones.coast.beta", "initial.at.B.I"])
def test_unreadable_places_cast_no_doubt_on_a_zone_or_a_place(name):
    with pytest.raises(InputError) as caught:
        sir_scenario(places="absent.csv", uncertain={name: {"uniform": [0.1, 0.2]}})
    assert [problem.key for problem in caught.value.problems] == [("places",)]
