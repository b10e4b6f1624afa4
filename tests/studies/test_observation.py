import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from zancudo.studies import observation


@given(st.lists(st.integers(0, 10**5), min_size=1), st.floats(0, 1e5), st.floats(0.01, 1e4))
def test_counts_have_scipys_chances(counts, expected, size):
    counts, mean = np.array(counts, float), expected + observation.MIN_EXPECTED
    found = observation.negbin_logpmf(counts, expected, np.array([[size]]))[0]
    exact = stats.nbinom.logpmf(counts, size, size / (size + mean))
    assert found == pytest.approx(exact, rel=1e-5, abs=1e-6)
    poisson = observation.negbin_logpmf(counts, expected, math.inf)
    assert poisson == pytest.approx(stats.poisson.logpmf(counts, mean), abs=1e-8)


@pytest.mark.parametrize(("size", "variance"), [(4, 120), (math.inf, 20)])
def test_drawn_counts_have_the_stated_variance(size, variance):
    drawn = observation.draw_counts(np.full(100_000, 20.0), size, np.random.default_rng(0))
    assert (drawn.mean(), drawn.var()) == pytest.approx((20, variance), rel=0.03)


def test_windows_take_each_places_own_periods():
    windows = observation.Windows.of(np.array([0, 1]), np.array([0.0, 3]), np.array([7.0, 5]))
    counters = np.multiply.outer(windows.times**2, [1, 10])[None, None]
    assert windows.flows(counters).tolist() == [[49, 160]]
