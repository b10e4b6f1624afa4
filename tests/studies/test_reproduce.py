import numpy as np
import pytest
from scipy.signal import argrelmax

from zancudo.errors import ComputationError, InputError
from zancudo.files import catalog
from zancudo.studies.reproduce.check import MEASURES, check
from zancudo.studies.reproduce.papers import Claim, Subject, compare, read_papers
from zancudo.studies.reproduce.subjects import CaseCache

PAPERS = {paper.name: paper for paper in read_papers()}
CASES = CaseCache()


def digits(value):
    return pytest.approx(value, rel=3e-6)


def percent(value):
    return pytest.approx(np.divide(value, 100).tolist(), abs=0.005)


# From separate SciPy solutions and from closed forms.
INDEPENDENT = {
    "quispe-cuba": {
        "logistic-groups": ([2, 0], "matches"),
        "seir-groups": ([5, 3], "matches"),
        "dengue-closed-groups": ([8, 5], "matches"),
        "closed-r0": (digits(0.239902), "matches"),
        "closed-p2": (digits([0.594377, 0.00562302, 0.420780, 0.000236509]), "matches"),
        "closed-p2-table-2": (pytest.approx(0.00878, abs=5e-6), "differs"),
        "closed-lyapunov": (digits(1.6 * 0.1 * (0.6 - 0.9)), "differs"),
        "focus-r0": (digits(6.18126), "matches"),
        "network-r0": (digits(6.93203), "matches"),
        "year-1-share": (percent(74), "matches"),
        "year-1-reach": (percent([8, 9, 9]), "matches"),
        "year-2-share": (percent([89, 75]), "matches"),
        "year-2-chain": (percent(14), "differs"),
        "years-2-to-4": ([2, 3, 4], "matches"),
        "band-holds": (pytest.approx([0] * 4, abs=0.003), "matches"),
        "band-a5": (percent(43), "differs"),
        "band-a6": (percent(46), "differs"),
        "fig-14-focus": (pytest.approx(0.898, abs=5e-4), "differs"),
        "fig-14-neighbours": (percent([20, 20, 20]), "differs"),
        "peru-year-1": ([1, 1, 2], "differs"),
        "lima": (22, "differs"),
        "south-ayacucho": (8, "differs"),
        "south-coast": (0, "matches"),
    },
    "cirino-silva": {
        "hub-r0": (digits([1.927954] * 3), "matches"),
        "hub-eigenvalues": (digits([0, -0.25, -1.25, -1.75, -1.75]), "matches"),
        "hub-peaks": ([2, 2, 2], "matches"),
        "ring-peaks": ([3, 3, 3], "matches"),
    },
    "almeida-santos": {
        "scenario-1-r0": (digits(2.360941), "matches"),
        "scenario-4": (0, "matches"),
    },
    "silva-borges": {
        "root-k-above": (digits(0.626968), "matches"),
        "eq-3-15": (digits(0.626968), "differs"),
        "run-level": (digits(0.590909), "matches"),
        "threshold-prevalence": (digits(1.951220), "matches"),
        "threshold-infected": (digits(2.531250), "matches"),
    },
}


@pytest.mark.parametrize(("paper", "name"), [(p, n) for p in INDEPENDENT for n in INDEPENDENT[p]])
def test_computed_values_agree_with_independent_ones(paper, name):
    finding = check(PAPERS[paper], name, CASES)
    assert (finding.computed, finding.verdict) == INDEPENDENT[paper][name]


@pytest.mark.parametrize("paper", PAPERS.values(), ids=PAPERS)
def test_every_claim_states_one_thing_and_is_computed_or_says_why_not(paper):
    for name, claim in paper.claims.items():
        stated = claim.model_fields_set & {
            "equals",
            "about",
            "above",
            "below",
            "at_least",
            "at_most",
        }
        assert len(stated) == bool(claim.measure)
        finding = check(paper, name, CASES)
        assert finding.note if finding.verdict == "not checkable" else finding.computed is not None


def test_every_measure_is_used():
    assert {c.measure for p in PAPERS.values() for c in p.claims.values()} == {"", *MEASURES}


def varied(paper, name, **changes):
    claim = PAPERS[paper].claims[name].model_copy(update=changes)
    return check(PAPERS[paper].model_copy(update={"claims": {name: claim}}), name, CASES)


def test_a_verdict_follows_the_computation():
    assert varied("quispe-cuba", "closed-r0", set={"beta": 1.601}).verdict == "differs"
    never = varied("quispe-cuba", "lima", places=["C66"])
    assert (never.computed, never.verdict) == (None, "differs")


def test_a_claim_about_nothing_is_an_error_rather_than_true():
    with pytest.raises(ComputationError, match="closed-p1-stable"):
        varied("quispe-cuba", "closed-p1-stable", where="H_I > 5")


def test_the_new_serotype_passes_80_percent_in_36_towns():
    assert varied("quispe-cuba", "piura", where="", combine="sum").computed == 36


@pytest.mark.parametrize(
    ("name", "days"), [("five-hub", [145, 230]), ("five-ring", [143, 220, 290])]
)
def test_the_counted_peaks_fall_on_the_known_days(name, days):
    (case,) = CASES.of(Subject(of=name, set={"m": 0.001}))
    assert argrelmax(case.series("I_h").sum(axis=1))[0] == pytest.approx(days, abs=1)


@pytest.mark.parametrize(
    ("keys", "computed", "matches"),
    [
        ({"above": 0.9}, [0.9], False),
        ({"at_least": 0.9}, [0.9], True),
        ({"below": 1.0}, [0.5, 1.5], False),
        ({"about": 0.5}, [0.46], True),
        ({"about": 0.5}, [0.44], False),
        ({"equals": 2, "within": 0.5}, [2.4], True),
        ({"equals": 2}, [2.00001], False),
        ({"equals": 0}, [1e-9], False),
        ({"equals": [1, 1]}, [1, 1, 1], False),
    ],
)
def test_tolerances(keys, computed, matches):
    stated = np.array(keys.get("equals", []), dtype=float, ndmin=1)
    assert compare(Claim(claim="", **keys), np.array(computed), stated).matches is matches


def test_a_paper_is_found_by_its_name_or_an_author():
    for name in PAPERS:
        assert [paper.name for paper in read_papers(name)] == [name]
    assert [paper.name for paper in read_papers("Cirino and Silva")] == ["cirino-silva"]
    assert [paper.name for paper in read_papers("SILVA")] == ["cirino-silva", "silva-borges"]
    for wrong in ("cirino-sliva", ""):
        with pytest.raises(InputError, match="cirino-silva"):
            read_papers(wrong)


@pytest.mark.parametrize("name", catalog.entries("scenario"))
def test_every_catalogue_scenario_runs_and_infects_someone(name):
    (case,) = CASES.of(Subject(of=name))
    assert case.result["infections_total"].sum() > 0


def test_only_infected_mothers_pass_the_virus_on():
    (case,) = CASES.of(Subject(of="aquatic-mothers"))
    first, second = case.series("vertical_infection")[-1]
    assert first > 0 == second
