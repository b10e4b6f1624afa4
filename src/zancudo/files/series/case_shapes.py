"""Finds the shape of a table of cases, and lays its cells out as one list."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.files.series import times
from zancudo.files.series.calendar import Calendar
from zancudo.files.series.places import Locator, place_column
from zancudo.files.series.times import header_times, names_period
from zancudo.files.tables.cells import quoted, words
from zancudo.files.tables.layout import is_total, list_headers
from zancudo.files.tables.numbers import DASHES, is_number
from zancudo.files.tables.table import Table
from zancudo.messages import Message, Setting

_KIND_OF_COUNT = re.compile(
    r"\b(cas[eo]s|confirm|suspe|sospech|probab|provav|notific|descart|death|obito|defunc|falleci"
    r"|hospital|denv|dengue|zika|chik|sever|grave|incid|rate|tasa|taxa|male|female|hombre|mujer)"
)
_MAX_COUNT = 1e10


@dataclass(frozen=True)
class CaseCells:
    """A table of cases in long form.

    One entry a cell of counts, column after column. A count is NaN where it is not given.
    """

    ids: tuple[str, ...]
    place: Indices
    times: times.Times
    counts: Floats
    columns: list[int]


def read_entries(calendar: Calendar, locator: Locator) -> CaseCells:
    """Find whether a table of cases is long or wide, and put it in long form."""
    table = calendar.table
    periods = [column for column in table.others if names_period(table.header[column])]
    timed = table.found.keys() & {"day", "date", "start", "end", "week", "month"}
    wide = periods and not timed and "cases" not in table.settings.columns
    table.require(*([] if wide else [times.TIME_NAMES]))
    if not len(table):
        raise table.findings.stop(Message("read_table.no_rows"))
    return _by_period(calendar, locator, periods) if wide else _by_row(calendar, locator)


def _by_period(calendar: Calendar, locator: Locator, columns: list[int]) -> CaseCells:
    table = calendar.table
    table.grid.parse_notes.append(Message("read_cases.by_period"))
    counts = _counts(table, columns)
    others = [column for column in table.others if column not in set(columns)]
    column = place_column(table, rows_are_places=True)
    if column is None and len(texts := [i for i in others if i < columns[0]]) == 1:
        [column] = texts
        table.grid.parse_notes.append(
            Message("read_table.column_from", name="place", header=quoted(table.header[column]))
        )
    for other in (i for i in others if i != column):
        if columns[0] < other < columns[-1] and _holds_counts(table, other):
            table.findings.fault(Message("read_cases.among_periods"), None, other)
    if unread := list_headers(table.header[i] for i in others if i != column):
        table.grid.parse_notes.append(Message("read_table.not_read", columns=unread))
    if column is None:
        located = locator.single(calendar.settings.place)
    else:
        located = locator.rows(column, np.nansum(counts, axis=0) > 0)
    place = np.tile(located.place, len(columns))
    return CaseCells(located.ids, place, header_times(calendar, columns), counts.ravel(), columns)


def _by_row(calendar: Calendar, locator: Locator) -> CaseCells:
    table = calendar.table
    column = place_column(table)
    when = times.row_times(calendar, lone_time_ends=True)
    if column is None and "cases" not in table.found and _has_places_on_top(table, locator):
        table.grid.parse_notes.append(Message("read_cases.by_place"))
        columns = table.others
        located, counts = locator.headers(columns), _counts(table, columns).ravel()
        when = when.take(np.tile(np.arange(len(table)), len(columns)))
        return CaseCells(located.ids, np.repeat(located.place, len(table)), when, counts, columns)
    columns = [_count_column(table)]
    [counts] = _counts(table, columns)
    single = column is None
    located = (
        locator.single(calendar.settings.place) if single else locator.rows(column or 0, counts > 0)
    )
    return CaseCells(located.ids, located.place, when, counts, columns)


def _has_places_on_top(table: Table, locator: Locator) -> bool:
    headers = [table.header[column] for column in table.others]
    if any(map(locator.recognises, headers)):
        return True
    kinds = any(_KIND_OF_COUNT.search(" ".join(words(header))) for header in headers)
    return len(headers) > 1 and not kinds and all(_holds_counts(table, i) for i in table.others)


def _count_column(table: Table) -> int:
    if "cases" in table.found:
        return table.found["cases"]
    totals = [i for i, header in enumerate(table.header) if is_total(header)]
    numeric = [column for column in table.others if _holds_counts(table, column)]
    named = [i for i in numeric if {"cases", "casos", "dengue"} & {*words(table.header[i])}]
    if len(choices := totals or named) == 1:
        table.found["cases"] = choices[0]
        notes = table.grid.parse_notes
        notes[:] = [note for note in notes if note.code != "read_table.total_columns"]
        notes.append(
            Message("read_table.column_from", name="cases", header=quoted(table.header[choices[0]]))
        )
        return choices[0]
    if not numeric:
        table.require("cases")
    headers = [table.header[column] for column in named or numeric]
    raise table.findings.stop(
        Message(
            "read_cases.which_column",
            headers=list_headers(headers),
            setting=Setting("columns", headers[0], entry="cases"),
        )
    )


def _holds_counts(table: Table, column: int) -> bool:
    return any(cell in DASHES or is_number(cell) for cell in set(table.columns[column]))


def _counts(table: Table, columns: list[int]) -> Floats:
    block = table.block(columns, counts=True, dash=0)
    for column, counts in zip(columns, block, strict=True):
        table.refuse(column, counts < 0, "read_cases.negative")
        table.refuse(column, counts % 1 > 0, "read_cases.fraction")
        table.refuse(column, counts > _MAX_COUNT, "read_cases.too_many")
    return block
