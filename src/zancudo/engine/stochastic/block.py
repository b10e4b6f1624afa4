"""The counts, propensities and clocks of one block of places, in generated code.

A small model's channels are unrolled, and its rows copied to the stack, where LLVM turns them into
registers. A large model's kernels loop over a table of channels, and leave the rows in memory.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from enum import IntEnum

from zancudo.engine.codegen.function import Array
from zancudo.engine.codegen.values import Operand, Val, larger, literal, select, smaller
from zancudo.engine.forcings import look_up
from zancudo.engine.job import JobReader, Summary
from zancudo.engine.kernels.lowering import Op
from zancudo.engine.kernels.passes import evaluate
from zancudo.engine.stochastic.reactions import NONE, Channel, StochasticProgram

Row = Val | int


class ByChannel(IntEnum):
    """The working arrays that have a row for each channel."""

    RATES = 0
    SPEEDS = 1  # the rate at which each clock runs, negative if its flow runs backward
    DUE = 2
    WAITS = 3
    RARE = 4
    MEANS = 5


class ByCompartment(IntEnum):
    """The working arrays that have a row for each compartment."""

    LEAVING = 0
    ENTERING = 1
    MIDDLE = 2
    GAINS = 3
    IMMIGRANTS = 4


@dataclass(frozen=True)
class Rows:
    """One block's vectors, `stride` apart."""

    first: Array
    stride: Val | int
    streamed: bool = False

    def at(self, row: Row) -> Array:
        vector = self.first.after(row * self.stride)
        if self.streamed:
            vector.after(2).prefetch()
        return vector

    def as_integers(self) -> Rows:
        return replace(self, first=replace(self.first, kind="i64"))

    def __getitem__(self, row: Row) -> Val:
        return self.at(row)[0]

    def __setitem__(self, row: Row, value: Operand) -> None:
        self.at(row)[0] = value

    def add(self, row: Row, amount: Val, lanes: Val | None = None) -> None:
        """To a row that may be NONE, in all lanes or in those of a mask."""
        if row == NONE:
            return
        with self.first.function.when(row >= 0) if isinstance(row, Val) else nullcontext():
            before = self[row]
            self[row] = before + amount if lanes is None else select(lanes, before + amount, before)

    def get(self, row: Row, otherwise: float) -> Val:
        """A row, or `otherwise` for NONE."""
        if isinstance(row, Val):
            return select(row < 0, otherwise, self[select(row < 0, 0, row)])
        return self.first.function.vector(otherwise) if row == NONE else self[row]


