"""The scenario's introduction, taken out so that it can be put at any place and time."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from zancudo._types import Floats
from zancudo.errors import InputError, shorten
from zancudo.messages import Message
from zancudo.model.expression import ZERO, Call, Expression, Name, Number, total
from zancudo.model.parser import parse
from zancudo.scenario.initial import initial_state
from zancudo.scenario.parameters import base_values
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.timeline import Event
from zancudo.simulate.chunk import Variants, run_chunk
from zancudo.simulate.settings import Settings
from zancudo.studies.control_parameters import seed_compartment

_HEAD_STARTS = np.array([0.05, 0.35, 0.7])
_YEAR = 365.0
_FIRST_CASES = 10


@dataclass(frozen=True, eq=False)
class Seeding:
    """A scenario and its introduction, held apart.

    `scenario` lacks the introduction, which came at `time`.

    `change` is what it would add to each (variable, place).
    """

    scenario: Scenario
    settings: Settings
    time: float
    change: Floats

    def until(self, end: float) -> Scenario:
        """The scenario, with more seasons or a longer one if it would stop before `end`."""
        timeline = self.scenario.timeline
        if timeline.seasons > 1:
            seasons = max(timeline.seasons, math.ceil(end / timeline.days))
            return replace(self.scenario, timeline=replace(timeline, seasons=seasons))
        return replace(self.scenario, timeline=replace(timeline, days=max(timeline.days, end)))

    def background(self, time: float) -> Floats:
        """The (variable, place) state at that time, had nothing been introduced."""
        scenario, times = self.until(time), np.array([0.0, time])
        return run_chunk(scenario, self.settings, Variants(range(1)), (), times=times).state[:, 0]

    def introduced(self, introductions: Iterable[tuple[int, float]], end: float) -> Scenario:
        """The scenario with an introduction at each (place, time)."""
        scenario, events = self.until(end), []
        for place, time in introductions:
            amounts = zip(scenario.model.compartments, self.change[:, place].tolist(), strict=False)
            added = {name: _adding(name, amount) for name, amount in amounts if amount}
            events.append(Event(time, added, (scenario.network.places.ids[place],)))
        return replace(scenario, events=(*scenario.events, *events))

    def late_starts(self, first_arrival: float) -> list[float]:
        """Other times worth simulating, where the calendar makes them more than a shift."""
        scenario, timeline = self.scenario, self.scenario.timeline
        seasonal = timeline.seasons > 1
        scheduled = scenario.forcings or scenario.interventions or scenario.events
        if not (seasonal or scheduled or scenario.model.depends_on_time):
            return []
        window = min(timeline.days if seasonal else _YEAR, first_arrival)
        times = first_arrival - window * _HEAD_STARTS
        return [t for t in np.unique(times.round()).tolist() if 0 < t < timeline.end]


def seeding_of(scenario: Scenario, settings: Settings) -> Seeding:
    """The introduction in the one [initial.at.ID] block, or else in the one infecting event.

    A scenario with neither may start with infection everywhere. That is cleared, and a few cases
    are introduced. Imported cases, which would arise everywhere too, are always left out.
    """
    scenario = replace(scenario, model=scenario.model.without_imports)
    if len(scenario.initial_at) == 1:
        return _from_block(scenario, settings)
    events = infecting_events(scenario)
    if not scenario.initial_at and len(events) == 1 and len(events[0].places or ()) == 1:
        return _from_event(scenario, settings, events[0])
    model, places = scenario.model, scenario.network.places
    seed, start = seed_compartment(model), initial_state(base_values(scenario))
    if not scenario.initial_at and seed and any(start[name].any() for name in model.infected):
        cleared = dict.fromkeys(model.infected, Expression("0", ZERO))
        block = {seed: parse(f"min({_FIRST_CASES}, population / 10)")}
        seeded = replace(
            scenario, initial={**scenario.initial, **cleared}, initial_at={places.ids[0]: block}
        )
        return _from_block(seeded, settings)
    if not scenario.initial_at:
        raise InputError(Message("origin.no_block", name=scenario.name))
    count, named = len(scenario.initial_at), shorten(", ".join(scenario.initial_at))
    raise InputError(Message("origin.many_blocks", name=scenario.name, count=count, places=named))


def infecting_events(scenario: Scenario) -> list[Event]:
    """The events that set an infected compartment in chosen places."""
    infected = set(scenario.model.infected)
    return [event for event in scenario.events if event.places and infected & event.set.keys()]


def _from_block(scenario: Scenario, settings: Settings) -> Seeding:
    [block] = scenario.initial_at.values()
    bare = replace(scenario, initial_at={})
    everywhere = replace(bare, initial={**scenario.initial, **block})
    before, after = (initial_state(base_values(each)) for each in (bare, everywhere))
    change = np.zeros((len(scenario.model.variables), len(scenario.network.places)))
    for row, name in enumerate(scenario.model.compartments):
        change[row] = after[name][0] - before[name][0]
    return Seeding(bare, settings, 0.0, change)


def _from_event(scenario: Scenario, settings: Settings, event: Event) -> Seeding:
    bare = replace(scenario, events=tuple(e for e in scenario.events if e is not event))
    everywhere = replace(bare, events=(*bare.events, replace(event, places=None)))
    before, after = (
        Seeding(each, settings, event.at, np.zeros(0)).background(event.at)
        for each in (bare, everywhere)
    )
    return Seeding(bare, settings, event.at, after - before)


def _adding(name: str, amount: float) -> Expression:
    tree = Call("max", (ZERO, total((Name(name), Number(amount)))))
    return Expression(text=f"max(0, {name} + {amount!r})", tree=tree)
