"""Tables of cases, arrivals and weather, on a scenario's places and in its days."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from zancudo.files.series.advice import as_argument, spelling_settings
from zancudo.files.series.arrivals import read_arrivals
from zancudo.files.series.cases import read_cases
from zancudo.files.series.weather import Weather, read_weather
from zancudo.scenario.network import Places
from zancudo.scenario.observed import Arrivals, Cases
from zancudo.scenario.scenario import Scenario

ObservedInput = str | Path | pd.DataFrame | Mapping[str, Any]
"""A mapping has `file`, and the settings to read it by."""
Observed = Cases | Arrivals | Weather
Spelling = Callable[..., str]
"""How a message writes the setting that it advises: as an argument, or as an option."""

_READERS: dict[str, Callable[..., Observed]] = {
    "cases": read_cases,
    "arrivals": read_arrivals,
    "weather": read_weather,
}


def read_observed(
    role: str, source: ObservedInput, scenario: Scenario | None, spelling: Spelling = as_argument
) -> Any:
    """The Cases, Arrivals or Weather that `role` names. With no scenario, as the file has them."""
    table = read_at(role, source, scenario.network.places if scenario else None, spelling)
    return table.in_days(scenario.timeline.start_date) if scenario else table


def read_given(scenario: Scenario, **sources: ObservedInput | None) -> list[Any]:
    """Each table that is not None."""
    return [read_observed(role, s, scenario) for role, s in sources.items() if s is not None]


def read_at(
    role: str, source: ObservedInput, places: Places | None, spelling: Spelling = as_argument
) -> Any:
    """In the table's own dates or days, for when there is no scenario yet."""
    keys = dict(source) if isinstance(source, Mapping) else {"file": source}
    with spelling_settings(spelling, role):
        return _READERS[role](keys, places)
