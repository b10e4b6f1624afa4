"""Reads dates and the names of weeks, months and years, and finds the days that they cover."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import PureWindowsPath
from typing import Literal, NamedTuple, TypeVar

import numpy as np
from epiweeks import Week, Year

from zancudo._types import Floats
from zancudo.files.series.settings import FIRST_YEAR, LAST_YEAR, SeriesSettings
from zancudo.files.tables.cells import quoted, words
from zancudo.files.tables.numbers import is_missing
from zancudo.files.tables.table import Table
from zancudo.messages import EMPTY, Message, Setting
from zancudo.scenario.observed import day_number

_MONTH_NAMES = (
    "january enero janeiro|february febrero fevereiro|march marzo marco|april abril|may mayo maio"
    "|june junio junho|july julio julho|august agosto|september septiembre setiembre setembro"
    "|october octubre outubro|november noviembre novembro|december diciembre dezembro"
)
MONTHS = {
    spelt: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
    for spelt in (name, name[:3], name[:4])
}
_CLOCK = re.compile(
    r"(?:T|,? )(\d\d?):(\d\d)(?::\d\d(?:\.\d+)?)? ?(?:([ap])\.? ?m\.?)?"
    r" ?(?:Z|UTC|[-+]\d\d(?::?\d\d)?)?$",
    re.I,
)
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/. ](\d\d?)[-/. ](\d\d?)|(\d\d)(\d\d))", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ](\d\d?)[-/. ](\d{4}|\d\d)", re.ASCII)
_NAMED = re.compile(r"(?:(\d\d?) ?([a-z]+)|([a-z]+) (\d\d?)(?= )) ?(\d{4}|\d\d)", re.ASCII)
_ORDERS = {"dmy": Message("read_time.day_first"), "mdy": Message("read_time.month_first")}

_YEAR = r"(?P<year>(?:18|19|2[01])\d\d)"
_WEEK = r"(?:se|sem|semana|week|wk|w|s|ew|epiweek)(?: epi[a-z]*)?"
_NUMBER = r"(?P<number>\d\d?)"
_MONTH = rf"(?P<number>{'|'.join(MONTHS)})"

_MAX_DAY = 1e7
_SERIAL_OF_1970, _SERIALS = 25_569, range(32_874, 60_000)  # 1990 to 2064
# Day numbers modulo 7. 1970 began on a Thursday.
SATURDAY, SUNDAY, MONDAY = 2, 3, 4
_Key = TypeVar("_Key", bound=Hashable)


def day_of(year: int, month: int, day: int) -> int | None:
    """The day number of a date, or None if there is no such date."""
    try:
        date = datetime.date(year, month, day)
    except (ValueError, OverflowError):
        return None
    return day_number(date) if FIRST_YEAR <= year <= LAST_YEAR else None


def read_date(cell: str, order: str) -> int | None:
    """The day number of a cell, given the order of day and month, or None."""
    text = _CLOCK.sub("", cell[:60])
    if parts := _YEAR_FIRST.fullmatch(text):
        return day_of(*map(int, filter(None, parts.groups())))
    if parts := _YEAR_LAST.fullmatch(text):
        month, day = (parts[1], parts[2]) if order == "mdy" else (parts[2], parts[1])
        return day_of(_full_year(parts[3]), int(month), int(day))
    if parts := _NAMED.fullmatch(" ".join(w for w in words(text) if w not in ("de", "del"))):
        named = MONTHS.get(parts[2] or parts[3], 0)
        return day_of(_full_year(parts[5]), named, int(parts[1] or parts[4]))
    return None


def is_date(cell: str) -> bool:
    return any(read_date(cell, order) is not None for order in _ORDERS)


def spreadsheet_day(cell: str) -> int | None:
    """The day number of a date that a spreadsheet has left as its serial number, such as 45292."""
    serial = re.fullmatch(r"([0-9]{5})(?:[.,][0-9]+)?", cell)
    return int(serial[1]) - _SERIAL_OF_1970 if serial and int(serial[1]) in _SERIALS else None


def holds_dates(cells: Sequence[str]) -> bool:
    """Whether most of the cells that have a value are dates."""
    dated = [is_date(cell) for cell in set(cells) if not is_missing(cell)]
    return 2 * sum(dated) >= len(dated) > 0


def clock_of(cell: str) -> int:
    """The minutes after midnight of a date with a time of day, and 0 without one."""
    if not (clock := _CLOCK.search(cell[:60])):
        return 0
    hour = int(clock[1]) % 12 + 12 * (clock[3].lower() == "p") if clock[3] else int(clock[1])
    return 60 * hour + int(clock[2])


def decide_order(cells: Iterable[str], given: str) -> tuple[str, Message, Message]:
    """The order of day and month, a parse note, and a fault if the cells do not settle it."""
    proof: dict[str, str] = {}
    doubtful = ""
    for cell in dict.fromkeys(cells):
        if _YEAR_LAST.fullmatch(_CLOCK.sub("", cell[:60])):
            days = {order: read_date(cell, order) for order in _ORDERS}
            valid = [order for order, day in days.items() if day is not None]
            if len(valid) == 1:
                proof.setdefault(valid[0], cell)
            elif days["dmy"] != days["mdy"]:
                doubtful = doubtful or cell
    if not (proof or doubtful):
        return given, EMPTY, EMPTY
    if given or len(proof) == 1:
        order = given or next(iter(proof))
        return order, _ORDERS[order], EMPTY
    if proof:
        return (
            "",
            EMPTY,
            Message("read_time.mixed_order", dmy=quoted(proof["dmy"]), mdy=quoted(proof["mdy"])),
        )
    return (
        "",
        EMPTY,
        Message(
            "read_time.which_order",
            cell=quoted(doubtful),
            setting=Setting("date_order", "dmy"),
            other=Setting("date_order", "mdy"),
        ),
    )


def _full_year(digits: str) -> int:
    """Two digits are read as POSIX reads them: 69 is 1969, and 68 is 2068."""
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= 69 else 2000)


def _patterns(*texts: str) -> list[re.Pattern[str]]:
    return [re.compile(text, re.ASCII) for text in texts]


_SPELT_OUT = {
    "week": _patterns(rf"(?:{_YEAR} ?)?{_WEEK} ?{_NUMBER}", rf"{_WEEK} ?{_NUMBER} {_YEAR}"),
    "month": _patterns(rf"(?:{_YEAR} )?{_MONTH}", rf"{_MONTH} ?{_YEAR}"),
    "year": _patterns(rf"(?:ano |year )?{_YEAR}"),
}
_BARE = _patterns(rf"(?:{_YEAR} ?)?{_NUMBER}", rf"{_NUMBER} {_YEAR}")
_FULL_DATE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{4}|\d{4}-\d\d-\d\d")


class Label(NamedTuple):
    """A week, a month or a year. `year` is 0 where the text leaves it out."""

    unit: str
    year: int
    number: int


def read_label(text: str, unit: str = "") -> Label | None:
    """Parse the name of a week, month or year.

    Bare numbers such as 202305 are read only when the `unit` is known.
    """
    plain = " ".join(word for word in words(text[:60]) if word not in ("de", "del"))
    for kind in (unit,) if unit else _SPELT_OUT:
        for pattern in _SPELT_OUT[kind] + (_BARE if unit in ("week", "month") else []):
            if found := pattern.fullmatch(plain):
                parts = found.groupdict()
                number = parts.get("number", "1")
                return Label(kind, int(parts["year"] or 0), MONTHS.get(number) or int(number))
    return None


@dataclass
class Calendar:
    """Converts a table's epidemiological weeks, months and years into days.

    `spilled` gathers the first day of each week 53 that the file has and the calendar lacks.
    """

    table: Table
    settings: SeriesSettings
    spilled: set[int] = field(default_factory=set)

    def span(self, label: Label) -> tuple[int, int] | None:
        """The first day and the day after the last, or None if there is no such period."""
        year, number = label.year or self._year, label.number
        if not FIRST_YEAR <= year < LAST_YEAR:
            return None
        if label.unit == "week":
            return self._week(year, number, label.year != 0) if 1 <= number <= 53 else None
        months = number if label.unit == "month" else 12
        start, end = day_of(year, number, 1), day_of(year + months // 12, months % 12 + 1, 1)
        return None if start is None or end is None else (start, end)

    def week_starts(self, days: Floats) -> Floats:
        """The first day of each day's week."""
        first_weekday = MONDAY if self._system == "iso" else SUNDAY
        return days - (days - first_weekday) % 7

    def _week(self, year: int, number: int, year_given: bool) -> tuple[int, int]:
        start = day_number(Week(year, 1, self._system).startdate()) + 7 * (number - 1)
        if number > Year(year, self._system).totalweeks():
            start = self._stray_week_53(year, start, year_given)
        return start, start + 7

    def _stray_week_53(self, year: int, next_year: int, year_given: bool) -> int:
        """The start of a week 53 that its year lacks.

        An export by calendar year files the first days of January under the last week of the year
        before. A year that is written beside each week is more likely of another calendar.
        """
        follows_long_year = Year(year - 1, self._system).totalweeks() == 53
        choice = self.settings.week_53 or (
            "previous" if follows_long_year and not year_given else "next"
        )
        self.table.used.add("week_53")
        start = next_year - 7 * 53 if choice == "previous" else next_year
        if start not in self.spilled:
            self.spilled.add(start)
            if self.settings.week_53:
                return start
            iso = Message("read_time.use_iso", setting=Setting("weeks", "iso"))
            self.table.findings.warn(
                Message(
                    "read_time.week_53_before" if choice == "previous" else "read_time.week_53",
                    year=year,
                    other=year - 1 if choice == "previous" else year + 1,
                    setting=Setting("week_53", "next" if choice == "previous" else "previous"),
                    advice=iso if self._system == "cdc" else EMPTY,
                )
            )
        return start

    @cached_property
    def _system(self) -> Literal["iso", "cdc"]:
        self.table.used.add("weeks")
        iso = self.settings.weeks == "iso"
        self.table.note(Message("read_time.iso_weeks" if iso else "read_time.epi_weeks"))
        return "iso" if iso else "cdc"

    @cached_property
    def _year(self) -> int:
        """The year of the weeks or months that do not give theirs."""
        if self.settings.year:
            self.table.used.add("year")
            return self.settings.year
        file = PureWindowsPath(self.table.grid.file.replace(".zip#", "/")).name
        sources = {
            "read_time.year_from_title": " ".join(self.table.titles),
            "read_time.year_from_name": file,
        }
        for code, text in sources.items():
            # A full date is more often that of the download than that of the cases.
            years = set(re.findall(rf"(?<!\d){_YEAR}(?!\d)", _FULL_DATE.sub("", text)))
            if len(years) == 1:
                self.table.note(Message(code, year=min(years)))
                return int(min(years))
            if years:
                break
        raise self.table.findings.stop(Message("read_time.no_year", setting=Setting("year", 2023)))


