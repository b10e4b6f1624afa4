import datetime
import json

import numpy as np
import pandas as pd
import pytest
from support.examples import sir_scenario

from zancudo.errors import InputError
from zancudo.files.scenario.scenario_file import read_scenario
from zancudo.messages import ZancudoWarning

HEAD = 'format = 1\nmodel = "chagas-sis"\nplaces = "towns.csv"\ndays = 90\n'
SQUARE = {"type": "Polygon", "coordinates": [[[-75, -12], [-74, -12], [-74, -11], [-75, -12]]]}


@pytest.fixture
def read(tmp_path):
    def read(text, head=HEAD):
        (tmp_path / "towns.csv").write_text(
            "id,population\n010101,100\n10101,200\n", encoding="utf-8"
        )
        (tmp_path / "valley.toml").write_text(head + text, encoding="utf-8")
        return read_scenario(tmp_path / "valley.toml")

    return read


def test_dates_stand_for_times_and_integers_for_ids(read):
    scenario = read("""
        start_date = 2024-02-01
        events = [{ at = 2024-03-01, places = [10101, "010101"], set = { I = 1 } }]
        [[interventions]]
        name = "spray"
        start = "2024-02-03"
        end = 2024-02-03T12:00:00
        scale = { v = 0 }
    """)
    (event,), (spray,) = scenario.events, scenario.interventions
    assert (event.at, spray.start, spray.end) == (29, 2, 2.5)
    assert event.places == ("10101", "010101")
    assert (scenario.name, scenario.timeline.start_date) == ("valley", datetime.date(2024, 2, 1))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("sesons = 2", 'Did you mean "seasons"?'),
        ("seasons = true", "true is not a whole number"),
        ("seasons = 1.5", "1.5 is not a whole number"),
        ('every = "7"', '"7" is not a number'),
        ('two_way = "no"', "is not true or false"),
        ('start_date = "01/02/2024"', "year, month, day"),
        ("start_date = 2024-02-01T00:00:00Z", "without a time zone"),
        ("events = [{ at = 2024-03-01, set = { I = 1 } }]", '"start_date" is given'),
        ("events = [{ at = 1, places = [1.5], set = {} }]", "not the id of a place"),
        ("[events]", "start each item with [[events]]"),
        ("initial = { S = true }", "not a number or an expression"),
        ("initial = { at = { 10101 = { J = 1 } } }", 'unknown compartment "J"'),
        ('links = "data\\links.csv"', 'Write a path with "/"'),
        ("[weights]", 'unknown key "weights"'),
    ],
)
def test_one_fault_gives_one_located_problem(read, text, complaint):
    with pytest.raises(InputError) as caught:
        read(text)
    (problem,) = caught.value.problems
    assert (problem.line, problem.quote) == (5, text)
    assert complaint in str(problem.message)


def test_a_fault_in_the_model_names_the_model_file(read, tmp_path):
    (tmp_path / "mine.toml").write_text(
        'infected = ["J"]\npopulations = { human = ["S"] }', encoding="utf-8"
    )
    with pytest.raises(InputError, match=r"mine\.toml, line 1, infected"):
        read("", HEAD.replace("chagas-sis", "mine.toml"))


def test_a_misspelt_model_gets_a_suggestion(read):
    with pytest.raises(InputError, match=r'line 2.*Did you mean "chagas-sis"'):
        read("", HEAD.replace("chagas-sis", "chagas-si"))


def test_a_doubt_is_a_located_warning(read):
    with pytest.warns(ZancudoWarning, match=r"valley\.toml, line 5, event 1"):
        read("events = [{ at = 91, set = { I = 1 } }]")


def test_an_outline_is_read_beside_the_scenario(read, tmp_path):
    feature = {"type": "Feature", "properties": {"name": "x"}, "geometry": SQUARE}
    (tmp_path / "valley.json").write_text(json.dumps(feature), encoding="utf-8")
    assert read('outline = "valley.json"').outline["features"][0]["geometry"] == SQUARE


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("<kml>", "not GeoJSON"),
        ("[1]", "not a GeoJSON object"),
        ('{"type": "Topology"}', "TopoJSON"),
        ('{"type": "Point", "coordinates": [1, 2]}', "no line or polygon"),
        ('{"type": "Polygon", "coordinates": [[1, 2]]}', "needs a list"),
        ('{"type": "LineString", "coordinates": [[5e5, 8e6]]}', "WGS 84"),
    ],
)
def test_a_faulty_outline_is_refused(read, tmp_path, content, complaint):
    (tmp_path / "valley.json").write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=rf"valley\.json.*{complaint}"):
        read('outline = "valley.json"')


def test_numpy_and_pandas_values_stand_for_plain_ones():
    scenario = sir_scenario(
        seasons=np.int64(2),
        start_date=pd.Timestamp("2024-01-01"),
        events=[{"at": np.datetime64("2024-01-11"), "places": pd.Series(["A"]), "set": {"I": 1}}],
    )
    assert scenario.timeline.seasons == 2
    assert (scenario.events[0].at, scenario.events[0].places) == (10, ("A",))
