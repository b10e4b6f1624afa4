"""Whether a new state can stand: every value finite, and no count below zero."""

from __future__ import annotations

from zancudo.engine.codegen.values import Val, select, smaller
from zancudo.engine.solvers.frame import SolverContext


class StateCheck:
    """Is shown each element as a loop computes it, so that the check needs no pass of its own."""

    def __init__(self, context: SolverContext, lowest: Val) -> None:
        self._frame, self._lowest = context, lowest
        self._poison, self._least = context.function.variable(0.0), context.function.variable(0.0)

    def see(self, e: Val, value: Val) -> None:
        # Zero times an infinity or a NaN is NaN, which then stays in the sum.
        self._poison.value = self._poison.value + value * 0.0
        # A counter may fall below zero, when its flow runs backward.
        is_count, least = e < self._frame.compartments_size, self._least.value
        self._least.value = select(is_count, smaller(value, least), least)

    def undefined(self) -> Val:
        return self._frame.in_any_place(self._poison.value.differs(0.0))

    def negative(self) -> Val:
        return self._frame.in_any_place(self._least.value < self._lowest)