class Block:
    """The rows of one block. `y` are its counts, which `save` writes back."""

    def __init__(self, program: StochasticProgram, job: JobReader, number: Val) -> None:
        self.program, self.job, self.function, self.number = program, job, job.function, number
        self.channel_count = len(program.channels)
        self.compartment_count = len(program.model.compartments)
        self._copies: list[tuple[Rows, Rows, int]] = []
        self.place_keys = self.stored("place_keys").as_integers()[0]
        self.real = self.place_keys.differs(0)  # Spare lanes have no key.
        self._state = self.stored("lane_state")
        self.y = self.held(self._state, len(program.model.variables))
        self.rates = self.temporary(ByChannel.RATES)

    def stored(self, field: str, first_row: int = 0) -> Rows:
        blocks = self.job["blocks"]
        first = self.job.vectors(field).after(blocks * first_row + self.number)
        return Rows(first, blocks, self.job.lanes.streamed)

    def working(self, which: ByChannel | ByCompartment) -> Rows:
        if isinstance(which, ByChannel):
            return self.stored("by_channel", which * self.channel_count)
        return self.stored("by_compartment", which * self.compartment_count)

    def temporary(self, which: ByChannel | ByCompartment) -> Rows:
        """A working array whose values need not outlast this block's turn."""
        count = self.channel_count if isinstance(which, ByChannel) else self.compartment_count
        return self._on_stack(count) if self.program.unrolled else self.working(which)

    def _on_stack(self, count: int) -> Rows:
        return Rows(self.function.local("double", self.job.lanes.width, max(count, 1)), 1)

    def held(self, rows: Rows, count: int) -> Rows:
        """The rows, or a quicker copy of them that `save` writes back."""
        if not self.program.unrolled:
            return rows
        copy = self._on_stack(count)
        self._copies.append((rows, copy, count))
        for row in range(count):
            copy[row] = rows[row]
        return copy

    def reload(self) -> None:
        for rows, copy, count in self._copies:
            for row in range(count):
                copy[row] = rows[row]

    def save(self) -> None:
        for rows, copy, count in self._copies:
            for row in range(count):
                rows[row] = copy[row]

    @contextmanager
    def indexable(self) -> Iterator[None]:
        """Puts `y` in memory for a while. Rows that a loop reads by number cannot be registers."""
        self.save()
        held, self.y = self.y, self._state
        yield
        self.y = held
        self.reload()

    def channels(self, unrolled: bool = True) -> Iterator[Channel]:
        """The body of a `for` over these is written once for each channel, or once in a loop."""
        if unrolled and self.program.unrolled:
            yield from self.program.channels
            return
        with self.function.loop(self.channel_count) as number:
            row = self.job.integers("channels").after(number * len(Channel._fields))
            yield Channel(number, *(row[field] for field in range(1, len(Channel._fields))))

    def compartments(self) -> Iterator[Row]:
        if self.program.unrolled:
            yield from range(self.compartment_count)
            return
        with self.function.loop(self.compartment_count) as row:
            yield row

    def integer(self, number: Row) -> Val:
        return number if isinstance(number, Val) else self.function.integer(number)

    def find_rates(self, time: Val, state: Rows | None = None) -> None:
        """Fills `rates` from the counts, or another state, and the network sums as they stand."""
        job, function, state = self.job, self.function, state or self.y
        time = time.spread(job.lanes.width)
        if not self.program.unrolled:
            back = self.number * -1
            arrays = (rows.first.after(back).address for rows in (state, self.rates))
            cells = (function.by_address(value) for value in (time, self.number))
            function.call(job["rates"], job.address, *arrays, *cells)
            return
        sources = {
            "state": state,
            "base": self.stored("sums"),
            "constant": self.stored("constants"),
        }

        def read(_: int, op: Op) -> Val:
            if op.name == "forcing":
                return look_up(job, job.lanes, int(op.value), self.number, time)
            return time if op.name == "time" else sources[op.name][int(op.value)]

        def fill(outputs: Sequence[int]) -> None:
            for row, rate in enumerate(evaluate(function, self.program.local.dag, outputs, read)):
                self.rates[row] = rate

        fill(self.program.unguarded)
        with function.when(self.undefined()):
            fill(self.program.local.outputs)

    def undefined(self) -> Val:
        """The lanes in which some rate is not finite."""
        total = self.function.variable(0.0)
        for row, *_ in self.channels():
            total.value = total.value + self.rates[row]
        return ~total.value.is_finite() & self.real

    def can_fire(self, channel: Channel) -> Val:
        """The lanes in which the channel has somebody to move."""
        source, target = (self.y.get(end, 1.0) for end in (channel.source, channel.target))
        return (select(self.rates[channel.number] < 0.0, target, source) > 0.0) & self.real

    def turnover(self, counts: Callable[[Channel], Val] | None = None) -> tuple[Rows, Rows]:
        """The rates of leaving and of entering each compartment, where a channel `counts`."""
        leaving, entering = map(self.temporary, (ByCompartment.LEAVING, ByCompartment.ENTERING))
        for row in self.compartments():
            leaving[row] = entering[row] = 0.0
        for channel in self.channels():
            rate = self.rates[channel.number]
            immigration = self.stored("sums").get(channel.immigration, 0.0)
            if counts:
                rate, immigration = (select(counts(channel), x, 0.0) for x in (rate, immigration))
            forward, backward = larger(rate, 0.0), larger(-rate, 0.0)
            moves = self.integer(channel.move) >= 0
            leaving.add(channel.source, forward)
            leaving.add(channel.target, backward)
            entering.add(channel.source, backward)
            entering.add(channel.target, select(moves, immigration, forward))
        return leaving, entering

    def summarise(self, time: Val) -> None:
        """Notes an arrival or a new peak, given the counts at `time`."""
        program = self.program
        summary = self.stored("lane_state", len(program.model.variables))
        infections, infected = (
            self._total(name, rows.tolist())
            for name, rows in (
                ("infection_rows", program.infection_rows),
                ("infected_rows", program.infected_rows),
            )
        )
        known, peak = summary[Summary.ARRIVAL_TIME], summary[Summary.PEAK]
        arrives = known.differs(known) & (infections >= self.job["arrival_threshold"])
        summary[Summary.ARRIVAL_TIME] = select(arrives, time, known)
        summary[Summary.PEAK_TIME] = select(infected > peak, time, summary[Summary.PEAK_TIME])
        summary[Summary.PEAK] = larger(infected, peak)

    def _total(self, field: str, rows: list[int]) -> Val:
        total = self.function.variable(0.0)
        if self.program.unrolled:
            for row in rows:
                total.value = total.value + self.y[row]
        else:
            with self.function.loop(len(rows)) as index:
                total.value = total.value + self.y[self.job.integers(field)[index]]
        return total.value

    @contextmanager
    def lanes(self, mask: Val) -> Iterator[Val]:
        """A loop over the lanes in which a mask is set."""
        left = self.function.variable(mask.as_bits())
        with self.function.repeat() as go_on_if:
            go_on_if(left.value.differs(0))
            yield left.value.lowest_bit()
            left.value = left.value & (left.value - 1)


