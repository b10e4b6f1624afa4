"""Counter-based random numbers, and binomial and Poisson counts by inversion.

A number depends only on the seed, the run, the place's id, the flow and the moment. So no result
depends on threads or row order, and two scenarios with one seed share what random numbers they can.

A count rises with its number and with its mean, which is what makes common random numbers work.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterable
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.engine.codegen.elementary import estrin, floor, sqrt
from zancudo.engine.codegen.function import Function
from zancudo.engine.codegen.values import Val, larger, select, smaller

RandomKeys = NDArray[np.uint64]

# The constants of SplitMix64 (Steele, Lea and Flood 2014).
_GOLDEN = 0x9E3779B97F4A7C15
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
_LAST_SHIFT = 31

ENDLESS = 2.0**50
"""With this many trials, a binomial count is a Poisson count."""

# Up to this mean, counts are exact. Above it, they are within 0.001 in total variation.
_LARGEST_EXACT_MEAN = 8.0
_LARGEST_EXACT_COUNT = 48
_TERMS_AT_ONCE = 4
_ONE_BITS = 1023 << 52
# The depth of a tail is -log(4 u (1 - u)).
_SHALLOW, _DEEPEST = 6.0, 36.0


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
    return ((key >> 12) | _ONE_BITS).from_bits() - (1 - 2.0**-53)


def exponential(key: Val) -> Val:
    """With mean 1, and within 1e-11."""
    return abs(_log(uniform(key), 13))


def binomial(function: Function, trials: Val, probability: Val, u: Val) -> Val:
    flipped = probability > 0.5
    p = larger(select(flipped, 1.0 - probability, probability), 0.0)
    u = select(flipped, 1.0 - u, u)
    mean = trials * p
    count, large = function.variable(u.like(0.0)), mean > _LARGEST_EXACT_MEAN
    with function.when(large):
        count.value = select(large, _by_expansion(function, mean, p, u), 0.0)
    # The probability of none is at least 1 - mean, and many counts are settled by that alone.
    with function.when(~large & (u > 1.0 - mean)):
        found = _by_search(function, trials, select(large, 0.0, p), select(large, 0.0, u))
        count.value = count.value + found
    drawn = smaller(count.value, trials)
    return select(flipped, trials - drawn, drawn)


def _by_expansion(function: Function, mean: Val, p: Val, u: Val) -> Val:
    """The quantile's normal expansion to third order (Cornish and Fisher; Giles and Beentjes)."""
    q = 1.0 - p
    spread, z = sqrt(mean * q), _normal_quantile(function, u)
    second = (p * 2.0 + 2.0 + (q - p) * (z * z)) * (1 / 6)
    third = z * ((p * q * 14.0 - 2.0) - (p * q * 2.0 + 1.0) * (z * z)) * ((1 / 72) / spread)
    return larger(floor(mean + spread * z + (second + third)), 0.0)


def _by_search(function: Function, trials: Val, p: Val, u: Val) -> Val:
    """The first count whose cumulative probability reaches `u`."""
    odds = p / (1.0 - p)
    hazard = trials * p * _fitted(p, _hazard_over_probability, 0.0, 0.5, 16)
    root = _fitted(hazard, _eighth_root_of_decay, 0.0, _LARGEST_EXACT_MEAN * math.log(4), 11)
    for _ in range(3):
        root = root * root
    mass = function.variable(root)
    left, count = function.variable(u - root), function.variable(u.like(0.0))
    with function.repeat() as go_on_if:
        for k in range(_LARGEST_EXACT_COUNT):
            if k % _TERMS_AT_ONCE == 0:
                go_on_if(left.value > 0.0)
            count.value = select(left.value > 0.0, k + 1.0, count.value)
            mass.value = mass.value * ((trials - k) * (odds * (1 / (k + 1))))
            left.value = left.value - mass.value
        left.value = 0.0
    return count.value


def _normal_quantile(function: Function, u: Val) -> Val:
    """Within 1e-5. Divided by 2u - 1, it is smooth in the depth of the tail, so is fitted there."""
    depth = -_log(u * (1.0 - u) * 4.0, 7)
    ratio = function.variable(_fitted(depth, _quantile_ratio, 0.0, _SHALLOW, 7))
    with function.when(depth > _SHALLOW):
        deep = _fitted(depth, _quantile_ratio, _SHALLOW, _DEEPEST, 13)
        ratio.value = select(depth > _SHALLOW, deep, ratio.value)
    return (u * 2.0 - 1.0) * ratio.value


def _log(x: Val, degree: int) -> Val:
    """For positive x, sooner than `elementary.log` and less exact."""
    bits = x.bits()
    fraction = ((bits & (2**52 - 1)) | _ONE_BITS).from_bits()
    twos = ((bits >> 52) | ((1023 + 52) << 52)).from_bits() - (2.0**52 + 1023)
    return twos * math.log(2) + _fitted(fraction, math.log, 1.0, 2.0, degree)


def _hazard_over_probability(p: float) -> float:
    return -math.log1p(-p) / p


def _eighth_root_of_decay(hazard: float) -> float:
    return math.exp(-hazard / 8)


def _quantile_ratio(depth: float) -> float:
    centred = math.sqrt(-math.expm1(-depth))
    return -NormalDist().inv_cdf(math.exp(-depth) / (2 * (1 + centred))) / centred


def _fitted(x: Val, f: Callable[[float], float], low: float, high: float, degree: int) -> Val:
    """The Chebyshev interpolant of `f` between `low` and `high`."""
    return estrin(x - (low + high) / 2, _coefficients(f, low, high, degree))


@cache
def _coefficients(f: Callable[[float], float], low: float, high: float, degree: int) -> list[float]:
    series = np.polynomial.Chebyshev.interpolate(np.vectorize(f), degree, (low, high))
    powers = np.polynomial.chebyshev.cheb2poly(series.coef)
    return [float(each) / ((high - low) / 2) ** n for n, each in enumerate(powers)]
