"""Signs on bounded regions, positive invariance, and the conditions for R0 to be a threshold.

The conditions are those of van den Driessche and Watmough (2002).

A region is invariant when the flow points inwards on each of its faces (Nagumo 1942).
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
import sympy as sp

from zancudo._types import Floats
from zancudo.analysis.algebra.simplify import proved_sign, tidy, within_one
from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.place import TIME, Place, conserved_totals, is_constant, totals_of
from zancudo.analysis.stability import spectrum
from zancudo.analysis.threshold import Reproduction
from zancudo.messages import EMPTY, Message
from zancudo.model.symbolic import as_branches, emptied, numeric_function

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

    claim: Message
    status: ProofStatus
    witness: dict[sp.Symbol, float] | None = None
    general: bool = False
    detail: Message = EMPTY


def all_of(claim: Message, parts: Iterable[Finding]) -> Finding:
    """A claim that holds when every part does."""
    findings = list(parts)
    for status in ("refuted", "undecided"):
        for part in findings:
            if part.status == status:
                failure = "claim.false" if status == "refuted" else "claim.not_proved"
                return Finding(
                    claim, part.status, part.witness, detail=Message(failure, claim=part.claim)
                )
    return Finding(claim, "proved", general=all(part.general for part in findings))


@dataclass(frozen=True, eq=False)
class Region:
    """Non-negative states within `bounds`, with `empty` at zero and the bound `full` reached."""

    place: Place
    bounds: Sequence[Bound] = ()
    empty: Sequence[sp.Symbol] = ()
    full: Bound | None = None

    def never_negative(self, formula: sp.Expr, claim: Message, budget: Budget) -> Finding:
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


@dataclass(frozen=True, eq=False)
class Invariance:
    """The positive invariance of the non-negative orthant, and of a bounded region in it.

    `non_negative` concerns all non-negative states, and `region` those within `bounds`.

    `populations` has a finding for each bound, and for each total for which none was found.
    """

    conserved: tuple[sp.Expr, ...]
    non_negative: Finding
    bounds: tuple[Bound, ...]
    populations: tuple[Finding, ...]
    region: Finding


def invariance(place: Place, budget: Budget | None = None) -> Invariance:
    """Prove or refute positive invariance face by face, by Nagumo's theorem (1942)."""
    budget = budget or Budget()
    bounds, unbounded = population_bounds(place, budget)

    def stay_non_negative(within: tuple[Bound, ...]) -> list[Finding]:
        return [
            Region(place, within, empty=[x]).never_negative(
                f, Message("claim.stays_non_negative", name=x.name), budget
            )
            for x, f in place.equations.items()
        ]

    def never_grows(members: tuple[sp.Symbol, ...], full: Bound | None, claim: Message) -> Finding:
        loss = -_growth(place, members)
        return Region(place, bounds, full=full).never_negative(loss, claim, budget)

    everywhere = all_of(Message("claim.all_non_negative"), stay_non_negative(()))
    faces = [
        never_grows(b.members, b, Message("claim.bounded", total=str(b.total), limit=str(b.limit)))
        for b in bounds
    ]
    others = [
        never_grows(members, None, Message("claim.never_grows", total=str(sp.Add(*members))))
        for members in unbounded
    ]
    signs = [everywhere] if everywhere.status == "proved" else stay_non_negative(bounds)
    region = all_of(Message("claim.region_invariant"), [*signs, *faces])
    return Invariance(conserved_totals(place), everywhere, bounds, (*faces, *others), region)


def population_bounds(
    place: Place, budget: Budget
) -> tuple[tuple[Bound, ...], list[tuple[sp.Symbol, ...]]]:
    """Likely bounds, not yet proved, and the groups of compartments left without one."""
    bounds: list[Bound] = []
    unbounded = []
    for name, members in place.species.items():
        capacities = _capacities(place, members)
        bounds += capacities
        rest = tuple(x for x in members if not any(x in bound.members for bound in capacities))
        if not rest:
            continue
        if is_constant(place, [place.equations[x] for x in rest]):
            bounds.append(Bound(rest, place.sizes[name]))
        elif (limit := budget.attempt(partial(_ceiling, place, rest, bounds), 0.3)) is not None:
            bounds.append(Bound(rest, limit))
        else:
            unbounded.append(rest)
    return tuple(bounds), unbounded


def _growth(place: Place, members: tuple[sp.Symbol, ...]) -> sp.Expr:
    return sp.Add(*(place.equations[x] for x in members))


