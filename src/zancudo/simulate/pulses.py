"""Finds narrow smooth pulses in a model's rates, so that no step jumps over one.

A pulse such as `exp(-((t - 5) / 0.01)^2)` is a steep function of a gentle one. It lies where the
gentle one passes zero or turns, which a coarse grid can find. Each such time is then looked at
ever more closely.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.model.evaluate import Evaluator
from zancudo.model.expression import (
    LINK_ENDS,
    NETWORK_SUMS,
    Call,
    Name,
    Node,
    Number,
    is_call,
    product,
    walk,
)
from zancudo.model.model import Model, Scope, scoped_walk
from zancudo.scenario.parameters import ParameterValues

_STEEP = ("exp", "^", "tanh", "reciprocal")
_SCAN_STEP = 0.125
_SCAN_CELLS = 200_000
_HALVINGS = 30
_DISTANCES = 0.5 ** np.arange(1, 21)
_OFFSETS = np.concatenate([-_DISTANCES, [0.0], _DISTANCES[::-1]])
_OUTER = [0, 1, -2, -1]
# The cubic through the four outer offsets, at every offset.
_CUBIC = np.vander(_OFFSETS, 4) @ np.linalg.inv(np.vander(_OFFSETS[_OUTER], 4))

Sampler = Callable[[Node, Floats, Indices], Floats]


@lru_cache(maxsize=32)
def possible_pulses(model: Model) -> list[tuple[Node, Scope, list[Node]]]:
    """Each steep function of time alone, with what changes sign where it might peak."""
    found = {}
    for _, expression, start in model.expressions():
        for node, scope in scoped_walk(expression.tree, start):
            if is_call(node, *_STEEP) and _of_time_alone(model, node):
                parts = list(_parts(model, node))
                if not any(is_call(part, *NETWORK_SUMS, *LINK_ENDS) for part in parts):
                    found[node, scope] = list(dict.fromkeys(_centres(model, parts)))
    return [(node, scope, centres) for (node, scope), centres in found.items() if centres]


def _of_time_alone(model: Model, node: Node) -> bool:
    inputs = model.inputs(node)
    return "t" in inputs and inputs.isdisjoint(model.compartments)


def _parts(model: Model, node: Node) -> Iterator[Node]:
    """The nodes of a tree, and of the definitions that it uses."""
    pending, seen = [node], set()
    while pending:
        for part in walk(pending.pop()):
            yield part
            if isinstance(part, Name) and part.name in model.definitions and part not in seen:
                seen.add(part)
                pending.append(model.definitions[part.name])


def _centres(model: Model, parts: list[Node]) -> Iterator[Node]:
    for part in parts:
        if isinstance(part, Call) and "t" in model.inputs(part):
            if part.op in ("+", "log"):
                yield part
            elif part.op in ("sin", "cos"):
                yield Call("sin", (product((Number(2.0), *part.args)),))


def pulse_times(values: ParameterValues, start: float, end: float) -> Floats:
    """Times on and about each pulse under a day wide, at any place and in any run."""
    times = [np.zeros(0)]
    for pulse, scope, centres in possible_pulses(values.scenario.model):
        sample, count = _sampler(values, pulse, scope)
        for centre in centres:
            at, case = _sign_changes(sample, centre, count, start - 0.5, end + 0.5)
            if not len(at):
                continue
            near = sample(pulse, at[:, None] + _OFFSETS, case[:, None])
            spread = np.ptp(near, axis=1)
            narrow = abs(near - near[:, _OUTER] @ _CUBIC.T).max(axis=1) > 0.3 * spread
            narrow &= np.isfinite(spread) & (spread > 1e-9 * abs(near).max(axis=1))
            # Stops stand wherever the pulse changes noticeably from one offset to the next.
            changes = abs(np.diff(near, axis=1)) > 1e-2 * spread[:, None]
            needed = np.pad(changes, ((0, 0), (1, 0))) | np.pad(changes, ((0, 0), (0, 1)))
            times.append((at[:, None] + _OFFSETS)[needed & narrow[:, None]])
    return np.concatenate(times)


def _sampler(values: ParameterValues, pulse: Node, scope: Scope) -> tuple[Sampler, int]:
    """A function of a tree, times and cases. A case is a distinct set of the pulse's parameters."""
    model, graph = values.scenario.model, values.scenario.network.graph
    given = values.at_places if scope == "place" else values.on_links
    names = sorted(model.inputs(pulse) & given.keys())
    columns = np.broadcast_arrays(0.0, *(given[name] for name in names))
    cases = np.unique(np.reshape(columns, (len(columns), -1)), axis=1)[1:]

    def sample(node: Node, times: Floats, case: Indices) -> Floats:
        chosen = dict(zip(names, cases[:, case], strict=True))
        found = Evaluator(model, graph, chosen, chosen, times).part(node, scope)
        return np.broadcast_to(found, np.broadcast_shapes(times.shape, case.shape))

    return sample, cases.shape[1]


def _sign_changes(
    sample: Sampler, node: Node, count: int, start: float, end: float
) -> tuple[Floats, Indices]:
    cells = int(np.clip((end - start) / _SCAN_STEP, 2, max(16, _SCAN_CELLS // max(count, 1))))
    grid = np.linspace(start, end, cells + 1)
    signs = sample(node, grid[:, None], np.arange(count)) > 0
    cell, case = np.nonzero(signs[1:] != signs[:-1])
    low, high = grid[cell], grid[cell + 1]
    for _ in range(_HALVINGS if len(cell) else 0):
        middle = (low + high) / 2
        unchanged = (sample(node, middle, case) > 0) == signs[cell, case]
        low, high = np.where(unchanged, middle, low), np.where(unchanged, high, middle)
    return high, case
