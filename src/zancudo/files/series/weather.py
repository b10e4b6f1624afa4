"""Reads quantities that vary over time, for all places or for each."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from zancudo._types import Floats, Indices
from zancudo.files.series import places as place_columns
from zancudo.files.series import times
from zancudo.files.series.calendar import Calendar, clock_of, is_date
from zancudo.files.series.settings import WeatherSettings, tell_unused
from zancudo.files.series.weather_layout import mend_header
from zancudo.files.tables.cells import quoted, some, words
from zancudo.files.tables.filters import selected_rows
from zancudo.files.tables.layout import Meaning, combinations, list_headers
from zancudo.files.tables.matching import UNMATCHED
from zancudo.files.tables.numbers import is_missing, is_number
from zancudo.files.tables.settings import TableSource
from zancudo.files.tables.table import Table, joint_table, read_tables
from zancudo.messages import Message, Setting
from zancudo.scenario.network import Places, freeze
from zancudo.scenario.observed import Periods

# In weather, "T" is a temperature, and not the time.
_DAY = Meaning("day", ("dia|dd|dy", "time|timestamp|datetime|fecha hora|data hora"), whole=True)
_HOUR = Meaning("hour", (combinations("hour|hora|hh", "|utc|local|medicao"), "hr"), whole=True)
MEANINGS = (
    *place_columns.MEANINGS,
    *(_DAY if m.name == "day" else m for m in times.MEANINGS),
    _HOUR,
)
_MARKERS = (-9999.9, -9999, -999.9, -999, -99.9)
_CLOCK_TIME = re.compile(r"(\d\d?)(?::?([0-5]\d))?(?::\d\d)?(?: ?(?:UTC|h|Z))?", re.IGNORECASE)
_RAIN = re.compile(r"\b(prec\w*|prcp|pp|rain\w*|chuva|lluvia|showers|snowfall|mm)\b")
_NOT_AN_AMOUNT = re.compile(r"\b(prob\w*|day|dia|hg)\b")


@dataclass(frozen=True, eq=False)
class Weather:
    """A table of weather as time series.

    `values` has an array (period, place) for each column of numbers, NaN where not known.
    The periods follow one another with no gap. Without `ids`, one column serves all places.
    """

    ids: tuple[str, ...]
    periods: Periods
    values: Mapping[str, Floats]
    file: str
    reading: Message

    def __post_init__(self) -> None:
        freeze(*self.values.values())

    def in_days(self, start_date: datetime.date | None) -> Weather:
        return replace(self, periods=self.periods.in_days(start_date, self.file))


@dataclass(frozen=True)
class _Rows:
    """Weather in long form: an entry for each place and period that is given."""

    table: Table
    ids: tuple[str, ...]
    place: Indices
    periods: Periods
    values: dict[str, Floats]


def read_weather(
    source: TableSource, places: Places | None = None, folder: Path = Path()
) -> Weather:
    """Read a table of weather, matched to `places` if they are given."""
    tables = read_tables(source, "weather", MEANINGS, folder, WeatherSettings, mend_header)
    settings = cast(WeatherSettings, tables[0].settings)
    files = [_read_rows(table, settings, places) for table in tables]
    rows = files[0] if len(files) == 1 else _merged(files)
    table, kept = rows.table, np.flatnonzero(times.within_dates(rows.table, rows.periods, settings))
    place, periods, width = rows.place[kept], rows.periods.take(kept), len(rows.ids) or 1
    every, position = times.every_period(table, periods, width * len(rows.values))
    if skipped := len(every) - len(np.unique(position)):
        count = Message("read_count.skipped_period", count=skipped)
        table.note(Message("read_weather.skipped", periods=count))
    values = {name: np.full((len(every), width), np.nan) for name in rows.values}
    for name, numbers in rows.values.items():
        values[name][position, place] = numbers[kept]
    tell_unused(table, settings)
    where = Message("read_count.place", count=len(np.unique(place)))
    content = Message(
        "read_weather.content",
        columns=some([*map(quoted, values)], 30),
        places=where if rows.ids else Message("read_weather.all_places"),
        span=every.describe(),
        periods=Message("read_count.period", count=len(every)),
        lengths=periods.describe_lengths(),
    )
    return Weather(rows.ids, every, values, table.grid.file, table.reading(content))


def _read_rows(table: Table, settings: WeatherSettings, places: Places | None) -> _Rows:
    _release_millimetres(table)
    times.find_weeks(table)
    table.require(times.TIME_NAMES)
    table.keep(selected_rows(table, settings.only, settings.exclude))
    minutes = _times_of_day(table)
    columns = _quantities(table, settings)
    when = times.row_times(Calendar(table, settings), lone_time_ends=False)
    locator = place_columns.Locator(table, settings, places)
    if (named := place_columns.place_column(table, regions=False)) is not None:
        located = locator.rows(named, np.ones(len(table), bool))
    elif settings.place:
        located = locator.single(settings.place)
    else:
        located = place_columns.Located((), np.zeros(len(table), np.int64))
    table.findings.raise_any()
    kept = np.flatnonzero(located.place != UNMATCHED)
    if not len(kept):
        raise table.findings.stop(Message("match_place.none_in_scenario"))
    place, when = located.place[kept], when.take(kept)
    values = {name: numbers[kept] for name, numbers in columns.items()}
    if minutes is not None and when.dated and when.start is not None:
        moments = when.start + minutes[kept] / 1440
        rows = _Rows(table, located.ids, place, Periods(when.start, when.start + 1, True), values)
        if _has_repeats(place, when.start) and not _has_repeats(place, moments):
            return _by_day(rows)
    periods = when.periods(place, table, settings)
    advice = Message(
        "read_weather.on_duplicates",
        setting=Setting("columns", Message("read_table.its_header"), entry="place"),
        other=Setting("zone", Message("read_table.its_header")),
    )
    times.refuse_clashes(table, place, periods, kept, np.zeros(len(kept), bool), advice)
    return _Rows(table, located.ids, place, periods, values)


def _has_repeats(place: Indices, time: Floats) -> bool:
    return bool(pd.DataFrame({"place": place, "time": time}).duplicated().any())


def _times_of_day(table: Table) -> Floats | None:
    """Each row's minutes after midnight, from a column of hours or from within the dates."""
    if (column := table.found.get("hour")) is not None:
        known = {cell: _minutes(cell) for cell in set(table.columns[column])}
        if None not in known.values():
            return np.array([known[cell] for cell in table.columns[column]], np.float64)
        if "hour" not in table.settings.columns and 2 * list(known.values()).count(None) > len(
            known
        ):
            del table.found["hour"]  # HR is also relative humidity.
            return _times_of_day(table)
        table.refuse(
            column, [known[c] is None for c in table.columns[column]], "read_weather.not_an_hour"
        )
        return None
    column = table.found.get("date", table.found.get("day", table.found.get("start")))
    if column is None:
        return None
    return np.array([clock_of(cell) for cell in table.columns[column]], np.float64)


