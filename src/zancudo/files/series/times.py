"""Gives each row of a table its period."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.files.series.calendar import Calendar, read_label
from zancudo.files.series.dates import day_of, is_date
from zancudo.files.series.moments import read_distinct, read_moments
from zancudo.files.series.settings import UNBROKEN, SeriesSettings
from zancudo.files.series.spacing import period_lengths
from zancudo.files.series.spans import label_spans, refuse_new_year, row_years
from zancudo.files.tables.headers import Meaning, combinations
from zancudo.files.tables.table import Table
from zancudo.scenario.observed import Periods

DATE = "date|fecha|data|dt"
_WEEK = "week|semana|se|sem"
_EVENT = "onset|report|notification|sintomas|inicio sintomas|notific|sin pri|medicao"
_START, _END = "start|starting|beginning|inicio|ini|inicial", "end|ending|fin|fim|final"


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
            advice = "Give its days with a setting such as period = 7."
            raise table.findings.stop(
                f"one time alone does not show how long a period is. {advice}"
            )
        if (lengths != 1).any() or not self.dated:
            verb = "ends" if sign == 1 else "starts"
            table.grid.parse_notes.append(
                f"each {'date' if self.dated else 'day'} {verb} its period"
            )
        other = (known - sign * lengths).round(9)
        return Periods(np.minimum(known, other), np.maximum(known, other), self.dated)


def row_times(calendar: Calendar, lone_time_ends: bool) -> Times:
    """`lone_time_ends` says whether a plain day or date ends its period, or starts it."""
    table, order = calendar.table, calendar.settings.date_order
    found = {name: table.found[name] for name in TIME_NAMES if name in table.found}
    chosen = {name: i for name, i in found.items() if name in table.settings.columns}
    found = chosen if chosen.keys() & {"start", "end", "date"} else found
    if "week" in chosen:
        return _labelled(calendar, "week")
    if sides := [side for side in ("start", "end") if side in found]:
        values, dated = read_moments(table, [found[side] for side in sides], order)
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
        [days], dated = read_moments(table, [lone], order)
    return Times(None, days + dated, dated) if lone_time_ends else Times(days, None, dated)


def _labelled(calendar: Calendar, unit: str) -> Times:
    table = calendar.table
    column = table.found[unit]
    cells = table.columns[column]
    known = {cell: read_label(cell, unit) for cell in set(cells)}
    if not any(known.values()) and any(map(is_date, known)):
        [days], _ = read_moments(table, [column], calendar.settings.date_order)
        return Times(days, None, True)
    labels, years = [known[cell] for cell in cells], row_years(table)
    if not any(years) and len(known) == len(cells):
        refuse_new_year(table, [label for label in labels if label])
    start, end = label_spans(calendar, labels, years).T
    table.refuse(column, np.isnan(start), f"is not a {unit}.")
    return Times(start, end, True)


def _from_parts(table: Table) -> Floats:
    def day(parts: tuple[int, str, str]) -> int | None:
        month, number = read_label(parts[1], "month"), parts[2]
        valid = month and re.fullmatch("[0-9]{1,2}", number)
        return day_of(parts[0], month.number, int(number)) if month and valid else None

    months, days = (table.columns[table.found[name]] for name in ("month", "day"))
    found = read_distinct(list(zip(row_years(table), months, days, strict=True)), day, np.nan)
    table.refuse(table.found["day"], np.isnan(found), "is not a day of this row's month.")
    return found


def _names_the_week(table: Table, column: int) -> bool:
    """Whether the column has one value for each week of a known year, and so says no more."""
    if "week" not in table.found or len(table) < 2:
        return False
    weeks = set(zip(row_years(table), table.columns[table.found["week"]], strict=True))
    complete = all((x := read_label(week, "week")) and (x.year or year) for year, week in weeks)
    return complete and len(weeks) == len(set(table.columns[column]))


def _opens_the_week(calendar: Calendar, starts: Floats) -> bool:
    """If the dates are those of the weeks beside them, a mistyped one need not break the series."""
    table = calendar.table
    if "start" in table.settings.columns or not _names_the_week(table, table.found["start"]):
        return False
    first_weekday = 4 if calendar.settings.weeks == "iso" else 3  # 1970 began on a Thursday.
    return bool(np.mean(starts % 7 == first_weekday) > 0.9)
