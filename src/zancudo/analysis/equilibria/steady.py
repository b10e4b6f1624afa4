"""The steady states of part or all of a place, and their formulas, by exact algebra."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from zancudo._types import Floats
from zancudo.analysis.algebra.elimination import SolutionBranch, cases, roots
from zancudo.analysis.algebra.simplify import tidy
from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.place import Place
from zancudo.model.symbolic import emptied, exact

_MAX_SWITCHES = 5


def same_state(first: Floats, second: Floats) -> bool:
    """Whether two states agree to about six digits."""
    floor = 1e-13 * max(np.abs(first).max(initial=0.0), np.abs(second).max(initial=0.0))
    return bool(np.allclose(first, second, rtol=1e-6, atol=floor))


@dataclass(frozen=True, eq=False)
class Steady:
    """A steady state, or one point of a continuum of them along which `free` unknowns vary.

    `family` gives the continuum with numbers for coefficients. `formulas` are in the parameters,
    in the free unknowns, and in any unknown that is a root of `conditions`.
    """

    state: dict[sp.Symbol, float]
    free: tuple[sp.Symbol, ...] = ()
    family: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    formulas: Mapping[sp.Symbol, sp.Expr] | None = None
    conditions: tuple[sp.Expr, ...] = ()

    @property
    def array(self) -> Floats:
        return np.array(list(self.state.values()))

    @property
    def feasible(self) -> bool:
        return all(count >= 0 for count in self.state.values())


@dataclass(frozen=True, eq=False)
class SteadyProblem:
    """A system of steady-state equations and conservation laws.

    Make each of `changes` and `constraints` zero. `guesses` are plausible states, best first.

    Formulas are sought with the parameters in `vanishing` at zero.
    """

    place: Place
    changes: Mapping[sp.Symbol, sp.Expr]
    constraints: Sequence[sp.Expr]
    guesses: Sequence[Mapping[sp.Symbol, float]]
    vanishing: Sequence[sp.Symbol] = ()

    def with_formulas(self, found: list[Steady], budget: Budget) -> list[Steady]:
        """The same states, each with its formulas if they can be had in time."""
        described = {}
        # The states with most zeros come first, as their formulas are the cheapest.
        for steady in sorted(found, key=lambda s: (not s.feasible, np.count_nonzero(s.array))):
            case = budget.attempt(partial(self._case_through, steady), share=0.6)
            described[steady] = self._described(steady, case, budget) if case else steady
        return [described[steady] for steady in found]

    @cached_property
    def coincidences(self) -> dict[sp.Symbol, sp.Expr]:
        """What formulas take for granted: parameters that are 0, or equal, where that matters.

        A total may be conserved only because the birth rate equals the death rate.
        """
        leaks = [
            sum(c.diff(x) * change for x, change in self.changes.items()) for c in self.constraints
        ]
        involved = sp.Tuple(*(sp.expand(leak) for leak in leaks)).free_symbols
        alike = self.place.alike([p for p in self.place.parameters if p in involved])
        return alike | dict.fromkeys(self.vanishing, sp.S.Zero)

    def _case_through(self, steady: Steady) -> SolutionBranch | None:
        zeros = {x: sp.S.Zero for x, n in steady.state.items() if n == 0 and not steady.free}
        local = (self.place.branch_at(e, steady.state) for e in self._equations)
        equations = [*(emptied(e, zeros | self.coincidences) for e in local), *zeros]
        for case in self._cases(equations, steady) or ():
            freedom = len(self.changes) - len(case.solved) - len(case.conditions)
            counts = [self.place.number(case.solved.get(x, x), steady.state) for x in steady.state]
            if freedom == len(steady.free) and same_state(np.array(counts), steady.array):
                return case
        return None

    @cached_property
    def _order(self) -> list[sp.Symbol]:
        """Infected hosts first, as a leftover polynomial is customarily in one of them."""
        return sorted(self.changes, key=lambda x: x.name not in self.place.model.host_infected)

    @cached_property
    def _equations(self) -> list[sp.Expr]:
        """With each species' total too, which often factors when no single equation does."""
        groups = ([self.changes.get(x, 0) for x in xs] for xs in self.place.species.values())
        return [*self.changes.values(), *self.constraints, *(sp.Add(*group) for group in groups)]

    def _cases(
        self, equations: Sequence[sp.Expr], through: Steady | None = None
    ) -> list[SolutionBranch] | None:
        parts = sp.Tuple(*equations).atoms(sp.Function, sp.Pow, sp.NumberSymbol)
        opaque = {part: sp.Dummy() for part in parts if not (part.is_Pow and part.exp.is_Integer)}
        if any(part.has(*self.changes) for part in opaque):
            return None
        back = {dummy: part for part, dummy in opaque.items()}

        def may_vanish(factor: sp.Expr) -> bool:
            if through is None:
                return True
            terms = [
                self.place.number(t.xreplace(back), through.state) for t in sp.Add.make_args(factor)
            ]
            return abs(sum(terms)) <= 1e-8 * sum(map(abs, terms))

        return [
            SolutionBranch(
                {x: value.xreplace(back) for x, value in case.solved.items()},
                tuple(condition.xreplace(back) for condition in case.conditions),
                case.divisors,
            )
            for case in cases([e.xreplace(opaque) for e in equations], self._order, may_vanish)
        ]

    def solve(self) -> list[Steady] | None:
        """Every real steady state, or None if algebra cannot list them. This can be slow."""
        equations = sp.Tuple(*map(self.place.at_values, self._equations))
        switches = sorted(equations.atoms(Relational), key=str)
        if len(switches) > _MAX_SWITCHES:
            return None
        found: list[Steady] = []
        for sides in itertools.product((sp.true, sp.false), repeat=len(switches)):
            chosen = dict(zip(switches, sides, strict=True))
            for system in self._with_empty_species(equations.xreplace(chosen)):
                listed = self._cases(system)
                points = [roots(case, list(self.changes)) for case in listed or ()]
                if listed is None or None in points:
                    return None
                for point in (point for some in points for point in some or ()):
                    found += self._representative(point, chosen)
        distinct: list[Steady] = []
        for steady in sorted(found, key=lambda s: -len(s.free)):
            if not any(self._contains(other, steady) for other in distinct):
                distinct.append(steady)
        return distinct

    def _with_empty_species(self, equations: sp.Tuple) -> Iterator[list[sp.Expr]]:
        """The system, then the systems in which a species that is divided by has died out."""
        divisors = [power.base for power in equations.atoms(sp.Pow) if power.exp.is_negative]
        groups = [[x for x in xs if x in self.changes] for xs in self.place.species.values()]
        dividing = [g for g in groups if any(d.free_symbols <= set(g) for d in divisors)]
        for count in range(len(dividing) + 1):
            for empty in itertools.combinations(dividing, count):
                zeros = {x: sp.S.Zero for group in empty for x in group}
                yield [*(emptied(equation, zeros) for equation in equations), *zeros]

    def _representative(
        self, point: dict[sp.Symbol, sp.Expr], sides: Mapping[Relational, object]
    ) -> list[Steady]:
        """The point, or a feasible point of the continuum, if it lies on the branches assumed."""
        free = tuple(x for x in point if point[x] == x)
        trials = [{x: guess[x] for x in free} for guess in self.guesses]
        trials += [{x: n * share for x, n in trials[-1].items()} for share in (0.1, 1e-3, 0, 10)]
        members = []
        for trial in trials if free else [{}]:
            at = {
                x: sp.S(v.xreplace({y: exact(n) for y, n in trial.items()}))
                for x, v in point.items()
            }
            if all(v.is_finite for v in at.values()) and all(
                sp.S(switch.xreplace(at)) == side for switch, side in sides.items()
            ):
                members.append(Steady({x: float(v) for x, v in at.items()}, free, point))
        return sorted(members, key=lambda member: not member.feasible)[:1]

    def _contains(self, outer: Steady, inner: Steady) -> bool:
        if not outer.free:
            return same_state(outer.array, inner.array)
        at = {x: inner.family[x] for x in outer.free}
        return all(
            sp.cancel(v.xreplace(at) - inner.family[x]) == 0 for x, v in outer.family.items()
        )

    def _described(self, steady: Steady, case: SolutionBranch, budget: Budget) -> Steady:
        formulas = {x: case.solved.get(x, x) for x in steady.state}
        neat = budget.attempt(
            lambda: {x: tidy(f, self.place.values) for x, f in formulas.items()}, share=0.3
        )
        conditions = tuple(sp.collect(c, self._order) for c in case.conditions)
        return replace(steady, formulas=neat or formulas, conditions=conditions)