@dataclass(frozen=True)
class Clocks:
    """The clocks of the modified next reaction method (Anderson 2007), in one block.

    Each channel at each place has a clock that runs at its rate, and fires when its wait is used
    up. Its waits are its own, so a change elsewhere in a scenario does not reshuffle them.
    """

    block: Block
    speeds: Rows
    due: Rows
    waits: Rows

    def schedule(self, now: Val, only: Rows | None = None) -> Val:
        """Starts all clocks or `only` some at the block's rates. Gives each lane's next time."""
        block = self.block
        soonest = block.function.variable(math.inf)
        for channel in block.channels():
            row, runs = channel.number, block.can_fire(channel)
            rate, runs = block.rates[row], runs & (only[row] > 0.0) if only else runs
            self.speeds[row] = select(runs, rate, 0.0)
            due = self.due[row] = select(runs, now + self.waits[row] / abs(rate), math.inf)
            soonest.value = smaller(due, soonest.value)
        return soonest.value

    def let_pass(self, time: Val) -> None:
        for row, *_ in self.block.channels():
            self.waits[row] = larger(self.waits[row] - abs(self.speeds[row]) * time, 0.0)

    def fire(self, now: Val) -> Val:
        """Carries out one event in each lane that has one due, and gives its channel or NONE.

        A migrant only leaves. The clock is left for the caller to wind.
        """
        block, function = self.block, self.block.function
        none = literal(function, NONE, "i64", function.width)
        chosen, idle = function.variable(none), function.variable(none < 0)
        for channel in block.channels():
            row = channel.number
            fires = (self.due[row] <= now) & idle.value
            idle.value = idle.value & ~fires
            chosen.value = select(fires, block.integer(row), chosen.value)
            one = select(self.speeds[row] < 0.0, -1.0, 1.0)
            block.y.add(channel.source, -one, fires)
            block.y.add(channel.counter, one, fires)
            block.y.add(channel.target, one, fires & (block.integer(channel.move) < 0))
        return chosen.value

    def each_fired(self, chosen: Val) -> Iterator[tuple[Row, Val]]:
        """Each channel's row, and the lanes in which it is the one that fired."""
        for row, *_ in self.block.channels():
            yield row, chosen.equals(self.block.integer(row))
