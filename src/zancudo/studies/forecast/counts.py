"""Between expected cases and counted ones, which are negative binomial."""

from __future__ import annotations

import numpy as np
from scipy.special import betainc

from zancudo._types import Floats
from zancudo.studies.observation import negbin_logpmf

SIZES: Floats = np.array([0.7, 2.0, 5.0, 12.0, 30.0, 100.0, 1000.0])
"""The dispersions among which the data choose, unless the scenario gives one."""

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_NEWTON_STEPS = 12


def given_count(
    mean: Floats, variance: Floats, count: Floats, size: Floats
) -> tuple[Floats, Floats, Floats]:
    """Bayes's rule for a normal logarithm of the expected cases, by quadrature about the mode.

    Gives its new mean and variance, and the log probability of the count. The arguments broadcast.
    """
    mode = np.where(count > 0, np.log(count + 0.5), np.minimum(mean, 0.0)) + 0 * size
    for _ in range(_NEWTON_STEPS):
        part = 1 / (1 + size * np.exp(-mode))
        slope = count - (count + size) * part - (mode - mean) / variance
        curvature = (count + size) * part * (1 - part) + 1 / variance
        mode = mode + (slope / curvature).clip(-2, 2)
    points = mode + np.multiply.outer(_NODES, curvature**-0.5)
    log_terms = negbin_logpmf(count, np.exp(points), size)
    log_terms -= (points - mean) ** 2 / (2 * variance)
    log_terms = (log_terms.T + np.log(_WEIGHTS) + _NODES**2 / 2).T
    log_sum = np.logaddexp.reduce(log_terms)
    weights = np.exp(log_terms - log_sum)
    new_mean = (weights * points).sum(axis=0)
    evidence = log_sum - np.log(2 * np.pi * variance * curvature) / 2
    return new_mean, (weights * (points - new_mean) ** 2).sum(axis=0), evidence


def chance_of_reaching(needed: Floats, expected: Floats, size: Floats) -> Floats:
    """The chance that each place's counts add up to `needed` by each week, as (week, place).

    `expected` is (member, week, place). A sum of counts is taken as negative binomial too.
    """
    total = expected.cumsum(axis=1)
    excess = (expected**2).cumsum(axis=1) / size
    chances = betainc(np.ceil(needed).clip(1), total**2 / excess, excess / (total + excess))
    return np.asarray(chances.mean(axis=0))
