"""Stratified models, from the scenario's keys to the labelled result."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from support.strata import START, age_scenario

import zancudo
from zancudo.engine.kernels import newton, passes
from zancudo.engine.program import Program
from zancudo.errors import InputError
from zancudo.files import catalog
from zancudo.files.model_file import build_model
from zancudo.files.scenario.scenario_file import build_scenario
from zancudo.files.stored.inputs import dump_inputs, load_inputs
from zancudo.scenario.initial import initial_state
from zancudo.scenario.parameters import base_values
from zancudo.simulate.run import run
from zancudo.simulate.settings import Settings
from zancudo.studies.ensemble.design import Design
from zancudo.studies.ensemble.run import run_bands, run_each


def by_hand(population, days):
    """(time, age, [S, E1, E2, E3, I, R]), with the contact matrix as a matrix."""

    def rates(_, flat):
        y = flat.reshape(2, 6)
        force = 0.04 * np.array([[8, 3], [2, 7]]) @ (y[:, 4] / y.sum(axis=1))
        out = y * np.column_stack([force, np.tile([0.6, 0.6, 0.6, 0.2, 0], (2, 1))])
        return (np.roll(out, 1, axis=1) - out).ravel()

    start = np.zeros((2, 6))
    start[:, 0], start[1, 4] = np.array([0.3, 0.7]) * population, 5
    solved = solve_ivp(rates, (0, days[-1]), start.ravel(), t_eval=days, rtol=1e-10, atol=1e-10)
    return solved.y.T.reshape(-1, 2, 6)


def test_a_run_has_strata_as_dimensions():
    result = run(age_scenario())
    assert result["E"].dims == ("time", "place", "age", "stage")
    assert result["age"].values.tolist() == ["child", "adult"]
    assert result["stage"].values.tolist() == [1, 2, 3]
    expected, found = by_hand(4000, result["time"].values), result.sel(place="B")
    np.testing.assert_allclose(found["E"], expected[..., 1:4], rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(found["onset"], expected[..., 4:].sum(-1) - [0, 5], atol=1e-2)
    assert found["infections_total"] == pytest.approx(4000 - expected[-1, :, 0].sum(), rel=1e-5)


def test_a_stochastic_run_keeps_each_age_whole():
    result = run(age_scenario(), Settings(stochastic=True, seed=3)).sel(place="A")
    people = result["S"] + result["E"].sum("stage") + result["I"] + result["R"]
    assert (people == [3000, 7005]).all()
    assert result["R"][-1].min() > 0


def test_saved_results_keep_their_strata(tmp_path):
    result = run(age_scenario(record=["force"]))
    zancudo.save_results(result, tmp_path / "out")
    table = pd.read_csv(tmp_path / "out/trajectories.csv").query("place == 'B'")
    for header, values in {
        "E[child,2]": result["E"].sel(place="B", age="child", stage=2),
        "force[adult]": result["force"].sel(place="B", age="adult"),
    }.items():
        np.testing.assert_allclose(table[header], values, rtol=1e-5)
    opened = zancudo.open_results(tmp_path / "out")
    np.testing.assert_array_equal(opened["E"].sel(age="adult"), result["E"].sel(age="adult"))
    np.testing.assert_array_equal(run(load_inputs(opened.attrs["inputs"]))["E"], result["E"])


def test_ensembles_keep_their_strata(tmp_path):
    scenario = age_scenario(uncertain={"scale": {"contacts": {"uniform": [0.8, 1.2]}}})
    each = run_each(scenario, Settings(), Design(runs=5), ["E", "I[adult]", "force"])
    assert each["E"].dims == ("run", "time", "place", "age", "stage")
    assert each["I"].sel(age="child").isnull().all()
    factor = each["draws"].values[:, 0]
    first = each["force"].sel(place="A", age="child", time=0)
    np.testing.assert_allclose(first, factor * 0.04 * 3 * 5 / 7005)
    bands = run_bands(scenario, Settings(), Design(runs=5))
    np.testing.assert_allclose(bands["E"].sel(quantile=0.5), each["E"].median("run"), rtol=1e-6)
    zancudo.save_results(bands, tmp_path / "out")
    assert "E[adult,3].high" in pd.read_csv(tmp_path / "out/trajectories.csv")


def test_a_name_for_fewer_strata_outranks_one_for_more():
    initial = {
        "E[adult, 2]": 7,
        "E[adult, stage]": 3,
        "E": 1,
        "R[a]": {"each": "a in age if a > first", "value": "S[a] / 2"},
    }
    scenario = age_scenario(initial=START | initial, parameters={"share[child]": 0.1, "share": 0.5})
    for each in (scenario, load_inputs(dump_inputs(scenario))):
        state = {name: value[0, 0] for name, value in initial_state(base_values(each)).items()}
        assert [state[f"E[adult,{s}]"] for s in (1, 2, 3)] == [3, 7, 3]
        assert (state["E[child,2]"], state["S[child]"]) == (1, 1000)
        assert (state["R[child]"], state["R[adult]"]) == (0, 2500)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"initial": {"E[adult, stage]": 1, "E[age, 1]": 2}}, "two values"),
        ({"initial": {"S": "population - I"}}, "has a value for each age"),
        ({"initial": {"S": {"each": "s in stage", "value": 1}}}, "has no index"),
        ({"initial": {"S[old]": 1}}, "The labels of age are child, adult"),
        ({"initial": {"S": {"each": "a in age", "value": "p * share[a]"}}}, 'unknown name "p"'),
        ({"parameters": {"share": [1, 2, 3]}}, "with 2 entries"),
        ({"parameters": {"q": [1, 2]}}, "has no strata"),
        ({"uncertain": {"share": {"uniform": [0, 1]}}}, "as in share[child]"),
        ({"record": ["forse"]}, 'Did you mean "force"'),
    ],
)
def test_a_fault_in_a_scenario_is_told_once(keys, complaint):
    with pytest.raises(InputError) as caught:
        age_scenario(**keys)
    (problem,) = caught.value.problems
    assert complaint in str(problem)


@pytest.mark.parametrize("solver", ["explicit", "stiff"])
def test_a_large_model_stays_compiled_and_agrees_with_scipy(solver, monkeypatch):
    monkeypatch.setattr(newton, "MAX_OPERATIONS", 1000)
    document = tomllib.loads((catalog.FOLDER / "models/dengue-ages.toml").read_text("utf-8"))
    document["strata"] |= {"age": 3, "serotype": 3}
    document["parameters"]["years"]["value"] = 0.5
    document["moves"] = [{"compartments": ["S", "I"], "along": "0.01 * traffic"}]
    monkeypatch.setattr(passes, "LARGE_GRAPH", 500)
    model = build_model(document)
    assert Program(model, ()).is_large
    start = {"S[age, no]": "population / 3", "S_v": "k * population", "at": {"A": {"V": 9}}}
    scenario = build_scenario(
        {
            "model": model,
            "places": pd.DataFrame({"id": ["A", "B"], "population": [9000, 3000]}),
            "links": pd.DataFrame({"from": ["A"], "to": ["B"], "traffic": [2]}),
            "parameters": {"vaccination[2]": 0.01},
            "initial": start,
            "days": 60,
        }
    )
    found = run(scenario, Settings(solver, rtol=1e-8))
    expected = run(scenario, Settings("scipy", rtol=1e-7, atol=1e-7))
    assert "scipy" not in found.attrs["solver_steps"]
    for name in ("I", "J", "hospital"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-4, atol=1e-4)
