"""The keywords of `Model` and `Scenario`, for editors and type checkers."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypedDict

if TYPE_CHECKING:
    import pandas as pd

Table: TypeAlias = "str | Path | pd.DataFrame | Mapping[str, Any]"
"""A path, a DataFrame, or a mapping of `file` and the settings to read it by."""


class ModelKeys(TypedDict, total=False):
    format: int
    name: str
    about: str
    strata: Mapping[str, int | Sequence[str]]
    infected: Sequence[str]
    populations: Mapping[str, Sequence[str]]
    parameters: Mapping[str, Any]
    derived: Mapping[str, Any]
    links: Mapping[str, Any]
    flows: Sequence[Mapping[str, Any]]
    moves: Sequence[Mapping[str, Any]]


class ScenarioKeys(TypedDict, total=False):
    format: int
    name: str
    about: str
    notes: Sequence[str]
    extend: Mapping[str, Any]
    places: Table
    links: Table | Sequence[Table] | None
    two_way: bool
    boundaries: Table | None
    outline: str | Path | Mapping[str, Any] | None
    weather: Table | Sequence[Table] | None
    cases: Table | None
    days: float | str | datetime.date
    seasons: int
    every: float
    start_date: str | datetime.date | None
    burn_in: float
    endemic_start: bool
    arrival_threshold: float
    record: Sequence[str]
    parameters: Mapping[str, Any]
    zones: Mapping[str, Mapping[str, float]]
    initial: Mapping[str, Any]
    between_seasons: Mapping[str, Any]
    events: Sequence[Mapping[str, Any]]
    interventions: Sequence[Mapping[str, Any]]
    uncertain: Mapping[str, Any]
    observe: Mapping[str, Any]
    variation: Mapping[str, Any]
    bulletin: Mapping[str, Any]
