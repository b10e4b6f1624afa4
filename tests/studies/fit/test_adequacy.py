"""Each check of a fit fails for the fault that it names, and passes honest noise."""

from types import SimpleNamespace

import numpy as np
import pytest

from zancudo.studies.fit.adequacy import failed_checks

PLACES, WEEKS = 12, 10
PLACE, WEEK = np.divmod(np.arange(PLACES * WEEKS), WEEKS)
MEANS = 2000.0 * 1.1**WEEK / (1 + PLACE) ** 0.3
NAMES = [f"town {number}" for number in range(PLACES)]


def failed(seen, means=MEANS, dispersion=50.0):
    counts = SimpleNamespace(
        seen=seen, place=PLACE, start=7.0 * WEEK, end=7.0 * WEEK + 7, last_day=7.0 * WEEKS
    )
    return {check.kind: check for check in failed_checks(counts, means, dispersion, NAMES)}


def test_negative_binomial_noise_passes():
    rng = np.random.default_rng(0)
    assert not any(failed(rng.negative_binomial(10, 10 / (10 + MEANS))) for _ in range(200))


def test_a_low_dispersion_does_not_excuse_a_wrong_total():
    found = failed(MEANS / 23, dispersion=0.1)
    assert {"total", "mostly_noise"} <= found.keys()
    assert found["total"].figures["fitted"] == pytest.approx(
        23 * found["total"].figures["reported"]
    )


def test_a_large_place_is_named_though_the_total_is_right():
    found = failed(MEANS * np.select([PLACE == 0, PLACE == 7], [0.4, 2.1], 1))
    assert found.keys() == {"large_places"}
    assert set(found["large_places"].names) == {"town 0", "town 7"}


def test_a_fit_that_misses_the_last_weeks_fails():
    assert {"last_level", "last_trend"} <= failed(MEANS * np.where(WEEK >= 7, 1.55, 1)).keys()


def test_a_few_cases_cannot_fail_a_fit():
    assert not failed((WEEK == 9) & (PLACE < 2), MEANS / MEANS.sum())
