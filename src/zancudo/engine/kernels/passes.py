"""Writes the kernel that computes a graph at every place.

A network sum needs its operand at all places first, so the kernel makes one pass over the
places for each level of nesting. Sums of one level and direction share a loop over the links.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from zancudo.engine import fused_stage
from zancudo.engine.codegen import elementary
from zancudo.engine.codegen.function import Array, Function
from zancudo.engine.codegen.values import Val, gathered, larger, select, smaller
from zancudo.engine.forcings import look_up
from zancudo.engine.job import Direction, JobReader, Lanes
from zancudo.engine.kernels.lowering import Dag, Op
from zancudo.model.operators import ROUNDING_NOISE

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
}  # fmt: skip


@dataclass(frozen=True)
class Operands:
    """Where a graph's inputs come from and its outputs go.

    `convolve` gives the values of "middle" operations in a block. `plan` is that of a stage.
    """

    state: Array
    out: Array
    time: Val
    gamma: Val | None = None
    base: Array | None = None
    convolve: Callable[[list[int], Val], dict[int, Val]] | None = None
    plan: Val | None = None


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
        self.scratch_rows = {number: row for row, number in enumerate(dict.fromkeys(shared))}
        self.scratch_size = len(self.scratch_rows)

    def identity(self) -> str:
        return repr(
            ([(n, *self.dag.ops[n]) for n in self.level], self.outputs, self.tallies, self.stepped)
        )

    def write(self, lanes: Lanes) -> Function:
        newton = any(self.dag.ops[number].name == "base" for number in self.level)
        function = Function(6 if newton else 5, lanes.width)
        state, out, time, *more = map(function.vectors, function.arguments[1:])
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

    def row(self, rows: Array, index: float) -> Array:
        return rows.after(self.job["blocks"] * int(index))

    def stored(self, number: int) -> Array:
        """The row that holds an operation's value at every place."""
        name, _, index = self.dag.ops[number]
        if name in ("state", "base"):
            return self.row(getattr(self.operands, name), index)
        if name == "constant":
            return self.row(self.job.vectors("constants"), index)
        return self.row(self.job.vectors("scratch"), self.plan.scratch_rows[number])

    def compute(self, roots: Sequence[int], read: Callable[[int, Op], Val]) -> list[Val]:
        """The values of `roots`. `read` supplies whatever comes from memory."""
        values: dict[int, Val] = {}
        for number in self.dag.needed(roots):
            op = self.dag.ops[number]
            if op.name in _ARITHMETIC:
                values[number] = _ARITHMETIC[op.name](*(values[arg] for arg in op.args))
            elif op.name == "literal":
                values[number] = self.function.vector(op.value)
            elif op.name in ("time", "gamma"):
                values[number] = getattr(self.operands, op.name)
            else:
                values[number] = read(number, op)
        return [values[root] for root in roots]

    def write_pass(self, level: int) -> None:
        plan = self.plan
        kept = [number for number in plan.scratch_rows if plan.level[number] == level]
        outputs = plan.outputs if level == plan.last else []
        with self.function.loop(self.job["blocks"]) as block:
            sums: dict[int, Val] = {}
            for direction in Direction:
                here = [n for n in plan.sums if plan.level[n] == level]
                here = [n for n in here if self.dag.ops[n].value == direction]
                if here:
                    sums.update(zip(here, self.sum_links(here, direction, block), strict=True))
            if self.operands.convolve:
                needed = self.dag.needed([*kept, *outputs])
                middles = [n for n in needed if self.dag.ops[n].name == "middle"]
                sums.update(self.operands.convolve(middles, block))

            def read(number: int, op: Op) -> Val:
                if op.name == "forcing":
                    return look_up(self.job, self.lanes, int(op.value), block, self.operands.time)
                return sums[number] if number in sums else self.stored(number)[block]

            values = self.compute([*kept, *outputs], read)
            targets = [self.stored(number) for number in kept]
            targets += [self.row(self.operands.out, index) for index in range(len(outputs))]
            for target, value in zip(targets, values, strict=True):
                target[block] = value
            if outputs and plan.stepped and self.operands.plan is not None:
                rates = values[len(kept) :][: plan.stepped]
                offsets = [self.job["blocks"] * row + block for row in range(plan.stepped)]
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
        totals = [function.variable(0.0) for _ in sums]
        with function.loop(start[block + 1], start[block]) as column:
            slots = function.scalars(job[f"{side}_far"], "i32").after(column * per_column)
            far = [slots[lane].convert("zext", "i64") for lane in range(per_column)]

            def read(_: int, op: Op) -> Val:
                if op.name == "weight":
                    row = weights.after(job[f"{side}_columns"] * int(op.value))
                    return row[column].spread(lanes.width)
                row = self.stored(op.args[0])
                if op.name == near_end:
                    return row[block]
                if lanes.across == "runs":
                    return row[far[0]]
                # Separate loads beat the gather instruction on many processors.
                return gathered([row.scalars()[slot] for slot in far])

            terms = self.compute([self.dag.ops[number].args[0] for number in sums], read)
            for number, total, term in zip(sums, totals, terms, strict=True):
                total.value = total.value + term
                if number in self.plan.tallies:
                    first = job["outgoing_columns"] * self.plan.tallies.index(number)
                    job.vectors("link_totals")[first + column] = total.value
        return [total.value for total in totals]
