"""One Newton step of an implicit method, using each place's own block of the Jacobian.

Network sums are held fixed. Stiffness is nearly always local, so this converges about as fast
as the full Jacobian would, and no large matrix is ever factorised.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from zancudo.engine.kernels.chain_rule import chain
from zancudo.engine.kernels.lowering import Dag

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
        slopes: SparseRow = {}
        for position, arg in enumerate(op.args if op.name != "sum" else ()):
            for column, inner in found[arg].items():
                term = chain(dag, number, position, inner)
                slopes[column] = dag.add(slopes.get(column, dag.zero), term)
        found[number] = {c: slope for c, slope in sorted(slopes.items()) if slope != dag.zero}
    return [found[root] for root in roots]
