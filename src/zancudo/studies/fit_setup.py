"""What `init` writes so that any model can follow a table of cases: priors, freedom and flows."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from zancudo._types import Floats
from zancudo.files.scenario.starter import Estimate, FitSetup
from zancudo.model.expression import total
from zancudo.model.jacobian import jacobian
from zancudo.model.model import Model
from zancudo.model.strata import base_name
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.initial import initial_state
from zancudo.scenario.network import Places
from zancudo.scenario.observed import Cases
from zancudo.scenario.parameters import base_values
from zancudo.scenario.variation import REPORTING, WEEK, Variation
from zancudo.studies.control_parameters import plain_r0, plain_town


def _lognormal(median: float, spread: float) -> Distribution:
    return Distribution("lognormal", math.log(median), spread)


# These were chosen on the tuning epidemics of docs/validation.md.
_R0, _REPORTING, _DAMPING = 2.0, 0.25, 0.3
_ONSET = 1e-5
"""The prevalence at which damping sets in."""
_EXPOSURE = Distribution("normal", 0.4, 0.3, (0.0, math.inf))
_TRANSMISSION = Variation(_lognormal(0.3, 0.4), _lognormal(0.15, 0.4), _lognormal(0.25, 0.4), 0.3)
_IMMUNE_DAYS, _WANES_WITHIN_WEEKS = 2000.0, 104
_PLACE_WEEKS, _PLACES_OF_OVERHEAD, _MIN_WEEKS = 30_000, 250, 26
_LONGEST_WEEKLY_PERIOD = 62.0


def fit_setup(
    model: Model,
    places: Places,
    cases: Cases,
    initial: Mapping[str, str],
    transmission: str,
    mobility: str | None,
) -> FitSetup | None:
    """`initial` is a state without infection. None if no host can be infected in it."""
    r0, halved = (
        plain_r0(model, initial, {transmission: model.parameters[transmission].value * factor})
        for factor in (1.0, 0.5)
    )
    if not 0 < halved < r0 < math.inf:
        return None
    factor = (_R0 / r0) ** (math.log(2) / math.log(r0 / halved))
    start = _Start(model, initial, {transmission: model.parameters[transmission].value * factor})
    if not start.entries:
        return None
    weekly = np.median(cases.periods.end - cases.periods.start) <= _LONGEST_WEEKLY_PERIOD
    days = cases.periods.end.max() - cases.periods.start[cases.counts > 0].min()
    affordable = max(_MIN_WEEKS, _PLACE_WEEKS // (len(places) + _PLACES_OF_OVERHEAD))
    window = affordable if weekly else None
    days = min(days, WEEK * window) if window else days
    at_first, usual = (_incidence(cases, places, days, span) for span in (4 * WEEK, days))

    setup = _Setup(model, places)
    setup.estimate(transmission, factor, 0.7)
    if mobility:
        setup.estimate(mobility, 1.0, 1.0)
    varied = setup.estimates[0].name.removeprefix("scale.")
    setup.variation[varied] = _TRANSMISSION if weekly else Variation(_TRANSMISSION.place)
    about = "share of residents infected at the start"
    infected = setup.add("infected", _lognormal(at_first / start.incidence / 3, 2.0), about)
    setup.variation[infected] = Variation(_lognormal(1.5, 0.3))
    setup.add_imports(start, usual / 1000)
    damping = setup.add(
        "damping", _lognormal(_DAMPING, 0.5), "how much outbreaks slow as they grow"
    )
    exposure = None
    if start.immune:
        about = "past infections per resident; exp(-exposure) of them are susceptible"
        exposure = setup.add("exposure", _EXPOSURE, about)
        setup.variation[exposure] = Variation(0.5)
        if np.ptp(cases.periods.end) > _WANES_WITHIN_WEEKS * WEEK:
            setup.add_waning(start)
    setup.variation[REPORTING] = Variation(0.4)
    prevalence = f"({' + '.join(model.host_infected)}) / ({_ONSET:g} * population)"
    return FitSetup(
        setup.estimates,
        setup.flows,
        f"(1 + {prevalence})^(-{damping})",
        start.expressions(infected, exposure),
        setup.variation,
        reporting=_lognormal(_REPORTING, 0.6),
        dispersion=_lognormal(10, 1.5),
        window=window,
    )


def _incidence(cases: Cases, places: Places, days: float, span: float) -> float:
    """Infections a day for each resident, over `span` days from `days` before the counts end."""
    periods, first = cases.periods, cases.periods.end.max() - days
    rows = (periods.end > first) & (periods.start < first + span)
    lived = (periods.end - periods.start)[rows] @ places.population[cases.place[rows]]
    return float((cases.counts[rows].sum() + 1) / max(lived, 1.0) / _REPORTING)


class _Setup:
    """Gathers the estimates, flows and variation, under names that the model does not use."""

    def __init__(self, model: Model, places: Places) -> None:
        self.model, self.places = model, places
        self.estimates: list[Estimate] = []
        self.flows: list[dict[str, Any]] = []
        self.variation: dict[str, Variation] = {}
        names = (*model.variables, *model.parameters, *model.definitions, *places.labels)
        self._taken = {*map(base_name, names), *model.strata.labels}

    def estimate(self, name: str, factor: float, spread: float) -> str:
        """One of the model's parameters, about a multiple of its value."""
        given, base = self.model.parameters[name], base_name(name)
        # A column would outrank the plain name, and strata have a value each.
        scaled = name in self.places.parameters or base != name
        prior = _lognormal(factor * (1 if scaled else given.value), spread)
        self.estimates.append(Estimate("scale." * scaled + base, prior, given.about))
        return base

    def add(self, name: str, prior: Distribution, about: str) -> str:
        value = float(f"{prior.a if prior.kind == 'normal' else math.exp(prior.a):.2g}")
        self.estimates.append(Estimate(name := self._unused(name), prior, about, value))
        return name

    def add_imports(self, start: _Start, rate: float) -> None:
        model = self.model
        read = [model.inputs(flow.rate.tree) for flow in model.flows if flow.imported]
        own = [n for n, p in model.parameters.items() if p.value > 0 and any(n in r for r in read)]
        if own:
            name = self.estimate(own[0], rate / model.parameters[own[0]].value, 2.0)
        else:
            name = self.add(
                "imports", _lognormal(rate, 2.0), "daily risk of infection from outside"
            )
            counted = {"name": self._unused("imported"), "infection": True, "imported": True}
            for source, targets in start.entries.items():
                part = f" / {len(targets)}" if len(targets) > 1 else ""
                flow = {"rate": f"{name} * {source}{part}"} | counted
                self.flows += [{"from": source, "to": target} | flow for target in targets]
        self.variation[name] = Variation(_lognormal(1.0, 0.3))

    def add_waning(self, start: _Start) -> None:
        """Unless the model has a way back. It stands for other serotypes."""
        back = {name: source for source, names in start.immune.items() for name in names}
        leaving = (flow for flow in self.model.flows if flow.source in back)
        if not any(flow.infection or flow.target in start.entries for flow in leaving):
            about = "daily loss of immunity, standing for other serotypes"
            name = self.add("waning", _lognormal(1 / _IMMUNE_DAYS, 0.6), about)
            self.flows += [{"from": r, "to": s, "rate": f"{name} * {r}"} for r, s in back.items()]

    def _unused(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        return name


class _Start:
    """Infection in its first, linear phase, in a plain town.

    `entries` are the host's susceptible compartments, each with those that it is infected into, and
    `immune` has where each ends up. `incidence` is infections a day for each infected host.
    """

    def __init__(
        self, model: Model, initial: Mapping[str, str], overrides: Mapping[str, float]
    ) -> None:
        self.model, self.initial = model, initial
        values = base_values(plain_town(model, initial, overrides))
        state = {name: column[0] for name, column in initial_state(values).items()}
        self._counts = {name: float(column[0]) for name, column in state.items()}
        own = model.without_imports
        self.entries: dict[str, dict[str, None]] = {}
        for flow in filter(own.infects_host, own.flows):
            if flow.source and flow.target and self._counts[flow.source] > 0:
                self.entries.setdefault(flow.source, {})[flow.target] = None
        self.immune = {
            source: names
            for source, targets in self.entries.items()
            if (names := list(dict.fromkeys(filter(None, map(self._recovered, targets)))))
        }
        infections = total(own.equations[name] for name in own.infection_counters)
        rows = [*(own.equations[name] for name in model.infected), infections]
        slopes = jacobian(values.evaluator(state), rows, model.infected).toarray()
        shares = _leading_direction(slopes[:-1])
        shares /= shares[np.isin(model.infected, model.host)].sum() or 1.0
        self._shares = dict(zip(model.infected, shares.tolist(), strict=True))
        self.incidence = max(float(slopes[-1] @ shares), 1e-6)

    def _recovered(self, infected: str) -> str | None:
        """Where such a host is years later: past any temporary protection, and not yet infected."""
        model, reached, found = self.model, [infected], []
        infectable = {flow.source for flow in model.flows if flow.infection}
        for name in reached:  # which grows as it is read
            if name not in model.infected:
                found.append(name)
            if name in infectable:
                continue
            for target in (flow.target for flow in model.flows if flow.source == name):
                # A flow within one compartment's strata is ageing or vaccination.
                onward = target and target in model.host and base_name(target) != base_name(name)
                if target and onward and not self._counts[target] and target not in reached:
                    reached.append(target)
        return next((name for name in found if name in infectable), found[0] if found else None)

    def expressions(self, infected: str, exposure: str | None) -> dict[str, str]:
        """For [initial]. Vectors start in step with hosts, or the first weeks would dip."""
        model, found = self.model, dict(self.initial)
        # A place's factor could take the share itself past 1.
        share = f"(1 - exp(-{infected}))"
        hosts = sum(self._counts[name] for name in model.host)
        for members in model.populations.values():
            most = max(members, key=self._counts.__getitem__)
            for name in (name for name in members if self._shares.get(name, 0) > 1e-6):
                if name in model.host:
                    found[name] = f"{self._shares[name]:.3g} * {share} * population"
                elif self._counts[most] > 0:
                    ratio = self._shares[name] * hosts / self._counts[most]
                    found[name] = f"{ratio:.3g} * {share} * {most}"
        for source in self.entries:
            text = self.initial[source]
            found[source] = left = (
                f"{text if text.isidentifier() else f'({text})'} * exp(-{infected})"
            )
            if exposure and source in self.immune:
                found[source], names = f"{left} * exp(-{exposure})", self.immune[source]
                part = f" / {len(names)}" if len(names) > 1 else ""
                for name in names:
                    earlier = f"{found[name]} + " if name in found else ""
                    found[name] = f"{earlier}{left} * (1 - exp(-{exposure})){part}"
        return {name: found[name] for name in model.compartments if name in found}


def _leading_direction(slopes: Floats) -> Floats:
    """The Perron vector. Power iteration keeps it even where it is not unique, as for serotypes."""
    step = np.eye(len(slopes)) + slopes / (1e-9 + 2 * np.abs(slopes.diagonal()).max())
    for _ in range(16):
        step = step @ step
        step /= np.abs(step).max()
    return np.asarray(step.sum(axis=1).clip(0))
