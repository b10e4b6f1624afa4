"""The marginal likelihood of observed arrivals given simulated ones.

An observed day is `start + pace * simulated`, plus Student's t noise; or it is an outlier. For each
of several noise levels, the start and pace are fitted and integrated out by Laplace's method.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logsumexp

from zancudo._types import Floats
from zancudo.studies.origin.observations import ObservedArrivals

OUTLIERS = 0.05
_PACE_SPREAD, _PACE_LIMITS = 0.2, (0.4, 2.5)
_NOISE_LEVELS, _REWEIGHTINGS = 10, 4
_DEGREES_OF_FREEDOM, _T_PEAK = 4, 3 / 8
_INDEPENDENT = 10


@dataclass(frozen=True, eq=False)
class Fits:
    """The fit of each hypothesis to the arrivals.

    One entry a hypothesis. `evidence` is a log likelihood; the rest are its likeliest values.
    """

    evidence: Floats
    start: Floats
    pace: Floats
    noise: Floats


def fit(simulated: Floats, observed: ObservedArrivals) -> Fits:
    """Fit the start, pace and noise of each hypothesis, and integrate them out.

    `simulated` is (hypothesis, observation): days from the introduction, infinite if never.
    """
    reached, window = observed.reached, observed.window
    days, until = observed.time[:reached], observed.until[reached:]
    comes = np.isfinite(simulated)
    lags, quiet = np.split(np.where(comes, simulated, 0.0), [reached], axis=1)
    comes, threatened = np.split(comes, [reached], axis=1)
    line = _RobustRegression(days, lags, comes, window)
    finest = max(observed.step / np.sqrt(12), (observed.span or window) / 300)
    # From coarse to fine, so that outliers are let go gradually.
    noises, levels = np.geomspace(window / 4, finest, _NOISE_LEVELS), []
    for noise in noises:
        for _ in range(_REWEIGHTINGS):
            line.refit(noise)
        late = line.start[:, None] + line.pace[:, None] * quiet - until
        spared = np.where(threatened, expit(1.5 * late / noise), 1.0)
        evidence = line.evidence(noise) + np.log(OUTLIERS + (1 - OUTLIERS) * spared).sum(1)
        levels.append((evidence, line.start, line.pace))
    evidences, starts, paces = np.array(levels).transpose(1, 0, 2)
    best = evidences.argmax(0), np.arange(len(simulated))
    # Neighbours err together, so many places are not as many independent witnesses.
    weight = min(1.0, np.sqrt(_INDEPENDENT / reached))
    return Fits(weight * logsumexp(evidences, axis=0), starts[best], paces[best], noises[best[0]])


class _RobustRegression:
    """A robust regression of the observed days on each hypothesis's lags."""

    def __init__(self, days: Floats, lags: Floats, comes: Floats, window: float) -> None:
        self.days, self.lags, self.comes, self.window = days, lags, comes, window
        gaps = np.sort(np.where(comes, days - lags, np.inf), axis=1)
        middle = gaps[np.arange(len(lags)), np.maximum(comes.sum(1) - 1, 0) // 2]
        self.start = np.where(np.isfinite(middle), middle, days[0])
        self.pace, self.determinant = np.ones(len(lags)), np.ones(len(lags))

    def _densities(self, noise: float) -> tuple[Floats, Floats, Floats]:
        """Each day's inlier density, total density and Student-t weight."""
        errors = (self.days - self.start[:, None] - self.pace[:, None] * self.lags) / noise
        near = 1 / (1 + errors**2 / _DEGREES_OF_FREEDOM)
        explained = self.comes * ((1 - OUTLIERS) * _T_PEAK / noise) * near**2 * np.sqrt(near)
        return explained, explained + OUTLIERS / self.window, near

    def refit(self, noise: float) -> None:
        explained, density, near = self._densities(noise)
        weights = (
            explained
            / density
            * near
            * ((_DEGREES_OF_FREEDOM + 1) / _DEGREES_OF_FREEDOM / noise**2)
        )
        # The start's flat prior acts as one vague observation of where it already is.
        vague = 2 * np.pi / self.window**2
        mass, moment = weights.sum(1) + vague, weights * self.lags
        mean_lag = moment.sum(1) / mass
        mean_day = (weights @ self.days + vague * self.start) / mass
        spread = (moment * self.lags).sum(1) - mass * mean_lag**2 + _PACE_SPREAD**-2
        slope = moment @ self.days - mass * mean_lag * mean_day + _PACE_SPREAD**-2
        self.pace = np.clip(slope / spread, *_PACE_LIMITS)
        self.start = mean_day - self.pace * mean_lag
        self.determinant = mass / vague * spread * _PACE_SPREAD**2

    def evidence(self, noise: float) -> Floats:
        prior = (np.log(self.pace) / _PACE_SPREAD) ** 2 + np.log(self.determinant)
        evidence: Floats = np.log(self._densities(noise)[1]).sum(1) - prior / 2
        return evidence
