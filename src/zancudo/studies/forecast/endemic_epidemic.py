"""An endemic-epidemic model of the counts (Held, Höhle and Hofmann 2005), pooled over places.

A week's count is negative binomial. Its mean adds up an epidemic part, from recent cases in the
place and in those linked to it, and an endemic part. The lags are distributed geometrically
(Bracher and Held 2022), and the epidemic part's multiplier is log-linear in the season, recent
trends and depletion. The posterior mode is simulated forward, which gives joint draws.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import digamma, gammaln

from zancudo._types import Floats, Indices
from zancudo.studies.forecast.history import HALF_LIVES, History, importance_sample, pooled

# Normal priors, as (mean, standard deviation). First, the slopes of the log multiplier:
_SLOPES = {
    "intercept": (0.0, 0.2),
    "size": (0.0, 0.2),
    "season": (0.6, 0.4),
    "shared season": (0.2, 0.3),
    "fast trend": (0.7, 0.3),
    "slow trend": (0.1, 0.2),
    "shared fast trend": (0.1, 0.3),
    "shared slow trend": (0.0, 0.2),
    "above the long run": (-0.06, 0.04),
    "above the season": (-0.03, 0.1),
    "depletion": (-0.1, 0.1),
}
# The logs of the weights in the mean, of which the first `_EPIDEMIC` take the multiplier:
_COMPONENTS = {
    "last weeks": 0.65,
    "last month": 0.4,
    "links": 0.01,
    "usual": 0.02,
    "residents": 0.003,
}
_EPIDEMIC = 3
# And the logs of the terms of the overdispersion, which go as these powers of the mean:
_OVERDISPERSION = {0.0: 0.04, -0.5: 0.2, -1.0: 0.2}
_LOG_SPREAD = 1.2

_PRIOR_MEAN = np.r_[
    [mean for mean, _ in _SLOPES.values()],
    np.log([*_COMPONENTS.values(), *_OVERDISPERSION.values()]),
]
_PRIOR_SPREAD = np.r_[
    [spread for _, spread in _SLOPES.values()],
    np.full(len(_COMPONENTS) + len(_OVERDISPERSION), _LOG_SPREAD),
]
_POWERS = np.array([*_OVERDISPERSION])
_MAX_ROWS = 8000
_LOG_MULTIPLIER_LIMITS = (-1.5, 0.6)
_SMALL = 0.05
_EXHAUSTION = 40.0


@dataclass(frozen=True, eq=False)
class _Terms:
    """The covariates of the multiplier and the components of the mean, each on the first axis."""

    covariates: Floats
    components: Floats

    def take(self, week: Indices, place: Indices) -> _Terms:
        return _Terms(self.covariates[:, week, place], self.components[:, week, place])

    def parts(self, values: Floats) -> tuple[Floats, Floats]:
        """The parts of the mean, and of the overdispersion, at these values of the parameters."""
        slopes, weights, noise = np.split(values, [len(_SLOPES), -len(_POWERS)])
        parts = (self.components.T * np.exp(weights)).T
        linear = np.tensordot(slopes, self.covariates, 1)
        parts[:_EPIDEMIC] *= np.exp(linear.clip(*_LOG_MULTIPLIER_LIMITS))
        mean = parts.sum(axis=0) + _SMALL
        return parts, np.array([np.exp(n) * mean**p for n, p in zip(noise, _POWERS, strict=True)])


class EndemicEpidemic:
    """The model, fitted to a history."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._mean_log = history.logs.mean(axis=0)
        visible = self._mean_log / (self._mean_log + 2)
        fewest = np.minimum(history.years[2:], history.years[:-2])
        growth = np.zeros_like(history.usual)
        growth[2:] = (history.usual[2:] - history.usual[:-2]) / 2 * fewest / (fewest + 1)
        # A season shows faintly in the logs of small counts, so theirs is scaled up.
        self._growth = growth / (visible + 0.15)
        self._shared_growth = pooled(growth, self._mean_log) / (
            pooled(visible, self._mean_log) + 1e-9
        )
        past = self._terms(history.averages[:, :-1], slice(1, len(history)))
        self.values = _posterior_mode(history, past)
        self._shared_variance = _shared_variance(past, self.values, history.whole[1:])

    def _terms(self, averages: Floats, week: int | slice) -> _Terms:
        """For the week or weeks that follow these (half-life, row, place) moving averages."""
        history, residents = self._history, self._history.population
        fast, medium, slow, long = averages[:4]
        log_fast, log_medium, log_slow, log_long = np.log1p(averages[:4])
        size, weights = log_medium / (log_medium + 2), np.sqrt(slow)
        trends = log_fast - log_medium, log_medium - log_slow
        usual, seasonal = history.usual[week], history.years[week] > 0
        covariates = (
            *(1.0, size, self._growth[week], self._shared_growth[week]),
            *(trend * size for trend in trends),
            *(pooled(trend, weights) for trend in trends),
            log_medium - log_long,
            (log_medium - usual) * seasonal,
            np.log1p(slow / residents / 4e-4),
        )
        # Whatever the slopes, an epidemic cannot outgrow its population.
        left = np.exp(-_EXHAUSTION * slow / residents)
        components = (
            *(left * fast, left * medium, left * history.imported(medium)),
            long * np.exp((usual - self._mean_log) * seasonal),
            residents / residents.mean(),
        )
        return _Terms(*(np.stack(np.broadcast_arrays(*each)) for each in (covariates, components)))

    def simulate(self, draws: int, rng: np.random.Generator) -> Floats:
        """(draw, horizon, place) counts of the coming weeks."""
        history = self._history
        averages = history.averages[:4, -1:].repeat(draws, axis=1)
        kept = 0.5 ** (1 / HALF_LIVES[:4, None, None])
        paths = np.empty((draws, history.horizon, len(history.population)))
        for ahead, week in enumerate(range(len(history), len(history.ends))):
            parts, noise = self._terms(averages, week).parts(self.values)
            total = noise.sum(axis=0)
            shared = min(self._shared_variance, 0.9 * total.min()) + 1e-9
            mean = parts.sum(axis=0) * rng.gamma(1 / shared, shared, (draws, 1))
            own = (total - shared) / (1 + shared)
            rate = np.minimum(rng.gamma(1 / own, mean * own), history.population)
            paths[:, ahead] = counts = rng.poisson(rate)
            averages += (counts - averages) * (1 - kept) / (1 - kept ** (week + 1))
        return paths


