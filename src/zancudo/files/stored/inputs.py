"""A whole scenario as one JSON text, which a result carries so that it can be run again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import orjson
from pydantic import NonNegativeFloat, NonNegativeInt

from zancudo._types import Floats
from zancudo.errors import InputError, Problems
from zancudo.files.documents import Keys, check_format, validate
from zancudo.files.model_file import build_model, model_document
from zancudo.files.scenario.keys import InlineScenarioKeys
from zancudo.files.scenario.outline import checked_outline
from zancudo.files.scenario.scenario_file import course_document, course_fields
from zancudo.messages import Message, restore_messages, store_messages
from zancudo.model.model import Model
from zancudo.scenario.calibration import Calibration
from zancudo.scenario.checks import checked
from zancudo.scenario.network import Links, Network, Places, Timetable
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.weather import WeatherRecord

FORMAT = 1
RESULTS_FORMAT = 1
"""The version of the result around the inputs."""

_dumped_networks: WeakKeyDictionary[Network, orjson.Fragment] = WeakKeyDictionary()


class _Columns(Keys):
    parameters: dict[str, list[float | None]]
    labels: dict[str, list[str]]


class _PlaceColumns(_Columns):
    ids: list[str]
    population: list[float]
    names: list[str]
    lat: list[float | None]
    lon: list[float | None]
    zones: list[str]


class _LinkColumns(_Columns):
    origin: list[int]
    destination: list[int]
    traffic: list[float]


class _TimetableColumns(Keys):
    link: list[NonNegativeInt]
    start: list[float | None]
    end: list[float | None]
    traffic: list[NonNegativeFloat]


class _Observed(Keys):
    column: str
    file: str
    edges: list[float]
    values: list[list[float | None]]
    stations: list[NonNegativeInt]
    centred: bool
    average: NonNegativeFloat
    lag: NonNegativeFloat
    every: NonNegativeFloat


def dump_inputs(scenario: Scenario) -> str:
    """The scenario as JSON text."""
    network = scenario.network
    if network not in _dumped_networks:
        tables = {"places": _columns(network.places), "links": _columns(network.links)}
        if network.boundaries:
            tables["boundaries"] = dict(network.boundaries)
        if network.timetable:
            tables["timetable"] = _columns(network.timetable)
        _dumped_networks[network] = orjson.Fragment(_dump(tables))
    document = {
        "format": FORMAT,
        "model": model_document(scenario.model),
        "scenario": course_document(scenario),
        "overrides": scenario.overrides,
        "network": _dumped_networks[network],
        "outline": scenario.outline,
    }
    if scenario.weather:
        document["weather"] = {name: _columns(each) for name, each in scenario.weather.items()}
    if scenario.timeline.window:
        document["window"] = scenario.timeline.window
    if fit := scenario.calibration:
        document["calibration"] = {
            "estimates": fit.estimates,
            "failed_checks": store_messages(fit.failed_checks),
            "data_end": fit.data_end,
        }
    return _dump(document).decode()


def load_inputs(text: str) -> Scenario:
    """The scenario again, checked as any other is."""
    problems = Problems()
    try:
        document = orjson.loads(text)
        check_format(document["format"], FORMAT)
        model = build_model(document["model"], folder=None)
        network = _network(model, **document["network"])
        scenario = Scenario(
            model,
            network,
            weather=_weather(model, network, document.get("weather", {})),
            overrides={name: float(value) for name, value in document["overrides"].items()},
            outline=document["outline"] and checked_outline(document["outline"]),
            **course_fields(validate(InlineScenarioKeys, document["scenario"], problems), problems),
        )
        scenario = _calibrated(scenario, document)
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError):
        raise InputError(Message("stored_file.damaged_inputs")) from None
    problems.raise_any()
    return checked(scenario)


def _calibrated(scenario: Scenario, document: Mapping[str, Any]) -> Scenario:
    """With the days that a run from a fit covered, and what it said of that fit."""
    if "window" in document:
        begin, end = map(float, document["window"])
        if not 0 <= begin < end <= scenario.timeline.end * (1 + 1e-9):
            raise ValueError
        scenario = replace(scenario, timeline=replace(scenario.timeline, window=(begin, end)))
    if not (fit := document.get("calibration")):
        return scenario
    estimates = {n: (float(a), float(b), float(c)) for n, (a, b, c) in fit["estimates"].items()}
    failed = tuple(restore_messages(fit["failed_checks"]))
    return replace(scenario, calibration=Calibration(estimates, failed, float(fit["data_end"])))


def _dump(document: Mapping[str, Any]) -> bytes:
    return orjson.dumps(document, default=_jsonable, option=orjson.OPT_SERIALIZE_NUMPY)


def _jsonable(value: Any) -> Any:
    """What orjson leaves: other mappings, and arrays that are not contiguous."""
    return value.tolist() if isinstance(value, np.ndarray) else dict(value)


def _columns(table: Places | Links | Timetable | WeatherRecord) -> dict[str, Any]:
    return {field.name: getattr(table, field.name) for field in fields(table)}


def _network(
    model: Model, places: object, links: object, boundaries: Any = None, timetable: object = None
) -> Network:
    """Rebuild a stored network.

    Raises ValueError for tables that no reader could have made.
    """
    at, on = _PlaceColumns.model_validate(places), _LinkColumns.model_validate(links)
    for table in (at, on):
        columns = [column for _, column in table if isinstance(column, list)]
        columns += [*table.parameters.values(), *table.labels.values()]
        if len(set(map(len, columns))) > 1 or table.parameters.keys() - model.parameters.keys():
            raise ValueError
    ends = np.array([on.origin, on.destination], np.int64)
    if ((ends < 0) | (ends >= len(at.ids))).any() or not 0 < len(set(at.ids)) == len(at.ids):
        raise ValueError
    if min(at.population + on.traffic) < 0:
        raise ValueError
    return Network(
        Places(
            ids=tuple(at.ids),
            population=_floats(at.population),
            names=tuple(at.names),
            lat=_floats(at.lat),
            lon=_floats(at.lon),
            zones=tuple(at.zones),
            **_extra_columns(at),
        ),
        Links(ends[0], ends[1], _floats(on.traffic), **_extra_columns(on)),
        boundaries={place: tuple(map(_ring, rings)) for place, rings in (boundaries or {}).items()},
        timetable=None if timetable is None else _timetable(timetable, len(on.traffic)),
    )


def _ring(points: object) -> Floats:
    ring = _floats(points)
    if ring.ndim != 2 or ring.shape[1] != 2 or not (np.abs(ring) <= 360).all():
        raise ValueError
    return ring


def _timetable(stored: object, links: int) -> Timetable:
    read = _TimetableColumns.model_validate(stored)
    if len({len(column) for _, column in read}) > 1 or max(read.link) >= links:
        raise ValueError
    # JSON has no infinity, so a period without a start or an end has null there.
    start = _floats([-np.inf if t is None else t for t in read.start])
    end = _floats([np.inf if t is None else t for t in read.end])
    return Timetable(np.array(read.link, np.int64), start, end, _floats(read.traffic))


def _weather(model: Model, network: Network, stored: dict[str, Any]) -> dict[str, WeatherRecord]:
    """Rebuild stored weather series.

    Raises ValueError for observations that no reader could have made.
    """
    weather = {}
    for name, keys in stored.items():
        read = _Observed.model_validate(keys)
        edges, values = _floats(read.edges), _floats(read.values)
        if name not in model.parameters or len(read.stations) not in (1, len(network.places)):
            raise ValueError
        if len(edges) != len(values) + 1 or (np.diff(edges) <= 0).any():
            raise ValueError
        if max(read.stations) >= values.shape[1] or np.isnan(values).all(axis=0).any():
            raise ValueError
        arrays = {"edges": edges, "values": values, "stations": np.array(read.stations, np.int64)}
        weather[name] = WeatherRecord(**{**dict(read), **arrays})
    return weather


def _extra_columns(table: _Columns) -> dict[str, Any]:
    return {
        "parameters": {name: _floats(column) for name, column in table.parameters.items()},
        "labels": {name: tuple(column) for name, column in table.labels.items()},
    }


def _floats(column: object) -> Floats:
    return np.array(column, np.float64)
