"""The files in v1/ were written at format 1, and must always open. Never write them again.

Their numbers record what the inputs meant then. tests/simulate checks that such numbers are right.
"""

import datetime
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import zancudo
from zancudo.cli import main
from zancudo.files.stored.posterior_file import read_posterior
from zancudo.studies.fit import ensemble_sampler
from zancudo.studies.fit.chains import Criteria

V1 = Path(__file__).with_name("v1")
# A hundred times the solver's default tolerance, so that a better solver still passes.
CLOSE = {"rtol": 1e-4, "atol": 1e-6}

pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")


def document(path):
    return json.loads(path.read_text("utf-8"))


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    assert stop.value.code == 0


def assert_holds(new, old):
    for name in old.variables:
        xr.testing.assert_allclose(new[name].variable, old[name].variable, **CLOSE)


def key_paths(value, path=()):
    if isinstance(value, list):
        return set().union(*(key_paths(item, path) for item in value))
    if isinstance(value, dict):
        return {path}.union(*(key_paths(item, (*path, key)) for key, item in value.items()))
    return {path}


def test_the_model_and_scenario_files_mean_what_they_did():
    scenario = zancudo.load(V1 / "scenario.toml").with_values(m=0.02)
    assert zancudo.load_model(V1 / "model.toml").compartments == ("S", "I", "R", "M", "V")
    assert_holds(scenario.run(), zancudo.open_results(V1 / "run"))


@pytest.mark.parametrize("kind", ["run", "ensemble"])
def test_a_result_opens_and_runs_again_from_itself_alone(kind, tmp_path):
    alone = shutil.copy(V1 / kind / "results.nc", tmp_path)
    old = zancudo.open_results(alone)
    assert old.attrs["format"] == json.loads(old.attrs["inputs"])["format"] == 1
    command("run", alone, "--out", tmp_path / "again")
    assert_holds(zancudo.open_results(tmp_path / "again"), old)
    zancudo.save_results(old, tmp_path / "saved")
    for table in (V1 / kind).glob("*.csv"):
        expected = pd.read_csv(table, dtype={"place": str})
        for folder in ("again", "saved"):
            found = pd.read_csv(tmp_path / folder / table.name, dtype={"place": str})
            pd.testing.assert_frame_equal(found[expected.columns], expected, **CLOSE)


def test_a_posterior_gives_its_draws():
    stored, posterior = document(V1 / "fit/posterior.json"), read_posterior(V1 / "fit")
    assert (posterior.start_date, posterior.data_end) == (datetime.date(2024, 1, 7), 35)
    assert posterior.observation["reporting"].tolist() == stored["observation"]["reporting"]
    scenario = zancudo.load(V1 / "scenario.toml").with_values(stored["overrides"])
    draws = scenario.ensemble(posterior=V1 / "fit", runs=len(posterior))["draws"]
    assert {name: draws.sel(quantity=name).values.tolist() for name in stored["values"]} == (
        stored["values"]
    )


def test_where_a_posterior_ends_follows_the_calendar():
    week_later = zancudo.Scenario(
        "sir",
        places=pd.DataFrame({"id": ["A"], "population": [10]}),
        days=7,
        start_date="2024-01-14",
    )
    assert read_posterior(V1 / "fit").data_end_in(week_later._setup.scenario) == 35 - 7


def test_a_fit_writes_every_key_that_it_did(tmp_path, monkeypatch):
    # The sample has the verdict of a fit that did not converge.
    monkeypatch.setattr(ensemble_sampler, "Criteria", lambda: Criteria(ess_bulk=1e9))
    scenario = zancudo.load(V1 / "scenario.toml").with_values(m=0.02)
    fit = scenario.fit(V1 / "cases.csv", arrivals=V1 / "arrivals.csv", steps=50, out=tmp_path)
    for name in ("fit.json", "posterior.json"):
        assert key_paths(document(V1 / "fit" / name)) <= key_paths(document(tmp_path / name))
    assert document(tmp_path / "posterior.json")["data_end"] == 35
    promised = {"parameters", "draws", "cases", "arrivals", "converged", "verdicts", "findings"}
    assert promised <= set(dir(fit))


def test_an_analysis_has_every_key_that_it_did():
    old, new = document(V1 / "analysis.json"), zancudo.load_model("sir").analyze().to_dict()
    assert key_paths(old) <= key_paths(new)
    assert new["r0"] == pytest.approx(old["r0"])


@pytest.mark.parametrize("name", ["model.toml", "scenario.toml", "fit/posterior.json"])
def test_a_newer_file_is_refused(name, tmp_path):
    copy = shutil.copytree(V1, tmp_path / "copy")
    text = (copy / name).read_text("utf-8")
    newer = text.replace("format = 1", "format = 9").replace('"format":1', '"format":9')
    (copy / name).write_text(newer, "utf-8")
    with pytest.raises(zancudo.InputError, match=f"{Path(name).name}.*format 9 is newer"):
        zancudo.load(copy / "scenario.toml").ensemble(posterior=copy / "fit", runs=2)


@pytest.mark.parametrize("part", ["format", "inputs"])
def test_a_newer_result_is_refused(part, tmp_path):
    result = zancudo.open_results(V1 / "run")
    inputs = json.dumps(json.loads(result.attrs["inputs"]) | {"format": 2})
    result.attrs[part] = {"format": 2, "inputs": inputs}[part]
    result.to_netcdf(tmp_path / "newer.nc", engine="h5netcdf")
    with pytest.raises(zancudo.InputError, match=r"newer\.nc.*format 2 is newer"):
        zancudo.load(tmp_path / "newer.nc")
