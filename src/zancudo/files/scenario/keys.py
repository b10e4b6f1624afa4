"""The keys of a scenario file, and their types."""

from __future__ import annotations

import datetime
from contextlib import suppress
from typing import Annotated, Any

import pandas as pd
from pydantic import ConfigDict, Field, PlainValidator

from zancudo.files.documents.schema import FormulaInput, Keys, is_number, wrong
from zancudo.files.scenario.observe_keys import ObserveKeys
from zancudo.model.model import Model

FORMAT = 1


def _moment(value: object, wanted: str) -> datetime.datetime:
    if isinstance(value, str) and value[4:5] == "-":
        with suppress(ValueError):
            value = datetime.datetime.fromisoformat(value)
    if value is pd.NaT:
        raise wrong(value, wanted)
    if isinstance(value, datetime.datetime):
        if value.tzinfo is None:
            return value
        raise wrong(value, "a date without a time zone")
    if isinstance(value, datetime.date):
        return datetime.datetime.combine(value, datetime.time())
    raise wrong(value, f"{wanted} such as 2024-01-31 (year, month, day)")


def _time(value: Any) -> float | datetime.datetime:
    return float(value) if is_number(value) else _moment(value, "a number of days, or a date")


def _date(value: object) -> datetime.date:
    moment = _moment(value, "a date")
    if moment.time() != datetime.time():
        raise wrong(value, "a date without a time of day")
    return moment.date()


def _place_id(value: object) -> str:
    if isinstance(value, str) or (isinstance(value, int) and is_number(value)):
        return str(value)
    raise wrong(value, "the id of a place")


def _path_or(other: type | tuple[type, ...], wanted: str) -> PlainValidator:
    def check(value: object) -> object:
        if isinstance(value, other) or (isinstance(value, str) and value.strip()):
            return value
        raise wrong(value, wanted)

    return PlainValidator(check)


Time = Annotated[float | datetime.datetime, PlainValidator(_time)]
PlaceIds = list[Annotated[str, PlainValidator(_place_id)]]
TableInput = Annotated[Any, _path_or((pd.DataFrame, dict), "the path of a table")]
Tables = Annotated[Any, _path_or((pd.DataFrame, dict, list), "the path of a table")]


class InitialKeys(Keys):
    """The keys beside `at` are compartments."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, FormulaInput] = Field(init=False)

    at: dict[str, dict[str, FormulaInput]] = Field({})


class EventKeys(Keys):
    at: Time
    places: PlaceIds | None = None
    set: dict[str, FormulaInput]


class InterventionKeys(Keys):
    name: str
    start: Time = 0.0
    end: Time | None = None
    places: PlaceIds | None = None
    set: dict[str, float] = Field({})
    scale: dict[str, float] = Field({})


class InlineScenarioKeys(Keys):
    """The keys that name no other file."""

    format: int = FORMAT
    name: str = ""
    about: str = ""
    notes: list[str] = Field([])
    days: Time
    seasons: int = 1
    every: float = 1.0
    start_date: Annotated[datetime.date, PlainValidator(_date)] | None = None
    arrival_threshold: float = 1.0
    parameters: dict[str, float] = Field({})
    zones: dict[str, dict[str, float]] = Field({})
    initial: InitialKeys = Field(default_factory=lambda: InitialKeys(at={}))
    between_seasons: dict[str, FormulaInput] = Field({})
    events: list[EventKeys] = Field([])
    interventions: list[InterventionKeys] = Field([])
    uncertain: dict[str, Any] = Field({})
    observe: ObserveKeys = Field(default_factory=ObserveKeys)


class ScenarioKeys(InlineScenarioKeys):
    model: Annotated[Any, _path_or(Model, "a catalogue name or the path of a model file")]
    places: TableInput
    links: Tables | None = None
    two_way: bool = False
    weather: Tables | None = None
    outline: Annotated[Any, _path_or(dict, "the path of a GeoJSON file")] | None = None
