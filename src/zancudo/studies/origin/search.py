"""Finds the one, two or three introductions that best explain the arrivals.

With several, a place is taken to be reached by whichever comes first. They are then searched for
without more simulation.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import softmax

from zancudo._types import Floats, Indices
from zancudo.studies.origin.likelihood import Fits, fit
from zancudo.studies.origin.observations import ObservedArrivals
from zancudo.studies.origin.trials import OriginTrials

MAX_INTRODUCTIONS = 3
_ODDS_OF_ANOTHER = 0.3
_ANCHORS, _FITTED, _ROUNDS = 4, 64, 2
_ARRIVALS_EACH = 2
_SWAY_OF_A_POOR_FIT = 1.0


@dataclass(frozen=True, eq=False)
class Alternatives:
    """The alternatives for one introduction, given the others.

    Each is a row of the trials, a `delay` in simulated days, and the `lags` of all together.
    """

    rows: Indices
    delay: Floats
    lags: Floats
    fits: Fits
    probability: Floats

    @cached_property
    def order(self) -> Indices:
        """The alternatives by likeliest place, then likelihood. The earlier start wins a tie."""
        return np.lexsort((self.start, -self.fits.evidence, -self.probability))

    @property
    def best(self) -> int:
        return int(self.order[0])

    @property
    def start(self) -> Floats:
        """The observed day on which each alternative is introduced."""
        return self.fits.start + self.fits.pace * self.delay

    @property
    def row(self) -> int:
        return int(self.rows[self.best])

    @property
    def evidence(self) -> float:
        return float(self.fits.evidence[self.best])

    def errors(self, observed: ObservedArrivals) -> Floats:
        """Observed less simulated days, as (alternative, reached place)."""
        reached, fits = observed.reached, self.fits
        expected = fits.start[:, None] + fits.pace[:, None] * self.lags[:, :reached]
        return observed.time[:reached] - expected


def explain(trials: OriginTrials) -> list[Alternatives]:
    """A choice for each introduction that the data call for, earliest first."""
    rows = np.arange(len(trials.place))
    alone = _choice(trials, rows, np.zeros(len(rows)), trials.lags)
    chosen, observed = [alone], trials.observed
    places = len(trials.seeding.scenario.network.places)
    while len(chosen) < min(MAX_INTRODUCTIONS, observed.reached // _ARRIVALS_EACH):
        # The best lone source may lie between two true ones, so start from the first arrival too.
        first = np.flatnonzero(trials.place == observed.place[0])[:1]
        starts = [chosen]
        if len(chosen) == 1 and len(first) and trials.place[alone.row] != observed.place[0]:
            starts.append([_choice(trials, first, np.zeros(1), trials.lags[first])])
        more = max((_with_another(trials, start) for start in starts), key=_evidence)
        timing = more[-1].fits.noise[more[-1].best] / observed.window
        penalty = -np.log(_ODDS_OF_ANOTHER * timing / places)
        if len(more) == len(chosen) or _evidence(more) - _evidence(chosen) <= penalty:
            break
        chosen = more
    if observed.counts and _explains_little(trials, chosen):
        # A model that explains so little must not overrule the first cases.
        return [_choice(trials, rows, np.zeros(len(rows)), trials.lags, sway=_SWAY_OF_A_POOR_FIT)]
    return sorted(chosen, key=lambda choice: choice.delay[choice.best])


def _explains_little(trials: OriginTrials, choices: list[Alternatives]) -> bool:
    """Whether the arrivals are missed in general, or a source's own cases came much too late."""
    observed = trials.observed
    errors = choices[-1].errors(observed)[choices[-1].best]
    own = np.isin(observed.place[: observed.reached], [trials.place[c.row] for c in choices])
    return observed.fits_poorly(max(np.median(abs(errors)), errors[own].max(initial=0) / 3))


def _evidence(choices: list[Alternatives]) -> float:
    return choices[-1].evidence


def _with_another(trials: OriginTrials, choices: list[Alternatives]) -> list[Alternatives]:
    """Add an introduction, then choose each again in turn, by coordinate ascent."""
    added = _given(trials, choices, choices[-1])
    if added is None:
        return choices
    choices = [*choices, added]
    for _ in range(_ROUNDS * len(choices)):
        if again := _given(trials, choices[1:], choices[-1], choices[0]):
            choices = [*choices[1:], again]
    return choices


def _given(
    trials: OriginTrials,
    others: list[Alternatives],
    latest: Alternatives,
    former: Alternatives | None = None,
) -> Alternatives | None:
    observed, reached = trials.observed, trials.observed.reached
    rest = np.min([trials.lags[c.row] + c.delay[c.best] for c in others], axis=0)
    start, pace = latest.fits.start[latest.best], latest.fits.pace[latest.best]
    wanted = (observed.time[:reached] - start) / pace
    # Each trial is timed to meet, in turn, each of the first observed places that it reaches.
    anchors = np.argsort(trials.lags[:, :reached], axis=1)[:, :_ANCHORS]
    rows = np.arange(len(anchors)).repeat(anchors.shape[1])
    delay = wanted[anchors.ravel()] - trials.lags[rows, anchors.ravel()]
    free = np.isfinite(delay) & ~np.isin(trials.place[rows], [trials.place[c.row] for c in others])
    if not free.any():
        return None
    rows, delay = rows[free], delay[free]
    lags = np.minimum(rest, trials.lags[rows] + delay[:, None])
    misfit = np.minimum(abs(lags[:, :reached] - wanted), observed.window / 8).sum(1)
    kept = np.argsort(misfit, kind="stable")[:_FITTED]
    rows, delay = rows[kept], delay[kept]
    if former:
        rows, delay = np.append(rows, former.row), np.append(delay, former.delay[former.best])
    lags = np.minimum(rest, trials.lags[rows] + delay[:, None])
    return _choice(trials, rows, delay, lags, [c.row for c in others])


def _choice(
    trials: OriginTrials,
    rows: Indices,
    delay: Floats,
    lags: Floats,
    others: Sequence[int] = (),
    sway: float = np.inf,
) -> Alternatives:
    """Fit the alternatives, beside the rows `others`. A place gains nothing by having many.

    No log likelihood counts as more than `sway` below the best.
    """
    fits = fit(lags, trials.observed)
    prior = trials.observed.log_prior(trials.place[rows], trials.place[list(others)])
    fits = replace(fits, evidence=fits.evidence.clip(fits.evidence.max() - sway) + prior)
    _, place, alternatives = np.unique(trials.place[rows], return_inverse=True, return_counts=True)
    weights = softmax(fits.evidence - np.log(alternatives[place]))
    return Alternatives(rows, delay, lags, fits, np.bincount(place, weights).astype(float)[place])
