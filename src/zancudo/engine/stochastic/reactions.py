"""A model as reaction channels, and the kernels that give their propensities."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from zancudo.engine.codegen.function import Array, Function
from zancudo.engine.codegen.values import Val, select
from zancudo.engine.job import JobReader, Lanes
from zancudo.engine.kernels.lowering import Dag, Lowering, Op
from zancudo.engine.kernels.passes import BlockLoop, Operands, Passes
from zancudo.engine.program import Program
from zancudo.engine.stochastic.sampling import keys_of
from zancudo.model.expression import ZERO, Call, Name
from zancudo.model.model import Model

NONE = -1

_MOST_UNROLLED = 40


class Channel(NamedTuple):
    """A reaction channel: one way in which an individual can move.

    Rows that do not apply are NONE. Fields are plain numbers where channels are unrolled.
    """

    number: Val | int
    source: Val | int
    target: Val | int
    counter: Val | int
    move: Val | int  # the row of running totals over links, by which a migrant chooses where to go
    immigration: Val | int  # for a move, the row of the network sum of all who arrive
    felt_afar: Val | int  # whether a network sum in some rate reads what the channel changes
    key: Val | int


class StochasticProgram(Program):
    """A model compiled as reaction channels.

    Network sums are kept in memory, so a block's rates can be found without its links.
    A flow's rate keeps its sign: below zero, the flow runs backward.
    """

    def __init__(self, model: Model, forced: tuple[str, ...]) -> None:
        super().__init__(model, forced)
        self.local = self._rates
        self.unrolled = len(self.channels) <= _MOST_UNROLLED and not self.is_large
        if self.unrolled:
            self.unguarded = [_unguarded(self.local.dag, rate) for rate in self.local.outputs]
        self.scratch_rows += self.sums.scratch_size if self.sums else 0
        self.table = np.array(self.channels, np.int64).reshape(-1, len(Channel._fields))
        sums = self.sums.identity() if self.sums else ""
        self._identity = repr(
            (self.channels, sums, self.local.identity(), len(model.variables))
        ) + repr((self.infection_rows.tolist(), self.infected_rows.tolist()))

    def _plan(self) -> tuple[Lowering, Passes]:
        model = self.model
        lowering = Lowering(model, self.forced)
        dag = lowering.dag
        rows: dict[str | None, int] = {None: NONE}
        rows.update(model.rows.items())
        rates = [lowering.lower(Call("rate", (flow.rate.tree,))) for flow in model.flows]
        ends = [(rows[flow.source], rows[flow.target], rows[flow.counter]) for flow in model.flows]
        moves, tallies, arriving = [(NONE, NONE)] * len(ends), list[int](), list[int]()
        for move in model.moves:
            along = Call("max", (Call("rate", (move.along.tree,)), ZERO))
            if (total := lowering.link_total(along)) not in tallies:
                tallies.append(total)
            for name in move.compartments:
                rates.append(dag.multiply(lowering.lower(Name(name)), total))
                ends.append((rows[name], rows[name], NONE))
                moves.append((tallies.index(total), len(arriving)))
                arriving.append(lowering.lower(Call("incoming", (along, Name(name)))))
        read = [number for number in dag.needed(rates) if dag.ops[number].name == "sum"]
        self.sums = Passes(dag, arriving + read, tallies) if read else None
        self.sum_rows, self.tally_rows = len(arriving + read), len(tallies)
        felt, self.reach = _read_by(dag, read)
        self.rows_in_sums = sorted(_read_by(dag, arriving + read)[0])
        keys = keys_of(self._labels(ends)).view(np.int64).tolist()
        self.channels = [
            Channel(number, *its_ends, *move, int(not felt.isdisjoint(its_ends)), key)
            for number, (its_ends, move, key) in enumerate(zip(ends, moves, keys, strict=True))
        ]
        local = list(dag.ops)
        for row, number in enumerate(read, len(arriving)):
            local[number] = Op("base", value=row)
        return lowering, Passes(Dag(local), rates or [dag.zero])

    def _labels(self, ends: list[tuple[int, int, int]]) -> list[str]:
        """Name channels by their ends, so that a new flow leaves others their random numbers."""
        names = (*self.model.variables, "")
        seen: Counter[str] = Counter()
        labels = []
        for source, target, _ in ends:
            label = f"{names[source]} {names[target]}"
            seen[label] += 1
            labels.append(f"{label} {seen[label]}")
        return labels

    def identity(self) -> str:
        return f"channels {len(self.model.compartments)} {self.unrolled} {self._identity}"

    def write(self, lanes: Lanes) -> Function:
        """The kernel `(job, y, out, time, block)`: the rates in one block, for a large model."""
        function = Function(5, lanes.width)
        job = JobReader(function, lanes)
        state, out, time = map(function.vectors, function.arguments[1:4])
        block = function.scalars(function.arguments[4], "i64")[0]
        scratch = job.vectors("scratch").after(
            job["blocks"] * (self.scratch_rows - self.local.scratch_size)
        )
        # Still loops, so that LLVM meets a large graph in parts.
        only = partial(function.loop, block + 1, block)
        operands = Operands(
            state, out, time[0], base=job.vectors("sums"), blocks=only, scratch=scratch
        )
        self.local.emit(job, lanes, operands)
        return function

    def emit_sums(
        self, job: JobReader, state: Array, time: Val, blocks: BlockLoop | None = None
    ) -> None:
        """Updates the network sums, in every block or in those of a loop."""
        if self.sums:
            operands = Operands(
                state, job.vectors("sums"), time.spread(job.lanes.width), blocks=blocks
            )
            self.sums.emit(job, job.lanes, operands)


def _unguarded(dag: Dag, number: int) -> int:
    """A value without its outer guards for empty places. It is the same wherever it is finite."""
    name, args, _ = dag.ops[number]
    if name == "guard":
        return _unguarded(dag, args[-1])
    if name in ("scale", "*"):
        return dag.op("*", *(_unguarded(dag, arg) for arg in args))
    return number


def _read_by(dag: Dag, sums: Sequence[int]) -> tuple[set[int], int]:
    """The rows of state that these sums read, and over how many links at most."""
    rows, hops = set(), dict[int, int]()
    for number in dag.needed(sums, stop_at=()):
        name, args, value = dag.ops[number]
        if name == "state":
            rows.add(int(value))
            hops[number] = 0
        elif below := [hops[arg] for arg in args if arg in hops]:
            hops[number] = max(below) + (name == "sum")
    return rows, max(hops.values(), default=0)


@lru_cache(maxsize=32)
def stochastic_program_for(model: Model, forced: tuple[str, ...]) -> StochasticProgram:
    return StochasticProgram(model, forced)


class OutgoingLinks:
    """The links out of one place, as columns `first` up to `stop`."""

    def __init__(self, job: JobReader, move: Val, block: Val, lane: Val) -> None:
        self.function, self.width = job.function, job.lanes.width
        start = job.integers("outgoing_start")
        self.first, self.stop = start[block], start[block + 1]
        totals = job.vectors("link_totals").after(move * job["outgoing_columns"])
        self._totals = totals.scalars().after(lane)
        self._far = self.function.scalars(job["outgoing_far"], "i32").after(lane)

    def _up_to(self, column: Val) -> Val:
        """The rate of migration along this link and those before it."""
        return self._totals[column * self.width]

    def choose(self, u: Val) -> Val:
        """The slot that one migrant goes to: its place's position in a row, counted in floats."""
        function, goal = self.function, u * self._up_to(self.stop - 1)
        low, high = function.variable(self.first), function.variable(self.stop - 1)
        with function.repeat() as go_on_if:
            go_on_if(low.value < high.value)
            middle = (low.value + high.value) >> 1
            beyond = self._up_to(middle) < goal
            low.value = select(beyond, middle + 1, low.value)
            high.value = select(beyond, high.value, middle)
        return self._far[low.value * self.width].convert("zext", "i64")
