"""The basic reproduction number in a periodic environment (Bacaër and Guernaoui, 2006).

It is the number by which the host's infection flows must be divided for the dominant Floquet
multiplier about the periodic disease-free solution to be 1 (Bacaër, 2007). The model is linearised
in its infected compartments, and that linear model is run by the compiled solvers. So weather,
interventions, events and links all act as they do in any run.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.sparse.linalg import LinearOperator, eigs

from zancudo._types import Floats
from zancudo.analysis.linearisation import Linearisation, primed
from zancudo.analysis.network.confirmation import (
    TRACE,
    Confirmation,
    Outcome,
    Simulator,
    explain_carriers,
)
from zancudo.analysis.network.disease_free import (
    DiseaseFreeState,
)
from zancudo.analysis.network.reproduction import Snapshot
from zancudo.errors import ComputationError
from zancudo.messages import EMPTY, Message
from zancudo.model.expression import ZERO, Call, Expression, Name, Node, product, reciprocal
from zancudo.model.model import Flow, Model, Move, Parameter
from zancudo.scenario.parameters import ParameterValues

# No model can use these names.
_HOST_DIVISOR, _OTHER_DIVISOR, _MOVING = "'host divisor", "'other divisor", "'moving "

_RTOL = 1e-9
_SEGMENT_DAYS = 30.0
"""The infected are rescaled this often, so that a long season cannot overflow."""
_DENSE_SIZE = 16
_MAX_PERIODS = 200
_SETTLED = 1e-8
_OUTBREAK = 10
_WIDEST = math.log(1e12)


@dataclass(frozen=True)
class PeriodicReproduction:
    """R0 over a cycle of `period` days, which starts on day `time`.

    `r0` is 0 or infinite if hosts do not decide whether infection persists. `spectral_radius`,
    the divisor of every species' infections, is given then. `multiplier` is the dominant Floquet
    multiplier: the factor by which a trace of infection grows in one period.
    """

    period: float
    time: float
    r0: float
    spectral_radius: float | None
    multiplier: float
    confirmation: Confirmation
    notes: tuple[Message, ...]


def _extended(base: ParameterValues, end: float) -> ParameterValues:
    """The values on a timeline that passes `end`, so that its weather and seasons do."""
    scenario, timeline = base.scenario, base.scenario.timeline
    if timeline.seasons > 1 or scenario.between_seasons:
        seasons = max(timeline.seasons, math.floor(end / timeline.days) + 1)
        scenario = replace(scenario, timeline=replace(timeline, seasons=seasons))
    else:
        scenario = replace(scenario, timeline=replace(timeline, days=max(timeline.days, end + 1)))
    forcings = {name: scenario.forcings[name] for name in base.forcings}
    return replace(base, scenario=scenario, forcings=forcings)


def periodic_reproduction(snapshot: Snapshot, period: float) -> PeriodicReproduction:
    """R0 with the `period` days that begin at the snapshot's repeated for ever."""
    base, time, free = snapshot.base, snapshot.time, snapshot.disease_free
    guess = snapshot.thresholds.r0
    base = _extended(base, time + period)
    cycle = _PeriodMap(base, free, time, period)
    notes = [] if cycle.settle() else [Message("periodic.unsettled")]
    if not _repeats(base, time, period):
        notes.append(Message("periodic.not_periodic", period=period))
    r0 = _divisor(cycle, guess if 1 < guess < math.inf else 1.0, every_species=False)
    radius = None if 0 < r0 < math.inf else _divisor(cycle, 1.0, every_species=True)
    growth = cycle.log_multiplier()
    threshold = r0 if radius is None else radius
    reason, course = explain_carriers(snapshot), cycle.course_of_a_trace()
    grows = bool(course[-1] > 0)
    if not grows:
        notes += _seasonal_outbreak(course, time, period)
    verdict: Outcome = "spreads" if threshold > 1 else "dies out"
    if not reason and math.isclose(threshold, 1, rel_tol=1e-5):
        verdict = "threshold"
    elif reason or grows != (threshold > 1):
        code = "confirm.run_grows" if grows else "confirm.run_declines"
        why = Message("confirm.not_smooth" if free.steady else "confirm.not_at_rest")
        verdict, reason = "disputed", reason or Message(code, days=period, why=why)
    confirmation = Confirmation(verdict, growth / period, grows, reason or EMPTY)
    multiplier = float(np.exp(growth))
    return PeriodicReproduction(period, time, r0, radius, multiplier, confirmation, tuple(notes))


