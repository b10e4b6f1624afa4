"""Checks a model's units, and infers those that it does not state.

A missing unit is an unknown. Each sum, comparison and flow gives a linear equation in the
exponents, which either settles an unknown or is checked.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from zancudo.analysis.units.text import DAY, INDIVIDUAL, PURE, Unit, constant, exponent, read_unit
from zancudo.errors import InputError, Key, Problem, shorten
from zancudo.messages import EMPTY, Message
from zancudo.model.expression import COMPARISONS, ONE, ZERO, Call, Name, Node, Number, is_call
from zancudo.model.model import Model

UnitSource = Literal["stated", "inferred", "assumed"]
"""An assumed unit is one choice of several, as when two parameters only appear multiplied."""

_UNKNOWN = "?"
_KEEP_UNIT = ("+", "negate", "min", "max", "abs", "floor", "mod", "origin", "destination")
# A year of 360, 365 or 365.25 days, and a month of 30 or 31, all count as conversions.
_CONVERSION_SLACK = 0.02


@dataclass(frozen=True)
class Units:
    """The outcome of a dimensional analysis."""

    units: Mapping[str, Unit]
    """Of every compartment, parameter, derived name and built-in name."""
    origins: Mapping[str, UnitSource]
    """Where each parameter's unit comes from."""
    problems: tuple[Problem, ...]
    """Terms whose units disagree."""
    notes: tuple[Problem, ...]
    """Units that could not be read, and bare numbers that must carry one."""

    @property
    def consistent(self) -> bool:
        return not self.problems


def check_units(model: Model, *, stated: bool = True) -> Units:
    """Check every expression. Without `stated`, all units are inferred from the flows alone."""
    checker = _Checker(model)
    if stated:
        checker.read_stated_units()
    for name, tree in model.definitions.items():
        checker.key = ("derived" if name in model.derived else "links", name)
        checker.units[name] = checker.unit_of(tree)
    day = Unit.base(DAY)
    for index, flow in enumerate(model.flows):
        checker.key = ("flows", index, "rate")
        checker.expect(flow.rate.tree, checker.units[flow.source or flow.target or ""] / day)
    for index, move in enumerate(model.moves):
        checker.key = ("moves", index, "along")
        checker.expect(move.along.tree, day**-1)
    return checker.result()


def unit_of(model: Model, units: Units, tree: Node, key: Key) -> Unit:
    """The unit of a further expression in a model's names."""
    checker = _Checker(model)
    checker.units, checker.key = dict(units.units), key
    unit = checker.unit_of(tree)
    if checker.problems:
        raise InputError(*checker.problems)
    return unit


def _species_units(model: Model) -> dict[str, Unit]:
    """Each species is a dimension, but those joined by a flow (larvae, adults) share one."""
    species_of = {name: s for s, members in model.populations.items() for name in members}
    order = list(model.populations)
    shared = {species: species for species in order}
    for flow in model.flows:
        if flow.source and flow.target:
            ends = (shared[species_of[end]] for end in (flow.source, flow.target))
            first, last = sorted(ends, key=order.index)
            shared = {s: first if base == last else base for s, base in shared.items()}
    return {species: Unit.base(base) for species, base in shared.items()}


