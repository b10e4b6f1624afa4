"""The plan for a budget, beside the rules of thumb, and what each smaller budget would buy."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from zancudo._types import Progress, unwatched
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.chunk import Variants
from zancudo.simulate.settings import Settings
from zancudo.studies.ensemble.design import Design
from zancudo.studies.execution import Workers
from zancudo.studies.plan.objective_cache import Choice, ObjectiveCache, minus, plus
from zancudo.studies.plan.result import Plan, PlanQuestion, Scores, SearchSummary
from zancudo.studies.plan.search import Neighbours, PlanSearch, falling
from zancudo.studies.plan.trials import Course, PlanTrials

WORK = 4e9
"""What a search may spend, in solver steps of one variable in one place: about 20 s of a core."""

_ALWAYS_ENUMERATED, _FEWEST_SEARCHED, _MAX_SEARCHED, _MAX_ENUMERATED = 4096, 1000, 20_000, 300_000
_FEWEST_DRAWS, _FINALISTS = 16, 12
_MAX_LEVELS, _LEVELS, _MAX_TIMES = 30, 20, 1000


def plan(
    scenario: Scenario,
    settings: Settings,
    question: PlanQuestion,
    design: Design | None = None,
    workers: Workers | None = None,
    progress: Progress = unwatched,
) -> Plan:
    """Choose the places in which an intervention does most, within a budget.

    With a `design`, the plan is the best on average over its draws.
    """
    runnable, draws = scenario, Variants(range(1))
    if design:
        drawn = design.plan(scenario, settings)
        runnable, draws = drawn.scenario, drawn.variants
    trials = PlanTrials(runnable, settings, question.intervention, draws, question.target, workers)
    trials = trials.with_fixed_steps()
    times = scenario.timeline.output_times()
    times = times[:: -math.ceil(len(times) / _MAX_TIMES)][::-1].copy()
    untreated = trials.course((), times)
    chooser = _Chooser(trials, question, untreated)
    cache, method = chooser.explore(progress)
    curves = {"plan": cache.best(chooser.budgets), **chooser.by_rule}
    chosen, everywhere = curves["plan"][-1], tuple(range(len(question.costs)))
    strategies = {"nothing": (), **{name: choices[-1] for name, choices in curves.items()}}
    if chooser.listed:
        strategies["listed"] = chooser.listed
    scored = [*strategies.values(), *(choice for curve in curves.values() for choice in curve)]
    scored += [everywhere, *((p,) for p in chosen), *(minus(chosen, p) for p in chosen)]
    scores = _scores(trials, scored)
    courses = {
        name: trials.course(choice, times) if choice else untreated
        for name, choice in strategies.items()
        if choice not in trials.failures
    }
    later = _scores(trials.twice_as_long(), [(), chosen])
    return Plan(
        scenario=scenario,
        settings=trials.settings,
        question=question,
        method=method,
        strategies=strategies,
        budgets=chooser.budgets,
        curves=curves,
        scores=scores,
        later=later,
        times=times,
        courses=courses,
        harmful=_harmful(cache, chosen),
        failures=trials.failures,
    )


class _Chooser:
    """The search for a plan, and the rules of thumb that it is measured against."""

    def __init__(self, trials: PlanTrials, question: PlanQuestion, untreated: Course) -> None:
        self.trials, self.question, self.untreated = trials, question, untreated
        scenario = trials.scenario
        places = scenario.network.places
        self.neighbours = Neighbours(scenario.network)
        self.rules = {
            "band": self.neighbours.band(self.trials.foci()),
            "largest": falling(places.population),
        }
        self.budgets = _budgets(question)
        self.cache = ObjectiveCache(self.trials.losses, question.costs)
        self.by_rule = {
            name: [self.cache.first_that_fit(order, budget) for budget in self.budgets]
            for name, order in self.rules.items()
        }
        own = next(i.places for i in scenario.interventions if i.name == question.intervention)
        self.listed = plus((), *(places.index[place] for place in own or ()))

    def explore(self, progress: Progress) -> tuple[ObjectiveCache, SearchSummary]:
        """Tries every choice if that is affordable, and otherwise searches.

        If the draws are too many for either, the first few find finalists for all to judge.
        """
        budget, draws = self.question.budget, len(self.trials.draws)
        # Weeks from a present, places hardly affect each other, and a short search finds the best.
        work = WORK / 8 if self.trials.from_present else WORK
        # Rounded, so that a step more or less on another processor seldom changes anything.
        runs = int(2 ** (round(2 * math.log2(work / self.untreated.work)) / 2))
        used = min(draws, _FEWEST_DRAWS)
        most = int(np.clip(runs // used, _ALWAYS_ENUMERATED // used, _MAX_ENUMERATED))
        fewest = min(_FEWEST_SEARCHED, _ALWAYS_ENUMERATED // used)
        allowance = int(np.clip(runs // used, fewest, _MAX_SEARCHED))
        every = self.cache.all_within(budget, max(most, allowance))
        allowance = len(every) if every else allowance
        used = min(draws, max(used, runs // allowance))
        cache = ObjectiveCache(
            self.trials.with_first(used).losses,
            self.question.costs,
            lambda tried: progress(min(1.0, tried / allowance)),
        )
        rivals = [(), self.listed, *(c for choices in self.by_rule.values() for c in choices)]
        cache.losses(every or rivals)
        if not every:
            search = PlanSearch(cache, budget, allowance, self.neighbours, self._orders())
            search.run(self.budgets[-2:0:-1], self.trials.settings.seed)
        method = SearchSummary(bool(every), len(cache.known), used, draws)
        if used < draws:
            finalists = [*cache.best(self.budgets), *cache.leaders(budget, _FINALISTS)]
            # This order is the one that all the draws have had a say in.
            finalists.append(cache.first_that_fit(falling(self.untreated.by_place), budget))
            self.cache.losses([*rivals, *finalists])
            return self.cache, method
        return cache, method

    def _orders(self) -> list[list[int]]:
        target, orders = self.question.target, list(self.rules.values())
        orders.append(falling(self.untreated.by_place))
        if target is not None:
            orders.append(self.neighbours.band([target]))
        return [*orders, list(self.listed)] if self.listed else orders


def _budgets(question: PlanQuestion) -> list[float]:
    """Budget levels from nothing to the whole, or to the cost of every place if that is less."""
    costs = question.costs
    top = min(question.budget, math.fsum(costs))
    whole = float(top).is_integer() and not (costs % 1).any()
    levels = np.linspace(0, top, int(top) + 1 if whole and top <= _MAX_LEVELS else _LEVELS + 1)
    return list(np.unique(levels.round() if whole else levels).tolist())


def _scores(trials: PlanTrials, choices: Sequence[Choice]) -> Scores:
    unique = list(dict.fromkeys(choices))
    outcomes = trials.outcomes(unique)
    infections, arrival, _, cases = (dict(zip(unique, rows, strict=True)) for rows in outcomes)
    known = np.isfinite(outcomes[-1]).any()
    return Scores(infections, arrival, trials.target is not None, cases if known else None)


def _harmful(cache: ObjectiveCache, chosen: Choice) -> list[int]:
    """The places found to make things clearly worse when treated alone, the worst first."""
    untreated = cache.known[()]
    alone = np.array([cache.known.get((place,), untreated) for place in range(len(cache.costs))])
    harm = np.where(np.isfinite(alone), alone - untreated, 0.0)
    clear = max(1e-3 * abs(untreated), 0.5)
    return [place for place in falling(harm) if harm[place] > clear and place not in chosen]
