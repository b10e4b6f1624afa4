"""Takes a stochastic run through an interval: exactly while events are few, by leaps otherwise."""

from __future__ import annotations

import math

from zancudo.engine.chance.board import ReactionState
from zancudo.engine.chance.exact import NextReaction
from zancudo.engine.chance.leap import Leap
from zancudo.engine.codegen.elementary import next_multiple
from zancudo.engine.codegen.values import Val, select, smaller
from zancudo.engine.job import Control, Status
from zancudo.engine.solvers.dense import Dense
from zancudo.engine.solvers.frame import SolverContext
from zancudo.engine.solvers.record import Recorder
from zancudo.engine.solvers.summary import summarise_counts

MAX_EVENTS = 1e10
MAX_RATE = 1e15
"""Past this many a day, counts would soon be too large to stay whole."""

_LARGEST_TURNOVER = 0.25


class Integrator:
    def __init__(self, context: SolverContext) -> None:
        self.context, self.function, self.job = context, context.function, context.job
        self.reactions = ReactionState(context)
        self.exact, self.leap = NextReaction(self.reactions), Leap(self.reactions)
        self.recorder = Recorder(context, self.function.vector(0.0))
        self.start = context.control[Control.TIME].lane(0)
        self.time = self.function.variable(self.start)

    def integrate(self) -> None:
        context, function, job = self.context, self.function, self.job
        with function.repeat() as go_on_if:
            t = self.time.value
            go_on_if(context.control[Control.STATUS].equals(Status.RUNNING) & context.may_go_on(t))
            horizon = smaller(self.recorder.next_time.value.lane(0), job["end"])
            # A rate that depends on time is held at its value in the middle of a short cell.
            cell_end = smaller(next_multiple(t, job["cell"]), job["end"])
            cell_start = next_multiple(t, job["cell"]) - job["cell"]
            cell_start = select(cell_start < self.start, self.start, cell_start)
            context.rates((cell_start + cell_end) * 0.5, context.y, self.reactions.rates)
            total, delay, position = self.exact.survey()
            leaps = total > job["most_exact_rate"]
            endless = ~leaps & (total * (job["end"] - t) > MAX_EVENTS)
            failure = select(total.is_finite(), Status.STALLED, Status.UNDEFINED)
            context.control[Control.STATUS] = select(endless | ~(total < MAX_RATE), failure, 0.0)
            go_on_if(context.control[Control.STATUS].equals(Status.RUNNING))
            with function.when(leaps):
                self._leap(t, horizon)
            with function.when(~leaps):
                self._wait(t, smaller(horizon, cell_end), delay, position)
            self._observe(t)

    def _wait(self, t: Val, horizon: Val, delay: Val, position: Val) -> None:
        fires = t + delay < horizon
        self.exact.let_pass(select(fires, delay, horizon - t))
        self.time.value = select(fires, t + delay, horizon)
        with self.function.when(fires):
            self.exact.fire(position)

    def _leap(self, t: Val, horizon: Val) -> None:
        """Steps lie on a grid, and halve only for fast rates, so that two scenarios share them."""
        function, job = self.function, self.job
        h, turnover = function.variable(job["max_step"]), self.leap.turnover()
        with function.repeat() as go_on_if:
            go_on_if((h.value * turnover > _LARGEST_TURNOVER) & (h.value > job["min_step"]))
            h.value = h.value * 0.5
        coarse = select(h.value * turnover > 1.0, 1.0, 0.0)
        self.context.control[Control.COARSE_LEAPS] = (
            self.context.control[Control.COARSE_LEAPS] + coarse
        )
        self.time.value = smaller(next_multiple(t, h.value), horizon)
        self.leap.take(t, self.time.value - t)

    def _observe(self, before: Val) -> None:
        context, control = self.context, self.context.control
        t = control[Control.TIME] = self.time.value.spread(context.lanes.width)
        control[Control.STEPS] = control[Control.STEPS] + 1.0
        control[Control.STATUS] = select(t >= self.job["end"], Status.DONE, Status.RUNNING)
        summarise_counts(context, t)
        self.recorder.record(Dense(t < math.inf, t.like(before), t, (), lambda e: [context.y[e]]))
