"""Backward differentiation formulas of orders 1 to 5, for stiff runs.

Such a step can be small while y is still far off, if the links are strong. So convergence is
judged by what is left of the equation, never by the size of the step.

The past is kept as divided differences of the last values, so each lane has its own step and
order, and changing either costs nothing.
"""

from __future__ import annotations

from functools import reduce
from itertools import accumulate
from typing import NamedTuple

from zancudo.engine.codegen.elementary import rough_power
from zancudo.engine.codegen.function import Array
from zancudo.engine.codegen.values import Operand, Val, larger, select, smaller
from zancudo.engine.job import Control, Status
from zancudo.engine.solvers.context import SolverContext, StateCheck, Tolerance
from zancudo.engine.solvers.dense_output import DenseOutput, Recorder, summarise
from zancudo.engine.solvers.stepping import StepController, fastest_change

_MAX_ITERATIONS = 4
_RESIDUAL = 0.3
"""The share of the tolerance that may be left."""
_TRUSTED = 0.02
"""If the last check left this little of the change, the next few steps go unchecked."""

MAX_ORDER = 5
_SAFETY = 0.8
# Divergence this often, with this many steps to go, means that the links hold the step down.
_COUPLED_SHARE = 0.1
_COUPLED_STEPS_LEFT = 2e5


class Correction(NamedTuple):
    """The outcome of a Newton iteration, in each lane."""

    change: Val  # from the prediction, as a share of the tolerance
    converged: Val
    finite: Val
    negative: Val


class Corrector:
    """The simplified Newton iteration of an implicit step."""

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
        context.call(job["newton"], *arrays, *times, self.base.address)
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


