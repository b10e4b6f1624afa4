"""Tables of cases, arrivals and weather, on a scenario's places and in its days."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from zancudo.errors import table_argument
from zancudo.files.series.arrivals import read_arrivals
from zancudo.files.series.cases import read_cases
from zancudo.files.series.weather import Weather, read_weather
from zancudo.messages import Message
from zancudo.scenario.network import Places
from zancudo.scenario.observed import Arrivals, Cases
from zancudo.scenario.scenario import Scenario

ObservedInput = str | Path | pd.DataFrame | Mapping[str, Any]
"""A table: a path, a DataFrame, or a mapping of `file` and the settings to read it by."""
Observed = Cases | Arrivals | Weather

LOG = logging.getLogger("zancudo")
"""Notes at level INFO, each a `Message`, such as how a table was understood."""

_READERS: dict[str, Callable[..., Observed]] = {
    "cases": read_cases,
    "arrivals": read_arrivals,
    "weather": read_weather,
}


def read_observed(role: str, source: ObservedInput, scenario: Scenario | None) -> Any:
    """Read the Cases, Arrivals or Weather that `role` names, and note how it was understood.

    With no scenario, its places and times are as the file has them.
    """
    table = read_at(role, source, scenario.network.places if scenario else None)
    table = table.in_days(scenario.timeline.start_date) if scenario else table
    note_readings([table.reading])
    return table


def read_given(scenario: Scenario, **sources: ObservedInput | None) -> list[Any]:
    """Read each table that is not None."""
    return [read_observed(role, s, scenario) for role, s in sources.items() if s is not None]


def read_at(role: str, source: ObservedInput, places: Places | None, prefix: str = "") -> Any:
    """Read a table in its own dates or days. `prefix` is what `--read` needs before its keys."""
    keys = dict(source) if isinstance(source, Mapping) else {"file": source}
    with table_argument(role, prefix):
        return _READERS[role](keys, places)


def note_readings(readings: Iterable[object]) -> None:
    for reading in readings:
        LOG.info(Message("api.read", reading=reading))
