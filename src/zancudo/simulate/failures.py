"""Explains why an integration stopped: when, where, in which compartment, and what to do."""

from __future__ import annotations

import numpy as np

from zancudo._types import Floats
from zancudo.engine.interval import Interval, Runs
from zancudo.engine.job import Status
from zancudo.errors import shorten
from zancudo.messages import EMPTY, Message, sentences
from zancudo.model.evaluate import Evaluator
from zancudo.model.expression import Name, names_in
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.settings import Settings

_NUDGES = (0.0, 1e-12, 1e-9, 1e-6)


def describe_time(scenario: Scenario, t: float) -> Message:
    timeline = scenario.timeline
    if timeline.seasons == 1:
        return Message("simulate.day", day=t)
    season = min(int(t // timeline.days), timeline.seasons - 1)
    return Message("simulate.day_of_season", day=t - season * timeline.days, season=season + 1, t=t)


def explain(
    scenario: Scenario, settings: Settings, runs: Runs, interval: Interval, run: int
) -> Message:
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

    def _failed(self, place: int, cause: Message, *advice: Message) -> Message:
        when, where = (
            describe_time(self.scenario, self.t),
            self.scenario.network.places.describe(place),
        )
        return sentences(Message("failure.at", when=when, place=where, cause=cause), *advice)

    def _flow(self, index: int) -> Message:
        return Message(
            "failure.flow",
            number=int(self.model.flow_key(index)[1]) + 1,
            rate=shorten(self.model.flows[index].rate.text),
        )

    def explain(self) -> Message:
        if self.status == Status.NEGATIVE:
            return self._negative()
        return self._undefined() or self._too_fast()

    def _negative(self) -> Message:
        row, place = map(int, np.unravel_index(np.argmin(self.counts), self.counts.shape))
        name, evaluate = self.model.compartments[row], self._evaluator(0.0)
        text = Message("failure.negative", name=name)
        drains = {
            index: self._at_places(evaluate(flow.rate.tree))[place]
            * ((flow.source == name) - (flow.target == name))
            for index, flow in enumerate(self.model.flows)
        }
        worst = max(drains, key=lambda index: drains[index], default=None)
        if worst is None or not (drains[worst] > 0 and self.rates[row, place] < 0):
            return self._failed(place, text, self._solver_advice() or Message("failure.signs"))
        cause = Message("failure.drain", flow=self._flow(worst), rate=drains[worst])
        if self.model.flows[worst].source == name:
            return self._failed(place, text, cause, Message("failure.make_vanish", name=name))
        return self._failed(place, text, cause, Message("failure.negative_rate"))

    def _undefined(self) -> Message:
        # The last good state can be a hair short of where a rate stops being a number.
        for ahead in _NUDGES:
            evaluate = self._evaluator(ahead)
            for index, flow in enumerate(self.model.flows):
                rate = self._at_places(evaluate(flow.rate.tree))
                for place in np.flatnonzero(~np.isfinite(rate))[:1]:
                    values = self._values(evaluate, names_in(flow.rate.tree), int(place))
                    cause = Message(
                        "failure.undefined",
                        name=flow.source or flow.target,
                        flow=self._flow(index),
                        rate=rate[place],
                        values=values,
                    )
                    return self._failed(int(place), cause)
            for row, place in np.argwhere(~np.isfinite(self.rates))[:1]:
                name = self.model.compartments[row]
                return self._failed(place, Message("failure.undefined_move", name=name))
        return EMPTY

    def _values(self, evaluate: Evaluator, names: list[str], place: int) -> Message:
        local = [n for n in names if n not in self.model.links and n != "traffic"][:12]
        shown = [
            Message("failure.value", name=n, value=self._at_places(evaluate(Name(n)))[place])
            for n in local
        ]
        return Message("failure.with_values", values=shown) if shown else EMPTY

    def _too_fast(self) -> Message:
        speed = np.abs(self.rates) / (np.abs(self.counts) + 1e-6)
        row, place = map(int, np.unravel_index(np.argmax(speed), speed.shape))
        count, rate = self.counts[row, place], self.rates[row, place]
        text = Message("failure.abrupt", name=self.model.compartments[row], value=count, rate=rate)
        if advice := self._solver_advice():
            return self._failed(place, text, advice)
        if self.counts.max() > 1e15:
            return self._failed(place, text, Message("failure.huge"))
        return self._failed(place, text, Message("failure.chattering"))

    def _solver_advice(self) -> Message:
        if self.settings.solver == "exact":
            return Message("failure.too_many_events")
        if self.settings.stochastic:
            return Message("failure.not_whole")
        if self.settings.solver == "rk4":
            return Message("failure.long_step")
        if self.settings.solver == "explicit":
            return Message("failure.stiff")
        return EMPTY
