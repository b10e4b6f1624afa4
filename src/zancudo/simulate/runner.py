"""Runs a scenario's timeline: integrates to each stop, applies what happens there, and goes on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from zancudo._types import Floats
from zancudo.engine.interval import Interval, Monitor, Runs
from zancudo.engine.job import Status, Summary
from zancudo.messages import Message
from zancudo.model.expression import COMPARISONS, Call, Node, negate, total
from zancudo.model.model import Model, Scope, scoped_walk
from zancudo.model.operators import ROUNDING_NOISE
from zancudo.scenario.initial import initial_state
from zancudo.scenario.parameters import ParameterValues
from zancudo.scenario.timeline import Event
from zancudo.simulate.assignments import Assignments
from zancudo.simulate.failures import explain
from zancudo.simulate.integrators import Integrator
from zancudo.simulate.settings import Settings

_SCAN_STEP = 0.125
_SCAN_CELLS = 2_000_000
_HALVINGS = 50


@lru_cache(maxsize=32)
def time_conditions(model: Model) -> list[tuple[Node, Scope]]:
    """For each comparison that depends on time but not on the state, left side minus right."""
    found: dict[tuple[Node, Scope], None] = {}
    for _, expression, start in model.expressions():
        for node, scope in scoped_walk(expression.tree, start):
            if isinstance(node, Call) and node.op in COMPARISONS:
                inputs = model.inputs(node)
                if "t" in inputs and inputs.isdisjoint(model.compartments):
                    found[total((node.args[0], negate(node.args[1]))), scope] = None
    return list(found)


def switch_times(values: ParameterValues, start: float, end: float) -> Floats:
    """The times between `start` and `end` at which some condition changes, in one run."""
    times = [np.zeros(0)]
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
    """A (variable, run, place) state to go on from, in which all that happens at `time` is done."""

    time: float
    state: Floats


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
        rows = np.array([model.variables.index(name) for name in output.variables], np.int64)
        self.runs = Runs(state, rows, scenario.arrival_threshold, monitor)
        self.runs.summary(Summary.ARRIVAL_TIME)[:] = np.nan
        self.runs.summary(Summary.PEAK_TIME)[:] = np.nan
        self._assignments = Assignments(scenario, self.runs, integrator.streams)
        self.failures, self.warnings = self._assignments.failures, self._assignments.warnings
        self._season_starts = set(scenario.timeline.season_starts()[1:].tolist())
        self._events: dict[float, list[tuple[int, Event]]] = {}
        for index, event in enumerate(scenario.events):
            self._events.setdefault(round(event.at, 10), []).append((index, event))
        self._switches = bool(time_conditions(model))
        self._acting: tuple[bool, ...] = (False,) * len(scenario.interventions)
        self._values = base
        self._row = 0

    def run(self, start: Start | None = None) -> None:
        first, last = start.time if start else 0.0, float(self.output.times[-1])
        if start:
            self.runs.state[: len(self.model.variables)] = start.state
            self._assignments.assign(("start",), dict(self._assignments.counts), first)
            self._record(first)
        else:
            self._assignments.assign(("initial",), initial_state(self.base), 0.0)
            self._arrive(0.0)
        marks = {*self._season_starts, *self.base.changes(), *self._events}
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

    def _parameters(self, t: float) -> ParameterValues:
        """The values at `t`: one object while the same interventions act, which saves repacking."""
        t += 1e-10 + t * 1e-15  # stops are rounded, and an edge must count as passed at its own
        acting = tuple(intervention.acts_at(t) for intervention in self.scenario.interventions)
        if acting != self._acting:
            self._acting, self._values = acting, self.base.under_interventions(t)
        return self._values

    def _arrive(self, t: float) -> None:
        scenario, apply = self.scenario, self._assignments.evaluate
        if t in self._season_starts:
            self._record(t, most=1)
            apply(("between_seasons",), scenario.between_seasons, None, self._parameters(t), t)
        for index, event in self._events.get(t, ()):
            apply(("events", index), event.set, event.places, self._parameters(t), t)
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