def _divisor(cycle: _PeriodMap, guess: float, every_species: bool) -> float:
    """The divisor at which the multiplier is 1, by Brent's method on their logarithms."""

    @cache
    def growth(logarithm: float) -> float:
        divisor = math.exp(logarithm)
        found = cycle.log_multiplier(divisor, divisor if every_species else 1.0)
        return float(np.clip(found, -1e4, 1e4))

    here = math.log(guess)
    step = 0.5 if growth(here) > 0 else -0.5
    while (growth(here + step) > 0) == (step > 0):
        here, step = here + step, 2 * step
        if abs(here) > _WIDEST:
            return math.inf if step > 0 else 0.0
    return math.exp(brentq(growth, here, here + step, xtol=1e-8))


def _seasonal_outbreak(course: Floats, time: float, period: float) -> list[Message]:
    """A warning if infection that cannot persist still multiplies for part of the cycle."""
    twice = np.concatenate([course, course[-1] + course[1:]])
    rise = np.nan_to_num(twice - np.minimum.accumulate(twice), posinf=0)
    if rise.max() < math.log(_OUTBREAK):
        return []
    peak, step = int(rise.argmax()), period / (len(course) - 1)
    first = int(twice[:peak].argmin())
    days = {"first": time + first * step, "days": (peak - first) * step}
    return [Message("periodic.outbreak", factor=math.exp(rise.max()), **days)]


def _repeats(base: ParameterValues, time: float, period: float) -> bool:
    """Whether the rates that read `t` are the same one period later."""
    model, places = base.scenario.model, base.scenario.network.places
    state = dict.fromkeys(model.compartments, (places.population + 1) / len(model.compartments))
    still = replace(base, forcings={})
    times = time + period * np.array([[0.0137], [0.2911], [0.5303], [0.7717]])
    now, later = (still.evaluator(state, t) for t in (times, times + period))
    timed = [(e.tree, at) for _, e, at in model.expressions() if "t" in model.inputs(e.tree)]
    return all(
        np.allclose(now(*where), later(*where), 0, 1e-3 * np.abs(now(*where)).max(initial=0))
        for where in timed
    )


