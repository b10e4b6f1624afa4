"""A place's equations with some parameters left free, solved at many of their values at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from zancudo._types import Complexes, Floats
from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.place.conservation import conserved_totals
from zancudo.analysis.place.susceptible import everyone_susceptible
from zancudo.analysis.place.system import Place
from zancudo.analysis.proofs.prevalence import Prevalence, prevalence
from zancudo.analysis.units.scales import usual_sizes
from zancudo.model.symbolic import derivatives, exact, numeric_function

ENDEMIC = "endemic"
DISEASE_FREE = "disease-free"
NOT_ISOLATED = "No isolated equilibrium was found in this range."

# A count below this share of its compartment's usual size is zero.
_NEGLIGIBLE = 1e-13
_STARTS = 48


class Family:
    """Arrays have a row for each case: `states` (cases, compartments), `values` (cases, free).

    A population that grows for ever has no equilibrium, so its prevalence is followed instead.
    """

    def __init__(self, place: Place, free: Sequence[sp.Symbol], budget: Budget | None) -> None:
        shares = prevalence(place, budget)
        self.notes: tuple[str, ...] = ()
        if isinstance(shares, Prevalence):
            equations = {shares.share: shares.equation}
            self.notes = (f"The population changes: {shares.share} is the share infected.",)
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
