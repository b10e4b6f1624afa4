"""The Lyapunov function of Shuai and van den Driessche (2013), and where it is one.

With x the infected, write x' = (F - V) x - f. If w is the left Perron vector of F V⁻¹, then
Q = w·x has Q' = (ρ - 1) w V x - w·f. So Q falls wherever f ≥ 0, provided that ρ < 1.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import sympy as sp

from zancudo._types import Floats
from zancudo.analysis.algebra.simplify import proved_sign, tidy, within_one
from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.place import Place, conserved_totals
from zancudo.analysis.threshold import Reproduction, reproduction
from zancudo.analysis.units.dimensions import usual_sizes
from zancudo.messages import Message
from zancudo.model.symbolic import derivatives, emptied, exact, numeric_function

Members = tuple[sp.Symbol, ...]
RegionName = Literal["non-negative", "capacity", "disease-free totals", "disease-free counts"]

_SAMPLES = 4_000

_ROUNDING = 1e-9


@dataclass(frozen=True)
class CandidateRegion:
    """A polytope of states on which the Lyapunov condition is tried.

    Totals that are `fixed`, and totals that are `capped`. Capped ones share no member.
    """

    place: Place
    fixed: Mapping[Members, sp.Expr]
    capped: Mapping[Members, sp.Expr]

    @property
    def bounds(self) -> tuple[sp.Basic, ...]:
        equal = (sp.Eq(sp.Add(*xs), size) for xs, size in self.fixed.items())
        return (*equal, *(sp.Le(sp.Add(*xs), size) for xs, size in self.capped.items()))

    def replacing(self, values: Mapping[sp.Symbol, sp.Expr]) -> CandidateRegion:
        fixed, capped = (
            {xs: size.xreplace(values) for xs, size in sizes.items()}
            for sizes in (self.fixed, self.capped)
        )
        return replace(self, fixed=fixed, capped=capped)

    def proves(self, expression: sp.Expr, full: Members = (), empty: Members = ()) -> bool:
        """Whether it is shown never to be negative, where `full` is at its cap and `empty` is 0.

        The region is the image of non-negative weights, in which signs can be read off.
        """
        for members, size in self.fixed.items():
            expression = expression.subs(sp.Add(*members), size)
        capped = {x for members in self.capped for x in members}
        whole = {xs: size for xs, size in self.fixed.items() if capped.isdisjoint(xs)}
        change = within_one(self.place.shares)
        for members, size in {**whole, **self.capped}.items():
            slack = 0 if members in whole or members == full else sp.Dummy()
            weight = sp.Add(*(x for x in members if x not in empty), slack)
            change |= {x: size * x / weight for x in members}
        change |= dict.fromkeys(empty, sp.S.Zero)
        return proved_sign(sp.S(expression.xreplace(change))) in (0, 1)

    def is_invariant(self, equations: Mapping[sp.Symbol, sp.Expr]) -> bool:
        """Whether it is shown that no solution crosses a face."""
        return all(self.proves(f, empty=(x,)) for x, f in equations.items()) and all(
            self.proves(-sp.Add(*(equations[x] for x in xs)), full=xs) for xs in self.capped
        )

    def samples(self, usual: Floats) -> Floats:
        """States in the region, many near its edges: a row for each compartment."""
        random, states = np.random.default_rng(0), self.place.states
        orders = random.uniform(-1, 0.2, (len(states), _SAMPLES)) * random.uniform(0, 6, _SAMPLES)
        points = usual[:, None] * 10**orders
        for members, size in self.fixed.items():
            rows = [states.index(x) for x in members]
            points[rows] *= float(size) / points[rows].sum(axis=0)
        for members, size in self.capped.items():
            rows = [states.index(x) for x in members]
            points[rows] *= np.minimum(1, float(size) / points[rows].sum(axis=0))
        for members, size in self.fixed.items():
            total = points[[states.index(x) for x in members]].sum(axis=0)
            points = points[:, np.isclose(total, float(size), rtol=1e-13, atol=0)]
        return points


def candidate_regions(
    place: Place, resting: Mapping[sp.Symbol, sp.Expr]
) -> Iterator[tuple[RegionName, CandidateRegion]]:
    """The regions to try, from the widest down. `resting` is the disease-free state."""
    conserved = conserved_totals(place)
    totals = {xs: sp.Add(*(resting[x] for x in xs)) for xs in place.species.values()}
    fixed = {xs: total for xs, total in totals.items() if sp.Add(*xs) in conserved}
    capped = {xs: total for xs, total in totals.items() if xs not in fixed}
    yield "non-negative", CandidateRegion(place, fixed, {})
    capacities = {xs: size for xs in capped if (size := _capacity(place, xs)) is not None}
    if capacities:
        yield "capacity", CandidateRegion(place, fixed, capped | capacities)
    yield "disease-free totals", CandidateRegion(place, fixed, capped)
    counts = {(x,): count for x, count in resting.items() if count != 0}
    yield "disease-free counts", CandidateRegion(place, fixed, counts)


def _capacity(place: Place, members: Members) -> sp.Expr | None:
    """The total at which a species' births stop, as k in the factor 1 - M/k."""
    for flow, rate in place.flows:
        born = flow.source is None and sp.Symbol(flow.target) in members
        for factor in sp.Mul.make_args(rate) if born else ():
            if factor.is_polynomial(*members) and (slope := factor.diff(members[0])) != 0:
                size = sp.expand(sp.Add(*members) - factor / slope)
                if not size.has(*place.states) and place.number(size) > 0:
                    return size
    return None