class _PeriodMap:
    """One period of the linearised model, from the state `orbit` of the uninfected."""

    def __init__(
        self, base: ParameterValues, free: DiseaseFreeState, time: float, period: float
    ) -> None:
        scenario, self.free, self.time, self.period = base.scenario, free, time, period
        self.model = model = scenario.model
        counts, moving = dict(free.counts), {}
        for species, members in model.populations.items():
            varies = _varies(base, members)
            moving[_MOVING + species] = np.where(
                (free.basis[species] != 0) & (not varies), 0.0, 1.0
            )
            # A species may be out of season on the day that it was settled on.
            gone = sum(counts[x] for x in members) < 1e-9 * sum(free.start[x] for x in members)
            if varies and np.any(gone):
                counts |= {x: free.start[x] for x in members}
        self.orbit = np.array([counts[name] for name in model.compartments])
        self.infected = [model.compartments.index(name) for name in model.infected]
        linear = Linearisation(model, model.infected)
        unseeded = replace(
            scenario,
            events=tuple(replace(e, set=_linear_table(linear, e.set)) for e in scenario.events),
            between_seasons=_linear_table(linear, scenario.between_seasons),
        )
        at_places = {**base.at_places, **moving, _HOST_DIVISOR: 1.0, _OTHER_DIVISOR: 1.0}
        linearised = replace(unseeded, model=_linear_model(linear))
        values = replace(base, scenario=linearised, at_places=at_places)
        self.linear = Simulator(values, _RTOL, 1e-40)
        # Events that read a derived name's tangent need it defined.
        nonlinear = replace(model, **_definitions(linear, model.definitions))
        self.nonlinear = replace(base, scenario=replace(unseeded, model=nonlinear))
        self.vector, self.live = np.zeros(0), np.zeros(0, bool)

    def settle(self) -> bool:
        """Find the periodic disease-free solution, with Anderson acceleration (1965)."""
        state, ends, residuals = self.orbit, list[Floats](), list[Floats]()
        scale = np.maximum(state.sum(axis=0), 1e-9)
        span = np.array([self.time, self.time + self.period])
        for count in range(_MAX_PERIODS):
            end = np.maximum(self.linear.run(state[:, None], span)[:, 0, -1], 0)
            if (abs(end - state) <= _SETTLED * (end + 1e-6 * scale)).all():
                self.orbit = np.where(end < 1e-12 * self.orbit.sum(axis=0), 0.0, end)
                return True
            if (end.sum(axis=0) > 1e9 * scale.max()).any():
                break
            ends = [*ends[-6:], end]
            residuals = [*residuals[-6:], ((end - state) / scale).ravel()]
            state = end
            # Plain periods come first, so that the basin of attraction is the start's own.
            if count >= 8:
                weights = np.linalg.lstsq(np.diff(residuals, axis=0).T, residuals[-1], 1e-7)[0]
                jump = -np.tensordot(weights, np.diff(ends, axis=0), 1)
                onward = (jump / scale).ravel() @ residuals[-1] > 0
                room = np.min(0.9 * end[jump < 0] / -jump[jump < 0], initial=1.0)
                state = end + onward * room * jump
        return False

    def log_multiplier(self, host: float = 1.0, others: float = 1.0) -> float:
        """The logarithm of the dominant multiplier, with the infection flows divided."""
        exposed = self.free.exposed(dict(zip(self.model.compartments, self.orbit, strict=True)))
        self.live = np.array([counts > 0 for counts in exposed.values()])
        size, divisors = int(self.live.sum()), {_HOST_DIVISOR: host, _OTHER_DIVISOR: others}
        try:
            if size <= _DENSE_SIZE:
                return self._by_monodromy_matrix(size, divisors)
            return self._by_iteration(size, divisors)
        except ComputationError:  # It overflowed within one segment.
            if host >= 1e9:
                raise
            return math.inf

    def course_of_a_trace(self) -> Floats:
        """The log growth of the last eigenvector through a period of the nonlinear model."""
        size = TRACE * self.orbit.sum(axis=0).max()
        simulator = Simulator(self.nonlinear, 1e-6, 1e-8 * size)
        vector = self.vector if len(self.vector) else np.ones(self.live.sum())
        return self._advance(simulator, vector[None] / vector.sum(), {}, size, 5.0)[1][:, 0]

    def _by_monodromy_matrix(self, size: int, divisors: Mapping[str, float]) -> float:
        columns, (*_, logarithms) = self._advance(self.linear, np.eye(size), divisors)
        largest = float(logarithms.max(initial=-math.inf))
        if largest == -math.inf:
            return largest
        roots, vectors = np.linalg.eig(columns.T * np.exp(logarithms - largest))
        self.vector = abs(vectors[:, roots.real.argmax()])
        return float(largest + np.log(max(roots.real.max(), 0)))

    def _by_iteration(self, size: int, divisors: Mapping[str, float]) -> float:
        """Power iteration, and Arnoldi's if the Collatz-Wielandt bound does not soon close."""
        vector = self.vector if len(self.vector) else np.full(size, 1 / size)
        for _ in range(4):
            vector = np.maximum(vector, 1e-25)
            (self.vector,), (*_, (growth,)) = self._advance(self.linear, vector[None], divisors)
            gap = np.log((self.vector / vector).max())
            if not gap > 1e-7 + 1e-3 * abs(growth):
                return float(growth)
            vector = self.vector
        scale = np.maximum(vector, 1e-25)

        def apply(signed: Floats) -> Any:
            # Counts cannot be negative, so a vector goes in as the difference of two runs.
            parts = np.maximum([signed.ravel(), -signed.ravel()], 0) * scale
            ends, (*_, logarithms) = self._advance(self.linear, parts, divisors)
            plus, minus = ends * np.exp(logarithms - growth - gap)[:, None]
            return (plus - minus) / scale

        operator: Any = LinearOperator
        roots, vectors = eigs(
            operator((size, size), apply, dtype=float), 1, v0=np.ones(size), ncv=10, tol=1e-7
        )
        self.vector = abs(vectors[:, 0]) * scale / (abs(vectors[:, 0]) @ scale)
        return float(growth + gap + np.log(abs(roots[0])))

    def _advance(
        self,
        simulator: Simulator,
        vectors: Floats,
        divisors: Mapping[str, float],
        size: float = 1.0,
        segment: float = _SEGMENT_DAYS,
    ) -> tuple[Floats, Floats]:
        """Rows of infected a period later, each summing to 1, and their log sums on the way."""
        state = np.repeat(self.orbit[:, None], len(vectors), axis=1)
        infected = np.zeros((len(vectors), *self.live.shape))
        infected[:, self.live] = vectors
        logarithms: list[Floats] = []

        def normalised(counts: Floats) -> Floats:
            sums = counts.sum(axis=(1, 2))
            logarithms.append(np.log(sums))
            return np.asarray(counts / np.where(sums > 0, sums, 1.0)[:, None, None])

        edges = self.time + np.linspace(0, self.period, math.ceil(self.period / segment) + 1)
        infected = normalised(infected)
        for span in pairwise(edges.round(10) if len(vectors) else ()):
            state[self.infected] = size * infected.swapaxes(0, 1)
            state = simulator.run(state, np.array(span), **divisors)[: len(state), :, -1]
            infected = normalised(np.maximum(state[self.infected], 0).swapaxes(0, 1) / size)
        return infected[:, self.live], np.cumsum(logarithms, axis=0)


