"""Positions for places without coordinates: the fewer links apart, the nearer.

It uses NumPy alone, as importing SciPy's graph routines would slow every plain run.
"""

from __future__ import annotations

import math

import numpy as np

from zancudo._types import Floats, Indices

MAX_REFINED = 200
PIVOTS = 12
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def lay_out(size: int, links: Indices) -> Floats:
    """A (place, 2) array in which a link is about 1 long. `links` is (link, 2)."""
    neighbours: list[list[int]] = [[] for _ in range(size)]
    for a, b in links.tolist():
        neighbours[a].append(b)
        neighbours[b].append(a)
    groups: list[list[int]] = []
    seen: set[int] = set()
    for place in range(size):
        if place not in seen:
            groups.append(sorted(_hops(neighbours, place)))
            seen.update(groups[-1])
    groups.sort(key=len, reverse=True)
    shapes = _shelved([_embed(neighbours, group) for group in groups])
    points = np.zeros((size, 2))
    points[np.concatenate(groups)] = np.concatenate(shapes)
    return points


def _hops(neighbours: list[list[int]], start: int) -> dict[int, int]:
    hops, queue = {start: 0}, [start]
    for place in queue:
        for other in neighbours[place]:
            if other not in hops:
                hops[other] = hops[place] + 1
                queue.append(other)
    return hops


def _embed(neighbours: list[list[int]], group: list[int]) -> Floats:
    """Pivot scaling (Brandes and Pich 2007), then stress majorisation for a small group."""
    size = len(group)
    if size <= 2:
        return np.column_stack([np.arange(size), np.zeros(size)])

    def distances_from(member: int) -> list[int]:
        hops = _hops(neighbours, group[member])
        return [hops[place] for place in group]

    if size <= MAX_REFINED:
        rows = [distances_from(member) for member in range(size)]
    else:
        rows = [distances_from(0)]
        while len(rows) < PIVOTS:
            rows.append(distances_from(int(np.min(rows, axis=0).argmax())))
    distances = np.array(rows, dtype=np.float64)
    squares = distances.T**2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, weights, _ = np.linalg.svd(squares, full_matrices=False)
    points: Floats = axes[:, :2] * np.sqrt(weights[:2])
    # A large group gets room for its places, however few links across it is.
    points *= max(distances.max(), 1.5 * math.sqrt(size)) / np.ptp(points, axis=0).max()
    # Places with the same neighbours would coincide; a sunflower spiral parts them.
    turn = np.arange(size)
    spiral = np.sqrt(turn / size) * np.exp(1j * GOLDEN_ANGLE * turn)
    points += max(0.5, math.sqrt(size) / 30) * np.column_stack([spiral.real, spiral.imag])
    return _refined(points, distances) if size <= MAX_REFINED else points


def _refined(points: Floats, distances: Floats) -> Floats:
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(100):
        apart = np.hypot(*(axis[:, None] - axis for axis in points.T))
        pull = weights * distances / np.maximum(apart, 1e-9)
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return points


def _shelved(shapes: list[Floats]) -> list[Floats]:
    """Unconnected groups set side by side, in rows that fill roughly a square."""
    boxes = [np.ptp(shape, axis=0) + 1 for shape in shapes]
    row_width = max(boxes[0][0], 1.2 * math.sqrt(sum(w * h for w, h in boxes)))
    placed, x, y, row_height = [], 0.0, 0.0, 0.0
    for shape, (width, height) in zip(shapes, boxes, strict=True):
        if x and x + width > row_width:
            x, y, row_height = 0.0, y - row_height, 0.0
        placed.append(shape - (shape[:, 0].min(), shape[:, 1].max()) + (x, y))
        x, row_height = x + width, max(row_height, height)
    return placed
