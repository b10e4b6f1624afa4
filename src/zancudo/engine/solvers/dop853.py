"""Dormand and Prince's explicit method of order 8, with error control and dense output."""

from __future__ import annotations

from zancudo.engine.codegen.elementary import rough_power, sqrt
from zancudo.engine.codegen.values import Val, larger, select, smaller
from zancudo.engine.job import Control, Status
from zancudo.engine.solvers import dop853_tableau as tableau
from zancudo.engine.solvers.context import SolverContext, StateCheck, Tolerance
from zancudo.engine.solvers.dense_output import CUBIC_NODES, DenseOutput, Recorder, cubic, summarise
from zancudo.engine.solvers.stepping import StepController, combine, fastest_change, take_stages

# The method is stable up to a step of about 6 / (the fastest rate), and loses order before that.
_STIFF_STEP = 2.5
# In tolerances. Its term is at most 1/120 of it, and the error is an order smaller again.
_LARGEST_LAST_COEFFICIENT = 4000.0


class Dop853:
    """The Dormand-Prince 8(5,3) Runge-Kutta method (Hairer, Nørsett and Wanner 1993)."""

    def __init__(self, context: SolverContext) -> None:
        self.context, self.function = context, context.function
        self.tolerance = Tolerance(context)
        self.recorder = Recorder(context, self.tolerance.lowest)
        self.point, self.y_next = context.work_array(), context.work_array()
        self.slopes = [context.work_array() for _ in range(16)]
        self.f, self.f_next = self.slopes[0], self.slopes[12]
        self.high = self.slopes[1:5]  # free again once the later stages are taken
        context.rates(context.control[Control.TIME], context.y, self.f)
        # A bold first step: a rejection costs one step, while a timid start costs many.
        rate = fastest_change(context, self.f, context.compartments_size, at_least=1e-30)
        self.controller = StepController(context, 0.2 / rate)
        self.stiff_checks = self.function.variable(0.0)
        self.max_growth = self.function.variable(10.0)

    def integrate(self) -> None:
        context, function, controller = self.context, self.function, self.controller
        with controller.attempts():
            with function.when(controller.each(4)):
                self.tolerance.follow_troughs(context.y)
            points = self.point, self.y_next
            take_stages(context, controller.t, controller.h, tableau.STAGES, self.slopes, points)
            error, finite, negative = self._solution()
            context.rates(controller.t_next, self.y_next, self.f_next)
            wanted = controller.running & ((error <= 1.0) | controller.cannot_shrink)
            with function.when(controller.each(4, offset=1) & (context.job["may_switch"] > 0.0)):
                self._check_stiffness(wanted)
            error = larger(self._fit_polynomial(wanted), error)
            accepted = controller.judge(error <= 1.0, finite, negative)
            with function.when(accepted):
                self._observe(accepted)
                with function.loop(context.size) as e:
                    context.y[e] = select(accepted, self.y_next[e], context.y[e])
                    self.f[e] = select(accepted, self.f_next[e], self.f[e])
            factor = 0.85 * rough_power(larger(error, 1e-30), -1 / 8)
            factor = smaller(larger(factor, 0.1), self.max_growth.value)
            self.max_growth.value = select(accepted, 10.0, 1.0)
            controller.advance(
                accepted, select(finite, select(negative, smaller(factor, 0.5), factor), 0.1)
            )
            controller.stop(self.stiff_checks.value >= 2.0, Status.STIFF)

    def _solution(self) -> tuple[Val, Val, Val]:
        """Fills `y_next`. Returns its error, whether it is finite, and whether it is negative."""
        context, function, h = self.context, self.function, self.controller.h
        fifth, third = function.variable(0.0), function.variable(0.0)
        state_check = StateCheck(context, self.tolerance.lowest)
        with function.loop(context.size) as e:
            used = zip(self.slopes, tableau.SOLUTION, strict=False)
            slopes = [slope[e] if weight else slope for slope, weight in used]
            start, slope = context.y[e], combine(tableau.SOLUTION, slopes, e)
            end = self.y_next[e] = self.tolerance.without_noise(start + h * slope)
            weight = self.tolerance.weight(e, larger(abs(start), abs(end)))
            fifth_error = abs(combine(tableau.FIFTH_ORDER_ERROR, slopes, e)) * weight
            third_error = abs(slope - combine(tableau.THIRD_ORDER, slopes, e)) * weight
            fifth.value = larger(fifth_error, fifth.value)
            third.value = larger(third_error, third.value)
            state_check.see(e, end)
        fine, rough = context.per_run(fifth.value) + 1e-100, context.per_run(third.value) * 0.1
        ratio = rough / fine
        error = h * fine / sqrt(1.0 + smaller(ratio * ratio, 1e100))
        return error, ~state_check.undefined(), state_check.negative()

    def _check_stiffness(self, accepted: Val) -> None:
        """Detect stiffness.

        The last stage and the solution are at one time, so they show the fastest rate.
        """
        context, function, controller = self.context, self.function, self.controller
        rise, run = function.variable(0.0), function.variable(1e-8)
        with function.loop(context.compartments_size) as e:
            weight = self.tolerance.weight(e, abs(self.y_next[e]))
            rise.value = larger(abs(self.f_next[e] - self.slopes[11][e]) * weight, rise.value)
            run.value = larger(abs(self.y_next[e] - self.point[e]) * weight, run.value)
        stiff = (
            controller.h * context.per_run(rise.value) > context.per_run(run.value) * _STIFF_STEP
        )
        stiff = stiff & controller.worth_switching()
        before = self.stiff_checks.value
        self.stiff_checks.value = select(accepted, select(stiff, before + 1.0, 0.0), before)

    def _fit_polynomial(self, lanes: Val) -> Val:
        """Fills the higher coefficients of the dense output, and returns their error.

        A step can end accurately and yet swing wide in between, when a fast rate is at rest.
        """
        context, function, controller = self.context, self.function, self.controller
        swing = function.variable(0.0)
        with function.when(lanes):
            points = self.point, self.high[0]
            take_stages(
                context, controller.t, controller.h, tableau.DENSE_STAGES, self.slopes, points
            )
            with function.loop(context.size) as e:
                slopes = [slope if slope in self.high else slope[e] for slope in self.slopes]
                for array, row, sign in zip(self.high, tableau.DENSE, (1, 1, -1, -1), strict=True):
                    last = array[e] = controller.h * combine([sign * w for w in row], slopes, e)
                weight = self.tolerance.weight(e, larger(abs(context.y[e]), abs(self.y_next[e])))
                swing.value = larger(abs(last) * weight, swing.value)
        return select(lanes, context.per_run(swing.value) * (1 / _LARGEST_LAST_COEFFICIENT), 0.0)

    def _observe(self, accepted: Val) -> None:
        context, controller = self.context, self.controller
        low = cubic(context.y, self.y_next, self.f, self.f_next, controller.h)
        dense = DenseOutput(
            accepted,
            controller.t,
            controller.t_next,
            (*CUBIC_NODES, 1.0, 0.0, 1.0, 0.0),
            lambda e: low(e) + [array[e] for array in self.high],
        )
        self.recorder.record(dense)
        summarise(context, dense, self.y_next)