@dataclass(frozen=True)
class NoLyapunov:
    """Why the method gives no Lyapunov function."""

    reason: Message


@dataclass(frozen=True)
class RegionProof:
    """Whether f ≥ 0 on the non-negative states within `bounds`, at the place's values."""

    region: RegionName
    bounds: tuple[sp.Basic, ...]
    verdict: Literal["proved", "refuted", "undecided"]
    witness: Mapping[sp.Symbol, float] | None = None
    """If refuted, a state in the region at which some component of f is negative."""
    invariant: bool = False
    """Whether it is also proved that solutions never leave the region."""


@dataclass(frozen=True)
class Lyapunov:
    """A Lyapunov function for the disease-free equilibrium, and where it is one."""

    function: sp.Expr
    """Q, in terms of `radius`; with numbers for weights unless `symbolic`."""
    symbolic: bool
    radius: sp.Symbol
    """Stands for ρ."""
    weights: Mapping[sp.Symbol, float]
    remainder: Mapping[sp.Symbol, sp.Expr]
    """f, by infected compartment."""
    conditions: tuple[sp.Basic, ...]
    """Among positive states with the conserved totals, f ≥ 0 just where all of these hold."""
    verdicts: tuple[RegionProof, ...]
    """On one region after another, up to the first that is proved and invariant."""
    dies_out: bool
    """Whether it is proved that infection dies out from every start in the last region."""
    notes: tuple[Message, ...]


def lyapunov(
    place: Place, budget: Budget | None = None, threshold: Reproduction | None = None
) -> Lyapunov | NoLyapunov:
    """The function and its condition, or why there is none. `threshold` saves deriving R0 again."""
    budget = (budget or Budget()).part(1.0)
    threshold = threshold or reproduction(place, budget)
    new, transitions, rho = threshold.F_values, threshold.V_values, threshold.spectral_radius
    state = threshold.disease_free.state
    if rho is None or new is None or transitions is None or state is None:
        return NoLyapunov(threshold.reason)
    lasting = np.linalg.inv(transitions)
    if rho == 0 or new.min() < 0 or lasting.min() < -_ROUNDING * lasting.max():
        return NoLyapunov(Message("lyapunov.not_applicable"))

    radius = place.unused_symbol("rho")
    anchor, weights = _perron_weights(new @ lasting)
    formulas = budget.attempt(lambda: _weights(place, threshold, radius, anchor, weights), 0.3)
    function = sp.Add(*(w * x for w, x in zip(formulas or weights, place.infected, strict=True)))

    # The disease-free counts stay symbols, so that they cancel exactly against the bounds.
    resting = {x: sp.Dummy() if state[x] else sp.S.Zero for x in place.states}
    known = threshold.disease_free.formulas or {x: exact(count) for x, count in state.items()}
    counts = {resting[x]: known[x] for x in place.states if state[x]}
    remainder = _remainder(place, threshold, state, resting)
    factored = budget.attempt(lambda: [sp.factor(f) for f in remainder], 0.3) or remainder
    conditions = budget.attempt(lambda: [_condition(place, f) for f in factored], 0.3)

    verdicts = []
    for verdict in _verdicts(place, remainder, resting, counts, budget):
        verdicts.append(verdict)
        if verdict.invariant:
            break
    notes = [] if rho < 1 else [Message("lyapunov.above_one")]
    if place.varies_in_time:
        notes.append(Message("lyapunov.frozen"))
    if budget.ran_out:
        notes.append(Message("lyapunov.out_of_time"))
    shown = (c.xreplace(counts) for c in conditions or (f >= 0 for f in factored))
    return Lyapunov(
        function=function,
        symbolic=formulas is not None,
        radius=radius,
        weights=dict(zip(place.infected, weights.tolist(), strict=True)),
        remainder={x: f.xreplace(counts) for x, f in zip(place.infected, factored, strict=True)},
        conditions=tuple(dict.fromkeys(c for c in shown if c is not sp.true)),
        verdicts=tuple(verdicts),
        dies_out=verdicts[-1].invariant
        and bool(rho < 1 and weights.min() > 0 and not place.varies_in_time),
        notes=tuple(notes),
    )


