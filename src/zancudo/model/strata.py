"""Strata: names with indices, such as `E[age, stage]`, and their expansion into a flat model.

An *array* is a name that has a value for each label of some strata. Its *elements* are ordinary
names, spelt `E[child,1]`, so nothing that runs or analyses a model needs to know of strata.
"""

from __future__ import annotations

import itertools
import math
import operator
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, NoReturn

from zancudo.errors import InputError, shorten
from zancudo.messages import Message, did_you_mean, some
from zancudo.model.expression import Call, Expression, Name, Node, Number, negate, product, total

MAX_ELEMENTS = 100_000
MAX_TERMS = 2_000_000

LABEL = re.compile(r"[\w+-]+")

_INDEXED = re.compile(r"\s*([^\s\[\]]+)\s*\[([^\[\]]*)\]\s*")
_OFFSET = re.compile(r"(\w+)([+-]\d{1,6})?")
_RANGE = re.compile(r"\s*([^\W\d]\w*)\s+in\s+(\w+)\s*")
_TEST = re.compile(r"([^<>=!]+)(<=|>=|==|!=|<|>)([^<>=!]+)")
_COMPARE = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "==": operator.eq, "!=": operator.ne,
}  # fmt: skip


class Position(NamedTuple):
    """Where a bound name stands: a stratum, and the number of one of its labels, from 0."""

    stratum: str
    number: int


Bindings = Mapping[str, Position]


class OffTheEndError(InputError):
    """An index such as `s + 1` is past the first or last label."""


@lru_cache(maxsize=4096)
def split_name(name: str) -> tuple[str, tuple[str, ...]]:
    """`E[a, s + 1]` as `E` and its indices, without spaces. A plain name has none."""
    if "[" not in name or not (found := _INDEXED.fullmatch(name)):
        return name, ()
    return found[1], tuple(re.sub(r"\s*([+-])\s*", r"\1", i.strip()) for i in found[2].split(","))


def base_name(name: str) -> str:
    return split_name(name)[0]


def element_name(base: str, labels: tuple[str, ...]) -> str:
    return f"{base}[{','.join(labels)}]" if labels else base


@lru_cache(maxsize=256)
def _elements(base: str, labels: tuple[tuple[str, ...], ...]) -> tuple[str, ...]:
    return tuple(element_name(base, each) for each in itertools.product(*labels))


def _refuse(code: str, /, **arguments: object) -> NoReturn:
    raise InputError(Message(code, **arguments))


