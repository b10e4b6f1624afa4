"""Steps along the solution's own Taylor series.

The series' last terms give the step's length, so no step is ever taken twice, and the series is
the dense output too. A run that meets any trouble is stopped, for another solver to go on with.
"""

from __future__ import annotations

from zancudo.engine.codegen.elementary import polynomial, rough_power
from zancudo.engine.codegen.values import Val, larger, select, smaller
from zancudo.engine.job import SERIES_ORDER, Control, Status
from zancudo.engine.solvers.context import SolverContext, StateCheck, Tolerance
from zancudo.engine.solvers.dense_output import DenseOutput, Recorder, summarise
from zancudo.engine.solvers.stepping import StepController

# Near this, in units of 1 / (the fastest rate), the method stops being stable.
_STIFF_STEP = 0.3 * SERIES_ORDER + 1.2
# The last term but one is the safeguard for a last term that happens to vanish.
_ALLOWANCE_BEFORE_LAST = 6.0


class Taylor:
    """The Taylor series method, of fixed order and adaptive step."""

    def __init__(self, context: SolverContext) -> None:
        self.context, self.function = context, context.function
        self.tolerance = Tolerance(context)
        self.recorder = Recorder(context, self.tolerance.lowest)
        stride = context.job["series_rows"] * context.blocks
        self.terms = [
            context.job.vectors("series").after(stride * k) for k in range(SERIES_ORDER + 1)
        ]
        self.y_next = context.work_array()
        self.controller = StepController(context, self.function.vector(1.0))
        self.stiff_steps = self.function.variable(0.0)
        with self.function.loop(context.size) as e:
            self.terms[0][e] = context.y[e]

    def integrate(self) -> None:
        context, function, controller = self.context, self.function, self.controller
        with controller.attempts(self._expand):
            failed = self._sum_series()
            controller.stop(failed | controller.cannot_shrink, Status.UNDEFINED)
            accepted = controller.running & ~failed & ~controller.cannot_shrink
            dense = DenseOutput(
                accepted,
                controller.t,
                controller.t_next,
                [0.0] * SERIES_ORDER,
                lambda e: [term[e] for term in self.terms],
                span=controller.h,
            )
            self.recorder.record(dense)
            summarise(context, dense, self.y_next)
            with function.loop(context.size) as e:
                self.terms[0][e] = select(accepted, self.y_next[e], self.terms[0][e])
            # A count that is just leaving zero also looks fast, but there the steps are growing.
            held_back = controller.h < controller.proposed.value * 1.05
            controller.advance(accepted, function.vector(1.0))
            stiff = (
                (controller.h * self.fastest_rate > _STIFF_STEP)
                & held_back
                & controller.worth_switching()
            )
            self.stiff_steps.value = larger(self.stiff_steps.value + select(stiff, 1.0, -0.5), 0.0)
            controller.stop(self.stiff_steps.value >= 4.0, Status.STIFF)
        with function.loop(context.size) as e:
            context.y[e] = self.terms[0][e]

    def _expand(self) -> Val:
        """Fills the series, and returns the longest step that it allows."""
        context, function, job = self.context, self.function, self.context.job
        with function.when(self.controller.each(4)):
            self.tolerance.follow_troughs(self.terms[0])
        time = context.by_address(context.control[Control.TIME])
        context.call(job["expand"], self.terms[0].address, time)
        sizes = [function.variable(1e-300) for _ in range(2)]
        with function.loop(context.size) as e:
            weight = self.tolerance.weight(e, abs(self.terms[0][e]))
            for size, term in zip(sizes, self.terms[-2:], strict=True):
                size.value = larger(abs(term[e]) * weight, size.value)
        before_last, last = (context.per_run(size.value) for size in sizes)
        self.fastest_rate = last / before_last * SERIES_ORDER
        return smaller(
            rough_power(last, -1 / SERIES_ORDER),
            rough_power(before_last * (1 / _ALLOWANCE_BEFORE_LAST), -1 / (SERIES_ORDER - 1)),
        )

    def _sum_series(self) -> Val:
        """Fills `y_next`, and returns the lanes in which it is undefined or negative."""
        context, function, h = self.context, self.function, self.controller.h
        state_check = StateCheck(context, self.tolerance.lowest)
        square = h * h
        with function.loop(context.size) as e:
            # Even and odd terms apart, so that the two sums need not wait for each other.
            terms = [term[e] for term in self.terms]
            value = polynomial(square, terms[::2]) + h * polynomial(square, terms[1::2])
            value = self.y_next[e] = self.tolerance.without_noise(value)
            state_check.see(e, value)
        return state_check.undefined() | state_check.negative()
