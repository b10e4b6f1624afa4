"""Reads the table of places."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from itertools import compress
from typing import Any, TypeVar

import numpy as np

from zancudo._types import Floats
from zancudo.files.network import census
from zancudo.files.network.columns import (
    compute,
    plain_text,
    read_labels,
    read_parameters,
    with_parameters,
)
from zancudo.files.network.keys import PlaceKeys, refuse_unknown
from zancudo.files.tables.cells import StoredNumber, quoted, some, words
from zancudo.files.tables.filters import Mask, selected_rows
from zancudo.files.tables.layout import Meaning, combinations, list_headers
from zancudo.files.tables.limits import check_limit
from zancudo.files.tables.matching import CODE_AND_NAME
from zancudo.files.tables.numbers import is_missing
from zancudo.files.tables.shapes import centres
from zancudo.files.tables.table import Table
from zancudo.messages import EMPTY, Message, Setting
from zancudo.model.model import Model
from zancudo.scenario.network import Links, Places

Rows = TypeVar("Rows", Places, Links)

MAX_PLACES = 1_000_000

CODE = "id|code|codigo|cod|cd|co|ubigeo|ibge|geocode|geocodigo"
NAME = "name|nombre|nome|nom|nm|no"
TOWN = (
    "place|town|city|municipality|district|lugar|ciudad|distrito|municipio|pueblo|cidade|mun|munic"
    "|municip|mpio|municipio res|municip res|mun res|munic res|mun resi|"
    "departamento provincia y distrito",
    "locality|localidad|localidade|centro poblado",
)
"""Headers of a place. A district outranks the localities within it."""
_ANY_TOWN = "|".join(TOWN)
MEANINGS = (
    Meaning(
        "id",
        (
            "ubigeo|ibge|inei|codmun|iddist|cd geocmu|cvegeo|mpio cdpmp|divipola|id mn resi|"
            + combinations(CODE, _ANY_TOWN + "|ibge|inei|ubigeo|dane"),
            "code|codigo|cod|geocode|geocodigo|identifier|identificador",
        ),
        names_place=True,
    ),
    Meaning(
        "name",
        (f"nombre|nome|nombdist|nomgeo|mpio cnmbr|{combinations(NAME, _ANY_TOWN)}", *TOWN),
        names_place=True,
    ),
    Meaning(
        "population",
        ("poblacion|populacao|pop|pob|habitantes|hab|inhabitants|residents|residentes|pobladores",),
    ),
    Meaning("lat", ("latitude|latitud",)),
    Meaning("lon", ("longitude|longitud|long|lng",)),
    Meaning("zone", ("zona",)),
)


def without_missing(table: Table, kept: Mask, missing: Mask, name: str) -> Mask:
    if rows := [table.row_numbers[row] for row in np.flatnonzero(kept & missing)]:
        table.note(
            Message(
                "read_places.skipped",
                rows=Message("read_count.row", count=len(rows)),
                name=name,
                numbers=some(rows),
            )
        )
    return kept & ~missing


def subset(rows: Rows, kept: Mask) -> Rows:
    """The places or links that `kept` selects."""

    def cut(column: Any) -> Any:
        if isinstance(column, Mapping):
            return {name: cut(each) for name, each in column.items()}
        return column[kept] if isinstance(column, np.ndarray) else tuple(compress(column, kept))

    if kept.all():
        return rows
    return replace(rows, **{field.name: cut(getattr(rows, field.name)) for field in fields(rows)})


def links_among(links: Links, kept: Mask) -> Links:
    """The links with both ends kept, their ends renumbered as `subset` renumbers the places."""
    links = subset(links, kept[links.origin] & kept[links.destination])
    position = np.cumsum(kept, dtype=np.int64) - 1
    return replace(links, origin=position[links.origin], destination=position[links.destination])


def read_places(table: Table, model: Model, keys: PlaceKeys) -> tuple[Places, Mask]:
    """Every row as a place, and which of them the keys keep.

    Faults in cells are left in the table's findings, so that the links can be checked too.
    """
    refuse_unknown(keys.computed, ["population", *model.parameters], "computed")
    census.choose_year(table, keys)
    census.join_codes(table)
    census.drop_footnote_marks(table)
    if "population" not in (*keys.computed, *table.found, *keys.columns) and not table.is_blank:
        table.findings.fault(
            Message(
                "read_places.no_population",
                headers=list_headers(table.header),
                setting=Setting("columns", Message("read_table.its_header"), entry="population"),
                other=Setting("computed", "area * density", entry="population"),
            )
        )
    table.require(("id", "name"))
    if "population" not in (*keys.computed, *table.found):
        table.findings.raise_any()
    check_limit(table.grid.file, len(table), MAX_PLACES, Message("read_unit.places"))
    if not len(table):
        table.findings.fault(Message("match_place.no_places"))
        table.findings.raise_any()
    kept = selected_rows(table, keys.only, keys.exclude)
    if "id" in keys.skip_missing:
        cells = table.columns[table.found["id" if "id" in table.found else "name"]]
        kept = without_missing(table, kept, np.array([*map(is_missing, cells)]), "id")
    ids, names = _identities(table, kept)
    population, kept = _population(table, keys, kept)
    parents = census.parent_rows(table, ids, population)
    kept &= ~parents
    lat, lon = _coordinates(table)
    if {"lat", "lon"} & {*keys.skip_missing}:
        kept = without_missing(table, kept, np.isnan(lat), "lat, lon")
    if not kept.any():
        table.findings.fault(Message("read_places.none_left"))
        table.findings.raise_any()
    zones, parameters = _zones(table), read_parameters(table, model)
    for name, formula in keys.computed.items():
        if name in model.parameters:
            signed = model.parameters[name].value < 0
            parameters[name] = compute(table, name, formula, signed=signed)
    meanings = [m for m in with_parameters(MEANINGS, model) if m.name not in keys.computed]
    labels = census.parent_labels(ids, names, parents) | read_labels(table, model, meanings)
    return Places(ids, population, names, lat, lon, zones, parameters, labels), kept


def _identities(table: Table, kept: Mask) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Ids and names. Either stands in for the other, and "420005 ABDON BATISTA" holds both."""
    column = table.found["id" if "id" in table.found else "name"]
    ids: Sequence[str] = table.columns[column]
    names: Sequence[str] = table.columns[table.found.get("name", column)]
    if "id" not in table.found:
        coded = [CODE_AND_NAME.fullmatch(cell) for cell in ids]
        if all(coded):
            ids, names = zip(*(parts.groups() for parts in coded if parts), strict=True)
        table.note(
            Message("read_places.ids_in_names")
            if all(coded)
            else Message("read_places.ids_are_names")
        )
    elif "ubigeo" in words(table.header[column]):
        # A ubigeo has an even number of digits, and a number cannot show its leading zero.
        ids = [
            f"0{c}" if type(c) is StoredNumber and c.isdigit() and len(c) % 2 else c for c in ids
        ]
    ids = [place if kept[row] or not is_missing(place) else "" for row, place in enumerate(ids)]
    first_row: dict[str, int] = {}
    repeated = [row for row, place in enumerate(ids) if first_row.setdefault(place, row) != row]
    advice = EMPTY if "id" in table.found else Message("read_places.add_ids")

    def word(row: int) -> Message:
        earlier = table.row_numbers[first_row[ids[row]]]
        return Message("read_places.repeated_id", id=quoted(ids[row]), row=earlier, advice=advice)

    empty = (row for row, place in enumerate(ids) if not place and kept[row])
    table.findings.faults(empty, column, lambda _: Message("read_places.empty_id"))
    table.findings.faults((row for row in repeated if ids[row]), column, word)
    return plain_text(ids), plain_text([n or place for n, place in zip(names, ids, strict=True)])


