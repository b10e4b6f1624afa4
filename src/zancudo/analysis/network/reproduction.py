"""R0 of a network, of each place alone, and each place's share of the network's."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from zancudo._types import Floats
from zancudo.analysis.linearisation import Linearisation
from zancudo.analysis.network.disease_free import (
    DiseaseFreeState,
    InitialCounts,
    Undefined,
    Uninfected,
    disease_free_state,
    without_imports,
)
from zancudo.analysis.network.next_generation import NextGenerationMatrix
from zancudo.errors import InputError
from zancudo.messages import EMPTY, Message
from zancudo.model.expression import Name
from zancudo.model.model import Model
from zancudo.scenario.network import Links
from zancudo.scenario.parameters import ParameterValues, base_values
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.steady import State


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
    With a reservoir it is that of the spectral radius. Both are NaN where undefined.
    """

    moment: Moment
    r0: float | None
    spectral_radius: float | None
    alone: Floats
    share: Floats
    disease_free: State | None = None
    reason: Message = EMPTY


@dataclass(frozen=True)
class Thresholds:
    """The reproduction numbers at a disease-free state.

    `r0` is the host's type-reproduction number (Roberts and Heesterbeek, 2003), and `by_species`
    has that of each. One is infinite if the other species sustain infection without it.
    """

    r0: float
    spectral_radius: float
    by_species: Mapping[str, float]

    @property
    def reservoir(self) -> bool:
        """Whether other species decide the threshold, so that the host's R0 says nothing of it."""
        return self.spectral_radius > 0 and not 0 < self.r0 < math.inf


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A network on one day, without imports. `base` has its parameters before interventions.

    What does not exist raises Undefined when it is read.
    """

    base: ParameterValues
    time: float
    initial: InitialCounts

    @classmethod
    def of(cls, scenario: Scenario, time: float = 0.0) -> Snapshot:
        if not 0 <= time < math.inf:
            raise InputError(Message("analyze.bad_time", time=time))
        base = without_imports(base_values(scenario))
        return cls(base, time, InitialCounts.of(base))

    @cached_property
    def values(self) -> ParameterValues:
        return self.base.under_interventions(self.time)

    @property
    def model(self) -> Model:
        return self.base.scenario.model

    @cached_property
    def moment(self) -> Moment:
        scenario = self.base.scenario
        end = max(scenario.timeline.end, self.time)
        switches = any(0 < t <= end for t in self.base.changes(end))
        acting = tuple(i.name for i in scenario.interventions if i.acts_at(self.time))
        return Moment(self.time, acting, self.seasonal or switches)

    @cached_property
    def seasonal(self) -> bool:
        """Whether conditions keep changing, so that no one day's R0 is a threshold."""
        scenario, infected = self.base.scenario, self.model.infected
        tables = [event.set for event in scenario.events if event.recurrence]
        linear = Linearisation(self.model, infected) if tables else None
        # Cases that are brought in again and again change no threshold.
        recurs = linear and any(
            (linear.tangent if name in infected else linear.value)(new.tree) != Name(name)
            for table in tables
            for name, new in table.items()
        )
        repeated = any(each.recurrence for each in scenario.interventions)
        dated = self.base.forcings or scenario.network.timetable
        return bool(self.model.depends_on_time or dated or repeated or recurs)

    @cached_property
    def uninfected(self) -> Uninfected:
        return Uninfected(self.values, self.time, self.initial)

    @cached_property
    def disease_free(self) -> DiseaseFreeState:
        return disease_free_state(self.values, self.time, self.initial)

    @cached_property
    def generation(self) -> NextGenerationMatrix:
        matrix = self.generation_at(self.disease_free.counts)
        self._check_smooth()
        return matrix

    def generation_at(self, state: State) -> NextGenerationMatrix:
        return NextGenerationMatrix.of(self.values.evaluator(state, self.time))

    @cached_property
    def thresholds(self) -> Thresholds:
        generation, model = self.generation, self.model
        r0 = float(generation.r0())
        if (radius := generation.spectral_radius(r0)) == math.inf:
            raise Undefined(Message("threshold.never_ends"))
        types = {s: np.isin(model.infected, members) for s, members in model.populations.items()}
        types = {species: counted for species, counted in types.items() if counted.any()}
        # Infection that only goes back and forth between two species has one number for both.
        alike = len(types) == 1 or (len(types) == 2 and radius == math.sqrt(r0))
        by_species = {
            species: r0 if alike else float(generation.of_types(counted).r0())
            for species, counted in types.items()
        }
        return Thresholds(r0, radius, by_species)

    def thresholds_at(self, state: State) -> tuple[float, float]:
        """R0 and the spectral radius at another state."""
        generation = self.generation_at(state)
        return (r0 := float(generation.r0())), generation.spectral_radius(r0)

    @cached_property
    def at_start(self) -> State:
        """The start with everyone susceptible, and with introduced species established."""
        free = self.disease_free
        state = dict(free.start)
        for species, where in free.introduced.items():
            members = self.model.populations[species]
            state |= {name: np.where(where, free.counts[name], state[name]) for name in members}
        return state

    def other_states(self) -> list[State]:
        """The other disease-free equilibria that vectors can settle to."""
        found = [self.disease_free.counts]
        for state in self.uninfected.alternatives(self.disease_free):
            if not any(same_counts(state, known) for known in found):
                found.append(state)
        return found[1:]

    def _check_smooth(self) -> None:
        """F is meaningless if new infections for each case grow without bound as cases get few."""
        free, exposed = self.disease_free, self.disease_free.exposed()
        few, fewer = (
            self.values.evaluator(
                free.counts | {name: share * counts for name, counts in exposed.items()}, self.time
            )
            for share in (1e-8, 1e-12)
        )
        for flow in (flow for flow in self.model.flows if flow.infection):
            rate, lower = few(flow.rate.tree), fewer(flow.rate.tree)
            if not np.isfinite(rate).all():
                raise Undefined(Message("threshold.not_finite", rate=flow.rate.text))
            if np.sum(lower) > 1.05e-4 * np.sum(rate) > 0:
                raise Undefined(Message("threshold.no_derivative"))


