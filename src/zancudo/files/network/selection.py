"""Leaves out the places that a scenario does not want, and their links."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from itertools import compress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from zancudo.errors import InputError, Problem, did_you_mean
from zancudo.files.network.computed import find_column
from zancudo.files.tables.cells import StoredNumber, quoted, words
from zancudo.files.tables.table import Table
from zancudo.scenario.network import Links, Places
from zancudo.wording import counted, some

Mask = NDArray[np.bool_]
Rows = TypeVar("Rows", Places, Links)


def rows_with(table: Table, only: Mapping[str, Sequence[str]]) -> Mask:
    """The rows that have one of the wanted labels in each column, ignoring case and accents."""
    kept = np.ones(len(table), bool)
    for header, labels in only.items():
        key = ("only", header)
        cells = table.columns[find_column(table, header, key)]
        plain = {cell: words(cell) for cell in dict.fromkeys(cells)}
        numbers = {cell for cell in cells if type(cell) is StoredNumber}
        wanted: set[str] = set()
        for label in labels:
            gist = words(label)
            fitting = {cell for cell in plain if plain[cell] == gist}
            # A cell that is stored as a number cannot show leading zeros.
            if not (fitting := fitting or numbers & {label.lstrip("0")}):
                advice = did_you_mean(label, plain) or f" It has {some([*map(quoted, plain)])}."
                message = f"no row has {quoted(label)} in this column.{advice}"
                raise InputError(Problem(message, key))
            wanted |= fitting
        kept &= [cell in wanted for cell in cells]
    if only:
        left = counted(int((~kept).sum()), "row")
        table.grid.parse_notes.append(f"{left} left out by {', '.join(map(quoted, only))}")
    return kept


def without_missing(table: Table, kept: Mask, missing: Mask, name: str) -> Mask:
    if rows := [table.row_numbers[row] for row in np.flatnonzero(kept & missing)]:
        table.grid.parse_notes.append(
            f"{counted(len(rows), 'row')} with no {name} left out (row {some(rows)})"
        )
    return kept & ~missing


def subset(rows: Rows, kept: Mask) -> Rows:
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
