"""Reads the table of links, which is an edge list or a matrix."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats, Indices
from zancudo.errors import Problems
from zancudo.files.network.columns import read_labels, read_parameters, with_parameters
from zancudo.files.network.keys import LinkKeys, refuse_unknown
from zancudo.files.network.places import CODE, NAME
from zancudo.files.series.times import MEANINGS as TIME_MEANINGS
from zancudo.files.tables.cells import quoted, words
from zancudo.files.tables.layout import Meaning, Vocabulary, combinations, is_total
from zancudo.files.tables.limits import check_limit
from zancudo.files.tables.matching import UNMATCHED, PlaceMatcher
from zancudo.files.tables.numbers import is_number
from zancudo.files.tables.table import Table
from zancudo.messages import EMPTY, Message, Setting
from zancudo.model.model import Model
from zancudo.scenario.network import Links

_DESTINATION_WORDS = (["to"], ["destination"], ["destino"])

MAX_LINKS = 4_000_000


def is_matrix(table: Table, matcher: PlaceMatcher) -> bool:
    """Whether the headers are places. A state called TO does not make an edge list a matrix."""
    side, *top = _columns(table) or [0]
    has_ends = {"from", "to"} <= table.found.keys()
    if has_ends and len(table) and matcher.candidates(table.columns[table.found["to"]][0]):
        return False
    # A place in the corner is the first row of an edge list that lacks its header.
    if matcher.candidates(table.header[side]):
        return False
    places = sum(bool(matcher.candidates(table.header[column])) for column in top)
    if has_ends:
        return places > max(1, len(top) / 2)
    return places >= len(top) / 2 > 0 or (bool(top) and not table.header[side] and places > 0)


def read_matrix(table: Table, matcher: PlaceMatcher, two_way: bool) -> Links:
    """Read an origin-destination matrix.

    An empty cell or a zero is no link. With `two_way`, each pair of places is given once.
    """
    side, *top = _columns(table)
    down, across = matcher.match_column(table, side), _match_header(table, matcher, top)
    _refuse_repeats(table, side, top, down, across)
    diagonal = (down[:, None] == across) & (across != UNMATCHED)
    for row, at in np.argwhere(diagonal).tolist():
        if (cells := table.columns[top[at]])[row] in ("x", "X", "×", "*"):
            table.columns[top[at]] = (*cells[:row], "", *cells[row + 1 :])
    values = table.block(top, dash=0).T
    empty = np.array([[not cell for cell in table.columns[i]] for i in top], bool).T
    for at, column in enumerate(top):
        table.refuse(column, values[:, at] < 0, "read_table.negative")
        given = np.where(empty[:, at] | diagonal[:, at], 0, values[:, at])
        table.refuse_missing(column, given, Message("read_links.matrix_gap"))
    if len(staying := np.argwhere(diagonal & (values > 0))):
        message = Message(
            "read_links.diagonal", cells=Message("read_count.such_cell", count=len(staying))
        )
        table.findings.warn(message, int(staying[0, 0]), top[staying[0, 1]])
    matched = (down != UNMATCHED)[:, None] & (across != UNMATCHED)
    rows, columns = np.nonzero((values > 0) & ~diagonal & matched)
    origin, destination, traffic = down[rows], across[columns], values[rows, columns]
    if two_way:
        table.note(Message("read_links.matrix_pairs"))
        keep = _once_a_pair(table, origin, destination, traffic, rows, np.array(top)[columns])
        return Links(origin[keep], destination[keep], traffic[keep])
    if _is_triangle(~empty & ~diagonal, down, across):
        table.findings.fault(Message("read_links.triangle"))
    if _side_is_destination(table, side):
        table.note(Message("read_links.matrix_by_column"))
        return Links(destination, origin, traffic)
    table.note(Message("read_links.matrix_by_row"))
    return Links(origin, destination, traffic)


def _columns(table: Table) -> list[int]:
    return [
        i for i, h in enumerate(table.header) if (h or any(table.columns[i])) and not is_total(h)
    ]


def _match_header(table: Table, matcher: PlaceMatcher, top: list[int]) -> Indices:
    across = np.array([matcher.match(table.header[column]) for column in top], np.int64)
    failed = [top[at] for at in np.flatnonzero(across == UNMATCHED)]
    table.findings.header_faults(failed, lambda column: matcher.explain(table.header[column]))
    return across


def _refuse_repeats(
    table: Table, side: int, top: list[int], down: Indices, across: Indices
) -> None:
    def again(places: Indices) -> NDArray[np.bool_]:
        repeated: NDArray[np.bool_] = places != UNMATCHED
        repeated[np.unique(places, return_index=True)[1]] = False
        return repeated

    table.refuse(side, again(down), "read_links.repeated_row")
    columns = [top[at] for at in np.flatnonzero(again(across))]
    table.findings.header_faults(columns, lambda _: Message("read_links.repeated_column"))


def _once_a_pair(
    table: Table,
    origin: Indices,
    destination: Indices,
    traffic: Floats,
    rows: Indices,
    columns: Indices,
) -> Indices:
    low, high = np.sort([origin, destination], axis=0)
    pairs = low * (high.max(initial=0) + 1) + high
    _, first, group = np.unique(pairs, return_index=True, return_inverse=True)
    unequal = np.flatnonzero(~np.isclose(traffic, traffic[first[group]], rtol=1e-9, atol=0))
    if len(unequal):
        at = unequal[0]
        table.findings.fault(
            Message(
                "read_links.asymmetric",
                traffic=traffic[at],
                other=traffic[first[group[at]]],
                pairs=Message("read_count.such_pair", count=len(unequal)),
            ),
            int(rows[at]),
            int(columns[at]),
        )
    return np.sort(first)


def _is_triangle(written: NDArray[np.bool_], down: Indices, across: Indices) -> bool:
    """Whether the cells lie to one side of the diagonal, with no pair written both ways."""
    if len(down) < 2 or (np.triu(written, 1).any() and np.tril(written, -1).any()):
        return False
    shared, rows, columns = np.intersect1d(down, across, return_indices=True)
    square = written[np.ix_(rows, columns)]
    return bool(len(shared) and written.any() and not (square & square.T).any())


def _side_is_destination(table: Table, side: int) -> bool:
    corner = table.header[side]
    if table.found.get("from") == side:
        return False
    if "to" in table.settings.columns and table.found.get("to") == side:
        return True
    if words(corner)[:1] in _DESTINATION_WORDS:
        table.findings.fault(
            Message(
                "read_links.corner",
                corner=quoted(corner),
                setting=Setting("columns", corner, entry="from"),
                other=Setting("columns", corner, entry="to"),
            )
        )
    return False


def _end(name: str, usual: str, rare: str) -> Meaning:
    """The meaning of a link's origin or destination column.

    An end's code outranks its name when a table has both.
    """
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


def read_links(
    table: Table, model: Model, matcher: PlaceMatcher, two_way: bool, dated: bool = False
) -> Links:
    """The links as written: `both_ways` doubles them. Faults are left in the table's findings."""
    if table.is_blank:
        if not table.grid.is_frame:
            table.findings.warn(Message("read_links.blank"))
        return Links()
    if not dated and is_matrix(table, matcher):
        links = read_matrix(table, matcher, two_way)
        check_limit(table.grid.file, len(links), MAX_LINKS, Message("read_unit.links"))
        return links
    table.require("from", "to")
    check_limit(table.grid.file, len(table), MAX_LINKS, Message("read_unit.links"))
    origin, destination = (matcher.match_column(table, table.found[end]) for end in ("from", "to"))
    loops = (origin == destination) & (origin != UNMATCHED)
    table.refuse(table.found["to"], loops, "read_links.loop")
    links = Links(
        origin,
        destination,
        _traffic(table),
        read_parameters(table, model),
        read_labels(table, model, with_parameters(MEANINGS, model)),
    )
    if not dated:
        _warn_of_repeats(table, links, matcher, two_way)
        _warn_of_dates(table)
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
        table.refuse_missing(column, values, Message("read_links.traffic_needed"))
        table.refuse(column, values < 0, "read_table.negative")
        return values
    table.note(Message("read_links.no_traffic"))
    for column in table.others:
        cells = set(table.columns[column]) - {""}
        if table.header[column] and cells and all(map(is_number, cells)):
            message = Message(
                "read_links.maybe_traffic",
                setting=Setting("columns", table.header[column], entry="traffic"),
            )
            table.findings.warn(message, None, column)
            break
    return np.ones(len(table))


