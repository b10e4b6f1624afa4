"""The regions, from the widest down, on which a Lyapunov function is tried."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import sympy as sp

from zancudo._types import Floats
from zancudo.analysis.algebra.signs import proved_sign, within_one
from zancudo.analysis.place.conservation import conserved_totals
from zancudo.analysis.place.system import Place

Members = tuple[sp.Symbol, ...]
RegionName = Literal["non-negative", "capacity", "disease-free totals", "disease-free counts"]

_SAMPLES = 4_000


@dataclass(frozen=True)
class CandidateRegion:
    """Totals that are `fixed`, and totals that are `capped`. Capped ones share no member."""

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
    """From the widest down. `resting` is the disease-free state."""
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
