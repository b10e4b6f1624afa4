"""The scales by which a model is made dimensionless: a person's choice, or the user's own."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import sympy as sp

from zancudo._types import Floats
from zancudo.analysis.place.system import POPULATION, TIME, Place
from zancudo.analysis.units.inference import Units, check_units, unit_of
from zancudo.analysis.units.text import DAY, PURE, Unit
from zancudo.errors import InputError, Problem, did_you_mean, shorten
from zancudo.model.expression import names_in
from zancudo.model.parser import parse
from zancudo.model.symbolic import to_sympy


def read_scales(place: Place, units: Units, texts: Mapping[str, str]) -> dict[sp.Symbol, sp.Expr]:
    """Scales for `t` (or `time`), a species or a compartment. A compartment's own comes first."""
    targets = {"time": (TIME,), "t": (TIME,), **place.species}
    targets |= {x.name: (x,) for x in place.states}
    scales: dict[sp.Symbol, sp.Expr] = {}
    for key in sorted(texts, key=lambda key: key in place.model.compartments):
        if key not in targets:
            message = f"only time, a species or a compartment has one.{did_you_mean(key, targets)}"
            raise InputError(Problem(message, ("scale", key)))
        wanted = units.units[targets[key][0].name]
        scales |= dict.fromkeys(targets[key], _read_scale(place, units, key, texts[key], wanted))
    return scales


def _read_scale(place: Place, units: Units, key: str, text: str, wanted: Unit) -> sp.Expr:
    def refusal(reason: str) -> InputError:
        return InputError(Problem(f'"{shorten(text)}" {reason}', ("scale", key)))

    tree = parse(text, ("scale", key)).tree
    known = [*place.model.parameters, *place.derived, "population", "pi"]
    for name in names_in(tree):
        if name not in known:
            raise refusal(f'uses "{name}", which is not a parameter.{did_you_mean(name, known)}')
    scale = to_sympy(tree, place.derived)
    if scale.has(TIME, *place.states):
        raise refusal("changes during a run, and a scale is constant.")
    found = unit_of(place.model, units, tree, ("scale", key))
    if found.plain != wanted:
        raise refusal(f"is in {found}, where {wanted} is needed.")
    if not 0 < place.number(scale) < float("inf"):
        raise refusal(f"is {place.number(scale):g}, and a scale is positive.")
    return scale


def base_scales(
    place: Place, units: Units, given: Mapping[sp.Symbol, sp.Expr]
) -> dict[str, sp.Expr]:
    """A scale for each base unit: the first that the user gave, or the simplest at hand."""
    scales: dict[str, sp.Expr] = {}
    for variable in (TIME, *place.states):
        if variable in given:
            scales.setdefault(units.units[variable.name].bases[0], given[variable])
    usable = {p: units.units[p.name].plain for p in place.parameters if place.values[p] > 0}
    host = units.units[POPULATION.name].bases[0]
    if DAY not in scales and (clock := _clock(place, usable)):
        scales[DAY] = clock ** (1 if usable[clock] == Unit.base(DAY) else -1)
    while options := [
        (_untidiness(place, p, unit, open_[0]), index, open_[0], p)
        for index, (p, unit) in enumerate(usable.items())
        if len(open_ := [base for base in unit.bases if base not in scales]) == 1
    ]:
        (inverted, *_), _, base, parameter = min(options)
        borrowed = base == host and not {DAY, host}.issuperset(usable[parameter].bases)
        if (inverted or borrowed) and host not in scales and place.population > 0:
            # Shares of the population read better than multiples of gamma/beta.
            scales[host] = POPULATION
            continue
        power = dict(usable[parameter].powers)[base]
        others = magnitude(usable[parameter] / Unit.base(base) ** power, scales)
        scales[base] = (parameter / others) ** sp.Rational(1 / power)
    if place.population > 0:
        scales.setdefault(host, POPULATION)
    return scales


def usual_sizes(place: Place) -> Floats:
    """The order of size of each compartment."""
    units = check_units(place.model)
    units = units if units.consistent else check_units(place.model, stated=False)
    scales = base_scales(place, units, {})
    return np.array([place.number(magnitude(units.units[x.name], scales)) for x in place.states])


def magnitude(unit: Unit, scales: Mapping[str, sp.Expr]) -> sp.Expr:
    """The scale of anything in this unit."""
    return sp.Mul(*(scales.get(b, sp.S.One) ** sp.Rational(power) for b, power in unit.powers))


def _clock(place: Place, usable: Mapping[sp.Symbol, Unit]) -> sp.Symbol | None:
    """The fastest birth rate; without one, the rate that most flows but infections share."""
    day = Unit.base(DAY)
    flows = place.flows

    def merit(p: sp.Symbol) -> tuple[float, int, int]:
        speed = 1 / place.values[p] if usable[p] == day else place.values[p]
        using = [flow for flow, rate in flows if rate.has(p) and not flow.infection]
        born = any(flow.source is None for flow in using)
        # Among equals, the last stage's: recovery rather than incubation.
        last = max((place.model.flows.index(flow) for flow in using), default=-1)
        return (speed if born else 0, len(using), last)

    return max(
        (p for p, u in usable.items() if PURE in (u * day, u / day)), key=merit, default=None
    )


def _untidiness(place: Place, parameter: sp.Symbol, unit: Unit, base: str) -> tuple[bool, ...]:
    """A size is tidiest; then a size for each host, a supply, and last a contact rate."""
    inverted = dict(unit.powers)[base] != 1
    in_infection = any(flow.infection and rate.has(parameter) for flow, rate in place.flows)
    is_total = parameter in place.sizes.values()
    return inverted, DAY in unit.bases, len(unit.bases) > 1, not is_total, in_infection