def _warn_of_dates(table: Table) -> None:
    times = Vocabulary(TIME_MEANINGS, {})
    for column in table.others:
        if (times.recognise(table.header[column]) or ("day",))[0] != "day":
            message = Message("read_links.maybe_dated", setting=Setting("dated", True))
            table.findings.warn(message, None, column)
            return


def _warn_of_repeats(table: Table, links: Links, matcher: PlaceMatcher, two_way: bool) -> None:
    ends = np.array([links.origin, links.destination])
    start, end = np.sort(ends, axis=0) if two_way else ends
    pairs = start * len(matcher.ids) + end
    if np.diff(np.sort(pairs)).all():
        return
    _, first, group = np.unique(pairs, return_index=True, return_inverse=True)
    repeats = np.flatnonzero((first[group] != np.arange(len(pairs))) & (ends >= 0).all(axis=0))
    if len(repeats):
        row = int(repeats[0])
        earlier = int(first[group[row]])
        here, there = (quoted(matcher.ids[place]) for place in ends[:, row])
        because = Message("read_links.reversed")
        table.findings.warn(
            Message(
                "read_links.repeated",
                origin=here,
                destination=there,
                row=table.row_numbers[earlier],
                reason=because if ends[0, row] != ends[0, earlier] else EMPTY,
                rows=Message("read_count.such_row", count=len(repeats)),
            ),
            row,
        )


