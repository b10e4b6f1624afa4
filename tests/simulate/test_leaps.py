"""Leaps where counts are small, against theory."""

import numpy as np
import pytest
from support.sampling import assert_mean, sample
from support.tiny_models import SIR_FLOWS, alone, flow, model, roads, towns

import zancudo


def test_a_threshold_of_one_holds_for_one_individual():
    flows = [flow("I", "R", "where(I >= 1, 0.25 * I, 0)")]
    left = sample(alone("I R", flows, {"I": 1}, 4), 4000, "tau-leap")["I"]
    assert_mean(left[:, -1, 0], np.exp(-1))


def test_an_individual_who_is_only_expected_switches_nothing_on():
    flows = [flow(None, "I", "0.01"), flow(None, "R", "where(I > 0, 10, 0)")]
    runs = sample(alone("I R", flows, {}, 10), 4000, "tau-leap")
    assert not runs["R"][runs["I"] == 0].any()
    assert_mean(runs["R"][:, -1, 0], 10 * (10 + np.expm1(-0.1) / 0.01))


@pytest.mark.parametrize("rate", [20, 2000, 1e5])
def test_a_brief_stay_has_its_true_effect(rate):
    flows = [flow(None, "E", "1"), flow("E", None, f"{rate} * E"), flow(None, "I", f"{rate} * E")]
    caused = sample(alone("E I", flows, {}, 50, every=50), 1000, "tau-leap")["I"]
    assert_mean(caused[:, -1, 0], 50 - 1 / rate)


@pytest.mark.parametrize("solver", ["auto", "tau-leap"])
def test_extinction_between_host_and_vector(solver):
    flows = [
        flow(None, "V", "0.6 * H"),
        flow("H", None, "0.2 * H"),
        flow(None, "H", "0.1 * V"),
        flow("V", None, "0.1 * V"),
    ]
    runs = sample(alone("H V", flows, {"H": 1}, 70, every=70), 2000, solver)
    to_vectors, to_hosts = 3, 1
    expected = (to_hosts + 1) / (to_hosts * (to_vectors + 1))
    assert_mean((runs["H"] + runs["V"])[:, -1, 0] == 0, expected)


def test_leaps_give_early_extinction_within_half_a_point():
    flows = [
        flow(None, "I", "where(I < 30, 0.5 * I, 0)"),
        flow("I", None, "where(I < 30, I / 4, 0)"),
    ]
    left = sample(alone("I", flows, {"I": 1}, 36, every=36), 150_000, "tau-leap")["I"]
    # The birth-death process's closed form. From 30, it would all but never die out.
    growth = np.exp(0.25 * 36)
    assert_mean(left[:, -1, 0] == 0, (growth - 1) / (2 * growth - 1))


def test_extinction_in_a_city_whose_births_force_leaps():
    flows = [
        flow("S", "E", "0.5 * S * I / population"),
        flow("E", "I", "0.5 * E"),
        flow("I", None, "0.25 * I"),
        flow(None, "S", "4e-5 * population"),
        flow("S", None, "4e-5 * S"),
    ]
    city = alone("S E I", flows, {"S": "population - I", "I": 1}, 60, 3e7, every=60)
    runs = sample(city, 2000)
    assert_mean((runs["E"] + runs["I"])[:, -1, 0] == 0, 0.5)


@pytest.mark.parametrize("solver", ["exact", "tau-leap"])
def test_crowds_move_through_an_empty_place_across_seasons_and_events(solver):
    moves = [{"compartments": ["S", "I"], "along": "traffic * origin(I) / (1 + destination(S))"}]
    scenario = zancudo.Scenario(
        model("S I R", SIR_FLOWS, parameters={"beta": 0.5, "gamma": 0.1}, moves=moves),
        places=towns(50, 0, 20),
        links=roads(("A", "B", 0.02), ("B", "C", 0.1), ("C", "A", 0.1)),
        initial={"S": "population - I", "at": {"A": {"I": 5}}},
        days=20,
        seasons=2,
        between_seasons={"I": "I / 3", "R": "R + 2 * I / 3"},
        events=[{"at": 7.3, "set": {"S": "S / 2", "R": "R + S / 2"}}],
    )
    runs = sample(scenario, 100, solver)
    counts = np.array([runs[name] for name in "SIR"])
    assert counts[..., 1].any()
    assert counts.min() == 0
    assert (counts == counts.round()).all()
    assert (counts.sum(axis=(0, 3)) == 70).all()
