"""R0 of a network, of each place alone, and each place's share of the network's."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from zancudo._types import Floats
from zancudo.analysis.network.disease_free import Undefined, disease_free_state, without_imports
from zancudo.analysis.network.next_generation import NextGenerationMatrix
from zancudo.analysis.network.steady import State
from zancudo.errors import InputError
from zancudo.messages import EMPTY, Message
from zancudo.scenario.network import Links
from zancudo.scenario.parameters import ParameterValues, base_values
from zancudo.scenario.scenario import Scenario


@dataclass(frozen=True)
class Moment:
    """When an analysis was taken: the day, and the interventions that act on it.

    `varies` is whether another day could give another answer, through an intervention that
    starts or ends during the run, a rate that reads `t`, or weather.
    """

    time: float
    interventions: tuple[str, ...]
    varies: bool


@dataclass(frozen=True, eq=False)
class NetworkReproduction:
    """The basic reproduction number of a network, and each place's part in it.

    Without a number, `r0` is None and `reason` says why. Arrays have an entry for each place.

    `alone` is R0 with every link removed. `share` is the product of the left and right Perron
    vectors: the elasticity of `r0` to the infections of hosts in that place. It sums to 1.
    Both are NaN where undefined.
    """

    moment: Moment
    r0: float | None
    spectral_radius: float | None
    alone: Floats
    share: Floats
    disease_free: State | None = None
    reason: Message = EMPTY


def values_at(scenario: Scenario, time: float) -> tuple[ParameterValues, Moment]:
    """The parameters on one day, under its interventions and without imports."""
    if not 0 <= time < math.inf:
        raise InputError(Message("analyze.bad_time", time=time))
    model, end = scenario.model, max(scenario.timeline.end, time)
    reads_time = any("t" in model.inputs(e.tree) for _, e, _ in model.expressions())
    switches = any(0 < t <= end for i in scenario.interventions for t in (i.start, i.end))
    acting = tuple(i.name for i in scenario.interventions if i.acts_at(time))
    values = without_imports(base_values(scenario))
    moment = Moment(time, acting, reads_time or switches or bool(values.forcings))
    return values.under_interventions(time), moment


def network_r0(values: ParameterValues, time: float = 0.0) -> float:
    """R0 alone, for one run's parameters with their interventions applied. NaN if there is none."""
    try:
        return float(_generation(values, time)[0].r0())
    except Undefined:
        return math.nan


def network_reproduction(scenario: Scenario, time: float = 0.0) -> NetworkReproduction:
    """R0 of the network on one day, by the next-generation matrix."""
    values, moment = values_at(scenario, time)
    alone = unknown = np.full(len(scenario.network.places), np.nan)
    with suppress(Undefined):
        alone = _generation(_unlinked(values), time)[0].r0_of_each_place()
    try:
        generation, state = _generation(values, time)
    except Undefined as reason:
        return NetworkReproduction(moment, None, None, alone, unknown, reason=reason.message)
    r0, share = generation.r0_with_shares()
    radius = generation.spectral_radius(r0)
    if math.isfinite(r0):
        return NetworkReproduction(moment, r0, radius, alone, share, state)
    if math.isfinite(radius):
        why = Message("threshold.persists")
        return NetworkReproduction(moment, None, radius, alone, share, state, why)
    why = Message("threshold.endless")
    return NetworkReproduction(moment, None, None, alone, share, state, why)


def _generation(values: ParameterValues, time: float) -> tuple[NextGenerationMatrix, State]:
    state = disease_free_state(values, time)
    return NextGenerationMatrix.of(values.evaluator(state, time)), state


def _unlinked(values: ParameterValues) -> ParameterValues:
    scenario = replace(values.scenario, network=replace(values.scenario.network, links=Links()))
    return ParameterValues(scenario, values.at_places, dict.fromkeys(values.on_links, 0.0))
