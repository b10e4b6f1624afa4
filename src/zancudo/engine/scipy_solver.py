"""SciPy's integrators on the NumPy meaning of a model, with the exact Jacobian.

It shares no arithmetic with the compiled path, so it is the cross-check. It also takes over runs
that are stiff across places, as it factorises the whole Jacobian.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, optimize, sparse

from zancudo._types import Floats
from zancudo.engine.interval import Accuracy, Interval, Runs
from zancudo.engine.job import Status, Summary
from zancudo.model.evaluate import Evaluator, Graph
from zancudo.model.jacobian import jacobian
from zancudo.model.model import Model
from zancudo.model.operators import ROUNDING_NOISE

_LARGEST_DENSE = 600
_STALL_WINDOW = 1_000
_MAX_STEPS = 1e6
_PEAK_SAMPLES = 17

Interpolant = Callable[[Any], Any]
"""The flattened state at a time, or at several, within the last step."""


class SciPyIntegrator:
    """LSODA for small systems, and sparse BDF for large ones."""

    def __init__(self, model: Model, graph: Graph, accuracy: Accuracy) -> None:
        self.model, self.graph, self.accuracy = model, graph, accuracy

    def advance(self, runs: Runs, interval: Interval) -> None:
        """Takes each running run from its own time to the end of the interval."""
        for run in np.flatnonzero(runs.status == Status.RUNNING):
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore")  # failures are reported by status
                runs.status[run] = _Run(self, runs, interval, int(run)).integrate()


class _UndefinedError(Exception):
    pass


class _Run:
    def __init__(self, owner: SciPyIntegrator, runs: Runs, interval: Interval, run: int) -> None:
        self.model, self.graph, self.accuracy = owner.model, owner.graph, owner.accuracy
        self.runs, self.interval, self.run = runs, interval, run
        self.counts = runs.state[: len(self.model.variables), run]
        self.compartments = len(self.model.compartments)
        noise = max(ROUNDING_NOISE, 100 * self.accuracy.atol)
        self.lowest = -noise if self.counts[: self.compartments].min() >= -noise else -np.inf
        self.infections = np.isin(self.model.variables, self.model.infection_counters) * 1.0
        self.infected = np.isin(self.model.variables, self.model.host_infected) * 1.0

    def _evaluator(self, t: float, y: Floats) -> Evaluator:
        counts = y.reshape(self.counts.shape)
        return self.interval.evaluator(self.model, self.graph, self.run, counts, t)

    def _rates(self, t: float, y: Floats) -> Floats:
        evaluate = self._evaluator(t, y)
        rates = np.empty_like(self.counts)
        for row, tree in enumerate(self.model.equations.values()):
            rates[row] = evaluate.part(tree)
        if not np.isfinite(rates).all():
            self.counts[:], self.runs.time[self.run] = y.reshape(self.counts.shape), t
            raise _UndefinedError
        return rates.ravel()

    def _jacobian(self, t: float, y: Floats) -> sparse.csr_array:
        equations = list(self.model.equations.values())
        return jacobian(self._evaluator(t, y), equations, self.model.variables)

    def _solver(self) -> Any:
        span = float(self.runs.time[self.run]), self.counts.flatten(), self.interval.end
        options: dict[str, Any] = vars(self.accuracy)
        if self.counts.size > _LARGEST_DENSE:
            return integrate.BDF(self._rates, *span, jac=self._jacobian, **options)
        return integrate.LSODA(
            self._rates, *span, jac=lambda t, y: self._jacobian(t, y).toarray(), **options
        )

    def integrate(self) -> Status:
        try:
            return self._take_steps(self._solver())
        except _UndefinedError:
            return Status.UNDEFINED

    def _take_steps(self, solver: Any) -> Status:
        runs, steps, checked_at = self.runs, 0, solver.t
        while solver.status == "running" and not runs.monitor.cancelled:
            if solver.step() is not None:
                return Status.STALLED
            before, curve = float(runs.time[self.run]), solver.dense_output()
            self.counts[:] = solver.y.reshape(self.counts.shape)
            runs.time[self.run] = runs.monitor.time = solver.t
            if self.counts[: self.compartments].min() < self.lowest:
                self._back_to_zero(curve, before, solver.t)
                return Status.NEGATIVE
            self._record(curve, before, solver.t)
            self._summarise(curve, before, solver.t)
            steps += 1
            runs.steps["scipy"] += 1
            if steps % _STALL_WINDOW == 0:
                pace, checked_at = (solver.t - checked_at) / _STALL_WINDOW, solver.t
                if steps > _STALL_WINDOW and self.interval.end - solver.t > _MAX_STEPS * pace:
                    return Status.STALLED
        return Status.DONE

    def _at(self, curve: Interpolant, t: Floats | float) -> Floats:
        """(variable, place), and then time if there are several."""
        return np.reshape(curve(t), (*self.counts.shape, *np.shape(t)))

    def _back_to_zero(self, curve: Interpolant, before: float, now: float) -> None:
        def margin(t: float) -> float:
            return float(self._at(curve, t)[: self.compartments].min() - self.lowest)

        when = optimize.brentq(margin, before, now) if margin(before) > 0 else before
        self.counts[:], self.runs.time[self.run] = self._at(curve, when), when

    def _record(self, curve: Interpolant, before: float, now: float) -> None:
        times = self.interval.times
        rows = slice(*np.searchsorted(times, (before, now), side="right"))
        if rows.start < rows.stop:
            values = self._at(curve, times[rows])
            if np.isfinite(self.lowest):
                values[: self.compartments].clip(min=0.0, out=values[: self.compartments])
            self.interval.output[:, self.run, rows] = values[self.runs.recorded].swapaxes(1, 2)

    def _summarise(self, curve: Interpolant, before: float, now: float) -> None:
        arrival, peak, peak_time = (self.runs.summary(row)[self.run] for row in Summary)
        threshold = self.runs.arrival_threshold
        for place in np.flatnonzero(
            np.isnan(arrival) & (self.infections @ self.counts >= threshold)
        ):

            def excess(t: float, place: int = int(place)) -> float:
                return float(self.infections @ self._at(curve, t)[:, place] - threshold)

            crosses = excess(before) < 0 < excess(now)
            arrival[place] = optimize.brentq(excess, before, now) if crosses else now
        times = np.linspace(before, now, _PEAK_SAMPLES)
        infected = np.tensordot(self.infected, self._at(curve, times), 1)
        higher = infected.max(axis=1) > peak
        peak[higher] = infected.max(axis=1)[higher]
        peak_time[higher] = times[infected.argmax(axis=1)][higher]
