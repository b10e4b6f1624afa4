"""What every compiled solver works with: batches, work arrays, tolerances and checks of state."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

from zancudo.engine.codegen.elementary import rough_reciprocal
from zancudo.engine.codegen.function import Array, Function
from zancudo.engine.codegen.values import Val, gathered, larger, select, smaller
from zancudo.engine.job import Control, JobReader, Lanes, Status, Summary
from zancudo.engine.work_sharing import shared_call
from zancudo.model.operators import ROUNDING_NOISE

WORK_ARRAYS = 26
"""The most arrays, each the size of the variables, that an integrator may ask for."""

_DEEPEST_TROUGH = 1e-100
_NEGLIGIBLE = 1e-140


class SolverContext:
    """The kernel `(job)`, which takes each running lane to the end of the interval or stops it."""

    def __init__(self, lanes: Lanes) -> None:
        self.lanes = lanes
        self.function = Function(1, lanes.width)
        self.job = JobReader(self.function, lanes)
        self.blocks = self.job["blocks"]
        self.size = self.job["variables"] * self.blocks
        # Counters feed nothing back, so stages and checks of sign can leave them out.
        self.compartments_size = self.job["compartments"] * self.blocks
        self._arrays = 0

    def work_array(self) -> Array:
        assert self._arrays < WORK_ARRAYS
        self._arrays += 1
        return self.job.vectors("work").after(self.size * (self._arrays - 1))

    @contextmanager
    def each_batch(self) -> Iterator[None]:
        """Sets `y`, `summary` and `control` for each batch that has a lane to run."""
        function, job = self.function, self.job
        with function.loop(job["batches"]) as batch:
            self.batch = batch
            self.control = job.vectors("controls").after(batch * len(Control))
            with function.when(self.control[Control.STATUS].equals(Status.RUNNING)):
                self.y = job.vectors("lane_state")
                self.summary = [self.y.after(self.size + self.blocks * row) for row in Summary]
                for name in ("constants", "outgoing_weights", "incoming_weights"):
                    job[name] = job.floats(name).after(batch * job[f"{name}_stride"]).address
                self._load_state()
                yield
                self._store_state()

    def run_in(self, lane: Val | int) -> Val:
        return self.job.integers("run_of_lane")[self.batch * self.lanes.runs + lane]

    def _state_of(self, row: Val, run: Val) -> Array:
        return self.job.floats("state").after((row * self.job["runs"] + run) * self.job["places"])

    def _load_state(self) -> None:
        """From (row, run, place) into vectors. Spare lanes repeat the last run or place."""
        function, job, lanes = self.function, self.job, self.lanes
        in_block = lanes.width // lanes.runs
        runs = [self.run_in(lane) for lane in range(lanes.runs)]
        with function.loop(job["variables"] + len(Summary)) as row:
            sources = [self._state_of(row, run) for run in runs]
            with function.loop(self.blocks) as block:
                places = [job.integers("place_in")[block * in_block + i] for i in range(in_block)]
                values = [source[place] for source in sources for place in places]
                self.y[row * self.blocks + block] = gathered(values)

    def _store_state(self) -> None:
        function, job = self.function, self.job
        with (
            function.loop(job["variables"] + len(Summary)) as row,
            function.loop(self.lanes.runs) as lane,
        ):
            self.copy_run(
                self.y.after(row * self.blocks), lane, self._state_of(row, self.run_in(lane))
            )

    def copy_run(self, row: Array, lane: Val, target: Array) -> None:
        """One run's values in a row of vectors, in the order of the scenario's places."""
        source = row.scalars().after(lane)
        with self.function.loop(self.job["places"]) as place:
            target[place] = source[self.job.integers("slots")[place]]

    def by_address(self, value: Val) -> Val:
        return self.function.by_address(value.spread(self.lanes.width))

    def call(self, kernel: Val, *addresses: Val) -> None:
        """Calls a model's kernel, which takes the job first."""
        if self.lanes.threaded:
            shared_call(self.function, self.job["team"], kernel, self.job.address, *addresses)
        else:
            self.function.call(kernel, self.job.address, *addresses)

    def rates(self, t: Val, y: Array, out: Array, stage: Val | None = None) -> None:
        plan = Val(self.function, "ptr", 0, "null") if stage is None else stage
        self.call(self.job["rates"], y.address, out.address, self.by_address(t), plan)

    def per_run(self, value: Val) -> Val:
        """The largest value in each run, given the largest in each lane."""
        return value if self.lanes.across == "runs" else value.over_lanes()

    def in_any_place(self, mask: Val) -> Val:
        return mask if self.lanes.across == "runs" else mask.any().spread(self.lanes.width)

    def may_go_on(self, t: Val) -> Val:
        """Reports the time reached, and says whether the caller still wants the answer."""
        monitor = self.job.floats("monitor")
        monitor[1] = t.lane(0) if t.lanes else t
        cancel = self.function.compute("double", 0, f"load volatile double, {monitor.address}")
        return cancel.equals(0.0)


def lowest_allowed(context: SolverContext) -> Val:
    """The count below which a run fails. A run that starts below it has been warned already."""
    function = context.function
    depth = function.variable(0.0)
    with function.loop(context.compartments_size) as e:
        depth.value = larger(-context.y[e], depth.value)
    noise = larger(context.job["atol"] * 100.0, ROUNDING_NOISE)
    return select(context.per_run(depth.value) > noise, -math.inf, -noise)


class Tolerance:
    """Mixed absolute and relative error control.

    The error allowed in a value y is `floor + rtol * |y|`.

    The floor starts at `atol`. When a group of compartments (the infected, or a species) dwindles
    in a place, its floor falls in proportion, so that what grows back from a deep trough does so at
    the right time.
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


class StateCheck:
    """Whether a new state is finite, and has no negative count.

    Is shown each element as a loop computes it, so that the check needs no pass of its own.
    """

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
