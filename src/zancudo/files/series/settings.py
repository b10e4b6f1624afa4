"""The settings of cases, arrivals and weather, beyond those of every table."""

from __future__ import annotations

import datetime
from contextlib import suppress
from typing import Annotated, Any

import pandas as pd
from pydantic import AliasChoices, Field, PlainValidator

from zancudo.files.documents import wrong
from zancudo.files.tables.settings import Labels, TableSettings
from zancudo.files.tables.table import Table
from zancudo.messages import Message, Setting

FIRST_YEAR, LAST_YEAR = 1800, 2200
UNBROKEN, MONTH = "unbroken", "month"

# A setting that did nothing gets a warning if the user may be relying on it, and else a note.
_WARN_IF_UNUSED = ("year", "weeks", "period", "place", "week_53", "disease", "as_of")
_NOTE_IF_UNUSED = ("separator", "encoding", "date_order", "aliases", "state", "duplicates")


def _one_of(*choices: str) -> PlainValidator:
    def check(value: object) -> object:
        if isinstance(value, str) and value.lower() in choices:
            return value.lower()
        raise wrong(value, Message("read_keys.one_of", choices=choices))

    return PlainValidator(check)


def _year(value: object) -> object:
    if type(value) is int and FIRST_YEAR <= value <= LAST_YEAR:
        return value
    raise wrong(value, Message("read_keys.year"))


def _period(value: Any) -> object:
    if value in (UNBROKEN, MONTH) or (type(value) in (int, float) and 0 < value <= 10_000):
        return value
    raise wrong(value, Message("read_keys.period", words=(UNBROKEN, MONTH)))


def _id(value: object) -> str:
    if isinstance(value, str) or type(value) is int:
        return str(value).strip()
    raise wrong(value, Message("read_keys.place"))


def _date(value: object) -> datetime.date:
    if isinstance(value, str):
        with suppress(ValueError):
            return datetime.datetime.fromisoformat(value).date()
    if isinstance(value, datetime.date) and not pd.isna(value):
        return datetime.date(value.year, value.month, value.day)
    raise wrong(value, Message("read_keys.date_example", wanted=Message("read_keys.date")))


def _date_or_day(value: Any) -> object:
    return value if type(value) in (int, float) else _date(value)


_Limit = Annotated[datetime.date | float | None, PlainValidator(_date_or_day)]


def _marker(value: Any) -> object:
    if type(value) in (int, float) and abs(value) < 1e300:
        return value
    raise wrong(value, Message("read_keys.marker"))


class ArrivalSettings(TableSettings):
    """The settings of a table of arrivals, which cases and weather share."""

    date_order: Annotated[str, _one_of("dmy", "mdy")] = ""
    state: Annotated[str, PlainValidator(_id)] = ""
    aliases: dict[str, Annotated[str, PlainValidator(_id)]] = Field({})
    other_places: Annotated[str, _one_of("refuse", "skip")] = "refuse"
    only: Labels = Field({})
    exclude: Labels = Field({})


class SeriesSettings(ArrivalSettings):
    """The settings of any time series."""

    place: Annotated[str, PlainValidator(_id)] = ""
    year: Annotated[int, PlainValidator(_year)] = 0
    weeks: Annotated[str, _one_of("sunday", "iso")] = ""
    period: Annotated[float | str, PlainValidator(_period)] = 0
    week_53: Annotated[str, _one_of("previous", "next")] = ""
    # Python cannot have a keyword `from`.
    from_: _Limit = Field(None, alias="from", validation_alias=AliasChoices("from", "from_"))
    until: _Limit = None


class CaseSettings(SeriesSettings):
    """The settings of a table of cases."""

    absent: Annotated[str, _one_of("missing", "zero")] = "missing"
    duplicates: Annotated[str, _one_of("refuse", "add")] = "refuse"
    rows: Annotated[str, _one_of("patients", "counts")] = ""
    cumulative: bool | None = None
    disease: str = ""
    as_of: Annotated[datetime.date | None, PlainValidator(_date)] = None
    systems: str = ""


class WeatherSettings(SeriesSettings):
    """The settings of a table of weather."""

    missing: Annotated[float | None, PlainValidator(_marker)] = None


def tell_unused(table: Table, settings: ArrivalSettings) -> None:
    """Say which of the given settings had no effect on the table."""
    for name in sorted(settings.model_fields_set - table.used):
        if name in _WARN_IF_UNUSED:
            code = "read_time.year_unused" if name == "year" else "read_table.no_effect"
            limits = {"first": Setting("from"), "last": Setting("until")}
            table.findings.warn(Message(code, setting=Setting(name), **limits))
        elif name in _NOTE_IF_UNUSED:
            table.note(Message("read_table.not_needed", name=name))
