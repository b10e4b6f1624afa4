import math

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support.textbook import (
    catalogue,
    closed_sir,
    deaths,
    leaky_vaccine,
    named,
    place,
    ross_macdonald,
    same,
    seirs,
    stages,
    two_strains,
)

from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.proofs.invariance import conditions
from zancudo.analysis.threshold import reproduction


@pytest.mark.parametrize("seconds", [0, 60])
@pytest.mark.parametrize(
    ("name", "population", "changes", "r0"),
    [
        ("dengue-closed", None, {}, 0.239902),
        ("dengue-seir", 2000, {}, 1.927954),
        ("dengue-aquatic", 10000, {}, 2.360941),
        ("chagas-sis", None, {"v": 0}, 2.53125),
    ],
)
def test_the_papers_values(name, population, changes, r0, seconds):
    result = reproduction(catalogue(name, population, **changes), Budget(seconds))
    assert result.r0 == approx(r0, abs=1e-6)
    assert result.symbolic == bool(seconds)
    assert any("time limit" in str(note) for note in result.notes) != bool(seconds)


@pytest.mark.parametrize(
    ("name", "changes", "flow"),
    [("chagas-sis", {}, "vector_infection"), ("dengue-aquatic", {"beta": 0.1}, "vertical")],
)
def test_no_disease_free_state_gives_a_reason_and_no_number(name, changes, flow):
    here = catalogue(name, **changes)
    result = reproduction(here)
    assert (result.r0, result.spectral_radius) == (None, None)
    assert flow in str(result.reason)
    assert conditions(here, result)["A4"].status == "refuted"


@pytest.mark.parametrize(
    ("force", "more"),
    [
        ("beta * I / (S + I + R)", {}),
        ("beta * I", {}),
        ("beta * I / N", {"N": 763}),
        ("min(beta * I / population, 0.5)", {}),
        ("where(I > 10, 0.5, 1) * beta * I / population", {}),
        ("1 - exp(-beta * I / population)", {}),
    ],
)
def test_closed_sir(force, more):
    result = reproduction(closed_sir(force, **more))
    assert result.r0 == approx(3)
    assert same(result.r0_formula.subs("population", 1), lambda beta, gamma: beta / gamma)


def test_seasonal_rates_are_frozen():
    here = closed_sir("beta * (1 + 0.5*cos(2*pi*t/360)) * I / population")
    assert reproduction(here).r0 == approx(4.5)
    assert reproduction(here.with_values({"t": 180})).r0 == approx(1.5)


def test_ross_macdonald():
    here = ross_macdonald()
    result = reproduction(here)
    assert same(result.r0_formula, lambda a, b, c, m, r, g: m * a**2 * b * c / (r * g))
    assert result.spectral_radius_formula == sp.sqrt(result.r0_formula)
    assert {finding.status for finding in conditions(here, result).values()} == {"proved"}


@pytest.mark.parametrize("seconds", [0, 60])
def test_elasticities(seconds):
    found = named(reproduction(ross_macdonald(), Budget(seconds)).elasticities)
    expected = {"a": 2, "b": 1, "c": 1, "m": 1, "r": -1, "g": -1, "population": 0}
    assert found == approx(expected, abs=1e-6)


def test_a_direct_route_adds_to_the_vector_route():
    result = reproduction(ross_macdonald("S >> I: d*S*I/(S+I)", d=0.02))
    assert result.r0 == approx(7.2 + 0.4)
    assert result.spectral_radius == approx((0.4 + math.sqrt(0.16 + 4 * 7.2)) / 2)
    assert result.symbolic and result.spectral_radius_formula is not None


def test_a_vector_that_passes_infection_on():
    assert reproduction(ross_macdonald("X >> Y: q*g*Y", q=0.5)).r0 == approx(14.4)
    alone = reproduction(ross_macdonald("X >> Y: q*g*Y", q=1.5))
    assert alone.r0 == math.inf
    assert "without the host" in " ".join(map(str, alone.notes))


def test_two_vector_species_add():
    flows = ["S >> I: a*S*(Y + Z)/population", "I > S: r*I"]
    flows += ["X >> Y: a*X*I/population", "> X: g*population", *deaths("X Y", "g")]
    flows += ["W >> Z: a*W*I/population", "> W: h*(W + Z)", *deaths("W Z", "h")]
    result = reproduction(place("S I | X Y | W Z", "I Y Z", flows, a=0.3, r=0.1, g=0.1, h=0.2))
    assert result.r0 == approx(9 + 4.5)
    assert result.symbolic
    assert "N_other = 10,000 is assumed" in " ".join(map(str, result.notes))


def test_a_vector_that_cannot_persist_is_absent():
    assert reproduction(catalogue("dengue-invasion", nu=0.01)).r0 == 0


def test_vaccination_lowers_r0():
    formula = reproduction(leaky_vaccine(4)).r0_formula.subs("population", 1)
    assert same(formula, lambda beta, s, c, phi, w: beta * (w + s * phi) / (c * (w + phi)))


@pytest.mark.parametrize("births", [0.01, 0.03])
def test_age_classes_of_a_steady_or_growing_population(births):
    flows = ["> C: b*(C + A + I)", "C > A: m*C", "A >> I: beta*A*I/(C + A + I)", "I > A: g*I"]
    here = place("C A I", "I", flows + deaths("C A I"), b=births, m=0.05, mu=0.01, beta=1, g=0.09)
    result = reproduction(here)
    assert result.r0 == approx(0.05 / (0.05 + births) / 0.1)
    assert result.symbolic


def test_the_fitter_strain_sets_r0():
    result = reproduction(two_strains())
    assert result.r0 == approx(0.3 / 0.11)
    assert isinstance(result.r0_formula, sp.Max)
    assert named(result.elasticities)["b2"] == 0


def test_infection_that_never_ends_has_no_r0():
    result = reproduction(place("S I", "I", ["S >> I: b*S*I"], b=1))
    assert result.r0 is None
    assert "do not dwindle" in str(result.reason)


def test_forty_compartments():
    expected = 0.3 / 1e-5 * (1 - (4 / (4 + 1e-5)) ** 38)
    assert reproduction(stages(38), Budget(0)).r0 == approx(expected)


@settings(max_examples=10)
@given(st.floats(1e-3, 10), st.floats(1e-6, 1), st.floats(1, 1e9))
def test_seirs_at_any_scale(beta, mu, population):
    here = seirs(population).with_values({"beta": beta, "mu": mu})
    assert reproduction(here).r0 == approx(beta * 0.2 / ((0.2 + mu) * (0.25 + mu)))


def test_a_given_population_is_used_even_if_births_would_change_it():
    flows = ["> S: (1 - p)*L", "> V: p*L", "S >> I: b*S*I", "I > : g*I", *deaths("S V")]
    values = {"p": 0.3, "L": 10, "b": 1e-4, "g": 0.1, "mu": 0.001}
    assert reproduction(place("S V I", "I", flows, **values)).r0 == approx(7)
    halved = reproduction(place("S V I", "I", flows, 5000, **values))
    assert same(halved.r0_formula, lambda b, p, g, population: b * (1 - p) * population / g)
    assert not halved.disease_free.steady
