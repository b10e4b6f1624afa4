"""Runs a scenario with an intervention in chosen places, under common random numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import numpy as np

from zancudo._types import Floats
from zancudo.errors import ComputationError
from zancudo.messages import Message
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.chunk import Chunk, Variants
from zancudo.simulate.settings import Settings
from zancudo.studies.execution import Workers, stream
from zancudo.studies.plan.objective_cache import Choice
from zancudo.studies.plan.search import falling

Reduced = TypeVar("Reduced")

_MAX_CELLS = 2_000_000
_FIXED_STEPS, _FIXED_STEP_ERROR, _DRAWS_CHECKED = (7 / 4, 7 / 6, 7 / 8), 1e-4, 16


@dataclass(frozen=True, eq=False)
class Course:
    """One choice followed through time. Arrays are means over the draws.

    `infected` and `infections` (so far) are by time, the latter at the target if there is one.
    `work` is the solver's steps in one run, times the size of the network's equations.
    """

    infected: Floats
    infections: Floats
    by_place: Floats
    work: float
    warnings: tuple[Message, ...]


@dataclass(frozen=True, eq=False)
class PlanTrials:
    """The simulations behind a plan.

    `target` is the place whose arrival is to be delayed. Without one, infections count, or in
    their stead the scenario's `counted_flow`.
    """

    scenario: Scenario
    settings: Settings
    intervention: str
    draws: Variants
    target: int | None = None
    workers: Workers | None = None
    failures: dict[Choice, Message] = field(default_factory=dict)
    known: dict[Choice, Floats] = field(default_factory=dict)

    @property
    def from_present(self) -> bool:
        return bool(self.scenario.calibration and self.scenario.calibration.present)

    def with_first(self, draws: int) -> PlanTrials:
        """These trials on their first draws only."""
        return (
            self if draws >= len(self.draws) else replace(self, draws=self.draws[:draws], known={})
        )

    def with_fixed_steps(self) -> PlanTrials:
        """These trials by rk4, if they start from a fit's present and rk4 is accurate enough.

        Weekly factors restart an adaptive solver each week, which makes it three times as slow.
        """
        own = self.settings
        if not self.from_present or own != Settings(seed=own.seed):
            return self
        extremes = [(), tuple(range(len(self.scenario.network.places)))]
        exact = replace(self, failures={}, known={}).with_first(_DRAWS_CHECKED).outcomes(extremes)
        for step in _FIXED_STEPS:
            fixed = replace(
                self, settings=replace(own, solver="rk4", step=step), failures={}, known={}
            )
            found = fixed.outcomes(extremes)[2]
            error = np.abs(found[:, :_DRAWS_CHECKED] - exact[2])
            if not fixed.failures and (error <= _FIXED_STEP_ERROR * np.abs(exact[2, 0])).all():
                return fixed
        return self

    def outcomes(self, choices: Sequence[Choice]) -> Floats:
        """Infections, day of arrival, loss and reported cases, each (choice, draw).

        They are NaN if the run failed, as are cases with no fit to give them. An arrival that never
        comes counts as the end of the run.
        """
        if new := [choice for choice in dict.fromkeys(choices) if choice not in self.known]:
            self.known.update(zip(new, self._simulated(new).swapaxes(0, 1), strict=True))
        return np.stack([self.known[choice] for choice in choices], axis=1)

    def _simulated(self, choices: Sequence[Choice]) -> Floats:
        end = self.scenario.timeline.end
        reduce = partial(_outcomes, self.target, end, self.scenario.arrival_threshold)
        block = max(1, _MAX_CELLS // (len(self.draws) * len(self.scenario.network.places)))
        parts = []
        for first in range(0, len(choices), block):
            for values, failures in self._run(choices[first : first + block], reduce):
                parts.append(values)
                for run, reason in failures.items():
                    self.failures.setdefault(choices[first + run // len(self.draws)], reason)
        return np.concatenate(parts, axis=1).reshape(4, len(choices), len(self.draws))

    def losses(self, choices: Sequence[Choice]) -> Floats:
        """The objective to minimise. It is infinite for a choice with a failed run."""
        means = self.outcomes(choices)[2].mean(axis=1)
        return np.where(np.isnan(means), np.inf, means)

    def course(self, choice: Choice, times: Floats) -> Course:
        model, network = self.scenario.model, self.scenario.network
        flow = self.scenario.counted_flow
        counted = model.select(flow, model.counters) if flow else model.infection_counters
        recorded = (*model.host_infected, *counted)
        reduce = partial(_sums, len(model.host_infected), self.target)
        parts = list(self._run([choice], reduce, recorded, times))
        *sums, failures, warnings = zip(*parts, strict=True)
        for reason in (reason for part in failures for reason in part.values()):
            name = self.intervention
            if not choice:
                raise ComputationError(Message("plan.untreated_failed", name=name, reason=reason))
            message = Message("plan.treated_failed", name=name, count=len(choice), reason=reason)
            raise ComputationError(message)
        infected, infections, by_place, steps = (
            np.sum(each, axis=0) / len(self.draws) for each in sums
        )
        size = (len(network.places) + len(network.links) / 4) * len(model.variables)
        return Course(infected, infections, by_place, size * max(steps, 1), max(warnings, key=len))

    def foci(self) -> list[int]:
        """Where the disease is at the start, or else where it first arrives, in the first draw."""
        times = np.array([self.scenario.timeline.begin, self.scenario.timeline.end])
        [foci] = self.with_first(1)._run([()], _foci, self.scenario.model.infected, times)
        return foci

    def twice_as_long(self) -> PlanTrials:
        timeline = self.scenario.timeline
        if timeline.window:
            longer = timeline.covering(timeline.begin, 2 * timeline.end - timeline.begin)
        elif timeline.seasons > 1:
            longer = replace(timeline, seasons=2 * timeline.seasons)
        else:
            longer = replace(timeline, days=2 * timeline.days)
        scenario = replace(self.scenario, timeline=longer)
        return replace(self, scenario=scenario, failures={}, known={})

    def _run(
        self,
        choices: Sequence[Choice],
        reduce: Callable[[Chunk], Reduced],
        recorded: tuple[str, ...] = (),
        times: Floats | None = None,
    ) -> Iterator[Reduced]:
        treated = np.zeros((len(choices), len(self.scenario.network.places)), bool)
        rows = np.arange(len(choices)).repeat([len(choice) for choice in choices])
        treated[rows, [place for choice in choices for place in choice]] = True
        draw = np.tile(np.arange(len(self.draws)), len(choices))
        variants = Variants(
            range(len(draw)),
            {name: values[draw] for name, values in self.draws.draws.items()},
            {self.intervention: treated.repeat(len(self.draws), axis=0)},
        )
        return stream(
            self.scenario,
            self.settings,
            variants,
            recorded,
            reduce=reduce,
            times=self.scenario.timeline.output_times()[-1:] if times is None else times,
            workers=self.workers,
        )


def _counted(chunk: Chunk) -> Floats:
    return chunk.summaries.get("flow_total", chunk.summaries["infections_total"])


def _outcomes(
    target: int | None, end: float, threshold: float, chunk: Chunk
) -> tuple[Floats, dict[int, Message]]:
    by_place = _counted(chunk)
    infections = by_place.sum(axis=1)
    cases = chunk.summaries.get("reported_total", by_place * np.nan).sum(axis=1)
    if target is None:
        return np.array([infections, infections * np.nan, infections, cases]), chunk.failures
    arrival = chunk.summaries["arrival_time"][:, target]
    never = np.isnan(arrival) & np.isfinite(infections)
    arrival = np.where(never, end, arrival)
    # Among choices that keep the disease out, the one that leaves it furthest from arriving wins.
    margin = np.where(never, 1 - by_place[:, target] / threshold, 0.0)
    loss = -arrival - margin * min(1.0, end / 100)
    return np.array([infections, arrival, loss, cases]), chunk.failures


def _sums(
    infected: int, target: int | None, chunk: Chunk
) -> tuple[Floats, Floats, Floats, int, dict[int, Message], tuple[Message, ...]]:
    counted = chunk.output[infected:] if target is None else chunk.output[infected:, ..., [target]]
    return (
        chunk.output[:infected].sum(axis=(0, 1, 3)),
        counted.sum(axis=(0, 1, 3)),
        _counted(chunk).sum(axis=0),
        chunk.steps.total(),
        chunk.failures,
        chunk.warnings,
    )


def _foci(chunk: Chunk) -> list[int]:
    infected, arrival = chunk.output[:, 0, 0].sum(axis=0), chunk.summaries["arrival_time"][0]
    if (infected > 0).any():
        return falling(infected)[: np.count_nonzero(infected > 0)]
    return falling(-arrival)[: int(np.isfinite(arrival).any())]
