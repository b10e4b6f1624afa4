"""A scenario with and without an intervention, run again whenever a control on the page moves."""

from __future__ import annotations

import datetime
import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

import zancudo
from zancudo._types import Floats
from zancudo.api.setup import HORIZON, posterior_of
from zancudo.errors import InputError
from zancudo.messages import Message, collect_warnings
from zancudo.report.caveats import assumed_effect
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.scenario.posterior import Posterior
from zancudo.scenario.scenario import Scenario
from zancudo.studies.control_parameters import starting_state, transmission_parameter

RUNS, _POINTS = 50, 400


class Choice(BaseModel):
    """What the page's controls say. `strength` is a multiple of the intervention's own effect."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    values: dict[str, float] = Field(default={})
    intervention: int = Field(default=0, ge=0)
    places: list[str] = Field(default=[])
    strength: float = Field(default=1.0, ge=0, le=2)
    start: datetime.date | float | None = None
    end: datetime.date | float | None = None
    budget: int = Field(default=5, ge=1, le=1000)


@dataclass(frozen=True, eq=False)
class Subject:
    """A scenario with its interventions. With a `fit`, runs go on from that fit's present."""

    scenario: zancudo.Scenario
    fit: Path | None = None

    @property
    def core(self) -> Scenario:
        """For what the API does not tell: the model's descriptions, and the map."""
        return self.scenario._setup.scenario

    @cached_property
    def posterior(self) -> Posterior | None:
        return posterior_of(self.fit) if self.fit else None

    @cached_property
    def interventions(self) -> list[dict[str, Any]]:
        """Its own, or else one that halves a parameter which R0 rises with."""
        if own := self.scenario.interventions:
            return own
        name = transmission_parameter(self.core.model, starting_state(self.core.model))
        return [{"name": "control", "start": 0.0, "scale": {name: 0.5}}] if name else []

    def action(self, choice: Choice) -> dict[str, Any]:
        """The chosen intervention, as the keys of a scenario file."""
        if choice.intervention >= len(self.interventions):
            raise InputError(Message("web.bad_request"))
        given, usual = (
            self.interventions[choice.intervention],
            self.scenario.parameters | choice.values,
        )

        def moved(effects: Mapping[str, float], before: Mapping[str, float]) -> dict[str, float]:
            pairs = ((name, before.get(name, 1.0), value) for name, value in effects.items())
            return {n: round(max(0.0, a + choice.strength * (b - a)), 12) for n, a, b in pairs}

        action = given | {
            "places": choice.places,
            "start": given["start"] if choice.start is None else choice.start,
            "end": choice.end,
            "scale": moved(given.get("scale", {}), {}),
            "set": moved(given.get("set", {}), usual),
        }
        return {key: value for key, value in action.items() if value not in (None, [], {}, np.inf)}

    def without(self, choice: Choice) -> zancudo.Scenario:
        others = [each for n, each in enumerate(self.interventions) if n != choice.intervention]
        return self.scenario.replace(interventions=others).with_values(choice.values)

    def treated(self, choice: Choice) -> zancudo.Scenario:
        base = self.without(choice)
        return base.replace(interventions=[*base.interventions, self.action(choice)])


@lru_cache(maxsize=4)
def load_subject(file: Path, fit: Path | None, _version: object) -> Subject:
    """`_version` changes whenever the files do."""
    with collect_warnings():
        return Subject(zancudo.load_scenario(file), fit)


@dataclass(frozen=True, eq=False)
class _Outcome:
    """The median number infected at `times`, and each (run, place)'s cases, or else infections."""

    times: list[Any]
    infected: Floats
    totals: Floats


def what_if(subject: Subject, choice: Choice, tr: Translator) -> dict[str, Any]:
    """The curves, the map's colours, and what is averted in words."""
    with collect_warnings():
        before = after = _baseline(subject, json.dumps(choice.values), choice.intervention)
        sentences = [tr("web.choose_places")] if subject.interventions else []
        if choice.places:
            treated = subject.treated(choice)
            after, core = _outcome(subject, treated), treated._setup.scenario
            sentences = [
                _averted(subject, before, after, tr),
                assumed_effect(core, core.interventions[-1], tr),
            ]
    if subject.posterior and subject.posterior.failed_checks:
        sentences.insert(0, tr("web.inadequate"))
    people = np.maximum(subject.core.network.places.population, 1)
    rates, usual = (np.nanmedian(each.totals, axis=0) * 1e5 / people for each in (after, before))
    return {
        "times": before.times,
        "curves": [
            np.nan_to_num(each.infected).tolist()
            for each in (before, after)[: 1 + (after is not before)]
        ],
        "sentences": sentences,
        **coloured(rates, float(usual.max()), tr),
    }


def coloured(values: Floats, top: float, tr: Translator) -> dict[str, Any]:
    """Each place's colour and text, and the legend."""
    scale = scales.rate_scale(top, tr)
    legend = [[swatch.colour, swatch.label] for swatch in scale.legend]
    return {
        "colours": scale.colours(values),
        "texts": [*map(tr.amount, values.tolist())],
        "legend": legend,
    }


def _averted(subject: Subject, before: _Outcome, after: _Outcome, tr: Translator) -> str:
    totals = before.totals.sum(axis=1)
    low, median, high = map(
        tr.amount, np.nanquantile(totals - after.totals.sum(axis=1), [0.025, 0.5, 0.975])
    )
    total = tr.amount(float(np.nanmedian(totals)))
    if not subject.fit:
        return tr("web.averts_infections", averted=median, total=total)
    averted = tr("forecast.interval", median=median, low=low, high=high)
    return tr("web.averts_cases", averted=averted, total=total, weeks=HORIZON, runs=RUNS)


@lru_cache(maxsize=4)
def _baseline(subject: Subject, values: str, intervention: int) -> _Outcome:
    return _outcome(
        subject, subject.without(Choice(values=json.loads(values), intervention=intervention))
    )


def _outcome(subject: Subject, scenario: zancudo.Scenario) -> _Outcome:
    timeline = subject.core.timeline
    if posterior := subject.posterior:
        end = posterior.data_end_in(subject.core) + 7 * HORIZON
        result = scenario.replace(days=end, every=7).ensemble(posterior=subject.fit, runs=RUNS)
    else:
        result = scenario.run(every=max(timeline.every, timeline.end // _POINTS))
    names = {name.partition("[")[0] for name in subject.core.model.host_infected} or {
        subject.core.model.host[0].partition("[")[0]
    }
    summed = [result[n].sum([d for d in result[n].dims if d not in ("run", "time")]) for n in names]
    infected = np.median(np.atleast_2d(np.sum([each.values for each in summed], axis=0)), axis=0)
    totals = result["reported_total" if posterior else "infections_total"].values
    times = result["date"].astype(str) if timeline.start_date else result["time"]
    return _Outcome(times.values.tolist(), infected, np.atleast_2d(totals))
