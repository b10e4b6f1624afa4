import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.textbook import backward_sis, catalogue, predator_and_prey, sir, sir_of_a_thousand

from zancudo.analysis.sweep.bifurcation import bifurcation
from zancudo.errors import InputError


def points(diagram):
    return [(p.kind, p.direction, pytest.approx(p.value, rel=1e-5)) for p in diagram.points]


def test_sir_bifurcates_forward_onto_its_endemic_branch():
    diagram = bifurcation(sir())
    assert points(diagram) == [("transcritical", "forward", 2e-4)]
    (endemic,) = (branch for branch in diagram.branches if branch.kind == "endemic")
    assert endemic.stable
    assert endemic.states[:, 1] == pytest.approx(50 - 0.01 / endemic.values, abs=1e-6)


@settings(derandomize=True, max_examples=6, deadline=None)
@given(st.floats(1.3, 20))
def test_a_backward_bifurcation_shows_its_fold(v):
    diagram = bifurcation(backward_sis(v=v))
    fold = 0.1 * 4 * v / (1 + v) ** 2
    assert points(diagram) == [("fold", None, fold), ("transcritical", "backward", 0.1)]
    assert sorted(b.stable for b in diagram.branches if b.kind == "endemic") == [False, True]


def test_enrichment_leads_to_a_hopf_point():
    diagram = bifurcation(predator_and_prey(), "K", (10, 500))
    assert points(diagram) == [("transcritical", "forward", 100), ("hopf", None, 300)]


def test_closed_dengue_turns_endemic_where_r0_is_one():
    diagram = bifurcation(catalogue("dengue-closed"), "beta")
    assert points(diagram) == [("transcritical", "forward", 1.6 / 0.239902)]


def test_a_growing_population_is_followed_by_its_prevalence():
    (branch,) = bifurcation(catalogue("chagas-sis"), "k").branches
    assert np.interp(2e-4, branch.values, branch.states[:, 0]) == pytest.approx(0.626968, abs=1e-3)


def test_a_line_of_equilibria_gives_no_branch():
    diagram = bifurcation(sir_of_a_thousand())
    assert not diagram.branches
    assert "isolated" in str(diagram.notes[0])


def test_a_model_without_infection():
    diagram = bifurcation(catalogue("logistic"), "k")
    (stable,) = (branch for branch in diagram.branches if branch.stable)
    assert stable.states[:, 0] == pytest.approx(stable.values)


def test_bad_axes_are_refused():
    with pytest.raises(InputError, match='Did you mean "gamma"'):
        bifurcation(sir(), "gama")
    with pytest.raises(InputError, match="rising"):
        bifurcation(sir(), "gamma", (2, 1))
