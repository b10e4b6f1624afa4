"""Gives each row of a table, or each column of a wide one, its period."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.files.series.calendar import (
    Calendar,
    day_of,
    is_date,
    label_spans,
    read_date,
    read_distinct,
    read_label,
    read_time_points,
    refuse_new_year,
    row_years,
    settled_order,
)
from zancudo.files.series.settings import UNBROKEN, SeriesSettings
from zancudo.files.tables.cells import quoted
from zancudo.files.tables.layout import Meaning, combinations
from zancudo.files.tables.limits import check_limit
from zancudo.files.tables.table import Table
from zancudo.messages import Message, Setting
from zancudo.scenario.observed import Periods

MAX_VALUES = 20_000_000

_DAYS_IN_WEEK = 7

DATE = "date|fecha|data|dt"
_WEEK = "week|semana|se|sem"
_EVENT = "onset|report|notification|sintomas|inicio sintomas|notific|sin pri|medicao"
_START, _END = "start|starting|beginning|inicio|ini|inicial", "end|ending|fin|fim|final"

_DAY_HEADER = re.compile(r"(?:day|d[ií]a)[ _]?([0-9]{1,6})", re.IGNORECASE)


def every_period(table: Table, periods: Periods, width: int) -> tuple[Periods, Indices]:
    """The table's periods with those that it skips, and the position of each given one.

    `width` is the number of values that will be kept for each period.
    """
    start, first = np.unique(periods.start, return_index=True)
    end = periods.end[first]
    holes = (start[1:] - end[:-1]).round(6)
    if (holes < 0).any() or (end[np.searchsorted(start, periods.start)] != periods.end).any():
        raise table.findings.stop(Message("read_time.unfillable", setting=Setting("period", 7)))
    lengths = end - start
    pieces = np.ceil((holes / np.minimum(lengths[1:], lengths[:-1]).clip(1e-9) - 0.4).clip(0))
    pieces = np.maximum(pieces, holes > 0)
    size = int(len(start) + pieces.sum()) * width
    check_limit(table.grid.file, size, MAX_VALUES, Message("read_file.values_filled_in"))
    added = [
        np.linspace(end[i], start[i + 1], int(pieces[i]), endpoint=False)
        for i in np.flatnonzero(pieces)
    ]
    edges = np.concatenate([start, *(map(np.round, added) if periods.dated else added), end[-1:]])
    edges.sort()
    return Periods(edges[:-1], edges[1:], periods.dated), np.searchsorted(edges, periods.start)


def refuse_clashes(
    table: Table,
    place: Indices,
    periods: Periods,
    rows: Indices,
    allowed: np.ndarray,
    advice: Message,
) -> Indices:
    """The order by place and time. Only where `allowed` may a place have a period twice.

    `rows` has the table's row for each entry.
    """
    order = np.lexsort((periods.end, periods.start, place))
    earlier, later = order[:-1], order[1:]
    start, end = periods.start, periods.end
    clash = (place[earlier] == place[later]) & (start[later] < end[earlier] - 1e-6)
    same = (start[earlier] == start[later]) & (end[earlier] == end[later])
    clash &= ~(same & (allowed[earlier] | allowed[later]))
    pair_of = {int(rows[later[i]]): i for i in np.flatnonzero(clash).tolist()}

    def word(row: int) -> Message:
        pair = pair_of[row]
        this, other = periods.describe(later[pair]), table.row_numbers[rows[earlier[pair]]]
        if same[pair]:
            return Message("read_time.repeated", period=this, row=other, advice=advice)
        return Message(
            "read_time.overlap", period=this, other=periods.describe(earlier[pair]), row=other
        )

    table.findings.faults(sorted(pair_of), None, word)
    backwards = np.unique(rows[end <= start]).tolist()
    table.findings.faults(backwards, None, lambda _: Message("read_time.backwards"))
    table.findings.raise_any()
    return order


def period_lengths(place: Indices, end: Floats, unbroken: bool) -> Floats | None:
    """Each row's length in days, or None if the table has one time only.

    A period reaches back to its place's previous row, unless rows are evidently skipped between
    the two and the series is not `unbroken`. For periods known by their start, negate the times.
    """
    points, row_of = np.unique(np.column_stack((place, end)), axis=0, return_inverse=True)
    follows = np.r_[False, np.diff(points[:, 0]) == 0]
    gaps = np.where(follows, np.r_[0, np.diff(points[:, 1])].round(9), np.nan)
    seen = gaps[follows] if follows.any() else np.diff(np.unique(end))
    if not len(seen):
        return None
    step = _usual(seen)
    # In a sparse table, the places together show a step that none of them shows alone.
    shared = _usual(np.diff(np.unique(end)).round(9))
    step = shared if shared >= _DAYS_IN_WEEK and step % shared == 0 else step
    if not unbroken and _is_regular(seen, step):
        gaps = _without_skips(gaps, step)
    following = np.r_[gaps[1:], np.nan]
    lengths: Floats = np.where(follows, gaps, np.where(np.isnan(following), step, following))
    return lengths[row_of.ravel()]


def _usual(gaps: Floats) -> float:
    """The shortest of the common gaps."""
    values, counts = np.unique(gaps, return_counts=True)
    return float(values[counts >= counts.max() / 2][0])


def _is_regular(gaps: Floats, step: float) -> bool:
    """Whether most gaps are multiples of `step`, allowing for the length of months and years."""
    steps = gaps / step
    close = np.abs(steps - steps.round()) <= (0.11 * steps if step >= 28 else 1e-6)
    return bool(np.mean(close | (gaps == 1)) >= 0.75)


def _without_skips(gaps: Floats, step: float) -> Floats:
    before, after = np.r_[np.nan, gaps[:-1]], np.r_[gaps[1:], np.nan]
    weekly = (gaps == _DAYS_IN_WEEK) & ((before == _DAYS_IN_WEEK) | (after == _DAYS_IN_WEEK))
    among_days = (gaps > 1) & (gaps < _DAYS_IN_WEEK) & ((before == 1) | (after == 1))
    # A year's last week may have 8 or 9 days.
    skips = (gaps >= 1.5 * step) & ~weekly
    among_weeks = (
        (gaps % _DAYS_IN_WEEK == 0) & (np.fmin(before, after) == _DAYS_IN_WEEK) & (step == 1)
    )
    among_weeks &= np.r_[False, weekly[:-1]] | np.r_[weekly[1:], False]
    return np.select([among_days, skips & among_weeks, skips], [1, _DAYS_IN_WEEK, step], gaps)


def _edge(side: str) -> str:
    return "|".join(
        (side, combinations(side, f"{DATE}|{_WEEK}|day|period|{combinations(DATE, _WEEK)}"))
    )


MEANINGS = (
    Meaning("start", (f"{_edge(_START)}|data inise|desde|week of",)),
    Meaning("end", (f"{_edge(_END)}|hasta",)),
    Meaning("date", (DATE, combinations(DATE, _EVENT))),
    Meaning("day", ("dia|dd", "time|t|tiempo|days|dias")),
    Meaning(
        "week",
        (
            f"{_WEEK}|epiweek|ew|yearweek|year week|ano semana|"
            + combinations(_WEEK, "epi|epidemiologica|epidemiological|iso|number|nro|numero|not"),
        ),
    ),
    Meaning("month", ("mes", "mm")),
    Meaning("year", ("ano|anio|yyyy|epiyear|epi year|nu ano|ano epidemiologico",)),
)
TIME_NAMES = ("day", "date", "start", "end", "week", "month", "year")


@dataclass(frozen=True)
class Times:
    """The ends of periods that a table gives, as in `Periods`. Either may be unknown."""

    start: Floats | None
    end: Floats | None
    dated: bool

    def take(self, rows: Indices) -> Times:
        start, end = (None if side is None else side[rows] for side in (self.start, self.end))
        return Times(start, end, self.dated)

    def periods(self, place: Indices, table: Table, settings: SeriesSettings) -> Periods:
        if self.start is not None and self.end is not None:
            return Periods(self.start, self.end, self.dated)
        known, sign = (self.end, 1) if self.start is None else (self.start, -1)
        assert known is not None
        if settings.period in (0, UNBROKEN):
            lengths = period_lengths(place, sign * known, settings.period == UNBROKEN)
        else:
            lengths = np.full(len(known), float(settings.period))
        if lengths is None:
            raise table.findings.stop(Message("read_time.one_time", setting=Setting("period", 7)))
        if (lengths != 1).any() or not self.dated:
            verb = "ends" if sign == 1 else "starts"
            noun = "date" if self.dated else "day"
            table.grid.parse_notes.append(Message(f"read_time.{noun}_{verb}"))
        other = (known - sign * lengths).round(9)
        return Periods(np.minimum(known, other), np.maximum(known, other), self.dated)


def row_times(calendar: Calendar, lone_time_ends: bool) -> Times:
    """Read the period of each row from the table's time columns.

    `lone_time_ends` says whether a plain day or date ends its period, or starts it.
    """
    table, order = calendar.table, calendar.settings.date_order
    found = {name: table.found[name] for name in TIME_NAMES if name in table.found}
    chosen = {name: i for name, i in found.items() if name in table.settings.columns}
    found = chosen if chosen.keys() & {"start", "end", "date"} else found
    if "week" in chosen:
        return _labelled(calendar, "week")
    if sides := [side for side in ("start", "end") if side in found]:
        values, dated = read_time_points(table, [found[side] for side in sides], order)
        if dated and sides == ["start"] and _opens_the_week(calendar, values[0]):
            return _labelled(calendar, "week")
        edges = dict(zip(sides, values, strict=True))
        return Times(edges.get("start"), edges["end"] + dated if "end" in edges else None, dated)
    lone = found.get("date", found.get("day"))
    if lone is None or _names_the_week(table, lone):
        return _labelled(
            calendar, next(unit for unit in ("week", "month", "year") if unit in found)
        )
    if "date" not in found and "month" in found and not any(map(is_date, table.columns[lone][:9])):
        table.require("year")
        days, dated = _from_parts(table), True
    else:
        [days], dated = read_time_points(table, [lone], order)
    return Times(None, days + dated, dated) if lone_time_ends else Times(days, None, dated)


def _labelled(calendar: Calendar, unit: str) -> Times:
    table = calendar.table
    column = table.found[unit]
    cells = table.columns[column]
    known = {cell: read_label(cell, unit) for cell in set(cells)}
    if not any(known.values()) and any(map(is_date, known)):
        [days], _ = read_time_points(table, [column], calendar.settings.date_order)
        return Times(days, None, True)
    labels, years = [known[cell] for cell in cells], row_years(table)
    if not any(years) and len(known) == len(cells):
        refuse_new_year(table, [label for label in labels if label])
    start, end = label_spans(calendar, labels, years).T
    table.refuse(column, np.isnan(start), f"read_time.not_a_{unit}")
    return Times(start, end, True)


def _from_parts(table: Table) -> Floats:
    def day(parts: tuple[int, str, str]) -> int | None:
        month, number = read_label(parts[1], "month"), parts[2]
        valid = month and re.fullmatch("[0-9]{1,2}", number)
        return day_of(parts[0], month.number, int(number)) if month and valid else None

    months, days = (table.columns[table.found[name]] for name in ("month", "day"))
    found = read_distinct(list(zip(row_years(table), months, days, strict=True)), day, np.nan)
    table.refuse(table.found["day"], np.isnan(found), "read_time.not_in_month")
    return found


def _names_the_week(table: Table, column: int) -> bool:
    """Whether the column has one value for each week of a known year, and so says no more."""
    if "week" not in table.found or len(table) < 2:
        return False
    weeks = set(zip(row_years(table), table.columns[table.found["week"]], strict=True))
    complete = all((x := read_label(week, "week")) and (x.year or year) for year, week in weeks)
    return complete and len(weeks) == len(set(table.columns[column]))


def _opens_the_week(calendar: Calendar, starts: Floats) -> bool:
    """Whether the start dates only repeat what the week column says.

    If the dates are those of the weeks beside them, a mistyped one need not break the series.
    """
    table = calendar.table
    if "start" in table.settings.columns or not _names_the_week(table, table.found["start"]):
        return False
    first_weekday = 4 if calendar.settings.weeks == "iso" else 3  # 1970 began on a Thursday.
    return bool(np.mean(starts % 7 == first_weekday) > 0.9)


def names_period(header: str) -> bool:
    return bool(read_label(header) or is_date(header) or _DAY_HEADER.fullmatch(header))


def header_times(calendar: Calendar, columns: list[int]) -> Times:
    """The periods of a wide table's cells, column after column."""
    table = calendar.table
    headers = [table.header[column] for column in columns]
    if all(map(is_date, headers)):
        order = settled_order(table, headers, calendar.settings.date_order)
        days = read_distinct(headers, lambda header: read_date(header, order), np.nan)
        _refuse_headers(table, columns, np.isnan(days))
        return Times(None, np.repeat(days + 1, len(table)), True)
    numbered = [float(day[1]) for day in map(_DAY_HEADER.fullmatch, headers) if day]
    if len(numbered) == len(headers):
        return Times(None, np.repeat(numbered, len(table)), False)
    labels = [read_label(header) for header in headers]
    years = row_years(table)
    refuse_new_year(table, [label for label in labels if label and not any(years)])
    spans = [label_spans(calendar, [label] * len(table), years) for label in labels]
    _refuse_headers(table, columns, [bool(np.isnan(span).any()) for span in spans])
    start, end = np.concatenate(spans).T
    return Times(start, end, True)


def _refuse_headers(table: Table, columns: list[int], wrong: Sequence[bool] | np.ndarray) -> None:
    faulty = (column for column, bad in zip(columns, wrong, strict=True) if bad)
    table.findings.header_faults(
        faulty, lambda i: Message("read_time.odd_header", header=quoted(table.header[i]))
    )
