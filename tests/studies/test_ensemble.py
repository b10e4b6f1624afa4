"""Ensembles from Python, against pure recovery: I(t) = I(0) exp(-alpha t)."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import zancudo
from zancudo.errors import ComputationError, InputError
from zancudo.messages import ZancudoWarning
from zancudo.studies.ensemble import QUANTILES, bands
from zancudo.studies.ensemble.design import Design
from zancudo.studies.ensemble.outcome import quantiles
from zancudo.studies.ensemble.run import run_bands
from zancudo.studies.execution import Threads

SCENARIO = zancudo.Scenario(
    "sir",
    places=pd.DataFrame({"id": ["a", "b"], "population": 100}),
    days=10,
    parameters={"beta": 0, "mu": 0},
    initial={"I": 10, "S": "population - I"},
    uncertain={"alpha": {"uniform": [0.1, 0.3]}},
)


def left(alpha):
    return 10 * np.exp(-10 * np.asarray(alpha))


def test_each_run_has_its_own_values():
    alphas = np.linspace(0.1, 0.5, 21)
    many = SCENARIO.ensemble(pd.DataFrame({"alpha": alphas, "initial.I": 20}), every=10)
    assert many["I"].dims == ("run", "time", "place")
    assert many["I"].values[:, -1, 0] == pytest.approx(2 * left(alphas), rel=1e-5)
    assert (many["draws"].sel(quantity="alpha") == alphas).all()


def test_values_by_place_are_matched_by_id():
    many = SCENARIO.ensemble({"alpha": pd.DataFrame({"b": [0.1], "a": [0.2]})}, variables="I")
    assert many["I"].values[0, -1] == pytest.approx(left([0.2, 0.1]), rel=1e-5)
    assert "S" not in many


@pytest.mark.parametrize("sampling", ["sobol", "lhs"])
def test_draws_fill_every_stratum_and_follow_the_seed(sampling):
    a, b, c = (SCENARIO.ensemble(runs=32, sampling=sampling, seed=k)["draws"] for k in (1, 1, 2))
    assert sorted(((a.values[:, 0] - 0.1) / 0.2 * 32).astype(int)) == list(range(32))
    assert a.equals(b)
    assert not a.equals(c)


def test_every_point_of_a_sweep_has_the_same_draws():
    draws = SCENARIO.ensemble({"initial.I": [1, 2]}, runs=3)["draws"].values
    assert draws[:, 0].tolist() == [1, 1, 1, 2, 2, 2]
    assert draws[:3, 1].tolist() == draws[3:, 1].tolist()


def test_a_set_parameter_is_not_drawn():
    with pytest.warns(ZancudoWarning, match="nothing is drawn"):
        many = SCENARIO.with_values(alpha=0.4).ensemble(runs=2)
    assert many["I"].values[:, -1] == pytest.approx(left(0.4), rel=1e-5)


def test_bands_are_numpys_quantiles_of_the_runs(monkeypatch):
    monkeypatch.setattr(bands, "_SORTED_AT_ONCE", 500)
    each, banded = SCENARIO.ensemble(runs=50), SCENARIO.ensemble(runs=50, bands=True)
    assert banded["R"].values == pytest.approx(np.quantile(each["R"], QUANTILES, axis=0))
    total = np.quantile(each["I"].sum("place"), QUANTILES, axis=0)
    assert banded["total.host.infected"].values == pytest.approx(total)
    xr.testing.assert_allclose(bands.banded(SCENARIO._setup.scenario, each), banded)


@pytest.mark.parametrize(
    "design", [Design(2000), Design(sweep={"alpha": np.linspace(0.1, 0.3, 2000)})]
)
def test_past_the_budget_bands_rest_on_a_fair_sample(monkeypatch, design):
    monkeypatch.setattr(bands, "MAX_BAND_RUNS", 256)
    monkeypatch.setattr(bands, "IN_MEMORY_BYTES", 20_000)
    setup = SCENARIO._setup
    one, three = (
        run_bands(setup.scenario, setup.settings, design, workers=Threads(n)) for n in (1, 3)
    )
    xr.testing.assert_identical(one, three)
    assert one.attrs["band_runs"] == pytest.approx(256, abs=3)
    levels = (0.3 + np.log(one["I"].values[:, -1, 0] / 10) / 10) / 0.2
    assert levels == pytest.approx(QUANTILES, abs=0.01)
    assert np.isfinite(one["peak_infected"]).all()


def test_bands_too_large_get_a_longer_output_step(monkeypatch):
    monkeypatch.setattr(bands, "IN_MEMORY_BYTES", 5_000)
    with pytest.warns(ZancudoWarning, match="a row every 2 days"):
        assert SCENARIO.ensemble(runs=4, bands=True)["time"].values.tolist() == [0, 2, 4, 6, 8, 10]


def test_a_failed_run_is_named_and_left_out():
    with pytest.warns(ZancudoWarning, match=r"1 of 3 runs failed.*run 1 \(initial.I = -5\)"):
        many = SCENARIO.ensemble({"initial.I": [2, -5, 4]}, bands=True)
    assert many["run_failed"].values.tolist() == [False, True, False]
    assert many["I"].sel(quantile=0.5).values[0].tolist() == [3, 3]
    with pytest.raises(ComputationError, match="2 of 2 runs failed"):
        SCENARIO.ensemble({"initial.I": [-1, -2]})


def test_an_arrival_that_never_comes_ranks_last():
    found = quantiles(np.array([np.nan, 3, 1, np.nan, 2]), [0.25, 0.5, 0.6])
    np.testing.assert_array_equal(found, [2, 3, np.nan])


def test_stochastic_recoveries_are_binomial():
    fixed = SCENARIO.with_values(alpha=0.1)
    infected = fixed.ensemble(runs=500, stochastic=True, seed=1)["I"].values
    share = np.exp(-1)
    assert infected[:, -1].mean() == pytest.approx(10 * share, abs=0.2)
    assert infected[:, -1].var() == pytest.approx(10 * share * (1 - share), rel=0.2)
    assert (fixed.run(stochastic=True, seed=1)["I"].values == infected[0]).all()


@pytest.mark.parametrize(
    ("values", "keys", "message"),
    [
        ({"alpa": [1]}, {}, 'Did you mean "alpha"'),
        ({"alpha": [1, np.nan]}, {}, "position 1 is nan"),
        ({"alpha": [1, 2], "beta": [1]}, {}, "alpha has 2, beta has 1"),
        ({"alpha": 1}, {}, "with_values"),
        ({"alpha": []}, {}, "a value for each run"),
        ({"alpha": ["x"]}, {}, "array of numbers"),
        ({"alpha": np.ones((2, 3))}, {}, "there are 2 places"),
        ([1, 2], {}, "a dict such as"),
        (None, {}, "needs a number of runs"),
        (None, {"runs": 0}, "1 or more"),
        (None, {"runs": 2, "sampling": "grid"}, "sobol or lhs"),
        (None, {"runs": 2, "variables": ["X"]}, 'unknown variable "X"'),
        (None, {"runs": 10**7}, "bands=True"),
    ],
)
def test_bad_input_is_explained(values, keys, message):
    with pytest.raises(InputError, match=message):
        SCENARIO.ensemble(values, **keys)


def test_an_ensemble_is_saved_whole_and_runs_again(tmp_path):
    many = SCENARIO.ensemble({"alpha": [[0.1, 0.2], [0.3, 0.4]]}, runs=2, stochastic=True)
    zancudo.save_results(many, tmp_path / "out")
    xr.testing.assert_equal(zancudo.open_results(tmp_path / "out"), many)
    xr.testing.assert_equal(zancudo.load(tmp_path / "out" / "results.nc").ensemble(), many)
    assert pd.read_csv(tmp_path / "out" / "runs.csv")["alpha"].tolist()[2:6] == [0.1, 0.2, 0.3, 0.4]
    with pytest.raises(InputError, match="whole result"):
        zancudo.save_results(many.isel(run=[0, 1]), tmp_path / "part")
