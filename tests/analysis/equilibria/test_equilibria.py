import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support.textbook import (
    catalogue,
    closed_sir,
    deaths,
    leaky_vaccine,
    named,
    place,
    same,
    seirs,
    stages,
    two_strains,
)

from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.equilibria.all_equilibria import equilibria
from zancudo.analysis.equilibria.routh_hurwitz import routh_hurwitz
from zancudo.analysis.stability import spectrum

exact_and_searched = pytest.mark.parametrize("seconds", [0, 60])


def feasible(here, seconds=60, formulas=False):
    return [p for p in equilibria(here, Budget(seconds), formulas).points if p.feasible]


def test_the_thesis_endemic_point_is_infeasible_and_unstable_at_table_2():
    result = equilibria(catalogue("dengue-closed"), Budget(60), formulas=False)
    assert result.complete
    (p2,) = (p for p in result.points if named(p.state)["M_S"] > 0.6001)
    assert named(p2.state)["H_I"] < 0
    assert (p2.feasible, p2.stability) == (False, "unstable")
    assert p2.eigenvalues[0] == approx(0.00878, abs=1e-5)


@exact_and_searched
def test_the_thesis_endemic_point_above_threshold(seconds):
    here = catalogue("dengue-closed")
    here = here.with_values({"beta": 10 * named(here.values)["beta"]})
    *others, endemic = feasible(here, seconds)
    counts = [named(endemic.state)[x] for x in ("M_S", "M_I", "H_S", "H_I")]
    assert counts == approx([0.594377, 0.00562302, 0.420780, 0.000236509], rel=2e-6)
    assert endemic.stability == "stable"
    assert all(factor.holds for factor in endemic.routh_hurwitz)
    assert [p.stability for p in others] == ["unstable", "unstable"]


@exact_and_searched
def test_slow_rates_and_a_large_population(seconds):
    free, endemic = feasible(seirs(), seconds, formulas=True)
    assert named(endemic.state)["S"] == approx(1e7 * 0.20001 * 0.25001 / 0.1)
    assert (free.stability, endemic.stability) == ("unstable", "stable")
    assert endemic.symbolic == bool(seconds)


def test_formulas_and_hurwitz_coefficients_match_the_numbers():
    here = seirs()
    for point in feasible(here, formulas=True):
        assert {x: here.number(f) for x, f in point.formulas.items()} == approx(point.state)
        for factor in point.routh_hurwitz:
            assert [here.number(a, point.state) for a in factor.formulas] == approx(
                factor.coefficients
            )


@exact_and_searched
def test_backward_bifurcation(seconds):
    points = feasible(leaky_vaccine(5), seconds, formulas=True)
    assert [p.stability for p in points] == ["stable", "unstable", "stable"]
    # With V = phi S / (w + s beta I) and S + s V = c / beta, I solves this quadratic.
    assert [named(p.state)["I"] for p in points[1:]] == approx(sorted(np.roots([2.5, -1.9, 0.01])))
    assert all(len(p.conditions) == bool(seconds) for p in points[1:])
    assert all(len(p.eigenvalues) == len(p.reduced_eigenvalues) + 1 for p in points)


@exact_and_searched
def test_competitive_exclusion(seconds):
    found = {
        (named(p.state)["I"] > 0, named(p.state)["J"] > 0): p.stability
        for p in feasible(two_strains(), seconds)
    }
    assert found == {(False, False): "unstable", (True, False): "stable", (False, True): "unstable"}


def test_a_closed_epidemic_has_a_continuum():
    (line,) = equilibria(closed_sir().with_values({"beta": 0.05})).points
    assert line.free == (sp.Symbol("S"),)
    assert same(named(line.formulas)["R"], lambda population, S: population - S)
    assert line.stability == "non-hyperbolic"


def test_the_threshold_itself_is_non_hyperbolic():
    flows = ["S >> I: beta*S*I", "I > R: g*I", "> S: mu", *deaths("S I R")]
    (point,) = feasible(place("S I R", "I", flows, beta=0.3, g=0.2, mu=0.1))
    assert point.stability == "non-hyperbolic"


def test_births_that_merely_equal_deaths():
    flows = ["S >> I: beta*S*I", "> S: b*(S + I)", *deaths("S I", "d")]
    result = equilibria(place("S I", "I", flows, beta=0.5, b=0.1, d=0.1))
    assert named(result.points[-1].state) == approx({"S": 0.2, "I": 0.8})
    assert result.symbolic


def test_each_branch_of_a_capped_treatment_is_solved():
    flows = ["S >> I: beta*S*I", "I > S: g*I + min(r*I, cap)"]
    result = equilibria(place("S I", "I", flows, beta=1, g=0.2, r=1, cap=0.07))
    assert result.complete
    assert [named(p.state)["I"] for p in result.points if p.feasible] == approx([0, 0.1, 0.7])


def test_a_transcendental_rate_is_searched():
    result = equilibria(place("S I", "I", ["S >> I: S*I*exp(-I)", "I > S: g*I"], g=0.5))
    (infected,) = (named(p.state)["I"] for p in result.points if p.feasible and p.kind == "endemic")
    assert (1 - infected) * np.exp(-infected) == approx(0.5)
    assert not result.complete


def test_forty_compartments():
    *_, endemic = feasible(stages(38), 0)
    assert named(endemic.state)["S"] == approx(1e7 / (3e4 * (1 - (4 / (4 + 1e-5)) ** 38)))


@given(st.integers(1, 7), st.integers(0, 10**6))
def test_routh_hurwitz_agrees_with_the_eigenvalues(size, seed):
    matrix = np.random.default_rng(seed).normal(size=(size, size)) - 1.5 * np.eye(size)
    assert routh_hurwitz(matrix).holds == (np.linalg.eigvals(matrix).real.max() < 0)


def test_a_centre_is_non_hyperbolic_and_a_slow_rate_is_not():
    assert spectrum(np.array([[0.1, -1.0], [1.0, -0.1]])).verdict == "non-hyperbolic"
    assert spectrum(np.array([[-1e6, 0.0], [1.0, -1e-9]])).verdict == "stable"
