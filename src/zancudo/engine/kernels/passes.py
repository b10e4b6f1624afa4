"""Writes the kernel that computes a graph at every place.

A network sum needs its operand at all places first, so the kernel makes one pass over the
places for each level of nesting. Sums of one level and direction share a loop over the links.

LLVM's time grows faster than the length of a loop's body. So the pass of a large graph is split
into several loops (loop fission), which hand on their costly shared values through memory.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import chain

from zancudo.engine import fused_stage
from zancudo.engine.codegen import elementary
from zancudo.engine.codegen.function import Array, Function
from zancudo.engine.codegen.values import Val, gathered, larger, select, smaller
from zancudo.engine.forcings import look_up
from zancudo.engine.job import Direction, JobReader, Lanes
from zancudo.engine.kernels.lowering import Dag, Op
from zancudo.model.expression import COMPARISONS
from zancudo.model.operators import ROUNDING_NOISE

BlockLoop = Callable[[], AbstractContextManager[Val]]

LARGE_GRAPH = 2_000
"""A graph with more operations than this has its passes split."""
_LOOP_SIZE = 250
_WORTH_STORING = 12
_SUMS_IN_A_LOOP = 12
_COLUMNS_AHEAD = 48
_MASKS = (*COMPARISONS, "and", "or", "not", "undefined")

_ARITHMETIC: dict[str, Callable[..., Val]] = {
    "+": Val.__add__, "*": Val.__mul__, "negate": Val.__neg__, "abs": Val.__abs__,
    "reciprocal": lambda a: 1.0 / a,
    "scale": lambda a, b: select(a.differs(0.0), a * b, 0.0),
    "min": lambda a, b: select(a.differs(a), a, smaller(a, b)),
    "max": lambda a, b: select(a.differs(a), a, larger(a, b)),
    "<": Val.__lt__, "<=": Val.__le__, ">": Val.__gt__, ">=": Val.__ge__,
    "==": Val.equals, "!=": Val.differs,
    "and": Val.__and__, "or": Val.__or__, "not": Val.__invert__,
    "undefined": lambda a: ~a.is_finite(),
    "select": select, "/": lambda a, b: a * (1.0 / b),
    "guard": lambda empty, a: select(empty & ~a.is_finite(), 0.0, a),
    "denoised": lambda a: select((a < 0.0) & (a > -ROUNDING_NOISE), 0.0, a),
    "exp": elementary.exp, "log": elementary.log, "sqrt": elementary.sqrt,
    "sin": elementary.sin, "cos": elementary.cos, "^": elementary.power,
    "tanh": elementary.tanh, "floor": elementary.any_floor,
    "mod": lambda a, b: a - b * elementary.any_floor(a / b),
}  # fmt: skip


@dataclass(frozen=True)
class Operands:
    """Where a graph's inputs come from and its outputs go.

    `convolve` gives the values of "middle" operations in a block. `plan` is that of a stage.
    `blocks` and `scratch` replace the loop over all blocks, and the job's scratch rows.
    """

    state: Array
    out: Array
    time: Val
    gamma: Val | None = None
    base: Array | None = None
    convolve: Callable[[list[int], Val], dict[int, Val]] | None = None
    plan: Val | None = None
    blocks: BlockLoop | None = None
    scratch: Array | None = None


def evaluate(
    function: Function,
    dag: Dag,
    roots: Sequence[int],
    read: Callable[[int, Op], Val],
    known: Container[int] = (),
) -> list[Val]:
    """The values of `roots`. `read` supplies those `known`, and all that is not arithmetic."""
    values: dict[int, Val] = {}
    for number in dag.needed(roots, known=known):
        op = dag.ops[number]
        if op.name in _ARITHMETIC and number not in known:
            values[number] = _ARITHMETIC[op.name](*(values[arg] for arg in op.args))
        elif op.name == "literal" and number not in known:
            values[number] = function.vector(op.value)
        else:
            values[number] = read(number, op)
    return [values[root] for root in roots]


class Passes:
    """The kernel `(job, y, out, time, plan)`, or `(job, y, out, time, gamma, base)` for Newton.

    The sums in `tallies` also leave their running totals, link by link. The first `stepped`
    outputs are rates from which a fused stage computes its next point.
    """

    def __init__(
        self, dag: Dag, outputs: Sequence[int], tallies: Sequence[int] = (), stepped: int = 0
    ) -> None:
        self.stepped = stepped
        self.dag = dag
        self.tallies = tallies
        self.outputs = outputs
        everything = dag.needed(outputs, stop_at=())
        self.level: dict[int, int] = {}
        for number in everything:
            op = dag.ops[number]
            below = max((self.level[arg] for arg in op.args), default=0)
            self.level[number] = below + (op.name == "sum")
        self.last = max(self.level[output] for output in outputs)
        self.sums = [number for number in everything if dag.ops[number].name == "sum"]
        ends = (dag.ops[n] for n in everything if dag.ops[n].name in ("origin", "destination"))
        shared = [
            op.args[0] for op in ends if dag.ops[op.args[0]].name not in ("state", "constant")
        ]
        shared += [number for number in self.sums if self.level[number] < self.last]
        self.is_large = len(everything) > LARGE_GRAPH
        if self.is_large:
            shared = sorted({*shared, *self.sums, *self._worth_storing(shared)})
        self.scratch_rows = {number: row for row, number in enumerate(dict.fromkeys(shared))}
        self.scratch_size = len(self.scratch_rows)

    def _worth_storing(self, stored: Sequence[int]) -> Iterator[int]:
        """The values that would cost more to compute again in each loop than to read."""
        ops, known = self.dag.ops, set(stored)
        uses = Counter(chain(self.outputs, *(ops[number].args for number in self.level)))
        on_links = set(self.dag.needed(ops[number].args[0] for number in self.sums))
        cost: dict[int, int] = {}
        for number in self.level:
            cost[number] = 1
            if ops[number].name in _ARITHMETIC and number not in known and number not in on_links:
                total = 1 + sum(cost[arg] for arg in ops[number].args)
                limit = _WORTH_STORING if uses[number] > 1 else _LOOP_SIZE
                if total > limit and ops[number].name not in _MASKS:
                    yield number
                else:
                    cost[number] = total

    def identity(self) -> str:
        return repr(
            ([(n, *self.dag.ops[n]) for n in self.level], self.outputs, self.tallies, self.stepped)
        )

    def write(self, lanes: Lanes) -> Function:
        newton = any(self.dag.ops[number].name == "base" for number in self.level)
        function = lanes.kernel(6 if newton else 5)
        state, out, time, *more = map(function.vectors, function.arguments[1:6])
        if newton:
            operands = Operands(state, out, time[0], more[0][0], more[1])
        else:
            operands = Operands(state, out, time[0], plan=more[0].address)
        self.emit(JobReader(function, lanes), lanes, operands)
        return function

    def emit(self, job: JobReader, lanes: Lanes, operands: Operands) -> None:
        writer = _Writer(self, job, lanes, operands)
        for level in range(self.last + 1):
            if level == self.last or any(self.level[n] == level for n in self.scratch_rows):
                writer.write_pass(level)


class _Writer:
    def __init__(self, plan: Passes, job: JobReader, lanes: Lanes, operands: Operands) -> None:
        self.plan, self.dag, self.lanes, self.operands = plan, plan.dag, lanes, operands
        self.job, self.function = job, job.function
        self.written: set[int] = set()

    def row(self, rows: Array, index: float) -> Array:
        return rows.after(self.job["blocks"] * int(index))

    def stored(self, number: int) -> Array:
        """The row that holds an operation's value at every place."""
        name, _, index = self.dag.ops[number]
        if name in ("state", "base"):
            return self.row(getattr(self.operands, name), index)
        if name == "constant":
            return self.row(self.job.vectors("constants"), index)
        return self.row(
            self.operands.scratch or self.job.vectors("scratch"), self.plan.scratch_rows[number]
        )

    def compute(
        self, roots: Sequence[int], read: Callable[[int, Op], Val], known: Container[int]
    ) -> list[Val]:
        def read_any(number: int, op: Op) -> Val:
            if op.name in ("time", "gamma") and number not in known:
                scalar: Val = getattr(self.operands, op.name)
                return scalar
            return read(number, op)

        return evaluate(self.function, self.dag, roots, read_any, known)

    def write_pass(self, level: int) -> None:
        plan = self.plan
        kept = [number for number in plan.scratch_rows if plan.level[number] == level]
        rows = range(len(plan.outputs) if level == plan.last else 0)
        sums = [number for number in plan.sums if plan.level[number] == level]
        if not plan.is_large:
            self.write_loop(sums, kept, rows)
            return
        for first in range(0, len(sums), _SUMS_IN_A_LOOP):
            group = sums[first : first + _SUMS_IN_A_LOOP]
            self.write_loop(group, group, range(0))
            self.written.update(group)
        kept = [number for number in kept if number not in self.written]
        for part in self.split(kept):
            self.write_loop([], kept[part], range(0))
            self.written.update(kept[part])
        for part in self.split(plan.outputs[: len(rows)]):
            self.write_loop([], [], rows[part])
        if rows and plan.stepped and self.operands.plan is not None:
            size = self.job["blocks"] * plan.stepped
            fused_stage.sweep(self.job, self.operands.plan, self.operands.out, size)

    def split(self, roots: Sequence[int]) -> Iterator[slice]:
        """Runs of consecutive roots that fit one loop, given what has been written by then."""
        first, body = 0, set[int]()
        for position, root in enumerate(roots):
            body.update(self.dag.needed([root], known=self.written))
            if len(body) > _LOOP_SIZE or position == len(roots) - 1:
                yield slice(first, position + 1)
                first, body = position + 1, set()

    def write_loop(self, link_sums: list[int], kept: list[int], rows: range) -> None:
        """One loop over the places, which stores the values `kept` and these `rows` of output."""
        plan = self.plan
        outputs = [plan.outputs[row] for row in rows]
        with (self.operands.blocks or self.job.each_block)() as block:
            sums: dict[int, Val] = {}
            for direction in Direction:
                here = [n for n in link_sums if self.dag.ops[n].value == direction]
                if here:
                    sums.update(zip(here, self.sum_links(here, direction, block), strict=True))
            if self.operands.convolve:
                needed = self.dag.needed([*kept, *outputs])
                middles = [n for n in needed if self.dag.ops[n].name == "middle"]
                sums.update(self.operands.convolve(middles, block))

            def read(number: int, op: Op) -> Val:
                if op.name == "forcing" and number not in self.written:
                    return look_up(self.job, self.lanes, int(op.value), block, self.operands.time)
                return (
                    sums[number] if number in sums else self.job.at(self.stored(number), block)[0]
                )

            values = self.compute([*kept, *outputs], read, self.written)
            targets = [self.stored(number) for number in kept]
            targets += [self.row(self.operands.out, row) for row in rows]
            for target, value in zip(targets, values, strict=True):
                self.job.at(target, block)[0] = value
            stepped = [row for row in rows if row < plan.stepped]
            if stepped and not plan.is_large and self.operands.plan is not None:
                rates = values[len(kept) :][: len(stepped)]
                offsets = [self.job["blocks"] * row + block for row in stepped]
                fused_stage.carry_out(self.function, self.operands.plan, rates, offsets)

    def sum_links(self, sums: list[int], direction: Direction, block: Val) -> list[Val]:
        """Loops over a block's *columns*: its places' first links, then their second, and so on."""
        function, job, lanes = self.function, self.job, self.lanes
        side = direction.name.lower()
        near_end = "origin" if direction == Direction.OUTGOING else "destination"
        start = job.integers(f"{side}_start")
        weights = job.vectors(f"{side}_weights")
        weights = weights.scalars() if lanes.shared_weights else weights
        per_column = lanes.width if lanes.across == "places" else 1
        ends = function.scalars(job[f"{side}_far"], "i32")
        totals = [function.variable(0.0) for _ in sums]
        with function.loop(start[block + 1], start[block]) as column:
            slots = job.at(ends, column * per_column, _COLUMNS_AHEAD * per_column)
            far = [slots[lane].convert("zext", "i64") for lane in range(per_column)]

            def read(_: int, op: Op) -> Val:
                if op.name == "weight":
                    row = weights.after(job[f"{side}_columns"] * int(op.value))
                    return job.at(row, column, _COLUMNS_AHEAD)[0].spread(lanes.width)
                row = self.stored(op.args[0])
                if op.name == near_end:
                    return row[block]
                if lanes.across == "runs":
                    return row[far[0]]
                # Separate loads beat the gather instruction on many processors.
                return gathered([row.scalars()[slot] for slot in far])

            terms = self.compute([self.dag.ops[number].args[0] for number in sums], read, ())
            for number, total, term in zip(sums, totals, terms, strict=True):
                total.value = total.value + term
                if number in self.plan.tallies:
                    first = job["outgoing_columns"] * self.plan.tallies.index(number)
                    job.vectors("link_totals")[first + column] = total.value
        return [total.value for total in totals]
