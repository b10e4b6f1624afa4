"""Reads columns of single moments, which are dates or simulated days."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np

from zancudo._types import Floats
from zancudo.files.series.dates import decide_order, is_date, read_date
from zancudo.files.tables.table import Table

_MAX_DAY = 1e7
_Key = TypeVar("_Key", bound=Hashable)


def read_moments(
    table: Table, columns: list[int], order: str, blank_allowed: bool = False
) -> tuple[list[Floats], bool]:
    """Columns of simulated days or of dates, and whether they are dates."""
    cells = [cell for column in columns for cell in dict.fromkeys(table.columns[column])]
    dated = any(map(is_date, cells)) or (table.found.get("date") in columns and any(cells))
    order = settled_order(table, cells, order)
    read = []
    for column in columns:
        if dated:
            values = read_distinct(
                table.columns[column], lambda cell: read_date(cell, order), np.nan
            )
            wrong = np.isnan(values) & np.array([*map(bool, table.columns[column])])
            table.refuse(column, wrong, "is not a date such as 2023-01-31 or 31/01/2023.")
        else:
            values = table.numbers(column)
            table.refuse(column, np.abs(values) > _MAX_DAY, "is too large to be a simulated day.")
        if not blank_allowed:
            table.refuse_missing(column, values, "Each row needs its time.")
        read.append(values)
    return read, dated


def settled_order(table: Table, cells: Sequence[str], given: str) -> str:
    order, phrase, fault = decide_order(cells, given)
    if fault:
        raise table.findings.stop(fault)
    table.grid.parse_notes += filter(None, [phrase])
    return order


def read_distinct(
    keys: Sequence[_Key], read: Callable[[_Key], object], otherwise: object
) -> Floats:
    """Reads each distinct key once."""
    known = {key: read(key) for key in dict.fromkeys(keys)}
    return np.array([otherwise if known[key] is None else known[key] for key in keys], np.float64)
