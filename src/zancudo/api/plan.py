"""Allocation of an intervention: the work behind `Scenario.plan`, and its result."""

from __future__ import annotations

import math
from numbers import Real
from pathlib import Path
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from zancudo.api.setup import PosteriorInput, Setup, horizon_days, posterior_of
from zancudo.api.study import REPORT, Driver, StudyTable
from zancudo.errors import InputError, shorten
from zancudo.files.network.columns import read_costs
from zancudo.files.output.tables import write_csv
from zancudo.messages import Message, Option, did_you_mean
from zancudo.report.display import aligned
from zancudo.report.language.translator import Translator
from zancudo.report.plan.findings import place_rows, plan_caveats, plan_findings, strategy_rows
from zancudo.report.plan.page import render_plan_report
from zancudo.scenario.scenario import Scenario
from zancudo.studies.plan import result as core
from zancudo.studies.plan.result import PlanQuestion
from zancudo.studies.plan.study import plan

_POSTERIOR_RUNS = 100


class Plan(StudyTable[core.Plan]):
    """Where to apply an intervention: a row for each place, the most needed first.

    Attributes
    ----------
    strategies : DataFrame
        The plan beside simple rules of choice. `attrs["strategies"]` has the same rows.
    budgets : DataFrame
        The benefit at each smaller budget. `attrs["budgets"]` has the same rows.
    exhaustive : bool
        Whether every affordable choice was tried. It is in `attrs` too.
    """

    strategies: pd.DataFrame
    budgets: pd.DataFrame
    exhaustive: bool

    _metadata: ClassVar[list[str]] = [*StudyTable._metadata, "strategies", "budgets", "exhaustive"]
    _FILES = (REPORT, "plan.csv", "strategies.csv", "budgets.csv")

    @classmethod
    def _tabulate(cls, study: core.Plan, tr: Translator) -> Self:
        table = cls(pd.DataFrame(study.place_columns()).set_index("place"))
        table.strategies = pd.DataFrame(study.strategy_columns())
        table.budgets = pd.DataFrame(study.budget_columns())
        table.exhaustive = study.method.exhaustive
        table.attrs = {
            "exhaustive": table.exhaustive,
            "strategies": table.strategies.to_dict("records"),
            "budgets": table.budgets.to_dict("records"),
        }
        return table

    def _findings(self, tr: Translator) -> list[str]:
        return list(plan_findings(self._study, tr))

    def _details(self, tr: Translator) -> list[list[str]]:
        study = self._study
        if study.scenario.inadequacy:
            return []
        places = aligned(place_rows(study, tr)) if study.chosen else []
        return [places, aligned(strategy_rows(study, tr))]

    def _caveats(self, tr: Translator) -> list[str]:
        return list(plan_caveats(self._study, tr))

    def _write(self, folder: Path, tr: Translator) -> None:
        study = self._study
        (folder / REPORT).write_bytes(render_plan_report(study, tr).encode())
        write_csv(folder / "plan.csv", study.place_columns())
        write_csv(folder / "strategies.csv", study.strategy_columns())
        write_csv(folder / "budgets.csv", study.budget_columns())


def with_draws(
    setup: Setup, runs: int | None, posterior: PosteriorInput | None, horizon: int | None
) -> Setup:
    """Every choice that is scored is run with every draw, so a posterior gives few by default."""
    fit = None if posterior is None else posterior_of(posterior)
    days = horizon_days(horizon, fit)
    if fit is None:
        return setup.with_design(runs=runs)
    return setup.with_posterior(fit, _POSTERIOR_RUNS if runs is None else runs, days)


def question_of(
    scenario: Scenario, intervention: str, budget: float, cost: str | None, delay: str | None
) -> PlanQuestion:
    places, names = scenario.network.places, [each.name for each in scenario.interventions]
    if intervention not in names:
        known = Message("api.it_has", names=names) if names else Message("api.add_intervention")
        advice = did_you_mean(str(intervention), names) or known
        name = shorten(str(intervention))
        raise InputError(Message("api.no_intervention", name=name, advice=advice))
    if (
        isinstance(budget, bool)
        or not isinstance(budget, Real)
        or not 0 <= float(budget) < math.inf
    ):
        raise InputError(Message("api.bad_budget", budget=repr(budget)))
    if cost is None and not float(budget).is_integer():
        raise InputError(Message("api.fractional_budget", budget=budget))
    if delay is not None and scenario.counted_flow:
        raise InputError(Message("api.flow_and_delay", flow=Option("flow"), delay=Option("delay")))
    costs = np.ones(len(places)) if cost is None else read_costs(places, cost)
    target = None if delay is None else places.find(str(delay))
    return PlanQuestion(intervention, float(budget), costs, cost, target)


def study_plan(setup: Setup, question: PlanQuestion, driver: Driver) -> Plan:
    # Demographic stochasticity would pass for a difference between places.
    scenario, settings = setup.scenario, setup.deterministic_settings
    return driver.conduct(
        Plan,
        lambda job: plan(scenario, settings, question, setup.design, job.workers, job.progress),
    )
