import datetime
import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect
from support.examples import SIR_KEYS, sir_model
from support.made_up import AWKWARD_NAMES, lone_outcome, outcome, square_boundaries, towns

from zancudo.report.comparison.page import render_comparison_report
from zancudo.report.run.page import render_run_report
from zancudo.studies.comparison import compare

# In these pages the middle town, Bree, is at the centre of the map.
CENTRE_COLOUR = """canvas => {
    const pixel = canvas.getContext("2d").getImageData(canvas.width / 2, canvas.height / 2, 1, 1);
    return "#" + [...pixel.data.slice(0, 3)].map((v) => v.toString(16).padStart(2, "0")).join("");
}"""


def report(run):
    return render_run_report(run.scenario, run.result)


def class_of_middle_town(page, panel=0):
    """The legend's words for the colour that is painted there."""
    page.evaluate("new Promise(requestAnimationFrame)")
    colour = page.locator(".map canvas").nth(panel).evaluate(CENTRE_COLOUR)
    return page.locator(f'.map .legend li:has([style*="{colour}"])').inner_text()


def choose_layer(page, name):
    page.locator(".map").get_by_role("button", name=name).click()


def first_column(page):
    return page.locator(".table tbody td:first-child").all_text_contents()


def test_map_layers_slider_and_play(show):
    page = show(report(outcome()))
    layers = page.locator(".map .tabs button").all_inner_texts()
    assert layers == ["Attack rate", "Current infections", "Arrival"]
    assert class_of_middle_town(page) == "10% to 25%"
    page.get_by_role("slider").fill("20")
    expect(page.locator("output")).to_have_text("Day 20")
    assert class_of_middle_town(page) == "1% to 10%"
    choose_layer(page, "Current infections")
    assert class_of_middle_town(page) == "10 to 30"
    choose_layer(page, "Arrival")
    assert class_of_middle_town(page) == "Not reached"
    page.get_by_role("slider").fill("40")
    assert class_of_middle_town(page) == "Days 30–40"

    page.get_by_role("slider").fill("97")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("output")).to_have_text("Day 100")
    expect(page.locator(".play")).to_have_text("Play")


def test_hover_click_zoom_and_table(show):
    page = show(report(outcome()))
    canvas, lines = page.locator(".map canvas"), page.locator(".curves .scatterlayer .trace")
    canvas.hover()
    expect(page.locator("#tooltip")).to_have_text("BreeAttack rate15%")
    expect(lines).to_have_count(4)
    canvas.click()
    expect(lines).to_have_count(3)
    page.get_by_placeholder("Add a place").fill("bre")
    page.keyboard.press("Enter")
    peaks = page.locator(".curves .plot").evaluate("n => n.data.map(({y}) => Math.max(...y))")
    assert peaks == pytest.approx([110, 80, 0, 30], rel=6e-4)

    def picture():
        page.evaluate("new Promise(requestAnimationFrame)")
        return hash(canvas.evaluate("canvas => canvas.toDataURL()"))

    home = picture()
    page.get_by_role("button", name="Zoom in").click()
    zoomed = picture()
    canvas.drag_to(canvas, target_position={"x": 100, "y": 100})
    assert len({home, zoomed, picture()}) == 3
    page.get_by_role("button", name="Show every place").click()
    assert picture() == home

    assert first_column(page) == ["Añí", "Bree", "Cay"]
    for heading, order in [
        ("Residents", ["Bree", "Añí", "Cay"]),
        ("Residents", ["Cay", "Añí", "Bree"]),
        ("Arrival", ["Bree", "Añí", "Cay"]),
        ("Arrival", ["Añí", "Bree", "Cay"]),
    ]:
        page.locator(".table th").get_by_role("button", name=heading).click()
        assert first_column(page) == order
    page.get_by_placeholder("Search").fill("ANI")
    assert first_column(page) == ["Añí"]


