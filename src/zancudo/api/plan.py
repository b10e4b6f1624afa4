"""What scenario.plan and the command of that name share."""

from __future__ import annotations

import math
from numbers import Real

import numpy as np
import pandas as pd

from zancudo._types import Progress
from zancudo.api.output import Output, warned
from zancudo.api.setup import Setup
from zancudo.api.table import Table
from zancudo.errors import InputError, did_you_mean, shorten
from zancudo.files.network.columns import read_costs
from zancudo.files.output.tables import write_csv
from zancudo.report.language.translator import Translator
from zancudo.report.plan.findings import plan_caveats, plan_findings
from zancudo.report.plan.page import render_plan_report
from zancudo.scenario.scenario import Scenario
from zancudo.studies.execution import Workers
from zancudo.studies.plan.result import Plan, PlanQuestion
from zancudo.studies.plan.study import plan

_FILES = ("report.html", "plan.csv", "strategies.csv", "budgets.csv")
_POSTERIOR_RUNS = 100


def with_draws(setup: Setup, runs: int | None, posterior: object) -> Setup:
    """Every choice that is scored is run with every draw, so a posterior gives few by default."""
    if posterior is None:
        return setup.with_design(runs=runs)
    return setup.with_posterior(posterior, _POSTERIOR_RUNS if runs is None else runs)


def question_of(
    scenario: Scenario, intervention: str, budget: float, cost: str | None, delay: str | None
) -> PlanQuestion:
    places, names = scenario.network.places, [each.name for each in scenario.interventions]
    if intervention not in names:
        known = ", ".join(f'"{name}"' for name in names)
        advice = f" It has {known}." if names else " Describe one under [[interventions]]."
        advice = did_you_mean(str(intervention), names) or advice
        raise InputError(
            f'the scenario has no intervention "{shorten(str(intervention))}".{advice}'
        )
    if (
        isinstance(budget, bool)
        or not isinstance(budget, Real)
        or not 0 <= float(budget) < math.inf
    ):
        raise InputError(f"the budget is {budget!r}; it must be a number, 0 or more.")
    if cost is None and not float(budget).is_integer():
        raise InputError(
            f"the budget is {budget:g}. With no column of costs it counts places, so must be whole."
        )
    costs = np.ones(len(places)) if cost is None else read_costs(places, cost)
    target = None if delay is None else places.find(str(delay))
    return PlanQuestion(intervention, float(budget), costs, cost, target)


def study_plan(
    setup: Setup,
    question: PlanQuestion,
    output: Output,
    workers: Workers | None = None,
    progress: Progress = lambda _: None,
) -> Plan:
    # Chance would pass for a difference between places.
    settings = setup.deterministic_settings
    with output.claim(_FILES) as draft:
        found = plan(setup.scenario, settings, question, setup.design, workers, progress)
        if draft:
            (draft / "report.html").write_bytes(render_plan_report(found, output.tr).encode())
            write_csv(draft / "plan.csv", found.place_columns())
            write_csv(draft / "strategies.csv", found.strategy_columns())
            write_csv(draft / "budgets.csv", found.budget_columns())
    return found


def as_frame(found: Plan, tr: Translator) -> pd.DataFrame:
    caveats = warned(plan_caveats(found, tr))
    frame = Table(pd.DataFrame(found.place_columns()).set_index("place"))
    frame.attrs = {
        "findings": [*plan_findings(found, tr), *caveats],
        "exhaustive": found.method.exhaustive,
        "strategies": pd.DataFrame(found.strategy_columns()).to_dict("records"),
        "budgets": pd.DataFrame(found.budget_columns()).to_dict("records"),
    }
    return frame
