"""Compiled gradients against central differences, and fixed steps against SciPy's solver."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.random_models import random_scenario
from support.tiny_models import SIR_FLOWS, flow, model, roads, towns

import zancudo
from zancudo.model.parser import parse
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.observed import Cases, Periods
from zancudo.scenario.timeline import Event, Intervention
from zancudo.scenario.uncertain import distributions
from zancudo.scenario.variation import REPORTING, Variation
from zancudo.simulate.settings import Settings
from zancudo.studies.fit.hierarchy import Hierarchy
from zancudo.studies.fit.likelihood import NegativeBinomial
from zancudo.studies.fit.log_posterior import LogPosterior
from zancudo.studies.fit.observations import CaseCounts
from zancudo.studies.fit.preconditioners import Dense, Smoother

SPREAD = Distribution("lognormal", np.log(0.2), 0.3)
EVERY_WAY = Variation(SPREAD, SPREAD, SPREAD, SPREAD, memory=3)


def counted(scenario, edges, seed=0):
    places, periods = len(scenario.network.places), len(edges) - 1
    place = np.arange(places).repeat(periods)
    when = Periods(np.tile(edges[:-1], places), np.tile(edges[1:], places), False)
    seen = np.random.default_rng(seed).poisson(20, len(place)).astype(float)
    return CaseCounts.of(scenario, Cases(scenario.network.places.ids, place, when, seen, "", ""))


def hierarchy(scenario, counts, step=0.25):
    quantities = dict(sorted(distributions(scenario).items()))
    return Hierarchy(scenario, quantities, counts).with_step(step)


def assert_slopes_agree(function, size, rng, spread=0.3):
    point = rng.normal(0, spread, size)
    value, gradient = function(point)
    assert np.isfinite(value)
    # Each of the first coordinates alone, as a small one would hide in a random direction.
    for direction in (*np.eye(size)[:12], rng.normal(size=size)):
        # A short step suffers from rounding, and a long one from kinks: either may be the better.
        differences = [
            (function(point + step * direction)[0] - function(point - step * direction)[0])
            / step
            / 2
            for step in (1e-6, 1e-3)
        ]
        slope = gradient @ direction
        assert min(differences, key=lambda d: abs(d - slope)) == pytest.approx(slope, 1e-4, 1e-4)


def eventful(seed):
    """A random model, with estimates of every kind, an event and an intervention."""
    scenario = random_scenario(seed)._setup.scenario
    first = scenario.network.places.ids[0]
    about_one = Distribution("lognormal", 0.0, 0.2)
    return replace(
        scenario,
        timeline=replace(scenario.timeline, days=16),
        uncertain={
            "scale.p0": about_one,
            "m": Distribution("uniform", 0.02, 0.1),
            "p2": Distribution("loguniform", 0.21, 0.4),
            "p3": Distribution("normal", 0.3, 0.03),
            f"initial.at.{first}.X1": Distribution("uniform", 5, 20),
        },
        events=(Event(4.0, {"X0": parse("X0 * p2 + X1 / 2"), "X1": parse("X0 / 9")}, (first,)),),
        interventions=(Intervention("a", 2.5, 9, (first,), {"p3": 0.25}, {"m": 0.5, "p0": 0.7}),),
        observe=replace(scenario.observe, reporting=Distribution("uniform", 0.2, 0.9)),
    )


@pytest.mark.parametrize("seed", range(6))
def test_fixed_steps_give_the_counts_that_scipy_does(seed):
    scenario = eventful(seed)
    counts = counted(scenario, np.array([1.0, 5, 12, 16]))
    fixed, target = (
        hierarchy(scenario, counts, 0.02),
        LogPosterior(scenario, Settings("scipy"), [counts]),
    )
    point = np.random.default_rng(seed).normal(0, 0.5, fixed.size)
    # The target has the dispersion last, where the hierarchy has it first.
    [[expected]] = target.expected(np.roll(point, -1)[None])
    np.testing.assert_allclose(fixed.simulate(point), expected, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_gradients_of_random_models_match_differences(seed):
    scenario, rng = eventful(seed), np.random.default_rng(seed)
    variation = {"p2": EVERY_WAY, "m": Variation(0.2, place_week=0.1), REPORTING: Variation(0.3)}
    counts = counted(scenario, np.array([1.0, 5, 12, 16]))
    fitted = hierarchy(replace(scenario, variation=variation), counts)
    loss = NegativeBinomial(counts.seen)
    assert_slopes_agree(lambda point: fitted.evaluate(point, loss), fitted.size, rng)
    centre = rng.normal(0, 0.2, fitted.size)
    smoother = Smoother(fitted, centre, np.full(len(counts.seen), 0.5))
    assert_slopes_agree(lambda at: smoother.evaluate(at, loss), fitted.size, rng, 0.1)
    at = rng.normal(0, 0.1, fitted.size)
    np.testing.assert_allclose(smoother.coordinates_of(smoother.simulate(at)), at, atol=1e-7)
    np.testing.assert_allclose(smoother.simulate(0 * at), centre, atol=1e-7)


def test_gradients_pass_through_weather_zones_seasons_and_empty_places():
    flows = [
        flow("S", "I", "beta * rain * S * (I + incoming(w, I)) / N", infection=True),
        flow("I", "R", "gamma * I * sqrt(I / N)"),
    ]
    parameters = {"beta": 0.3, "gamma": 0.5, "rain": 1.0, "reach": 2.0}
    links = {"w": "exp(-traffic / reach)"}
    scenario = zancudo.Scenario(
        model("S I R", flows, parameters=parameters, derived={"N": "S + I + R"}, links=links),
        places=towns(1000, 0, 3000, zone=["x", "x", "y"]),
        links=roads(("A", "B", 1), ("B", "C", 2), ("A", "C", 3)),
        weather=pd.DataFrame({"day": range(0, 22), "rain": 1 + np.sin(np.arange(22)) / 2}),
        initial={"S": "population - I", "I": "gamma * population / 50"},
        between_seasons={"S": "S + gamma * R", "R": "R - gamma * R"},
        days=10,
        seasons=2,
        uncertain={
            "zones": {"x": {"beta": {"uniform": [0.2, 0.5]}}},
            "beta": {"uniform": [0.1, 0.4]},
            "scale": {"rain": {"uniform": [0.8, 1.2]}},
            "gamma": {"uniform": [0.3, 0.6]},
            "reach": {"uniform": [1, 3]},
        },
    )._setup.scenario
    counts = counted(scenario, np.array([0.0, 7, 14, 20]))
    counts = replace(counts, seen=counts.seen * (counts.place != 1))
    with zancudo.messages.collect_warnings():
        plain, target = (
            hierarchy(scenario, counts, 0.1),
            LogPosterior(scenario, Settings(), [counts]),
        )
        varied = hierarchy(replace(scenario, variation={"rain": EVERY_WAY}), counts)
    rng, loss = np.random.default_rng(1), NegativeBinomial(counts.seen)
    point = rng.normal(size=plain.size)
    [[expected]] = target.expected(np.roll(point, -1)[None])
    np.testing.assert_allclose(plain.simulate(point), expected, rtol=1e-4, atol=1e-5)
    for fitted in (plain, varied):
        assert_slopes_agree(lambda at, fitted=fitted: fitted.evaluate(at, loss), fitted.size, rng)


@pytest.mark.parametrize("edges", [[0.0, 7, 14, 21, 28], [0.0, 10, 28]], ids=["weeks", "longer"])
def test_without_links_the_smoother_is_the_whole_gauss_newton_matrix(edges):
    """Its coordinates must whiten the posterior of the linearised model, by finite differences."""
    scenario = zancudo.Scenario(
        model("S I R", SIR_FLOWS, parameters={"beta": 0.3, "gamma": 0.2}),
        places=towns(2000, 9000),
        initial={"S": "population - I", "I": 10},
        days=28,
        uncertain={"beta": {"lognormal": [-1.2, 0.3]}},
    )._setup.scenario
    scenario = replace(scenario, variation={"beta": EVERY_WAY, "gamma": Variation(0.3)})
    counts = counted(scenario, np.array(edges))
    fitted, weights = hierarchy(scenario, counts), np.full(len(counts.seen), 8.0)
    centre = np.random.default_rng(0).normal(0, 0.5, fitted.size)
    smoother, dense = (kind(fitted, centre, weights) for kind in (Smoother, Dense))
    np.testing.assert_allclose(smoother.precision, dense.precision, atol=1e-3)
    means, rows = fitted.simulate(centre), []
    for direction in np.eye(fitted.size)[fitted.globals :]:
        moved = smoother.simulate(1e-6 * direction) - centre
        rows.append(np.append(moved, np.sqrt(weights) * np.log(fitted.means() / means)) / 1e-6)
    np.testing.assert_allclose(np.array(rows) @ np.transpose(rows), np.eye(len(rows)), atol=1e-3)
