"""Gives each row of a table, or each column of a wide one, its period."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.files.series.calendar import (
    MONDAY,
    SATURDAY,
    SUNDAY,
    Calendar,
    Label,
    day_of,
    holds_dates,
    is_date,
    label_spans,
    read_date,
    read_distinct,
    read_label,
    read_time_points,
    refuse_new_year,
    row_years,
    settled_order,
    spreadsheet_day,
)
from zancudo.files.series.settings import MONTH, UNBROKEN, SeriesSettings
from zancudo.files.tables.cells import quoted, words
from zancudo.files.tables.layout import Meaning, combinations
from zancudo.files.tables.limits import check_limit
from zancudo.files.tables.table import Table
from zancudo.messages import Message, Setting
from zancudo.scenario.observed import Periods, day_number

MAX_VALUES = 20_000_000

_DAYS_IN_WEEK = 7

DATE = "date|fecha|data|dt"
_WEEK = "week|semana|se|sem"
_EVENT = "onset|report|notification|sintomas|inicio sintomas|notific|sin pri|medicao"
_START, _END = "start|starting|beginning|inicio|ini|inicial", "end|ending|fin|fim|final"

_HINTS = (
    ("se", "sem", "semana", "semanas", "semanal", "week", "weeks", "weekly"),
    ("mes", "meses", "mensal", "mensual", "month", "months", "monthly"),
)
_NUMBER_AND_YEAR = re.compile(r"\d\d?[-/_ ]\d{4}|\d{4}[-/_ ]?\d\d|\d{4}[-/_ ]\d", re.ASCII)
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
) -> None:
    """Refuse periods that overlap. Only where `allowed` may a place have a period twice.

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


def refuse_shared_periods(
    table: Table,
    place: Indices,
    periods: Periods,
    owner: Indices,
    files: list[str],
    allowed: np.ndarray,
) -> None:
    """Refuse two files that cover the same days of a place. `owner` has each entry's file."""
    order = np.lexsort((periods.start, place))
    a, b = order[:-1], order[1:]
    clash = (place[a] == place[b]) & (periods.start[b] < periods.end[a] - 1e-6)
    same = (periods.start[a] == periods.start[b]) & (periods.end[a] == periods.end[b])
    clash &= (owner[a] != owner[b]) & ~(same & (allowed[a] | allowed[b]))
    for at in np.flatnonzero(clash)[:1].tolist():
        first, second = (files[owner[side[at]]] for side in (a, b))
        period = periods.describe(b[at])
        message = Message("read_time.in_two_files", period=period, first=first, second=second)
        raise table.findings.stop(message)


def concatenated(parts: Sequence[Periods]) -> Periods:
    start, end = np.concatenate([p.start for p in parts]), np.concatenate([p.end for p in parts])
    return Periods(start, end, parts[0].dated)


def within_dates(table: Table, periods: Periods, settings: SeriesSettings) -> np.ndarray:
    """The periods whose last day is between the settings `from` and `until`, both included."""
    kept, last = np.ones(len(periods), bool), periods.end - periods.dated
    for name, limit, within in (
        ("from", settings.from_, np.greater_equal),
        ("until", settings.until, np.less_equal),
    ):
        if limit is None:
            continue
        if isinstance(limit, datetime.date) != periods.dated:
            code = "read_time.needs_date" if periods.dated else "read_time.needs_day"
            raise table.findings.stop(Message(code, setting=Setting(name)))
        kept &= within(last, day_number(limit) if isinstance(limit, datetime.date) else limit)
    if not kept.any():
        raise table.findings.stop(Message("read_time.none_within", span=periods.describe()))
    return kept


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


def _fits_edge(header: str, cells: Sequence[str]) -> bool:
    """A header that speaks of a date or a week cannot be that of simulated days."""
    dated = not {*DATE.split("|"), *_WEEK.split("|")}.isdisjoint(words(header))
    serial = all(map(spreadsheet_day, filter(None, cells)))
    return not dated or serial or holds_dates(cells[:50])


def _fits_week(header: str, cells: Sequence[str]) -> bool:
    return not any(cells) or any(
        read_label(c.removesuffix(".0"), "week") or is_date(c) for c in cells
    )


