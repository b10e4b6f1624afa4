"""The share infected, in a two-compartment model whose population changes.

When every flow scales with the population P, the share y = I/P obeys an equation of its own.
If that is quadratic it is Riccati's, and has a closed form (Silva and Borges, 2012).
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from zancudo._types import Floats
from zancudo.analysis.algebra.simplify import Sign, proved_sign, within_one
from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.place import TIME, Place
from zancudo.messages import Message


@dataclass(frozen=True)
class NoPrevalence:
    """Why a model has no prevalence equation."""

    reason: Message


@dataclass(frozen=True)
class Regime:
    """The equilibria when `condition` holds. `applies` says whether it does at these values."""

    condition: sp.Basic
    stable: sp.Expr
    unstable: sp.Expr | None
    applies: bool


@dataclass(frozen=True)
class PrevalenceSensitivity:
    """The derivative of the stable prevalence, written in terms of that prevalence."""

    formula: sp.Expr
    value: float
    sign: Sign | None
    """Its sign at all non-negative parameter values, where that is proved."""


@dataclass(frozen=True)
class Threshold:
    """Gains over losses. `grows` is also right where the losses are negative."""

    formula: sp.Expr
    value: float
    grows: bool


@dataclass(frozen=True)
class Prevalence:
    """The Riccati equation of the prevalence, with its solution, equilibria and thresholds."""

    share: sp.Symbol
    """y, the share infected."""
    start: sp.Symbol
    """y at time 0."""
    equation: sp.Expr
    """dy/dt."""
    coefficients: tuple[float, float, float]
    """The values that multiply 1, y and y² in `equation`."""
    growth: sp.Expr
    """The population's growth for each member, P'/P."""
    cases: tuple[Regime, ...]
    equilibrium: float
    """The prevalence that any start strictly between 0 and 1 tends to."""
    solution: sp.Expr
    """y(t), in the case that applies."""
    sensitivities: Mapping[sp.Symbol, PrevalenceSensitivity]
    stationary_share: sp.Expr | None
    """The prevalence at which the population is constant, if growth depends on prevalence."""
    stationary_condition: sp.Expr
    """Zero when the population is constant at an equilibrium prevalence."""
    thresholds: Mapping[str, Threshold]
    """`prevalence` and `infected` grow from near zero, leaving out infection from outside;
    `population` grows at the equilibrium prevalence."""

    def at(self, days: ArrayLike, start: float) -> Floats:
        """The closed-form solution at these values."""
        _, linear, square = self.coefficients
        days, gap = np.asarray(days, dtype=float), start - self.equilibrium
        if start == 0 == self.coefficients[0]:
            return np.zeros_like(days)
        decay = -(linear + 2 * square * self.equilibrium)
        elapsed = -np.expm1(-decay * days) / decay if decay else days
        left: Floats = gap * np.exp(-decay * days) / (1 - square * gap * elapsed)
        return self.equilibrium + left


def prevalence(place: Place, budget: Budget | None = None) -> Prevalence | NoPrevalence:
    """The prevalence equation and what follows from it, or why the model has none."""
    if len(place.states) != 2 or len(place.species) != 1 or len(place.infected) != 1:
        return NoPrevalence(Message("prevalence.not_two_compartments"))
    if place.varies_in_time:
        return NoPrevalence(Message("prevalence.varies"))
    found = (budget or Budget()).attempt(lambda: _derive(place))
    return found or NoPrevalence(Message("prevalence.out_of_time"))


def _derive(place: Place) -> Prevalence | NoPrevalence:
    (infected,) = place.infected
    (healthy,) = set(place.states) - {infected}
    y, start, size = place.unused_symbol("y"), place.unused_symbol("y_0"), sp.Dummy(positive=True)

    def for_each_member(rate: sp.Expr) -> sp.Expr:
        return sp.cancel(rate.xreplace({infected: y * size, healthy: (1 - y) * size}) / size)

    growth = for_each_member(sp.Add(*place.equations.values()))
    equation = sp.cancel(for_each_member(place.equations[infected]) - y * growth)
    if growth == 0:
        return NoPrevalence(Message("prevalence.constant_population"))
    if equation.has(size) or growth.has(size):
        return NoPrevalence(Message("prevalence.not_homogeneous"))
    if not all(
        e.is_polynomial(y) and sp.degree(e, y) <= n for e, n in ((equation, 2), (growth, 1))
    ):
        return NoPrevalence(Message("prevalence.not_quadratic"))
    terms = [sp.expand(equation).coeff(y, power) for power in range(3)]
    constant, linear, square = (place.number(term) for term in terms)
    if not (constant >= 0 >= place.number(sp.Add(*terms))):
        return NoPrevalence(Message("prevalence.out_of_range"))
    if linear == square == 0:
        return NoPrevalence(Message("prevalence.constant"))

    equation = sp.Add(*(term * y**power for power, term in enumerate(terms)))
    growth = sp.collect(sp.expand(growth), y)
    cases = _cases(place, *terms)
    stable = next(case.stable for case in cases if case.applies)
    level = place.number(stable)
    decay = sp.sqrt(terms[1] ** 2 - 4 * terms[0] * terms[2]) if square else -terms[1]
    fading, gap = sp.exp(-decay * TIME), start - stable
    elapsed = (1 - fading) / decay if place.number(decay) else TIME
    still = sp.cancel(y - growth / growth.diff(y)) if growth.has(y) else None
    rates = [for_each_member(rate) for rate in place.rates]
    return Prevalence(
        share=y,
        start=start,
        equation=equation,
        coefficients=(constant, linear, square),
        growth=growth,
        cases=cases,
        equilibrium=level,
        solution=stable + gap * fading / (1 - terms[2] * gap * elapsed),
        sensitivities=_sensitivities(place, equation, y, decay, level),
        stationary_share=still,
        stationary_condition=growth if still is None else equation.xreplace({y: still}),
        thresholds=_thresholds(place, rates, growth, y, level),
    )


def _cases(place: Place, constant: sp.Expr, linear: sp.Expr, square: sp.Expr) -> tuple[Regime, ...]:
    crowding = place.number(-square)
    flat = Regime(sp.Eq(-square, 0), -constant / linear, None, crowding == 0)
    if square == 0:
        return (flat,)
    if constant == 0:
        # The roots are 0 and this one, and they exchange stability as `linear` changes sign.
        root, invades = -linear / square, place.number(linear) > 0
        return (
            Regime(linear > 0, root, sp.S.Zero, invades),
            Regime(linear <= 0, sp.S.Zero, root, not invades),
        )
    spread = sp.sqrt(linear**2 - 4 * constant * square)
    roots = ((linear + spread) / (-2 * square), (linear - spread) / (-2 * square))
    return (
        flat,
        Regime(-square > 0, *roots, crowding > 0),
        Regime(-square < 0, *roots, crowding < 0),
    )


def _sensitivities(
    place: Place, equation: sp.Expr, y: sp.Symbol, decay: sp.Expr, level: float
) -> dict[sp.Symbol, PrevalenceSensitivity]:
    """By the implicit function theorem: the equation's slope at the stable root is `-decay`."""
    shares = within_one([y, *place.shares])
    found = {}
    for parameter in place.parameters:
        push = sp.factor(equation.diff(parameter))
        value = place.number(push / decay, {y: level})
        found[parameter] = PrevalenceSensitivity(
            push / decay, value, proved_sign(push.xreplace(shares))
        )
    return found


