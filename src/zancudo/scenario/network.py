"""Places and the directed links between them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats, Indices
from zancudo.errors import InputError, shorten
from zancudo.messages import Message, did_you_mean
from zancudo.model.evaluate import Graph


@dataclass(frozen=True, eq=False)
class Places:
    """The patches of a metapopulation, with one entry a place in every field.

    `parameters` are the columns named after a parameter, NaN where a cell is empty. `labels` are
    all other columns. `lat` and `lon` are NaN where unknown, and `zones` empty.
    """

    ids: tuple[str, ...]
    population: Floats
    names: tuple[str, ...]
    lat: Floats
    lon: Floats
    zones: tuple[str, ...]
    parameters: Mapping[str, Floats] = field(default_factory=dict)
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def named(cls, ids: tuple[str, ...]) -> Places:
        """Places of which only the ids are known. Each is a zone by itself."""
        blank = np.zeros(len(ids))
        return cls(ids, blank, ids, blank, blank, zones=ids)

    def __post_init__(self) -> None:
        freeze(self.population, self.lat, self.lon, *self.parameters.values())

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return {place: position for position, place in enumerate(self.ids)}

    def mask(self, ids: Iterable[str] | None) -> NDArray[np.bool_]:
        """True at the given places; None means all of them."""
        chosen = np.full(len(self), ids is None)
        chosen[[self.index[place] for place in ids or ()]] = True
        return chosen

    def find(self, place: str) -> int:
        """The position of the place with this id, or else this name."""
        if place in self.index:
            return self.index[place]
        named = [index for index, name in enumerate(self.names) if name == place]
        if len(named) > 1:
            ids = [self.ids[index] for index in named]
            raise InputError(Message("scenario.namesakes", name=place, ids=ids))
        if not named:
            hint = did_you_mean(place, (*self.ids, *self.names))
            raise InputError(Message("scenario.no_place", name=place, advice=hint))
        return named[0]

    def unknown(self, place: str) -> Message:
        """The error for an id that no place has."""
        return Message(
            "scenario.unknown_place", name=shorten(place), advice=did_you_mean(place, self.ids)
        )

    def describe(self, position: int) -> str:
        """A place as a message names it."""
        place, name = self.ids[position], self.names[position]
        return f'"{place}"' if name == place else f'"{place}" ({name})'


@dataclass(frozen=True, eq=False)
class Links:
    """The directed links, so a two-way road is here twice. Ends are positions in Places."""

    origin: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    destination: Indices = field(default_factory=lambda: np.zeros(0, np.int64))
    traffic: Floats = field(default_factory=lambda: np.zeros(0))
    parameters: Mapping[str, Floats] = field(default_factory=dict)
    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        freeze(self.origin, self.destination, self.traffic, *self.parameters.values())

    def __len__(self) -> int:
        return len(self.origin)


@dataclass(frozen=True, eq=False)
class Timetable:
    """Traffic that changes with time: each entry gives a `link` its `traffic` for one period.

    Such a link has no traffic at other times, and `Links.traffic` holds its mean.
    """

    link: Indices
    start: Floats
    end: Floats
    traffic: Floats

    @cached_property
    def edges(self) -> Floats:
        """The times at which traffic changes, in order."""
        times = np.unique(np.concatenate([self.start, self.end]))
        return np.asarray(times[np.isfinite(times)], np.float64)

    def traffic_at(self, t: float, usual: Floats) -> Floats:
        """Every link's traffic at `t`, given that of the links without dates."""
        traffic, open_now = usual.copy(), (self.start <= t) & (t < self.end)
        traffic[self.link] = 0.0
        np.add.at(traffic, self.link[open_now], self.traffic[open_now])
        return traffic


@dataclass(frozen=True, eq=False)
class Network:
    """Places, and the links between them.

    `readings` tell how each file was understood. `boundaries` has some places' polygons, by id.
    """

    places: Places
    links: Links = field(default_factory=Links)
    readings: tuple[Message, ...] = ()
    boundaries: Mapping[str, Rings] = field(default_factory=dict)
    timetable: Timetable | None = None

    @cached_property
    def graph(self) -> Graph:
        return Graph(len(self.places), self.links.origin, self.links.destination)


Rings = tuple[Floats, ...]
"""A polygon's outer rings and holes, each an array (point, 2) of longitude and latitude."""


def freeze(*arrays: Floats | Indices) -> None:
    for array in arrays:
        array.setflags(write=False)
