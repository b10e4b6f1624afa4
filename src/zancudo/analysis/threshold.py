"""R0 of one place, by the next-generation matrix of van den Driessche and Watmough (2002)."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import sympy as sp

from zancudo._types import Floats
from zancudo.analysis.algebra.simplify import tidy
from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.equilibria.disease_free import DiseaseFree, disease_free
from zancudo.analysis.place import TIME, Place
from zancudo.messages import EMPTY, Message
from zancudo.model.symbolic import derivatives, numeric_function

Tidy = Callable[[sp.Expr], sp.Expr]

_RELATIVE_STEP = 1e-4


def thresholds(generation: Floats, hosts: Sequence[int]) -> tuple[float, float]:
    """R0 and the spectral radius. R0 is infinite if the other species keep infection going."""
    radius = _radius(generation)
    others = [i for i in range(len(generation)) if i not in hosts]
    if not hosts or not others:
        return radius, radius
    among_others = generation[np.ix_(others, others)]
    if _radius(among_others) >= 1:
        return math.inf, radius
    onward = np.linalg.solve(np.eye(len(others)) - among_others, generation[np.ix_(others, hosts)])
    return _radius(
        generation[np.ix_(hosts, hosts)] + generation[np.ix_(hosts, others)] @ onward
    ), radius


def generation_matrix(new: sp.Matrix, transitions: sp.Matrix, tidy: Tidy) -> sp.Matrix:
    """The next-generation matrix, F V⁻¹."""
    # Sums such as gamma + mu stay whole, which is quicker and reads better.
    whole = {entry: sp.Dummy() for entry in transitions if entry.is_Add}
    masked = sp.Matrix(transitions).applyfunc(lambda entry: whole.get(entry, entry))
    product = masked.T.LUsolve(new.T).T.xreplace({d: entry for entry, d in whole.items()})
    return sp.ImmutableMatrix(product.applyfunc(tidy))


def r0_formula(generation: sp.Matrix, hosts: Sequence[int], tidy: Tidy) -> sp.Expr | None:
    """The host's type-reproduction number (Roberts and Heesterbeek, 2003), as a formula.

    None if it is a root of a polynomial beyond the quadratic.
    """
    if not hosts:
        return radius_formula(generation, tidy)
    entered = [i for i in range(generation.rows) if any(generation.row(i))]
    own, others = [i for i in entered if i in hosts], [i for i in entered if i not in hosts]
    cycle = generation.extract(own, own)
    if own and others:
        lasting = sp.eye(len(others)) - generation.extract(others, others)
        cycle += generation.extract(own, others) * lasting.LUsolve(generation.extract(others, own))
    return radius_formula(cycle, tidy)


def radius_formula(matrix: sp.Matrix, tidy: Tidy) -> sp.Expr | None:
    """The spectral radius of a non-negative matrix: the largest over its irreducible blocks."""
    blocks = matrix.strongly_connected_components() if matrix.rows else []
    radii = [_block_radius(matrix.extract(block, block), tidy) for block in blocks]
    if any(radius is None for radius in radii):
        return None
    distinct = list(dict.fromkeys(radius for radius in radii if radius != 0)) or [sp.S.Zero]
    return distinct[0] if len(distinct) == 1 else sp.Max(*distinct, evaluate=False)


def _block_radius(block: sp.Matrix, tidy: Tidy) -> sp.Expr | None:
    size, trace = block.rows, block.trace()
    pairs = [(i, j) for i in range(1, size) for j in range(1, size)]
    if all(
        sp.cancel(block[0, 0] * block[i, j] - block[i, 0] * block[0, j]) == 0 for i, j in pairs
    ) and (size == 1 or block[0, 0] != 0):
        return tidy(trace)
    if size == 2 and trace != 0:
        gap, across = tidy(block[0, 0] - block[1, 1]), tidy(block[0, 1] * block[1, 0])
        return (tidy(trace) + sp.sqrt(gap**2 + 4 * across)) / 2
    # Infection that passes through its types in turn takes a root of the whole cycle.
    for period in range(2, size + 1) if trace == 0 else ():
        power = block**period
        if len(parts := power.strongly_connected_components()) > 1:
            smallest = min(parts, key=len)
            cycle = _block_radius(power.extract(smallest, smallest), tidy)
            return None if cycle is None else sp.root(cycle, period)
    return None


def _radius(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max(initial=0.0))


@dataclass(frozen=True, eq=False)
class Reproduction:
    """The basic reproduction number of one place, and its derivation.

    `r0` counts a whole host-to-host cycle; `spectral_radius` is that of F times V's inverse.

    Both are None where they do not exist, and `reason` says why. `r0` is infinite if the vectors
    sustain infection alone. The infected change at `new_infections - transitions`, whose
    Jacobians at the disease-free state are `F` and `V`, in the order of `infected`. A formula is
    None if it could not be had, and `notes` then say why.
    """

    infected: tuple[sp.Symbol, ...]
    new_infections: sp.Matrix
    transitions: sp.Matrix
    disease_free: DiseaseFree
    reason: Message = EMPTY
    r0: float | None = None
    spectral_radius: float | None = None
    F_values: Floats | None = None
    V_values: Floats | None = None
    elasticities: Mapping[sp.Symbol, float] = field(default_factory=dict)
    F: sp.Matrix | None = None
    V: sp.Matrix | None = None
    next_generation: sp.Matrix | None = None
    r0_formula: sp.Expr | None = None
    spectral_radius_formula: sp.Expr | None = None
    elasticity_formulas: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    notes: tuple[Message, ...] = ()

    @property
    def symbolic(self) -> bool:
        """False if R0 is known only as a number."""
        return self.r0_formula is not None


def reproduction(place: Place, budget: Budget | None = None) -> Reproduction:
    """F, V, R0, the spectral radius and R0's elasticities, with formulas as time allows."""
    budget = (budget or Budget()).part(1.0)
    free = disease_free(place, budget)
    linear = _Linearised(place)
    result = Reproduction(place.infected, linear.new, linear.transitions, free, free.reason)
    if not place.infected:
        return replace(result, reason=Message("threshold.no_infected"))
    if free.state is None:
        return result
    new, transitions = linear.matrices(free.state, place.values)
    result = replace(result, F_values=new, V_values=transitions, notes=free.notes)
    if reason := _obstacle(new, transitions):
        return replace(result, reason=reason)
    r0, radius = linear.thresholds(free.state, place.values)
    result = _with_formulas(replace(result, r0=r0, spectral_radius=radius), linear, budget)
    if 0 < r0 < math.inf:
        result = _with_elasticities(result, linear, budget)
    return replace(result, notes=(*result.notes, *_remarks(result, place, budget)))


