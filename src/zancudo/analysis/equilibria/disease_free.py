"""The state that infection invades: every resident susceptible, and vectors established."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.equilibria.steady import Steady, SteadyProblem
from zancudo.analysis.place import Place, everyone_susceptible, never_infected, totals_of
from zancudo.messages import EMPTY, Message
from zancudo.model.symbolic import derivatives, emptied, exact

Formulas = Mapping[sp.Symbol, sp.Expr]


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
    problem: SteadyProblem | None = None

    def state_at(self, values: Mapping[sp.Symbol, float]) -> dict[sp.Symbol, float] | None:
        """The same state, followed to nearby values of all the place's symbols."""
        if self.state is None or self.problem is None:
            return self.state
        unknowns = list(self.problem.changes)
        moved = self.problem.search.newton(np.array([self.state[x] for x in unknowns]), values)
        return None if moved is None else self.state | dict(zip(unknowns, moved, strict=True))


def disease_free(place: Place, budget: Budget | None = None) -> DiseaseFree:
    """Hosts in their uninfected classes, and each vector at its positive equilibrium if any."""
    budget = budget or Budget()
    live = never_infected(place)
    zeros = {x: sp.S.Zero for x in place.states if x not in live}
    sources = sp.Tuple(*(emptied(place.equations[x], zeros) for x in place.infected))
    vanishing = tuple(p for p in place.parameters if place.values[p] == 0 and sources.has(p))
    absent = zeros | dict.fromkeys(vanishing, sp.S.Zero)
    changes = {x: emptied(place.equations[x], absent) for x in live}
    problem, found, steady, notes = _settle(place, changes, budget)
    state = {x: found.state.get(x, 0.0) if found else 1.0 * (x in live) for x in place.states}
    if reason := _ceaseless_infection(place, state, zeros):
        return DiseaseFree(None, reason=reason)
    if found is None:
        reason = Message("disease_free.vectors_unsettled")
        return DiseaseFree(None, reason=reason)
    (found,) = problem.with_formulas([found], budget.part(0.5))
    formulas = None
    if found.formulas is not None and not sp.Tuple(*found.formulas.values()).has(*live):
        formulas = {x: found.formulas.get(x, sp.S.Zero) for x in place.states}
    notes += _assumptions(place, problem, state, vanishing)
    return DiseaseFree(state, formulas, EMPTY, steady, vanishing, tuple(notes), problem)


def _settle(
    place: Place, changes: Formulas, budget: Budget
) -> tuple[SteadyProblem, Steady | None, bool, list[Message]]:
    """Let everything come to rest; failing that, hold the hosts and let the vectors do so."""
    reference = everyone_susceptible(place)
    host_name, members = next(iter(place.species.items()))
    hosts = [x for x in members if x in changes]
    size, total = place.sizes[host_name], sp.Add(*hosts)

    def solved(host_changes: Formulas) -> tuple[SteadyProblem, Steady | None]:
        equations = {**changes, **host_changes}
        laws = totals_of(place, equations) if equations else ()
        guess = {x: place.number(reference[x]) or 0.1 * place.population for x in equations}
        problem = SteadyProblem(
            place, equations, [w - w.xreplace(reference) for w in laws], [guess]
        )
        return problem, _established(problem, budget) if equations else Steady({})

    def has_susceptibles(found: Steady) -> bool:
        return any(found.state[x] > 0 for x in hosts if reference[x] != 0)

    problem, found = solved({})
    held = place.number(size)
    if found and (has_susceptibles(found) or not hosts):
        resting = sum(found.state[x] for x in hosts)
        if not (place.population_given and hosts) or np.isclose(resting, place.population, 1e-9):
            return problem, found, True, []
        counts = problem.with_formulas([found], budget.part(0.3))[0].formulas
        if counts is None or sp.Tuple(*counts.values()).has(*changes):
            counts = {x: exact(count) for x, count in found.state.items()}
        shares = {x: counts[x] / total.xreplace(counts) for x in hosts}
        note = Message("disease_free.hosts_held", size=held, resting=resting)
        return *solved({x: size * shares[x] - x for x in hosts}), False, [note]
    note = Message("disease_free.hosts_without_equilibrium", size=held)
    growth = sp.Add(*(changes[x] for x in hosts))
    if len(hosts) > 1 and growth != 0:
        # The classes of a growing or shrinking population still settle to fixed shares.
        problem, found = solved({x: changes[x] + x * (size - total - growth) / size for x in hosts})
        if (
            found
            and has_susceptibles(found)
            and np.isclose(place.number(total - size, found.state) / place.number(size), 0)
        ):
            return problem, found, False, [note]
    return *solved({x: reference[x] - x for x in hosts}), False, [note]


def _established(problem: SteadyProblem, budget: Budget) -> Steady | None:
    """The feasible state with most compartments filled; of several, the stable and largest."""
    feasible = [steady for steady in problem.solve(budget)[0] if steady.feasible]
    if len(feasible) < 2:
        return next(iter(feasible), None)
    place = problem.place
    slopes = derivatives(list(problem.changes.values()), list(problem.changes))
    hosts = [x for x in problem.changes if x.name in place.model.host]

    def merit(steady: Steady) -> tuple[bool, bool, int, float]:
        numbers = np.array([place.number(entry, steady.state) for entry in slopes])
        jacobian = np.nan_to_num(numbers).reshape(slopes.shape)
        stable = np.linalg.eigvals(jacobian).real.max() <= 1e-12 * np.abs(jacobian).max()
        populated = any(steady.state[x] > 0 for x in hosts)
        filled = int(np.count_nonzero(steady.array))
        return populated, filled > len(hosts) and bool(stable), filled, steady.array.sum()

    return max(feasible, key=merit)


def _ceaseless_infection(
    place: Place, state: Mapping[sp.Symbol, float], zeros: Formulas
) -> Message:
    """Why infection appears with nobody infected, if it does."""
    causes = [
        Message(
            "disease_free.feeds",
            flow=flow.name or Message("item.flow", number=number),
            rate=flow.rate.text,
            target=flow.target,
        )
        for number, (flow, rate) in enumerate(place.flows, 1)
        if flow.target in place.model.infected
        and abs(place.number(emptied(rate, zeros), state)) > 0
    ]
    return Message("disease_free.ceaseless", causes=causes) if causes else EMPTY


def _assumptions(
    place: Place,
    problem: SteadyProblem,
    state: Mapping[sp.Symbol, float],
    vanishing: tuple[sp.Symbol, ...],
) -> list[Message]:
    notes = [Message("disease_free.only_because", name=p.name) for p in vanishing]
    used = sp.Tuple(*problem.changes.values(), *problem.constraints)
    for index, (name, members) in enumerate(place.species.items()):
        size = place.sizes[name]
        known = place.start if index else place.population_given or size in place.parameters
        if used.has(size) and not known:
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
        elif not index and len(filled) > 1:
            notes.append(Message("disease_free.spread", names=filled))
    return notes
