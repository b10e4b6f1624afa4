"""Writes the output rows that fall within a step."""

from __future__ import annotations

from zancudo.engine.codegen.values import Val, gathered, select
from zancudo.engine.job import Control
from zancudo.engine.solvers.dense import Dense
from zancudo.engine.solvers.frame import SolverContext


class Recorder:
    """Output is (variable, run, time, place). Its times end with infinity."""

    def __init__(self, context: SolverContext, lowest: Val) -> None:
        self.context = context
        self._values = context.work_array()
        self._never_negative = lowest.is_finite()
        self.next_time = context.function.variable(self._look_up_next_time())

    def _look_up_next_time(self) -> Val:
        context = self.context
        rows, times = context.control[Control.NEXT_ROW], context.job.floats("output_times")
        due = [times[rows.lane(lane).to_integer()] for lane in range(context.lanes.runs)]
        return (
            gathered(due) if context.lanes.across == "runs" else due[0].spread(context.lanes.width)
        )

    def due(self, accepted: Val, t_next: Val) -> Val:
        return accepted & (self.next_time.value <= t_next)

    def record(self, dense: Dense) -> None:
        context = self.context
        with context.function.repeat() as go_on_if:
            due = self.due(dense.accepted, dense.t_next)
            go_on_if(due)
            self._interpolate(
                dense, (self.next_time.value - dense.t) / (dense.t_next - dense.t) * dense.span
            )
            rows = context.control[Control.NEXT_ROW]
            with (
                context.function.loop(context.lanes.runs) as lane,
                context.function.when(due.lane(lane)),
            ):
                self._copy_out(lane, rows.lane(lane).to_integer())
            context.control[Control.NEXT_ROW] = select(due, rows + 1.0, rows)
            self.next_time.value = self._look_up_next_time()

    def _interpolate(self, dense: Dense, theta: Val) -> None:
        context, job = self.context, self.context.job
        with context.function.loop(job["output_count"]) as wanted:
            row = job.integers("output_rows")[wanted]
            values = self._values.after(wanted * context.blocks)
            # Both ends of the step were checked, so a dip below zero is the polynomial's own.
            least = select(self._never_negative & (row < job["compartments"]), 0.0, float("-inf"))
            with context.function.loop(context.blocks) as block:
                value = dense.value(dense.coefficients(row * context.blocks + block), theta)
                values[block] = select(value < least, least, value)

    def _copy_out(self, lane: Val, time: Val) -> None:
        context, job = self.context, self.context.job
        run = context.run_in(lane)
        first = job.floats("output").after(run * job["output_run_stride"] + time * job["places"])
        with context.function.loop(job["output_count"]) as wanted:
            target = first.after(wanted * job["output_row_stride"])
            context.copy_run(self._values.after(wanted * context.blocks), lane, target)
