"""Reads quantities that vary over time, for all places or for each."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np

from zancudo._types import Floats
from zancudo.files.series import places as place_columns
from zancudo.files.series import times
from zancudo.files.series.calendar import Calendar, is_date
from zancudo.files.series.settings import WeatherSettings
from zancudo.files.series.times import every_period, refuse_clashes
from zancudo.files.tables.cells import quoted, some
from zancudo.files.tables.layout import Meaning, list_headers
from zancudo.files.tables.matching import UNMATCHED
from zancudo.files.tables.numbers import is_missing, is_number
from zancudo.files.tables.settings import TableSource
from zancudo.files.tables.table import Table, read_table
from zancudo.messages import Message, Setting
from zancudo.scenario.network import Places, freeze
from zancudo.scenario.observed import Periods

# In weather, "T" is a temperature, and not the time.
_DAY = Meaning("day", ("dia|dd", "time"))
MEANINGS = (*place_columns.MEANINGS, *(_DAY if m.name == "day" else m for m in times.MEANINGS))
_MARKERS = (-9999, -999.9, -999)
_ON_DUPLICATES = Message(
    "read_weather.on_duplicates",
    setting=Setting("columns", Message("read_table.its_header"), entry="place"),
    other=Setting("zone", Message("read_table.its_header")),
)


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


def read_weather(
    source: TableSource, places: Places | None = None, folder: Path = Path()
) -> Weather:
    """Read a table of weather, matched to `places` if they are given."""
    table = read_table(source, "weather", MEANINGS, folder, WeatherSettings)
    settings = cast(WeatherSettings, table.settings)
    _release_millimetres(table)
    table.require(times.TIME_NAMES)
    columns = _quantities(table, settings)
    when = times.row_times(Calendar(table, settings), lone_time_ends=False)
    locator = place_columns.Locator(table, settings, places)
    if (named := place_columns.place_column(table)) is not None:
        located = locator.rows(named, np.ones(len(table), bool))
    elif settings.place:
        located = locator.single(settings.place)
    else:
        located = place_columns.Located((), np.zeros(len(table), np.int64))
    table.findings.raise_any()
    kept = np.flatnonzero(located.place != UNMATCHED)
    if not len(kept):
        raise table.findings.stop(Message("match_place.none_in_scenario"))
    place, width = located.place[kept], len(located.ids) or 1
    periods = when.take(kept).periods(place, table, settings)
    refuse_clashes(table, place, periods, kept, np.zeros(len(kept), bool), _ON_DUPLICATES)
    every, position = every_period(table, periods, width * len(columns))
    if skipped := len(every) - len(np.unique(position)):
        table.grid.parse_notes.append(
            Message(
                "read_weather.skipped", periods=Message("read_count.skipped_period", count=skipped)
            )
        )
    values = {name: np.full((len(every), width), np.nan) for name in columns}
    for name, numbers in columns.items():
        values[name][position, place] = numbers[kept]
    where = (
        Message("read_count.place", count=len(np.unique(place)))
        if located.ids
        else Message("read_weather.all_places")
    )
    content = Message(
        "read_weather.content",
        columns=some([*map(quoted, values)], 30),
        places=where,
        span=every.describe(),
        periods=Message("read_count.period", count=len(every)),
        lengths=periods.describe_lengths(),
    )
    return Weather(located.ids, every, values, table.grid.file, table.reading(content))


def _release_millimetres(table: Table) -> None:
    """A column "mm" is rain, unless the time needs a month: beside a year, with no date or week."""
    found, column = table.found, table.found.get("month")
    if column is None or "month" in table.settings.columns or table.header[column].lower() != "mm":
        return
    days = table.columns[found["day"]][:9] if "day" in found else None
    whole_days = days is not None and ("year" not in found or any(map(is_date, days)))
    if whole_days or found.keys() & {"date", "start", "end", "week"}:
        del found["month"]


def _quantities(table: Table, settings: WeatherSettings) -> dict[str, Floats]:
    """The columns that are mostly numbers. A stray word in one of them is a fault."""
    markers = _MARKERS if settings.missing is None else (*_MARKERS, settings.missing)
    found: dict[str, Floats] = {}
    unread = []
    for column in table.others:
        header = table.header[column]
        cells = tuple("" if cell.lower() == "nan" else cell for cell in table.columns[column])
        table.columns[column] = cells
        numeric = [is_number(cell) for cell in set(cells) if not is_missing(cell)]
        if header in ("", "id") or not numeric or 2 * sum(numeric) < len(numeric):
            unread.append(header)
            continue
        if header in found:
            table.findings.fault(Message("read_weather.same_header"), None, column)
        numbers = table.numbers(column)
        marked = np.isin(numbers, markers)
        table.grid.parse_notes += (
            Message("read_table.read_as_missing", cells=format(value, "g"))
            for value in np.unique(numbers[marked])
        )
        found[header] = np.where(marked, np.nan, numbers)
    if not found:
        raise table.findings.stop(Message("read_weather.no_numbers"))
    if any(unread):
        table.grid.parse_notes.append(Message("read_table.not_read", columns=list_headers(unread)))
    return found
