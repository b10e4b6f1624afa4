"""The elementwise operators of expressions: how each is evaluated and differentiated.

The sparse Jacobian and the compiled kernels both take their derivatives from this table.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from zancudo.model.expression import (
    ONE,
    ZERO,
    Call,
    Node,
    Number,
    negate,
    product,
    reciprocal,
    total,
)

ROUNDING_NOISE = 1e-6
"""A count this far below zero is taken as zero where a root or logarithm needs it."""

_MINUS_ONE = Number(-1.0)


@dataclass(frozen=True)
class Operator:
    """An operator's NumPy function, and its partial derivative by the argument at a position.

    `arguments` is the least and the most that it takes, if users call it by name.
    """

    evaluate: Callable[..., Any]
    derivative: Callable[[Call, int], Node] = lambda call, position: ZERO
    arguments: tuple[int, int | None] | None = None


def partial_derivative(call: Call, position: int) -> Node:
    """The derivative of an operation by one of its arguments."""
    return OPERATORS[call.op].derivative(call, position)


def _function(evaluate: Callable[[Any], Any], derivative: Callable[[Node, Call], Node]) -> Operator:
    """A function of one argument. `derivative` takes that argument and the function's value."""
    return Operator(evaluate, lambda call, _: derivative(call.args[0], call), (1, 1))


def _folded(pairwise: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *args: reduce(pairwise, args)


def _denoised(x: Any) -> Any:
    return np.where((x < 0) & (x > -ROUNDING_NOISE), 0.0, x)


def _power(base: Any, exponent: Any) -> Any:
    whole = np.equal(exponent, np.round(exponent))
    return np.power(np.where(whole, base, _denoised(base)), exponent)


def _power_derivative(call: Call, position: int) -> Node:
    base, exponent = call.args
    if position == 0:
        return product((exponent, Call("^", (base, total((exponent, _MINUS_ONE))))))
    return product((call, Call("log", (base,))))


def _other_factors(call: Call, position: int) -> Node:
    return product(call.args[:position] + call.args[position + 1 :])


def _is_extreme(call: Call, position: int) -> Node:
    """Whether an argument of `min` or `max` is the result. A tie goes to the first."""
    earlier = (Call("!=", (other, call)) for other in call.args[:position])
    return Call("and", (Call("==", (call.args[position], call)), *earlier))


def _is_chosen(call: Call, position: int) -> Node:
    return Call("!=" if position == 1 else "==", (call.args[0], ZERO)) if position else ZERO


def _mod_derivative(call: Call, position: int) -> Node:
    a, b = call.args
    return negate(Call("floor", (product((a, reciprocal(b))),))) if position else ONE


def _sign(x: Node) -> Node:
    return Call("where", (Call("<", (x, ZERO)), _MINUS_ONE, ONE))


OPERATORS = {
    "+": Operator(_folded(np.add), lambda call, _: ONE),
    "*": Operator(_folded(np.multiply), _other_factors),
    "^": Operator(_power, _power_derivative),
    "negate": Operator(np.negative, lambda call, _: _MINUS_ONE),
    "reciprocal": Operator(lambda x: np.divide(1, x), lambda y, _: product((_MINUS_ONE, y, y))),
    "<": Operator(np.less),
    "<=": Operator(np.less_equal),
    ">": Operator(np.greater),
    ">=": Operator(np.greater_equal),
    "==": Operator(np.equal),
    "!=": Operator(np.not_equal),
    "and": Operator(_folded(np.logical_and)),
    "or": Operator(_folded(np.logical_or)),
    "not": Operator(np.logical_not),
    "where": Operator(lambda test, a, b: np.where(np.not_equal(test, 0), a, b), _is_chosen, (3, 3)),
    "min": Operator(_folded(np.minimum), _is_extreme, (2, None)),
    "max": Operator(_folded(np.maximum), _is_extreme, (2, None)),
    "abs": _function(np.abs, lambda x, y: _sign(x)),
    "exp": _function(np.exp, lambda x, y: y),
    "log": _function(lambda x: np.log(_denoised(x)), lambda x, y: product((reciprocal(x),))),
    "sqrt": _function(
        lambda x: np.sqrt(_denoised(x)), lambda x, y: product((Number(0.5), reciprocal(y)))
    ),
    "sin": _function(np.sin, lambda x, y: Call("cos", (x,))),
    "cos": _function(np.cos, lambda x, y: negate(Call("sin", (x,)))),
    "tanh": _function(np.tanh, lambda x, y: total((ONE, negate(product((y, y)))))),
    "floor": _function(np.floor, lambda x, y: ZERO),
    "mod": Operator(lambda a, b: a - b * np.floor(np.divide(a, b)), _mod_derivative, (2, 2)),
}
