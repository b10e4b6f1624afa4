"""Finds how long each period is, when rows give only one end of it."""

from __future__ import annotations

import numpy as np

from zancudo._types import Floats, Indices

_WEEK = 7


def period_lengths(place: Indices, end: Floats, unbroken: bool) -> Floats | None:
    """Each row's length in days, or None if the table has one time only.

    A period reaches back to its place's previous row, unless rows are evidently skipped between
    the two and the series is not `unbroken`. For periods known by their start, negate the times.
    """
    points, row_of = np.unique(np.column_stack((place, end)), axis=0, return_inverse=True)
    follows = np.r_[False, np.diff(points[:, 0]) == 0]
    gaps = np.where(follows, np.r_[0, np.diff(points[:, 1])].round(9), np.nan)
    seen = gaps[follows] if follows.any() else np.diff(np.unique(end))
    if not len(seen):
        return None
    step = _usual(seen)
    # In a sparse table, the places together show a step that none of them shows alone.
    shared = _usual(np.diff(np.unique(end)).round(9))
    step = shared if shared >= _WEEK and step % shared == 0 else step
    if not unbroken and _is_regular(seen, step):
        gaps = _without_skips(gaps, step)
    following = np.r_[gaps[1:], np.nan]
    lengths: Floats = np.where(follows, gaps, np.where(np.isnan(following), step, following))
    return lengths[row_of.ravel()]


def _usual(gaps: Floats) -> float:
    """The shortest of the common gaps."""
    values, counts = np.unique(gaps, return_counts=True)
    return float(values[counts >= counts.max() / 2][0])


def _is_regular(gaps: Floats, step: float) -> bool:
    """Months and years differ a little in length."""
    steps = gaps / step
    close = np.abs(steps - steps.round()) <= (0.11 * steps if step >= 28 else 1e-6)
    return bool(np.mean(close | (gaps == 1)) >= 0.75)


def _without_skips(gaps: Floats, step: float) -> Floats:
    before, after = np.r_[np.nan, gaps[:-1]], np.r_[gaps[1:], np.nan]
    weekly = (gaps == _WEEK) & ((before == _WEEK) | (after == _WEEK))
    among_days = (gaps > 1) & (gaps < _WEEK) & ((before == 1) | (after == 1))
    # A year's last week may have 8 or 9 days.
    skips = (gaps >= 1.5 * step) & ~weekly
    among_weeks = (gaps % _WEEK == 0) & (np.fmin(before, after) == _WEEK) & (step == 1)
    among_weeks &= np.r_[False, weekly[:-1]] | np.r_[weekly[1:], False]
    return np.select([among_days, skips & among_weeks, skips], [1, _WEEK, step], gaps)
