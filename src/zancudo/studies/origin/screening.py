"""Picks the candidates worth simulating in a large network, by effective distance.

As in Brockmann and Helbing (2013), a step is 1 - log(share) long. Here the share is that of the
infections caused by one place that fall in the other, in the linearised model.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from zancudo._types import Indices
from zancudo.scenario.parameters import base_values
from zancudo.studies.origin.coupling import infection_flow
from zancudo.studies.origin.observations import ObservedArrivals
from zancudo.studies.origin.seeding import Seeding

_TRACE = 1e-3
_MAX_SCREENED_ARRIVALS = 150


class Screen:
    """Effective distances between places."""

    def __init__(self, seeding: Seeding) -> None:
        population = seeding.scenario.network.places.population
        # A trace of everything, so that links count even where the vector has yet to arrive.
        state = np.maximum(seeding.background(seeding.time), _TRACE * population)
        flow = infection_flow(base_values(seeding.scenario), state, seeding.time)
        flow.eliminate_zeros()
        lengths = 1 - np.log(flow.data / flow.sum(axis=0)[flow.indices])
        self._upstream = csr_array((lengths, flow.indices, flow.indptr), flow.shape)

    def ranked(self, observed: ObservedArrivals) -> Indices:
        """All places, by how well distance from each correlates with the arrivals."""
        observed = observed.thinned(_MAX_SCREENED_ARRIVALS)
        days = np.minimum(observed.time, observed.time[observed.reached - 1] + observed.span / 4)
        distance = dijkstra(self._upstream, indices=observed.place)
        distance = np.minimum(distance, 2 * distance[np.isfinite(distance)].max())
        distance -= distance.mean(axis=0)
        agreement = (days - days.mean()) @ distance / (np.linalg.norm(distance, axis=0) + 1e-9)
        return np.argsort(-agreement, kind="stable")

    def around(self, place: int) -> Indices:
        """The places linked with this one by any path, nearest first."""
        [distance] = dijkstra(self._upstream, directed=False, indices=[place])
        return np.argsort(distance, kind="stable")[: np.isfinite(distance).sum()]
