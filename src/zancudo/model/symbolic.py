"""Expression trees as SymPy expressions, built node by node so that no text is ever parsed.

Every name is a plain `Symbol` with no assumptions, so `Symbol("beta")` finds it in any result.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from zancudo._types import Floats
from zancudo.errors import InputError, Problem
from zancudo.messages import Message
from zancudo.model.expression import COMPARISONS, LINK_ENDS, NETWORK_SUMS, Call, Name, Node, Number
from zancudo.model.model import Model

MAX_WRITTEN_TERMS = 20_000
MAX_WRITTEN_DEPTH = 100

_LARGEST_EXACT_POWER = 64
_MAX_EXACT_BITS = 4_000

_LOGIC = {"and": sp.And, "or": sp.Or, "not": sp.Not}
_ARITHMETIC: dict[str, Callable[..., sp.Expr]] = {
    "+": sp.Add, "*": sp.Mul, "negate": lambda x: -x, "reciprocal": lambda x: 1 / x,
    "min": sp.Min, "max": sp.Max, "abs": sp.Abs, "exp": sp.exp, "log": sp.log,
    "sqrt": sp.sqrt, "sin": sp.sin, "cos": sp.cos, "tanh": sp.tanh, "floor": sp.floor,
    "mod": lambda a, b: a - b * sp.floor(a / b),
}  # fmt: skip


def exact(value: float) -> sp.Expr:
    """The fraction that a number's shortest decimal form spells: 0.1 is 1/10."""
    return sp.Rational(repr(float(value))) if math.isfinite(value) else sp.Float(value)


def to_sympy(node: Node, names: Mapping[str, sp.Expr] | None = None) -> sp.Expr:
    """A tree at a place with no links, where network sums are 0. `names` replace symbols."""
    if isinstance(node, Number):
        return exact(node.value)
    if isinstance(node, Name):
        if names and node.name in names:
            return names[node.name]
        return sp.pi if node.name == "pi" else sp.Symbol(node.name)
    if node.op in NETWORK_SUMS:
        return sp.S.Zero
    if node.op == "rate":
        return _guarded(to_sympy(node.args[0], names))
    if node.op in COMPARISONS or node.op in _LOGIC:
        return sp.Piecewise((1, _condition(node, names)), (0, True))
    if node.op == "where":
        then, otherwise = (to_sympy(arg, names) for arg in node.args[1:])
        return sp.Piecewise((then, _condition(node.args[0], names)), (otherwise, True))
    args = [to_sympy(arg, names) for arg in node.args]
    if node.op == "^":
        return _power(*args)
    if node.op == "exp" and args[0].is_number and abs(_as_float(args[0])) > _MAX_EXACT_BITS:
        return sp.oo if _as_float(args[0]) > 0 else sp.S.Zero
    return _ARITHMETIC[node.op](*args)


def as_written(node: Node) -> sp.Expr:
    """A tree for display, in which network sums and the ends of links stay as functions."""
    kept: dict[str, sp.Expr] = {}

    def hide(part: Node) -> Node:
        if not isinstance(part, Call):
            return part
        if part.op not in (*NETWORK_SUMS, *LINK_ENDS):
            return Call(part.op, tuple(map(hide, part.args)))
        name = str(len(kept))  # No name of a model starts with a digit.
        kept[name] = sp.Function(part.op)(*map(as_written, part.args))
        return Name(name)

    return to_sympy(hide(node), kept)


def _power(base: sp.Expr, power: sp.Expr) -> sp.Expr:
    """A power, in floating point if the exact number would be vast.

    SymPy cannot be interrupted while it computes one.
    """
    constant, rest = base.as_independent(*base.free_symbols, as_Add=False)
    if not power.is_number or constant in (1, -1):
        return base**power
    fractions = constant.atoms(sp.Rational)
    bits = sum(max(abs(x.p), x.q).bit_length() for x in fractions)
    exponent = _as_float(power)
    if abs(exponent) <= _LARGEST_EXACT_POWER and bits * abs(exponent) <= _MAX_EXACT_BITS:
        return base**power
    factor = _as_float(constant)
    with np.errstate(all="ignore"):
        size = sp.Float(float(np.power(abs(factor), exponent)))
    return size * (-rest if factor < 0 else rest) ** power if rest != 1 or factor < 0 else size


def _as_float(number: sp.Expr) -> float:
    try:
        return float(number)
    except TypeError:
        return math.nan


def _check_written_size(model: Model) -> None:
    """Refuse definitions that are too large for SymPy once they are put into each other."""
    sizes: dict[str, tuple[int, int]] = {}

    def size(node: Node) -> tuple[int, int]:
        if not isinstance(node, Call):
            return sizes.get(node.name, (1, 0)) if isinstance(node, Name) else (1, 0)
        terms, depths = zip(*map(size, node.args), strict=True)
        return sum(terms), max(depths) + 1

    for name, tree in model.definitions.items():
        terms, depth = sizes[name] = size(tree)
        if terms > MAX_WRITTEN_TERMS or depth > MAX_WRITTEN_DEPTH:
            message = Message(
                "model.too_large_to_analyse",
                terms=terms,
                depth=depth,
                most_terms=MAX_WRITTEN_TERMS,
                most_depth=MAX_WRITTEN_DEPTH,
            )
            key = ("derived" if name in model.derived else "links", name)
            raise InputError(Problem(message, key))


