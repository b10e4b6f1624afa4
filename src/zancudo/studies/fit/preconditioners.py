"""Coordinates in which the posterior is close to a standard normal, by Gauss-Newton.

They precondition the optimiser and the samplers. Each map to points is triangular, with a constant
Jacobian determinant, so densities carry over. Moving the globals takes the random effects along.
"""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.engine.adjoint import zeros
from zancudo.engine.feedback import FEW, FeedbackSolver, Law, count_gaps
from zancudo.studies.fit.hierarchy import Hierarchy, Shared
from zancudo.studies.fit.likelihood import Loss

MAX_DENSE = 300
"""The most unknowns for which the whole Gauss-Newton matrix is used."""

_NUDGE = 1e-6
_ROWS_AT_ONCE = 1000
_WEEKS_FORESEEN = 16
"""Shared factors further ahead than this barely bear on a week's innovations."""


def preconditioner(model: Hierarchy, centre: Floats, weights: Floats) -> Preconditioner:
    """`weights` are the loss's curvature by the log of each expected count."""
    few = not model.effects or (model.size <= MAX_DENSE and not model.weekly)
    return Dense(model, centre, weights) if few else Smoother(model, centre, weights)


class Preconditioner(ABC):
    """A map from coordinates to points, with 0 at `centre`.

    The globals' coordinates are their own, unless `scaled`. `precision` is their Gauss-Newton
    matrix, with the random effects integrated out.
    """

    def __init__(self, model: Hierarchy, centre: Floats) -> None:
        self.model, self.centre = model, centre

    def _factorise(self, of_counts: Floats) -> None:
        """From the counts' precision for the first entries of a point."""
        count = self.model.globals
        root = inverse_root(of_counts[count:, count:])
        whitened = root.T @ of_counts[count:, :count]
        self.precision = np.eye(count) + _positive(
            of_counts[:count, :count] - whitened.T @ whitened
        )
        self._map = np.block(
            [[np.eye(count), np.zeros(whitened.T.shape)], [-root @ whitened, root]]
        )

    def scaled(self, root: Floats) -> Self:
        """With the globals' coordinates multiplied by a matrix."""
        other = copy.copy(self)
        other._map = self._map.copy()
        other._map[:, : len(root)] = self._map[:, : len(root)] @ root
        return other

    def globals_at(self, coordinates: Floats) -> Floats:
        """The globals of (draw, coordinate) positions."""
        count = self.model.globals
        return np.asarray(
            self.centre[:count] + coordinates[:, :count] @ self._map[:count, :count].T
        )

    def copy(self) -> Self:
        """One for another thread."""
        other = copy.copy(self)
        other.model = self.model.copy()
        return other

    @abstractmethod
    def simulate(self, coordinates: Floats) -> Floats:
        """The point, whose run is left in the model's solver."""

    @abstractmethod
    def evaluate(self, coordinates: Floats, loss: Loss) -> tuple[float, Floats]:
        """The negative log posterior density, and its gradient by the coordinates."""

    @abstractmethod
    def coordinates_of(self, point: Floats) -> Floats:
        """The inverse of the map."""


class Dense(Preconditioner):
    """A linear map from the whole Gauss-Newton matrix, for few unknowns."""

    def __init__(self, model: Hierarchy, centre: Floats, weights: Floats) -> None:
        super().__init__(model, centre)
        means, nudged = model.simulate(centre), centre + _NUDGE * np.eye(model.size)
        jacobian = np.nan_to_num(np.log(np.array([*map(model.simulate, nudged)]) / means)) / _NUDGE
        self._factorise(jacobian * weights @ jacobian.T)

    def simulate(self, coordinates: Floats) -> Floats:
        point: Floats = self.centre + self._map @ coordinates
        self.model.simulate(point)
        return point

    def evaluate(self, coordinates: Floats, loss: Loss) -> tuple[float, Floats]:
        value, gradient = self.model.evaluate(self.centre + self._map @ coordinates, loss)
        return value, gradient @ self._map

    def coordinates_of(self, point: Floats) -> Floats:
        return np.asarray(np.linalg.solve(self._map, point - self.centre), np.float64)


