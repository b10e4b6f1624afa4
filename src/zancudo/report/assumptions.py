"""Everything that a result rests on, as listings."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from zancudo import __version__
from zancudo.messages import Message, restore_messages, store_messages
from zancudo.model.strata import base_name
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.places import count_links, place_names
from zancudo.report.toolkit.charts import Axis, Charts, Mark, Plot, line
from zancudo.report.toolkit.sections import Listing
from zancudo.scenario.checks import followed_names, weather_warnings
from zancudo.scenario.parameters import base_values
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.timeline import Recurrence
from zancudo.scenario.weather import followed
from zancudo.simulate.settings import Settings

if TYPE_CHECKING:
    import xarray as xr


_MAX_POINTS = 750

Rows = Iterator[Sequence[str]]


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


def result_assumptions(scenario: Scenario, result: xr.Dataset, tr: Translator) -> list[Listing]:
    """The assumptions of a run or an ensemble, whose result records how it was made."""
    return _Assumptions(scenario, result.attrs, tr).listings()


def study_assumptions(
    scenario: Scenario, settings: Settings, tr: Translator, warnings: Sequence[Message] = ()
) -> list[Listing]:
    """The assumptions of a study that keeps none of its runs."""
    record = {
        "settings": json.dumps(asdict(settings)),
        "warning_messages": store_messages(warnings),
        "zancudo_version": __version__,
    }
    return _Assumptions(scenario, record, tr).listings()


class _Assumptions:
    """Builds the listings of a scenario. `record` is the attributes of a result."""

    def __init__(self, scenario: Scenario, record: Mapping[Any, Any], tr: Translator) -> None:
        self.record, self.tr = record, tr
        self.scenario, self.model, self.written = (
            scenario,
            scenario.model,
            scenario.model.as_written,
        )
        self.clock = Clock(self.scenario.timeline, tr)
        self.names = place_names(self.scenario)

    def listings(self) -> list[Listing]:
        """Always the same listings in the same order, so that two runs' can be paired."""
        return [
            self._listing("overview", self._overview, "item value", open=True),
            self._listing("warnings", self._warnings, "", open=True),
            self._listing("overrides", self._overrides, "parameter value", [0], open=True),
            self._listing(
                "interventions", self._interventions, "name from until where change", [4]
            ),
            self._listing("parameters", self._parameters, "parameter value unit meaning", [0]),
            self._listing("weather", self._weather, "parameter follows days_read", [0], open=True),
            self._listing("zones", self._zones, "zone places values", [2]),
            self._listing("compartments", self._compartments, "species members infected", [1, 2]),
            self._listing("flows", self._flows, "source target rate counted", [2, 3]),
            self._listing("definitions", self._definitions, "name expression applies", [0, 1]),
            self._listing("initial", self._initial, "where values", [1]),
            self._listing("events", self._events, "when where change", [2]),
            self._listing("solver", self._solver, "item value"),
        ]

    def _listing(
        self,
        key: str,
        rows: Callable[[], Rows],
        columns: str,
        code: Sequence[int] = (),
        open: bool = False,
    ) -> Listing:
        header = [self.tr(f"column.{column}") for column in columns.split()]
        return Listing(self.tr(f"assumptions.{key}"), header, list(rows()), code, open)

    def _overview(self) -> Rows:
        tr, scenario, network = self.tr, self.scenario, self.scenario.network
        links = count_links(network.links, ("",) * len(network.links)).total()
        yield (
            tr("assumptions.model"),
            " — ".join(filter(None, [self.model.name, tr.text(self.model.about)])),
        )
        yield tr("column.places"), tr.amount(len(network.places))
        yield tr("column.population"), tr.amount(network.places.population.sum())
        yield tr("assumptions.links"), tr.amount(links)
        yield tr("assumptions.length"), self.clock.duration()
        if scenario.timeline.start_date:
            yield tr("assumptions.start"), self.clock.label(0)
        if scenario.endemic_start:
            yield tr("assumptions.first_state"), tr("assumptions.endemic")
        if scenario.burn_in:
            yield tr("assumptions.burn_in"), self.clock.days(scenario.burn_in)
        if network.timetable:
            yield (
                tr("assumptions.dated_links"),
                tr.amount(len(set(network.timetable.link.tolist()))),
            )
        for stratum, labels in self.model.strata.labels.items():
            yield tr("assumptions.stratum", name=stratum), tr.join(labels)
        threshold = tr.exact(scenario.arrival_threshold)
        yield tr("measure.arrival"), tr("measure.arrival_about", threshold=threshold)

    def _warnings(self) -> Rows:
        for problem in weather_warnings(self.scenario):
            yield [f"{problem.key[1]}: {self.tr.message(problem.message)}"]
        stored = self.record.get("warning_messages", self.record.get("warnings", ""))
        for warning in restore_messages(stored):
            yield [self.tr.message(warning)]

    def _overrides(self) -> Rows:
        return ((name, self.tr.exact(value)) for name, value in self.scenario.overrides.items())

    def _interventions(self) -> Rows:
        for action in self.scenario.interventions:
            endless = math.isinf(action.end)
            end = self.tr("assumptions.the_end") if endless else self.clock.label(action.end)
            changes = [self._values(action.set), self._values(action.scale, sign="×")]
            start, where = self.clock.label(action.start, opening=True), self._where(action.places)
            yield (
                self.tr.text(action.name),
                self._again(start, action.recurrence),
                end,
                where,
                "\n".join(filter(None, changes)),
            )

    def _parameters(self) -> Rows:
        """The values that the run used, after zones, columns and overrides."""
        values, on_links = base_values(self.scenario), self.model.parameters_in("link")
        at_places, fitted = self.model.parameters_in("place"), self._fitted()
        for name, parameter in self.model.parameters.items():
            used = np.ravel(values.on_links[name]) if name in on_links else np.zeros(0)
            if name in at_places or not used.size:
                used = np.append(used, values.at_places[name])
            show = self.tr.exact
            if name in values.forcings:
                used, show = values.forcings[name].values, self.tr.precise
            low, high = show(used.min()), show(used.max())
            value = low if low == high else self.tr("assumptions.varies", low=low, high=high)
            value = fitted.pop(name, value)
            if factor := fitted.pop(f"scale.{name}", None):
                value = self.tr("fitted.factor", value=value, factor=factor)
            if self.scenario.calibration and name in self.scenario.variation:
                value = self.tr("fitted.varies", value=value)
            yield name, value, self.tr.unit(parameter.unit), self.tr.text(parameter.about)
        yield from ((name, value, "", "") for name, value in fitted.items())

    def _fitted(self) -> dict[str, str]:
        """The median and 95% interval of what a fit estimated."""
        fit, found = self.scenario.calibration, {}
        for name, numbers in fit.estimates.items() if fit else ():
            median, low, high = (self.tr.precise(float(f"{each:.3g}")) for each in numbers)
            interval = self.tr("fitted.value", median=median, low=low, high=high)
            found[name] = interval if numbers[1] < numbers[2] else median
        return found

    def _weather(self) -> Rows:
        return weather_rows(self.scenario, self.clock)

    def _zones(self) -> Rows:
        sizes = Counter(self.scenario.network.places.zones)
        for zone, values in self.scenario.zones.items():
            yield self.tr.text(zone), self.tr.amount(sizes[zone]), self._values(values)

    def _compartments(self) -> Rows:
        for species, members in self.written.populations.items():
            own = set(map(base_name, members))
            infected = [name for name in self.written.infected if base_name(name) in own]
            yield self.tr.text(species), self.tr.join(members), self.tr.join(infected)

    def _flows(self) -> Rows:
        birth, death = self.tr("assumptions.birth"), self.tr("assumptions.death")
        counters = {flow.written: base_name(flow.counter or "") for flow in self.model.flows}
        for index, flow in enumerate(self.written.flows):
            counter = flow.name or counters.get(index, flow.counter or "")
            yield flow.source or birth, flow.target or death, str(flow.rate), counter
        for move in self.written.moves:
            rate = self.tr("assumptions.per_capita", rate=str(move.along))
            yield self.tr.join(move.compartments), self.tr("assumptions.linked"), rate, ""

    def _definitions(self) -> Rows:
        for scope, named in (
            ("each_place", self.written.derived),
            ("each_link", self.written.links),
        ):
            for name, expression in named.items():
                yield name, str(expression), self.tr(f"assumptions.{scope}")

    def _initial(self) -> Rows:
        if self.scenario.timeline.begin:
            yield self._where(None), self.tr("fitted.state")
            return
        if self.scenario.initial:
            yield self._where(None), self._values(self.scenario.initial)
        for place, values in self.scenario.initial_at.items():
            yield self._where([place]), self._values(values)

    def _events(self) -> Rows:
        if reset := self.scenario.between_seasons:
            yield self.tr("assumptions.between_seasons"), self._where(None), self._values(reset)
        for event in self.scenario.events:
            when = self.clock.label(event.at, opening=True)
            yield (
                self._again(when, event.recurrence),
                self._where(event.places),
                self._values(event.set),
            )

    def _again(self, first: str, again: Recurrence | None) -> str:
        if again is None:
            return first
        if isinstance(again.every, str):
            text = self.tr(f"assumptions.each_{again.every}", first=first)
        else:
            text = self.tr(
                "assumptions.each_period", first=first, days=self.clock.days(again.every)
            )
        if math.isinf(again.until):
            return text
        return self.tr("assumptions.each_until", each=text, until=self.clock.label(again.until))

    def _solver(self) -> Rows:
        tr, attrs = self.tr, self.record
        for name, value in json.loads(attrs.get("settings", "{}")).items():
            if value is not None and name not in ("stochastic", "seed"):
                shown = tr.text(value) if isinstance(value, str) else tr.exact(value)
                yield tr(f"assumptions.setting_{name}"), shown
        yield tr("assumptions.every"), self.clock.days(self.scenario.timeline.every)
        for name in ("solver_steps", "zancudo_version"):
            if name in attrs:
                yield tr(f"assumptions.{name}"), str(attrs[name])

    def _where(self, ids: Sequence[str] | None) -> str:
        if ids is None:
            return self.tr("assumptions.everywhere")
        index = self.scenario.network.places.index
        return self.tr.listing([self.names[index[place]] for place in ids], limit=30)

    def _values(self, values: Mapping[str, Any], sign: str = "=") -> str:
        values = {getattr(value, "name", "") or name: value for name, value in values.items()}
        return "\n".join(
            f"{name} {sign} {self.tr.exact(value) if isinstance(value, int | float) else value}"
            for name, value in values.items()
        )