def expanded_definitions(model: Model) -> dict[str, sp.Expr]:
    """Each derived name in terms of compartments and parameters, at a place with no links."""
    _check_written_size(model)
    found: dict[str, sp.Expr] = {}
    for name, tree in model.definitions.items():
        if name in model.derived:
            found[name] = _guarded(to_sympy(tree, found))
    return found


def derivatives(functions: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> sp.Matrix:
    """The Jacobian. `min`, `max` and `abs` are differentiated branch by branch."""
    rows = [as_branches(function) for function in functions]
    entries = [
        _derivative(row, x) if x in used else sp.S.Zero
        for row, used in ((row, row.free_symbols) for row in rows)
        for x in variables
    ]
    return sp.ImmutableMatrix(len(rows), len(variables), entries)


def _derivative(function: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """SymPy's has no value for `floor`, nor at 0 for x^p, which it gives as p x^p / x."""
    steps = {step: sp.Dummy() for step in function.atoms(sp.floor)}
    slope = function.xreplace(steps).diff(x).xreplace({d: step for step, d in steps.items()})
    raised = any(power.base.has(x) and power.exp.free_symbols for power in function.atoms(sp.Pow))
    return sp.powsimp(slope, combine="exp", deep=True) if raised else slope


def as_branches(expression: sp.Expr) -> sp.Expr:
    """The same expression with `min`, `max` and `abs` written as Piecewise."""
    if not expression.has(sp.Min, sp.Max, sp.Abs):
        return expression
    signed = expression.replace(sp.Abs, lambda x: sp.Piecewise((x, x >= 0), (-x, True)))
    return signed.replace(
        lambda part: isinstance(part, sp.Min | sp.Max), lambda part: part.rewrite(sp.Piecewise)
    )


def emptied(equation: sp.Expr, zeros: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """An equation with some compartments empty, or replaced, by the rules of a run.

    A product with a zero factor is 0, and so is a flow that divides by zero.
    """

    def replaced(part: sp.Expr) -> sp.Expr:
        found = sp.S(part.xreplace(zeros))
        if not (found.has(sp.nan, sp.zoo) and (part.is_Mul or part.is_Add)):
            return found
        args = [replaced(arg) for arg in part.args]
        return sp.S.Zero if part.is_Mul and 0 in args else part.func(*args)

    terms = map(replaced, sp.Add.make_args(equation))
    return sp.Add(*(term for term in terms if not term.has(sp.nan, sp.zoo)))


def numeric_function(
    expressions: Sequence[sp.Expr] | sp.Matrix, *arguments: Sequence[sp.Symbol]
) -> Callable[..., Floats]:
    """A function of one sequence of numbers for each sequence of symbols.

    It returns an array shaped like `expressions`, with NaN where one is undefined. The symbols
    are renamed first, so users' names never reach generated source. Given a row of numbers for
    each symbol, it evaluates every column and adds a last axis.
    """
    shape = getattr(expressions, "shape", (len(expressions),))
    symbols = [symbol for group in arguments for symbol in group]
    renamed = {symbol: sp.Symbol(f"v{index}") for index, symbol in enumerate(symbols)}
    entries = [sp.S(e).xreplace({**renamed, sp.zoo: sp.nan}) for e in list(expressions)]
    function = sp.lambdify(list(renamed.values()), entries, "numpy", docstring_limit=0)

    def evaluate(*numbers: Any) -> Floats:
        groups = [np.asarray(group, dtype=float) for group in numbers]
        cases = max((group.shape[1:] for group in groups), default=())
        with np.errstate(all="ignore"):
            found = function(*(row for group in groups for row in group))
        result = np.empty((len(entries), *cases))
        for index, entry in enumerate(found):
            result[index] = entry
        return result.reshape(*shape, *cases)

    return evaluate


def _condition(node: Node, names: Mapping[str, sp.Expr] | None) -> Any:
    if isinstance(node, Call) and node.op in _LOGIC:
        return _LOGIC[node.op](*(_condition(arg, names) for arg in node.args))
    if isinstance(node, Call) and node.op in COMPARISONS:
        left, right = (_guarded(to_sympy(arg, names)) for arg in node.args)
        return sp.Rel(left, right, node.op)
    return sp.Ne(to_sympy(node, names), 0)


def _guarded(expression: sp.Expr) -> sp.Expr:
    """The expression, or 0 if it divides by a sum over no links, as at an empty place."""
    return sp.S.Zero if expression.has(sp.zoo, sp.nan) else expression
