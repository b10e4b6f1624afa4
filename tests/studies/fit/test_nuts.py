"""The No-U-Turn Sampler on targets whose laws SciPy knows."""

import numpy as np
from scipy import stats

from zancudo.studies.fit import nuts


def draws(potential, size, count=4000):
    chain, rng = nuts.Chain.at(np.ones(size)), np.random.default_rng(0)
    for length, metric in ((50, False), (150, True), (50, False)):
        chain = nuts.warm_up(potential, chain, length, rng, metric=metric)
    return nuts.advance(potential, chain, count, rng)[1]


def test_a_correlated_and_badly_scaled_gaussian():
    scales = np.array([0.05, 1, 20])
    correlation = np.array([[1, 0.95, 0], [0.95, 1, 0.2], [0, 0.2, 1]])
    precision = np.linalg.inv(correlation * np.outer(scales, scales))
    found = draws(lambda x: (x @ precision @ x / 2, precision @ x), 3) / scales
    np.testing.assert_allclose(np.cov(found.T), correlation, atol=0.1)
    assert all(stats.kstest(column[::4], "norm").pvalue > 1e-3 for column in found.T)


def test_a_skewed_law():
    found = draws(lambda x: (float(np.sum(np.exp(x) - 2 * x)), np.exp(x) - 2), 2)
    assert stats.kstest(found[::4].ravel(), stats.loggamma(2).cdf).pvalue > 1e-3
