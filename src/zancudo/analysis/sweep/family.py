"""The parameters to vary, and a place's equations solved at many of their values at once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from zancudo._types import Complexes, Floats
from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.place import Place, conserved_totals, everyone_susceptible
from zancudo.analysis.proofs.prevalence import Prevalence, prevalence
from zancudo.analysis.threshold import Reproduction, thresholds
from zancudo.analysis.units.dimensions import usual_sizes
from zancudo.errors import InputError
from zancudo.messages import Message, did_you_mean
from zancudo.model.symbolic import derivatives, exact, numeric_function

Span = tuple[float, float] | None
"""The lowest and highest value, or None to have them chosen."""

_WIDEST_LINEAR = 12

ENDEMIC = "endemic"
DISEASE_FREE = "disease-free"
NOT_ISOLATED = Message("sweep.not_isolated")

# A count below this share of its compartment's usual size is zero.
_NEGLIGIBLE = 1e-13
_STARTS = 48


@dataclass(frozen=True)
class SweepAxis:
    """A parameter, and the range over which it is varied."""

    parameter: sp.Symbol
    value: float
    """The place's own."""
    low: float
    high: float
    logarithmic: bool = False

    def at(self, positions: Floats) -> Floats:
        """The values at positions from 0 to 1."""
        if self.logarithmic:
            return np.asarray(self.low * (self.high / self.low) ** positions)
        return self.low + (self.high - self.low) * positions


def choose_axes(
    place: Place, names: Sequence[str | None], spans: Sequence[Span], threshold: Reproduction
) -> list[SweepAxis]:
    """An axis for each name. One left out is a transmission parameter, then a recovery one."""
    known = {p.name: p for p in (*place.parameters, *threshold.elasticities)}
    for name in filter(None, names):
        if name not in known:
            hint = did_you_mean(name, known)
            raise InputError(Message("sweep.unknown_parameter", name=name, hint=hint))
        if names.count(name) > 1:
            raise InputError(Message("sweep.both_axes", name=name))
    spare = [p for p in _by_interest(place) if p.name not in names]
    if len(spare) < names.count(None):
        raise InputError(Message("sweep.too_few", needed=len(names), found=len(known)))
    parameters = [known[name] if name else spare.pop(0) for name in names]
    return [_axis(place, p, span, threshold) for p, span in zip(parameters, spans, strict=True)]


def r0_at(place: Place, threshold: Reproduction, free: Sequence[sp.Symbol], rows: Floats) -> Floats:
    """R0 with `free` at each row of values, following the place's own disease-free state.

    It is NaN where that state does not exist or has a negative count.
    """
    resting, formula = threshold.disease_free, threshold.r0_formula
    if threshold.r0 is None:
        return np.full(len(rows), np.nan)
    if formula is None or resting.formulas is None:
        r0 = _r0_by_numbers(place, threshold, free, rows)
    else:
        fixed = {p: value for p, value in place.values.items() if p not in free}
        function = numeric_function([formula, *resting.formulas.values()], free, list(fixed))
        found = function(rows.T, list(fixed.values()))
        r0 = np.where((found >= 0).all(axis=0), found[0], np.nan)
    return np.where(rows[:, [p in resting.vanishing for p in free]].any(axis=1), np.nan, r0)


def _r0_by_numbers(
    place: Place, threshold: Reproduction, free: Sequence[sp.Symbol], rows: Floats
) -> Floats:
    slopes = derivatives([*threshold.new_infections, *threshold.transitions], place.infected)
    matrices = numeric_function(slopes, place.states, list(place.values))
    hosts = [i for i, x in enumerate(place.infected) if x.name in place.model.host]
    r0 = np.full(len(rows), np.nan)
    for index, row in enumerate(rows):
        values = {**place.values, **dict(zip(free, row, strict=True))}
        state = threshold.disease_free.state_at(values)
        if state and min(state.values()) >= 0:
            new, transitions = np.split(matrices(list(state.values()), list(values.values())), 2)
            with suppress(np.linalg.LinAlgError):
                r0[index] = thresholds(new @ np.linalg.inv(transitions), hosts)[0]
    return r0


