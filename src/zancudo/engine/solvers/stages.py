"""The stages of an explicit Runge-Kutta method."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import zip_longest

from zancudo.engine import onward
from zancudo.engine.codegen.function import Array
from zancudo.engine.codegen.values import Val
from zancudo.engine.solvers.frame import SolverContext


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
        plan = onward.plan(context.y, other, step, following, slopes) if following else None
        context.rates(t + h * round(sum(weights), 14), point, slopes[len(weights)], plan)
