"""Reads a scenario's places and links into a network."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from zancudo.errors import Problems
from zancudo.files.network import boundaries as polygons
from zancudo.files.network import links as link_table
from zancudo.files.network import places as place_table
from zancudo.files.network.census import lift_years
from zancudo.files.network.columns import with_parameters
from zancudo.files.network.dated_links import timetabled, with_periods
from zancudo.files.network.keys import (
    BuiltLinkKeys,
    DatedLinkKeys,
    LinkTableKeys,
    PlaceKeys,
    read_keys,
    table_settings,
    under,
)
from zancudo.files.network.places import links_among, subset
from zancudo.files.series.settings import SeriesSettings
from zancudo.files.series.times import MEANINGS as TIME_MEANINGS
from zancudo.files.tables.filters import Mask
from zancudo.files.tables.limits import check_limit
from zancudo.files.tables.matching import PlaceMatcher
from zancudo.files.tables.settings import TableSettings, TableSource
from zancudo.files.tables.table import Table, read_table
from zancudo.messages import Message
from zancudo.model.model import Model
from zancudo.scenario.network import Links, Network, Places
from zancudo.scenario.timeline import Timeline

LinkSources = TableSource | list[TableSource] | None


def read_network(
    model: Model,
    places: TableSource,
    links: LinkSources,
    two_way: bool,
    folder: Path,
    boundaries: TableSource | None = None,
) -> Network:
    """The network, or an InputError with the faults of all its tables.

    Paths are relative to `folder`. With `two_way`, each link that is written is both directions,
    unless its table has a `two_way` of its own.
    """
    return NetworkReader(model, folder).read(places, links, two_way, boundaries)


class NetworkReader:
    """Reads the tables of places and links, gathering the problems of them all.

    After a read that failed, `places` still has those that could be made out, if any.
    """

    def __init__(self, model: Model, folder: Path, timeline: Timeline | None = None) -> None:
        self._timeline = timeline or Timeline(1)
        self.places: Places | None = None
        self._model, self._folder = model, folder
        self._written: tuple[PlaceMatcher, Mask] | None = None
        self._readings: list[Message] = []
        self._shapes: dict[str, Any] = {}

    def read(
        self,
        places: TableSource,
        links: LinkSources,
        two_way: bool,
        boundaries: TableSource | None = None,
    ) -> Network:
        problems = Problems()
        with problems.collecting(), under(("places",)):
            self._read_places(read_keys(PlaceKeys, places))
        if boundaries is not None and self.places is not None and not problems.found:
            with problems.collecting(), under(("boundaries",)):
                self._read_boundaries(boundaries, self.places)
        several = isinstance(links, list)
        sources = links if isinstance(links, list) else [] if links is None else [links]
        sets = []
        for index, source in enumerate(sources):
            with problems.collecting(), under(("links", index) if several else ("links",)):
                if isinstance(source, Mapping) and "build" in source:
                    sets.append(self._build(read_keys(BuiltLinkKeys, source), not problems.found))
                else:
                    dated = isinstance(source, Mapping) and source.get("dated") is True
                    keys = read_keys(DatedLinkKeys if dated else LinkTableKeys, source)
                    sets.append(self._read_links(keys, two_way))
            check_limit(
                "",
                sum(map(len, sets)) // 2,
                link_table.MAX_LINKS,
                Message("read_unit.two_way_links"),
            )
        problems.raise_any()
        assert self.places is not None
        rings = polygons.simplified(self._shapes) if self._shapes else {}
        days = self._timeline.end if 0 < self._timeline.end < math.inf else 1.0
        joined, timetable = timetabled(link_table.joined(sets), days)
        return Network(self.places, joined, tuple(self._readings), rings, timetable)

    def _read_places(self, keys: PlaceKeys) -> None:
        meanings = with_parameters(place_table.MEANINGS, self._model)
        table = read_table(table_settings(keys), "places", meanings, self._folder, mend=lift_years)
        written, kept = place_table.read_places(table, self._model, keys)
        self._written = PlaceMatcher(written.ids, written.names), kept
        self.places = subset(written, kept)
        areas = zip(written.ids, table.shapes, kept, strict=False)
        self._shapes = {
            id_: shape for id_, shape, keep in areas if keep and polygons.is_area(shape)
        }
        self._finish(table, Message("read_count.place", count=len(self.places)))

    def _read_boundaries(self, source: TableSource, places: Places) -> None:
        table = read_table(source, "boundaries", place_table.MEANINGS[:2], self._folder)
        self._shapes = polygons.join_boundaries(table, places)
        self.places = polygons.with_coordinates(places, self._shapes)
        self._finish(table, Message("read_map.boundaries", count=len(self._shapes)))

    def _read_links(self, keys: LinkTableKeys, two_way: bool) -> Links:
        link_table.check_parameters(keys, self._model)
        meanings = with_parameters(link_table.MEANINGS, self._model)
        meanings += TIME_MEANINGS if keys.dated else ()
        known = SeriesSettings if keys.dated else TableSettings
        table = read_table(table_settings(keys, known), "links", meanings, self._folder, known)
        if self._written is None:
            table.findings.raise_any()
            return Links()
        matcher, kept = self._written
        two_way = two_way if keys.two_way is None else keys.two_way
        written = link_table.read_links(table, self._model, matcher, two_way, keys.dated)
        if keys.dated:
            written = with_periods(table, written, self._timeline.start_date)
        links = link_table.described(links_among(written, kept), keys)
        if dropped := len(written) - len(links):
            table.note(
                Message("read_links.dropped", links=Message("read_count.link", count=dropped))
            )
        self._finish(
            table,
            Message("read_count.two_way_link", count=len(links))
            if two_way
            else Message("read_count.one_way_link", count=len(links)),
        )
        return link_table.both_ways(links) if two_way else links

    def _build(self, keys: BuiltLinkKeys, sound: bool) -> Links:
        link_table.check_parameters(keys, self._model)
        if self.places is None or not sound:
            return Links()
        # SciPy is slow to import, and most scenarios do without it.
        from zancudo.files.network.built_links import build_links

        links = build_links(self.places, keys)
        self._readings.append(
            Message(
                "read_links.built",
                links=Message("read_count.one_way_link", count=len(links)),
                rule=keys.build,
                travel=keys.travel,
            )
        )
        return link_table.described(links, keys)

    def _finish(self, table: Table, content: Message) -> None:
        table.findings.raise_any()
        if not table.grid.is_frame:
            self._readings.append(table.reading(content))
