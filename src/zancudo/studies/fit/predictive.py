"""Posterior predictive checks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from zancudo._types import Floats
from zancudo.studies.ensemble import QUANTILES
from zancudo.studies.fit.log_posterior import LogPosterior
from zancudo.studies.fit.observations import Observations

_MAX_DRAWS, _MIN_DRAWS = 1000, 100
_MAX_VALUES = 5e6


@dataclass(frozen=True, eq=False)
class Predictive:
    """The posterior predictive distribution of one set of observations.

    `replicates` are (draw, observation) data simulated from the fitted model, noise included.

    `expected` is the median without noise, and `means` the mean.
    `ranks` place each observation among its replicas, from
    0 to 1, with ties broken by chance: they are uniform if the model is right.
    """

    evidence: Observations
    expected: Floats
    means: Floats
    replicates: Floats
    ranks: Floats

    @property
    def bands(self) -> Floats:
        return bands_of(self.replicates)


def bands_of(replicates: Floats) -> Floats:
    """Quantiles at `QUANTILES`, by the inverse CDF, so counts stay whole."""
    return np.quantile(replicates, QUANTILES, axis=0, method="inverted_cdf")


def predict(
    target: LogPosterior, points: Floats, rng: np.random.Generator, means: Floats | None = None
) -> Iterator[Predictive]:
    """Simulate replicate data from posterior draws, which are in no particular order.

    `means` are the draws' expected counts, if the points alone do not give them.
    """
    size = sum(len(part.seen) for part in target.evidence)
    points = points[: int(np.clip(_MAX_VALUES / size, _MIN_DRAWS, _MAX_DRAWS))]
    terms = target.terms(target.values(points))
    parts = target.expected(points) if means is None else [means[: len(points)]]
    for part, expected in zip(target.evidence, parts, strict=True):
        replicates = part.draw(expected, terms[part.terms[-1]], rng)
        below, tied = (replicates < part.seen).sum(axis=0), (replicates == part.seen).sum(axis=0)
        ranks = (below + (tied + 1) * rng.random(len(below))) / (len(points) + 1)
        yield Predictive(
            part, np.median(expected, axis=0), expected.mean(axis=0), replicates, ranks
        )
