"""Where places, links and outlines stand on a flat map.

It uses NumPy alone, as importing SciPy's graph routines would slow every plain run.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats, Indices
from zancudo.report.language.translator import Translator
from zancudo.report.maps import outlines
from zancudo.scenario.scenario import Scenario
from zancudo.studies.outcome import share

MAX_REFINED = 200
PIVOTS = 12
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))

KM_PER_DEGREE = 111.2
MAX_LINKS = 150_000
MAX_LINKS_OVER_AREAS = 100


def lay_out(size: int, links: Indices) -> Floats:
    """A graph layout, (place, 2), in which a link is about 1 long. `links` is (link, 2)."""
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


@dataclass(frozen=True, eq=False)
class Areas:
    """The rings of the places' polygons, one after another in `points`.

    Ring i belongs to `place[i]` and stops before `ends[i]`. `size` has each place's side, as if it
    were a square, or 0 without a polygon. A place that would be smaller than its circle keeps that.
    """

    points: NDArray[np.float32]
    ends: Indices
    place: Indices
    size: NDArray[np.float32]

    @classmethod
    def of(cls, rings: list[Floats], place: list[int], places: int) -> Areas:
        # The shoelace formula. Holes run the other way round, and so are subtracted.
        signed = [(r[:-1, 0] @ r[1:, 1] - r[1:, 0] @ r[:-1, 1]) / 2 for r in rings]
        owner = np.array(place, np.int64)
        size = np.sqrt(np.abs(np.bincount(owner, signed, places))).astype(np.float32)
        points = np.concatenate([np.zeros((0, 2)), *rings]).astype(np.float32)
        return cls(points, np.cumsum([*map(len, rings)], dtype=np.int64), owner, size)


@dataclass(frozen=True, eq=False)
class Geography:
    """Projected places, links and outlines: in km from the centre, if `to_scale`.

    `links` are pairs of positions, with a two-way link once. `radius` is in screen pixels. `view`
    is the (left, bottom, right, top) shown at first. `land` says that what no shape covers is sea.
    `areas` are the places' polygons, which are filled in place of their circles.
    """

    points: Floats
    radius: Floats
    links: Indices
    one_way: NDArray[np.bool_]
    shapes: list[NDArray[np.float32]]
    view: list[float]
    to_scale: bool
    land: bool
    caption: str
    areas: Areas


def locate(scenario: Scenario, tr: Translator, keep: Indices | None = None) -> Geography:
    """The map of a scenario's places, or of those at the positions in `keep`."""
    places = scenario.network.places
    keep = np.arange(len(places)) if keep is None else keep
    links, one_way = _links_between(scenario, keep)
    degrees = np.column_stack([places.lon[keep], places.lat[keep]])
    unknown = int(np.isnan(degrees).any(axis=1).sum())
    shapes: list[Floats] = []
    rings: list[Floats] = []
    boundaries = [
        () if unknown else scenario.network.boundaries.get(places.ids[i], ()) for i in keep
    ]
    if unknown:
        points = lay_out(len(keep), links)
        origin = tr("map.no_coordinates" if unknown == len(keep) else "map.some_missing", unknown)
    else:
        points, shapes, rings = _projected(degrees, scenario, [*chain(*boundaries)])
        origin = "" if scenario.outline else tr("map.credit")
    if rings and len(links) > MAX_LINKS_OVER_AREAS:
        links, one_way = links[:0], one_way[:0]
    symbols = "map.symbols" if len(links) else "map.symbols_without_links"
    if rings:
        symbols = "map.areas" if len(links) else "map.areas_without_links"
    caption = [tr(symbols), origin]
    if len(links) > MAX_LINKS:
        caption.append(tr("map.busiest_links", MAX_LINKS))
    return Geography(
        points=points,
        radius=_radii(places.population[keep]),
        links=links[:MAX_LINKS],
        one_way=one_way[:MAX_LINKS],
        shapes=[shape.astype(np.float32) for shape in shapes],
        view=_view(np.concatenate([points, *rings]), shapes if scenario.outline else []),
        to_scale=not unknown,
        land=not unknown and not scenario.outline,
        caption=" ".join(filter(None, caption)),
        areas=Areas.of(rings, [i for i, own in enumerate(boundaries) for _ in own], len(keep)),
    )


def _links_between(scenario: Scenario, keep: Indices) -> tuple[Indices, NDArray[np.bool_]]:
    """Each linked pair of kept places, busiest first, and whether it runs one way only."""
    links, size = scenario.network.links, len(scenario.network.places)
    renumbered = np.full(size, -1)
    renumbered[keep] = np.arange(len(keep))
    ends = renumbered[np.column_stack([links.origin, links.destination])]
    ends = ends[np.argsort(-links.traffic, kind="stable")]
    ends = ends[(ends >= 0).all(axis=1) & (ends[:, 0] != ends[:, 1])]
    pairs = ends.min(axis=1) * size + ends.max(axis=1)
    _, first, pair = np.unique(pairs, return_index=True, return_inverse=True)
    forwards = np.bincount(pair, ends[:, 0] < ends[:, 1])
    one_way = (forwards == 0) | (forwards == np.bincount(pair))
    order = np.argsort(first)
    return ends[first[order]], one_way[order]


def _projected(
    degrees: Floats, scenario: Scenario, rings: list[Floats]
) -> tuple[Floats, list[Floats], list[Floats]]:
    """An equirectangular projection about the middle, which may be across the 180th meridian."""
    eastward = degrees[:, 0] % 360
    if np.ptp(eastward) < np.ptp(degrees[:, 0]) - 1:
        degrees = np.column_stack([eastward, degrees[:, 1]])
    centre = (degrees.min(axis=0) + degrees.max(axis=0)) / 2
    km = KM_PER_DEGREE * np.array([max(0.1, math.cos(math.radians(centre[1]))), 1])
    if scenario.outline:
        shapes = list(outlines.geojson_shapes(dict(scenario.outline)))
        for shape in shapes:
            shape[:, 0] -= 360 * np.round((shape[:, 0] - centre[0]) / 360)
    else:
        reach = max(2 * (np.ptp(degrees, axis=0) * km).max(), 2_000) / km
        reach = np.minimum(reach, 200)
        shapes = outlines.countries(centre - reach, centre + reach)
    offsets = (ring - centre for ring in rings)
    areas = [(each - (360 * np.round(each[0, 0] / 360), 0)) * km for each in offsets]
    return (degrees - centre) * km, [(s - centre) * km for s in outlines.simplified(shapes)], areas


def _view(points: Floats, outline: list[Floats]) -> list[float]:
    """A box round the places. It takes in the user's outline, unless that would dwarf them."""
    everything = np.concatenate([points, *outline])
    if np.ptp(everything, axis=0).max() < 3 * np.ptp(points, axis=0).max():
        points = everything
    margin = 0.1 * np.ptp(points, axis=0).max() or 50
    return [*(points.min(axis=0) - margin).tolist(), *(points.max(axis=0) + margin).tolist()]


def _radii(population: Floats) -> Floats:
    crowding = math.log10(len(population))
    least = np.interp(crowding, [1, 2, 3, 3.7, 4.7], [7, 4, 2.5, 1.5, 0.8])
    most = np.interp(crowding, [1, 2, 3.7], [16, 16, 11])
    radii: Floats = least + (most - least) * np.sqrt(share(population, population.max()))
    return radii
