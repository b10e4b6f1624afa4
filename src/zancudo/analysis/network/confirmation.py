"""Whether R0 really is the threshold, by two tests that do not use the next-generation matrix.

The first is the sign of the full Jacobian's rightmost eigenvalue. The second is a run of the
nonlinear model, from a trace of infection and from the scenario's own start.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy.sparse.linalg import eigs

from zancudo._types import Floats
from zancudo.analysis.algebra.time_limit import on_timeout
from zancudo.analysis.network.disease_free import unlisted_carriers
from zancudo.analysis.network.equilibria import whole_system
from zancudo.analysis.network.next_generation import NextGenerationMatrix
from zancudo.analysis.network.reproduction import Snapshot
from zancudo.analysis.stability import blocks, spectrum
from zancudo.engine.interval import Monitor
from zancudo.errors import ComputationError
from zancudo.messages import EMPTY, Message
from zancudo.scenario.parameters import ParameterValues
from zancudo.scenario.steady import State
from zancudo.scenario.timeline import Timeline
from zancudo.simulate.integrators import Integrator
from zancudo.simulate.runner import OutputBuffer, Start, TimelineRunner
from zancudo.simulate.settings import Settings

Outcome = Literal["spreads", "dies out", "threshold", "disputed"]

TRACE = 1e-10
"""The share of the susceptibles that a test run infects, so that it stays linear."""
_E_FOLDINGS = 16
_LONGEST_RUN = 1e6
_ROWS = 16
_DENSE_BLOCK = 400
_OUTBREAK = 3
"""Infections from the scenario's start, over those that R0 allows, that make an outbreak."""


@dataclass(frozen=True)
class Confirmation:
    """The verdict on a few cases. If the tests disagree it is "disputed", and `reason` says why.

    `growth_rate` is that of the infected, each day, while they are few. `run_grows` is whether a
    trace of infection grew in a run.
    """

    verdict: Outcome
    growth_rate: float
    run_grows: bool | None = None
    reason: Message = EMPTY


def confirm(snapshot: Snapshot) -> Confirmation:
    """Set the next-generation matrix's spectral radius beside the Jacobian and a run."""
    free, radius = snapshot.disease_free, snapshot.thresholds.spectral_radius
    rates = _growth_rates(snapshot)
    growth = float(rates.max(initial=-math.inf))
    if carriers := explain_carriers(snapshot):
        return Confirmation("disputed", growth, reason=carriers)
    if math.isclose(radius, 1, rel_tol=1e-6):
        return Confirmation("threshold", growth)
    if (growth > 0) != (radius > 1):
        return Confirmation("disputed", growth, reason=Message("confirm.jacobian", rate=growth))
    pace = abs(rates[rates != 0].max(initial=-math.inf))
    days = min(_E_FOLDINGS / pace, _LONGEST_RUN) if pace < math.inf else _LONGEST_RUN
    run = _TestRun(snapshot, days)
    # Where the uninfected keep changing, an outbreak may well be over before the run is.
    grows = run.trace_grows(100 if radius > 1 and not free.steady else 1e-3 / TRACE)
    reason = EMPTY
    if grows != (radius > 1):
        code = "confirm.run_grows" if grows else "confirm.run_declines"
        why = Message("confirm.not_smooth" if free.steady else "confirm.not_at_rest")
        reason = Message(code, days=days, why=why)
    elif not grows and snapshot.initial.counts:
        reason = run.outbreak_from(snapshot.initial.counts)
    verdict: Outcome = "disputed" if reason else "spreads" if grows else "dies out"
    return Confirmation(verdict, growth, grows, reason)


def explain_carriers(snapshot: Snapshot) -> Message:
    """Which classes carry infection though not listed as infected, and R0 with them listed."""
    values, t, free = snapshot.values, snapshot.time, snapshot.disease_free
    if not (carriers := unlisted_carriers(values, t, free)):
        return EMPTY
    model = values.scenario.model
    listed = replace(model, infected=(*model.infected, *carriers))
    mended = replace(values, scenario=replace(values.scenario, model=listed))
    r0 = float(NextGenerationMatrix.of(mended.evaluator(free.counts, t)).r0())
    return Message("confirm.carriers", count=len(carriers), names=carriers, r0=r0)


