"""One Newton step of an implicit method, using each place's own block of the Jacobian.

Network sums are held fixed. Stiffness is nearly always local, so this converges about as fast
as the full Jacobian would, and no large matrix is ever factorised.

In a model with many strata, a total such as the force of infection ties all of them together,
and the elimination fills in. Such totals are then held fixed too, as an inexact Newton method.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from zancudo.engine.kernels.chain_rule import chain
from zancudo.engine.kernels.lowering import Dag

MAX_OPERATIONS = 30_000
"""Past this, an exact elimination takes longer to compile than it saves."""
MAX_INEXACT_OPERATIONS = 1_000_000

WIDEST_COUPLINGS = (math.inf, 12)
"""The most compartments that a factor may read, or terms that may read it, tried in turn."""

_FEW_ROWS = 64
_SINGULAR = frozenset(("reciprocal", "scale", "guard", "select", "^", "log", "exp"))

SparseRow = dict[int, int]
"""The operations in a sparse row, by column."""


def newton_step(dag: Dag, rates: Sequence[int], widest: float) -> list[int] | None:
    """Adds to the graph the solution d of (I - gamma J) d = gamma f(y) + base - y.

    Returns its operations, or None if there would be too many.
    """
    gamma = dag.op("gamma")
    size = len(rates)
    rows: dict[int, SparseRow] = {}
    limit = MAX_OPERATIONS if widest == math.inf else MAX_INEXACT_OPERATIONS
    if (gradients := _gradients(dag, rates, widest, limit)) is None:
        return None
    for index, slopes in enumerate(gradients):
        finite = {column: _finite(dag, slope) for column, slope in slopes.items()}
        row = {column: dag.negate(dag.multiply(gamma, slope)) for column, slope in finite.items()}
        row[index] = dag.add(row.get(index, dag.zero), dag.one)
        gap = dag.subtract(dag.op("base", value=index), dag.op("state", value=index))
        row[size] = dag.add(dag.multiply(gamma, rates[index]), gap)
        rows[index] = row
    return _solve(dag, rows, size, limit)


def _finite(dag: Dag, slope: int) -> int:
    """A slope can be infinite where the rate is not, as that of sqrt(I) is at 0."""
    if _SINGULAR.isdisjoint(dag.ops[number].name for number in dag.needed([slope])):
        return slope
    return dag.select(dag.op("undefined", slope), dag.zero, slope)


def _solve(dag: Dag, rows: dict[int, SparseRow], size: int, limit: int) -> list[int] | None:
    """Gaussian elimination on the diagonal; column `size` is the right-hand side.

    A pivot near zero only makes a step fail, and a shorter step brings it back toward 1.
    """
    eliminated: list[tuple[int, SparseRow]] = []
    users: defaultdict[int, set[int]] = defaultdict(set)
    for index, row in rows.items():
        for column in row:
            users[column].add(index)
    for pivot in _pivots(rows, users):
        row = rows.pop(pivot)
        for column in row:
            users[column].discard(pivot)
        inverse = dag.reciprocal(row.pop(pivot))
        row = {column: dag.multiply(entry, inverse) for column, entry in row.items()}
        eliminated.append((pivot, row))
        for index in sorted(users.pop(pivot)):
            other = rows[index]
            factor = other.pop(pivot)
            for column, entry in row.items():
                removed = dag.multiply(factor, entry)
                other[column] = dag.subtract(other.get(column, dag.zero), removed)
                users[column].add(index)
        if len(dag.ops) > limit:
            return None
    solution = [dag.zero] * size
    for pivot, row in reversed(eliminated):
        value = row.pop(size)
        for column, entry in row.items():
            value = dag.subtract(value, dag.multiply(entry, solution[column]))
        solution[pivot] = value
    return solution


def _pivots(rows: dict[int, SparseRow], users: Mapping[int, set[int]]) -> Iterator[int]:
    """The order of elimination, chosen as it proceeds, by Markowitz's rule of least fill-in.

    Strata make a grid of transitions that is nearly acyclic, on which that rule does badly. There
    the hubs that close its cycles, such as newborns, are left to the last, as a border.
    """
    border: set[int] = set()

    def fill(index: int) -> int:
        others = len(rows[index].keys() - border) - 2  # Less the diagonal and the right side.
        return others * (len(users[index] - border) - 1)

    while len(rows) > _FEW_ROWS and (inner := [index for index in rows if index not in border]):
        costs = {index: fill(index) for index in inner}
        if free := [index for index in inner if not costs[index]]:
            yield from free
        elif costs[best := min(inner, key=costs.__getitem__)] <= 1:
            yield best
        else:
            border.add(max(inner, key=costs.__getitem__))
    while rows:
        yield min(rows, key=lambda index: (len(rows[index]) - 1) * (len(users[index]) - 1))


def _gradients(dag: Dag, roots: Sequence[int], widest: float, limit: int) -> list[SparseRow] | None:
    """Forward-mode differentiation. A factor that is wider than `widest` is held fixed."""
    found: dict[int, SparseRow] = {}
    needed = dag.needed(roots)
    uses = Counter(arg for number in needed for arg in dag.ops[number].args)

    def is_wide(number: int) -> bool:
        return dag.ops[number].name != "state" and max(len(found[number]), uses[number]) > widest

    for number in needed:
        op = dag.ops[number]
        if len(dag.ops) > limit:
            return None
        if op.name == "state":
            found[number] = {int(op.value): dag.one}
            continue
        slopes: SparseRow = {}
        for position, arg in enumerate(op.args if op.name != "sum" else ()):
            if op.name not in ("+", "negate") and is_wide(arg):
                continue
            for column, inner in found[arg].items():
                term = inner if op.name == "+" else chain(dag, number, position, inner)
                slopes[column] = dag.add(slopes.get(column, dag.zero), term)
        found[number] = {c: slope for c, slope in sorted(slopes.items()) if slope != dag.zero}
    return [found[root] for root in roots]