def _perron_weights(generation: Floats) -> tuple[int, Floats]:
    """The left Perron vector, and the position at which it is 1: one that infections enter."""
    values, vectors = np.linalg.eig(generation.T)
    vector = np.abs(vectors[:, values.real.argmax()])
    vector[vector < 1e-14 * vector.max()] = 0
    anchor = int(np.argmax((vector > 0) & generation.any(axis=1)))
    return anchor, vector / vector[anchor]


def _weights(
    place: Place, threshold: Reproduction, radius: sp.Symbol, anchor: int, numbers: Floats
) -> list[sp.Expr] | None:
    if (generation := threshold.next_generation) is None:
        return None
    rest = [i for i in range(generation.rows) if i != anchor]
    shifted = (radius * sp.eye(generation.rows) - generation).T
    solved = shifted.extract(rest, rest).LUsolve(-shifted.extract(rest, [anchor])) if rest else []
    weights = [tidy(weight) for weight in solved]
    weights.insert(anchor, sp.S.One)
    values = [place.number(w, {radius: threshold.spectral_radius or 0}) for w in weights]
    return weights if np.allclose(values, numbers, rtol=1e-6, atol=0) else None


def _remainder(
    place: Place,
    threshold: Reproduction,
    state: Mapping[sp.Symbol, float],
    resting: Mapping[sp.Symbol, sp.Expr],
) -> list[sp.Expr]:
    vanishing = dict.fromkeys(threshold.disease_free.vanishing, sp.S.Zero)
    totals = {total: total.xreplace(resting) for total in conserved_totals(place)}
    remainder = []
    for x in place.infected:
        change = sp.S(place.equations[x].xreplace(vanishing))
        branch = place.branch_at(change, state)
        slopes = zip(derivatives([branch], place.infected), place.infected, strict=True)
        linear = sp.Add(*(emptied(slope, resting) * y for slope, y in slopes))
        remainder.append(sp.expand_mul(linear - change.xreplace(totals), deep=False))
    return remainder


def _condition(place: Place, factored: sp.Expr) -> sp.Basic:
    """f ≥ 0 without the factors of known sign, and as a bound if one compartment remains."""
    if factored == 0:
        return sp.true
    if any(place.values.get(symbol, 0) < 0 for symbol in factored.free_symbols):
        return factored >= 0
    rest = sp.Mul(*(proved_sign(factor) or factor for factor in sp.Mul.make_args(factored)))
    present = [x for x in place.states if rest.has(x)]
    if len(present) == 1 and not (slope := rest.diff(x := present[0])).has(x):
        bound = sp.cancel(x - rest / slope)
        return {1: x >= bound, -1: x <= bound}.get(proved_sign(slope) or 0, rest >= 0)
    return rest >= 0


def _verdicts(
    place: Place,
    remainder: list[sp.Expr],
    resting: Mapping[sp.Symbol, sp.Expr],
    counts: Mapping[sp.Symbol, sp.Expr],
    budget: Budget,
) -> Iterator[RegionProof]:
    numbers = place.exact_values | {x: sp.S(place.at_values(n)) for x, n in counts.items()}
    remainder = [sp.S(f.xreplace(numbers)) for f in remainder]
    equations = {x: sp.S(f.xreplace(numbers)) for x, f in place.equations.items()}
    seen = []
    for name, general in candidate_regions(place, resting):
        region = general.replacing(numbers)
        if region.bounds in seen:
            continue
        seen.append(region.bounds)
        bounds = general.replacing(counts).bounds
        if witness := _witness(place, remainder, region):
            yield RegionProof(name, bounds, "refuted", witness)
        elif budget.attempt(partial(all, map(region.proves, remainder)), 0.4):
            invariant = budget.attempt(partial(region.is_invariant, equations), 0.4)
            yield RegionProof(name, bounds, "proved", invariant=bool(invariant))
        else:
            yield RegionProof(name, bounds, "undecided")


def _witness(
    place: Place, remainder: list[sp.Expr], region: CandidateRegion
) -> dict[sp.Symbol, float] | None:
    """The sampled state at which f is most clearly negative, beyond rounding."""
    points = region.samples(usual_sizes(place))
    for f in remainder:
        terms = numeric_function(sp.Add.make_args(f), place.states)(points)
        margins = np.nan_to_num(terms.sum(axis=0) / (np.abs(terms).sum(axis=0) + 1e-300))
        if margins.min(initial=0) < -_ROUNDING:
            return dict(zip(place.states, points[:, margins.argmin()].tolist(), strict=True))
    return None