def same_counts(first: State, second: State) -> bool:
    """Whether two states agree to about six digits."""
    a, b = (np.array([state[name] for name in first]) for state in (first, second))
    return np.allclose(a, b, 1e-6, 1e-13 * max(abs(a).max(), abs(b).max()))


def network_r0(values: ParameterValues, time: float = 0.0) -> float:
    """R0 for one run's parameters, under the interventions of that day. NaN if there is none."""
    base = without_imports(values)
    try:
        return float(Snapshot(base, time, InitialCounts.of(base)).generation.r0())
    except Undefined:
        return math.nan


def network_reproduction(snapshot: Snapshot) -> NetworkReproduction:
    """R0 of the network on one day, by the next-generation matrix."""
    moment = snapshot.moment
    alone = unknown = np.full(len(snapshot.base.scenario.network.places), np.nan)
    with suppress(Undefined):
        alone = _unlinked(snapshot).generation.r0_of_each_place()
    try:
        found = snapshot.thresholds
    except Undefined as reason:
        return NetworkReproduction(moment, None, None, alone, unknown, reason=reason.message)
    leading = snapshot.generation.of_types() if found.reservoir else snapshot.generation
    share, state = leading.r0_with_shares()[1], snapshot.disease_free.counts
    if found.r0 < math.inf:
        return NetworkReproduction(moment, found.r0, found.spectral_radius, alone, share, state)
    why = Message("threshold.persists")
    return NetworkReproduction(moment, None, found.spectral_radius, alone, share, state, why)


def _unlinked(snapshot: Snapshot) -> Snapshot:
    base = snapshot.base
    scenario = replace(
        base.scenario, network=replace(base.scenario.network, links=Links(), timetable=None)
    )
    on_links = dict.fromkeys(base.on_links, 0.0)
    return replace(snapshot, base=replace(base, scenario=scenario, on_links=on_links))
