"""The classical Runge-Kutta method with a fixed step, as the papers use it.

All lanes keep the same time. Very short steps are taken in *stretches*, and only the ends of a
stretch are checked and summarised. A stretch never passes an output time.
"""

from __future__ import annotations

from zancudo.engine import fused_stage
from zancudo.engine.codegen.elementary import floor
from zancudo.engine.codegen.values import Val, larger, select, smaller
from zancudo.engine.job import Control, Status
from zancudo.engine.solvers.context import SolverContext, StateCheck, lowest_allowed
from zancudo.engine.solvers.dense_output import CUBIC_NODES, DenseOutput, Recorder, cubic, summarise
from zancudo.engine.solvers.stepping import combine

_SOLUTION = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
# Each stage's time, and the weights of the slopes in the point that follows it.
_STAGES = ((0.0, (0.5,)), (0.5, (0, 0.5)), (0.5, (0, 0, 1.0)), (1.0, _SOLUTION))
_LONGEST_STRETCH = 0.1
_MAX_STEPS_IN_STRETCH = 1000.0
_SLACK = 1e-6


class Rk4:
    """The classical fourth-order Runge-Kutta method."""

    def __init__(self, context: SolverContext) -> None:
        self.context = context
        self.lowest = lowest_allowed(context)
        self.recorder = Recorder(context, self.lowest)
        self.slopes = [context.work_array() for _ in range(4)]
        self.y_before, self.f_before, *self.points = (context.work_array() for _ in range(4))
        self.start = context.control[Control.TIME].over_lanes()
        self.step = context.job["max_step"].spread(context.lanes.width)

    def time_after(self, steps: Val) -> Val:
        t, end = self.start + steps * self.step, self.context.job["end"]
        return select(t >= end - self.step * _SLACK, end, t)

    def integrate(self) -> None:
        context, function, control = self.context, self.context.function, self.context.control
        taken = function.variable(0.0)
        context.rates(self.start, context.y, self.slopes[0])
        with function.repeat() as go_on_if:
            running = control[Control.STATUS].equals(Status.RUNNING)
            t = self.time_after(taken.value)
            go_on_if(running & context.may_go_on(t))
            with function.loop(context.size) as e:
                self.y_before[e], self.f_before[e] = context.y[e], self.slopes[0][e]
            next_output = -select(running, -self.recorder.next_time.value, -1e300).over_lanes()
            room = smaller(smaller(next_output, context.job["end"]) - t, _LONGEST_STRETCH)
            steps = smaller(larger(floor(room / self.step + _SLACK), 1.0), _MAX_STEPS_IN_STRETCH)
            with function.loop(steps.lane(0).to_integer()):
                self._step(self.time_after(taken.value), self.time_after(taken.value + 1.0))
                taken.value = taken.value + 1.0
            control[Control.STEPS] = control[Control.STEPS] + select(running, steps, 0.0)
            self._finish_stretch(running, t, self.time_after(taken.value))

    def _step(self, t: Val, t_next: Val) -> None:
        context, h = self.context, t_next - t
        step = context.by_address(h)
        points = (context.y, *self.points, self.points[0], context.y)
        for stage, (time, weights) in enumerate(_STAGES):
            plan = fused_stage.plan(context.y, points[stage + 1], step, weights, self.slopes)
            context.rates(t + h * time, points[stage], self.slopes[stage], plan)
        with context.function.loop(context.size, context.compartments_size) as counter:
            context.y[counter] = context.y[counter] + h * combine(_SOLUTION, self.slopes, counter)

    def _finish_stretch(self, running: Val, t: Val, t_next: Val) -> None:
        context, function, control = self.context, self.context.function, self.context.control
        context.rates(t_next, context.y, self.slopes[0])
        state_check = StateCheck(context, self.lowest)
        with function.loop(context.compartments_size) as e:
            state_check.see(e, context.y[e])
        undefined, negative = state_check.undefined(), state_check.negative()
        accepted = running & ~undefined & ~negative
        curve = cubic(self.y_before, context.y, self.f_before, self.slopes[0], t_next - t)
        dense = DenseOutput(accepted, t, t_next, CUBIC_NODES, curve)
        self.recorder.record(dense)
        summarise(context, dense, context.y)
        # A lane that went negative keeps that state, to show which count it was.
        moved = running & ~undefined
        with function.when(~moved), function.loop(context.size) as e:
            context.y[e] = select(moved, context.y[e], self.y_before[e])
        control[Control.TIME] = select(moved, t_next, control[Control.TIME])
        status = select(t_next >= context.job["end"], Status.DONE, Status.RUNNING)
        status = select(undefined, Status.UNDEFINED, select(negative, Status.NEGATIVE, status))
        control[Control.STATUS] = select(running, status, control[Control.STATUS])
