"""What exact steps and leaps both work on: one run's counts, rates and keys."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from zancudo.engine.chance.channels import ChannelField
from zancudo.engine.chance.keys import mix
from zancudo.engine.codegen.function import Array
from zancudo.engine.codegen.values import Val, select
from zancudo.engine.solvers.frame import SolverContext


class Channel(NamedTuple):
    number: Val
    source: Val
    target: Val
    counter: Val
    move: Val
    key: Val


class ReactionState:
    """A *slot* is a place's position in a row, counted in floats."""

    def __init__(self, context: SolverContext) -> None:
        self.context, self.function, self.job = context, context.function, context.job
        self.width = context.lanes.width
        self.size = self.job["channel_count"] * context.blocks
        self.rates = self.job.vectors("channel_rates")
        self.leaving = self.rates.after(self.size)
        self.entering = self.leaving.after(context.compartments_size)
        self.place_keys = Array(self.function, self.job["place_keys"], "i64", self.width)
        self.run_key = self.job.integers("run_keys")[context.batch]

    def channel(self, number: Val) -> Channel:
        row = self.job.integers("channels").after(number * len(ChannelField))
        source, target, counter, move, key = (row[column] for column in ChannelField)
        return Channel(number, source, target, counter, move, mix(self.run_key, key))

    @contextmanager
    def each_channel(self) -> Iterator[Channel]:
        with self.function.loop(self.job["channel_count"]) as number:
            yield self.channel(number)

    def real(self, block: Val) -> Val:
        """The lanes of a block that hold a place. The spare ones have no key."""
        return self.place_keys[block].differs(0)

    def row(self, array: Array, index: Val) -> Array:
        """A row that may be NONE. It must then be read only to be discarded."""
        return array.after(select(index < 0, 0, index) * self.context.blocks)

    def add(self, array: Array, row: Val, slot: Val, amount: Val) -> None:
        with self.function.when(row >= 0):
            counts = self.row(array, row).scalars()
            counts[slot] = counts[slot] + amount


class OutgoingLinks:
    """The links out of one place, as columns `first` up to `stop`."""

    def __init__(self, reactions: ReactionState, move: Val, slot: Val) -> None:
        job, self.function, self.width = reactions.job, reactions.function, reactions.width
        block, lane = slot / self.width, slot & (self.width - 1)
        start = job.integers("outgoing_start")
        self.first, self.stop = start[block], start[block + 1]
        totals = job.vectors("link_totals").after(move * job["outgoing_columns"])
        self._totals = totals.scalars().after(lane)
        self._far = self.function.scalars(job["outgoing_far"], "i32").after(lane)
        self.total = self.up_to(self.stop - 1)

    def up_to(self, column: Val) -> Val:
        """The rate of migration along this link and those before it."""
        return self._totals[column * self.width]

    def far(self, column: Val) -> Val:
        return self._far[column * self.width].convert("zext", "i64")

    def choose(self, u: Val) -> Val:
        """The slot that one migrant goes to."""
        function = self.function
        low, high = function.variable(self.first), function.variable(self.stop - 1)
        with function.repeat() as go_on_if:
            go_on_if(low.value < high.value)
            middle = (low.value + high.value) >> 1
            beyond = self.up_to(middle) < u * self.total
            low.value = select(beyond, middle + 1, low.value)
            high.value = select(beyond, high.value, middle)
        return self.far(low.value)
