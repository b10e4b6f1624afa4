"""Reads counts of cases by place and period."""

from __future__ import annotations

from pathlib import Path
from typing import cast

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.files.series import places as place_columns
from zancudo.files.series import times
from zancudo.files.series.calendar import Calendar, read_label
from zancudo.files.series.case_shapes import CaseCells, read_entries
from zancudo.files.series.settings import CaseSettings
from zancudo.files.series.times import every_period, refuse_clashes
from zancudo.files.tables.layout import Meaning, combinations
from zancudo.files.tables.matching import UNMATCHED
from zancudo.files.tables.settings import TableSource
from zancudo.files.tables.table import Table, read_table
from zancudo.messages import Message, Setting
from zancudo.scenario.network import Places
from zancudo.scenario.observed import Cases, Periods

_CASES = "cases|casos"
_COUNTS = Meaning(
    "cases",
    (
        f"{_CASES}|{combinations(_CASES, 'n|no|nro|num|numero|number|count|new|nuevos|novos')}",
        "count|counts|n|value|valor|cantidad|quantidade|notificacoes|notificaciones",
    ),
)
MEANINGS = (*place_columns.MEANINGS, *times.MEANINGS, _COUNTS)
_ON_DUPLICATES = Message(
    "read_cases.on_duplicates",
    setting=Setting("duplicates", "add"),
    other=Setting("columns", Message("read_table.its_header"), entry="place"),
)


def read_cases(source: TableSource, places: Places | None = None, folder: Path = Path()) -> Cases:
    """Read a table of cases, matched to `places` if they are given."""
    table = read_table(source, "cases", MEANINGS, folder, CaseSettings)
    settings = cast(CaseSettings, table.settings)
    calendar = Calendar(table, settings)
    entries = read_entries(calendar, place_columns.Locator(table, settings, places))
    table.findings.raise_any()
    if lost := np.nansum(entries.counts[entries.place == UNMATCHED]):
        table.grid.parse_notes.append(
            Message("read_cases.lost", cases=Message("read_count.case", count=int(lost)))
        )
    kept = np.flatnonzero(entries.place != UNMATCHED)
    if np.isnan(entries.counts[kept]).all():
        raise table.findings.stop(Message("read_cases.no_counts"))
    place, counts = entries.place[kept], entries.counts[kept]
    periods = entries.times.take(kept).periods(place, table, settings)
    may_repeat = _in_week_53(calendar, entries)[kept] | (settings.duplicates == "add")
    order = refuse_clashes(table, place, periods, kept % len(table), may_repeat, _ON_DUPLICATES)
    if settings.absent == "zero":
        cells = (cell for column in entries.columns for cell in table.columns[column])
        counts = np.where(np.fromiter(map(bool, cells), bool)[kept], counts, 0)
    place, periods, counts = _summed(table, place[order], periods.take(order), counts[order])
    if settings.absent == "zero":
        place, periods, counts = _with_zeros(table, len(entries.ids), place, periods, counts)
    else:
        _tell_gaps(table, place, periods, counts)
    seen = np.flatnonzero(~np.isnan(counts))
    place, periods, counts = place[seen], periods.take(seen), counts[seen]
    content = Message(
        "read_cases.content",
        cases=Message("read_count.case", count=int(counts.sum())),
        places=Message("read_count.place", count=len(np.unique(place))),
        span=periods.describe(),
        counts=Message("read_count.count", count=len(counts)),
        lengths=periods.describe_lengths(),
    )
    return Cases(entries.ids, place, periods, counts, table.grid.file, table.reading(content))


def _in_week_53(calendar: Calendar, entries: CaseCells) -> np.ndarray:
    """A week 53 that the calendar lacks shares its days with the next year's week 1."""
    table = calendar.table
    if not calendar.spilled:
        return np.zeros(len(entries.place), bool)
    if "week" in table.found:
        cells = table.columns[table.found["week"]] * len(entries.columns)
    else:
        cells = tuple(table.header[column] for column in entries.columns for _ in range(len(table)))
    last = {cell for cell in set(cells) if (x := read_label(cell, "week")) and x.number == 53}
    assert entries.times.start is not None
    spilled = np.isin(entries.times.start, [*calendar.spilled])
    return np.logical_and([cell in last for cell in cells], spilled)


def _summed(
    table: Table, place: Indices, periods: Periods, counts: Floats
) -> tuple[Indices, Periods, Floats]:
    """Sorted entries, with those of one place and period added up."""
    firsts = np.flatnonzero(np.r_[True, (np.diff(place) != 0) | (np.diff(periods.start) != 0)])
    if repeats := len(place) - len(firsts):
        table.grid.parse_notes.append(
            Message("read_cases.added", counts=Message("read_count.count", count=repeats))
        )
    given = np.logical_or.reduceat(~np.isnan(counts), firsts)
    sums = np.add.reduceat(np.nan_to_num(counts), firsts)
    return place[firsts], periods.take(firsts), np.where(given, sums, np.nan)


def _with_zeros(
    table: Table, size: int, place: Indices, periods: Periods, counts: Floats
) -> tuple[Indices, Periods, Floats]:
    every, position = every_period(table, periods, size)
    grid = np.zeros((size, len(every)))
    grid[place, position] = counts
    table.grid.parse_notes.append(
        Message(
            "read_cases.zeros",
            counts=Message("read_count.absent_count", count=grid.size - len(counts)),
        )
    )
    place, position = np.divmod(np.arange(grid.size), len(every))
    return place, every.take(position), grid.ravel()


def _tell_gaps(table: Table, place: Indices, periods: Periods, counts: Floats) -> None:
    skips = (np.diff(place) == 0) & (periods.start[1:] > periods.end[:-1] + 1e-6)
    if gaps := int(skips.sum() + np.isnan(counts).sum()):
        table.grid.parse_notes.append(
            Message("read_cases.gaps", gaps=Message("read_count.gap", count=gaps))
        )