class Bdf:
    """Variable-order BDF, in backward differences."""

    def __init__(self, context: SolverContext) -> None:
        self.context, function = context, context.function
        self.tolerance = Tolerance(context)
        self.recorder = Recorder(context, self.tolerance.lowest)
        self.corrector = Corrector(context, self.tolerance)
        self.differences = [context.y, *(context.work_array() for _ in range(MAX_ORDER))]
        # How long ago each of the earlier values was. The first value counts twice, with its slope.
        self.ages = [function.variable(0.0) for _ in range(MAX_ORDER)]
        self.order = function.variable(1.0)
        self.steps_at_order = function.variable(0.0)
        self.failures = function.variable(0.0)
        self.divergence = function.variable(0.0)
        self.controller = StepController(context, self._start())

    def _start(self) -> Val:
        """Fills the differences, and returns the first step."""
        context, function, slope = self.context, self.context.function, self.differences[1]
        context.rates(context.control[Control.TIME], context.y, slope)
        with function.loop(context.size) as e:
            for difference in self.differences[2:]:
                difference[e] = 0.0
        return 1e-4 / fastest_change(context, slope, context.size, at_least=1e-3)

    def integrate(self) -> None:
        function, controller = self.context.function, self.controller
        with controller.attempts():
            with function.when(controller.each(16)):
                self.tolerance.follow_troughs(self.context.y)
            order = self.order.value
            spans = [controller.h, *(controller.h + age.value for age in self.ages)]
            inverses = [1.0 / span for span in spans]
            gamma = self._predict(order, spans, inverses)
            outcome = self.corrector.correct(controller, gamma)
            error = outcome.change * controller.h * _pick(order, inverses[1:])
            settled = outcome.converged & (error <= 1.0)
            accepted = controller.judge(settled, outcome.finite, outcome.negative)
            errors = self._remember(accepted, spans, inverses)
            self._observe(accepted, order, spans, inverses[0])
            retry = _SAFETY * rough_power(larger(error, 1.0), -1.0 / (order + 1.0))
            sound = outcome.converged & outcome.finite & ~outcome.negative
            retry = select(sound, larger(retry, 0.1), 0.25)
            controller.advance(accepted, select(accepted, self._adapt(accepted, errors), retry))
            self._give_up_if_coupled(outcome.converged)

    def _predict(self, order: Val, spans: list[Val], inverses: list[Val]) -> Val:
        """Extrapolates the past. The new value y must solve y = base + gamma f(y)."""
        context, corrector = self.context, self.corrector
        products = list(accumulate(spans[:MAX_ORDER], Val.__mul__))
        rates = list(accumulate(inverses[:MAX_ORDER], Val.__add__))
        gamma = 1.0 / _pick(order, rates)
        to_value = [select(order >= j + 1.0, product, 0.0) for j, product in enumerate(products)]
        to_base = [v * (1.0 - gamma * rate) for v, rate in zip(to_value, rates, strict=True)]
        with context.function.loop(context.size) as e:
            last, *higher = (difference[e] for difference in self.differences)
            for target, weights in ((corrector.predicted, to_value), (corrector.base, to_base)):
                terms = [d * weight for d, weight in zip(higher, weights, strict=True)]
                target[e] = last + reduce(Val.__add__, terms)
        return gamma

    def _remember(self, accepted: Val, spans: list[Val], inverses: list[Val]) -> list[Val]:
        """Adds the new value to the past. Returns the error that each order would have made."""
        context, function = self.context, self.context.function
        sizes = [function.variable(1e-300) for _ in range(MAX_ORDER)]
        with function.when(accepted), function.loop(context.size) as e:
            new = self.tolerance.without_noise(self.corrector.solution[e])
            weight = self.tolerance.weight(e, abs(new))
            for j, difference in enumerate(self.differences):
                old = difference[e]
                difference[e] = select(accepted, new, old)
                new = (new - old) * inverses[j]
                if j:
                    sizes[j - 1].value = larger(abs(new) * weight, sizes[j - 1].value)
        for age, span in zip(self.ages, spans, strict=False):
            age.value = select(accepted, span, age.value)
        products = accumulate(spans, Val.__mul__)
        return [
            context.per_run(s.value) * p * spans[0] for s, p in zip(sizes, products, strict=False)
        ]

    def _observe(self, accepted: Val, order: Val, spans: list[Val], inverse_step: Val) -> None:
        controller = self.controller
        nodes: list[Operand] = [
            1.0,
            *(1.0 - span * inverse_step for span in spans[: MAX_ORDER - 1]),
        ]
        powers = accumulate([controller.h] * MAX_ORDER, Val.__mul__)
        scales = [select(order >= j + 1.0, power, 0.0) for j, power in enumerate(powers)]

        def coefficients(e: Val) -> list[Val]:
            last, *higher = (difference[e] for difference in self.differences)
            return [last, *(d * scale for d, scale in zip(higher, scales, strict=True))]

        dense = DenseOutput(accepted, controller.t, controller.t_next, nodes, coefficients)
        with self.context.function.when(accepted):
            self.recorder.record(dense)
            summarise(self.context, dense, self.context.y)

    def _adapt(self, accepted: Val, errors: list[Val]) -> Val:
        """Chooses the next order, and returns by how much an accepted step may grow."""
        order = self.order.value
        factors = [rough_power(larger(e, 1e-30), -1 / (j + 2)) for j, e in enumerate(errors)]
        same = _pick(order, factors)
        lower = _pick(order, [same.like(0.0), *factors[:-1]])
        higher = _pick(order, [*factors[1:], same.like(0.0)])
        held = select(accepted, self.steps_at_order.value + 1.0, 0.0)
        # The differences say little about another order until they are all of this one.
        may_change = held > order
        down = may_change & (lower > same) & (lower > higher)
        up = may_change & ~down & (higher > same)
        failures = self.failures.value = select(accepted, 0.0, self.failures.value + 1.0)
        down = down | ((failures >= 2.0) & (order > 1.0))
        self.order.value = order + select(up, 1.0, select(down, -1.0, 0.0))
        self.steps_at_order.value = select(up | down, 0.0, held)
        factor = _SAFETY * select(up, higher, select(down, lower, same))
        # High orders are unstable if the step keeps growing quickly.
        limit = _pick(self.order.value, [same.like(most) for most in (5.0, 2.0, 1.5, 1.25, 1.12)])
        return larger(smaller(factor, limit), 0.2)

    def _give_up_if_coupled(self, converged: Val) -> None:
        controller = self.controller
        share = self.divergence.value * 0.995 + select(converged, 0.0, 0.005)
        self.divergence.value = share
        slow = controller.steps_left(controller.h) > _COUPLED_STEPS_LEFT
        controller.stop((share > _COUPLED_SHARE) & slow, Status.COUPLED)


def _pick(order: Val, by_order: list[Val]) -> Val:
    """In each lane, the entry for its order; the first entry is for order 1."""
    chosen = by_order[0]
    for position, entry in enumerate(by_order[1:], start=2):
        chosen = select(order.equals(position), entry, chosen)
    return chosen
