"""Weather that can be followed, but may not be what was meant."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from zancudo.errors import Problem
from zancudo.model.model import Parameter
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.weather import DaySource, WeatherRecord, followed

_CELSIUS = re.compile(r"(deg(rees?)?|[°º])[ _]?C(elsius)?|celsius", re.IGNORECASE)
_HOTTEST_CELSIUS, _COLDEST_KELVIN = 45, 200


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
            found["outranked"] = "the table replaces the values that the scenario gives it."
        for kind, message in found.items():
            yield Problem(message, ("weather", name, kind))


def _gaps(observed: WeatherRecord, end: float) -> Iterator[tuple[str, str]]:
    days, file = followed(observed, end).days, observed.file
    why = "A seasonal average would need a year of values."
    if count := days[DaySource.HELD]:
        yield "ends", f"{count:,} days lie beyond {file}, and keep its nearest value. {why}"
    if count := days[DaySource.LONG_GAP]:
        yield "gaps", f"{count:,} days in long gaps of {file} follow a straight line. {why}"
    if observed.edges[-1] <= -observed.lag - observed.average or observed.edges[0] >= end:
        yield "dates", f"no row of {file} falls within the run. Is start_date right?"


def _magnitude(observed: WeatherRecord, parameter: Parameter) -> Iterator[tuple[str, str]]:
    if _CELSIUS.fullmatch(parameter.unit.strip()):
        if (usual := np.nanmedian(observed.values)) > _HOTTEST_CELSIUS:
            guess = "kelvin" if usual > _COLDEST_KELVIN else "Fahrenheit"
            yield (
                "unit",
                f'"{observed.column}" is typically {usual:.4g}, but the model takes degrees '
                f"Celsius. Is it in {guess}, or in tenths of a degree?",
            )
    elif (least := np.nanmin(observed.values)) < 0 < parameter.value:
        yield (
            "sign",
            f'"{observed.column}" goes down to {least:g}, but the model\'s value is positive. '
            f"If that stands for no value, add missing = {least:g}.",
        )
