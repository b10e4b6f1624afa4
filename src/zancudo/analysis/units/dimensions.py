"""Buckingham's Π groups, and the dimensionless system that they give."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from zancudo._types import Floats
from zancudo.analysis.place import POPULATION, TIME, Place
from zancudo.analysis.units.inference import Units, check_units, unit_of
from zancudo.analysis.units.text import DAY, PURE, Unit
from zancudo.errors import ComputationError, InputError, Problem, shorten
from zancudo.messages import EMPTY, Message, did_you_mean
from zancudo.model.expression import names_in
from zancudo.model.parser import parse
from zancudo.model.symbolic import numeric_function, to_sympy

_TRIALS = 8
_AGREEMENT = 1e-8


def read_scales(place: Place, units: Units, texts: Mapping[str, str]) -> dict[sp.Symbol, sp.Expr]:
    """Scales for `t` (or `time`), a species or a compartment. A compartment's own comes first."""
    targets = {"time": (TIME,), "t": (TIME,), **place.species}
    targets |= {x.name: (x,) for x in place.states}
    scales: dict[sp.Symbol, sp.Expr] = {}
    for key in sorted(texts, key=lambda key: key in place.model.compartments):
        if key not in targets:
            message = Message("units.scale_target", hint=did_you_mean(key, targets))
            raise InputError(Problem(message, ("scale", key)))
        wanted = units.units[targets[key][0].name]
        scales |= dict.fromkeys(targets[key], _read_scale(place, units, key, texts[key], wanted))
    return scales


def _read_scale(place: Place, units: Units, key: str, text: str, wanted: Unit) -> sp.Expr:
    def refusal(message: Message) -> InputError:
        return InputError(Problem(message, ("scale", key)))

    tree, shown = parse(text, ("scale", key)).tree, shorten(text)
    known = [*place.model.parameters, *place.derived, "population", "pi"]
    for name in names_in(tree):
        if name not in known:
            raise refusal(
                Message(
                    "units.scale_unknown", scale=shown, name=name, hint=did_you_mean(name, known)
                )
            )
    scale = to_sympy(tree, place.derived)
    if scale.has(TIME, *place.states):
        raise refusal(Message("units.scale_varies", scale=shown))
    found = unit_of(place.model, units, tree, ("scale", key))
    if found.plain != wanted:
        raise refusal(
            Message(
                "units.mismatch", term=shown, found=str(found), wanted=str(wanted), advice=EMPTY
            )
        )
    if not 0 < place.number(scale) < float("inf"):
        raise refusal(Message("units.scale_not_positive", scale=shown, value=place.number(scale)))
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


@dataclass(frozen=True)
class Dimensionless:
    """The nondimensionalised model, with its Buckingham Π groups.

    As in a paper, the bars are dropped: in `equations`, each name is its dimensionless self.
    """

    units: Units
    scales: Mapping[sp.Symbol, sp.Expr]
    """What `t` and each compartment are divided by, in the original parameters."""
    parameters: tuple[sp.Symbol, ...]
    """The original parameters, with `population` if a group needs it."""
    groups: Mapping[sp.Symbol, sp.Expr]
    """Each remaining parameter as a Π group of the original ones."""
    values: Mapping[sp.Symbol, float]
    """The value of each group."""
    equations: Mapping[sp.Symbol, sp.Expr]
    notes: tuple[Message, ...]


