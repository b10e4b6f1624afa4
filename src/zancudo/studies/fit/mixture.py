"""A likeness of the posterior, from which walkers can leap along ridges and between peaks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from zancudo._types import Floats

# Tails heavier than the posterior's keep a walker from sticking where the likeness is thin.
_FREEDOM = 6
_MAX_COMPONENTS = 10
_MAX_POINTS = 3000
_ROUNDS = 8
_FLOOR = 1e-8


@dataclass(frozen=True, eq=False)
class Mixture:
    """Of Student distributions. Each of `roots` times its transpose is a scale matrix."""

    weights: Floats
    centres: Floats
    roots: Floats

    @classmethod
    def around(cls, centres: Floats, precisions: Floats) -> Self:
        strengths, axes = np.linalg.eigh(precisions)
        roots = axes / np.sqrt(strengths.clip(1))[:, None]
        return cls(np.full(len(centres), 1 / len(centres)), centres, roots)

    @classmethod
    def like(cls, draws: Floats, rng: np.random.Generator) -> Self:
        """By some rounds of expectation-maximisation, in coordinates where the draws are round."""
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

    def blended(self, other: Mixture, share: float) -> Mixture:
        return Mixture(
            np.concatenate([(1 - share) * self.weights, share * other.weights]),
            np.concatenate([self.centres, other.centres]),
            np.concatenate([self.roots, other.roots]),
        )

    def scaled(self, factor: float) -> Mixture:
        return Mixture(self.weights, self.centres, factor * self.roots)

    def draw(self, count: int, rng: np.random.Generator | np.random.RandomState) -> Floats:
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        normal = rng.standard_normal((count, self.centres.shape[1]))
        student = normal / np.sqrt(rng.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)
        return np.asarray(
            self.centres[chosen] + np.einsum("nij,nj->ni", self.roots[chosen], student)
        )

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant."""
        return np.asarray(np.logaddexp.reduce(self._log_parts(points)))

    def _log_parts(self, points: Floats) -> Floats:
        inverses, log_heights = self._standardising
        distances = (((points - self.centres[:, None]) @ inverses) ** 2).sum(axis=2)
        power = (_FREEDOM + points.shape[1]) / 2
        return np.asarray(log_heights[:, None] - power * np.log1p(distances / _FREEDOM))

    @cached_property
    def _standardising(self) -> tuple[Floats, Floats]:
        log_heights = np.log(self.weights) - np.linalg.slogdet(self.roots)[1]
        return np.asarray(np.linalg.inv(self.roots), np.float64).swapaxes(1, 2), log_heights