class _Linearised:
    """New infections and all other changes among the infected, and their Jacobians."""

    def __init__(self, place: Place) -> None:
        self.place = place
        flows = place.flows
        new = [
            sp.Add(*(r for f, r in flows if f.infection and f.target == x.name))
            for x in place.infected
        ]
        rest = [gain - place.equations[x] for x, gain in zip(place.infected, new, strict=True)]
        self.new, self.transitions = sp.ImmutableMatrix(new), sp.ImmutableMatrix(rest)
        self.slopes = derivatives([*new, *rest], place.infected)
        self.hosts = [i for i, x in enumerate(place.infected) if x.name in place.model.host]
        self._numbers = numeric_function(self.slopes, place.states, list(place.values))

    def matrices(
        self, state: Mapping[sp.Symbol, float], values: Mapping[sp.Symbol, float]
    ) -> tuple[Floats, Floats]:
        both = self._numbers(list(state.values()), list(values.values()))
        if not np.isfinite(both).all():
            # A flow that divides by an absent species is 0, and a root may have a limit.
            exactly = self.at(state, {x: sp.S.Zero for x, count in state.items() if count == 0})
            both = numeric_function(exactly, self.place.states, list(values))(
                list(state.values()), list(values.values())
            )
        return both[: len(self.new)], both[len(self.new) :]

    def at(
        self, state: Mapping[sp.Symbol, float], formulas: Mapping[sp.Symbol, sp.Expr]
    ) -> sp.Matrix:
        """F above V, on the branches that hold at `state`, with `formulas` put in."""
        place = self.place
        absent = [xs for xs in place.species.values() if not any(state[x] for x in xs)]

        def entry(slope: sp.Expr) -> sp.Expr:
            branch = place.branch_at(slope, state)
            terms = [sp.S(term.xreplace(formulas)) for term in sp.Add.make_args(branch)]
            return sp.Add(*(t for t in terms if not (absent and t.has(sp.nan, sp.zoo))))

        return self.slopes.applyfunc(entry)

    def thresholds(
        self, state: Mapping[sp.Symbol, float], values: Mapping[sp.Symbol, float]
    ) -> tuple[float, float]:
        new, transitions = self.matrices(state, values)
        return thresholds(np.linalg.solve(transitions.T, new.T).T.astype(float), self.hosts)


