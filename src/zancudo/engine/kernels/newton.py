"""One Newton step of an implicit method, using each place's own block of the Jacobian.

Network sums are held fixed. Stiffness is nearly always local, so this converges about as fast
as the full Jacobian would, and no large matrix is ever factorised.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from zancudo.engine.kernels.lowering import Dag, Op

MAX_OPERATIONS = 30_000
"""Past this, the elimination would take longer to compile than SciPy takes to solve."""

SparseRow = dict[int, int]
"""The operations in a sparse row, by column."""


def newton_step(dag: Dag, rates: Sequence[int]) -> list[int] | None:
    """Adds to the graph the solution d of (I - gamma J) d = gamma f(y) + base - y.

    Returns its operations, or None if there would be too many.
    """
    gamma = dag.op("gamma")
    size = len(rates)
    rows: dict[int, SparseRow] = {}
    for index, slopes in enumerate(_gradients(dag, rates)):
        # A slope can be infinite where the rate is not, as that of sqrt(I) is at 0.
        finite = {c: dag.select(dag.op("undefined", s), dag.zero, s) for c, s in slopes.items()}
        row = {column: dag.negate(dag.multiply(gamma, slope)) for column, slope in finite.items()}
        row[index] = dag.add(row.get(index, dag.zero), dag.one)
        gap = dag.subtract(dag.op("base", value=index), dag.op("state", value=index))
        row[size] = dag.add(dag.multiply(gamma, rates[index]), gap)
        rows[index] = row
    return _solve(dag, rows, size)


def _solve(dag: Dag, rows: dict[int, SparseRow], size: int) -> list[int] | None:
    """Gaussian elimination on the diagonal; column `size` is the right-hand side.

    A pivot near zero only makes a step fail, and a shorter step brings it back toward 1.
    """
    eliminated: list[tuple[int, SparseRow]] = []
    while rows:
        uses = Counter(column for row in rows.values() for column in row)
        pivot = min(rows, key=lambda index: (len(rows[index]) - 1) * (uses[index] - 1))
        row = rows.pop(pivot)
        inverse = dag.reciprocal(row.pop(pivot))
        row = {column: dag.multiply(entry, inverse) for column, entry in row.items()}
        eliminated.append((pivot, row))
        for other in rows.values():
            if (factor := other.pop(pivot, None)) is not None:
                for column, entry in row.items():
                    removed = dag.multiply(factor, entry)
                    other[column] = dag.subtract(other.get(column, dag.zero), removed)
        if len(dag.ops) > MAX_OPERATIONS:
            return None
    solution = [dag.zero] * size
    for pivot, row in reversed(eliminated):
        value = row.pop(size)
        for column, entry in row.items():
            value = dag.subtract(value, dag.multiply(entry, solution[column]))
        solution[pivot] = value
    return solution


def _gradients(dag: Dag, roots: Sequence[int]) -> list[SparseRow]:
    found: dict[int, SparseRow] = {}
    for number in dag.needed(roots):
        op = dag.ops[number]
        if op.name == "state":
            found[number] = {int(op.value): dag.one}
            continue
        inner = [found.get(arg, {}) for arg in op.args]
        columns = sorted(set().union(*inner)) if op.name != "sum" else []
        slopes = {c: _slope(dag, number, op, [g.get(c, dag.zero) for g in inner]) for c in columns}
        found[number] = {column: slope for column, slope in slopes.items() if slope != dag.zero}
    return [found[root] for root in roots]


def _slope(dag: Dag, result: int, op: Op, slopes: list[int]) -> int:
    """The derivative of an operation, given those of its arguments."""
    a, b = op.args[0], op.args[-1]
    da, db = slopes[0], slopes[-1]
    times = dag.multiply
    match op.name:
        case "+":
            return dag.add(da, db)
        case "denoised":
            return da
        case "guard":
            return dag.select(a, dag.zero, db)
        case "negate":
            return dag.negate(da)
        case "*" | "scale":
            return dag.add(times(da, b), times(a, db))
        case "reciprocal":
            return dag.negate(times(times(result, result), da))
        case "select":
            return dag.select(a, slopes[1], db)
        case "min" | "max":
            return dag.select(dag.op("<" if op.name == "min" else ">", a, b), da, db)
        case "abs":
            return dag.select(dag.op("<", a, dag.zero), dag.negate(da), da)
        case "exp":
            return times(result, da)
        case "log":
            return times(dag.reciprocal(a), da)
        case "sqrt":
            return times(dag.reciprocal(dag.add(result, result)), da)
        case "sin":
            return times(dag.op("cos", a), da)
        case "cos":
            return dag.negate(times(dag.op("sin", a), da))
        case "^":
            by_base = times(times(b, dag.op("^", a, dag.subtract(b, dag.one))), da)
            return dag.add(by_base, times(times(result, dag.op("log", a)), db))
        case _:  # comparisons and logic
            return dag.zero