class _Checker:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.species = _species_units(model)
        self.values = {name: parameter.value for name, parameter in model.parameters.items()}
        self.units = {"t": Unit.base(DAY), "pi": PURE, "traffic": PURE}
        for species, members in model.populations.items():
            self.units |= dict.fromkeys(members, self.species[species])
        self.units["population"] = self.units[model.host[0]]
        self.unknowns = {name: _UNKNOWN + name for name in model.parameters}
        self.units |= {name: Unit.base(unknown) for name, unknown in self.unknowns.items()}
        self.stated: dict[str, Unit] = {}
        self.key: Key = ()
        self.problems: list[Problem] = []
        self.notes: list[Problem] = []

    def read_stated_units(self) -> None:
        for name, parameter in self.model.parameters.items():
            if not parameter.unit.strip():
                continue
            try:
                unit = read_unit(parameter.unit, list(self.species)).replacing(self.species)
            except InputError:
                message = Message("units.unreadable", unit=shorten(parameter.unit))
                self.notes.append(Problem(message, ("parameters", name, "unit")))
                continue
            if len(set(self.species.values())) == 1:
                unit = unit.replacing({INDIVIDUAL: self.units["population"]})
            self.stated[name] = unit
            # Of which species the individuals are is left to inference.
            if INDIVIDUAL not in unit.bases or INDIVIDUAL in self.species:
                self.units[name] = unit

    def unit_of(self, node: Node) -> Unit:
        if not isinstance(node, Call):
            return self.units[node.name] if isinstance(node, Name) else PURE
        op, args = node.op, node.args
        if op in _KEEP_UNIT or op in COMPARISONS:
            unit = self.common_unit(args, one_is_pure=op == "+")
            return PURE if op in COMPARISONS else unit
        if op == "where":
            self.unit_of(args[0])
            return self.common_unit(args[1:])
        if op in ("*", "outgoing", "incoming"):
            return _converted(Unit.product([self.unit_of(arg) for arg in args]), args)
        if op in ("reciprocal", "sqrt"):
            return self.unit_of(args[0]) ** (Fraction(1, 2) if op == "sqrt" else -1)
        if op == "^" and (power := exponent(args[1], self.values)) is not None:
            self.expect(args[1], PURE)
            return self.unit_of(args[0]) ** power
        for arg in args:
            self.expect(arg, self.unit_of(arg) if op in ("and", "or", "not") else PURE)
        return PURE

    def common_unit(self, terms: Sequence[Node], one_is_pure: bool = False) -> Unit:
        named = [term for term in terms if constant(term, {}) is None]
        if not named or (one_is_pure and (ONE in terms or Number(-1.0) in terms)):
            leader, unit = None, PURE
        else:
            leader, unit = named[0], self.unit_of(named[0])
        for term in terms:
            if term is not leader:
                self.expect(term, unit)
        return unit

    def expect(self, node: Node, wanted: Unit) -> None:
        if node == ZERO:
            return
        if isinstance(node, Call) and node.op in (*_KEEP_UNIT, "where"):
            if node.op == "where":
                self.unit_of(node.args[0])
            for term in node.args[node.op == "where" :]:
                self.expect(term, wanted)
            return
        found = self.settled(self.unit_of(node))
        wanted = self.settled(wanted)
        excess = found / wanted
        unknown = next((u for u in self.unknowns.values() if u in excess.bases), None)
        if unknown:
            value = Unit.base(unknown) / excess ** (1 / dict(excess.powers)[unknown])
            self.units = {n: unit.replacing({unknown: value}) for n, unit in self.units.items()}
        elif excess != PURE:
            self.report(node, found, wanted)

    def settled(self, unit: Unit) -> Unit:
        """The unit, with what has been learnt since it was worked out."""
        return unit.replacing({u: self.units[name] for name, u in self.unknowns.items()})

    def report(self, term: Node, found: Unit, wanted: Unit) -> None:
        excess, numbers = found / wanted, _numbers_in(term)
        advice, findings = EMPTY, self.problems
        if excess.plain == PURE and excess.size > 1:
            advice = Message("units.multiply", factor=excess.size)
        elif excess.plain == PURE:
            advice = Message("units.divide", factor=1 / excess.size)
        elif numbers:
            advice, findings = Message("units.bare_number", number=numbers[-1]), self.notes
        elif self.any_species(excess) == PURE:
            advice = Message("units.species_dimension", unit=str(excess**-1))
        message = Message(
            "units.mismatch",
            term=shorten(_written(term)),
            found=str(found).replace(_UNKNOWN, "unit of "),
            wanted=str(wanted).replace(_UNKNOWN, "unit of "),
            advice=advice,
        )
        findings.append(Problem(message, self.key))

    def any_species(self, unit: Unit) -> Unit:
        return unit.replacing(dict.fromkeys(self.species, Unit.base(INDIVIDUAL)))

    def result(self) -> Units:
        free = {u: self.stated.get(name, PURE) for name, u in self.unknowns.items()}
        units = {name: unit.replacing(free) for name, unit in self.units.items()}
        origins: dict[str, UnitSource] = {}
        for name in self.model.parameters:
            origins[name] = "inferred" if units[name] == self.units[name] else "assumed"
            if name in self.stated:
                origins[name] = "stated"
                if self.any_species(self.stated[name]) != self.any_species(units[name]):
                    message = Message(
                        "units.flows_need", stated=str(self.stated[name]), needed=str(units[name])
                    )
                    self.problems.append(Problem(message, ("parameters", name, "unit")))
        problems, notes = (tuple(dict.fromkeys(found)) for found in (self.problems, self.notes))
        return Units(units, origins, problems, notes)


def _converted(unit: Unit, factors: Sequence[Node]) -> Unit:
    """A rate per year that is divided by 365 is a rate per day."""
    values = (constant(factor, {}) for factor in factors)
    if any(value and abs(abs(value) / unit.size - 1) < _CONVERSION_SLACK for value in values):
        return unit.plain
    return unit


def _numbers_in(term: Node) -> list[float]:
    """The bare numbers that scale a term, and so could hide a unit."""
    if isinstance(term, Number):
        return [term.value]
    if isinstance(term, Call) and term.op in ("*", "reciprocal", "negate"):
        return [number for arg in term.args for number in _numbers_in(arg) if number != 1]
    return []


def _written(node: Node) -> str:
    if not isinstance(node, Call):
        return node.name if isinstance(node, Name) else f"{node.value:g}"
    loose = ("+", "and", "or", *COMPARISONS) + (("*",) if node.op in ("reciprocal", "^") else ())
    parts = [f"({_written(arg)})" if is_call(arg, *loose) else _written(arg) for arg in node.args]
    if node.op in ("negate", "reciprocal"):
        return ("-" if node.op == "negate" else "1/") + parts[0]
    if node.op in ("*", "^", *loose):
        return f" {node.op} ".join(parts).replace("+ -", "- ").replace("* 1/", "/ ")
    return f"{node.op}({', '.join(map(_written, node.args))})"