def _by_interest(place: Place) -> list[sp.Symbol]:
    flows = place.flows

    def infects(p: sp.Symbol) -> bool:
        return any(flow.infection and rate.has(p) for flow, rate in flows)

    def transmission(p: sp.Symbol) -> tuple[bool, bool, bool]:
        contagious = (r for f, r in flows if f.infection and f.source and r.has(*place.infected))
        rises = any(p in sp.Mul.make_args(rate) for rate in contagious)
        return place.values[p] > 0, rises, infects(p)

    def recovery(p: sp.Symbol) -> tuple[bool, bool]:
        infected = place.model.infected
        ends = (r for f, r in flows if f.source in infected and f.target not in (*infected, None))
        return place.values[p] > 0, any(rate.has(p) for rate in ends)

    ranked = sorted(place.parameters, key=transmission, reverse=True)
    return ranked[:1] + sorted(ranked[1:], key=recovery, reverse=True)


def _axis(place: Place, parameter: sp.Symbol, span: Span, threshold: Reproduction) -> SweepAxis:
    value = place.values[parameter]
    if span:
        low, high = span
        if not -math.inf < low < high < math.inf:
            raise InputError(Message("sweep.bad_range", name=parameter.name, low=low, high=high))
        return SweepAxis(parameter, value, low, high, 0 < 1000 * low <= high)
    if value <= 0:
        return SweepAxis(parameter, value, 2 * value, -value or 1.0)
    trials = value * np.logspace(-10, 10, 161)
    excess = r0_at(place, threshold, [parameter], trials[:, None]) - 1
    crossings = trials[1:][np.sign(excess[:-1]) * np.sign(excess[1:]) <= 0]
    nearest = min(crossings, key=lambda trial: abs(math.log(trial / value)), default=value)
    least, most = sorted((value, float(nearest)))
    if parameter in place.shares:
        return SweepAxis(parameter, value, 0.0, 1.0)
    if most > _WIDEST_LINEAR * least:
        return SweepAxis(parameter, value, least / 4, 4 * most, logarithmic=True)
    # Not from 0, at which a duration has no rate.
    return SweepAxis(parameter, value, most / 100, 2 * most)


