"""The analyst's whole route in Chromium, against the numbers that the commands give."""

import re
import subprocess
import sys

import pandas as pd
import pytest

import zancudo

PLACES = """Población por distrito
Código;Distrito;Población;Latitud;Longitud
01;Puerto Grande;120000;-6,50;-76,35
02;Santa Rosa;35000;-6,05;-76,95
03;Dos Ríos;22000;-5,90;-76,10
;Total;177000;;
"""
CASES = """Casos de dengue por semana epidemiológica, 2024
Distrito;SE 01;SE 02;SE 03;SE 04;SE 05;SE 06;SE 07;SE 08
Puerto Grande;0;2;5;15;22;43;96;148
La Villa;5;6;9;21;40;61;73;103
Dos Ríos;0;0;0;2;3;3;10;15
"""


@pytest.fixture
def page(browser, served):
    """The test fails if the page logs an error, or asks for anything from elsewhere."""
    page, faults, origin = browser.new_page(), [], served.link.partition("?")[0]
    page.set_default_timeout(60_000)
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda sent: sent.url.startswith(origin) or faults.append(sent.url))
    page.goto(served.link)
    yield page
    page.close()
    assert not faults


def press(page, name):
    """By the keyboard, as every control must work."""
    page.locator("main:not([inert])").get_by_text(name, exact=True).press("Enter")


@pytest.mark.timeout(400)
def test_from_an_empty_folder_to_a_bulletin_and_a_plan(page, tmp_path):
    def give(role, name, text):
        file = {"name": name, "mimeType": "text/csv", "buffer": text.encode("cp1252")}
        with page.expect_navigation():
            page.locator(f"[data-role={role}]").set_input_files(file)

    page.wait_for_load_state()
    page.get_by_label("Name of a new region").fill("Río Bajo")
    with page.expect_navigation():
        press(page, "Start")
    give("places", "población.csv", PLACES)
    give("cases", "casos 2024.csv", CASES)
    page.get_by_label('"La Villa" is').select_option("02")
    page.locator("#questions").get_by_text("Use this").first.press("Enter")
    page.get_by_text("682 cases in 3 places. Check").wait_for()
    press(page, "Make the bulletin")
    page.locator("#job").wait_for()
    page.reload()
    press(page, "Bulletin of week 8, 2024")
    page.wait_for_selector("body.ready")
    page.go_back()
    press(page, "What if?")
    press(page, "Estimate the present")
    page.get_by_label("How many places").fill("1")
    press(page, "Choose for me")
    page.get_by_text("Plan 1").wait_for()
    said = page.get_by_text("This averts").text_content()
    assert page.locator("#chosen").inner_text() == "Puerto Grande ×"

    folder = tmp_path / "home" / "Río Bajo"
    plan = "plan control.toml --intervention control --budget 1 --posterior fit"
    for command, ours, name in (
        ("bulletin control.toml", "bulletins", "status.csv"),
        (plan, "plans/001", "plan.csv"),
    ):
        arguments = [sys.executable, "-m", "zancudo", *command.split(), "--out", tmp_path / name]
        subprocess.run(arguments, cwd=folder, check=True, capture_output=True)
        assert (tmp_path / name / name).read_bytes() == (folder / ours / name).read_bytes()
    control = zancudo.load(folder / "control.toml")
    treated = control.replace(interventions=[control.interventions[0] | {"places": ["01"]}])
    compared = zancudo.compare(folder / "scenario.toml", treated, posterior=folder / "fit", runs=50)
    assert re.search(r"averts [\d,]+ \(.*?\)", said)[0] in compared.findings[0]


def test_the_map_and_the_figure_follow_a_click_and_a_slider(page):
    press(page, "ayacucho-infested")
    page.get_by_text("Choose places, to see").wait_for()
    page.locator("#map circle").last.click()
    page.get_by_text("This averts").wait_for()
    page.locator("[data-parameter]").first.press("ArrowRight")
    page.wait_for_selector(".outcome[aria-busy=false]")
    name, usual = map(
        page.locator("[data-parameter]").first.get_attribute, ("data-parameter", "data-usual")
    )
    result = zancudo.load("ayacucho-infested").with_values({name: 1.02 * float(usual)}).run()
    total = re.search(r"of ([\d,]+) infections", page.locator("#sentences").inner_text())[1]
    assert pd.to_numeric(total.replace(",", "")) == pytest.approx(
        result["infections_total"].sum(), abs=1
    )
