"""The observation model: expected reports from runs, and the likelihood of those made."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from zancudo._types import Floats, Indices
from zancudo.model.evaluate import Value

MIN_EXPECTED = 1e-6
"""Added to every expected count, so that a case where the model has none is merely unlikely."""
NEARLY_POISSON = 1e9
_LOGISTIC_SCALE = math.sqrt(3) / math.pi


@dataclass(frozen=True, eq=False)
class Windows:
    """Places and periods, as positions in the output of runs that are recorded at `times`.

    Record the counters `scenario.observe.counters(model)`.
    """

    times: Floats
    place: Indices
    first: Indices
    last: Indices

    @classmethod
    def of(cls, place: Indices, start: Floats, end: Floats, since: float = 0.0) -> Self:
        """A window for each entry. Nothing is counted before `since`, when the runs start."""
        edges = np.maximum(np.concatenate([start, end]), since).round(10)
        times, rows = np.unique(edges, return_inverse=True)
        return cls(times, place, *np.split(rows, 2))

    def flows(self, output: Floats) -> Floats:
        """What the counters gained, as (run, window). Times `reporting`, it is expected cases.

        `output` is a chunk's: (counter, run, time, place). A failed run is NaN.
        """
        gained = output[:, :, self.last, self.place] - output[:, :, self.first, self.place]
        return np.asarray(np.maximum(gained.sum(axis=0), 0.0))


def negbin_logpmf(counts: Value, expected: Value, dispersion: Value) -> Floats:
    """The negative binomial log probability, or the Poisson where `dispersion` is infinite.

    The arguments broadcast.
    """
    mean = np.add(expected, MIN_EXPECTED)
    if np.all(np.isinf(dispersion)):
        return np.asarray(counts * np.log(mean) - mean - special.gammaln(np.add(counts, 1)))
    size = np.minimum(dispersion, NEARLY_POISSON)
    return np.asarray(
        _log_ways(np.asarray(counts, np.float64), size)
        - (size + counts) * np.log1p(mean / size)
        + counts * np.log(mean / size)
    )


def _log_ways(counts: Floats, size: Floats) -> Floats:
    """The log of the binomial coefficient. Counts repeat, and it is the costly term."""
    if counts.ndim == 1 and size.shape[1:] == (1,):
        distinct, position = np.unique(counts, return_inverse=True)
        return _log_ways(distinct[None], size).take(position, axis=-1)
    gammaln = special.gammaln
    return np.asarray(gammaln(counts + size) - gammaln(size) - gammaln(counts + 1))


def draw_counts(expected: Value, dispersion: Value, rng: np.random.Generator) -> Floats:
    """Reported counts, by the law of `negbin_logpmf`. NaN stays NaN."""
    mean, size = np.broadcast_arrays(expected, np.minimum(dispersion, NEARLY_POISSON))
    rate = rng.gamma(size, (np.nan_to_num(mean) + MIN_EXPECTED) / size)
    return np.where(np.isnan(mean), np.nan, rng.poisson(np.minimum(rate, 1e18)))


def arrival_log_likelihood(seen: Floats, modelled: Floats, error: Value, end: float) -> Floats:
    """The log likelihood of arrival days, with logistic errors of standard deviation `error`.

    An infinite `seen` is right-censored at `end`.
    """
    scale = np.multiply(error, _LOGISTIC_SCALE)
    late = (np.minimum(seen, end) - modelled) / scale
    log_later = -np.logaddexp(0, late)
    return np.where(np.isinf(seen), log_later, late + 2 * log_later - np.log(scale))


def draw_arrivals(modelled: Floats, error: Value, rng: np.random.Generator) -> Floats:
    """Observed arrival days, by the law of `arrival_log_likelihood`."""
    return np.asarray(rng.logistic(modelled, np.multiply(error, _LOGISTIC_SCALE)))
