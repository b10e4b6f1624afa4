from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from support.fit_examples import decay, expected, poisson_cases, table

import zancudo
from zancudo.studies.fit.chains import Criteria, Diagnostics
from zancudo.studies.fit.ensemble_sampler import _chains

pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")

CASES = poisson_cases(expected(0.03))
RATE = {"uniform": [0.005, 0.1]}


def fitted(rate="a", cases=CASES, steps=200, **uncertain):
    return decay(rate, uncertain=uncertain, observe={"likelihood": "poisson"}).fit(
        cases, steps=steps
    )


def verdicts(fit):
    return {verdict["kind"]: list(verdict["names"]) for verdict in fit.verdicts}


def test_a_product_is_a_ridge_and_is_sampled_along_its_length():
    fit = fitted("a * b", steps=None, a={"loguniform": [1e-4, 10]}, b={"loguniform": [0.1, 10]})
    assert verdicts(fit) == {"ridge": ["a", "b"]}
    assert np.log10(fit.parameters.loc["b", ["low", "high"]]).tolist() == pytest.approx(
        [-0.95, 0.95], abs=0.04
    )


def test_two_modes_are_named_and_weighed():
    fit = fitted("a^2", a={"normal": [0.05, 0.2], "within": [-1, 1]})
    assert verdicts(fit)["several_modes"] == ["a"]
    odds = np.exp(2 * 0.05 * 0.03**0.5 / 0.2**2)
    assert (fit.draws["a"] > 0).mean() == pytest.approx(odds / (1 + odds), abs=0.05)


def test_a_value_that_changes_nothing_is_like_its_prior():
    assert verdicts(fitted("a + 0 * b", a=RATE, b={"uniform": [1, 2]}))["like_prior"] == ["b"]


@pytest.mark.parametrize(
    ("prior", "kind"),
    [({"uniform": [0.04, 0.1]}, "at_edge"), ({"normal": [0.05, 0.004]}, "in_tail")],
)
def test_a_prior_that_disagrees_is_named(prior, kind):
    assert verdicts(fitted(steps=100, a=prior))[kind] == ["a"]


def test_a_wrong_shape_fits_badly():
    found = verdicts(fitted(cases=table(expected(0.03)[::-1].round()), steps=50, a=RATE))
    assert "poor_fit" in found


def test_cases_where_the_model_has_none_do_not_stop_the_fit():
    places = pd.DataFrame({"id": ["x", "empty"], "population": [10_000, 50], "a": [np.nan, 0]})
    cases = pd.concat([CASES, table([0] * 9 + [2], "empty")])
    fit = decay(places=places, uncertain={"a": RATE}).fit(cases, steps=100)
    assert {v["kind"]: v["figures"] for v in fit.verdicts}["unexplained"] == {"cases": 2}
    assert fit.parameters.loc["a", "median"] == pytest.approx(0.03, rel=0.1)


def test_failed_runs_are_counted_and_left_out():
    fit = fitted("sqrt(a)", steps=100, a={"uniform": [-0.01, 0.01]})
    assert "failed_runs" in verdicts(fit)
    assert fit.parameters.loc["a", "median"] == pytest.approx(0.03**2, rel=0.1)
    with pytest.raises(zancudo.ComputationError, match="runs from the priors failed"):
        fitted("sqrt(a)", a={"uniform": [-2, -1]})


def test_short_chains_have_not_converged():
    with pytest.warns(zancudo.ZancudoWarning, match="chains still disagree"):
        fit = fitted(steps=50, a=RATE)
    assert not fit.converged
    assert "Do not rely" in fit.findings[1]


def test_convergence_is_judged_between_chains_and_not_between_walkers():
    draws = np.random.default_rng(0).normal(size=(400, 2, 32, 2))
    assert Diagnostics.of(draws, Criteria()).shortfalls.max() <= 1
    # Each ensemble agrees within itself, but the second has found another answer.
    draws[:, 1, :, 0] += 0.5
    assert (Diagnostics.of(draws, Criteria()).r_hat > 1.01).tolist() == [True, False]


def test_a_walker_that_never_moves_is_stuck():
    def chains(draws):
        modes = SimpleNamespace(points=np.zeros((1, 2)))
        return _chains([SimpleNamespace(kept=[each], modes=modes) for each in draws], 400)

    draws = np.random.default_rng(0).normal(size=(2, 400, 32, 2))
    assert chains(draws).converged
    draws[0, :, 3] = 0.1
    assert (chains(draws).stuck, chains(draws).converged) == (1, False)
