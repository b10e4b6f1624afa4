"""Models whose disease-free state or bifurcations are not obvious.

The inputs are model-labelled. Each expected value is a closed form, or was found with SciPy.
"""

import time
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support.textbook import named

import zancudo
from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.equilibria.all_equilibria import equilibria
from zancudo.analysis.sweep.bifurcation import bifurcation
from zancudo.analysis.sweep.planes import parameter_plane
from zancudo.analysis.threshold import reproduction

INPUTS = Path(__file__).with_name("inputs")
pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")

WEST_NILE = 0.09**2 * 0.88 * 0.16 * 0.106 * 30 / (0.143 * 0.029 * (0.106 + 0.029))
AGEING = 1 / (15 * 365)


def radius(new, transitions):
    return np.abs(np.linalg.eigvals(np.array(new) @ np.linalg.inv(transitions))).max()


def analysis(name, values=None, **options):
    return zancudo.load(INPUTS / f"{name}.toml").analyze(values, **options)


def place(name):
    return analysis(name)._study.place


@pytest.mark.parametrize(
    ("name", "r0"),
    [
        ("wonham-vector-total/one", WEST_NILE),
        ("wonham-vector-total/two", WEST_NILE),
        ("wonham-vector-total/rounded", WEST_NILE),
        ("empty-age-group/one", 2),
        ("empty-age-group/two", 2),
        (
            "ageing-ignores-start/town",
            radius(
                [[0.8 * 0.4005, 0.1 * 0.4005], [0.1 * 0.5995, 0.1 * 0.5995]],
                [[0.2 + AGEING, 0], [-AGEING, 0.2]],
            ),
        ),
        (
            "migration-r0-not-a-threshold/towns",
            radius(np.diag([0.03, 0.27]), [[0.29, -0.01], [-0.09, 0.21]]),
        ),
        ("wolbachia-wrong-disease-free-state/town", 0.4**2 * 0.5 * 0.5 * 2 / (0.2 * 0.3)),
    ],
)
def test_r0_is_taken_where_the_start_settles(name, r0):
    found = analysis(name)
    # The ten infected mosquitoes of the West Nile towns join the 300,000.
    assert found.r0 == approx(r0, rel=4e-5 if "wonham" in name else 1e-9)
    assert found.verdict == "spreads"
    assert not [w for w in zancudo.check(INPUTS / f"{name}.toml").warnings if "R0" in str(w)]


@pytest.mark.parametrize("name", ["ageing-ignores-start/town", "wonham-vector-total/rounded"])
def test_a_start_that_does_not_settle_is_said_to_be_used(name):
    assert "R0 is taken at the start" in " ".join(analysis(name, time_limit=0).findings)


@pytest.mark.parametrize(("births", "r0"), [(0.0372, WEST_NILE), (0.01, 0)])
def test_vectors_are_absent_only_if_they_die_out_soon(births, r0):
    assert analysis("wonham-vector-total/rounded", {"bM": births}).r0 == approx(r0, rel=4e-5)


def test_a_total_that_the_equations_leave_open_can_be_set_and_is_otherwise_stated():
    found = analysis("wonham-vector-total/wonham", {"N_mosquito": 300_000 * (1 + 0.029 / 0.07)})
    assert found.r0 == approx(WEST_NILE)
    assert found.reproduction.symbolic
    assert "N_mosquito = 10,000 is assumed" in " ".join(
        analysis("wonham-vector-total/wonham").findings
    )


def test_migration_is_shown_beside_the_start():
    assert analysis("migration-r0-not-a-threshold/towns", time_limit=0).to_dict()[
        "r0_at_start"
    ] == approx(0.75)


def test_an_empty_group_leaves_formulas_and_equilibria():
    found = analysis("empty-age-group/one")
    assert found.reproduction.symbolic
    assert [point.kind for point in found.equilibria] == ["disease-free"]


def test_each_disease_free_state_of_wolbachia_is_listed_with_its_r0():
    found = analysis("wolbachia-wrong-disease-free-state/town", time_limit=0)
    wild, replaced = (state for state in found.disease_free_states if state.stable)
    assert (wild.reached, wild.state["Su"], wild.state["Sw"]) == (True, approx(20_000), 0)
    assert (replaced.reached, replaced.state["Sw"]) == (False, approx(15_436, abs=1))
    assert replaced.r0 == approx(0.297, abs=1e-3)
    assert any(named(p.state)["Su"] == approx(20_000) for p in found.equilibria)
    assert "another stable disease-free state" in " ".join(found.findings)


