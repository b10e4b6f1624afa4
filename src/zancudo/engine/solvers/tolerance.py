"""How much error each value may carry, and how far below zero it may stray."""

from __future__ import annotations

import math

from zancudo.engine.codegen.elementary import rough_reciprocal
from zancudo.engine.codegen.function import Array
from zancudo.engine.codegen.values import Val, larger, select, smaller
from zancudo.engine.solvers.frame import SolverContext
from zancudo.model.evaluate import ROUNDING_NOISE

_DEEPEST_TROUGH = 1e-100
_NEGLIGIBLE = 1e-140


def lowest_allowed(context: SolverContext) -> Val:
    """The count below which a run fails. A run that starts below it has been warned already."""
    function = context.function
    depth = function.variable(0.0)
    with function.loop(context.compartments_size) as e:
        depth.value = larger(-context.y[e], depth.value)
    noise = larger(context.job["atol"] * 100.0, ROUNDING_NOISE)
    return select(context.per_run(depth.value) > noise, -math.inf, -noise)


class Tolerance:
    """The error allowed in a value y is `floor + rtol * |y|`.

    The floor starts at `atol`. When a group of compartments (the infected, or a species) dwindles
    in a place, its floor falls in proportion, so that what grows back from a deep trough does
    so at the right time.
    """

    def __init__(self, context: SolverContext) -> None:
        self.context = context
        self.floors, self.sizes, self.highs = (context.work_array() for _ in range(3))
        self.rtol = context.job["rtol"].spread(context.lanes.width)
        with context.function.loop(context.size) as e:
            self.floors[e] = context.job["atol"]
            self.highs[e] = 0.0
        self.lowest = lowest_allowed(context)
        self._noise = select(self.lowest.is_finite(), context.job["atol"] * -10.0, 0.0)

    def weight(self, e: Val, size: Val) -> Val:
        """What turns an error in element `e` into a share of what is allowed."""
        return rough_reciprocal(self.floors[e] + self.rtol * size)

    def without_noise(self, value: Val) -> Val:
        """Zero in place of a negative value that is within the error, lest it grow.

        So too for a value whose square would underflow.
        """
        return select((value < _NEGLIGIBLE) & (value > self._noise), 0.0, value)

    def follow_troughs(self, state: Array) -> None:
        context, function, job = self.context, self.context.function, self.context.job
        with function.loop(job["group_count"] * context.blocks) as e:
            self.sizes[e] = 1e-300
        with function.loop(job["compartments"]) as row:
            y = state.after(row * context.blocks)
            sizes = self.sizes.after(job.integers("groups")[row] * context.blocks)
            with function.loop(context.blocks) as block:
                sizes[block] = sizes[block] + abs(y[block])
        with function.loop(job["compartments"]) as row:
            floors = self.floors.after(row * context.blocks)
            group = job.integers("groups")[row] * context.blocks
            with function.loop(context.blocks) as block:
                size = self.sizes[group + block]
                high = self.highs[group + block] = larger(size, self.highs[group + block])
                share = smaller(size * rough_reciprocal(high), 1.0)
                floors[block] = larger(share, _DEEPEST_TROUGH) * job["atol"]
