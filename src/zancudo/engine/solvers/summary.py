"""Finds each place's arrival and peak within a step, so that neither depends on the output."""

from __future__ import annotations

from collections.abc import Callable

from zancudo.engine.codegen.function import Array
from zancudo.engine.codegen.values import Val, larger, select, smaller
from zancudo.engine.job import Summary
from zancudo.engine.solvers.dense import Dense
from zancudo.engine.solvers.frame import SolverContext


def summarise(context: SolverContext, dense: Dense, y_next: Array) -> None:
    """`y_next` is the state at the end of the step. An arrival that is yet to come is NaN."""
    with context.function.loop(context.blocks) as block:
        _find_arrival(context, dense, y_next, block)
        _find_peak(context, dense, block)


def summarise_counts(context: SolverContext, t: Val) -> None:
    """The same for whole individuals, whose counts jump at time `t`."""
    arrivals, peaks, peak_times = context.summary
    with context.function.loop(context.blocks) as block:
        (infections,) = _summed(context, "infection", 1, block, lambda e: [context.y[e]])
        (infected,) = _summed(context, "infected", 1, block, lambda e: [context.y[e]])
        known = arrivals[block]
        arrives = known.differs(known) & (infections >= context.job["arrival_threshold"])
        arrivals[block] = select(arrives, t, known)
        peak_times[block] = select(infected > peaks[block], t, peak_times[block])
        peaks[block] = larger(infected, peaks[block])


def _summed(
    context: SolverContext, rows: str, count: int, block: Val, read: Callable[[Val], list[Val]]
) -> list[Val]:
    totals = [context.function.variable(0.0) for _ in range(count)]
    with context.function.loop(context.job[f"{rows}_count"]) as index:
        e = context.job.integers(f"{rows}_rows")[index] * context.blocks + block
        for total, value in zip(totals, read(e), strict=True):
            total.value = total.value + value
    return [total.value for total in totals]


def _time(dense: Dense, theta: Val) -> Val:
    return dense.t + theta / dense.span * (dense.t_next - dense.t)


def _find_arrival(context: SolverContext, dense: Dense, y_next: Array, block: Val) -> None:
    arrivals, threshold = context.summary[Summary.ARRIVAL_TIME], context.job["arrival_threshold"]
    (infections,) = _summed(context, "infection", 1, block, lambda e: [y_next[e]])
    known = arrivals[block]
    arrives = dense.accepted & known.differs(known) & (infections >= threshold)
    with context.function.when(arrives):
        curve = _summed(context, "infection", len(dense.nodes) + 1, block, dense.coefficients)

        def excess(theta: Val) -> tuple[Val, Val]:
            value, slope = dense.derivatives(curve, theta, 1)
            return value - threshold, slope

        before = dense.first_value(curve)
        root = _root(context, dense, arrives, excess, (threshold - before) / (infections - before))
        arrivals[block] = select(arrives, _time(dense, root), known)


def _find_peak(context: SolverContext, dense: Dense, block: Val) -> None:
    function = context.function
    peaks, times = context.summary[Summary.PEAK], context.summary[Summary.PEAK_TIME]
    curve = _summed(context, "infected", len(dense.nodes) + 1, block, dense.coefficients)

    def offer(lanes: Val, value: Val, time: Val) -> None:
        higher = lanes & (value > peaks[block])
        peaks[block] = select(higher, value, peaks[block])
        times[block] = select(higher, time, times[block])

    first_slope = dense.first_slope(curve)
    last_value, last_slope = dense.derivatives(curve, dense.t.like(dense.span), 1)
    offer(dense.accepted, last_value, dense.t_next)
    turns = dense.accepted & (first_slope > 0.0) & (last_slope < 0.0)
    with function.when(turns):

        def fall(theta: Val) -> tuple[Val, Val]:
            _, slope, half_curvature = dense.derivatives(curve, theta, 2)
            return -slope, half_curvature * -2.0

        top = _root(context, dense, turns, fall, first_slope / (first_slope - last_slope))
        offer(turns, dense.value(curve, top), _time(dense, top))


def _root(
    context: SolverContext,
    dense: Dense,
    lanes: Val,
    rising: Callable[[Val], tuple[Val, Val]],
    share: Val,
) -> Val:
    """Where in the step a function passes zero, by Newton's method kept within a bracket."""
    function, span = context.function, dense.t.like(dense.span)
    low, high = function.variable(0.0), function.variable(span)
    theta = function.variable(smaller(larger(share, 0.0), 1.0) * span)
    pending = function.variable(lanes)
    # What is left after a Newton step is about the square of that step.
    close = span * (1e-2 if context.lanes.across == "runs" else 1e-5)
    with function.loop(40, only_while=lambda: pending.value):
        guess = theta.value
        value, slope = rising(guess)
        low.value = select(value < 0.0, guess, low.value)
        high.value = select(value < 0.0, high.value, guess)
        better = guess - value / slope
        inside = (better >= low.value) & (better <= high.value)
        better = select(inside, better, (low.value + high.value) * 0.5)
        theta.value = select(pending.value, better, guess)
        pending.value = pending.value & (abs(better - guess) > close)
    return theta.value
