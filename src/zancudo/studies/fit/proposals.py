"""MCMC proposals: a triangular map that straightens ridges, and a Student-t mixture."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
from scipy.special import ndtr

from zancudo._types import Floats, Indices

_MAX_LEADING = 4
_MAX_DEGREE = 4
_POINTS_PER_TERM = 30
_MAX_MAP_POINTS = 4000
# Polynomials are followed this far past the draws, in half-ranges, and are level beyond.
_REACH = 1.3

# Tails heavier than the posterior's keep a walker from sticking where the proposal is thin.
_DEGREES_OF_FREEDOM = 6
_MAX_COMPONENTS = 10
_MAX_POINTS = 3000
_ROUNDS = 8
_FLOOR = 1e-8


@dataclass(frozen=True, eq=False)
class TriangularMap:
    """A volume-preserving triangular reparameterisation.

    Takes from each coordinate a polynomial in the `leading` ones that come before it.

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
    def fitted(cls, draws: Floats, columns: list[int], rng: np.random.Generator) -> Self:
        """Fit the map by regressing each coordinate on those of higher variance."""
        points = np.unique(draws[rng.permutation(len(draws))[:_MAX_MAP_POINTS]], axis=0)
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

    def inverse(self, mapped: Floats) -> Floats:
        """The inverse. Each pass makes one more of the leading coordinates right."""
        points = mapped
        for _ in self.leading:
            points = mapped + self._terms(points) @ self.coefficients
        return points

    def _terms(self, points: Floats) -> Floats:
        shares = (ndtr(points[:, self.leading]) - self.middle) / self.half_range
        table = shares.clip(-_REACH, _REACH)[..., None] ** np.arange(_MAX_DEGREE + 1)
        return np.asarray(table[:, np.arange(len(self.leading)), self.powers].prod(axis=2))


@dataclass(frozen=True, eq=False)
class StudentMixture:
    """A mixture of multivariate Student-t distributions.

    Each of `roots` times its transpose is a scale matrix.
    """

    weights: Floats
    centres: Floats
    roots: Floats

    @classmethod
    def around(cls, centres: Floats, precisions: Floats) -> Self:
        """A component at each centre, by the Laplace approximation."""
        strengths, axes = np.linalg.eigh(precisions)
        roots = axes / np.sqrt(strengths.clip(1))[:, None]
        return cls(np.full(len(centres), 1 / len(centres)), centres, roots)

    @classmethod
    def fitted(cls, draws: Floats, rng: np.random.Generator) -> Self:
        """Fit a mixture to draws by expectation-maximisation, in whitened coordinates."""
        points = draws[rng.permutation(len(draws))[:_MAX_POINTS]]
        size, mean = points.shape[1], points.mean(axis=0)
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(points.T)))
        root = axes * np.sqrt(variances.clip(1e-24))
        points = np.linalg.solve(root, (points - mean).T).T
        distinct = np.unique(points, axis=0)
        count = int(np.clip(len(distinct) // (size * (size + 20)), 1, _MAX_COMPONENTS))
        seeds = rng.permutation(distinct)[:count]
        shares = np.eye(count)[((points[:, None] - seeds) ** 2).sum(axis=2).argmin(axis=1)].T
        for _ in range(_ROUNDS):
            found = cls._of_shares(points, shares[shares.sum(axis=1) > 3 * size])
            parts = found._log_parts(points)
            shares = np.exp(parts - np.logaddexp.reduce(parts))
        return cls(found.weights, mean + found.centres @ root.T, root @ found.roots)

    @classmethod
    def _of_shares(cls, points: Floats, shares: Floats) -> Self:
        totals = shares.sum(axis=1, keepdims=True)
        centres = shares @ points / totals
        gaps = points - centres[:, None]
        scales = (gaps * (shares / totals)[..., None]).swapaxes(1, 2) @ gaps
        roots = np.linalg.cholesky(scales + _FLOOR * np.eye(points.shape[1]))
        return cls(totals[:, 0] / totals.sum(), centres, roots)

    def blended(self, other: StudentMixture, share: float) -> StudentMixture:
        return StudentMixture(
            np.concatenate([(1 - share) * self.weights, share * other.weights]),
            np.concatenate([self.centres, other.centres]),
            np.concatenate([self.roots, other.roots]),
        )

    def scaled(self, factor: float) -> StudentMixture:
        return StudentMixture(self.weights, self.centres, factor * self.roots)

    def draw(self, count: int, rng: np.random.Generator | np.random.RandomState) -> Floats:
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        normal = rng.standard_normal((count, self.centres.shape[1]))
        student = normal / np.sqrt(
            rng.chisquare(_DEGREES_OF_FREEDOM, (count, 1)) / _DEGREES_OF_FREEDOM
        )
        return np.asarray(
            self.centres[chosen] + np.einsum("nij,nj->ni", self.roots[chosen], student)
        )

    def log_density(self, points: Floats) -> Floats:
        """The log density, up to a constant."""
        return np.asarray(np.logaddexp.reduce(self._log_parts(points)))

    def _log_parts(self, points: Floats) -> Floats:
        inverses, log_normalisers = self._standardising
        distances = (((points - self.centres[:, None]) @ inverses) ** 2).sum(axis=2)
        power = (_DEGREES_OF_FREEDOM + points.shape[1]) / 2
        return np.asarray(
            log_normalisers[:, None] - power * np.log1p(distances / _DEGREES_OF_FREEDOM)
        )

    @cached_property
    def _standardising(self) -> tuple[Floats, Floats]:
        log_normalisers = np.log(self.weights) - np.linalg.slogdet(self.roots)[1]
        return np.asarray(np.linalg.inv(self.roots), np.float64).swapaxes(1, 2), log_normalisers
