"""Places and links as every report names, ranks and counts them."""

from __future__ import annotations

from collections import Counter

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.scenario.network import Links
from zancudo.scenario.scenario import Scenario


def count_links(links: Links, labels: tuple[str, ...]) -> Counter[str]:
    """How many links bear each label. A link and its reverse count as one."""
    directed = Counter(zip(links.origin.tolist(), links.destination.tolist(), labels, strict=True))
    counts: Counter[str] = Counter()
    for (origin, destination, label), number in directed.items():
        reverse = directed.get((destination, origin, label), 0) if origin > destination else 0
        counts[label] += max(0, number - reverse)
    return counts


def place_names(scenario: Scenario) -> list[str]:
    """Each place's name, with its id where two places share a name."""
    places = scenario.network.places
    uses = Counter(places.names)
    pairs = zip(places.ids, places.names, strict=True)
    return [name if uses[name] == 1 else f"{name} ({place})" for place, name in pairs]


def largest(values: Floats, count: int) -> Indices:
    """The positions of the largest values, largest first."""
    return np.argsort(-values, kind="stable")[:count]
