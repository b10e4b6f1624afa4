"""The hierarchical model of reported cases, and the gradient of its posterior density.

Every unknown is mapped so that its prior is a standard normal (a non-centred parameterisation). A
*point* holds the *globals*, which are hyperparameters and quantities, and then the random effects:
those that all places share, and each place's own innovations.
Places are in the order of the engine's layout.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from zancudo._types import Floats
from zancudo.engine.adjoint import AdjointSolver
from zancudo.model.strata import base_name
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.uncertain import path_of
from zancudo.scenario.variation import REPORTING, WEEK, Spread, Variation, season_basis, week_of
from zancudo.simulate.differentiable import DifferentiableRun
from zancudo.studies.fit.likelihood import Loss
from zancudo.studies.fit.observations import CaseCounts
from zancudo.studies.observation import MIN_EXPECTED

_LATE = "late"
_LOWEST_COUNT = -0.5


def varying(scenario: Scenario) -> dict[str, Variation]:
    """What [variation] lets vary."""
    return {name: each for name, each in scenario.variation.items() if each.spreads}


def spreads_of(scenario: Scenario) -> dict[str, Spread]:
    """Every spread in [variation], by the name that results give it."""
    return {
        f"variation.{name}.{kind}": spread
        for name, variation in scenario.variation.items()
        for kind, spread in variation.spreads.items()
    }


class Priors:
    """Named values, each fixed or the quantile of its prior at a standard normal coordinate."""

    def __init__(self, given: Mapping[str, float | Distribution]) -> None:
        self.names = list(given)
        self.priors = {name: p for name, p in given.items() if isinstance(p, Distribution)}
        self.free = np.array([self.names.index(name) for name in self.priors], np.int64)
        self._fixed = np.array([0.0 if isinstance(p, Distribution) else p for p in given.values()])
        columns = np.reshape([prior.standard_form for prior in self.priors.values()], (-1, 6)).T
        self._below, self._mass, self._centre, self._width = columns[:4]
        self._bell, self._logged = columns[4:] > 0
        self._uncut = self._bell & (self._mass == 1)

    def __len__(self) -> int:
        return len(self.priors)

    def __call__(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """All the values, and the slope of each free one by its coordinate."""
        shares = (self._below + self._mass * special.ndtr(coordinates)).clip(2e-16, 1 - 2e-16)
        scores = np.where(self._uncut, coordinates, special.ndtri(shares))
        log_ratio = np.where(self._bell, scores**2, -math.log(2 * math.pi)) - coordinates**2
        free = self._centre + self._width * np.where(self._bell, scores, shares)
        slopes = self._width * self._mass * np.exp(log_ratio / 2)
        np.exp(free, out=free, where=self._logged)
        values = self._fixed.copy()
        values[self.free] = free
        return values, np.where(self._logged, slopes * free, slopes)


@dataclass(frozen=True, eq=False)
class Shared:
    """What a point gives to all places: hyperparameters, quantities and weekly log factors.

    `loadings` is (varying parameter, place effect), and `log_factors` (week, varying parameter).
    """

    point: Floats
    hyperparameters: Floats
    hyperparameter_slopes: Floats
    quantities: Floats
    quantity_slopes: Floats
    loadings: Floats
    log_factors: Floats
    rows: Floats

    @property
    def dispersion(self) -> float:
        return float(self.hyperparameters[0])


@dataclass(frozen=True, eq=False)
class Term:
    """A random effect of the varying parameter `parameter`, scaled by the hyperparameter `spread`.

    One that all places share has the (week, coordinate) `basis` of a point's `columns`.
    """

    kind: str
    parameter: int
    spread: int
    basis: Floats
    columns: slice


class Hierarchy:
    """The model for one table of counts. It holds a solver, so each thread needs a `copy`.

    Each place has `effects`: first the `weekly` ones, which are AR(1), and then the constant ones.
    """

    def __init__(
        self,
        scenario: Scenario,
        quantities: Mapping[str, Distribution],
        counts: CaseCounts,
    ) -> None:
        self.scenario, self.counts = scenario, counts
        self.variation = varying(scenario)
        self.changes = any(variation.changes for variation in self.variation.values())
        late = self.changes and counts.doubt.any()
        if late:
            self.variation.setdefault(REPORTING, Variation())
        self.seasons: dict[int, Floats] = {}
        self.quantities = Priors({**quantities, REPORTING: scenario.observe.term("reporting")})
        noise = {"dispersion": scenario.observe.term("dispersion")} | spreads_of(scenario)
        self.hyperparameters = Priors(noise | ({_LATE: 1.0} if late else {}))
        times = counts.times
        if self.changes:
            times = np.union1d(times, np.arange(counts.begin, times.max(), WEEK).round(10))
        names = [path_of(scenario, name) for name in self.quantities.names]
        self.run = DifferentiableRun(
            scenario, names, list(self.variation), counts.counters, times, counts.begin
        )
        self.places = len(scenario.network.places)
        self._lay_out_segments()
        self._lay_out_inputs()
        self._lay_out_point()
        self.step = math.nan
        self.solver: AdjointSolver

    def _lay_out_segments(self) -> None:
        counts, segments = self.counts, self.run.segments
        starts, ends = np.array([(segment.start, segment.end) for segment in segments]).T
        self.week = week_of(starts - counts.begin) * self.changes
        self.weeks = int(self.week[-1]) + 1
        self.week_starts = np.searchsorted(self.week, np.arange(self.weeks + 1))
        self.slot = self.run.layout.slot_of[counts.place]
        self.first = np.searchsorted(starts, counts.start.round(10))
        self.last = np.searchsorted(ends, counts.end.round(10))
        lengths = self.last + 1 - self.first
        row = np.arange(len(lengths)).repeat(lengths)
        segment = self.first[row] + np.arange(len(row)) - (np.cumsum(lengths) - lengths)[row]
        shape = len(lengths), len(segments) * self.places
        entries = counts.completeness[row], (row, segment * self.places + self.slot[row])
        self._observe: Any = sparse.csr_array(entries, shape)
        self._unobserve = self._observe.T.tocsr()

    def _lay_out_inputs(self) -> None:
        inputs, order = self.run.inputs, self.run.layout.place_in[: self.places]
        # The position past the last quantity holds 1.
        one = len(self.quantities.names)
        self._owner = np.array([row.quantity[order] for row in inputs]) % (one + 1)
        self._scale = np.array([[row.scale] for row in inputs]) % (one + 1)
        self.varies = np.array(
            [[n in (row.target, base_name(row.target)) for row in inputs] for n in self.variation],
            float,
        )
        self.varies = self.varies.reshape(len(self.variation), len(inputs))

    def _lay_out_point(self) -> None:
        size = self.first_quantity = len(self.hyperparameters)
        self.quantity_columns = slice(size, size := size + len(self.quantities))
        self.globals = size
        self.terms: list[Term] = []
        self.effects: list[Term] = []
        self.season_means = np.zeros((self.weeks, len(self.variation)))
        harmonics = season_basis(WEEK * (np.arange(self.weeks) + 0.5))
        lags = np.subtract.outer(*[np.arange(self.weeks)] * 2)
        for kind in ("season", "week", "place_week", "place"):
            for parameter, (name, variation) in enumerate(self.variation.items()):
                if kind not in variation.spreads:
                    continue
                spread = self.hyperparameters.names.index(f"variation.{name}.{kind}")
                if kind.startswith("place"):
                    self.effects.append(Term(kind, parameter, spread, np.zeros(0), slice(0)))
                    continue
                basis = harmonics
                if kind == "week":
                    basis = np.tril(variation.persistence ** np.abs(lags))
                    basis[:, 0] *= variation.stationary
                columns = slice(size, size := size + basis.shape[1])
                self.terms.append(Term(kind, parameter, spread, basis, columns))
        if _LATE in self.hyperparameters.names:
            # One coordinate says how far all the unfinished weeks are from their expected share.
            doubt = np.zeros((self.weeks, 1))
            doubt[self.counts.week, 0] = self.counts.doubt
            where = list(self.variation).index(REPORTING), self.hyperparameters.names.index(_LATE)
            self.terms.append(Term(_LATE, *where, doubt, slice(size, size := size + 1)))
        self.first_local = size
        of_effects = [list(self.variation.values())[term.parameter] for term in self.effects]
        self.weekly = sum(term.kind == "place_week" for term in self.effects)
        self.persistence = np.array([v.persistence for v in of_effects[: self.weekly]])
        self.first_scales = np.ones(len(self.effects))
        self.first_scales[: self.weekly] = [v.stationary for v in of_effects[: self.weekly]]
        self.effect_spreads = np.array([term.spread for term in self.effects], np.int64)
        owners = [term.parameter for term in self.effects]
        self.acts_on = np.eye(len(self.variation))[:, owners]
        self.innovation_rows = len(self.effects) + (self.weeks - 1) * self.weekly
        self.size = size + self.innovation_rows * self.places

    def centre_season(self, term: Term, weights: Floats) -> None:
        """Gives a seasonal term's weights a prior mean, in units of the log factor."""
        self.seasons[term.parameter] = weights
        self.season_means[:, term.parameter] = term.basis @ weights

    def with_step(self, step: float) -> Self:
        """A copy with a solver of its own."""
        other = copy.copy(self)
        other.step, other.solver = step, self.run.solver(step)
        return other

    def copy(self) -> Self:
        return self.with_step(self.step)

    def innovations(self, point: Floats) -> Floats:
        """A view as (row, place): those of every effect in week 0, then the weekly ones by week."""
        return point[self.first_local :].reshape(-1, self.places)

    def shared(self, point: Floats) -> Shared:
        hyper, hyper_slopes = self.hyperparameters(point[: self.first_quantity])
        quantities, slopes = self.quantities(point[self.quantity_columns])
        log_factors = self.season_means.copy()
        for term in self.terms:
            log_factors[:, term.parameter] += hyper[term.spread] * (
                term.basis @ point[term.columns]
            )
        values = np.append(quantities, 1.0)
        rows = values[self._owner] * values[self._scale]
        loadings = self.acts_on * hyper[self.effect_spreads]
        return Shared(point, hyper, hyper_slopes, quantities, slopes, loadings, log_factors, rows)

    def place_effects(self, point: Floats) -> Floats:
        """As (week, effect, place), in units of their spreads."""
        innovations, count = self.innovations(point), len(self.effects)
        effects = np.empty((self.weeks, count, self.places))
        effects[:] = innovations[:count] * self.first_scales[:, None]
        if weekly := self.weekly:
            effects[1:, :weekly] = innovations[count:].reshape(-1, weekly, self.places)
            for week in range(1, self.weeks):
                effects[week, :weekly] += self.persistence[:, None] * effects[week - 1, :weekly]
        return effects

    def set_inputs(self, shared: Shared, effects: Floats) -> None:
        """Hands a point to the solver."""
        inputs = self.solver.inputs[..., : self.places]
        if not self.variation:
            inputs[:] = shared.rows
            return
        logs = self.varies.T @ (shared.log_factors[..., None] + shared.loadings @ effects)
        inputs[:] = (np.exp(logs) * shared.rows)[self.week]

    def failed_places(self) -> NDArray[np.bool_]:
        """Where the solver's last run first went wrong. From there, a failure spreads."""
        failed = ~(self.solver.states[..., : self.places].min(axis=1) > _LOWEST_COUNT)
        return np.asarray(failed[failed.any(axis=1).argmax()])

    def means(self) -> Floats:
        """The expected counts of the solver's last run, which are NaN if it failed."""
        if not self.solver.states[..., : self.places].min() > _LOWEST_COUNT:
            return np.full(len(self.slot), np.nan)
        flows = self.solver.states[1:, -1, : self.places]
        return np.asarray(np.maximum(self._observe @ flows.ravel(), 0.0) + MIN_EXPECTED)

    def simulate(self, point: Floats) -> Floats:
        """The expected counts at a point."""
        self.set_inputs(self.shared(point), self.place_effects(point))
        self.solver.forward(taped=False)
        return self.means()

    def evaluate(self, point: Floats, loss: Loss) -> tuple[float, Floats]:
        """The negative log posterior density, up to a constant, and its gradient."""
        shared, effects = self.shared(point), self.place_effects(point)
        self.set_inputs(shared, effects)
        self.solver.forward()
        value, by_dispersion = self.seed_adjoint(shared, loss)
        if not math.isfinite(value):
            return math.inf, np.zeros(self.size)
        self.solver.backward()
        gradient = point.copy()
        by_factors = self.pull_back_shared(shared, effects, by_dispersion, gradient)
        if self.effects:
            self._pull_back_effects(shared.loadings.T @ by_factors, gradient)
        return value, gradient

    def seed_adjoint(self, shared: Shared, loss: Loss) -> tuple[float, float]:
        """Readies a backward sweep. Returns the value, and its slope by the dispersion."""
        means, costates = self.means(), self.solver.costates
        value, by_logs, by_dispersion = loss.evaluate(means, shared.dispersion)
        costates[-1] = 0.0
        by_flows = self._unobserve @ (by_logs / means)
        costates[1:, -1, : self.places] = by_flows.reshape(-1, self.places)
        return value + float(shared.point @ shared.point) / 2, by_dispersion

    def _pull_back_effects(self, by_effects: Floats, gradient: Floats) -> None:
        weekly, count, by_innovations = self.weekly, len(self.effects), self.innovations(gradient)
        for week in range(self.weeks - 1 if weekly else 0, 0, -1):
            by_effects[week - 1, :weekly] += self.persistence[:, None] * by_effects[week, :weekly]
        by_effects[0, weekly:] = by_effects[:, weekly:].sum(axis=0)
        by_innovations[:count] += by_effects[0] * self.first_scales[:, None]
        by_innovations[count:] += by_effects[1:, :weekly].reshape(-1, self.places)

    def pull_back_shared(
        self, shared: Shared, effects: Floats, by_dispersion: float, gradient: Floats
    ) -> Floats:
        """After a backward sweep, adds to `gradient` the slopes of what `shared` was made from.

        Returns those of each varying parameter's log factor, as (week, parameter, place).
        """
        solver, by_hyper = self.solver, np.zeros(len(shared.hyperparameters))
        by_rows, by_hyper[0] = solver.input_adjoints[..., : self.places], by_dispersion
        by_factors = np.zeros(0)
        if self.variation:
            by_logs = by_rows * solver.inputs[..., : self.places]
            by_factors = np.add.reduceat(self.varies @ by_logs, self.week_starts[:-1])
            by_loadings = (by_factors @ effects.swapaxes(1, 2)).sum(axis=0)
            by_hyper[self.effect_spreads] = (by_loadings * self.acts_on).sum(axis=0)
            for term in self.terms:
                by_weights = by_factors[:, term.parameter].sum(axis=1) @ term.basis
                gradient[term.columns] += shared.hyperparameters[term.spread] * by_weights
                by_hyper[term.spread] = by_weights @ shared.point[term.columns]
            by_rows = by_logs.sum(axis=0) / np.where(shared.rows == 0, np.inf, shared.rows)
        else:
            by_rows = by_rows.sum(axis=0)
        values, count = np.append(shared.quantities, 1.0), len(shared.quantities) + 1
        by_values = np.bincount(self._owner.ravel(), (by_rows * values[self._scale]).ravel(), count)
        by_values += np.bincount(
            self._scale[:, 0], (by_rows * values[self._owner]).sum(axis=1), count
        )
        gradient[self.quantity_columns] += by_values[self.quantities.free] * shared.quantity_slopes
        by_free = by_hyper[self.hyperparameters.free]
        gradient[: self.first_quantity] += by_free * shared.hyperparameter_slopes
        return by_factors
