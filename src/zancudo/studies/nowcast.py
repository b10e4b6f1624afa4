"""Nowcasts: the final counts of recent weeks, whose reports are still coming in.

The completeness of each recent week is estimated from a reporting triangle, by the chain ladder
(Mack 1993), where a line list or earlier snapshots of a table give one. With one table of counts,
it has a prior of usual delays. Either is then updated, by importance sampling, by how well the
completed counts would follow their own trend.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
from scipy.special import expit, logit, logsumexp, softmax

from zancudo._types import Floats
from zancudo.errors import InputError, Problem
from zancudo.messages import Message
from zancudo.scenario.observed import Cases, Reports
from zancudo.studies.observation import negbin_logpmf
from zancudo.studies.weeks import WEEK, Weeks, in_weeks

Source = Literal["none", "line_list", "snapshots", "counts"]

DRAWS, _PROPOSALS = 400, 4000
_AS_GOOD_AS_COMPLETE = 0.98
_MIN_COMPLETENESS = 0.01

# The triangle. Delays change with the workload, so recent weeks count for more.
_MAX_AGE, _TRIANGLE_WEEKS, _HALF_LIFE = 20, 80, 10.0
# The spread of logit completeness from week to week, before any is seen, and its worth in weeks.
_PRIOR_SPREAD, _PRIOR_WEEKS = 0.6, 2.0
_CORRELATION = 0.7

# One table. The prior's last week has 10 to 75% of its cases, and the one before 40 to 100%.
_PRIOR_UNFINISHED, _WORTH_CARRYING = 0.3, 0.35
_LAST_WEEK_LOGIT, _LOG_CATCH_UP = (-0.6, 0.8), (1.15, 0.45)
_NEARLY_EMPTY = (0.12, 0.05)
_CATCH_UP_POWERS = np.array([2.0, 1.6, 1.0, 0.0])

# The trend.
_MIN_WEEKS, _TREND_WEEKS = 8, 104
_DISPERSIONS = np.geomspace(2, 2000, 10)[:, None, None]
_OUTLIERS, _OUTLIER_DISPERSION = 0.03, 3.0
# Holt's damped trend: the gains of the level and of the slope, and the slope's persistence, for a
# wandering series, a steady one and a turning one.
_LEVEL_GAIN, _SLOPE_GAIN, _DAMPING = np.array([[0.75, 0.4, 0.9], [0.25, 0.08, 0.6], [0.85, 1, 1]])[
    ..., None
]

# The gamma shape of a place's rate about its expected one, and the concentration of its own
# completeness about that of all places.
_RATE_SHAPE, _CONCENTRATION = 4.0, 5.0
# The belief that a week is like the one before is worth this many reported cases.
_PRIOR_CASES = 8.0


@dataclass(frozen=True, eq=False)
class Nowcast:
    """The counts as `reported`, and joint draws of what their last weeks will come to.

    `completeness` is (draw, unfinished week), the share of the week's cases reported so far, and
    `counts` is (draw, unfinished week, place). There may be no unfinished week. `probability` is
    that of any being unfinished, which only the source "counts" leaves in doubt.
    """

    reported: Weeks
    source: Source
    probability: float
    completeness: Floats
    counts: Floats

    @classmethod
    def none(cls, weeks: Weeks) -> Self:
        """Counts that are taken as final."""
        return cls(weeks, "none", 0.0, np.ones((1, 0)), np.zeros((1, 0, weeks.counts.shape[1])))

    @property
    def settled(self) -> int:
        """How many weeks come before the unfinished ones."""
        return len(self.reported) - len(self.completeness.T)

    @property
    def ends(self) -> Floats:
        """The days that end the unfinished weeks."""
        return self.reported.edges[self.settled + 1 :]

    @cached_property
    def completed(self) -> Weeks:
        """The weeks, with a central estimate in place of each unfinished count."""
        central = np.expm1(np.log1p(self.counts).mean(axis=0))
        return replace(
            self.reported, counts=np.vstack([self.reported.counts[: self.settled], central])
        )


def known_weeks(cases: Cases, until: float = math.inf, since: float = 0.0) -> Weeks:
    """The weekly counts as they stood on day `until`: of a line list, those reported by then."""
    if cases.reports is not None and len((known := cases.as_of(_cut(cases, until))).counts):
        cases = known
    return in_weeks(cases, until, since)


def nowcast(
    cases: Cases,
    until: float = math.inf,
    snapshots: Sequence[Cases] = (),
    seed: int = 0,
    *,
    final: bool = False,
) -> Nowcast:
    """Estimate the final counts of the last weeks before day `until`.

    `snapshots` are earlier versions of the same table. All are in simulated days. Where a table
    goes on past `until`, its weeks up to then are taken as final, as all are with `final`.
    """
    weeks, rng = known_weeks(cases, until), np.random.default_rng([seed, 2])
    if final:
        return Nowcast.none(weeks)
    totals = _comparable_totals(weeks)
    source: Source
    if cases.reports is not None:
        triangle = _triangle_of_reports(cases.reports, weeks, _cut(cases, until))
        source, proposals = "line_list", _chain_ladder(triangle, rng)
    elif cases.periods.end.max() > until:
        return Nowcast.none(weeks)
    elif snapshots:
        triangle = _triangle_of_snapshots(snapshots, weeks)
        source, proposals = "snapshots", _chain_ladder(triangle, rng)
    elif len(totals) >= _MIN_WEEKS:
        source, proposals = "counts", _usual_delays(rng)
    else:
        return Nowcast.none(weeks)
    posterior = softmax(_trend_log_likelihood(totals, proposals))
    probability = float(posterior @ (proposals[:, -1] < 1)) if source == "counts" else 1.0
    completeness = proposals[rng.choice(len(proposals), DRAWS, p=posterior)]
    unfinished = np.flatnonzero(completeness.mean(axis=0) < _AS_GOOD_AS_COMPLETE)
    if probability < _WORTH_CARRYING or not len(unfinished) or not weeks.totals.any():
        return Nowcast.none(weeks)
    completeness = completeness[:, unfinished[0] :]
    return Nowcast(weeks, source, probability, completeness, _completed(weeks, completeness, rng))


# Reporting triangles: (week, age) counts so far, oldest week first, NaN where not known


def _cut(cases: Cases, until: float) -> float:
    """The day after a line list's last reports. A stray late date is taken for a slip."""
    assert cases.reports is not None
    dated = np.isfinite(cases.reports.known)
    days = np.sort(cases.reports.known[dated].repeat(cases.reports.counts[dated].astype(int)))
    busy = days[2:][days[2:] - days[:-2] <= WEEK]
    last = busy[-1] if len(busy) else cases.reports.last_day
    # Onsets that go on after the cut show that it was later.
    if (cases.reports.week > last).sum() > 2:
        last = cases.reports.last_day
    return float(min(until, last + 1))


