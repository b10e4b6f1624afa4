import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support.textbook import backward_sis, catalogue, change_at, sir

from zancudo.analysis.algebra.simplify import proved_sign
from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.proofs.lyapunov import lyapunov
from zancudo.analysis.threshold import reproduction

M_S, M_I, H_I, k, mu_M, nu, x, y = sp.symbols("M_S M_I H_I k mu_M nu x y")
DENGUE = catalogue("dengue-closed")


@pytest.fixture(scope="module")
def found():
    return lyapunov(DENGUE)


def verdicts(result):
    return {verdict.region: verdict for verdict in result.verdicts}


def test_the_bound_of_quispe_cuba_fails_on_part_of_the_stated_region(found):
    limit = k * (1 - mu_M / nu)
    (bound,) = (condition for condition in found.conditions if condition.has(M_S))
    assert bound.lts == M_S
    assert sp.cancel(bound.gts - limit) == 0
    stated = verdicts(found)["capacity"]
    assert stated.verdict == "refuted"
    assert stated.witness[M_S] > DENGUE.number(limit)
    assert stated.witness[M_S] + stated.witness[M_I] <= DENGUE.values[k] * (1 + 1e-12)
    assert verdicts(found)["disease-free totals"].verdict == "proved"
    assert found.dies_out


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.floats(1e-6, 0.3), min_size=5, max_size=5))
def test_the_function_falls_in_the_proved_region(found, counts):
    change = change_at(DENGUE, counts[: len(DENGUE.states)])
    assert sum(found.weights.get(x, 0) * c for x, c in zip(DENGUE.states, change, strict=True)) < 0


def test_the_formula_has_the_numeric_weights(found):
    rho = {found.radius: reproduction(DENGUE).spectral_radius}
    for compartment, weight in found.weights.items():
        assert DENGUE.number(found.function.diff(compartment), rho) == pytest.approx(weight)


def test_saturating_incidence_is_proved_but_concludes_nothing_above_the_threshold():
    below, above = (lyapunov(sir("beta*S*I/(1 + a*I)", a=0.01, beta=b)) for b in (1e-4, 1e-3))
    assert below.verdicts[-1].verdict == above.verdicts[-1].verdict == "proved"
    assert (below.dies_out, above.dies_out) == (True, False)


def test_a_backward_bifurcation_is_refuted_everywhere():
    place = backward_sis()
    result = lyapunov(place)
    assert not result.dies_out
    for verdict in result.verdicts:
        assert sum(verdict.witness.values()) == pytest.approx(1000)
        assert place.number(result.remainder[sp.Symbol("I")], verdict.witness) < 0


def test_nothing_is_proved_without_time():
    result = lyapunov(DENGUE, Budget(0))
    assert not (result.symbolic or result.dies_out)
    assert verdicts(result)["disease-free totals"].verdict == "undecided"


def test_no_disease_free_state_gives_no_function():
    assert "no disease-free state" in str(lyapunov(catalogue("chagas-sis")).reason)


def test_signs():
    assert proved_sign(x - x / (1 + y)) == 1
    assert proved_sign(-((x - y) ** 2)) == -1
    assert proved_sign(x - y) is None
