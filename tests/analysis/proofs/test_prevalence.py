import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support.textbook import backward_sis, catalogue, change_at, infection, sir, written
from support.tiny_models import flow

from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.proofs.prevalence import prevalence

b, b_I, r, r_I, c, q, k, v, y, t = sp.symbols("b b_I r r_I c q k v y t")
ALPHA = (b - r) - (b_I - r_I)
CHAGAS = catalogue("chagas-sis")


@pytest.fixture(scope="module")
def found():
    return prevalence(CHAGAS)


def test_the_equation_of_silva_and_borges(found):
    published = v - (v + b_I * (1 - q) + c - k + ALPHA) * y - (k - ALPHA) * y**2
    assert sp.expand(found.equation - published) == 0
    assert found.equilibrium == pytest.approx(0.626968, abs=1e-6)
    assert prevalence(CHAGAS.with_values({v: 0})).equilibrium == pytest.approx(0.590909, abs=1e-6)


def test_thresholds(found):
    published = {
        "prevalence": k / (ALPHA + b_I * (1 - q) + c),
        "infected": (b_I * q + k) / (c + r_I),
        "population": b / (r + ALPHA * y),
    }
    for name, formula in published.items():
        assert sp.cancel(found.thresholds[name].formula - formula) == 0
        assert found.thresholds[name].grows
    assert found.thresholds["prevalence"].value == pytest.approx(1.951220, abs=1e-6)
    assert sp.cancel(found.stationary_share - (b - r) / ALPHA) == 0


def test_sensitivities(found):
    assert [found.sensitivities[p].sign for p in (v, c, k, q, r_I)] == [1, -1, 1, 1, -1]
    moved = prevalence(CHAGAS.with_values({c: CHAGAS.values[c] + 1e-10}))
    slope = (moved.equilibrium - found.equilibrium) / 1e-10
    assert found.sensitivities[c].value == pytest.approx(slope, rel=1e-5)


@settings(derandomize=True, max_examples=12, deadline=None)
@given(st.sampled_from([1e-5, 3.5e-5, 1.025e-4, 2e-4]), st.sampled_from([0, 1e-5]), st.floats(0, 1))
def test_the_closed_form_follows_the_full_model(transfusion, vector, start):
    place = CHAGAS.with_values({k: transfusion, v: vector})
    found, days = prevalence(place), np.linspace(0, 40_000, 4)
    counts = solve_ivp(
        lambda _, x: change_at(place, x), days[[0, -1]], [1 - start, start],
        t_eval=days, rtol=1e-10, atol=1e-13,
    ).y  # fmt: skip
    wanted = pytest.approx(counts[1] / counts.sum(axis=0), abs=1e-7)
    assert found.at(days, start) == wanted
    assert [place.number(found.solution, {t: day, found.start: start}) for day in days] == wanted
    assert sum(case.applies for case in found.cases) == 1


def test_a_fatal_disease_in_a_growing_population():
    flows = [infection("k*S*I/(S + I)"), flow(None, "S", "b*(S + I)"), flow("I", None, "c*I")]
    found = prevalence(written("S I", flows, k=0.5, b=0.1, c=0.2))
    assert found.equilibrium == pytest.approx(1 - 0.1 / (0.5 - 0.2))
    assert not found.thresholds["population"].grows


def test_other_models_are_told_why():
    crowded = written("S I", [infection("k*S*I"), flow("I", None, "c*I")], k=1, c=1)
    assert "proportional" in str(prevalence(crowded).reason)
    assert "two compartments" in str(prevalence(sir()).reason)
    assert "constant" in str(prevalence(backward_sis()).reason)
    assert "ran out" in str(prevalence(CHAGAS, Budget(0)).reason)