def _obstacle(new: Floats, transitions: Floats) -> Message:
    if not (np.isfinite(new).all() and np.isfinite(transitions).all()):
        return Message("threshold.no_derivative")
    if np.linalg.eigvals(transitions).real.min() <= 1e-14 * np.abs(transitions).max():
        return Message("threshold.never_ends")
    return EMPTY


def _with_formulas(result: Reproduction, linear: _Linearised, budget: Budget) -> Reproduction:
    free, place, size = result.disease_free, linear.place, len(result.infected)
    state, formulas = free.state, free.formulas
    if state is None or formulas is None:
        return result
    neat = partial(tidy, values=place.values)
    known = formulas | dict.fromkeys(free.vanishing, sp.S.Zero)
    both = budget.attempt(lambda: linear.at(state, known).applyfunc(neat), share=0.4)
    if both is None:
        return result
    new, transitions = both[:size, :], both[size:, :]
    generation = budget.attempt(lambda: generation_matrix(new, transitions, neat), share=0.5)
    result = replace(result, F=new, V=transitions, next_generation=generation)
    if generation is None:
        return result

    def confirmed(formula: sp.Expr | None, value: float | None) -> sp.Expr | None:
        # A formula assumes that F and V have their usual signs, which a model may break.
        if formula is None or value is None:
            return None
        return formula if math.isclose(place.number(formula), value, rel_tol=1e-6) else None

    r0 = budget.attempt(lambda: r0_formula(generation, linear.hosts, neat), share=0.5)
    radius = budget.attempt(lambda: radius_formula(generation, neat), share=0.5)
    return replace(
        result,
        r0_formula=confirmed(r0, result.r0),
        spectral_radius_formula=confirmed(radius, result.spectral_radius),
    )


def _with_elasticities(result: Reproduction, linear: _Linearised, budget: Budget) -> Reproduction:
    place, formula, problem = linear.place, result.r0_formula, result.disease_free.problem
    behind = sp.Tuple(*problem.changes.values(), *problem.constraints) if problem else sp.Tuple()
    used = {*place.parameters, *behind.free_symbols} - {TIME}
    symbols = [p for p in place.values if p in used]

    def by_formula(r0: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        if isinstance(r0, sp.Max):
            r0 = max(r0.args, key=place.number)
        powers = [factor.as_base_exp() for factor in sp.Mul.make_args(r0)]
        if any(power.free_symbols for _, power in powers):
            powers = [(r0, 1)]
        return {
            p: tidy(sp.Add(*(n * p * base.diff(p) / base for base, n in powers))) for p in symbols
        }

    def by_differences(p: sp.Symbol) -> float:
        ends = []
        for step in (_RELATIVE_STEP, -_RELATIVE_STEP):
            values = {**place.values, p: place.values[p] * math.exp(step)}
            state = result.disease_free.state_at(values)
            ends.append(linear.thresholds(state, values)[0] if state else math.nan)
        return round((ends[0] - ends[1]) / (2 * _RELATIVE_STEP * (result.r0 or math.nan)), 8) + 0.0

    formulas = None if formula is None else budget.attempt(lambda: by_formula(formula), share=0.4)
    numbers = {p: place.number(formulas[p]) if formulas else by_differences(p) for p in symbols}
    return replace(result, elasticities=numbers, elasticity_formulas=formulas or {})


def _remarks(result: Reproduction, place: Place, budget: Budget) -> list[Message]:
    notes = []
    if not any(flow.infection for flow in place.model.flows):
        notes.append(Message("threshold.no_new_infections"))
    if place.varies_in_time:
        notes.append(Message("threshold.frozen"))
    if result.r0 == math.inf:
        notes.append(Message("threshold.infinite"))
    elif not result.symbolic:
        notes.append(Message("threshold.numeric_only", why=budget.why_no_formula))
    return notes