def _capacities(place: Place, members: tuple[sp.Symbol, ...]) -> list[Bound]:
    """The totals at which births stop, as A does at C in `1 - A/C`."""
    found: list[Bound] = []
    for flow, rate in place.flows:
        for factor in sp.Mul.make_args(rate) if flow.source is None else ():
            crowded = tuple(x for x in place.states if factor.has(x))
            slopes = {factor.diff(x) for x in crowded}
            if len(slopes) != 1 or not set(crowded) <= set(members) or factor.has(TIME):
                continue
            limit = -emptied(factor, dict.fromkeys(crowded, sp.S.Zero)) / slopes.pop()
            fresh = not any(x in bound.members for bound in found for x in crowded)
            if fresh and place.number(limit) > 0:
                found.append(Bound(crowded, limit))
    return found


def _ceiling(place: Place, members: tuple[sp.Symbol, ...], known: list[Bound]) -> sp.Expr | None:
    """The largest total at which the group is at rest with all its members in one compartment."""
    growth = place.branch_at(_growth(place, members))
    for bound in known:
        feeding = [x for x in bound.members if growth.has(x)]
        growth = growth.xreplace({x: bound.limit * int(x == feeding[0]) for x in feeding})
    limits = []
    for x in members:
        alone = emptied(growth, {y: sp.S.Zero for y in place.states if y != x})
        if alone.has(x) and not alone.has(TIME):
            try:
                limits += sp.solve(alone, x, simplify=False, check=False)
            except NotImplementedError:
                return None
    positive = [limit for limit in limits if place.number(limit) > 0]
    return tidy(max(positive, key=place.number), place.values) if positive else None


def conditions(
    place: Place, result: Reproduction, budget: Budget | None = None
) -> dict[str, Finding]:
    """Conditions A1 to A5 of van den Driessche and Watmough (2002), by name.

    Signs are judged on non-negative states within the population bounds.
    """
    budget = budget or Budget()
    region = Region(place, population_bounds(place, budget)[0])
    flows = place.flows

    def zero_when(empty: tuple[sp.Symbol, ...], rate: sp.Expr, claim: Message) -> Finding:
        face = replace(region, empty=empty)
        return all_of(claim, (face.never_negative(sign * rate, claim, budget) for sign in (-1, 1)))

    signs = (
        region.never_negative(r, Message("claim.never_negative", rate=f.rate.text), budget)
        for f, r in flows
    )
    outflows = (
        zero_when(
            (sp.Symbol(f.source),),
            r,
            Message("claim.zero_when_empty", rate=f.rate.text, name=f.source),
        )
        for f, r in flows
        if f.source
    )
    targets = (
        Finding(
            Message("claim.is_infected", name=f.target),
            "proved" if f.target in place.model.infected else "refuted",
            general=True,
        )
        for f, _ in flows
        if f.infection
    )
    inflows = (
        zero_when(place.infected, r, Message("claim.zero_without_infection", rate=f.rate.text))
        for f, r in flows
        if f.target in place.model.infected
    )
    return {
        "A1": all_of(Message("claim.a1"), signs),
        "A2": all_of(Message("claim.a2"), outflows),
        "A3": all_of(Message("claim.a3"), targets),
        "A4": all_of(Message("claim.a4"), inflows),
        "A5": _stable_without_infection(place, result),
    }


def _stable_without_infection(place: Place, result: Reproduction) -> Finding:
    claim, state = (
        Message("claim.a5"),
        result.disease_free.state,
    )
    if state is None or result.V_values is None:
        return Finding(claim, "undecided", detail=result.reason)
    if not result.disease_free.steady:
        return Finding(claim, "refuted", state, detail=Message("claim.hosts_not_at_rest"))
    place = place.without_empty_groups
    uninfected = [i for i, x in enumerate(place.states) if x not in place.infected]
    slopes = place.jacobian_at(np.array(list(state.values())))[np.ix_(uninfected, uninfected)]
    if not (np.isfinite(slopes).all() and np.isfinite(result.V_values).all()):
        return Finding(claim, "undecided", detail=Message("claim.no_derivative"))
    zeros = dict.fromkeys(place.infected, sp.S.Zero)
    changes = {x: emptied(f, zeros) for x, f in place.equations.items() if x not in zeros}
    rates, infected = (spectrum(m).eigenvalues.real for m in (slopes, -result.V_values))
    if (rates > 0).any() or (infected >= 0).any():
        return Finding(claim, "refuted", state, detail=Message("claim.does_not_decay"))
    neutral = int((rates == 0).sum())
    if neutral > len(totals_of(place, changes) if changes else ()):
        return Finding(claim, "undecided", detail=Message("claim.zero_eigenvalue"))
    detail = Message("claim.neutral_totals")
    return Finding(claim, "proved", detail=detail if neutral else EMPTY)
