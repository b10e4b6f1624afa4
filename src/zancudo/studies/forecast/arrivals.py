"""The probability that a place's reported cases reach the arrival threshold within the forecast.

A simulated epidemic reaches places too readily, because it knows nothing of why some have been
spared so far. So the weekly hazard of arrival is learnt from the arrivals already seen, by logistic
regression: a discrete-time landmark model (van Houwelingen 2007). It is then applied along the
forecast's own draws.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from zancudo._types import Floats, Indices
from zancudo.geometry import distance, points_at
from zancudo.scenario.network import Places
from zancudo.studies.forecast.history import HALF_LIVES, History, importance_sample

_MAX_ROWS, _PATHS, _NEWTON_STEPS = 40_000, 40, 12
_PRIOR_PRECISION = 2.0
# The simulation's own probabilities have half the weight after this many observed arrivals.
_PRIOR_ARRIVALS = 5.0
_MAX_LABELS, _MIN_NUMERIC = 12, 0.8
_LANDMARKS, _HALF_LIVES_IN_HISTORY = 8, 4
_FEW, _FAR_KM = 0.01, 500.0


@dataclass(frozen=True, eq=False)
class ArrivalForecast:
    """Each place's `probability`, learnt from `seen` past arrivals and the columns `labels`."""

    probability: Floats
    seen: int
    labels: tuple[str, ...]


def forecast_arrivals(
    history: History,
    totals: Floats,
    threshold: float,
    places: Places,
    draws: Floats,
    simulated: Floats,
) -> ArrivalForecast:
    """Learn the hazard of arrival, and add it up over the coming weeks.

    `totals` are each place's cases so far. `draws` are the forecast's, and `simulated` those to
    fall back on while few arrivals have been seen: both are (draw, horizon, place).
    """
    prior = (totals + simulated.sum(axis=1) >= threshold).mean(axis=0)
    if (totals >= threshold).all() or not (
        hazard := _Hazard(history, totals, threshold, places)
    ).seen:
        return ArrivalForecast(prior, 0, ())
    weight = 1 / (1 + (_PRIOR_ARRIVALS / hazard.seen) ** 2)
    learnt = hazard.cumulative(draws[:_PATHS])
    probability = np.where(
        np.isnan(history.counts).all(axis=0), prior, weight * learnt + (1 - weight) * prior
    )
    return ArrivalForecast(
        np.where(totals >= threshold, 1.0, probability), hazard.seen, tuple(hazard.labels)
    )


@dataclass(frozen=True, eq=False)
class _Pressure:
    """The cases around each place as a week begins, by (row, place).

    They are those that it would have at the recent incidence of its `linked` places, at that of all
    places (`overall`), and at the incidence of all places so far (`withstood`).
    """

    linked: Floats
    overall: Floats
    withstood: Floats

    @classmethod
    def of(cls, history: History, recent: Floats, so_far: Floats) -> Self:
        share = history.population / history.population.sum()
        overall, withstood = (
            cases.sum(axis=1, keepdims=True) * share for cases in (recent, so_far)
        )
        return cls(history.imported(recent), overall, withstood)


