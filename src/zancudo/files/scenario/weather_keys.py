"""The scenario's [weather]: which parameters follow which columns of which tables."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from zancudo.errors import InputError, Problem, Problems
from zancudo.files.documents import Keys
from zancudo.files.network.keys import read_keys, refuse_unknown, table_settings, under
from zancudo.files.series.settings import WeatherSettings
from zancudo.files.series.weather import Weather, read_weather
from zancudo.files.tables.cells import it_has, quoted, some
from zancudo.messages import Message, did_you_mean
from zancudo.model.model import Model
from zancudo.scenario.network import Places
from zancudo.scenario.weather import WeatherRecord

_Days = Annotated[float, Field(ge=0, le=10_000)]


class _Smoothing(Keys):
    average: _Days = 0.0
    lag: _Days = 0.0


class _ColumnKeys(_Smoothing):
    column: str = ""


def _column_keys(value: object) -> object:
    return {"column": value} if isinstance(value, str) else value


class WeatherKeys(WeatherSettings, _Smoothing):
    """The keys of `[weather]`."""

    parameters: dict[str, Annotated[_ColumnKeys, BeforeValidator(_column_keys)]] = Field({})
    zone: str = ""
    every: Annotated[float, Field(ge=0.01, le=366)] = 0.0


def read_followed(
    given: Any, model: Model, places: Places, start_date: datetime.date | None, folder: Path
) -> tuple[dict[str, WeatherRecord], list[Message]]:
    """Read the weather series that parameters follow, with a summary of each file."""
    problems, several = Problems(), isinstance(given, list)
    found: dict[str, WeatherRecord] = {}
    readings = []
    for index, source in enumerate(given if several else [given]):
        with problems.collecting(), under(("weather", index) if several else ("weather",)):
            keys = read_keys(WeatherKeys, source)
            refuse_unknown(keys.parameters, model.parameters, "parameters")
            table, stations = _read(keys, places, folder)
            for name, choice in _choices(keys, table, model).items():
                if name in found:
                    raise InputError(
                        Message("read_weather.followed_twice", name=name, file=found[name].file)
                    )
                found[name] = _observations(name, choice, keys, table, stations, start_date)
            if isinstance(keys.file, str | list):
                readings.append(table.reading)
    problems.raise_any()
    return found, readings


def _read(keys: WeatherKeys, places: Places, folder: Path) -> tuple[Weather, list[int]]:
    """The table, and the position in it of each place."""
    settings = table_settings(keys, WeatherSettings)
    if not keys.zone:
        table = read_weather(settings, places, folder)
        return table, list(range(len(table.ids) or 1))
    if outside := [places.describe(i) for i, zone in enumerate(places.zones) if not zone]:
        raise InputError(Problem(Message("read_weather.no_zone", places=some(outside)), ("zone",)))
    zones = Places.named(tuple(dict.fromkeys(places.zones)))
    settings["columns"] = {**keys.columns, "place": keys.zone}
    return read_weather(settings, zones, folder), [zones.index[zone] for zone in places.zones]


def _choices(keys: WeatherKeys, table: Weather, model: Model) -> Mapping[str, _ColumnKeys]:
    taken = {choice.column for choice in keys.parameters.values()}
    named = (name for name in table.values if name in model.parameters and name not in taken)
    choices = {**dict.fromkeys(named, _ColumnKeys()), **keys.parameters}
    if not choices:
        raise InputError(
            Message(
                "read_weather.nothing_followed",
                file=table.file,
                column=quoted(next(iter(table.values))),
                parameters=some([*model.parameters], 15),
            )
        )
    return choices


def _observations(
    name: str,
    choice: _ColumnKeys,
    keys: WeatherKeys,
    table: Weather,
    stations: list[int],
    start_date: datetime.date | None,
) -> WeatherRecord:
    column, key = choice.column or name, ("parameters", name)
    if column not in table.values:
        advice = did_you_mean(column, table.values) or it_has([*table.values], 30)
        message = Message(
            "read_weather.no_column", file=table.file, column=quoted(column), advice=advice
        )
        raise InputError(Problem(message, key))
    values = table.values[column]
    if len(empty := np.flatnonzero(np.isnan(values).all(axis=0))):
        message = Message("read_weather.no_value", file=table.file, column=quoted(column))
        if table.ids:
            message = Message(
                "read_weather.no_value_for",
                file=table.file,
                column=quoted(column),
                places=some([quoted(table.ids[i]) for i in empty]),
            )
        raise InputError(Problem(message, key))
    periods = table.in_days(start_date).periods
    average, lag = (
        getattr(choice if setting in choice.model_fields_set else keys, setting)
        for setting in ("average", "lag")
    )
    return WeatherRecord(
        column=column,
        file=table.file,
        edges=np.append(periods.start, periods.end[-1]).astype(np.float64),
        values=values,
        stations=np.array(stations, np.int64),
        centred=table.periods.dated,
        average=average,
        lag=lag,
        every=keys.every,
    )
