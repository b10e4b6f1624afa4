import sys
import tomllib

import libsbml
import numpy as np
import pandas as pd
import pytest
import roadrunner
from support.random_models import random_scenario
from support.strata import START, TEXT
from support.tiny_models import flow, model, roads, towns

import zancudo
from zancudo.cli import main
from zancudo.files.stored.result import element

pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")


def valid(text):
    document = libsbml.readSBMLFromString(text)
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)  # only warns
    document.checkConsistency()
    found = [document.getError(i) for i in range(document.getNumErrors())]
    assert not [each.getMessage() for each in found if each.isError() or each.isFatal()]
    return document


def assert_same_trajectories(scenario, event_times=()):
    text, ours = scenario.to_sbml(), scenario.run(rtol=1e-10)
    valid(text)
    names, places = scenario._setup.scenario.model.variables, ours.sizes["place"]
    peer = roadrunner.RoadRunner(text)
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-11, 1e-14
    peer.integrator.maximum_num_steps = 10**6
    times, first, repeats = np.unique(ours["time"], return_index=True, return_counts=True)
    ids = [name.replace("[", "_").replace(",", "_").rstrip("]") for name in names]
    columns = [f"{name}_{place + 1}" for name in ids for place in range(places)]
    theirs = np.array(peer.simulate(times=times.tolist(), selections=columns))
    # At the instant of a jump, simulators differ in which side they show.
    smooth = (repeats == 1) & ~np.isin(times, event_times)
    expected = np.hstack([element(ours, name).values[first] for name in names])
    np.testing.assert_allclose(theirs[smooth], expected[smooth], rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("name", ["ayacucho-control", "five-hub", "aquatic-5", "chagas"])
def test_catalogue(name):
    assert_same_trajectories(zancudo.load(name))


@pytest.mark.parametrize("seed", range(6))
def test_random_models(seed):
    assert_same_trajectories(random_scenario(seed))


def test_strata_recurrence_dated_links_and_a_burn_in():
    text = TEXT.replace("0.2 * I[a]", "(0.2 + tanh(mod(t, 9.1) - floor(t / 17.3)) / 9) * I[a]")
    moves = '[[moves]]\ncompartments = ["I"]\nalong = "0.01 * traffic"'
    links = pd.DataFrame(
        {"from": "A", "to": "B", "start": [0, 20.5], "end": [9.5, 99], "traffic": [1, 4]}
    )
    keys = {
        "places": pd.DataFrame({"id": ["A", "B"], "population": [5000, 900]}),
        "links": {"file": links, "dated": True},
        "initial": START,
        "events": [{"at": 2.5, "every": 11, "set": {"I[child]": "I[child] + 3"}}],
        "interventions": [
            {"name": "x", "start": 1, "end": 4, "every": 7, "scale": {"contacts": 0.1}}
        ],
    }
    stratified = zancudo.Model(**tomllib.loads(text + moves))
    assert_same_trajectories(zancudo.Scenario(stratified, days=60, burn_in=5, **keys))


def test_seasons_events_and_interventions_keep_their_order():
    built = model(
        "S I R",
        [
            flow("S", "I", "b * S * I / (S + I + R)", infection=True),
            flow("I", "R", "0.1 * I"),
            flow(None, "R", "1 / population"),
        ],
        parameters={"a": 0.2, "m": 0.01},
        derived={"b": "2 * a"},
        moves=[{"compartments": ["I"], "along": "m * traffic"}],
    )
    scenario = zancudo.Scenario(
        built,
        places=towns(1000, 500, 0, zone=["hot", "", ""]),
        links=roads(("A", "B", 2)),
        zones={"hot": {"a": 0.3}},
        days=10,
        seasons=3,
        initial={"S": "population"},
        between_seasons={"S": "R", "R": "S"},
        events=[
            {"at": 0, "places": ["A"], "set": {"I": 5}},
            {"at": 10, "set": {"S": "S + 100 * b * (population > 0)"}},
            {"at": 10, "set": {"S": "2 * S"}},
        ],
        interventions=[
            {"name": "early", "end": 3.5, "set": {"m": 0}},
            {"name": "late", "start": 10, "end": 24.5, "places": ["B"], "scale": {"a": 3, "m": 5}},
        ],
    )
    assert_same_trajectories(scenario, event_times=[0])


def test_names_are_shown_as_typed():
    names = ["</sbml> &lt; & \"Ñ\" 'x'", "50%_\\x"]
    built = model(
        "β γ time_1",
        [flow("β", "γ", "ratio * β", infection=True)],
        parameters={"ratio": 1},
        infected=["γ"],
    )
    scenario = zancudo.Scenario(built, places=towns(5, 5, name=names), initial={"β": 1}, days=1)
    document = valid(scenario.to_sbml())
    assert [place.getName() for place in document.getModel().getListOfCompartments()] == names
    assert document.getModel().getSpecies(0).getName() == f"β in {names[0]}"


def export(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["export", "chagas", *map(str, arguments)])
    return stopped.value.code


def test_the_command(tmp_path, capsys, monkeypatch):
    assert export("--out", tmp_path) == 2
    assert export("--sbml", "--out", tmp_path) == 0
    assert export("--sbml", "--out", tmp_path, "--set", "q=0.5") == 2
    assert export("--sbml", "--out", tmp_path, "--set", "q=0.5", "--force") == 0
    document = valid((tmp_path / "model.xml").read_text(encoding="utf-8"))
    assert document.getModel().getParameter("q_all_places").getValue() == 0.5
    monkeypatch.setitem(sys.modules, "libsbml", None)
    assert export("--sbml", "--out", tmp_path, "--force") == 2
    assert '-m pip install "python-libsbml>=' in capsys.readouterr().err
    assert (tmp_path / "model.xml").exists()
