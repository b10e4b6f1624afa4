from xml.etree import ElementTree

import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from support.made_up import AWKWARD_NAMES, lone_outcome, outcome, square_boundaries, towns

from zancudo.report.figures import draw_map, drawing_order
from zancudo.report.language.translator import Translator
from zancudo.report.maps.geography import locate
from zancudo.report.run.figures import write_figures


def texts(path):
    return ["".join(node.itertext()) for node in ElementTree.parse(path).findall(".//{*}text")]


def test_four_panels_a_season_with_names_as_typed(tmp_path):
    run = outcome(places=towns(AWKWARD_NAMES), days=270, seasons=2, notes=["Costs $1 or $2."])
    paths = write_figures(run.scenario, run.result, tmp_path, "svg")
    found = {path.stem: texts(path) for path in paths}
    assert list(found) == ["curves", "arrival", "map", "map-season-1", "map-season-2"]
    titles = [text for text in found["map-season-2"] if text.startswith("(")]
    assert titles == [f"({x}) Season 2, day {90 * i}" for i, x in enumerate("abcd")]
    assert {*AWKWARD_NAMES, "Costs $1 or $2."} <= set(found["curves"])
    assert set(AWKWARD_NAMES) <= set(found["arrival"])


@pytest.mark.parametrize(("format", "signature"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_one_place_gives_only_curves(tmp_path, format, signature):
    run = lone_outcome(start_date="2024-01-01")
    (path,) = write_figures(run.scenario, run.result, tmp_path, format)
    assert path.read_bytes().startswith(signature)


def test_each_polygon_takes_its_own_places_colour(tmp_path):
    scenario, tr = outcome(boundaries=square_boundaries(tmp_path)).scenario, Translator("en")
    geography, colours = locate(scenario, tr), ["#ff0000", "#00ff00", "#0000ff"]
    marks = draw_map(Figure().subplots(), geography, "ABC", tr, width=300)
    marks.set_facecolor([colours[place] for place in drawing_order(geography)])
    for path, colour in zip(
        marks.polygons.get_paths(), marks.polygons.get_facecolor(), strict=True
    ):
        assert path.contains_points(geography.points).tolist() == [
            c == to_hex(colour) for c in colours
        ]
    assert marks.circles.get_sizes().tolist() == [0, 0, 0]
