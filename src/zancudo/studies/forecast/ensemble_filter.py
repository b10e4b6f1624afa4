"""An ensemble adjustment Kalman filter (Anderson 2003), as the mechanistic member.

Each place's count corrects the logarithm of its expected cases. The rest of that place's state
follows by regression across the members, so a small ensemble serves any number of places.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from zancudo._types import Floats, Progress
from zancudo.messages import Message, some
from zancudo.model.model import Model
from zancudo.scenario.scenario import Scenario
from zancudo.studies.forecast.ensemble import ModelDraws
from zancudo.studies.forecast.filter_dynamics import (
    Dynamics,
    FilterEnsemble,
    joined,
    standard_noise,
    with_model_error,
)
from zancudo.studies.nowcast import Nowcast
from zancudo.studies.observation import draw_counts, negbin_logpmf
from zancudo.studies.weeks import YEAR, Weeks

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_NEWTON_STEPS = 12

# A regression is trusted for this many standard deviations.
_REACH = 3.0
_MIN_VARIANCE = 1e-6
_TRACE = 1e-9
_MAX_LOG_CHANGE = 15.0

PROCESS_NOISE_SCALES: Floats = np.array([0.05, 0.4, 1.0, 2.0])
"""An ensemble for each scale of the model error: from a nearly right model to a poor one."""

# (The most places, the members for each scale.)
_ENSEMBLE_SIZES = ((30, 200), (1000, 64), (math.inf, 32))
# The filter sees from one window of weeks to two. Work is in weeks of one member in one place.
_MAX_WORK, _MIN_WINDOW = 1_200_000, 10
_INFLATION = 0.2
_EVIDENCE_MEMORY = 5 * YEAR
_USUAL_MEMORY = 3 * YEAR
_STARTING, _FOLLOWING, _LOOKING = 1, 2, 3


def given_count(
    mean: Floats, variance: Floats, count: Floats, size: Floats
) -> tuple[Floats, Floats, Floats]:
    """The posterior of a log-normal expected count, given a negative binomial one.

    It is found by Gauss-Hermite quadrature about the mode. Gives its log's mean and variance, and
    the log probability of the count. The arguments broadcast.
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


def updated(
    model: Model,
    dynamics: Dynamics,
    members: FilterEnsemble,
    counts: Floats,
    shares: Floats,
    log_evidence: Floats,
) -> tuple[FilterEnsemble, Floats]:
    """The analysis step: the ensemble given a week's counts, and their log predictive density.

    `log_evidence` is that of the earlier counts, and chooses the dispersion.
    """
    assert members.state is not None
    seen = np.flatnonzero(shares > 0)
    logs = np.log(members.expected[:, seen])
    mean, variance = logs.mean(axis=0), logs.var(axis=0) + _MIN_VARIANCE
    exposure, deviation = np.log(shares[seen]), logs - mean
    means, variances, chances = given_count(
        mean + exposure, variance, counts[seen], dynamics.dispersions[:, None]
    )
    log_predictive = chances.sum(axis=1)
    best = (log_evidence + log_predictive).argmax()
    shift, narrowing = means[best] - exposure - mean, np.minimum(variances[best] / variance, 1)
    trusted = shift.clip(-_REACH * np.sqrt(variance), _REACH * np.sqrt(variance))
    change = trusted + (np.sqrt(narrowing) - 1) * deviation

    def following(values: Floats) -> Floats:
        slopes = np.einsum("vmp,mp->vp", values, deviation) / (len(members) * variance)
        return np.asarray(slopes[:, None] * change)

    normals, shared = members.normals.copy(), np.array([term.shared for term in dynamics.terms])
    steps, learnt = following(normals[:, :, seen]), 1 - narrowing
    # Places that say little add up; places that say much are averaged, lest they overshoot.
    normals[shared] += steps[shared].sum(axis=2, keepdims=True) / (1 + learnt.sum() - learnt.max())
    steps[shared] = 0
    normals[:, :, seen] += steps

    state, expected = members.state.copy(), members.expected.copy()
    before = state[: len(model.compartments), :, seen].clip(0)
    growth = following(np.log(before + _TRACE))
    growth[np.isin(model.compartments, model.infected)] += shift - trusted
    state[: len(before), :, seen] = rescaled(model, before, growth)
    expected[:, seen] = np.exp(logs + change + shift - trusted)
    return replace(members, state=state, normals=normals, expected=expected), log_predictive


