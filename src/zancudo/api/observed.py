"""Tables of cases, arrivals and weather, on a scenario's places and in its days."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from zancudo._types import Progress
from zancudo.errors import InputError, table_argument
from zancudo.files.series.arrivals import read_arrivals
from zancudo.files.series.cases import read_cases
from zancudo.files.series.weather import Weather, read_weather
from zancudo.messages import Message, Option, collect_warnings, warn
from zancudo.scenario.network import Places
from zancudo.scenario.observed import Arrivals, Cases, CaseSource
from zancudo.scenario.scenario import Scenario

ObservedInput = str | Path | list[str | Path] | pd.DataFrame | Mapping[str, Any]
"""A table: a path or several, a DataFrame, or a mapping of `file` and its settings."""
Observed = Cases | Arrivals | Weather

LOG = logging.getLogger("zancudo")
"""Notes at level INFO, each a `Message`, such as how a table was understood."""

_OF_A_FILE = ("columns", "decimal", "separator", "encoding", "header_row", "only", "exclude")
_SECONDS_BETWEEN_NOTES = 3.0


def read_observed(
    role: str,
    source: ObservedInput | None,
    scenario: Scenario | None,
    progress: Progress | None = None,
) -> Any:
    """Read the Cases, Arrivals or Weather that `role` names, and note how it was understood."""
    table = read_for(role, source, scenario, progress)
    note_readings([table.reading])
    return table


def read_given(scenario: Scenario, **sources: ObservedInput | None) -> list[Any]:
    """Read each table that is not None, or failing all of them the scenario's own cases."""
    given: dict[str, Any] = {role: s for role, s in sources.items() if s is not None}
    if not given and "cases" in sources and names_cases(scenario):
        given = {"cases": None}
    return [read_observed(role, source, scenario) for role, source in given.items()]


def read_by_stratum(source: ObservedInput | None, scenario: Scenario) -> dict[str, Cases]:
    """The cases of each label of the stratum that [observe] names."""
    observe, keys = scenario.observe, {} if source is None else table_keys(source)
    column, tables = str(observe.column or observe.by), {}
    own = {**(scenario.cases.settings if scenario.cases else {}), **keys}
    for label in observe.counters_by_label(scenario.model):
        only = {**own.get("only", {}), column: [label]}
        tables[label] = read_observed("cases", keys | {"only": only}, scenario)
    with collect_warnings():
        everyone = read_for("cases", keys | {"duplicates": "add"}, scenario).counts.sum()
    if (others := everyone - sum(each.counts.sum() for each in tables.values())) > 0:
        warn(Message("api.other_labels", cases=others, column=column, labels=[*tables]))
    return tables


def names_cases(scenario: Scenario | None) -> bool:
    return bool(scenario and scenario.cases and "file" in scenario.cases.settings)


def read_for(
    role: str,
    source: ObservedInput | None,
    scenario: Scenario | None,
    progress: Progress | None = None,
) -> Any:
    """Read a table on a scenario's places and in its days, or else as the file has them.

    The scenario's `[cases]` gives whatever `source` leaves out, which may be the file itself.
    """
    keys, folder = {} if source is None else table_keys(source), Path()
    if role == "cases" and scenario and (own := scenario.cases):
        folder = Path() if "file" in keys else own.folder
        keys = _over(keys, own)
    if "file" not in keys:
        raise InputError(Message("api.no_table", option=Option(role, metavar="FILE"), role=role))
    places = scenario.network.places if scenario else None
    with nullcontext() if source is None else table_argument(role):
        table = _read(role, keys, places, folder, progress)
    if source is not None:
        table = replace(table, reading=table.reading.with_settings(""))
    return table.in_days(scenario.timeline.start_date) if scenario else table


def read_at(role: str, source: ObservedInput, places: Places | None, prefix: str = "") -> Any:
    """Read a table in its own dates or days. `prefix` is what `--read` needs before its keys."""
    with table_argument(role, prefix):
        return _read(role, table_keys(source), places, Path(), None)


def table_keys(source: ObservedInput) -> dict[str, Any]:
    return dict(source) if isinstance(source, Mapping) else {"file": source}


def _over(given: dict[str, Any], own: CaseSource) -> dict[str, Any]:
    """The given settings on top of the scenario's. A DataFrame has headers of its own."""
    frame = isinstance(given.get("file"), pd.DataFrame)
    keys = {k: v for k, v in own.settings.items() if not (frame and k in _OF_A_FILE)}
    if "systems" in keys:
        keys["systems"] = own.folder / keys["systems"]
    for key, value in given.items():
        key = key.removesuffix("_")
        both = isinstance(value, Mapping) and isinstance(keys.get(key), Mapping)
        keys[key] = {**keys[key], **value} if both else value
    if "systems" in given:
        keys["systems"] = Path(str(given["systems"])).absolute()
    return keys


def _read(
    role: str, keys: dict[str, Any], places: Places | None, folder: Path, progress: Progress | None
) -> Observed:
    if role == "cases":
        return read_cases(keys, places, folder, progress or _noting_progress())
    return (read_arrivals if role == "arrivals" else read_weather)(keys, places, folder)


def _noting_progress() -> Progress:
    """Notes how far a long reading has got, every few seconds."""
    due = time.monotonic() + _SECONDS_BETWEEN_NOTES

    def note(share: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _SECONDS_BETWEEN_NOTES
            LOG.info(Message("api.reading_cases", share=share))

    return note


def note_readings(readings: Iterable[object]) -> None:
    for reading in readings:
        LOG.info(Message("api.read", reading=reading))