def _growth_rates(snapshot: Snapshot) -> Floats:
    """The rightmost eigenvalue of each block of the Jacobian that holds some of the infected."""
    model, places = snapshot.model, len(snapshot.base.scenario.network.places)
    entries = whole_system(snapshot).jacobian(snapshot.disease_free.counts)
    size = len(model.compartments) * places
    jacobian, sizes = entries.sparse(size), entries.absolute().sparse(size)
    infected = np.repeat([name in model.infected for name in model.compartments], places)
    small, rates = np.zeros(size, bool), []
    for index in (index for index in blocks(jacobian) if infected[index].any()):
        if len(index) <= _DENSE_BLOCK:
            small[index] = True
        else:
            block: Any = jacobian[index][:, index]
            start = np.ones(len(index))
            rates.append(eigs(block, 1, which="LR", v0=start, tol=1e-7, ncv=40)[0][0].real)
    index = np.flatnonzero(small)
    found = spectrum(jacobian[index][:, index], sizes[index][:, index])
    return np.concatenate([rates, found.eigenvalues.real])


class Simulator:
    """Integrates several states of a network at once, with the compiled solvers."""

    def __init__(self, values: ParameterValues, rtol: float, atol: float) -> None:
        self.values, self.model = values, values.scenario.model
        self.settings = Settings(rtol=rtol, atol=min(max(atol, 1e-100), 1.0))
        self._integrators: dict[int, Integrator] = {}

    def run(self, counts: Floats, times: Floats, **parameters: float) -> Floats:
        """From (compartment, run, place) counts at `times[0]`, to (variable, run, time, place)."""
        values = replace(self.values, at_places={**self.values.at_places, **parameters})
        names, (_, runs, places) = self.model.variables, counts.shape
        if runs not in self._integrators:
            numbers = range(runs) if runs > 2 else None
            self._integrators[runs] = Integrator(values, self.settings, numbers)
        state = np.zeros((len(names), runs, places))
        state[: len(counts)] = counts
        output = OutputBuffer(names, times, np.zeros((len(names), runs, len(times), places)))
        monitor = Monitor()
        runner = TimelineRunner(values, self.settings, self._integrators[runs], output, monitor)
        on_timeout(monitor.cancel)
        runner.run(Start(times[0], state))
        if runner.failures:
            raise ComputationError(next(iter(runner.failures.values())))
        return output.values


class _TestRun:
    """Runs of the whole model with the day's parameters held, and no events or imports."""

    def __init__(self, snapshot: Snapshot, days: float) -> None:
        values, free = snapshot.values, snapshot.disease_free
        self.snapshot, self.free, self.model = snapshot, free, snapshot.model
        self.times = np.linspace(0, days, _ROWS + 1)
        self.seeds = {name: TRACE * counts for name, counts in free.exposed().items()}
        plain = replace(
            values.scenario,
            network=replace(values.scenario.network, timetable=None),
            timeline=Timeline(days),
            events=(),
            interventions=(),
            between_seasons={},
        )
        least = min((s[s > 0].min(initial=1.0) for s in self.seeds.values()), default=1.0)
        held = ParameterValues(plain, values.at_places, values.on_links)
        self.simulator = Simulator(held, 1e-6, 1e-6 * max(least, 1e-6 * TRACE))

    def trace_grows(self, outbreak: float) -> bool:
        """Whether it is growing at the end, or was ever multiplied by `outbreak`."""
        course = self._run(self.free.counts | self.seeds)
        multiples = [course[x][:, seed > 0] / seed[seed > 0] for x, seed in self.seeds.items()]
        largest = np.hstack(multiples).max(axis=1, initial=0.0)
        return bool(largest.max() > outbreak or largest[-1] > max(largest[_ROWS // 2], 1e-3))

    def outbreak_from(self, start: State) -> Message:
        """Why the scenario's own cases cause far more infections than a trace does, if they do."""
        model = self.model
        cases = sum(float(start[name].sum()) for name in model.infected)
        if not (cases and model.infection_counters):
            return EMPTY
        shrink = TRACE * sum(float(n.sum()) for n in self.free.counts.values()) / cases
        trace = self.free.counts | {name: shrink * start[name] for name in model.infected}
        actual, linear = (
            sum(float(course[name][-1].sum()) for name in model.infection_counters)
            for course in (self._run(start), self._run(trace))
        )
        if actual <= _OUTBREAK * (cases + linear / shrink):
            return EMPTY
        uninfected = start | {name: 0 * start[name] for name in model.infected}
        r0 = self.snapshot.thresholds_at(uninfected)[0]
        why = Message("confirm.transient", r0=r0) if r0 > 1 else Message("confirm.nonlinear")
        return Message("confirm.outbreak", cases=cases, infections=actual, why=why)

    def _run(self, state: State) -> State:
        counts = np.array([state[name] for name in self.model.compartments])
        found = self.simulator.run(counts[:, None], self.times)[:, 0]
        return dict(zip(self.model.variables, found, strict=True))
