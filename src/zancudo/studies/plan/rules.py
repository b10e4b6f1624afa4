"""Rules of thumb that put places in order, for a plan to be measured against."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from zancudo._types import Floats
from zancudo.scenario.network import Network


def falling(values: Floats) -> list[int]:
    return list(np.argsort(-values, kind="stable").tolist())


class Neighbours:
    def __init__(self, network: Network) -> None:
        links, self._count = network.links, len(network.places)
        self._near = np.append(links.origin, links.destination)
        self._far = np.append(links.destination, links.origin)
        self._traffic = np.tile(links.traffic, 2)

    def of(self, places: Sequence[int]) -> list[int]:
        """The other places linked to these in either direction, those with most traffic first."""
        inside = np.zeros(self._count, bool)
        inside[list(places)] = True
        leaving = inside[self._near] & ~inside[self._far]
        traffic = np.bincount(self._far[leaving], self._traffic[leaving], self._count)
        return falling(traffic.astype(float))[: np.count_nonzero(traffic)]

    def band(self, foci: Sequence[int]) -> list[int]:
        """The safety band of Quispe Cuba (2020): the foci, then ring after ring around them."""
        order = list(foci)
        while ring := self.of(order):
            order += ring
        return order
