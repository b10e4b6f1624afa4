"""Validation of a scenario, and warnings about one that is valid but probably mistaken."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from graphlib import CycleError

import numpy as np

from zancudo.errors import Key, Problem, Problems, shorten
from zancudo.messages import EMPTY, Message, did_you_mean, some
from zancudo.model.checks import (
    PLACE_COORDINATES,
    RESULT_NAMES,
    check_compartment,
    check_expression,
    describe_cycle,
    stays_absent,
    unknown,
)
from zancudo.model.expression import Expression
from zancudo.model.model import Parameter
from zancudo.model.strata import base_name
from zancudo.scenario.bulletin import check_rules
from zancudo.scenario.initial import check_initial_state, evaluation_order, initial_state
from zancudo.scenario.observe import check_observe
from zancudo.scenario.parameters import base_values
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.strata import by_element
from zancudo.scenario.timeline import Recurrence
from zancudo.scenario.uncertain import check_uncertain
from zancudo.scenario.variation import check_variation
from zancudo.scenario.weather import DaySource, WeatherRecord, followed

_CELSIUS = re.compile(r"(deg(rees?)?|[°º])[ _]?C(elsius)?|celsius", re.IGNORECASE)
_HOTTEST_CELSIUS, _COLDEST_KELVIN = 45, 200


MAX_DAYS = 1e7
MAX_SEASONS = 10_000
MAX_OCCURRENCES = 100_000
# Calendars end with 9999, and forecasts and axes look some years past a run.
LAST_DATE = datetime.date(9900, 1, 1)
SHORTEST_OUTPUT_STEP = 1e-6
_OVERRIDES = "overrides"


def followed_names(scenario: Scenario) -> list[str]:
    """The parameters that follow their tables: `--set` takes a table's place."""
    return [name for name in scenario.weather if name not in scenario.overrides]


def weather_warnings(scenario: Scenario) -> Iterator[Problem]:
    given = {*scenario.parameters, *scenario.network.places.parameters}
    given.update(*scenario.zones.values())
    for name in followed_names(scenario):
        observed = scenario.weather[name]
        found = {
            **dict(_gaps(observed, scenario.timeline.end)),
            **dict(_magnitude(observed, scenario.model.parameters[name])),
        }
        if name in given:
            found["outranked"] = Message("scenario.weather_outranks")
        for kind, message in found.items():
            yield Problem(message, ("weather", name, kind))


def _gaps(observed: WeatherRecord, end: float) -> Iterator[tuple[str, Message]]:
    days, file = followed(observed, end).days, observed.file
    if count := days[DaySource.HELD]:
        yield "ends", Message("scenario.weather_ends", count=count, file=file)
    if count := days[DaySource.LONG_GAP]:
        yield "gaps", Message("scenario.weather_gaps", count=count, file=file)
    if observed.edges[-1] <= -observed.lag - observed.average or observed.edges[0] >= end:
        yield "dates", Message("scenario.weather_dates", file=file)


def _magnitude(observed: WeatherRecord, parameter: Parameter) -> Iterator[tuple[str, Message]]:
    if _CELSIUS.fullmatch(parameter.unit.strip()):
        if (usual := np.nanmedian(observed.values)) > _HOTTEST_CELSIUS:
            guess = "kelvin" if usual > _COLDEST_KELVIN else "Fahrenheit"
            yield (
                "unit",
                Message("scenario.weather_unit", column=observed.column, usual=usual, unit=guess),
            )
    elif (least := np.nanmin(observed.values)) < 0 < parameter.value:
        yield (
            "sign",
            Message(
                "scenario.weather_sign", column=observed.column, least=least, marker=f"{least:g}"
            ),
        )


def checked(scenario: Scenario) -> Scenario:
    """The scenario, or an InputError with everything that is wrong with it.

    Its model and the rows of its tables are checked where they are built.
    """
    scenario = check_keys(scenario)
    check_initial_state(scenario, initial_state(base_values(scenario)))
    return scenario