def _varies(base: ParameterValues, members: tuple[str, ...]) -> bool:
    """Whether anything that changes over time acts on a species' numbers without infection."""
    scenario, model = base.scenario, base.scenario.model
    linear = Linearisation(model, model.infected)
    read = frozenset().union(*(model.inputs(linear.value(model.equations[x])) for x in members))
    changed = {name for each in scenario.interventions for name in (*each.set, *each.scale)}
    tables = (scenario.between_seasons, *(event.set for event in scenario.events))
    reset = {name for table in tables for name in table} - {*model.infected}
    return bool(read & {"t", *base.forcings, *changed} or reset & {*members})


def _linear_model(linear: Linearisation) -> Model:
    """The uninfected as if nobody were infected, and the infected to first order."""
    model = linear.model
    species = {x: name for name, members in model.populations.items() for x in members}
    flows = []

    def add(source: str | None, target: str | None, *factors: Node) -> None:
        if (source or target) and ZERO not in factors:
            flows.append(Flow(source, target, Expression(flow.rate.text, product(factors))))

    for flow in model.flows:
        ends = flow.source, flow.target
        source, target = (None if x in model.infected else x for x in ends)
        moving = Name(_MOVING + species[flow.source or flow.target or ""])
        add(source, target, moving, linear.value(flow.rate.tree))
        source, target = (x if x in model.infected else None for x in ends)
        rate = linear.tangent(flow.rate.tree)
        if flow.infection:
            counted = flow.target in model.host or not model.host_infected
            add(source, None, rate)
            add(None, target, rate, reciprocal(Name(_HOST_DIVISOR if counted else _OTHER_DIVISOR)))
        else:
            add(source, target, rate)
    moves = []
    for move in model.moves:
        along = linear.value(move.along.tree)
        for name in move.compartments:
            leaving = Call("origin", (Name(_MOVING + species[name]),))
            tree = along if name in model.infected else product([leaving, along])
            moves.append(Move((name,), Expression(move.along.text, tree)))
    added = (_HOST_DIVISOR, _OTHER_DIVISOR, *(_MOVING + name for name in model.populations))
    return replace(
        model,
        flows=tuple(flows),
        moves=tuple(moves),
        parameters={**model.parameters, **dict.fromkeys(added, Parameter(1.0))},
        **_definitions(linear, linear.values),
    )


def _definitions(linear: Linearisation, values: Mapping[str, Node]) -> dict[str, Any]:
    """A model's `derived` and `links`, with these trees and with their tangents."""
    tables = {}
    for key, written in (("derived", linear.model.derived), ("links", linear.model.links)):
        tables[key] = {name: Expression(e.text, values[name]) for name, e in written.items()}
        for name in written.keys() & linear.tangents.keys():
            tables[key][primed(name)] = Expression(written[name].text, linear.tangents[name])
    return {key: dict(sorted(table.items())) for key, table in tables.items()}


def _linear_table(linear: Linearisation, table: Mapping[str, Expression]) -> dict[str, Expression]:
    """An event to first order. It may remove the infected, but brings in none."""
    return {
        name: Expression(e.text, (linear.tangent if name in linear.small else linear.value)(e.tree))
        for name, e in table.items()
    }
