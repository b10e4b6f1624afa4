"""A scenario back as the keys and tables that would build it, and copies with some replaced."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from zancudo.errors import InputError, Problem
from zancudo.files.scenario.scenario_file import build_scenario, course_document
from zancudo.messages import Message
from zancudo.scenario.checks import checked
from zancudo.scenario.network import Network, Places
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.weather import WeatherRecord

# Which columns are parameters depends on the model, so a new model reads the tables again.
_NETWORK_KEYS = {"places", "links", "two_way", "boundaries", "model", "extend"}


def inline_keys(scenario: Scenario) -> dict[str, Any]:
    """The keys that name no other file, as new dicts and lists. Times are in days."""
    keys: dict[str, Any] = _plain(course_document(scenario))
    return keys


def _plain(value: Any) -> Any:
    """A deep copy, without the keys that stand for no value, or for no beginning or end."""
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items() if not _is_unset(inner)}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


def _is_unset(value: object) -> bool:
    return value is None or (isinstance(value, float) and abs(value) >= sys.float_info.max)


def places_table(places: Places) -> pd.DataFrame:
    columns: dict[str, Any] = {
        "id": places.ids,
        "name": places.names,
        "population": places.population,
    }
    if not np.isnan(places.lat).all():
        columns |= {"lat": places.lat, "lon": places.lon}
    if any(places.zones):
        columns["zone"] = places.zones
    return pd.DataFrame({**columns, **places.parameters, **places.labels})


def links_table(network: Network) -> pd.DataFrame:
    ids, links = np.array(network.places.ids, object), network.links
    ends = {"from": ids[links.origin], "to": ids[links.destination], "traffic": links.traffic}
    return pd.DataFrame({**ends, **links.parameters, **links.labels})


def edited(old: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """A checked copy, in which each of `changes` replaces a whole key. None removes a key."""
    keeps_network = _NETWORK_KEYS.isdisjoint(changes)
    start = str(old.timeline.start_date)
    redated = str(changes.get("start_date", start)) != start
    if "links" not in changes:
        if "two_way" in changes:
            raise _needs_too("links", "two_way")
        if old.network.timetable and (redated or not keeps_network):
            raise _needs_too("links", min(changes.keys() & {*_NETWORK_KEYS, "start_date"}))
    if old.weather and redated and "weather" not in changes:
        raise _needs_too("weather", "start_date")
    document = {
        **inline_keys(old),
        "model": old.model,
        "places": places_table(old.network.places),
        "links": links_table(old.network) if len(old.network.links) else None,
        **changes,
    }
    document = {key: value for key, value in document.items() if value is not None}
    new = build_scenario(document, network=old.network if keeps_network else None)
    network, restated = new.network, changes.get("parameters") or {}
    if not network.boundaries and "boundaries" not in changes:
        outlines = {k: v for k, v in old.network.boundaries.items() if k in network.places.index}
        network = replace(network, boundaries=outlines)
    kept = {key: getattr(old, key) for key in ("outline", "cases") if key not in changes}
    if "weather" not in changes:
        kept["weather"] = {
            name: _for_places(record, old.network.places, network.places)
            for name, record in old.weather.items()
        }
    overrides = {name: value for name, value in old.overrides.items() if name not in restated}
    return checked(replace(new, network=network, overrides=overrides, **kept))


def _for_places(record: WeatherRecord, old: Places, new: Places) -> WeatherRecord:
    if len(record.stations) == 1:
        return record
    if not old.index.keys() >= set(new.ids):
        raise _needs_too("weather", "places")
    return replace(record, stations=record.stations[[old.index[place] for place in new.ids]])


def _needs_too(needed: str, changed: str) -> InputError:
    return InputError(Problem(Message("api.replace_needs", needed=needed), (changed,)))