def _population(table: Table, keys: PlaceKeys, kept: Mask) -> tuple[Floats, Mask]:
    formula = keys.computed.get("population")
    values = _counts(table) if formula is None else compute(table, "population", formula)
    if "population" in keys.skip_missing:
        return values, without_missing(table, kept, np.isnan(values), "population")
    advice = Message("read_places.population_needed", setting=Setting("skip_missing", "population"))
    if formula is None:
        table.refuse_missing(table.found["population"], np.where(kept, values, 0), advice)
    else:
        rows = np.flatnonzero(kept & np.isnan(values)).tolist()
        table.findings.faults(
            rows, None, lambda _: Message("read_places.missing_input", advice=advice)
        )
    return values, kept


def _counts(table: Table) -> Floats:
    column = table.found["population"]
    values = table.numbers(column, counts=True)
    table.refuse(column, values < 0, "read_table.negative")
    cells = table.columns[column]
    for row in np.flatnonzero((values > 1) & (values < 1000) & (values % 1 > 0)).tolist():
        if type(cells[row]) is StoredNumber and len(cells[row].partition(".")[2]) == 3:
            thousands = cells[row].replace(".", "")
            message = Message("read_places.fraction", cell=cells[row], thousands=thousands)
            table.findings.warn(message, row, column)
            break
    for row in (0, len(values) - 1) if len(values) > 4 else ():
        if values[row] > 0 and math.isclose(values[row], sum((values / 2).tolist())):
            message = Message("read_places.equals_sum")
            table.findings.warn(message, row, column)
    return values


def _coordinates(table: Table) -> tuple[Floats, Floats]:
    """A place with only one of the two has neither."""
    lat, lon = np.full((2, len(table)), math.nan)
    if "lat" in table.found:
        lat = table.angles(table.found["lat"], "N", "S")
    if "lon" in table.found:
        lon = table.angles(table.found["lon"], "EL", "WO")
        table.refuse(table.found["lon"], abs(lon) > 180, "read_places.not_a_longitude")
    if "lat" in table.found:
        swapped = (abs(lat) > 90) & (abs(lat) <= 180) & (abs(lon) <= 90)
        table.refuse(table.found["lat"], swapped, "read_places.swapped")
        table.refuse(table.found["lat"], (abs(lat) > 90) & ~swapped, "read_places.not_a_latitude")
    halves = np.flatnonzero(np.isnan(lat) != np.isnan(lon))
    if len(halves):
        message = Message(
            "read_places.half_coordinates", rows=Message("read_count.such_row", count=len(halves))
        )
        table.findings.warn(message, int(halves[0]))
        lat[halves] = lon[halves] = math.nan
    if table.shapes and (absent := np.isnan(lat)).any():
        lon[absent], lat[absent] = centres(table.shapes)[absent].T
        table.note(Message("read_places.centres"))
    return lat, lon


def _zones(table: Table) -> tuple[str, ...]:
    if "zone" not in table.found:
        return ("",) * len(table)
    column = table.found["zone"]
    zones = plain_text(table.columns[column])
    spellings: dict[str, str] = {}
    for zone in filter(None, dict.fromkeys(zones)):
        first = spellings.setdefault(" ".join(words(zone)), zone)
        if first != zone:
            message = Message("read_places.similar_zones", zone=quoted(zone), other=quoted(first))
            table.findings.warn(message, zones.index(zone), column)
            break
    return zones