def rescaled(model: Model, counts: Floats, growth: Floats) -> Floats:
    """Compartments grown by these logarithms, with each species as numerous as it was."""
    grown: Floats = counts * np.exp(growth.clip(-_MAX_LOG_CHANGE, _MAX_LOG_CHANGE))
    for species in model.populations.values():
        rows = [model.compartments.index(name) for name in species]
        total = grown[rows].sum(axis=0)
        grown[rows] *= counts[rows].sum(axis=0) / np.where(total > 0, total, 1)
    return grown


class FilterMember:
    """The mechanistic member, for a scenario whose counts are assimilated week by week.

    On a large network the filter starts from a recent week, which bounds its cost. The state at
    the last settled week is kept, so a backtest passes through the counts only about twice.
    """

    def __init__(self, dynamics: Dynamics, places: int) -> None:
        self._dynamics = dynamics
        self._size = next(size for most, size in _ENSEMBLE_SIZES if places <= most)
        cells = places * self._size * len(PROCESS_NOISE_SCALES)
        self._window = max(_MAX_WORK // cells, _MIN_WINDOW)
        self._kept: tuple[int, Floats, EnsembleFilter] | None = None

    def __call__(
        self, scenario: Scenario, nowcast: Nowcast, ends: Floats, draws: int, progress: Progress
    ) -> ModelDraws:
        weeks = nowcast.completed
        first = max(len(weeks) // self._window - 1, 0) * self._window
        tracker = self._resumed(first, weeks.counts) or EnsembleFilter(
            scenario, self._dynamics, self._size, first, weeks.edges[first]
        )
        resumed = tracker.week
        for week in range(resumed, len(weeks)):
            tracker.assimilate(
                scenario, weeks.edges[week + 1], weeks.counts[week], weeks.shares[week]
            )
            if week + 1 == nowcast.settled:
                self._kept = first, weeks.counts[first : week + 1], copy(tracker)
            progress((week + 1 - resumed) / (len(weeks) - resumed + len(ends) / 4))
        counts = tracker.predict(scenario, ends, draws)
        return ModelDraws(counts, tuple(self._warnings(scenario, weeks, tracker)))

    def _resumed(self, first: int, counts: Floats) -> EnsembleFilter | None:
        """The kept filter, if it has assimilated the start of these very counts."""
        if self._kept:
            start, seen, tracker = self._kept
            if start == first and np.array_equal(
                seen, counts[first : tracker.week], equal_nan=True
            ):
                return copy(tracker)
        return None

    def _warnings(
        self, scenario: Scenario, weeks: Weeks, tracker: EnsembleFilter
    ) -> Iterator[Message]:
        places, share = scenario.network.places, np.nan_to_num(self._dynamics.reporting, nan=1.0)
        cases = np.nansum(weeks.counts[weeks.edges[1:] > weeks.edges[-1] - YEAR], axis=0)
        if names := [places.names[p] for p in np.flatnonzero(cases > share * places.population)]:
            yield Message("forecast.overfull", names=some(names, 4))
        if tracker.process_noise_scale > PROCESS_NOISE_SCALES[-2:].mean():
            yield Message("forecast.loose")
        if tracker.failures:
            yield Message("forecast.failed", count=tracker.failures)


class EnsembleFilter:
    """The filter after `week` weeks, on day `time`, with `size` members for each noise scale.

    Each call takes the scenario as it was known at the time. No array is changed in place, so a
    shallow copy goes on by itself.
    """

    def __init__(
        self, scenario: Scenario, dynamics: Dynamics, size: int, week: int, time: float
    ) -> None:
        self._dynamics, self._size, self._model = dynamics, size, with_model_error(scenario.model)
        places = len(scenario.network.places)
        self.week, self.time, self.failures = week, time, 0
        self._members = dynamics.first(
            replace(scenario, model=self._model),
            time,
            size * len(PROCESS_NOISE_SCALES),
            self._rng(_STARTING),
        )
        self._log_evidence = np.zeros((len(PROCESS_NOISE_SCALES), len(dynamics.dispersions)))
        self._log_sum, self._weeks_seen = np.zeros((2, places))

    def _rng(self, purpose: int) -> np.random.Generator:
        """A stream fixed by the week alone, so that predicting does not alter what follows."""
        return np.random.default_rng([self._dynamics.settings.seed, self.week, purpose])

    @property
    def weights(self) -> Floats:
        """The posterior weights of each noise scale and dispersion, from one-week predictions."""
        return np.asarray(softmax(self._log_evidence))

    @property
    def process_noise_scale(self) -> float:
        return float(self.weights.sum(axis=1) @ PROCESS_NOISE_SCALES)

    def assimilate(self, scenario: Scenario, end: float, counts: Floats, shares: Floats) -> None:
        self.week += 1
        process_noise_scale, rng = PROCESS_NOISE_SCALES.repeat(self._size), self._rng(_FOLLOWING)
        self._members = self._advance(
            scenario, self._members, (self.time, end), process_noise_scale, rng
        )
        days, self.time, seen = end - self.time, end, shares > 0
        if not seen.any():
            return
        self._log_evidence = self._log_evidence * np.exp(-days / _EVIDENCE_MEMORY)
        parts = []
        for index, log_evidence in enumerate(self._log_evidence):
            members = self._members.take(np.arange(self._size) + index * self._size)
            members, log_predictive = updated(
                self._model, self._dynamics, members, counts, shares, log_evidence
            )
            log_evidence += log_predictive
            parts.append(members)
        self._members, fading = joined(parts), np.exp(-days / _USUAL_MEMORY)
        fading, logs = np.where(seen, fading, 1.0), np.log1p(counts / np.where(seen, shares, 1))
        self._log_sum = fading * self._log_sum + np.where(seen, logs, 0)
        self._weeks_seen = fading * self._weeks_seen + seen

    def predict(self, scenario: Scenario, ends: Floats, draws: int) -> Floats:
        """(draw, week, place) counts of the weeks that close on the days `ends`."""
        order = np.arange(self._size)
        drawn = self.weights.cumsum().searchsorted((order + 0.5) / self._size)
        ensemble, noise = np.unravel_index(drawn, self._log_evidence.shape)
        members, rng = self._members.take(ensemble * self._size + order), self._rng(_LOOKING)
        rows, counts = np.arange(draws) % self._size, []
        dispersion = self._dynamics.dispersions[noise[rows], None]
        for span in zip([self.time, *ends], ends, strict=False):
            members = self._advance(scenario, members, span, PROCESS_NOISE_SCALES[ensemble], rng)
            counts.append(draw_counts(members.expected[rows], dispersion, rng))
        return np.stack(counts, axis=1)

    def _advance(
        self,
        scenario: Scenario,
        members: FilterEnsemble,
        span: tuple[float, float],
        process_noise_scale: Floats,
        rng: np.random.Generator,
    ) -> FilterEnsemble:
        model, process_noise_scale = self._model, process_noise_scale[:, None]
        if members.state is not None:
            # Additive inflation of the infected lets the level be corrected apart from the trend.
            inflation = _INFLATION * process_noise_scale * standard_noise(1, len(members), rng)
            growth = np.isin(model.compartments, model.infected)[:, None, None] * inflation
            state = members.state.copy()
            state[: len(growth)] = rescaled(model, state[: len(growth)], growth)
            members = replace(members, state=state)
        usual = self._log_sum / np.maximum(self._weeks_seen, 1)
        members, failed = self._dynamics.advance(
            replace(scenario, model=model), members, span, process_noise_scale, usual, rng
        )
        self.failures += failed
        return members
