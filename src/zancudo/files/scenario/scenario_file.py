"""The scenario file: from its keys to a checked Scenario."""

from __future__ import annotations

import datetime
import math
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from zancudo.errors import InputError, Problem, Problems
from zancudo.files import catalog
from zancudo.files.documents import (
    Source,
    check_format,
    expressions,
    formulas_document,
    is_number,
    validate,
)
from zancudo.files.model_file import read_model
from zancudo.files.network.network_tables import NetworkReader
from zancudo.files.scenario.keys import (
    FORMAT,
    NO_MODEL,
    InlineScenarioKeys,
    RecurrenceKeys,
    ScenarioKeys,
    distribution_document,
    ignoring_model_errors,
    observe_document,
    placeholder_network,
    read_observe,
    read_uncertain,
)
from zancudo.files.scenario.outline import checked_outline, read_outline
from zancudo.files.scenario.variation_keys import extended, read_variation, variation_document
from zancudo.files.scenario.weather_keys import read_followed
from zancudo.files.series.case_headers import CASE_ROLES
from zancudo.files.series.settings import CaseSettings
from zancudo.files.strata_values import read_parameter_table
from zancudo.files.tables.settings import read_settings
from zancudo.messages import Message, warn
from zancudo.model.model import Model
from zancudo.scenario.bulletin import BulletinRules
from zancudo.scenario.checks import check_keys, checked, input_warnings
from zancudo.scenario.network import Network
from zancudo.scenario.observed import CaseSource
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.timeline import MONTHS, Event, Intervention, Recurrence, Timeline

_OPTIONAL_KEYS = ("burn_in", "endemic_start", "record")


def read_scenario(path: str | Path) -> Scenario:
    path = Path(path)
    source = Source.read(path)
    return build_scenario({"name": path.stem, **source.document}, path.parent, source)


def build_scenario(
    document: Mapping[str, Any],
    folder: Path = Path(),
    source: Source | None = None,
    network: Network | None = None,
) -> Scenario:
    """The scenario that the keys of a scenario file describe. Paths are relative to `folder`.

    `model` may also be a Model, a table a DataFrame, and `outline` a GeoJSON object.
    A `network` that is given stands in for the tables of places and links.
    """
    source = source or Source()
    with source.locating():
        check_format(document.get("format", FORMAT), FORMAT)
        problems = Problems()
        keys, complete = _keys(document, problems)
        fields = course_fields(keys, problems)
        with problems.collecting():
            if isinstance(keys.outline, str):
                fields["outline"] = read_outline(folder / keys.outline)
            elif keys.outline is not None:
                fields["outline"] = checked_outline(keys.outline)
        if keys.cases is not None:
            with problems.collecting():
                fields["cases"] = _case_source(keys.cases, folder)
        model = NO_MODEL
        with problems.collecting():
            named = find_model(keys.model, folder)
            model = extended(named, keys.extend, problems) if keys.extend else named
        reader = NetworkReader(model, folder, fields["timeline"])
        with problems.collecting(), ignoring_model_errors(model):
            network = network or reader.read(keys.places, keys.links, keys.two_way, keys.boundaries)
        if model is NO_MODEL or network is None or not complete:
            with problems.collecting(), ignoring_model_errors(model):
                stand_in = placeholder_network(reader.places, keys, fields["uncertain"])
                check_keys(Scenario(model, stand_in, **fields))
            raise InputError(*dict.fromkeys(problems.found))
        if keys.weather is not None:
            with problems.collecting():
                fields["weather"], readings = read_followed(
                    keys.weather, model, network.places, keys.start_date, folder
                )
                network = replace(network, readings=(*network.readings, *readings))
        fields["parameters"], columns, notes = read_parameter_table(
            model.strata, keys.parameters, folder, network.places, problems
        )
        places = replace(network.places, parameters={**columns, **network.places.parameters})
        network = replace(network, places=places, readings=(*network.readings, *notes))
        if folder.is_relative_to(catalog.FOLDER):
            # How the package's own tables were read is no news to the user.
            network = replace(network, readings=())
        with problems.collecting():
            scenario = checked(Scenario(model, network, **fields))
        problems.raise_any()
    for doubt in input_warnings(scenario):
        warn(source.locate(doubt))
    return scenario


def _case_source(given: Any, folder: Path) -> CaseSource:
    """Check the settings of `[cases]`. Its file is read only by the commands that need it."""
    settings = dict(given) if isinstance(given, Mapping) else {"file": given}
    # The file may be left to the command.
    read_settings({"file": "cases", **settings}, "cases", CASE_ROLES, CaseSettings)
    return CaseSource(settings, folder.absolute())


def _keys(document: Mapping[str, Any], problems: Problems) -> tuple[ScenarioKeys, bool]:
    """The keys, and whether they are all there: faulty ones are set aside, to check the rest."""
    try:
        return validate(ScenarioKeys, document, problems), True
    except InputError as error:
        faulty = {problem.key[0] for problem in error.problems if problem.key}
        rest = {"days": 1} | {key: value for key, value in document.items() if key not in faulty}
        # Without these two, sound dates and tables would seem wrong.
        if faulty.isdisjoint({"start_date", "two_way"}):
            with suppress(InputError):
                return validate(ScenarioKeys, rest, Problems()), False
        raise


