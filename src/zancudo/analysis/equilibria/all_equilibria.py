"""Every equilibrium of one place, feasible or not, with its stability."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np
import sympy as sp

from zancudo._types import Complexes, Floats
from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.equilibria.disease_free import disease_free
from zancudo.analysis.equilibria.newton import Family, conserved_levels
from zancudo.analysis.equilibria.routh_hurwitz import (
    LARGEST_HURWITZ,
    RouthHurwitz,
    coefficient_formulas,
    routh_hurwitz,
)
from zancudo.analysis.equilibria.steady import Steady, SteadyProblem, same_state
from zancudo.analysis.network.equilibria import whole_system
from zancudo.analysis.place import Place, everyone_susceptible
from zancudo.analysis.stability import Stability, blocks, spectrum
from zancudo.messages import Message
from zancudo.model.symbolic import derivatives, numeric_function

_STARTS = 400


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """An equilibrium of one place, with its linear stability.

    `feasible` means that no count is negative.

    `eigenvalues` are the whole Jacobian's. `reduced_eigenvalues` leave out the zero of each
    conserved total; they decide `stability`, and `routh_hurwitz` has the factors of their
    polynomial. If compartments are `free`, this is a continuum and `state` one point of it.
    `formulas` is None if only numbers could be had. A compartment that appears in them is free,
    or a root of `conditions`.
    """

    state: dict[sp.Symbol, float]
    kind: Literal["empty", "disease-free", "endemic"]
    feasible: bool
    stability: Stability
    eigenvalues: Complexes
    reduced_eigenvalues: Complexes
    routh_hurwitz: tuple[RouthHurwitz, ...] = ()
    formulas: Mapping[sp.Symbol, sp.Expr] | None = None
    conditions: tuple[sp.Expr, ...] = ()
    free: tuple[sp.Symbol, ...] = ()

    @property
    def symbolic(self) -> bool:
        return self.formulas is not None


@dataclass(frozen=True, eq=False)
class Equilibria:
    """The equilibria of one place.

    `complete` says that `points` are known to be all the real equilibria.

    `conserved` maps each conserved total to the level at which it is held.
    """

    points: tuple[Equilibrium, ...]
    complete: bool
    conserved: Mapping[sp.Expr, sp.Expr] = field(default_factory=dict)
    notes: tuple[Message, ...] = ()

    @property
    def symbolic(self) -> bool:
        return all(point.symbolic for point in self.points)


def equilibria(place: Place, budget: Budget | None = None, formulas: bool = True) -> Equilibria:
    """The equilibria, feasible ones first. With `formulas` off, only numbers are sought."""
    budget = (budget or Budget()).part(1.0)
    place = place.without_empty_groups
    reference, conserved = everyone_susceptible(place), conserved_levels(place)
    constraints = [total - level for total, level in conserved.items()]
    free = disease_free(place, Budget(0))
    clean = free.state or {x: place.number(count) for x, count in reference.items()}
    problem = SteadyProblem(
        place, place.equations, constraints, _guesses(place, clean), free.vanishing
    )
    found = budget.attempt(problem.solve, share=0.4)
    complete, found = found is not None, _searched(place) if found is None else found
    if formulas:
        found = problem.with_formulas(found, budget.part(0.7))
    manifold = _Manifold(place, constraints)
    points = [manifold.classify(steady) for steady in found]
    if not complete:
        points = _one_for_each_continuum(points)
    points.sort(key=partial(_rank, place))
    if formulas:
        points = [manifold.with_hurwitz_formulas(point, budget) for point in points]
    result = Equilibria(tuple(points), complete, conserved)
    taken = [
        Message("equilibria.formulas_take", name=p.name, value=str(q))
        for p, q in problem.coincidences.items()
        if formulas
    ]
    return replace(result, notes=(*_remarks(result, place, budget, formulas), *taken))


def _rank(place: Place, point: Equilibrium) -> tuple[bool, float, float]:
    infected = sum(abs(point.state[x]) for x in place.infected)
    return not point.feasible, infected, sum(point.state.values())


def _searched(place: Place) -> list[Steady]:
    """The known equilibria, which may lie on a continuum, and the isolated ones of a search."""
    family, system = Family(place), whole_system(place.snapshot)
    states = list(family.search(np.zeros((1, 0)), _STARTS)[1])
    for known in family.known:
        if not system.moving({x.name: np.array([n]) for x, n in known.items()}).any():
            states.append(np.array(list(known.values())))
    distinct: list[Floats] = []
    for state in states:
        if not any(same_state(state, other) for other in distinct):
            distinct.append(state)
    return [Steady(dict(zip(place.states, state.tolist(), strict=True))) for state in distinct]


def _guesses(place: Place, clean: dict[sp.Symbol, float]) -> list[dict[sp.Symbol, float]]:
    """The disease-free state, and the same with some of each species in every compartment."""
    mixed: dict[sp.Symbol, float] = {}
    for members in place.species.values():
        total = sum(clean[x] for x in members) or place.population
        mixed |= {x: 0.9 * clean[x] + 0.1 * total / len(members) for x in members}
    return [clean, mixed]


class _Manifold:
    """The equations with one compartment dropped for each conserved total."""

    def __init__(self, place: Place, constraints: list[sp.Expr]) -> None:
        self.place = place
        # Uninfected compartments go first, so that the infected keep a block of their own.
        order = sorted(place.states, key=lambda x: (x in place.infected, -place.states.index(x)))
        weights, pivots = derivatives(constraints, order).rref()
        dropped = [order[column] for column in pivots]
        kept = [x for x in place.states if x not in dropped]

        def along(x: sp.Symbol, y: sp.Symbol) -> sp.Expr:
            """How x moves with y when the totals are held."""
            return -weights[dropped.index(x), order.index(y)] if x in dropped else int(x == y)

        basis = sp.Matrix(len(order), len(kept), [along(x, y) for x in place.states for y in kept])
        rows = [place.states.index(x) for x in kept]
        self.jacobian = place.jacobian.extract(rows, list(range(len(order)))) * basis
        self.dropped = len(dropped)
        sizes = self.jacobian.applyfunc(
            lambda e: sp.Add(*(sp.Abs(t, evaluate=False) for t in sp.Add.make_args(e)))
        )
        self._numbers = numeric_function(
            self.jacobian.col_join(sizes), place.states, list(place.values)
        )

    def classify(self, steady: Steady) -> Equilibrium:
        infected = any(steady.state[x] for x in self.place.infected)
        nothing = np.zeros(0, complex)
        point = Equilibrium(
            steady.state,
            "endemic" if infected else "disease-free" if steady.array.any() else "empty",
            steady.feasible,
            "undefined",
            nothing,
            nothing,
            formulas=steady.formulas,
            conditions=steady.conditions,
            free=steady.free,
        )
        jacobian, sizes = self._at(steady.state)
        if not np.isfinite(jacobian).all():
            return point
        found = spectrum(jacobian, sizes)
        reduced = found.eigenvalues
        everything = np.concatenate([reduced, np.zeros(self.dropped, complex)])
        cells = [np.ix_(block, block) for block in blocks(jacobian)]
        small = all(len(rows) <= LARGEST_HURWITZ for rows, _ in cells)
        return replace(
            point,
            stability=found.verdict,
            eigenvalues=everything[np.argsort(-everything.real, kind="stable")],
            reduced_eigenvalues=reduced,
            routh_hurwitz=tuple(routh_hurwitz(jacobian[c], sizes[c]) for c in cells if small),
        )

    def with_hurwitz_formulas(self, point: Equilibrium, budget: Budget) -> Equilibrium:
        if not point.routh_hurwitz:
            return point
        known = {x: sp.S.Zero for x, count in point.state.items() if count == 0}
        if point.kind != "endemic" and point.formulas and not point.free:
            known = dict(point.formulas)

        def formulas(block: list[int]) -> tuple[sp.Expr, ...] | None:
            entries = self.jacobian.extract(block, block)
            return coefficient_formulas(
                entries.applyfunc(lambda e: self.place.branch_at(e, point.state).xreplace(known))
            )

        factors = zip(point.routh_hurwitz, blocks(self._at(point.state)[0]), strict=True)
        described = (
            replace(f, formulas=budget.attempt(partial(formulas, b.tolist()), 0.2))
            for f, b in factors
        )
        return replace(point, routh_hurwitz=tuple(described))

    def _at(self, state: Mapping[sp.Symbol, float]) -> tuple[Floats, Floats]:
        both = self._numbers(list(state.values()), list(self.place.values.values()))
        return both[: self.jacobian.rows], both[self.jacobian.rows :]


def _one_for_each_continuum(points: list[Equilibrium]) -> list[Equilibrium]:
    """A search lands all over a continuum: keep the first of such points of each kind."""
    kept, seen = [], set()
    for point in sorted(points, key=lambda point: not point.feasible):
        singular = (point.reduced_eigenvalues == 0).any()
        if not (singular and point.kind in seen):
            kept.append(point)
        if singular:
            seen.add(point.kind)
    return kept


def _remarks(result: Equilibria, place: Place, budget: Budget, formulas: bool) -> list[Message]:
    notes = [
        Message("equilibria.conserved", total=str(total), level=place.number(level))
        for total, level in result.conserved.items()
    ]
    if any(point.free for point in result.points):
        notes.append(Message("equilibria.continuum"))
    if any(point.stability == "undefined" for point in result.points):
        notes.append(Message("equilibria.no_derivative"))
    why = budget.why_no_formula
    if not result.complete:
        notes.append(Message("equilibria.searched", why=why))
        if any((point.reduced_eigenvalues == 0).any() for point in result.points):
            notes.append(Message("equilibria.maybe_continuum"))
    elif formulas and not result.symbolic:
        notes.append(Message("equilibria.numeric_only", why=why))
    return notes
