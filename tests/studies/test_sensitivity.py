"""Known indices, through the whole path from a model's text."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import zancudo
from zancudo.api.sensitivity import question_of
from zancudo.errors import ComputationError, InputError
from zancudo.messages import ZancudoWarning
from zancudo.studies.sensitivity.study import sensitivity

pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")

ONE_TOWN = pd.DataFrame({"id": ["a"], "population": [1000]})
UNIT = {"uniform": [0, 1]}


def inflow(rate, uncertain, places=ONE_TOWN, days=1, more=(), **keys):
    """Infections are the integral of `rate`."""
    flows = [{"to": "I", "rate": rate, "infection": True}, *more]
    model = zancudo.Model(
        populations={"human": ["S", "I"]},
        infected=["I"],
        parameters={"x": 1, "y": 1, "z": 0},
        flows=flows,
    )
    return zancudo.Scenario(model, places=places, days=days, uncertain=uncertain, **keys)


def study(scenario, method="prcc", output="infections", place=None, runs=64):
    setup = scenario._setup
    question = question_of(setup, method, output, place, runs)
    found = sensitivity(setup.scenario, setup.settings, question)
    return found, dict(zip(found.varied, found.draws.T, strict=True))


ISHIGAMI = """
infected = ["I"]
populations = { human = ["S", "I"] }
parameters = { x = 0, y = 0, z = 0 }

