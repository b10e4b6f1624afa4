"""Builds links from coordinates and populations, where there are no data on traffic."""

from __future__ import annotations

import numpy as np

from zancudo import geometry
from zancudo._types import Floats, Indices
from zancudo.errors import InputError, Problem
from zancudo.files.network.keys import BuiltLinkKeys
from zancudo.files.network.links import MAX_LINKS
from zancudo.files.tables.cells import some
from zancudo.messages import Message, warn
from zancudo.scenario.network import Links, Places

_MIN_KM = 1.0
_TIER_RATIO = 10


def build_links(places: Places, keys: BuiltLinkKeys) -> Links:
    """Build links by a gravity, radiation (Simini et al. 2012) or nearest-neighbour model.

    Linked places are linked both ways. Each sends out `travel` times its population.
    """
    _check(places, keys)
    usable = np.flatnonzero(~np.isnan(places.lat) & (places.population > 0)).tolist()
    if len(usable) < 2:
        return Links()
    # In order of id, so that the order of the rows breaks no tie.
    chosen = np.array(sorted(usable, key=places.ids.__getitem__), np.int64)
    people = places.population[chosen]
    points = geometry.distinct_points(places.lat[chosen], places.lon[chosen])
    origin, destination = _pairs(points, people, keys)
    pull = np.ones(len(origin))
    if keys.build == "gravity":
        km = np.maximum(geometry.distance(points[origin], points[destination]), _MIN_KM)
        pull = people[destination] / km**keys.decay
    elif keys.build == "radiation":
        nearer = geometry.weight_within(points, people, origin, destination)
        pull = people[destination] / (nearer * (nearer + people[destination]))
    share = pull / np.bincount(origin, pull)[origin]
    return Links(chosen[origin], chosen[destination], keys.travel * people[origin] * share)


def _check(places: Places, keys: BuiltLinkKeys) -> None:
    if "decay" in keys.model_fields_set and keys.build != "gravity":
        raise InputError(Problem(Message("read_links.decay"), ("decay",)))
    if (count := len(places) * min(keys.neighbours, len(places) - 1)) > MAX_LINKS:
        message = Message("read_links.too_many", links=count, limit=MAX_LINKS)
        raise InputError(Problem(message, ("neighbours",)))
    unplaced = np.flatnonzero(np.isnan(places.lat)).tolist()
    if len(unplaced) == len(places):
        message = Message("read_links.no_coordinates")
        raise InputError(Problem(message, ("build",)))
    if unplaced:
        warn(
            Message(
                "read_links.some_without_coordinates",
                places=Message("read_count.place", count=len(unplaced)),
                examples=some([*map(places.describe, unplaced)], 5),
            )
        )


def _pairs(points: Floats, people: Floats, keys: BuiltLinkKeys) -> Indices:
    pairs = geometry.nearest_pairs(points, keys.neighbours)
    # Cities also trade with cities, past the villages between them.
    largest = np.argsort(-people, kind="stable")
    while keys.build != "nearest" and len(largest := largest[: len(largest) // _TIER_RATIO]) > 1:
        pairs = np.hstack(
            [pairs, largest[geometry.nearest_pairs(points[largest], keys.neighbours)]]
        )
    if keys.max_km is not None:
        pairs = pairs[:, geometry.distance(points[pairs[0]], points[pairs[1]]) <= keys.max_km]
    if keys.connected:
        pairs = geometry.bridged(points, pairs)
    origin, destination = np.hstack([pairs, pairs[::-1]])
    # Sorted by hand: np.unique hashes, which takes many times longer once it outgrows the cache.
    codes = np.sort(origin * len(points) + destination)
    return np.array(np.divmod(codes[np.diff(codes, prepend=-1) != 0], len(points)))
