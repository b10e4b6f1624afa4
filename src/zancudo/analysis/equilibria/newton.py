"""Equilibria of one place by Newton's method from many starts, at many parameter values at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from zancudo._types import Complexes, Floats
from zancudo.analysis.network.disease_free import Undefined
from zancudo.analysis.network.equilibria import endemic_state
from zancudo.analysis.place import Place, conserved_totals, everyone_susceptible
from zancudo.analysis.proofs.prevalence import Prevalence
from zancudo.analysis.units.dimensions import usual_sizes
from zancudo.messages import Message
from zancudo.model.symbolic import derivatives, exact, numeric_function

ENDEMIC = "endemic"
DISEASE_FREE = "disease-free"

# A count below this share of its compartment's usual size is zero.
_NEGLIGIBLE = 1e-13
_STARTS = 48


def known_states(place: Place) -> list[dict[sp.Symbol, float]]:
    """The equilibria that the flow leads to: the disease-free ones first, then an endemic one."""
    snapshot, found = place.snapshot, []
    with suppress(Undefined):
        found.append(snapshot.disease_free.counts)
        found += snapshot.other_states()
    with suppress(Undefined):
        found.append(endemic_state(snapshot))
    return [place.counts(state) for state in found]


def conserved_levels(place: Place) -> dict[sp.Expr, sp.Expr]:
    """Each conserved total, with the level at which the start puts it."""
    reference, levels = everyone_susceptible(place), {}
    for total in conserved_totals(place):
        level = sp.S(total.xreplace(reference))
        given = place.number(total, place.start) if place.start else 0.0
        differs = given and not np.isclose(given, place.number(level), rtol=1e-9, atol=0)
        levels[total] = exact(given) if differs else level
    return levels


class Family:
    """A place's ODEs with some parameters left free.

    Arrays have a row for each case: `states` (cases, compartments), `values` (cases, free). With
    `shares`, the one variable is the prevalence.
    """

    def __init__(
        self, place: Place, free: Sequence[sp.Symbol] = (), shares: Prevalence | None = None
    ) -> None:
        self.place, self.free = (place := place.without_empty_groups), free
        self.notes: tuple[Message, ...] = ()
        self.known = [] if shares else known_states(place)
        if shares:
            equations = {shares.share: shares.equation}
            self.notes = (Message("sweep.prevalence", name=shares.share.name),)
            self.sizes, self.ceiling = np.ones(1), 1 + 1e-9
            infected, species = list(equations), {}
        else:
            self.sizes, self.ceiling = _sizes(place, self.known), np.inf
            equations = _with_totals_held(place, free, self.sizes)
            infected, species = list(place.infected), place.species
        self.variables = tuple(equations)
        self.infected = np.array([x in infected for x in equations])
        self.species = {s: np.array([x in xs for x in equations]) for s, xs in species.items()}
        strains = [] if shares or len(place.strains) < 2 else place.strains
        self.strains = [np.array([x in xs for x in equations]) for xs in strains]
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

    def search(self, values: Floats, count: int = _STARTS) -> tuple[NDArray[np.intp], Floats]:
        """Equilibria from known and scattered starts, with repeats, and each one's row of `values`.

        The disease-free state of each row comes first.
        """
        rng = np.random.default_rng(0)
        rows = np.repeat(np.arange(len(values)), count)
        starts = self.sizes * 10 ** rng.uniform(-2.5, 0.7, (len(rows), len(self.sizes)))
        plausible = rng.random(len(rows)) < 0.5
        for members in self.species.values():
            cells = np.ix_(plausible, members)
            starts[cells] *= self.sizes[members] / starts[cells].sum(axis=1, keepdims=True)
        starts[np.ix_(rng.random(len(rows)) < 0.3, self.infected)] = 0
        for groups, chance in ((self.species.values(), 0.1), (self.strains, 0.4)):
            for members in groups:
                starts[np.ix_(rng.random(len(rows)) < chance, members)] = 0
        repel = starts[:, self.infected].any(axis=1) & (rng.random(len(rows)) < 0.7)
        if known := self._known_at(values):
            rows = np.concatenate([np.tile(np.arange(len(values)), len(known)), rows])
            starts = np.concatenate([*known, starts])
            repel = np.pad(repel, (len(rows) - len(repel), 0))
        found, states = self.solve(starts, values[rows], 50, repel)
        return rows[found], states

    def _known_at(self, values: Floats) -> list[Floats]:
        known = [np.tile(list(state.values()), (len(values), 1)) for state in self.known]
        if known and self.free:
            with suppress(Undefined):
                copies = self.place.copies(dict(zip(self.free, values.T, strict=True)))
                counts = copies.uninfected.settled().counts
                known.insert(0, np.array([counts[x.name] for x in self.variables]).T)
        return known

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


def _sizes(place: Place, known: Sequence[Mapping[sp.Symbol, float]]) -> Floats:
    """For each compartment, its species' total at a known equilibrium, or else by its units."""
    sizes = usual_sizes(place)
    for members in place.species.values():
        if total := max((sum(state[x] for x in members) for state in known), default=0):
            sizes[[place.states.index(x) for x in members]] = total
    return sizes


def _with_totals_held(
    place: Place, free: Sequence[sp.Symbol], sizes: Floats
) -> dict[sp.Symbol, sp.Expr]:
    """The equations, with each conserved total drawn back to its level.

    That picks one of a line of equilibria, and makes the total's zero eigenvalue negative.
    """
    # A total that is conserved only at the present values, as by equal rates, is not held.
    elsewhere = {p: (place.values[p] or 1) * (0.9 - i / 7) for i, p in enumerate(free)}
    held, equations = conserved_totals(place.with_values(elsewhere)), dict(place.equations)
    rate = exact(np.nanmax(np.abs(np.diag(place.jacobian_at(sizes))), initial=0) or 1)
    levels, reference = conserved_levels(place), everyone_susceptible(place)
    for total in held:
        first = next(x for x in place.states if total.has(x))
        equations[first] += rate * (levels.get(total, total.xreplace(reference)) - total)
    return equations
