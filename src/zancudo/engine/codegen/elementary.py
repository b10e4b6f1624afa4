"""exp, log, powers and other elementary functions on whole vectors.

LLVM would call the C library once for each lane, and results would vary with that library.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from zancudo.engine.codegen.values import Operand, Val, larger, select, smaller

# Adding this leaves the nearest whole number in the low bits of a float.
_ROUNDER = 1.5 * 2.0**52
_ONE_BITS = 1023 << 52
# Split so that a whole number times the leading parts is exact.
_LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)
_PI = (3.1415926534682512, 1.2154201012607932e-10, 4.044532497591901e-21)


def polynomial(x: Val, coefficients: Sequence[Operand]) -> Val:
    result = x.like(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        result = result * x + coefficient
    return result


def estrin(x: Val, coefficients: Sequence[Operand]) -> Val:
    """`polynomial` by Estrin's scheme, whose products need not wait for each other."""
    terms = [x.like(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = [low + high * x for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms, x = pairs + terms[2 * len(pairs) :], x * x
    return terms[0]


def _rounded(x: Val) -> Val:
    return (x + _ROUNDER) - _ROUNDER


def _power_of_two(whole: Val) -> Val:
    return (((whole + _ROUNDER).bits() << 52) + _ONE_BITS).from_bits()


def floor(x: Val) -> Val:
    """For sizes below 2^51."""
    nearest = _rounded(x)
    return select(nearest > x, nearest - 1.0, nearest)


def any_floor(x: Val) -> Val:
    size = abs(x)
    nearest = (size + 2.0**52) - 2.0**52
    nearest = select(size < 2.0**52, select(x < 0.0, -nearest, nearest), x)
    return select(nearest > x, nearest - 1.0, nearest)


def next_multiple(x: Val, step: Val) -> Val:
    """The first multiple of `step` that is more than a rounding error above `x`."""
    return (floor(x / step + 1e-7) + 1.0) * step


def sqrt(x: Val) -> Val:
    return x.out.intrinsic("sqrt", x.kind, x.lanes, x)


def exp(x: Val) -> Val:
    x = smaller(x.like(710.0), larger(x.like(-746.0), x))
    twos = _rounded(x * math.log2(math.e))
    rest = x - twos * _LOG_2[0] - twos * _LOG_2[1]
    series = polynomial(rest, [1 / math.factorial(n) for n in range(14)])
    # In two halves, so that results near the ends of the range underflow or overflow properly.
    half = _rounded(twos * 0.5)
    return series * _power_of_two(half) * _power_of_two(twos - half)


def log(x: Val) -> Val:
    subnormal = x < 1e-300
    bits = select(subnormal, x * 2.0**200, x).bits()
    fraction = ((bits & (2**52 - 1)) | _ONE_BITS).from_bits()
    twos = ((bits >> 52) | ((1023 + 52) << 52)).from_bits() - (2.0**52 + 1023)
    high = fraction > math.sqrt(2)
    fraction = select(high, fraction * 0.5, fraction)
    twos = twos + select(high, 1.0, 0.0) - select(subnormal, 200.0, 0.0)
    ratio = (fraction - 1.0) / (fraction + 1.0)
    series = ratio * polynomial(ratio * ratio, [2 / (2 * n + 1) for n in range(11)])
    result = twos * _LOG_2[0] + (series + twos * _LOG_2[1])
    special = select(x.equals(0.0), -math.inf, select(x > 0.0, x, math.nan))
    return select((x > 0.0) & (x < math.inf), result, special)


def tanh(x: Val) -> Val:
    twice = abs(x) * 2.0
    # Near zero, exp(2x) - 1 would lose its digits.
    series = twice * polynomial(twice, [1 / math.factorial(n + 1) for n in range(14)])
    growth = select(twice < 0.4, series, exp(smaller(x.like(80.0), twice)) - 1.0)
    size = growth / (growth + 2.0)
    return select(x < 0.0, -size, size)


def power(base: Val, exponent: Val) -> Val:
    size = exp(exponent * log(abs(base)))
    whole = _rounded(exponent).equals(exponent)
    odd = _rounded(exponent * 0.5).differs(exponent * 0.5)
    of_negative = select(whole, select(odd, -size, size), math.nan)
    return select(
        exponent.equals(0.0) | base.equals(1.0), 1.0, select(base < 0.0, of_negative, size)
    )


def _sine_about(x: Val, half_turns: Val, shift: float) -> Val:
    """sin(x - (half_turns + shift) * pi), negated after an odd number of half turns."""
    rest = x
    for part in _PI:
        rest = rest - (half_turns + shift) * part
    terms = [(-1) ** n / math.factorial(2 * n + 1) for n in range(11)]
    sine = rest * polynomial(rest * rest, terms)
    return (sine.bits() ^ ((half_turns + _ROUNDER).bits() << 63)).from_bits()


def sin(x: Val) -> Val:
    return _sine_about(x, _rounded(x * (1 / math.pi)), 0.0)


def cos(x: Val) -> Val:
    return _sine_about(x, _rounded(x * (1 / math.pi) + 0.5), -0.5)


def rough_reciprocal(x: Val) -> Val:
    """1/x within 6% for positive x, at the cost of one subtraction. Enough to weigh an error."""
    return (0x7FDE6238DA3C2118 - x.bits()).from_bits()


def rough_power(x: Val, exponent: Val | float) -> Val:
    """x^exponent within about 6% for positive x and small exponents, by way of a float's bits."""
    scaled_log = (x.bits() - _ONE_BITS).to_float()
    return ((scaled_log * exponent).to_integer() + _ONE_BITS).from_bits()
