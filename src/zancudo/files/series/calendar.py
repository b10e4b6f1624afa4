"""Reads the names of weeks, months and years, and finds the days that they cover."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PureWindowsPath
from typing import NamedTuple

from epiweeks import Week, Year

from zancudo.files.series.dates import MONTHS, day_of
from zancudo.files.series.settings import FIRST_YEAR, LAST_YEAR, SeriesSettings
from zancudo.files.tables.cells import words
from zancudo.files.tables.table import Table
from zancudo.scenario.observed import day_number

_YEAR = r"(?P<year>(?:18|19|2[01])\d\d)"
_WEEK = r"(?:se|sem|semana|week|wk|w|s|ew|epiweek)(?: epi[a-z]*)?"
_NUMBER = r"(?P<number>\d\d?)"
_MONTH = rf"(?P<number>{'|'.join(MONTHS)})"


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
    """Bare numbers such as 202305 are read only when the `unit` is known."""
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
    """`spilled` gathers the first day of each week 53 that the file has and the calendar lacks."""

    table: Table
    settings: SeriesSettings
    spilled: set[int] = field(default_factory=set)

    def span(self, label: Label) -> tuple[int, int] | None:
        """The first day and the day after the last, or None if there is no such period."""
        year, number = label.year or self._year, label.number
        if not FIRST_YEAR <= year < LAST_YEAR:
            return None
        if label.unit == "week":
            return self._week(year, number) if 1 <= number <= 53 else None
        months = number if label.unit == "month" else 12
        start, end = day_of(year, number, 1), day_of(year + months // 12, months % 12 + 1, 1)
        return None if start is None or end is None else (start, end)

    def _week(self, year: int, number: int) -> tuple[int, int]:
        system = "iso" if self.settings.weeks == "iso" else "cdc"
        kind = "ISO weeks, from Monday" if system == "iso" else "epidemiological weeks, from Sunday"
        self.table.grid.parse_notes.append(kind)
        start = day_number(Week(year, 1, system).startdate()) + 7 * (number - 1)
        if number > Year(year, system).totalweeks() and start not in self.spilled:
            self.spilled.add(start)
            advice = ' For ISO weeks, use the setting weeks = "iso".' if system == "cdc" else ""
            self.table.findings.warn(
                f"{year} has 52 weeks, so its week 53 is taken as week 1 of {year + 1}.{advice}"
            )
        return start, start + 7

    @cached_property
    def _year(self) -> int:
        """The year of the weeks or months that do not give theirs."""
        if self.settings.year:
            return self.settings.year
        file = PureWindowsPath(self.table.grid.file).name
        for source, text in (("title", " ".join(self.table.titles)), ("file's name", file)):
            # A full date is more often that of the download than that of the cases.
            years = set(re.findall(rf"(?<!\d){_YEAR}(?!\d)", _FULL_DATE.sub("", text)))
            if len(years) == 1:
                self.table.grid.parse_notes.append(f"the year {min(years)} taken from the {source}")
                return int(min(years))
            if years:
                break
        raise self.table.findings.stop(
            "the weeks or months have no year, and neither the title nor the file's name gives "
            "a single one. Give it with a setting such as year = 2023."
        )
