"""Exact simulation, in which an event updates only the blocks whose rates it changes.

A tournament tree over the blocks gives the next event, as in Gibson and Bruck (2000).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from enum import IntEnum
from functools import lru_cache

import numpy as np

from zancudo._types import Indices
from zancudo.engine.codegen.elementary import next_multiple
from zancudo.engine.codegen.function import Function
from zancudo.engine.codegen.values import Val, gathered, select, smaller
from zancudo.engine.job import JobReader, Lanes, Layout
from zancudo.engine.stochastic.block import Block, ByChannel, Clocks
from zancudo.engine.stochastic.reactions import NONE, Channel, OutgoingLinks, StochasticProgram
from zancudo.engine.stochastic.sampling import exponential, mix, uniform
from zancudo.model.evaluate import Graph

CLOCK_ROWS = 3
"""What a run keeps of each clock between intervals: its wait, its key and its next wait."""

BATCH = 16
"""How many of a clock's waits are drawn at once."""


class Stretch(IntEnum):
    """What the kernel `(job, stretch)` is asked. It sets TIME and EVENTS to those reached."""

    TIME = 0
    HORIZON = 1
    RATES_TIME = 2
    EVENTS = 3
    GRID = 4  # It also stops at the first multiple of this after an event.


@lru_cache(maxsize=8)
def dependents(graph: Graph, layout: Layout, reach: int) -> tuple[Indices, Indices]:
    """The dependency graph: for each slot, the blocks within `reach` links, as CSR arrays."""
    width, slots = layout.lanes.width, np.arange(layout.places)
    if not reach or layout.blocks == 1:
        return np.arange(layout.places + 1), slots // width
    from scipy import sparse

    ends = layout.slot_of[graph.origin], layout.slot_of[graph.destination]
    shape = (layout.places, layout.places)
    links = sparse.csr_array((np.ones(len(ends[0]), bool), ends), shape)
    near = sparse.csr_array((np.ones(layout.places, bool), (slots, slots // width)))
    for _ in range(reach):
        near = (near + links @ near + links.T @ near).tocsr()
    near.sort_indices()
    return near.indptr.astype(np.int64), near.indices.astype(np.int64)


def wait_of(key: Val) -> Val:
    """A clock's wait. Its key goes up by 1 at each event."""
    return exponential(mix(key.like(0), key))


def tree_leaves(blocks: int) -> int:
    return 1 << (blocks - 1).bit_length()


class NextReaction:
    """Writes the kernel that takes events one by one, from fresh network sums."""

    def __init__(self, program: StochasticProgram, lanes: Lanes) -> None:
        self.program, self.width = program, lanes.width
        self.function = function = Function(2, lanes.width)
        self.job = job = JobReader(function, lanes)
        self.stretch = function.scalars(function.arguments[1])
        self.rates_time = self.stretch[Stretch.RATES_TIME]
        self.one_block = lanes.blocks == 1
        self.leaves = function.integer(1) if self.one_block else job["tree_leaves"]
        # For each node, the soonest time in each lane and the block that has it.
        self.times = job.vectors("tree")
        self.winners = self.times.after(self.leaves * 2)
        self.since = self.times.after(self.leaves * 4)
        self.soonest, self.winner = function.variable(math.inf), function.variable(0.0)
        self.most = function.variable(self.stretch[Stretch.EVENTS].to_integer())
        self.lane_numbers = gathered([function.integer(lane) for lane in range(self.width)])
        self.spreads = any(each.felt_afar or each.move != NONE for each in program.channels)

    def write(self) -> Function:
        function, stretch = self.function, self.stretch
        self._start(stretch[Stretch.TIME].spread(self.width))
        # A single block stays in registers from one event to the next.
        only = self._clocks(function.integer(0)) if self.one_block else None
        first, grid = self._next_time().lane(0), stretch[Stretch.GRID]
        limit = smaller(next_multiple(first, grid), stretch[Stretch.HORIZON])
        reached = function.variable(stretch[Stretch.TIME])
        events = function.variable(function.integer(0))
        with function.repeat() as go_on_if:
            go_on_if(events.value < self.most.value)
            now = self._next_time()
            reached.value = smaller(now.lane(0), limit)
            go_on_if(now.lane(0) < limit)
            self._take(only or self._clocks(self._winner(now)), now)
            events.value = events.value + 1
        if only:
            only.block.save()
        with function.loop(self.job["blocks"]) as number:
            clocks = self._clocks(number)
            self._catch_up(clocks, reached.value.spread(self.width))
            clocks.block.save()
        stretch[Stretch.TIME], stretch[Stretch.EVENTS] = reached.value, events.value.to_float()
        return function

    def _start(self, now: Val) -> None:
        with self.function.loop(self.leaves * 2) as node:
            self.times[node] = math.inf
        with self.function.loop(self.job["blocks"]) as number:
            self.since[number] = now
            clocks = self._clocks(number)
            self._schedule(clocks, now)
            clocks.block.save()

    def _next_time(self) -> Val:
        return self.soonest.value.least_lane()

    def _winner(self, now: Val) -> Val:
        lane = self.soonest.value.equals(now).as_bits().lowest_bit()
        return self.winner.value.lane(lane).to_integer()

    def _clocks(self, number: Val) -> Clocks:
        block = Block(self.program, self.job, number)
        rows = block.working(ByChannel.SPEEDS), block.working(ByChannel.DUE), block.stored("clocks")
        return Clocks(block, *(block.held(each, block.channel_count) for each in rows))

    def _catch_up(self, clocks: Clocks, now: Val) -> None:
        clocks.let_pass(now - self.since[clocks.block.number])
        self.since[clocks.block.number] = now

    def _take(self, clocks: Clocks, now: Val) -> None:
        function, block = self.function, clocks.block
        self._catch_up(clocks, now)
        chosen = clocks.fire(now)
        keys = block.stored("clocks", block.channel_count).as_integers()
        spares = block.stored("clocks", block.channel_count * 2)
        for row, fired in clocks.each_fired(chosen):
            clocks.waits[row] = select(fired, spares[row], clocks.waits[row])
        self._schedule(clocks, now)
        if self.spreads or not self.one_block:
            block.save()
        # Each clock is a wait ahead, so that the next event need not wait for this.
        with block.lanes(chosen >= 0) as lane:
            number = chosen.lane(lane)
            state = keys.at(number).scalars()
            key = state[lane] = state[lane] + 1
            clock = (block.number * block.channel_count + number) * self.width + lane
            spare = self._wait(clock, key)
            spares[number] = select(self.lane_numbers.equals(lane), spare, spares[number])
            if self.spreads:
                with function.when(self.job["outgoing_columns"] > 0):
                    self._spread(block, number, lane, key, now)
                    block.reload()

    def _wait(self, clock: Val, key: Val) -> Val:
        """`wait_of(key)`, from a batch that is drawn in vector lanes."""
        tag, first = self.job.integers("batch_keys").after(clock), key & -BATCH
        batch = self.job.floats("batches_of_waits").after(clock * BATCH)
        with self.function.when(tag[0].differs(first)):
            tag[0] = first
            self.function.widest = wide = 8  # however few the places
            steps = gathered([self.function.integer(step) for step in range(wide)])
            for index in range(BATCH // wide):
                replace(batch, lanes=wide)[index] = wait_of(steps + (first + index * wide))
        return batch[key & (BATCH - 1)]

    def _schedule(self, clocks: Clocks, now: Val) -> None:
        """Restarts a block's clocks at its new rates, and moves it in the tree."""
        block, function = clocks.block, self.function
        block.find_rates(self.rates_time)
        with function.when(block.undefined()):
            self.most.value = 1  # The caller finds the rate, and says so.
        self.soonest.value = clocks.schedule(now)
        block.summarise(now)
        if self.one_block:
            return
        self.winner.value = block.number.to_float().spread(self.width)
        node = function.variable(self.leaves + block.number)
        with function.repeat() as go_on_if:
            go_on_if(node.value > 1)
            self.times[node.value], self.winners[node.value] = self.soonest.value, self.winner.value
            rival = self.times[node.value ^ 1]
            sooner = rival < self.soonest.value
            self.winner.value = select(sooner, self.winners[node.value ^ 1], self.winner.value)
            self.soonest.value = smaller(rival, self.soonest.value)
            node.value = node.value >> 1

    def _spread(self, block: Block, number: Val, lane: Val, key: Val, now: Val) -> None:
        """Delivers a migrant, and updates the blocks that feel an event through network sums."""
        function, job = self.function, self.job
        row = job.integers("channels").after(number * len(Channel._fields))
        target, move, felt = (
            row[Channel._fields.index(name)] for name in ("target", "move", "felt_afar")
        )
        if self.program.reach:
            with function.when(felt > 0):
                self._update_near(block.number * self.width + lane, now)
        if self.program.tally_rows:
            with function.when(move >= 0):
                slot = OutgoingLinks(job, move, block.number, lane).choose(uniform(mix(key, key)))
                counts = job.floats("lane_state").after(target * job["blocks"] * self.width)
                counts[slot] = counts[slot] + 1.0
                self._update_near(slot, now)

    def _update_near(self, slot: Val, now: Val) -> None:
        start, blocks = map(self.job.integers, ("dependents_start", "dependents"))

        @contextmanager
        def each() -> Iterator[Val]:
            with self.function.loop(start[slot + 1], start[slot]) as index:
                yield blocks[index]

        if self.program.reach:
            self.program.emit_sums(self.job, self.job.vectors("lane_state"), self.rates_time, each)
        with each() as number:
            clocks = self._clocks(number)
            self._catch_up(clocks, now)
            self._schedule(clocks, now)
            clocks.block.save()