class Family:
    """A place's ODEs with some parameters left free.

    Arrays have a row for each case: `states` (cases, compartments), `values` (cases, free).

    A population that grows for ever has no equilibrium, so its prevalence is followed instead.
    """

    def __init__(self, place: Place, free: Sequence[sp.Symbol], budget: Budget | None) -> None:
        shares = prevalence(place, budget)
        self.notes: tuple[Message, ...] = ()
        if isinstance(shares, Prevalence):
            equations = {shares.share: shares.equation}
            self.notes = (Message("sweep.prevalence", name=shares.share.name),)
            self.sizes, self.ceiling = np.ones(1), 1 + 1e-9
            infected, species = list(equations), {}
        else:
            equations = _with_totals_held(place, free)
            self.sizes, self.ceiling = usual_sizes(place), np.inf
            infected, species = list(place.infected), place.species
        self.variables = tuple(equations)
        self.infected = np.array([x in infected for x in equations])
        self.species = {s: np.array([x in xs for x in equations]) for s, xs in species.items()}
        fixed = {p: value for p, value in place.values.items() if p not in free}
        slopes = derivatives(list(equations.values()), self.variables)
        self._fixed = list(fixed.values())
        self._function = numeric_function(
            [*equations.values(), *slopes], self.variables, free, list(fixed)
        )

    def evaluate(self, states: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The rates of change and their Jacobians."""
        n = len(self.variables)
        found = self._function(states.T, values.T, self._fixed).T
        return found[:, :n], found[:, n:].reshape(-1, n, n)

    def eigenvalues(self, states: Floats, values: Floats) -> Complexes:
        slopes = np.nan_to_num(self.evaluate(states, values)[1], posinf=0, neginf=0)
        return np.linalg.eigvals(slopes).astype(complex)

    def feasible(self, states: Floats) -> NDArray[np.bool_]:
        return np.asarray(((states >= 0) & (states <= self.ceiling)).all(axis=-1))

    def kind(self, state: Floats) -> str:
        present = state > 1e3 * _NEGLIGIBLE * self.sizes
        absent = [s for s, members in self.species.items() if not present[members].any()]
        if present[self.infected].any():
            return ENDEMIC
        return f"no {', '.join(absent)}" if absent else DISEASE_FREE

    def search(self, values: Floats) -> tuple[NDArray[np.intp], Floats]:
        """Equilibria from scattered starts, with repeats, and the row of `values` of each."""
        random = np.random.default_rng(0)
        rows = np.repeat(np.arange(len(values)), _STARTS)
        starts = self.sizes * 10 ** random.uniform(-2.5, 0.7, (len(rows), len(self.sizes)))
        healthy = random.random(len(rows)) < 0.3
        starts[np.ix_(healthy, self.infected)] = 0
        for members in self.species.values():
            starts[np.ix_(random.random(len(rows)) < 0.1, members)] = 0
        repel = starts[:, self.infected].any(axis=1) & (random.random(len(rows)) < 0.7)
        found, states = self.solve(starts, values[rows], 50, repel)
        return rows[found], states

    @np.errstate(all="ignore")
    def solve(
        self, starts: Floats, values: Floats, steps: int, repel: NDArray[np.bool_] | None = None
    ) -> tuple[NDArray[np.intp], Floats]:
        """Newton's method: the starts that reach an isolated equilibrium, and where they end.

        Rows in `repel` divide the infected equations by the number infected, which hides the
        disease-free roots from them.
        """
        states, active = starts.copy(), np.arange(len(starts))
        settled = np.zeros(len(starts), dtype=bool)
        for _ in range(steps):
            change, slopes = self.evaluate(states[active], values[active])
            if repel is not None:
                total = states[active][:, self.infected].sum(axis=1)
                weight = np.where(repel[active], 1 / total, 0)[:, None] * self.infected
                slopes = slopes - (change * weight)[:, :, None] * self.infected
            regular = np.isfinite(np.linalg.slogdet(slopes)[1]) & np.isfinite(change).all(axis=1)
            active = active[regular]
            step = np.linalg.solve(slopes[regular], change[regular][..., None])[..., 0]
            states[active] -= step
            allowed = 1e-9 * np.abs(states[active]) + _NEGLIGIBLE * self.sizes
            done = (np.abs(step) <= allowed).all(axis=1)
            settled[active[done]] = True
            if not len(active := active[~done]):
                break
        states[np.abs(states) < _NEGLIGIBLE * self.sizes] = 0
        found = np.flatnonzero(settled)
        change, slopes = self.evaluate(states[found], values[found])
        terms = (np.abs(slopes) * (np.abs(states[found]) + self.sizes)[:, None]).sum(axis=2)
        # A step is also small beside a pole, or on a line of equilibria.
        sound = (np.abs(change) <= 1e-8 * terms).all(axis=1)
        sound &= np.isfinite(np.linalg.slogdet(slopes)[1])
        return found[sound], states[found[sound]]


def _with_totals_held(place: Place, free: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """The equations, with each conserved total drawn back to its value without infection.

    That picks one of a line of equilibria, and makes the total's zero eigenvalue negative.
    """
    # A total that is conserved only at the present values, as by equal rates, is not held.
    elsewhere = {p: (place.values[p] or 1) * (0.9 - i / 7) for i, p in enumerate(free)}
    equations, reference = dict(place.equations), everyone_susceptible(place)
    slopes = np.abs(np.diag(place.jacobian_at(usual_sizes(place))))
    rate = exact(np.nanmax(slopes, initial=0) or 1)
    for total in conserved_totals(place.with_values(elsewhere)):
        first = next(x for x in place.states if total.has(x))
        equations[first] += rate * (total.xreplace(reference) - total)
    return equations
