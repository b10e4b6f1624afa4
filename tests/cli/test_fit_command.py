import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.fit_examples import expected, poisson_cases

from zancudo import open_results
from zancudo.studies.fit import ensemble_sampler, nuts

MODEL = """
infected = ["I"]
populations.human = ["S", "I"]
parameters = { a = 0.03, b = 1 }
flows = [{ from = "S", to = "I", rate = "a * b * S", infection = true }]
"""
PLAIN = """
model = "model.toml"
places = "places.csv"
days = 63
initial.S = "population"
"""
UNCERTAIN = """
uncertain = { a = { uniform = [0.01, 0.1] }, b = { uniform = [0.5, 2] } }
observe.reporting = { uniform = [0.1, 0.9] }
"""
FIT = ("fit", "s.toml", "--cases", "cases.csv", "--steps", 100)


@pytest.fixture(autouse=True)
def files(zancudo):
    Path("model.toml").write_text(MODEL, encoding="utf-8")
    Path("places.csv").write_text("id,population\nx,10000\n", encoding="utf-8")
    Path("plain.toml").write_text(PLAIN, encoding="utf-8")
    Path("s.toml").write_text(PLAIN + UNCERTAIN, encoding="utf-8")
    poisson_cases(0.4 * expected(0.03)).to_csv("cases.csv", index=False)


def test_a_fit_writes_its_folder_and_feeds_run_and_compare(zancudo):
    done = zancudo(*FIT, "--out", "fit")
    assert done.code == 0
    assert "Counts left out, as their periods are not within day 0 to day 63: 1," in done.out
    parameters = json.loads(Path("fit/fit.json").read_text(encoding="utf-8"))["parameters"]
    assert list(parameters) == ["a", "b", "reporting"]
    assert parameters["reporting"]["low"] < 0.4 < parameters["reporting"]["high"]
    assert len(pd.read_csv("fit/fitted.csv")) == 9

    def drawn(folder):
        return open_results(folder + "/results.nc")["draws"].values

    assert zancudo("run", "plain.toml", "--posterior", "fit", "--runs", 20, "--out", "r").code == 0
    joint = pd.read_csv("fit/draws.csv")[["a", "b"]].to_numpy()
    assert np.isclose(drawn("r")[:, None], joint, rtol=1e-10, atol=0).all(axis=2).any(axis=1).all()
    assert zancudo("run", "r/results.nc", "--out", "again").code == 0
    assert (drawn("again") == drawn("r")).all()

    done = zancudo("compare", "s.toml", "plain.toml", "--posterior", "fit", "--out", "c")
    assert "did not converge" in done.err
    assert (pd.read_csv("c/pairs.csv")["infections_averted"] == 0).all()

    assert 'unknown parameter "b"' in zancudo("run", "ayacucho", "--posterior", "fit").err
    Path("fit/posterior.json").write_text('{"format": 1, "values": {}}', encoding="utf-8")
    assert "damaged" in zancudo("run", "s.toml", "--posterior", "fit").err


@pytest.mark.parametrize(
    ("method", "module", "function", "a_block", "in_all"),
    [("ensemble", ensemble_sampler, "_run_block", 2, 5), ("nuts", nuts, "advance", 4, 12)],
)
def test_a_resumed_fit_equals_an_unbroken_one(
    zancudo, monkeypatch, method, module, function, a_block, in_all
):
    fit = (*FIT, "--method", method)
    assert zancudo(*fit, "--out", "whole").code == 0
    walk, calls = getattr(module, function), []

    def interrupted(*arguments):
        calls.append(1)
        if len(calls) == 2 * a_block:
            raise KeyboardInterrupt
        return walk(*arguments)

    monkeypatch.setattr(module, function, interrupted)
    assert "--resume" in zancudo(*fit, "--out", "broken", "--threads", 1).err
    assert "a change in the seed" in zancudo(*fit, "--out", "broken", "--resume", "--seed", 1).err
    assert zancudo(*fit, "--out", "broken", "--resume").code == 0
    assert len(calls) == in_all
    for name in ("fit.json", "draws.csv"):
        assert Path("broken", name).read_bytes() == Path("whole", name).read_bytes()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("fit", "s.toml"), "a fit needs data"),
        (("fit", "plain.toml", "--cases", "cases.csv"), "nothing to estimate"),
        ((*FIT, "--set", "days=3"), "no period lies within"),
        ((*FIT, "--steps", 3), "50 or more"),
        (("run", "s.toml", "--posterior", "nowhere"), "no posterior.json"),
    ],
)
def test_bad_input_is_refused(zancudo, arguments, message):
    done = zancudo(*arguments)
    assert (done.code, message in done.err) == (2, True)
