"""One place with no links, as a SymPy system with a number for every symbol."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp
from sympy.core.relational import Relational

from zancudo._types import Floats
from zancudo.analysis.compartment_graph import connected
from zancudo.errors import InputError, did_you_mean
from zancudo.model.expression import Call
from zancudo.model.model import Flow, Model
from zancudo.model.symbolic import (
    as_branches,
    derivatives,
    exact,
    expanded_definitions,
    numeric_function,
    to_sympy,
)

POPULATION = sp.Symbol("population")
TIME = sp.Symbol("t")


@dataclass(frozen=True, eq=False)
class Place:
    """Build one through `isolating`. Symbols are plain `Symbol(name)`.

    `values` has every parameter, `population`, `t` (rates are frozen at that time) and the
    symbols in `sizes`. `sizes` names each species' total, for use where the equations leave it
    open, as in a closed population. `start` is the initial state, if a scenario gave one.
    `id` is None for a model alone. `population_given` is False if the population is assumed.
    """

    model: Model
    values: Mapping[sp.Symbol, float]
    sizes: Mapping[str, sp.Symbol]
    start: Mapping[sp.Symbol, float] = field(default_factory=dict)
    id: str | None = None
    population_given: bool = True
    interventions: tuple[str, ...] = ()
    omits_imports: bool = False

    def with_values(self, changes: Mapping[str, float] | Mapping[sp.Symbol, float]) -> Place:
        """The same place with other numbers. The symbolic work done so far is kept."""
        values = dict(self.values)
        for name, value in changes.items():
            symbol = sp.Symbol(name) if isinstance(name, str) else name
            if symbol not in values:
                hint = did_you_mean(symbol.name, (known.name for known in values))
                raise InputError(f'"{symbol.name}" is not a parameter of this model.{hint}')
            if not math.isfinite(value) or (
                value < 0 and symbol in (POPULATION, *self.sizes.values())
            ):
                raise InputError(f'"{symbol.name}" cannot be {value}.')
            values[symbol] = float(value)
        changed = replace(self, values=values)
        kept = ("derived", "rates", "equations", "jacobian", "_slopes")
        vars(changed).update({name: vars(self)[name] for name in kept if name in vars(self)})
        return changed

    @cached_property
    def states(self) -> tuple[sp.Symbol, ...]:
        return tuple(map(sp.Symbol, self.model.compartments))

    @cached_property
    def infected(self) -> tuple[sp.Symbol, ...]:
        """In the order of `states`."""
        return tuple(x for x in self.states if x.name in self.model.infected)

    @cached_property
    def species(self) -> dict[str, tuple[sp.Symbol, ...]]:
        """The compartments of each species. The first is the host."""
        return {s: tuple(map(sp.Symbol, names)) for s, names in self.model.populations.items()}

    @cached_property
    def strains(self) -> list[tuple[sp.Symbol, ...]]:
        """The groups of infected compartments that feed or infect one another."""
        edges = [
            (x, sp.Symbol(flow.target))
            for flow, rate in self.flows
            if flow.target in self.model.infected
            for x in self.infected
            if sp.fraction(rate)[0].has(x)
        ]
        return connected(self.infected, edges)

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The parameters that the equations use, then `population` if they use it."""
        used = sp.Tuple(*self.rates).free_symbols
        return tuple(p for p in (*map(sp.Symbol, self.model.parameters), POPULATION) if p in used)

    @property
    def shares(self) -> list[sp.Symbol]:
        """The parameters that the flows treat as a share, by using `1 - p`."""
        sums = sp.Tuple(*self.rates).atoms(sp.Add)
        return [p for p in self.parameters if 1 - p in sums and self.values[p] <= 1]

    @property
    def population(self) -> float:
        return self.values[POPULATION]

    @property
    def time(self) -> float:
        return self.values[TIME]

    @property
    def varies_in_time(self) -> bool:
        return any(rate.has(TIME) for rate in self.rates)

    @cached_property
    def derived(self) -> dict[str, sp.Expr]:
        return expanded_definitions(self.model)

    @cached_property
    def rates(self) -> tuple[sp.Expr, ...]:
        """The rate of each of the model's flows, with derived names expanded."""
        trees = (Call("rate", (flow.rate.tree,)) for flow in self.model.flows)
        return tuple(to_sympy(tree, self.derived) for tree in trees)

    @property
    def flows(self) -> list[tuple[Flow, sp.Expr]]:
        """Each of the model's flows with its rate."""
        return list(zip(self.model.flows, self.rates, strict=True))

    @cached_property
    def equations(self) -> dict[sp.Symbol, sp.Expr]:
        """The rate of change of each compartment."""
        terms: dict[str | None, list[sp.Expr]] = {}
        for flow, rate in self.flows:
            terms.setdefault(flow.target, []).append(rate)
            terms.setdefault(flow.source, []).append(-rate)
        return {x: sp.Add(*terms.get(x.name, ())) for x in self.states}

    @cached_property
    def jacobian(self) -> sp.Matrix:
        return derivatives(list(self.equations.values()), self.states)

    @cached_property
    def exact_values(self) -> dict[sp.Symbol, sp.Expr]:
        """`values` as fractions, for `xreplace`."""
        return {symbol: exact(value) for symbol, value in self.values.items()}

    def number(self, formula: sp.Expr, state: Mapping[sp.Symbol, float] | None = None) -> float:
        """A formula's value here, or NaN where it has no real one."""
        point = {x: exact(value) for x, value in (state or {}).items()}
        try:
            return float(sp.S(formula).xreplace({**self.exact_values, **point}))
        except (TypeError, ValueError):
            return math.nan

    def unused_symbol(self, name: str) -> sp.Symbol:
        """A symbol of that name, lengthened if the model has one already."""
        taken = sp.Symbol(name) in (*self.values, *self.states) or name in self.model.definitions
        return self.unused_symbol(name + "_") if taken else sp.Symbol(name)

    def branch_at(
        self, formula: sp.Expr, state: Mapping[sp.Symbol, float] | None = None
    ) -> sp.Expr:
        """A formula with each `where`, `min`, `max` and `abs` settled that these numbers settle."""
        formula = as_branches(sp.S(formula))
        point = self.exact_values | {x: exact(value) for x, value in (state or {}).items()}
        sides = {}
        for switch in formula.atoms(Relational):
            gap = sp.S((switch.lhs - switch.rhs).xreplace(point))
            if gap.is_number:
                sides[switch] = switch.func(gap if gap.is_extended_real else 0, 0)
        return formula.xreplace(sides)

    def at_values(self, formula: sp.Expr) -> sp.Expr:
        """A formula in the compartments alone, with fractions for coefficients."""
        numeric = sp.S(self.branch_at(formula).xreplace(self.exact_values))
        parts = numeric.atoms(sp.Function, sp.Pow, sp.NumberSymbol, sp.Float)
        return numeric.xreplace({p: exact(self.number(p)) for p in parts if p.is_number})

    def alike(self, parameters: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
        """A substitution that drops parameters at 0, and gives equal ones a single symbol."""
        first: dict[float, sp.Expr] = {0.0: sp.S.Zero}
        same = {p: first.setdefault(self.values[p], p) for p in reversed(parameters)}
        return {p: other for p, other in same.items() if p != other}

    def jacobian_at(self, state: Floats) -> Floats:
        """At a state given in the order of `states`."""
        return self._slopes(state, list(self.values.values()))

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed in taking the place alone and at one time."""
        notes = []
        if not self.population_given and POPULATION in self.parameters:
            notes.append(f"A population of {self.population:,.10g} is assumed.")
        if self.varies_in_time:
            notes.append(f"Rates that vary in time are frozen at day {self.time:g}.")
        if self.interventions:
            notes.append(f"In force at day {self.time:g}: {', '.join(self.interventions)}.")
        if self.model.links or self.model.moves:
            notes.append("The place is taken alone: nothing travels along links.")
        return tuple(notes)

    @cached_property
    def _slopes(self) -> Callable[..., Floats]:
        return numeric_function(self.jacobian, self.states, list(self.values))
