"""Places as points on the globe, and sparse ways to join them. Distances are in kilometres."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from zancudo._types import Floats, Indices

EARTH_KM = 6371.0088
_METRE = 1e-3 / EARTH_KM
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_BALLS_AT_ONCE = 500


def points_at(lat: Floats, lon: Floats) -> Floats:
    """Unit vectors, a row each."""
    lat, lon = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def distance(a: Floats, b: Floats) -> Floats:
    """Along the great circle."""
    km: Floats = 2 * EARTH_KM * np.arcsin(np.minimum(np.linalg.norm(a - b, axis=-1) / 2, 1))
    return km


def distinct_points(lat: Floats, lon: Floats) -> Floats:
    """Coincident places are set on a spiral about a metre apart, so that each has neighbours."""
    order = np.lexsort((lon, lat))
    position = np.arange(len(order))
    is_new = np.r_[True, (np.diff(lat[order]) != 0) | (np.diff(lon[order]) != 0)]
    rank = np.empty(len(order))
    rank[order] = position - np.maximum.accumulate(np.where(is_new, position, 0))
    north, east = points_at(lat + 90, lon), points_at(np.zeros_like(lat), lon + 90)
    turn = rank[:, None] * _GOLDEN_ANGLE
    offset = _METRE * np.sqrt(rank)[:, None] * (np.cos(turn) * north + np.sin(turn) * east)
    points: Floats = points_at(lat, lon) + offset
    return points


def nearest_pairs(points: Floats, neighbours: int) -> Indices:
    """Each point with each of its nearest, as two rows of positions."""
    count = min(neighbours + 1, len(points))
    near = np.ravel(KDTree(points).query(points, count)[1])
    pairs = np.array([np.repeat(np.arange(len(points)), count), near], np.int64)
    return pairs[:, pairs[0] != pairs[1]]


def groups(size: int, pairs: Indices) -> Indices:
    """For each point, the number of the connected group that it is in."""
    matrix = coo_array((np.ones(pairs.shape[1]), (pairs[0], pairs[1])), shape=(size, size))
    return np.asarray(connected_components(matrix, directed=False)[1], np.int64)


def bridged(points: Floats, pairs: Indices) -> Indices:
    """The pairs, and the shortest further ones that leave one group (Borůvka's method)."""
    while (group := groups(len(points), pairs)).any():
        pairs = np.hstack([pairs, _shortest_exits(points, group)])
    return pairs


def _shortest_exits(points: Floats, group: Indices) -> Indices:
    """For each group but the largest, its nearest pair of an own point and a foreign one.

    The largest often holds nearly every point. It need not search, as the others will reach it.
    """
    gap, partner = np.full(len(points), np.inf), np.zeros(len(points), np.int64)
    shortest = np.full(group.max() + 1, np.inf)
    for here, there in _splits(group):
        # Far searches are the slow ones, so none goes past the exits that are known.
        reach = shortest[group[here]].max() * (1 + 1e-9)
        found = KDTree(points[there]).query(points[here], distance_upper_bound=reach)
        chord, nearest = map(np.asarray, found)
        closer = chord < gap[here]
        gap[here[closer]], partner[here[closer]] = chord[closer], there[nearest[closer]]
        np.minimum.at(shortest, group[here], chord)
    by_gap = np.argsort(gap, kind="stable")[: np.isfinite(gap).sum()]
    closest = by_gap[np.unique(group[by_gap], return_index=True)[1]]
    return np.array([closest, partner[closest]])


def _splits(group: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Points to search from and among, so that all outside the largest group meet every other."""
    in_largest = group == np.bincount(group).argmax()
    rest = np.flatnonzero(~in_largest)
    # Two groups' numbers differ in some bit.
    for bit in range(int(group.max()).bit_length()):
        ones, zeros = rest[group[rest] >> bit & 1 == 1], rest[group[rest] >> bit & 1 == 0]
        if len(ones) and len(zeros):
            yield from ((ones, zeros), (zeros, ones))
    yield rest, np.flatnonzero(in_largest)


def weight_within(points: Floats, weights: Floats, centre: Indices, rim: Indices) -> Floats:
    """For each pair, the weight of the points nearer to `centre` than `rim` is, itself included."""
    tree, sums = KDTree(points), np.zeros(len(centre))
    radius = np.linalg.norm(points[centre] - points[rim], axis=1) * (1 - 1e-9)
    for start in range(0, len(centre), _BALLS_AT_ONCE):
        part = slice(start, start + _BALLS_AT_ONCE)
        balls = tree.query_ball_point(points[centre[part]], radius[part], return_sorted=False)
        ball = np.repeat(np.arange(len(balls)), [len(members) for members in balls])
        sums[part] = np.bincount(ball, weights[np.fromiter(chain.from_iterable(balls), np.int64)])
    return sums
