from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import zancudo
from zancudo.files.series.cases import read_cases
from zancudo.scenario.observed import Reports
from zancudo.studies.nowcast import nowcast

BY_DELAY = np.array([0.3, 0.4, 0.2, 0.1])
"""The share of a week's cases that is reported in that week, and in each later one."""


def table(counts):
    counts = np.reshape(counts, (len(counts), -1))
    week, place = np.indices(counts.shape).reshape(2, -1)
    rows = pd.DataFrame(
        {"place": [f"p{p}" for p in place], "day": 7 * week + 7, "cases": counts.ravel()}
    )
    return rows.dropna()


def cases(counts):
    return read_cases({"file": table(counts)})


def delayed(seed, weeks=30, growth=0.05):
    """Counts by week of onset and delay."""
    mean = 300 * np.exp(growth * np.arange(weeks))
    return np.random.default_rng(seed).poisson(mean[:, None] * BY_DELAY)


def after(triangle, weeks):
    """The counts as they stood at the end of that many weeks."""
    week, delay = np.indices(triangle.shape)
    return (triangle * (week + delay < weeks)).sum(axis=1)[:weeks]


def line_list(triangle):
    week, delay = np.indices(triangle.shape).reshape(2, -1)
    entered = 7.0 * (week + delay) + 6
    reports = Reports(0 * week, 7.0 * week, entered, entered, triangle.ravel() * 1.0)
    return replace(cases(triangle.sum(axis=1)), reports=reports)


def test_a_line_list_gives_its_own_delays_from_what_was_known_on_the_day():
    triangle = delayed(0)
    found = nowcast(line_list(triangle), until=7 * 25)
    assert found.source == "line_list" and found.ends.tolist() == [161, 168, 175]
    np.testing.assert_array_equal(found.reported.counts[:, 0], after(triangle, 25))
    np.testing.assert_allclose(np.median(found.completeness, axis=0), [0.9, 0.7, 0.3], atol=0.03)


def test_one_mistyped_date_of_entry_does_not_hide_the_delays():
    whole = line_list(delayed(0))
    known = whole.as_of(7 * 25)
    slip = [
        np.append(values, one)
        for values, one in zip(
            list(vars(known.reports).values())[:5], (0, 0, 0, 900, 1), strict=True
        )
    ]
    found = nowcast(replace(known, reports=Reports(*slip)))
    assert np.median(found.completeness[:, -1]) == pytest.approx(0.3, abs=0.03)


def test_snapshots_give_the_delays_even_when_weeks_apart():
    triangle = np.outer(100 * np.arange(10, 40), BY_DELAY).round()
    earlier = [cases(after(triangle, weeks)) for weeks in (20, 27)]
    found = nowcast(cases(after(triangle, 30)), snapshots=earlier)
    assert found.source == "snapshots"
    np.testing.assert_allclose(np.median(found.completeness, axis=0), [0.9, 0.7, 0.3], atol=0.03)


def test_a_snapshot_must_be_earlier():
    with pytest.raises(zancudo.InputError, match="earlier version"):
        nowcast(cases([5, 6]), snapshots=[cases([5, 6])])


@pytest.mark.parametrize(
    "given", [lambda t: line_list(t).as_of(7 * 30), lambda t: cases(after(t, 30))]
)
def test_the_intervals_hold_the_final_counts(given):
    held, errors = [], []
    for seed in range(20):
        triangle = delayed(seed)
        low, median, high = np.quantile(
            nowcast(given(triangle)).counts[:, -1, 0], [0.05, 0.5, 0.95]
        )
        held.append(low <= triangle[-1].sum() <= high)
        errors.append(abs(median / triangle[-1].sum() - 1))
    assert np.mean(held) >= 0.8 and np.mean(errors) < 0.1


@pytest.mark.parametrize(
    "mean",
    [
        5000 * 0.75 ** np.arange(16),
        3000 * np.exp(-(((np.arange(30) - 18) / 7) ** 2)) + 20,
        np.r_[np.full(20, 400), np.full(5, 100)],
    ],
)
def test_a_real_decline_is_believed(mean):
    for seed in range(5):
        assert nowcast(cases(np.random.default_rng(seed).poisson(mean))).source == "none"


@pytest.mark.parametrize("empty", [1, 2])
def test_empty_weeks_at_the_end_of_an_export_are_filled_in(empty):
    found = nowcast(cases([*np.random.default_rng(0).poisson(600, 20), *[0] * empty]))
    np.testing.assert_allclose(found.completed.counts[-3:], 600, rtol=0.3)


def test_weeks_well_before_the_end_of_a_table_are_final():
    counts = [*after(delayed(0), 30), 5, 5]
    assert nowcast(cases(counts), until=7 * 30).source == "none"


def test_a_place_that_has_not_reported_yet_keeps_most_of_its_cases():
    counts = np.column_stack([after(delayed(seed, growth=0), 30) for seed in range(8)])
    counts[-1, 0] = 0
    assert nowcast(cases(counts)).completed.counts[-1, 0] > 150


def test_a_place_whose_last_week_is_missing_is_no_fall():
    counts = np.random.default_rng(0).poisson([900, 50], (30, 2)).astype(float)
    counts[-1, 0] = np.nan
    assert nowcast(cases(counts)).source == "none"


@pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")
def test_a_forecast_from_unfinished_counts_does_not_collapse():
    scenario = zancudo.Scenario(
        "sir",
        places=pd.DataFrame({"id": ["p0"], "population": 5e6}),
        initial={"S": "population - I", "I": 100},
        days=300,
    )
    triangle = delayed(2, 34, growth=0.02)
    given, truth = table(after(triangle, 30)), triangle[30:].sum(axis=1)

    def holds(found):
        ends = found.quantiles.pivot(index="output_type_id", columns="horizon", values="value")
        return ((ends.loc[0.05] <= truth) & (truth <= ends.loc[0.95])).tolist()

    found = scenario.forecast(given, horizon=4)
    assert all(holds(found)) and "may be unfinished" in found.caveats[0]
    assert found.nowcast["nowcast"].iloc[-1] == pytest.approx(triangle[29].sum(), rel=0.15)
    taken_as_final = scenario.forecast(given, horizon=4, nowcast=False)
    assert taken_as_final.nowcast is None and not holds(taken_as_final)[0]
