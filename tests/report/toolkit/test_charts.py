import numpy as np
import pytest

import zancudo
from zancudo.report.figures import chart_figure
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.report.maps.geography import locate
from zancudo.report.toolkit import charts
from zancudo.report.toolkit.charts import Axis, Charts, Plot
from zancudo.report.toolkit.frames import Series
from zancudo.report.toolkit.page import Page
from zancudo.report.toolkit.sections import Layer, Map, Panel, Routes

SAY = Translator()
DRAWN = "node => node.data.map(trace => trace.y.map(y => Number.isNaN(y) ? -1 : y))"


def plots():
    x = [19_000, 19_007, 19_014]
    cases = Series(np.array([[1, 2, 3], [10, np.nan, 10], [100, 200, 300]]))
    quantiles = np.outer([1, 2, 3], [1.0, 10, 100])
    marks = [*charts.fan(x, [0.05, 0.5, 0.95], quantiles, SAY), charts.points(x, cases, "Cases")]
    ranked = [charts.with_errors(charts.bars([0.6, 0.2], "Total"), [0.5, 0.1], [0.8, 0.3])]
    return [
        Plot(Axis("Date", "date", rule=19_007), Axis("Cases"), marks, "Fit"),
        Plot(Axis(names=["<b>a</b>", "2024"]), Axis("Index"), ranked, "Ranks", horizontal=True),
        Plot(Axis("a"), Axis("Runs", "percent"), [charts.histogram([1, 1, 2, 4])], "Spread"),
    ]


def test_whole_numbers_get_a_bin_each():
    mark = charts.histogram([1, 1, 2, 4, np.nan])
    assert (mark.x.tolist(), mark.y.tolist()) == ([1, 2, 3, 4], [0.5, 0.25, 0, 0.25])


def test_equal_values_fill_one_bin():
    mark = charts.histogram([1e17] * 3)
    assert mark.x[mark.y == 1] == pytest.approx([1e17])


def test_the_menu_chooses_a_place_and_keeps_gaps(show):
    page = show(Page("", "", "", [Charts("", plots(), grid=True)], ["A", "B"]).render(SAY))
    first = page.locator(".plot").first
    assert first.evaluate(DRAWN)[-1] == pytest.approx([3, 10, 300], rel=1e-3)
    page.select_option("select.places", label="B")
    assert first.evaluate(DRAWN)[-1] == pytest.approx([2, -1, 200], rel=1e-3)
    assert "90% range" in page.inner_text(".legend")
    assert "<b>a</b>" in page.locator(".plot").nth(1).text_content()


def test_routes_are_drawn_on_their_layer_only(show):
    scenario = zancudo.load("ayacucho")._setup.scenario
    places = scenario.network.places
    look = "", scales.count_scale(1e5, SAY), [Panel(places.population)]
    routes = Routes(np.array([0]), np.array([1]), np.ones(1))
    layers = [Layer("Plain", *look), Layer("Routes", *look, routes=routes)]
    page = show(
        Page("", "", "", [Map("", locate(scenario, SAY), layers)], places.names).render(SAY)
    )
    pictures = []
    for name in ("Plain", "Routes", "Plain"):
        page.get_by_role("button", name=name).click()
        pictures.append(page.locator("canvas").evaluate("canvas => canvas.toDataURL()"))
    assert pictures[0] == pictures[2] != pictures[1]


def test_a_figure_draws_the_same_values():
    fit, ranks, spread = chart_figure(plots(), SAY).axes
    assert fit.lines[1].get_ydata().tolist() == [3, 10, 300]
    assert [bar.get_width() for bar in ranks.patches] == [0.6, 0.2]
    assert [bar.get_height() for bar in spread.patches] == [0.5, 0.25, 0, 0.25]
