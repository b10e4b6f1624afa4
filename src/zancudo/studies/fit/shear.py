"""Straightens the curved ridges that quantities make when only their combination is known."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from scipy.special import ndtr

from zancudo._types import Floats, Indices

_MAX_LEADING = 4
_MAX_DEGREE = 4
_POINTS_PER_TERM = 30
_MAX_POINTS = 4000
# Polynomials are followed this far past the draws, in half-ranges, and are level beyond.
_REACH = 1.3


@dataclass(frozen=True, eq=False)
class TriangularMap:
    """Takes from each coordinate a polynomial in the `leading` ones that come before it.

    Being triangular, it keeps volumes, so a density needs no correction. The polynomials are in
    shares of the prior, which level off at its ends as ridges do.
    """

    leading: Indices
    middle: Floats
    half_range: Floats
    powers: Indices
    coefficients: Floats

    @classmethod
    def none(cls, size: int) -> Self:
        nothing, no_powers = np.empty(0), np.empty((0, 0), np.int64)
        return cls(np.empty(0, np.int64), nothing, nothing, no_powers, np.empty((0, size)))

    @classmethod
    def along(cls, draws: Floats, columns: list[int], rng: np.random.Generator) -> Self:
        """The loosest of `columns` lead."""
        points = np.unique(draws[rng.permutation(len(draws))[:_MAX_POINTS]], axis=0)
        order = np.array(columns)[np.argsort(-points[:, columns].std(axis=0))]
        leading = order[:-1][:_MAX_LEADING]
        count, affordable = len(leading), len(points) / _POINTS_PER_TERM
        degree = sum(math.comb(count + d, d) <= affordable for d in range(1, _MAX_DEGREE + 1))
        if not count or degree < 2:
            return cls.none(draws.shape[1])
        powers = np.array([p for p in product(range(degree + 1), repeat=count) if sum(p) <= degree])
        low, high = np.quantile(ndtr(points[:, leading]), [0, 1], axis=0)
        coefficients = np.zeros((len(powers), draws.shape[1]))
        triangular_map = cls(
            leading, (low + high) / 2, (high - low) / 2 + 1e-300, powers, coefficients
        )
        terms = triangular_map._terms(points)
        for rank, column in enumerate(order[1:], 1):
            usable = ~powers[:, rank:].any(axis=1)
            solved = np.linalg.lstsq(terms[:, usable], points[:, column], rcond=1e-6)
            coefficients[usable, column] = solved[0]
        return triangular_map

    def forward(self, points: Floats) -> Floats:
        return points - self._terms(points) @ self.coefficients

    def inverse(self, straight: Floats) -> Floats:
        """The inverse. Each pass makes one more of the leading coordinates right."""
        points = straight
        for _ in self.leading:
            points = straight + self._terms(points) @ self.coefficients
        return points

    def _terms(self, points: Floats) -> Floats:
        shares = (ndtr(points[:, self.leading]) - self.middle) / self.half_range
        table = shares.clip(-_REACH, _REACH)[..., None] ** np.arange(_MAX_DEGREE + 1)
        return np.asarray(table[:, np.arange(len(self.leading)), self.powers].prod(axis=2))