_KIND_OF_WEEK = "epi|epidemiologica|epidemiological|iso|number|nro|numero|not|pri|sintomas|onset"
MEANINGS = (
    Meaning("start", (f"{_edge(_START)}|data inise|desde",), fits=_fits_edge),
    Meaning("end", (f"{_edge(_END)}|hasta",), fits=_fits_edge),
    Meaning("date", (f"{DATE}|data yyyy mm dd|ano mes dia", combinations(DATE, _EVENT))),
    Meaning("day", ("dia|dd", "time|t|tiempo|days|dias"), whole=True),
    Meaning("day_of_year", ("doy|yday|julian day|dia juliano",), whole=True),
    Meaning(
        "week",
        (
            f"{_WEEK}|epiweek|ew|yearweek|year week|ano semana|semanas epidemiologicas|sepi|"
            + combinations(_WEEK, _KIND_OF_WEEK),
        ),
        fits=_fits_week,
        whole=True,
    ),
    Meaning("month", ("mes", "mm|mo"), whole=True),
    Meaning("year", ("ano|anio|yyyy|epiyear|epi year|nu ano|ano epidemiologico",), whole=True),
)
TIME_NAMES = ("day", "date", "start", "end", "week", "month", "year", "day_of_year")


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
        table.used.add("period")
        if settings.period in (0, UNBROKEN, MONTH):
            lengths = period_lengths(place, sign * known, settings.period == UNBROKEN)
        else:
            lengths = np.full(len(known), float(settings.period))
        if lengths is None:
            raise table.findings.stop(Message("read_time.one_time", setting=Setting("period", 7)))
        if (lengths != 1).any() or not self.dated:
            verb = "ends" if sign == 1 else "starts"
            noun = "date" if self.dated else "day"
            table.note(Message(f"read_time.{noun}_{verb}"))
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
    if lone is None and "day_of_year" in found:
        table.require("year")
        return _lone(calendar, _from_day_of_year(table), lone_time_ends)
    if "date" in found and (unit := _unit_named(calendar, table.columns[found["date"]])):
        table.found[unit] = table.found.pop("date")
        return _labelled(calendar, unit)
    if lone is None or _names_the_week(table, lone):
        return _labelled(
            calendar, next(unit for unit in ("week", "month", "year") if unit in found)
        )
    if "date" not in found and "month" in found and not any(map(is_date, table.columns[lone][:9])):
        table.require("year")
        days, dated = _from_parts(table), True
    else:
        [days], dated = read_time_points(table, [lone], order)
    if dated:
        return _lone(calendar, days, lone_time_ends)
    if "year" in found:
        setting = Setting("columns", table.header[lone], entry="day_of_year")
        table.findings.warn(Message("read_time.days_beside_years", setting=setting), None, lone)
    return Times(None, days, False) if lone_time_ends else Times(days, None, False)


def find_weeks(table: Table) -> None:
    """Take a column of weeks whose header is not a usual one, such as semana_inicio."""
    if table.found.keys() & {"week", "start", "end", "date", "day"}:
        return
    for at in table.others:
        header, cells = words(table.header[at]), table.columns[at][:50]
        rest = set(header) - {*_START.split("|"), *_END.split("|"), "de"}
        numbered = len(rest) == 1 and rest <= {*_WEEK.split("|")} and _fits_week("", cells)
        spelt = sum(bool((label := read_label(cell)) and label.unit == "week") for cell in cells)
        if numbered or 2 * spelt > len(cells):
            table.found["week"] = at
            return