def read_time_points(
    table: Table, columns: list[int], order: str, blank_allowed: bool = False
) -> tuple[list[Floats], bool]:
    """Columns of simulated days or of dates, and whether they are dates."""
    cells = [cell for column in columns for cell in dict.fromkeys(table.columns[column])]
    dated = any(map(is_date, cells)) or (table.found.get("date") in columns and any(cells))
    order = settled_order(table, cells, order)
    serial = any(cells) and all(map(spreadsheet_day, filter(None, cells)))
    said = {word for column in columns for word in words(table.header[column])}
    dated = dated or (serial and not said.isdisjoint(("date", "fecha", "data")))
    if serial and dated:
        table.note(Message("read_time.serial_dates"))
    elif serial:
        table.findings.warn(Message("read_time.maybe_serial"), None, columns[0])
    read = []
    for column in columns:
        if dated:
            values = read_distinct(
                table.columns[column],
                spreadsheet_day if serial else lambda cell: read_date(cell, order),
                np.nan,
            )
            wrong = np.isnan(values) & np.array([*map(bool, table.columns[column])])
            table.refuse(column, wrong, "read_time.not_a_date")
        else:
            values = table.numbers(column)
            table.refuse(column, np.abs(values) > _MAX_DAY, "read_time.day_too_large")
        if not blank_allowed:
            table.refuse_missing(column, values, Message("read_time.needed"))
        read.append(values)
    return read, dated