def check_keys(scenario: Scenario) -> Scenario:
    """Make the checks that need no sound tables, and return the scenario with strata expanded."""
    problems = Problems()
    written, scenario = scenario, by_element(scenario, problems)
    _check_timeline(scenario, problems)
    _check_parameters(scenario, problems)
    _check_interventions(scenario, problems)
    _check_start(scenario, problems)
    _check_record(scenario, problems)
    check_uncertain(scenario, problems)
    check_observe(scenario.observe, scenario.model, problems)
    if scenario.observe.window and not scenario.variation:
        problems.add(Message("fit.window_needs_variation", option="window"), "observe", "window")
    check_variation(scenario.variation, scenario.model, problems)
    labels = [*scenario.network.places.labels, "zone"]
    check_rules(scenario.bulletin, labels, [i.name for i in scenario.interventions], problems)
    for key, table in _assignments(scenario):
        for name, expression in table.items():
            line = (*key, expression.name or name)
            check_compartment(scenario.model, name, problems, line)
            check_expression(scenario.model, expression, "place", problems, line)
    for place in scenario.initial_at:
        _check_places(scenario, [place], problems, ("initial", "at", place))
    for index, event in enumerate(written.events):
        _check_recurrence(scenario, event.recurrence, event.at, problems, ("events", index))
        _check_places(scenario, event.places, problems, ("events", index, "places"))
        if not event.set:
            problems.add(Message("scenario.empty_event"), "events", index, "set")
        if event.places == ():
            problems.add(Message("scenario.event_nowhere"), "events", index, "places")
        if not math.isfinite(event.at):
            problems.add(Message("model.not_finite", value=event.at), "events", index, "at")
        elif event.at < 0:
            problems.add(Message("scenario.before_start", day=event.at), "events", index, "at")
    _check_initial_order(scenario, problems)
    problems.found = list(map(_labelled, problems.found))
    problems.raise_any()
    return scenario


def input_warnings(scenario: Scenario) -> list[Problem]:
    """Parts of a valid scenario that do less than their author may expect."""
    found = Problems()
    end = scenario.timeline.end
    varies = scenario.model.depends_on_time or followed_names(scenario)
    if scenario.endemic_start and varies and not scenario.burn_in:
        found.add(Message("scenario.frozen_equilibrium"), "endemic_start")
    for index, event in enumerate(scenario.events):
        if event.at > end:
            found.add(Message("scenario.after_end", day=event.at, end=end), "events", index, "at")
    for index, intervention in enumerate(scenario.interventions):
        if intervention.places == ():
            found.add(Message("scenario.treats_nowhere"), "interventions", index, "places")
        if intervention.start >= end:
            message = Message("scenario.starts_late", day=intervention.start, end=end)
            found.add(message, "interventions", index, "start")
    zones = dict.fromkeys(scenario.network.places.zones)
    for zone in scenario.zones:
        if zone not in zones:
            found.add(
                Message("scenario.unknown_zone", zone=zone, advice=did_you_mean(zone, zones)),
                "zones",
                zone,
            )
    on_links = scenario.model.parameters_in("link")
    for key, name in _set_by_place(scenario):
        if name in on_links and name not in scenario.network.links.parameters:
            found.add(Message("scenario.links_keep_value", name=name), *key)
    changes = [(("interventions", i, "set"), it.set) for i, it in enumerate(scenario.interventions)]
    for key, values in (*_given_values(scenario), *changes):
        for name, value in values.items():
            if value < 0 and scenario.model.parameters[name].value > 0:
                found.add(Message("scenario.negative_value", value=value), *key, name)
    return [
        *map(_labelled, found.found),
        *_absent_species(scenario),
        *_uncovered_days(scenario),
        *weather_warnings(scenario),
    ]


def _labelled(problem: Problem) -> Problem:
    """An override is no key of a file, so it is named as the caller gave it."""
    if problem.key[:1] != (_OVERRIDES,):
        return problem
    return replace(problem, label=Message("scenario.override", name=problem.key[-1]))


