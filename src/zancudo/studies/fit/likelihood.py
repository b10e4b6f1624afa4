"""Losses of expected counts, with the slope and curvature that an optimiser or a sampler needs."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import special

from zancudo._types import Floats
from zancudo.studies.observation import MIN_EXPECTED, NEARLY_POISSON


class Loss(Protocol):
    """A negative log likelihood, up to a constant. `means` are expected counts, above 0."""

    def evaluate(self, means: Floats, dispersion: float) -> tuple[float, Floats, float]:
        """The loss, its slope by the log of each mean, and its slope by the dispersion."""

    def curvature(self, means: Floats, dispersion: float) -> Floats:
        """Its second derivative by the log of each mean, or a positive stand-in."""


@dataclass(frozen=True, eq=False)
class NegativeBinomial:
    """The likelihood of counts, which is Poisson's if the dispersion is infinite."""

    counts: Floats

    @cached_property
    def _distinct(self) -> tuple[Floats, Floats]:
        values, repeats = np.unique(self.counts[self.counts > 0], return_counts=True)
        return values, repeats.astype(np.float64)

    def evaluate(self, means: Floats, dispersion: float) -> tuple[float, Floats, float]:
        counts, size = self.counts, min(dispersion, NEARLY_POISSON)
        excess, weighted = np.log1p(means / size), (counts + size) / (means + size)
        distinct, repeats = self._distinct
        ways = special.gammaln(distinct + size) - math.lgamma(size) - distinct * math.log(size)
        loss = (counts + size) @ excess - counts @ np.log(means) - repeats @ ways
        rising = repeats @ (special.digamma(distinct + size) - special.digamma(size))
        by_dispersion = excess.sum() + (weighted - 1).sum() - rising
        return float(loss), weighted * means - counts, float(by_dispersion)

    def curvature(self, means: Floats, dispersion: float) -> Floats:
        size = min(dispersion, NEARLY_POISSON)
        return (self.counts + size) / (means + size) * size / (means + size) * means


@dataclass(frozen=True, eq=False)
class LogSquares:
    """Least squares on the log scale, which leads towards the counts from far away.

    There the likelihood is all but linear, and its curvature says nothing of how far to go.
    """

    counts: Floats
    weight: float = 1.0

    @cached_property
    def _weights(self) -> Floats:
        return self.weight / (1 / (self.counts + 0.5) + 0.1)

    def _residuals(self, means: Floats) -> tuple[Floats, Floats]:
        """With their slopes. Any mean well below 1 suits a count of 0."""
        shifted = means + np.where(self.counts > 0, MIN_EXPECTED, 0.5)
        return np.log(shifted / np.maximum(self.counts, 0.5)), means / shifted

    def each(self, means: Floats) -> Floats:
        """The loss of each count."""
        return self._weights * self._residuals(means)[0] ** 2 / 2

    def evaluate(self, means: Floats, dispersion: float) -> tuple[float, Floats, float]:
        residuals, slopes = self._residuals(means)
        weighted = self._weights * residuals
        return float(weighted @ residuals) / 2, weighted * slopes, 0.0

    def curvature(self, means: Floats, dispersion: float) -> Floats:
        residuals, slopes = self._residuals(means)
        return np.asarray(self._weights * (slopes**2 + residuals.clip(0) * slopes * (1 - slopes)))