def _posterior_mode(history: History, past: _Terms) -> Floats:
    counts, recent = history.whole[1:], history.averages[1, :-1]
    weight = (recent + 1) ** 0.35 * history.recency[1:] * np.isfinite(counts)
    weight *= history.warm[:-1]
    # Nearly all weeks of a large table are zeros after zeros, and few of those need be read.
    informative = np.minimum(recent + np.nan_to_num(counts) + 0.03, 1) ** 0.7
    week, place, inverse = importance_sample(weight * informative, _MAX_ROWS)
    if not len(week):
        return np.asarray(_PRIOR_MEAN)
    weight = weight[week, place] * inverse
    weight /= np.average(weight, weights=informative[week, place] * inverse)
    terms, counts = past.take(week, place), counts[week, place]
    whitening = _whitening(terms, weight)

    def objective(point: Floats) -> tuple[float, Floats]:
        shift = whitening @ point
        value, slope = _log_likelihood(terms, _PRIOR_MEAN + shift, counts, weight)
        prior = shift / _PRIOR_SPREAD
        return prior @ prior / 2 - value, (prior / _PRIOR_SPREAD - slope) @ whitening

    found = minimize(
        objective,
        np.zeros(len(whitening)),
        jac=True,
        method="L-BFGS-B",
        options={"maxiter": 80, "gtol": 0.05},
    )
    return np.asarray(_PRIOR_MEAN + whitening @ found.x)


def _mean_jacobian(terms: _Terms, parts: Floats) -> Floats:
    return np.vstack([terms.covariates * parts[:_EPIDEMIC].sum(axis=0), parts])


def _whitening(terms: _Terms, weight: Floats) -> Floats:
    """A root of the inverse Fisher information at the prior mean, to precondition the search."""
    parts, noise = terms.parts(_PRIOR_MEAN)
    mean, jacobian = parts.sum(axis=0), _mean_jacobian(terms, parts)
    information = np.diag(_PRIOR_SPREAD**-2)
    last = len(jacobian)
    information[:last, :last] += (
        jacobian * weight / (mean * (1 + mean * noise.sum(axis=0))) @ jacobian.T
    )
    information[last:, last:] += np.eye(len(_POWERS)) * weight.sum() / 30
    return np.asarray(np.linalg.inv(np.linalg.cholesky(information)).T)


def _log_likelihood(
    terms: _Terms, values: Floats, counts: Floats, weight: Floats
) -> tuple[float, Floats]:
    """The weighted negative binomial log likelihood, and its gradient."""
    parts, noise = terms.parts(values)
    mean, size = parts.sum(axis=0), 1 / noise.sum(axis=0)
    log_ratio = np.log1p(mean / size)
    each = (
        gammaln(counts + size)
        - gammaln(counts + 1)
        - gammaln(size)
        - (size + counts) * log_ratio
        + counts * np.log(mean / size)
    )
    by_size = digamma(counts + size) - digamma(size) - log_ratio + (mean - counts) / (size + mean)
    by_noise = -by_size * size**2
    by_mean = (counts - mean) / (mean * (1 + mean / size))
    by_mean += by_noise * (_POWERS @ noise) / (mean + _SMALL)
    linear = values[: len(_SLOPES)] @ terms.covariates
    jacobian = _mean_jacobian(terms, parts)
    jacobian[: len(_SLOPES)] *= linear == linear.clip(*_LOG_MULTIPLIER_LIMITS)
    return float(weight @ each), np.r_[jacobian @ (weight * by_mean), noise @ (weight * by_noise)]


def _shared_variance(past: _Terms, values: Floats, counts: Floats) -> float:
    """The covariance of relative errors between places in one week, by the method of moments."""
    parts, noise = past.parts(values)
    mean = parts.sum(axis=0)
    precision = np.isfinite(counts) * mean / (1 + mean * noise.sum(axis=0))
    errors = precision * np.nan_to_num(counts / mean - 1).clip(max=3)
    products = (errors.sum(axis=1) ** 2 - (errors**2).sum(axis=1)).sum()
    pairs = (precision.sum(axis=1) ** 2 - (precision**2).sum(axis=1)).sum()
    return max(float(products / (pairs + 1)), 0.0)