def _absent_species(scenario: Scenario) -> Iterator[Problem]:
    given = {name for _, table in _assignments(scenario) for name in table}
    _, *others = scenario.model.populations.items()
    for species, members in others:
        if given.isdisjoint(members) and stays_absent(scenario.model, species):
            message = Message("scenario.absent_species", species=species, name=members[0])
            yield Problem(message, ("initial",))


def _given_values(scenario: Scenario) -> Iterator[tuple[Key, Mapping[str, float]]]:
    yield ("parameters",), scenario.parameters
    yield (_OVERRIDES,), scenario.overrides
    yield from ((("zones", zone), values) for zone, values in scenario.zones.items())


def _assignments(scenario: Scenario) -> Iterator[tuple[Key, Mapping[str, Expression]]]:
    yield ("initial",), scenario.initial
    for place, table in scenario.initial_at.items():
        yield ("initial", "at", place), table
    yield ("between_seasons",), scenario.between_seasons
    for index, event in enumerate(scenario.events):
        yield ("events", index, "set"), event.set


def _set_by_place(scenario: Scenario) -> Iterator[tuple[Key, str]]:
    for zone, values in scenario.zones.items():
        yield from ((("zones", zone, name), name) for name in values)
    yield from ((("places",), name) for name in scenario.network.places.parameters)


def _check_timeline(scenario: Scenario, problems: Problems) -> None:
    timeline = scenario.timeline
    for key, value, least in (
        ("days", timeline.days, SHORTEST_OUTPUT_STEP),
        ("every", timeline.every, SHORTEST_OUTPUT_STEP),
        ("arrival_threshold", scenario.arrival_threshold, 1e-9),
    ):
        if not least <= value < math.inf:
            problems.add(Message("scenario.not_positive", value=value, least=least), key)
    if not 1 <= timeline.seasons <= MAX_SEASONS:
        problems.add(
            Message("scenario.seasons", value=timeline.seasons, limit=MAX_SEASONS), "seasons"
        )
    elif math.inf > timeline.end > MAX_DAYS:
        problems.add(Message("scenario.too_many_days", days=timeline.end, limit=MAX_DAYS), "days")
    elif timeline.start_date and math.inf > timeline.end > (LAST_DATE - timeline.start_date).days:
        message = Message(
            "scenario.past_last_date", days=timeline.end, start=timeline.start_date, last=LAST_DATE
        )
        problems.add(message, "start_date")


def _check_values(
    values: Mapping[str, float], known: Iterable[str], problems: Problems, key: Key
) -> None:
    names = dict.fromkeys(known)
    for name, value in values.items():
        if name not in names:
            problems.add(unknown("parameter", name, names), *key, name)
        elif not math.isfinite(value):
            problems.add(Message("model.not_finite", value=value), *key, name)
        elif name == "traffic" and value < 0:
            problems.add(Message("scenario.negative_traffic", value=value), *key, name)


def _check_parameters(scenario: Scenario, problems: Problems) -> None:
    model = scenario.model
    for key, values in _given_values(scenario):
        _check_values(values, model.parameters, problems, key)
    on_links = model.parameters_in("link")
    only_on_links = on_links - model.parameters_in("place")
    for key, name in _set_by_place(scenario):
        if name in only_on_links:
            problems.add(
                Message("scenario.place_value_on_links", name=name),
                *key,
            )
    for name in scenario.weather.keys() & on_links:
        problems.add(Message("scenario.weather_on_links", name=name), "weather")
    for name in scenario.network.links.parameters:
        if name not in on_links:
            problems.add(Message("scenario.unread_column", name=name), "links")


def _check_places(
    scenario: Scenario, ids: Iterable[str] | None, problems: Problems, key: Key
) -> None:
    places = scenario.network.places
    unknown = [place for place in ids or () if place not in places.index]
    for place in unknown[:10]:
        problems.add(places.unknown(place), *key)


