"""Which parameters a sweep varies, over what range, and R0 as a function of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from zancudo._types import Floats
from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.equilibria.newton import Family
from zancudo.analysis.place import Place
from zancudo.analysis.proofs.prevalence import Prevalence, prevalence
from zancudo.analysis.threshold import Reproduction
from zancudo.errors import InputError
from zancudo.messages import Message, did_you_mean
from zancudo.model.symbolic import numeric_function

Span = tuple[float, float] | None
"""The lowest and highest value, or None to have them chosen."""

_WIDEST_LINEAR = 12

NOT_ISOLATED = Message("sweep.not_isolated")


@dataclass(frozen=True)
class SweepAxis:
    """A parameter, and the range over which it is varied."""

    parameter: sp.Symbol
    value: float
    """The place's own."""
    low: float
    high: float
    logarithmic: bool = False

    def at(self, positions: Floats) -> Floats:
        """The values at positions from 0 to 1."""
        if self.logarithmic:
            return np.asarray(self.low * (self.high / self.low) ** positions)
        return self.low + (self.high - self.low) * positions


def choose_axes(
    place: Place, names: Sequence[str | None], spans: Sequence[Span], threshold: Reproduction
) -> list[SweepAxis]:
    """An axis for each name. One left out is a transmission parameter, then a recovery one."""
    known = {p.name: p for p in (*place.parameters, *threshold.elasticities) if p in place.values}
    for name in filter(None, names):
        if name not in known:
            hint = did_you_mean(name, known)
            raise InputError(Message("sweep.unknown_parameter", name=name, hint=hint))
        if names.count(name) > 1:
            raise InputError(Message("sweep.both_axes", name=name))
    spare = [p for p in _by_interest(place) if p.name not in names]
    if len(spare) < names.count(None):
        raise InputError(Message("sweep.too_few", needed=len(names), found=len(known)))
    parameters = [known[name] if name else spare.pop(0) for name in names]
    return [_axis(place, p, span, threshold) for p, span in zip(parameters, spans, strict=True)]


def r0_at(place: Place, threshold: Reproduction, free: Sequence[sp.Symbol], rows: Floats) -> Floats:
    """R0 with `free` at each row of values, following the place's own disease-free state.

    It is NaN where that state does not exist or has a negative count. With a reservoir, it is the
    spectral radius.
    """
    resting = threshold.disease_free
    formula = threshold.spectral_radius_formula if threshold.reservoir else threshold.r0_formula
    if threshold.r0 is None:
        return np.full(len(rows), np.nan)
    if formula is None or resting.formulas is None:
        r0 = place.r0_of_copies(dict(zip(free, rows.T, strict=True)), threshold.reservoir)
    else:
        fixed = {p: value for p, value in place.values.items() if p not in free}
        function = numeric_function([formula, *resting.formulas.values()], free, list(fixed))
        found = function(rows.T, list(fixed.values()))
        r0 = np.where((found >= 0).all(axis=0), found[0], np.nan)
    return np.where(rows[:, [p in resting.vanishing for p in free]].any(axis=1), np.nan, r0)


def _by_interest(place: Place) -> list[sp.Symbol]:
    flows = place.flows

    def infects(p: sp.Symbol) -> bool:
        return any(flow.infection and rate.has(p) for flow, rate in flows)

    def transmission(p: sp.Symbol) -> tuple[bool, bool, bool]:
        contagious = (r for f, r in flows if f.infection and f.source and r.has(*place.infected))
        rises = any(p in sp.Mul.make_args(rate) for rate in contagious)
        return place.values[p] > 0, rises, infects(p)

    def recovery(p: sp.Symbol) -> tuple[bool, bool]:
        infected = place.model.infected
        ends = (r for f, r in flows if f.source in infected and f.target not in (*infected, None))
        return place.values[p] > 0, any(rate.has(p) for rate in ends)

    ranked = sorted(place.parameters, key=transmission, reverse=True)
    return ranked[:1] + sorted(ranked[1:], key=recovery, reverse=True)


def _axis(place: Place, parameter: sp.Symbol, span: Span, threshold: Reproduction) -> SweepAxis:
    value = place.values[parameter]
    if span:
        low, high = span
        if not -math.inf < low < high < math.inf:
            raise InputError(Message("sweep.bad_range", name=parameter.name, low=low, high=high))
        return SweepAxis(parameter, value, low, high, 0 < 1000 * low <= high)
    if value <= 0:
        return SweepAxis(parameter, value, 2 * value, -value or 1.0)
    trials = value * np.logspace(-10, 10, 161)
    excess = r0_at(place, threshold, [parameter], trials[:, None]) - 1
    crossings = trials[1:][np.sign(excess[:-1]) * np.sign(excess[1:]) <= 0]
    nearest = min(crossings, key=lambda trial: abs(math.log(trial / value)), default=value)
    least, most = sorted((value, float(nearest)))
    if parameter in place.shares:
        return SweepAxis(parameter, value, 0.0, 1.0)
    if most > _WIDEST_LINEAR * least:
        return SweepAxis(parameter, value, least / 4, 4 * most, logarithmic=True)
    # Not from 0, at which a duration has no rate.
    return SweepAxis(parameter, value, most / 100, 2 * most)


def family_of(place: Place, free: Sequence[sp.Symbol], budget: Budget | None) -> Family:
    """A population that grows for ever has no equilibrium, so its prevalence is followed."""
    shares = prevalence(place, budget)
    return Family(place, free, shares if isinstance(shares, Prevalence) else None)
