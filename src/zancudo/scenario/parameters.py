"""The value of each parameter at each place and on each link, at a given time."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.model.evaluate import Evaluator, Forcing, Value, take
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.weather import followed

QuantityKind = Literal["everywhere", "parameters", "zones", "scale", "initial", "initial.at"]

_WITHOUT_SITE: tuple[QuantityKind, ...] = ("parameters", "scale", "initial")
_WITH_SITE: tuple[QuantityKind, ...] = ("zones", "initial.at")


@dataclass(frozen=True)
class Quantity:
    """A value that can vary between runs, named by where it stands in a scenario file.

    `target` is a parameter or a compartment, and `site` a zone or a place.

    A bare name is the parameter everywhere, as with `--set`. `parameters.NAME` is its general
    value, which zones and columns outrank. `scale.NAME` multiplies whatever value it has.
    """

    kind: QuantityKind
    target: str
    site: str = ""

    @classmethod
    def named(cls, name: str) -> Quantity:
        # A site may hold dots, but a target never does.
        path, _, target = name.rpartition(".")
        for kind in _WITH_SITE:
            if path.startswith(f"{kind}."):
                return cls(kind, target, path.removeprefix(f"{kind}."))
        for kind in _WITHOUT_SITE:
            if path == kind:
                return cls(kind, target)
        return cls("everywhere", name)

    @property
    def is_initial(self) -> bool:
        return self.kind in ("initial", "initial.at")


@dataclass(frozen=True, eq=False)
class ParameterValues:
    """Parameters with `population` at places and `traffic` on links.

    A value that is the same everywhere stays a number. One that differs between the runs of an
    ensemble has a leading axis. `treated` gives interventions other places in each run.
    For a parameter in `forcings`, `at_places` holds its value at the time that these were taken.
    """

    scenario: Scenario
    at_places: Mapping[str, Value]
    on_links: Mapping[str, Value]
    forcings: Mapping[str, Forcing] = field(default_factory=dict)
    treated: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)

    def evaluator(self, state: Mapping[str, Value] | None = None, t: Value = 0.0) -> Evaluator:
        model, graph = self.scenario.model, self.scenario.network.graph
        forced = {name: forcing.at(t) for name, forcing in self.forcings.items()}
        at_places = {**self.at_places, **forced, **(state or {})}
        return Evaluator(model, graph, at_places, self.on_links, t)

    def times(self, factors: Mapping[str, Floats]) -> ParameterValues:
        """With parameters multiplied by (run, place) factors. A link takes its origin's."""
        model, origin = self.scenario.model, self.scenario.network.links.origin
        at_places, on_links, forcings = dict(self.at_places), dict(self.on_links), {**self.forcings}
        on_a_link = model.parameters_in("link")
        for name, factor in factors.items():
            for element in model.strata.elements(name):
                at_places[element] = at_places[element] * factor
                if element in forcings:
                    table = forcings[element]
                    forcings[element] = replace(table, scale=table.scale * factor)
                if element in on_a_link:
                    on_links[element] = on_links[element] * take(factor, origin)
        return replace(self, at_places=at_places, on_links=on_links, forcings=forcings)

    def under_interventions(self, t: float) -> ParameterValues:
        """These values as changed by the interventions that act at `t`, in file order."""
        network = self.scenario.network
        at_places, on_links = dict(self.at_places), dict(self.on_links)
        if network.timetable:
            on_links["traffic"] = network.timetable.traffic_at(t, network.links.traffic)
        # A table's value is scale * table + shift, so two probes show what is done to both.
        shifts: dict[str, Value] = dict.fromkeys(self.forcings, 0.0)
        at_places.update({name: forcing.scale for name, forcing in self.forcings.items()})
        for intervention in self.scenario.interventions:
            if not intervention.acts_at(t):
                continue
            treated = self.treated.get(intervention.name, network.places.mask(intervention.places))
            touched = treated[..., network.links.origin] | treated[..., network.links.destination]
            for values, where in ((at_places, treated), (shifts, treated), (on_links, touched)):
                chosen = True if treated.all() else where
                for name in intervention.set.keys() & values.keys():
                    values[name] = np.where(chosen, intervention.set[name], values[name])
                for name in intervention.scale.keys() & values.keys():
                    values[name] = values[name] * np.where(chosen, intervention.scale[name], 1.0)
        forcings = {
            name: replace(forcing, scale=at_places[name] - shifts[name], shift=shifts[name])
            for name, forcing in self.forcings.items()
        }
        at_places.update({name: forcing.at(t) for name, forcing in forcings.items()})
        return replace(self, at_places=at_places, on_links=on_links, forcings=forcings)

    def acting(self, t: float) -> tuple[int, ...]:
        """A key for what acts at `t`: times with equal keys have equal parameters and traffic."""
        timetable = self.scenario.network.timetable
        period = 1 + int(timetable.edges.searchsorted(t, "right")) if timetable else 0
        return (period, *(action.acts_at(t) for action in self.scenario.interventions))

    def changes(self, until: float | None = None) -> list[float]:
        """The times up to `until`, or the end, at which interventions or dated links change.

        An intervention that changes nothing is left out, as a stop would alter the random numbers.
        """
        interventions, timetable = self.scenario.interventions, self.scenario.network.timetable
        until = self.scenario.timeline.end if until is None else until
        dated = timetable.edges[timetable.edges <= until].tolist() if timetable else []
        touched = Counter(name for i in interventions for name in (*i.set, *i.scale))

        def differs(name: str, value: float) -> bool:
            before = (values.get(name, value) for values in (self.at_places, self.on_links))
            return (
                touched[name] > 1
                or name in self.forcings
                or (name == "traffic" and timetable is not None)
                or any(np.any(old != value) for old in before)
            )

        return [*dated] + [
            t
            for i in interventions
            if any(f != 1 for f in i.scale.values()) or any(differs(*s) for s in i.set.items())
            for t in i.edges(until)
        ]


