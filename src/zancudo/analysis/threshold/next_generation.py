"""The spectral radius and the host's type-reproduction number of a next-generation matrix."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp

from zancudo._types import Floats

Tidy = Callable[[sp.Expr], sp.Expr]


def thresholds(generation: Floats, hosts: Sequence[int]) -> tuple[float, float]:
    """R0 and the spectral radius. R0 is infinite if the other species keep infection going."""
    radius = _radius(generation)
    others = [i for i in range(len(generation)) if i not in hosts]
    if not hosts or not others:
        return radius, radius
    among_others = generation[np.ix_(others, others)]
    if _radius(among_others) >= 1:
        return math.inf, radius
    onward = np.linalg.solve(np.eye(len(others)) - among_others, generation[np.ix_(others, hosts)])
    return _radius(
        generation[np.ix_(hosts, hosts)] + generation[np.ix_(hosts, others)] @ onward
    ), radius


def generation_matrix(new: sp.Matrix, transitions: sp.Matrix, tidy: Tidy) -> sp.Matrix:
    """F times the inverse of V."""
    # Sums such as gamma + mu stay whole, which is quicker and reads better.
    whole = {entry: sp.Dummy() for entry in transitions if entry.is_Add}
    masked = sp.Matrix(transitions).applyfunc(lambda entry: whole.get(entry, entry))
    product = masked.T.LUsolve(new.T).T.xreplace({d: entry for entry, d in whole.items()})
    return sp.ImmutableMatrix(product.applyfunc(tidy))


def r0_formula(generation: sp.Matrix, hosts: Sequence[int], tidy: Tidy) -> sp.Expr | None:
    """None if it is a root of a polynomial beyond the quadratic."""
    if not hosts:
        return radius_formula(generation, tidy)
    entered = [i for i in range(generation.rows) if any(generation.row(i))]
    own, others = [i for i in entered if i in hosts], [i for i in entered if i not in hosts]
    cycle = generation.extract(own, own)
    if own and others:
        lasting = sp.eye(len(others)) - generation.extract(others, others)
        cycle += generation.extract(own, others) * lasting.LUsolve(generation.extract(others, own))
    return radius_formula(cycle, tidy)


def radius_formula(matrix: sp.Matrix, tidy: Tidy) -> sp.Expr | None:
    """The spectral radius of a non-negative matrix: the largest over its irreducible blocks."""
    blocks = matrix.strongly_connected_components() if matrix.rows else []
    radii = [_block_radius(matrix.extract(block, block), tidy) for block in blocks]
    if any(radius is None for radius in radii):
        return None
    distinct = list(dict.fromkeys(radius for radius in radii if radius != 0)) or [sp.S.Zero]
    return distinct[0] if len(distinct) == 1 else sp.Max(*distinct, evaluate=False)


def _block_radius(block: sp.Matrix, tidy: Tidy) -> sp.Expr | None:
    size, trace = block.rows, block.trace()
    pairs = [(i, j) for i in range(1, size) for j in range(1, size)]
    if all(
        sp.cancel(block[0, 0] * block[i, j] - block[i, 0] * block[0, j]) == 0 for i, j in pairs
    ) and (size == 1 or block[0, 0] != 0):
        return tidy(trace)
    if size == 2 and trace != 0:
        gap, across = tidy(block[0, 0] - block[1, 1]), tidy(block[0, 1] * block[1, 0])
        return (tidy(trace) + sp.sqrt(gap**2 + 4 * across)) / 2
    # Infection that passes through its types in turn takes a root of the whole cycle.
    for period in range(2, size + 1) if trace == 0 else ():
        power = block**period
        if len(parts := power.strongly_connected_components()) > 1:
            smallest = min(parts, key=len)
            cycle = _block_radius(power.extract(smallest, smallest), tidy)
            return None if cycle is None else sp.root(cycle, period)
    return None


def _radius(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0.0))
