"""Formulas for the disease-free equilibrium of one place."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.equilibria.steady import Steady, SteadyProblem
from zancudo.analysis.network.disease_free import Basis, Undefined, net_flow
from zancudo.analysis.place import Place, everyone_susceptible, totals_of
from zancudo.errors import ComputationError
from zancudo.messages import EMPTY, Message
from zancudo.model.symbolic import emptied
from zancudo.scenario.steady import State

Formulas = Mapping[sp.Symbol, sp.Expr]

_MAX_NAMED = 12


@dataclass(frozen=True, eq=False)
class DiseaseFree:
    """The disease-free equilibrium of one place.

    `state` has every compartment. It is None if there is no such state, and `reason` says why.

    `formulas` is None if only numbers could be had. They hold with the parameters in `vanishing`
    at zero. `steady` is False if the hosts are not at rest there, as when they grow in number.
    """

    state: dict[sp.Symbol, float] | None
    formulas: dict[sp.Symbol, sp.Expr] | None = None
    reason: Message = EMPTY
    steady: bool = True
    vanishing: tuple[sp.Symbol, ...] = ()
    notes: tuple[Message, ...] = ()


def disease_free(place: Place, budget: Budget | None = None) -> DiseaseFree:
    """The state that the place's start settles to, with formulas as time allows."""
    budget = budget or Budget()
    try:
        found = place.snapshot.disease_free
    except Undefined as reason:
        return DiseaseFree(None, reason=reason.message)
    state = place.counts(found.counts)
    vanishing = _vanishing(place)
    formulas = budget.attempt(lambda: _formulas(place, vanishing, budget.part(0.5)), 0.6)
    notes = (*found.notes, *_assumptions(place, state, vanishing))
    return DiseaseFree(state, formulas, EMPTY, found.steady, vanishing, notes)


def open_totals(place: Place) -> dict[str, sp.Symbol]:
    """The symbols of the totals that the equations do not settle, by species."""
    found, uninfected = place.snapshot.disease_free, place.snapshot.uninfected
    return {
        species: size
        for species, size in place.sizes.items()
        if found.basis[species][0] or uninfected.leaves_open(found.counts, species)[0]
    }


def _vanishing(place: Place) -> tuple[sp.Symbol, ...]:
    """The parameters at 0 that would otherwise infect when nobody is infected."""
    model, snapshot = place.model, place.snapshot
    idle = [p for p in place.parameters if place.values[p] == 0]
    if not idle:
        return ()
    rates = net_flow(model.flows, model.infected)
    columns = dict(zip(idle, np.eye(len(idle)) / 2, strict=True))
    evaluate = place.copies(columns).values.evaluator(snapshot.disease_free.counts, place.time)
    fed = np.broadcast_to(evaluate(rates), len(idle))
    return tuple(p for p, rate in zip(idle, fed, strict=True) if rate > 0)


def all_disease_free(place: Place, budget: Budget) -> list[State]:
    """Every isolated and feasible equilibrium without infection, if algebra finds them in time."""

    def solve() -> list[Steady] | None:
        problem = _problem(place, _vanishing(place), budget)
        return problem.solve() if problem else None

    return [
        {x.name: np.array([point.state.get(x, 0.0)]) for x in place.states}
        for point in budget.attempt(solve) or ()
        if point.feasible and not point.free
    ]


def _formulas(
    place: Place, vanishing: tuple[sp.Symbol, ...], budget: Budget
) -> dict[sp.Symbol, sp.Expr] | None:
    if (problem := _problem(place, vanishing, budget)) is None:
        return None
    (point,) = problem.with_formulas([Steady(dict(problem.guesses[0]))], budget)
    formulas = _with_roots(place, point) if problem.changes else {}
    return None if formulas is None else {x: formulas.get(x, sp.S.Zero) for x in place.states}


def _problem(
    place: Place, vanishing: tuple[sp.Symbol, ...], budget: Budget
) -> SteadyProblem | None:
    """The equations that the state solves, with any species that does not settle held."""
    found = place.snapshot.disease_free
    state, live = place.counts(found.counts), [*map(sp.Symbol, found.graph.naive)]
    absent = {x: sp.S.Zero for x in (*place.states, *vanishing) if x not in live}
    try:
        changes = {x: emptied(place.without_empty_groups.equations[x], absent) for x in live}
    except ComputationError:
        return None
    reference = everyone_susceptible(place)
    for species, members in place.species.items():
        own, size = [x for x in members if x in changes], place.sizes[species]
        total, basis = sp.Add(*own), found.basis[species][0]
        if basis == Basis.START:
            changes |= {x: reference[x] - x for x in own}
        elif basis == Basis.STABLE_SHARES:
            growth = sp.Add(*(changes[x] for x in own))
            changes |= {x: changes[x] + x * (size - total - growth) / size for x in own}
        elif basis == Basis.SCALED:
            resting = _formulas(replace(place, population_given=False), vanishing, budget)
            if resting is None:
                return None
            changes |= {x: size * resting[x] / total.xreplace(resting) - x for x in own}
    laws = [w - w.xreplace(reference) for w in (totals_of(place, changes) if changes else ())]
    for species, size in open_totals(place).items():
        # A total whose weights are parameters leaves a line of equilibria all the same.
        own = [x for x in place.species[species] if x in changes]
        if not (found.basis[species][0] or sp.Tuple(*laws).has(*own)):
            laws.append(sp.Add(*own) - size)
    return SteadyProblem(place, changes, laws, [{x: state[x] for x in live}])


def _with_roots(place: Place, point: Steady) -> Formulas | None:
    """The formulas with each root of a quadratic written out. None if any unknown is left."""
    if point.formulas is None:
        return None
    roots: dict[sp.Symbol, sp.Expr] = {}
    for condition in point.conditions:
        unknowns = [x for x in point.state if condition.has(x)]
        if len(unknowns) != 1 or sp.degree(condition, x := unknowns[0]) != 2:
            return None
        a, b, c = sp.Poly(condition, x).all_coeffs()
        a, b, c = (-a, -b, -c) if place.number(a) < 0 else (a, b, c)
        both = [(-b + sign * sp.sqrt(b**2 - 4 * a * c)) / (2 * a) for sign in (1, -1)]
        roots[x] = min(both, key=lambda root: abs(place.number(root) - point.state[x]))
    formulas = {x: sp.S(formula.xreplace(roots)) for x, formula in point.formulas.items()}
    return None if sp.Tuple(*formulas.values()).has(*point.state) else formulas


def _assumptions(
    place: Place, state: Mapping[sp.Symbol, float], vanishing: tuple[sp.Symbol, ...]
) -> list[Message]:
    notes = [Message("disease_free.only_because", name=p.name) for p in vanishing]
    left_open = open_totals(place)
    for index, (name, members) in enumerate(place.species.items()):
        size = place.sizes[name]
        known = place.start if index else place.population_given or size in place.parameters
        if name in left_open and not known:
            notes.append(
                Message(
                    "disease_free.total_assumed",
                    species=name,
                    name=size.name,
                    size=place.values[size],
                )
            )
        filled = [x.name for x in members if state[x] > 0]
        if index and not filled:
            notes.append(Message("disease_free.absent", species=name))
        elif not index and 1 < len(filled) <= _MAX_NAMED:
            notes.append(Message("disease_free.spread", names=filled))
    return notes