def _check_interventions(scenario: Scenario, problems: Problems) -> None:
    known = [*scenario.model.parameters, "traffic"]
    names: set[str] = set()
    for index, intervention in enumerate(scenario.interventions):
        key = ("interventions", index)
        if intervention.name in names:
            problems.add(
                Message("scenario.repeated_intervention", name=intervention.name), *key, "name"
            )
        names.add(intervention.name)
        still_to_act = intervention.recurrence or intervention.end > -scenario.burn_in
        if not (intervention.start < intervention.end and still_to_act):
            span = {"start": intervention.start, "end": intervention.end}
            problems.add(Message("scenario.never_acts", **span), *key, "end")
        if again := intervention.recurrence:
            _check_recurrence(scenario, again, intervention.start, problems, key)
            if again.period > 0 and not intervention.end - intervention.start < again.period:
                problems.add(Message("scenario.rounds_overlap", days=again.period), *key, "end")
        if not intervention.set and not intervention.scale:
            problems.add(Message("scenario.empty_intervention"), *key)
        for name, factor in intervention.scale.items():
            if factor < 0 and name != "traffic":
                problems.add(Message("scenario.negative_factor", value=factor), *key, "scale", name)
        _check_values(intervention.set, known, problems, (*key, "set"))
        _check_values(intervention.scale, known, problems, (*key, "scale"))
        _check_places(scenario, intervention.places, problems, (*key, "places"))


def _check_initial_order(scenario: Scenario, problems: Problems) -> None:
    tables: dict[Key, Mapping[str, Expression]] = {("initial",): {}}
    tables.update({("initial", "at", p): table for p, table in scenario.initial_at.items()})
    for key, table in tables.items():
        try:
            evaluation_order(scenario.model, {**scenario.initial, **table})
        except CycleError as error:
            first = error.args[1][0]
            problems.add(
                describe_cycle(error), *key, {**scenario.initial, **table}[first].name or first
            )
            return


def _check_recurrence(
    scenario: Scenario, again: Recurrence | None, first: float, problems: Problems, key: Key
) -> None:
    if again is None:
        return
    if not SHORTEST_OUTPUT_STEP <= again.period < math.inf:
        message = Message("scenario.not_positive", value=again.period, least=SHORTEST_OUTPUT_STEP)
        problems.add(message, *key, "every")
    elif not again.until >= first:
        problems.add(Message("scenario.until_early", until=again.until, day=first), *key, "until")
    elif not abs(first) <= MAX_DAYS or (
        (min(again.until, scenario.timeline.end) - first) / again.period > MAX_OCCURRENCES
    ):
        problems.add(Message("scenario.too_often", limit=MAX_OCCURRENCES), *key, "every")


def _check_start(scenario: Scenario, problems: Problems) -> None:
    if not 0 <= scenario.burn_in <= MAX_DAYS:
        problems.add(Message("scenario.burn_in", value=scenario.burn_in, limit=MAX_DAYS), "burn_in")
    if scenario.endemic_start and scenario.model.populations and not scenario.model.infected:
        problems.add(Message("scenario.nothing_infected"), "endemic_start")


def _check_record(scenario: Scenario, problems: Problems) -> None:
    model = scenario.model
    taken = {
        *map(base_name, model.counters),
        *model.strata.labels,
        *RESULT_NAMES,
        *PLACE_COORDINATES,
    }
    for name in scenario.record:
        if not model.select(name, model.derived):
            known = dict.fromkeys(map(base_name, model.derived))
            advice = did_you_mean(name, known) or (
                Message("model.has", names=some([*known])) if known else EMPTY
            )
            problems.add(
                Message("scenario.not_derived", name=shorten(name), advice=advice), "record"
            )
        elif base_name(name) in taken:
            problems.add(Message("model.result_name", name=name), "record")


def _uncovered_days(scenario: Scenario) -> Iterator[Problem]:
    """A table of dated links that starts late or ends early leaves those links with no traffic."""
    if timetable := scenario.network.timetable:
        first, last = timetable.start.min(), timetable.end.max()
        if first > 0 and len(timetable.link) > 1:
            yield Problem(Message("scenario.links_start_late", day=first), ("links",))
        if last < scenario.timeline.end and len(timetable.link) > 1:
            yield Problem(Message("scenario.links_end_early", day=last), ("links",))