class Smoother(Preconditioner):
    """An iterated extended Kalman smoother for each place, as a feedback law (Bell 1994).

    A backward Riccati recursion gives the law of each week's innovations, given the place's state
    and the shared unknowns, which a Schur complement couples. Network sums are held fixed for that,
    but runs are of the whole nonlinear model, and the feedback keeps them near the counts.

    A place's state is its compartments, the cases of the period in progress, and its effects. The
    shared inputs are the globals, then each week's log factors from the last week backwards.
    """

    def __init__(self, model: Hierarchy, centre: Floats, weights: Floats) -> None:
        super().__init__(model, centre)
        self._cases, places = model.run.program.compartments, model.places
        self._effects = slice(self._cases + 1, None)
        self._weekly = np.unique([t.parameter for t in model.terms]).astype(np.int64)
        shared, effects = model.shared(centre), model.place_effects(centre)
        model.set_inputs(shared, effects)
        model.solver.forward()
        self._law = law = self._without_gains()
        self._carried = law.carried[:, :places]
        law.reference[..., :places] = self._states(effects)
        law.reference[:, : self._cases + 1] = law.reference[:, : self._cases + 1].clip(0) + FEW
        by_cases = np.zeros_like(self._carried)
        slopes = model.counts.completeness / model.means()
        np.add.at(by_cases, (model.last, model.slot), weights * slopes**2)
        self._basis = self._shared_basis(shared)
        self._foreseen = self._foreseen_columns()
        self._by_shared = np.zeros((len(law.gains), places, self._foreseen.shape[1]))
        self._first_root = np.zeros((places, len(model.effects), len(model.effects)))
        self._later_roots = np.zeros((model.weeks - 1, model.weekly, model.weekly, places))
        schur = self._recurse(*self._linearise(shared, effects), by_cases)
        self._factorise(self._basis.T @ schur @ self._basis)
        self._solver = FeedbackSolver(model.solver, law)

    def copy(self) -> Self:
        other = super().copy()
        other._solver = FeedbackSolver(other.model.solver, self._law)
        return other

    def _without_gains(self) -> Law:
        model, effects = self.model, len(self.model.effects)
        size, slots = self._cases + 1 + effects, model.solver.states.shape[2]
        carried = zeros(len(model.week), slots)
        carried[:] = 1.0
        carried[model.first, model.slot] = 0.0
        return Law(
            segments=model.week_starts,
            rows=np.append(0, effects + model.weekly * np.arange(model.weeks)),
            scales=np.append(model.first_scales, np.ones(model.innovation_rows - effects)),
            kept=np.append(model.persistence, np.ones(effects - model.weekly)),
            gains=zeros(model.innovation_rows, size, slots),
            reference=zeros(model.weeks, size, slots),
            carried=carried,
        )

    def _states(self, effects: Floats) -> Floats:
        """Each place's state just before each week's innovations, as (week, row, place)."""
        model = self.model
        states = model.solver.states[..., : model.places].copy()
        for segment, carried in enumerate(self._carried):
            states[segment + 1, -1] += carried * states[segment, -1]
        before = np.concatenate([np.zeros_like(effects[:1]), effects[:-1]])
        return np.concatenate([states[model.week_starts[:-1]], before], axis=1)

    def _foreseen_columns(self) -> Indices:
        """For each innovation, the shared inputs that it answers, padded with one past the last."""
        model, each = self.model, len(self._weekly)
        active = model.globals + each * (model.weeks - self._week_of_row())
        ahead = active[:, None] - 1 - np.arange(each * min(_WEEKS_FORESEEN, model.weeks))
        own = np.broadcast_to(np.arange(model.globals), (len(ahead), model.globals))
        return np.hstack([own, np.where(ahead < model.globals, len(self._basis), ahead)])

    def _week_of_row(self) -> Indices:
        return np.arange(self.model.weeks).repeat(np.diff(self._law.rows))

    def _linearise(self, shared: Shared, effects: Floats) -> tuple[Floats, Floats]:
        """Each segment's slopes by its place's state, and by the shared inputs that act in it."""
        model, solver, places, cases = self.model, self.model.solver, self.model.places, self._cases
        size, count = self._law.reference.shape[1], model.globals
        transitions = np.zeros((len(model.week), places, size, size))
        by_shared = np.zeros((len(model.week), places, size, count + len(self._weekly)))
        for row, (by_state, by_inputs) in enumerate(solver.local_jacobians()):
            transitions[:, :, row, :cases] = by_state[..., :places].swapaxes(1, 2)
            by_factors = (model.varies @ (by_inputs * solver.inputs)[..., :places]).swapaxes(1, 2)
            transitions[:, :, row, self._effects] = by_factors @ shared.loadings
            by_shared[:, :, row, count:] = by_factors[..., self._weekly]
        transitions[:, :, cases, cases] = self._carried
        transitions[:, :, self._effects, self._effects] = np.eye(len(model.effects))
        # A global can act through links, which the local slopes leave out.
        for column in range(count):
            nudged = self.centre.copy()
            nudged[column] += _NUDGE
            model.set_inputs(model.shared(nudged), effects)
            change = (solver.each_alone() - solver.states[1:])[..., :places] / _NUDGE
            by_shared[:, :, : cases + 1, column] = change.swapaxes(1, 2)
        return transitions, by_shared

    def _shared_basis(self, shared: Shared) -> Floats:
        """The shared inputs' slopes by the entries of a point that no place has to itself."""
        model = self.model
        basis = np.zeros((model.weeks, len(model.variation), model.first_local))
        for term in model.terms:
            basis[:, term.parameter, term.columns] = (
                shared.hyperparameters[term.spread] * term.basis
            )
        weekly = basis[::-1, self._weekly].reshape(-1, model.first_local)
        return np.vstack([np.eye(model.globals, model.first_local), weekly])

    def _recurse(self, transitions: Floats, by_shared: Floats, by_cases: Floats) -> Floats:
        """Sets the gains, and returns the counts' precision for the shared inputs.

        `own` and `cross` are the blocks of the cost-to-go's Hessian: by a place's state twice, and
        by that state and the shared inputs that act from then on.
        """
        model, law, cases, places = self.model, self._law, self._cases, self.model.places
        count, each, size = model.globals, len(self._weekly), law.reference.shape[1]
        kept, schur = np.append(np.ones(cases + 1), law.kept), np.zeros((len(self._basis),) * 2)
        own, cross = np.zeros((places, size, size)), np.zeros((places, size, count))
        explained: list[Floats] = []
        for week in reversed(range(model.weeks)):
            cross = np.concatenate([cross, np.zeros((places, size, each))], axis=2)
            active = cross.shape[2]
            acting = np.r_[:count, active - each : active]
            for segment in reversed(range(*law.segments[week : week + 2])):
                own[:, cases, cases] += by_cases[segment]
                inputs, transposed = by_shared[segment], transitions[segment].swapaxes(1, 2)
                flat, pulled = inputs.reshape(-1, len(acting)).T, own @ inputs
                mixed = flat @ cross.reshape(-1, active)
                schur[acting, :active] += mixed
                schur[:active, acting] += mixed.T
                schur[np.ix_(acting, acting)] += flat @ pulled.reshape(-1, len(acting))
                cross[..., :count] += pulled[..., :count]
                cross[..., active - each :] += pulled[..., count:]
                cross, own = transposed @ cross, transposed @ own @ transitions[segment]
            rows = slice(*law.rows[week : week + 2])
            scales = law.scales[rows, None]
            driven = slice(cases + 1, cases + 1 + len(scales))
            by_state = scales * own[:, driven]
            root = inverse_root(by_state[..., driven] * scales.T)
            by_state, by_inputs = (
                _times(root, by_state * kept),
                _times(root, scales * cross[:, driven]),
            )
            own = own * np.outer(kept, kept) - _times(by_state.swapaxes(1, 2), by_state)
            own = (own + own.swapaxes(1, 2)) / 2
            cross[:, cases + 1 : cases + 1 + model.weekly] *= model.persistence[:, None]
            cross -= _times(by_state.swapaxes(1, 2), by_inputs)
            explained.append(by_inputs.reshape(-1, active))
            if not week or len(explained) * places > _ROWS_AT_ONCE:
                _subtract_gram(schur, explained)
            self._set_gains(week, root, by_state, by_inputs)
        return schur

    def _set_gains(self, week: int, root: Floats, by_state: Floats, by_inputs: Floats) -> None:
        law, rows = self._law, slice(*self._law.rows[week : week + 2])
        if not root.size:
            return
        law.gains[rows, :, : len(root)] = np.moveaxis(-_times(root, by_state), 0, -1)
        columns = self._foreseen[rows.start]
        columns = columns[columns < len(self._basis)]
        foreseen = -_times(root, by_inputs[..., columns])
        self._by_shared[rows, :, : len(columns)] = foreseen.swapaxes(0, 1)
        if week:
            self._later_roots[week - 1] = np.moveaxis(root, 0, -1)
        else:
            self._first_root[:] = root

    def _roots_times(self, values: Floats) -> Floats:
        """Each place's innovations, by the symmetric root of their covariance in each week."""
        count, later = len(self.model.effects), self._later_roots
        first = np.einsum("pij,jp->ip", self._first_root, values[:count])
        rest = (later * values[count:].reshape(len(later), 1, *later.shape[2:])).sum(axis=2)
        return np.vstack([first, rest.reshape(-1, self.model.places)])

    def _without_feedback(self, coordinates: Floats) -> Floats:
        model, local, point = self.model, self.model.first_local, self.centre.copy()
        point[:local] += (moved := self._map @ coordinates[:local])
        foreseen = np.append(self._basis @ moved, 0.0)[self._foreseen, None]
        own = self._roots_times(model.innovations(coordinates))
        model.innovations(point)[:] += own + (self._by_shared @ foreseen)[..., 0]
        return point

    def _forward(self, coordinates: Floats, *, taped: bool) -> tuple[Shared, Floats]:
        model = self.model
        shared = model.shared(self._without_feedback(coordinates))
        by_input = shared.log_factors @ model.varies, model.varies.T @ shared.loadings
        return shared, self._solver.forward(
            model.innovations(shared.point), shared.rows, *by_input, taped
        )

    def simulate(self, coordinates: Floats) -> Floats:
        return self._forward(coordinates, taped=False)[0].point

    def coordinates_of(self, point: Floats) -> Floats:
        model, local, coordinates = self.model, self.model.first_local, np.zeros(len(point))
        coordinates[:local] = np.linalg.solve(self._map, (point - self.centre)[:local])
        model.simulate(point)
        states, counted = self._states(model.place_effects(point)), slice(self._cases + 1)
        reference, gains = (
            each[..., : model.places] for each in (self._law.reference, self._law.gains)
        )
        gaps = states - reference
        gaps[:, counted] = count_gaps(states[:, counted], reference[:, counted])
        feedback = (gains * gaps[self._week_of_row()]).sum(axis=1)
        left = model.innovations(point - self._without_feedback(coordinates)) - feedback
        count, later, own = len(model.effects), self._later_roots, model.innovations(coordinates)
        own[:count] = np.linalg.solve(self._first_root, left[:count].T[..., None])[..., 0].T
        if later.size:
            by_week = left[count:].reshape(len(later), -1, model.places).swapaxes(1, 2)[..., None]
            solved = np.linalg.solve(np.moveaxis(later, -1, 1), by_week)[..., 0]
            own[count:] = solved.swapaxes(1, 2).reshape(-1, model.places)
        return coordinates

    def evaluate(self, coordinates: Floats, loss: Loss) -> tuple[float, Floats]:
        model, local = self.model, self.model.first_local
        shared, effects = self._forward(coordinates, taped=True)
        value, by_dispersion = model.seed_adjoint(shared, loss)
        if not math.isfinite(value):
            return math.inf, np.zeros(model.size)
        by_innovations, gradient = self._solver.backward(), shared.point.copy()
        model.pull_back_shared(shared, effects, by_dispersion, gradient)
        model.innovations(gradient)[:] = self._roots_times(by_innovations)
        by_foreseen = (by_innovations[:, None] @ self._by_shared).ravel()
        by_moved = np.bincount(self._foreseen.ravel(), by_foreseen, len(self._basis) + 1)[:-1]
        gradient[:local] = (gradient[:local] + by_moved @ self._basis) @ self._map
        return value, gradient


def _times(a: Floats, b: Floats) -> Floats:
    """Stacks of matrices multiplied. NumPy's own product is slow for an inner size of 1."""
    return a * b if a.shape[-1] == 1 else a @ b


def _subtract_gram(matrix: Floats, blocks: list[Floats]) -> None:
    """Takes B'B from its corner for each block, the widest last, and empties the list."""
    width = blocks[-1].shape[1]
    stacked = np.vstack([np.pad(block, ((0, 0), (0, width - block.shape[1]))) for block in blocks])
    matrix[:width, :width] -= stacked.T @ stacked
    blocks.clear()


def inverse_root(precision: Floats) -> Floats:
    """The inverse square root of the identity plus `precision`, or of each in a stack."""
    if precision.shape[-1] == 1:
        return np.asarray(1 / np.sqrt(1 + precision.clip(0)))
    # By eigenvalues, since rounding can leave a stiff matrix slightly indefinite.
    values, vectors = np.linalg.eigh(precision)
    scaled = vectors / np.sqrt(1 + values.clip(0))[..., None, :]
    return np.asarray(scaled @ vectors.swapaxes(-1, -2))


def _positive(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * values.clip(0) @ vectors.T)
