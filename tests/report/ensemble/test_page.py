import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import zancudo
from zancudo.api.results import scenario_of
from zancudo.report.ensemble.charts import arrival_share
from zancudo.report.ensemble.findings import ensemble_findings
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.run.findings import findings
from zancudo.report.toolkit.frames import Frames
from zancudo.studies.ensemble.outcome import wilson_interval

GROWTH = """
format = 1
[populations]
human = ["S", "I"]
[parameters]
force = 0.01
limit = 1
[[flows]]
name = "infection"
from = "S"
to = "I"
rate = "force * S * sqrt(limit) / sqrt(limit)"
infection = true
"""
PLACES = pd.DataFrame({"id": ["x", "y"], "population": [1000, 100]})


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "growth.toml"
    path.write_text(GROWTH.replace("[populations]", 'infected = ["I"]\n[populations]'))
    return path


def town(model, **keys):
    keys = {"places": PLACES, "days": 20, "initial": {"S": "population"}} | keys
    return zancudo.Scenario(model, **keys)


def uncertain(**ranges):
    return {name: {"uniform": list(ends)} for name, ends in ranges.items()}


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.lists(st.booleans(), min_size=1, max_size=60))
def test_the_interval_of_a_chance_is_wilsons(happened):
    expected = stats.binomtest(sum(happened), len(happened)).proportion_ci(method="wilson")
    assert wilson_interval(np.array(happened)) == pytest.approx(tuple(expected), abs=1e-6)


def test_the_report_has_the_chances_of_a_closed_form(model, show, tmp_path):
    # Infections are N (1 - exp(-force t)): 100 of the 1,100 by day 20 needs a force of 0.00477.
    forces = [0.001, 0.002, 0.01, 0.02]
    result = town(model, arrival_threshold=10).ensemble({"force": forces})
    zancudo.save_results(result, tmp_path / "out", figures="svg")
    page = show((tmp_path / "out/report.html").read_text("utf-8"))
    assert "in 50% of the runs (2 of 4)" in page.inner_text(".sentences")
    arrival = -np.log(1 - 10 / PLACES["population"].values) / np.array(forces)[:, None]
    scenario = scenario_of(result)
    frames = Frames(Clock(scenario.timeline, Translator()), np.arange(21.0), np.array([2, 7, 20]))
    expected = [(arrival <= day).mean(axis=0) for day in (2, 7, 20)]
    chances = arrival_share(result["arrival_time"].values, frames).values[:, :-1]
    np.testing.assert_array_equal(chances, expected)
    median = page.locator(".plot").first.evaluate("node => node.data.at(-1).y.at(-1)")
    assert median == pytest.approx(np.median(1100 * -np.expm1(-20 * np.array(forces))), rel=1e-3)
    figures = {path.stem for path in (tmp_path / "out/figures").iterdir()}
    assert figures == {"curves", "infections", "arrival", "map"}


@pytest.mark.parametrize("language", ["en", "es", "pt"])
def test_failed_runs_come_first_with_their_values(model, show, tmp_path, language):
    with pytest.warns(zancudo.ZancudoWarning, match="failed"):
        result = town(model).ensemble({"limit": [1, -77, 2]})
    zancudo.save_results(result, tmp_path / "out", lang=language)
    page = show((tmp_path / "out/report.html").read_text("utf-8"))
    assert "limit = −77" in page.locator(".sentences li").first.inner_text()
    assert "−77" in page.inner_text("#section-1")
    assert "(2)" in ensemble_findings(scenario_of(result), result, Translator(language))[1]


def test_one_stochastic_run_says_that_it_is_one(model):
    result = town(model).run(stochastic=True, seed=1234)
    assert "one random draw, with seed 1234" in findings(scenario_of(result), result)[0]


@pytest.mark.parametrize("stochastic", [False, True])
@pytest.mark.parametrize("actions", [[], [{"start": 3.3, "end": 9.1, "scale": {"force": 1}}]])
def test_a_change_of_nothing_is_exactly_zero(model, stochastic, actions):
    ranges = uncertain(force=(0.005, 0.05))
    named = [{"name": "idle", **action} for action in actions]
    b = town(model, uncertain=ranges, interventions=named)
    table = zancudo.compare(town(model, uncertain=ranges), b, runs=16, stochastic=stochastic)
    assert (table.filter(regex="averted|delay|better") == 0).all(axis=None)
    assert (table["infections_a.high"] > table["infections_a.low"]).all()


def test_pairs_share_their_draws_and_drop_failures_from_both(model, show, tmp_path):
    ranges = uncertain(force=(0.005, 0.05))
    half = [{"name": "half", "scale": {"force": 0.5}}]
    b = town(model, uncertain=ranges | uncertain(limit=(-1, 3)), interventions=half)
    with pytest.warns(zancudo.ZancudoWarning):
        table = zancudo.compare(town(model, uncertain=ranges), b, runs=32, out=tmp_path / "out")
    pairs = pd.read_csv(tmp_path / "out/pairs.csv")
    assert pairs["a.force"].equals(pairs["b.force"])
    assert pairs["infections_a"].isna().equals(pairs["b.limit"] < 0)
    force = pairs.loc[pairs["b.limit"] > 0, "a.force"].values
    averted = 1000 * (np.exp(-10 * force) - np.exp(-20 * force))
    for values, name in (
        (averted, "infections_averted"),
        (-np.log(0.999) / force, "arrival_delay"),
    ):
        found = table.loc["x", [f"{name}.low", name, f"{name}.high"]].tolist()
        assert found == pytest.approx(np.quantile(values, [0.025, 0.5, 0.975]), rel=1e-4)
    assert table["probability_b_better"].tolist() == [1, 1]
    page = show((tmp_path / "out/report.html").read_text("utf-8"))
    assert "failed in either: 8" in page.inner_text(".sentences")


def test_stored_ensembles_are_paired_only_if_they_can_be(model):
    scenario = town(model, uncertain=uncertain(force=(0.005, 0.05)))
    stored = scenario.ensemble(runs=8, seed=5)
    for other in (stored, scenario):
        assert (zancudo.compare(stored, other)["infections_averted.high"] == 0).all()
    with pytest.warns(zancudo.ZancudoWarning, match="do not share force"):
        zancudo.compare(stored, scenario.ensemble(runs=8, seed=6))
    with pytest.raises(zancudo.InputError, match="8 and 4 runs"):
        zancudo.compare(stored, scenario.ensemble(runs=4))
    with pytest.raises(zancudo.InputError, match="same times"):
        zancudo.compare(scenario, scenario.with_values(days=9), runs=4)
