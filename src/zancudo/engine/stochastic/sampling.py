"""Counter-based random numbers, and binomial and Poisson counts by inversion.

A number depends only on the seed, the run, the place's id, the flow and the moment. So no result
depends on threads or row order, and two scenarios with one seed share what random numbers they can.

A count rises with its number and with its mean, which is what makes common random numbers work.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.engine.codegen.elementary import exp, floor, log, polynomial, sqrt
from zancudo.engine.codegen.function import Function
from zancudo.engine.codegen.values import Val, larger, select, smaller

RandomKeys = NDArray[np.uint64]

# The constants of SplitMix64 (Steele, Lea and Flood 2014).
_GOLDEN = 0x9E3779B97F4A7C15
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
_LAST_SHIFT = 31

ENDLESS = 2.0**50
"""With this many trials, a binomial count is a Poisson count."""

# Up to this mean, counts are exact. Above it, a skewed normal has the same first three moments.
_LARGEST_EXACT_MEAN = 24.0
_LARGEST_EXACT_COUNT = 100
_WIDEST_TAIL = 6.0


def keys_of(texts: Iterable[str]) -> RandomKeys:
    digests = (hashlib.blake2b(text.encode(), digest_size=8).digest() for text in texts)
    return np.frombuffer(b"".join(digests), "<u8").astype(np.uint64)


def mixed(key: RandomKeys, salt: RandomKeys) -> RandomKeys:
    """A new key, which looks unrelated to both."""
    key = key + salt * np.uint64(_GOLDEN)
    for shift, factor in _ROUNDS:
        key = (key ^ (key >> np.uint64(shift))) * np.uint64(factor)
    return key ^ (key >> np.uint64(_LAST_SHIFT))


def uniforms(keys: RandomKeys) -> Floats:
    return ((keys >> np.uint64(12)) + 0.5) * 2.0**-52


def mix(key: Val, salt: Val) -> Val:
    """`mixed`, in generated code."""
    key = key + salt * (_GOLDEN - 2**64)
    for shift, factor in _ROUNDS:
        key = (key ^ (key >> shift)) * (factor - 2**64)
    return key ^ (key >> _LAST_SHIFT)


def uniform(key: Val) -> Val:
    """`uniforms`, in generated code: strictly between 0 and 1."""
    return ((key >> 12) | (1023 << 52)).from_bits() - (1 - 2.0**-53)


def binomial(function: Function, trials: Val, probability: Val, u: Val) -> Val:
    flipped = probability > 0.5
    p = larger(select(flipped, 1.0 - probability, probability), 0.0)
    u = select(flipped, 1.0 - u, u)
    mean = trials * p
    count = function.variable(u.like(0.0))
    # The probability of none is at least 1 - mean, and most counts are settled by that alone.
    with function.when((mean <= _LARGEST_EXACT_MEAN) & (u > 1.0 - mean)):
        count.value = _by_search(function, trials, p, select(mean > _LARGEST_EXACT_MEAN, 0.0, u))
    with function.when(mean > _LARGEST_EXACT_MEAN):
        z, skew = _normal_quantile(u), (1.0 - p * 2.0) * (1 / 6)
        # Rounding and the skew each add variance, which is taken off first.
        spread = sqrt(mean * (1.0 - p) - 1 / 12 - skew * skew * 2.0)
        rounded = larger(floor(mean + spread * z + skew * (z * z - 1.0) + 0.5), 0.0)
        count.value = select(mean > _LARGEST_EXACT_MEAN, rounded, count.value)
    drawn = smaller(count.value, trials)
    return select(flipped, trials - drawn, drawn)


def _by_search(function: Function, trials: Val, p: Val, u: Val) -> Val:
    """The first count whose cumulative probability reaches `u`."""
    odds = p / (1.0 - p)
    # log(1 - p) as a series that keeps its accuracy when p is tiny.
    ratio = p / (2.0 - p)
    log_none = ratio * polynomial(ratio * ratio, [-2 / (2 * n + 1) for n in range(12)])
    mass = function.variable(exp(trials * log_none))
    left, count = function.variable(u - mass.value), function.variable(u.like(0.0))
    with function.loop(_LARGEST_EXACT_COUNT, only_while=lambda: left.value > 0.0) as index:
        k = index.to_float()
        count.value = count.value + select(left.value > 0.0, 1.0, 0.0)
        mass.value = mass.value * (larger(trials - k, 0.0) * odds * (1.0 / (k + 1.0)))
        left.value = left.value - mass.value
    return count.value


def _normal_quantile(u: Val) -> Val:
    """Within 1e-4. Divided by 2u - 1, it is smooth in the depth of the tail, so is fitted there."""
    depths = _WIDEST_TAIL / 2 * (1 + np.cos(np.pi * (np.arange(200) + 0.5) / 200))
    centred = np.sqrt(-np.expm1(-(depths**2)))
    tails = np.exp(-(depths**2)) / (2 * (1 + centred))
    ratios = [-NormalDist().inv_cdf(tail) / x for tail, x in zip(tails, centred, strict=True)]
    fit = np.polynomial.Chebyshev.fit(depths / (_WIDEST_TAIL / 2) - 1, ratios, 18, domain=[-1, 1])
    coefficients = np.real(fit.convert(kind=np.polynomial.Polynomial).coef).tolist()
    depth = sqrt(larger(-log(u * (1.0 - u) * 4.0), 0.0))
    return (u * 2.0 - 1.0) * polynomial(depth * (2 / _WIDEST_TAIL) - 1.0, coefficients)
