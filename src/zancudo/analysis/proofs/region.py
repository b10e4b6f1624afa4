"""Regions of non-negative states with bounded totals, and the sign of a formula on them."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import sympy as sp

from zancudo._types import Floats
from zancudo.analysis.algebra.signs import proved_sign, within_one
from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.place.system import TIME, Place
from zancudo.model.symbolic import as_branches, numeric_function

ProofStatus = Literal["proved", "refuted", "undecided"]

_SAMPLES = 120


@dataclass(frozen=True)
class Bound:
    """The sum of `members` is at most `limit`."""

    members: tuple[sp.Symbol, ...]
    limit: sp.Expr

    @property
    def total(self) -> sp.Expr:
        return sp.Add(*self.members)


@dataclass(frozen=True, eq=False)
class Finding:
    """A claim and its status. `witness` is a state at which it fails.

    A proof holds for all non-negative parameters if `general`, and else at the place's values.
    """

    claim: str
    status: ProofStatus
    witness: dict[sp.Symbol, float] | None = None
    general: bool = False
    detail: str = ""


def all_of(claim: str, parts: Iterable[Finding]) -> Finding:
    """A claim that holds when every part does."""
    findings = list(parts)
    for status in ("refuted", "undecided"):
        for part in findings:
            if part.status == status:
                failure = "It is false that" if status == "refuted" else "It was not proved that"
                return Finding(claim, part.status, part.witness, detail=f"{failure} {part.claim}.")
    return Finding(claim, "proved", general=all(part.general for part in findings))


@dataclass(frozen=True, eq=False)
class Region:
    """Non-negative states within `bounds`, with `empty` at zero and the bound `full` reached."""

    place: Place
    bounds: Sequence[Bound] = ()
    empty: Sequence[sp.Symbol] = ()
    full: Bound | None = None

    def never_negative(self, formula: sp.Expr, claim: str, budget: Budget) -> Finding:
        on_face = sp.S(formula).xreplace(dict.fromkeys(self.empty, sp.S.Zero))
        shares = within_one(self.place.shares)

        def proof(general: bool, bounded: bool) -> bool:
            inside = on_face.xreplace(self._coordinates()) if bounded else on_face
            if not general and inside.has(TIME):
                inside = inside.xreplace({TIME: sp.Dummy()})
            inside = inside.xreplace(shares) if general else self.place.at_values(inside)
            return all(proved_sign(branch) in (0, 1) for branch in _branches(inside))

        if budget.attempt(lambda: proof(True, False), share=0.2):
            return Finding(claim, "proved", general=True)
        if witness := self._witness(on_face):
            return Finding(claim, "refuted", witness)
        for general in (True, False):
            if budget.attempt(lambda general=general: proof(general, True), share=0.2):  # type: ignore[misc]
                return Finding(claim, "proved", general=general)
        return Finding(claim, "undecided")

    def _coordinates(self) -> dict[sp.Symbol, sp.Expr]:
        """A change of variables that maps all non-negative values onto the region."""
        change: dict[sp.Symbol, sp.Expr] = {}
        for bound in self.bounds:
            members = [x for x in bound.members if x not in self.empty]
            whole = sp.Add(*members, int(bound != self.full))
            change |= {x: bound.limit * x / whole for x in members}
        return change

    def _witness(self, formula: sp.Expr) -> dict[sp.Symbol, float] | None:
        place = self.place
        terms = numeric_function(sp.Add.make_args(formula), place.states, list(place.values))
        for state in self._samples():
            values = terms(state, list(place.values.values()))
            # Nudged inwards too, so that rounding at a bound cannot pass for a failure.
            nudged = terms(state * (1 - 1e-9), list(place.values.values()))
            if all(v.sum() < -1e-7 * np.abs(v).sum() for v in (values, nudged)):
                return dict(zip(place.states, map(float, state), strict=True))
        return None

    def _samples(self) -> Iterable[Floats]:
        place, random = self.place, np.random.default_rng(0)
        size = len(place.states)
        limits = [place.number(bound.limit) for bound in self.bounds]
        for _ in range(_SAMPLES):
            state = (
                place.population
                * 10.0 ** random.integers(-4, 4, size)
                * (random.random(size) < 0.7)
            )
            state[[place.states.index(x) for x in self.empty]] = 0
            for bound, limit in zip(self.bounds, limits, strict=True):
                inside = [place.states.index(x) for x in bound.members]
                total = state[inside].sum()
                if bound == self.full and total == 0:
                    break
                if bound == self.full or total > limit:
                    state[inside] *= limit / total * (1 if bound == self.full else random.random())
            else:
                yield state


def _branches(formula: sp.Expr) -> Iterable[sp.Expr]:
    """The formula with every choice of its branches, whether or not that choice can arise."""
    formula = as_branches(formula)
    switches = list(formula.atoms(sp.Piecewise))
    if not switches:
        yield formula
        return
    for choice in itertools.product(*([value for value, _ in s.args] for s in switches)):
        yield from _branches(formula.xreplace(dict(zip(switches, choice, strict=True))))