def _lone(calendar: Calendar, days: Floats, ends: bool) -> Times:
    """Periods from one date each. Months and epidemiological weeks show which end that is."""
    settings, table, distinct = calendar.settings, calendar.table, np.unique(days)
    sound = not np.isnan(distinct).any()
    if sound and (settings.period == MONTH or (len(distinct) > 1 and not settings.period)):
        dates = days.astype(np.int64).astype("M8[D]")
        months = dates.astype("M8[M]")
        firsts, lasts = (dates == months).all(), (dates + 1 == months + 1).all()
        if firsts or lasts or settings.period == MONTH:
            step = int(np.gcd.reduce(np.diff(np.unique(months)).astype(np.int64)))
            step = step if step in (3, 6, 12) and settings.period != MONTH else 1
            first = months - (step - 1) * lasts
            table.used.add("period")
            table.note(Message("read_time.calendar_months"))
            start, end = (m.astype("M8[D]").astype(np.float64) for m in (first, first + step))
            return Times(start, end, True)
    if sound and len(distinct) > 1 and settings.period in (0, 7) and settings.weeks != "iso":
        weekly = np.diff(distinct).min() == _DAYS_IN_WEEK
        if weekly and (distinct % 7 == (SUNDAY if ends else SATURDAY)).all():
            table.used.update(("weeks", "period"))
            if ends:
                setting = Setting("weeks", "iso")
                table.note(Message("read_time.sundays_start", setting=setting))
            start = calendar.week_starts(days)
            return Times(start, start + 7, True)
    if settings.weeks == "iso" and (distinct % 7 == SUNDAY).all():
        table.used.add("weeks")
    return Times(None, days + 1, True) if ends else Times(days, None, True)


def _unit_named(calendar: Calendar, cells: Sequence[str]) -> str:
    """ "week" or "month" if the cells name such periods, as 2023-W05 and 1/2025 do."""
    named = [cell for cell in dict.fromkeys(cells) if cell]
    if not named or any(map(is_date, named)):
        return ""
    units = {label.unit if (label := read_label(cell)) else "" for cell in named}
    if len(units) == 1 and "" not in units:
        return units.pop()
    labels = [_numbered(cell) for cell in named]
    if not all(labels):
        return ""
    table, period = calendar.table, calendar.settings.period
    if period in (7, MONTH):
        table.used.add("period")
        return "week" if period == 7 else "month"
    hints = set(words(" ".join((*table.titles, *table.header))))
    weekly, monthly = (not hints.isdisjoint(each) for each in _HINTS)
    if any(label and label.number > 12 for label in labels) or (weekly and not monthly):
        return "week"
    years = {label.year for label in labels if label}
    if (monthly and not weekly) or len(years) > 1:
        return "month"
    weeks, months = Setting("period", 7), Setting("period", MONTH)
    message = Message(
        "read_time.weeks_or_months", cell=quoted(named[0]), weeks=weeks, months=months
    )
    raise table.findings.stop(message)


def _numbered(text: str) -> Label | None:
    """A year with the number of a week or month, as in 1/2025 or 2025-01."""
    label = read_label(text, "week") if _NUMBER_AND_YEAR.fullmatch(text) else None
    return label if label and label.year and 1 <= label.number <= 53 else None


def _from_day_of_year(table: Table) -> Floats:
    def day(parts: tuple[int, str]) -> int | None:
        first, last = day_of(parts[0], 1, 1), day_of(parts[0], 12, 31)
        if first is None or last is None or not re.fullmatch("[0-9]{1,3}", parts[1]):
            return None
        return found if first <= (found := first + int(parts[1]) - 1) <= last else None

    column = table.found["day_of_year"]
    days = read_distinct(
        list(zip(row_years(table), table.columns[column], strict=True)), day, np.nan
    )
    table.refuse(column, np.isnan(days), "read_time.not_in_year")
    return days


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
    first_weekday = MONDAY if calendar.settings.weeks == "iso" else SUNDAY
    return bool(np.mean(starts % 7 == first_weekday) > 0.9)


def names_period(header: str) -> bool:
    return bool(
        read_label(header) or is_date(header) or _DAY_HEADER.fullmatch(header) or _numbered(header)
    )


def header_times(calendar: Calendar, columns: list[int]) -> Times:
    """The periods of a wide table's cells, column after column."""
    table = calendar.table
    headers = [table.header[column] for column in columns]
    if all(map(is_date, headers)):
        order = settled_order(table, headers, calendar.settings.date_order)
        days = read_distinct(headers, lambda header: read_date(header, order), np.nan)
        _refuse_headers(table, columns, np.isnan(days))
        return _lone(calendar, np.repeat(days, len(table)), ends=True)
    numbered = [float(day[1]) for day in map(_DAY_HEADER.fullmatch, headers) if day]
    if len(numbered) == len(headers):
        return Times(None, np.repeat(numbered, len(table)), False)
    unit = _unit_named(calendar, headers) if all(map(_numbered, headers)) else ""
    labels = [read_label(header, unit) for header in headers]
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