def _minutes(cell: str) -> int | None:
    found = _CLOCK_TIME.fullmatch(cell)
    return 60 * int(found[1]) + int(found[2] or 0) if found and int(found[1]) <= 24 else None


def _by_day(rows: _Rows) -> _Rows:
    """Daily sums of rain and means of the rest. A mean needs half of a day's usual readings."""
    names = list(rows.values)
    days = pd.DataFrame(rows.values).groupby([rows.place, rows.periods.start])
    sizes, readings = days.size(), days.count()
    usual = int(sizes.median())
    rain = [name for name in names if _is_rain(name)]
    # Sunshine has no readings at night, so each column has its own usual number.
    enough = 2 * readings >= readings.where(readings > 0).median()
    daily = days.mean().where(enough)
    daily[rain] = days.sum(min_count=1)[rain]
    rows.table.note(Message("read_weather.daily_means", count=usual))
    if rain:
        rows.table.note(Message("read_weather.daily_sums", columns=list_headers(rain)))
        if short := int(((readings[rain] < usual) & (readings[rain] > 0)).any(axis=1).sum()):
            rows.table.note(Message("read_weather.short_days", count=short))
    place, start = (sizes.index.get_level_values(level).to_numpy() for level in (0, 1))
    values = {name: daily[name].to_numpy() for name in names}
    return replace(rows, place=place, periods=Periods(start, start + 1, True), values=values)


def _is_rain(header: str) -> bool:
    plain = " ".join(words(header))
    return bool(_RAIN.search(plain)) and not _NOT_AN_AMOUNT.search(plain)


def _merged(files: list[_Rows]) -> _Rows:
    """Several files as one. A quantity that a file lacks is missing in its periods."""
    table = joint_table([f.table for f in files], [f.periods.describe() for f in files])
    if len({(bool(f.ids), f.periods.dated) for f in files}) > 1:
        raise table.findings.stop(Message("read_cases.unlike_files"))
    ids, renumbered = place_columns.merged_ids([f.ids for f in files])
    places = (new[f.place] if ids else f.place for new, f in zip(renumbered, files, strict=True))
    place, periods = np.concatenate([*places]), times.concatenated([f.periods for f in files])
    owner = np.repeat(np.arange(len(files)), [len(f.place) for f in files])
    names = [f.table.grid.file for f in files]
    times.refuse_shared_periods(table, place, periods, owner, names, np.zeros(len(place), bool))
    values = {
        name: np.concatenate([f.values.get(name, np.full(len(f.place), np.nan)) for f in files])
        for name in dict.fromkeys(name for f in files for name in f.values)
    }
    return _Rows(table, ids, place, periods, values)


def _release_millimetres(table: Table) -> None:
    """A column "mm" is rain, unless the time needs a month: beside a year, with no date or week."""
    found, column = table.found, table.found.get("month")
    if column is None or "month" in table.settings.columns or table.header[column].lower() != "mm":
        return
    days = table.columns[found["day"]][:9] if "day" in found else None
    whole_days = days is not None and ("year" not in found or any(map(is_date, days)))
    if whole_days or found.keys() & {"date", "start", "end", "week", "day_of_year"}:
        del found["month"]


def _quantities(table: Table, settings: WeatherSettings) -> dict[str, Floats]:
    """The columns that are mostly numbers. A stray word in one of them is a fault."""
    markers = _MARKERS if settings.missing is None else (*_MARKERS, settings.missing)
    found: dict[str, Floats] = {}
    unread = []
    for column in table.others:
        header = table.header[column]
        # A trace of rain is too little to measure.
        spelt = {"nan": "", "t": "0"} if _is_rain(header) else {"nan": ""}
        cells = tuple(spelt.get(cell.lower(), cell) for cell in table.columns[column])
        table.columns[column] = cells
        numeric = [is_number(cell) for cell in set(cells) if not is_missing(cell)]
        if header in ("", "id") or not numeric or 2 * sum(numeric) < len(numeric):
            unread.append(header)
            continue
        if header in found:
            table.findings.fault(Message("read_weather.same_header"), None, column)
        numbers = table.numbers(column)
        marked = np.isin(numbers, markers)
        for value in np.unique(numbers[marked]):
            table.note(Message("read_table.read_as_missing", cells=format(value, "g")))
        found[header] = np.where(marked, np.nan, numbers)
    if not found:
        raise table.findings.stop(Message("read_weather.no_numbers"))
    if any(unread):
        table.note(Message("read_table.not_read", columns=list_headers(unread)))
    return found
