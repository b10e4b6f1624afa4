"""A plan in sentences and small tables, for its page and for the terminal."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from zancudo._types import Floats
from zancudo.report.caveats import assumed_effect, opening, period
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.places import place_names
from zancudo.studies.plan.objective_cache import TIE
from zancudo.studies.plan.result import Plan, mean_and_range

_MAX_NAMED = 10
_LASTING_SHARE = 0.5


def plan_findings(plan: Plan, tr: Translator) -> Iterator[str]:
    """Where to act and what that gains, in sentences."""
    scores, question, method = plan.scores, plan.question, plan.method
    name = tr.text(question.intervention)
    if alert := opening(plan.scenario, tr):
        yield from (*alert, tr("plan.withheld"))
        return
    action = next(
        each for each in plan.scenario.interventions if each.name == question.intervention
    )
    if plan.chosen:
        treat = tr("plan.treat", name=name, places=named(plan, plan.contributions, tr))
        yield f"{treat} {assumed_effect(plan.scenario, action, tr)}"
        yield from period(plan.scenario, tr)
        if cases := scores.cases:
            averted, before = (written(c, tr) for c in (cases[()] - cases[plan.chosen], cases[()]))
            yield tr("plan.averts_cases", averted=averted, before=before)
        yield _benefit(plan, tr)
        yield from _against_rules(plan, tr)
    elif question.costs.min() > question.budget:
        yield tr("plan.unaffordable")
    else:
        yield tr("plan.useless", name=name)
    everywhere = scores.benefit(tuple(range(len(question.costs))))
    if len(plan.chosen) < len(question.costs) and np.isfinite(everywhere).all():
        yield tr("plan.everywhere", benefit=_measured(plan, everywhere, tr))
    yield tr("plan.exhaustive" if method.exhaustive else "plan.searched", method.tried)
    if method.draws > 1:
        yield tr("plan.draws", method.draws)
    if method.draws_used < method.draws:
        yield tr("plan.finalists", method.draws_used)


def plan_caveats(plan: Plan, tr: Translator) -> Iterator[str]:
    """The limits of the search, and any harm that it found."""
    question, chosen = plan.question, plan.chosen
    if plan.scenario.inadequacy:
        return
    left = question.budget - plan.cost(chosen)
    if chosen and (np.delete(question.costs, chosen) <= left).any():
        yield tr("plan.unspent", left=tr.precise(left))
    if plan.harmful:
        yield tr("plan.harmful", places=named(plan, plan.harmful, tr))
    now, later = (
        (scores.infections[()] - scores.infections[chosen]).mean()
        for scores in (plan.scores, plan.later)
    )
    if question.target is None and now >= 1 and later < _LASTING_SHARE * now:
        key = "plan.postponed" if later >= 0 else "plan.reversed"
        yield counting(plan, tr, key, later=tr.amount(abs(later)))
    if question.target is not None and now <= -1:
        yield tr("plan.more_infections", added=tr.amount(-now))
    if plan.cost(listed := plan.strategies.get("listed", ())) > question.budget:
        yield tr("plan.over_budget", cost=tr.precise(plan.cost(listed)))
    if plan.failures:
        reason = tr.message(next(iter(plan.failures.values())))
        yield tr("plan.failed", len(plan.failures), reason=reason)


def place_rows(plan: Plan, tr: Translator) -> list[list[str]]:
    names, costs = place_names(plan.scenario), plan.question.costs
    unit = benefit_label(plan, tr)
    header = [tr(f"plan.{key}", benefit=unit) for key in ("contribution", "alone")]
    rows = [[tr("column.place"), _cost_label(plan, tr), *header]]
    for place, lost in plan.contributions.items():
        benefits = (written(each, tr) for each in (lost, plan.scores.benefit((place,))))
        rows.append([names[place], tr.precise(costs[place]), *benefits])
    return rows if plan.question.cost_column else [[name, *rest] for name, _, *rest in rows]


def strategy_rows(plan: Plan, tr: Translator) -> list[list[str]]:
    header = (
        tr("plan.strategy"),
        _cost_label(plan, tr),
        plan.scenario.counted_flow or tr("column.infections"),
    )
    cases = plan.scores.cases
    rows = [[*header, benefit_label(plan, tr), *([tr("plan.cases_averted")] if cases else [])]]
    for name, choice in plan.strategies.items():
        results = [plan.scores.infections[choice], plan.scores.benefit(choice)]
        results += [cases[()] - cases[choice]] if cases else []
        cost = tr.precise(plan.cost(choice))
        rows.append([tr(f"plan.{name}"), cost, *(written(each, tr) for each in results)])
    return rows


def counting(plan: Plan, tr: Translator, key: str, **values: Any) -> str:
    """A text about infections, or its twin about the flow that the plan counts instead."""
    if flow := plan.scenario.counted_flow:
        return tr(f"plan_flow.{key.partition('.')[2]}", flow=flow, **values)
    return tr(key, **values)


def benefit_label(plan: Plan, tr: Translator) -> str:
    return tr("plan.delay") if plan.scores.delaying else counting(plan, tr, "plan.averted")


def named(plan: Plan, places: Iterable[int], tr: Translator) -> str:
    names = place_names(plan.scenario)
    return tr.listing([names[place] for place in places], _MAX_NAMED)


def written(draws: Floats, tr: Translator) -> str:
    value, low, high = map(tr.amount, mean_and_range(draws).round(2))
    return tr("plan.interval", value=value, low=low, high=high) if len(draws) > 1 else value


def _cost_label(plan: Plan, tr: Translator) -> str:
    return tr("plan.cost" if plan.question.cost_column else "column.places")


def _measured(plan: Plan, benefit: Floats, tr: Translator) -> str:
    key = "plan.in_days" if plan.scores.delaying else "plan.in_infections"
    return counting(plan, tr, key, n=written(benefit, tr))


def _benefit(plan: Plan, tr: Translator) -> str:
    scores, target = plan.scores, plan.question.target
    benefit = scores.benefit(plan.chosen)
    if target is None:
        share = tr.percent(benefit.mean() / scores.infections[()].mean())
        return counting(plan, tr, "plan.averts", averted=written(benefit, tr), share=share)
    timeline, place = plan.scenario.timeline, named(plan, [target], tr)
    if (scores.arrival[()] >= timeline.end).all():
        return tr("plan.never_reached", place=place)
    before = Clock(timeline, tr).phrase(scores.arrival[()].mean())
    kept_out = scores.arrival[plan.chosen] >= timeline.end
    key = "kept_out" if kept_out.all() else "sometimes_kept_out" if kept_out.any() else "delays"
    share = tr.percent(kept_out.mean())
    return tr(f"plan.{key}", place=place, before=before, days=written(benefit, tr), share=share)


def _against_rules(plan: Plan, tr: Translator) -> Iterator[str]:
    scores = plan.scores
    size = (scores.arrival if scores.delaying else scores.infections)[plan.chosen].mean()
    for rule in ("band", "largest"):
        lead = scores.benefit(plan.chosen, plan.strategies[rule])
        if lead.mean() > TIE * size:
            yield tr(f"plan.beats_{rule}", benefit=_measured(plan, lead, tr))
        elif np.isfinite(lead).all():
            yield tr(f"plan.equals_{rule}")