def test_awkward_names_show_as_typed_in_a_comparison(show):
    species = AWKWARD_NAMES[0]
    model = sir_model(populations={"human": ["S", "I"], species: ["R"]}, moves=[])
    keys = {"model": model, "places": towns(AWKWARD_NAMES), "name": species, "notes": [species]}
    a, b = outcome(**keys), outcome([400, 30, 0], [9, np.nan, np.nan], every=10, **keys)
    page = show(render_comparison_report(compare(a, b)))
    assert first_column(page) == AWKWARD_NAMES
    assert page.locator(".charts .xtick text").all_text_contents() == AWKWARD_NAMES
    assert page.locator("h1").inner_text() == f"{species} compared with {species}"
    assert page.locator(".caveats p").all_inner_texts() == [species]
    page.locator(".curves").get_by_role("button", name=f"Vector: {species}").click()
    expect(page.locator(".curves .ytitle")).to_have_text(f"Vector: {species}")
    page.locator(".table tbody tr").last.click()
    assert page.locator(".removable").all_text_contents() == AWKWARD_NAMES[2:]

    assert class_of_middle_town(page) == "100 or more averted"
    choose_layer(page, "Attack rate")
    assert [class_of_middle_town(page, panel) for panel in (0, 1)] == ["10% to 25%", "1% to 10%"]
    choose_layer(page, "Delay")
    assert class_of_middle_town(page) == "Spared in B"
    page.locator(".map canvas").hover()
    expect(page.locator("#tooltip strong")).to_have_text("=1+1")


def test_one_place_with_dates_on_a_phone_and_on_paper(show):
    run = lone_outcome(start_date="2024-01-01")
    page = show(report(run), viewport={"width": 360, "height": 700}, timezone_id="America/Lima")
    assert page.locator(".map").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    expect(page.locator(".table tbody")).to_contain_text("20 Feb 2024")
    assert page.locator(".curves .plot").evaluate("n => n.layout.xaxis.range[0]") == "2024-01-01"
    page.get_by_role("button", name="Compartments: human").click()
    assert page.locator(".curves .legend li").all_inner_texts() == ["S", "I", "R"]
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(page.get_by_text(SIR_KEYS["flows"][0]["rate"])).to_be_visible()


def test_the_page_built_in_the_manual(show):
    manual = (Path(__file__).parents[3] / "docs" / "extending.md").read_text(encoding="utf-8")
    names = {"scenario": outcome().scenario}
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], names)
    assert class_of_middle_town(show(names["html"])) == "1,000 or more"


def test_boundaries_are_filled_and_answer_the_pointer(show, tmp_path):
    page = show(report(outcome(boundaries=square_boundaries(tmp_path))))
    canvas = page.locator(".map canvas").first
    # Three squares of a degree run along the diagonal. This point is in Bree's, off its name.
    box = canvas.bounding_box()
    point = {"x": box["width"] / 2, "y": box["height"] / 2 - min(box["width"], box["height"]) / 10}
    colour = canvas.evaluate(
        CENTRE_COLOUR.replace("canvas.height / 2", f"canvas.height * {point['y'] / box['height']}")
    )
    assert page.locator(f'.map .legend li:has([style*="{colour}"])').inner_text() == "10% to 25%"
    canvas.hover(position=point)
    expect(page.locator(".tooltip, #tooltip")).to_contain_text("Bree")


def test_a_wide_table_is_not_clipped_and_prints_its_header_as_text(show):
    names = [f"Nossa Senhora do Livramento de Baixo e de Cima, distrito {i}" for i in range(3)]
    run = outcome(places=towns(names).assign(zone=names), start_date=datetime.date(2024, 1, 1))
    page = show(
        render_run_report(run.scenario, run.result), viewport={"width": 1280, "height": 800}
    )
    assert page.locator(".table.tight .scroll").evaluate(
        "box => box.scrollWidth <= box.clientWidth"
    )
    assert page.locator(".player output").inner_text() == "10 Apr 2024 (week 15)"
    page.emulate_media(media="print")
    header = page.locator(".table th").first
    assert header.evaluate("th => getComputedStyle(th, '::after').content") == '"Place"'