def nondimensionalise(place: Place, scales: Mapping[str, str] | None = None) -> Dimensionless:
    """The dimensionless system, checked against the original at random states.

    `scales` maps `t`, a species or a compartment to an expression, such as "1/(alpha + mu)".
    """
    stated = check_units(place.model)
    units, notes = stated, []
    if not stated.consistent:
        units = check_units(place.model, stated=False)
        notes.append(Message("units.stated_disagree"))
    given = read_scales(place, units, scales or {})
    bases = base_scales(place, units, given)
    chosen = {x: given.get(x, magnitude(units.units[x.name], bases)) for x in (TIME, *place.states)}

    # A stand-in for each base's scale cancels from every term whose units are sound.
    stand_ins = {base: sp.Dummy(positive=True) for base in bases}
    symbols = [*map(sp.Symbol, place.model.parameters), POPULATION]
    dimension = {p: units.units[p.name].plain for p in symbols}
    barred = {p: p * magnitude(dimension[p], stand_ins) for p in symbols}
    fixed = _fixed_by(list(bases.values()), symbols)
    barred = {p: value.xreplace(fixed) for p, value in barred.items()}
    sizes = {x: _cancelled(scale.xreplace(barred)) for x, scale in chosen.items()}
    change = barred | {x: x * size for x, size in sizes.items()}
    equations = {
        x: sp.Add(
            *(_cancelled(t.xreplace(change) * sizes[TIME] / sizes[x]) for t in sp.Add.make_args(f))
        )
        for x, f in place.equations.items()
    }

    groups = {p: p / magnitude(dimension[p], bases) for p in symbols}
    for base, stand_in in stand_ins.items():
        if any(f.has(stand_in) for f in equations.values()):
            kept = place.unused_symbol(f"{base}_scale")
            equations = {x: f.xreplace({stand_in: kept}) for x, f in equations.items()}
            groups[kept] = bases[base]
            notes.append(Message("units.hidden_unit", name=kept.name, unit=base))
    used = sp.Tuple(*equations.values()).free_symbols
    groups = {p: group for p, group in groups.items() if p in used}
    needed = sp.Tuple(*place.parameters, *groups.values()).free_symbols
    values = {p: place.number(group) for p, group in groups.items()}
    parameters = tuple(p for p in symbols if p in needed)
    result = Dimensionless(stated, chosen, parameters, groups, values, equations, tuple(notes))
    _check_equivalence(place, result)
    return result


def _fixed_by(scales: list[sp.Expr], symbols: list[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """Each scale is 1 in its own units, which fixes the last parameter it is linear in."""
    fixed: dict[sp.Symbol, sp.Expr] = {}
    for scale in sorted(scales, key=lambda scale: len(scale.free_symbols)):
        scale = scale.xreplace(fixed)
        if len(scale.free_symbols) == 1 and scale.as_base_exp()[0].is_Symbol:
            solution = dict.fromkeys(scale.free_symbols, sp.S.One)
        else:
            excess = sp.numer(sp.together(scale - 1))
            slopes = ((p, excess.diff(p)) for p in reversed(symbols) if excess.has(p))
            roots = ({p: sp.cancel(p - excess / slope)} for p, slope in slopes if not slope.has(p))
            solution = next(roots, {})
        fixed = {p: value.xreplace(solution) for p, value in fixed.items()} | solution
    return fixed


def _cancelled(term: sp.Expr) -> sp.Expr:
    """The term with the stand-ins drawn out of its sums and tests, so that they cancel."""

    def drawn_out(part: sp.Basic) -> sp.Basic:
        if isinstance(part, sp.Piecewise):
            pieces = [piece.expr for piece in part.args]
        else:
            pieces = list(part.args)
        shared = {_stand_ins_in(piece) for piece in pieces if piece != 0}
        if len(shared) != 1:
            return part
        (factor,) = shared
        pieces = [piece / factor for piece in pieces]
        if isinstance(part, sp.Piecewise):
            return factor * sp.Piecewise(*zip(pieces, (p.cond for p in part.args), strict=True))
        return part.func(*pieces) if part.is_Relational else factor * part.func(*pieces)

    kinds = (sp.Add, sp.Min, sp.Max, sp.Piecewise, sp.Rel)
    return term.replace(lambda part: isinstance(part, kinds), drawn_out)


def _stand_ins_in(product: sp.Expr) -> sp.Expr:
    return sp.Mul(*(f for f in sp.Mul.make_args(product) if f.as_base_exp()[0].is_Dummy))


def _check_equivalence(place: Place, system: Dimensionless) -> None:
    """Both systems must give the same rates of change, once scaled back."""
    variables = list(system.scales)
    scale = np.array([place.number(size) for size in system.scales.values()])
    scaled = numeric_function(list(system.equations.values()), variables, list(system.values))
    constants = {p: value for p, value in place.values.items() if p != TIME}
    original = numeric_function(list(place.equations.values()), variables, list(constants))
    for point in np.random.default_rng(0).uniform(0.05, 1, (_TRIALS, len(variables))):
        wanted = original(point * scale, list(constants.values())) * scale[0] / scale[1:]
        found = scaled(point, list(system.values.values()))
        rounding = 1e-12 * np.abs(wanted[np.isfinite(wanted)]).max(initial=1)
        if not np.allclose(found, wanted, rtol=_AGREEMENT, atol=rounding, equal_nan=True):
            raise ComputationError(Message("units.not_equivalent"))
