"""The weather that a run followed: how it was filled in, and a chart."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.toolkit.charts import Axis, Charts, Mark, Plot, line
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.weather import followed
from zancudo.scenario.weather_doubts import followed_names

_MAX_POINTS = 750


def weather_rows(scenario: Scenario, clock: Clock) -> Iterator[Sequence[str]]:
    tr = clock.tr
    for name in followed_names(scenario):
        observed = scenario.weather[name]
        source = [tr("weather.column", column=observed.column, file=observed.file)]
        source += [
            tr(f"weather.{setting}", days=clock.days(days))
            for setting in ("average", "lag", "every")
            if (days := getattr(observed, setting))
        ]
        origins = [
            tr(f"weather.{origin.name.lower()}", days=tr.amount(count))
            for origin, count in followed(observed, scenario.timeline.end).days.items()
            if count
        ]
        yield name, "; ".join(source), "; ".join(origins)


def weather_section(scenario: Scenario, tr: Translator) -> Iterator[Charts]:
    clock, end = Clock(scenario.timeline, tr), scenario.timeline.end
    plots = []
    for name in followed_names(scenario):
        forcing = scenario.forcings[name]
        times = np.linspace(0, end, min(_MAX_POINTS, 2 * len(forcing.values)))
        values, x = forcing.at(times[:, None]), clock.axis(times)
        marks = [line(x, values.mean(axis=1))]
        if np.ptp(values, axis=1).any():
            edges = values.min(axis=1), values.max(axis=1)
            spread = Mark("band", x, None, *edges, tr("weather.range"), opacity=0.2)
            marks = [spread, line(x, values.mean(axis=1), tr("weather.mean"))]
        unit = tr.unit(scenario.model.parameters[name].unit)
        plots.append(Plot(Axis.of_time(clock), Axis(unit), marks, name))
    if plots:
        yield Charts(tr("assumptions.weather"), plots, tr("weather.caption"), grid=True)
