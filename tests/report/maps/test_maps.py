import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path
from scipy.spatial.distance import pdist
from support.made_up import outcome, towns

from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.maps import outlines, scales
from zancudo.report.maps.geography import lay_out, locate
from zancudo.scenario.timeline import Timeline

tr = Translator()


def test_outlines_put_land_and_sea_where_they_are():
    low, high = np.array([-85.0, -20.0]), np.array([-68.0, 0.0])
    rings = outlines.countries(low, high)
    assert all(((ring >= low) & (ring <= high)).all() for ring in rings)
    cusco, iquitos, la_paz, pacific = (-72, -13.5), (-73.2, -3.7), (-68.1, -16.5), (-82, -14)
    (peru,) = (Path(ring) for ring in rings if Path(ring).contains_point(cusco))
    assert peru.contains_points([iquitos, la_paz]).tolist() == [True, False]
    assert not any(Path(ring).contains_point(pacific) for ring in rings)


def test_places_across_the_date_line_stay_together():
    scenario = outcome(places=towns(lat=[0, 0, 0], lon=[179, -180, -179])).scenario
    np.testing.assert_allclose(locate(scenario, tr).points[:, 0], [-111.2, 0, 111.2], atol=0.2)


def test_the_users_outline_replaces_the_countries():
    ring = [[-78, -13], [-74, -13], [-74, -9], [-78, -13]]
    geography = locate(outcome(outline={"type": "Polygon", "coordinates": [ring]}).scenario, tr)
    assert [len(shape) for shape in geography.shapes] == [4]
    assert "Natural Earth" not in geography.caption


def test_a_detailed_outline_is_simplified():
    angle = np.linspace(0, 2 * np.pi, 300_000)
    (ring,) = outlines.simplified([np.column_stack([np.cos(angle), np.sin(angle)])])
    assert 1000 < len(ring) <= outlines.MAX_POINTS


def test_missing_coordinates_give_a_diagram_that_says_so():
    scenario = outcome(places=towns(lat=[1, None, 2], lon=[1, None, 2])).scenario
    geography = locate(scenario, tr)
    assert np.isfinite(geography.points).all() and not geography.shapes
    assert "One place has no coordinates" in geography.caption


def test_one_way_links_keep_their_direction():
    links = pd.DataFrame({"from": list("ABC"), "to": list("BAB")})
    geography = locate(outcome(links=links, two_way=False).scenario, tr)
    assert geography.links.tolist() == [[0, 1], [2, 1]]
    assert geography.one_way.tolist() == [False, True]


@pytest.mark.parametrize(
    ("size", "links"),
    [
        (12, [(i, (i + 1) % 12) for i in range(12)]),
        (9, [(0, i) for i in range(1, 9)]),
        (8, [(0, 1), (1, 2), (4, 5)]),
        (5, []),
    ],
    ids=["ring", "star", "groups", "no links"],
)
def test_a_layout_parts_all_places_and_keeps_links_short(size, links):
    points = lay_out(size, np.array(links, dtype=int).reshape(-1, 2))
    assert pdist(points).min() > 0.5
    assert all(np.hypot(*(points[a] - points[b])) < 1.5 for a, b in links)


@given(st.just(0.0) | st.floats(1e-15, 1e12))
def test_any_range_gets_a_short_ordered_legend(top):
    clock = Clock(Timeline(max(top, 1e-6), 3), tr)
    for scale in (
        scales.count_scale(top, tr),
        scales.share_scale(top, tr),
        scales.change_scale(top, tr, "legend.averted", "legend.added"),
        scales.arrival_scale(np.array([2.5 * top, np.nan]), clock),
        scales.arrival_scale(np.array([top / 3]), clock),
    ):
        assert list(scale.breaks) == sorted(set(scale.breaks))
        assert len(scale.breaks) + 1 == len({s.colour for s in scale.classes}) <= 9


def test_a_seasons_last_day_belongs_to_it():
    times = np.array([270, 270.1, 800, np.nan])
    scale = scales.arrival_scale(times, Clock(Timeline(270, 3), tr))
    label = {swatch.colour: swatch.label for swatch in scale.legend}
    found = [label[colour] for colour in scale.colours(times)]
    assert found == ["Season 1", "Season 2", "Season 3", "Not reached"]
