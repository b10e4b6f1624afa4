"""Fits of a stratified model, to counts that SciPy made from the equations written out."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from support.strata import START, TEXT, age_model

import zancudo

PEOPLE, DAYS, Q, SHARE = 50_000, np.arange(0.0, 99, 7), 0.05, np.array([0.3, 0.7])


def cases():
    def rates(_, y):
        s, first, second, third, infectious, _ = y.reshape(6, 2)
        new = s * Q * (np.array([[8, 3], [2, 7]]) @ (infectious / (SHARE * PEOPLE + [0, 5])))
        stages = [new - 0.6 * first, 0.6 * (first - second), 0.6 * (second - third)]
        return np.ravel([-new, *stages, 0.6 * third - 0.2 * infectious, 0.6 * third])

    start = np.ravel([SHARE * PEOPLE, *np.zeros((3, 2)), [0, 5], [0, 0]])
    onsets = np.diff(solve_ivp(rates, DAYS[[0, -1]], start, t_eval=DAYS, rtol=1e-9).y[-2:])
    counts = np.random.default_rng(0).poisson(0.5 * onsets)
    rows = {"age": np.repeat(["child", "adult"], len(DAYS) - 1), "day": np.tile(DAYS[1:], 2)}
    return pd.DataFrame({"place": "a", **rows, "cases": counts.ravel()})


def scenario(tmp_path, **observe):
    (tmp_path / "model.toml").write_text(TEXT, "utf-8")
    return zancudo.Scenario(
        tmp_path / "model.toml",
        places=pd.DataFrame({"id": ["a"], "population": [PEOPLE]}),
        days=DAYS[-1],
        initial=START,
        uncertain={"q": {"uniform": [0.02, 0.1]}},
        observe={"flow": "onset", "likelihood": "poisson", "reporting": 0.5} | observe,
    )


def test_each_age_is_fitted_to_its_own_counts(tmp_path):
    table = cases()
    unknown = table[:1].assign(age="not known", cases=3)
    with pytest.warns(zancudo.ZancudoWarning, match="3 cases are left out"):
        fit = scenario(tmp_path, by="age").fit(pd.concat([table, unknown]), out=tmp_path / "fit")
    assert fit.parameters["low"]["q"] < Q < fit.parameters["high"]["q"]
    totals = fit.cases.groupby("stratum")[["observed", "fitted"]].sum()
    np.testing.assert_array_equal(totals["observed"], table.groupby("age")["cases"].sum())
    np.testing.assert_allclose(totals["fitted"], totals["observed"], rtol=0.04)


def test_their_total_is_fitted_by_the_gradient(tmp_path):
    totals = cases().groupby(["place", "day"], as_index=False)["cases"].sum()
    fit = scenario(tmp_path).fit(totals, method="nuts", nowcast=False)
    assert fit.parameters["low"]["q"] < Q < fit.parameters["high"]["q"]


def test_a_flow_without_that_index_is_refused(tmp_path):
    assert "stage" in age_model().strata.labels
    with pytest.raises(zancudo.InputError, match='not counted by "stage"'):
        scenario(tmp_path, by="stage")