def check_parameters(keys: LinkKeys, model: Model) -> None:
    refuse_unknown(keys.parameters, sorted(model.parameters_in("link")), "parameters")
    problems = Problems()
    for name, value in keys.parameters.items():
        if value < 0 <= model.parameters[name].value:
            problems.add(
                Message("read_table.negative", cell=format(value, "g")), "parameters", name
            )
    problems.raise_any()


def described(links: Links, keys: LinkKeys) -> Links:
    """The keys fill what the links' own columns leave empty."""
    parameters, labels = dict(links.parameters), dict(links.labels)
    for name, value in keys.parameters.items():
        column = parameters.get(name, np.full(len(links), math.nan))
        parameters[name] = np.where(np.isnan(column), value, column)
    if keys.kind:
        labels["kind"] = tuple(own or keys.kind for own in labels.get("kind", ("",) * len(links)))
    return replace(links, parameters=parameters, labels=labels)


def joined(sets: Sequence[Links]) -> Links:
    """A column that a set lacks is empty on its links."""
    if len(sets) < 2:
        return sets[0] if sets else Links()
    return Links(
        np.concatenate([links.origin for links in sets]),
        np.concatenate([links.destination for links in sets]),
        np.concatenate([links.traffic for links in sets]),
        {
            name: np.concatenate([s.parameters.get(name, np.full(len(s), math.nan)) for s in sets])
            for name in dict.fromkeys(chain.from_iterable(s.parameters for s in sets))
        },
        {
            name: tuple(chain.from_iterable(s.labels.get(name, ("",) * len(s)) for s in sets))
            for name in dict.fromkeys(chain.from_iterable(s.labels for s in sets))
        },
    )
