"""Reads and writes units such as `1/(human*day)`, `per week` or `mosquitoes/person`."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from zancudo.errors import InputError
from zancudo.messages import Message
from zancudo.model.expression import Call, Name, Node, Number
from zancudo.model.parser import parse

DAY = "day"
INDIVIDUAL = "individual"

_DAYS_IN = {"year": 365.25, "month": 30.44, "week": 7, "hour": 1 / 24, "minute": 1 / 1440}
_MULTIPLES = {"percent": 0.01, "thousand": 1e3, "million": 1e6}
_SPELLINGS = {
    DAY: "d dia",
    "year": "y yr ano annum",
    "month": "mes meses",
    "week": "wk semana",
    "hour": "h hr hora",
    "minute": "min minuto",
    INDIVIDUAL: "ind individuo capita head case dose vector count",
    # Events are tallied, not measured: a bite a day is 1/day. Celsius has no multiples.
    "": "dimensionless adimensional unitless none fraction proportion probability share ratio "
    "bite contact event trip time rad radian degc celsius",
}
_MEANINGS = {word: base for base, words in _SPELLINGS.items() for word in (base, *words.split())}
_PEOPLE = ("human", "person", "people", "resident", "inhabitant", "humano", "persona", "pessoa")


@dataclass(frozen=True)
class Unit:
    """A product of base units raised to rational powers."""

    powers: tuple[tuple[str, Fraction], ...] = ()

    @classmethod
    def base(cls, name: str) -> Unit:
        return cls(((name, Fraction(1)),))

    @classmethod
    def product(cls, units: Iterable[Unit]) -> Unit:
        powers: dict[str, Fraction] = {}
        for unit in units:
            for base, power in unit.powers:
                powers[base] = powers.get(base, Fraction(0)) + power
        return cls(tuple(sorted(item for item in powers.items() if item[1])))

    def __mul__(self, other: Unit) -> Unit:
        return Unit.product((self, other))

    def __truediv__(self, other: Unit) -> Unit:
        return self * other**-1

    def __pow__(self, power: Fraction | int) -> Unit:
        return Unit.product([Unit(tuple((base, own * power) for base, own in self.powers))])

    @property
    def bases(self) -> tuple[str, ...]:
        return tuple(base for base, _ in self.powers)

    def replacing(self, units: Mapping[str, Unit]) -> Unit:
        return Unit.product(units.get(b, Unit.base(b)) ** power for b, power in self.powers)

    @property
    def plain(self) -> Unit:
        """The same dimension, in days and without multiples."""
        days = dict.fromkeys(_DAYS_IN, Unit.base(DAY))
        return self.replacing(days | {b: PURE for b in self.bases if _multiple(b) != 1})

    @property
    def size(self) -> float:
        """How many of the plain unit this one is."""
        return math.prod(_DAYS_IN.get(b, _multiple(b)) ** float(p) for b, p in self.powers)

    def __str__(self) -> str:
        ordered = sorted(self.powers, key=lambda item: item[0] == DAY)
        above = [_raised(base, power) for base, power in ordered if power > 0]
        below = [_raised(base, -power) for base, power in ordered if power < 0]
        divisor = f"/({'*'.join(below)})" if len(below) > 1 else "".join(f"/{b}" for b in below)
        return ("*".join(above) or "1") + divisor


PURE = Unit()


def read_unit(text: str, species: Sequence[str]) -> Unit:
    """The unit that `text` names. An unknown word is a base unit of its own."""
    text = re.sub("[⁻⁰¹²³⁴]+", lambda raised: "^" + raised[0], text.strip())
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("%", " percent ")
    text = re.sub("[·×⋅]", "*", text.replace("°", "deg"))
    text = re.sub(r"(?<=[^\W\d])-(?=[^\W\d])", " ", text)
    text = re.sub(r"\b(per|por)\b", "/", text).strip()
    # A space binds tighter than a stroke: "1/human day" is 1/(human*day).
    word = r"[\w.]+(?:\^-?[0-9.]+)?"
    text = re.sub(rf"{word}(?:\s+{word})+", lambda run: f"({'*'.join(run[0].split())})", text)
    if text in ("", "-"):
        return PURE
    return _unit_of(parse("1" + text if text.startswith("/") else text).tree, species)


def constant(node: Node, values: Mapping[str, float]) -> float | None:
    """The value of plain arithmetic on numbers and the given names."""
    if not isinstance(node, Call):
        return node.value if isinstance(node, Number) else values.get(node.name)
    args = [value for arg in node.args if (value := constant(arg, values)) is not None]
    if len(args) < len(node.args):
        return None
    if node.op == "reciprocal":
        return 1 / args[0] if args[0] else None
    return {"+": sum(args), "*": math.prod(args), "negate": -args[0]}.get(node.op)


def exponent(node: Node, values: Mapping[str, float]) -> Fraction | None:
    """A constant power as a fraction, or None."""
    value = constant(node, values)
    if value is None or not math.isfinite(value):
        return None
    return Fraction(value).limit_denominator(10_000)


def _unit_of(node: Node, species: Sequence[str]) -> Unit:
    match node:
        case Number(value) if value > 0:
            return PURE if value == 1 else Unit.base(f"{value:g}")
        case Name(word):
            base = _base_named(word, species)
            return Unit.base(base) if base else PURE
        case Call("*", factors):
            return Unit.product(_unit_of(factor, species) for factor in factors)
        case Call("reciprocal", (divisor,)):
            return _unit_of(divisor, species) ** -1
        case Call("^", (unit, power)) if (raised := exponent(power, {})) is not None:
            return _unit_of(unit, species) ** raised
    raise InputError(Message("units.grammar"))


def _base_named(word: str, species: Sequence[str]) -> str:
    forms = _singulars(word)
    for name in species:
        if set(forms) & set(_singulars(name)):
            return name
    for form in forms:
        if form in _PEOPLE:
            return next((s for s in species if set(_singulars(s)) & set(_PEOPLE)), species[0])
        if form == "host":
            return species[0]
        if form in _MEANINGS or form in _MULTIPLES:
            return _MEANINGS.get(form, form)
    return word.removesuffix("s") if len(word) > 3 else word


def _singulars(word: str) -> list[str]:
    plain = "".join(c for c in unicodedata.normalize("NFD", word.casefold()) if c.isalnum())
    endings = (("", ""), ("s", ""), ("es", ""), ("ies", "y"), ("ae", "a"))
    forms = (plain.removesuffix(old) + new for old, new in endings if plain.endswith(old))
    return [form for form in forms if len(form) > 1 or form == plain]


def _multiple(base: str) -> float:
    return float(base) if re.fullmatch(r"[0-9.]+(e[+-][0-9]+)?", base) else _MULTIPLES.get(base, 1)


def _raised(base: str, power: Fraction) -> str:
    if power == 1:
        return base
    return f"{base}^{power}" if power.denominator == 1 else f"{base}^({power})"
