import pytest
from support.tiny_models import SIR_FLOWS, alone

import zancudo
from zancudo.report.language.translator import Translator
from zancudo.report.run import page
from zancudo.report.run.page import run_page
from zancudo.studies.outcome import Outcome


@pytest.fixture
def outcome():
    rates = {"beta": 0.5, "gamma": 0.25}
    scenario = alone("S I R", SIR_FLOWS, {"S": 990, "I": 10}, 60, parameters=rates)
    return Outcome(scenario._setup.scenario, scenario.run())


def trends(outcome):
    sections = run_page(outcome, tr := Translator()).sections
    return [each.plots[0].marks[0] for each in sections if each.title == tr("effective.title")]


def test_the_chart_follows_the_susceptible_share(outcome):
    (chart,) = trends(outcome)
    assert chart.y == pytest.approx(2 * outcome["S"][:, 0] / 1000)


def test_a_failure_only_costs_the_chart(outcome, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(page, "effective_reproduction", fail)
    with pytest.warns(zancudo.ZancudoWarning, match="leaves out"):
        assert not trends(outcome)
