"""Runs a scenario's timeline: integrates to each stop, applies what happens there, and goes on."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import numpy as np

from zancudo._types import Floats
from zancudo.engine.interval import Interval, Monitor, Runs
from zancudo.engine.job import Status, Summary
from zancudo.messages import Message
from zancudo.model.expression import (
    COMPARISONS,
    Call,
    Node,
    Number,
    negate,
    product,
    reciprocal,
    total,
)
from zancudo.model.model import Model, Scope, scoped_walk
from zancudo.model.operators import ROUNDING_NOISE
from zancudo.scenario.initial import initial_state
from zancudo.scenario.parameters import ParameterValues, before_the_start
from zancudo.scenario.scenario import Assignment
from zancudo.scenario.steady import FEWEST_INFECTED
from zancudo.scenario.timeline import just_after
from zancudo.scenario.variation import WEEK, Effects
from zancudo.simulate.assignments import Assignments
from zancudo.simulate.endemic import endemic_start
from zancudo.simulate.failures import explain
from zancudo.simulate.integrators import Integrator
from zancudo.simulate.pulses import possible_pulses, pulse_times
from zancudo.simulate.settings import Settings

_SCAN_STEP = 0.125
_SCAN_CELLS = 2_000_000
_HALVINGS = 50


@lru_cache(maxsize=32)
def time_conditions(model: Model) -> list[tuple[Node, Scope]]:
    """For each jump that depends on time but not on the state, what changes sign there."""
    found: dict[tuple[Node, Scope], None] = {}
    for _, expression, start in model.expressions():
        for node, scope in scoped_walk(expression.tree, start):
            if isinstance(node, Call) and node.op in (*COMPARISONS, "floor", "mod"):
                inputs = model.inputs(node)
                if "t" in inputs and inputs.isdisjoint(model.compartments):
                    found[_gap(node), scope] = None
    return list(found)


def _gap(jump: Call) -> Node:
    if jump.op in COMPARISONS:
        return total((jump.args[0], negate(jump.args[1])))
    # Whole parts alternate between even and odd.
    whole = Call("floor", (product((jump.args[0], *map(reciprocal, jump.args[1:]))),))
    return Call("mod", (whole, Number(2.0)))


def switch_times(values: ParameterValues, start: float, end: float) -> Floats:
    """The times between `start` and `end` at which a condition changes or a pulse passes."""
    times = [pulse_times(values, start, end)]
    for gap, scope in time_conditions(values.scenario.model):
        times.append(_sign_changes(values, gap, scope, start, end))
    found = np.unique(np.concatenate(times).round(10))
    return found[(found > start) & (found < end)]


def _sign_changes(
    values: ParameterValues, gap: Node, scope: Scope, start: float, end: float
) -> Floats:
    def positive(times: Floats) -> np.ndarray:
        evaluate = values.evaluator(t=times[:, None])
        signs = np.greater(evaluate.part(gap, scope), 0)
        return np.broadcast_to(signs, (len(times), np.shape(signs)[-1] if np.ndim(signs) else 1))

    width = max(1, positive(np.array([start])).shape[1])
    samples = int(np.clip((end - start) / _SCAN_STEP, 2, max(2, _SCAN_CELLS // width))) + 1
    grid = np.linspace(start, end, samples)
    signs = positive(grid)
    cells, items = np.nonzero(signs[1:] != signs[:-1])
    found = [np.zeros(0)]
    # Places with their own switching times are bisected together, a bounded number at once.
    share = max(1, _SCAN_CELLS // width // 10)
    for first in range(0, len(cells), share):
        cell, item = cells[first : first + share], items[first : first + share]
        low, high = grid[cell], grid[cell + 1]
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            unchanged = positive(middle)[np.arange(len(cell)), item] == signs[cell, item]
            low, high = np.where(unchanged, middle, low), np.where(unchanged, high, middle)
        found.append(high)
    return np.concatenate(found)


@dataclass(frozen=True, eq=False)
class OutputBuffer:
    """The array that runs record into, and the times of its rows.

    `values` is to be filled as (variable, run, time, place); its last two axes are contiguous.

    `times` rise, and a run ends at the last. If the end of a season is there twice, the first row
    is before `between_seasons` and the second after.
    """

    variables: tuple[str, ...]
    times: Floats
    values: Floats


@dataclass(frozen=True, eq=False)
class Start:
    """A (variable, run, place) state to go on from.

    All that happens at `time` is done, unless it is still `pending`.
    `effects` are the runs' random effects, which go on changing parameters week by week.
    """

    time: float
    state: Floats
    effects: Mapping[str, Effects] = field(default_factory=dict)
    pending: bool = False


class TimelineRunner:
    """Integrates runs of one scenario, which differ only in their parameters, `base`.

    A run that fails is left where it stopped, with the reason in `failures`.
    """

    def __init__(
        self,
        base: ParameterValues,
        settings: Settings,
        integrator: Integrator,
        output: OutputBuffer,
        monitor: Monitor,
    ) -> None:
        self.base, self.settings, self.integrator, self.output = base, settings, integrator, output
        self.scenario = scenario = base.scenario
        self.model = model = scenario.model
        _, runs, _, places = output.values.shape
        state = np.zeros((len(model.variables) + len(Summary), runs, places))
        rows = np.array([model.rows[name] for name in output.variables], np.int64)
        self.runs = Runs(state, rows, scenario.arrival_threshold, monitor)
        self.runs.summary(Summary.ARRIVAL_TIME)[:] = np.nan
        self.runs.summary(Summary.PEAK_TIME)[:] = np.nan
        self._assignments = Assignments(scenario, self.runs, integrator.streams)
        self.failures, self.warnings = self._assignments.failures, self._assignments.warnings
        self._season_starts = set(scenario.timeline.season_starts()[1:].tolist())
        self._due: dict[float, list[Assignment]] = {}
        for assignment in scenario.assignments(float(output.times[-1])):
            self._due.setdefault(assignment.time, []).append(assignment)
        self._switches = bool(time_conditions(model) or possible_pulses(model))
        self._acting = (0,) * (2 + len(scenario.interventions))
        self._weeks, self._factors = np.zeros(0), dict[str, Floats]()
        self._values = base
        self._row = 0

    def run(self, start: Start | None = None) -> None:
        first, last = start.time if start else 0.0, float(self.output.times[-1])
        if start:
            self._draw_factors(start.effects, last)
            self.runs.state[: len(self.model.variables)] = start.state
            self._assignments.assign(("start",), dict(self._assignments.counts), first)
            (self._arrive if start.pending else self._record)(first)
        else:
            self._assignments.assign(("initial",), self._starting_state(), 0.0)
            self._arrive(0.0)
        marks = {*self.base.changes(last), *self._due, *self._weeks.tolist()}
        stops = sorted(
            {first, last, *(t for mark in marks if first < (t := round(mark, 10)) < last)}
        )
        for t, stop in pairwise(stops):
            switches = switch_times(self._parameters(t), t, stop) if self._switches else ()
            for span in pairwise([t, *map(float, switches), stop]):
                self._record(span[0])
                self._integrate(*span)
                if self.runs.monitor.cancelled or len(self.failures) == len(self.runs):
                    return
            self._arrive(stop)

    def _draw_factors(self, effects: Mapping[str, Effects], last: float) -> None:
        """Sets the days on which weeks start, and each varying parameter's factors in them."""
        for name, each in effects.items():
            if each.changes:
                self._weeks = np.arange(each.start, last, WEEK)
            elif not len(self._weeks):
                self._weeks = np.array([each.start])
            weeks = math.ceil((last - each.start) / WEEK) if each.changes else 1
            self._factors[name] = np.exp(each.log_factors(weeks, self.runs.state.shape[2]))

    def _starting_state(self) -> Mapping[str, Floats]:
        """The initial conditions or their equilibrium, after any burn-in."""
        base, (_, runs, _, places) = before_the_start(self.base), self.output.values.shape
        state = self._endemic(base) if self.scenario.endemic_start else initial_state(self.base)
        if not (days := self.scenario.burn_in):
            return state
        settings = Settings() if self.settings.stochastic else self.settings
        integrator = Integrator(base, settings, self.integrator.runs)
        nothing = OutputBuffer((), np.zeros(1), np.empty((0, runs, 1, places)))
        runner = TimelineRunner(base, settings, integrator, nothing, self.runs.monitor)
        first = np.zeros((len(self.model.variables), runs, places))
        for row, counts in zip(first, state.values(), strict=False):
            row[:] = counts
        runner.run(Start(-days, first))
        self.failures.update(runner.failures | self.failures)
        self.runs.status[list(runner.failures)] = Status.UNDEFINED
        return dict(zip(state, runner.runs.state, strict=False))

    def _endemic(self, base: ParameterValues) -> dict[str, Floats]:
        state = endemic_start(base, len(self.runs), -self.scenario.burn_in)
        infected = np.max([state[name].max(axis=1) for name in self.model.infected], axis=0)
        for run in np.flatnonzero(np.isnan(infected)).tolist():
            self.failures[run] = Message("simulate.no_equilibrium")
        if (infected < FEWEST_INFECTED).any():
            self.warnings["endemic_start",] = Message("simulate.not_endemic")
        return state

    def _parameters(self, t: float) -> ParameterValues:
        """The values at `t`: one object while the same interventions act, which saves repacking."""
        t = just_after(t)
        week = int(self._weeks.searchsorted(t))
        acting = (week, *self.base.acting(t))
        if acting != self._acting:
            factors = {name: each[min(week, len(each)) - 1] for name, each in self._factors.items()}
            values = self.base.times(factors) if factors else self.base
            self._acting, self._values = acting, values.under_interventions(t)
        return self._values

    def _arrive(self, t: float) -> None:
        if t in self._season_starts:
            self._record(t, most=int(t > self.scenario.timeline.begin))
        for _, table, places, key in self._due.get(t, ()):
            self._assignments.evaluate(key, table, places, self._parameters(t), t)
        self._record(t)

    def _record(self, t: float, most: int | None = None) -> None:
        """Fills the rows that are due at exactly `t`."""
        due = range(self._row, int(self.output.times.searchsorted(t, "right")))[:most]
        for row in due:
            for values, variable in zip(self.output.values, self.runs.recorded, strict=True):
                values[:, row] = self.runs.state[variable]
        self._row += len(due)

    def _integrate(self, start: float, end: float) -> None:
        runs, values = self.runs, self._parameters(start)
        rows = slice(self._row, int(self.output.times.searchsorted(end)))
        times, output = self.output.times[rows], self.output.values[:, :, rows]
        parameters = values.at_places, values.on_links, values.forcings
        interval = Interval(start, end, *parameters, times, output)
        runs.time[runs.status == Status.RUNNING] = start
        self.integrator.advance(runs, interval)
        self._row = rows.stop
        if runs.monitor.cancelled:
            return
        if runs.coarse_leap:
            self.warnings["step",] = Message("simulate.coarse_leap", step=runs.coarse_leap)
        done = runs.status == Status.DONE
        for run in map(int, np.flatnonzero(~done)):
            if run not in self.failures:
                self.failures[run] = explain(self.scenario, self.settings, runs, interval, run)
        runs.status[done] = Status.RUNNING
        counts = runs.state[: len(self.model.compartments)]
        if not counts.min() >= 0:
            counts[(counts < 0) & (counts > -ROUNDING_NOISE)] = 0.0