def settled_order(table: Table, cells: Sequence[str], given: str) -> str:
    """The order of day and month in the cells. Raises if they leave it open."""
    order, phrase, fault = decide_order(cells, given)
    if fault:
        raise table.findings.stop(fault)
    if phrase:
        table.used.add("date_order")
    table.grid.parse_notes += filter(None, [phrase])
    return order


def read_distinct(
    keys: Sequence[_Key], read: Callable[[_Key], object], otherwise: object
) -> Floats:
    """Reads each distinct key once."""
    known = {key: read(key) for key in dict.fromkeys(keys)}
    return np.array([otherwise if known[key] is None else known[key] for key in keys], np.float64)


def label_spans(calendar: Calendar, labels: Sequence[Label | None], years: list[int]) -> Floats:
    """The first day and the day after the last of each label, or NaN."""

    def span(key: tuple[Label | None, int]) -> tuple[int, int] | None:
        label, year = key
        return calendar.span(label._replace(year=label.year or year)) if label else None

    return read_distinct(list(zip(labels, years, strict=True)), span, (np.nan, np.nan))


def row_years(table: Table) -> list[int]:
    """Each row's year, or 0 without such a column."""
    if (column := table.found.get("year")) is None:
        return [0] * len(table)
    years = read_distinct(
        table.columns[column], lambda c: (x := read_label(c, "year")) and x.year, 0
    )
    table.refuse(column, years == 0, "read_time.not_a_year")
    table.findings.raise_any()
    return list(map(int, years))


def refuse_new_year(table: Table, labels: list[Label]) -> None:
    """Refuse weeks without a year that cross New Year, such as 51, 52, 1, 2."""
    numbers = [label.number for label in labels if not label.year]
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    if len(steps) > 1 and sum(abs(step) != 1 for step in steps) == 1 and 1 in numbers[1:-1]:
        raise table.findings.stop(Message("read_time.new_year"))
