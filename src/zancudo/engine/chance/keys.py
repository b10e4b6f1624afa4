"""Random numbers as hashes of where they are used, not as a sequence.

A number depends only on the seed, the run, the place's id, the flow and the moment. So no result
depends on threads or row order, and two scenarios with one seed share all the chance they can.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.engine.codegen.values import Val

RandomKeys = NDArray[np.uint64]

# The constants of SplitMix64 (Steele, Lea and Flood 2014).
_GOLDEN = 0x9E3779B97F4A7C15
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
_LAST_SHIFT = 31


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
