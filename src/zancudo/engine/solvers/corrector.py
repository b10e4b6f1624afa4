"""Solves y = base + gamma f(y) by Newton steps that leave out the links.

Such a step can be small while y is still far off, if the links are strong. So convergence is
judged by what is left of the equation, never by the size of the step.
"""

from __future__ import annotations

from typing import NamedTuple

from zancudo.engine.codegen.function import Array
from zancudo.engine.codegen.values import Val, larger, select
from zancudo.engine.solvers.clock import StepController
from zancudo.engine.solvers.frame import SolverContext
from zancudo.engine.solvers.soundness import StateCheck
from zancudo.engine.solvers.tolerance import Tolerance

_MAX_ITERATIONS = 4
_RESIDUAL = 0.3
"""The share of the tolerance that may be left."""
_TRUSTED = 0.02
"""If the last check left this little of the change, the next few steps go unchecked."""


class Correction(NamedTuple):
    change: Val  # from the prediction, as a share of the tolerance
    converged: Val
    finite: Val
    negative: Val


class Corrector:
    def __init__(self, context: SolverContext, tolerance: Tolerance) -> None:
        self.context, self.tolerance = context, tolerance
        self.predicted, self.base, self.solution, self._work = (
            context.work_array() for _ in range(4)
        )
        self._left_per_gamma = context.function.variable(1e30)

    def correct(self, controller: StepController, gamma: Val) -> Correction:
        function = self.context.function
        first = self._iterate(controller, gamma, self.predicted, None)
        change, finite, negative = map(function.variable, first)
        unsure = controller.each(8) | ~(self._left_per_gamma.value * gamma < _TRUSTED)
        pending = function.variable(controller.running & finite.value & unsure)
        iterations = function.variable(function.integer(1))
        with function.repeat() as go_on_if:
            go_on_if(pending.value)
            left = self._residual(controller, gamma)
            measured = pending.value & iterations.value.equals(1)
            rate = left / (gamma * (change.value + 1e-3))
            self._left_per_gamma.value = select(measured, rate, self._left_per_gamma.value)
            pending.value = pending.value & ~(left <= _RESIDUAL)
            go_on_if(pending.value & (iterations.value < _MAX_ITERATIONS))
            again = self._iterate(controller, gamma, self.solution, pending.value)
            for variable, value in zip((change, finite, negative), again, strict=True):
                variable.value = value
            iterations.value = iterations.value + 1
        return Correction(change.value, ~pending.value, finite.value, negative.value)

    def _iterate(
        self, controller: StepController, gamma: Val, start: Array, lanes: Val | None
    ) -> tuple[Val, Val, Val]:
        """One Newton step from `start`, in the given lanes or all."""
        context, function, job = self.context, self.context.function, self.context.job
        times = context.by_address(controller.t_next), context.by_address(gamma)
        arrays = start.address, self._work.address
        function.call(job["newton"], job.address, *arrays, *times, self.base.address)
        change, state_check = function.variable(0.0), StateCheck(context, self.tolerance.lowest)
        with function.loop(context.size) as e:
            step = self._work[e] if lanes is None else select(lanes, self._work[e], 0.0)
            y = self.solution[e] = start[e] + step
            weight = self.tolerance.weight(e, larger(abs(y), abs(context.y[e])))
            change.value = larger(abs(y - self.predicted[e]) * weight, change.value)
            state_check.see(e, y)
        return context.per_run(change.value), ~state_check.undefined(), state_check.negative()

    def _residual(self, controller: StepController, gamma: Val) -> Val:
        context, function = self.context, self.context.function
        context.rates(controller.t_next, self.solution, self._work)
        left = function.variable(0.0)
        with function.loop(context.size) as e:
            y = self.solution[e]
            weight = self.tolerance.weight(e, larger(abs(y), abs(context.y[e])))
            left.value = larger(abs(self.base[e] - y + gamma * self._work[e]) * weight, left.value)
        return context.per_run(left.value)