def test_the_saddle_between_wild_and_wolbachia_is_listed_too():
    states = analysis("wolbachia-wrong-disease-free-state/town").disease_free_states
    (saddle,) = (state for state in states if state.state["Sw"] and not state.stable)
    # Wolbachia mosquitoes are at rest when there are 16,500 of both kinds.
    assert saddle.state["Su"] + saddle.state["Sw"] == approx(16_500)
    assert 0.297 < saddle.r0 < 4 / 3


def test_without_a_start_the_first_lineage_is_resident_and_others_must_invade():
    assert analysis("wolbachia-wrong-disease-free-state/wolb_dengue").r0 == approx(4 / 3)
    assert zancudo.load("wolbachia").analyze().r0 == approx(2)
    fitter = {"tau": 1, "D": -0.02}  # Wolbachia then replaces the wild, at 22,000.
    replaced = analysis("wolbachia-wrong-disease-free-state/wolb_dengue", fitter)
    assert replaced.r0 == approx(0.4**2 * 0.1 * 0.5 * 2.2 / (0.2 * 0.3))


def test_relapse_from_a_class_not_listed_as_infected_is_named():
    found = analysis("relapse-headline/town", time_limit=0)
    r0 = 0.08 * (0.001 + 0.01) / (0.001 * (0.001 + 0.1 + 0.01))
    assert found.verdict == "disputed"
    assert "R feeds the infection, as by relapse" in found.findings[1]
    assert f"R0 = {r0:.6g}" in found.findings[1]
    assert "die out" not in " ".join(found.findings)
    assert "relapse" in str(zancudo.check(INPUTS / "relapse-headline/town.toml").warnings)


@pytest.mark.parametrize(("power", "r0"), [(2, 0), (1, 0.1), (0.5, None)])
def test_a_parameter_as_exponent(power, r0):
    assert analysis("parameter-exponent/liu", {"population": 1e4, "p": power}).r0 == approx(r0)


def test_nonlinear_incidence_is_bistable():
    found = analysis("parameter-exponent/liu", {"population": 1e4})
    free, *endemic = (point for point in found.equilibria if point.feasible)
    assert (free.stability, free.reduced_eigenvalues) == ("stable", approx([-0.01, -0.1]))
    # At rest k S I = 1 and R = 10 I, so 11 I² - 10,000 I + 100,000 = 0.
    assert [named(p.state)["I"] for p in endemic] == approx(sorted(np.roots([11, -1e4, 1e5])))


def points(diagram):
    return [(p.kind, p.direction, approx(p.value, rel=1e-4)) for p in diagram.points]


def test_staged_progression_has_one_forward_bifurcation():
    diagram = analysis("spurious-fold/vdw_staged").bifurcation("b2")
    assert points(diagram) == [("transcritical", "forward", 1 / 1500)]
    assert [b.kind for b in diagram.branches] == ["disease-free", "disease-free", "endemic"]


@pytest.mark.parametrize(
    ("year", "span", "expected"),
    [
        (2008, (0.1, 0.5), [("transcritical", "forward", 0.28275)]),
        (2008, None, [("transcritical", "forward", 0.28275)]),
        (2006, (0.55, 0.65), [("fold", None, 0.59992), ("transcritical", "backward", 0.60651)]),
    ],
)
def test_the_branches_of_malaria(year, span, expected):
    diagram = bifurcation(place(f"chitnis-missed-branches/chitnis{year}"), "s_v", span, Budget(0))
    assert points(diagram) == expected
    assert diagram.branches[0].kind == "disease-free"


def test_the_disease_free_state_of_malaria_is_stable_below_the_threshold():
    here = place("chitnis-missed-branches/chitnis2008")
    plane = parameter_plane(here, "s_v", "gam", (0.1, 0.5), (0.002, 0.005), 15, Budget(0))
    stable = np.isin(plane.regions, [i for i, k in enumerate(plane.legend) if "disease-free" in k])
    assert np.array_equal(stable, plane.r0 < 1)
    assert 0 < stable.mean() < 1


def test_the_saddle_and_the_formula_of_malaria():
    here = place("chitnis-missed-branches/chitnis2006")
    saddle = [418.581, 3.514, 70.686, 17.819, 968.156, 127.977, 31.994]
    found = [list(point.state.values()) for point in equilibria(here, Budget(0)).points]
    assert any(state == approx(saddle, abs=1e-3) for state in found)
    assert reproduction(here, Budget(15)).symbolic


def test_a_vast_power_cannot_outlast_the_time_limit():
    started = time.process_time()
    found = analysis("tower", time_limit=1).to_dict()
    assert "no finite value" in found["reason"]
    assert "too high a power" in found["missing"]["equations"]
    assert time.process_time() - started < 60
