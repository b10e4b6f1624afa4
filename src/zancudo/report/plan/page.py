"""The report of a plan: where to act, what each budget buys, and the epidemic that follows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from zancudo._types import Floats
from zancudo.report.assumptions import study_assumptions
from zancudo.report.caveats import caveats
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.report.maps.geography import locate
from zancudo.report.places import place_names
from zancudo.report.plan.findings import (
    benefit_label,
    counting,
    named,
    place_rows,
    plan_caveats,
    plan_findings,
    strategy_rows,
    written,
)
from zancudo.report.toolkit import charts
from zancudo.report.toolkit.charts import Axis, Charts, Mark, Plot
from zancudo.report.toolkit.page import Page
from zancudo.report.toolkit.sections import (
    Findings,
    Headline,
    Layer,
    Listing,
    Listings,
    Map,
    Panel,
    Section,
)
from zancudo.studies.plan.result import Plan, mean_and_range

_COLOURS = dict(zip(("plan", "band", "largest", "listed"), scales.LINES, strict=False))
_COLOURS["nothing"] = scales.LINES[-1]
_MAX_MARKED = 3


def render_plan_report(plan: Plan, tr: Translator) -> str:
    scenario, names = plan.scenario, place_names(plan.scenario)
    sections: list[Section] = [_findings(plan, tr)]
    if len(names) > 1:
        sections.append(Map(tr("map.title"), locate(scenario, tr), list(_layers(plan, tr))))
    sections += [
        Charts(tr("plan.by_budget"), [_benefits(plan, tr)], tr("plan.rules_about")),
        Listings(tr("plan.tables"), list(_tables(plan, tr)), tr("plan.tables_about")),
        Charts(tr("plan.epidemic"), list(_epidemics(plan, tr)), grid=True),
        Listings(tr("assumptions.title"), _assumptions(plan, tr)),
    ]
    marked = list(plan.contributions)[:_MAX_MARKED]
    return Page.about(scenario, tr("plan.kicker"), sections, names, marked).render(tr)


def _findings(plan: Plan, tr: Translator) -> Findings:
    scores = plan.scores
    headlines = [
        Headline(tr.amount(len(plan.chosen)), tr("plan.treated_places")),
        Headline(tr.amount(scores.benefit(plan.chosen).mean()), benefit_label(plan, tr)),
        Headline(
            tr.amount(scores.infections[plan.chosen].mean()), counting(plan, tr, "plan.with_plan")
        ),
        Headline(tr.amount(scores.infections[()].mean()), counting(plan, tr, "plan.with_nothing")),
    ]
    if cases := scores.cases:
        averted = (cases[()] - cases[plan.chosen]).mean()
        headlines.insert(1, Headline(tr.amount(averted), tr("plan.cases_averted")))
    if plan.scenario.inadequacy:
        headlines = []
    notes = [*plan_caveats(plan, tr), *caveats(plan.scenario, tr)]
    return Findings(tr("findings.title"), list(plan_findings(plan, tr)), headlines, notes)


def _layers(plan: Plan, tr: Translator) -> Iterator[Layer]:
    states = tr("plan.untreated"), tr("plan.treated")
    for name, choice in plan.strategies.items():
        if name == "nothing":
            continue
        treated = np.isin(np.arange(len(plan.question.costs)), choice)
        swatches = list(map(scales.Swatch, (scales.NOTHING, _COLOURS[name]), states))
        panel = Panel(treated.astype(float), [states[each] for each in treated.tolist()])
        yield Layer(tr(f"plan.{name}"), tr("plan.where"), scales.Scale([0.5], swatches), [panel])
    averted = plan.courses["nothing"].by_place - plan.courses["plan"].by_place
    scale = scales.change_scale(np.abs(averted).max(), tr, "legend.averted", "legend.added")
    panel = Panel(averted, [tr.amount(value) for value in averted.tolist()])
    yield Layer(
        counting(plan, tr, "plan.averted"), counting(plan, tr, "plan.averted_about"), scale, [panel]
    )


def _tables(plan: Plan, tr: Translator) -> Iterator[Listing]:
    for key, (header, *rows) in (
        ("plan.found" if plan.scenario.inadequacy else "plan.treated_places", place_rows(plan, tr)),
        ("plan.strategies", strategy_rows(plan, tr)),
    ):
        yield Listing(tr(key), header, rows, open=True)
    header = [tr("plan.budget"), benefit_label(plan, tr), tr("column.places")]
    rows = [
        [tr.precise(budget), written(plan.scores.benefit(choice), tr), named(plan, choice, tr)]
        for budget, choice in zip(plan.budgets, plan.curves["plan"], strict=True)
    ]
    yield Listing(tr("plan.by_budget"), header, rows)


def _benefits(plan: Plan, tr: Translator) -> Plot:
    marks, budgets = [], np.array(plan.budgets)
    for name, choices in plan.curves.items():
        mean, low, high = mean_and_range(np.array([plan.scores.benefit(c) for c in choices]))
        marks.append(_line(name, budgets, mean, tr))
        if name == "plan":
            marks.append(charts.points(budgets, mean, colour=_COLOURS[name]))
        if name == "plan" and plan.method.draws > 1:
            marks[-1] = charts.with_errors(marks[-1], low, high)
    column = plan.question.cost_column
    x = Axis(f"{tr('plan.budget')} ({column or tr('column.places').lower()})")
    if not column and len(budgets) == budgets[-1] + 1:
        x = replace(x, names=[tr.amount(budget) for budget in budgets])
    return Plot(x, Axis(benefit_label(plan, tr), from_zero=True), marks)


def _epidemics(plan: Plan, tr: Translator) -> Iterator[Plot]:
    clock, target = Clock(plan.scenario.timeline, tr), plan.question.target
    so_far = counting(plan, tr, "plan.so_far")
    if target is not None:
        so_far = tr("plan.so_far_at", place=named(plan, [target], tr))
    for label, curves in (
        (tr("plan.infected"), {name: course.infected for name, course in plan.courses.items()}),
        (so_far, {name: course.infections for name, course in plan.courses.items()}),
    ):
        marks = [_line(name, clock.axis(plan.times), y, tr) for name, y in curves.items()]
        yield Plot(Axis.of_time(clock), Axis(from_zero=True), marks, label)


def _line(strategy: str, x: Floats, y: Floats, tr: Translator) -> Mark:
    """A strategy's curve. Rivals are dashed, so that the plan shows where one equals it."""
    mark = charts.line(x, y, tr(f"plan.{strategy}"), _COLOURS[strategy])
    return mark if strategy in ("plan", "nothing") else replace(mark, shape="dashes")


def _assumptions(plan: Plan, tr: Translator) -> list[Listing]:
    scenario = plan.scenario
    ids = tuple(scenario.network.places.ids[place] for place in plan.chosen)
    interventions = tuple(
        replace(each, places=ids) if each.name == plan.question.intervention else each
        for each in scenario.interventions
    )
    planned = replace(scenario, interventions=interventions)
    return study_assumptions(planned, plan.settings, tr, plan.courses["plan"].warnings)
