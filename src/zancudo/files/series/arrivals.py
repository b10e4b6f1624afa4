"""Reads when the disease reached each place, or finds it from cases."""

from __future__ import annotations

from pathlib import Path
from typing import cast

import numpy as np

from zancudo._types import Indices
from zancudo.files.series import places as place_columns
from zancudo.files.series.calendar import read_time_points
from zancudo.files.series.settings import ArrivalSettings, tell_unused
from zancudo.files.series.times import DATE
from zancudo.files.tables.cells import words
from zancudo.files.tables.filters import selected_rows
from zancudo.files.tables.layout import Meaning, combinations, list_headers
from zancudo.files.tables.matching import UNMATCHED
from zancudo.files.tables.numbers import DASHES
from zancudo.files.tables.settings import TableSource
from zancudo.files.tables.table import Table, read_table
from zancudo.messages import Message
from zancudo.scenario.network import Places
from zancudo.scenario.observed import Arrivals, describe_arrivals

_ARRIVAL = "arrival|llegada|chegada|first case|primer caso|primeiro caso"
MEANINGS = (
    *place_columns.MEANINGS,
    Meaning("day", (f"dia|{combinations('day|dia|time', _ARRIVAL)}", f"{_ARRIVAL}|time|t")),
    Meaning("date", (combinations(DATE, _ARRIVAL), DATE)),
)
_NEVER = (["never"], ["nunca"], ["inf"])


def read_arrivals(
    source: TableSource, places: Places | None = None, folder: Path = Path()
) -> Arrivals:
    """Read a table of the times at which the disease first reached each place."""
    table = read_table(source, "arrivals", MEANINGS, folder, ArrivalSettings)
    settings = cast(ArrivalSettings, table.settings)
    table.require(("place", "name"), ("day", "date"))
    table.keep(selected_rows(table, settings.only, settings.exclude))
    named = place_columns.place_column(table, rows_are_places=True)
    if named is None or not len(table):
        raise table.findings.stop(Message("match_place.no_places"))
    by_date = "date" in settings.columns or "day" not in table.found
    column = table.found["date" if by_date else "day"]
    cells = tuple("" if c in DASHES or words(c) in _NEVER else c for c in table.columns[column])
    table.columns[column] = cells
    [time], dated = read_time_points(table, [column], settings.date_order, blank_allowed=True)
    never = np.array([not cell for cell in cells])
    located = place_columns.Locator(table, settings, places).rows(named, ~never)
    table.findings.raise_any()
    table.refuse(column, np.isnan(time) & ~never, "read_arrivals.never_or_unknown")
    kept = np.flatnonzero(located.place != UNMATCHED)
    _refuse_repeats(table, named, located.place, kept)
    if not len(kept):
        raise table.findings.stop(Message("match_place.none_in_scenario"))
    kept = kept[np.argsort(located.place[kept])]
    time = np.where(never, np.inf, time)[kept]
    if unread := list_headers(table.header[at] for at in table.others):
        table.note(Message("read_table.not_read", columns=unread))
    tell_unused(table, settings)
    reading = table.reading(describe_arrivals(time, len(located.ids)))
    return Arrivals(located.ids, located.place[kept], time, dated, table.grid.file, reading)


def _refuse_repeats(table: Table, column: int, place: Indices, kept: Indices) -> None:
    again = np.zeros(len(table), bool)
    again[kept] = True
    again[kept[np.unique(place[kept], return_index=True)[1]]] = False
    table.refuse(column, again, "read_arrivals.repeated")
    table.findings.raise_any()