class _Hazard:
    """A place's own record is taken at a landmark week, and the pressure on it as that unfolds."""

    def __init__(self, history: History, totals: Floats, threshold: float, places: Places) -> None:
        self._history, self.labels, counts = (
            history,
            numeric_labels(places),
            np.nan_to_num(history.counts),
        )
        self._so_far = (totals - counts.sum(axis=0) + counts.cumsum(axis=0)).round(6)
        self._reached = reached = self._so_far >= threshold
        # The first week shows where the disease already was, not where it arrived.
        self._at_risk = np.vstack([np.zeros(len(totals), bool), ~reached[:-1]]) & np.isfinite(
            history.counts
        )
        self.seen = int((self._at_risk & reached).sum())
        progress = self._so_far / threshold
        self._own = [progress, *np.sqrt([progress, *history.averages[2:4]])]
        self._around = [
            history.nearby(reached.astype(float)),
            np.log(history.imported(history.averages[4]) + _FEW / 10),
            np.log1p(_km_to_nearest(places, reached)),
        ]

    def _covariates(
        self, landmark: Indices, lead: Indices, place: Indices, pressure: _Pressure, row: Indices
    ) -> Floats:
        own = [values[landmark, place] for values in self._own]
        columns = [
            *(np.log(cases[row, place] + _FEW) for cases in vars(pressure).values()),
            np.log(self._history.population[place]),
            np.log(lead),
            *(values[landmark, place] for values in self._around),
            *own,
            *(values / np.sqrt(lead) for values in own[2:]),
            *(values[place] ** power for values in self.labels.values() for power in (1, 2)),
        ]
        return np.column_stack(columns)

    def _fitted(self) -> Callable[[Floats], Floats]:
        """The function from covariates to two (row, 2) log odds of arrival in a week.

        The second does without recent cases, which cannot be foretold far ahead.
        """
        history, arrived = self._history, self._at_risk & self._reached
        emphasis = 1 + arrived * self._at_risk.sum() / self.seen
        week, place, inverse = importance_sample(self._at_risk * emphasis, _MAX_ROWS)
        half_life = max(len(history) / _HALF_LIVES_IN_HISTORY, history.horizon / 2)
        weight = inverse * 0.5 ** ((len(history) - 1 - week) / half_life)
        # Each arrival is looked at from several landmarks, since arrivals are few.
        copies = np.where(arrived[week, place], _LANDMARKS, 1)
        week, place, weight = (
            week.repeat(copies),
            place.repeat(copies),
            (weight / copies).repeat(copies),
        )
        lead = np.random.default_rng(0).integers(1, np.minimum(week, history.horizon) + 1)
        pressure = _Pressure.of(history, history.averages[1], self._so_far)
        design, outcome = (
            self._covariates(week - lead, lead, place, pressure, week - 1),
            arrived[week, place],
        )
        # Scaled as among the arrivals too, or a rare but telling covariate would be penalised away.
        centre, scale = (
            design.mean(axis=0),
            np.hypot(design.std(axis=0), design[outcome].std(axis=0)) + 1e-3,
        )
        design, slopes = (design - centre) / scale, np.zeros((len(centre) + 1, 2))
        slopes[:, 0] = logistic_regression(design, outcome * 1.0, weight)
        slopes[np.r_[0, 3 : len(slopes)], 1] = logistic_regression(
            design[:, 2:], outcome * 1.0, weight
        )
        return lambda covariates: slopes[0] + (covariates - centre) / scale @ slopes[1:]

    def cumulative(self, paths: Floats) -> Floats:
        """The probability of arrival by the last week of some (draw, horizon, place) counts."""
        history, log_odds = self._history, self._fitted()
        recent, so_far = (
            each[-1:].repeat(len(paths), axis=0) for each in (history.averages[1], self._so_far)
        )
        draw, place = np.nonzero(~self._reached[-1:].repeat(len(paths), axis=0))
        spared = np.ones((len(place), 2))
        for lead, counts in enumerate(paths.swapaxes(0, 1), start=1):
            landmarks, leads = np.full((2, len(place)), [[len(history) - 1], [lead]])
            pressure = _Pressure.of(history, recent, so_far)
            spared *= expit(-log_odds(self._covariates(landmarks, leads, place, pressure, draw)))
            recent += (counts - recent) * (1 - 0.5 ** (1 / HALF_LIVES[1]))
            so_far += counts
        return np.asarray(np.bincount(place, 1 - spared.mean(axis=1), paths.shape[2]) / len(paths))


def _km_to_nearest(places: Places, reached: NDArray[np.bool_]) -> Floats:
    """The (week, place) distance to the nearest place reached, or `_FAR_KM` if that is less."""
    points, km = points_at(places.lat, places.lon), np.full(reached.shape, _FAR_KM)
    for source in np.flatnonzero(reached[-1]):
        week = reached[:, source].argmax()
        km[week] = np.fmin(km[week], distance(points, points[source]))
    return np.minimum.accumulate(km, axis=0)


def logistic_regression(design: Floats, outcome: Floats, weight: Floats) -> Floats:
    """The intercept and slopes, by damped Newton steps, with a normal prior on the slopes."""
    design = np.column_stack([np.ones(len(design)), design])
    precision = np.r_[1e-3, np.full(design.shape[1] - 1, _PRIOR_PRECISION)]
    slopes = np.zeros(len(precision))
    slopes[0] = logit((weight @ outcome + 0.1) / (weight.sum() + 0.2))
    for _ in range(_NEWTON_STEPS):
        chance = expit(design @ slopes)
        gradient = design.T @ (weight * (outcome - chance)) - precision * slopes
        hessian = design.T * (weight * chance * (1 - chance)) @ design + np.diag(precision)
        step = np.linalg.solve(hessian, gradient)
        slopes += step / max(1.0, np.abs(step).max())
    return slopes


def numeric_labels(places: Places) -> dict[str, Floats]:
    """The places' numeric columns, such as altitude, as standard scores. A gap scores 0."""
    columns = {"lat": places.lat, **places.parameters}
    columns |= {name: np.array([*map(_number, cells)]) for name, cells in places.labels.items()}
    scores = {}
    for name, values in columns.items():
        known = np.isfinite(values)
        if known.mean() >= _MIN_NUMERIC and np.ptp(values[known]) > 0:
            score = (values - values[known].mean()) / values[known].std()
            scores[name] = np.where(known, score, 0.0).clip(-3, 3)
    return dict([*scores.items()][:_MAX_LABELS])


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.nan
