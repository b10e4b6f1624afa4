"""Dense output: the solution within a step, and the rows, arrivals and peaks read from it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from zancudo.engine.codegen.function import Array
from zancudo.engine.codegen.values import Operand, Val, gathered, larger, select, smaller
from zancudo.engine.job import Control, Summary
from zancudo.engine.solvers.context import SolverContext


@dataclass(frozen=True)
class DenseOutput:
    """The interpolating polynomial of a step.

    The step from `t` to `t_next` in the `accepted` lanes.

    Element e follows c0 + (theta - x0) (c1 + (theta - x1) (c2 + ...)), where the c are
    `coefficients(e)` and the x are `nodes`. Theta goes from 0 to `span`.
    """

    accepted: Val
    t: Val
    t_next: Val
    nodes: Sequence[Operand]
    coefficients: Callable[[Val], list[Val]]
    span: Operand = 1.0

    def value(self, coefficients: Sequence[Val], theta: Val) -> Val:
        return self.derivatives(coefficients, theta, 0)[0]

    def first_value(self, coefficients: Sequence[Val]) -> Val:
        return self._at_start(coefficients, 0)

    def first_slope(self, coefficients: Sequence[Val]) -> Val:
        return self._at_start(coefficients, 1)

    def _at_start(self, coefficients: Sequence[Val], order: int) -> Val:
        if not any(isinstance(node, Val) or node for node in self.nodes[: order + 1]):
            return coefficients[order]
        return self.derivatives(coefficients, self.t.like(0.0), order)[order]

    def derivatives(self, coefficients: Sequence[Val], theta: Val, count: int) -> list[Val]:
        """The polynomial and its first `count` derivatives, each over its factorial."""
        terms = [coefficients[-1]]
        for node, coefficient in zip(self.nodes[::-1], coefficients[-2::-1], strict=True):
            gap = theta - node if isinstance(node, Val) or node else theta
            carried = [coefficient, *terms]
            terms = [term * gap + below for term, below in zip(terms, carried, strict=False)]
            terms += carried[len(terms) : count + 1]
        return terms


CUBIC_NODES = (0.0, 1.0, 0.0)


def cubic(y0: Array, y1: Array, f0: Array, f1: Array, h: Val) -> Callable[[Val], list[Val]]:
    """The coefficients, on CUBIC_NODES, that match values and slopes at both ends of a step."""

    def coefficients(e: Val) -> list[Val]:
        start, slope = y0[e], f0[e]
        rise = y1[e] - start
        return [start, rise, rise - h * slope, h * (slope + f1[e]) - rise * 2.0]

    return coefficients


class Recorder:
    """Writes the output rows that fall within a step.

    Output is (variable, run, time, place). Its times end with infinity.
    """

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

    def record(self, dense: DenseOutput) -> None:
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

    def _interpolate(self, dense: DenseOutput, theta: Val) -> None:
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


def summarise(context: SolverContext, dense: DenseOutput, y_next: Array) -> None:
    """Find arrivals and peaks within a step, so that neither depends on the output rows.

    `y_next` is the state at the end of the step. An arrival that is yet to come is NaN.
    """
    with context.function.loop(context.blocks) as block:
        _find_arrival(context, dense, y_next, block)
        _find_peak(context, dense, block)


def _summed(
    context: SolverContext, rows: str, count: int, block: Val, read: Callable[[Val], list[Val]]
) -> list[Val]:
    totals = [context.function.variable(0.0) for _ in range(count)]
    with context.function.loop(context.job[f"{rows}_count"]) as index:
        e = context.job.integers(f"{rows}_rows")[index] * context.blocks + block
        for total, value in zip(totals, read(e), strict=True):
            total.value = total.value + value
    return [total.value for total in totals]


def _time(dense: DenseOutput, theta: Val) -> Val:
    return dense.t + theta / dense.span * (dense.t_next - dense.t)


def _find_arrival(context: SolverContext, dense: DenseOutput, y_next: Array, block: Val) -> None:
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


def _find_peak(context: SolverContext, dense: DenseOutput, block: Val) -> None:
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
    dense: DenseOutput,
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