def _thresholds(
    place: Place, rates: list[sp.Expr], growth: sp.Expr, y: sp.Symbol, level: float
) -> dict[str, Threshold]:
    def threshold(gains: sp.Expr, losses: sp.Expr) -> Threshold:
        formula = sp.expand(gains) / sp.collect(sp.expand(losses), y)
        gained, lost = (place.number(part, {y: level}) for part in (gains, losses))
        return Threshold(formula, gained / lost if lost else math.inf, gained > lost)

    infected = place.infected[0].name
    contagion = inherited = losses = births = sp.S.Zero
    for flow, rate in zip(place.model.flows, rates, strict=True):
        # What remains with nobody infected comes from outside, and acts on the share 1 - y.
        outside = rate.subs(y, 0)
        slope = rate.diff(y).subs(y, 0) + outside
        if flow.source is None:
            births += outside if flow.target != infected else 0
            inherited += slope if flow.target == infected else 0
        elif flow.target == infected:
            contagion += slope
        elif flow.source == infected:
            losses += slope
    dilution = losses + growth.subs(y, 0)
    return {
        "prevalence": threshold(contagion, dilution - inherited)
        if contagion != 0
        else threshold(inherited, dilution),
        "infected": threshold(contagion + inherited, losses),
        "population": threshold(births, births - growth),
    }