@dataclass(frozen=True, eq=False)
class Strata:
    """The labels of each stratum, and the strata of each array.

    Its methods raise an InputError without a key, which the caller knows.
    """

    labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    arrays: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.labels)

    @cached_property
    def _numbers(self) -> dict[str, dict[str, int]]:
        """A label outranks the words `first` and `last`."""
        return {
            stratum: {"first": 0, "last": len(labels) - 1} | {x: n for n, x in enumerate(labels)}
            for stratum, labels in self.labels.items()
        }

    def shape(self, strata: tuple[str, ...]) -> tuple[int, ...]:
        for stratum in strata:
            if stratum not in self.labels:
                advice = did_you_mean(stratum, self.labels) or Message("strata.declare")
                _refuse("strata.unknown", name=shorten(stratum), advice=advice)
        shape = tuple(len(self.labels[stratum]) for stratum in strata)
        if math.prod(shape) > MAX_ELEMENTS:
            _refuse("strata.too_many", count=math.prod(shape), limit=MAX_ELEMENTS)
        return shape

    def elements(self, base: str) -> list[str]:
        """Every element of an array, the last index changing fastest. Any other name is itself."""
        return list(_elements(base, tuple(self.labels[s] for s in self.arrays.get(base, ()))))

    def select(self, name: str, bindings: Bindings | None = None) -> list[str]:
        """The elements that a name stands for.

        A bare name means all of them, and a stratum's name as an index means all its labels.
        """
        base, indices = split_name(name)
        if not indices:
            return self.elements(base)
        bindings = bindings or {}
        labels = [
            self.labels[stratum]
            if index == stratum and index not in bindings
            else (self._label(index, stratum, bindings, name),)
            for index, stratum in zip(indices, self._strata_of(name, base, indices), strict=True)
        ]
        return [element_name(base, each) for each in itertools.product(*labels)]

    def element(self, name: str, bindings: Bindings) -> str:
        """The one element that a name stands for."""
        base, indices = split_name(name)
        if not indices:
            if strata := self.arrays.get(base):
                _refuse("strata.bare", name=base, strata=strata, **self._examples(base))
            return name
        pairs = zip(indices, self._strata_of(name, base, indices), strict=True)
        return element_name(base, tuple(self._label(*pair, bindings, name) for pair in pairs))

    def _examples(self, base: str) -> dict[str, str]:
        letters = dict(zip("ijklmn", self.arrays[base], strict=False))
        ranges = ", ".join(f"{letter} in {stratum}" for letter, stratum in letters.items())
        everything = f"sum({base}[{', '.join(letters)}] for {ranges})"
        return {"one": self.elements(base)[0], "everything": everything}

    def _strata_of(self, name: str, base: str, indices: tuple[str, ...]) -> tuple[str, ...]:
        if base not in self.arrays:
            advice = did_you_mean(base, self.arrays)
            _refuse("strata.not_an_array", name=shorten(name), base=shorten(base), advice=advice)
        if len(indices) != len(strata := self.arrays[base]):
            _refuse("strata.index_count", name=shorten(name), count=len(strata), strata=strata)
        return strata

    def _label(self, index: str, stratum: str, bindings: Bindings, name: str) -> str:
        number = self._number(index, stratum, bindings, name)
        if not 0 <= number < len(self.labels[stratum]):
            raise OffTheEndError(Message("strata.off_the_end", name=shorten(name), stratum=stratum))
        return self.labels[stratum][number]

    def _number(self, index: str, stratum: str, bindings: Bindings, text: str) -> int:
        numbers = self._numbers[stratum]
        if (found := _OFFSET.fullmatch(index)) and (bound := bindings.get(found[1])):
            if bound.stratum != stratum:
                has = {"has": bound.stratum, "wanted": stratum}
                _refuse("strata.wrong_stratum", index=found[1], text=shorten(text), **has)
            if index in numbers:
                _refuse("strata.bound_label", index=index, stratum=stratum)
            return bound.number + int(found[2] or 0)
        if index not in numbers:
            advice = did_you_mean(index, self.labels[stratum]) or Message(
                "strata.labels", labels=some(self.labels[stratum]), stratum=stratum
            )
            where = {"text": shorten(text), "stratum": stratum}
            _refuse("strata.unknown_label", index=shorten(index), advice=advice, **where)
        return numbers[index]

    def ranges(self, clause: str) -> dict[str, str]:
        """The names that a clause such as `a in age, s in stage if s > 1` binds, with strata."""
        found: dict[str, str] = {}
        head = re.split(r"\bif\b", clause, maxsplit=1)[0]
        for part in re.split(r",|\bfor\b", head) if clause else ():
            if not (match := _RANGE.fullmatch(part)) or match[1] in found:
                _refuse("strata.bad_clause", text=shorten(clause))
            found[match[1]] = match[2]
        self.shape(tuple(found.values()))
        return found

    def bind(self, clause: str, outer: Bindings | None = None) -> Iterator[Bindings]:
        """Each combination of labels that a clause runs over. An empty clause gives one."""
        ranges, outer = self.ranges(clause), outer or {}
        for name in ranges.keys() & outer.keys():
            _refuse("strata.bound_twice", index=name, text=shorten(clause))
        _, *condition = re.split(r"\bif\b", clause, maxsplit=1)
        for numbers in itertools.product(*map(range, self.shape(tuple(ranges.values())))):
            positions = map(Position, ranges.values(), numbers)
            bindings = {**outer, **dict(zip(ranges, positions, strict=True))}
            if not condition or self._holds(condition[0].strip(), bindings):
                yield bindings

    def _holds(self, condition: str, bindings: Bindings) -> bool:
        # Lists, so that a faulty test is reported whatever the others give.
        options = re.split(r"\bor\b", condition)
        tests = [[self._test(t, bindings) for t in re.split(r"\band\b", each)] for each in options]
        return any(map(all, tests))

    def _test(self, text: str, bindings: Bindings) -> bool:
        """Indices are compared by the order of their labels."""
        found = _TEST.fullmatch(text.strip())
        sides = split_name(f"_[{found[1]},{found[3]}]")[1] if found else ()
        names = (match[1] for side in sides if (match := _OFFSET.fullmatch(side)))
        stratum = next((bindings[name].stratum for name in names if name in bindings), None)
        if not found or len(sides) != 2 or stratum is None:
            _refuse("strata.bad_condition", text=shorten(text.strip()))
        left, right = (self._number(side, stratum, bindings, text.strip()) for side in sides)
        return bool(_COMPARE[found[2]](left, right))


class Expander:
    """Writes expressions out for given labels, within one budget of terms for a whole file."""

    def __init__(self, strata: Strata) -> None:
        self.strata = strata
        self._terms = 0

    def __call__(self, expression: Expression, bindings: Bindings) -> Expression:
        """The expression with elements in place of indices and sums. Its text stays as written."""
        return replace(expression, tree=self._tree(expression.tree, bindings))

    def _tree(self, node: Node, bindings: Bindings) -> Node:
        self._terms += 1
        if self._terms > MAX_TERMS:
            _refuse("strata.too_many_terms", limit=MAX_TERMS)
        if isinstance(node, Number):
            return node
        if isinstance(node, Name):
            return Name(self.strata.element(node.name, bindings))
        if node.op == "sum":
            body, clause = node.args
            assert isinstance(clause, Name)
            return total(self._tree(body, each) for each in self.strata.bind(clause.name, bindings))
        args = tuple(self._tree(arg, bindings) for arg in node.args)
        if args == node.args:
            return node
        if node.op in ("+", "*"):
            return total(args) if node.op == "+" else product(args)
        return negate(args[0]) if node.op == "negate" else Call(node.op, args)


def dimensions(strata: tuple[str, ...]) -> tuple[str, ...]:
    """Distinct names for an array's axes: a stratum that comes again is `age_2`, and so on."""
    repeats = (strata[: position + 1].count(name) for position, name in enumerate(strata))
    return tuple(name if n == 1 else f"{name}_{n}" for name, n in zip(strata, repeats, strict=True))