def base_values(scenario: Scenario, draws: Mapping[str, Value] | None = None) -> ParameterValues:
    """The parameters' values before interventions.

    Precedence rises: model, scenario, zone, column, table over time, overrides.

    `draws` are named as `Quantity` says: a bare name ranks above all of those. They have the shape
    (runs, 1), or (runs, places) for a parameter that is not read on links.
    """
    drawn: defaultdict[str, dict[str, Value]] = defaultdict(dict)
    zones = {zone: dict[str, Value](values) for zone, values in scenario.zones.items()}
    strata = scenario.model.strata
    for name, value in (draws or {}).items():
        quantity = Quantity.named(name)
        if quantity.kind == "zones":
            zones.setdefault(quantity.site, {})[quantity.target] = value
        elif quantity.is_initial:
            drawn["everywhere"][name] = value  # for an initial expression to read
        else:
            for element in strata.elements(quantity.target):
                factor = drawn["scale"].get(element) if quantity.kind == "scale" else None
                drawn[quantity.kind][element] = value if factor is None else factor * value
    places, links = scenario.network.places, scenario.network.links
    shared: dict[str, Value] = {
        name: float(p.value) for name, p in scenario.model.parameters.items()
    }
    shared.update({**scenario.parameters, **drawn["parameters"]})
    at_places: dict[str, Value] = {**shared, "population": places.population}
    on_links: dict[str, Value] = {**shared, "traffic": links.traffic}
    zone_of = np.array(places.zones if zones else ())
    for zone, values in zones.items():
        for name, value in values.items():
            at_places[name] = np.where(zone_of == zone, value, at_places[name])
    _overlay(at_places, places.parameters)
    _overlay(on_links, links.parameters)
    forcings = {
        name: replace(table, scale=drawn["scale"].pop(name, 1.0))
        for name, table in scenario.forcings.items()
        if name not in scenario.overrides and name not in drawn["everywhere"]
    }
    at_places.update({name: forcing.at(0.0) for name, forcing in forcings.items()})
    for top in (scenario.overrides, drawn["everywhere"]):
        at_places.update(top)
        on_links.update({n: v for n, v in top.items() if np.shape(v)[-1:] in ((), (1,))})
    for name, factor in drawn["scale"].items():
        at_places[name], on_links[name] = at_places[name] * factor, on_links[name] * factor
    return ParameterValues(scenario, at_places, on_links, forcings)


def _overlay(values: dict[str, Value], columns: Mapping[str, Floats]) -> None:
    for name, column in columns.items():
        values[name] = np.where(np.isnan(column), values[name], column)


def before_the_start(values: ParameterValues) -> ParameterValues:
    """The values for a burn-in, which ends on day 0, with the weather of those earlier days."""
    scenario, days, forcings = values.scenario, values.scenario.burn_in, {}
    if not days:
        return values
    for name, forcing in values.forcings.items():
        record = scenario.weather[name]
        earlier = followed(replace(record, edges=record.edges + days), days).forcing
        forcings[name] = replace(earlier, start=earlier.start - days, scale=forcing.scale)
    quiet = replace(
        scenario,
        burn_in=0.0,
        endemic_start=False,
        events=(),
        timeline=replace(scenario.timeline, seasons=1),
    )
    return replace(values, scenario=quiet, forcings=forcings)
