"""Explains why an integration stopped: when, where, in which compartment, and what to do."""

from __future__ import annotations

import numpy as np

from zancudo._types import Floats
from zancudo.engine.interval import Interval, Runs
from zancudo.engine.job import Status
from zancudo.errors import shorten
from zancudo.model.evaluate import Evaluator
from zancudo.model.expression import Name, names_in
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.settings import Settings

_NUDGES = (0.0, 1e-12, 1e-9, 1e-6)


def describe_time(scenario: Scenario, t: float) -> str:
    timeline = scenario.timeline
    if timeline.seasons == 1:
        return f"day {t:.6g}"
    season = min(int(t // timeline.days), timeline.seasons - 1)
    return f"day {t - season * timeline.days:.6g} of season {season + 1} (t = {t:.6g})"


def explain(
    scenario: Scenario, settings: Settings, runs: Runs, interval: Interval, run: int
) -> str:
    with np.errstate(all="ignore"):
        return _Failure(scenario, settings, runs, interval, run).explain()


class _Failure:
    def __init__(
        self, scenario: Scenario, settings: Settings, runs: Runs, interval: Interval, run: int
    ) -> None:
        self.scenario, self.model, self.settings = scenario, scenario.model, settings
        self.interval, self.run = interval, run
        self.status, self.t = runs.status[run], float(runs.time[run])
        self.counts = runs.state[: len(self.model.compartments), run]
        self.rates = np.empty_like(self.counts)
        for row, name in enumerate(self.model.compartments):
            self.rates[row] = self._evaluator(0.0).part(self.model.equations[name])

    def _evaluator(self, ahead: float) -> Evaluator:
        counts = self.counts + ahead * self.rates if ahead else self.counts
        graph = self.scenario.network.graph
        return self.interval.evaluator(self.model, graph, self.run, counts, self.t + ahead)

    def _at_places(self, value: Floats | float) -> Floats:
        return np.broadcast_to(value, self.counts.shape[1])

    def _opening(self, place: int) -> str:
        where = self.scenario.network.places.describe(place)
        return f"the run failed on {describe_time(self.scenario, self.t)}, in place {where}:"

    def _flow(self, index: int) -> str:
        return f'flow {index + 1}, "{shorten(self.model.flows[index].rate.text)}"'

    def explain(self) -> str:
        if self.status == Status.NEGATIVE:
            return self._negative()
        return self._undefined() or self._too_fast()

    def _negative(self) -> str:
        row, place = map(int, np.unravel_index(np.argmin(self.counts), self.counts.shape))
        name, evaluate = self.model.compartments[row], self._evaluator(0.0)
        text = f"{self._opening(place)} {name} falls below zero."
        drains = {
            index: self._at_places(evaluate(flow.rate.tree))[place]
            * ((flow.source == name) - (flow.target == name))
            for index, flow in enumerate(self.model.flows)
        }
        worst = max(drains, key=lambda index: drains[index], default=None)
        if worst is None or not (drains[worst] > 0 and self.rates[row, place] < 0):
            return f"{text} {self._solver_advice() or 'Check the signs of the rates and moves.'}"
        text += f" The cause is {self._flow(worst)}, which still takes {drains[worst]:.6g} a day."
        if self.model.flows[worst].source == name:
            return f"{text} Make that rate vanish with {name}, as min(rate, {name} / 0.1) does."
        return f"{text} That rate is negative: check its parameters."

    def _undefined(self) -> str:
        # The last good state can be a hair short of where a rate stops being a number.
        for ahead in _NUDGES:
            evaluate = self._evaluator(ahead)
            for index, flow in enumerate(self.model.flows):
                rate = self._at_places(evaluate(flow.rate.tree))
                for place in np.flatnonzero(~np.isfinite(rate))[:1]:
                    values = self._values(evaluate, names_in(flow.rate.tree), int(place))
                    return (
                        f"{self._opening(int(place))} {flow.source or flow.target} cannot be "
                        f"computed, because {self._flow(index)}, is {rate[place]}{values}."
                    )
            for row, place in np.argwhere(~np.isfinite(self.rates))[:1]:
                name = self.model.compartments[row]
                return f"{self._opening(place)} the rate at which {name} moves is not a number."
        return ""

    def _values(self, evaluate: Evaluator, names: list[str], place: int) -> str:
        local = [n for n in names if n not in self.model.links and n != "traffic"][:12]
        shown = [f"{n} = {self._at_places(evaluate(Name(n)))[place]:.6g}" for n in local]
        return f" with {', '.join(shown)}" if shown else ""

    def _too_fast(self) -> str:
        speed = np.abs(self.rates) / (np.abs(self.counts) + 1e-6)
        row, place = map(int, np.unravel_index(np.argmax(speed), speed.shape))
        count, rate = self.counts[row, place], self.rates[row, place]
        text = f"{self._opening(place)} {self.model.compartments[row]} is {count:.6g}"
        text += f" and changes by {rate:.6g} a day, too abruptly to follow."
        if advice := self._solver_advice():
            return f"{text} {advice}"
        if self.counts.max() > 1e15:
            return (
                f"{text} Counts are past any real size: check the start, and the rates of growth."
            )
        return (
            f"{text} A where() that switches on and off endlessly does this; "
            "a rate that fades out, written with min(), does not."
        )

    def _solver_advice(self) -> str:
        if self.settings.solver == "exact":
            return "There are too many events to take one by one: use the auto solver."
        if self.settings.stochastic:
            return "The counts are too large to keep whole."
        if self.settings.solver == "rk4":
            return "The step may be too long: shorten it, or use the auto solver."
        if self.settings.solver == "explicit":
            return "The run may be stiff: use the auto solver."
        return ""
