"""Reads the table of links, which is an edge list or a matrix."""

from __future__ import annotations

import numpy as np

from zancudo._types import Floats
from zancudo.files.network.extra_columns import read_labels, read_parameters, with_parameters
from zancudo.files.network.link_matrix import is_matrix, read_matrix
from zancudo.files.network.places import CODE, NAME
from zancudo.files.tables.cells import quoted
from zancudo.files.tables.headers import Meaning, combinations
from zancudo.files.tables.limits import check_limit
from zancudo.files.tables.matching import UNMATCHED, PlaceMatcher
from zancudo.files.tables.numbers import is_number
from zancudo.files.tables.table import Table
from zancudo.model.model import Model
from zancudo.scenario.network import Links
from zancudo.wording import counted

MAX_LINKS = 4_000_000


def _end(name: str, usual: str, rare: str) -> Meaning:
    """An end's code outranks its name when a table has both."""
    named = combinations(f"{NAME}|place|city|town|ciudad|distrito|municipio|cidade", usual)
    return Meaning(name, (combinations(CODE, usual), usual, named, rare), names_place=True)


MEANINGS = (
    _end("from", "from|origin|origen|origem|orig|desde", "source|de|salida|partida"),
    _end("to", "to|destination|destino|dest|hasta|hacia|para", "target|a|llegada|chegada"),
    Meaning(
        "traffic",
        (
            "trafico|trafego|transito",
            "flow|flujo|fluxo|trips|viajes|viagens|passengers|pasajeros|passageiros|travellers"
            "|travelers|viajeros|viajantes|weight|peso",
        ),
    ),
)


def read_links(table: Table, model: Model, matcher: PlaceMatcher, two_way: bool) -> Links:
    """The links as written: `both_ways` doubles them. Faults are left in the table's findings."""
    if table.is_blank:
        if not table.grid.is_frame:
            table.findings.warn("the file has not even a header, so there are no links.")
        return Links()
    if is_matrix(table, matcher):
        links = read_matrix(table, matcher, two_way)
        check_limit(table.grid.file, len(links), MAX_LINKS, "links")
        return links
    table.require("from", "to")
    check_limit(table.grid.file, len(table), MAX_LINKS, "links")
    origin, destination = (matcher.match_column(table, table.found[end]) for end in ("from", "to"))
    why = "is also where the link starts. A link joins two different places."
    table.refuse(table.found["to"], (origin == destination) & (origin != UNMATCHED), why)
    links = Links(
        origin,
        destination,
        _traffic(table),
        read_parameters(table, model),
        read_labels(table, model, with_parameters(MEANINGS, model)),
    )
    _warn_of_repeats(table, links, matcher, two_way)
    return links


def both_ways(links: Links) -> Links:
    """The links, then each of them in the other direction."""
    return Links(
        np.concatenate([links.origin, links.destination]),
        np.concatenate([links.destination, links.origin]),
        np.tile(links.traffic, 2),
        {name: np.tile(values, 2) for name, values in links.parameters.items()},
        {name: cells * 2 for name, cells in links.labels.items()},
    )


def _traffic(table: Table) -> Floats:
    if "traffic" in table.found:
        column = table.found["traffic"]
        values = table.numbers(column, dash=0)
        table.refuse_missing(column, values, "Write the link's traffic, which may be 0.")
        table.refuse(column, values < 0, "is negative.")
        return values
    table.grid.parse_notes.append("no traffic column, so each link's is 1")
    for column in table.others:
        cells = set(table.columns[column]) - {""}
        if table.header[column] and cells and all(map(is_number, cells)):
            setting = f"columns = {{ traffic = {quoted(table.header[column])} }}"
            message = f"every link has traffic 1. If this column is the traffic, set {setting}."
            table.findings.warn(message, None, column)
            break
    return np.ones(len(table))


def _warn_of_repeats(table: Table, links: Links, matcher: PlaceMatcher, two_way: bool) -> None:
    ends = np.array([links.origin, links.destination])
    start, end = np.sort(ends, axis=0) if two_way else ends
    pairs = start * len(matcher.ids) + end
    _, first, group = np.unique(pairs, return_index=True, return_inverse=True)
    repeats = np.flatnonzero((first[group] != np.arange(len(pairs))) & (ends >= 0).all(axis=0))
    if len(repeats):
        row = int(repeats[0])
        earlier = int(first[group[row]])
        here, there = (quoted(matcher.ids[place]) for place in ends[:, row])
        because = ", as two_way makes each row both directions"
        table.findings.warn(
            f"the link from {here} to {there} is also in row {table.row_numbers[earlier]}"
            f"{because if ends[0, row] != ends[0, earlier] else ''}. Both are kept, so they add up "
            f"({counted(len(repeats), 'such row')}).",
            row,
        )
