import datetime

import numpy as np
import pandas as pd
import pytest
from epiweeks import Week
from support.made_up import lone_outcome, outcome, towns

from zancudo.errors import InputError
from zancudo.report.caveats import caveats
from zancudo.report.language.clock import Clock, epidemiological_week
from zancudo.report.language.translator import Translator
from zancudo.report.places import place_names
from zancudo.report.run.findings import findings
from zancudo.scenario.timeline import Timeline

tr = Translator()


def sentences(run):
    return findings(run.scenario, run.result)


def test_findings_of_a_network():
    assert sentences(outcome()) == [
        "Over 100 days, the model gives 1,100 infections among 3,500 residents, "
        "an attack rate of 31%.",
        "Starting from Añí, the disease reaches 2 of the 3 places.",
        "The last to be reached is Bree, on day 40.",
        "Añí has the most infections: 800, or 80% of its population.",
        "The highest local peak is in Añí, on day 50, with 80 infected at once.",
    ]


def test_findings_of_one_place_and_of_no_outbreak():
    assert sentences(lone_outcome())[1:] == ["The peak comes on day 50, with 80 infected at once."]
    (quiet,) = sentences(outcome([0.2, 0, 0], [np.nan] * 3))
    assert quiet.startswith("There is no outbreak")


def test_the_end_of_a_growing_epidemic_is_not_called_its_peak():
    run = outcome()
    run.result["I"][:] = run.result["S_to_I"] / 10
    run.result["peak_time"][:] = 100
    assert sentences(run)[-1] == "The run ends at its highest point, with 110 infected at once."


def test_caveats_count_a_two_way_link_once():
    links = pd.DataFrame({"from": list("ABA"), "to": list("BCC"), "source": ["x", "x", "census"]})
    for two_way in (True, False):
        scenario = outcome(links=links, two_way=two_way, notes=["Beware."]).scenario
        assert caveats(scenario) == ["Beware.", "Sources of the 3 links: 2 “x” and 1 “census”."]


def test_places_that_share_a_name_are_told_apart():
    scenario = outcome(places=towns(["Belém", "Belém", "Cay"])).scenario
    assert place_names(scenario) == ["Belém (A)", "Belém (B)", "Cay"]


def test_numbers():
    amounts = [0, -0.0, 1e-9, 0.123, 9.97, 1234567.8, -12, np.nan]
    written = ["0", "0", "<0.01", "0.12", "10", "1,234,568", "−12", "–"]
    assert [tr.amount(value) for value in amounts] == written
    assert [tr.percent(share) for share in (0.00042, 0.997, 1.3)] == ["0.042%", "99.7%", "130%"]
    assert tr.exact(4.0849e-5) == "4.0849e−5"


def test_clock():
    seasons = Clock(Timeline(270, 3), tr)
    assert seasons.label(270) == "Season 1, day 270"
    assert seasons.label(270, opening=True) == "Season 2, day 0"
    assert seasons.phrase(270.2) == "on day 1 of season 2"
    dated = Clock(Timeline(1e7, start_date=datetime.date(2024, 2, 1)), tr)
    assert dated.phrase(28.9) == "on 29 Feb 2024 (week 9)"
    assert dated.label(0.5) == "1 Feb 2024, 12:00"
    assert dated.label(146_097 * 25) == "1 Feb 12024"
    assert Clock(Timeline(2), tr).phrase(0.12345) == "on day 0.123"


def test_an_unknown_language_is_refused():
    with pytest.raises(InputError, match="en, es, pt"):
        Translator("fr")


def test_epidemiological_weeks_are_those_of_the_cdc():
    days = np.arange("2013-12-20", "2027-01-10", dtype="M8[D]")
    assert list(map(epidemiological_week, days)) == [Week.fromdate(d).week for d in days.tolist()]
