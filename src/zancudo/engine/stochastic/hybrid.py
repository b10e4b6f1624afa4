"""The driver of stochastic runs: exact simulation while events are few, and leaps otherwise."""

from __future__ import annotations

import math

from zancudo.engine.codegen.elementary import next_multiple
from zancudo.engine.codegen.function import Array
from zancudo.engine.codegen.values import Val, larger, select, smaller
from zancudo.engine.job import Control, Status
from zancudo.engine.solvers.context import SolverContext
from zancudo.engine.solvers.dense_output import DenseOutput, Recorder
from zancudo.engine.stochastic.next_reaction import CLOCK_ROWS, Stretch, wait_of
from zancudo.engine.stochastic.sampling import mix
from zancudo.engine.stochastic.tau_leap import Leap

MAX_EVENTS = 1e10
MAX_RATE = 1e15
"""Past this many a day, counts would soon be too large to stay whole."""

_LARGEST_TURNOVER = 0.25


class Hybrid:
    """Switches between exact simulation and tau-leaping, by the total propensity."""

    def __init__(self, context: SolverContext) -> None:
        self.context, self.function, self.job = context, context.function, context.job
        self.recorder = Recorder(context, self.function.vector(0.0))
        self.start = context.control[Control.TIME].lane(0)
        self.time = self.function.variable(self.start)
        self.leap = self.function.local("double", 0, len(Leap))
        self.leap[Leap.EARLIER_START] = -math.inf
        self.last_step = self.function.variable(self.job["max_step"])
        self._take_up_run()

    def _take_up_run(self) -> None:
        """Points the job at the run's clocks, and winds them if it has just begun."""
        context, function, job = self.context, self.function, self.job
        size = job["channel_count"] * context.blocks
        waits = job.vectors("clocks").after(context.batch * size * CLOCK_ROWS)
        run_key = job.integers("run_keys")[context.batch]
        job["clocks"], job["run_key"] = waits.address, run_key
        keys, place_keys = (
            Array(function, address, "i64", context.lanes.width)
            for address in (waits.after(size).address, job["place_keys"])
        )
        with function.when(job["starting"] > 0), function.loop(job["channel_count"]) as channel:
            channel_key = mix(run_key, job.integers("channel_keys")[channel])
            with function.loop(context.blocks) as block:
                e = channel * context.blocks + block
                keys[e] = mix(place_keys[block], channel_key)
                waits[e], waits[size * 2 + e] = wait_of(keys[e] - 1), wait_of(keys[e])

    def integrate(self) -> None:
        context, function, job = self.context, self.function, self.job
        with function.repeat() as go_on_if:
            t = self.time.value
            go_on_if(context.control[Control.STATUS].equals(Status.RUNNING) & context.may_go_on(t))
            horizon = smaller(self.recorder.next_time.value.lane(0), job["end"])
            # A rate that depends on time is held at its value in the middle of a short cell.
            cell_end = smaller(next_multiple(t, job["cell"]), job["end"])
            cell_start = next_multiple(t, job["cell"]) - job["cell"]
            middle = (select(cell_start < self.start, self.start, cell_start) + cell_end) * 0.5
            total, turnover = self._survey(t, horizon, middle)
            leaps = total > job["most_exact_rate"]
            with function.when(~leaps & self.leap[Leap.EARLIER_START].is_finite()):
                self.leap[Leap.EARLIER_START] = -math.inf
                self._survey(t, horizon, middle)  # Exact events need the sums as they are now.
            endless = ~leaps & (total * (job["end"] - t) > MAX_EVENTS)
            failure = select(total.is_finite(), Status.STALLED, Status.UNDEFINED)
            context.control[Control.STATUS] = select(endless | ~(total < MAX_RATE), failure, 0.0)
            go_on_if(context.control[Control.STATUS].equals(Status.RUNNING))
            with function.when(leaps):
                self._leap(t, horizon, turnover)
            with function.when(~leaps):
                self._take_events(t, smaller(horizon, cell_end), middle)
            self._observe(t)

    def _survey(self, t: Val, horizon: Val, rates_time: Val) -> tuple[Val, Val]:
        """The total rate of events, and the greatest turnover of any compartment."""
        context, function = self.context, self.function
        self.leap[Leap.START], self.leap[Leap.RATES_TIME] = t, rates_time
        self.leap[Leap.END] = smaller(next_multiple(t, self.last_step.value), horizon)
        context.call(self.job["survey"], self.leap.address)
        found = self.job.vectors("surveyed")
        total, turnover = function.variable(0.0), function.variable(0.0)
        with function.loop(context.blocks) as block:
            total.value = total.value + found[block]
            turnover.value = larger(found[context.blocks + block], turnover.value)
        return total.value.summed(), turnover.value.over_lanes().lane(0)

    def _take_events(self, t: Val, horizon: Val, rates_time: Val) -> None:
        job, stretch = self.job, self.function.local("double", 0, len(Stretch))
        asked = (t, horizon, rates_time, job["most_events"], job["choice_grid"])
        for word, value in zip(Stretch, asked, strict=True):
            stretch[word] = value
        self.function.call(job["events"], job.address, stretch.address)
        self.time.value = stretch[Stretch.TIME]
        self._count(Control.STEPS, stretch[Stretch.EVENTS])

    def _leap(self, t: Val, horizon: Val, turnover: Val) -> None:
        """Take one leap.

        Steps lie on a grid, and halve only for fast rates, so that two scenarios share them.
        """
        function, job = self.function, self.job
        h = function.variable(job["max_step"])
        with function.repeat() as go_on_if:
            go_on_if((h.value * turnover > _LARGEST_TURNOVER) & (h.value > job["min_step"]))
            h.value = h.value * 0.5
        self._count(Control.COARSE_LEAPS, select(h.value * turnover > 1.0, 1.0, 0.0))
        self._count(Control.STEPS, 1.0)
        self.time.value = self.leap[Leap.END] = smaller(next_multiple(t, h.value), horizon)
        self.context.call(job["leap"], self.leap.address)
        self.leap[Leap.EARLIER_START], self.last_step.value = t, h.value

    def _count(self, row: Control, more: Val | float) -> None:
        self.context.control[row] = self.context.control[row] + more

    def _observe(self, before: Val) -> None:
        context, control = self.context, self.context.control
        t = control[Control.TIME] = self.time.value.spread(context.lanes.width)
        control[Control.STATUS] = select(t >= self.job["end"], Status.DONE, Status.RUNNING)
        self.recorder.record(
            DenseOutput(t < math.inf, t.like(before), t, (), lambda e: [context.y[e]])
        )
