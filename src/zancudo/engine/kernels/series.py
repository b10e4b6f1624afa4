"""The Taylor series of a model's solution, for rates built from + - * and / alone.

Coefficient k of a sum is a sum, and of a product a short convolution, so one more order costs
about one evaluation of the rates. The series is held as [order][row][block]: the variables'
rows, then those of the other values that a convolution reads.
"""

from __future__ import annotations

from collections.abc import Sequence

from zancudo.engine.codegen.function import Array, Function
from zancudo.engine.codegen.values import Val
from zancudo.engine.job import SERIES_ORDER, JobReader, Lanes
from zancudo.engine.kernels.lowering import Dag
from zancudo.engine.kernels.passes import Operands, Passes

_LEAVES = ("state", "time")
_LINEAR = ("negate", "sum", "origin", "destination")
# A power past this could leave the series' last terms zero, hiding the error of a step.
_HIGHEST_DEGREE = 6
_MAX_IN_REGISTERS = 6


class NoSeriesError(Exception):
    """The rates have a corner, a jump or a function that this method does not expand."""


class TaylorKernel:
    """The kernel `(job, y, time)`, which fills orders 1 and up, given order 0 in `y`.

    The guards for empty places are left out: there the series is not finite, and the run passes
    to another solver.
    """

    def __init__(self, source: Dag, rates: Sequence[int]) -> None:
        self.dag = dag = Dag()
        self.variables = len(rates)
        self._degree: dict[int, int] = {}
        self._kept: list[int] = []
        values: dict[int, int] = {}
        for number in source.needed(rates, stop_at=()):
            name, args, value = source.ops[number]
            values[number] = self._rewrite(name, [values[arg] for arg in args], value)
        slopes = [values[rate] for rate in rates]
        terms: dict[int, int] = {}
        for number in dag.needed(slopes, stop_at=()):
            terms[number] = self._term(number, terms) if self._degree.get(number) else dag.zero
        following = [dag.multiply(terms[slope], dag.op("gamma")) for slope in slopes]
        self.rows = self.variables + len(self._kept)
        self._first = Passes(dag, self._kept + slopes)
        self._later = Passes(dag, [terms[number] for number in self._kept] + following)
        self._middles = [n for n, op in enumerate(dag.ops) if op.name == "middle"]
        self._shared_rows = max(self._first.scratch_size, self._later.scratch_size)
        self.scratch_rows = self._shared_rows + len(self._middles)

    def _make(self, name: str, *args: int, value: float = 0) -> int:
        number = self.dag.op(name, *(sorted(args) if name in ("+", "*") else args), value=value)
        degrees = [self._degree.get(arg, 0) for arg in args]
        self._degree[number] = (
            sum(degrees) if name == "*" else max(degrees, default=name in _LEAVES)
        )
        return number

    def _rewrite(self, name: str, args: list[int], value: float) -> int:
        if name == "forcing":
            raise NoSeriesError
        if name in ("guard", "denoised"):
            return args[-1]
        if name not in ("*", "scale"):
            return self._make(name, *args, value=value)
        # Constant factors go outside, so that what is convolved is often stored already.
        (factor_a, a), (factor_b, b) = (self._without_factor(arg) for arg in args)
        if self.dag.ops[a].name == "reciprocal" and self._degree[a]:
            a, b = b, a
        if self.dag.ops[b].name == "reciprocal" and self._degree[b]:
            core = self._make("/", a, self.dag.ops[b].args[0])
        else:
            core = self._product(a, b)
        return self._times(self._times(factor_a, factor_b), core)

    def _product(self, a: int, b: int) -> int:
        """Writes x (c + d x), as in logistic growth, as c x + d x x: one series fewer to keep."""
        for x, bracket in ((a, b), (b, a)):
            name, args, _ = self.dag.ops[bracket]
            for c, term in (args, args[::-1]) if name == "+" and self._degree.get(x) else ():
                negated = self.dag.ops[term].name == "negate"
                d, base = self._without_factor(self.dag.ops[term].args[0] if negated else term)
                if base == x and not self._degree.get(c):
                    square = self._times(d, self._times(x, x))
                    square = self._make("negate", square) if negated else square
                    return self._make("+", self._times(c, x), square)
        return self._times(a, b)

    def _times(self, a: int, b: int) -> int:
        return self.dag.multiply(a, b) if self.dag.one in (a, b) else self._make("*", a, b)

    def _without_factor(self, number: int) -> tuple[int, int]:
        name, args, _ = self.dag.ops[number]
        if not self._degree.get(number):
            return number, self.dag.one
        if name == "*":
            for factor, rest in (args, args[::-1]):
                if not self._degree.get(factor):
                    return factor, rest
        return self.dag.one, number

    def _row(self, number: int) -> int:
        name, _, value = self.dag.ops[number]
        if name == "state":
            return int(value)
        if number not in self._kept:
            self._kept.append(number)
        return self.variables + self._kept.index(number)

    def _term(self, number: int, terms: dict[int, int]) -> int:
        """Coefficient k of a value that changes, for k of 1 or more."""
        dag = self.dag
        name, args, value = dag.ops[number]
        if self._degree[number] > _HIGHEST_DEGREE:
            raise NoSeriesError
        if name in _LEAVES:
            return number
        if name == "sum" and any(dag.ops[n].name == "middle" for n in dag.needed([terms[args[0]]])):
            raise NoSeriesError  # it would need a series for each link
        if name == "+":
            return dag.add(*(terms[arg] for arg in args))
        if name in _LINEAR:
            return dag.op(name, terms[args[0]], value=value)
        if name == "select" and not self._degree.get(args[0]):
            return dag.select(args[0], terms[args[1]], terms[args[2]])
        if name == "*":
            factor, rest = self._without_factor(number)
            if factor != dag.one:
                return dag.multiply(factor, terms[rest])
            a, b = args
            ends = dag.add(*(dag.multiply(self._at_zero(x), terms[y]) for x, y in ((a, b), (b, a))))
            return dag.add(ends, self._middle(a, b))
        if name in ("/", "reciprocal"):
            top, below = terms[args[0]] if name == "/" else dag.zero, args[-1]
            end = dag.multiply(self._at_zero(number), terms[below])
            rest = dag.subtract(top, dag.add(end, self._middle(number, below)))
            return dag.multiply(rest, dag.reciprocal(self._at_zero(below)))
        raise NoSeriesError

    def _at_zero(self, number: int) -> int:
        return self.dag.op("base", value=self._row(number))

    def _middle(self, a: int, b: int) -> int:
        """The sum of a[j] * b[k - j] for 0 < j < k."""
        return self.dag.op("middle", *(self.dag.literal(self._row(x)) for x in (a, b)))

    def identity(self) -> str:
        return f"series {self._first.identity()} {self._later.identity()}"

    def write(self, lanes: Lanes) -> Function:
        function = lanes.kernel(3)
        job = JobReader(function, lanes)
        series, time = (function.vectors(address) for address in function.arguments[1:3])
        stride, outputs = job["blocks"] * self.rows, job["blocks"] * self.variables
        self._first.emit(job, lanes, Operands(series, series.after(outputs), time[0]))
        with function.loop(SERIES_ORDER, 1) as order:
            y = series.after(order * stride)
            time_term = order.equals(1).to_float().spread(lanes.width)
            share = (1.0 / (order + 1).to_float()).spread(lanes.width)

            def convolve(middles: list[int], block: Val) -> dict[int, Val]:
                sums: dict[int, Val] = {}
                for first in range(0, len(middles), _MAX_IN_REGISTERS):
                    group = middles[first : first + _MAX_IN_REGISTERS]
                    sums.update(self._convolve(job, series, block, order, group))
                return sums

            operands = Operands(y, y.after(outputs), time_term, share, series, convolve)
            self._later.emit(job, lanes, operands)
        return function

    def _convolve(
        self, job: JobReader, series: Array, block: Val, order: Val, middles: list[int]
    ) -> dict[int, Val]:
        """Reading is what costs, so an even order also sums what it can of the next one."""
        function, blocks, ops = job.function, job["blocks"], self.dag.ops
        rows = {n: [blocks * int(ops[arg].value) + block for arg in ops[n].args] for n in middles}
        ahead = job.vectors("scratch").after(self._shared_rows * blocks + block)
        slots = {n: blocks * self._middles.index(n) for n in middles}
        sums = {n: function.variable(0.0) for n in middles}

        def term(k: Val) -> Array:
            return series.after(k * (blocks * self.rows))

        even = (order & 1).equals(0)
        with function.when(even):
            partial, previous = ({n: function.variable(0.0) for n in middles} for _ in range(2))
            with function.loop(order, 1) as j:
                low, high = term(j), term(order - j)
                for n, (row_a, row_b) in rows.items():
                    a, b = job.at(low, row_a)[0], job.at(high, row_b)[0]
                    sums[n].value = sums[n].value + a * b
                    partial[n].value = partial[n].value + a * previous[n].value
                    previous[n].value = b
            for n in middles:
                ahead[slots[n]] = partial[n].value
        with function.when(~even & (order > 1)):
            low, high = term(function.integer(1)), term(order - 1)
            for n, (row_a, row_b) in rows.items():
                sums[n].value = (
                    ahead[slots[n]] + low[row_a] * high[row_b] + high[row_a] * low[row_b]
                )
        return {n: total.value for n, total in sums.items()}
