"""A scenario without what was learnt after a given day."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from zancudo.errors import InputError
from zancudo.scenario.scenario import Scenario


def as_of(scenario: Scenario, day: float, end: float | None = None) -> Scenario:
    """The scenario as it could have been known when `day` began, lasting at least until `end`.

    Only weather whose period was over is kept, so no gap, average or knot can draw on later
    values. What follows is filled as past the end of any table,
    and `checks.input_warnings` says if it is held.
    A single season is made longer; several seasons get more.
    """
    weather = {name: observed.until(day) for name, observed in scenario.weather.items()}
    for name, observed in weather.items():
        if np.isnan(observed.values).all(axis=0).any():
            where = " at some places" if len(observed.stations) > 1 else ""
            raise InputError(
                f'{observed.file} has no value for "{name}" before day {day:g}{where}. '
                "Add earlier weather, or start from a later day."
            )
    timeline = scenario.timeline
    if end is not None and end > timeline.end:
        if timeline.seasons == 1:
            timeline = replace(timeline, days=end)
        else:
            timeline = replace(timeline, seasons=math.ceil(end / timeline.days))
    return replace(scenario, weather=weather, timeline=timeline)
