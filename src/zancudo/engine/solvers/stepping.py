"""Step-size control for each lane, and the stages of explicit Runge-Kutta methods."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from itertools import zip_longest

from zancudo.engine import fused_stage
from zancudo.engine.codegen.elementary import next_multiple, rough_reciprocal
from zancudo.engine.codegen.function import Array
from zancudo.engine.codegen.values import Val, larger, select, smaller
from zancudo.engine.job import Control, Status
from zancudo.engine.solvers.context import SolverContext

MAX_STEPS = 1e8
"""A run is stopped when, at its pace, an interval would take more steps than this."""

# With fewer steps to go, finishing costs less than starting the stiff method.
_WORTH_SWITCHING = 100.0
_WINDOW = 2048
_SHORTEST_SHARE = 1e-14


class StepController:
    """Adaptive step-size control, for each lane apart.

    Inside `attempts`, a step of size `h` leads from `t` to `t_next` in the `running` lanes.
    """

    def __init__(self, context: SolverContext, first_step: Val) -> None:
        function = context.function
        self.context = context
        self.proposed = function.variable(first_step)
        self._attempts = function.variable(function.integer(0))
        self._checked_at = function.variable(context.control[Control.TIME])
        self._pace = function.variable(0.0)
        self._strikes = function.variable(0.0)

    @contextmanager
    def attempts(self, propose: Callable[[], Val] | None = None) -> Iterator[None]:
        """`propose` is for a method that finds its step first, not from the error of the last."""
        context, end = self.context, self.context.job["end"]
        with context.function.repeat() as go_on_if:
            self.running = context.control[Control.STATUS].equals(Status.RUNNING)
            self.t = context.control[Control.TIME]
            go_on_if(self.running & context.may_go_on(self.t))
            self.attempt = self._attempts.value
            shortest = larger(self.t, 1.0) * _SHORTEST_SHARE
            h = larger(
                smaller(propose() if propose else self.proposed.value, context.job["max_step"]),
                shortest,
            )
            self.cannot_shrink = h <= shortest
            # A step ends where a table of parameters bends, as no polynomial can follow a corner.
            origin = context.job["knot_start"]
            knot = origin + next_multiple(self.t - origin, context.job["knot_step"])
            limit = select(knot < end - shortest * 8.0, knot, end)
            self.t_next = select(self.t + h * 1.02 >= limit, limit, self.t + h)
            # A finished lane idles with a harmless step, which is never accepted.
            self.h = select(self.running, self.t_next - self.t, shortest)
            yield
            self._attempts.value = self.attempt + 1
            with context.function.when(self.each(_WINDOW, offset=1)):
                self._stop_stalled()

    def each(self, period: int, offset: int = 0) -> Val:
        """True once in `period` attempts, a power of two."""
        return ((self.attempt + offset) & (period - 1)).equals(0)

    def judge(self, within_tolerance: Val, finite: Val, negative: Val) -> Val:
        """The lanes whose step is accepted.

        The shortest step stands despite its error, which is how a jump in a rate is crossed.
        """
        cornered = self.running & self.cannot_shrink
        self.stop(cornered & ~finite, Status.UNDEFINED)
        self.stop(cornered & negative, Status.NEGATIVE)
        return self.running & finite & ~negative & (within_tolerance | self.cannot_shrink)

    def advance(self, accepted: Val, factor: Val) -> None:
        control = self.context.control
        control[Control.TIME] = select(accepted, self.t_next, self.t)
        control[Control.STEPS] = control[Control.STEPS] + select(accepted, 1.0, 0.0)
        self.proposed.value = self.h * factor
        self.stop(accepted & (self.t_next >= self.context.job["end"]), Status.DONE)

    def stop(self, lanes: Val, status: Status) -> None:
        control = self.context.control
        before = control[Control.STATUS]
        control[Control.STATUS] = select(lanes & before.equals(Status.RUNNING), status, before)

    def worth_switching(self) -> Val:
        return self.steps_left(self.h) > _WORTH_SWITCHING

    def steps_left(self, h: Val) -> Val:
        return (self.context.job["end"] - self.t) / h

    def _stop_stalled(self) -> None:
        pace = (self.t - self._checked_at.value) / _WINDOW
        hopeless = (self.steps_left(pace) > MAX_STEPS) & (pace <= self._pace.value * 2.0)
        self._strikes.value = select(hopeless, self._strikes.value + 1.0, 0.0)
        self.stop(self._strikes.value >= 3.0, Status.STALLED)
        self._checked_at.value = self.t
        self._pace.value = pace


def fastest_change(context: SolverContext, slope: Array, size: Val, at_least: float) -> Val:
    """The largest slope among the first `size` elements, for each individual plus one."""
    rate = context.function.variable(at_least)
    with context.function.loop(size) as e:
        rate.value = larger(abs(slope[e]) * rough_reciprocal(abs(context.y[e]) + 1.0), rate.value)
    return context.per_run(rate.value)


def combine(weights: Sequence[float], slopes: Sequence[Array | Val], e: Val) -> Val:
    """The weighted sum of the slopes at element `e`. A slope may be loaded already."""
    terms = (
        (slope[e] if isinstance(slope, Array) else slope) * weight
        for weight, slope in zip(weights, slopes, strict=False)
        if weight
    )
    return reduce(Val.__add__, terms)


def take_stages(
    context: SolverContext,
    t: Val,
    h: Val,
    stages: Sequence[Sequence[float]],
    slopes: Sequence[Array],
    points: Sequence[Array],
) -> None:
    """Fills a slope for each stage. The two `points` take turns."""
    with context.function.loop(context.compartments_size) as e:
        points[0][e] = context.y[e] + h * combine(stages[0], slopes, e)
    step = context.by_address(h)
    for index, (weights, following) in enumerate(zip_longest(stages, stages[1:])):
        point, other = points[index % 2], points[1 - index % 2]
        plan = fused_stage.plan(context.y, other, step, following, slopes) if following else None
        context.rates(t + h * round(sum(weights), 14), point, slopes[len(weights)], plan)