def _triangle_of_reports(reports: Reports, weeks: Weeks, cut: float) -> Floats:
    """Ages are counted back from the cut, so they hold whichever weekday that is."""
    starts = weeks.edges[1:][-_TRIANGLE_WEEKS:] - WEEK
    size, known = len(starts), np.where(np.isnan(reports.known), reports.week, reports.known)
    week = np.round((reports.week - starts[0]) / WEEK).astype(np.int64)
    age = ((known - reports.week - (cut - starts[-1])) // WEEK + 1).clip(0).astype(np.int64)
    kept = (week >= 0) & (week < size) & (known < cut) & (age <= _MAX_AGE)
    triangle = np.zeros((size, _MAX_AGE + 1))
    np.add.at(triangle, (week[kept], age[kept]), reports.counts[kept])
    seen = np.add.outer(np.arange(size), np.arange(_MAX_AGE + 1)) < size
    return np.where(seen, triangle.cumsum(axis=1), np.nan)


def _triangle_of_snapshots(snapshots: Sequence[Cases], weeks: Weeks) -> Floats:
    triangle = np.full((len(weeks), _MAX_AGE + 1), np.nan)
    for snapshot in snapshots:
        week = weeks.edges.searchsorted(snapshot.periods.end) - 1
        if not 0 <= (last := int(week.max())) < len(weeks) - 1:
            message = Message("nowcast.not_earlier", span=snapshot.periods.describe())
            raise InputError(Problem(message, file=snapshot.file))
        totals = np.bincount(week[week >= 0], snapshot.counts[week >= 0])
        rows = np.arange(max(week.min(), last - _MAX_AGE + 1, 0), last + 1)
        triangle[rows, last - rows] = totals[rows]
    ages = np.minimum(np.arange(len(weeks))[::-1], _MAX_AGE)
    triangle[np.arange(len(weeks)), ages] = np.nansum(weeks.counts, axis=1)
    return triangle


def _chain_ladder(triangle: Floats, rng: np.random.Generator) -> Floats:
    """(draw, week) completeness of the last weeks, with the spread that past weeks show."""
    size = len(triangle)
    latest = np.minimum(np.arange(size)[::-1], _MAX_AGE)
    earlier = np.isfinite(triangle) & (np.arange(_MAX_AGE + 1) < latest[:, None])
    weight = earlier * 0.5 ** (np.arange(size)[::-1, None] / _HALF_LIFE)
    weight /= weight.max(axis=0) + 1e-300
    shares, counts = np.ones(_MAX_AGE + 1), np.nan_to_num(triangle)
    for age in range(_MAX_AGE - 1, -1, -1):
        final = counts[np.arange(size), latest] / shares[latest]
        share = (weight[:, age] @ counts[:, age] + 0.5) / (weight[:, age] @ final + 0.5)
        shares[age] = np.clip(share, _MIN_COMPLETENESS, shares[age + 1])
    spread = _logit_spread(counts, final, shares, weight)
    own, common = rng.standard_t(5, (_PROPOSALS, _MAX_AGE + 1)), rng.standard_t(5, (_PROPOSALS, 1))
    errors = math.sqrt(_CORRELATION) * common + math.sqrt(1 - _CORRELATION) * own
    return np.asarray(
        expit(logit(shares) + spread * errors)[:, :size][:, ::-1].clip(_MIN_COMPLETENESS)
    )


def _logit_spread(counts: Floats, final: Floats, shares: Floats, weight: Floats) -> float:
    """The standard deviation of logit completeness between weeks, beyond binomial noise."""
    first = slice(0, 2)
    seen, later = counts[:, first] + 0.5, np.maximum(final[:, None] - counts[:, first], 0) + 0.5
    noise = 1 / seen + 1 / later
    excess = (np.log(seen / later) - logit(shares[first].clip(max=0.99))) ** 2 - noise
    worth = weight[:, first] / (1 + noise / _PRIOR_SPREAD**2) ** 2 / 2
    variance = max((worth * excess).sum(), 0) + _PRIOR_WEEKS * _PRIOR_SPREAD**2
    return math.sqrt(variance / (worth.sum() + _PRIOR_WEEKS))


# The evidence of the counts themselves


def _comparable_totals(weeks: Weeks) -> Floats:
    """Recent weekly totals of the places that have the last week, back to the latest gap.

    A place whose last weeks are missing, and not zero, must not look like a fall.
    """
    whole = weeks.whole[-_TREND_WEEKS:]
    complete = np.isfinite(whole[-_MIN_WEEKS:]).all(axis=0)
    totals = whole[:, complete].sum(axis=1)
    first = np.flatnonzero(np.r_[True, np.isnan(totals)])[-1]
    return np.asarray(totals[first:] if complete.any() else totals[:0])


def _usual_delays(rng: np.random.Generator) -> Floats:
    """(draw, week) completeness from a prior, in most of whose draws the counts are final."""
    last = expit(rng.normal(*_LAST_WEEK_LOGIT, (_PROPOSALS, 1)))
    catch_up = np.exp(rng.normal(*_LOG_CATCH_UP, (_PROPOSALS, 1)).clip(0.2))
    completeness = 1 - (1 - last) ** catch_up**_CATCH_UP_POWERS
    completeness = np.column_stack([np.ones((_PROPOSALS, 2)), completeness])
    # An export may also end with a week or two of next to no reports: ones that had hardly begun,
    # which leave those before them less complete too, or ones that were not yet entered.
    for weeks, share in enumerate(_NEARLY_EMPTY, start=1):
        rows = np.flatnonzero(rng.random(_PROPOSALS) < share)
        completeness[rows[::2], :-weeks] = completeness[rows[::2], weeks:]
        completeness[rows, -weeks:] = 10 ** rng.uniform(-7, -1, (len(rows), 1))
    completeness[round(_PRIOR_UNFINISHED * _PROPOSALS) :] = 1
    return np.asarray(completeness)


def _trend_log_likelihood(totals: Floats, completeness: Floats) -> Floats:
    """How well the weekly totals follow their own trend, under each row of completeness.

    Each is negative binomial about Holt's forecast from those before it, with the dispersion and
    gains integrated out. So a decline that the earlier weeks lead up to needs no late reports.
    """
    if len(totals) < _MIN_WEEKS:
        return np.zeros(len(completeness))
    first, *shares = [*np.ones((len(totals), 1)), *completeness.T][-len(totals) :]
    level, slope = np.log((totals[0] + 0.5) / first), np.zeros(1)
    log_likelihood = np.zeros((len(_DISPERSIONS), 1, 1))
    for count, share in zip(totals[1:], shares, strict=True):
        level = level + _DAMPING * slope
        expected = share * np.exp(level)
        usual = negbin_logpmf(count, expected, _DISPERSIONS)
        wide = negbin_logpmf(count, expected, np.minimum(_DISPERSIONS / 4, _OUTLIER_DISPERSION))
        log_likelihood = log_likelihood + np.logaddexp(usual, wide + logit(_OUTLIERS))
        error = np.log((count + 1) / (expected + 1))
        level, slope = level + _LEVEL_GAIN * error, _DAMPING * slope + _SLOPE_GAIN * error
    return np.asarray(logsumexp(log_likelihood, axis=(0, 1)))


# From completeness to counts


def _completed(weeks: Weeks, completeness: Floats, rng: np.random.Generator) -> Floats:
    """(draw, week, place) final counts, by a Poisson-gamma model of those still to come.

    A place is expected to follow its own last weeks and the change in all places together, so one
    that has not reported yet is not taken to have no cases.
    """
    settled = len(weeks) - completeness.shape[1]
    reported = np.nan_to_num(weeks.counts)
    level = reported[max(settled - 2, 0) : max(settled, 1)].mean(axis=0, keepdims=True)
    drawn = []
    for seen, known, share in zip(
        reported[settled:], weeks.shares[settled:] > 0, completeness.T[..., None], strict=True
    ):
        level = level + 0.02
        change = (seen.sum() + _PRIOR_CASES) / (
            share * (level * known).sum(axis=1, keepdims=True) + _PRIOR_CASES
        )
        expected = level * change
        # Places report at their own pace, which limits what one's early count can tell.
        pace = _CONCENTRATION / (1.001 - expected / expected.sum(axis=1, keepdims=True))
        power = 1 / (1 + (1 - share) * expected / pace)
        rate = rng.gamma(_RATE_SHAPE + power * seen, 1 / (_RATE_SHAPE / expected + power * share))
        missing = rng.beta(
            pace * (1 - share) + np.maximum(rate - seen, 0) + 1e-9, pace * share + seen
        )
        final = seen + rng.poisson(missing * rate * (share < 1))
        drawn.append(np.where(known, final, np.nan))
        level = np.where(known, 0.7 * final + 0.3 * expected, expected)
    return np.stack(drawn, axis=1)
