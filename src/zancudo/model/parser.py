"""Turns text into an expression tree. This grammar is all that a file can say.

either     = both {"or" both}
both       = negation {"and" negation}
negation   = "not" negation | comparison
comparison = sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = ("+" | "-") signed | power
power      = atom [("^" | "**") signed]
atom       = number | name [indices] | function "(" either {"," either} ")" | "(" either ")"
           | "sum" "(" either "for" clause ")"

Indices, in square brackets, and clauses stay as text, which `strata` reads.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, NoReturn

from zancudo.errors import InputError, Key, Problem, shorten
from zancudo.messages import EMPTY, Message, did_you_mean
from zancudo.model.expression import (
    COMPARISONS,
    LINK_ENDS,
    NETWORK_SUMS,
    Call,
    Expression,
    Name,
    Node,
    Number,
    negate,
    product,
    reciprocal,
    total,
)
from zancudo.model.operators import OPERATORS

MAX_LENGTH = 10_000
MAX_NESTING = 30
MAX_EXPONENT = 1_000

FUNCTIONS: dict[str, tuple[int, int | None]] = {
    **{name: op.arguments for name, op in OPERATORS.items() if op.arguments},
    **dict.fromkeys(LINK_ENDS, (1, 1)),
    **dict.fromkeys(NETWORK_SUMS, (2, 2)),
}
"""The least and the most arguments that each function takes."""

KEYWORDS = ("and", "or", "not")
IDENTIFIER = re.compile(r"[^\W\d][\w\u0300-\u036f]*")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<clause>for\s+\w+\s+in\b[^()]*)"
    rf"|(?P<name>{IDENTIFIER.pattern}(?:\s*\[[^][()*/]*\])?)"
    r"|(?P<symbol>\*\*|<=|>=|==|!=|[-+*/^<>(),])"
    r"|(?P<stray>\S)"
)
_SPELLINGS = {
    "=": "==", "&": "and", "|": "or", "!": "not", "×": "*", "·": "*", "÷": "/",
    "−": "-", "–": "-", "≤": "<=", "≥": ">=", "[": "(", "]": ")", ";": ",",
}  # fmt: skip


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


def parse(source: str | float, key: Key = (), *, sums: bool = False) -> Expression:
    """Parse text, or wrap a number. `key` says where it stands, for errors.

    With `sums` it may sum over strata, and must then be expanded before it is evaluated.
    """
    if not isinstance(source, str):
        if not math.isfinite(source):
            raise InputError(Problem(Message("model.not_finite", value=source), key))
        return Expression(repr(source), Number(float(source)))
    if len(source) > MAX_LENGTH:
        message = Message("syntax.too_long", length=len(source), limit=MAX_LENGTH)
        raise InputError(Problem(message, key))
    return Expression(source, _Parser(source, key, sums).whole())


class _Parser:
    """A recursive-descent parser, with a method for each rule of the grammar."""

    def __init__(self, text: str, key: Key, sums: bool) -> None:
        self.sums = sums
        self.text = text
        self.key = key
        self.tokens = [_Token(m.lastgroup or "", m[0], m.start()) for m in _TOKEN.finditer(text)]
        self.tokens.append(_Token("end", "", len(text)))
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self, *texts: str) -> str | None:
        if self.next.text not in texts:
            return None
        self.position += 1
        return self.tokens[self.position - 1].text

    def fail(self, what: Message, advice: Message = EMPTY) -> NoReturn:
        message = Message("syntax.error", what=what, text=shorten(self.text), advice=advice)
        raise InputError(Problem(message, self.key))

    def unexpected(self, wanted: Message) -> NoReturn:
        token = self.next
        if token.kind == "end":
            self.fail(Message("syntax.missing", wanted=wanted))
        advice = EMPTY
        if token.text in _SPELLINGS:
            advice = Message("syntax.spelling", symbol=_SPELLINGS[token.text])
        elif token.text == ",":
            advice = Message("syntax.decimal_point")
        elif token.kind in ("name", "number") or token.text == "(":
            advice = EMPTY if token.text in KEYWORDS else Message("syntax.missing_times")
        self.fail(
            Message("syntax.unexpected", token=shorten(token.text), position=token.start + 1),
            advice,
        )

    def nested(self, rule: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(Message("syntax.nesting", limit=MAX_NESTING), Message("syntax.name_a_part"))
        node = rule()
        self.depth -= 1
        return node

    def whole(self) -> Node:
        node = self.either()
        if self.next.kind != "end":
            self.unexpected(Message("syntax.an_operator"))
        return node

    def chain(self, word: str, rule: Callable[[], Node]) -> Node:
        parts = [rule()]
        while self.take(word):
            parts.append(rule())
        return parts[0] if len(parts) == 1 else Call(word, tuple(parts))

    def either(self) -> Node:
        return self.chain("or", self.both)

    def both(self) -> Node:
        return self.chain("and", self.negation)

    def negation(self) -> Node:
        if self.take("not"):
            return Call("not", (self.nested(self.negation),))
        return self.comparison()

    def comparison(self) -> Node:
        left = self.sum()
        tests: list[Node] = []
        while op := self.take(*COMPARISONS):
            right = self.sum()
            # The middle of a < b < c is used twice, so nesting there would double the tree.
            if tests and isinstance(left, Call) and _has_chain(left):
                self.fail(Message("syntax.nested_chain"), Message("syntax.join_with_and"))
            tests.append(Call(op, (left, right)))
            left = right
        if not tests:
            return left
        return tests[0] if len(tests) == 1 else Call("and", tuple(tests))

    def sum(self) -> Node:
        terms = [self.product()]
        while op := self.take("+", "-"):
            term = self.product()
            terms.append(term if op == "+" else negate(term))
        return total(terms)

    def product(self) -> Node:
        factors = [self.signed()]
        while op := self.take("*", "/"):
            factor = self.signed()
            if op == "/" and factor == Number(0.0):
                self.fail(Message("syntax.division_by_zero"))
            factors.append(factor if op == "*" else reciprocal(factor))
        return product(factors)

    def signed(self) -> Node:
        if op := self.take("+", "-"):
            operand = self.nested(self.signed)
            return operand if op == "+" else negate(operand)
        return self.power()

    def power(self) -> Node:
        base = self.atom()
        if not self.take("^", "**"):
            return base
        exponent = self.nested(self.signed)
        if isinstance(exponent, Number) and abs(exponent.value) > MAX_EXPONENT:
            self.fail(Message("syntax.exponent", value=exponent.value, limit=MAX_EXPONENT))
        return Call("^", (base, exponent))

    def atom(self) -> Node:
        token = self.next
        if self.take("("):
            inner = self.nested(self.either)
            self.close()
            return inner
        if token.kind not in ("number", "name") or token.text in KEYWORDS:
            self.unexpected(Message("syntax.an_operand"))
        self.position += 1
        if token.kind == "name":
            return self.call(token.text) if self.take("(") else Name(token.text)
        if not math.isfinite(float(token.text)):
            self.fail(Message("syntax.large_number", number=shorten(token.text)))
        return Number(float(token.text))

    def close(self) -> None:
        if not self.take(")"):
            self.unexpected(Message("syntax.a_bracket", bracket=")"))

    def sum_over_strata(self) -> Node:
        body, clause = self.nested(self.either), self.next
        if clause.kind != "clause":
            self.fail(Message("syntax.sum"), Message("syntax.sum_example"))
        self.position += 1
        self.close()
        return Call("sum", (body, Name(clause.text.removeprefix("for").strip())))

    def call(self, function: str) -> Node:
        if function == "sum" and self.sums:
            return self.sum_over_strata()
        if function not in FUNCTIONS:
            advice = did_you_mean(function, FUNCTIONS) or Message("syntax.to_multiply")
            self.fail(Message("syntax.unknown_function", name=shorten(function)), advice)
        args = [self.nested(self.either)]
        while self.take(","):
            args.append(self.nested(self.either))
        self.close()
        least, most = FUNCTIONS[function]
        if len(args) < least or (most is not None and len(args) > most):
            code = "syntax.arguments" if most else "syntax.arguments_or_more"
            self.fail(Message(code, name=function, count=least, given=len(args)))
        return Call(function, tuple(args))


def _has_chain(node: Node) -> bool:
    if not isinstance(node, Call):
        return False
    if node.op == "and":
        tests = [arg for arg in node.args if isinstance(arg, Call) and arg.op in COMPARISONS]
        if any(a.args[1] is b.args[0] for a, b in pairwise(tests)):
            return True
    return any(_has_chain(arg) for arg in node.args)
