"""The settings of cases, arrivals and weather, beyond those of every table."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field, PlainValidator

from zancudo.files.documents import wrong
from zancudo.files.tables.settings import TableSettings
from zancudo.messages import Message

FIRST_YEAR, LAST_YEAR = 1800, 2200
UNBROKEN = "unbroken"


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
    if value == UNBROKEN or (type(value) in (int, float) and 0 < value <= 10_000):
        return value
    raise wrong(value, Message("read_keys.period", word=UNBROKEN))


def _id(value: object) -> str:
    if isinstance(value, str) or type(value) is int:
        return str(value).strip()
    raise wrong(value, Message("read_keys.place"))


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


class SeriesSettings(ArrivalSettings):
    """The settings of any time series."""

    place: Annotated[str, PlainValidator(_id)] = ""
    year: Annotated[int, PlainValidator(_year)] = 0
    weeks: Annotated[str, _one_of("sunday", "iso")] = ""
    period: Annotated[float | str, PlainValidator(_period)] = 0


class CaseSettings(SeriesSettings):
    """The settings of a table of cases."""

    absent: Annotated[str, _one_of("missing", "zero")] = "missing"
    duplicates: Annotated[str, _one_of("refuse", "add")] = "refuse"


class WeatherSettings(SeriesSettings):
    """The settings of a table of weather."""

    missing: Annotated[float | None, PlainValidator(_marker)] = None