def find_model(given: Model | str, folder: Path = Path()) -> Model:
    if isinstance(given, Model):
        return given
    path = catalog.find(given, "model", folder=folder, key=("model",))
    if "model" in Source.read(path).document:
        raise InputError(Problem(Message("read_keys.scenario_as_model", name=given), ("model",)))
    return read_model(path)


def course_fields(keys: InlineScenarioKeys, problems: Problems) -> dict[str, Any]:
    """The fields of a Scenario that need no other file."""
    clock = _DayCounter(keys.start_date, problems)
    return {
        "name": keys.name or Scenario.name,
        "about": keys.about,
        "notes": tuple(keys.notes),
        "timeline": Timeline(
            clock.day(keys.days, "days"), keys.seasons, keys.every, keys.start_date
        ),
        "arrival_threshold": keys.arrival_threshold,
        "burn_in": keys.burn_in,
        "endemic_start": keys.endemic_start,
        "record": tuple(keys.record),
        "parameters": {name: value for name, value in keys.parameters.items() if is_number(value)},
        "zones": keys.zones,
        "uncertain": read_uncertain(keys.uncertain, problems),
        "observe": read_observe(keys.observe, problems),
        "variation": read_variation(keys.variation, problems),
        "bulletin": keys.bulletin.rules(),
        "initial": expressions(keys.initial.model_extra or {}, problems, "initial"),
        "initial_at": {
            place: expressions(table, problems, "initial", "at", place)
            for place, table in keys.initial.at.items()
        },
        "between_seasons": expressions(keys.between_seasons, problems, "between_seasons"),
        "events": tuple(
            Event(
                at=clock.day(event.at, "events", index, "at"),
                set=expressions(event.set, problems, "events", index, "set"),
                places=_ids(event.places),
                recurrence=clock.recurrence(event, "events", index),
            )
            for index, event in enumerate(keys.events)
        ),
        "interventions": tuple(
            Intervention(
                name=action.name,
                start=clock.day(action.start, "interventions", index, "start"),
                end=clock.day(action.end, "interventions", index, "end"),
                places=_ids(action.places),
                set=action.set,
                scale=action.scale,
                recurrence=clock.recurrence(action, "interventions", index),
            )
            for index, action in enumerate(keys.interventions)
        ),
    }


def course_document(scenario: Scenario) -> dict[str, Any]:
    """The inverse of `course_fields`. An intervention without an end is written as null."""
    at = {place: formulas_document(table) for place, table in scenario.initial_at.items()}
    return {
        "format": FORMAT,
        "name": scenario.name,
        "about": scenario.about,
        "notes": scenario.notes,
        **{key: value for key, value in vars(scenario.timeline).items() if key != "window"},
        "arrival_threshold": scenario.arrival_threshold,
        **{key: value for key in _OPTIONAL_KEYS if (value := getattr(scenario, key))},
        "parameters": scenario.parameters,
        "zones": scenario.zones,
        "uncertain": {name: distribution_document(d) for name, d in scenario.uncertain.items()},
        "observe": observe_document(scenario.observe),
        **({"variation": variation_document(scenario.variation)} if scenario.variation else {}),
        **({"bulletin": vars(scenario.bulletin)} if scenario.bulletin != BulletinRules() else {}),
        "initial": {**formulas_document(scenario.initial), "at": at},
        "between_seasons": formulas_document(scenario.between_seasons),
        "events": [
            _with_recurrence(event) | {"set": formulas_document(event.set)}
            for event in scenario.events
        ],
        "interventions": [
            _with_recurrence(action) | {"start": max(action.start, -sys.float_info.max)}
            for action in scenario.interventions
        ],
    }


def _with_recurrence(item: Event | Intervention) -> dict[str, Any]:
    keys = {key: value for key, value in vars(item).items() if key != "recurrence"}
    if item.recurrence:
        keys |= {"every": item.recurrence.every, "until": item.recurrence.until}
    return keys


def _ids(places: list[str] | None) -> tuple[str, ...] | None:
    return None if places is None else tuple(places)


class _DayCounter:
    """Turns a time as written into days from the start."""

    def __init__(self, start_date: datetime.date | None, problems: Problems) -> None:
        self.start_date = start_date
        self.problems = problems

    def recurrence(self, keys: RecurrenceKeys, *key: str | int) -> Recurrence | None:
        if keys.every is None:
            if keys.until is not None:
                self.problems.add(Message("scenario.until_alone"), *key, "until")
            return None
        if keys.every in MONTHS and self.start_date is None:
            days = round(Recurrence(keys.every).period)
            self.problems.add(Message("scenario.calendar_without_start", days=days), *key, "every")
            return None
        return Recurrence(keys.every, self.day(keys.until, *key, "until"), self.start_date)

    def day(self, time: float | datetime.datetime | None, *key: str | int) -> float:
        if time is None:
            return math.inf
        if not isinstance(time, datetime.datetime):
            return time
        if self.start_date is None:
            self.problems.add(Message("read_keys.date_without_start"), *key)
            # A stand-in that raises no second complaint.
            return {"end": math.inf, "until": math.inf, "days": 1.0}.get(str(key[-1]), 0.0)
        start = datetime.datetime.combine(self.start_date, datetime.time())
        return (time - start) / datetime.timedelta(days=1)
