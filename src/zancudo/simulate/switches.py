"""Finds when a condition on `t` inside the model changes, so that no step jumps over a pulse."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from zancudo._types import Floats
from zancudo.model.expression import COMPARISONS, Call, Node, negate, total
from zancudo.model.model import Model, Scope, scoped_walk
from zancudo.scenario.parameters import ParameterValues

_SCAN_STEP = 0.125
_SCAN_CELLS = 2_000_000
_HALVINGS = 50


@lru_cache(maxsize=32)
def time_conditions(model: Model) -> list[tuple[Node, Scope]]:
    """For each comparison that depends on time but not on the state, left side minus right."""
    found: dict[tuple[Node, Scope], None] = {}
    for _, expression, start in model.expressions():
        for node, scope in scoped_walk(expression.tree, start):
            if isinstance(node, Call) and node.op in COMPARISONS:
                inputs = model.inputs(node)
                if "t" in inputs and inputs.isdisjoint(model.compartments):
                    found[total((node.args[0], negate(node.args[1]))), scope] = None
    return list(found)


def switch_times(values: ParameterValues, start: float, end: float) -> Floats:
    """The times between `start` and `end` at which some condition changes, in one run."""
    times = [np.zeros(0)]
    for gap, scope in time_conditions(values.scenario.model):
        times.append(_sign_changes(values, gap, scope, start, end))
    found = np.unique(np.concatenate(times).round(10))
    return found[(found > start) & (found < end)]


def _sign_changes(
    values: ParameterValues, gap: Node, scope: Scope, start: float, end: float
) -> Floats:
    def positive(times: Floats) -> np.ndarray:
        evaluate = values.evaluator(t=times[:, None])
        signs = np.greater(evaluate.part(gap, scope), 0)
        return np.broadcast_to(signs, (len(times), np.shape(signs)[-1] if np.ndim(signs) else 1))

    width = max(1, positive(np.array([start])).shape[1])
    samples = int(np.clip((end - start) / _SCAN_STEP, 2, max(2, _SCAN_CELLS // width))) + 1
    grid = np.linspace(start, end, samples)
    signs = positive(grid)
    cells, items = np.nonzero(signs[1:] != signs[:-1])
    found = [np.zeros(0)]
    # Places with their own switching times are bisected together, a bounded number at once.
    share = max(1, _SCAN_CELLS // width // 10)
    for first in range(0, len(cells), share):
        cell, item = cells[first : first + share], items[first : first + share]
        low, high = grid[cell], grid[cell + 1]
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            unchanged = positive(middle)[np.arange(len(cell)), item] == signs[cell, item]
            low, high = np.where(unchanged, middle, low), np.where(unchanged, high, middle)
        found.append(high)
    return np.concatenate(found)
