"""Perron roots of many small non-negative matrices at once. Leading axes are the batch."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats

LONGEST_STAY = 1e13
"""A longer stay among the infected is the rounding of an endless one."""


def invert(transitions: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The inverse, and whether it is that of an M-matrix, from which everyone leaves at last."""
    identity = np.eye(transitions.shape[-1])
    try:
        inverse = np.linalg.inv(transitions)
        regular = np.ones(transitions.shape[:-2], bool)
    except np.linalg.LinAlgError:
        regular = np.linalg.slogdet(transitions).sign != 0
        inverse = np.linalg.inv(np.where(regular[..., None, None], transitions, identity))
    stay = inverse.sum(axis=-2)
    return np.asarray(inverse, np.float64), regular & ((stay > 0) & (stay < LONGEST_STAY)).all(
        axis=-1
    )


def host_to_host(
    generation: Floats, host: NDArray[np.bool_], smallest: bool = False
) -> tuple[Floats, NDArray[np.bool_]]:
    """Hosts infected by a host through any chain of other species, and whether that is finite.

    With `smallest`, it may be the cycle from vector to vector, which has the same spectral radius.
    """
    to_host, to_other = generation[..., host, :], generation[..., ~host, :]
    onward, finite = to_other[..., host], np.ones(generation.shape[:-2], bool)
    if (among_others := to_other[..., ~host]).any():
        chains, finite = invert(np.eye(among_others.shape[-1]) - among_others)
        onward = chains @ onward
    if smallest and 0 < (~host).sum() < host.sum() and not to_host[..., host].any():
        return onward @ to_host[..., ~host], finite
    return to_host[..., host] + to_host[..., ~host] @ onward, finite


def radius(matrix: Floats, squarings: int = 48) -> Floats:
    """The spectral radius by Gelfand's formula, which no scale or period disturbs."""
    power, logarithm = _within_classes(matrix), np.zeros(matrix.shape[:-2])
    before = np.full_like(power, np.nan)
    for count in range(squarings):
        power, size = _normalised(power)
        with np.errstate(divide="ignore"):
            term = np.log(size) / 2.0**count
        logarithm += term
        if (abs(power - before) <= 1e-13 * power).all():  # The later terms halve, so sum to this.
            return np.exp(logarithm + term)
        before, power = power, power @ power
    return np.exp(logarithm)


def shares(matrix: Floats, root: float) -> Floats:
    """Left times right Perron vector, summing to 1. Classes that tie share equally."""
    power = projector(matrix, root)
    return np.asarray(power.diagonal() / power.trace())


def projector(matrix: Floats, root: float) -> Floats:
    """The right Perron vector times the left, to within a factor, summed over classes that tie."""
    power = _within_classes(matrix) / root + np.eye(len(matrix))  # the shift removes any period
    for _ in range(36):
        power, _ = _normalised(power @ power)
    return power


def _normalised(matrix: Floats) -> tuple[Floats, Floats]:
    size = matrix.max(axis=(-2, -1), initial=0.0)
    scaled = matrix / np.where(size > 0, size, 1.0)[..., None, None]
    scaled[scaled < 1e-150] = 0.0  # products of these would be subnormal, which is slow
    return scaled, size


def _within_classes(matrix: Floats) -> Floats:
    """Without entries that lie on no cycle: they change no eigenvalue, but blur equal ones."""
    reach = matrix > 0
    for _ in range(matrix.shape[-1].bit_length()):
        steps = reach.astype(np.float32)
        if np.array_equal(further := reach | (steps @ steps > 0), reach):
            break
        reach = further
    return np.where(reach & reach.swapaxes(-1, -2), np.maximum(matrix, 0), 0.0)