[[flows]]
to = "I"
rate = "20 + sin(x) + 7*sin(y)^2 + 0.1*z^4*sin(x)"
infection = true
"""


def test_ishigami(tmp_path):
    angles = "".join(f"{name} = {{ uniform = [-{math.pi}, {math.pi}] }}\n" for name in "xyz")
    (tmp_path / "model.toml").write_text(ISHIGAMI, encoding="utf-8")
    (tmp_path / "places.csv").write_text("id,population\na,1000\n", encoding="utf-8")
    keys = 'model = "model.toml"\nplaces = "places.csv"\ndays = 1\n[uncertain]\n'
    (tmp_path / "ishigami.toml").write_text(keys + angles, encoding="utf-8")
    scenario = zancudo.load(tmp_path / "ishigami.toml")
    found = scenario.sensitivity(runs=5 * 4096)
    x, y, xz = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225
    assert list(found.index) == ["x", "y", "z"]
    for column, parts in {"first_order": [x, y, 0], "total": [x + xz, y, xz]}.items():
        exact = np.array(parts) / (x + y + xz)
        assert found[column].to_numpy() == pytest.approx(exact, abs=0.02)
        assert ((found[f"{column}.low"] < exact) & (exact < found[f"{column}.high"])).all()


def test_r0_of_sir_with_lognormal_rates():
    flows = [
        {"from": "S", "to": "I", "rate": "beta * S * I / population", "infection": True},
        {"from": "I", "to": "R", "rate": "gamma * I"},
    ]
    model = zancudo.Model(
        populations={"human": ["S", "I", "R"]},
        infected=["I"],
        parameters={"beta": 0.3, "gamma": 0.1},
        flows=flows,
    )
    uncertain = {"beta": {"lognormal": [-1, 0.4]}, "gamma": {"lognormal": [-2, 0.2]}}
    keys = {"places": ONE_TOWN, "days": 1, "initial": {"S": "population"}, "uncertain": uncertain}
    found = zancudo.Scenario(model, **keys).sensitivity(output="r0", runs=4 * 4096)
    first = np.expm1([0.4**2, 0.2**2]) / np.expm1(0.4**2 + 0.2**2)
    assert found["first_order"].to_numpy() == pytest.approx(first, abs=0.02)
    assert found["total"].to_numpy() == pytest.approx(1 - first[::-1], abs=0.02)


def test_morris_gives_a_straight_line_its_rise_over_the_range():
    scenario = inflow("50 + 2*x - 5*y", {"x": {"uniform": [1, 4]}, "y": {"uniform": [0, 2]}})
    found = scenario.sensitivity(method="morris")
    assert found["mu"].to_dict() == pytest.approx({"y": -10, "x": 6})
    assert found["mu_star"].to_list() == pytest.approx([10, 6])
    assert found["sigma"].max() < 1e-6


def test_morris_stays_finite_on_an_unbounded_distribution():
    found, drawn = study(inflow("x", {"x": {"normal": [10, 1]}}), "morris", runs=200)
    assert np.unique(drawn["x"]) == pytest.approx(stats.norm(10).ppf((np.arange(8) + 0.5) / 8))
    assert np.isfinite(found.indices["mu_star"]).all()


def test_prcc_is_the_correlation_of_rank_residuals():
    found, drawn = study(inflow("5 + exp(x) - y^3 * x + z / 9", dict.fromkeys("xyz", UNIT)))
    x, y, z = (drawn[name] for name in "xyz")
    output = stats.rankdata(np.exp(x) - y**3 * x + z / 9)
    for name, prcc in zip(found.varied, found.indices["prcc"], strict=True):
        others = [stats.rankdata(values) for other, values in drawn.items() if other != name]
        basis = np.column_stack([np.ones(len(x)), *others])
        pair = np.column_stack([stats.rankdata(drawn[name]), output])
        residuals = pair - basis @ np.linalg.lstsq(basis, pair)[0]
        assert prcc == pytest.approx(stats.pearsonr(*residuals.T).statistic, abs=1e-9)


def test_prcc_when_one_parameter_settles_everything():
    found = inflow("2 - x", {"x": UNIT, "y": UNIT}).sensitivity(method="prcc", runs=50)
    assert found["prcc"].to_dict() == pytest.approx({"x": -1, "y": 0})


def test_the_peak_of_the_total_is_not_the_sum_of_peaks():
    # I is x (1 + sin(t + z)), so the two towns add up to a constant.
    towns = pd.DataFrame({"id": ["a", "b"], "population": 9, "z": [0, math.pi]})
    outflow = {"from": "I", "rate": "x * (1 - cos(t + z))"}
    keys = {"days": 7, "more": [outflow], "initial": {"I": "x * (1 + sin(z))"}}
    scenario = inflow("x", {"x": {"uniform": [1, 2]}}, towns, **keys)
    for place in (None, "b"):
        found, drawn = study(scenario, output="peak", place=place)
        assert found.outputs == pytest.approx(2 * drawn["x"], rel=1e-4)


def test_a_peak_just_before_an_event():
    scenario = inflow("x", {"x": UNIT}, days=10, events=[{"at": 7.3, "set": {"I": 0}}])
    found, drawn = study(scenario, output="peak")
    assert found.outputs == pytest.approx(7.3 * drawn["x"])


def test_no_arrival_counts_as_the_end_and_is_said():
    scenario = inflow("x", {"x": UNIT}, days=4)
    found, drawn = study(scenario, output="arrival")
    assert found.outputs == pytest.approx(np.minimum(1 / drawn["x"], 4))
    with pytest.warns(ZancudoWarning, match="In 16 of 64 runs a place was never reached"):
        scenario.sensitivity(method="prcc", output="arrival", runs=64)


def test_without_ranges_zones_and_columns_keep_their_differences():
    towns = pd.DataFrame(
        {"id": list("abc"), "population": 9, "zone": list("ppq"), "x": [7, None, None]}
    )
    found, drawn = study(inflow("x * y + z", {}, towns, zones={"q": {"x": 3}}))
    assert set(drawn) == {"scale.x", "scale.y"}
    assert found.outputs == pytest.approx((7 + 1 + 3) * drawn["scale.x"] * drawn["scale.y"])


def test_failed_runs_are_listed_and_left_out(tmp_path):
    scenario = inflow("sqrt(x - 0.1) + y", {"x": UNIT, "y": UNIT})
    with pytest.warns(ZancudoWarning, match="10 of 100 runs failed.* x = 0.0"):
        found = scenario.sensitivity(method="prcc", runs=100, out=tmp_path)
    failures = pd.read_csv(tmp_path / "failures.csv")
    assert len(failures) == len(found.attrs["failures"]) == 10
    assert (failures["x"] < 0.1).all()
    assert np.isfinite(scenario.sensitivity(runs=512).to_numpy()).all()
    with pytest.raises(ComputationError, match="Too few are left"):
        inflow("sqrt(x - 0.9)", {"x": UNIT}).sensitivity(runs=100)


def test_a_constant_and_a_tie_are_said(tmp_path):
    with pytest.warns(ZancudoWarning, match="nothing to rank"):
        found = inflow("y", {"x": UNIT}).sensitivity(runs=100, out=tmp_path)
    assert found.isna().all(axis=None)
    tie = inflow("x + y", {"x": UNIT, "y": UNIT}).sensitivity(runs=64)
    assert "too wide" in tie.attrs["findings"][1]


@pytest.mark.parametrize("method", ["sobol", "morris", "prcc"])
def test_the_seed_fixes_everything(method):
    scenario = inflow("x * y", {"x": UNIT, "y": UNIT})
    first, again, other = (scenario.sensitivity(method=method, runs=99, seed=k) for k in (0, 0, 1))
    assert first.equals(again)
    assert first.equals(scenario.sensitivity(method=method, runs=99, threads=1))
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"method": "sobel"}, 'Did you mean "sobol"'),
        ({"output": "deaths"}, "unknown output"),
        ({"place": "b"}, 'no place "b"'),
        ({"runs": 5}, "at least 48"),
        ({"runs": 99.5}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"output": "r0"}, "no disease-free state"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        inflow("x", {"x": UNIT}).sensitivity(**keys)
