"""A model placed on a network and a timeline."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from zancudo.errors import InputError, Key
from zancudo.messages import Message
from zancudo.model.evaluate import Forcing
from zancudo.model.expression import Expression
from zancudo.model.model import Model
from zancudo.scenario.bulletin import BulletinRules
from zancudo.scenario.calibration import Calibration, inadequacy
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.network import Network
from zancudo.scenario.observe import Observe, unknown_flow
from zancudo.scenario.observed import CaseSource
from zancudo.scenario.timeline import Event, Intervention, Timeline
from zancudo.scenario.variation import Variation
from zancudo.scenario.weather import WeatherRecord, followed


class Assignment(NamedTuple):
    """One change of state: between two seasons, or one occurrence of an event."""

    time: float
    table: Mapping[str, Expression]
    places: tuple[str, ...] | None
    key: Key


@dataclass(frozen=True, eq=False)
class Scenario:
    """A metapopulation model with all that a run needs: network, timeline, values and start.

    Build one through `checks.checked`, and vary it with `dataclasses.replace`.

    `overrides` are the values given with `--set`. `notes` are caveats that every report repeats.
    `outline` is a GeoJSON object to draw under the map. `uncertain` is as written: draw from
    `uncertain.distributions`. `weather` has what parameters follow over time, as observed.
    """

    model: Model
    network: Network
    timeline: Timeline
    parameters: Mapping[str, float] = field(default_factory=dict)
    zones: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    weather: Mapping[str, WeatherRecord] = field(default_factory=dict)
    overrides: Mapping[str, float] = field(default_factory=dict)
    initial: Mapping[str, Expression] = field(default_factory=dict)
    initial_at: Mapping[str, Mapping[str, Expression]] = field(default_factory=dict)
    between_seasons: Mapping[str, Expression] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    interventions: tuple[Intervention, ...] = ()
    arrival_threshold: float = 1.0
    name: str = "scenario"
    about: str = ""
    notes: tuple[str, ...] = ()
    outline: Mapping[str, Any] | None = None
    uncertain: Mapping[str, Distribution] = field(default_factory=dict)
    observe: Observe = field(default_factory=Observe)
    cases: CaseSource | None = None
    burn_in: float = 0.0
    endemic_start: bool = False
    record: tuple[str, ...] = ()
    counted_flow: str | None = None
    variation: Mapping[str, Variation] = field(default_factory=dict)
    bulletin: BulletinRules = field(default_factory=BulletinRules)
    calibration: Calibration | None = None

    @property
    def inadequacy(self) -> Message:
        """Why the fit that it draws from cannot be trusted. It is empty if there is no such fit."""
        return inadequacy(self.calibration.failed_checks if self.calibration else ())

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        """What a result holds over time: the model's variables, then the `record`ed quantities."""
        model = self.model
        derived = (each for name in self.record for each in model.select(name, model.derived))
        return (*model.variables, *dict.fromkeys(derived))

    def counting(self, flow: str | None) -> Scenario:
        """The scenario with the total of a counted flow among its runs' summaries, for a study."""
        if flow is not None and not self.model.select(str(flow), self.model.counters):
            raise InputError(unknown_flow(str(flow), self.model))
        return self if flow is None else replace(self, counted_flow=flow)

    def assignments(self, until: float | None = None) -> list[Assignment]:
        """The changes of state up to `until` or the end, in the order in which they are made."""
        until = self.timeline.end if until is None else until
        seasons = self.timeline.season_starts()[1:].tolist()
        found = [Assignment(t, self.between_seasons, None, ("between_seasons",)) for t in seasons]
        found += (
            Assignment(round(t, 10), event.set, event.places, ("events", index))
            for index, event in enumerate(self.events)
            for t in event.times(round(until, 10))
        )
        return sorted(
            (each for each in found if each.time <= round(until, 10)), key=lambda each: each.time
        )

    @cached_property
    def forcings(self) -> Mapping[str, Forcing]:
        """The weather over the whole timeline, with its gaps filled."""
        end = self.timeline.end
        return {name: followed(observed, end).forcing for name, observed in self.weather.items()}


def as_of(scenario: Scenario, day: float, end: float | None = None) -> Scenario:
    """The scenario as it could have been known when `day` began, lasting at least until `end`.

    Only weather whose period was over is kept, so no gap, average or knot can draw on later
    values. What follows is filled as past the end of any table, with a warning if it is held.
    A single season is made longer; several seasons get more.
    """
    weather = {name: observed.until(day) for name, observed in scenario.weather.items()}
    for name, observed in weather.items():
        if np.isnan(observed.values).all(axis=0).any():
            code = (
                "scenario.no_weather_somewhere"
                if len(observed.stations) > 1
                else "scenario.no_weather"
            )
            raise InputError(Message(code, file=observed.file, name=name, day=day))
    timeline = scenario.timeline
    if end is not None and end > timeline.end:
        if timeline.seasons == 1:
            timeline = replace(timeline, days=end)
        else:
            timeline = replace(timeline, seasons=math.ceil(end / timeline.days))
    return replace(scenario, weather=weather, timeline=timeline)
