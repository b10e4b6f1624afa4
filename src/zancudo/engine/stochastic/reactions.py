"""A model as reaction channels, and the counts, propensities and random keys of one run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from zancudo.engine.codegen.function import Array
from zancudo.engine.codegen.values import Val, select
from zancudo.engine.kernels.lowering import Lowering
from zancudo.engine.kernels.passes import Passes
from zancudo.engine.program import Program
from zancudo.engine.solvers.context import SolverContext
from zancudo.engine.stochastic.sampling import keys_of, mix
from zancudo.model.expression import ZERO, Call, Name
from zancudo.model.model import Model

NONE = -1


class ChannelField(IntEnum):
    """What the table of channels holds about each. A row that does not apply is NONE."""

    SOURCE = 0
    TARGET = 1
    COUNTER = 2
    MOVE = 3  # the row of running totals over links, by which a migrant chooses where to go
    KEY = 4


class StochasticProgram(Program):
    """A model compiled as reaction channels.

    Its kernel gives the rate of each channel, then all that leaves and enters each compartment.

    A flow's rate keeps its sign: below zero, the flow runs backward.
    """

    def _plan(self) -> tuple[Lowering, Passes]:
        model = self.model
        lowering = Lowering(model, self.forced)
        dag = lowering.dag
        rows: dict[str | None, int] = {None: NONE}
        rows.update({name: row for row, name in enumerate(model.variables)})
        leaving: dict[str | None, list[int]] = {name: [] for name in rows}
        entering: dict[str | None, list[int]] = {name: [] for name in rows}
        rates, table, tallies = [], [], []
        for flow in model.flows:
            rates.append(rate := lowering.lower(Call("rate", (flow.rate.tree,))))
            table.append((rows[flow.source], rows[flow.target], rows[flow.counter], NONE))
            for source, target, signed in (
                (flow.source, flow.target, rate),
                (flow.target, flow.source, dag.negate(rate)),
            ):
                leaving[source].append(dag.op("max", signed, dag.zero))
                entering[target].append(leaving[source][-1])
        for move in model.moves:
            along = Call("max", (Call("rate", (move.along.tree,)), ZERO))
            if (total := lowering.link_total(along)) not in tallies:
                tallies.append(total)
            for name in move.compartments:
                rates.append(dag.multiply(lowering.lower(Name(name)), total))
                table.append((rows[name], rows[name], NONE, tallies.index(total)))
                leaving[name].append(rates[-1])
                entering[name].append(lowering.lower(Call("incoming", (along, Name(name)))))
        keys = keys_of(self._labels(table)).view(np.int64)
        self.channels = np.column_stack((np.array(table, np.int64).reshape(-1, 4), keys))
        self.tally_rows = len(tallies)
        totals = [
            reduce(dag.add, side[name], dag.zero)
            for side in (leaving, entering)
            for name in model.compartments
        ]
        return lowering, Passes(dag, rates + totals, tallies)

    def _labels(self, table: list[tuple[int, int, int, int]]) -> list[str]:
        """Name channels by their ends, so that a new flow leaves others their random numbers."""
        names = (*self.model.variables, "")
        seen: Counter[str] = Counter()
        labels = []
        for source, target, _, _ in table:
            ends = f"{names[source]} {names[target]}"
            seen[ends] += 1
            labels.append(f"{ends} {seen[ends]}")
        return labels


@lru_cache(maxsize=32)
def stochastic_program_for(model: Model, forced: tuple[str, ...]) -> StochasticProgram:
    return StochasticProgram(model, forced)


class Channel(NamedTuple):
    """A reaction channel: one way in which an individual can move."""

    number: Val
    source: Val
    target: Val
    counter: Val
    move: Val
    key: Val


class ReactionState:
    """The counts, propensities and random keys of one run.

    A *slot* is a place's position in a row, counted in floats.
    """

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
